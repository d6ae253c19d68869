"""Memory and time on tables too long or too wide to hold: python -m benchmarks.engines [ROWS]"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.report import show

_PART = 1_000_000
_IN_DUCKDB = """
import duckdb
from cubt_core import CUBT
table = duckdb.read_parquet("long.parquet")
model = CUBT().fit(table)
model.label(table).write_parquet("out.parquet")
"""
_WIDE = """
import numpy as np, pandas as pd
from cubt_core import CUBT
rng, levels = np.random.default_rng(0), np.array([f"level {at}" for at in range(40)])
groups = rng.integers(0, 4, 10_000)
own = lambda: np.where(rng.random(10_000) < 0.5, rng.integers(0, 40, 4)[groups], rng.integers(0, 40, 10_000))
CUBT().fit(pd.DataFrame({f"q{at}": pd.array(levels[own()], "str") for at in range(1_000)}))
"""


def write_long(path: Path, n_rows: int) -> None:
    """Five groups in four columns, sorted by group."""
    rng = np.random.default_rng(0)
    centres, schema = rng.uniform(-30, 30, (5, 4)), pa.schema([(name, pa.float32()) for name in "abcd"])
    with pq.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for start in range(0, n_rows, _PART):
            points = centres[5 * start // n_rows] + rng.normal(size=(_PART, 4))
            writer.write_table(pa.table(list(points.astype(np.float32).T), schema=schema))


def measured(folder: Path, *arguments: str) -> dict[str, float]:
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return {"seconds": time.perf_counter() - start, "peak MB": usage.ru_maxrss // 1_024}


def main() -> None:
    n_rows = int(sys.argv[1]) if sys.argv[1:] else 50_000_000
    jobs = {
        "cubt --version": ["-m", "cubt_core", "--version"],
        "import pandas": ["-c", "import pandas"],
        f"{n_rows:,} × 4: fit and label in DuckDB": ["-c", _IN_DUCKDB],
        f"{n_rows:,} × 4: cubt fit --labels, Parquet": [
            "-m",
            "cubt_core",
            "fit",
            "long.parquet",
            "--labels",
            "out.parquet",
        ],
        "10,000 × 1,000 columns of 40 levels": ["-c", _WIDE],
    }
    with tempfile.TemporaryDirectory() as name:
        small = {job: measured(Path(name), *jobs.pop(job))["seconds"] for job in list(jobs)[:2]}
        show("Seconds to start", pd.DataFrame([small]))
        write_long(Path(name, "long.parquet"), n_rows)
        show(
            "Whole processes",
            pd.DataFrame([{"work": job, **measured(Path(name), *words)} for job, words in jobs.items()]),
        )


if __name__ == "__main__":
    main()
