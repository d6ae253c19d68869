"""The order of a category's levels, open to change."""

import pandas as pd
import streamlit as st

from cubt_core.columns.levels import MAX_LEVELS, level_text
from pages.parts.common.widgets import bound, select
from pages.parts.state.document import Document


def draw(document: Document, distinct: pd.Series) -> None:
    table, recipe = document.table, document.recipe
    names = [name for name in document.features if table.roles[name] == "category" and 2 < distinct[name] <= MAX_LEVELS]
    if not names:
        return
    with st.expander("Order of answers"):
        name = st.selectbox("Column", names, key=f"ordered_column_{document.version}")
        cells = table.frame[name].astype("category").cat
        levels = cells.categories.tolist()
        order = [level for level in recipe.orders.get(name, levels if cells.ordered else ()) if level in levels]
        select(
            "Its levels, lowest first",
            levels,
            many=True,
            format_func=level_text,
            placeholder="No order. Pick the levels one by one to give it one.",
            **bound(
                "order", order, lambda new: document.choose(recipe.refit(orders={**recipe.orders, name: tuple(new)}))
            ),
        )
        if len(order) == len(levels):
            st.caption("Rules cut this column only between neighbours. Clear the box for another order, or none.")
        elif order:
            st.caption(f"Pick the other {len(levels) - len(order)} too. Until then the column has no order.")
