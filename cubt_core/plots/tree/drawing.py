"""A tree as SVG, with no script and no style sheet. The app's script finds its parts by class and by `data-node`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from html import escape
from itertools import pairwise

import numpy as np

from cubt_core.common import count, share_text
from cubt_core.model.rules import rule
from cubt_core.model.tree import ROOT
from cubt_core.plots.style import GREY, MARK, colour
from cubt_core.plots.tree import fitting
from cubt_core.plots.tree.histograms import Histogram, Mark
from cubt_core.plots.tree.layout import (
    LABEL,
    LANE,
    PADDING,
    SMALL,
    STRIPE,
    TICKS_HEIGHT,
    Box,
    Layout,
    Point,
    Ribbon,
    Size,
    leaf_name,
)
from cubt_core.plots.tree.lettering import FAMILY, Font, printable
from cubt_core.plots.tree.picture import History, Picture

_INK = "#1c1f24"
_FAINT_INK = "#545b66"
_PAPER = "#fff"
_BORDER = "#b9bec7"
_CUT_FONT = Font(SMALL.size, is_bold=True)
_RIBBON_OPACITY = 0.42
_MAX_TRACE_LEVELS = 4
_LINK_INSET = 11  # from a leaf's corner to the link with its cluster's other leaves
_KEY_LINE = 19
_TALLEST_BAR = 3  # times the next tallest. A bar that would be taller is broken, or it would flatten all others.


@dataclass(frozen=True)
class Drawing:
    svg: str
    layout: Layout
    size: Size


def drawn_to_fit(
    picture: Picture,
    room: Size,
    marked: Collection[int] = (),
    opened: Collection[int] = (),
    folded: Collection[int] = (),
) -> Drawing:
    """`marked` nodes are outlined, and keep their histograms among compact boxes.

    `fitting.fitted` says what becomes of the `opened` and the `folded` ones.
    """
    _, key_size = _key(picture, room.width)
    tree_room = Size(room.width, room.height - key_size.height)
    layout, factor = fitting.fitted(picture, tree_room, opened, folded, charted=marked)
    return _drawing(picture, layout, factor, room.width, marked)


def whole_svg(picture: Picture) -> str:
    """The content of an SVG file, with no branch folded."""
    layout = fitting.whole(picture)
    return _drawing(picture, layout, 1.0, max(layout.size.width, 400), ()).svg + "\n"


def _drawing(picture: Picture, layout: Layout, factor: float, max_key_width: float, marked: Collection[int]) -> Drawing:
    parts = [_ribbon(picture, layout, child) for child in layout.ribbons]
    parts += _links(picture, layout)
    parts += _traces(picture, layout)
    for node, _ in layout.tree.walk():
        if node in layout.labels:
            parts.append(_label(layout.labels[node], node))
        if node in layout.tree.branches:
            parts.append(_split(picture, layout, node, node in marked))
        else:
            is_marked = not set(marked).isdisjoint(picture.tree.leaves_under(node)) or node in marked
            parts.append(_leaf(picture, layout, node, is_marked))

    key, key_size = _key(picture, max_key_width)
    tree_width, tree_height = (factor * length for length in layout.size)
    width = max(tree_width, key_size.width)
    height = tree_height + key_size.height
    content = _tag("rect", class_="backdrop", width=width, height=height, fill=_PAPER)
    content += _tag("g", "".join(parts), transform=f"translate({(width - tree_width) / 2:.1f}) scale({factor})")
    content += _tag(
        "g", key, class_="key", transform=f"translate({(width - key_size.width) / 2:.1f} {tree_height:.1f})"
    )
    svg = _tag(
        "svg",
        content,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width:.1f} {height:.1f}",
        font_family=FAMILY,
        fill=_INK,
        direction="ltr",
        role="group",
        aria_label="The tree of rules",
    )
    return Drawing(svg, layout, Size(width, height))


def _tag(name: str, content: str = "", **attributes: object) -> str:
    """`content` is markup. An attribute that is None is left out, and `_` in its name stands for `-`."""
    opening = name
    for attribute, value in attributes.items():
        if value is not None:
            text = f"{value:.2f}".rstrip("0").rstrip(".") if isinstance(value, float) else escape(str(value))
            opening += f' {attribute.rstrip("_").replace("_", "-")}="{text}"'
    return f"<{opening}>{content}</{name}>"


def _text(text: str, font: Font, left: float, top: float, max_width: float = np.inf, **attributes: object) -> str:
    """One line, which is held to its measured length in whatever font the viewer has."""
    return _tag(
        "text",
        escape(text),
        x=float(left),
        y=float(top + 0.97 * font.size),
        font_size=font.size,
        font_weight="bold" if font.is_bold else None,
        textLength=float(min(font.width(text), max_width)),
        lengthAdjust="spacingAndGlyphs",
        **attributes,
    )


def _lines(lines: list[str], font: Font, left: float, top: float) -> str:
    return "".join(_text(line, font, left, top + row * font.line_height) for row, line in enumerate(lines))


def _frame(box: Box, is_marked: bool = False, radius: float = 6, is_heavy: bool = False, **attributes: object) -> str:
    look = {"stroke": MARK if is_marked else _BORDER, "stroke_width": 2.5 if is_marked or is_heavy else None}
    place = {"x": float(box.left), "y": float(box.top), "width": float(box.width), "height": float(box.height)}
    css_class = "frame marked" if is_marked else "frame"
    return _tag("rect", "", class_=css_class, **place, rx=radius, fill=_PAPER, **look, **attributes)


def _tooltip(text: str) -> str:
    return _tag("title", escape(printable(text)))


def _points(*points: Point) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


# Boxes


def _label(box: Box, child: int) -> str:
    content = _frame(box, radius=9)
    for row, line in enumerate(box.lines):
        content += _text(line, LABEL, box.x - LABEL.width(line) / 2, box.top + 2 + row * LABEL.line_height)
    return _tag("g", content, class_="label", data_child=child)


def _leaf(picture: Picture, layout: Layout, node: int, is_marked: bool) -> str:
    """A leaf, or a folded branch. Its stripe shows the clusters that it holds."""
    box = layout.boxes[node]
    detail = layout.detail
    is_folded = node in picture.tree.branches
    name = leaf_name(picture, node)
    rows = count(picture.tree.sizes[node], picture.noun)
    share = share_text(picture.share(node))
    conditions = rule(picture.columns, picture.tree, node)
    content = _tooltip(f"{name}, {share}, {rows}: {conditions}".removeprefix(", "))
    content += _frame(box, is_marked, stroke_dasharray="4 3" if is_folded else None)

    for shade, start, end in _stripes(picture, node):
        if detail.is_downwards:
            stripe = Box(
                [], (end - start) * (box.width - 4), STRIPE, box.left + 2 + start * (box.width - 4), box.top + 2
            )
        else:
            stripe = Box(
                [], STRIPE, (end - start) * (box.height - 4), box.left + 2, box.top + 2 + start * (box.height - 4)
            )
        place = {"x": stripe.left, "y": stripe.top, "width": stripe.width, "height": stripe.height}
        content += _tag("rect", "", class_="stripe", rx=3, fill=colour(shade), **place)

    inset = detail.inset
    left = box.left + PADDING + (0 if detail.is_downwards else STRIPE)
    content += _lines(box.lines, detail.name_font, left, box.top + inset + (STRIPE + 2 if detail.is_downwards else 0))

    count_top = box.bottom - inset - SMALL.line_height
    share_top = box.bottom - inset - detail.share_font.line_height
    count_left = left
    if box.is_count_below:
        share_top -= SMALL.line_height
    else:
        count_left += detail.share_font.width(max("00% ", f"{share} ", key=len))
        count_top = share_top + 0.97 * (detail.share_font.size - SMALL.size)  # on the same baseline
    content += _text(share, detail.share_font, left, share_top, class_="share")
    room = box.right - 3 - count_left
    content += _text(rows, SMALL, count_left, count_top, room, class_="count faint", fill=_FAINT_INK)
    return _tag("g", content, class_="folded" if is_folded else "leaf", data_node=node)


def _stripes(picture: Picture, node: int) -> Iterator[tuple[int, float, float]]:
    """Each of the node's shades, with the fractions of the node at which it starts and ends."""
    mix = picture.mixes[node]
    total = picture.share(node)
    start = 0.0
    for shade, share in mix.items():
        end = start + (share / total if total else 1 / len(mix))
        yield shade, start, end
        start = end


