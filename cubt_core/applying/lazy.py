"""Sampling, counting, labelling and profiling where a table lives, with no Python for each row."""

import math
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.applying.engines import HASH_BITS, Engine, collected, engine_of
from cubt_core.columns.kinds import describe
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.kinds.text import TextColumn
from cubt_core.columns.names import names_among
from cubt_core.columns.row_weights import checked_weights
from cubt_core.common import DataError, Floats, Ints, listing, unused_name
from cubt_core.model.model import Model
from cubt_core.notes import Note
from cubt_core.preparing.table import alias, days
from cubt_core.profiles.profile_table import Means, profile_table
from cubt_core.reading.frames import with_side_column
from cubt_core.reading.limits import SAMPLED_ROWS

_BUCKETS = 2**20  # Rows are counted by the lowest bits of their hashes, which takes little memory.
_FULLEST = 1_000  # So many buckets are always looked into, as they hold the rows that repeat most.
_STEPS = 2**16  # of the lot that rounds a row's copies up or down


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

    The measures know each column by its `alias`.
    """
    frame, cluster_column = labelled(engine, model)
    labelled_engine = engine_of(frame)
    assert labelled_engine
    plain = {alias(column.name): column for column in columns}
    values = nw.from_native(labelled_engine.with_plain(plain, {alias(cluster_column): cluster_column}))

    named_measures = {f"m{position}": measure for position, measure in enumerate(measures)}
    sums = [nw.col(name).sum() for name in named_measures]
    measured = values.select(cluster=nw.col(alias(cluster_column)), **named_measures)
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

    weights = nw.col(alias(weight_name)) if weight_name else nw.lit(1)
    measures: list[nw.Expr] = []
    spans = []  # where each column's measures are among all of them
    for column in columns:
        is_answer, *values = _measures(column, nw.col(alias(column.name)))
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
    values = [cells]
    if column.is_category:
        values = [(cells.cast(nw.String) == level.strip(" ")).cast(nw.Int64) for level in column.levels]
    elif column.cell_type == "date":
        time = cells.cast(nw.Datetime).dt
        minutes = (days(cells).cast(nw.Float64) * 24 + time.hour()) * 60 + time.minute()
        values = [minutes * 60 + time.second()]
    return [(~cells.is_null()).cast(nw.Int64), *values]


def sampled(engine: Engine, seed: int) -> tuple[pd.DataFrame, int]:
    """Gives about `SAMPLED_ROWS` rows, or all if there are no more, and how many rows the whole table has.

    The sample goes by the rows' content, as a query's rows come in no fixed order. But equal rows have equal hashes.
    So distinct rows are chosen by their hash, and each is then repeated in proportion to its count.
    """
    rows = nw.from_native(engine.hashed(seed % 2**31))
    by_bucket = collected(rows.select(bucket=nw.col("hash") % _BUCKETS).group_by("bucket").agg(rows=nw.len()))
    counts = np.zeros(_BUCKETS, dtype=np.intp)
    counts[by_bucket["bucket"].to_numpy()] = by_bucket["rows"].to_numpy()
    n_rows = int(counts.sum())
    if not n_rows:
        raise DataError("The table has no rows, so there is nothing to cluster.")

    if n_rows <= SAMPLED_ROWS:
        table = collected(rows)
        copies = np.ones(len(table), dtype=np.intp)
    else:
        table, copies = _distinct_rows(rows, counts)
    order = np.argsort(table["hash"].to_numpy(), kind="stable")
    sample = table.take(np.repeat(order, copies[order]))
    columns = [f"c{position}" for position in range(len(engine.names))]
    return sample.select(columns).rename_columns(engine.names).to_pandas(), n_rows


def _distinct_rows(rows: nw.LazyFrame[Any], counts: Ints) -> tuple[pa.Table, Ints]:
    """Gives the chosen ones, and how many copies of each the sample gets."""
    chance = min(1.0, SAMPLED_ROWS / _estimate_distinct(counts))
    fullest = np.argsort(-counts, kind="stable")[:_FULLEST]
    is_chosen = (nw.col("hash") < int(chance * 2**HASH_BITS)) | (nw.col("hash") % _BUCKETS).is_in(fullest.tolist())
    table = collected(rows.filter(is_chosen).group_by(rows.collect_schema().names()).agg(rows=nw.len()))

    hashes = table["hash"].to_numpy()
    chances = np.where(np.isin(hashes % _BUCKETS, fullest), 1.0, chance)
    expected = table["rows"].to_numpy() * (SAMPLED_ROWS / counts.sum()) / chances
    lots = (hashes // _BUCKETS % _STEPS + 0.5) / _STEPS  # from bits that have decided nothing so far
    return table, np.floor(expected + lots).astype(np.intp)


def _estimate_distinct(counts: Ints) -> float:
    """It goes by the share of buckets that stay empty, which is known as linear counting."""
    empty_share = np.mean(counts == 0)
    if not empty_share:
        return float(counts.sum())
    return float(min(counts.sum(), -_BUCKETS * math.log(empty_share)))
