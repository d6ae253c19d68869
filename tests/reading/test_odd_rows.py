"""Rows that are unlike those around them, and columns whose values say more than their names."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from tests.support.calls import run
from tests.support.paths import CASES


def read(rows, **options):
    return read_table(io.BytesIO(pd.DataFrame(rows).to_csv(index=False, header=False).encode()), **options)


def column(name, cells):
    table = read([[name, "other"], *([cell, position % 7] for position, cell in enumerate(cells))])
    return table.roles[name], table.frame[name]


@st.composite
def tables(draw):
    """A header, and 40 rows of a name, some levels and some figures."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    n_levels, n_figures = draw(st.integers(0, 2)), draw(st.integers(2, 5))
    header = ["shop", *(f"kind{at}" for at in range(n_levels)), *(f"figure{at}" for at in range(n_figures))]
    rows = [
        [f"Shop {at}", *rng.choice(["Hill", "Town"], n_levels), *rng.uniform(1, 99, n_figures).round(1)]
        for at in range(40)
    ]
    return header, rows


def check(table, rows):
    assert table.frame.astype(object).to_numpy().tolist() == rows


@settings(max_examples=40)
@given(tables(), st.integers(1, 3), st.randoms())
def test_further_header_rows_are_no_data(table, n_more, random):
    header, rows = table
    more = []
    for level in range(n_more):
        words = [random.choice(["", "Response", "of which", f"part {chr(97 + at)}"]) for at in range(2, len(header))]
        more.append(["", *words, f"all {chr(97 + level)}"])
    check(read([header, *more, *rows]), rows)


@settings(max_examples=20)
@given(tables(), st.randoms())
def test_a_row_of_descriptions_is_no_data_even_if_some_repeat(table, random):
    header, rows = table
    descriptions = [f"What {name} means" for name in header]
    descriptions[-1] = random.choice(descriptions[-2:])
    found = read([header, descriptions, *rows])
    check(found, rows)
    assert list(found.frame) == header


@settings(max_examples=20)
@given(tables(), st.sampled_from(["pending", "not yet known", "n/a", ""]))
def test_a_first_row_without_figures_is_still_data(table, mark):
    header, rows = table
    first = [mark if name.startswith("figure") else cell for name, cell in zip(header, rows[0], strict=True)]
    assert len(read([header, first, *rows[1:]]).frame) == 40


@settings(max_examples=20)
@given(tables(), st.sets(st.integers(1, 39), min_size=1, max_size=5))
def test_a_repeated_header_is_no_data(table, places):
    header, rows = table
    lines = [header]
    for at, row in enumerate(rows):
        lines += [header, row] if at in places else [row]
    check(read(lines), rows)


@settings(max_examples=40)
@given(tables(), st.sampled_from(["{} Total", "Total {}", "Subtotal", "Summe {}", ""]), st.booleans(), st.booleans())
def test_subtotals_are_left_out(table, label, is_above, has_grand_total):
    header, rows = table

    def total(name, part):
        return [
            name,
            *(round(sum(row[at] for row in part), 1) if "figure" in header[at] else "" for at in range(1, len(header))),
        ]

    lines = [header]
    for region, part in (("North", rows[:9]), ("South", rows[9:25]), ("East", rows[25:])):
        subtotal = total(label.format(region), part)
        lines += [subtotal, *part] if is_above else [*part, subtotal]
    if has_grand_total:
        lines.append(total("Grand Total", rows))
    check(read(lines), rows)


def test_a_company_called_total_stays():
    rows = [
        [name, 10 + at * 7 % 13, 3 + at]
        for at, name in enumerate(["Shell", "BP", "Total", "Eni", "Total Energies", "OMV", "MOL"])
    ]
    check(read([["firm", "sales", "staff"], *rows]), rows)


@pytest.mark.parametrize(
    ("name", "n_rows"),
    [
        ("monkey_simple", 40),
        ("merged_header_rows", 40),
        ("description_row_repeats", 120),
        ("repeated_header", 120),
        ("subtotals", 60),
    ],
)
def test_the_cases_have_only_their_data_rows(name, n_rows):
    frame = read_table(CASES / f"{name}.csv").frame
    assert len(frame) == n_rows and frame.notna().all(axis=None)