def _split(picture: Picture, layout: Layout, node: int, is_marked: bool) -> str:
    box = layout.boxes[node]
    font = layout.detail.name_font
    rows = count(picture.tree.sizes[node], picture.noun)
    content = _tooltip(f"Split on {picture.column_of(node).name}, {rows}")
    # Sideways the root is not at the top, so a heavier frame shows where to start reading.
    content += _frame(box, is_marked, is_heavy=node == ROOT and not layout.detail.is_downwards)
    if not box.has_bars:
        top = box.y - len(box.lines) * font.line_height / 2
        for row, line in enumerate(box.lines):
            content += _text(line, font, box.x - font.width(line) / 2, top + row * font.line_height)
        return _tag("g", content, class_="split", data_node=node)

    content += _lines(box.lines, font, box.left + PADDING, box.top + 4)
    top = box.top + 4 + len(box.lines) * font.line_height + 4
    area = Box([], box.width - 2 * PADDING, box.bottom - TICKS_HEIGHT - top, box.left + PADDING, top)
    histogram = picture.histograms[node]
    content += _bars(histogram, area) + _ticks(histogram, area)
    return _tag("g", content, class_="split", data_node=node) + _cut(histogram, area, node)


def _bars(histogram: Histogram, area: Box) -> str:
    totals = histogram.heights.sum(axis=1)
    second, tallest = np.sort(totals)[-2:]
    is_of_values = bool(histogram.scale.cut.text)
    ceiling = min(tallest, _TALLEST_BAR * second) if is_of_values and second and len(totals) > 10 else tallest
    # Any row at all gets a sliver that can be seen.
    lengths = np.where(totals > 0, np.clip(totals / ceiling * area.height, 1, area.height), 0)
    tops = histogram.heights.cumsum(axis=1) / np.where(totals > 0, totals, 1)[:, None] * lengths[:, None]
    spacing = 0.4 if is_of_values else 1.5
    spans = [
        (left + spacing, right - spacing) for left, right in pairwise(area.left + area.width * histogram.scale.edges)
    ]

    content = ""
    for series, shade in enumerate(histogram.shades):
        outline = ""
        for bar, (left, right) in enumerate(spans):
            if histogram.heights[bar, series]:
                foot = area.bottom - (tops[bar, series - 1] if series else 0)
                outline += f"M{left:.1f},{foot:.1f}H{right:.1f}V{area.bottom - tops[bar, series]:.1f}H{left:.1f}z"
        content += _tag("path", class_="bars", d=outline, fill=colour(shade))
    if ceiling < tallest:
        left, right = spans[totals.argmax()]
        slash = _points((left - 1, area.top + 7), (right + 1, area.top + 4))
        content += _tag("polyline", class_="break", points=slash, stroke=_PAPER, stroke_width=2)
    baseline = _points((area.left, area.bottom + 0.5), (area.right, area.bottom + 0.5))
    return content + _tag("polyline", class_="baseline", points=baseline, stroke=_BORDER)


