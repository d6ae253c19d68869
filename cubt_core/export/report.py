"""One HTML file that shows a result and needs no network."""

import graphviz
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cubt_core.common import count
from cubt_core.explain.importance import leading_axes, leading_columns
from cubt_core.explain.notes import all_notes
from cubt_core.explain.profiles import traits
from cubt_core.explain.rules import stand_ins
from cubt_core.export.html_tables import TEMPLATES, cluster_table_html
from cubt_core.plots import tree_layout
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.profiles import distribution, heat_map
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.reading.table import Table, row_names
from cubt_core.stages.fit import Fit
from cubt_core.stages.model import Model

_DISTRIBUTIONS = 8


def whole_tree(model: Model) -> graphviz.Digraph:
    """Unfolded, and at its natural size."""
    graph = tree_graph(
        model.columns, model.tree, model.numbered_tree.clusters, dict(zip(model.numbers, model.titles, strict=True))
    )
    graph.graph_attr.update(rankdir="LR" if len(model.tree.leaves) > 5 else "TB", bgcolor="white")
    return graph


def _embedded(figure: go.Figure) -> str:
    figure.update_layout(template="plotly_white")
    config = {"displaylogo": False, "showSendToCloud": False}
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config=config))


def report_html(title: str, table: Table, fit: Fit) -> str:
    model, leading = fit.model, leading_columns(fit.model)
    rows = rows_to_draw(fit.labels)
    view = Projection(fit.data, rows, *leading_axes(fit), row_names(table))
    traces = view.cells(fit.tree, model.numbered_tree.clusters)
    traces += view.points(fit.numbered_labels[rows], dict(zip(model.numbers, model.titles, strict=True)))
    drawing = tree_layout.svg(whole_tree(model))
    clustered = {column.name for column in model.columns}
    return TEMPLATES.get_template("report.html").render(
        title=title,
        summary=f"{count(fit.tree.n_clusters, 'cluster')} in {count(len(fit.tree.leaves), 'rule')}, "
        f"from {count(len(fit.data), 'row')} and {count(len(clustered), 'column')}.",
        notes=all_notes(fit),
        plotly_js=get_plotlyjs(),
        partition=_embedded(view.figure(traces, 520)),
        caveats=view.caveats(fit.tree),
        tree=drawing[drawing.index("<svg") :],
        cluster_table=cluster_table_html(fit),
        stand_ins=stand_ins(model),
        heat_map=_embedded(heat_map(fit, traits(fit), [f"Cluster {number}" for number in model.numbers])),
        distributions=[_embedded(distribution(fit, index)) for index in leading[:_DISTRIBUTIONS]],
        columns=[(name, role, table.frame[name].isna().sum(), name in clustered) for name, role in table.roles.items()],
        edits=fit.edits,
        reading_notes=table.notes,
        settings={name: value for name, value in model.settings.arguments().items() if value is not None},
    )
