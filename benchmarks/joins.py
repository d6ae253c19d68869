"""Joining and rolling up a long log: python -m benchmarks.joins [LINES]"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.engines import measured
from benchmarks.report import show
from cubt_core import CUBT

_RUNS = 3
_N_ORDERS = 2_000_000
_N_CUSTOMERS = 200_000
_TABLES = ("lines", "orders", "customers")
_PLAIN = """
WITH rolled_up AS (
    SELECT customer_id, max(max(day)) OVER () - max(day) AS days_since_last,
        max(max(day)) OVER () - min(day) AS days_since_first, count(DISTINCT order_id) AS orders,
        sum(quantity * price) AS total
    FROM lines LEFT JOIN orders USING (order_id) GROUP BY customer_id
)
SELECT *, total / orders AS average_order FROM rolled_up LEFT JOIN customers USING (customer_id)
"""


def write_tables(folder: Path, n_lines: int, text_keys: bool) -> None:
    """The lines of an order stand together, as they do in a shop's own tables."""

    def key(letter: str, number: str) -> str:
        return f"'{letter}' || ({number})" if text_keys else f"CAST({number} AS BIGINT)"

    queries = {
        "lines": f"""SELECT {key("A", f"i * {_N_ORDERS} // {n_lines}")} AS order_id, CAST(1 + hash(i) % 5 AS INT)
            AS quantity, (100 + hash(i, 1) % 9000) / 100 AS price FROM range({n_lines}) AS numbers(i)""",
        "orders": f"""SELECT {key("A", "i")} AS order_id, {key("C", f"hash(i) % {_N_CUSTOMERS}")} AS customer_id,
            DATE '2024-01-01' + CAST(hash(i, 2) % 700 AS INT) AS day FROM range({_N_ORDERS}) AS numbers(i)""",
        "customers": f"""SELECT {key("C", "i")} AS customer_id, 'Land ' || (hash(i) % 20) AS country
            FROM range({_N_CUSTOMERS}) AS numbers(i)""",
    }
    for name, query in queries.items():
        duckdb.execute(f"COPY ({query}) TO '{folder / name}.parquet'")


def _seconds(query: Callable[[], duckdb.DuckDBPyRelation]) -> float:
    times = []
    for _ in range(_RUNS):
        start = time.perf_counter()
        query().to_arrow_table()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _in_duckdb(folder: Path) -> dict[str, float]:
    model = CUBT.load(folder / "model.json")
    database = duckdb.connect()
    tables = {name: database.read_parquet(str(folder / f"{name}.parquet")) for name in _TABLES}
    for name, table in {**tables, "your_table": tables["lines"]}.items():
        table.create_view(name)
    plain = _seconds(lambda: database.sql(_PLAIN))
    prepare = _seconds(lambda: model.prepare(tables["lines"], tables))
    sql = _seconds(lambda: database.sql(model.to_sql()))
    return {"plain": plain, "prepare": prepare, "ratio": prepare / plain, "SQL": sql, "ratio of SQL": sql / plain}


def main() -> None:
    n_lines = int(sys.argv[1]) if sys.argv[1:] else 20_000_000
    joins = ["--join", "orders.parquet", "customers.parquet"]
    commands = {
        "fit": ["fit", "lines.parquet", *joins, "--per", "customer_id", "--order", "order_id", "--model", "model.json"],
        "predict": ["predict", "model.json", "lines.parquet", *joins, "--labels", "out.parquet"],
    }
    processes, in_duckdb = [], []
    for keys, length in (("numbers", n_lines), ("text", n_lines), ("numbers", 2 * n_lines)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_tables(folder, length, text_keys=keys == "text")
            for command, words in commands.items():
                figures = measured(folder, "-m", "cubt_core", *words)
                processes.append({"keys": keys, "lines": length, "command": command, **figures})
            if length == n_lines:
                in_duckdb.append({"keys": keys, **_in_duckdb(folder)})
    show(f"From files, with {_N_ORDERS:,} orders of {_N_CUSTOMERS:,} customers", pd.DataFrame(processes))
    show(f"Seconds in DuckDB, for {n_lines:,} lines", pd.DataFrame(in_duckdb))


if __name__ == "__main__":
    main()
