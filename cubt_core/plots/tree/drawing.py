"""A tree as SVG, with no script and no style sheet. The app's script finds its parts by class and by `data-node`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cubt_core.common import count, share_text
from cubt_core.model.rules import rule
from cubt_core.model.tree import ROOT
from cubt_core.plots.style import MARK, colour
from cubt_core.plots.tree import fitting
from cubt_core.plots.tree.histograms import Histogram, Mark
from cubt_core.plots.tree.layout import (
    LABEL,
    PADDING,
    SMALL,
    STRIPE,
    TICKS_HEIGHT,
    Box,
    Layout,
    Ribbon,
    Size,
    leaf_name,
)
from cubt_core.plots.tree.picture import Picture
from cubt_core.plots.tree.stage_marks import key_of, links, traces
from cubt_core.plots.tree.svg import BORDER, FAINT_INK, FAMILY, INK, PAPER, Font, points, tag, text_line, tooltip

_CUT_FONT = Font(SMALL.size, is_bold=True)
_RIBBON_OPACITY = 0.42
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
    """Draws the tree to fit the room. `marked` nodes are outlined, and keep their histograms among compact boxes.

    `fitting.fitted` says what becomes of the `opened` and the `folded` ones.
    """
    _, key_size = key_of(picture, room.width)
    tree_room = Size(room.width, room.height - key_size.height)
    layout, factor = fitting.fitted(picture, tree_room, opened, folded, charted=marked)
    return _drawing(picture, layout, factor, room.width, marked)


def whole_svg(picture: Picture) -> str:
    """Gives the content of an SVG file, with no branch folded."""
    layout = fitting.whole(picture)
    return _drawing(picture, layout, 1.0, max(layout.size.width, 400), ()).svg + "\n"


def _drawing(picture: Picture, layout: Layout, factor: float, max_key_width: float, marked: Collection[int]) -> Drawing:
    parts = [_ribbon(picture, layout, child) for child in layout.ribbons]
    parts += links(picture, layout)
    parts += traces(picture, layout)
    for node, _ in layout.tree.walk():
        if node in layout.labels:
            parts.append(_label(layout.labels[node], node))
        if node in layout.tree.branches:
            parts.append(_split(picture, layout, node, node in marked))
        else:
            is_marked = not set(marked).isdisjoint(picture.tree.leaves_under(node)) or node in marked
            parts.append(_leaf(picture, layout, node, is_marked))

    key, key_size = key_of(picture, max_key_width)
    tree_width, tree_height = (factor * length for length in layout.size)
    width = max(tree_width, key_size.width)
    height = tree_height + key_size.height
    content = tag("rect", class_="backdrop", width=width, height=height, fill=PAPER)
    content += tag("g", "".join(parts), transform=f"translate({(width - tree_width) / 2:.1f}) scale({factor})")
    content += tag("g", key, class_="key", transform=f"translate({(width - key_size.width) / 2:.1f} {tree_height:.1f})")
    svg = tag(
        "svg",
        content,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {width:.1f} {height:.1f}",
        font_family=FAMILY,
        fill=INK,
        direction="ltr",
        role="group",
        aria_label="The tree of rules",
    )
    return Drawing(svg, layout, Size(width, height))


def _lines(lines: list[str], font: Font, left: float, top: float) -> str:
    return "".join(text_line(line, font, left, top + row * font.line_height) for row, line in enumerate(lines))


def _frame(box: Box, is_marked: bool = False, radius: float = 6, is_heavy: bool = False, **attributes: object) -> str:
    look = {"stroke": MARK if is_marked else BORDER, "stroke_width": 2.5 if is_marked or is_heavy else None}
    place = {"x": float(box.left), "y": float(box.top), "width": float(box.width), "height": float(box.height)}
    css_class = "frame marked" if is_marked else "frame"
    return tag("rect", "", class_=css_class, **place, rx=radius, fill=PAPER, **look, **attributes)


# Boxes


def _label(box: Box, child: int) -> str:
    content = _frame(box, radius=9)
    for row, line in enumerate(box.lines):
        content += text_line(line, LABEL, box.x - LABEL.width(line) / 2, box.top + 2 + row * LABEL.line_height)
    return tag("g", content, class_="label", data_child=child)


def _leaf(picture: Picture, layout: Layout, node: int, is_marked: bool) -> str:
    """Draws a leaf, or a folded branch. Its stripe shows the clusters that it holds."""
    box = layout.boxes[node]
    detail = layout.detail
    is_folded = node in picture.tree.branches
    name = leaf_name(picture, node)
    rows = count(picture.tree.sizes[node], picture.noun)
    share = share_text(picture.share(node))
    conditions = rule(picture.columns, picture.tree, node)
    content = tooltip(f"{name}, {share}, {rows}: {conditions}".removeprefix(", "))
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
        content += tag("rect", "", class_="stripe", rx=3, fill=colour(shade), **place)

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
    content += text_line(share, detail.share_font, left, share_top, class_="share")
    room = box.right - 3 - count_left
    content += text_line(rows, SMALL, count_left, count_top, room, class_="count faint", fill=FAINT_INK)
    return tag("g", content, class_="folded" if is_folded else "leaf", data_node=node)


def _stripes(picture: Picture, node: int) -> Iterator[tuple[int, float, float]]:
    """Gives each of the node's shades, with the fractions of the node at which it starts and ends."""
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
    content = tooltip(f"Split on {picture.column_of(node).name}, {rows}")
    # Sideways the root is not at the top, so a heavier frame shows where to start reading.
    content += _frame(box, is_marked, is_heavy=node == ROOT and not layout.detail.is_downwards)
    if not box.has_bars:
        top = box.y - len(box.lines) * font.line_height / 2
        for row, line in enumerate(box.lines):
            content += text_line(line, font, box.x - font.width(line) / 2, top + row * font.line_height)
        return tag("g", content, class_="split", data_node=node)

    content += _lines(box.lines, font, box.left + PADDING, box.top + 4)
    top = box.top + 4 + len(box.lines) * font.line_height + 4
    area = Box([], box.width - 2 * PADDING, box.bottom - TICKS_HEIGHT - top, box.left + PADDING, top)
    histogram = picture.histograms[node]
    content += _bars(histogram, area) + _ticks(histogram, area)
    return tag("g", content, class_="split", data_node=node) + _cut(histogram, area, node)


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
        content += tag("path", class_="bars", d=outline, fill=colour(shade))
    if ceiling < tallest:
        left, right = spans[totals.argmax()]
        slash = points((left - 1, area.top + 7), (right + 1, area.top + 4))
        content += tag("polyline", class_="break", points=slash, stroke=PAPER, stroke_width=2)
    baseline = points((area.left, area.bottom + 0.5), (area.right, area.bottom + 0.5))
    return content + tag("polyline", class_="baseline", points=baseline, stroke=BORDER)


