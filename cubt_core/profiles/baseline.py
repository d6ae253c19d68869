"""Records the fitted table's profile in a few sums, so that a later table can be compared with it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.row_weights import effective_size
from cubt_core.common import Floats, Ints
from cubt_core.model.model import Average, Model
from cubt_core.profiles.answers import Answers

MAX_ROWS = 20_000
_MIN_ANSWERS = 5  # the mean of fewer would give away single rows
_MAX_LEVELS = 8  # only the commonest levels of a column are recorded


def with_baseline(model: Model, data: Dataset, labels: Ints) -> Model:
    """Gives the model with the averages of this table, or of a sample of it."""
    if len(data) > MAX_ROWS:
        rows = np.random.default_rng(0).choice(len(data), MAX_ROWS, replace=False)
        data = data.take(rows)
        labels = labels[rows]
    columns = Answers.of(data, labels, model.tree.n_clusters)
    wanted = []
    for index, answers in enumerate(columns):
        for level in _recorded_levels(answers):
            wanted.append((index, level))
    return replace(model, baseline=tuple(averages(columns, wanted)))


def _recorded_levels(answers: Answers) -> Sequence[int | None]:
    """Gives the levels whose shares are recorded. None stands for the mean of a column without levels."""
    if not answers.column.is_category:
        return [None]
    level_counts = answers.counts.sum(axis=0)
    if len(level_counts) == 2:  # the share of one level gives that of the other
        return [1]
    commonest = np.argsort(-level_counts, kind="stable")[:_MAX_LEVELS]
    return sorted(commonest.tolist())


def averages(columns: Sequence[Answers], wanted: Iterable[tuple[int, int | None]]) -> list[Average]:
    """Gives an average for each wanted (column, level or None) that has enough answers."""
    results = []
    for index, level in wanted:
        answers = columns[index]
        cells = answers.cells
        if level is not None:
            cells = (cells == level).astype(float)
        if len(cells) < _MIN_ANSWERS:
            continue
        scale = np.abs(cells).max() or 1.0
        scaled = cells / scale  # so that sums and squares cannot overflow
        mean = answers.overall_mean(scaled)
        average = Average(
            column=index,
            level=level,
            rows=len(cells) if answers.weights is None else round(effective_size(answers.weights)),
            mean=float(mean * scale),
            spread=float(np.sqrt(answers.overall_mean((scaled - mean) ** 2)) * scale),
            by_cluster=_cluster_means(answers, cells),
        )
        results.append(average)
    return results


def _cluster_means(answers: Answers, cells: Floats) -> tuple[float | None, ...]:
    """Rounds to 12 significant digits, and gives None for a cluster with too few answers."""
    means: list[float | None] = []
    for mean, n_answers in zip(answers.means(cells), answers.answered, strict=True):
        if n_answers >= _MIN_ANSWERS:
            means.append(float(f"{mean:.12g}"))
        else:
            means.append(None)
    return tuple(means)
