"""The tree as a Graphviz graph."""

import re
import textwrap
from collections.abc import Collection, Mapping, Sequence

import graphviz

from cubt_core.columns.kinds.base import Column
from cubt_core.common import count
from cubt_core.model.rules import side_of
from cubt_core.model.tree import Tree
from cubt_core.plots.style import GREY, MARK, colour, ink_on

_FONT = "Helvetica,Arial,sans-serif"
_MAX_LINES = 5  # past about this many, lines grow longer instead


def tree_graph(
    columns: Sequence[Column],
    tree: Tree,
    shades: Mapping[int, int],
    titles: Mapping[int, str] | None = None,
    folded: Collection[int] = (),
    marked: Collection[int] = (),
    compact: bool = False,
) -> graphviz.Digraph:
    """`shades` gives each leaf's colour number. A node in `folded` stands for all that is below it.

    A `compact` tree has no words on its arrows, and counts rows only in its leaves.
    """
    shown = tree.collapsed(folded)
    graph = graphviz.Digraph(
        graph_attr={
            "bgcolor": "transparent",
            "nodesep": "0.06" if compact else "0.1",
            "ranksep": "0.2" if compact else "0.12",
            "ordering": "out",
        },
        node_attr={"shape": "box", "style": "filled,rounded", "fontname": _FONT, "fontsize": "11"}
        | {"margin": "0.05,0.025" if compact else "0.08,0.04", "height": "0.3", "width": "0.5", "color": GREY},
        edge_attr={"fontname": _FONT, "fontsize": "10", "color": GREY, "fontcolor": GREY, "arrowsize": "0.5"},
    )
    for node, _ in shown.walk():
        lines, fill, look = [count(tree.sizes[node], "row")], "#F1F3F6", {}
        if branch := shown.branches.get(node):
            lines = [str(side_of(columns, branch.split)), *lines * (not compact)]
            graph.edge(f"n{node}", f"n{branch.left}", label=None if compact else " yes ")
            graph.edge(f"n{node}", f"n{branch.right}", **{"style": "dashed"} if compact else {"label": " no "})
        else:
            below = tree.leaves_under(node)
            found = {shades[leaf] for leaf in below}
            if len(found) == 1:
                fill = colour(shades[below[0]])
            if node in tree.branches:
                lines.insert(0, f"+ {len(below)} leaves")
                look["style"] = "filled,rounded,dashed"
            if titles and len(found) == 1:
                lines.insert(0, titles[shades[below[0]]])
        if node in marked or (not branch and not set(marked).isdisjoint(below)):
            look |= {"color": MARK, "penwidth": "3.5"}
        graph.node(
            f"n{node}",
            _label(lines, 15 if compact else 22),
            id=f"node-{node}",
            fillcolor=fill,
            fontcolor=ink_on(fill),
            **look,
        )
    return graph


def _label(lines: list[str], width: int) -> str:
    wrapped = [piece for line in lines for piece in _wrapped(line, width)]
    # Graphviz reads entities and backslash codes in any label; the library escapes only the quotes.
    return graphviz.nohtml(r"\n".join(line.replace("&", "&amp;").replace("\\", "\\\\") for line in wrapped))


def _wrapped(line: str, width: int) -> list[str]:
    """Between words. An operator stays with its value."""
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    line = (
        re.sub(r" (<=|>|=) (?=\S+( or missing)?$)", lambda found: f" {found[1]}\0", line) if len(line) > width else line
    )
    width = max(width, len(line) // _MAX_LINES + 8)
    pieces = textwrap.wrap(line[:400], width, break_long_words=len(line) > 120, break_on_hyphens=False)
    return [piece.replace("\0", " ") for piece in pieces] or [""]
