"""Which columns count, as what, and on which scale."""

import pandas as pd
import streamlit as st

from cubt_core.columns.overview import long_tailed, overview
from cubt_core.common import listing
from cubt_core.reading.roles import ROLES
from pages.parts import answer_order
from pages.parts.document import Document
from pages.parts.reading_form import attempt
from pages.parts.text import safe
from pages.parts.widgets import bound

_SCALES = {
    "auto": "Auto: by what each column is",
    "none": "None: the columns' own units",
    "standard": "Standard: equal spread",
    "robust": "Robust: equal middle half",
    "log": "Log, then standard",
}


def _facts(document: Document) -> pd.DataFrame:
    return document.cached("overview", document.table, lambda: overview(document.table.frame))


def choose_known(document: Document) -> None:
    few_valued = [name for name, distinct in _facts(document)["Distinct"].items() if 1 < distinct <= 100]
    st.selectbox(
        "Known labels, set aside to compare with",
        [None, *few_valued],
        format_func=lambda name: "(none)" if name is None else name,
        placeholder="(none)",
        **bound("known", document.known, lambda name: setattr(document, "known", name)),
    )


def draw(document: Document) -> None:
    table, features = document.table, document.features
    facts = _facts(document)
    usable = [name for name, role in table.roles.items() if role != "constant" and name != document.known]

    def use_only(names: list[str]) -> None:
        document.switched |= {name: name in names for name in usable}

    if len(usable) <= 40:
        st.multiselect("Cluster on", usable, **bound("features", [n for n in features if n in usable], use_only))
    with st.container(horizontal=True):
        choose_known(document)
        st.selectbox(
            "Scaling",
            list(_SCALES),
            format_func=_SCALES.__getitem__,
            help="How columns are made comparable. Rules stay in your own units.",
            **bound(
                "scale",
                scale := document.settings.resolved(len(table.frame)).scale,
                lambda new: document.change(scale=new, epsilon=0.0, eta=None),
            ),
        )
    if scale not in ("auto", "log") and (tails := [name for name in long_tailed(facts) if name in features]):
        st.info(
            f"Long tails in {safe(listing(tails, 4))} let a few large values steer the clusters. Try the auto scaling."
        )
    _grid(document, facts, usable)
    answer_order.draw(document, facts["Distinct"])


def _grid(document: Document, facts: pd.DataFrame, usable: list[str]) -> None:
    names, features = list(document.table.roles), set(document.features)
    grid = pd.DataFrame({"Use": [name in features for name in names], "Column": names})
    grid["Role"] = list(document.table.roles.values())
    grid = grid.join(facts.drop(columns="Skew").reset_index(drop=True))
    # A new key after each edit drops the widget's own record of it: the document holds it now.
    key = f"columns_{document.version}_{st.session_state.get('column_edits', 0)}"

    def apply() -> None:
        st.session_state["column_edits"] = st.session_state.get("column_edits", 0) + 1
        for position, edit in st.session_state[key]["edited_rows"].items():
            name = names[position]
            if "Role" in edit:
                attempt(lambda: document.set_roles({name: edit["Role"]}))  # noqa: B023 - called at once
                document.switched.pop(name, None)
            if "Use" in edit and name in usable:
                document.switched[name] = edit["Use"]
            elif "Use" in edit:
                reason = "holds the known labels" if name == document.known else "does not vary"
                st.session_state["data_problem"] = f"{listing([name])} {reason}, so it cannot be clustered."

    st.data_editor(
        grid,
        key=key,
        on_change=apply,
        hide_index=True,
        height="content" if len(grid) <= 20 else 500,
        disabled=["Column", *facts.columns],
        column_config={
            "Role": st.column_config.SelectboxColumn(options=ROLES, required=True, help="Double-click to change"),
            "Distribution": st.column_config.BarChartColumn(y_min=0, color="blue"),
            "Missing": st.column_config.NumberColumn(format="localized"),
            "Distinct": st.column_config.NumberColumn(format="localized"),
        },
    )
