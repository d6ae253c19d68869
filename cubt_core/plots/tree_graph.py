"""The tree as a Graphviz graph."""

from collections.abc import Collection, Mapping, Sequence

import graphviz

from cubt_core.columns.column import Column
from cubt_core.common import count
from cubt_core.explain.rules import side_of
from cubt_core.plots.style import GREY, MARK, colour, ink_on
from cubt_core.stages.tree import Tree

_FONT = "Helvetica,Arial,sans-serif"
_LINE = 22  # characters
_MAX_LINES = 8


def tree_graph(
    columns: Sequence[Column],
    tree: Tree,
    shades: Mapping[int, int],
    titles: Mapping[int, str] | None = None,
    folded: Collection[int] = (),
    marked: Collection[int] = (),
) -> graphviz.Digraph:
    """`shades` gives each leaf's colour number. A node in `folded` stands for all that is below it."""
    shown = tree.collapsed(folded)
    graph = graphviz.Digraph(
        graph_attr={"bgcolor": "transparent", "nodesep": "0.1", "ranksep": "0.12", "ordering": "out"},
        node_attr={"shape": "box", "style": "filled,rounded", "fontname": _FONT, "fontsize": "11"}
        | {"margin": "0.08,0.04", "height": "0.3", "width": "0.5", "color": GREY},
        edge_attr={"fontname": _FONT, "fontsize": "10", "color": GREY, "fontcolor": GREY, "arrowsize": "0.5"},
    )
    for node, _ in shown.walk():
        lines, fill, look = [count(tree.sizes[node], "row")], "#F1F3F6", {}
        if branch := shown.branches.get(node):
            lines.insert(0, str(side_of(columns, branch.split)))
            graph.edge(f"n{node}", f"n{branch.left}", label=" yes ")
            graph.edge(f"n{node}", f"n{branch.right}", label=" no ")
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
        graph.node(f"n{node}", _label(lines), id=f"node-{node}", fillcolor=fill, fontcolor=ink_on(fill), **look)
    return graph


def _label(lines: list[str]) -> str:
    wrapped = [piece for line in lines for piece in _wrapped(line)]
    # Graphviz reads entities and backslash codes in any label; the library escapes only the quotes.
    return graphviz.nohtml(r"\n".join(line.replace("&", "&amp;").replace("\\", "\\\\") for line in wrapped))


def _wrapped(line: str) -> list[str]:
    """A long condition breaks at its operator and between levels, never inside a name."""
    line = "".join(letter if letter.isprintable() else " " for letter in line)
    if len(line) > _LINE:
        for mark, broken in (
            (" <= ", "\n<= "),
            (" is ", "\nis "),
            (" in {", "\nin {"),
            (", ", ",\n"),
            (" or missing", "\nor missing"),
        ):
            line = line.replace(mark, broken)
    pieces: list[str] = []
    for piece in line.split("\n"):
        if pieces and len(pieces[-1]) + len(piece) < _LINE:
            pieces[-1] += f" {piece}"
        else:
            pieces.append(piece if len(piece) < 200 else piece[:199] + "…")
    return pieces if len(pieces) <= _MAX_LINES else [*pieces[: _MAX_LINES - 1], "…"]
