"""Server time from a slider's move to the finished Explore page: python -m benchmarks.sliders"""

import time
from pathlib import Path
from statistics import median

import pandas as pd
from streamlit.testing.v1 import AppTest

from benchmarks.report import show
from benchmarks.speed import K, blobs
from pages.parts.samples import SAMPLES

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
    start, times = document.settings, {}
    for name in ("minsize", "mindev", "delta", "epsilon", "eta"):
        moves = []
        for _ in range(3):
            slider = app.select_slider(key=name)
            stops = [int(stop) if name == "minsize" else float(stop) for stop in slider.options]
            here = stops.index(app.session_state[name])
            slider.set_value(stops[here - 1 if name == "eta" or here + 1 == len(stops) else here + 1])
            moves.append(timed_run(app))
        times[name] = median(moves)
        document.settings = start
        app.run()
    times["k"] = median(timed_run(app) for k in (5, 6, 7) if app.selectbox(key="k").set_value(k))
    return times


def main() -> None:
    large = pd.DataFrame(blobs(100_000, 10)[0]).add_prefix("x").round(4).to_csv(index=False).encode()
    lines = []
    for method in ("adaptive", "paper"):
        for source in [*SAMPLES, "100,000 × 10"]:
            app = AppTest.from_file(str(APP), default_timeout=120).run()
            if source in SAMPLES:
                app.selectbox(key="sample").set_value(source).run()
            else:
                app.file_uploader(key="file").upload("large.csv", large).run()
                app.selectbox(key="k").set_value(K).run()
            app.session_state["workspace"].switch_method(method)
            lines.append({"method": method, "table": source, **move_everything(app.run())})
    table = pd.DataFrame(lines)
    table.loc[table["table"].isin(SAMPLES), "table"] = "slowest sample"
    show("Seconds from slider to page", table.groupby(["table", "method"], as_index=False, sort=False).max())


if __name__ == "__main__":
    main()
