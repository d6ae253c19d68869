"""Prints a Stata or SPSS file as JSON. `isolated` runs it."""

import io
import json
import os
import sys


def main(content: bytes, program: str, max_cells: int) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread's buffer counts against the memory limit
    import pyreadstat

    read = pyreadstat.read_dta if program == "Stata" else pyreadstat.read_sav
    _, metadata = read(io.BytesIO(content), metadataonly=True, output_format="dict")
    n_cells = (metadata.number_rows or 0) * (metadata.number_columns or 0)
    if n_cells > max_cells:
        raise MemoryError  # `isolated` reports this as a file that is too large

    cells_by_column, metadata = read(io.BytesIO(content), output_format="dict")
    columns = {}
    for name, cells in cells_by_column.items():
        # A missing number is NaN, the only value that differs from itself.
        columns[name] = [None if cell != cell else cell for cell in cells]
    # Labels travel as pairs, because JSON would turn numeric keys into text.
    label_pairs = {name: list(labels.items()) for name, labels in metadata.variable_value_labels.items()}
    ordinal = [name for name, measure in metadata.variable_measure.items() if measure == "ordinal"]
    dataset = {"columns": columns, "labels": label_pairs, "ordinal": ordinal}
    sys.stdout.write(json.dumps(dataset, default=str))
