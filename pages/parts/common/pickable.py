"""A tree or cards whose parts can be picked with the mouse or the keyboard."""

from collections.abc import Callable

import streamlit as st

# The script shows the markup, and makes a button of each part that has a data-node attribute. Graphviz's boxes get
# that from their ids, such as "node-3", and lose their tooltips. The part that had the focus gets it back.
_SCRIPT = """
export default function ({ data, parentElement, setTriggerValue }) {
  const root = parentElement.querySelector("div");
  const focused = root.contains(document.activeElement) && document.activeElement.dataset.node;
  root.innerHTML = data.markup;
  root.querySelectorAll("svg title").forEach((title) => title.remove());
  root.querySelectorAll("g[id^=node-]").forEach((box) => { box.dataset.node = box.id.slice(5); });
  for (const part of root.querySelectorAll("[data-node]")) {
    const pick = () => {
      window.cubtOpener = { key: data.key, node: part.dataset.node, isNew: true };
      setTriggerValue("picked", { node: Number(part.dataset.node) });
    };
    part.setAttribute("tabindex", "0");
    part.setAttribute("role", "button");
    part.onclick = pick;
    part.onkeydown = (event) => {
      if (event.key === "Enter" || event.key === " ") { event.preventDefault(); pick(); }
    };
    if (part.dataset.node === focused) part.focus({ preventScroll: true });
  }
}
"""


def pickable(markup: str, key: str, pick: Callable[[int], object]) -> None:
    """Shows `markup`, which must have its users' text escaped already. `pick` gets the node of a picked part."""

    def on_pick() -> None:
        picked = st.session_state[key].picked
        if picked:
            pick(int(picked["node"]))

    show = st.components.v2.component("cubt_pickable", html="<div></div>", js=_SCRIPT, isolate_styles=False)
    show(data={"markup": markup, "key": key}, key=key, on_picked_change=on_pick)
