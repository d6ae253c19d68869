"""A model's tree as a picture: to fit a page, or whole."""

from collections.abc import Collection
from functools import partial

import graphviz

from cubt_core.export import html_tables as html
from cubt_core.model.model import Model
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, depth_of, fit_into, inline_svg, readable_depth

_PAGE = (690, 800)  # pixels for the tree


def _graph(model: Model, folded: Collection[int] = (), compact: bool = False) -> graphviz.Digraph:
    titles = model.title_by_number
    return tree_graph(model.columns, model.tree, model.numbered_tree.clusters, titles, folded, compact=compact)


def tree_html(model: Model) -> str:
    """As deep as can be read on a page."""
    depth = readable_depth(model.tree, partial(_graph, model, compact=True), _PAGE)
    fit_into(graph := _graph(model, below_depth(model.tree, depth), compact=True), _PAGE)
    template = html.TEMPLATES.get_template("tree.html")
    return template.render(drawing=inline_svg(graph), is_folded=depth < depth_of(model.tree))


def whole_tree(model: Model) -> graphviz.Digraph:
    """Unfolded, and at its natural size."""
    graph = _graph(model)
    graph.graph_attr.update(rankdir="LR" if len(model.tree.leaves) > 5 else "TB", bgcolor="white")
    return graph
