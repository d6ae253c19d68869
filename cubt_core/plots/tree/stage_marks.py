"""What pruning and joining did, as the tree shows it: pale traces, links between leaves, and their key."""

from collections.abc import Iterator

from cubt_core.common import count
from cubt_core.plots.style import GREY, colour
from cubt_core.plots.tree.layout import LANE, SMALL, Layout, Size
from cubt_core.plots.tree.picture import History, Picture
from cubt_core.plots.tree.svg import FAINT_INK, PAPER, Point, points, tag, text_line, tooltip

_MAX_TRACE_LEVELS = 4
_LINK_INSET = 11  # from a leaf's corner to the link with its cluster's other leaves
_KEY_LINE = 19


def _beyond(layout: Layout, leaf: int, along: float, out: float) -> Point:
    """Gives a point `out` past the far side of a leaf, and `along` that side."""
    box = layout.boxes[leaf]
    if layout.detail.is_downwards:
        return box.left + along, box.bottom + out
    return box.right + out, box.top + along


def links(picture: Picture, layout: Layout) -> Iterator[str]:
    """Draws a bracket in each cluster's colour, to gather the leaves that joining put together."""
    for lane, leaves in layout.lanes:
        out = layout.trace_depth + LANE * (lane + 1.5)
        inset = _LINK_INSET if layout.detail.is_downwards else 5
        outline = ""
        for leaf in leaves:
            outline += f"M{points(_beyond(layout, leaf, inset, 0), _beyond(layout, leaf, inset, out))}"
        outline += f"M{points(_beyond(layout, leaves[0], inset, out), _beyond(layout, leaves[-1], inset, out))}"
        shade = colour(picture.shades[leaves[0]])
        yield tag("path", class_="link", d=outline, fill="none", stroke=shade, stroke_width=2.5, stroke_linecap="round")


def traces(picture: Picture, layout: Layout) -> Iterator[str]:
    """Draws beyond each leaf the splits that it once had: grey if pruned, and in its colour if folded by joining."""
    history = picture.history
    if history is None:
        return
    for leaf in layout.tree.leaves:
        if leaf not in history.traces:
            continue
        top = history.traces[leaf]
        depths = dict(history.grown.walk(top))
        splits = [node for node in depths if node in history.grown.branches]
        drawn = history.grown.collapsed([node for node in splits if depths[node] == _MAX_TRACE_LEVELS])
        ends = drawn.leaves_under(top)

        box = layout.boxes[leaf]
        side = box.width if layout.detail.is_downwards else box.height
        free = side - (2 * _LINK_INSET + 8 if layout.detail.is_downwards else 10)
        spacing = min(free / len(ends), 22 if layout.detail.is_downwards else 13)
        middle = side / 2 + (0 if layout.detail.is_downwards else 3)
        along = {end: middle + (position - (len(ends) - 1) / 2) * spacing for position, end in enumerate(ends)}
        for node in reversed(splits):
            if node in drawn.branches:
                along[node] = (along[drawn.branches[node].left] + along[drawn.branches[node].right]) / 2
        step = min(20, (layout.trace_depth - 5) / max(depths[end] for end in ends))

        n_joined = sum(node in history.pruned.branches for node in splits)
        content = tooltip(f"Splits that were undone here: {len(splits) - n_joined} pruned, {n_joined} by joining")
        for node in reversed([node for node in depths if node in along and node != top]):
            parent = drawn.parents[node]
            start = _beyond(layout, leaf, along[parent], depths[parent] * step)
            end = _beyond(layout, leaf, along[node], depths[node] * step)
            shade = colour(picture.shades[leaf]) if parent in history.pruned.branches else None
            content += _twig(start, end, shade, min(3.2, spacing / 2.4))
        yield tag("g", content, class_="trace")


def _twig(start: Point, end: Point, shade: str | None, radius: float) -> str:
    """Draws one side of a split that is gone. Without a shade, it was pruned."""
    look = {"stroke": shade or GREY, "opacity": 0.6 if shade else 0.85}
    line = tag("polyline", "", points=points(start, end), stroke_dasharray=None if shade else "2 2", **look)
    css_class = None if shade else "hollow"
    return line + tag("circle", "", class_=css_class, cx=end[0], cy=end[1], r=radius, fill=shade or PAPER, **look)


def _stages_in_words(history: History) -> list[tuple[str, float, str]]:
    """Gives for each stage that had work the picture's sign for it, that sign's width, and what the stage did."""
    n_grown = len(history.grown.leaves)
    n_left = len(history.pruned.leaves)

    def fork(shade: str | None) -> str:
        return _twig((7.0, 2.0), (2.5, 11.0), shade, 2.2) + _twig((7.0, 2.0), (11.5, 11.0), shade, 2.2)

    bracket = tag("path", d="M19,3V11H30V3", fill="none", stroke=GREY, stroke_width=2.5, stroke_linejoin="round")
    entries = [("", 0.0, f"Grown to {n_grown:,} leaves")]
    if n_left < n_grown:
        entries.append((fork(None), 19, f"pruned to {n_left:,}"))
    if history.n_groups < n_left:
        entries.append((fork(GREY) + bracket, 37, f"joined into {count(history.n_groups, 'cluster')}"))
    if history.is_edited:
        entries.append(("", 0, "then edited"))
    return entries


def key_of(picture: Picture, max_width: float) -> tuple[str, Size]:
    entries = []
    if picture.history and picture.history.has_work:
        entries = _stages_in_words(picture.history)
    if picture.weighted_shares:
        entries.append(("", 0, "Shares are weighted, and counts are not"))
    if not entries:
        return "", Size(0, 0)

    content = ""
    left = width = 0.0
    top = 5
    for sign, sign_width, text in entries:
        entry_width = sign_width + SMALL.width(text)
        if left and left + entry_width > max_width:
            left = 0
            top += _KEY_LINE
        words = text_line(text, SMALL, sign_width, 0, class_="faint", fill=FAINT_INK)
        content += tag("g", sign + words, transform=f"translate({left:.1f} {top})")
        width = max(width, left + entry_width + 2)
        left += entry_width + 16
    return content, Size(width, top + _KEY_LINE - 3)
