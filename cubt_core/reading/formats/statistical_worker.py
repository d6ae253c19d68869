"""Prints a Stata or SPSS file: a line of JSON, and then an Arrow stream for each batch of rows. `isolated` runs it."""

import io
import json
import os
import sys
from functools import partial
from typing import Any

_BATCH_CELLS = 8_000_000  # The library gives a Python object for each cell, so the file is read in parts.


def main(content: bytes, program: str, encoding: str | None, max_rows: int, max_cells: int) -> None:
    # Each thread's buffer counts against the memory limit, and so does what Arrow's own allocator reserves.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
    import pyarrow as pa
    import pyreadstat

    def read(**options: Any) -> Any:
        # The codes that SPSS declares as missing stay, so that a download can keep them.
        reader = pyreadstat.read_dta if program == "Stata" else partial(pyreadstat.read_sav, user_missing=True)
        return reader(io.BytesIO(content), output_format="dict", encoding=encoding, **options)

    _, metadata = read(metadataonly=True)
    n_rows = metadata.number_rows or 0
    n_columns = metadata.number_columns or 0
    summary = {
        "shape": [n_rows, n_columns],
        # Labels travel as pairs, because JSON would turn numeric keys into text.
        "labels": {name: list(labels.items()) for name, labels in metadata.variable_value_labels.items()},
        "missing": {
            name: [[each["lo"], each["hi"]] for each in ranges] for name, ranges in metadata.missing_ranges.items()
        },
        "titles": {name: title for name, title in metadata.column_names_to_labels.items() if title},
        "ordinal": [name for name, measure in metadata.variable_measure.items() if measure == "ordinal"],
    }
    output = sys.stdout.buffer
    output.write(json.dumps(summary, default=str).encode() + b"\n")

    # A file may not know its own length, so the limits are checked on the way too. The caller then refuses it.
    batch_rows = _BATCH_CELLS // max(1, n_columns) + 1
    done = 0
    while max(n_rows, done) <= min(max_rows, max_cells // max(1, n_columns)):
        columns, _ = read(row_offset=done, row_limit=batch_rows)
        types = metadata.readstat_variable_types
        batch = pa.table({name: _array(cells, types[name]) for name, cells in columns.items()})
        with pa.ipc.new_stream(output, batch.schema) as stream:
            stream.write_table(batch)
        done += batch.num_rows
        if batch.num_rows < batch_rows or done == n_rows:
            break


def _array(cells: list[Any], stored_type: str) -> Any:
    import pyarrow as pa

    array = pa.array(cells, from_pandas=True)  # which takes NaN for a missing number
    if pa.types.is_temporal(array.type):
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())
    if stored_type == "float" and pa.types.is_floating(array.type):  # the library has widened these
        return array.cast(pa.float32())
    return array
