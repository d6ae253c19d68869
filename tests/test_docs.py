"""Every example in the README and the manual runs. The Spark recipe runs in tests/engines."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from cubt_core import CUBT
from cubt_core.cli import main
from cubt_core.cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_names_every_flag_and_argument():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    flags = re.findall(r'"(--[a-z-]+)"', (ROOT / "cubt_core/cli/arguments.py").read_text(encoding="utf-8"))
    assert [name for name in [*flags, *CUBT().get_params()] if f"`{name}" not in reference] == []
