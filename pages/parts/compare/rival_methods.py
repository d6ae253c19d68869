"""Other methods on the current data, as small multiples."""

import pandas as pd
import streamlit as st

from cubt_core.columns.matrix import Matrix
from cubt_core.common import Progress, count, quote
from cubt_core.model.tree import Tree
from cubt_core.plots.partition import Projection, rows_to_draw
from cubt_core.plots.tree.layout import Size
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.agreement import is_measurement
from cubt_core.profiles.trust import scored_matrix
from cubt_core.reading.table import Table
from cubt_core.stages.fit import Fit
from cubt_core.study.comparison import Entry, compare, supervised_tree
from cubt_core.study.rivals import recoloured
from pages.parts.common import widgets
from pages.parts.common.text import safe
from pages.parts.common.tree_view import tree_view
from pages.parts.common.waiting import turn
from pages.parts.state.document import Document

_PLOTS_PER_ROW = 3
_PLOT_HEIGHT = 200
_MAX_POINTS = 1_200  # in each plot
_TREE_ROOM = Size(510, 460)
_AGAINST = (
    "ARI and error compare each method's clusters with the values of {}. Error is the share of rows left over when "
    "each value is matched with one cluster. It says nothing about how well a method would predict that column."
)


def draw(document: Document, fit: Fit) -> None:
    if fit.tree.n_clusters == 1:
        st.markdown("There is a single cluster, and so nothing to compare.")
        return

    # Results are cached on the unnamed fit, so that naming a cluster does not run the other methods again.
    unnamed = document.description.unnamed_fit
    table = document.table
    outcome = document.recipe.fit.outcome
    matrix = document.cached(scored_matrix, unnamed)
    has_run = document.has_cached(_entries, unnamed, matrix, table, outcome)
    if not has_run:
        st.markdown("See what k-means and other common methods make of the same rows. This can take a few seconds.")
        if not widgets.asked("Run the other methods"):
            return
    with turn(not has_run), widgets.progress_line() as progress:
        entries = document.cached(_entries, unnamed, matrix, table, outcome, progress=progress)
    st.markdown(_introduction(fit, matrix))
    if any(entry.known for entry in entries):
        st.markdown(safe(_AGAINST.format(quote(outcome))))
    _draw_plots(document, fit, matrix, entries)

    supervised = document.cached(_cart, matrix, table, outcome)
    if supervised:
        cart, classes = supervised
        _draw_beside_cart(fit, matrix, cart, classes)


def _introduction(fit: Fit, matrix: Matrix) -> str:
    rows = "the same rows"
    if len(matrix) < len(fit.data):
        rows = f"a random sample of {len(matrix):,} rows"
    who_finds = "DBSCAN and the mixture find"
    if fit.settings.n_clusters:
        who_finds = "DBSCAN finds"
    return f"All use {rows} and one scaling. {who_finds} a number of clusters; the rest take yours."


def _draw_plots(document: Document, fit: Fit, matrix: Matrix, entries: list[Entry]) -> None:
    drawn = rows_to_draw(fit.labels[matrix.rows], _MAX_POINTS)
    x, y = widgets.choose_axes(document, fit)
    projection = Projection(fit.data, matrix.rows[drawn], x, y, document.row_names)
    for position, entry in enumerate(entries):
        if position % _PLOTS_PER_ROW == 0:
            slots = st.columns(_PLOTS_PER_ROW)
        with slots[position % _PLOTS_PER_ROW]:
            st.markdown(f"**{entry.title}**  \n{_scores(entry)}")
            points = projection.points(entry.labels[drawn])
            widgets.chart(projection.figure(points, _PLOT_HEIGHT), f"rival_{position}")

    caption = "The silhouette favours round clusters. Grey rows are DBSCAN's noise, scored as one more group."
    if len(drawn) < len(matrix):
        caption += f" {len(drawn):,} rows are drawn."
    st.caption(caption)


def _known_groups(matrix: Matrix, table: Table, name: str | None) -> pd.Series | None:
    """Gives the known labels of the matrix's rows, or None if there is no column that names groups."""
    if name is None:
        return None
    cells = table.frame[name].iloc[matrix.rows]
    if cells.isna().all() or is_measurement(cells):
        return None
    return cells


def _entries(fit: Fit, matrix: Matrix, table: Table, outcome: str | None, progress: Progress) -> list[Entry]:
    return compare(fit, matrix, _known_groups(matrix, table, outcome), progress)


def _cart(matrix: Matrix, table: Table, outcome: str | None) -> tuple[Tree, list[str]] | None:
    """Grows a classification tree from the known labels, and gives the names of its classes too."""
    groups = _known_groups(matrix, table, outcome)
    if groups is None:
        return None
    return supervised_tree(matrix, groups)


def _scores(entry: Entry) -> str:
    figures = [count(entry.n_clusters, "cluster"), f"{entry.seconds:.2g} s"]
    if entry.silhouette is not None:
        figures.append(f"silhouette {entry.silhouette:.2f}")
    lines = [" · ".join(figures)]
    if entry.known:
        lines.append(f"ARI {entry.known.ari:z.2f} · error {entry.known.error:.1%}")
    return "  \n".join(f":small[{line}]" for line in lines)


def _draw_beside_cart(fit: Fit, matrix: Matrix, cart: Tree, classes: list[str]) -> None:
    # Each of CART's classes takes the colour of the cluster that it matches best.
    class_of_row = cart.predict(matrix.values)
    shade_of_row = recoloured(class_of_row, fit.row_shades[matrix.rows])
    shade_of_class = dict(zip(class_of_row.tolist(), shade_of_row.tolist(), strict=True))
    titles = {shade_of_class[position]: name for position, name in enumerate(classes)}

    left, right = st.columns(2)
    with left:
        st.subheader("CUBT, without the labels", anchor=False)
        tree_view(Picture.of_model(fit.model).counted_on(fit.data), "own_tree", _TREE_ROOM)
    with right:
        st.subheader("CART, given the labels", anchor=False)
        shades = {leaf: shade_of_class[position] for leaf, position in cart.clusters.items()}
        picture = Picture(fit.data.columns, cart, shades, titles, fit.model.noun)
        tree_view(picture.counted_on(fit.data), "cart_tree", _TREE_ROOM)
