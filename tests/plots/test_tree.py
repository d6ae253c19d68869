"""The picture of the tree: its geometry, its counts against plain loops, and what it must not hold."""

import xml.etree.ElementTree as ET
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.model.tree import Branch, Split, Tree
from cubt_core.plots.tree.drawing import drawn_to_fit, whole_svg
from cubt_core.plots.tree.histograms import histograms_of, rows_of_splits
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.plots.tree.svg import Font
from cubt_core.study.models import sliced
from tests.support.tables import fit_of

NAMES = st.one_of(st.text(max_size=12), st.text("WMil _東é<&", max_size=150))


def texts(svg):
    return [text.text for text in ET.fromstring(svg).iterfind(".//{*}text")]


def one_split(cells, split):
    data = Dataset.from_frame(pd.DataFrame({"x": cells}))
    tree = Tree({0: Branch(split, 1, 2)}, {0: 0, 1: 0, 2: 0}, {1: 0, 2: 1})
    return tree.recounted(tree.apply(data.values)), data


def shoppers(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    kind = rng.integers(0, 4, n_rows)
    answers = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
    return pd.DataFrame(
        {
            "spend": rng.lognormal(2 + 2 * (kind % 2), 0.6).round(4),
            "visits": np.where(rng.random(n_rows) < 0.05, np.nan, rng.poisson(1 + 9 * (kind // 2))),
            "happy": answers[np.clip(kind + rng.integers(0, 2, n_rows), 0, 4)],
        }
    )


@st.composite
def pictures(draw):
    """Any shape of tree, with any names."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    columns = tuple(NumberColumn(draw(NAMES), has_missing=draw(st.booleans())) for _ in range(3))
    data = Dataset(columns, (rng.lognormal(0, 1, (400, 3)) * 10.0 ** rng.integers(-3, 9, 3)), {})
    branches, rows = {}, {0: np.arange(400)}
    for _ in range(draw(st.integers(0, 24))):
        leaf = draw(st.sampled_from([node for node in rows if node not in branches and len(rows[node]) > 3]))
        column = int(rng.integers(3))
        cells = data.values[rows[leaf], column]
        split = Split(column, columns[column].cut_between(*np.sort(cells)[len(cells) // 2 :][:2]))
        branches[leaf] = Branch(split, len(rows), len(rows) + 1)
        rows |= {len(rows): rows[leaf][cells <= split.cut], len(rows) + 1: rows[leaf][cells > split.cut]}
    tree = Tree(branches, {node: len(reached) for node, reached in rows.items()})
    shades = {leaf: int(rng.integers(5)) for leaf in tree.leaves}
    return Picture(columns, tree, shades, {shade: draw(NAMES) for shade in range(5)}).counted_on(data)


@settings(max_examples=150)
@given(picture=pictures(), width=st.integers(300, 1_400), height=st.integers(250, 900), data=st.data())
def test_no_box_meets_another_or_leaves_the_room(picture, width, height, data):
    marked = data.draw(st.lists(st.sampled_from(sorted(picture.tree.sizes)), max_size=1))
    drawing = drawn_to_fit(picture, Size(width, height), marked)
    layout = drawing.layout
    assert drawing.size.width <= width + 1 and drawing.size.height <= height + 1
    assert sum(picture.tree.sizes[leaf] for leaf in layout.tree.leaves) == 400
    boxes = [*layout.boxes.values(), *layout.labels.values()]
    for box in boxes:
        assert 0 <= box.left < box.right <= layout.size.width and 0 <= box.top < box.bottom <= layout.size.height
    for one, other in combinations(boxes, 2):
        assert min(one.right, other.right) <= max(one.left, other.left) or (
            min(one.bottom, other.bottom) <= max(one.top, other.top)
        )
    for box in layout.boxes.values():
        assert layout.detail.name_font.widest(box.lines) <= box.width - 13.9
    assert len(ET.fromstring(whole_svg(picture)).findall(".//*[@data-node]")) == len(picture.tree.sizes)


def test_a_long_question_keeps_its_start_and_its_end():
    lines = Font(12).wrap("How much do you agree with what people say about the subject number 17?", 150, 2)
    assert lines[0].startswith("How much") and lines[1].startswith("…") and lines[1].endswith("number 17?")
    assert Font(12).wrap("CASH_ADVANCE_TRX", 110, 2) == ["CASH_ADVANCE_", "TRX"]


def test_fifty_leaves_fold_to_fit_and_any_branch_can_be_opened():
    fit = fit_of(pd.DataFrame(np.random.default_rng(0).normal(size=(900, 3))), n_clusters=50, method="paper")
    picture, room = Picture.of_fit(fit), Size(600, 480)
    shown = drawn_to_fit(picture, room).layout.tree
    assert 8 <= len(shown.leaves) < len(fit.tree.leaves)
    assert len(drawn_to_fit(picture, Size(1_400, 1_100)).layout.tree.leaves) > 2 * len(shown.leaves)
    hidden = next(node for node in reversed(fit.tree.branches) if node not in shown.sizes)
    assert hidden in drawn_to_fit(picture, room, opened=[hidden]).layout.tree.branches
    left = fit.tree.branches[0].left
    assert left in drawn_to_fit(picture, room, folded=[left]).layout.tree.leaves


def test_one_picture_tells_the_three_stages():
    fit = fit_of(sliced()[0], method="paper", n_clusters=3, mindev=0.003, epsilon=0.3)
    svg = whole_svg(Picture.of_fit(fit))
    drawing = ET.fromstring(svg)
    assert texts(svg)[-3:] == ["Grown to 8 leaves", "pruned to 5", "joined into 3 clusters"]
    assert {"up to -0.1", "over -0.1", "16%", "28 rows"} <= set(texts(svg))
    dots = drawing.findall(".//*[@class='trace']/{*}circle")
    assert sorted(dot.get("class", "solid") for dot in dots) == ["hollow"] * 6 + ["solid"] * 2
    assert len(drawing.findall(".//*[@class='link']")) == 1
    widths = [
        sum(float(path.get("stroke-width")) for path in branch) for branch in drawing.findall(".//*[@class='branch']")
    ]
    sizes = [fit.tree.sizes[int(branch.get("data-child"))] for branch in drawing.findall(".//*[@class='branch']")]
    assert np.divide(widths, sizes) == pytest.approx(widths[0] / sizes[0], rel=0.01)


def test_a_branch_names_only_the_levels_and_missing_cells_that_reach_it():
    frame = pd.DataFrame({"town": [*"abcdefg", None] * 3})
    data = Dataset.from_frame(frame)
    branches = {
        0: Branch(Split(0, levels=frozenset({0})), 1, 2),
        2: Branch(Split(0, levels=frozenset({0, 1, 2})), 3, 4),
    }
    picture = Picture(data.columns, Tree(branches, dict.fromkeys(range(5), 1)), {1: 0, 3: 1, 4: 2})
    labels = [picture.branch_label(child, is_brief=False) for child in (1, 2, 3, 4)]
    assert labels == ["a or missing", "not a", "b or c", "d, e, f or g"]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_counts_of_a_dragged_cut_are_those_of_the_edited_tree(weighted):
    frame = shoppers(300)
    weights = np.random.default_rng(1).uniform(0.2, 3, 300) if weighted else np.ones(300)
    fit = fit_of(frame, weights if weighted else None, n_clusters=7, mindev=0.001)
    histograms = Picture.of_fit(fit).histograms
    assert ("Shares are weighted" in whole_svg(Picture.of_fit(fit))) == weighted
    assert {branch.split.column for branch in fit.tree.branches.values()} == {0, 1, 2}
    for rows in rows_of_splits(fit.tree, fit.data):
        stops = histograms[rows.node].scale.find_stops()
        branch = fit.tree.branches[rows.node]
        assert branch.split in [stop.split for stop in stops]
        counts, shares = rows.leaf_totals(stops), rows.leaf_totals(stops, rows.weights)
        for position, stop in enumerate(stops):
            moved = replace(fit.tree, branches={**fit.tree.branches, rows.node: replace(branch, split=stop.split)})
            leaf_of = moved.apply(fit.data.values)
            for leaf in counts:
                assert counts[leaf][position] == (leaf_of == leaf).sum()
                assert shares[leaf][position] == pytest.approx(weights[leaf_of == leaf].sum() / weights.sum())


FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=200)
@given(
    cells=st.one_of(
        st.lists(FLOATS, min_size=2, max_size=60),
        st.lists(st.integers(-5, 2_000), min_size=2, max_size=60),
        st.lists(st.integers(0, 2**62), min_size=2, max_size=9),
    ).filter(lambda cells: len(set(map(float, cells))) > 1),
    data=st.data(),
)
def test_the_bars_on_each_side_of_the_cut_hold_that_side_of_any_numbers(cells, data):
    values = sorted(set(map(float, cells)))
    position = data.draw(st.integers(0, len(values) - 2))
    column = Dataset.from_frame(pd.DataFrame({"x": cells})).columns[0]
    tree, table = one_split(cells, Split(0, column.cut_between(values[position], values[position + 1])))
    picture = Picture(table.columns, tree, tree.clusters).counted_on(table)
    assert "nan" not in whole_svg(picture).replace("dominant", "")
    for histogram in picture.histograms.values():
        scale = histogram.scale
        areas = histogram.heights * np.diff(scale.edges)[:, None] * len(cells)
        is_left = scale.edges[1:] <= scale.cut.place + 1e-12
        assert areas[is_left].sum(axis=0) == pytest.approx([tree.sizes[1], 0])
        assert areas[~is_left].sum(axis=0) == pytest.approx([0, tree.sizes[2]])
        assert tree.branches[0].split in [stop.split for stop in scale.find_stops()]


def test_a_pile_of_zeros_gets_a_bar_that_can_be_seen_and_a_long_tail_is_bent():
    miles = np.random.default_rng(0).lognormal(6, 1.5, 2_000).round() * (np.arange(2_000) % 3 == 0)
    tree, data = one_split(miles, Split(0, 0.0))
    (histogram,) = histograms_of(tree, tree.clusters, data).values()
    assert histogram.scale.cut.place > 0.03
    median = min(histogram.scale.find_stops(), key=lambda stop: abs(stop.split.cut - np.median(miles[miles > 0])))
    assert 0.2 < median.place < 0.6


def test_the_picture_holds_no_row_and_does_not_grow_with_the_table():
    small, large = (shoppers(n_rows).drop(columns="happy") for n_rows in (2_000, 200_000))
    picture = Picture.of_fit(fit_of(small, n_clusters=4, max_rules=4))
    few, many = whole_svg(picture), whole_svg(picture.counted_on(Dataset.from_frame(large)))
    assert len(many) < 1.15 * len(few) < 20_000
    exact = {str(value) for value in small["spend"] if len(str(value)) > 6}
    assert len(exact) > 1_000 and not any(value in few for value in exact)


def test_a_notebook_shows_histograms_after_a_fit_and_the_same_boxes_after_loading(tmp_path):
    model = CUBT(4).fit(shoppers(400))
    model.save(tmp_path / "model.json")
    fitted, loaded = model._repr_html_(), CUBT.load(tmp_path / "model.json")._repr_html_()
    assert fitted.count('class="cut"') == model.n_leaves_ - 1 and 'class="cut"' not in loaded
    assert fitted.count('class="leaf"') == loaded.count('class="leaf"') == model.n_leaves_
