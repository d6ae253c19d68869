"""Counting each customer's distinct orders in a file that comes in pieces."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.preparing.grouping import KEY
from cubt_core.preparing.roll_up import ORDERS

_MAX_PAIRS = 5_000_000  # in memory. A file within the size limits has no more, so it never touches the disk.
_N_BUCKETS = 128


class DistinctOrders:
    """Past a limit, the pairs of customer and order go to temporary files. Equal pairs go to the same file."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._pairs: list[pa.Table] = []
        self._buckets: list[BinaryIO] = []

    def add(self, pairs: pa.Table) -> None:
        """`pairs` has the columns KEY and ORDERS."""
        self._pairs.append(_distinct(pairs.drop_null()))
        if self._buckets or sum(map(len, self._pairs)) > _MAX_PAIRS:
            self._write()

    def _write(self) -> None:
        if not self._buckets:
            self._buckets = [self._stack.enter_context(tempfile.TemporaryFile()) for _ in range(_N_BUCKETS)]  # noqa: SIM115
        while self._pairs:
            pairs = self._pairs.pop()
            hashes = pd.util.hash_pandas_object(pairs.to_pandas(), index=False).to_numpy() % _N_BUCKETS
            pairs = pairs.take(np.argsort(hashes))
            start = 0
            for bucket, size in zip(self._buckets, np.bincount(hashes.astype(int), minlength=_N_BUCKETS), strict=True):
                with pa.ipc.new_stream(bucket, pairs.schema) as stream:
                    stream.write_table(pairs.slice(start, size))
                start += size

    def counts(self) -> pa.Table:
        """A row for each customer who has an order, with the number of those under ORDERS."""
        if not self._buckets:
            return _counted(self._pairs)
        counts = _counted(_read(self._buckets[0]))
        for bucket in self._buckets[1:]:
            both = pa.concat_tables([counts, _counted(_read(bucket))])
            counts = both.group_by(KEY).aggregate([(ORDERS, "sum")]).rename_columns([KEY, ORDERS])
        return counts


@contextmanager
def distinct_orders() -> Iterator[DistinctOrders]:
    with ExitStack() as stack:
        yield DistinctOrders(stack)


def _read(bucket: BinaryIO) -> list[pa.Table]:
    bucket.seek(0)
    streams = pa.BufferReader(bucket.read())
    tables = []
    while streams.tell() < streams.size():
        tables.append(pa.ipc.open_stream(streams).read_all())
    return tables


def _distinct(pairs: pa.Table) -> pa.Table:
    return pairs.group_by([KEY, ORDERS]).aggregate([])


def _counted(pairs: list[pa.Table]) -> pa.Table:
    distinct = _distinct(pa.concat_tables(pairs))
    return distinct.group_by(KEY).aggregate([(ORDERS, "count")]).rename_columns([KEY, ORDERS])
