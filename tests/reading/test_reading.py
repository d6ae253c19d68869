import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import DataError
from cubt_core.notes import Kind
from cubt_core.reading import limits
from tests.support.files import (
    BODY,
    CLEAN,
    HEADER,
    ROWS,
    SAME,
    TEXT,
    TOWNS,
    column,
    column_text,
    doubts,
    notes_on,
    parquet,
    read,
    xlsx,
)


@pytest.mark.parametrize("quirk", SAME)
def test_a_quirk_reads_like_the_clean_file(quirk):
    pd.testing.assert_frame_equal(read(SAME[quirk]).frame, CLEAN)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород"]),
        ("cp1250", ["Łódź", "Białystok", "Wrocław", "Częstochowa", "Dąbrowa Górnicza"]),
        ("cp932", ["東京都の店", "大阪のみせ", "さいたま市", "名古屋市"]),
    ],
)
def test_legacy_code_pages(encoding, words):
    content = ("town,size\n" + "".join(f"{word},{len(word)}\n" for word in words)).encode(encoding)
    assert read(content).frame["town"].tolist() == words
    assert notes_on(content)[0].facts["encoding"] == encoding


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,200.50", "-$3", "($4.25)"], [1200.5, -3, -4.25]),
        (["1 200,5 €", "3,25 €", "1\xa0000 €"], [1200.5, 3.25, 1000]),
        (["12%", "7.5 %", "100%"], [12, 7.5, 100]),
        (["1'200.5", "−3", "4-"], [1200.5, -3, -4]),
        (["1,23,456", "12", "1,000"], [123456, 12, 1000]),
        (["74.9 d", "70.1", ": u", ":"], [74.9, 70.1, np.nan, np.nan]),
        (["5 kg", "6.5 kg", "7 kg"], [5, 6.5, 7]),
        (["1", "NA", "#DIV/0!", "n/a", "?", "2e3"], [1, np.nan, np.nan, np.nan, np.nan, 2000]),
        (["1", "inf", "-Infinity", "2"], [1, np.nan, np.nan, 2]),
        (["900", "800", "700", "1.2k"], [900, 800, 700, 1200]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    np.testing.assert_array_equal(column(*cells).frame["x"], expected)


@pytest.mark.parametrize(
    "cells",
    [["007", "012", "345"], ["12345678901234567891", "12345678901234567892"], ["5 kg", "300 g", "2 kg"]],
)
def test_cells_that_a_number_would_spoil_stay_text(cells):
    assert column(*cells).frame["x"].tolist() == cells


def test_infinities_are_reported():
    note = notes_on(column_text("1", "inf", "-inf", "3"))[0]
    assert (note.columns, note.facts) == (["x"], {"cells": "2 infinite values"})


def test_an_ambiguous_number_is_flagged_and_can_be_settled():
    text = 'a,b\n"1,234",1\n"2,500",2\n'
    assert read(text).frame["a"].tolist() == [1234, 2500]
    assert [(note.columns, note.example) for note in doubts(text)] == [(["a"], ("1,234", "1234"))]
    assert read(text, decimal=",").frame["a"].tolist() == [1.234, 2.5]
    assert not read(text, decimal=",").notes


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%m/%d/%y %I:%M %p",
    ],
)
def test_dates(spelling):
    days = [datetime.datetime(2020, 4, 3), datetime.datetime(2021, 12, 25)]
    table = column(*(day.strftime(spelling) for day in days))
    assert table.frame["x"].tolist() == days
    assert table.roles["x"] == "date"


def test_an_ambiguous_date_is_flagged_and_can_be_settled():
    (doubt,) = doubts(column_text("03/04/2020", "05/06/2020"))
    assert (doubt.columns, doubt.facts["part"]) == (["x"], "month")
    assert column("03/04/2020", "05/06/2020", day_first=True).frame["x"][0].month == 4


@pytest.mark.parametrize(
    ("text", "names", "n_rows"),
    [
        ("1,2\n3,4\n5,6\n", ["column_1", "column_2"], 3),
        ("red,big\nblue,big\nred,small\nblue,small\n", ["column_1", "column_2"], 4),
        ("colour,size\nred,big\nblue,big\nred,small\n", ["colour", "size"], 3),
        ("land,2001,2002\nA,10.5,11.5\nB,12.5,9.5\n", ["land", "2001", "2002"], 2),
        ("0,1,2\n1.5,2.5,3.5\n4.5,5.5,6.5\n", ["0", "1", "2"], 2),
        ("1,2,3,4\n2,2,1,5\n5,4,3,3\n", ["column_1", "column_2", "column_3", "column_4"], 3),
        ('"a","b"\n"x",1,2\n"y",3,4\n', ["column_1", "a", "b"], 2),
        ("depth\n1,5\n2,25\n3\n", ["depth"], 3),
        ("firm,staff\nAcme,5\nBolt,7\nCore,9\nTotal Energies,4\n", ["firm", "staff"], 4),
        ("land,a,b\nAlbania,1,2\nBelize,3,4\nChad,5,6\nNew Zealand,,\n", ["land", "a", "b"], 4),
    ],
)
def test_where_the_table_starts_and_ends(text, names, n_rows):
    frame = read(text).frame
    assert (list(frame), len(frame)) == (names, n_rows)


