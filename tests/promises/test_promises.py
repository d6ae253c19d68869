"""What worked in releases 0.1 to 0.3 works now. Every expected value in this folder is that release's own output."""

import csv
import json
import runpy
import shlex
import shutil
from pathlib import Path
from urllib.parse import parse_qsl

import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.cli.arguments import parser
from cubt_core.model.rules import rules_table
from pages.parts.state.workspace import Workspace
from tests.support.app import document, sound, start
from tests.support.calls import run

HERE = Path(__file__).parent
ASSETS = HERE.parents[1] / "assets"


def cases(name):
    return list(csv.reader((HERE / name).read_text(encoding="utf-8").splitlines()))[1:]


@pytest.mark.parametrize("folder", [HERE, HERE / "release_0_2", HERE / "release_0_3"], ids=["0.1", "0.2", "0.3"])
def test_the_program(folder, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["program.py", str(ASSETS)])
    runpy.run_path(str(folder / "program.py"))
    assert capsys.readouterr().out == (folder / "program.txt").read_text(encoding="utf-8")


def run_commands(name):
    for command, labels in cases(name):
        words = shlex.split(command)
        run(*words)
        assert pd.read_csv(words[words.index("--labels") + 1])["cluster"].tolist() == list(map(int, labels.split()))


def test_the_flags_and_models_of_release_0_2(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (ASSETS / "penguins.csv", HERE / "models/sales.xlsx", *HERE.glob("release_0_2/*.json")):
        shutil.copy(file, tmp_path)
    shutil.copy(ASSETS / "european_jobs.csv", "jobs.csv")
    run_commands("release_0_2/commands.csv")


def test_the_flags_and_models_of_release_0_3(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(HERE / "release_0_3", tmp_path, dirs_exist_ok=True)
    for name in ("long_format.csv", "multi_select.csv"):
        shutil.copy(HERE.parent / "cases" / name, tmp_path)
    run_commands("release_0_3/commands.csv")


@pytest.mark.parametrize(
    ("model", "table"),
    [
        ("rolled_up", "log.csv"),
        ("messy", "messy.csv"),
        ("days_ago", "log.csv"),
        ("pivot", "../../cases/long_format.csv"),
    ],
)
def test_saved_work_of_release_0_3_reopens_with_its_steps(model, table):
    workspace = Workspace()
    saved = HERE / "release_0_3" / f"{model}.json"
    for file in (HERE / "release_0_3" / table, saved):
        workspace.take(file.name, file.read_bytes())
    reopened = workspace.document.fit().model
    assert rules_table(reopened).equals(CUBT.load(saved).rules())
    assert len(reopened.preparation.steps) == len(json.loads(saved.read_text())["preparation"]["steps"])


def test_saved_work_of_release_0_2_reopens_whole():
    workspace = Workspace()
    for file in (ASSETS / "penguins.csv", HERE / "release_0_2/edited.json"):
        workspace.take(file.name, file.read_bytes())
    recipe, model = workspace.document.recipe, workspace.document.fit().model
    assert (recipe.presentation.title, recipe.fit.outcome, len(recipe.fit.edits)) == ("Penguins", "species", 1)
    assert model.numbers == (0, 2, 3) and model.names[1] == "Mine"


def test_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for table in (ASSETS / "iris.csv", HERE / "models/sales.xlsx"):
        shutil.copy(table, tmp_path)
    run_commands("commands.csv")
    assert all(Path(name).stat().st_size for name in ["r.html", "r.csv", "r.txt", "t.dot", "t.svg", "p.py", "q.sql"])
    options = parser().parse_args(["app", "iris.csv", "--port", "8600", "--address", "127.0.0.1"])
    assert (options.file.name, options.port, options.address) == ("iris.csv", 8600, "127.0.0.1")


@pytest.mark.parametrize(("link", "sizes"), cases("links.csv"))
def test_the_links(link, sizes):
    page, query = link.split("?")
    app = start(**dict(parse_qsl(query)))
    assert not any("not valid" in warning.value for warning in app.warning)
    assert sorted(document(app).fit().model.cluster_sizes) == sorted(map(int, sizes.split()))
    if page:
        assert sound(app.switch_page(f"pages/{page}.py")).main.children
