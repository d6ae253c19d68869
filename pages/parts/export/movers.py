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
    """The labels, indexed by the column `name`. Rows whose identifier is repeated or empty are left out."""
    identifiers = trimmed(as_text(cells[name])).fill_null("").to_pandas()
    labelled = pd.Series(labels, index=identifiers)
    is_repeated = labelled.index.duplicated(keep=False)
    is_filled = labelled.index != ""
    return labelled[is_filled & ~is_repeated]


def _old_labels(model: Model, old: RawTable) -> Ints | None:
    try:
        without_baseline = replace(model, baseline=())  # no profile is needed
        return Application(without_baseline).labels_of(old)
    except DataError:  # a saved model may be of another table
        return None


def draw(document: Document, model: Model, new: pa.Table, labels: Ints) -> None:
    old = document.parsed.raw
    identifiers = [name for name, role in document.table.roles.items() if role == "identifier"]
    shared = [name for name in identifiers if name in new.column_names]
    if not shared:
        return
    old_labels = document.cached(_old_labels, model, old)
    if old_labels is None:
        return

    st.subheader("Who moved", anchor=False)
    identifier = st.selectbox("Rows are the same if they share", shared, width=300)
    then = _by_identifier(old.cells, identifier, old_labels)
    now = _by_identifier(new, identifier, labels)
    both = pd.concat([then, now], axis=1, join="inner", keys=["Then", "Now"])
    moved = both[both["Then"] != both["Now"]]

    n_gone = len(then) - len(both)
    n_new = len(now) - len(both)
    n_left_out = len(old_labels) + len(labels) - len(then) - len(now)
    summary = (
        f"Of {count(len(both), 'row')} in both tables, {len(moved):,} changed cluster. "
        f"{n_gone:,} are gone, and {n_new:,} are new."
    )
    if n_left_out:
        summary += f" {count(n_left_out, 'row')} with a repeated or empty identifier cannot be followed."
    st.markdown(summary)

    if len(moved):
        flows = pd.crosstab(both["Then"], both["Now"])
        flows = flows.reindex(index=model.numbers, columns=model.numbers, fill_value=0)
        widgets.chart(flow_diagram(np.asarray(flows), model, model), "movers")
        st.dataframe(moved[: widgets.MAX_ROWS].map(model.title_by_number.get), height=250)
