"""Counting, labelling and profiling where a table lives, with no Python for each row."""

from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from cubt_core.applying.engines import Engine, collected
from cubt_core.applying.lazy_sample import sampled
from cubt_core.columns.kinds import describe
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.names import names_among
from cubt_core.columns.row_weights import checked_weights
from cubt_core.common import DataError, Floats, listing, unused_name
from cubt_core.model.model import Model
from cubt_core.notes import Note
from cubt_core.profiles.profile_table import Means, profile_table
from cubt_core.reading.frames import with_side_column


def matched(engine: Engine, model: Model) -> tuple[Model, list[Note]]:
    """Gives the model under this table's column names and types, and the doubts that those raise."""
    name_here = dict(zip(names_among(engine.names, model.column_names), engine.names, strict=True))
    model.check_is_prepared(name_here)
    absent = [column.name for column in model.used_columns if column.name not in name_here]
    if absent:
        raise DataError(f"The model needs {listing(absent)}, but the table has only {listing(engine.names)}.")
    columns = list(model.columns)
    doubts: list[Note] = []
    for index in model.used:
        name = name_here[columns[index].name]
        columns[index] = replace(columns[index], name=name).stored_as(engine.storage[name], doubts)
    return replace(model, columns=tuple(columns)), doubts


def labelled(engine: Engine, model: Model) -> tuple[Any, str]:
    """Gives the frame with a new column of clusters, and that column's name. `model` must have been `matched`."""
    name = unused_name("cluster", engine.names)
    return engine.labelled(model, name), name


def _sums_by_cluster(engine: Engine, model: Model, columns: list[Column], measures: list[nw.Expr]) -> pd.DataFrame:
    """Gives each cluster's number of rows and then the sum of each measure, from one pass over the table.

    The measures know the columns as c0, c1, …
    """
    frame, cluster_column = labelled(engine, model)
    by_alias: dict[str, Column] = {"cluster": NumberColumn(cluster_column)}
    for position, column in enumerate(columns):
        by_alias[f"c{position}"] = column
    labelled_engine = type(engine)(frame)
    values = nw.from_native(labelled_engine.values(by_alias))

    named_measures = {f"m{position}": measure for position, measure in enumerate(measures)}
    sums = [nw.col(name).sum() for name in named_measures]
    measured = values.select("cluster", **named_measures)
    query = measured.group_by("cluster").agg(nw.len().alias("rows"), *sums)

    totals = collected(query).to_pandas()
    return totals.astype(float).set_index("cluster").sort_index()


def recounted(engine: Engine, model: Model) -> Model:
    """Gives the model with each rule's rows counted in the whole table."""
    by_leaf, _ = matched(engine, model.by_leaf)
    counts = _sums_by_cluster(engine, by_leaf, [], [])["rows"]
    leaf_positions = range(len(model.tree.leaves))
    sizes = counts.reindex(leaf_positions, fill_value=0).to_numpy(int)
    return replace(model, tree=model.tree.with_sizes(sizes))


def profile(engine: Engine, model: Model, row_weight: object = None) -> pd.DataFrame:
    """A sample tells each column's kind and levels; all figures are of the whole table."""
    sample, _ = sampled(engine, seed=0)
    sample, weight_name = with_side_column(sample, row_weight, "sample_weight", is_sample=True)
    if weight_name:
        checked_weights(sample.pop(weight_name))
    spellings = {column.name: column.spelling for column in model.columns}
    columns = [describe(name, cells, spellings.get(name)) for name, cells in sample.items()]
    for position, column in enumerate(columns):
        if isinstance(column, TextColumn):  # such as times, which each engine writes in its own way
            columns[position] = column.stored_as(engine.storage[column.name], notes=[])

    weights = nw.col(f"c{len(columns)}").cast(nw.Float64) if weight_name else nw.lit(1)
    measures: list[nw.Expr] = []
    spans = []  # where each column's measures are among all of them
    for position, column in enumerate(columns):
        is_answer, *values = _measures(column, nw.col(f"c{position}"))
        start = len(measures)
        measures.append(is_answer * (weights > 0).cast(nw.Int64))
        measures += [measure * weights for measure in (is_answer, *values)]
        spans.append(slice(start, len(measures)))

    weight_columns = [NumberColumn(weight_name)] if weight_name else []
    totals = _sums_by_cluster(engine, model, [*columns, *weight_columns], measures).fillna(0)
    sums = totals.to_numpy()[:, 1:]  # without the number of rows
    means = [_means(column, sums[:, span]) for column, span in zip(columns, spans, strict=True)]
    return profile_table(means, totals.index.astype(int).tolist())


def _means(column: Column, measure_sums: Floats) -> Means:
    """`measure_sums` has a row for each cluster: its number of answers, and then the weighted sums of `_measures`."""
    answered = measure_sums[:, 0].astype(int)
    weight = measure_sums[:, 1]
    sums = measure_sums[:, 2:]
    if column.is_category:
        unlisted = weight - sums.sum(axis=1)  # the rows of levels that the column does not list
        if (unlisted > 1e-9 * weight).any():
            sums = np.column_stack([sums, unlisted])
    return Means(column, answered, sums / np.where(answered > 0, weight, np.nan)[:, None], weight)


def _measures(column: Column, cells: nw.Expr) -> list[nw.Expr]:
    """Says what to add up for one column. The first measure is always 1 for an answer and 0 for a missing cell."""
    if column.is_category:
        return _category_measures(column, cells.cast(nw.String))
    return [(~cells.is_null()).cast(nw.Int64), cells.cast(nw.Float64)]


def _category_measures(column: Column, cells: nw.Expr) -> list[nw.Expr]:
    """Tests whether the cell is an answer, and then for each level whether the cell spells that level."""
    # Each other way to spell a level gives that level, and a code for a missing cell gives None.
    level_of_text = dict(column.spelling.variants) | dict.fromkeys(column.spelling.missing)
    missing_codes = [text for text, level in level_of_text.items() if level is None]
    is_answer = ~cells.is_null()
    if missing_codes:
        is_answer &= ~cells.is_in(missing_codes)

    measures = [is_answer.cast(nw.Int64)]
    for level in column.levels:
        variants = [text for text in level_of_text if level_of_text[text] == level]
        is_level = cells.is_in([level, *variants])
        measures.append(is_level.cast(nw.Int64))
    return measures
