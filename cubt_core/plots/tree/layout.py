"""Where the boxes and branches of a tree go: from the top down, or for more leaves from left to right.

The leaves stand in one line, so that those of one cluster can be linked. Lengths are in pixels.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cubt_core.common import count
from cubt_core.model.tree import ROOT, Tree
from cubt_core.plots.tree.picture import Picture
from cubt_core.plots.tree.svg import ELLIPSIS, Font, Point

SMALL = Font(11)
LABEL = Font(11.5)
PADDING = 7  # inside a box
STRIPE = 6  # of a leaf's colour
TICKS_HEIGHT = 15
TRACE_DEPTH = 34  # the room beyond the leaves for what was pruned
LANE = 6  # the room for one link between leaves
MAX_LANES = 8

_MARGIN = 3
_MAX_RIBBON = 44  # as wide as all rows, downwards
_MAX_SIDEWAYS_RIBBON = 26
_TRUNK = 16  # from a split's left edge to the branches that leave it upwards and downwards
_LABEL_PADDING = 6


class Size(NamedTuple):
    width: float
    height: float


@dataclass(frozen=True)
class Detail:
    is_downwards: bool
    bars_height: float  # the least for a histogram; 0 for compact boxes without one
    max_lines: int  # of a name
    charted: Collection[int] = ()  # the splits that have their histograms even among compact boxes

    @property
    def inset(self) -> float:
        """Gives the room above and below the text in a box."""
        return 4 if self.is_downwards or self.bars_height else 1.5

    @property
    def name_font(self) -> Font:
        return Font(13 if self.is_downwards else 12, is_bold=True)

    @property
    def share_font(self) -> Font:
        return Font(16 if self.is_downwards and self.bars_height else 12, is_bold=True)


@dataclass
class Box:
    lines: list[str]
    width: float
    height: float
    left: float = 0
    top: float = 0
    has_bars: bool = False  # in a split
    is_count_below: bool = False  # in a leaf that is too narrow for its count beside its share

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def x(self) -> float:
        return self.left + self.width / 2

    @property
    def y(self) -> float:
        return self.top + self.height / 2


@dataclass(frozen=True)
class Ribbon:
    """A branch. It leaves and arrives in one direction, or turns a corner."""

    course: Literal["down", "right", "corner"]
    start: Point
    end: Point
    width: float


@dataclass
class Layout:
    detail: Detail
    tree: Tree  # in which folded nodes are leaves
    lanes: list[tuple[int, list[int]]]  # for each cluster of several leaves: the lane of its link, and those leaves
    trace_depth: float
    size: Size = field(default_factory=lambda: Size(0, 0))
    boxes: dict[int, Box] = field(default_factory=dict)
    ribbons: dict[int, Ribbon] = field(default_factory=dict)  # by the node that it leads to, as are the labels
    labels: dict[int, Box] = field(default_factory=dict)

    @property
    def cuts_text_short(self) -> bool:
        return any(ELLIPSIS in line for box in (*self.boxes.values(), *self.labels.values()) for line in box.lines)

    @property
    def margin_beyond_leaves(self) -> float:
        n_lanes = max((lane + 1 for lane, _ in self.lanes), default=0)
        return self.trace_depth + LANE * n_lanes + (LANE if n_lanes else 0) + _MARGIN


def lay_out(picture: Picture, shown: Tree, detail: Detail, room: Size) -> Layout | None:
    """Lays out the tree in the room, with more height if it must. Gives None if the tree is too wide."""
    traces = picture.history.traces if picture.history else {}
    has_traces = any(leaf in traces for leaf in shown.leaves)
    layout = Layout(detail, shown, _lanes(picture, shown), TRACE_DEPTH if has_traces else 0)
    place = _place_downwards if detail.is_downwards else _place_sideways
    return layout if place(picture, layout, room) else None


def leaf_name(picture: Picture, node: int) -> str:
    if node in picture.tree.branches:
        return f"{len(picture.tree.leaves_under(node))} leaves"
    return picture.titles.get(picture.shades[node], "")


def _lanes(picture: Picture, shown: Tree) -> list[tuple[int, list[int]]]:
    """Puts each cluster's link in a lane. Links that do not pass each other share one, and short ones lie nearest."""
    positions_by_shade: dict[int, list[int]] = {}
    for position, leaf in enumerate(shown.leaves):
        if leaf in picture.shades:
            positions_by_shade.setdefault(picture.shades[leaf], []).append(position)

    taken: list[set[int]] = [set() for _ in range(MAX_LANES)]
    lanes = []
    for positions in sorted(positions_by_shade.values(), key=lambda positions: positions[-1] - positions[0]):
        span = set(range(positions[0], positions[-1] + 1))
        lane = next((lane for lane, others in enumerate(taken) if span.isdisjoint(others)), None)
        if len(positions) > 1 and lane is not None:
            taken[lane] |= span
            lanes.append((lane, [shown.leaves[position] for position in positions]))
    return lanes


