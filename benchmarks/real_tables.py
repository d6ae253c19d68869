"""The default result on real tables: against known classes, and as a manager would judge it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from cubt_core import CUBT, read_table
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats, Ints
from cubt_core.model.rules import conditions
from cubt_core.model.settings import Settings
from cubt_core.model.tree import ROOT, Tree
from cubt_core.pipeline import Pipeline

ASSETS = Path(__file__).parents[1] / "assets"


def labelled_files(data: Path) -> list[Path]:
    return sorted(data.glob("labelled/*.csv.gz"))


def business_files(data: Path) -> list[Path]:
    return [data / entry["file"] for entry in json.loads((data / "segments/index.json").read_text())]


def crumbs(tree: Tree) -> int:
    """Rules under 1% of the rows, or under 3 rows, beside a larger rule of their cluster."""
    largest_first = sorted(tree.leaves, key=tree.sizes.__getitem__, reverse=True)
    main = {tree.clusters[leaf]: leaf for leaf in reversed(largest_first)}.values()
    return sum(tree.sizes[leaf] < max(3, tree.sizes[ROOT] / 100) for leaf in tree.leaves if leaf not in main)


def labelled(path: Path) -> dict[str, Any]:
    frame = pd.read_csv(path, keep_default_na=False, na_values=[""])
    classes, pipeline = frame["class"], Pipeline(Dataset.from_frame(frame.drop(columns="class")))
    given, unasked = pipeline.fit(Settings(k := classes.nunique())), pipeline.fit(Settings())
    return {
        "table": path.name.removesuffix(".csv.gz"),
        "k": k,
        "k found": unasked.tree.n_clusters,
        "ARI, k given": adjusted_rand_score(classes, given.labels),
        "ARI, k not given": adjusted_rand_score(classes, unasked.labels),
        "rules per cluster": len(given.tree.leaves) / k,
        "crumbs": crumbs(given.tree) + crumbs(unasked.tree),
    }


def _unscaled_view(cells: pd.Series) -> Floats:
    """Ranks or one-hot levels of about unit variance, centred, so that the score favours no scaling of ours."""
    codes = pd.Series(pd.factorize(cells, sort=True)[0]).where(cells.notna().to_numpy())
    is_ranked = cells.cat.ordered if cells.dtype == "category" else cells.dtype.kind in "iuf"
    if is_ranked and codes.nunique() > 2:
        ranks = codes.rank().to_frame()
        centred = (ranks - ranks.mean()).fillna(0)
        return np.asarray(centred / centred.std(ddof=0))
    levels = pd.get_dummies(codes, dtype=float).where(codes.notna(), axis=0)
    return np.asarray((levels - levels.mean()).fillna(0) / max(0.5, 1 - (levels.mean() ** 2).sum()) ** 0.5)


def explained(frame: pd.DataFrame, labels: Ints) -> float:
    """The variance between the clusters, as a share of what k-means reaches with as many."""
    rows = np.random.default_rng(0).permutation(len(frame))[:5_000]
    view = pd.DataFrame(np.hstack([_unscaled_view(cells) for _, cells in frame.iloc[rows].items()]))
    kmeans = KMeans(max(2, labels.max() + 1), n_init=10, random_state=0).fit_predict(view)
    ours, theirs = ((view.groupby(groups).transform("mean") ** 2).sum(axis=None) for groups in (labels[rows], kmeans))
    return float(ours / theirs)


def business(path: Path) -> dict[str, Any]:
    frame = read_table(path).features
    fit = Pipeline(Dataset.from_frame(frame)).fit(Settings())
    tree, k, shares = fit.tree, fit.tree.n_clusters, np.bincount(fit.labels) / len(frame)
    tenths = (np.random.default_rng(seed).permutation(len(frame))[len(frame) * 9 // 10 :] for seed in range(3))
    refits = [CUBT().fit(frame.drop(frame.index[tenth])).predict(frame) for tenth in tenths]
    longest = max(len(conditions(fit.data.columns, tree, leaf)) for leaf in tree.leaves)
    share, steadiness = (
        explained(frame, fit.labels),
        np.mean([adjusted_rand_score(fit.labels, each) for each in refits]),
    )
    limits = (
        k <= 8 and 0.02 <= shares.min() <= shares.max() <= 0.7,
        len(tree.leaves) <= 1.5 * k and longest <= 5 and not crumbs(tree),
        share >= 0.7 and steadiness >= 0.6,
    )
    found = fit.verdict and fit.verdict.structure
    figures = {"largest": shares.max(), "explained": share, "stability": steadiness, "usable": all(limits)}
    return {"table": path.stem, "found": found, "k": k, "rules": len(tree.leaves), **figures}


def any_k_and_order(path: Path) -> dict[str, Any]:
    frame = read_table(path).features
    pipeline = Pipeline(Dataset.from_frame(frame))
    most = max(len(pipeline.fit(Settings(k)).tree.leaves) / k for k in range(2, 9))
    one, other = CUBT().fit(frame), CUBT().fit(frame.iloc[:, ::-1])
    same = (one.labels_ == other.labels_).all() and one.rules().equals(other.rules())
    return {"table": path.stem, "most rules per cluster, k 2 to 8": most, "same with columns reversed": same}


def samples() -> pd.DataFrame:
    lines = []
    for name in ("penguins", "iris"):
        frame = read_table(ASSETS / f"{name}.csv").features
        species = frame.pop("species")
        for k in (3, None):
            model = CUBT(k).fit(frame)
            lines.append(
                (name, k or "auto", model.n_clusters_, model.n_leaves_, adjusted_rand_score(species, model.labels_))
            )
    return pd.DataFrame(lines, columns=["sample", "k", "clusters", "rules", "ARI"])
