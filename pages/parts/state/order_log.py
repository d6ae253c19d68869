"""Simulates a shop's order log, with what real logs have: several lines to an order, returns, and guests."""

import numpy as np
import pandas as pd

_N_CUSTOMERS = 600
_LAST_DAY = pd.Timestamp("2025-12-31")
_CATEGORIES = ["Coffee", "Tea", "Equipment"]
_PRICES = np.array([12.0, 7.0, 45.0])  # typical of each category
# One row for each segment: regulars, newcomers, big buyers, and those who have drifted away.
_SEGMENTS = pd.DataFrame(
    {
        "share": [0.3, 0.25, 0.12, 0.33],
        "orders": [11, 1, 6, 2],
        "first_day": [700, 110, 600, 720],  # their orders lie between these two, in days ago
        "last_day": [0, 0, 0, 380],
        "quantity": [1.0, 0.4, 7.0, 0.6],
    }
)


def order_log(seed: int) -> pd.DataFrame:
    """A shared link must give the same table again, so the order of the random draws must not change."""
    rng = np.random.default_rng(seed)
    customers = _SEGMENTS.iloc[rng.choice(len(_SEGMENTS), _N_CUSTOMERS, p=_SEGMENTS["share"])].reset_index(drop=True)
    customers["Customer ID"] = [f"C{number:04}" for number in range(1, _N_CUSTOMERS + 1)]
    customers["Region"] = rng.choice(["North", "South", "East", "West"], _N_CUSTOMERS)

    orders = customers.loc[customers.index.repeat(1 + rng.poisson(customers["orders"]))]
    days_ago = rng.integers(orders["last_day"], orders["first_day"])
    orders = orders.assign(Date=_LAST_DAY - pd.to_timedelta(days_ago, unit="D"))
    orders = orders.sort_values("Date", kind="stable", ignore_index=True)
    orders["Order ID"] = 100_001 + orders.index
    is_guest = rng.random(len(orders)) < 0.02
    orders.loc[is_guest, "Customer ID"] = None

    lines = orders.loc[orders.index.repeat(1 + rng.poisson(0.8, len(orders)))].reset_index(drop=True)
    categories = rng.choice(len(_CATEGORIES), len(lines), p=[0.55, 0.35, 0.1])
    lines["Category"] = np.array(_CATEGORIES)[categories]
    is_return = rng.random(len(lines)) < 0.015
    lines["Quantity"] = np.where(is_return, -1, 1 + rng.poisson(lines["quantity"]))
    lines["Unit price"] = (_PRICES[categories] * rng.lognormal(0, 0.2, len(lines))).round(2)
    return lines[["Order ID", "Date", "Customer ID", "Region", "Category", "Quantity", "Unit price"]]
