"""The tree on a page: it fills its room, folds and zooms, and may be edited. Its browser side is in assets/tree.js."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from cubt_core.columns.dataset import Dataset
from cubt_core.common import plural, share_text
from cubt_core.model.tree import Split, Tree
from cubt_core.plots.tree.drawing import drawn_to_fit
from cubt_core.plots.tree.histograms import MAX_ROWS, SplitRows, rows_of_splits
from cubt_core.plots.tree.layout import Layout, Size
from cubt_core.plots.tree.picture import Picture
from pages.parts.state.samples import ASSETS
from pages.parts.state.workspace import current

_HTML = """<div class="cubt-tree-view"><div class="canvas" role="group" aria-label="Tree"></div><div class="zoom">
<button data-zoom="-1" aria-label="Zoom out" title="Zoom out">−</button>
<button data-zoom="1" aria-label="Zoom in" title="Zoom in, for more detail">+</button></div></div>"""
_ZOOMS = (1, 1.6, 2.4, 4)  # by these factors the room grows, and is then scrolled
_SCROLLBAR = 16  # pixels
_LEAST_ROOM = Size(200, 100)
_LARGEST_ROOM = Size(4_000, 3_000)


@dataclass(frozen=True)
class Editing:
    data: Dataset
    pick: Callable[[int], object]
    move: Callable[[int, Split], object]  # gives a node another cut


@dataclass
class _View:
    """How a visitor is looking at one tree."""

    room: Size
    table: int | None = None  # the version of its document
    tree: Tree | None = None
    in_sight: Collection[int] = ()
    zoom: int = 0  # a position in `_ZOOMS`
    opened: list[int] = field(default_factory=list)
    folded: set[int] = field(default_factory=set)
    needs_page: bool = False  # the whole page must be drawn again

    def change(self, asked: dict[str, Any]) -> None:
        if "room" in asked:
            self.room = Size(*np.clip(asked["room"], _LEAST_ROOM, _LARGEST_ROOM).tolist())
        if "zoom" in asked:
            self.zoom = min(max(self.zoom + int(asked["zoom"]), 0), len(_ZOOMS) - 1)
        if "unfold" in asked:
            self.folded.discard(asked["unfold"])
            self.opened = [asked["unfold"]]  # other branches may fold, to make room for this one
        if "fold" in asked:
            self.folded.add(asked["fold"])

    def follow(self, table: int, tree: Tree, in_sight: Collection[int]) -> None:
        """Resets the zoom for a new table, and the folds, which go by nodes' numbers, for a tree of a new shape."""
        if table != self.table:
            self.zoom = 0
        if table != self.table or self.tree is None or self.tree.parents != tree.parents:
            self.opened = []
            self.folded = set()
        if in_sight != self.in_sight:
            self.folded -= {above for node in in_sight for above in tree.path(node)}
        self.table = table
        self.tree = tree
        self.in_sight = in_sight


@st.fragment
def tree_view(
    picture: Picture,
    key: str,
    room: Size,
    marked: Collection[int] = (),
    in_sight: Collection[int] = (),
    editing: Editing | None = None,
) -> None:
    """Draws the tree. `room` is a guess until the browser measures it. Nodes that come `in_sight` are unfolded.

    This is a fragment, so that a new size, fold or zoom leaves the rest of the page alone.
    """
    view: _View = st.session_state.setdefault(f"{key}_view", _View(room))
    if view.needs_page:
        view.needs_page = False
        st.rerun()
    tree = picture.tree
    view.follow(current().document.version, tree, in_sight)

    zoom = _ZOOMS[view.zoom]
    room = Size(view.room.width * zoom - _SCROLLBAR * (zoom > 1), view.room.height * zoom)
    opened = [tree.parents[node] for node in in_sight if node in tree.parents]
    opened += [node for node in (*view.opened, *in_sight) if node in tree.branches]
    drawing = drawn_to_fit(picture, room, marked, opened, view.folded)
    layout = drawing.layout

    def change_view() -> None:
        view.change(st.session_state[key].view or {})

    def pick() -> None:
        picked = st.session_state[key].picked
        if editing and picked and picked["node"] in tree.sizes:
            editing.pick(picked["node"])
            view.needs_page = True

    def move() -> None:
        moved = st.session_state[key].moved
        branch = moved and tree.branches.get(moved["node"])
        if editing and branch and branch.split.column == moved["column"]:
            levels = None if moved["levels"] is None else frozenset(moved["levels"])
            editing.move(moved["node"], Split(moved["column"], float(moved["cut"]), levels))
            view.needs_page = True

    is_whole = len(layout.tree.leaves) == len(tree.leaves) and layout.detail.bars_height and not layout.cuts_text_short
    data = {
        "key": key,
        "svg": drawing.svg,
        "room": view.room,
        "overflows": drawing.size.width > view.room.width + 1 or drawing.size.height > view.room.height + 1,
        "hasMore": bool(view.zoom or not is_whole),
        "zooms": [step for step in (-1, 1) if 0 <= view.zoom + step < len(_ZOOMS)],
        "leaves": {node: tree.leaves_under(node) for node in layout.boxes},
        "canEdit": editing is not None,
        "drags": _drags(picture, layout, editing.data) if editing else {},
    }
    script = (ASSETS / "tree.js").read_text(encoding="utf-8")
    show = st.components.v2.component("cubt_tree", html=_HTML, js=script, isolate_styles=False)
    show(data=data, key=key, on_view_change=change_view, on_picked_change=pick, on_moved_change=move)


def _drags(picture: Picture, layout: Layout, data: Dataset) -> dict[int, dict[str, Any]]:
    """Gives the stops of each cut that can be dragged, and the counts that go with each of them."""
    charted = [node for node, box in layout.boxes.items() if box.has_bars]
    if not charted:
        return {}
    drags = {}
    for rows in rows_of_splits(picture.tree, data):
        if rows.node in charted:
            drags[rows.node] = _drag(picture, layout, rows, len(data))
    return {node: drag for node, drag in drags.items() if drag}


def _drag(picture: Picture, layout: Layout, rows: SplitRows, n_table_rows: int) -> dict[str, Any]:
    stops = picture.histograms[rows.node].scale.find_stops()
    if len(stops) < 2:
        return {}
    tree = picture.tree
    branch = tree.branches[rows.node]
    column = picture.column_of(rows.node)
    splits = [stop.split for stop in stops]
    counts = rows.leaf_totals(stops)
    shares = rows.leaf_totals(stops, rows.weights)

    def counts_under(node: int) -> list[int]:
        in_sample = np.sum([counts[leaf] for leaf in tree.leaves_under(node)], axis=0)
        return list(map(round, (in_sample * max(1, n_table_rows / MAX_ROWS)).tolist()))

    def shares_under(node: int) -> list[str]:
        return list(map(share_text, np.sum([shares[leaf] for leaf in tree.leaves_under(node)], axis=0).tolist()))

    return {
        "column": column.name,
        "nouns": [picture.noun, plural(picture.noun)],
        "isSampled": n_table_rows > MAX_ROWS,
        "at": splits.index(branch.split),
        "places": [round(float(stop.place), 4) for stop in stops],
        "texts": [column.readable(max(split.levels) if split.levels else split.cut) for split in splits],
        "splits": [
            {"column": split.column, "cut": split.cut, "levels": split.levels and sorted(split.levels)}
            for split in splits
        ],
        "sides": {child: counts_under(child) for child in (branch.left, branch.right)},
        "leaves": {
            leaf: {"rows": counts_under(leaf), "shares": shares_under(leaf)}
            for leaf in layout.tree.leaves_under(rows.node)
        },
    }