def test_a_model_that_knows_only_the_first_header_row_still_labels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = str(CASES / "merged_header_rows.csv")
    run(
        "fit",
        path,
        "--header-row",
        "1",
        "--columns",
        "Tickets",
        "column_4",
        "--model",
        "old.json",
        "--labels",
        "old.csv",
    )
    content = json.loads(Path("old.json").read_text())
    del content["recipe"]["reading"]["header_row"]  # release 0.2 read the file so by itself
    Path("old.json").write_text(json.dumps(content))
    expected = pd.read_csv("old.csv")["cluster"][2:].tolist()
    run("predict", "old.json", path, "--labels", "new.csv")
    assert (
        pd.read_csv("new.csv")["cluster"].tolist()
        == CUBT.load("old.json").predict(read_table(path).frame).tolist()
        == expected
    )


@pytest.mark.parametrize("ending", ["xlsx", "xls"])
def test_hidden_rows_are_told_and_can_be_left_out(ending):
    file = io.BytesIO()
    book = xlsxwriter.Workbook(file) if ending == "xlsx" else xlwt.Workbook()
    sheet = book.add_worksheet() if ending == "xlsx" else book.add_sheet("Sheet")
    for row, cells in enumerate([("id", "n"), *((at, at % 4) for at in range(1, 31))]):
        sheet.write(row, 0, cells[0])
        sheet.write(row, 1, cells[1])
        if row % 3 == 1 and ending == "xlsx":
            sheet.set_row(row, None, None, {"hidden": True})
        elif row % 3 == 1:
            sheet.row(row).hidden = True
    book.close() if ending == "xlsx" else book.save(file)
    assert len(read_table(file).frame) == 30 and "10 hidden rows" in read_table(file).notes[0]
    assert read_table(file, skip_hidden=True).frame["id"].tolist() == [at for at in range(1, 31) if at % 3 != 1]
    assert len(read_table(CASES / "hidden_rows.xlsx", skip_hidden=True).frame) == 80


def test_rows_without_any_answer_are_told():
    path = CASES / "blank_respondents.csv"
    assert "Kept 20 rows with no answer at all." in read_table(path).notes
    assert any(
        "No answer at all in the clustered columns: 20 rows" in note
        for note in CUBT().fit(read_table(path).features).notes_
    )


