"""Temporary files for what grows with a long file's rows, such as its orders."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

_MAX_ROWS = 5_000_000  # in memory. A file within the size limits has no more, so it never touches the disk.
_N_BUCKETS = 128


class Buckets:
    """Collects rows, and gives them back in parts. Rows with equal keys are in the same part."""

    def __init__(self, keys: Sequence[str], stack: ExitStack) -> None:
        self._keys = list(keys)
        self._stack = stack
        self._tables: list[pa.Table] = []
        self._files: list[BinaryIO] = []

    def add(self, rows: pa.Table) -> None:
        self._tables.append(rows)
        if self._files or sum(map(len, self._tables)) > _MAX_ROWS:
            self._write()

    def _write(self) -> None:
        if not self._files:
            self._files = [self._stack.enter_context(tempfile.TemporaryFile()) for _ in range(_N_BUCKETS)]  # noqa: SIM115
        while self._tables:
            rows = self._tables.pop()
            buckets = self._buckets_of(rows)
            rows = rows.take(np.argsort(buckets, kind="stable"))
            start = 0
            for file, size in zip(self._files, np.bincount(buckets, minlength=_N_BUCKETS), strict=True):
                with pa.ipc.new_stream(file, rows.schema) as stream:
                    stream.write_table(rows.slice(start, size))
                start += size

    def _buckets_of(self, rows: pa.Table) -> np.ndarray:
        """A row that lacks a key belongs with no other, so such rows are spread evenly."""
        keys = rows.select(self._keys)
        is_whole = np.all([cells.is_valid().to_numpy() for cells in keys.columns], axis=0)
        buckets = np.arange(len(rows)) % _N_BUCKETS
        # Beside a missing key, pandas would turn whole numbers into floats, which have other hashes.
        buckets[is_whole] = pd.util.hash_pandas_object(keys.drop_null().to_pandas(), index=False) % _N_BUCKETS
        return buckets

    def parts(self) -> Iterator[pa.Table]:
        if not self._files:
            yield pa.concat_tables(self._tables)
        for file in self._files:
            file.seek(0)
            streams = pa.BufferReader(file.read())
            tables = []
            while streams.tell() < streams.size():
                tables.append(pa.ipc.open_stream(streams).read_all())
            yield pa.concat_tables(tables)
