"""Finds a column that looks like an outcome, and others that give it away. Next month's rows will have neither."""

import re

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import counted_sample
from cubt_core.common import Floats
from cubt_core.reading.table import Table
from cubt_core.reading.words import words_of

# What happened to a customer, in a column's name or in one of its two values.
_EVENT = re.compile(
    r"churn(ed|er)?|attrit\w+|exited|cancel\w*|respon(se|ded|der)|convert(ed)?|conversion|default(ed)?|fraud\w*"
    r"|renewed|retained|survived|died|outcome|target"
)
# These mean an outcome only as the whole name: "left" does, and "left handed" does not.
_WHOLE_NAMES = {"y", "left", "purchased", "subscribed", "bought", "award"}
_MAX_WORDS = 4  # a longer name is a survey's question
_MAX_ROWS = 5_000
_GIVEN_AWAY = 0.95  # of the outcome's variance, explained by a single column


def likely_outcome(table: Table) -> str | None:
    """Finds a column of two values that tells of an event. Tables tend to end in their outcome, so the last wins."""
    for name in reversed(list(table.roles)):
        if table.roles[name] not in ("number", "category") or len(words_of(name)) > _MAX_WORDS:
            continue
        values = table.frame[name].head(_MAX_ROWS).dropna().unique()
        if len(values) > 2:
            continue
        is_named = name.lower() in _WHOLE_NAMES or any(_tells_of_event(str(text)) for text in (name, *values))
        if is_named and table.frame[name].nunique() == 2:
            return name
    return None


def _tells_of_event(text: str) -> bool:
    return any(_EVENT.fullmatch(word) for word in words_of(text))


def is_named_after(name: str, outcome: str) -> bool:
    """Is one column named after the other, as "Churn Score" is after "Churn Label"?"""
    words = set(words_of(name))
    outcome_words = set(words_of(outcome))
    return outcome_words <= words or any(_EVENT.fullmatch(word) for word in words & outcome_words)


def give_aways(data: Dataset, outcome: Dataset) -> list[str]:
    """Names the columns that predict a two-valued outcome almost without fault, by one cut or by their levels."""
    rows = counted_sample(data, _MAX_ROWS, seed=0)
    if 0 in outcome.missing:
        rows = rows[~outcome.missing[0][rows]]
    values, is_second = np.unique(outcome.values[rows, 0], return_inverse=True)
    if len(values) != 2:
        return []
    centred = is_second - is_second.mean()

    names = []
    for index, column in enumerate(data.columns):
        cells = data.values[rows, index]
        if column.is_category:  # each level stands at its own rate, so that one cut parts the levels best
            levels = cells.astype(int)
            cells = np.bincount(levels, centred)[levels] / np.bincount(levels)[levels]
        if _explained_by_best_cut(cells, centred) > _GIVEN_AWAY:
            names.append(column.name)
    return names


def _explained_by_best_cut(cells: Floats, centred: Floats) -> float:
    """Gives the share of the variance of `centred`, whose mean is 0."""
    order = np.argsort(cells)
    ordered = cells[order]
    n_left = np.flatnonzero(ordered[1:] > ordered[:-1]) + 1
    sums = centred[order].cumsum()[n_left - 1]
    between = sums**2 / n_left + sums**2 / (len(cells) - n_left)
    return float(between.max(initial=0) / (centred @ centred))
