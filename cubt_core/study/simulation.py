"""The paper's simulation study, run again."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.explain.agreement import misclassification_error
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.study import rivals
from cubt_core.study.published import ETA_QUANTILES, PaperRow

DEFAULTS = (Settings(method="paper", minsize=10, mindev=0.001),)
# The paper's 36 settings, but for mindev: its 0.7 and 0.9 never split the root.
GRID = tuple(
    Settings(method="paper", minsize=minsize, mindev=mindev, epsilon=mindist, delta=delta)
    for minsize, mindev, delta, mindist in product((5, 10, 15), (0.001, 0.005), (0.2, 0.4, 0.6), (0.3, 0.5))
)
Record = tuple[str, str, int, float]  # measure, method, position in the grid, value


def one_run(row: PaperRow, seed: int, grid: Sequence[Settings]) -> list[Record]:
    frame, groups = row.draw(seed)
    points, k, pipeline = frame.to_numpy(), int(groups.max()) + 1, Pipeline(Dataset.from_frame(frame))
    records: list[Record] = []

    def note(measure: str, method: str, labels: np.ndarray, position: int = 0) -> None:
        is_right = len(np.unique(labels[labels >= 0])) == k
        records.append(
            (
                measure,
                method,
                position,
                misclassification_error(groups, labels) if measure == "error" else 100.0 * is_right,
            )
        )

    for position, settings in enumerate(grid):
        note("error", "CUBT", pipeline.fit(replace(settings, n_clusters=k)).labels, position)
        note(
            "right k",
            "Quantile",
            pipeline.fit(replace(settings, eta_quantile=ETA_QUANTILES[row.model])).labels,
            position,
        )
        note("right k", "Largest jump", pipeline.fit(settings).labels, position)
    note("error", "Adaptive", pipeline.fit(Settings(k)).labels)
    note("right k", "Adaptive", pipeline.fit(Settings()).labels)
    note("error", "k-means", rivals.kmeans(points, k, 1, seed))
    note("error", "k-means (10)", rivals.kmeans(points, k, 10, seed))
    note("error", "Mixture", rivals.mixture(points, k, seed))
    note("right k", "DBSCAN", rivals.dbscan(points))
    note("right k", "Mixture", rivals.mixture(points, None, seed))
    return records


def _figure(value: float) -> str:
    return np.format_float_positional(value, 3 if value >= 1 else 2, fractional=False, trim="-")


def _beside(ours: Sequence[float], papers: Sequence[float]) -> str:
    """Best to worst, then the paper's figures in brackets."""
    spans = [" to ".join(dict.fromkeys(map(_figure, figures))) for figures in (ours, papers)]
    return f"{spans[0]} ({spans[1]})" if papers else spans[0]


def tables(results: dict[PaperRow, list[Record]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables 1 and 2: mean errors with k known, and runs in a hundred that find k."""
    errors, counts = [], []
    for row, records in results.items():
        means = pd.DataFrame(records, columns=["measure", "method", "setting", "value"])
        spans = (
            means.groupby(["measure", "method", "setting"])["value"].mean().groupby(level=[0, 1]).agg(["min", "max"])
        )
        paper_errors: dict[str, tuple[float, ...]] = {"CUBT": row.error, "Adaptive": ()}
        paper_errors |= {
            name: (value,) for name, value in zip(("k-means", "k-means (10)", "Mixture"), row.rival_errors, strict=True)
        }
        paper_counts: dict[str, tuple[float, ...]] = {"Quantile": row.right_k, "Largest jump": (), "Adaptive": ()}
        paper_counts |= {name: (value,) for name, value in zip(("DBSCAN", "Mixture"), row.rival_right_k, strict=True)}
        errors.append(
            {"Model": row.title}
            | {name: _beside(list(spans.loc["error", name]), paper) for name, paper in paper_errors.items()}
        )
        counts.append(
            {"Model": row.title}
            | {name: _beside(list(spans.loc["right k", name])[::-1], paper) for name, paper in paper_counts.items()}
        )
    return pd.DataFrame(errors), pd.DataFrame(counts)
