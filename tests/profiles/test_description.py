"""Profiles, names, outcomes and next month's comparison, against pandas and SciPy."""

import io
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from scipy.stats import binomtest, t

from cubt_core import CUBT, read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import FitChoices, Recipe
from cubt_core.applying.drift import share_findings
from cubt_core.cli import main
from cubt_core.columns.wording import short_names, spoken
from cubt_core.export.report import report_html
from cubt_core.export.summary import Summary
from cubt_core.model.settings import Settings
from pages.parts.state.customers import customers
from tests.support.calls import run

FRAME = customers(0)
RECIPE = Recipe(fit=FitChoices(columns=("Spend", "Days since last order"), outcome="Responded", settings=Settings(4)))


@pytest.fixture(scope="module")
def analysis():
    return FileAnalysis(FRAME.to_csv(index=False).encode())


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_profile_is_a_group_by(convert):
    frame = FRAME.drop(columns="Customer ID").assign(App=FRAME["App"].mask(FRAME.index % 7 == 0))
    model = CUBT(3).fit(frame[["Age", "Spend"]])
    found = model.profile(convert(frame))
    assert list(found) == ["cluster", "column", "level", "value", "overall", "answered"]
    assert set(found["column"]) == set(frame)
    for line in found.itertuples():
        cells = frame[line.column].dropna()
        cells = cells if pd.isna(line.level) else cells == line.level
        own = cells[model.labels_[cells.index] == line.cluster]
        assert (line.value, line.overall, line.answered) == pytest.approx((own.mean(), cells.mean(), len(own)))


def test_describing_columns_medians_and_totals(analysis):
    description = analysis.description(RECIPE)
    found, groups = {trait.label: trait for trait in description.traits}, FRAME.groupby(description.fit.labels)
    assert found["Spend"].values.tolist() == pytest.approx(groups["Spend"].median().tolist())
    assert found["Spend"].totals.tolist() == pytest.approx((groups["Spend"].sum() / FRAME["Spend"].sum()).tolist())
    assert found["Age"].indices.tolist() == pytest.approx((100 * groups["Age"].mean() / FRAME["Age"].mean()).tolist())
    assert (found["Age"].totals, found["Age"].answers.answered.sum()) == (None, FRAME["Age"].count())
    assert f"{found['Spend'].totals[0]:.0%} of all Spend" in Summary.of(description).clusters[0].portrait
    assert "App" not in {trait.label for trait in analysis.description(RECIPE.with_fit(ignored=("App",))).traits}


def test_an_outcome_has_its_interval(analysis):
    rate = analysis.description(RECIPE)
    own = FRAME[rate.fit.labels == 1]
    expected = binomtest((own["Responded"] == "yes").sum(), len(own)).proportion_ci(method="wilson")
    assert (rate.outcome.low[1], rate.outcome.high[1]) == pytest.approx(tuple(expected), abs=1e-4)
    assert "more than chance" in rate.outcome.sentence(rate.fit.model.titles)
    mean = analysis.description(RECIPE.with_fit(outcome="Orders")).outcome
    assert (mean.low[1], mean.high[1]) == pytest.approx(
        t.interval(0.95, len(own) - 1, own["Orders"].mean(), own["Orders"].sem())
    )


@pytest.mark.parametrize("k", range(2, 9))
def test_names_are_short_and_differ_in_more_than_order(analysis, k):
    names = analysis.cluster_names(Recipe(fit=FitChoices(settings=Settings(k))))
    assert len({frozenset(name.lower().split(", ")) for name in names}) == k
    assert max(map(len, names)) <= 48
    assert not [name for name in names for flag in ("app", "loyalty card") if f"high {flag}" in name.lower()]


def test_cryptic_and_long_names():
    assert list(map(spoken, ["CASH_ADVANCE", "MntWines", "Income (k$)", "GDP", "no_of_children"])) == [
        "cash advance",
        "wines",
        "income",
        "GDP",
        "children",
    ]
    seen, rank = (
        "Which of these films have you seen? Tick all. - Saga: ",
        "Please rank these films from best to worst. - Saga: ",
    )
    names = [seen + "One", seen + "Two", rank + "One", rank + "Three"]
    assert list(short_names(names).values()) == ["Seen: One", "Two", "Rank: One", "Three"]


