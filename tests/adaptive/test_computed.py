"""Columns that were computed from each other, and the steps of a small count, are no groups."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from cubt_core import CUBT, roll_up
from cubt_core.columns.computed import computed_columns
from cubt_core.columns.dataset import Dataset
from tests.support.paths import CASES


def test_three_kinds_of_customer_are_told_apart_by_recency_and_not_by_a_second_order():
    customers = roll_up(pd.read_csv(CASES / "three_kinds_of_customer.csv"), "Customer ID", "Date", "Total")
    model = CUBT().fit(customers.drop(columns="Customer ID"))
    assert adjusted_rand_score(customers["Customer ID"] % 3, model.labels_) == 1
    assert model.rules()["rule"].str.contains("days_since_last").all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("more_orders", [0.3, 1, 3])
def test_customers_who_are_all_of_one_kind_are_a_continuum(seed, more_orders):
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(300), 1 + rng.poisson(more_orders, 300))
    days = pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(0, 365, len(who)), "D")
    log = pd.DataFrame({"who": who, "day": days, "paid": rng.normal(40, 5, len(who)).round(2)})
    assert CUBT().fit(roll_up(log, "who", "day", "paid").drop(columns="who")).structure_ == "continuum"


def test_sums_and_rounded_products_are_found_and_free_columns_are_not():
    a, b, c, d = np.random.default_rng(0).lognormal(3, 0.5, (4, 200))
    frame = pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "sum": a + b, "product": (c * d).round(2)})
    assert computed_columns(Dataset.from_frame(frame)).results == [4, 5]
    assert computed_columns(Dataset.from_frame(frame.drop(columns=["a", "c"]))).results == []


@pytest.mark.parametrize("seed", range(6))
def test_no_default_rule_is_for_a_stray_row_or_two(seed):
    rng = np.random.default_rng(seed)
    points = np.repeat(rng.normal(0, 1, (3, 30)), 25, axis=0) + rng.normal(0, 0.8, (75, 30))
    assert CUBT().fit(points).rules()["rows"].min() >= 3