def _mark_span(mark: Mark, font: Font, area: Box) -> tuple[float, float]:
    """Where its text starts and ends: centred on its place, but inside the area."""
    width = min(font.width(mark.text), area.width)
    left = min(max(area.left + mark.place * area.width - width / 2, area.left), area.right - width)
    return left, left + width


def _ticks(histogram: Histogram, area: Box) -> str:
    """A tick that would meet the cut's text, or another tick, is left out."""
    scale = histogram.scale
    ticks = scale.ticks
    taken = []
    if scale.cut.text:
        taken.append(_mark_span(scale.cut, _CUT_FONT, area))
    else:
        room = area.width / len(ticks) - 4
        is_cut_short = SMALL.widest([tick.text for tick in ticks]) > room
        if is_cut_short and (scale.is_ordered or room < 34):  # just the two ends get their names
            room = area.width / 2 - 6
            ticks = [Mark(0, ticks[0].text), Mark(1, ticks[-1].text)]
        ticks = [Mark(place, "".join(SMALL.wrap(text, room, 1))) for place, text in ticks]

    content = ""
    for tick in ticks:
        left, right = _mark_span(tick, SMALL, area)
        if tick.text != scale.cut.text and all(right + 3 < start or end + 3 < left for start, end in taken):
            taken.append((left, right))
            content += _text(tick.text, SMALL, left, area.bottom + 1, area.width, class_="tick faint", fill=_FAINT_INK)
    return content


