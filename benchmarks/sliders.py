"""What the sliders do, and how soon: python -m benchmarks.sliders [TABLE ...] [--tables DATA] [--browser TABLE]

For the business tables in DATA, it counts the notches that change some row's cluster.
With --browser, it times a notch in Chromium, beside a bare Streamlit page and any other --checkout.
Otherwise it gives the server's time from a slider or an edit to the finished Explore page.
"""

import argparse
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd
from streamlit.testing.v1 import AppTest

from benchmarks.browser_notch import time_notches
from benchmarks.real_tables import business_files
from benchmarks.report import in_parallel, show
from benchmarks.speed import K, blobs, survey
from cubt_core import read_table
from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.plots.tree.picture import Picture
from cubt_core.profiles.agreement import rows_moved
from cubt_core.replay import stops
from pages.parts.state.samples import SAMPLES

APP = Path(__file__).resolve().parents[1] / "app.py"
SLIDERS = ("minsize", "mindev", "delta", "epsilon", "eta")


def notches(path: Path) -> dict[str, Any]:
    """For each slider, moved alone from the defaults: the notches that change some row's cluster, and all of them."""
    pipeline = Pipeline(Dataset.from_frame(read_table(path).features))
    fit = pipeline.fit(Settings())
    method, n_rows = pipeline.method(fit.chosen), len(fit.data)
    offered = {
        "minsize": stops.minsize_stops(method, fit.chosen, n_rows),
        "mindev": stops.mindev_stops(method, fit.chosen, n_rows),
        "delta": list(stops.DELTA_STOPS),
        "epsilon": stops.epsilon_stops(fit.growth.tree, pipeline.dissimilarities(fit)),
        "eta": stops.eta_stops(fit),
    }
    # δ has no work until there are leaves to join, so mindev is lowered for it.
    for mindev in reversed(offered["mindev"]):
        if len(pipeline.fit(Settings(mindev=mindev)).growth.tree.leaves) >= stops.LEAVES_FOR_DELTA:
            break

    line: dict[str, Any] = {"table": path.stem}
    for name in SLIDERS:
        start = Settings(mindev=mindev) if name == "delta" else Settings()
        moves: list[dict[str, Any]] = [{name: stop} for stop in offered[name]]
        labels = [pipeline.fit(replace(start, **move)).labels for move in moves]
        line[name] = sum(rows_moved(one, other) > 0 for one, other in pairwise(labels)), len(labels) - 1
    return line


def count_notches(data: Path) -> None:
    table = in_parallel(notches, [(path,) for path in business_files(data)]).set_index("table")
    table.loc["all"] = [tuple(map(sum, zip(*table[name], strict=True))) for name in SLIDERS]
    show("Notches that change some row's cluster", table.map(lambda pair: "{} of {}".format(*pair)).reset_index())


def timed_run(app: AppTest) -> float:
    start = time.perf_counter()
    app.run()
    if app.exception or app.error:
        raise RuntimeError(app.exception or app.error[0].value)
    return time.perf_counter() - start


def move_everything(app: AppTest) -> dict[str, float]:
    """The median of three moves near the start of each control. Settings are put back between controls."""
    document = app.session_state["workspace"].document
    start, times = document.recipe, {}
    for name in SLIDERS:
        moves = []
        for _ in range(3):
            slider = app.select_slider(key=name)
            stops = [int(stop) if name == "minsize" else float(stop) for stop in slider.options]
            here = stops.index(app.session_state[name])
            slider.set_value(stops[here - 1 if name == "eta" or here + 1 == len(stops) else here + 1])
            moves.append(timed_run(app))
        times[name] = median(moves)
        document.choose(start)
        app.run()
    times["k"] = median(timed_run(app) for k in (5, 6, 7) if app.selectbox(key="k").set_value(k))
    document.choose(start)
    document.selected = 0
    times["edit"] = median(move_the_cut(app.run(), step) for step in (1, 1, -1))
    return times


def move_the_cut(app: AppTest, step: int) -> float:
    """Of the root. Where it has no cut to type, the root is pruned instead."""
    document = app.session_state["workspace"].document
    fit = document.fit()
    if any(field.key == "cut" for field in app.text_input):
        split = fit.tree.branches[0].split
        splits = [stop.split for stop in Picture.of_fit(fit).histograms[0].scale.find_stops()]
        cut = splits[(splits.index(split) + step) % len(splits)].cut
        app.text_input(key="cut").set_value(fit.data.columns[split.column].show(cut))
        return timed_run(app)
    app.button(key="prune").click()
    seconds = timed_run(app)
    document.go(-1)
    return seconds


def time_moves(paths: list[Path]) -> None:
    large = pd.DataFrame(blobs(100_000, 10)[0]).add_prefix("x").round(4).to_csv(index=False).encode()
    files = {"100,000 × 10": large, "survey": survey().to_csv(index=False).encode()}
    files |= {path.name: path.read_bytes() for path in paths}
    lines = []
    for method in ("adaptive", "paper"):
        for source in [*SAMPLES, *(name for name in files if (name, method) != ("survey", "paper"))]:
            app = AppTest.from_file(str(APP), default_timeout=120).run()
            if source in SAMPLES:
                app.selectbox(key="sample").set_value(source).run()
            else:
                app.sidebar.file_uploader[0].upload("table", files[source]).run()
                app.selectbox(key="k").set_value(K if files[source] is large else "Auto").run()
            app.session_state["workspace"].switch_method(method)
            lines.append({"method": method, "table": source, **move_everything(app.run())})
    table = pd.DataFrame(lines)
    table.loc[table["table"].isin(SAMPLES), "table"] = "slowest sample"
    show("Seconds from slider to page", table.groupby(["table", "method"], as_index=False, sort=False).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", metavar="TABLE", help="timed beside the samples")
    parser.add_argument("--tables", type=Path, metavar="DATA", help="the folder that benchmarks.quality takes")
    parser.add_argument("--browser", type=Path, metavar="TABLE", help="uploaded and timed in Chromium")
    parser.add_argument("--checkout", type=Path, help="another version of the app, for --browser to time too")
    options = parser.parse_args()
    if options.browser:
        time_notches(options.browser, options.checkout)
    elif options.tables:
        count_notches(options.tables)
    else:
        time_moves(options.files)


if __name__ == "__main__":
    main()
