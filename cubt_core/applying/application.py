"""Labelling a new file with a model, in as many pieces as it takes, and noticing how it differs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.applying import drift
from cubt_core.applying.labels import cluster_columns
from cubt_core.applying.model_reader import UnseenLevels
from cubt_core.applying.release_0_1 import reader_for
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.names import names_among, with_column_names
from cubt_core.columns.reader import ColumnReader
from cubt_core.common import DataError, Floats, Ints, count, listing
from cubt_core.model.model import Model, Weighting
from cubt_core.notes import Kind, Note, Quoted, add_new
from cubt_core.preparing.files import Pieces, PreparedPiece, groups_of_rows, prepared_pieces
from cubt_core.preparing.other_tables import OtherTable, columns_in, found_among
from cubt_core.preparing.steps.keep import typed_filters
from cubt_core.profiles import baseline
from cubt_core.profiles.answers import Answers
from cubt_core.reading.cells.text import as_text, trimmed
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.declared import plain_names_of
from cubt_core.reading.raw import RawTable

_MAX_NOTES = 30  # on reading
_MAX_WEIGHT_RATIO = 1e100  # to the unit. Beside such a row, the others count for nothing anyway.


class Labelled(NamedTuple):
    cells: pa.Table  # after the model's steps
    labels: Ints  # the clusters' numbers


class NewFile:
    """A file for a model to label."""

    def __init__(
        self, model: Model, pieces: Pieces, renamed: Mapping[str, str] | None = None, others: Sequence[OtherTable] = ()
    ) -> None:
        """`renamed` gives the model's name for some of the file's columns. Its joins look among the `others`."""
        self.model = model
        self.renamed = renamed or {}
        self.pieces = pieces
        self.preparation = model.preparation
        self._others = others
        self._joined: dict[str, OtherTable] = {}
        if self.preparation:
            head = list(islice(pieces(), 2))
            if len(head) == 1:  # it may be slow to read, and is needed again
                self.pieces = head.copy
            names = self._for_steps(head[0]).cells.column_names
            self.preparation = model.preparation_for(names)
            joins = self.preparation.joins
            if joins:
                self._joined = found_among(joins, others)
                self.preparation = self.preparation.within(names, columns_in(joins, self._joined))

    @property
    def reading(self) -> Reading:
        """Says how the file spells its cells, for writing its own rows out again."""
        marks = [source.spelling.decimal for source in self.model.preparation.sources if source.spelling.decimal]
        reading = next(iter(self.pieces())).reading
        return replace(reading, decimal=reading.decimal or next(iter(marks), "."))

    def _for_steps(self, raw: RawTable) -> RawTable:
        """Gives the columns the names under which the steps know them."""
        renamed = [self.renamed.get(name, name) for name in raw.cells.column_names]
        return with_column_names(raw, names_among(renamed, list(self.model.preparation.columns)))

    def prepared(self, notes: list[Note]) -> Iterator[PreparedPiece]:
        if self.preparation:
            return prepared_pieces(self.preparation, lambda: map(self._for_steps, self.pieces()), notes, self._joined)
        if self.model.preparation.grouping:
            notes.append(Note(Kind.PREPARED, "This table was prepared already, so no step was run on it."))
        return map(PreparedPiece, self.pieces())

    def keeping(self, tests: list[str]) -> "NewFile":
        """Takes typed tests in place of the model's. They can only be of the columns that it filters by."""
        preparation = self.model.preparation
        if not preparation.filters:
            raise DataError("The model keeps all rows, so it has no test to change.")

        def levels_of(name: str) -> list[str]:
            """Only a comma makes this worth a pass over the file: it may be part of a level."""
            levels = [level for step in preparation.filters for level in step.named_levels.get(name, ())]
            source = self.preparation.columns.get(name)
            if source and source.is_category and "," in "".join(tests):
                for piece in map(self._for_steps, self.pieces()):
                    self.preparation.check_columns(piece.cells.column_names)
                    levels += pc.unique(trimmed(as_text(piece.cells[name]))).drop_null().to_pylist()
            return levels

        filters = typed_filters(tests, list(dict.fromkeys(step.column for step in preparation.filters)), levels_of)
        changed = preparation.keeping(filters)
        if not self.preparation and any(step.after_grouping for step in changed.filters):
            raise DataError("This table was prepared already, so no test can be run on it. Give the table before that.")
        return NewFile(replace(self.model, preparation=changed), self.pieces, self.renamed, self._others)

    def lines(self, grouped: Labelled) -> Iterator[pa.Table]:
        """Gives the file's own rows, each with its customer's cluster."""
        grouping = self.model.preparation.grouping
        assert grouping
        waiting: list[RawTable] = []

        def pieces() -> Iterator[RawTable]:
            for piece in self.pieces():
                waiting.append(piece)
                yield self._for_steps(piece)

        for identifiers in groups_of_rows(self.model.preparation, pieces, self._joined):
            customers = grouped.cells[grouping.by].combine_chunks().cast(identifiers.type)
            positions = pc.index_in(identifiers, customers, skip_nulls=True)
            cells = waiting.pop().cells
            for name, column in cluster_columns(cells.column_names, grouped.labels, self.model).items():
                cells = cells.append_column(name, column.take(positions))
            yield cells


