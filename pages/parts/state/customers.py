"""Simulates a shop's customers, with what real tables have: flags, long tails, missing cells and an outcome."""

import numpy as np
import pandas as pd

_N_CUSTOMERS = 1_200
# One row for each segment: bargain hunters, regulars, big spenders, and those who have drifted away.
# The last three columns are the chances of a "yes".
_SEGMENTS = pd.DataFrame(
    {
        "share": [0.27, 0.35, 0.12, 0.26],
        "age": [31, 46, 51, 42],
        "orders": [7, 10, 26, 1],
        "basket": [22, 55, 130, 35],
        "days_idle": [35, 25, 12, 260],
        "discount": [0.62, 0.14, 0.08, 0.25],
        "member": [0.35, 0.6, 0.9, 0.1],
        "app": [0.8, 0.35, 0.5, 0.2],
        "responds": [0.18, 0.1, 0.33, 0.03],
    }
)


def customers(seed: int) -> pd.DataFrame:
    """A shared link must give the same table again, so the order of the random draws must not change."""
    rng = np.random.default_rng(seed)
    segments = rng.choice(len(_SEGMENTS), _N_CUSTOMERS, p=_SEGMENTS["share"])
    # For each customer, the typical values of their segment.
    typical = _SEGMENTS.iloc[segments].reset_index(drop=True)

    def random_factors(sigma: float) -> np.ndarray:
        return rng.lognormal(0, sigma, _N_CUSTOMERS)

    def yes_or_no(chance: pd.Series) -> np.ndarray:
        return np.where(rng.random(_N_CUSTOMERS) < chance, "yes", "no")

    orders = 1 + rng.poisson(typical["orders"] * random_factors(0.3))
    ages = pd.Series(rng.normal(typical["age"], 9)).clip(18, 85)
    is_age_missing = rng.random(_N_CUSTOMERS) < 0.04
    spend = orders * typical["basket"] * random_factors(0.35)
    days_idle = typical["days_idle"] * random_factors(0.5)
    # This beta distribution has the segment's discount as its mean. The 12 sets how tightly it keeps to it.
    discount = rng.beta(12 * typical["discount"], 12 * (1 - typical["discount"]))
    columns = {
        "Customer ID": [f"C{number:04}" for number in range(1, _N_CUSTOMERS + 1)],
        "Age": ages.round().astype("Int64").mask(is_age_missing),
        "Spend": spend.round(2),
        "Orders": orders,
        "Days since last order": days_idle.round().astype(int),
        "Discount share": discount.round(2),
        "Loyalty card": yes_or_no(typical["member"]),
        "App": yes_or_no(typical["app"]),
        "Responded": yes_or_no(typical["responds"]),
    }
    return pd.DataFrame(columns)