def _leaf_boxes(picture: Picture, layout: Layout, width: float) -> dict[int, Box]:
    detail = layout.detail
    text_width = width - 2 * PADDING - (0 if detail.is_downwards else STRIPE)
    leaves = layout.tree.leaves
    widest_count = SMALL.widest([count(picture.tree.sizes[leaf], picture.noun) for leaf in leaves])
    is_count_below = detail.share_font.width("00% ") + widest_count > text_width

    height = detail.share_font.line_height + 2 * detail.inset
    if is_count_below:
        height += SMALL.line_height
    if detail.is_downwards:
        height += STRIPE + 2

    boxes = {}
    for leaf in leaves:
        lines = detail.name_font.wrap(leaf_name(picture, leaf), text_width, detail.max_lines)
        lines_height = len(lines) * detail.name_font.line_height
        boxes[leaf] = Box(lines, width, height + lines_height, is_count_below=is_count_below)
    return boxes


def _least_leaf_width(picture: Picture, layout: Layout) -> float:
    """Gives the width at which no count is squeezed, and only a very long word is broken."""
    widths = []
    for leaf in layout.tree.leaves:
        name = leaf_name(picture, leaf)
        widths.append(SMALL.width(count(picture.tree.sizes[leaf], picture.noun)))
        widths.append(min(layout.detail.name_font.widest_word(name), 100))
        # Lines are seldom full, so a name needs more than its share of them.
        widths.append(min(1.25 * layout.detail.name_font.width(name) / layout.detail.max_lines, 110))
    return max(widths) + 2 * PADDING


def _has_bars(picture: Picture, detail: Detail, node: int) -> bool:
    return node in picture.histograms and bool(detail.bars_height or node in detail.charted)


def _split_box(picture: Picture, detail: Detail, node: int, width: float) -> Box:
    lines = detail.name_font.wrap(picture.column_of(node).name, width - 2 * PADDING, max(2, detail.max_lines))
    box = Box(lines, width, len(lines) * detail.name_font.line_height + 2 * detail.inset + 2)
    if _has_bars(picture, detail, node):
        box.has_bars = True
        box.height += (detail.bars_height or 34) + TICKS_HEIGHT
    return box


def _label_box(text: str, max_width: float, max_lines: int) -> Box:
    lines = LABEL.wrap(text, max_width - 2 * _LABEL_PADDING, max_lines)
    return Box(lines, LABEL.widest(lines) + 2 * _LABEL_PADDING, len(lines) * LABEL.line_height + 4)


def _clamp(value: float, lowest: float, highest: float) -> float:
    return max(lowest, min(value, highest))


# From the top down


def _place_downwards(picture: Picture, layout: Layout, room: Size) -> bool:
    """Places the boxes if they fit. Each leaf has a slot of the width, and a split stays above its leaves' slots."""
    tree = layout.tree
    detail = layout.detail
    slot = min((room.width - 2 * _MARGIN) / len(tree.leaves), 260)
    leaf_width = min(slot - 8, 210)
    if leaf_width < _least_leaf_width(picture, layout):
        return False

    boxes = layout.boxes = _leaf_boxes(picture, layout, leaf_width)
    leaf_height = max(box.height for box in boxes.values())
    spans = {}  # by node: the left and right ends of its slots
    for position, leaf in enumerate(tree.leaves):
        spans[leaf] = (_MARGIN + position * slot, _MARGIN + (position + 1) * slot)
        boxes[leaf].left = spans[leaf][0] + (slot - leaf_width) / 2
        boxes[leaf].height = leaf_height

    for node, branch in reversed(list(tree.branches.items())):  # children before their parents
        start, end = spans[node] = (spans[branch.left][0], spans[branch.right][1])
        name_width = detail.name_font.width(picture.column_of(node).name) + 2 * PADDING + 1
        usual_width = 210 if _has_bars(picture, detail, node) else 90
        width = min(max(usual_width, name_width), end - start - 12, 400)
        boxes[node] = _split_box(picture, detail, node, width)
        between_children = (boxes[branch.left].x + boxes[branch.right].x) / 2
        boxes[node].left = _clamp(between_children - width / 2, start + 6, end - 6 - width)
        for child in (branch.left, branch.right):
            max_width = min(spans[child][1] - spans[child][0] - 6, 220)
            layout.labels[child] = _label_box(picture.branch_label(child, slot < 90), max_width, 3)

    height = _stack_levels(picture, layout, spans, room.height - layout.margin_beyond_leaves)
    layout.size = Size(slot * len(tree.leaves) + 2 * _MARGIN, height + layout.margin_beyond_leaves)
    return True


