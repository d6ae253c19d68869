"""Large files and five visitors at once, in a real browser on loopback: python -m benchmarks.visitors"""

import re
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
from playwright.sync_api import sync_playwright
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from benchmarks.report import show
from tests.browser.driver import CHROMIUM, FLAGS, Visitor, serving


def megabytes(pid: int, field: str) -> int:
    """Linux only: VmRSS is the memory in use, VmHWM its peak."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024


def visit(url: str, pid: int, path: Path, n_rows: int, k: int, rounds: int) -> dict[str, object]:
    points, groups = make_blobs(n_rows, 10, centers=k, random_state=k)
    names = [f"{path.stem}_{index}" for index in range(10)]
    pyarrow.csv.write_csv(pa.table(list(points.round(4).T), names), path)
    with sync_playwright() as playwright:
        visitor = Visitor(playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS), url).open()
        start = time.perf_counter()
        visitor.upload(path).page.get_by_text(f"{path.name}. {n_rows:,} rows").wait_for()
        shown = time.perf_counter()
        labelled = pd.read_csv(visitor.download("Download the labelled table"))
        done = time.perf_counter()
        memory = [megabytes(pid, "VmRSS")]
        for turn in range(rounds):
            again = shutil.copy(path, path.with_suffix(f".{turn}.csv"))  # a browser ignores the same path twice
            visitor.slide("minsize", "ArrowRight", "ArrowRight").slide("eta", "ArrowLeft").upload(again)
            memory.append(megabytes(pid, "VmRSS"))
    if list(labelled) != [*names, "cluster", "cluster_name"] or visitor.faults:
        raise RuntimeError(f"{path.name} got {list(labelled)}; faults: {visitor.faults}")
    return {
        "file": f"{n_rows:,} rows, {path.stat().st_size / 2**20:.0f} MB",
        "upload to result, s": shown - start,
        "download, s": done - shown,
        "ARI": adjusted_rand_score(groups, labelled["cluster"]),
        "server MB after each round": " ".join(map(str, memory)),
    }


def main() -> None:
    plans = {"One visitor": [(1_000_000, 8, 0)], "Five visitors at once": [(100_000, k, 4) for k in range(3, 8)]}
    for title, plan in plans.items():
        with tempfile.TemporaryDirectory() as name, serving(Path(name)) as server, ThreadPoolExecutor(5) as pool:
            visits = [
                pool.submit(visit, server.url, server.pid, Path(name) / f"table{case[1]}.csv", *case) for case in plan
            ]
            show(title, pd.DataFrame([each.result() for each in visits]))
            print(f"\nThe server's peak memory was {megabytes(server.pid, 'VmHWM'):,} MB.")


if __name__ == "__main__":
    main()
