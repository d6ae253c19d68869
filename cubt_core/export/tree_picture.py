"""A model's tree as a picture: to fit a page, or whole."""

from collections.abc import Collection
from functools import partial

import graphviz

from cubt_core.export import html_tables as html
from cubt_core.model.model import Model
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import Size, below_depth, depth_of, fit_into, inline_svg, readable_depth

_PAGE = (690, 800)  # the width and height for the tree, in pixels
_MAX_LEAVES_SIDE_BY_SIDE = 5  # a tree with more is drawn from left to right


def _graph(model: Model, folded: Collection[int] = (), compact: bool = False) -> graphviz.Digraph:
    titles = model.title_by_number
    return tree_graph(
        model.columns, model.tree, model.numbered_tree.clusters, titles, folded, compact=compact, noun=model.noun
    )


def tree_html(model: Model, room: Size = _PAGE) -> str:
    """The tree down to the depth at which it can still be read on a page. Deeper branches are folded."""
    depth = readable_depth(model.tree, partial(_graph, model, compact=True), room)
    graph = _graph(model, below_depth(model.tree, depth), compact=True)
    fit_into(graph, room)
    template = html.TEMPLATES.get_template("tree.html")
    return template.render(drawing=inline_svg(graph), is_folded=depth < depth_of(model.tree))


def whole_tree(model: Model) -> graphviz.Digraph:
    """The tree with no branch folded, at its natural size."""
    graph = _graph(model)
    is_wide = len(model.tree.leaves) > _MAX_LEAVES_SIDE_BY_SIDE
    graph.graph_attr.update(rankdir="LR" if is_wide else "TB", bgcolor="white")
    return graph
