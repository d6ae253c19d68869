"""A change of one part of the recipe leaves the work before it alone."""

import pytest

from cubt_core.analysis.recipe import FitChoices, Recipe
from cubt_core.model.settings import Settings
from pages.parts.state.customers import customers
from pages.parts.state.document import Document, File

COLUMNS = ("Spend", "Days since last order")
RECIPE = Recipe(fit=FitChoices(COLUMNS, outcome="Responded", settings=Settings(4)))


@pytest.fixture
def document():
    document = Document(File("shop.csv", customers(0).to_csv(index=False).encode()), RECIPE)
    document.fit()
    return document


def test_naming_a_cluster_keeps_the_fit_and_the_profiles(document):
    before = document.description
    document.rename(1, "Our best")
    assert document.summary.clusters[1].name == "Our best"
    assert document.description.unnamed_fit is before.unnamed_fit
    assert document.description.traits is before.traits


def test_a_title_keeps_the_summary(document):
    before = document.summary
    document.choose(document.recipe.with_presentation(title="Spring"))
    assert document.summary is before


def test_a_slider_of_joining_keeps_the_grown_tree(document):
    before = document.fit()
    document.change(delta=0.5)
    assert document.fit() is not before
    assert document.fit().growth is before.growth
    assert document.analysis.groundwork(document.recipe) == document.analysis.groundwork(RECIPE)


def test_only_the_table_and_the_methods_choices_shape_a_fit():
    assert RECIPE.fits_like(RECIPE.with_presentation(title="Spring").with_fit(columns=COLUMNS[::-1]))
    assert not RECIPE.fits_like(RECIPE.tuned(delta=0.5))
    assert not RECIPE.fits_like(RECIPE.with_table(roles={"Spend": "category"}))
