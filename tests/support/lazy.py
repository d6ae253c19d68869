"""A table for the lazy engines, and the checks that each of them must pass."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cubt_core import CUBT
from cubt_core.applying import lazy
from pages.parts.state.customers import customers

_START = pd.Timestamp("2024-03-09", tz="UTC")
_FRAME = customers(0).drop(columns="Customer ID").rename(columns={"Age": 'a.b "c"', "Orders": "cluster"})
_FRAME["App"] = _FRAME["App"] == "yes"
_FRAME["joined"] = _START + pd.to_timedelta(_FRAME["Days since last order"], unit="h")
_FRAME["Loyalty card"] = _FRAME["Loyalty card"].mask(_FRAME.index % 9 == 0)
SHOP = pa.Table.from_pandas(_FRAME).replace_schema_metadata()
DATABASE = duckdb.connect()  # it must outlive its relations
DATABASE.execute("SET TimeZone = 'America/New_York'")


def check_against_pandas(frame, collect):
    model = CUBT(6).fit(frame)
    labels = model.predict(SHOP.to_pandas())
    assert model.rules().groupby("cluster")["rows"].sum().tolist() == np.bincount(labels).tolist()
    labelled = model.label(frame)
    assert type(labelled) is type(frame)
    assert collect(labelled)["cluster_2"].to_pylist() == labels.tolist()
    pd.testing.assert_frame_equal(model.profile(frame), model.profile(SHOP.to_pandas()), check_dtype=False)
    # The published method does not depend on the order of the rows, which an engine does not keep.
    paper = CUBT(6, method="paper", scale="standard")
    assert paper.fit(frame).rules().equals(paper.fit(SHOP.to_pandas()).rules())
    with pytest.raises(AttributeError, match=r"model\.label\(frame\)"):
        _ = model.labels_


def check_any_order(load, monkeypatch, limit):
    monkeypatch.setattr(lazy, "SAMPLED_ROWS", limit)
    rng = np.random.default_rng(0)
    table = pa.table({"x": rng.normal(size=3_000), "y": rng.lognormal(size=3_000), "z": rng.choice(["a", "b"], 3_000)})
    shuffled = table.take(rng.permutation(3_000))
    one, other = (CUBT(5, mindev=0.005).fit(load(each)).rules() for each in (table, shuffled))
    assert one.equals(other) and one["rows"].sum() == 3_000
