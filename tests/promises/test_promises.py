"""What worked in release 0.1 works now. Every expected value in this folder is that release's own output."""

import csv
import runpy
import shlex
import shutil
from pathlib import Path
from urllib.parse import parse_qsl

import pandas as pd
import pytest

from cubt_core.cli.arguments import parser
from tests.applying.saved import run
from tests.pages.test_pages import document, sound, start

HERE = Path(__file__).parent
ASSETS = HERE.parents[1] / "assets"


def cases(name):
    return list(csv.reader((HERE / name).read_text(encoding="utf-8").splitlines()))[1:]


def test_the_program(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["program.py", str(ASSETS)])
    runpy.run_path(str(HERE / "program.py"))
    assert capsys.readouterr().out == (HERE / "program.txt").read_text(encoding="utf-8")


def test_the_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for table in (ASSETS / "iris.csv", HERE / "models/sales.xlsx"):
        shutil.copy(table, tmp_path)
    for command, labels in cases("commands.csv"):
        run(*(words := shlex.split(command)))
        assert pd.read_csv(words[words.index("--labels") + 1])["cluster"].tolist() == list(map(int, labels.split()))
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
