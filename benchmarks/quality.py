"""How well the default method clusters: python -m benchmarks.quality DATA_FOLDER"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from benchmarks import real_tables, shapes
from benchmarks.report import in_parallel, show
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats, Ints
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.agreement import misclassification_error
from cubt_core.study.models import ROWS, PaperRow

PARTS = ("business", "labelled", "samples", "battery", "models", "shapes")


def prepared(points: Floats, standardise: bool) -> Floats:
    points = points[:, np.ptp(points, axis=0) > 0]
    return (points - points.mean(axis=0)) / points.std(axis=0) if standardise else points


def battery(folder: Path) -> Iterator[tuple[str, Floats, Ints]]:
    """By the suite's protocol. Its noise label 0 becomes -1, which scores leave out."""
    for path in sorted(folder.glob("*/*.data.gz")):
        name = f"{path.parent.name}/{path.name.removesuffix('.data.gz')}"
        groups = np.loadtxt(folder / f"{name}.labels0.gz").astype(int) - 1
        yield name, prepared(np.loadtxt(path), path.parent.name == "uci"), groups


def scored(name: str, points: Floats, groups: Ints, scale: str | None = "none") -> dict[str, Any]:
    k, real = int(groups.max()) + 1, groups >= 0
    pipeline = Pipeline(Dataset.from_frame(pd.DataFrame(points).add_prefix("x")))
    given, unasked = pipeline.fit(Settings(k, scale=scale)), pipeline.fit(Settings(scale=scale))
    kmeans = KMeans(k, n_init=10, random_state=0).fit_predict(points)
    found = {"ARI, k given": given.labels, "ARI, k not given": unasked.labels, "k-means": kmeans}
    scores = {title: adjusted_rand_score(groups[real], labels[real]) for title, labels in found.items()}
    rules = len(given.tree.leaves) / k
    return {"set": name, "k": k, "k found": unasked.tree.n_clusters, **scores, "rules per cluster": rules}


def summarise(title: str, table: pd.DataFrame) -> None:
    show(title, table)
    means = table.filter(["ARI, k given", "ARI, k not given", "k-means"]).mean()
    print("\nMeans:", "; ".join(f"{name} {value:.3f}" for name, value in means.items()))
    print(f"Median rules per cluster {table['rules per cluster'].median():.2f};", end=" ")
    print(f"right k on {(table['k'] == table['k found']).sum()} of {len(table)}")


def model_row(row: PaperRow, runs: int) -> dict[str, Any]:
    right, errors = 0, []
    for seed in range(runs):
        frame, groups = row.draw(seed)
        pipeline, k = Pipeline(Dataset.from_frame(frame)), int(groups.max()) + 1
        right += pipeline.fit(Settings()).tree.n_clusters == k
        errors.append(misclassification_error(groups, pipeline.fit(Settings(k)).labels))
    return {"row": row.title, f"right k of {runs}": right, "error": np.mean(errors), "paper's best": row.error[0]}


def claimed(name: str, points: Floats | pd.DataFrame) -> dict[str, Any]:
    verdict = Pipeline(Dataset.from_frame(pd.DataFrame(points))).fit(Settings()).verdict
    return {"set": name, "real": verdict is not None and verdict.n_groups > 1}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds battery/, labelled/ and segments/; or is the battery's folder")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=200, help="the first seed of the generated tables")
    options = parser.parse_args()
    data = options.data.parent if options.data.name == "battery" else options.data
    if not (sets := list(battery(data / "battery"))):
        parser.error(f"no */*.data.gz under {data / 'battery'}")
    if "business" in options.only:
        files = [(path,) for path in real_tables.business_files(data)]
        table = in_parallel(real_tables.business, files)
        show("Business tables", table.merge(in_parallel(real_tables.any_k_and_order, files)))
        print(
            f"\nUsable: {table['usable'].sum()} of {len(table)}; mean explained {table['explained'].mean():.3f};",
            end=" ",
        )
        print(f"mean stability {table['stability'].mean():.3f}")
    if "labelled" in options.only:
        table = in_parallel(real_tables.labelled, [(path,) for path in real_tables.labelled_files(data)])
        summarise("Labelled tables", table)
        print(f"Mean rules per cluster {table['rules per cluster'].mean():.2f}; crumbs {table['crumbs'].sum()}")
    if "samples" in options.only:
        show("Samples", real_tables.samples())
    if "battery" in options.only:
        summarise("Battery", in_parallel(scored, sets))
        summarise("Battery, default scaling", in_parallel(scored, [(*case, None) for case in sets]))
    if "models" in options.only:
        show("The paper's models", in_parallel(model_row, [(row, options.runs) for row in ROWS]))
    if "shapes" in options.only:
        seeds = range(options.seed, options.seed + 5)
        fresh = in_parallel(scored, [case for seed in seeds for case in shapes.grouped_shapes(seed)])
        summarise("Generated shapes, means of 5 draws", fresh.groupby("set", sort=False, as_index=False).mean())
        for title, draw in (("Structureless tables", shapes.structureless), ("Tables with piles", shapes.piles)):
            noise = in_parallel(claimed, [case for seed in seeds for case in draw(seed)])
            print(f"{title} in which groups are claimed: {noise['real'].sum()} of {len(noise)}", end=" ")
            print(*noise["set"][noise["real"]], sep="; ")


if __name__ == "__main__":
    main()
