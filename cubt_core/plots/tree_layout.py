"""Laying a tree out so that it can be read. The Graphviz inside pygraphviz needs no `dot` program."""

import os
import threading
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path

import graphviz
import pygraphviz

from cubt_core.model.tree import Tree

_LOCK = threading.Lock()  # Graphviz keeps global state
_SMALLEST, _LARGEST = 0.92, 1.3  # pixels per point of an 11-point label
_MAX_BOXES = 24
Size = tuple[int, int]


@cache
def _load_fonts() -> None:
    """The Fontconfig inside pygraphviz is older than the system's settings, and says so on first reading them."""
    try:
        kept = os.dup(2)
    except OSError:  # there is no console
        return
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
        try:
            pygraphviz.AGraph(string="digraph { a }").draw(format="svg", prog="dot")
        finally:
            os.dup2(kept, 2)
            os.close(kept)


def _drawn(graph: graphviz.Digraph, form: str) -> str:
    with _LOCK:
        _load_fonts()
        return str(pygraphviz.AGraph(string=graph.source).draw(format=form, prog="dot").decode())


def svg(graph: graphviz.Digraph) -> str:
    return _drawn(graph, "svg")


def inline_svg(graph: graphviz.Digraph) -> str:
    """Without the prologue of a file."""
    return "<svg" + svg(graph).partition("<svg")[2]


def _extent(graph: graphviz.Digraph) -> tuple[float, float]:
    width, height = _drawn(graph, "plain").split(maxsplit=4)[2:4]
    return float(width) * 72 + 8, float(height) * 72 + 8


def fit_into(graph: graphviz.Digraph, room: Size) -> bool:
    """Turn and scale the graph to suit the room, in pixels. It overflows before its text gets too small."""
    options = []
    for direction in ("TB", "LR"):
        graph.graph_attr["rankdir"] = direction
        width, height = _extent(graph)
        options.append((min(room[0] / width, room[1] / height), direction, width, height))
        if options[0][0] >= 1:
            break
    scale, direction, width, height = max(options)
    if scale < _SMALLEST / 1.5:  # one leaf above another scrolls best
        _, direction, width, height = options[-1]
    inches = min(max(scale, _SMALLEST), _LARGEST) / 96
    graph.graph_attr.update(rankdir=direction, size=f"{width * inches:.2f},{height * inches:.2f}")
    return scale >= _SMALLEST


def depth_of(tree: Tree) -> int:
    return max(depth for _, depth in tree.walk())


def below_depth(tree: Tree, depth: int, keep_open: Collection[int] = ()) -> list[int]:
    """The nodes to fold so that only `depth` levels show, and the nodes of `keep_open`."""
    return [node for node, level in tree.walk() if level >= depth and node not in keep_open]


def readable_depth(
    tree: Tree, draw: Callable[[list[int]], graphviz.Digraph], room: Size, keep_open: Collection[int] = ()
) -> int:
    """The greatest depth at which the tree fits. `draw` takes the nodes to fold."""
    for depth in range(min(depth_of(tree), 10), 1, -1):
        folded = below_depth(tree, depth, keep_open)
        if len(tree.collapsed(folded).leaves) <= _MAX_BOXES and fit_into(draw(folded), room):
            return depth
    return min(1, depth_of(tree))
