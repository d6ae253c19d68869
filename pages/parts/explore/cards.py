"""A card for each cluster. A card can be picked with the mouse or the keyboard, and lights up its rows in the plot."""

import math
from collections.abc import Callable

import streamlit as st

from cubt_core.export.html_tables import cards_html
from cubt_core.export.summary import Summary

MAX_CARDS = 24
_MAX_IN_ONE_ROW = 5
# The card that had the focus gets it back once the cards are replaced.
_SCRIPT = """
export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector(".cubt-deck");
  const focused = root.contains(document.activeElement) && document.activeElement.dataset.node;
  const scrolled = root.firstElementChild?.scrollLeft ?? 0;
  root.innerHTML = data.markup;
  root.firstElementChild.scrollLeft = scrolled;
  const light = (leaves) => window.dispatchEvent(new CustomEvent("cubt-light", { detail: leaves }));
  for (const card of root.querySelectorAll("[data-node]")) {
    const node = Number(card.dataset.node);
    const pick = () => {
      window.cubtOpener = { key: "cards", node, isNew: true };
      setTriggerValue("picked", { node });
    };
    card.tabIndex = 0;
    card.setAttribute("role", "button");
    card.onclick = pick;
    card.onkeydown = (event) => {
      if (event.key === "Enter" || event.key === " ") { event.preventDefault(); pick(); }
    };
    card.onpointerenter = () => light(data.clusters.find((leaves) => leaves.includes(node)));
    card.onpointerleave = () => light(null);
    if (card.dataset.node === focused) card.focus({ preventScroll: true });
  }
}
"""


def draw(summary: Summary, picked: int | None, pick: Callable[[int], object]) -> None:
    """The cards stand in one row or in two, in a strip of fixed height. `pick` gets a card's largest leaf."""
    n_cards = min(len(summary.clusters), MAX_CARDS)
    across = n_cards if n_cards <= _MAX_IN_ONE_ROW else math.ceil(n_cards / 2)
    leaves = [cluster.leaves for cluster in summary.clusters]

    def on_pick() -> None:
        card = st.session_state["cards"].picked
        if card:
            pick(int(card["node"]))

    data = {"markup": cards_html(summary, across, picked, n_cards), "clusters": leaves}
    show = st.components.v2.component(
        "cubt_cards", html='<div class="cubt-deck"></div>', js=_SCRIPT, isolate_styles=False
    )
    show(data=data, key="cards", on_picked_change=on_pick)
