"""A uniform sample of a file that is too long to hold, drawn in one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from cubt_core.notes import Kind, Note, add_new
from cubt_core.reading import limits
from cubt_core.reading.raw import RawTable

_HEAD_ROWS = 10_000
_ENOUGH_NOTES = 20  # once there are so many, those of later pieces are dropped


@dataclass(frozen=True)
class FileSample:
    raw: RawTable
    head: RawTable  # the first rows, in which row numbers still count up one by one, and orders are whole
    n_rows: int  # of the whole file


def sample_of(pieces: Iterable[RawTable], seed: int) -> FileSample:
    """Every row gets a random key. The rows with the lowest keys stay, in the file's order."""
    rng = np.random.default_rng(seed)
    keys = np.empty(0)  # of the rows that are kept so far
    n_rows = 0
    notes: list[Note] = []
    for piece in pieces:
        if not n_rows:
            head = _head_of(piece)
            kept = piece.cells[:0]
        n_rows += piece.cells.num_rows
        keys = np.append(keys, rng.random(piece.cells.num_rows))

        size = min(limits.SAMPLED_ROWS, limits.SAMPLED_CELLS // piece.cells.num_columns)
        rows = _positions_of_lowest(keys, size)
        kept = pa.concat_tables([kept, piece.cells]).take(rows)
        keys = keys[rows]
        if len(notes) < _ENOUGH_NOTES:
            add_new(notes, piece.notes)

    wording = f"The file has {n_rows:,} rows. The clusters and any profile come from a seeded sample of {len(keys):,}."
    notes.append(Note(Kind.LAYOUT, wording))
    return FileSample(RawTable(kept, piece.reading, tuple(notes)), head, n_rows)


def _head_of(piece: RawTable) -> RawTable:
    # `take` copies the rows, where a slice would keep the whole piece in memory.
    rows = np.arange(min(_HEAD_ROWS, len(piece.cells)))
    return replace(piece, cells=piece.cells.take(rows))


def _positions_of_lowest(keys: np.ndarray, size: int) -> np.ndarray:
    last = min(size, len(keys)) - 1
    return np.sort(np.argpartition(keys, last)[:size])
