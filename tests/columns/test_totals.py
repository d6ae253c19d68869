"""No figure hangs on letters inside a name."""

import io

import numpy as np
import pandas as pd
import pytest

from cubt_core import read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Presentation, Recipe
from cubt_core.storage.model_file import read_saved, work_json
from cubt_core.storage.reopen import to_save

VALUES = np.random.default_rng(0).uniform(10, 90, 200).round(2)


def analysis_of(name, values=VALUES):
    return FileAnalysis(pd.DataFrame({name: values}).to_csv(index=False).encode())


def trait_of(name, recipe=None, values=VALUES):
    (trait,) = analysis_of(name, values).description(recipe or Recipe()).traits
    return trait


@pytest.mark.parametrize(
    "name", ["Sales", "Corporate sales", "Lifetime spend", "MntWines", "SALES2020", "Agency total"]
)
def test_an_amount_has_shares_of_its_total(name):
    trait = trait_of(name)
    assert trait.totals == pytest.approx(pd.Series(VALUES).groupby(trait.answers.labels).sum() / VALUES.sum())


@pytest.mark.parametrize("name", ["Age", "Sales per day", "Spend %", "Avg spend", "Subtotality", "Spending Score"])
def test_other_numbers_have_none(name):
    assert trait_of(name).totals is None


def test_a_display_name_changes_no_figure():
    assert trait_of("Sales", Recipe(presentation=Presentation(shown_as={"Sales": "Rate"}))).totals is not None
    assert trait_of("Age", Recipe(presentation=Presentation(shown_as={"Age": "Sales"}))).totals is None


def test_the_user_overrules_the_guess_and_that_is_saved():
    assert trait_of("Sales", Recipe(presentation=Presentation(adds_up={"Sales": False}))).totals is None
    analysis, recipe = analysis_of("Guests"), Recipe().with_presentation(adds_up={"Guests": True})
    assert analysis.fit(recipe) is analysis.fit(Recipe())
    saved = read_saved(io.BytesIO(work_json(to_save(analysis.fit(recipe), recipe, "file")).encode()))
    assert trait_of("Guests", saved.recipe).totals.sum() == pytest.approx(1)


def test_only_calendar_years_lack_an_index():
    assert np.isfinite(trait_of("Yearly income").indices).all()
    assert np.isnan(trait_of("Built", values=(1_930 + VALUES).astype(int)).indices).all()


@pytest.mark.parametrize(
    ("name", "is_duration"), [("Pace", True), ("Workspace opens", False), ("Overlap start", False)]
)
def test_a_time_is_a_duration_by_whole_words(name, is_duration):
    cells = pd.DataFrame({name: ["9:30", "10:15", "8:45"] * 4}).to_csv(index=False).encode()
    assert (read_table(io.BytesIO(cells)).roles[name] == "number") == is_duration
