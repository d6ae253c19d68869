"""A uniform sample of a file that is too long to hold, drawn in one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from cubt_core.notes import Kind, Note, add_new
from cubt_core.reading import limits
from cubt_core.reading.raw import RawTable


@dataclass(frozen=True)
class FileSample:
    raw: RawTable
    head: RawTable  # the first rows, in which a column of row numbers still counts up one by one
    n_rows: int  # of the whole file


def sample_of(pieces: Iterable[RawTable], seed: int) -> FileSample:
    """Every row draws a lot, and the lowest lots stay, in the file's order."""
    rng, lots, n_rows = np.random.default_rng(seed), np.empty(0), 0
    notes: list[Note] = []
    for piece in pieces:
        if not n_rows:
            kept, head = (
                piece.cells[:0],
                replace(piece, cells=piece.cells.take(np.arange(min(1_000, len(piece.cells))))),
            )
        size = min(limits.SAMPLED_ROWS, limits.SAMPLED_CELLS // piece.cells.num_columns)
        lots, n_rows = np.append(lots, rng.random(piece.cells.num_rows)), n_rows + piece.cells.num_rows
        lowest = np.sort(np.argpartition(lots, min(size, len(lots)) - 1)[:size])
        kept, lots = pa.concat_tables([kept, piece.cells]).take(lowest), lots[lowest]
        if len(notes) < 20:
            add_new(notes, piece.notes)
    said = f"The file has {n_rows:,} rows. The clusters and any profile come from a seeded sample of {len(lots):,}."
    return FileSample(RawTable(kept, piece.reading, (*notes, Note(Kind.LAYOUT, said))), head, n_rows)
