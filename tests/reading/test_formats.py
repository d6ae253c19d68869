"""Packed files, JSON, and the files of statistics programs."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import xlwt

from cubt_core import DataError, read_table
from cubt_core.reading import limits
from tests.support.files import CLEAN, SAME, TEXT, notes_on, parquet, read
from tests.support.paths import CASES

ARFF = "% A comment\n@RELATION r\n@attribute name string\n@attribute spend real\n@attribute 'visits' integer\n@data\n"


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return buffer.getvalue()


@pytest.mark.parametrize("ending", ["zip", "csv.gz", "json", "arff", "dta"])
def test_the_small_cases(ending):
    expected = pd.read_csv(CASES / "small.csv.gz")
    pd.testing.assert_frame_equal(read_table(CASES / f"small.{ending}").frame, expected)


FORMS = {
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zipped workbook": zipped(a_xlsx=SAME["xlsx"], readme_pdf=b"%PDF-"),
    **{orient: CLEAN.to_json(orient=orient) for orient in ("records", "columns", "index", "split")},
    "lines": CLEAN.to_json(orient="records", lines=True),
    "lists": json.dumps(CLEAN.to_dict("list"), indent=1).encode("utf-16"),
    "rows": json.dumps([list(CLEAN), *CLEAN.to_numpy().tolist()]),
    "wrapped": json.dumps({"count": 5, "results": CLEAN.to_dict("records")}),
    "arff": ARFF + CLEAN.to_csv(index=False, header=False, quoting=2, quotechar="'"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_format_reads_like_the_clean_file(form):
    pd.testing.assert_frame_equal(read(FORMS[form]).frame, CLEAN)


def test_a_zip_of_several_tables():
    content = zipped(notes_csv="a,b\n1,2\n", data_csv=TEXT, README_txt="Words. " * 99)
    facts = notes_on(content)[0].facts
    assert (facts["count"], facts["name"].texts, list(read(content).frame)) == (3, ["data.csv"], list(CLEAN))
    assert list(read(content, sheet="notes.csv").frame) == ["a", "b"]


def blank(cell):
    return "" if pd.isna(cell) else cell


def test_uneven_json_loses_nothing():
    frame = read('{"a": 1, "home": {"town": "Bay"}, "tags": ["x"]}\n{"a": "2", "late": 2.5}').frame
    assert frame.astype(object).map(blank).to_dict("list") == {
        "a": [1, 2],
        "home.town": ["Bay", ""],
        "tags": ['["x"]', ""],
        "late": ["", 2.5],
    }


def test_arff_with_levels_dates_and_sparse_rows():
    head = "@relation r\n@attribute side {a,'b c'}\n@attribute day date 'yyyy-MM-dd'\n@attribute n numeric\n@data\n"
    frame = read(head + "'b c',2020-01-02,?\n{1 2021-03-04, 2 5}\n").frame
    assert frame.fillna({"n": -1}).to_numpy().tolist() == [
        ["b c", pd.Timestamp("2020-01-02"), -1],
        ["a", pd.Timestamp("2021-03-04"), 5],
    ]


@pytest.mark.parametrize("program", ["dta", "sav"])
def test_value_labels(program, tmp_path):
    frame = pd.DataFrame({"side": [1, 2, 2, None] * 3, "rank": [3, 1, 2, 2] * 3, "age": [30, 41, 99, 52] * 3})
    labels = {"side": {1: "North", 2: "South"}, "rank": {1: "Cub", 2: "Scout", 3: "Chief"}, "age": {99: "Refused"}}
    measure = {"variable_measure": {"rank": "ordinal"}} if program == "sav" else {}
    getattr(pyreadstat, f"write_{program}")(frame, tmp_path / "t", variable_value_labels=labels, **measure)
    table = read_table(tmp_path / "t")
    assert table.frame[:4].astype(object).map(blank).to_numpy().T.tolist() == [
        ["North", "South", "South", ""],
        ["Chief", "Cub", "Scout", "Scout"],
        [30, 41, "", 52],
    ]
    assert "Values that the file marks or labels as no answer were read as missing: “age”." in table.notes
    assert program == "dta" or table.frame["rank"].cat.categories.tolist() == ["Cub", "Scout", "Chief"]
    with pytest.raises(DataError, match="damaged or cut short"):
        read((tmp_path / "t").read_bytes()[:300])


def test_an_ordered_dictionary_keeps_its_order():
    sizes = pd.Categorical(["10", "2", "2", "33"], ["33", "2", "10"], ordered=True)
    frame = read(parquet(pa.table({"size": sizes}))).frame
    assert (frame["size"].tolist(), frame["size"].dtype) == (sizes.tolist(), sizes.dtype)


def test_a_workbook_reads_as_it_shows():
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    sheet = old.add_sheet("s")
    for across, name in enumerate(["zone", "share", "decorated"]):
        new.active.cell(1, across + 1, name)
        sheet.write(0, across, name)
    for down, share in enumerate([0.07, 0.01125, 1, 0.29], start=1):
        for across, form in ((1, "0.0%"), (2, '0"%"')):
            new.active.cell(down + 1, across + 1, share).number_format = form
            sheet.write(down, across, share, xlwt.easyxf(num_format_str=form))
    for down, zone in ((1, "North"), (3, "South")):
        new.active.cell(down + 1, 1, zone)
        new.active.merge_cells(f"A{down + 1}:A{down + 2}")
        sheet.write_merge(down, down + 1, 0, 0, zone)
    for book in (new, old):
        book.save(buffer := io.BytesIO())
        table = read(buffer.getvalue())
        assert table.frame.to_numpy().T.tolist() == [
            ["North", "North", "South", "South"],
            [7, 1.125, 100, 29],
            [0.07, 0.01125, 1, 0.29],
        ]
        assert table.notes[0] == "Filled down 2 merged cells."


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (FORMS["gzip"][:-9], "cut short"),
        (zipped(a_csv=TEXT)[:60], "cut short"),
        (zipped(a_png=b"1", b_png=b"2"), "holds no table"),
        (gzip.compress(FORMS["gzip"]), "twice-packed"),
        (FORMS["records"][:-9], "cut short"),
        ("[[1, 2], [3]]", "holds no table"),
        ("[" * 100_000, "holds no table"),
        ('{"format": "cubt-model"}', "a CUBT model"),
        ('[{"a\\ud800": 1}]', "lone surrogate"),
        (ARFF + "'Al',1\n", "ARFF file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(DataError, match=cause):
        read(content)


def test_unpacking_stays_within_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_MB", 1)
    for content in (gzip.compress(b"1\n" * 2**20), zipped(a_csv=b"1\n" * 2**20)):
        with pytest.raises(DataError, match="unpacks to more than the limit of 1 MB"):
            read(content)


@pytest.mark.parametrize(
    ("start", "unit", "end", "cause"),
    [
        ("", "x", "", "limit of 16 MB"),
        ('"', "x" * 99 + "\n", '"', "limit of 16 MB"),
        ('"', "x" * 99 + "\n", "", "never"),
    ],
    ids=["bare", "quoted", "unclosed"],
)
def test_a_huge_cell_is_told_from_an_unclosed_quote(start, unit, end, cause):
    with pytest.raises(DataError, match=cause):
        read(f"a,b\n1,2\n3,{start}{unit * (17 * 2**20 // len(unit))}{end}\n5,6\n")
