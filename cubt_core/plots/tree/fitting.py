"""Choosing the layout that shows most of a tree in a given room. Text is never shrunk to fit: the tree is folded."""

import heapq
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace

from cubt_core.model.tree import ROOT, Tree
from cubt_core.plots.tree.layout import Detail, Layout, Size, lay_out
from cubt_core.plots.tree.picture import Picture

# The best first.
_DETAILS = (
    Detail(is_downwards=True, bars_height=30, max_lines=4),
    Detail(is_downwards=True, bars_height=24, max_lines=3),
    Detail(is_downwards=False, bars_height=34, max_lines=3),
    Detail(is_downwards=False, bars_height=20, max_lines=3),
    Detail(is_downwards=True, bars_height=0, max_lines=3),
    Detail(is_downwards=False, bars_height=0, max_lines=2),
    Detail(is_downwards=False, bars_height=0, max_lines=1),
)
_SPACIOUS = _DETAILS[0]
_SPACIOUS_SIDEWAYS = _DETAILS[2]
_ENLARGEMENTS = (1.6, 1.4, 1.25, 1.12)
_LEAST_LEAF_HEIGHT = 20
_ROUNDING = 0.5  # pixels


def fitted(
    picture: Picture, room: Size, opened: Collection[int], folded: Collection[int], charted: Collection[int]
) -> tuple[Layout, float]:
    """Chooses the layout, and gives the factor by which it can be enlarged.

    The paths to the `opened` nodes are unfolded first, and even if they overflow the room. `folded` ones never are.
    """
    tree = picture.tree
    details = [replace(detail, charted=charted) for detail in _DETAILS]
    *_, compact_downwards, compact_sideways, smallest_sideways = details
    splits, n_needed = _splits_to_unfold(tree, opened, folded)

    def shown(n_splits: int) -> Tree:
        return tree.collapsed(tree.branches.keys() - set(splits[:n_splits]))

    def best_that_fits(n_splits: int, choices: list[Detail]) -> Layout | None:
        layouts = (lay_out(picture, shown(n_splits), detail, room) for detail in choices)
        return next((layout for layout in layouts if layout and _fits(layout, room)), None)

    most = max(n_needed, min(len(splits), int(room.height // _LEAST_LEAF_HEIGHT)))
    layout = best_that_fits(most, details)
    if layout is None:
        smallest = [smallest_sideways, compact_downwards]
        n_fitting = bisect_left(range(n_needed, most), True, key=lambda count: not best_that_fits(count, smallest))
        layout = best_that_fits(n_needed + max(0, n_fitting - 1), details)
    if layout is None:
        return _overflowing(picture, shown(n_needed), compact_sideways, room.width), 1.0

    for factor in _ENLARGEMENTS:
        smaller_room = Size(room.width / factor, room.height / factor)
        enlarged = lay_out(picture, layout.tree, layout.detail, smaller_room)
        if enlarged and _fits(enlarged, smaller_room) and _reads_as_well(enlarged, layout):
            return enlarged, factor
    return layout, 1.0


def whole(picture: Picture) -> Layout:
    """Lays out every node, in as much room as it takes. Few leaves get the shape of a slide."""
    tree = picture.tree
    layout = None
    if len(tree.leaves) <= 8:
        layout = lay_out(picture, tree, _SPACIOUS, Size(max(960, 160 * len(tree.leaves)), 520))
    depth = max(depth for _, depth in tree.walk())
    return layout or _overflowing(picture, tree, _SPACIOUS_SIDEWAYS, 640 + 110 * depth)


def _splits_to_unfold(tree: Tree, opened: Collection[int], folded: Collection[int]) -> tuple[list[int], int]:
    """Lists the splits in the order of unfolding, and counts the needed ones. After those, the largest go first."""
    needed = {node for target in opened for node in tree.path(target)}
    splits = []
    waiting = [(False, 0, ROOT)]
    while waiting:
        _, _, node = heapq.heappop(waiting)
        branch = tree.branches.get(node)
        if branch and node not in folded:
            splits.append(node)
            for child in (branch.left, branch.right):
                heapq.heappush(waiting, (child not in needed, -tree.sizes[child], child))
    return splits, len(needed.intersection(splits))


def _fits(layout: Layout, room: Size) -> bool:
    return layout.size.height <= room.height + _ROUNDING


def _reads_as_well(enlarged: Layout, layout: Layout) -> bool:
    """Is no text cut short, no count moved to a line of its own, and no name grown past two lines?"""
    if enlarged.cuts_text_short:
        return False
    for node, box in enlarged.boxes.items():
        before = layout.boxes[node]
        if len(box.lines) > max(2, len(before.lines)) or box.is_count_below != before.is_count_below:
            return False
    return True


def _overflowing(picture: Picture, shown: Tree, detail: Detail, width: float) -> Layout:
    """Makes a layout that is as high as it needs, and wider than asked if it must be."""
    while True:
        layout = lay_out(picture, shown, detail, Size(width, 0))
        if layout:
            return layout
        width = 1.1 * width + 20
