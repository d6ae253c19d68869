"""Telling that a column is in other units than it was fitted in, such as cents for euros."""

import pandas as pd

from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note

_UNIT_RATIO = 50  # a typical value that changes so many times over is in other units
_FEWEST_TO_COMPARE = 20  # cells. Fewer may all be large by chance.
_SAMPLE = 10_000  # cells


def differ_in_units(one: float, other: float) -> bool:
    """Of two typical values of a column. One of 0 says nothing of its scale."""
    smaller, larger = sorted([abs(one), abs(other)])
    return 0 < smaller <= larger / _UNIT_RATIO


def doubts_on_units(model: Model, name: str, cells: pd.Series) -> list[Note]:
    """`cells` are new numbers. Other units change the spread too, and give values that suit no cluster."""
    fitted = next((average for average in model.baseline if model.columns[average.column].name == name), None)
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().astype(float)
    if fitted is None or fitted.level is not None or len(sample) < _FEWEST_TO_COMPARE:
        return []
    then = model.columns[fitted.column].fill
    now = float(sample.median())
    largest = float(sample.abs().max()) or 1.0  # dividing by it keeps the squares from overflowing
    spread = float((sample / largest).std()) * largest
    if not differ_in_units(then, now) or not differ_in_units(fitted.spread, spread):
        return []
    if any(mean and 1 / 2 < now / mean < 2 for mean in fitted.by_cluster):
        return []
    wording = "{column} is typically {now} here, but was {then} when fitted. Check its units and decimal mark."
    return [Note(Kind.DOUBT, wording, [name], {"now": f"{now:,.6g}", "then": f"{then:,.6g}"})]
