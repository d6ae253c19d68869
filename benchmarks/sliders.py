"""Server time from a slider or an edit to the finished Explore page: python -m benchmarks.sliders [TABLE ...]"""

import sys
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

import pandas as pd
from streamlit.testing.v1 import AppTest

from benchmarks.report import show
from benchmarks.speed import K, blobs, survey
from pages.parts.state.samples import SAMPLES

APP = Path(__file__).resolve().parents[1] / "app.py"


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
    for name in ("minsize", "mindev", "delta", "epsilon", "eta"):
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
    """Of the root. Where it has no slider, or the move is refused, the root is pruned instead."""
    document = app.session_state["workspace"].document
    if any(slider.key == "cut_slider" for slider in app.select_slider):
        slider = app.select_slider(key="cut_slider")
        stops = list(map(float, slider.options))
        slider.set_value(stops[(stops.index(app.session_state["cut_slider"]) + step) % len(stops)])
        with suppress(RuntimeError):
            return timed_run(app)
    app.button(key="prune").click()
    seconds = timed_run(app)
    document.go(-1)
    return seconds


def main() -> None:
    large = pd.DataFrame(blobs(100_000, 10)[0]).add_prefix("x").round(4).to_csv(index=False).encode()
    files = {"100,000 × 10": large, "survey": survey().to_csv(index=False).encode()}
    files |= {Path(path).name: Path(path).read_bytes() for path in sys.argv[1:]}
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


if __name__ == "__main__":
    main()
