"""How large a table may be, and the refusals past that."""

from cubt_core.common import DataError

MAX_FILE_MB = 500
MAX_UNPACKED_MB = 1_500
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 150_000_000
MAX_CELL_MB = 16
MB = 2**20
CHUNK_CELLS = 4_000_000  # of a file that is streamed
# The most that is sampled of a table that is not held in memory.
SAMPLED_ROWS = 100_000
SAMPLED_CELLS = 20_000_000
_ADVICE = "`cubt fit` takes a plain CSV or Parquet file of any length."


class TooLongError(DataError):
    """A sample of the rows would be within the limits."""


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_MB * MB:
        raise TooLongError(f"The file is {n_bytes / MB:,.0f} MB; the limit is {MAX_FILE_MB} MB. {_ADVICE}")


def too_large_unpacked(limit: int | None = None) -> DataError:
    return TooLongError(f"The file unpacks to more than the limit of {limit or MAX_UNPACKED_MB:,} MB. {_ADVICE}")


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise DataError(f"The table has {n_columns:,} columns; the limit is {MAX_COLUMNS:,}. Remove some.")
    if n_rows > MAX_ROWS:
        raise TooLongError(f"The table has more rows than the limit of {MAX_ROWS:,}. {_ADVICE}")
    check_cells(n_rows * n_columns)


def check_cells(n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise TooLongError(f"The table has more cells than the limit of {MAX_CELLS:,}. {_ADVICE}")
