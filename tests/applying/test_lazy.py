"""Tables that stay in their engine."""

import datetime

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings

from cubt_core import CUBT, DataError
from cubt_core.applying import lazy
from cubt_core.applying.engines import engine_of
from tests.support.agreement import as_arrow, fitted
from tests.support.lazy import DATABASE, SHOP, check_against_pandas, check_any_order

ENGINES = {
    "duckdb": (DATABASE.from_arrow, pa.table),
    "polars": (lambda table: pl.from_arrow(table).lazy(), lambda frame: frame.collect().to_arrow()),
}
each_engine = pytest.mark.parametrize(("load", "collect"), ENGINES.values(), ids=ENGINES)


@each_engine
def test_a_lazy_frame_fits_labels_and_profiles_as_in_pandas(load, collect):
    check_against_pandas(load(SHOP), collect)


@each_engine
def test_a_long_sorted_table_is_sampled_evenly_and_counted_whole(load, collect, monkeypatch):
    monkeypatch.setattr(lazy, "SAMPLED_ROWS", 800)
    groups = np.repeat([0, 1, 2], [20_000, 6_000, 4_000])
    frame = load(pa.table({"x": groups * 20 + np.random.default_rng(0).normal(size=30_000)}))
    model = CUBT().fit(frame)
    assert model.rules()["rows"].tolist() == [20_000, 6_000, 4_000]
    assert model.rules().equals(CUBT().fit(frame).rules())
    with pytest.raises(DataError, match="needs “x”"):
        model.label(load(SHOP))


@pytest.mark.filterwarnings("ignore::UserWarning")  # the new rows hold unseen levels on purpose
@settings(max_examples=60)
@given(case=fitted())
def test_polars_agrees_on_every_row(case):
    model, _, new = case
    assert (
        model.label(pl.from_arrow(as_arrow(new)).lazy()).collect()["cluster"].to_list() == model.predict(new).tolist()
    )


@pytest.mark.parametrize("convert", [lambda table: table, pl.from_arrow, lambda table: table.to_pandas()[::-1]])
def test_a_frame_in_memory_keeps_its_kind(convert):
    model, frame = CUBT(3).fit(SHOP.select(["Spend"])), convert(SHOP)
    labelled = model.label(frame)
    assert (type(labelled), np.asarray(labelled["cluster_2"]).tolist()) == (type(frame), model.predict(frame).tolist())


@pytest.mark.parametrize("cells", [[True, False], [1, 0], [1.0, 0.0], ["TRUE", "False"]])
def test_polars_reads_yes_and_no_however_they_are_held(cells):
    model = CUBT(2).fit(pd.DataFrame({"member": [True, False] * 20}))
    labelled = model.label(pl.LazyFrame({"member": cells})).collect()
    assert labelled["cluster"].to_list() == model.labels_[:2].tolist()


@each_engine
@pytest.mark.parametrize("limit", [500, 5_000])
def test_the_same_rows_in_any_order_give_the_same_model(load, collect, monkeypatch, limit):
    check_any_order(load, monkeypatch, limit)


def test_the_same_group_by_gives_the_same_model():
    orders = "SELECT hash(i) % 4000 AS who, sqrt(hash(i + 1) % 999) AS paid FROM range(600000) t(i)"
    query = f"SELECT sum(paid) AS total, count(*) AS orders FROM ({orders}) GROUP BY who"
    database = duckdb.connect(config={"threads": 4})
    assert len({CUBT(5).fit(database.sql(query)).rules().to_csv() for _ in range(3)}) == 1


@each_engine
@pytest.mark.parametrize("n_distinct", [0, 20_000])
def test_rows_that_repeat_keep_their_shares(load, collect, monkeypatch, n_distinct):
    monkeypatch.setattr(lazy, "SAMPLED_ROWS", 2_000)
    cells = np.concatenate([np.repeat([-1.0, -2.0, -3.0], [30_000, 9_000, 1_000]), np.arange(n_distinct)])
    sample, n_rows = lazy.sampled(engine_of(load(pa.table({"x": cells}))), seed=0)
    assert n_rows == len(cells) and len(sample) == pytest.approx(2_000, rel=0.05)
    shares = sample["x"].value_counts(normalize=True)[[-1.0, -2.0, -3.0]]
    assert shares.tolist() == pytest.approx([30_000 / n_rows, 9_000 / n_rows, 1_000 / n_rows], rel=0.06)


@each_engine
def test_times_with_fractions_of_a_second_are_told_apart(load, collect):
    times = [datetime.time(9, 0, 0, 500_000), datetime.time(9, 0, 0, 250_000), datetime.time(17, 30)] * 10
    frame = load(pa.table({"at": times}))
    model = CUBT(3).fit(frame)
    assert model.rules()["rows"].tolist() == [10, 10, 10]
    assert collect(model.label(frame))["cluster"].to_pylist() == model.predict(pd.DataFrame({"at": times})).tolist()
    assert set(model.profile(frame)["value"]) == {0, 1}
