"""No output replaces an input, and a write that fails leaves one line and no draft."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cubt_core.cli import main
from tests.support.calls import run

COMMAND = [sys.executable, "-m", "cubt_core"]
needs_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("x,y\n" + "".join(f"{row % 2 * 50 + row % 7},{row % 5}\n" for row in range(3_000)))
    run("fit", "t.csv", "--model", "m.json")


@pytest.mark.parametrize(
    "line",
    [
        "fit t.csv --like m.json --rules m.json",
        "fit t.csv --like m.json --labels same.json",
        "fit t.csv --like same.json --report m.json",
        "fit t.csv --like m.json --model same.csv",
        "fit t.csv --rules m.json --sql same.json",
        "predict m.json t.csv --labels same.csv",
        "predict m.json t.csv --labels same.json",
    ],
)
def test_an_input_is_not_overwritten_under_any_name(line, capsys):
    os.link("m.json", "same.json")
    os.link("t.csv", "same.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(line.split()) == 1 and "would overwrite" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_model_may_replace_the_one_that_it_is_like():
    run("fit", "t.csv", "--like", "m.json", "--clusters", 3, "--model", "m.json")
    assert '"n_clusters": 3' in Path("m.json").read_text()


def refusal(line, **options):
    done = subprocess.run([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True, **options)
    said = [line for line in done.stderr.splitlines() if not line.startswith("note: ")]
    assert done.returncode == 1 and len(said) == 1, done.stderr
    return said[0]


@needs_full_disk
def test_a_workbook_on_a_full_disk():
    Path("out.xlsx").symlink_to("/dev/full")
    assert refusal("fit t.csv --labels out.xlsx") == "cubt: Cannot write “out.xlsx”: No space left on device."


@needs_full_disk
@pytest.mark.parametrize("flag", ["--labels", "--workbook"])
def test_no_room_for_a_workbooks_temporary_files(flag):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    assert "Cannot write “out.xlsx”" in refusal(f"fit t.csv {flag} out.xlsx", preexec_fn=limit)
    assert sorted(path.name for path in Path().iterdir()) == ["m.json", "t.csv"]


@needs_full_disk
@pytest.mark.parametrize("line", ["fit t.csv", "predict m.json t.csv --labels out.csv"])
def test_a_full_standard_output(line):
    with Path("/dev/full").open("w") as full:
        assert refusal(line, stdout=full) == "cubt: Cannot write to standard output: No space left on device."


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signal")
def test_sigterm_leaves_no_draft():
    Path("long.csv").write_text("x,y\n" + "1,2\n51,3\n" * 200_000)
    command = subprocess.Popen(
        [*COMMAND, "predict", "m.json", "long.csv", "--labels", "out.xlsx"], stderr=subprocess.PIPE
    )
    while not list(Path().glob(".*.part")):
        assert command.poll() is None
        time.sleep(0.02)
    command.send_signal(signal.SIGTERM)
    assert (command.communicate()[1], command.returncode) == (b"", 143)
    assert sorted(path.name for path in Path().iterdir()) == ["long.csv", "m.json", "t.csv"]
