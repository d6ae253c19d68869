"""What cards and profiles say is true of the rows: names, simplified rules, figures and marks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import fisher_exact, mannwhitneyu

from benchmarks.names import faults
from cubt_core.analysis.recipe import FitChoices, Presentation, Recipe
from cubt_core.columns.dataset import Dataset
from cubt_core.export.html_profile import setting_apart
from cubt_core.export.report import report_html
from cubt_core.export.summary import Summary
from cubt_core.model.presentation import CardFigure
from cubt_core.model.settings import Settings
from cubt_core.naming.plain_rules import plain_rules
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.traits import directions, p_values
from pages.parts.state.customers import customers
from tests.support.tables import analysis_of


def business_table(seed, size=300):
    rng = np.random.default_rng(seed)
    scale = rng.lognormal(0, 1, size)
    columns = {
        "sales": (scale * 900).round(),
        "profit": (scale * rng.normal(20, 60, size)).round(1),
        "discount": rng.choice([0, 0, 0.1, 0.2, 0.4, 0.7], size),
        "gradyear": rng.integers(2006, 2010, size),
        "children": rng.integers(0, 3, size),
        "How would you rate the speed of our deliveries, compared to others (such as the post)?": rng.integers(
            1, 8, size
        ),
        "region": rng.choice(["North", "South", "East"], size),
        "member": rng.choice(["yes", "no"], size),
    }
    chosen = rng.choice(list(columns), rng.integers(2, 7), replace=False)
    return pd.DataFrame({name: columns[name] for name in chosen})


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(2, 9))
def test_names_are_true_distinct_and_short(seed, k):
    frame = business_table(seed)
    fit = analysis_of(frame).description(Recipe(fit=FitChoices(settings=Settings(k)))).fit
    assert faults(fit)[0] == []
    for cluster, name in enumerate(fit.model.names):
        rows = frame[fit.labels == cluster]
        for part in name.lower().split(", "):
            if part.removeprefix("gradyear ").isdigit():
                assert (rows["gradyear"] == int(part[-4:])).mean() >= 0.9
            if part in ("north region", "south region", "east region"):
                assert (rows["region"].str.lower() == part.split()[0]).mean() >= 0.9


@pytest.mark.parametrize(
    "false_names", [("High age", "Fairly high age", "Low age"), ("Low age", "High age", "Age over 50")]
)
def test_the_check_of_names_finds_false_ones(false_names):
    frame = pd.DataFrame({"age": np.repeat([20.0, 45, 70], [60, 20, 20]) + np.linspace(0, 3, 100)})
    fit = Pipeline(Dataset.from_frame(frame)).fit(Settings(3))
    assert faults(fit.named(false_names))[0]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(2, 4))
def test_simplified_rules_hold_just_their_clusters_rows(seed, k):
    frame = business_table(seed)
    fit = Pipeline(Dataset.from_frame(frame)).fit(Settings(k, method="paper", mindev=0.01))
    new = Dataset.matching(fit.data.columns, frame.apply(np.random.default_rng(seed).permutation)).values
    labels = fit.tree.predict(new)
    for number, rules in plain_rules(fit.model).items():
        n_rules_met = np.zeros(len(new), dtype=int)
        for rule in rules:
            meets = np.ones(len(new), dtype=bool)
            for index, condition in rule.conditions.items():
                cells = new[:, index]
                if condition.column.is_category:
                    meets &= np.isin(cells, list(condition.levels))
                else:
                    meets &= (condition.low < cells) & (cells <= condition.high)
            n_rules_met += meets
        assert n_rules_met.tolist() == (labels == number).astype(int).tolist()


def test_rules_that_make_a_simpler_one_are_shown_so():
    frame = pd.DataFrame({"age": np.repeat([10.0, 30, 90, 100], 30)})
    model = Pipeline(Dataset.from_frame(frame)).fit(Settings(4)).model
    first, second, third, last = model.tree.leaves  # the two in the middle are no siblings
    model = model.with_tree(replace(model.tree, clusters={first: 0, second: 1, third: 1, last: 2}))
    assert [(str(rule), rule.n_rows) for rule in plain_rules(model)[1]] == [("20 < age ≤ 90", 60)]


def test_a_rule_has_separators_and_units():
    frame = pd.DataFrame({"price": [f"${value:,}" for value in (9_000, 9_100, 31_000, 31_500)] * 10})
    rules = plain_rules(analysis_of(frame).fit(Recipe(fit=FitChoices(settings=Settings(2)))).model)
    assert [str(rule) for (rule,) in rules.values()] == ["price ≤ $20,000", "price > $20,000"]


def test_chosen_figures_are_sums_of_the_rows():
    frame = pd.DataFrame({"size": np.repeat([1.0, 2, 50, 51], 50), "profit": np.repeat([-30, -10, 400, 500], 50)})
    recipe = Recipe(
        fit=FitChoices(settings=Settings(2)),
        presentation=Presentation(shown_as={"profit": "Gain"}, figures=(CardFigure("profit", "total"),)),
    )
    description = analysis_of(frame).description(recipe)
    figures = [cluster.figures for cluster in Summary.of(description).clusters]
    assert figures == [("total Gain -2,000",), ("total Gain 45,000",)]


def test_marks_agree_with_scipy_and_spare_noise():
    frame = customers(0)
    noise = np.random.default_rng(1).normal(size=(len(frame), 40)).round(3)
    frame = frame.join(pd.DataFrame(noise).add_prefix("noise "))
    description = analysis_of(frame).description(Recipe(fit=FitChoices(columns=("Spend",), settings=Settings(3))))
    traits = {trait.label: trait for trait in description.traits}
    inside = description.fit.labels == 1

    ranks = mannwhitneyu(frame["noise 3"][inside], frame["noise 3"][~inside], use_continuity=False)
    assert p_values(traits["noise 3"])[1] == pytest.approx(ranks.pvalue)
    counts = pd.crosstab(inside, frame["App"])
    one_sided = min(fisher_exact(counts, alternative=side).pvalue for side in ("less", "greater"))
    assert p_values(traits["App"])[1] == pytest.approx(min(1, 2 * one_sided))

    assert directions([traits["Spend"]], len(traits))[0][[0, 2]].tolist() == [-1, 1]
    labels = [trait.label for trait in setting_apart(description)]
    assert "Orders" in labels and not [label for label in labels if "noise" in label]


def test_no_sentence_of_the_report_lacks_its_subject_or_compares_with_a_swamped_mean():
    frame = pd.DataFrame({"age": np.repeat([20, 21, 60, 61], 50), "claim": np.repeat([0.0, 0, 0, 900], 50)})
    frame["city"] = ["Leeds", "leeds", "York", "York"] * 50
    frame.loc[0, "claim"] = 1e12
    analysis = analysis_of(frame)
    recipe = Recipe(fit=FitChoices(columns=("age",), settings=Settings(2)))
    page = report_html("a.csv", analysis.input(recipe), recipe, analysis.description(recipe)).partition("</head>")[2]
    assert "claim averages 450, while other clusters hold far larger values" in page
    assert "…" not in page and "1 note that would quote the file" in page


@pytest.mark.parametrize("ratio", ["Total_Amt_Chng_Q4_Q1", "total amount change", "Sales growth"])
def test_the_default_figure_is_an_amount_and_no_ratio(ratio):
    frame = customers(0)[["Age", "Spend"]].rename(columns={"Spend": "Total_Trans_Amt"})
    frame.insert(0, ratio, np.random.default_rng(0).gamma(9, 0.1, len(frame)).round(2))
    assert analysis_of(frame).description(Recipe()).card_figures == [CardFigure("Total_Trans_Amt", "share")]
