"""Notes are values: which ones are kept never depends on their sentences."""

import pandas as pd
import pytest

from cubt_core import CUBT, read_table
from cubt_core.notes import Kind, Note, Quoted, about, sentences
from cubt_core.reading.ambiguity import Decision
from cubt_core.reading.conventions import date_doubt
from tests.support.calls import run
from tests.support.files import doubts


@pytest.mark.parametrize("n_before", [0, 6, 20])
@pytest.mark.parametrize("name", ["paid", "a name so long that a sentence gives only its two ends, and not its middle"])
def test_a_doubt_on_a_tested_column_is_told_however_many_others_have_it(tmp_path, n_before, name):
    model = CUBT(2).fit(pd.DataFrame({name: [1.0, 2, 900, 1_300] * 3}))
    model.save(tmp_path / "model.json")
    cells = {f"other {number}": ["7,777", "8,888"] for number in range(n_before)} | {name: ["1,200", "1,500"]}
    pd.DataFrame(cells | {"id": ["a", "b"]}).to_csv(tmp_path / "new.csv", sep=";", index=False)
    said = run("predict", tmp_path / "model.json", tmp_path / "new.csv", "--labels", tmp_path / "out.csv")
    assert "1,200 was read as 1.2" in said and "other" not in said.partition("are ambiguous")[0]
    assert [note.example for note in about(doubts(tmp_path / "new.csv"), [name])] == [("1,200", "1.2")]
    assert model.predict(read_table(tmp_path / "new.csv").frame).tolist() == [0, 0]


def test_like_notes_merge_and_users_text_stays_text():
    wording = "Without {signs}: {columns}."
    notes = [Note(Kind.CELLS, wording, [name], {"signs": Quoted([sign])}) for name, sign in ("a$", "{k", "c$")]
    assert sentences(notes) == ["Without “$”: “a”, “c”.", "Without “k”: “{”."]
    assert [note.quotes_cells for note in about(notes, ["a", "{"])] == [False, True]


def test_a_report_can_hide_an_ambiguous_date():
    doubt = date_doubt("born", "03/04/1961", Decision(True, "custom", apart=False))
    assert "03/04/1961" in doubt.sentence() and doubt.quotes_cells