@pytest.mark.parametrize("name", ["finish", "result", "Zeit", "net"])
@pytest.mark.parametrize(
    ("pattern", "most"), [("{h:02}:{m:02}:{s:02}", 21_000), ("{h}:{m:02}:{s:02}", 21_000), ("{m:02}:{s:02}", 400)]
)
def test_durations_that_all_differ(name, pattern, most):
    seconds = np.linspace(most // 3, most, 60).astype(int).tolist()
    role, cells = column(name, [pattern.format(h=each // 3600, m=each // 60 % 60, s=each % 60) for each in seconds])
    assert role == "number" and cells.tolist() == seconds
    assert read_table(CASES / "durations_hms.csv").frame["finish"].sum() == 863_970


MOMENTS = pd.Series(pd.date_range("2023-11-05 10:20:30", periods=60, freq="61h"))
UNIX = (MOMENTS - pd.Timestamp(0)).dt.total_seconds().astype(int)


@pytest.mark.parametrize("name", ["created_at", "last purchase", "x"])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (UNIX, MOMENTS),
        (UNIX * 1_000, MOMENTS),
        (UNIX.astype(float), MOMENTS),
        (MOMENTS.dt.strftime("%Y%m%d"), MOMENTS.dt.normalize()),
        (MOMENTS.dt.strftime("%Y%m%d%H%M%S"), MOMENTS),
        (MOMENTS.dt.strftime("%Y/%m/%d %I:%M:%S %p GMT+8"), MOMENTS - pd.Timedelta(hours=8)),
        (MOMENTS.dt.strftime("%m/%d/%Y %I:%M:%S %p GMT-3:30"), MOMENTS + pd.Timedelta(hours=3.5)),
        (MOMENTS.dt.strftime("%Y/%m/%d %H:%M:%S EST"), MOMENTS + pd.Timedelta(hours=5)),
    ],
)
def test_dates_as_numbers_and_with_named_zones(name, cells, expected):
    role, found = column(name, [str(cell) for cell in cells])
    assert role == "date" and found.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("name", "cells"),
    [("student", range(20240101, 20240131)), ("revenue", UNIX), ("paid", range(10**7, 10**8, 10**6 + 7))],
)
def test_other_long_numbers_are_no_dates(name, cells):
    assert column(name, list(cells))[0] != "date"


@pytest.mark.parametrize("name", ["epoch", "yyyymmdd"])
def test_a_model_of_numbered_dates_takes_them_in_either_form(name):
    plain, table = pd.read_csv(CASES / f"{name}.csv"), read_table(CASES / f"{name}.csv")
    dates = [name for name, role in table.roles.items() if role == "date"]
    for fitted, other in ((plain, table.frame), (table.frame, plain)):
        model = CUBT(3).fit(fitted[dates])
        assert model.predict(other).tolist() == model.labels_.tolist()


@pytest.mark.parametrize("placeholder", ["9999-12-31", "2999-01-01", "1900-01-01"])
def test_a_placeholder_date_gets_a_cut_by_the_real_ones(placeholder):
    _, cells = column("ends", [*MOMENTS.dt.strftime("%Y-%m-%d"), *[placeholder] * 30])
    assert CUBT().fit(cells.to_frame()).rules()["rule"].str.findall(r"\d{4}").explode().isin(["2023", "2024"]).all()
    assert "“contract_end”" not in run("fit", str(CASES / "date_9999.csv"), "--columns", "contract_end")


PEOPLE = ["Anna Okafor", "Peter Lindqvist", "Maria Tanaka", "Xolani Dube", "John Byrne", "Wei Chen"]


@pytest.mark.parametrize(
    ("name", "levels", "role"),
    [
        ("Which phone do you use?", ["Android", "iPhone", "None"], "category"),
        ("phone", ["Android", "iPhone", "Other"], "category"),
        ("colour", ["black"] * 90 + ["white"] * 90 + [f"shade {at}" for at in range(70)], "category"),
        ("Product name", ["Chai", "Tofu", "Ikura", "Pavlova", "Konbu"], "category"),
        ("Address type", ["Home", "Work", "Other", "Billing"], "category"),
        ("State", ["Virginia", "Georgia", "Texas", "Ohio", "Maryland"], "category"),
        ("CONTACTLASTNAME", ["Yu", "Henriot", "Young", "Brown", "Hirano"], "identifier"),
        ("Surname", ["Yu", "Henriot", "Young", "Brown", "Hirano"], "identifier"),
        ("Handled by", PEOPLE, "identifier"),
        ("ADDRESSLINE1", ["C/ Moralzarzal, 86", "Berguvsvägen 8", "Keskuskatu 45", "Taucherstraße 10"], "identifier"),
        ("Deliver to", [f"{at} Mill Road" for at in range(1, 9)], "identifier"),
        ("InvoiceNo", [*map(str, range(580_001, 580_030)), "C580031"], "identifier"),
    ],
)
def test_values_say_what_a_column_is(name, levels, role):
    found, cells = column(name, levels * (1 if len(levels) > 100 else 9))
    assert found == role and cells.notna().all()


def test_a_rating_has_no_total():
    assert not FileAnalysis((CASES / "forms_rating_total.csv").read_bytes()).adding_up(Recipe())


def test_far_dates_are_read_to_the_second_and_impossible_ones_are_not():
    far = ["9999-12-31 23:59:59", "1600-02-29 00:00:00", "2400-02-29 12:00:00"]
    _, cells = column("ends", [*far, "2300-02-29", *MOMENTS.dt.strftime("%Y-%m-%d")])
    assert [str(cell) for cell in cells[:4]] == [*far, "NaT"]
