"""A Parquet file in batches."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cubt_core.common import DataError
from cubt_core.reading import limits

SIGNATURE = b"PAR1"


def parquet_blocks(file: BinaryIO, whole: bool) -> Iterator[pa.Table]:
    """With `whole`, the limits hold for the file; otherwise for each batch."""
    max_bytes = limits.MAX_UNPACKED_MB * limits.MB
    try:
        meta = pq.read_metadata(file)
        limits.check_shape(meta.num_rows if whole else 0, meta.num_columns)
        groups = [meta.row_group(index).total_byte_size for index in range(meta.num_row_groups)]
        if whole and sum(groups) > max_bytes:
            raise limits.too_large_unpacked()
        # Text stays a dictionary until its full size is known: one long value can repeat a million times.
        schema = pq.ParquetFile(file, metadata=meta).schema_arrow
        text = [field.name for field in schema if not pa.types.is_nested(field.type)]
        reader = pq.ParquetFile(file, metadata=meta, read_dictionary=text, pre_buffer=False)
        row_numbers = [name for name in schema.names if name.startswith("__index_level_")]
        unpacked = 0
        for batch in reader.iter_batches(max(1_000, 2_000_000 // max(1, meta.num_columns))):
            unpacked = (unpacked if whole else 0) + sum(map(_full_size, batch.columns))
            if unpacked > max_bytes:
                raise limits.too_large_unpacked()
            names = ["index" if name in row_numbers else name for name in batch.schema.names]
            batch.validate(full=True)
            columns = [_as_saved(column, field.type) for column, field in zip(batch.columns, schema, strict=True)]
            yield pa.Table.from_arrays(columns, names)
    except DataError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise DataError("The Parquet file is damaged or cut short. Save or download it again.") from error


def _full_size(column: pa.Array) -> int:
    if pa.types.is_dictionary(column.type) and not pa.types.is_primitive(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


def _as_saved(column: pa.Array, saved: pa.DataType) -> pa.Array:
    if not pa.types.is_dictionary(column.type):
        return column
    return column.cast(saved) if pa.types.is_dictionary(saved) else column.dictionary_decode()