class Application:
    """It labels a new file piece after piece, and keeps count of what it meets."""

    def __init__(self, file: NewFile) -> None:
        self.file = file
        self.model = model = file.model
        self.counts = np.zeros(model.tree.n_clusters, dtype=int)  # rows so far, by the cluster's position
        self.by_leaf = np.zeros(len(model.tree.leaves), dtype=int)  # the same by leaf, from the left
        self._leaf_weights = np.zeros(len(model.tree.leaves))
        self._weights = _RowWeights(model)
        self._reader = reader_for(model)
        self._step_notes: list[Note] = []
        self._notes: list[Note] = []

        # By column: the cells that the model counts as its stand-in.
        self._missing_rows: Counter[str] = Counter()
        self._unseen = UnseenLevels()

        # A sample of the rows with their clusters' positions and their weights, to compare with the fitted table.
        self._sample: list[tuple[pd.DataFrame, Ints, Floats]] = []
        self._sample_one_in = 1
        self._sample_reader = reader_for(model, every_column=True)

    @property
    def reading(self) -> Reading:
        return self._reader.reading or Reading()

    def pieces(self) -> Iterator[Labelled]:
        for piece in self.file.prepared(self._step_notes):
            yield Labelled(piece.cells, self._labels_of(self._with_model_names(piece)))

    def whole(self) -> Labelled:
        cells, labels = zip(*self.pieces(), strict=True)
        return Labelled(pa.concat_tables(cells), np.concatenate(labels))

    def _with_model_names(self, piece: PreparedPiece) -> PreparedPiece:
        names = []
        if piece.file:
            add_new(self._notes, piece.file.notes)
            renamed = [self.file.renamed.get(name, name) for name in piece.file.cells.column_names]
            known = [name for name in self.model.column_names if name not in piece.made.column_names]
            names = names_among(renamed, known, plain_names_of(piece.file.cells.schema))
            piece = replace(piece, file=with_column_names(piece.file, names))
        names += piece.made.column_names

        absent = [column.name for column in self.model.used_columns if column.name not in names]
        if absent:
            raise DataError(f"The model needs {listing(absent)}, but the file has only {listing(names, 12)}.")
        unused = [name for name in self.model.column_names if name not in names]
        if unused:
            add_new(self._notes, [Note(Kind.LAYOUT, "The file lacks {columns}, which no rule uses.", unused)])
        return piece

    def _labels_of(self, piece: PreparedPiece) -> Ints:
        frame = piece.read_by(self._reader)
        for column in self.model.used_columns:
            self._count_stand_ins(column, frame[column.name])

        tree = self.model.numbered_tree
        cluster_of_leaf = np.array([tree.clusters[leaf] for leaf in tree.leaves])
        leaf_positions = self.model.by_leaf.predict(frame)
        labels = cluster_of_leaf[leaf_positions]
        self.by_leaf += np.bincount(leaf_positions, minlength=len(self.by_leaf))
        self.counts += np.bincount(self._cluster_positions(labels), minlength=len(self.counts))
        weights = self._weights.of(piece, len(labels))
        self._leaf_weights += np.bincount(leaf_positions, weights, minlength=len(self.by_leaf))
        if self.model.baseline:
            self._add_to_sample(piece, labels, weights)
        return labels

    def recounted(self) -> Model:
        """Gives the model with the rows, and the weights, that its rules have in this file."""
        model = replace(self.model, tree=self.model.tree.with_sizes(self.by_leaf), weighting=None)
        if not self._weights.is_weighted or not self._leaf_weights.any():
            return model
        shares = self._leaf_weights / self._leaf_weights.sum()
        return replace(model, weighting=Weighting(tuple(shares.tolist()), self._weights.effective_rows))

    def _cluster_positions(self, labels: Ints) -> Ints:
        return np.searchsorted(self.model.numbers, labels)

    def _add_to_sample(self, piece: PreparedPiece, labels: Ints, weights: Floats) -> None:
        """Keeps an even sample of all pieces for the profile, and halves it whenever it is full."""
        n_rows = int(self.counts.sum())
        rng = np.random.default_rng(n_rows)
        while n_rows / self._sample_one_in > baseline.MAX_ROWS:
            self._halve_sample(rng)
        rows = np.flatnonzero(rng.random(len(labels)) * self._sample_one_in < 1)
        if rows.size:
            frame = piece.take(rows).read_by(self._sample_reader)
            self._sample.append((frame, self._cluster_positions(labels[rows]), weights[rows]))

    def _halve_sample(self, rng: np.random.Generator) -> None:
        halved = []
        for frame, positions, weights in self._sample:
            is_kept = rng.random(len(positions)) < 0.5
            halved.append((frame[is_kept], positions[is_kept], weights[is_kept]))
        self._sample = halved
        self._sample_one_in *= 2

    def changes(self) -> list[drift.Change]:
        """Says how each average of the model's profile compares in the new rows."""
        if not self._sample:
            return []
        frames, positions, weights = zip(*self._sample, strict=True)
        frame = pd.concat(frames, ignore_index=True).reindex(columns=self.model.column_names)
        data = Dataset.matching(self.model.columns, frame)
        # A stand-in is for labelling. In a profile, a new level is an answer that is none of the model's levels.
        values = data.values.copy()
        for index, column in enumerate(self.model.columns):
            if isinstance(column, Category) and not column.pooled:
                values[column.unseen_cells(frame[column.name]), index] = column.n_levels
        data = replace(data, values=values, weights=np.concatenate(weights) if self._weights.is_weighted else None)
        answers = Answers.of(data, np.concatenate(positions), len(self.counts))
        wanted = [(average.column, average.level) for average in self.model.baseline]
        return drift.changes(self.model, baseline.averages(answers, wanted))

    def movement(self, changes: list[drift.Change]) -> list[str]:
        """Says how the clusters' shares and the columns moved."""
        on_shares = drift.share_findings(self.model, self.recounted())
        on_columns = drift.column_findings(self.model, changes)
        return on_shares + on_columns

    def _count_stand_ins(self, column: Column, cells: pd.Series) -> None:
        """Counts the missing cells, and the levels that the fit did not see."""
        name = column.name
        if not column.spelling.tick:  # an empty tick box is an answer
            self._missing_rows[name] += int(cells.isna().sum())
        self._unseen.add(column, cells)

    def shares(self) -> pd.DataFrame:
        shares = {
            "rows": self.counts,
            "share": self.recounted().shares,
            "share when fitted": self.model.shares,
        }
        return pd.DataFrame(shares, index=self.model.numbered_titles)

    def findings(self) -> list[Note]:
        """Gives the notes, once the whole file is labelled. A needed column with nothing readable is refused here."""
        on_reading = [*self._reader.findings(), *self._weights.notes(), *self._notes]
        on_reading = [note for note in on_reading if note not in self._step_notes]
        notes = on_reading[:_MAX_NOTES]
        if len(on_reading) > _MAX_NOTES:
            notes.append(Note(Kind.CELLS, f"… and {len(on_reading) - _MAX_NOTES:,} more notes on reading."))
        for column in self.model.used_columns:
            notes += self._stand_in_notes(column)
        return [*self._step_notes, *notes]

    def _stand_in_notes(self, column: Column) -> list[Note]:
        name = column.name
        fill = Quoted([column.show(column.fill)])
        notes = self._unseen.notes(column, Kind.CELLS)
        if self._missing_rows[name]:
            wording = "{column} is missing in {rows}, counted as {fill}."
            rows = count(self._missing_rows[name], "row")
            notes.append(Note(Kind.CELLS, wording, [name], {"rows": rows, "fill": fill}))
        return notes


