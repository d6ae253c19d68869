"""Rows by cluster, over the cells that the rules carve out."""

from collections.abc import Collection, Container, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Condition
from cubt_core.common import Ints
from cubt_core.model.rules import conditions
from cubt_core.model.tree import ROOT, Tree
from cubt_core.plots.axis import Axis
from cubt_core.plots.style import GREY, MARK, colour, figure, literal, symbol, tint

MAX_POINTS = 4_000
_PER_CLUSTER, _MAX_RINGS = 60, 150
_SILENT = {"hoverinfo": "skip", "showlegend": False}


def rows_to_draw(labels: Ints, limit: int = MAX_POINTS) -> Ints:
    """A seeded sample in proportion, except that a small cluster keeps enough rows to be seen."""
    if len(labels) <= limit:
        return np.arange(len(labels))
    sizes = np.bincount(labels)
    floor = np.minimum(sizes, min(_PER_CLUSTER, limit // (2 * len(sizes))))
    quotas = floor + (sizes - floor) * (limit - floor.sum()) // (sizes - floor).sum()
    rng = np.random.default_rng(0)
    picks = [rng.choice(np.flatnonzero(labels == at), quota, replace=False) for at, quota in enumerate(quotas)]
    return np.sort(np.concatenate(picks))


class Projection:
    """Some rows of a table, seen along one or two of its columns."""

    def __init__(self, data: Dataset, rows: Ints, x: int, y: int | None, names: pd.Series | None = None) -> None:
        self.data, self.rows, self.names = data, rows, names
        self.indices = (x, y)
        self.axes = Axis.of(data, x, rows, 0), Axis.of(data, y, rows, 1)

    def true_cells(self, tree: Tree) -> list[int]:
        """The leaves whose rules test no other column. Only these are rectangles in this view."""
        hidden = [node for node, fork in tree.branches.items() if fork.split.column not in self.indices]
        return [leaf for leaf in tree.collapsed(hidden).leaves if leaf not in tree.branches]

    def cells(self, tree: Tree, shades: Mapping[int, int], marked: Collection[int] = ()) -> list[dict]:
        """Outlines, as one filled trace per shade; a trace draws far faster than shapes do."""
        outlines: dict[tuple[bool, int], list[tuple[float, float]]] = {}
        for leaf in self.true_cells(tree):
            found: dict[int | None, Condition] = dict(conditions(self.data.columns, tree, leaf).items())
            across, up = (axis.spans(found.get(at)) for axis, at in zip(self.axes, self.indices, strict=True))
            corners = outlines.setdefault((leaf in marked, shades[leaf]), [])
            for left, right in across:
                for low, high in up:
                    corners += [
                        (left, low),
                        (right, low),
                        (right, high),
                        (left, high),
                        (left, low),
                        (np.nan,) * 2,
                    ]
        return [
            {
                "type": "scatter",
                "mode": "lines",
                "x": np.array(corners)[:, 0],
                "y": np.array(corners)[:, 1],
                "fill": "toself",
                "fillcolor": tint(colour(shade), 0.16),
                "line": {"color": MARK if is_marked else tint(GREY, 0.7), "width": 3 if is_marked else 1},
                **_SILENT,
            }
            for (is_marked, shade), corners in sorted(outlines.items())
        ]

    def borders(self, tree: Tree, dash: str, but: Container[int] = ()) -> dict:
        """Faint lines along the cuts that no column out of view precedes, `but` for those nodes'."""
        across, up = self.axes
        ends: list[tuple[float, float]] = []
        stack = [(ROOT, [[across.low, across.high], [up.low, up.high]])]
        while stack:
            node, box = stack.pop()
            if (fork := tree.branches.get(node)) and fork.split.column in self.indices and fork.split.levels is None:
                side = self.indices.index(fork.split.column)
                at = self.axes[side].border(fork.split.cut)
                if node not in but:
                    ends += [*((at, end) if side == 0 else (end, at) for end in box[1 - side]), (np.nan, np.nan)]
                for child, span in ((fork.left, [box[side][0], at]), (fork.right, [at, box[side][1]])):
                    stack.append((child, [span, box[1]] if side == 0 else [box[0], span]))
        x, y = np.array(ends).reshape(-1, 2).T
        line = {"color": tint(GREY, 0.6 if len(tree.leaves) < 100 else 0.18), "width": 1, "dash": dash}
        return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line} | _SILENT

    def points(self, groups: Ints, titles: Mapping[int, str] | None = None, places: Ints | None = None) -> list[dict]:
        """`groups` has one entry per drawn row. A hollow marker is a missing cell, at its stand-in value.

        `places` are the rows' positions in the user's table, if `data` is not that table.
        """
        hollow = np.zeros(len(self.rows), dtype=bool)
        hover = np.array([f"Row {row + 1:,}" for row in (self.rows if places is None else places)], dtype=object)
        if self.names is not None:
            named = self.names.iloc[self.rows]
            hover = np.where(named.isna(), hover, [literal(name, 60) for name in named.astype(str)])
        for axis, index in zip(self.axes, self.indices, strict=True):
            if index is not None and axis.column is not None:
                gaps = self.data.missing[index][self.rows] if index in self.data.missing else np.zeros_like(hollow)
                distinct, which = np.unique(axis.cells, return_inverse=True)
                texts = list(map(axis.column.show, distinct.tolist()))
                if axis.column.is_category:
                    texts = [literal(text, 60) for text in texts]
                shown = np.array(texts)[which]
                hover += f"<br>{literal(axis.column.name, 40)}: " + np.where(gaps, "missing", shown).astype(object)
                hollow |= gaps
        return [
            {
                "type": "scattergl" if len(self.rows) > 1_500 else "scatter",
                "mode": "markers",
                "x": self.axes[0].places[own],
                "y": self.axes[1].places[own],
                "text": hover[own],
                "hovertemplate": "%{text}" + ("" if titles else "<extra></extra>"),
                "name": literal(titles[group], 60) if titles else "",
                "legendgroup": str(group),
                "showlegend": 0 < len(titles or ()) <= 12 and bool(not is_hollow or hollow[groups == group].all()),
                "marker": {
                    "color": colour(group),
                    "symbol": (symbol(group) if titles else "circle") + "-open" * is_hollow,
                    "size": 9 if len(self.rows) < 100 else 6 if len(self.rows) < 600 else 4,
                    "opacity": 1 if len(self.rows) < 600 else 0.7,
                },
            }
            for group in np.unique(groups).tolist()
            for is_hollow in (False, True)
            if (own := (groups == group) & (hollow == is_hollow)).any()
        ]

    def rings(self, tree: Tree, marked: Collection[int]) -> dict:
        """Rings round the rows of marked leaves that have no cell in this view to outline."""
        hidden = sorted(set(marked) & set(tree.leaves) - set(self.true_cells(tree)))
        own = np.isin(tree.apply(self.data.values[self.rows]), hidden)
        x, y = (axis.places[own][:: own.sum() // _MAX_RINGS + 1] for axis in self.axes)  # more would hide the plot
        marker = {"color": MARK, "symbol": "circle-open", "size": 15 if len(self.rows) < 100 else 9}
        kind = "scattergl" if len(self.rows) > 1_500 else "scatter"
        return {"type": kind, "mode": "markers", "x": x, "y": y, "marker": marker} | _SILENT

    def links(self, starts: Ints, ends: Ints) -> dict:
        """Lines between pairs of the table's rows."""
        pairs = np.column_stack([starts, ends])
        x, y = (
            np.column_stack([axis.at(self.data, index, pairs, self.rows), np.full(len(pairs), np.nan)])
            for axis, index in zip(self.axes, self.indices, strict=True)
        )
        line = {"color": MARK, "width": 1.5}
        return {"type": "scatter", "mode": "lines", "x": x.ravel(), "y": y.ravel(), "line": line} | _SILENT

    def figure(self, traces: list[dict], height: int = 420) -> go.Figure:
        return figure(traces, height, xaxis=self.axes[0].layout(), yaxis=self.axes[1].layout())

    def caveats(self, tree: Tree) -> str:
        lines = []
        if len(self.rows) < len(self.data):
            lines.append(
                f"A sample of {len(self.rows):,} of {len(self.data):,} rows, with small clusters kept in sight."
            )
        if self.indices[1] is None:
            lines.append("One column: rows are spread upwards only to keep them apart.")
        if len(self.data.columns) > 2:
            lines.append(
                f"A view of 2 of {len(self.data.columns):,} columns. Only cells whose rule uses no other column "
                f"are shaded: {len(self.true_cells(tree))} of {len(tree.leaves)}."
            )
        if any(index in self.data.missing for index in self.indices):
            lines.append("Hollow markers are missing cells, drawn where the rules count them.")
        return " ".join(lines)
