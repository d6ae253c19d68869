"""The fitted table's profile in a few sums, so that a later table can be held against it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.common import Ints
from cubt_core.explain.answers import Answers
from cubt_core.model.model import Average, Model

MAX_ROWS = 20_000
_FEWEST = 5  # answers; the mean of fewer would give away rows
_LEVELS = 8  # the commonest of a column


def with_baseline(model: Model, data: Dataset, labels: Ints) -> Model:
    if len(data) > MAX_ROWS:
        rows = np.random.default_rng(0).choice(len(data), MAX_ROWS, replace=False)
        data, labels = data.take(rows), labels[rows]
    columns = Answers.of(data, labels, model.tree.n_clusters)
    wanted = [(at, level) for at, answers in enumerate(columns) for level in _levels(answers)]
    return replace(model, baseline=tuple(averages(columns, wanted)))


def _levels(answers: Answers) -> Sequence[int | None]:
    if not answers.column.is_category:
        return [None]
    commonest = np.argsort(-answers.counts.sum(axis=0), kind="stable")
    return [1] if len(commonest) == 2 else sorted(commonest[:_LEVELS].tolist())


def averages(columns: Sequence[Answers], wanted: Iterable[tuple[int, int | None]]) -> list[Average]:
    """For each (column, level or None) that has enough answers."""
    found = []
    for at, level in wanted:
        answers = columns[at]
        cells = answers.cells if level is None else (answers.cells == level).astype(float)
        if len(cells) >= _FEWEST:
            scale = np.abs(cells).max() or 1.0
            means = [
                float(f"{mean:.12g}") if n >= _FEWEST else None
                for mean, n in zip(answers.means(cells), answers.answered, strict=True)
            ]
            unit = cells / scale
            found.append(
                Average(at, level, len(cells), float(unit.mean() * scale), float(unit.std() * scale), tuple(means))
            )
    return found
