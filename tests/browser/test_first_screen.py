"""The answer is on the first screen, and the report fits its page."""

import re

import numpy as np
import pandas as pd
import pytest

from pages.parts.state.customers import customers
from tests.support.browser import Visitor, in_sight
from tests.support.calls import run

# The parts that stick out of the page or of their own box, or whose text is under 10 pixels.
FAULTS = """() => [...document.querySelectorAll('body *')].filter(part => {
  const box = part.getBoundingClientRect(), page = document.body.getBoundingClientRect();
  if (!box.width || part.closest('#js-plotly-tester, defs, .js-plotly-plot g:not(.infolayer *)')) return false;
  const spills = part instanceof HTMLElement && part.clientWidth && part.scrollWidth > part.clientWidth + 1;
  const size = parseFloat(getComputedStyle(part).fontSize) * (part.getScreenCTM ? part.getScreenCTM().a : 1);
  const hasText = !part.children.length && part.textContent.trim();
  return spills || box.right > page.right + 1 || box.left < page.left - 1 || (hasText && size < 10);
}).map(part => part.outerHTML.slice(0, 120))"""


def test_cards_plot_and_whole_tree_are_in_sight(visitor):
    visitor.open("?sample=customers")
    for k in (4, 8):
        visitor.choose("k", str(k))
        cards = visitor.key("cards").locator(".cubt-card").all()
        assert len(cards) == k
        assert all(map(in_sight, [*cards, visitor.key("partition"), visitor.key("tree").locator("svg")]))
        assert not visitor.key("tree").locator(".folded").count()
    cards[2].click()
    assert visitor.settle().key("cards").locator(".faded").count() == 7
    assert "best part the clusters" in visitor.click("Map").click("About this plot").text
    assert "δ is now 0.7: no row changed cluster." in visitor.slide("delta", "ArrowLeft").text
    visitor.go("Three stages")
    assert in_sight(visitor.key("gain_0"))


@pytest.mark.parametrize("medium", ["screen", "print"])
def test_nothing_in_the_report_overflows(browser, tmp_path, medium):
    names = {
        "Spend": "TOTAL_SPEND_IN_THE_LAST_TWELVE_MONTHS_INCLUDING_TAX",
        "App": "<img src=x> Do you use our app at all?",
    }
    customers(0).rename(columns=names).to_csv(tmp_path / "shop.csv", index=False)
    run("fit", tmp_path / "shop.csv", "--clusters", 8, "--known", "Responded", "--report", tmp_path / "report.html")
    reader = Visitor(browser, "", width=695 if medium == "print" else 1366)  # A4 inside its margins
    reader.page.emulate_media(media=medium)
    reader.page.goto((tmp_path / "report.html").as_uri())
    assert reader.page.evaluate(FAULTS) == []
    assert reader.page.locator("#summary").bounding_box()["height"] < 1_020
    assert (reader.page.locator("img").count(), reader.faults) == (0, [])


def test_a_report_on_long_questions_prints_on_four_pages(browser, tmp_path):
    rng = np.random.default_rng(0)
    opening = "Thinking of the last twelve months, how much do you agree with what people say about the subject"
    answers = rng.normal(size=(2_000, 6)) @ rng.normal(size=(6, 60)) * 10 ** rng.integers(0, 9, 60)
    frame = pd.DataFrame(answers.round(1), columns=[f"{opening} number {number}?" for number in range(60)])
    frame["Churn"] = np.where(answers[:, 0] > 0, "yes", "no")
    frame.to_csv(tmp_path / "survey.csv", index=False)
    options = ["--clusters", 8, "--known", "Churn", "--aim", 0.5]
    run("fit", tmp_path / "survey.csv", *options, "--report", tmp_path / "report.html")
    reader = Visitor(browser, "")
    reader.page.goto((tmp_path / "report.html").as_uri())
    assert reader.page.locator("#summary .bar").count() == 16
    assert 3 <= len(re.findall(rb"/Type /Page\b", reader.page.pdf(prefer_css_page_size=True))) <= 4
