"""Tables that stay in their engine."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings

from cubt_core import CUBT, DataError
from cubt_core.applying import lazy
from pages.parts.state.customers import customers
from tests.applying.agreement import as_arrow, fitted

_START = pd.Timestamp("2024-03-09", tz="UTC")
_FRAME = customers(0).drop(columns="Customer ID").rename(columns={"Age": 'a.b "c"', "Orders": "cluster"})
_FRAME["App"] = _FRAME["App"] == "yes"
_FRAME["joined"] = _START + pd.to_timedelta(_FRAME["Days since last order"], unit="h")
_FRAME["Loyalty card"] = _FRAME["Loyalty card"].mask(_FRAME.index % 9 == 0)
SHOP = pa.Table.from_pandas(_FRAME).replace_schema_metadata()


def in_duckdb(table):
    database = duckdb.connect()
    database.execute("SET TimeZone = 'America/New_York'")
    return database.from_arrow(table)


ENGINES = {
    "duckdb": (in_duckdb, pa.table),
    "polars": (lambda table: pl.from_arrow(table).lazy(), lambda frame: frame.collect().to_arrow()),
}
each_engine = pytest.mark.parametrize(("load", "collect"), ENGINES.values(), ids=ENGINES)


def check_against_pandas(frame, collect):
    model, plain = CUBT(6).fit(frame), CUBT(6).fit(SHOP.to_pandas())
    assert model.rules().equals(plain.rules())
    labelled = model.label(frame)
    assert type(labelled) is type(frame)
    assert collect(labelled)["cluster_2"].to_pylist() == plain.labels_.tolist()
    pd.testing.assert_frame_equal(model.profile(frame), plain.profile(SHOP.to_pandas()), check_dtype=False)
    with pytest.raises(AttributeError, match=r"model\.label\(frame\)"):
        _ = model.labels_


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
