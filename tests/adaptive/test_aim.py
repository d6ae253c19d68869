"""Aiming at an outcome: the rules never test it, and the held-back rows never shape them."""

import numpy as np
import pytest

from cubt_core import CUBT, DataError
from cubt_core.adaptive.aiming import held_back_rows
from cubt_core.analysis.recipe import FitChoices, Recipe
from cubt_core.model.settings import Settings
from cubt_core.profiles.likely_outcome import likely_outcome
from tests.support.tables import analysis_of, subscribers


def test_an_aim_of_zero_ignores_the_outcome():
    frame, churn = subscribers()
    assert CUBT(3).fit(frame, churn).rules().equals(CUBT(3).fit(frame).rules())


def test_aimed_clusters_differ_more_in_the_outcome_of_new_rows():
    frame, churn = subscribers()
    new, new_churn = subscribers(1)
    spans = []
    for aim in (0, 0.5):
        model = CUBT(3, aim=aim).fit(frame, churn)
        rates = (new_churn == "yes").groupby(model.predict(new)).mean()
        spans.append(rates.max() - rates.min())
    assert spans[1] > 0.6 > spans[0] + 0.2


@pytest.mark.parametrize("outcome", ["two levels", "three levels", "a number with gaps"])
def test_the_outcome_of_held_back_rows_changes_no_rule(outcome):
    frame, churn = subscribers()
    values = {
        "two levels": churn,
        "three levels": churn.mask(frame["age"] > 60, "paused"),
        "a number with gaps": (frame["calls"] * 10.0).mask(frame.index % 9 == 0),
    }[outcome]
    is_held_back = held_back_rows(len(frame), 0)
    shuffled = values.copy()
    shuffled[is_held_back] = values[is_held_back].to_numpy()[::-1]
    assert CUBT(4, aim=0.7).fit(frame, values).rules().equals(CUBT(4, aim=0.7).fit(frame, shuffled).rules())


def test_held_back_rates_are_a_group_by_and_do_not_flatter_noise():
    frame, _ = subscribers(size=600)
    frame["Churn"] = np.random.default_rng(5).random(600) < 0.3
    description = analysis_of(frame).description(Recipe(fit=FitChoices(outcome="Churn", settings=Settings(6, aim=1.0))))
    rows = held_back_rows(600, 0)
    expected = frame["Churn"][rows].groupby(description.fit.labels[rows]).mean()
    assert description.held_back.trait.values[expected.index].tolist() == pytest.approx(expected.tolist())
    assert description.outcome.chance < 0.05 < description.held_back.chance


def test_a_saved_aimed_model_needs_no_outcome(tmp_path):
    frame, churn = subscribers()
    model = CUBT(3, aim=0.5).fit(frame, churn)
    model.save(tmp_path / "model.json")
    loaded = CUBT.load(tmp_path / "model.json")
    assert (loaded.aim, loaded.predict(frame).tolist()) == (0.5, model.labels_.tolist())


def test_an_aim_that_cannot_work_is_refused():
    frame, churn = subscribers(size=100)
    for model, outcome, cause in (
        (CUBT(aim=0.5), None, "outcome"),
        (CUBT(aim=0.5), churn[:50], "50"),
        (CUBT(aim=0.5), [1] * 100, "var"),
        (CUBT(aim=1.5), churn, "aim"),
        (CUBT(aim=0.5, method="paper"), churn, "adaptive method"),
    ):
        with pytest.raises(DataError, match=cause):
            model.fit(frame, outcome)


@pytest.mark.parametrize(
    ("name", "values", "is_outcome"),
    [
        ("Exited", [0, 1], True),
        ("status", ["Canceled", "Not_Canceled"], True),
        ("Attrition_Flag", ["Existing", "Gone"], True),
        ("left handed", ["yes", "no"], False),
        ("Gender", ["F", "M"], False),
        ("response time", [1, 5, 9], False),
    ],
)
def test_which_columns_look_like_an_outcome(name, values, is_outcome):
    frame = subscribers(size=60)[0].assign(**{name: np.resize(values, 60)})
    assert likely_outcome(analysis_of(frame).input(Recipe()).table) == (name if is_outcome else None)
