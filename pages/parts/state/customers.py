"""A simulated shop's customers, with what real tables have: flags, long tails, gaps and an outcome."""

import numpy as np
import pandas as pd

_SIZE = 1_200
# Bargain hunters, regulars, big spenders, and those who have drifted away.
_KINDS = pd.DataFrame(
    {
        "share": [0.27, 0.35, 0.12, 0.26],
        "age": [31, 46, 51, 42],
        "orders": [7, 10, 26, 1],
        "basket": [22, 55, 130, 35],
        "idle": [35, 25, 12, 260],
        "discount": [0.62, 0.14, 0.08, 0.25],
        "member": [0.35, 0.6, 0.9, 0.1],
        "app": [0.8, 0.35, 0.5, 0.2],
        "responds": [0.18, 0.1, 0.33, 0.03],
    }
)


def customers(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    kind = _KINDS.iloc[rng.choice(len(_KINDS), _SIZE, p=_KINDS["share"])].reset_index(drop=True)
    orders = 1 + rng.poisson(kind["orders"] * rng.lognormal(0, 0.3, _SIZE))

    def yes_or_no(chance: pd.Series) -> np.ndarray:
        return np.where(rng.random(_SIZE) < chance, "yes", "no")

    ages = pd.Series(rng.normal(kind["age"], 9)).clip(18, 85).round().astype("Int64")
    columns = {
        "Customer ID": [f"C{number:04}" for number in range(1, _SIZE + 1)],
        "Age": ages.mask(rng.random(_SIZE) < 0.04),
        "Spend": (orders * kind["basket"] * rng.lognormal(0, 0.35, _SIZE)).round(2),
        "Orders": orders,
        "Days since last order": (kind["idle"] * rng.lognormal(0, 0.5, _SIZE)).round().astype(int),
        "Discount share": rng.beta(12 * kind["discount"], 12 * (1 - kind["discount"])).round(2),
        "Loyalty card": yes_or_no(kind["member"]),
        "App": yes_or_no(kind["app"]),
        "Responded": yes_or_no(kind["responds"]),
    }
    return pd.DataFrame(columns)
