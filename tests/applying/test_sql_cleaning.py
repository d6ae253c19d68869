"""The SQL reads a column as the fitted file spelt it, or stops with an error. It never guesses."""

import sqlite3
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from cubt_core import CUBT, read_table
from tests.support.agreement import by_duckdb, by_sqlite
from tests.support.calls import run
from tests.support.paths import CASES
from tests.support.saved import SPELT_COLUMNS, fitted_on_cells

NUMBERS = [name for name in SPELT_COLUMNS if name not in ("yyyymmdd", "unix")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("cells", SPELT_COLUMNS.values(), ids=SPELT_COLUMNS)
def test_the_cells_are_cleaned_as_text_and_as_duckdb_loads_them(cells):
    model = fitted_on_cells(cells)
    labels = model.labels_.tolist()
    assert len(set(labels)) == 3
    assert by_duckdb(model, pa.table({"x": cells})) == by_sqlite(model, {"x": cells}, "TEXT") == labels
    pd.DataFrame({"x": cells, "row": "r"}).to_csv("table.csv", index=False)
    assert by_duckdb(model, duckdb.read_csv("table.csv").to_arrow_table()) == labels


@pytest.mark.parametrize("name", SPELT_COLUMNS)
def test_a_column_that_was_cleaned_already_is_taken_as_it_is(name):
    model = fitted_on_cells(SPELT_COLUMNS[name])
    pd.DataFrame({"x": SPELT_COLUMNS[name], "row": "r"}).to_csv("table.csv", index=False)
    clean = pa.table({"x": pa.array(read_table("table.csv").frame["x"], from_pandas=True)})
    assert by_duckdb(model, clean) == by_sqlite(model, clean.to_pydict()) == model.labels_.tolist()


@pytest.mark.parametrize("name", NUMBERS)
def test_lazy_frames_are_cleaned_alike(name):
    model = fitted_on_cells(SPELT_COLUMNS[name])
    table = pa.table({"x": SPELT_COLUMNS[name]})
    assert model.label(pl.from_arrow(table).lazy()).collect()["cluster"].to_list() == model.labels_.tolist()
    assert model.label(duckdb.from_arrow(table)).df()["cluster"].tolist() == model.labels_.tolist()


@pytest.mark.parametrize("cell", ["12 lb", "£40", "1,5", "1.234,50", "3-4", "12:30"])
def test_any_other_cell_stops_the_query(cell):
    model = fitted_on_cells(SPELT_COLUMNS["dollars"])
    with pytest.raises(duckdb.ConversionException):
        by_duckdb(model, pa.table({"x": [cell]}))
    with pytest.raises(sqlite3.OperationalError, match="“x” holds no number"):
        by_sqlite(model, {"x": [cell]}, "TEXT")
    with pytest.raises(pl.exceptions.InvalidOperationError):
        model.label(pl.LazyFrame({"x": [cell]})).collect()


def test_thousands_that_duckdb_has_loaded_as_fractions_are_refused():
    pd.DataFrame({"x": ["1.200", "850", "4.302", "12"] * 3, "y": "0,5"}).to_csv("table.csv", sep=";", index=False)
    model = CUBT(2).fit(read_table("table.csv").frame[["x"]])
    with pytest.raises(duckdb.Error, match="Load “x” as text"):
        duckdb.read_csv("table.csv").select(model.to_sql()).fetchall()
    labels = duckdb.read_csv("table.csv", all_varchar=True).select(model.to_sql()).fetchall()
    assert [label for (label,) in labels] == model.labels_.tolist()


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%y %H:%M", "%d.%m.%Y", "%d-%b-%y", "%d %b %Y", "%Y/%m/%d"])
def test_dates_are_read_by_duckdb_and_refused_by_sqlite(spelling):
    cells = pd.date_range("2021-01-01", periods=30, freq="11D").strftime(spelling).tolist()
    model = fitted_on_cells(cells)
    assert by_duckdb(model, pa.table({"x": cells})) == model.labels_.tolist()
    with pytest.raises(sqlite3.OperationalError, match="Convert “x” to dates"):
        by_sqlite(model, {"x": cells}, "TEXT")


def test_an_offset_after_a_space_is_read_by_duckdb_and_refused_by_sqlite():
    cells = [f"2024-03-01 {hour:02}:30:00 {zone}" for hour in range(12) for zone in ("-0800", "+0100")]
    model = fitted_on_cells(cells)
    assert by_duckdb(model, pa.table({"x": cells})) == model.labels_.tolist()
    with pytest.raises(sqlite3.OperationalError, match="Convert “x” to dates"):
        by_sqlite(model, {"x": cells}, "TEXT")


def test_a_log_with_day_numbers_and_padded_identifiers_runs_as_duckdb_loads_it():
    for name, n_customers in (("serial_dates.csv", 45), ("padded_ids.csv", 60)):
        run("fit", CASES / name, "--per", "customer", "--sql", "query.sql", "--labels", "labels.csv")
        fitted = pd.read_csv("labels.csv", float_precision="round_trip")
        duckdb.read_csv(str(CASES / name)).create_view("your_table")
        found = duckdb.sql(Path("query.sql").read_text(encoding="utf-8")).df().sort_values("customer")
        assert len(fitted) == n_customers
        assert found.to_numpy().tolist() == fitted[list(found)].to_numpy().tolist()
        duckdb.sql("DROP VIEW your_table")
