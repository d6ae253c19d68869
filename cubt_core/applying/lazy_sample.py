"""A uniform sample of an engine's table. It goes by the rows' content, as a query's rows come in no fixed order.

A row is chosen by its hash, so equal rows are all chosen or all passed over. That would be a poor sample of a table
with many repeats. So distinct rows are chosen, and each is then repeated in proportion to its count.
"""

import math
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.applying.engines import HASH_BITS, Engine, collected
from cubt_core.common import DataError, Ints
from cubt_core.reading.limits import SAMPLED_ROWS

_BUCKETS = 2**20  # Rows are counted by the lowest bits of their hashes, which takes little memory.
_FULLEST = 1_000  # So many buckets are always looked into, as they hold the rows that repeat most.
_STEPS = 2**16  # of the lot that rounds a row's copies up or down


def sampled(engine: Engine, seed: int) -> tuple[pd.DataFrame, int]:
    """Gives about `SAMPLED_ROWS` rows, or all if there are no more, and how many rows the whole table has."""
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
