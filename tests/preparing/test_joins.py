"""Looking up other tables: from files, sheets and archives, and again next month."""

import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest

from cubt_core import CUBT, DataError
from cubt_core.reading import limits
from tests.support.calls import refusal, run
from tests.support.shops import check_every_route, figures, fitted, write_shop

OTHERS = ["customers.csv", "products.csv", "orders.csv"]  # the customers can be reached only through the orders


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_shop(tmp_path)


def expected_figures(shop):
    return 60, 200, round((shop["lines"]["Quantity"] * shop["lines"]["UnitPrice"]).sum(), 2)


def test_four_tables_give_customers_who_are_described_by_their_country(shop):
    labels, said = fitted("lines.csv", "--join", *OTHERS, "--suggested", "--line-labels", "by-line.csv")
    assert figures(labels) == expected_figures(shop)
    assert labels["Country"].tolist() == shop["customers"]["Country"][:60].tolist()
    assert "Country" not in CUBT.load("model.json").feature_names_in_
    assert "2 found none" in said and "K001" not in Path("model.json").read_text()
    check_every_route("lines.csv", OTHERS)

    by_line = shop["lines"].merge(shop["orders"]).merge(labels, on="customer_id", how="left")
    assert pd.read_csv("by-line.csv")["cluster"].tolist() == by_line["cluster"].tolist()


def test_a_file_past_the_limits_gives_the_same(shop, monkeypatch):
    whole, _ = fitted("lines.csv", "--join", *OTHERS, "--suggested")
    for name, limit in (("MAX_ROWS", 150), ("SAMPLED_ROWS", 120), ("CHUNK_CELLS", 300)):
        monkeypatch.setattr(limits, name, limit)
    run("fit", "lines.csv", "--join", *OTHERS, "--suggested", "--labels", "long.csv")
    assert pd.read_csv("long.csv")[whole.columns].equals(whole)


@pytest.mark.parametrize("path", ["shop.zip", "shop.xlsx"])
def test_the_tables_may_be_members_or_sheets_of_one_file(shop, path):
    with zipfile.ZipFile("shop.zip", "w") as archive, pd.ExcelWriter("shop.xlsx") as book:
        for name in reversed(shop):
            archive.write(f"{name}.csv", f"export/{name}.csv")
            shop[name].to_excel(book, sheet_name=name, index=False)
    labels, _ = fitted(path, "--suggested")
    assert figures(labels) == expected_figures(shop)
    run("predict", "model.json", path, "--labels", "again.csv")
    assert pd.read_csv("again.csv").equals(labels)
    script = {}
    exec(Path("script.py").read_text(), script)
    assert list(script["labels"]) == labels["cluster"].tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_rule_can_test_a_looked_up_column_and_no_row_is_lost(shop):
    shop["products"][2:].astype({"ProductID": float}).to_csv("products.csv", index=False)
    flags = ["--join", "products.csv", "--compute", "off=[ListPrice] - [UnitPrice]", "--columns", "off", "Kind"]
    labels, said = fitted("lines.csv", *flags)
    is_unmatched = shop["lines"]["ProductID"] <= 2
    assert labels["Kind"].isna().equals(is_unmatched) and f"{is_unmatched.sum()} rows, such as" in said
    check_every_route("lines.csv", ["products.csv"])


def test_looked_up_columns_only_describe():
    fitted("lines.csv", "--join", "products.csv", "--on", "productid")
    assert list(CUBT.load("model.json").feature_names_in_) == ["Quantity", "UnitPrice"]


def test_a_name_that_is_taken_gets_the_tables_name(shop):
    shop["products"].rename(columns={"ListPrice": "unitprice"}).to_csv("products.csv", index=False)
    assert "unitprice (products)" in fitted("lines.csv", "--join", "products.csv")[0]


def test_repeated_keys_are_refused_by_every_route(shop):
    assert "start from it" in refusal("fit", "orders.csv", "--join", "lines.csv")
    fitted("lines.csv", "--join", "orders.csv", "--suggested")
    twice = pd.concat([shop["orders"], shop["orders"][3:4]])
    twice.to_csv("orders.csv", index=False)
    said = refusal("predict", "model.json", "lines.csv", "--join", "orders.csv", "--labels", "out.csv")
    assert "2 rows whose “OrderID” is “7003”" in said and not Path("out.csv").exists()

    model = CUBT.load("model.json")
    for load in (pd.read_csv, pl.scan_csv, duckdb.read_csv):
        with pytest.raises(DataError, match="7003"):
            model.prepare(load("lines.csv"), {"orders": load("orders.csv")})
    with duckdb.connect() as database, pytest.raises(duckdb.Error, match="7003"):
        database.read_csv("lines.csv").create("your_table")
        database.read_csv("orders.csv").create("orders")
        database.sql(model.to_sql()).fetchall()


def test_next_month_the_model_asks_for_its_tables(shop):
    labels, _ = fitted("lines.csv", "--join", "orders.csv", "customers.csv", "--suggested")
    assert "“customers”" in refusal("predict", "model.json", "lines.csv", "--join", "orders.csv", "--labels", "o.csv")
    with pytest.raises(DataError, match=r"tables=\{'orders': frame"):
        CUBT.load("model.json").prepare(shop["lines"])

    # They may have other names, and lack a column that nothing needs.
    shop["orders"].drop(columns="Freight").rename(columns=str.upper).to_csv("february.csv", index=False)
    tables = ["--join", "customers.csv", "february.csv"]
    said = run("predict", "model.json", "lines.csv", *tables, "--labels", "new.csv", "--since", "labels.csv")
    assert "“february” was taken as the table “orders”" in said
    assert pd.read_csv("new.csv")["cluster"].equals(labels["cluster"])
    assert fitted("lines.csv", "--like", "model.json", *tables)[0]["cluster"].equals(labels["cluster"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--join", "nowhere.csv"], "neither a file nor"),
        (["--join", "customers.csv"], "Name the keys with --on"),
        (["--join", "customers.csv", "--on", "OrderID=id"], "No “OrderID”, such as “7000”"),
        (["--join", "orders.csv", "--on", "Nothing=OrderID"], "no column “Nothing”"),
        (["--join", "orders.csv", "--on", "ProductID"], "that has “ProductID”"),
        (["--join", "orders.csv", "--labels", "orders.csv"], "overwrite"),
        (["--on", "OrderID"], "needs --join"),
    ],
)
def test_bad_flags_are_refused_by_name(flags, cause):
    assert cause in refusal("fit", "lines.csv", *flags)
