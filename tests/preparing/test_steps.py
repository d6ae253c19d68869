"""Every step, in every engine and as SQL, gives what a plain loop over the rows gives."""

import sqlite3
from contextlib import closing
from functools import partial

import duckdb
import narwhals.stable.v2 as nw
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import assume, given, settings

from cubt_core import DataError, roll_up
from cubt_core.applying.frames import prepared
from cubt_core.preparing.files import prepared_pieces
from cubt_core.preparing.other_tables import OtherTable
from cubt_core.preparing.steps import buckets
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from tests.support.step_oracle import cases, check, query

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the logs have rows without a customer
DATABASE = duckdb.connect()
DATABASE.execute("SET TimeZone = 'America/New_York'")
FRAMES = {
    "pandas": lambda table: table.to_pandas().set_axis(range(100, 100 + len(table))),
    "arrow": lambda table: table,
    "polars": pl.from_arrow,
    "lazy polars": lambda table: pl.from_arrow(table).lazy(),
    "duckdb": DATABASE.from_arrow,
}


def rows_of(frame):
    return nw.from_native(frame).lazy().collect(backend="pyarrow").to_native().to_pylist()


@pytest.mark.parametrize("library", FRAMES)
@settings(max_examples=40)
@given(case=cases())
def test_in_every_kind_of_frame(library, case):
    preparation, table, others, expected = case
    assume(expected)
    frame = FRAMES[library](table)
    result = prepared(preparation, frame, {name: FRAMES[library](other) for name, other in others.items()})
    assert type(result) is type(frame)
    check(preparation, rows_of(result), expected)


@settings(max_examples=30)
@given(case=cases())
def test_in_a_file_that_comes_in_pieces(case):
    preparation, table, others, expected = case
    assume(expected)
    as_text = pa.table(
        {
            name: cells if name in ("who", "line", "shop") else cells.cast(pa.string())
            for name, cells in zip(table.column_names, table.columns, strict=True)
        }
    )
    pieces = [RawTable(as_text.slice(start, 7), Reading()) for start in range(0, len(table), 7)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(buckets, "_MAX_ROWS", 10)  # so that the orders go to temporary files
        patch.setattr(buckets, "_N_BUCKETS", 5)
        tables = {name: OtherTable(name, partial(RawTable, other, Reading())) for name, other in others.items()}
        prepared_rows = prepared_pieces(preparation, lambda: pieces, [], tables)
        found = [row for piece in prepared_rows for row in piece.cells.to_pylist()]
    check(preparation, found, expected)


@settings(max_examples=60)
@given(case=cases())
def test_as_sql_in_duckdb_and_sqlite(case):
    preparation, table, others, expected = case
    tables = {"your_table": table, **others}
    for name, table in tables.items():
        DATABASE.register(name, table)
    check(preparation, rows_of(DATABASE.sql(query(preparation, "duckdb"))), expected)

    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        for name, table in tables.items():
            database.execute(f"CREATE TABLE `{name}` ({', '.join(f'`{name}`' for name in table.column_names)})")
            rows = [
                [str(cell) if hasattr(cell, "year") else cell for cell in row.values()] for row in table.to_pylist()
            ]
            database.executemany(f"INSERT INTO `{name}` VALUES ({', '.join('?' * table.num_columns)})", rows)
        check(preparation, database.execute(query(preparation, "sqlite")).fetchall(), expected)


LOG = pa.table(
    {
        "who": ["A", "B", "A", "A", None, " "],
        "day": ["2024-02-28", "2024-03-01 23:59", "2024-03-02", "2024-03-02", "2024-03-09", "2024-03-01"],
        "invoice": [1, 2, 3, 3, 4, 5],
        "qty": [2, 1, 3, -1, 1, 1],
        "price": ["0.1", "5", "0.1", "0.1", "9", "n/a"],
        "kind": ["tea", "tea", "coffee", "tea", "tea", "tea"],
    }
)


@pytest.mark.parametrize("library", FRAMES)
def test_roll_up_gives_its_documented_columns(library):
    frame = FRAMES[library](LOG)
    result = roll_up(frame, by="who", date="day", amount=["qty", "price"], order="invoice", mix="kind")
    assert sorted([list(row.items()) for row in rows_of(result)])[0] == [
        ("who", "A"),
        ("days_since_last", 7),
        ("days_since_first", 10),
        ("orders", 2),
        ("total", 0.4),
        ("average_order", 0.2),
        ("share_tea", 0.25),
        ("share_coffee", 0.3 / 0.4),
    ]
    assert sorted(tuple(row.values()) for row in rows_of(roll_up(frame, "who"))) == [("A", 3), ("B", 1)]
    later = rows_of(roll_up(frame, "who", date="day", as_of=pd.Timestamp("2024-03-12")))
    assert sorted(row["days_since_last"] for row in later) == [10, 11]


@pytest.mark.parametrize("library", FRAMES)
def test_days_of_times_with_a_zone_are_those_of_utc(library):
    times = pd.to_datetime(["2024-01-01 23:30", "2024-01-05 10:00"]).tz_localize("America/New_York")
    result = roll_up(FRAMES[library](pa.table({"who": [1, 2], "at": times})), "who", date="at")
    assert sorted(row["days_since_last"] for row in rows_of(result)) == [0, 3]


def test_rows_without_a_customer_are_counted_in_a_warning():
    with pytest.warns(UserWarning, match="no “who”: 2 rows"):
        roll_up(LOG, "who")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "nobody"}, "no column “nobody”"),
        ({"by": "who", "date": "kind"}, "“kind”"),
        ({"by": "who", "amount": ["qty", "price", "invoice"]}, "one column, or two"),
        ({"by": "who", "date": "day", "as_of": "soon"}, "as_of must be a date"),
        ({"by": "who", "as_of": "2024-01-01"}, "name the column of dates"),
        ({"by": "who", "amount": "kind"}, "“kind”"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(DataError, match=message):
        roll_up(LOG.to_pandas(), **arguments)


def test_dates_that_an_engine_cannot_read_are_refused_at_once():
    log = pa.table({"who": ["A", "A"], "day": ["11-Feb-17", "15-Mar-17"]})
    assert roll_up(log, "who", "day")["days_since_first"].to_pylist() == [32]
    for library in ("lazy polars", "duckdb"):
        with pytest.raises(DataError, match="Convert it to a date type"):
            roll_up(FRAMES[library](log), "who", "day")
