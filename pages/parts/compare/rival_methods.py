"""Other methods on the current data, as small multiples."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
import streamlit as st

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Progress, count
from cubt_core.explain.agreement import is_measurement
from cubt_core.explain.trust import scored_matrix
from cubt_core.model.tree import Tree
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, readable_depth
from cubt_core.reading.table import Table
from cubt_core.stages.fit import Fit
from cubt_core.study.comparison import Entry, compare, supervised_tree
from cubt_core.study.rivals import recoloured
from pages.parts.common import widgets
from pages.parts.state.document import Document

_PER_LINE, _MAX_POINTS, _ROOM = 3, 1_200, (500, 380)


def draw(document: Document, fit: Fit) -> None:
    if fit.tree.n_clusters == 1:
        st.markdown("There is a single cluster, and so nothing to compare.")
        return
    unnamed, table, known = document.displayed_fit(), document.table, document.recipe.known
    matrix = document.cached(scored_matrix, unnamed)
    with widgets.progress_line() as progress:
        entries = document.cached(_entries, unnamed, matrix, table, known, progress=progress)
    sample = f"a seeded sample of {len(matrix):,} rows" if len(matrix) < len(fit.data) else "the same rows"
    finders = "DBSCAN finds" if fit.settings.n_clusters else "DBSCAN and the mixture find"
    st.markdown(f"All use {sample} and one scaling. {finders} a number of clusters; the rest take yours.")
    drawn = rows_to_draw(fit.labels[matrix.rows], _MAX_POINTS)
    view = Projection(fit.data, matrix.rows[drawn], *widgets.choose_axes(document, fit), document.row_names)
    for position, entry in enumerate(entries):
        if not position % _PER_LINE:
            line = st.columns(_PER_LINE)
        with line[position % _PER_LINE]:
            st.markdown(f"**{entry.title}**  \n{_scores(entry)}")
            widgets.chart(view.figure(view.points(entry.labels[drawn]), 200), f"rival_{position}")
    st.caption(
        "Silhouette favours round clusters; ARI and error are against the known labels, if any. Grey rows are "
        "DBSCAN's noise, scored as one more group." + f" {len(drawn):,} rows are drawn." * (len(drawn) < len(matrix))
    )
    cart = document.cached(_cart, matrix, table, known)
    if cart:
        _beside_cart(document, fit, matrix, *cart)


def _known_groups(matrix: Matrix, table: Table, name: str | None) -> pd.Series | None:
    if name is None:
        return None
    cells = table.frame[name].iloc[matrix.rows]
    if cells.isna().all() or is_measurement(cells):
        return None
    return cells


def _entries(fit: Fit, matrix: Matrix, table: Table, known: str | None, progress: Progress) -> list[Entry]:
    return compare(fit, matrix, _known_groups(matrix, table, known), progress)


def _cart(matrix: Matrix, table: Table, known: str | None) -> tuple[Tree, list[str]] | None:
    groups = _known_groups(matrix, table, known)
    return None if groups is None else supervised_tree(matrix, groups)


def _scores(entry: Entry) -> str:
    parts = [count(entry.n_clusters, "cluster"), f"{entry.seconds:.2g} s"]
    parts += [] if entry.silhouette is None else [f"silhouette {entry.silhouette:.2f}"]
    lines = [
        " · ".join(parts),
        *([f"ARI {entry.known.ari:z.2f} · error {entry.known.error:.1%}"] if entry.known else []),
    ]
    return "  \n".join(f":small[{line}]" for line in lines)


def _beside_cart(document: Document, fit: Fit, matrix: Matrix, cart: Tree, classes: list[str]) -> None:
    found = cart.predict(matrix.values)
    shade_of = dict(zip(found.tolist(), recoloured(found, fit.numbered_labels[matrix.rows]).tolist(), strict=True))
    titles = {shade_of[at]: name for at, name in enumerate(classes)}
    left, right = st.columns(2)
    with left:
        st.subheader("CUBT, without the labels", anchor=False)
        _tree(fit, fit.tree, fit.clusters_of(fit.tree), document.short_titles, "tree")
    with right:
        st.subheader("CART, given the labels", anchor=False)
        shades = {leaf: shade_of[cluster] for leaf, cluster in cart.clusters.items()}
        _tree(fit, cart, shades, titles, "cart_tree")


def _tree(fit: Fit, tree: Tree, shades: Mapping[int, int], titles: Mapping[int, str], key: str) -> None:
    graph = partial(tree_graph, fit.data.columns, tree, shades, titles)
    widgets.tree_chart(graph(below_depth(tree, readable_depth(tree, graph, _ROOM))), _ROOM, key)
