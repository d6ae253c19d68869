"""Order logs as shops keep them, and the routes by which a saved model can label them."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl

from cubt_core import CUBT
from tests.support.calls import run

# By file in tests/cases: the customers, their orders and their total, once the suggestions are taken.
ORDER_LOGS = {
    "three_kinds_of_customer": (90, 245, 12_875.97),
    "cancelled_orders": (90, 247, 13_565.98),
    "refund_column": (90, 232, 10_210.06),
    "refund_rows": (90, 241, 12_506.82),
    "first_line_only": (64, 160, 9_062.03),
    "total_on_every_line": (66, 178, 9_757.71),
    "email_case": (90, 243, 13_231.39),
    "guest_zero": (90, 242, 13_326.34),
    "two_currencies": (72, 186, 10_346.14),
    "last_day_offset": (90, 236, 13_077.78),
}


def shop_tables(seed=0):
    """Lines, orders, customers and products. Two of the customers never bought."""
    rng = np.random.default_rng(seed)
    customers = pd.DataFrame({"id": [f"K{number:03}" for number in range(62)]})
    customers["Country"] = rng.choice(["Chile", "Kenya", "Norway"], 62)
    buyers = np.concatenate([np.arange(60), rng.integers(0, 30, 140)])
    orders = pd.DataFrame({"OrderID": 7_000 + np.arange(200), "customer_id": customers["id"].to_numpy()[buyers]})
    orders["OrderDate"] = (pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(0, 365, 200), "D")).astype(str)
    orders["Freight"] = rng.uniform(1, 99, 200).round(2)
    products = pd.DataFrame({"ProductID": range(1, 21), "Kind": rng.choice(["Tea", "Pot"], 20)})
    products["ListPrice"] = rng.uniform(50, 90, 20).round(2)
    lines = pd.DataFrame({"OrderID": np.repeat(orders["OrderID"].to_numpy(), rng.integers(1, 5, 200))})
    lines["ProductID"] = rng.integers(1, 21, len(lines))
    lines["Quantity"] = rng.integers(1, 6, len(lines))
    lines["UnitPrice"] = rng.choice([4.5, 12.0, 30.25], len(lines))
    return {"lines": lines, "orders": orders, "customers": customers, "products": products}


def write_shop(folder, seed=0):
    tables = shop_tables(seed)
    for name, frame in tables.items():
        frame.to_csv(Path(folder) / f"{name}.csv", index=False)
    return tables


def fitted(*flags):
    """Gives the labelled table and the notes, and leaves model.json and script.py in the folder."""
    said = run("fit", *flags, "--labels", "labels.csv", "--model", "model.json", "--python", "script.py")
    return pd.read_csv("labels.csv"), said


def figures(labels):
    return len(labels), labels["orders"].sum(), round(labels["total"].sum(), 2)


def check_every_route(path, others=(), as_text=False):
    """Each route must give the clusters and the totals of labels.csv."""
    expected = pd.read_csv("labels.csv")
    names = [name for name in ("orders", "total", "days_since_last", "cluster") if name in expected]

    def check(result):
        found = pd.DataFrame(result)[names].astype(float).sort_values(names, ignore_index=True)
        pd.testing.assert_frame_equal(found, expected[names].astype(float).sort_values(names, ignore_index=True))

    run("predict", "model.json", path, *(["--join", *others] if others else []), "--labels", "again.csv")
    check(pd.read_csv("again.csv"))
    script = {}
    exec(Path("script.py").read_text(), script)
    assert list(script["labels"]) == expected["cluster"].tolist()

    model = CUBT.load(io.BytesIO(Path("model.json").read_bytes()))
    paths = {"your_table": str(path), **{Path(other).stem: str(other) for other in others}}
    loaders = {
        pd.read_csv: lambda frame: frame,
        pl.scan_csv: lambda frame: frame.collect().to_pandas(),
        lambda path: duckdb.read_csv(path, all_varchar=as_text): lambda frame: frame.df(),
    }
    for load, collect in loaders.items():
        frame, *rest = map(load, paths.values())
        check(collect(model.label(model.prepare(frame, dict(zip(list(paths)[1:], rest, strict=True))))))

    def query(dialect):
        sql = model.to_sql(dialect)
        return sql if sql.startswith("WITH") else f"SELECT {sql} AS cluster FROM your_table"

    with duckdb.connect() as duck, closing(sqlite3.connect(":memory:")) as lite:
        duck.execute("SET TimeZone = 'Asia/Tokyo'")
        for name, file in paths.items():
            duck.read_csv(file, all_varchar=as_text).create(name)
            pd.read_csv(file).to_sql(name, lite)
        check(duck.sql(query("duckdb")).df())
        check(pd.read_sql(query("sqlite"), lite))
