"""The columns panel, and the short way from a table with an outcome or a weight to its report."""

import json

import numpy as np
import pandas as pd

from tests.support.tables import subscribers


def test_an_outcome_is_set_aside_aimed_at_and_reported(visitor, tmp_path):
    frame, churn = subscribers()
    frame.assign(Churn=churn, churn_score=(churn == "yes") * 0.9 + frame["age"] / 1e4).to_csv(
        tmp_path / "plans.csv", index=False
    )
    visitor.open().upload(tmp_path / "plans.csv").click("Set it aside")
    assert "giving the outcome away: “churn_score”" in visitor.text
    assert "held back from the tree" in visitor.click("Aim").text
    assert "calls" in visitor.key("tree").text_content()
    assert "hurn" not in visitor.key("tree").text_content()
    assert "on held-back rows" in visitor.click("Save").download("Report").read_text()


def test_a_weight_is_offered(visitor, tmp_path):
    ages = np.repeat([20, 21, 60, 61], 25)
    pd.DataFrame({"age": ages, "survey_weight": np.where(ages < 40, 1.6, 0.4)}).to_csv(tmp_path / "s.csv", index=False)
    assert "50%" in visitor.open().upload(tmp_path / "s.csv").choose("k", "2").key("cards").inner_text()
    assert "80%" in visitor.click("Weight the rows").key("cards").inner_text()


def test_the_panel_takes_quick_clicks_on_500_columns_in_one_step(visitor, tmp_path):
    cells = np.random.default_rng(0).normal(size=(120, 500)).round(2)
    names = [f"<b>{'sales' if number % 100 == 7 else 'misc'} {number}" for number in range(500)]
    pd.DataFrame(cells, columns=names).to_csv(tmp_path / "wide.csv", index=False)
    page = visitor.open().upload(tmp_path / "wide.csv").click("Columns: 500 of 500").page
    visitor.click("None define").click("Apply")
    assert page.get_by_text("Nothing was changed").count() == 1

    page.get_by_label("Search the columns").fill("SALES")
    page.get_by_text("All define").click()
    page.get_by_label("<b>sales 7: outcome").click()
    page.get_by_label("<b>sales 107: outcome").click()  # takes the first one's place
    page.get_by_label("<b>sales 207: weight").fill("2.5")
    page.keyboard.press("Escape")
    assert "Columns: 500 of 500" in visitor.settle().text
    assert "Columns: 3 of 500" in visitor.click("Columns: 500 of 500").click("Apply").text

    saved = json.loads(visitor.save().read_text())
    assert [column["name"] for column in saved["columns"]] == [names[207], names[307], names[407]]
    assert (saved["recipe"]["known"], saved["settings"]["weights"]) == (names[107], {names[207]: 2.5})
    assert "Columns: 500 of 500" in visitor.click("Undo").text


def test_chosen_figures_stay_at_any_number_of_clusters(visitor):
    visitor.open("?sample=customers").click("Limits and figures").choose("figures", "Total Orders").page.keyboard.press(
        "Escape"
    )
    visitor.settle().page.keyboard.press("Escape")
    assert visitor.settle().choose("k", "9").key("cards").inner_text().count("total Orders") == 9
