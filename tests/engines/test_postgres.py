import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings

from tests.browser.driver import free_port
from tests.export.agreement import as_arrow, fitted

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
                yield link
        finally:
            control("stop", "-m", "immediate")


def column_type(kind):
    if pa.types.is_timestamp(kind):
        return "timestamp"
    return {pa.float64(): "double precision", pa.int64(): "bigint", pa.bool_(): "boolean"}.get(kind, "text")


@settings(max_examples=100)
@given(case=fitted())
def test_postgres_agrees_on_every_row(database, case):
    model, _, new = case
    table = as_arrow(new)
    columns = ", ".join(
        '"{}" {}'.format(field.name.replace('"', '""'), column_type(field.type)) for field in table.schema
    )
    database.execute(f"DROP TABLE IF EXISTS t; CREATE TABLE t ({columns})")
    with database.cursor().copy("COPY t FROM STDIN") as copy:
        for row in table.to_pylist():
            copy.write_row(list(row.values()))
    labels = database.execute(f"SELECT {model.to_sql('postgres')} FROM t ORDER BY place").fetchall()
    assert [label for (label,) in labels] == model.predict(new).tolist()
