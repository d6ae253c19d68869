"""A download gives back the cells that came in."""

import datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support.calls import run


def downloaded(path):
    run("fit", path, "--columns", "n", "--clusters", 2, "--labels", path.with_name("out.xlsx"))
    return [list(cells) for cells in openpyxl.load_workbook(path.with_name("out.xlsx")).active.iter_cols(min_row=2)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["+4915100000000", "+4915100000001"], None),
        (["008.45", "123.45"], None),
        (["2E2", "3E1"], None),
        (["1.10", "1.9"], None),
        (["1900-01-01", "2020-01-02"], ["1900-01-01", datetime.datetime(2020, 1, 2)]),
        (["1.50", "12.25"], [1.5, 12.25]),
        (["1.0", "2.5e-05"], [1, 0.000025]),
        (["1,200", "+3"], None),
        (["-1,200.5", "+3"], [-1200.5, 3]),
    ],
)
def test_text_becomes_a_number_only_if_it_loses_nothing(tmp_path, cells, expected):
    pd.DataFrame({"x": cells, "n": [1, 2]}).to_csv(tmp_path / "in.csv", index=False)
    assert [cell.value for cell in downloaded(tmp_path / "in.csv")[0]] == (expected or cells)


def test_a_workbook_keeps_its_types(tmp_path):
    rows = [
        [True, "123", 0.125, datetime.time(9, 30), datetime.datetime(2020, 1, 2, 3, 4), 1e-7, 1],
        [False, "456", 0.07, datetime.time(18, 0), datetime.datetime(2021, 5, 6), 1.125, 2],
    ]
    book = openpyxl.Workbook()
    for row in (["member", "code", "share", "opens", "seen", "rate", "n"], *rows):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = "0%"
    book.save(tmp_path / "in.xlsx")
    columns = downloaded(tmp_path / "in.xlsx")[:-1]
    assert [[(type(c.value), c.value) for c in row] for row in zip(*columns, strict=True)] == [
        [(type(cell), cell) for cell in row] for row in rows
    ]
    assert columns[2][0].number_format.endswith("%")


def test_parquet_keeps_its_types(tmp_path):
    table = pa.table(
        {
            "size": pd.Categorical(["S", "L"], ["S", "M", "L"], ordered=True),
            "member": [True, False],
            "code": ["123", "456"],
            "price": [Decimal("1.637"), Decimal("2.500")],
            "n": [1, 2],
        }
    )
    pq.write_table(table, tmp_path / "in.parquet")
    run("fit", tmp_path / "in.parquet", "--columns", "n", "--labels", tmp_path / "out.parquet")
    assert (
        pq.read_table(tmp_path / "out.parquet").drop_columns("cluster").equals(pq.read_table(tmp_path / "in.parquet"))
    )
    assert [cells[0].value for cells in downloaded(tmp_path / "in.parquet")[:4]] == ["S", True, "123", 1.637]
