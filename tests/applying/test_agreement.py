import sqlite3

import pytest
from hypothesis import given, settings

from cubt_core import CUBT, DataError
from cubt_core.model.rules import rules_text
from cubt_core.study.models import m1
from tests.support.agreement import as_arrow, by_duckdb, by_printed_rules, by_sqlite, fitted


@pytest.mark.filterwarnings("ignore::UserWarning")  # the new rows hold unseen levels on purpose
@settings(max_examples=100)
@given(case=fitted())
def test_the_rules_are_the_model(case, tmp_path):
    model, frame, new = case
    expected = model.predict(new).tolist()
    assert expected[: len(frame)] == model.labels_.tolist()
    assert model.rules().groupby("cluster")["rows"].sum().tolist() == [
        expected[: len(frame)].count(cluster) for cluster in range(model.n_clusters_)
    ]
    model.save(tmp_path / "model.json")
    reloaded = CUBT.load(tmp_path / "model.json")
    assert reloaded.predict(new).tolist() == expected
    assert reloaded.rules().equals(model.rules())
    levels = {column.name: column.levels for column in model._model.columns}
    assert by_printed_rules(rules_text(model._model), new, levels) == expected
    assert by_duckdb(model, as_arrow(new)) == expected
    assert by_sqlite(model, as_arrow(new).to_pydict()) == expected


def test_sqlite_objects_to_an_absent_column():
    frame, _ = m1()
    with pytest.raises(sqlite3.OperationalError, match="no such column"):
        by_sqlite(CUBT(4).fit(frame), frame.rename(columns={"x1": "other"}).to_dict("list"))


def test_an_unknown_dialect_is_named():
    with pytest.raises(DataError, match="duckdb, sqlite, postgres, spark; got 'oracle'"):
        CUBT(2).fit(m1()[0]).to_sql("oracle")