def test_the_report_has_the_users_words_and_no_row_names(analysis):
    recipe = RECIPE.with_presentation(title="Q3 <b>", note="For & by us", shown_as={"Spend": "Takings"})
    recipe = analysis.renamed(recipe, 1, "Our best")
    page = report_html("shop.csv", analysis.input(recipe), recipe, analysis.description(recipe)).partition("</head>")[2]
    order = ["Q3 &lt;b&gt;", "For &amp; by us", ">Our best<", "<h2>What tells", "<h2>Rules", "<h2>How far", "Settings"]
    assert sorted(order, key=page.index) == order
    assert ("Takings ≤" in page, "C0001" in page, "Cluster 1" in page) == (True, False, False)
    assert "C0001" in report_html(
        "shop.csv", analysis.input(recipe), recipe.with_presentation(row_names=True), analysis.description(recipe)
    )


def test_the_workbook(tmp_path):
    FRAME.rename(columns={"App": "=App"}).to_csv(tmp_path / "shop.csv", index=False)
    run("fit", tmp_path / "shop.csv", "--clusters", 4, "--title", "=1+1", "--workbook", tmp_path / "out.xlsx")
    book, rows = (
        openpyxl.load_workbook(tmp_path / "out.xlsx"),
        pd.read_excel(tmp_path / "out.xlsx", "Rows", engine="openpyxl"),
    )
    assert book.sheetnames == ["Summary", "Profiles", "Rows", "Classify", "Lists"]
    tables = book.worksheets[:3]
    assert all(sheet.freeze_panes for sheet in tables)
    assert not [cell for sheet in tables for row in sheet for cell in row if cell.data_type == "f"]
    assert [row[2] for row in list(book["Summary"].values)[3:7]] == np.bincount(rows["cluster"]).tolist()
    (ages,) = [row[3:7] for row in book["Profiles"].values if (row[0], row[2]) == ("Age", "mean")]
    assert list(ages) == pytest.approx(rows.groupby("cluster")["Age"].mean().tolist())


def test_next_month_names_the_columns_that_moved(tmp_path):
    CUBT(4).fit(read_table(io.BytesIO(FRAME.to_csv(index=False).encode())).features).save(tmp_path / "m.json")
    said = {}
    for name, frame in (("alike", customers(1)), ("older", customers(1).assign(Age=lambda f: f["Age"] + 8, App="yes"))):
        frame.to_csv(tmp_path / name, index=False)
        said[name] = run("predict", tmp_path / "m.json", tmp_path / name, "--labels", tmp_path / "out.csv")
    assert "No column's average moved" in said["alike"]
    moved = said["older"].partition("Moved by more than chance: ")[2]
    assert ("“Age”" in moved, "“App: yes”" in moved, "Spend" in moved) == (True, True, False)


def with_sizes(model, sizes):
    return replace(model, tree=model.tree.with_sizes(np.array(sizes)))


def test_no_false_comfort():
    model = CUBT(3).fit(pd.DataFrame({"x": np.repeat([0.0, 50, 100], [37, 80, 83])}))._model
    first, second = share_findings(model, with_sizes(model, [52, 81, 67]))
    assert "41.5% of the rows to 33.5%" in first and "18.5% of the rows to 26.0%" in second
    assert "cannot be told from noise" in first
    assert "cannot rule out" in share_findings(model, with_sizes(model, [8, 16, 16]))[0]
    named = replace(model, names=("Few", "More", "Most"))
    assert share_findings(named, with_sizes(named, [52, 81, 67]))[0].startswith("“2: Most” went from 41.5%")


def test_a_measured_outcome_is_not_scored_as_groups(tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=200), "mass": rng.integers(90, size=200), "kind": np.arange(200) % 12})
    frame.to_csv(tmp_path / "table.csv", index=False)
    said = {}
    for known in ("mass", "kind"):
        main(["fit", str(tmp_path / "table.csv"), "--known", known])
        said[known] = capsys.readouterr().out
    assert ("ARI" in said["mass"], "95% interval" in said["mass"], "ARI" in said["kind"]) == (False, True, True)


def test_a_flag_moves_as_a_rate(tmp_path):
    for name, every in (("then.csv", 10), ("now.csv", 2)):
        frame = pd.DataFrame({"x": np.arange(400) % 37, "left": (np.arange(400) % every == 0).astype(int)})
        frame.to_csv(tmp_path / name, index=False)
    run("fit", tmp_path / "then.csv", "--model", tmp_path / "m.json")
    said = run("predict", tmp_path / "m.json", tmp_path / "now.csv", "--labels", tmp_path / "out.csv")
    assert "“left” (10% → 50%)" in said


def test_the_saved_profile_gives_away_no_row(tmp_path):
    CUBT(2, method="paper").fit(pd.DataFrame({"pay": [*np.linspace(0, 1, 30), 987.654]})).save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text())["profile"][0]["by_cluster"] == [0.5, None]
