"""Counting, labelling and profiling where a table lives, with no Python for each row."""

from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

from cubt_core.applying.engines import Engine
from cubt_core.columns.kinds import describe
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.common import DataError, listing, unused_name
from cubt_core.explain.profile_table import Means, profile_table
from cubt_core.model.model import Model
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.limits import SAMPLED_ROWS


def sampled(engine: Engine, seed: int) -> tuple[pd.DataFrame, int]:
    """The sample, and how many rows the whole table has."""
    if not (n_rows := engine.count()):
        raise DataError("The table has no rows, so there is nothing to cluster.")
    return engine.sample(n_rows, SAMPLED_ROWS, seed).to_pandas(), n_rows


def labelled(engine: Engine, model: Model) -> tuple[Any, str]:
    """The frame, and the name of its new column."""
    if absent := [model.columns[at].name for at in model.used if model.columns[at].name not in engine.names]:
        raise DataError(f"The model needs {listing(absent)}, but the table has only {listing(engine.names)}.")
    name = unused_name("cluster", engine.names)
    return engine.labelled(model, name), name


def _by_cluster(engine: Engine, model: Model, columns: list[Column], measures: list[nw.Expr]) -> pd.DataFrame:
    """In one pass. The measures know the columns as c0, c1, …"""
    frame, name = labelled(engine, model)
    renamed: dict[str, Column] = {"cluster": NumberColumn(name)}
    renamed |= {f"c{position}": column for position, column in enumerate(columns)}
    plain = nw.from_native(type(engine)(frame).values(renamed))
    values = {f"m{at}": measure for at, measure in enumerate(measures)}
    sums = [nw.len().alias("rows"), *(nw.col(each).sum() for each in values)]
    totals = plain.select("cluster", **values).group_by("cluster").agg(*sums)
    options = {"engine": "streaming"} if totals.implementation.is_polars() else {}
    return totals.collect(backend="pyarrow", **options).to_pandas().astype(float).set_index("cluster").sort_index()


def recounted(engine: Engine, model: Model) -> Model:
    """With each rule's rows in the whole table."""
    counts = _by_cluster(engine, model.by_leaf, [], [])["rows"]
    return replace(
        model, tree=model.tree.with_sizes(counts.reindex(range(len(model.tree.leaves)), fill_value=0).to_numpy(int))
    )


def profile(engine: Engine, model: Model) -> pd.DataFrame:
    """A sample tells each column's kind and levels; all figures are of the whole table."""
    fitted = {column.name: column.spelling for column in model.columns}
    columns = [describe(name, cells, fitted.get(name)) for name, cells in sampled(engine, 0)[0].items()]
    measures = [_measures(column, nw.col(f"c{at}")) for at, column in enumerate(columns)]
    totals = _by_cluster(engine, model, columns, [each for own in measures for each in own]).fillna(0)
    blocks = np.split(totals.to_numpy()[:, 1:], np.cumsum(list(map(len, measures)))[:-1], axis=1)
    means = []
    for column, block in zip(columns, blocks, strict=True):
        answered, sums = block[:, 0].astype(int), block[:, 1:]
        unlisted = answered - sums.sum(axis=1)
        if column.is_category and unlisted.any():
            sums = np.column_stack([sums, unlisted])
        means.append(Means.from_sums(column, answered, sums))
    return profile_table(means, totals.index.astype(int).tolist())


def _measures(column: Column, cells: nw.Expr) -> list[nw.Expr]:
    """What to add up: 1 for an answer, and then the number, or 1 for each level."""
    if not column.is_category:
        cells = cells.cast(nw.Float64).fill_nan(None)
        if codes := numeric_codes(column.spelling.missing):
            cells = nw.when(~cells.is_in(codes)).then(cells)
        return [(~cells.is_null()).cast(nw.Int64), cells]
    cells, spelt = cells.cast(nw.String), dict(column.spelling.variants) | dict.fromkeys(column.spelling.missing)
    is_answer = ~cells.is_null()
    if marks := [cell for cell, level in spelt.items() if level is None]:
        is_answer &= ~cells.is_in(marks)
    levels = [cells.is_in([level, *(cell for cell in spelt if spelt[cell] == level)]) for level in column.levels]
    return [each.cast(nw.Int64) for each in (is_answer, *levels)]
