"""The tree and the plot in a real browser: their text, dragging a cut, and holding still."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from pages.parts.state.customers import customers
from tests.support.browser import Visitor
from tests.support.calls import run

# Each text that leaves its box, the drawing or the screen, is under 10 pixels high, or meets another text.
FAULTS = """(svg) => {
  const inside = (part, whole) => part.left >= whole.left - 1 && part.right <= whole.right + 1
    && part.top >= whole.top - 1 && part.bottom <= whole.bottom + 1;
  const texts = [...svg.querySelectorAll("text")].map((text) => ({ text, box: text.getBoundingClientRect() }));
  const faults = texts.length ? [] : ["no text"];
  for (const [position, { text, box }] of texts.entries()) {
    const cut = text.closest("[data-cut]");
    const owner = cut ? svg.querySelector(`[data-node="${cut.dataset.cut}"]`) : text.closest("[data-node], .label");
    const wholes = [svg, svg.closest(".canvas"), owner?.querySelector(".frame")].filter(Boolean);
    if (!wholes.every((whole) => inside(box, whole.getBoundingClientRect())) || box.right > innerWidth) {
      faults.push(`clipped: ${text.textContent}`);
    }
    const height = parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().d;
    if (height < 10) faults.push(`small: ${text.textContent}`);
    for (const other of texts.slice(position + 1)) {
      const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
      const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
      if (across > 1 && down > 1) faults.push(`${text.textContent} meets ${other.text.textContent}`);
    }
  }
  return faults;
}"""
# The server measures none of these, and they are wider than what it does measure.
FONTS = ("", "DejaVu Sans", "DejaVu Serif", "monospace")


def faults_in_any_font(svg):
    found = []
    for font in FONTS:
        svg.evaluate("(svg, font) => { svg.style.fontFamily = font; }", font)
        found += [(font, fault) for fault in svg.evaluate(FAULTS)]
    return found


def survey(folder):
    rng = np.random.default_rng(0)
    opening = "Thinking of the last twelve months, how much did you spend on what people call the subject"
    amounts = np.exp(rng.normal(size=(1_500, 4)) @ rng.normal(0, 0.5, size=(4, 6))) * 10 ** np.arange(1, 7)
    frame = pd.DataFrame(amounts.round(), columns=[f"{opening} number {number}?" for number in range(6)])
    places = np.array(["Somewhere far in the north-east", "WWW_MMM_WWW_MMM_WWW_MMM", "東京都の西の郊外", "Home"])
    frame["WHERE_DO_YOU_USUALLY_DO_YOUR_WEEKLY_SHOPPING"] = places[pd.qcut(amounts[:, 0], 4, labels=False)]
    frame.to_csv(folder / "survey.csv", index=False)
    return folder / "survey.csv"


@pytest.mark.parametrize("width", [1280, 390])
def test_no_text_of_the_tree_is_clipped_or_meets_another(browser, server, tmp_path, width):
    visitor = Visitor(browser, server.url, width=width).open().upload(survey(tmp_path))
    svg = visitor.key("tree").locator("svg")
    for k in (2, 4, 8, 15):
        if width == 390:
            visitor.page.get_by_test_id("stExpandSidebarButton").click()
        visitor.choose("k", str(k))
        if width == 390:
            visitor.page.get_by_test_id("stSidebarCollapseButton").locator("button").dispatch_event("click")
        inks = set()
        for theme in ("dark", "light"):
            visitor.page.emulate_media(color_scheme=theme)
            assert f"{k} clusters" in visitor.settle().text
            assert faults_in_any_font(svg) == [], (k, theme)
            inks.add(svg.evaluate("svg => getComputedStyle(svg).fill"))
        assert len(inks) == 2
        drawn, room = svg.bounding_box(), visitor.key("tree").bounding_box()
        assert drawn["width"] > 0.85 * room["width"] and drawn["height"] > 0.8 * room["height"], k
    assert visitor.faults == []


@pytest.mark.parametrize("k", [4, 15])
def test_nor_is_it_in_the_report_or_in_a_file_of_its_own(browser, tmp_path, k):
    run("fit", survey(tmp_path), "--clusters", k, "--tree", tmp_path / "tree.svg", "--report", tmp_path / "report.html")
    reader = Visitor(browser, "", width=2_400)
    reader.page.goto((tmp_path / "tree.svg").as_uri())
    assert faults_in_any_font(reader.page.locator("svg")) == []
    if k == 4:  # with more, the rules take the page
        reader.page.goto((tmp_path / "report.html").as_uri())
        assert faults_in_any_font(reader.page.locator(".cubt-tree svg")) == []


def leaf_counts(visitor):
    texts = visitor.key("tree").locator(".leaf .count").all_text_contents()
    return [int(text.split()[0].replace(",", "")) for text in texts]


def test_a_dragged_cut_counts_live_and_gives_those_rows_in_the_download(visitor):
    visitor.open("?sample=customers")
    tree = visitor.key("tree")
    root, handle, value = (tree.locator(f"[data-cut='0'] {part}") for part in (".grip", ".handle", "text"))
    at_first = leaf_counts(visitor)

    def download_agrees(cut, counts):
        labelled = pd.read_csv(io.BytesIO(visitor.download("Download the labelled table").read_bytes()))
        assert (labelled["cluster"] == 3).equals(labelled["Days since last order"] > cut)
        assert labelled["cluster"].value_counts().sort_index().tolist() == counts == leaf_counts(visitor)

    root.hover()
    knob = root.bounding_box()
    visitor.page.mouse.down()
    visitor.page.mouse.move(knob["x"] - 25, knob["y"] + 60, steps=6)
    cut, live = float(value.text_content()), leaf_counts(visitor)
    assert cut < 100 and live != at_first and sum(live) == 1_200
    assert visitor.page.get_by_role("button", name="Undo").is_disabled()
    visitor.page.mouse.up()
    assert f"<= {cut:g}”" in visitor.settle().page.locator(".cubt-said").inner_text()
    download_agrees(cut, live)
    assert leaf_counts(visitor.click("Undo")) == at_first
    assert visitor.page.get_by_role("button", name="Undo").is_disabled()

    for key in ("ArrowRight", "PageUp", "Escape"):
        handle.press(key)
    assert (value.text_content(), leaf_counts(visitor)) == ("100", at_first)
    for key in ("PageUp", "ArrowRight", "ArrowRight"):
        handle.press(key)
    cut, live = float(value.text_content()), leaf_counts(visitor)
    handle.press("Enter")
    visitor.settle()
    assert cut > 100 and handle.evaluate("handle => handle === document.activeElement")
    download_agrees(cut, live)
    assert leaf_counts(visitor.click("Undo")) == at_first


def lit_rows(visitor):
    visitor.page.wait_for_timeout(700)
    opacities = "points => points.filter(point => getComputedStyle(point).opacity > 0.5).length"
    return visitor.key("partition").locator(".point").evaluate_all(opacities)


def test_a_box_lights_its_rows_and_a_split_turns_the_plot(visitor):
    tree = visitor.open("?sample=customers").key("tree")
    counts = leaf_counts(visitor)
    tree.locator(".leaf").nth(1).hover()
    assert lit_rows(visitor) == counts[1]
    spend = tree.locator(".split").filter(has_text="Split on Spend").locator("text").first
    spend.hover()
    assert lit_rows(visitor) == counts[0] + counts[1]
    visitor.page.mouse.move(700, 10)
    assert lit_rows(visitor) == 1_200

    assert "Spend" not in visitor.key("partition").text_content()
    spend.click()
    assert "Spend" in visitor.settle().key("partition").text_content()
    assert visitor.key("cut").locator("input").input_value() == "1400"


def test_a_large_tree_folds_unfolds_and_zooms(visitor):
    tree = visitor.open("?sample=customers&k=30&mindev=0&minsize=5").key("tree")

    def nodes():
        return set(tree.locator("[data-node]").evaluate_all("boxes => boxes.map(box => box.dataset.node)"))

    at_first = nodes()
    folded = tree.locator(".folded").first
    node = folded.get_attribute("data-node")
    folded.press("Enter")
    visitor.settle()
    assert tree.locator(f".split[data-node='{node}']").count() == 1 and nodes() - at_first
    tree.locator(f".fold[data-focus='node-{node}']").press("Enter")
    assert visitor.settle().key("tree").locator(f".folded[data-node='{node}']").count() == 1
    tree.get_by_role("button", name="Zoom in").click()
    visitor.settle()
    assert len(nodes()) > 1.3 * len(at_first)
    visitor.choose("sample", "Iris flowers")
    assert tree.locator(".canvas").evaluate("canvas => canvas.scrollHeight <= canvas.clientHeight")


PLACES = """() => [...document.querySelectorAll(
  ".st-key-cards, .cubt-plot, .cubt-tree-view, [data-testid=stSidebar] [data-testid=stSlider]"
)].map((part) => part.getBoundingClientRect().toJSON())"""


def test_sliders_and_the_editor_move_nothing_and_the_plot_keeps_its_zoom(visitor, tmp_path):
    customers(0).drop(columns="Responded").to_csv(tmp_path / "shop.csv", index=False)
    page = visitor.open().upload(tmp_path / "shop.csv").page
    plot = visitor.key("partition").locator(".nsewdrag").bounding_box()
    page.mouse.move(plot["x"] + 40, plot["y"] + 40)
    page.mouse.down()
    page.mouse.move(plot["x"] + 200, plot["y"] + 200, steps=4)
    ranges = "() => ['xaxis', 'yaxis'].map(axis => document.querySelector('.cubt-plot .graph').layout[axis].range)"
    whole = page.evaluate(ranges)
    page.mouse.up()

    def state():
        visitor.settle()
        thumbs = [visitor.key(name).locator("input[type=range]").bounding_box() for name in ("minsize", "epsilon")]
        return page.evaluate(PLACES), thumbs, page.evaluate(ranges)

    before = state()
    assert len(before[0]) == 8 and before[2] != whole
    for _ in range(3):
        visitor.slide("mindev", "ArrowLeft")
        assert state() == before
    visitor.key("cards").locator("[data-node]").first.click()
    assert state() == before
    visitor.key("merge").locator("input").click()
    page.get_by_role("option").first.click()
    assert state() == before
    assert "set aside" in visitor.choose("k", "8").text
    assert state()[::2] == before[::2]
    visitor.key("partition").locator(".nsewdrag").dblclick()
    assert state()[2] == whole


def test_named_rows_are_labelled_apart_and_listed_by_cluster(visitor):
    visitor.open("?sample=jobs")
    labels = visitor.key("partition").locator(".names span")
    boxes = [label.bounding_box() for label in labels.all()]
    assert len(boxes) >= 24 and "Turkey" in labels.all_inner_texts()
    for position, one in enumerate(boxes):
        for other in boxes[:position]:
            is_beside = one["x"] + one["width"] <= other["x"] + 1 or other["x"] + other["width"] <= one["x"] + 1
            assert is_beside or abs(one["y"] - other["y"]) >= one["height"] - 0.1
    members = visitor.page.locator(".members").all_inner_texts()
    assert members[2:] == ["Greece · Poland · Romania", "Turkey · Yugoslavia"]
    assert not re.search(r"\b\d: ", visitor.text)
