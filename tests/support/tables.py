"""Small tables with a known story, and short ways to fit them."""

import numpy as np
import pandas as pd

from cubt_core import read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from tests.support.paths import CASES

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]


def case(name):
    return read_table(CASES / f"{name}.csv").features


def customers(seed, size=500):
    """One continuum of wealth, seen through tails, a mostly-zero amount, flags, a rating and a category."""
    rng = np.random.default_rng(seed)
    wealth = rng.normal(size=size)
    frame = pd.DataFrame(
        {
            "spend": np.exp(4 + 0.8 * wealth + rng.normal(0, 0.6, size)).round(2),
            "visits": rng.poisson(np.exp(2 + 0.4 * wealth)),
            "loan": (rng.random(size) < 0.3) * rng.lognormal(6, 1, size).round(),
            "member": (wealth + rng.normal(0, 2, size) > 0).astype(int),
            "likes us": np.array(AGREEMENT)[(wealth / 2 + rng.normal(2, 1, size)).round().clip(0, 4).astype(int)],
            "region": rng.choice(["North", "South", "West"], size),
        }
    )
    return frame.assign(twin=frame["visits"], spend=frame["spend"].mask(rng.random(size) < 0.05))


def subscribers(seed=0, size=2_000):
    """Four columns tell one story. Churn hangs on a fifth."""
    rng = np.random.default_rng(seed)
    means = rng.normal(size=(size, 1)) + rng.normal(0, 0.9, (size, 4))
    frame = pd.DataFrame((50 + 10 * means).round(1), columns=["age", "income", "spend", "visits"])
    frame["calls"] = rng.poisson(3, size)
    churn = np.where(rng.random(size) < np.where(frame["calls"] > 5, 0.8, 0.1), "yes", "no")
    return frame, pd.Series(churn, name="Churn")


def analysis_of(frame):
    return FileAnalysis(frame.to_csv(index=False).encode())


def shoppers(seed=0, size=30):
    rng = np.random.default_rng(seed)
    centres = np.repeat([[25, 20], [25, 80], [55, 50], [88, 18], [88, 82]], size, axis=0)
    frame = pd.DataFrame(rng.normal(centres, 5).round(), columns=["income", "score"])
    frame["plan"] = rng.choice(["basic", "plus", "pro"], len(frame))
    frame["visits"] = np.where(rng.random(len(frame)) < 0.1, np.nan, rng.gamma(2, 3, len(frame)).round(2))
    return frame.to_csv(index=False).encode()


LIST = b"item\nmilk and eggs\nbrown bread\ntwo kilos of apples\nsoap\n"


def log():
    rng = np.random.default_rng(0)
    customers = rng.integers(0, 30, 200)
    columns = {
        "customer": [f"C{number:02}" for number in customers],
        "date": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, 200), "D"),
        "amount": np.where(rng.random(200) < 0.05, 999, rng.gamma(2, 5 + customers).round(2)),
        "shop": rng.choice(["north", "south"], 200),
        "member": np.where(customers % 2, "yes", "no"),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def long_table():
    """Each country's figure for three indicators, for everyone and for women."""
    rng = np.random.default_rng(0)
    rows = [
        (f"Land of {first}{second}", indicator, who, round(rng.normal(50, 10), 1))
        for first in "ABCDE"
        for second in "aeiou"
        for indicator in ("Jobs", "Health", "Safety")
        for who in ("Total", "Women")
    ]
    return pd.DataFrame(rows, columns=["Country", "Indicator", "Inequality", "Value"]).to_csv(index=False).encode()


def fit_of(frame, row_weights=None, **chosen):
    return Pipeline(Dataset.from_frame(frame, None, row_weights)).fit(Settings(**chosen))


def four_corners():
    rng = np.random.default_rng(0)
    centres = np.repeat([[20, 20], [20, 80], [90, 20], [90, 80]], [40, 50, 60, 70], axis=0)
    return pd.DataFrame(rng.normal(centres, 4), columns=["income (k$)", "spending"])
