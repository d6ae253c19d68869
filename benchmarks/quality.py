"""How well the default method clusters: python -m benchmarks.quality BATTERY_FOLDER [--tables FOLDER]"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from benchmarks import shapes
from benchmarks.report import in_parallel, show
from cubt_core import CUBT, read_table
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats, Ints
from cubt_core.explain.agreement import misclassification_error
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings
from cubt_core.study.published import ROWS, Row

PARTS = ("battery", "real", "models", "shapes", "tables")


def prepared(points: Floats, standardise: bool) -> Floats:
    points = points[:, np.ptp(points, axis=0) > 0]
    return (points - points.mean(axis=0)) / points.std(axis=0) if standardise else points


def battery(folder: Path) -> Iterator[tuple[str, Floats, Ints]]:
    """By the suite's protocol. Its noise label 0 becomes -1, which scores leave out."""
    for path in sorted(folder.glob("*/*.data.gz")):
        name = f"{path.parent.name}/{path.name.removesuffix('.data.gz')}"
        groups = np.loadtxt(folder / f"{name}.labels0.gz").astype(int) - 1
        yield name, prepared(np.loadtxt(path), path.parent.name == "uci"), groups


def scored(name: str, points: Floats, groups: Ints) -> dict[str, Any]:
    k, real = int(groups.max()) + 1, groups >= 0
    given, unasked = CUBT(k, scale="none").fit(points), CUBT(scale="none").fit(points)
    kmeans = KMeans(k, n_init=10, random_state=0).fit(points)
    fits = {"ARI, k given": given, "ARI, k not given": unasked, "k-means": kmeans}
    scores = {title: adjusted_rand_score(groups[real], fit.labels_[real]) for title, fit in fits.items()}
    return {"set": name, "k": k, "k found": unasked.n_clusters_, **scores, "rules per cluster": given.n_leaves_ / k}


def summarise(title: str, table: pd.DataFrame) -> None:
    show(title, table)
    means = table[["ARI, k given", "ARI, k not given", "k-means"]].mean()
    print("\nMeans:", "; ".join(f"{name} {value:.3f}" for name, value in means.items()))
    print(f"Median rules per cluster {table['rules per cluster'].median():.2f};", end=" ")
    print(f"right k on {(table['k'] == table['k found']).sum()} of {len(table)}")


def model_row(row: Row, runs: int) -> dict[str, Any]:
    right, errors = 0, []
    for seed in range(runs):
        frame, groups = row.draw(seed)
        pipeline, k = Pipeline(Dataset.from_frame(frame)), int(groups.max()) + 1
        right += pipeline.fit(Settings()).tree.n_clusters == k
        errors.append(misclassification_error(groups, pipeline.fit(Settings(k)).labels))
    return {"row": row.title, f"right k of {runs}": right, "error": np.mean(errors), "paper's best": row.error[0]}


def claimed(name: str, points: Floats) -> dict[str, Any]:
    steps = Pipeline(Dataset.from_frame(pd.DataFrame(points))).fit(Settings()).adaptive
    return {
        "set": name,
        "real": steps is not None and any(score.overall >= 1 for score in steps.survey.scores.values()),
    }


def real_tables(folder: Path) -> pd.DataFrame:
    mall = read_table(folder / "Mall_Customers.csv").frame.iloc[:, 3:]
    penguins = read_table(folder / "penguins_raw.csv").frame
    known = {
        "Mall, against k-means with k=5": (mall, None, KMeans(5, n_init=10, random_state=0).fit_predict(mall)),
        "Penguins, k=3, against species": (penguins.iloc[:, 9:13], 3, penguins["Species"]),
    }
    others = ("Wholesale customers data.csv", "winequality-red.csv", "CC GENERAL.csv")
    cases = known | {name: (read_table(folder / name).features, None, None) for name in others}
    lines = []
    for name, (frame, k, groups) in cases.items():
        model = CUBT(k).fit(frame)
        ari = "" if groups is None else adjusted_rand_score(groups, model.labels_)
        lines.append((name, model.n_clusters_, np.bincount(model.labels_).max() / len(frame), model.n_leaves_, ari))
    return pd.DataFrame(lines, columns=["table", "clusters", "largest share", "rules", "ARI"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("battery", type=Path)
    parser.add_argument("--tables", type=Path, help="the folder of real tables")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=100, help="the first seed of the generated shapes")
    options = parser.parse_args()
    if not (sets := list(battery(options.battery))):
        parser.error(f"no */*.data.gz under {options.battery}")
    if "battery" in options.only:
        summarise("Battery", in_parallel(scored, sets))
    for standardise in (False, True) if "real" in options.only else ():
        bundled = {"iris": datasets.load_iris(), "digits": datasets.load_digits()}
        real = [(name, prepared(data.data, standardise), data.target) for name, data in bundled.items()]
        real += [case for case in sets if case[0].startswith("uci/")]
        summarise(
            f"Many columns; iris and digits {'standardised' if standardise else 'raw'}", in_parallel(scored, real)
        )
    if "models" in options.only:
        show("The paper's models", in_parallel(model_row, [(row, options.runs) for row in ROWS]))
    if "shapes" in options.only:
        seeds = range(options.seed, options.seed + 5)
        fresh = in_parallel(scored, [case for seed in seeds for case in shapes.grouped_shapes(seed)])
        summarise("Generated shapes, means of 5 draws", fresh.groupby("set", sort=False, as_index=False).mean())
        noise = in_parallel(claimed, [case for seed in seeds for case in shapes.structureless(seed)])
        print(
            f"Structureless tables in which any structure is claimed: {noise['real'].sum()} of {len(noise)}",
            *noise["set"][noise["real"]],
        )
    if "tables" in options.only and options.tables:
        show("Real tables", real_tables(options.tables))


if __name__ == "__main__":
    main()
