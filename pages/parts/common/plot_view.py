"""The plot of the rows. Its browser side is in assets/plot.js.

Streamlit's own chart is built afresh whenever its figure changes, which is slow and loses the zoom. This one is
updated in place, and lights up the rows of the tree's box that is pointed at. assets/app.css sets its height.
"""

import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly

from pages.parts.common import widgets
from pages.parts.state.samples import ASSETS

_HTML = '<div class="cubt-plot"><div class="graph"></div><div class="names"></div></div>'
_LOADER = go.Figure(layout={"template": "none"})


def plot_view(figure: go.Figure, view: object, picked: list[int] | None = None) -> None:
    """Draws the plot, with the rows of the `picked` leaves lit. A zoom lasts until `view` changes."""
    if st.session_state.get("lacks_plotly"):
        widgets.chart(figure.update_layout(showlegend=False), "partition")
        return

    def fall_back() -> None:
        st.session_state["lacks_plotly"] = True

    content = figure.to_plotly_json()
    content["layout"].pop("template", None)  # the script takes the look from the page's theme
    data = {"figure": to_json_plotly(content), "view": str(view), "picked": picked}
    script = (ASSETS / "plot.js").read_text(encoding="utf-8")
    show = st.components.v2.component("cubt_plot", html=_HTML, js=script, isolate_styles=False)
    show(data=data, key="partition", on_failed_change=fall_back)
    # A hidden chart makes Streamlit load Plotly, which the script then uses too.
    st.plotly_chart(_LOADER, key="plotly_loader")
