"""The package as a user installs it, away from the checkout. Its dependencies come from this environment."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cubt_core import __version__
from tests.support.browser import Visitor, serving
from tests.support.paths import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_commands_work(browser, tmp_path, monkeypatch, source):
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", ".venv", "*_cache", "__pycache__", "tests"))
    (copy / ".streamlit/secrets.toml").write_text("")
    if source == "wheel":
        run(*PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, copy)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        for step in ("init", "add --all", "-c user.name=test -c user.email=test@example.org commit --message=test"):
            run("git", *step.split(), cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    site = tmp_path / "site"
    run(*PIP, "install", "--no-deps", "--no-build-isolation", "--target", site, requirement)
    assert not list(site.rglob("secrets.toml"))

    monkeypatch.setenv("PYTHONPATH", str(site))
    assert run(site / "bin/cubt", "--version") == f"cubt {__version__}\n"
    assert (site / f"cubt-{__version__}.dist-info").is_dir()
    table = shutil.copy(ROOT / "assets/iris.csv", tmp_path / "flowers.csv")
    printed = run(site / "bin/cubt", "fit", table, "--clusters", "3", "--report", "report.html", cwd=tmp_path)
    assert printed.startswith("3 clusters")
    with serving(tmp_path, "flowers.csv", command=[site / "bin/cubt"]) as server:
        visitor = Visitor(browser, server.url).open()
        assert "flowers.csv" in visitor.text and visitor.faults == []
        assert f"URL: {server.url}" in server.log.read_text()
        if sys.platform == "linux":
            assert str(site) in Path(f"/proc/{server.pid}/cmdline").read_text()
