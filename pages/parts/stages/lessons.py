"""Lessons: a sample, settings that give every stage work to do, and an exhibit that makes the point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.matrix import build_matrix
from cubt_core.common import Ints
from cubt_core.explain.importance import leading_axes
from cubt_core.model.tree import ROOT
from cubt_core.pipeline import Pipeline
from cubt_core.plots.partition import Projection
from cubt_core.plots.workings import first_cuts_chart
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import grow
from cubt_core.study import models, rivals
from cubt_core.study.published import JOBS_GROUPS
from pages.parts.common import widgets
from pages.parts.state.document import Document
from pages.parts.state.workspace import Workspace


@dataclass(frozen=True)
class Lesson:
    title: str
    point: str
    sample: str
    changes: dict[str, Any]
    exhibit: Callable[[Document, Fit], None]


def _side_by_side(fit: Fit, results: dict[str, Ints]) -> None:
    view = Projection(fit.data, np.arange(len(fit.data)), *leading_axes(fit))
    for position, (side, (title, labels)) in enumerate(zip(st.columns(len(results)), results.items(), strict=True)):
        with side:
            st.markdown(f"**{title}**")
            widgets.chart(view.figure(view.points(rivals.recoloured(labels, fit.labels)), 420), f"exhibit_{position}")


def _without_joining(_document: Document, fit: Fit) -> None:
    _side_by_side(
        fit, {"After pruning alone": fit.pruning.tree.positions(fit.data.values), "After joining": fit.labels}
    )


def _against_kmeans(_document: Document, fit: Fit) -> None:
    _side_by_side(
        fit, {"CUBT": fit.labels, "k-means, 10 starts": rivals.kmeans(fit.matrix.points, fit.tree.n_clusters, 10)}
    )


def _without_delta(_document: Document, fit: Fit) -> None:
    closest = Pipeline(fit.data).fit(replace(fit.settings, delta=0.0)).labels
    _side_by_side(fit, {f"Your δ = {fit.settings.delta:g}": fit.labels, "δ = 0: the closest pair decides": closest})


def _against_the_paper(document: Document, fit: Fit) -> None:
    countries = document.table.frame["Country"]
    group_of = {country: group for group, members in JOBS_GROUPS.items() for country in members}
    papers = np.array([group_of.get(country, 4) for country in countries])
    matched = rivals.recoloured(fit.labels, papers)
    lines = [
        (
            f"Cluster {cluster}",
            str(matched[own][0]) if matched[own][0] <= 4 else "none",
            ", ".join(countries[own & (matched == papers)]),
            ", ".join(f"{name} (paper: {group_of.get(name, 4)})" for name in countries[own & (matched != papers)]),
        )
        for cluster in range(fit.tree.n_clusters)
        if (own := fit.labels == cluster).any()
    ]
    widgets.table(pd.DataFrame(lines, columns=["Our cluster", "Paper's group", "As in the paper", "Unlike the paper"]))
    st.caption(
        f"{(matched == papers).sum()} of {len(papers)} countries agree. The exact best splits of the public figures "
        "do not give the paper's table, and we do not bend the method to match it."
    )


def _first_cuts() -> tuple[list[int], list[float], str]:
    draws = [(size, seed) for size in (10, 100, 1_000, 10_000) for seed in range(12)]
    splits = []
    for size, seed in draws:
        data = Dataset.from_frame(models.cart_example(seed, size)[0])
        matrix = build_matrix(data, "none", np.arange(len(data)))
        splits.append(grow(matrix, minsize=len(data), mindev=0, max_leaves=2).tree.branches[ROOT].split)
    column = splits[-1].column
    kept = [(3 * size, split.cut) for (size, _), split in zip(draws, splits, strict=True) if split.column == column]
    return [size for size, _ in kept], [cut for _, cut in kept], f"x{column + 1}"


def _first_cuts_by_size(document: Document, _fit: Fit) -> None:
    widgets.chart(first_cuts_chart(*document.cached(_first_cuts)), "first_cuts")
    st.caption("Twelve fresh samples of each size. Any whose first cut is on the other column is left out.")


LESSONS = {
    "sliced": Lesson(
        "A sliced group",
        "The first cut slices the lower group. Its halves are not siblings, so only joining can mend it.",
        "sliced",
        {},
        _without_joining,
    ),
    "rings": Lesson(
        "Nested rings",
        "Boxes that touch are joined all the way round each ring. k-means can only cut both in half.",
        "m3",
        {"mindev": 0.008, "epsilon": 24.0},
        _against_kmeans,
    ),
    "delta": Lesson(
        "δ resists outliers",
        "Strays bring two groups close at one point. Averaging over a share δ of rows still sees the gap.",
        "strays",
        {},
        _without_delta,
    ),
    "jobs": Lesson(
        "European Jobs",
        "The paper's real example. Agriculture sorts the countries, but not quite as the paper prints.",
        "jobs",
        {"minsize": 3, "mindev": 0.02, "delta": 0.7, "epsilon": 10.0},
        _against_the_paper,
    ),
    "consistency": Lesson(
        "Cuts settle",
        "Cuts vary from sample to sample, but close in on fixed values as rows are added: the consistency theorem.",
        "cart",
        {"epsilon": 0.12},
        _first_cuts_by_size,
    ),
}


def start_lesson(workspace: Workspace, name: str | None) -> None:
    if name is not None:
        workspace.open(LESSONS[name].sample)
        workspace.document.change(**LESSONS[name].changes)
        workspace.document.start_here()
    workspace.lesson = name
