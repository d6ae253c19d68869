"""Every example in the README and the manual runs. The Spark recipe runs in tests/engines."""

import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import cubt_core
from cubt_core import CUBT
from cubt_core.cli import main
from cubt_core.cli.arguments import parser
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```(python|sh|json)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    scope = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, scope)
        elif language == "json":
            Path("example.json").write_text(code, encoding="utf-8")
            assert CUBT.load("example.json").n_clusters_ == 2
        for words in (shlex.split(line, comments=True) for line in code.splitlines() if language == "sh"):
            if words[:2] == ["cubt", "app"]:
                parser().parse_args(words[1:])
            elif words[:1] == ["cubt"]:
                assert main(words[1:]) == 0
            elif words[:1] == ["make"]:
                assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_every_flag_and_argument():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    flags = re.findall(r'"(--[a-z-]+)"', (ROOT / "cubt_core/cli/arguments.py").read_text(encoding="utf-8"))
    assert [name for name in [*flags, *CUBT().get_params()] if f"`{name}" not in reference] == []


PUBLIC = [getattr(cubt_core, name) for name in cubt_core.__all__]
PUBLIC += [getattr(CUBT, name) for name in vars(CUBT) if not name.startswith(("_", "set_"))]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_public_docstring_names_each_parameter_and_its_example_runs(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(thing)
    if thing is not cubt_core.DataError:
        parameters = [name for name in inspect.signature(thing).parameters if name != "self"]
        assert [name for name in parameters if not re.search(rf"(?m)^(\*\*)?{name}( :|$)", text)] == []
    scope = {name: getattr(cubt_core, name) for name in cubt_core.__all__}
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, scope, thing.__name__, None, 0))
    assert outcome.attempted and not outcome.failed


def test_the_example_notebook_runs(tmp_path):
    for folder in ("assets", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    notebook = nbformat.read(ROOT / "examples/customer_segments.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path / "examples"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("cubt-card" in output.get("data", {}).get("text/html", "") for output in outputs)
    assert not [output for output in outputs if output.get("name") == "stderr"]


def test_the_readme_shows_what_its_first_command_prints(capsys, monkeypatch):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    monkeypatch.chdir(ROOT)
    main(shlex.split(re.search(r"(?m)^cubt (fit .*)", readme)[1]))
    assert re.search(r"```text\n(.*?)```", readme, re.DOTALL)[1] in capsys.readouterr().out
