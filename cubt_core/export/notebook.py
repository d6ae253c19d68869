"""A model as a notebook shows it: the report's cards, tree and rules, with no script and no outside request."""

from cubt_core.export import html_tables as html
from cubt_core.export.tree_picture import tree_html
from cubt_core.model.model import Model

_MAX_CARDS, _MAX_RULES = 12, 6


def model_html(model: Model) -> str:
    k = model.tree.n_clusters
    is_cut_short = k > _MAX_CARDS or len(model.tree.leaves) > k + 2
    return html.TEMPLATES.get_template("notebook.html").render(
        cards=html.cards_html(model, min(k, 3), limit=_MAX_CARDS),
        tree=tree_html(model),
        rules=is_cut_short and html.cluster_table_html(model, _MAX_RULES),
    )