def _stack_levels(picture: Picture, layout: Layout, spans: Mapping[int, Point], room_height: float) -> float:
    """Gives every box its height on the page, and adds the branches. Returns the bottom of the leaves."""
    tree = layout.tree
    levels: dict[int, list[int]] = {}
    for node, depth in tree.walk():
        if node in tree.branches:
            levels.setdefault(depth, []).append(node)

    def children(nodes: list[int]) -> list[int]:
        return [child for node in nodes for child in (tree.branches[node].left, tree.branches[node].right)]

    clearance = 16 if layout.detail.bars_height else 10  # of a label, within the gap below a level
    heights = [max(layout.boxes[node].height for node in nodes) for nodes in levels.values()]
    gaps = [max(layout.labels[child].height for child in children(nodes)) + clearance for nodes in levels.values()]
    leaf_height = layout.boxes[tree.leaves[0]].height
    spare = max(0, room_height - _MARGIN - sum(heights) - sum(gaps) - leaf_height) / max(len(levels), 1)
    has_bars = layout.detail.bars_height and picture.histograms
    more_bars = min(spare / 2, 44) if has_bars else 0
    more_gap = min(spare - more_bars, 50)

    top: float = _MARGIN
    gap_ends: dict[int, float] = {}  # by child: where the gap below its parent's level ends
    for nodes, height, gap in zip(levels.values(), heights, gaps, strict=True):
        for node in nodes:
            box = layout.boxes[node]
            if box.has_bars:
                box.height = height + more_bars
            box.top = top + height + more_bars - box.height
        top += height + more_bars + gap + more_gap
        gap_ends |= dict.fromkeys(children(nodes), top)
    for leaf in tree.leaves:
        layout.boxes[leaf].top = top

    for child, gap_end in gap_ends.items():
        parent = layout.boxes[tree.parents[child]]
        x = layout.boxes[child].x
        width = max(2.0, _MAX_RIBBON * picture.share(child))
        # A branch starts part of the way towards its child, as a shallow slope would make it look thinner.
        offset = _clamp(abs(x - parent.x) * 0.55, width / 2 + 1, parent.width / 2 - width / 2 - 8)
        start_x = parent.x + offset if x > parent.x else parent.x - offset
        layout.ribbons[child] = Ribbon("down", (start_x, parent.bottom), (x, gap_end), width)

        label = layout.labels[child]
        start, end = spans[child]
        label.left = _clamp((start_x + x - label.width) / 2, start + 3, end - 3 - label.width)
        label.top = (parent.bottom + gap_end - label.height) / 2
    return top + leaf_height


# From left to right


def _place_sideways(picture: Picture, layout: Layout, room: Size) -> bool:
    """Places the boxes if they fit: leaves on the right, and each split indented between the rows of its two sides."""
    tree = layout.tree
    detail = layout.detail
    is_narrow = room.width < 480
    for child in tree.parents:
        text = picture.branch_label(child, is_brief=True)
        layout.labels[child] = _label_box(text, 84 if is_narrow else max(104, room.width / 7), max(2, detail.max_lines))

    # The least indent of each node: for a split, its left edge; for a leaf, the end of its label, past its parent's.
    indents = {ROOT: 0.0}
    depths = dict(tree.walk())
    for child, parent in tree.parents.items():
        indents[child] = indents[parent] + max(layout.labels[child].width + 9, 2 * _TRUNK)
    free_width = room.width - _MARGIN - layout.margin_beyond_leaves - max(indents[leaf] for leaf in tree.leaves)

    names = [picture.column_of(node).name for node in tree.branches]
    least_split = _clamp(max(map(detail.name_font.widest_word, names), default=0) + 2 * PADDING + 1, 70, 125)
    if detail.bars_height and picture.histograms:
        least_split = max(least_split, 112)
    wanted_split = _clamp(detail.name_font.widest(names) + 2 * PADDING + 1, least_split, 300)
    if detail.bars_height and picture.histograms:
        wanted_split = max(wanted_split, 150)
    least_leaf = 136
    leaf_names = [leaf_name(picture, leaf) for leaf in tree.leaves]
    wanted_leaf = _clamp(detail.name_font.widest(leaf_names) + 2 * PADDING + STRIPE + 1, least_leaf, 300)

    # If a split and a leaf do not fit side by side, they go on rows of their own.
    beside = free_width - 8 - least_split - least_leaf
    if beside >= 0:
        granted = min(1, beside / max(1, wanted_split - least_split + wanted_leaf - least_leaf))
        split_width = least_split + granted * (wanted_split - least_split)
        leaf_width = least_leaf + granted * (wanted_leaf - least_leaf)
        spare = free_width - 8 - split_width - leaf_width
    elif free_width >= least_leaf:
        leaf_width = min(wanted_leaf, free_width)
        split_width = min(wanted_split, free_width + 2 * _TRUNK)
        spare = free_width - leaf_width
    else:
        return False
    more_indent = min(spare / max(*depths.values(), 1), 70)

    boxes = layout.boxes = _leaf_boxes(picture, layout, leaf_width)
    leaves_left = max(indents[leaf] + more_indent * depths[leaf] for leaf in tree.leaves) + _MARGIN
    if beside >= 0 and tree.branches:
        leaves_left += split_width + 8
    for box in boxes.values():
        box.left = leaves_left
    for node in tree.branches:
        boxes[node] = _split_box(picture, detail, node, split_width)
        boxes[node].left = _MARGIN + indents[node] + more_indent * depths[node]

    height = _stack_rows(picture, layout, room.height)
    layout.size = Size(leaves_left + leaf_width + layout.margin_beyond_leaves, height)
    return True


