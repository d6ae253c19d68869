"""Who moved between clusters, where the open table and a new one share an identifier."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import streamlit as st

from cubt_core import DataError
from cubt_core.applying.application import Application
from cubt_core.common import Ints, count
from cubt_core.model.model import Model
from cubt_core.plots.flows import flow_diagram
from cubt_core.reading.cells.text import as_text, trimmed
from cubt_core.reading.raw import RawTable
from pages.parts.common import widgets
from pages.parts.state.document import Document


def _by_identifier(cells: pa.Table, name: str, labels: Ints) -> pd.Series:
    """Only the rows that an identifier names alone."""
    found = pd.Series(labels, index=trimmed(as_text(cells[name])).fill_null("").to_pandas())
    return found[~found.index.duplicated(keep=False) & (found.index != "")]


def _labels_then(model: Model, old: RawTable) -> Ints | None:
    try:
        return Application(replace(model, baseline=())).labels_of(old)  # no profile is needed
    except DataError:  # a saved model may be of another table
        return None


def draw(document: Document, model: Model, new: pa.Table, labels: Ints) -> None:
    old, roles = document.parsed.raw, document.table.roles
    shared = [name for name, role in roles.items() if role == "identifier" and name in new.column_names]
    if not shared:
        return

    before = document.cached(_labels_then, model, old)
    if before is None:
        return
    st.subheader("Who moved", anchor=False)
    name = st.selectbox("Rows are the same if they share", shared, width=300)
    then, now = _by_identifier(old.cells, name, before), _by_identifier(new, name, labels)
    both = pd.concat([then, now], axis=1, join="inner", keys=["Then", "Now"])
    moved, unclear = both[both["Then"] != both["Now"]], len(before) + len(labels) - len(then) - len(now)
    st.markdown(
        f"Of {count(len(both), 'row')} in both tables, {len(moved):,} changed cluster. "
        f"{len(then) - len(both):,} are gone, and {len(now) - len(both):,} are new."
        + f" {count(unclear, 'row')} with a repeated or empty identifier cannot be followed."
        * bool(unclear)
    )
    if len(moved):
        flows = pd.crosstab(both["Then"], both["Now"]).reindex(index=model.numbers, columns=model.numbers, fill_value=0)
        widgets.chart(flow_diagram(np.asarray(flows), model, model), "movers")
        st.dataframe(moved[: widgets.MAX_ROWS].map(model.title_by_number.get), height=250)
