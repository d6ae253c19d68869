"""Large files and five visitors at once, in a real browser on loopback: python -m benchmarks.visitors

Set CUBT_MAX_JOBS=99 to see the same without the queue.
"""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from threading import Barrier
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from playwright.sync_api import Playwright, WebSocketRoute, sync_playwright
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from benchmarks.report import show
from tests.support.browser import CHROMIUM, FLAGS, Visitor, serving


class Relay:
    """Stands between a page and the server, and can hold the server's messages back.

    Real visitors' browsers do not draw on the server's cores. So these draw only once every result has been timed.
    """

    def __init__(self) -> None:
        self.held: list[bytes] | None = None

    def connect(self, page_end: WebSocketRoute) -> None:
        self._page_end = page_end
        page_end.connect_to_server().on_message(self._receive)

    def _receive(self, message: Any) -> None:
        if self.held is None:
            self._page_end.send(message)
        else:
            self.held.append(message)

    def has_seen(self, text: str) -> bool:
        return any(text.encode() in message for message in self.held or [])

    def release(self) -> None:
        for message in self.held or []:
            self._page_end.send(message)
        self.held = None


def megabytes(pid: int, field: str) -> int:
    """Linux only: VmRSS is the memory in use, VmHWM its peak."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024


def launch(playwright: Playwright, url: str) -> Visitor:
    return Visitor(playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS), url)


def upload(url: str, path: Path, n_rows: int, k: int, ready: Barrier, shown: Barrier) -> dict[str, object]:
    points, groups = make_blobs(n_rows, 10, centers=k, random_state=k)
    names = [f"{path.stem}_{index}" for index in range(10)]
    pyarrow.csv.write_csv(pa.table(list(points.round(4).T), names), path)
    with sync_playwright() as playwright:
        visitor = launch(playwright, url)
        relay = Relay()
        visitor.page.route_web_socket(re.compile("stream"), relay.connect)
        visitor.open()
        ready.wait()
        start = time.perf_counter()
        with visitor.page.expect_request(lambda request: request.method == "PUT"):
            visitor.key("file").locator("input[type=file]").set_input_files(path)
        relay.held = []
        while not relay.has_seen(f"{n_rows:,} rows."):  # the line under the result's heading
            visitor.page.wait_for_timeout(100)
        seconds = time.perf_counter() - start
        was_told = relay.has_seen("ahead of yours")
        shown.wait()
        relay.release()
        labelled = pd.read_csv(visitor.settle().download("Download the labelled table"))
    if list(labelled) != [*names, "cluster", "cluster_name"] or visitor.faults:
        raise RuntimeError(f"{path.name} got {list(labelled)}; faults: {visitor.faults}")
    return {
        "file": f"{n_rows:,} rows, {path.stat().st_size / 2**20:.0f} MB",
        "upload to result, s": seconds,
        "told to wait": was_told,
        "ARI": adjusted_rand_score(groups, labelled["cluster"]),
    }


def slider_seconds(visitor: Visitor, move: int) -> float:
    """From a key on the δ slider to the line that says what the move did."""
    said = visitor.page.locator(".cubt-said")
    before = said.text_content() or "nothing yet"
    start = time.perf_counter()
    visitor.key("delta").locator("input[type=range]").press("ArrowRight" if move % 2 else "ArrowLeft")
    said.filter(has_text="δ is now", has_not_text=before).wait_for()
    seconds = time.perf_counter() - start
    time.sleep(0.5)
    return seconds


def move_sliders(url: str, ready: Barrier, shown: Barrier) -> str:
    with sync_playwright() as playwright:
        visitor = launch(playwright, url).open("?sample=customers")
        while ready.n_waiting < ready.parties - 1:
            time.sleep(0.1)
        alone = [slider_seconds(visitor, move) for move in range(10)]
        ready.wait()
        meanwhile: list[float] = []
        while shown.n_waiting < shown.parties - 1:
            meanwhile.append(slider_seconds(visitor, len(meanwhile)))
        shown.wait()
    return (
        f"A slider took {median(alone):.2f} s on the idle server. "
        f"Meanwhile it took {median(meanwhile):.2f} s, and at most {max(meanwhile):.2f} s in {len(meanwhile)} moves."
    )


def measure(title: str, uploads: list[tuple[int, int]]) -> None:
    """`uploads` has the rows and the groups of each visitor's file. One more visitor only moves a slider."""
    n_visitors = len(uploads) + 1
    ready = Barrier(n_visitors, timeout=300)
    shown = Barrier(n_visitors, timeout=300)
    with tempfile.TemporaryDirectory() as name, serving(Path(name)) as server, ThreadPoolExecutor(n_visitors) as pool:
        sliding = pool.submit(move_sliders, server.url, ready, shown)
        visits = [
            pool.submit(upload, server.url, Path(name) / f"table{k}.csv", n_rows, k, ready, shown)
            for n_rows, k in uploads
        ]
        show(title, pd.DataFrame([visit.result() for visit in visits]).sort_values("upload to result, s"))
        print(f"\n{sliding.result()} The server's peak memory was {megabytes(server.pid, 'VmHWM'):,} MB.")


def main() -> None:
    measure("One large file", [(1_000_000, 8)])
    measure("Five files at once", [(100_000, k) for k in range(3, 8)])


if __name__ == "__main__":
    main()
