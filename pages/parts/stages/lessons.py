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
from cubt_core.model.tree import ROOT, Split
from cubt_core.pipeline import Pipeline
from cubt_core.plots.partition import Projection
from cubt_core.plots.workings import first_cuts_chart
from cubt_core.profiles.agreement import misclassification_error
from cubt_core.profiles.importance import leading_axes
from cubt_core.stages.fit import Fit
from cubt_core.stages.grow import grow
from cubt_core.study import models, rivals
from cubt_core.study.models import JOBS_GROUPS
from pages.parts.common import widgets
from pages.parts.state.document import Document
from pages.parts.state.workspace import Workspace

_MAX_ERROR = 0.05  # the share of the rows that may be misplaced, where a lesson says that groups are found
_LAST_JOBS_GROUP = 4  # In the paper, it holds every country that JOBS_GROUPS does not list.
_GROUP_SIZES = (10, 100, 1_000, 10_000)  # of the samples that show how the first cut settles
_SAMPLES_PER_SIZE = 12
_GROUPS_PER_SAMPLE = 3


@dataclass(frozen=True)
class Lesson:
    title: str
    point: str
    sample: str
    changes: dict[str, Any]  # to the sample's settings
    exhibit: Callable[[Document, Fit], None]
    holds: Callable[[Fit], bool]  # is the point true of this fit?


def _finds(fit: Fit, groups: Ints) -> bool:
    """Are the clusters these groups, but for a few rows? They are not, once a step has left rows out."""
    return len(groups) == len(fit.labels) and misclassification_error(groups, fit.labels) < _MAX_ERROR


def _mends_a_slice(fit: Fit) -> bool:
    """Are the three groups found, with the first cut going through one of them?"""
    if not _finds(fit, models.sliced()[1]):
        return False
    tree = fit.tree
    root = tree.branches[ROOT]
    left, right = ({tree.clusters[leaf] for leaf in tree.leaves_under(side)} for side in (root.left, root.right))
    return bool(left & right)


def _finds_the_rings(fit: Fit) -> bool:
    return _finds(fit, models.m3()[1])


def _sees_past_strays(fit: Fit) -> bool:
    return fit.delta > 0 and _finds(fit, models.strays()[1])


def _sorts_by_agriculture(fit: Fit) -> bool:
    return [column.name for column in fit.model.used_columns] == ["Agriculture"]


def _side_by_side(fit: Fit, labels_by_title: dict[str, Ints]) -> None:
    """Plots several clusterings of the same rows, with matching colours."""
    all_rows = np.arange(len(fit.data))
    projection = Projection(fit.data, all_rows, *leading_axes(fit))
    slots = st.columns(len(labels_by_title))
    for position, (title, labels) in enumerate(labels_by_title.items()):
        with slots[position]:
            st.markdown(f"**{title}**")
            points = projection.points(rivals.recoloured(labels, fit.row_shades))
            widgets.chart(projection.figure(points, 420), f"exhibit_{position}")


def _without_joining(_document: Document, fit: Fit) -> None:
    pruned_labels = fit.pruning.tree.positions(fit.data.values)
    _side_by_side(fit, {"After pruning alone": pruned_labels, "After joining": fit.labels})


def _against_kmeans(_document: Document, fit: Fit) -> None:
    kmeans_labels = rivals.kmeans(fit.matrix.points, fit.tree.n_clusters, 10)
    _side_by_side(fit, {"CUBT": fit.labels, "k-means, 10 starts": kmeans_labels})


def _without_delta(_document: Document, fit: Fit) -> None:
    refit = Pipeline(fit.data).fit(replace(fit.settings, delta=0.0))
    labels_by_title = {
        f"Your δ = {fit.settings.delta:g}": fit.labels,
        "δ = 0: the closest pair decides": refit.labels,
    }
    _side_by_side(fit, labels_by_title)


def _jobs_group(country: str) -> int:
    """Gives the group in which the paper puts a country."""
    for group, members in JOBS_GROUPS.items():
        if country in members:
            return group
    return _LAST_JOBS_GROUP


