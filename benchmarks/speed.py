"""Our times beside the peers', in one run: python -m benchmarks.speed [--tables DATA]"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.tree import DecisionTreeClassifier

from benchmarks.real_tables import business_files
from benchmarks.report import show
from cubt_core import CUBT, read_table
from cubt_core.common import Floats, Ints

K = 8


def blobs(n_rows: int, n_columns: int, spread: float = 1.0) -> tuple[Floats, Ints]:
    points, groups = make_blobs(n_rows, n_columns, centers=K, cluster_std=spread, random_state=0)
    return points, groups


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def kmeans(points: Floats) -> Ints:
    return np.asarray(KMeans(K, n_init=10, random_state=0).fit_predict(points))


def kmeans_and_cart(points: Floats) -> None:
    DecisionTreeClassifier(max_leaf_nodes=4 * K, random_state=0).fit(points, kmeans(points))


def peak_memory(model: CUBT, points: Floats) -> float:
    """As a multiple of the input array."""
    tracemalloc.start()
    model.fit(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / points.nbytes


def fits(spread: float) -> pd.DataFrame:
    cases = [
        (1_000_000, 10, kmeans, [CUBT(K), CUBT(), CUBT(K, method="paper")]),
        (100_000, 10, kmeans_and_cart, [CUBT(K), CUBT(), CUBT(K, method="paper")]),
        (100_000, 50, kmeans_and_cart, [CUBT(K), CUBT()]),
        (10_000, 10, kmeans_and_cart, [CUBT(K), CUBT(K, method="paper")]),
        (200, 2_000, kmeans_and_cart, [CUBT(), CUBT(K, method="paper")]),
    ]
    lines = []
    for n_rows, n_columns, peer, models in cases:
        points, groups = blobs(n_rows, n_columns, spread)
        theirs = seconds(partial(peer, points))
        for model in models:
            ours = seconds(partial(model.fit, points))
            lines.append(
                {
                    "table": f"{n_rows:,} × {n_columns:,}",
                    "fit": model.method + (", k given" if model.n_clusters else ""),
                    "seconds": ours,
                    "peer": "k-means" if peer is kmeans else "k-means + CART",
                    "peer's seconds": theirs,
                    "ratio": ours / theirs,
                    "ARI": adjusted_rand_score(groups, model.labels_),
                    "peak memory / input": peak_memory(model, points),
                }
            )
    return pd.DataFrame(lines)


def survey() -> pd.DataFrame:
    """10,000 people's answers to 200 questions, from four attitudes and much noise."""
    rng = np.random.default_rng(0)
    leanings = rng.normal(size=(10_000, 4)) @ rng.normal(size=(4, 200)) * 0.4 + rng.normal(size=(10_000, 200))
    answers = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
    return pd.DataFrame(answers[np.digitize(leanings, [-1.5, -0.5, 0.5, 1.5])]).add_prefix("q")


def survey_with_groups() -> pd.DataFrame:
    """The same size, but each of four groups favours its own answer on half of the questions."""
    rng = np.random.default_rng(0)
    groups, answers = rng.integers(4, size=10_000), rng.integers(5, size=(10_000, 200))
    favourites, has_favourite = rng.integers(5, size=(4, 200)), rng.random((4, 200)) < 0.5
    gives_favourite = has_favourite[groups] & (rng.random(answers.shape) < 0.6)
    levels = np.array(["red", "green", "blue", "black", "white"])
    return pd.DataFrame(levels[np.where(gives_favourite, favourites[groups], answers)]).add_prefix("q")


def kmeans_for_every_k(frame: pd.DataFrame) -> None:
    hot = pd.get_dummies(frame).astype(float)
    points = ((hot - hot.mean()) / hot.std()).fillna(0).to_numpy()
    for k in range(2, 9):
        labels = KMeans(k, n_init=10, random_state=0).fit_predict(points)
        silhouette_score(points, labels, sample_size=2_000, random_state=0)


def real_fits(folder: Path | None) -> pd.DataFrame:
    files = business_files(folder) if folder else []
    tables = {path.stem: read_table(path).features for path in files} | {
        "survey": survey(),
        "survey with groups": survey_with_groups(),
    }
    lines = []
    for name, frame in tables.items():
        if len(frame) >= 2_000:
            repeats = 1 if name.startswith("survey") else 3
            ours, theirs = (seconds(partial(work, frame), repeats) for work in (CUBT().fit, kmeans_for_every_k))
            size = f"{len(frame):,} × {frame.shape[1]}"
            lines.append(
                {"table": name, "size": size, "seconds": ours, "peer's seconds": theirs, "ratio": ours / theirs}
            )
    return pd.DataFrame(lines)


def predictions(spread: float) -> pd.DataFrame:
    points, _ = blobs(1_000_000, 10, spread)
    lines = []
    for k in (K, 50):
        model = CUBT(k).fit(points)
        tree = DecisionTreeClassifier(max_leaf_nodes=model.n_leaves_).fit(points[:50_000], model.labels_[:50_000])
        ours, theirs = (seconds(partial(each.predict, points), 7) for each in (model, tree))
        lines.append({"leaves": model.n_leaves_, "seconds": ours, "scikit-learn": theirs, "ratio": ours / theirs})
    return pd.DataFrame(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spread", type=float, default=1.0, help="of each blob; centres lie within ±10")
    parser.add_argument("--tables", type=Path, help="the folder of data that benchmarks.quality takes")
    options = parser.parse_args()
    spread, noise = options.spread, np.random.default_rng(0).normal(size=(100_000, 10))
    show("Fitting with no options", real_fits(options.tables))
    show(
        "The published method on noise",
        pd.DataFrame({"seconds": [seconds(partial(CUBT(method="paper").fit, noise), 1)]}),
    )
    show("Fitting 8 Gaussian blobs", fits(spread))
    show("Predicting 1,000,000 rows", predictions(spread))


if __name__ == "__main__":
    main()