def _mark_span(mark: Mark, font: Font, area: Box) -> tuple[float, float]:
    """Says where the mark's text starts and ends: centred on its place, but inside the area."""
    width = min(font.width(mark.text), area.width)
    left = min(max(area.left + mark.place * area.width - width / 2, area.left), area.right - width)
    return left, left + width


def _ticks(histogram: Histogram, area: Box) -> str:
    """Draws the ticks. One that would meet the cut's text, or another tick, is left out."""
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
            content += text_line(
                tick.text, SMALL, left, area.bottom + 1, area.width, class_="tick faint", fill=FAINT_INK
            )
    return content


def _cut(histogram: Histogram, area: Box, node: int) -> str:
    """Draws the cut's needle apart from its box, as in the app each of the two is a control of its own."""
    cut = histogram.scale.cut
    x = area.left + cut.place * area.width
    line = tag("rect", class_="needle", x=x - 0.75, y=area.top + 1.0, width=1.5, height=area.height + 1.0)
    line += tag("circle", class_="knob", cx=x, cy=area.top + 1.0, r=3.5, fill=PAPER, stroke=INK, stroke_width=1.5)
    content = tag("g", line, class_="handle")
    if cut.text:
        content += text_line(cut.text, _CUT_FONT, _mark_span(cut, _CUT_FONT, area)[0], area.bottom + 1, area.width)
    return tag("g", content, class_="cut", data_cut=node, data_left=area.left, data_width=area.width)


# Branches


def _ribbon(picture: Picture, layout: Layout, child: int) -> str:
    """Draws a branch as wide as its rows, with a stripe for each cluster in which they end."""
    ribbon = layout.ribbons[child]
    content = ""
    for shade, start, end in _stripes(picture, child):
        offset = ((start + end) / 2 - 0.5) * ribbon.width
        course = _course(ribbon, offset, layout.boxes[child], layout.labels[child])
        content += tag("path", d=course, stroke=colour(shade), stroke_width=(end - start) * ribbon.width)
    return tag("g", content, class_="branch", fill="none", opacity=_RIBBON_OPACITY, data_child=child)


def _course(ribbon: Ribbon, offset: float, box: Box, label: Box) -> str:
    """Gives the path of one stripe, `offset` from the middle of its ribbon."""
    (x0, y0), (x1, y1) = ribbon.start, ribbon.end
    if ribbon.course == "down":
        # On a slope the stripes also shift up and down, which keeps them side by side.
        middle = (y0 + y1) / 2 - offset * np.clip((x1 - x0) / (y1 - y0), -1, 1) / 2
        x0 += offset
        x1 += offset
        return f"M{points((x0, y0))}C{points((x0, middle), (x1, middle), (x1, y1))}V{box.top:.1f}"
    if ribbon.course == "right":
        bend_end = label.left + 6
        middle = (x0 + bend_end) / 2 - offset * np.clip((y1 - y0) / (bend_end - x0), -1, 1) / 2
        y0 += offset
        y1 += offset
        return f"M{points((x0, y0))}C{points((middle, y0), (middle, y1), (bend_end, y1))}H{x1:.1f}"

    direction = 1 if y1 > y0 else -1
    radius = min(ribbon.width / 2 + 7, abs(y1 - y0))
    corner = (x0 - direction * offset, y1 + offset)
    bend_start = y1 - direction * radius
    return f"M{points((corner[0], y0))}V{bend_start:.1f}Q{points(corner, (x0 + radius, corner[1]))}H{x1:.1f}"
