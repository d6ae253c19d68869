import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings

from cubt_core import CUBT
from tests.support.agreement import as_arrow, fitted
from tests.support.browser import free_port
from tests.support.calls import run
from tests.support.paths import CASES
from tests.support.saved import (
    SPELT_COLUMNS,
    TYPED,
    as_imported,
    as_loaded,
    check_text_cells,
    fit_and_save,
    fitted_on_cells,
    styles,
    tables,
    typed,
)
from tests.support.step_oracle import cases, check, query

pytestmark = pytest.mark.engines


@pytest.fixture(scope="module")
def database():
    import psycopg

    found = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    assert found, "PostgreSQL's server is not installed"
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def control(*arguments):
            subprocess.run([found, "-D", f"{folder}/data", "-s", *arguments], check=True, user=user, cwd=folder)

        port = free_port()
        control("initdb", "-o", "--auth=trust --username=tester --encoding=UTF8 --locale=C")
        control("start", "-w", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            with psycopg.connect(
                host="127.0.0.1", port=port, user="tester", dbname="postgres", autocommit=True
            ) as link:
                link.execute("SET TimeZone = 'America/New_York'")
                yield link
        finally:
            control("stop", "-m", "immediate")


def column_type(kind):
    if pa.types.is_timestamp(kind):
        return "timestamptz" if kind.tz else "timestamp"
    names = {pa.float64(): "double precision", pa.int64(): "bigint", pa.bool_(): "boolean", pa.date32(): "date"}
    return names.get(kind, "text")


def load(database, table, name="t"):
    columns = ", ".join(
        '"{}" {}'.format(field.name.replace('"', '""'), column_type(field.type)) for field in table.schema
    )
    database.execute(f'DROP TABLE IF EXISTS "{name}"; CREATE TABLE "{name}" ({columns})')
    with database.cursor().copy(f'COPY "{name}" FROM STDIN') as copy:
        for row in table.to_pylist():
            copy.write_row(list(row.values()))


def by_postgres(database, model, table):
    load(database, table)
    labels = database.execute(f"SELECT {model.to_sql('postgres')} FROM t ORDER BY place").fetchall()
    return [label for (label,) in labels]


@pytest.mark.filterwarnings("ignore::UserWarning")  # the new rows hold unseen levels on purpose
@settings(max_examples=100)
@given(case=fitted())
def test_postgres_agrees_on_every_row(database, case):
    model, _, new = case
    assert by_postgres(database, model, as_arrow(new)) == model.predict(new).tolist()


@settings(max_examples=60)
@given(columns=tables(), style=styles)
def test_rows_of_a_saved_file_keep_their_labels(database, tmp_path, columns, style):
    model, labels = fit_and_save(columns, style, tmp_path)
    assert by_postgres(database, model, typed(as_loaded(columns, style))) == labels
    if style.form not in TYPED:
        as_written = partial(by_postgres, database, model, typed(as_imported(columns, style)))
        check_text_cells(as_written, model, style, labels, database.Error)


@pytest.mark.parametrize("cells", SPELT_COLUMNS.values(), ids=SPELT_COLUMNS)
def test_postgres_cleans_cells(database, cells):
    model = fitted_on_cells(cells)
    assert by_postgres(database, model, pa.table({"x": cells, "place": range(len(cells))})) == model.labels_.tolist()


def test_long_names_of_a_pivot_stay_apart(database, tmp_path):
    path, model = CASES / "long_indicator_names.csv", tmp_path / "model.json"
    run(
        "fit",
        path,
        "--per",
        "Country",
        "--pivot",
        "Indicator",
        "Value",
        "--model",
        model,
        "--labels",
        tmp_path / "l.csv",
    )
    load(database, pa.table(pd.read_csv(path)))
    rows = database.execute(CUBT.load(model).to_sql("postgres").replace("your_table", "t")).fetchall()
    assert sorted(map(list, rows)) == pd.read_csv(tmp_path / "l.csv").to_numpy().tolist()


@settings(max_examples=60)
@given(case=cases())
def test_postgres_prepares_as_a_plain_loop_does(database, case):
    preparation, table, others, expected = case
    for name, rows in {"t": table, **others}.items():
        load(database, rows, name)
    cursor = database.execute(query(preparation, "postgres").replace("your_table", "t"))
    names = [column.name for column in cursor.description]
    check(preparation, [dict(zip(names, row, strict=True)) for row in cursor], expected)
