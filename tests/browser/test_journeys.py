import io
import shutil
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

from cubt_core import CUBT
from pages.parts.stages.lessons import LESSONS
from tests.support.browser import PAGES, Visitor, in_sight, serving
from tests.support.paths import PENGUINS


@pytest.mark.parametrize(("width", "theme"), [(1366, "dark"), (390, "light")])
def test_a_newcomer_sees_every_page(browser, server, width, theme):
    visitor = Visitor(browser, server.url, width=width, theme=theme)
    for page in PAGES:
        visitor.open(f"{page}?sample=penguins")
        assert len(visitor.text) > 150
        assert visitor.page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth + 1"), page
        assert width < 1366 or in_sight(visitor.key("eta"))
    visitor.open("?sample=customers")
    for part in visitor.page.locator(".st-key-tree svg, .rule, [data-testid=stFormSubmitButton] button").all():
        assert part.evaluate("part => part.getBoundingClientRect().right") <= width
    if width < 1366:
        visitor.page.get_by_test_id("stExpandSidebarButton").click(timeout=20_000)  # nothing lies over it
        visitor.page.get_by_test_id("stSidebarCollapseButton").locator("button").click(timeout=20_000)
    assert visitor.faults == []


def test_a_teacher_steps_through_every_stage_and_shares_the_link(browser, visitor, tmp_path):
    visitor.open("stages")
    for number, lesson in reversed(list(enumerate(LESSONS.values(), start=1))):
        visitor.click(f"Lesson {number}: {lesson.title}").click("Join")
        assert all(in_sight(visitor.key(part)) for part in ("player", "sentence", "partition", "stage_tree"))
    visitor.click("Grow")
    openings = set()
    while visitor.key("next").locator("button").first.is_enabled():
        openings.add(visitor.click("Next").key("sentence").inner_text().split()[0])
    assert openings == {"Split", "Growing", "Prune", "Pruning", "Join", "Joining"}

    visitor.page.get_by_text("Play", exact=True).first.click()
    visitor.page.get_by_text("Split 2:").wait_for()
    visitor.click("Pause").slide("delta", "ArrowRight").click("Join")
    address = urlsplit(visitor.page.url)
    (tmp_path / "fresh").mkdir()
    with serving(tmp_path / "fresh") as fresh:
        student = Visitor(browser, fresh.url).open(f"stages?{address.query}")
        for part in ("sentence", "stage_tree", "delta"):
            assert student.key(part).text_content() == visitor.key(part).text_content()


def test_an_analyst_fits_saves_reloads_applies_and_reports(browser, visitor, tmp_path):
    visitor.open().upload(PENGUINS).go("Data").use_columns({"species": "outcome"}).choose("k", "3").go("Explore")
    visitor.key("cards").locator("[data-node]").first.click()
    visitor.settle().type("cluster_name", "<b>Small</b> & $mild$").go("Export")
    labelled = pd.read_csv(visitor.download("CSV"))
    model = shutil.copy(visitor.download("Model as JSON"), tmp_path / "model.json")
    report = shutil.copy(visitor.download("HTML report"), tmp_path / "report.html")
    workbook = pd.read_excel(io.BytesIO(visitor.download("Excel").read_bytes()), engine="openpyxl")
    assert workbook["cluster"].equals(labelled["cluster"])
    assert CUBT.load(model).predict(pd.read_csv(PENGUINS)).tolist() == labelled["cluster"].tolist()
    assert "WHEN" in visitor.click("SQL").text

    pd.read_csv(PENGUINS)[::-1].to_csv(tmp_path / "next.csv", index=False, sep=";", decimal=",")
    visitor.open("export").click("Apply to a new file").upload(model, "model_file").upload(
        tmp_path / "next.csv", "new_file"
    )
    again = pd.read_csv(visitor.download("Download the new file, labelled"), sep=";")
    assert again["cluster_name"].tolist() == labelled["cluster_name"].tolist()[::-1]

    reader = Visitor(browser, "")
    reader.context.set_offline(True)
    reader.page.goto(report.as_uri())
    assert reader.page.locator(".scatterlayer .point").count() == 344
    for part in (".cubt-tree", ".cubt-table", ".legend"):
        assert "<b>Small</b>&$mild$" in "".join(reader.page.locator(part).first.text_content().split())
    assert reader.faults == []


def test_an_analyst_picks_columns(visitor, tmp_path):
    rng = np.random.default_rng(0)
    centres = np.repeat([[25, 20], [25, 80], [55, 50], [88, 18], [88, 82]], 40, axis=0)
    frame = pd.DataFrame(rng.normal(centres, 6).round(), columns=["income", "score"]).assign(
        age=rng.integers(18, 70, 200)
    )
    frame.to_csv(tmp_path / "mall.csv", index=False)
    visitor.open().upload(tmp_path / "mall.csv").use_columns({"age": "ignored"})
    assert "5 clusters in 5 rules" in visitor.text and "Columns: 2 of 3" in visitor.text
    assert visitor.click("How many clusters?").key("counts").locator(".bars .point").count()
