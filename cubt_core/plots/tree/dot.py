"""The tree in Graphviz's DOT language, for people who want to draw it their own way."""

import re
import textwrap

import graphviz

from cubt_core.common import count
from cubt_core.model.model import Model
from cubt_core.model.rules import side_of
from cubt_core.plots.style import GREY, colour, ink_on

_FONT = "Helvetica,Arial,sans-serif"
_LINE_LENGTH = 22  # characters
_MAX_LINES = 5  # past about this many, lines grow longer instead
_MAX_CHARACTERS = 400  # of one line of a label, before it is wrapped
_MAX_LEAVES_SIDE_BY_SIDE = 5  # a tree with more is drawn from left to right
_NEUTRAL_FILL = "#F1F3F6"
# The operator before a condition's last value, as in "Age <= 30" or "Age > 30 or missing".
_LAST_OPERATOR = re.compile(r" (<=|≤|>|=) (?=\S+( or missing)?$)")
_UNBREAKABLE_SPACE = "\0"  # stands in for a space while a line is wrapped


def tree_dot(model: Model) -> str:
    tree = model.tree
    direction = "LR" if len(tree.leaves) > _MAX_LEAVES_SIDE_BY_SIDE else "TB"
    graph = graphviz.Digraph(
        graph_attr={"bgcolor": "white", "nodesep": "0.1", "ranksep": "0.12", "ordering": "out", "rankdir": direction},
        node_attr={"shape": "box", "style": "filled,rounded", "fontname": _FONT, "fontsize": "11", "color": GREY},
        edge_attr={"fontname": _FONT, "fontsize": "10", "color": GREY, "fontcolor": GREY, "arrowsize": "0.5"},
    )
    for node, _ in tree.walk():
        branch = tree.branches.get(node)
        if branch:
            heading = str(side_of(model.columns, branch.split))
            fill = _NEUTRAL_FILL
            graph.edge(f"n{node}", f"n{branch.left}", label=" yes ")
            graph.edge(f"n{node}", f"n{branch.right}", label=" no ")
        else:
            heading = model.numbered_titles[tree.clusters[node]]
            fill = colour(model.shades[tree.clusters[node]])
        label = _label([heading, count(tree.sizes[node], model.noun)], _LINE_LENGTH)
        graph.node(f"n{node}", label, id=f"node-{node}", fillcolor=fill, fontcolor=ink_on(fill))
    return str(graph.source)


def _label(lines: list[str], width: int) -> str:
    pieces = []
    for line in lines:
        for piece in _wrapped(line, width):
            # Graphviz reads entities and backslash codes in any label; the library escapes only the quotes.
            pieces.append(piece.replace("&", "&amp;").replace("\\", "\\\\"))
    return graphviz.nohtml(r"\n".join(pieces))


def _wrapped(line: str, width: int) -> list[str]:
    """Breaks the line between words. An operator stays with its value."""
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    if len(line) > width:
        line = _LAST_OPERATOR.sub(lambda match: f" {match[1]}{_UNBREAKABLE_SPACE}", line)
    width = max(width, len(line) // _MAX_LINES + 8)
    is_very_long = len(line) > 120
    pieces = textwrap.wrap(line[:_MAX_CHARACTERS], width, break_long_words=is_very_long, break_on_hyphens=False)
    if not pieces:
        return [""]
    return [piece.replace(_UNBREAKABLE_SPACE, " ") for piece in pieces]
