"""Laying a tree out so that it can be read. The Graphviz inside pygraphviz needs no `dot` program."""

import os
import threading
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import NamedTuple

import graphviz
import pygraphviz

from cubt_core.model.tree import Tree

_LOCK = threading.Lock()  # Graphviz keeps global state
# The limits of a drawing's scale, in pixels per point. Labels are 11 points high.
_MIN_SCALE = 0.92
_MAX_SCALE = 1.3
_MAX_BOXES = 24
_MAX_DEPTH = 10
_POINTS_PER_INCH = 72
_PIXELS_PER_INCH = 96
_PADDING = 8  # the points that Graphviz adds to a drawing's width and height
_STDERR = 2  # its file descriptor
Size = tuple[int, int]


class _Layout(NamedTuple):
    """A graph laid out in one direction. Layouts compare by their scale first."""

    scale: float  # at which it just fits the room
    direction: str
    width: float  # in points, as is the height
    height: float


@cache
def _load_fonts() -> None:
    """Draws a first graph with standard error silenced.

    The Fontconfig inside pygraphviz is older than the system's settings, and warns of that on first reading them.
    """
    try:
        saved_stderr = os.dup(_STDERR)
    except OSError:  # there is no console
        return
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), _STDERR)
        try:
            pygraphviz.AGraph(string="digraph { a }").draw(format="svg", prog="dot")
        finally:
            os.dup2(saved_stderr, _STDERR)
            os.close(saved_stderr)


def _drawn(graph: graphviz.Digraph, output_format: str) -> str:
    with _LOCK:
        _load_fonts()
        drawing = pygraphviz.AGraph(string=graph.source).draw(format=output_format, prog="dot")
        return str(drawing.decode())


def svg(graph: graphviz.Digraph) -> str:
    return _drawn(graph, "svg")


def inline_svg(graph: graphviz.Digraph) -> str:
    """The SVG without its XML prologue, to go inside an HTML page."""
    return "<svg" + svg(graph).partition("<svg")[2]


def _lay_out(graph: graphviz.Digraph, direction: str, room: Size) -> _Layout:
    graph.graph_attr["rankdir"] = direction
    # Graphviz's plain format starts with "graph SCALE WIDTH HEIGHT", in inches.
    words = _drawn(graph, "plain").split(maxsplit=4)
    width = float(words[2]) * _POINTS_PER_INCH + _PADDING
    height = float(words[3]) * _POINTS_PER_INCH + _PADDING
    room_width, room_height = room
    scale = min(room_width / width, room_height / height)
    return _Layout(scale, direction, width, height)


def fit_into(graph: graphviz.Digraph, room: Size, direction: str | None = None) -> bool:
    """Turn and scale the graph to suit the room, in pixels, and say whether it fits.

    It overflows the room rather than let its text get too small. Given a `direction`, it does not turn.
    """
    layout = _lay_out(graph, direction or "TB", room)
    best_scale = layout.scale
    if layout.scale < 1 and direction is None:
        sideways = _lay_out(graph, "LR", room)
        layout = max(layout, sideways)
        best_scale = layout.scale
        if best_scale < _MIN_SCALE / 1.5:  # it is far too large either way, and one leaf above another scrolls best
            layout = sideways
    scale = min(max(best_scale, _MIN_SCALE), _MAX_SCALE)
    inches_per_point = scale / _PIXELS_PER_INCH
    size = f"{layout.width * inches_per_point:.2f},{layout.height * inches_per_point:.2f}"
    graph.graph_attr.update(rankdir=layout.direction, size=size)
    return best_scale >= _MIN_SCALE


def depth_of(tree: Tree) -> int:
    return max(depth for _, depth in tree.walk())


def below_depth(tree: Tree, depth: int, keep_open: Collection[int] = ()) -> list[int]:
    """The nodes to fold so that only `depth` levels show, and the nodes of `keep_open`."""
    return [node for node, level in tree.walk() if level >= depth and node not in keep_open]


def readable_depth(
    tree: Tree,
    draw: Callable[[list[int]], graphviz.Digraph],
    room: Size,
    keep_open: Collection[int] = (),
    direction: str | None = None,
) -> int:
    """The greatest depth at which the tree fits. `draw` takes the nodes to fold."""
    deepest = min(depth_of(tree), _MAX_DEPTH)
    for depth in range(deepest, 1, -1):
        folded = below_depth(tree, depth, keep_open)
        n_boxes = len(tree.collapsed(folded).leaves)
        if n_boxes <= _MAX_BOXES and fit_into(draw(folded), room, direction):
            return depth
    return min(1, depth_of(tree))
