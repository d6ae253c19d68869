"""A new kind of column is one new class, and cannot pass for another in silence."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from cubt_core import CUBT
from cubt_core.columns import kinds
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.number import NumberColumn


class Temperature(NumberColumn):
    kind = "temperature"

    @classmethod
    def suits(cls, cells):
        return cells.name == "heat"

    def show(self, value):
        return f"{value:g}°"


def test_a_new_kind_needs_only_its_class_and_its_place_in_the_list(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(kinds, "KINDS", (Temperature, *kinds.KINDS))
    monkeypatch.setitem(kinds.BY_NAME, "temperature", Temperature)
    frame = pd.DataFrame({"heat": [1, 2, 3, 31, 32, 33] * 3})
    CUBT(2, method="paper").fit(frame).save("model.json")
    model = CUBT.load("model.json")
    assert model.rules()["rule"].tolist() == ["heat <= 20°", "heat > 20°"]
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("t", database)
        labels = [label for (label,) in database.execute(f"SELECT {model.to_sql('sqlite')} FROM t")]
    assert labels == model.predict(frame).tolist() == [0, 0, 0, 1, 1, 1] * 3


def test_a_kind_that_leaves_something_out_cannot_be_made():
    class Unfinished(Column):
        kind = "unfinished"

    with pytest.raises(TypeError, match="sql_tests"):
        Unfinished("x")