def _against_the_paper(document: Document, fit: Fit) -> None:
    countries = document.table.frame["Country"]
    paper_groups = np.array([_jobs_group(country) for country in countries])
    # Each cluster takes the number of the paper's group that it matches. One without a match gets a higher number.
    matched_groups = rivals.recoloured(fit.labels, paper_groups)
    agrees = matched_groups == paper_groups

    titles = fit.model.titles if document.fit().is_edited else document.fit().model.titles
    rows = []
    for cluster in range(fit.tree.n_clusters):
        in_cluster = fit.labels == cluster
        if not in_cluster.any():
            continue
        group = matched_groups[in_cluster][0]
        group_text = str(group) if group <= _LAST_JOBS_GROUP else "none"
        agreeing = countries[in_cluster & agrees]
        differing = [f"{country} (paper: {_jobs_group(country)})" for country in countries[in_cluster & ~agrees]]
        rows.append((titles[cluster], group_text, ", ".join(agreeing), ", ".join(differing)))

    widgets.table(pd.DataFrame(rows, columns=["Our cluster", "Paper's group", "As in the paper", "Unlike the paper"]))
    st.caption(
        f"{agrees.sum()} of {len(paper_groups)} countries agree. The exact best splits of the public figures "
        "do not give the paper's table, and we do not bend the method to match it."
    )


def _first_split(group_size: int, seed: int) -> Split:
    """Finds the root's split in a fresh sample of the paper's CART example."""
    frame = models.cart_example(seed, group_size)[0]
    data = Dataset.from_frame(frame)
    matrix = build_matrix(data, "none", np.arange(len(data)))
    growth = grow(matrix, minsize=len(data), mindev=0, max_leaves=2)
    return growth.tree.branches[ROOT].split


def _first_cuts() -> tuple[list[int], list[float], str]:
    """Gives each sample's number of rows, its first cut, and the name of the column that those cuts are on."""
    samples = []
    for group_size in _GROUP_SIZES:
        for seed in range(_SAMPLES_PER_SIZE):
            samples.append((_GROUPS_PER_SAMPLE * group_size, _first_split(group_size, seed)))

    # Cuts on different columns cannot share an axis. The last sample, which is one of the largest, picks the column.
    _, last_split = samples[-1]
    sizes = []
    cuts = []
    for n_rows, split in samples:
        if split.column == last_split.column:
            sizes.append(n_rows)
            cuts.append(split.cut)
    return sizes, cuts, f"x{last_split.column + 1}"


def _first_cuts_by_size(document: Document, _fit: Fit) -> None:
    sizes, cuts, column_name = document.cached(_first_cuts)
    widgets.chart(first_cuts_chart(sizes, cuts, column_name), "first_cuts")
    st.caption("Twelve fresh samples of each size. Any whose first cut is on the other column is left out.")


LESSONS = {
    "sliced": Lesson(
        title="A sliced group",
        point="The first cut slices the lower group. Its halves are not siblings, so only joining can mend it.",
        sample="sliced",
        changes={},
        exhibit=_without_joining,
        holds=_mends_a_slice,
    ),
    "rings": Lesson(
        title="Nested rings",
        point="Boxes that touch are joined all the way round each ring. k-means can only cut both in half.",
        sample="m3",
        changes={"mindev": 0.008, "epsilon": 24.0},
        exhibit=_against_kmeans,
        holds=_finds_the_rings,
    ),
    "delta": Lesson(
        title="δ resists outliers",
        point="Strays bring two groups close at one point. Averaging over a share δ of rows still sees the gap.",
        sample="strays",
        changes={},
        exhibit=_without_delta,
        holds=_sees_past_strays,
    ),
    "jobs": Lesson(
        title="European Jobs",
        point="The paper's real example. Agriculture sorts the countries, but not quite as the paper prints.",
        sample="jobs",
        changes={"minsize": 3, "mindev": 0.02, "delta": 0.7, "epsilon": 10.0},
        exhibit=_against_the_paper,
        holds=_sorts_by_agriculture,
    ),
    "consistency": Lesson(
        title="Cuts settle",
        point=(
            "Cuts vary from sample to sample, but close in on fixed values as rows are added: the consistency theorem."
        ),
        sample="cart",
        changes={"epsilon": 0.12},
        exhibit=_first_cuts_by_size,
        holds=lambda _fit: True,  # the theorem is about any settings
    ),
}


def start_lesson(workspace: Workspace, name: str | None) -> None:
    """Opens the lesson's sample with the lesson's settings. None leaves the lesson, and keeps what is open."""
    if name is not None:
        lesson = LESSONS[name]
        if name != workspace.lesson:
            workspace.open(lesson.sample)
        with workspace.document.as_one_step():
            workspace.restart_sample()
            workspace.document.change(**lesson.changes)
    workspace.lesson = name
