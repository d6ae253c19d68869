"""Written against release 0.3, which printed program.txt. Neither file may change."""

import pickle
import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl

from cubt_core import CUBT, read_table, roll_up

HERE = Path(__file__).parent
warnings.simplefilter("ignore", UserWarning)  # the log has rows without a customer


def show(frame):
    print(frame.round(6).to_csv(index=False, lineterminator="\n"))


def show_clusters(frame):
    print(*frame.sort_values("Customer ID")["cluster"], sep="")


path = str(HERE / "log.csv")
log = read_table(path).frame
customers = roll_up(log, "Customer ID", "Date", ["Quantity", "Unit price"], "Order ID", "Category", "2026-01-31")
show(customers[:8])
show(roll_up(pl.scan_csv(path), by="Customer ID", date="Date").collect().sort("Customer ID")[:8].to_pandas())

figures = customers[["days_since_last", "orders", "total"]]
model = CUBT(3, method="paper", scale="standard", mindev=0.05).fit(figures, sample_weight=customers["orders"])
show(model.rules())
show(model.profile(figures, sample_weight=customers["orders"]))
print(CUBT(2, aim=0.5).fit(figures, customers["average_order"] > 60).n_clusters_)

for saved in (CUBT.load(HERE / "rolled_up.json"), pickle.loads((HERE / "rolled_up.pickle").read_bytes())):
    print(list(saved.prepare(log)))
    show_clusters(saved.label(saved.prepare(log)))
    show_clusters(saved.label(saved.prepare(pd.read_csv(path))))
    show_clusters(saved.label(saved.prepare(pl.scan_csv(path))).collect().to_pandas())
    show_clusters(saved.label(saved.prepare(duckdb.read_csv(path))).df())
    with closing(sqlite3.connect(":memory:")) as database:
        pd.read_csv(path).to_sql("your_table", database)
        show_clusters(pd.read_sql(saved.to_sql("sqlite"), database))

recent = CUBT.load(HERE / "days_ago.json")
show(recent.label(recent.prepare(pd.read_csv(path)))[:8])

answers = pd.read_csv(Path(sys.argv[1]).parent / "tests/cases/multi_select.csv")
print(*CUBT.load(HERE / "split.json").predict(answers), sep="")