class _RowWeights:
    """Labelling does not need a new file's row weights, but comparing it with the fitted table does."""

    def __init__(self, model: Model) -> None:
        columns = [model.row_weight] if model.row_weight else []
        self._names = [column.name for column in columns]
        self._reader = ColumnReader(columns)
        self._is_expected = model.weighting is not None or bool(columns)
        self._n_bad = 0
        self._unit: float | None = None
        self._sum = 0.0
        self._sum_of_squares = 0.0
        self.is_weighted = False

    def of(self, piece: PreparedPiece, n_rows: int) -> Floats:
        """Gives ones, if the model or the file has no weights."""
        if piece.file:
            raw = with_column_names(piece.file, names_among(piece.file.cells.column_names, self._names))
            own = [name for name in self._names if name in raw.cells.column_names]
            piece = replace(piece, file=replace(raw, cells=raw.cells.select(own)))
        weights: Floats = np.ones(n_rows)
        self.is_weighted = any(name in piece.cells.column_names for name in self._names)
        if self.is_weighted:
            weights = piece.read_by(self._reader).iloc[:, 0].to_numpy(float, na_value=np.nan)
            is_usable = np.isfinite(weights) & (weights >= 0)
            self._n_bad += int((~is_usable).sum())
            weights = self._in_units(np.where(is_usable, weights, 0.0))
        self._sum += float(weights.sum())
        self._sum_of_squares += float(weights @ weights)
        return weights

    def _in_units(self, weights: Floats) -> Floats:
        """Only ratios of weights matter. So the first piece sets a unit in which sums of squares cannot overflow."""
        if self._unit is None and weights.any():
            self._unit = float(weights.max())
        with np.errstate(over="ignore"):
            return np.minimum(weights / (self._unit or 1), _MAX_WEIGHT_RATIO)

    @property
    def effective_rows(self) -> float:
        return float(self._sum**2 / self._sum_of_squares) if self._sum_of_squares else 0.0

    def notes(self) -> list[Note]:
        names = self._names
        if self._is_expected and not self.is_weighted:
            lack = "lacks {column}" if names else "has no row weights"
            wording = f"The fit was weighted, but this file {lack}. Its shares are plain, so compare them with care."
            return [Note(Kind.DOUBT, wording, names)]
        if self._n_bad:
            wording = (
                f"The row weight {{column}} is missing or negative in {count(self._n_bad, 'row')}. "
                "Those rows are labelled, but count in no share or average."
            )
            return [Note(Kind.DOUBT, wording, names)]
        return []
