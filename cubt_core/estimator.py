"""The scikit-learn estimator: checks its arguments and calls the stages."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags, check_array, estimator_html_repr
from sklearn.utils.validation import check_is_fitted

from cubt_core.analysis.inputs import FrameAnalysis
from cubt_core.analysis.recipe import FitChoices, Recipe
from cubt_core.applying import lazy
from cubt_core.applying.engines import engine_of
from cubt_core.applying.frames import prepared_for
from cubt_core.applying.release_0_1 import reader_for
from cubt_core.applying.sql import model_sql
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import column_factors
from cubt_core.columns.names import names_among
from cubt_core.columns.row_weights import checked_weights
from cubt_core.common import DataError, Ints, half_character, unused_name, warn
from cubt_core.model.model import Model
from cubt_core.model.rules import rules_table
from cubt_core.model.settings import Settings
from cubt_core.notes import sentences
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.baseline import with_baseline
from cubt_core.profiles.importance import importances
from cubt_core.profiles.notes import all_notes
from cubt_core.profiles.profile_table import Means, profile_table
from cubt_core.reading.frames import array_frame, named_frame, with_numbers, with_side_column
from cubt_core.reading.origin import plain_names_in
from cubt_core.reading.table import Source, opened
from cubt_core.storage import pickles
from cubt_core.storage.atomic import atomic_write
from cubt_core.storage.model_file import model_json, read_saved
from cubt_core.storage.recipe_file import Saved

pickles.register_old_modules()
_PICTURE_ROWS = 10_000  # enough for the histograms that a notebook shows, and few enough not to slow a fit


class CUBT(ClusterMixin, BaseEstimator):
    """Clustering with an unsupervised binary tree: every cluster is a few rules on your own columns.

    The tree is grown by splitting the rows again and again. Needless splits are pruned, and the leaves that
    remain are joined into clusters. Each leaf is one rule.

    Parameters
    ----------
    n_clusters : int, optional
        How many clusters to make. Give at most one of this, `eta` and `eta_quantile`.
        With none of them, the number is chosen for you.
    method : {"adaptive", "paper"}, default "adaptive"
        "paper" is exactly the method of Fraiman, Ghattas and Svarc [1]_. "adaptive" needs no tuning,
        and also works when no gaps separate the groups.
    minsize : int, optional
        A node with fewer rows is not split. With "adaptive", no leaf is smaller either.
        The default is 10 for "paper", and less on small tables. For "adaptive" it is 4% of the rows,
        or at most 1% if the table has separate groups.
    mindev : float, optional
        A split must remove this share of the table's variation (its deviance). Lower values give finer borders
        in more rules; try 0.001 to 0.05. The default is 0.001 for "paper". For "adaptive" it is chosen to give
        about one rule for each cluster.
    delta : float, optional
        Two groups are compared by this share of their rows, those nearest to the other group.
        Higher values resist outliers. The default is 0.2 for "paper" and 1 for "adaptive".
    epsilon : float, default 0
        A split is pruned if its two sides are at most this far apart. 0 prunes nothing.
        For "paper" it is a distance between scaled rows. For "adaptive", try 0.05 to 0.3.
    eta : float, optional
        Groups are joined for as long as they are closer than this. Higher values give fewer clusters.
    eta_quantile : float, optional
        Sets `eta` to this quantile of the distances between all pairs of leaves.
    scale : {"auto", "none", "standard", "robust", "log"}, optional
        How columns are made comparable; rules stay in your units. The default is "none" for "paper"
        and "auto" for "adaptive". "auto" also limits the pull of long tails and extreme values.
    max_rules : int, optional
        With "adaptive", use at most this many rules, at some cost in fit.
    min_share : float, optional
        With "adaptive", no cluster holds a smaller share of the rows; try 0.05.
    weights : dict, optional
        How much each column counts, by its name. ``{"age": 2}`` lets age count double.
    aim : float, default 0
        With "adaptive", from 0 to 1: how far the clusters lean towards the outcome `y` of `fit`. Try 0.5.
        No rule tests the outcome. 0 ignores it.
    random_state : int or numpy.random.RandomState, default 0
        Seeds every random choice, such as the sample taken from a large table.

    Attributes
    ----------
    labels_ : ndarray of int
        The cluster of each fitted row, from 0.
    n_clusters_ : int
        The number of clusters.
    n_leaves_ : int
        The number of rules.
    feature_importances_ : ndarray of float
        Each column's share in telling the clusters apart.
    structure_ : {"gaps", "overlap", "continuum"} or None
        Whether empty space separates the clusters, the rows only thin out between them, or some border runs
        through the thick of the rows. None for "paper", and for a loaded model.
    notes_ : list of str
        Sentences on anything that was adjusted, sampled or doubtful.

    References
    ----------
    .. [1] R. Fraiman, B. Ghattas and M. Svarc, "Interpretable clustering using unsupervised binary trees",
       Advances in Data Analysis and Classification 7(2), 125-145, 2013.

    Examples
    --------
    >>> import pandas as pd
    >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
    >>> CUBT(n_clusters=2).fit(shop).labels_.tolist()
    [0, 0, 0, 1, 1, 1]
    """

    labels_: Ints
    structure_: str | None
    _model: Model
    _saved: Saved | None  # what else a loaded model's file held

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        method: str = "adaptive",
        minsize: int | None = None,
        mindev: float | None = None,
        delta: float | None = None,
        epsilon: float = 0.0,
        eta: float | None = None,
        eta_quantile: float | None = None,
        scale: str | None = None,
        max_rules: int | None = None,
        min_share: float | None = None,
        weights: Mapping[str, float] | None = None,
        aim: float = 0.0,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.method = method
        self.minsize = minsize
        self.mindev = mindev
        self.delta = delta
        self.epsilon = epsilon
        self.eta = eta
        self.eta_quantile = eta_quantile
        self.scale = scale
        self.max_rules = max_rules
        self.min_share = min_share
        self.weights = weights
        self.aim = aim
        self.random_state = random_state

    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Find the clusters and their rules.

        Parameters
        ----------
        X : dataframe or array
            Every column is clustered, so drop identifiers first. The columns of an array are named x0, x1, …
            A Spark, DuckDB or lazy Polars frame is sampled inside its engine. It gives no `labels_`: use `label`.
        y : array or str, optional
            The outcome of each row, or the name of the column of `X` that holds it. Only `aim` uses it.
        sample_weight : array or str, optional
            How much each row counts, or the name of the column of `X` that says so.

        Returns
        -------
        CUBT
            This estimator, fitted.

        Raises
        ------
        DataError
            If the table or a setting cannot be used.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop, sample_weight=[3, 3, 3, 1, 1, 1])
        >>> model.rules()["weighted_share"].tolist()
        [0.75, 0.25]
        """
        settings = self._settings()
        if settings.aim and y is None:
            raise DataError("aim needs an outcome to aim at. Call fit(X, y), or set aim to 0.")
        engine = engine_of(X)
        with _refusing_surrogates():
            if engine:
                frame, n_rows = lazy.sampled(engine, settings.random_state)
                has_names = True
            else:
                frame, has_names = _as_frame(X)
            columns = tuple(map(str, frame.columns))
            frame, row_weight = with_side_column(frame, sample_weight, "sample_weight", is_sample=bool(engine))
            frame, outcome = with_side_column(frame, y if settings.aim else None, "y", is_sample=bool(engine))
            analysis = FrameAnalysis(frame, sampled_from=n_rows if engine else None)
            recipe = Recipe(fit=FitChoices(columns, outcome=outcome, row_weight=row_weight, settings=settings))
            data = analysis.data(recipe)
        column_factors(data.columns, settings.weights)  # refuses the weight of a column that is not there
        fit = analysis.fit(recipe)

        model = with_baseline(fit.model, data, fit.labels)
        self.labels_ = fit.labels
        self.notes_ = sentences([*all_notes(fit), *analysis.input(recipe).notes])
        if engine:
            del self.labels_  # they are only those of the sample
            model = lazy.recounted(engine, model)
            self.notes_.append(
                f"The engine drew {len(data):,} of its {n_rows:,} rows; the rules' counts are of them all."
            )
        self._adopt(model, has_names)
        # For a notebook. Only a fit has the rows for the histograms.
        self._picture: Picture | None = Picture.of_fit(replace(fit, model=model), _PICTURE_ROWS)
        if fit.verdict:
            self.structure_ = fit.verdict.structure
        return self

    def fit_predict(self, X: Any, y: object = None, **arguments: Any) -> Ints:
        """Fit, and give the cluster of each row.

        Parameters
        ----------
        X : dataframe or array
            As in `fit`.
        y : array or str, optional
            As in `fit`.
        **arguments
            Passed on to `fit`, such as `sample_weight`.

        Returns
        -------
        ndarray of int
            The same as `labels_`.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> CUBT(n_clusters=2).fit_predict(shop).tolist()
        [0, 0, 0, 1, 1, 1]
        """
        return self.fit(X, y, **arguments).labels_

    def _settings(self) -> Settings:
        seed = self.random_state
        if isinstance(seed, np.random.RandomState | np.random.Generator):
            seed = int.from_bytes(seed.bytes(4))
        arguments: dict[str, Any] = self.get_params() | {"random_state": seed or 0}
        return Settings(**arguments).without_conflicts()

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the model file's text and none of our classes but this one, so they are free to change."""
        state = dict(vars(self))
        if "_model" in state:
            model = state.pop("_model")
            saved = state.pop("_saved")
            del state["_picture"]
            state[pickles.MODEL_FILE] = model_json(model, saved)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = pickles.upgraded(state)
        model_file = state.pop(pickles.MODEL_FILE, None)
        self.__dict__.update(state)
        if model_file is not None:
            self._saved = read_saved(io.BytesIO(model_file.encode()))
            self._model = self._saved.model
            self._picture = None

    def __getattr__(self, name: str) -> Any:
        """Python calls this only for an attribute that is not there. It says why a fitted model lacks `labels_`."""
        if name == "labels_" and "_model" in vars(self):
            raise AttributeError("This model holds no labels_, as its rows are not in memory. Use model.label(frame).")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def prepare(self, X: Any, tables: Mapping[str, Any] | None = None) -> Any:
        """Run a saved model's preparing steps, such as rolling an order log up to customers.

        Models get such steps in the app and from ``cubt fit``.

        Parameters
        ----------
        X : dataframe
            The raw rows, with the columns of the file that was fitted.
        tables : dict, optional
            The frames that the steps join, by name, such as ``{"customers": frame}``.

        Returns
        -------
        dataframe
            Of the same kind as `X`, ready for `predict` or `label`. A model without steps gives `X` back.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.prepare(shop).equals(shop)
        True
        """
        check_is_fitted(self)
        return prepared_for(self._model, X, tables)

    def _with_own_columns(self, X: Any) -> Any:
        """Formulas are computed and tick-all answers split unasked, as that leaves every row in its place."""
        check_is_fitted(self)
        preparation = self._model.preparation
        is_frame = nw.from_native(X, pass_through=True) is not X
        return self.prepare(X) if is_frame and preparation and preparation.is_row_wise else X

    def label(self, X: Any) -> Any:
        """Add each row's cluster to a frame.

        Parameters
        ----------
        X : pandas, Polars, Arrow, DuckDB or Spark frame
            It needs the columns that the rules test. A lazy frame stays lazy.

        Returns
        -------
        dataframe
            Of the same kind, with a new column "cluster", or "cluster_2" if that name is taken.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.label(pd.DataFrame({"spend": [11, 80]}))
           spend  cluster
        0     11        0
        1     80        1
        """
        check_is_fitted(self)
        if engine_of(X):
            engine = engine_of(self._with_own_columns(X))
            assert engine
            model, doubts = lazy.matched(engine, self._model)
            warn(sentences(doubts), stacklevel=2)
            labelled, _ = lazy.labelled(engine, model)
            return labelled

        frame = nw.from_native(X, pass_through=True)
        is_frame = frame is not X  # Narwhals hands back whatever it does not know
        if not is_frame or isinstance(frame, nw.LazyFrame):
            raise DataError(f"label takes a pandas, Polars, Arrow, DuckDB or Spark frame; got {type(X).__name__}.")
        name = unused_name("cluster", map(str, frame.columns))
        labels = self.predict(X)
        if isinstance(X, pd.DataFrame):
            return X.assign(**{name: labels})
        clusters = nw.new_series(name, labels, backend=frame.implementation)
        return frame.with_columns(clusters).to_native()

    def predict(self, X: Any) -> Ints:
        """Give the cluster of each row, by the rules.

        Parameters
        ----------
        X : dataframe or array
            A dataframe needs only the columns that the rules test, by name. An array needs all, in their order.

        Returns
        -------
        ndarray of int
            The clusters' numbers.

        Warns
        -----
        UserWarning
            If cells had to be read in a way that may not be meant, such as a level that the fit never saw.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.predict(pd.DataFrame({"spend": [11, 80]})).tolist()
        [0, 1]
        """
        _, labels = self._labelled(X, every_column=False)
        return labels

    def profile(self, X: Any, sample_weight: Any = None) -> pd.DataFrame:
        """Describe the clusters of these rows in each of their columns, whether it was clustered or not.

        Parameters
        ----------
        X : dataframe or array
            The rows to label and describe. Missing cells do not count.
        sample_weight : array or str, optional
            As in `fit`. The default is the column of `X` that has the name of the fitted weights, if there is one.

        Returns
        -------
        pandas.DataFrame
            A line for each cluster and each number column or level. `value` is the mean, or the level's share.
            `overall` is the same for all rows, and `answered` counts the cluster's cells that are not missing.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> profile = model.profile(shop.assign(age=[20, 25, 30, 50, 60, 70]))
        >>> profile.query("column == 'age'")["value"].round().tolist()
        [25.0, 60.0]
        """
        engine = engine_of(self._with_own_columns(X))
        if engine:
            model, doubts = lazy.matched(engine, self._model)
            warn(sentences(doubts), stacklevel=2)
            return lazy.profile(engine, model, self._weights_to_profile(engine.names, sample_weight))

        frame, labels = self._labelled(X, every_column=True)
        sample_weight = self._weights_to_profile(list(frame.columns), sample_weight)
        frame, row_weight = with_side_column(frame, sample_weight, "sample_weight")
        weights = None if row_weight is None else checked_weights(frame[row_weight])
        frame = frame.drop(columns=row_weight or [])
        numbers = sorted(set(labels.tolist()))  # of the clusters that have any of these rows
        positions = np.searchsorted(numbers, labels)
        frame, spellings, _ = with_numbers(frame)
        fitted_spellings = {column.name: column.spelling for column in self._model.columns}
        data = Dataset.from_frame(frame, spellings | fitted_spellings, weights)
        columns = Answers.of(data, positions, len(numbers))
        return profile_table([Means.of(answers) for answers in columns], numbers)

    def _weights_to_profile(self, names: list[str], given: Any) -> Any:
        fitted = self._model.row_weight
        if given is None and fitted and fitted.name in names:
            return fitted.name
        if given is None and self._model.weighting:
            warn(["The fit was weighted, but this profile is not. Pass sample_weight."], stacklevel=3)
        return given

    def _labelled(self, X: Any, every_column: bool) -> tuple[pd.DataFrame, Ints]:
        """Gives the rows as the model reads them, and their clusters."""
        check_is_fitted(self)
        with _refusing_surrogates():
            frame = self._with_column_names(self._with_own_columns(X))
            self._model.check_is_prepared(frame.columns)
            reader = reader_for(self._model, every_column)
            frame = reader.from_frame(frame, is_pandas=isinstance(X, pd.DataFrame))
            labels = self._model.predict(frame)
        warn(sentences(reader.doubts), stacklevel=3)
        return frame, labels

    def _with_column_names(self, X: Any) -> pd.DataFrame:
        """Gives X as a frame. If its columns cannot be matched by name, they get the model's names by position."""
        names = self._model.column_names
        frame, has_names = _as_frame(X)
        frame = frame.set_axis(frame.columns.map(str), axis=1)
        was_fitted_with_names = hasattr(self, "feature_names_in_")
        if has_names and (was_fitted_with_names or frame.columns.isin(names).any()):
            return frame.set_axis(names_among(list(frame.columns), names, plain_names_in(frame)), axis=1)
        if frame.shape[1] != len(names):
            raise DataError(f"X has {frame.shape[1]} features, but CUBT is expecting {len(names)} features as input.")
        return frame.set_axis(names, axis=1)

    def rules(self) -> pd.DataFrame:
        """List the rules. A row is in the cluster of the one rule that it meets.

        Returns
        -------
        pandas.DataFrame
            A line for each rule, with `cluster`, `rule` and `rows`. A weighted fit adds `weighted_share`.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.rules()
           cluster         rule  rows
        0        0  spend <= 50     3
        1        1   spend > 50     3
        """
        check_is_fitted(self)
        return rules_table(self._model)

    def to_sql(self, dialect: str = "duckdb") -> str:
        """Write the rules as SQL.

        Parameters
        ----------
        dialect : {"duckdb", "sqlite", "postgres", "spark"}, default "duckdb"
            The database that will run it.

        Returns
        -------
        str
            One CASE expression that gives the cluster. If the model rolls up, pivots, filters or counts days,
            it is a whole query on a table named ``your_table``.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> import sqlite3
        >>> query = f"SELECT {model.to_sql('sqlite')} FROM (SELECT 80 AS spend)"
        >>> sqlite3.connect(":memory:").execute(query).fetchall()
        [(1,)]
        """
        check_is_fitted(self)
        return model_sql(self._model, dialect)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a JSON file, which every later release can load. It holds no rows.

        Parameters
        ----------
        path : str or path
            An existing file is replaced.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.save("model.json")
        """
        check_is_fitted(self)
        with atomic_write(path) as file:
            file.write(model_json(self._model, self._saved).encode())

    @classmethod
    def load(cls, path: Source) -> Self:
        """Read a model that `save`, the app or ``cubt fit`` has written.

        Parameters
        ----------
        path : str, path or binary file
            The model file.

        Returns
        -------
        CUBT
            Ready for `predict`, `rules` and `to_sql`. It has no `labels_` or `notes_`.

        Raises
        ------
        DataError
            If the file is damaged, or in the format of a later release.

        Examples
        --------
        >>> import pandas as pd
        >>> shop = pd.DataFrame({"spend": [10, 12, 14, 90, 95, 99]})
        >>> model = CUBT(n_clusters=2).fit(shop)
        >>> model.save("model.json")
        >>> CUBT.load("model.json").predict(shop).tolist()
        [0, 0, 0, 1, 1, 1]
        """
        with opened(path) as file:
            saved = read_saved(file)
        model = saved.model
        # The columns of an array were named x0, x1, …
        has_names = any(column.name != f"x{index}" for index, column in enumerate(model.columns))
        arguments = model.settings.without_old_defaults().arguments()
        return cls(**arguments)._adopt(model, has_names, saved)

    def _adopt(self, model: Model, has_names: bool, saved: Saved | None = None) -> Self:
        """Takes the model, and sets the fitted attributes that follow from it."""
        self._model = model
        self._saved = saved
        self._picture = None
        self.structure_ = None
        self.n_clusters_ = model.tree.n_clusters
        self.n_leaves_ = len(model.tree.leaves)
        self.feature_importances_ = importances(model)
        self.n_features_in_ = len(model.columns)
        if has_names:
            self.feature_names_in_ = np.array(model.column_names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def _repr_html_(self) -> str:
        """A notebook shows the clusters and the tree, or before a fit the arguments."""
        if not hasattr(self, "_model"):
            return str(estimator_html_repr(self))
        from cubt_core.export.html_tables import notebook_html  # plotting is slow to import

        return notebook_html(self._model, self._picture)

    def _repr_mimebundle_(self, **_options: object) -> dict[str, str]:
        bundle = {"text/plain": repr(self)}
        if get_config()["display"] == "diagram":
            bundle["text/html"] = self._repr_html_()
        return bundle

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    """Gives the table, and whether its columns had names."""
    frame = named_frame(X)
    if frame is not None:
        return frame, True
    try:
        return array_frame(check_array(X, dtype=None, ensure_all_finite=False)), False
    except ValueError as error:
        raise DataError(str(error)) from error


@contextmanager
def _refusing_surrogates() -> Iterator[None]:
    """Refuses text that holds half a character (a lone surrogate) with a message that says so."""
    try:
        yield
    except UnicodeEncodeError as error:
        raise DataError(half_character(error)) from error
