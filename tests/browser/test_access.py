"""Contrast and labels, as axe-core sees them, and the keyboard's way through the editor."""

import pytest

from tests.support.browser import PAGES, Visitor, violations
from tests.support.calls import run
from tests.support.paths import PENGUINS


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_page_passes_axe(browser, server, theme):
    visitor = Visitor(browser, server.url, theme=theme, height=1_400)
    found = []
    for page in reversed(PAGES):
        found += violations(visitor.open(f"{page}?sample=customers&k=8&aim=0.5").page)
    visitor.key("cards").locator("[data-node]").first.click()
    assert visitor.settle().key("cards").locator(".faded").count() == 7
    found += violations(visitor.page)
    visitor.key("columns_box").locator("button").first.click()
    found += violations(visitor.settle().page)
    assert found == []


def test_the_report_passes_axe(browser, tmp_path):
    run("fit", PENGUINS, "--clusters", 8, "--known", "sex", "--report", tmp_path / "report.html")
    reader = Visitor(browser, "")
    reader.page.goto((tmp_path / "report.html").as_uri())
    assert violations(reader.page) == []


def runs_downwards(visitor):
    # Both are measured in one call, as a redrawing replaces the boxes.
    measure = "tree => [...tree.querySelectorAll('[data-node]')].map(box => box.getBoundingClientRect().toJSON())"
    root, child, *_ = visitor.key("tree").evaluate(measure)
    return child["y"] >= root["y"] + root["height"] and child["x"] < root["x"] + root["width"]


@pytest.mark.parametrize("width", [1366, 390])
def test_the_focus_enters_the_editor_and_comes_back(browser, server, width):
    visitor = Visitor(browser, server.url, width=width).open("?sample=customers")
    card = visitor.key("cards").locator("[data-node]").nth(1)
    was_downwards = runs_downwards(visitor)
    for close in (lambda: visitor.page.keyboard.press("Escape"), lambda: visitor.click("Done")):
        card.press("Enter")
        editor = visitor.settle().key("editor")
        assert editor.evaluate("editor => editor.contains(document.activeElement)")
        assert 0 <= editor.bounding_box()["y"] < 600
        assert runs_downwards(visitor) == was_downwards
        assert visitor.page.evaluate("document.activeElement.value === String(getSelection())")  # ready to type over
        close()
        assert not visitor.settle().key("editor").count()
        assert card.evaluate("card => card === document.activeElement")
    assert visitor.faults == []
