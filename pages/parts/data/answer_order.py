"""The order of a category's levels, open to change."""

import pandas as pd
import streamlit as st

from cubt_core.columns.levels import MAX_LEVELS, level_text
from pages.parts.common.widgets import bound, select
from pages.parts.state.document import Document


def draw(document: Document, distinct: pd.Series) -> None:
    """`distinct` holds each column's number of distinct values."""
    table = document.table
    recipe = document.recipe
    categories = [name for name in document.features if table.roles[name] == "category"]
    # Two levels can be split in only one way, so their order does not matter.
    orderable = [name for name in categories if 2 < distinct[name] <= MAX_LEVELS]
    if not orderable:
        return

    # Its box is drawn only while it is open, for the reason given at `widgets.popover`.
    section = st.expander("Order of answers", key="order_box", on_change="rerun")
    if not section.open:
        return
    with section:
        name = st.selectbox("Column", orderable, key=f"ordered_column_{document.version}")
        categorical = table.frame[name].astype("category").cat
        levels = categorical.categories.tolist()
        order = []
        if name in recipe.table.orders:
            order = [level for level in recipe.table.orders[name] if level in levels]
        elif categorical.ordered:
            order = list(levels)

        def set_order(new_order: list[object]) -> None:
            document.choose(recipe.with_order(name, tuple(new_order)))

        select(
            "Its levels, lowest first",
            levels,
            many=True,
            format_func=level_text,
            placeholder="No order. Pick the levels one by one to give it one.",
            **bound("order", order, set_order),
        )
        if len(order) == len(levels):
            st.caption("Rules cut this column only between neighbours. Clear the box for another order, or none.")
        elif order:
            st.caption(f"Pick the other {len(levels) - len(order)} too. Until then the column has no order.")
