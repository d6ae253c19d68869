"""The same number of rows, pivoted to few columns and to many: python -m benchmarks.pivot [ROWS]"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.report import show
from benchmarks.speed import seconds
from cubt_core import CUBT
from cubt_core.cli import main as cubt

_WIDTHS = (50, 500)
_FITTED_THINGS = 40


def long_table(n_rows: int, n_columns: int) -> pd.DataFrame:
    things, indicators = np.divmod(np.arange(n_rows), n_columns)
    values = np.random.default_rng(0).normal(things % 3, 1).round(3)
    return pd.DataFrame({"thing": things, "indicator": [f"I{number}" for number in indicators], "value": values})


def _quietly(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        if cubt(list(map(str, words))):
            raise RuntimeError(said.getvalue())


def _times(folder: Path, n_rows: int, n_columns: int) -> dict[str, float]:
    table = long_table(n_rows, n_columns)
    table.to_parquet(folder / "long.parquet")
    table[: _FITTED_THINGS * n_columns].to_parquet(folder / "fitted.parquet")
    saved = folder / "model.json"
    _quietly("fit", folder / "fitted.parquet", "--per", "thing", "--pivot", "indicator", "value", "--model", saved)
    model = CUBT.load(saved)
    predict = ("predict", saved, folder / "long.parquet", "--labels", folder / "out.parquet")
    relation = duckdb.read_parquet(str(folder / "long.parquet"))
    return {
        "prepare, in pandas": seconds(lambda: model.prepare(table)),
        "cubt predict": seconds(lambda: _quietly(*predict)),
        "prepare, in DuckDB": seconds(lambda: model.prepare(relation).to_arrow_table()),
    }


def main() -> None:
    n_rows = int(sys.argv[1]) if sys.argv[1:] else 500_000
    with tempfile.TemporaryDirectory() as folder:
        times = pd.DataFrame({f"{width} columns": _times(Path(folder), n_rows, width) for width in _WIDTHS})
    times["ratio"] = times.iloc[:, 1] / times.iloc[:, 0]
    show(f"Seconds to pivot {n_rows:,} rows", times.reset_index(names="route"))


if __name__ == "__main__":
    main()
