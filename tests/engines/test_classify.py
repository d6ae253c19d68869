"""The sheet "Classify", recalculated in LibreOffice, agrees with `predict`."""

import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.export import classify_formulas
from cubt_core.export.classify import HEADER_ROW
from cubt_core.export.classify_formulas import CHECK
from tests.applying.saved import run

pytestmark = [pytest.mark.engines, pytest.mark.filterwarnings("ignore::UserWarning")]
# Each column's cells in the fitted file, and then some more that only a new row has.
COLUMNS = {
    "=paid": ([0.1, 0.2, 0.3, 7.5, 8, 1e6, -4], ["pending", "12", "n/a"]),
    "age": ([18, 19, 40, 41, 80, 999], [39.5]),
    "plan": (["Basic", "=1+1", "a*", "ab", 'say "hi"', "x" * 300, "Plus", "PLUS"], ["basic", "new", "a?"]),
    "code": (["01", "02", "10"], [1, 2]),
    "member": ([True, False], ["Yes", "no"]),
    "agrees": (["Disagree", "Neutral", "Agree", "Don't know"], []),
    "likely": (["0 - Not at all", "1", "2", "3", "4 - Very"], [0, 4]),
    "share": (["1.5%", "12%", "80%"], [12]),
    "joined": (
        list(
            pd.to_datetime(["2020-01-01 00:00:00", "2020-01-01 00:00:01", "2021-06-30 12:00:00", "2024-02-29 00:00:00"])
        ),
        ["2021-01-05"],
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fitted(names, seed, *flags):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {name: [COLUMNS[name][0][at] for at in rng.integers(len(COLUMNS[name][0]), size=200)] for name in names}
    )
    frame = frame.astype(object).mask(rng.random(frame.shape) < 0.1)
    frame.assign(row=range(200)).to_csv("table.csv", index=False)
    run("fit", "table.csv", "--columns", *names, *flags, "--model", "model.json", "--workbook", "book.xlsx")
    return frame


def classified(rows, folder):
    book = openpyxl.load_workbook("book.xlsx")
    sheet = book["Classify"]
    headings = [cell.value for cell in sheet[HEADER_ROW + 1]]
    for number, row in enumerate(rows.to_dict("records"), start=HEADER_ROW + 2):
        sheet.cell(number, 1, number)
        for name in rows.columns.intersection(headings):
            cell = sheet.cell(number, headings.index(name) + 1, None if pd.isna(row[name]) else row[name])
            if isinstance(row[name], str):
                cell.data_type = "s"
    book.save("filled.xlsx")
    office = shutil.which("soffice")
    assert office, "LibreOffice is not installed"
    profile = f"-env:UserInstallation={(folder / 'office').as_uri()}"
    subprocess.run(
        [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "filled.xlsx"],
        check=True,
        capture_output=True,
    )
    result = pd.read_excel("out/filled.xlsx", "Classify", header=HEADER_ROW)
    return result.dropna(subset="Cluster")


@pytest.mark.parametrize("seed", range(3))
def test_every_row_agrees_with_predict(seed, tmp_path):
    names = list(COLUMNS)[seed::3]
    frame = fitted(names, seed, "--clusters", "30", *(["--missing", "age=999"] if "age" in names else []))
    assert len(CUBT.load("model.json").feature_importances_.nonzero()[0]) == 3
    more = [frame[:20].assign(**{name: cell}) for name in names for cell in COLUMNS[name][1]]
    rows = pd.concat([frame, *more, frame[:1].mask(lambda cells: cells.notna())])
    text = rows.assign(row=1).to_csv(index=False)
    expected = CUBT.load("model.json").predict(pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False))
    found = classified(rows, tmp_path)
    assert found["Cluster"].tolist() == expected.tolist() and found["Name"].notna().all()


def test_it_asks_only_what_the_rules_test_and_guesses_no_number(tmp_path):
    frame = fitted(["age", "plan", "code"], 0, "--weight", "age=50", "code=0", "--clusters", "2")
    found = classified(frame[:1].assign(age="about 4O or 5O"), tmp_path)
    assert list(found)[:4] == ["Who (optional)", "age", "Cluster", "Name"] and found["Cluster"].tolist() == [CHECK]


def test_a_tree_too_large_gets_a_sentence(monkeypatch):
    monkeypatch.setattr(classify_formulas, "_MAX_DEPTH", 1)
    fitted(["age"], 0, "--clusters", "4")
    assert "too large" in openpyxl.load_workbook("book.xlsx")["Classify"]["A1"].value
