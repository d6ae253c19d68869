import csv
import datetime
import json
import os
import runpy
import subprocess
import sys
import xml.etree.ElementTree as ET

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.applying.application import Application
from cubt_core.cli import main
from cubt_core.reading import limits
from cubt_core.reading.formats import delimited

AWKWARD = [
    ["id", "=note", "price", "change", "day", "cluster"],
    ["007", "=1+1", "$1,200.50", "-3.50", "2020-01-02", "x"],
    ["012", "@SUM(A1)", "$1,100.00", "-2", "2020-01-03", "y"],
    ["013", 'say "hi",\nthen', "n/a", "-4", "2020-01-04", "x"],
    ["014", "-2+3", "$9.00", "+8", "2020-01-05", "y"],
    ["015", "<r><t>é</t></r>", "$8.00", "9", "2020-01-06", "x"],
    ["016", "{=A1}", "$7.00", "10", "2020-01-07", "y"],
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (tmp_path / "in.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(AWKWARD)
    return tmp_path


def cubt(line):
    assert main(line.split()) == 0


def test_csv_keeps_every_cell_and_defuses_formulas(folder):
    cubt("fit in.csv --clusters 2 --columns change --labels out.csv")
    with (folder / "out.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    defused = {"=note", "=1+1", "@SUM(A1)", "-2+3"}
    assert [row[:-1] for row in rows] == [["'" * (cell in defused) + cell for cell in row] for row in AWKWARD]
    assert [row[-1] for row in rows] == ["cluster_2", *"000111"]


def test_excel_keeps_text_as_text():
    cubt("fit in.csv --clusters 2 --columns change --labels out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.value for cell in sheet[2]] == [
        "007",
        "=1+1",
        "$1,200.50",
        -3.5,
        datetime.datetime(2020, 1, 2),
        "x",
        0,
    ]
    assert [cell.value for cell in sheet["B"]] == [row[1] for row in AWKWARD]
    assert all(cell.data_type != "f" for row in sheet for cell in row)


def test_every_export(folder, capsys):
    cubt(
        "fit in.csv --categories change --clusters 3 --minsize 1 --labels out.parquet --model m.json "
        "--rules r.txt --tree t.svg --python p.py --sql q.sql --dialect spark --report r.html"
    )
    assert (folder / "r.txt").read_text(encoding="utf-8") == capsys.readouterr().out
    model = CUBT.load("m.json")
    assert (folder / "q.sql").read_text(encoding="utf-8") == model.to_sql("spark") + "\n"
    assert any(text.startswith("2: ") for text in ET.parse("t.svg").getroot().itertext())
    assert runpy.run_path("p.py")["model"].labels_.tolist() == pd.read_parquet("out.parquet")["cluster_2"].tolist()
    cubt("fit in.csv --categories change --clusters 3 --minsize 1 --rules r.csv --tree t.dot")
    assert pd.read_csv("r.csv")["rows"].tolist() == model.rules()["rows"].tolist()
    assert (folder / "t.dot").read_text(encoding="utf-8").startswith("digraph")


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_predict_streams_in_pieces(folder, monkeypatch, capsys, ending):
    rng = np.random.default_rng(0)
    size = 30_000 if ending == "csv" else 90_000
    frame = pd.DataFrame(rng.normal(size=(size, 3 if ending == "csv" else 100)).round(3)).add_prefix("x")
    frame["note"] = rng.choice(["plain", "two\nlines", "a;b"], size, p=[0.999, 0.0005, 0.0005])
    model = CUBT(4).fit(frame[["x0", "x1"]][:500])
    model.save("m.json")
    if ending == "csv":
        text = frame.to_csv(index=False, sep=";", decimal=",")
        (folder / "new.csv").write_text(f"A title\n\n{text}\nSource: ours\n")
    else:
        frame.to_parquet("new.parquet")
    pieces, label = [], Application._labels_of
    monkeypatch.setattr(Application, "_labels_of", lambda self, raw: pieces.append(raw) or label(self, raw))
    monkeypatch.setattr(limits, "CHUNK_CELLS", 10_000)
    monkeypatch.setattr(delimited, "MB", 10_000)
    cubt(f"predict m.json new.{ending} --labels out.{ending}")
    out = pd.read_csv("out.csv", sep=";", decimal=",") if ending == "csv" else pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(out, frame.assign(cluster=model.predict(frame)))
    assert len(pieces) > 2
    assert ("below the data" in capsys.readouterr().err) == (ending == "csv")


def test_predict_reports_how_the_new_file_differs(folder, capsys):
    old = pd.DataFrame({"plan": ["-", "pro"] * 50, "spare": 1.0})
    CUBT(2).fit(old).save("m.json")
    pd.DataFrame({"plan": ["-"] * 5 + ["pro"] * 90 + ["gold"] * 3 + ["n/a"] * 2, "n": range(100)}).to_csv(
        "new.csv", index=False
    )
    cubt("predict m.json new.csv --labels out.csv")
    said = capsys.readouterr().err
    for finding in (
        "lacks “spare”",
        "unseen levels in 3 rows (“gold”)",
        "missing in 2 rows",
        "from 50.0% of the rows to 90.0%",
    ):
        assert finding in said


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv", "Cannot open"),
        ("fit .", "Cannot open"),
        ("fit in.csv --clusters 0", "n_clusters must be"),
        ("fit in.csv --clusters two", "invalid int"),
        ("fit in.csv --columns nope", "no column “nope”"),
        ("fit in.csv --labels in.csv", "would overwrite"),
        ("fit in.csv --model no/folder.json", "folder does not exist"),
        ("fit in.csv --encoding klingon", "no text encoding"),
        ("predict in.csv in.csv --labels out.csv", "not a CUBT model"),
        ("app absent.csv", "Cannot open"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(folder, capsys, line, cause):
    assert main(line.split()) == 1
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said
    assert [path.name for path in folder.iterdir()] == ["in.csv"]


def test_the_model_remembers_how_ambiguous_cells_were_settled(folder):
    (folder / "in.csv").write_text('mass,n\n"1,100",1\n"1,200",1\n"8,100",1\n"8,200",1\n')
    cubt("fit in.csv --decimal , --clusters 2 --model m.json --labels fitted.csv")
    cubt("predict m.json in.csv --labels again.csv")
    assert (folder / "again.csv").read_text() == (folder / "fitted.csv").read_text()


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_sorted_file_past_the_limits_is_sampled_evenly_and_labelled_whole(folder, monkeypatch, capsys, ending):
    groups = np.repeat([0, 1, 2], [20_000, 6_000, 4_000])
    frame = pd.DataFrame(
        {"line": range(30_000), "x": (groups * 20 + np.random.default_rng(0).normal(size=30_000)).round(2)}
    )
    getattr(frame, f"to_{ending}")(f"long.{ending}", index=False)
    for name, value in {"MAX_ROWS": 5_000, "SAMPLED_ROWS": 900, "CHUNK_CELLS": 2_000}.items():
        monkeypatch.setattr(limits, name, value)
    monkeypatch.setattr(delimited, "MB", 2_000)
    cubt(f"fit long.{ending} --labels out.parquet --model m.json")
    assert pd.read_parquet("out.parquet")["cluster"].tolist() == groups.tolist()
    assert CUBT.load("m.json").rules()["rows"].tolist() == [20_000, 6_000, 4_000]
    assert json.loads((folder / "m.json").read_text())["profile"][0]["mean"] == pytest.approx(
        frame["x"].mean(), abs=1.5
    )
    assert "seeded sample of 900" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", ["numpy", "pandas"]),
        ("predict m.json in.csv --labels out.csv", ["plotly", "graphviz", "sklearn", "scipy", "cubt_core.stages.grow"]),
    ],
)
def test_a_command_loads_only_what_it_needs(line, unwanted):
    cubt("fit in.csv --model m.json")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cubt_core", *line.split()], capture_output=True, text=True
    )
    loaded = {entry.rpartition("|")[2].strip() for entry in done.stderr.splitlines()}
    assert (done.returncode, "cubt_core.cli" in loaded, loaded & set(unwanted)) == (0, True, set())


def test_a_legacy_console_gets_plain_signs_and_no_font_warning(tmp_path):
    (tmp_path / "in.csv").write_text("größe,東\n1,1\n2,\n8,5\n9,5\n", encoding="utf-8")
    command = [sys.executable, "-m", "cubt_core", "fit", "in.csv", "--tree", "tree.svg"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp437"})
    said = (done.stdout + done.stderr).decode("cp437")
    assert "größe" in said and r'Missing cells in "\u6771"' in said
    assert r"\u20" not in said and "Fontconfig" not in said
