"""No click that chooses nothing changes the work, and no download is lost."""

import json
import os
import random
from pathlib import Path

import pytest

from tests.support.browser import Visitor, serving
from tests.support.tables import shoppers


def button(visitor, name):
    return visitor.page.get_by_role("button", name=name)


def state(visitor):
    """The saved recipe and tree, and whether Undo and Redo are on offer."""
    saved = json.loads(visitor.save().read_text())
    history = [button(visitor, name).is_enabled() for name in ("Undo", "Redo")]
    return saved["recipe"], [column["name"] for column in saved["columns"]], saved["nodes"], history


def in_popover(visitor, key, action):
    visitor.key(key).locator("button").first.click()
    action(visitor.settle())
    visitor.settle().page.keyboard.press("Escape")
    visitor.settle()


def remove_a_column(visitor, rng):
    visitor.use_columns({rng.choice(["Age", "Spend", "Orders"]): "describes"})


def set_seed(visitor, rng):
    in_popover(visitor, "sigma_box", lambda visitor: visitor.type("seed", str(rng.randrange(1, 99))))


def click_a_card(visitor, _rng):
    visitor.key("cards").locator("[data-node]").first.click()
    visitor.settle()


CHOICES = [
    remove_a_column,
    set_seed,
    lambda visitor, rng: visitor.slide(rng.choice(["minsize", "mindev"]), "ArrowLeft"),
    lambda visitor, rng: visitor.choose("k", str(rng.randrange(5, 9))),
]
IDLE_CLICKS = [
    lambda visitor, _rng: in_popover(visitor, "more_box", lambda visitor: None),
    lambda visitor, _rng: in_popover(visitor, "columns_box", lambda visitor: None),
    lambda visitor, _rng: in_popover(visitor, "sigma_box", lambda visitor: None),
    lambda visitor, rng: visitor.click(rng.choice(["Rules", "Rows"])),
    lambda visitor, _rng: visitor.go("Data").go("Explore"),
]


def test_a_click_that_chooses_nothing_never_changes_the_recipe(visitor):
    rng = random.Random(0)
    visitor.open("?sample=customers")
    for choose in rng.sample(CHOICES, len(CHOICES)) + rng.choices(CHOICES, k=2):
        before = state(visitor)
        choose(visitor, rng)
        chosen = state(visitor)
        if chosen == before:
            continue
        visitor.click("Undo")
        undone = (*before[:3], [before[3][0], True])
        for idle in (click_a_card, rng.choice(IDLE_CLICKS)):
            idle(visitor, rng)
            assert state(visitor) == undone
        if rng.random() < 0.5:
            click_a_card(visitor.click("Redo"), rng)
            assert state(visitor) == chosen


def test_a_download_waits_while_five_visitors_are_busy(browser, visitor):
    visitor.open("?sample=customers")
    with visitor.page.expect_download() as started:
        expected = visitor.download("Download the labelled table").read_bytes()
    for _ in range(5):
        other = Visitor(browser, visitor.url).open("?sample=iris").slide("mindev", "ArrowLeft")
        assert other.download("Download the labelled table").read_text().count("\n") == 151
        other.context.close()
    # A slow browser asks for the file only now.
    assert visitor.context.request.get(started.value.url).body() == expected


@pytest.mark.parametrize("moved", ["_runtime", "_context"])
def test_the_app_works_without_streamlits_private_names(browser, tmp_path, moved):
    # The app's own way to each of them is made to fail, as it would if Streamlit had moved it.
    (tmp_path / "sitecustomize.py").write_text(
        "from pages.parts.common import internals\n"
        f"def gone(): raise AttributeError('moved')\ninternals.{moved} = gone\n"
    )
    (tmp_path / "shop.csv").write_bytes(shoppers())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])]))
        with serving(tmp_path) as server:
            visitor = Visitor(browser, server.url).open().upload(tmp_path / "shop.csv")
            assert "shop.csv" in visitor.text and visitor.download("Download the labelled table").stat().st_size
            assert "shop.csv" not in visitor.click("Forget my data").click("Erase everything").text
    log = server.log.read_text()
    assert "This Streamlit does not allow" in log and "Traceback" not in log
