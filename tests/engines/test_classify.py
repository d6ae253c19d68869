"""The sheet "Classify", recalculated in LibreOffice, agrees with `predict`."""

import io
import json
import os
import re
import shutil
import subprocess
import zipfile
from html import unescape
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.export import classify_formulas
from cubt_core.export.classify import HEADER_ROW
from cubt_core.export.classify_formulas import CHECK
from tests.support.calls import run
from tests.support.formula_oracle import Formulas
from tests.support.step_oracle import PRICE, random_rows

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


# Columns whose cells a spreadsheet converts as they are typed, and whether every typed cell must then be understood.
TYPED = {
    "slot": (["09:00", "10:00", "17:00", "18:00"], True),
    "discount": (["none", "10%", "25%", "half price", "free"], True),
    "kids": (["0", "1-2", "3-4", "5", "5+", "many"], True),
    "size": (["1/2", "3/4", "1 1/2", "$5", "Mar-20", "big", "small"], True),
    "share": (["0.5%", "0.8%", "1.5%", "12%", "55%", "80%"], True),
    "order_date": (["20200420", "20200421", "20210101", "20221231", "20230505"], True),
    "created_at": (["1587340800", "1609459200", "1672444800", "1683244800"], True),
    "duration": (["0:45", "3:07", "15:37", "59:59", "1:02:03", "26:00:00"], True),
    "joined": (["03/04/2020", "04/03/2020", "25/03/2020", "01/12/2021", "12/01/2021"], True),
    "seen": (["2020-01-02 03:04:05", "2020-01-02 23:00:00", "2021-02-01 00:00:00"], True),
    "price": (["$1,200.50", "$3.50", "-$4.00", "$12,000.00", "$0.99"], True),
    "value": (["€450K", "€1.2M", "€900", "€30M"], False),
    "day": (["3 Apr 2020", "4 Mar 2020", "25 Dec 2021"], False),
}


def test_any_cell_of_the_file_typed_or_pasted_gives_its_cluster_or_asks_for_a_check(tmp_path):
    ways = {"typed": None, "pasted in America": ["en", "US"], "pasted in Britain": ["en", "GB"]}
    jobs, expected = [], []
    for name, (cells, _) in TYPED.items():
        pd.DataFrame({name: cells * 12, "other": range(12 * len(cells))}).to_csv("table.csv", index=False)
        outputs = ["--labels", "labels.csv", "--workbook", f"{name}.xlsx"]
        run("fit", "table.csv", "--columns", name, "--clusters", len(cells), "--minsize", 1, *outputs)
        expected.append(pd.read_csv("labels.csv", dtype=str)["cluster"][: len(cells)].tolist())
        assert len(set(expected[-1])) == len(cells), name
        jobs.append({"book": f"{name}.xlsx", "header": HEADER_ROW, "column": name, "cells": cells, "ways": ways})
        with zipfile.ZipFile(f"{name}.xlsx") as book:
            formulas = re.findall(r"<f>(.*?)</f>", book.read("xl/worksheets/sheet4.xml").decode()[:50_000])
        assert formulas and not any("CELL(" in formula or len(unescape(formula)) > 8_192 for formula in formulas)

    typist = [os.environ.get("CUBT_UNO_PYTHON", "/usr/bin/python3"), Path(__file__).with_name("typist.py"), tmp_path]
    done = subprocess.run(typist, input=json.dumps(jobs), capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    for (name, (_, is_understood)), clusters, found in zip(
        TYPED.items(), expected, json.loads(done.stdout), strict=True
    ):
        for way, results in found.items():
            assert all(result in (cluster, CHECK) for result, cluster in zip(results, clusters, strict=True)), (
                name,
                way,
                results,
                clusters,
            )
        assert found["typed"] == clusters or not is_understood, (name, found, clusters)


@pytest.mark.parametrize("seed", range(5))
def test_computed_columns_are_worked_out_from_the_raw_answers(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rows = [row for _ in range(4) for row in random_rows(rng, True, False)]
    frame = pd.DataFrame(rows)[["day", "joined", "qty", PRICE, "kind", "gift"]]
    frame.to_csv("table.csv", index=False)
    formulas = Formulas(rng, ["qty", PRICE])
    texts = [formulas.any_with_a_column(kind)[0] for kind in (formulas.number, formulas.number, formulas.test)]
    texts += ["ROUND([f0] / 7, 1)", "IF([qty] > 2, 'many', [kind])"]
    flags = ["--compute", *(f"f{number}={text}" for number, text in enumerate(texts)), "--clusters", 12]
    columns = ["--columns", "qty", *(f"f{number}" for number in range(1, 5))]
    run("fit", "table.csv", *flags, *columns, "--labels", "labels.csv", "--workbook", "book.xlsx")
    assert classified(frame, tmp_path)["Cluster"].tolist() == pd.read_csv("labels.csv")["cluster"].tolist()
    assert classified(frame[:1].assign(qty="1 or 2"), tmp_path)["Cluster"].tolist() == [CHECK]
