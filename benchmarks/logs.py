"""From a long order log to labelled customers: python -m benchmarks.logs [LINES [CUSTOMERS]]"""

import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.engines import measured
from benchmarks.report import show
from cubt_core import CUBT, roll_up

_PART = 1_000_000
_RUNS = 3
_PLAIN = """
SELECT customer, DATE '2026-01-01' - max(day) AS days_since_last, DATE '2026-01-01' - min(day) AS days_since_first,
    count(*) AS orders, sum(paid) AS total, avg(paid) AS average_order
FROM read_parquet(?) GROUP BY customer
"""


def write_log(path: Path, n_lines: int, n_customers: int, text_identifiers: bool) -> None:
    """Four kinds of customer, who differ in what they pay and in when they last bought."""
    rng = np.random.default_rng(0)
    writer = None
    for start in range(0, n_lines, _PART):
        customers = rng.integers(0, n_customers, min(_PART, n_lines - start))
        days_ago = rng.integers(0, 400, len(customers)) + 300 * (customers % 2)
        identifiers = pa.array(customers)
        if text_identifiers:
            identifiers = pa.array(np.char.add("C", customers.astype(str)))
        part = pa.table(
            {
                "customer": identifiers,
                "invoice": np.arange(start, start + len(customers)),
                "day": np.datetime64("2025-12-31") - days_ago,
                "paid": (rng.lognormal(3, 0.5, len(customers)) * (1 + 2 * (customers % 4 > 1))).round(2),
            }
        )
        writer = writer or pq.ParquetWriter(path, part.schema)
        writer.write_table(part)
    assert writer
    writer.close()


def _plain_seconds(folder: Path) -> float:
    """A hand-written GROUP BY, and one fit of its result."""
    start = time.perf_counter()
    customers = duckdb.execute(_PLAIN, [str(folder / "log.parquet")]).df()
    CUBT().fit(customers.drop(columns="customer"))
    return time.perf_counter() - start


def _our_seconds(folder: Path) -> float:
    """The roll-up is stored, as a lazy one would be computed again for each pass of the fit."""
    start = time.perf_counter()
    database = duckdb.connect()
    roll_up(database.read_parquet(str(folder / "log.parquet")), "customer", "day", "paid").create("customers")
    customers = database.table("customers")
    model = CUBT().fit(customers.select("* EXCLUDE (customer)"))
    model.label(customers).write_parquet(str(folder / "out.parquet"))
    return time.perf_counter() - start


def main() -> None:
    n_lines, n_customers = [*map(int, sys.argv[1:]), *(20_000_000, 1_000_000)[len(sys.argv) - 1 :]]
    command = ["-m", "cubt_core", "fit", "log.parquet", "--per", "customer", "--labels", "out.parquet"]
    processes, in_duckdb = [], []
    for identifiers in ("numbers", "text"):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_log(folder / "log.parquet", n_lines, n_customers, text_identifiers=identifiers == "text")
            for flags in ([], ["--order", "invoice"]):
                processes.append(
                    {"identifiers": identifiers, "flags": " ".join(flags), **measured(folder, *command, *flags)}
                )
            plain = min(_plain_seconds(folder) for _ in range(_RUNS))
            ours = min(_our_seconds(folder) for _ in range(_RUNS))
            in_duckdb.append({"identifiers": identifiers, "plain": plain, "ours": ours, "ratio": ours / plain})
    show(f"cubt fit --per on {n_lines:,} lines of {n_customers:,} customers", pd.DataFrame(processes))
    show("Seconds in DuckDB", pd.DataFrame(in_duckdb))


if __name__ == "__main__":
    main()