def _cut(histogram: Histogram, area: Box, node: int) -> str:
    """It stands apart from its box, as in the app each of the two is a control of its own."""
    cut = histogram.scale.cut
    x = area.left + cut.place * area.width
    line = _tag("rect", class_="needle", x=x - 0.75, y=area.top + 1.0, width=1.5, height=area.height + 1.0)
    line += _tag("circle", class_="knob", cx=x, cy=area.top + 1.0, r=3.5, fill=_PAPER, stroke=_INK, stroke_width=1.5)
    content = _tag("g", line, class_="handle")
    if cut.text:
        content += _text(cut.text, _CUT_FONT, _mark_span(cut, _CUT_FONT, area)[0], area.bottom + 1, area.width)
    return _tag("g", content, class_="cut", data_cut=node, data_left=area.left, data_width=area.width)


# Branches, and what the stages did


def _ribbon(picture: Picture, layout: Layout, child: int) -> str:
    """A branch as wide as its rows, with a stripe for each cluster in which they end."""
    ribbon = layout.ribbons[child]
    content = ""
    for shade, start, end in _stripes(picture, child):
        offset = ((start + end) / 2 - 0.5) * ribbon.width
        course = _course(ribbon, offset, layout.boxes[child], layout.labels[child])
        content += _tag("path", d=course, stroke=colour(shade), stroke_width=(end - start) * ribbon.width)
    return _tag("g", content, class_="branch", fill="none", opacity=_RIBBON_OPACITY, data_child=child)


def _course(ribbon: Ribbon, offset: float, box: Box, label: Box) -> str:
    """The path of one stripe, `offset` from the middle of its ribbon."""
    (x0, y0), (x1, y1) = ribbon.start, ribbon.end
    if ribbon.course == "down":
        # On a slope the stripes also shift up and down, which keeps them side by side.
        middle = (y0 + y1) / 2 - offset * np.clip((x1 - x0) / (y1 - y0), -1, 1) / 2
        x0 += offset
        x1 += offset
        return f"M{_points((x0, y0))}C{_points((x0, middle), (x1, middle), (x1, y1))}V{box.top:.1f}"
    if ribbon.course == "right":
        bend_end = label.left + 6
        middle = (x0 + bend_end) / 2 - offset * np.clip((y1 - y0) / (bend_end - x0), -1, 1) / 2
        y0 += offset
        y1 += offset
        return f"M{_points((x0, y0))}C{_points((middle, y0), (middle, y1), (bend_end, y1))}H{x1:.1f}"

    direction = 1 if y1 > y0 else -1
    radius = min(ribbon.width / 2 + 7, abs(y1 - y0))
    corner = (x0 - direction * offset, y1 + offset)
    bend_start = y1 - direction * radius
    return f"M{_points((corner[0], y0))}V{bend_start:.1f}Q{_points(corner, (x0 + radius, corner[1]))}H{x1:.1f}"


