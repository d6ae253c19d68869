"""The time from a key on a slider to the painted page, in Chromium. benchmarks/sliders.py runs this."""

import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks.report import show
from cubt_core.plots.overview import overview
from pages.parts.state.document import Document, File
from tests.support.browser import CHROMIUM, FLAGS, Visitor, serving

_ROUNDS = 4
_KEYS = ("ArrowLeft",) * 3 + ("ArrowRight",) * 3  # mindev goes down three notches, and back
_CHECKOUT = Path(__file__).resolve().parents[1]
# One slider and one chart, of the app's own points. Each notch colours them otherwise.
_BARE_PAGE = """
import numpy as np, plotly.graph_objects as go, streamlit as st
x, y, groups = np.load("points.npy")
notch = st.select_slider("mindev", range(8), 4, key="mindev")
groups = np.roll(groups, 100 * notch)
traces = [go.Scattergl(x=x[groups == g], y=y[groups == g], mode="markers", marker_size=4) for g in np.unique(groups)]
st.plotly_chart(go.Figure(traces, {"showlegend": False}), width=390, height=430, config={"displayModeBar": False})
"""
# The page counts as painted at the first of several quick frames after the run, with its plot in place.
_STOPWATCH = """() => {
  window.painted = new Promise((resolve) => document.addEventListener("keydown", () => {
    const start = performance.now();
    let hasRun = false, quietSince = null, lastFrame = start;
    const isRunning = () => !document.querySelector("[data-test-script-state=notRunning]");
    const observer = new MutationObserver(() => { hasRun = true; });
    observer.observe(document.body, { subtree: true, attributeFilter: ["data-test-script-state"] });
    (function frame() {
      const now = performance.now();
      const isDrawn = document.querySelector(".js-plotly-plot :is(canvas, .point)")
        && !document.querySelector("[data-stale=true], [aria-busy=true]");
      if (!hasRun || isRunning() || !isDrawn) quietSince = null;
      else if (quietSince === null || now - lastFrame > 50) quietSince = now;
      lastFrame = now;
      if (quietSince === null || now - quietSince < 400) return requestAnimationFrame(frame);
      observer.disconnect();
      resolve((quietSince - start) / 1000);
    })();
  }, { once: true, capture: true }));
}"""


def _write_bare_page(table: Path, folder: Path) -> None:
    document = Document(File(table.name, table.read_bytes()))
    figure, _ = overview(document.fit(), document.plot_axes(), 430)
    rows = [trace for trace in figure.data if trace.mode == "markers"]
    points = [np.stack([trace.x, trace.y, np.full(len(trace.x), int(trace.legendgroup))]) for trace in rows]
    np.save(folder / "points.npy", np.hstack(points))
    (folder / "bare.py").write_text(_BARE_PAGE)


def _notch(visitor: Any, key: str) -> float:
    visitor.page.evaluate(_STOPWATCH)
    visitor.key("mindev").locator("input[type=range]").press(key)
    return float(visitor.page.evaluate("window.painted"))


def time_notches(table: Path, other_checkout: Path | None) -> None:
    """The pages take turns, so that a slow spell of the machine falls on all of them."""
    checkouts = {"this app": _CHECKOUT}
    if other_checkout:
        checkouts["the other checkout"] = other_checkout.resolve()

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        visitors = {}
        for name, checkout in checkouts.items():
            (folder / name).mkdir()
            os.environ["PYTHONPATH"] = str(checkout)
            server = stack.enter_context(serving(folder / name))
            visitors[name] = Visitor(browser, server.url).open().upload(table)

        _write_bare_page(table, folder)
        # `serving` adds "app --port N" to the command.
        launch = (
            "import sys; from streamlit.web.cli import main; main(['run', 'bare.py', '--server.port', sys.argv[-1], "
            "'--server.address', '127.0.0.1', '--browser.gatherUsageStats', 'false'])"
        )
        server = stack.enter_context(serving(folder, command=(sys.executable, "-c", launch)))
        bare = visitors["a bare page"] = Visitor(browser, server.url)
        bare.page.goto(server.url)
        bare.page.locator(".js-plotly-plot").wait_for()
        bare.settle()

        times: dict[str, list[float]] = {name: [] for name in visitors}
        for _ in range(_ROUNDS):
            for name, visitor in visitors.items():
                times[name] += [_notch(visitor, key) for key in _KEYS]

    lines = [{"page": name, "median": median(seconds), "slowest": max(seconds)} for name, seconds in times.items()]
    result = pd.DataFrame(lines)
    result["median over the bare page's"] = result["median"] / median(times["a bare page"])
    show(f"Seconds from a key on mindev to the painted page, on {table.name}", result)