def _stack_rows(picture: Picture, layout: Layout, room_height: float) -> float:
    """Gives every box its height on the page, and adds the branches. Returns the whole height."""
    tree = layout.tree
    boxes = layout.boxes
    is_beside = {
        leaf: boxes[leaf].left >= boxes[parent].right + layout.labels[leaf].width + 12
        for leaf, parent in tree.parents.items()
        if leaf not in tree.branches
    }

    def stack(gap: float) -> float:
        """Puts each box just below the earlier ones whose room it would share, counting its branch and label."""
        placed: list[tuple[float, float, float]] = []  # left, right and bottom
        y = 0.0
        for node in _in_order(tree):
            box = boxes[node]
            left, height = box.left, box.height
            if node != ROOT:
                parent = boxes[tree.parents[node]]
                left = parent.right + 1 if is_beside.get(node) else parent.left
                height = max(height, layout.labels[node].height)
            bottoms = [bottom + gap for start, end, bottom in placed if start < box.right and left < end]
            y = max(y + gap / 2 + 6, max(bottoms, default=_MARGIN) + height / 2)
            box.top = y - box.height / 2
            placed.append((left, box.right, y + height / 2))
        return max(bottom for _, _, bottom in placed) + _MARGIN

    least_gap = 5 if layout.detail.bars_height else 2
    height = stack(least_gap)
    if height < room_height:
        # The height is a convex function of the gap, so a gap between two that were tried cannot overshoot.
        widest_gap = 44
        tallest = stack(widest_gap)
        used = min(1, (room_height - height) / max(tallest - height, 1))
        height = stack(least_gap + used * (widest_gap - least_gap))

    for child, parent_node in tree.parents.items():
        box, parent, label = boxes[child], boxes[parent_node], layout.labels[child]
        width = max(2.0, _MAX_SIDEWAYS_RIBBON * picture.share(child))
        is_above = child == tree.branches[parent_node].left
        if is_beside.get(child):
            offset = max(width / 2, parent.height / 4)
            start = (parent.right, parent.y - offset if is_above else parent.y + offset)
            layout.ribbons[child] = Ribbon("right", start, (box.left, box.y), width)
            label.left = min(parent.right + 26, box.left - label.width - 5)
            label.top = box.y - label.height / 2
        else:
            start = (parent.left + _TRUNK, parent.top if is_above else parent.bottom)
            layout.ribbons[child] = Ribbon("corner", start, (box.left, box.y), width)
            # The label stays by the split whose column it is about, or it would seem to be about the next one.
            label.left = parent.left + 2
            if is_above:
                label.top = max(parent.top - label.height - 4, box.y - label.height / 2)
            else:
                label.top = min(parent.bottom + 4, box.y - label.height / 2)
    return height


def _in_order(tree: Tree) -> list[int]:
    """Lists every node, with each split between the nodes of its two sides."""
    nodes = []
    for leaf in tree.leaves:
        nodes.append(leaf)
        # The next split is the first above this leaf that has it on its left side.
        node = leaf
        while node != ROOT and tree.branches[tree.parents[node]].right == node:
            node = tree.parents[node]
        if node != ROOT:
            nodes.append(tree.parents[node])
    return nodes