def _beyond(layout: Layout, leaf: int, along: float, out: float) -> Point:
    """A point `out` past the far side of a leaf, and `along` that side."""
    box = layout.boxes[leaf]
    if layout.detail.is_downwards:
        return box.left + along, box.bottom + out
    return box.right + out, box.top + along


def _links(picture: Picture, layout: Layout) -> Iterator[str]:
    """A bracket in the cluster's colour gathers the leaves that joining put together."""
    for lane, leaves in layout.lanes:
        out = layout.trace_depth + LANE * (lane + 1.5)
        inset = _LINK_INSET if layout.detail.is_downwards else 5
        outline = ""
        for leaf in leaves:
            outline += f"M{_points(_beyond(layout, leaf, inset, 0), _beyond(layout, leaf, inset, out))}"
        outline += f"M{_points(_beyond(layout, leaves[0], inset, out), _beyond(layout, leaves[-1], inset, out))}"
        shade = colour(picture.shades[leaves[0]])
        yield _tag(
            "path", class_="link", d=outline, fill="none", stroke=shade, stroke_width=2.5, stroke_linecap="round"
        )


def _traces(picture: Picture, layout: Layout) -> Iterator[str]:
    """Beyond a leaf, in small, the splits that it once had: grey if pruned, and in its colour if folded by joining."""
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
        content = _tooltip(f"Splits that were undone here: {len(splits) - n_joined} pruned, {n_joined} by joining")
        for node in reversed([node for node in depths if node in along and node != top]):
            parent = drawn.parents[node]
            start = _beyond(layout, leaf, along[parent], depths[parent] * step)
            end = _beyond(layout, leaf, along[node], depths[node] * step)
            shade = colour(picture.shades[leaf]) if parent in history.pruned.branches else None
            content += _twig(start, end, shade, min(3.2, spacing / 2.4))
        yield _tag("g", content, class_="trace")


def _twig(start: Point, end: Point, shade: str | None, radius: float) -> str:
    """One side of a split that is gone. Without a shade, it was pruned."""
    look = {"stroke": shade or GREY, "opacity": 0.6 if shade else 0.85}
    line = _tag("polyline", "", points=_points(start, end), stroke_dasharray=None if shade else "2 2", **look)
    css_class = None if shade else "hollow"
    return line + _tag("circle", "", class_=css_class, cx=end[0], cy=end[1], r=radius, fill=shade or _PAPER, **look)


def _stages_in_words(history: History) -> list[tuple[str, float, str]]:
    """For each stage that had work: the sign that the picture has for it, that sign's width, and what it did."""
    n_grown = len(history.grown.leaves)
    n_left = len(history.pruned.leaves)

    def fork(shade: str | None) -> str:
        return _twig((7.0, 2.0), (2.5, 11.0), shade, 2.2) + _twig((7.0, 2.0), (11.5, 11.0), shade, 2.2)

    bracket = _tag("path", d="M19,3V11H30V3", fill="none", stroke=GREY, stroke_width=2.5, stroke_linejoin="round")
    entries = [("", 0.0, f"Grown to {n_grown:,} leaves")]
    if n_left < n_grown:
        entries.append((fork(None), 19, f"pruned to {n_left:,}"))
    if history.n_groups < n_left:
        entries.append((fork(GREY) + bracket, 37, f"joined into {count(history.n_groups, 'cluster')}"))
    if history.is_edited:
        entries.append(("", 0, "then edited"))
    return entries


def _key(picture: Picture, max_width: float) -> tuple[str, Size]:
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
        words = _text(text, SMALL, sign_width, 0, class_="faint", fill=_FAINT_INK)
        content += _tag("g", sign + words, transform=f"translate({left:.1f} {top})")
        width = max(width, left + entry_width + 2)
        left += entry_width + 16
    return content, Size(width, top + _KEY_LINE - 3)