def test_keywords_override_guesses():
    assert len(read(TEXT, header_row=0).frame) == 6
    assert read(TEXT, header_row=2, last_row=4).frame.shape == (2, 3)
    assert read(TEXT, separator=";").frame.shape == (5, 1)
    assert read(TEXT, encoding="cp1252").frame["name"][0] == "ZoÃ«"
    assert list(read(xlsx(a=[list(CLEAN), *ROWS], b=[["q"], [1], [2]]), sheet="b").frame) == ["q"]


def test_roles():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "row": range(1, 61),
            "Fresh": rng.permutation(9000)[:60],
            "Number of children": rng.integers(0, 4, 60),
            "customerId": rng.integers(1, 9, 60),
            "email": [f"p{i}@example.org" for i in range(60)],
            "remarks": ["came back twice in a week", "asked for a refund"] * 30,
            "member": ["TRUE", "false"] * 30,
            "rate": [0.3, 0.1 + 0.2] * 30,
        }
    )
    expected = ["identifier", "number", "number", "identifier", "identifier", "text", "category", "constant"]
    assert list(read(frame.to_csv(index=False)).roles.values()) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n\n", "no data rows"),
        (HEADER, "no data rows"),
        (TEXT + 'Fay,"1', "never closes"),
        (TEXT + "Fay,1", "cut short"),
        (TEXT + "Fay,1,2,3\n" + BODY, "Row 7 has more cells"),
        (SAME["xlsx"][:900], "cut short"),
        (SAME["xls"][:900], "cut short"),
        (SAME["parquet"][:-20], "cut short"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html><p>a,b", "web page"),
        (bytes(range(256)) * 9, "binary"),
        ("a," * 6000 + "\n", "limit is 5,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


def test_small_files_that_unpack_to_huge_ones_are_refused(monkeypatch):
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, dtype="int32"), ["x" * 100_000])
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(far_cell := io.BytesIO())
    for content in (parquet(pa.table({"a": repeated}), store_schema=False), far_cell.getvalue()):
        with pytest.raises(DataError, match="unpacks to more"):
            read(content)
    with zipfile.ZipFile(padded := io.BytesIO(SAME["xlsx"]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("pad", b" " * 2**21)
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 1)
    with pytest.raises(DataError, match="unpacks to more"):
        read(padded.getvalue())


@pytest.mark.parametrize("form", ["crlf", "xlsx", "parquet"])
def test_the_row_limit(monkeypatch, form):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    with pytest.raises(DataError, match="more rows than the limit of 3"):
        read(SAME[form])


words = st.text('abcxyzé ,;|"\n', min_size=0, max_size=6).map(lambda middle: f"w{middle}w")


@settings(max_examples=120)
@given(
    rows=st.lists(st.tuples(words, st.integers(-(10**8), 10**8), st.integers(-999, 10**6)), min_size=2, max_size=12),
    separator=st.sampled_from(",;\t|"),
    decimal_comma=st.booleans(),
    grouped=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.booleans(),
)
def test_random_tables_in_random_dialects(rows, separator, decimal_comma, grouped, encoding, newline, quoting, title):
    marks = str.maketrans(",.", ".,") if decimal_comma else {}
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting)
    writer.writerows([["A title"], []] * title + [["label", "amount", "size"]])
    for word, cents, size in rows:
        writer.writerow([word, format(cents / 100, ",.2f" if grouped else ".2f").translate(marks), size])
    frame = read(text.getvalue().encode(encoding)).frame
    assert frame.to_numpy().tolist() == [[word, cents / 100, size] for word, cents, size in rows]


pieces = st.sampled_from(
    [
        *',;\t|"\n\r .-%$:#\0',
        "\n",
        "\n",
        ",",
        "1",
        "23",
        "a",
        "NA",
        "é",
        "Total",
        "1e999",
        "1/2/2020",
        "sep=",
        "٣",
        "true",
    ]
)


