"""Prints a Stata or SPSS file as JSON. `isolated` runs it."""

import io
import json
import os
import sys


def main(content: bytes, program: str, max_cells: int) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread's buffer counts against the memory limit
    import pyreadstat

    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    _, meta = read(io.BytesIO(content), metadataonly=True, output_format="dict")
    if (meta.number_rows or 0) * (meta.number_columns or 0) > max_cells:
        raise MemoryError
    columns, meta = read(io.BytesIO(content), output_format="dict")
    found = {
        "columns": {name: [None if cell != cell else cell for cell in cells] for name, cells in columns.items()},
        "labels": {name: list(labels.items()) for name, labels in meta.variable_value_labels.items()},
        "ordinal": [name for name, measure in meta.variable_measure.items() if measure == "ordinal"],
    }
    sys.stdout.write(json.dumps(found, default=str))
