"""The pages and their addresses."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

from cubt_core import DataError
from pages.parts.common.text import safe
from pages.parts.state import link
from pages.parts.state.workspace import Workspace, current

if TYPE_CHECKING:  # a private path, which must not be needed to run
    from streamlit.navigation.page import StreamlitPage

_FOLDER = Path(__file__).resolve().parents[2]
# No icons: the browser would fetch a page's icon from Google to show it in the tab.
_PAGES = {
    "explore": "Explore",
    "data": "Data",
    "stages": "Three stages",
    "clusters": "Clusters",
    "compare": "Compare",
    "export": "Export",
}


def route() -> "StreamlitPage":
    """Draws the navigation bar, and gives the page that the address asks for."""
    pages = []
    for name, title in _PAGES.items():
        is_home = name == "explore"
        pages.append(st.Page(_FOLDER / f"{name}.py", title=title, default=is_home))
    return st.navigation(pages, position="top")


def run(page: "StreamlitPage") -> None:
    """Runs the page's script. Whatever it raises is shown as a message."""
    st.set_page_config(page_title=f"{page.title} · CUBT")
    st.session_state["routed"] = True  # tells `enter` that app.py has run
    link.write(current(), with_step=page.url_path == "stages")
    try:
        page.run()
    except DataError as error:
        st.error(safe(str(error)))
    except Exception:
        logging.getLogger("cubt").exception("The %s page failed", page.title)
        st.error("This page met a fault of ours; your data is untouched. The server's log has the details.")


def enter() -> Workspace:
    """Every page starts here. A fresh server runs a deep-linked page without app.py; this sends it back."""
    is_routed = st.session_state.pop("routed", False)
    if not is_routed:
        route()
        st.rerun()
    return current()