@settings(max_examples=500)
@given(
    st.binary(max_size=200)
    | st.lists(pieces, max_size=60).map(lambda parts: "".join(parts).encode())
    | st.tuples(
        st.sampled_from([SAME["parquet"], SAME["utf-16"], SAME["title"].encode(), CLEAN.to_json().encode()]),
        st.integers(0, 3000),
        st.binary(max_size=4),
    ).map(lambda edit: edit[0][: edit[1]] + edit[2] + edit[0][edit[1] + len(edit[2]) :])
)
def test_any_bytes_give_a_table_or_a_data_error(content):
    try:
        table = read(content)
    except DataError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert len(table.frame) and list(table.roles) == list(table.frame)


@pytest.mark.parametrize(
    ("text", "names", "n_rows"),
    [
        ("grade,x\n" + "Poor,1\n" * 9 + "Average,2\n" * 3, ["grade", "x"], 12),
        ("sex,x\n" + "Male,1\n" * 9 + "Total,2\n" * 3, ["sex", "x"], 12),
        (f"town,a,b\n{TOWNS}Mean,11.92,9\nMax,14,14.5\n", ["town", "a", "b"], 12),
        (f"town,a,b\n{TOWNS}Everywhere,143,108\n", ["town", "a", "b"], 12),
        (f"town,a,b\n{TOWNS}Max,3,4\n", ["town", "a", "b"], 13),
        (f"town,a,b\n{TOWNS}\nSource: ONS, 2020, table 3, revised\n", ["town", "a", "b"], 12),
        (f"town,a,b\n{TOWNS}United Arab Emirates,,\n", ["town", "a", "b"], 13),
        (f"town,a,b\nZed,TBD,TBD\n{TOWNS}", ["town", "a", "b"], 13),
        (f"town,a,b\nZed,<0.5,<0.5\n{TOWNS}", ["town", "a", "b"], 13),
        (f"town,a,b\n----,---,---\n{TOWNS}", ["town", "a", "b"], 12),
        (f"town,a,b\nname,degC,kPa\n{TOWNS}", ["town", "a", "b"], 12),
        (f"town,2019,Total\n{TOWNS}", ["town", "2019", "Total"], 12),
        (f"town,0h,6h\n{TOWNS}", ["town", "0h", "6h"], 12),
        (f"town,25%,50%\n{TOWNS}", ["town", "25%", "50%"], 12),
        ("id,400,450,500\na,0.1,0.2,0.3\nb,0.4,0.1,0.2\n", ["id", "400", "450", "500"], 2),
        (f"town,a,b\n,-,-\n{TOWNS}", ["town", "a", "b"], 12),
        (f"town,a,b\nChad,-,-\n{TOWNS}", ["town", "a", "b"], 13),
        (",Values\nsite,depth\nP1,3\nP2,5\nP3,4\n", ["site", "depth"], 3),
        ("# x y\n1.5 2.5\n3.5 4.5\n", ["x", "y"], 2),
        ("pet,size\r\r\ncat,big\r\r\ndog,big\r\r\ncat,small\r\r\n", ["pet", "size"], 3),
        ('who\tn\n"Weird Al\t1\nBo\t2\n"Big" Joe\t3\nCy\t4\n', ["who", "n"], 4),
    ],
)
def test_rows_that_look_like_something_else(text, names, n_rows):
    test_where_the_table_starts_and_ends(text, names, n_rows)


def test_one_spare_cell_never_shifts_the_columns():
    with pytest.raises(DataError, match="Row 3 has more cells"):
        read("a,b\n1,2,\n3,4,check\n5,6,\n")


def test_cells_keep_their_meaning_beside_odd_ones():
    workbook = read(xlsx(data=[["typed", "native"], ["1,5", 1.125], ["2,25", 2], ["3,5", 3.125]])).frame
    assert workbook.to_numpy().tolist() == [[1.5, 1.125], [2.25, 2], [3.5, 3.125]]
    assert column("02100", "02101", "02102", "K1A 0B1").frame["x"][0] == "02100"
    assert column("$ 5.50", "$ -", "$   12.00").frame["x"].tolist() == [5.5, 0, 12]
    assert column("+", "-", "+", "-").frame["x"].tolist() == ["+", "-", "+", "-"]
    mixed = [*"123456", *["low"] * 4]
    note = notes_on(column_text(*mixed))[0]
    assert (column(*mixed).frame["x"].tolist(), note.kind, note.columns) == (mixed, Kind.CELLS, ["x"])
    assert read(parquet(pa.table({"code": ["a  ", "b  "]}))).frame["code"].tolist() == ["a  ", "b  "]


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("Has Phone", [0, 1] * 6, "number"),
        ("Units per SKU", range(5, 29, 2), "number"),
        ("Account", range(100_001, 100_013), "identifier"),
        ("date", range(20200110, 20200134, 2), "date"),
    ],
)
def test_a_name_alone_does_not_settle_a_role(name, cells, role):
    assert read(pd.DataFrame({name: cells, "other": [1.5, 2.5, 9] * 4}).to_csv(index=False)).roles[name] == role
