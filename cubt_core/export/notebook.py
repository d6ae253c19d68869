"""A model as a notebook shows it: the report's cards, tree and rules, with no script and no outside request."""

from cubt_core.export import html_tables as html
from cubt_core.model.model import Model
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture

_MAX_CARDS = 12
_MAX_CARDS_IN_ROW = 3
_MAX_RULES = 6  # of one cluster
_TREE_ROOM = Size(860, 620)


def model_html(model: Model, picture: Picture | None) -> str:
    """`picture` is that of the fit, which a loaded model lacks."""
    n_clusters = model.tree.n_clusters
    cards = html.cards_html(model, min(n_clusters, _MAX_CARDS_IN_ROW), limit=_MAX_CARDS)
    tree = html.tree_html(picture or Picture.of_model(model), _TREE_ROOM)

    # The table of rules is there only if the cards may leave something out. A card holds three rules.
    may_lack_rules = len(model.tree.leaves) > n_clusters + 2
    rules = ""
    if n_clusters > _MAX_CARDS or may_lack_rules:
        rules = html.cluster_table_html(model, _MAX_RULES)
    return html.TEMPLATES.get_template("notebook.html").render(cards=cards, tree=tree, rules=rules)
