"""A Parquet file in batches."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cubt_core.common import DataError
from cubt_core.reading import limits

SIGNATURE = b"PAR1"
_BATCH_CELLS = 2_000_000
_MIN_BATCH_ROWS = 1_000
_PANDAS_INDEX_PREFIX = "__index_level_"  # pandas saves an index that has no name as such a column


def parquet_blocks(file: BinaryIO, whole: bool) -> Iterator[pa.Table]:
    """Reads the file in batches. With `whole`, the limits hold for the file, and otherwise for each batch."""
    try:
        yield from _read_batches(file, whole)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise DataError("The Parquet file is damaged or cut short. Save or download it again.") from error


def _read_batches(file: BinaryIO, whole: bool) -> Iterator[pa.Table]:
    max_bytes = limits.MAX_UNPACKED_MB * limits.MB
    metadata = pq.read_metadata(file)
    limits.check_shape(metadata.num_rows if whole else 0, metadata.num_columns)
    declared_bytes = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
    if whole and declared_bytes > max_bytes:
        raise limits.too_large_unpacked()

    # Text stays a dictionary until its full size is known: one long value can repeat a million times.
    schema = pq.ParquetFile(file, metadata=metadata).schema_arrow
    flat_columns = [field.name for field in schema if not pa.types.is_nested(field.type)]
    reader = pq.ParquetFile(file, metadata=metadata, read_dictionary=flat_columns, pre_buffer=False)
    index_columns = [name for name in schema.names if name.startswith(_PANDAS_INDEX_PREFIX)]
    batch_rows = max(_MIN_BATCH_ROWS, _BATCH_CELLS // max(1, metadata.num_columns))

    unpacked_bytes = 0
    for batch in reader.iter_batches(batch_rows):
        if not whole:
            unpacked_bytes = 0
        unpacked_bytes += sum(_decoded_size(column) for column in batch.columns)
        if unpacked_bytes > max_bytes:
            raise limits.too_large_unpacked()

        names = ["index" if name in index_columns else name for name in batch.schema.names]
        batch.validate(full=True)
        columns = []
        for column, field in zip(batch.columns, schema, strict=True):
            columns.append(_with_saved_type(column, field.type))
        yield pa.Table.from_arrays(columns, names)


def _decoded_size(column: pa.Array) -> int:
    """Counts the bytes that the column will take once every row holds its own copy of its text."""
    is_encoded_text = pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type)
    if not is_encoded_text:
        return int(column.nbytes)
    cell_lengths = pc.binary_length(column.dictionary).take(column.indices)
    return int(pc.sum(cell_lengths).as_py() or 0)


def _with_saved_type(column: pa.Array, saved_type: pa.DataType) -> pa.Array:
    """Decodes a column that was read as a dictionary, unless it was saved as one."""
    if not pa.types.is_dictionary(column.type):
        return column
    if pa.types.is_dictionary(saved_type):
        return column.cast(saved_type)
    return column.dictionary_decode()
