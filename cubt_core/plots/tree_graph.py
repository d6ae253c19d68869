"""The tree as a Graphviz graph."""

import re
import textwrap
from collections.abc import Collection, Mapping, Sequence

import graphviz

from cubt_core.columns.kinds.base import Column
from cubt_core.common import count
from cubt_core.model.rules import side_of
from cubt_core.model.tree import Branch, Tree
from cubt_core.plots.style import GREY, MARK, colour, ink_on

_FONT = "Helvetica,Arial,sans-serif"
_MAX_LINES = 5  # past about this many, lines grow longer instead
_MAX_CHARACTERS = 400  # of one line of a label, before it is wrapped
_NEUTRAL_FILL = "#F1F3F6"
_MARKED_LOOK = {"color": MARK, "penwidth": "3.5"}
# The operator before a condition's last value, as in "Age <= 30" or "Age > 30 or missing".
_LAST_OPERATOR = re.compile(r" (<=|≤|>|=) (?=\S+( or missing)?$)")
_UNBREAKABLE_SPACE = "\0"  # stands in for a space while a line is wrapped


def tree_graph(
    columns: Sequence[Column],
    tree: Tree,
    shades: Mapping[int, int],
    titles: Mapping[int, str] | None = None,
    folded: Collection[int] = (),
    marked: Collection[int] = (),
    compact: bool = False,
    noun: str = "row",
) -> graphviz.Digraph:
    """`shades` gives each leaf's colour number. A node in `folded` stands for all that is below it.

    A `compact` tree has no words on its arrows, and counts rows only in its leaves.
    """
    shown = tree.collapsed(folded)
    graph = _empty_graph(compact)
    for node, _ in shown.walk():
        size = count(tree.sizes[node], noun)
        fill = _NEUTRAL_FILL
        look = {}
        width = 15 if compact else 22
        is_marked = node in marked
        branch = shown.branches.get(node)
        if branch:
            condition = side_of(columns, branch.split)
            lines = [condition.for_people] if compact else [str(condition), size]
            _add_edges(graph, node, branch, compact)
        else:
            leaves = tree.leaves_under(node)
            leaf_shades = {shades[leaf] for leaf in leaves}
            lines = []
            if len(leaf_shades) == 1:
                shade = shades[leaves[0]]
                fill = colour(shade)
                if titles:
                    lines.append(titles[shade])
            is_folded = node in tree.branches
            if is_folded:
                lines.append(f"+ {len(leaves)} leaves")
                look["style"] = "filled,rounded,dashed"
            lines.append(size)
            if compact and titles and not is_folded:  # a name is long, so the count shares its lines
                lines = [f"{lines[0]} ({tree.sizes[node]:,})"]
                width = 19
            is_marked = is_marked or not set(marked).isdisjoint(leaves)
        if is_marked:
            look |= _MARKED_LOOK
        label = _label(lines, width)
        graph.node(f"n{node}", label, id=f"node-{node}", fillcolor=fill, fontcolor=ink_on(fill), **look)
    return graph


def _empty_graph(compact: bool) -> graphviz.Digraph:
    graph_look = {"bgcolor": "transparent", "nodesep": "0.1", "ranksep": "0.12", "ordering": "out"}
    node_look = {
        "shape": "box",
        "style": "filled,rounded",
        "fontname": _FONT,
        "fontsize": "11",
        "margin": "0.08,0.04",
        "height": "0.3",
        "width": "0.5",
        "color": GREY,
    }
    edge_look = {"fontname": _FONT, "fontsize": "10", "color": GREY, "fontcolor": GREY, "arrowsize": "0.5"}
    if compact:
        graph_look |= {"nodesep": "0.06", "ranksep": "0.2"}
        node_look["margin"] = "0.05,0.025"
    return graphviz.Digraph(graph_attr=graph_look, node_attr=node_look, edge_attr=edge_look)


def _add_edges(graph: graphviz.Digraph, node: int, branch: Branch, compact: bool) -> None:
    if compact:
        graph.edge(f"n{node}", f"n{branch.left}")
        graph.edge(f"n{node}", f"n{branch.right}", style="dashed")
    else:
        graph.edge(f"n{node}", f"n{branch.left}", label=" yes ")
        graph.edge(f"n{node}", f"n{branch.right}", label=" no ")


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
