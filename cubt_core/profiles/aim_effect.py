"""Measures what aiming at an outcome gained, and what it gave up."""

from dataclasses import dataclass, replace

import numpy as np

from cubt_core.columns.matrix import build_matrix
from cubt_core.common import Floats, Ints, count, quote
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.outcome import Outcome, outcome_of
from cubt_core.profiles.trust import scored_matrix
from cubt_core.stages.fit import Aiming, Fit
from cubt_core.stages.splitting import explained

AIMED = "The clusters were aimed at the outcome, so its figures on all rows may flatter them."
_MAX_ROWS = 50_000  # of those held back, on which the outcome's variation is measured


@dataclass(frozen=True, eq=False)
class AimEffect:
    held_back: Outcome | None  # on the rows whose outcome the tree was not told. None if it has no single figure.
    gain: str
    cost: str

    @property
    def summary(self) -> str:
        return f"{AIMED} {self.gain} {self.cost}"


def aim_effect(fit: Fit, name: str) -> AimEffect | None:
    """Gives none unless the fit was aimed. `name` is that under which the outcome is shown."""
    aiming = fit.aiming
    if aiming is None:
        return None
    unaimed_labels = aiming.unaimed.predict(fit.data.values)
    held_back = _held_back_outcome(aiming, fit.labels, name)
    unaimed = _held_back_outcome(aiming, unaimed_labels, name)

    rows = np.intersect1d(np.flatnonzero(aiming.is_held_back), np.arange(len(fit.data))[aiming.outcome.answers(0)])
    gain = f"On {count(len(rows), fit.model.noun)} whose outcome was held back from the tree, "
    if held_back and unaimed:
        gain += f"{quote(held_back.trait.label)} runs from {held_back.span} (without aiming, {unaimed.span})."
    elif len(np.unique(aiming.outcome.values[rows])) > 1:
        rows = rows[:: len(rows) // _MAX_ROWS + 1]
        points = build_matrix(aiming.outcome, "auto", rows).points
        shares = _explained_by_both(points, fit.labels[rows], unaimed_labels[rows], quote(name))
        gain += f"the clusters {shares}."
    else:
        gain = "There are too few rows to check the aim on rows that the tree did not see."

    matrix = scored_matrix(fit)
    shares = _explained_by_both(matrix.points, fit.labels[matrix.rows], unaimed_labels[matrix.rows], "their columns")
    return AimEffect(held_back, gain, f"The clusters {shares}.")


def _held_back_outcome(aiming: Aiming, labels: Ints, name: str) -> Outcome | None:
    (answers,) = Answers.of(aiming.outcome, labels, int(labels.max()) + 1, defines=False)
    answers = replace(answers, column=replace(answers.column, name=name))
    on_all_rows = outcome_of(answers)
    if on_all_rows is None:
        return None
    return outcome_of(answers.among(aiming.is_held_back[aiming.outcome.answers(0)]), like=on_all_rows)


def _explained_by_both(points: Floats, aimed: Ints, unaimed: Ints, subject: str) -> str:
    with_aim = explained(points, aimed)
    without = explained(points, unaimed)
    return f"explain {with_aim:.0%} of the variation in {subject} (without aiming, {without:.0%})"
