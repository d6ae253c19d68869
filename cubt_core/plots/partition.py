"""Rows by cluster, over the cells that the rules carve out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cubt_core.columns.column import Column
from cubt_core.columns.dataset import Dataset
from cubt_core.common import Floats, Ints
from cubt_core.explain.rules import Condition, conditions
from cubt_core.plots.style import GREY, MARK, colour, figure, literal, symbol, tint, titled
from cubt_core.stages.tree import Tree

MAX_POINTS = 4_000
_PER_CLUSTER = 60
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


@dataclass(frozen=True)
class _Axis:
    """With no column, rows are spread at random so that they do not hide each other."""

    column: Column | None
    cells: Floats
    places: Floats
    low: float
    high: float

    @classmethod
    def of(cls, data: Dataset, index: int | None, rows: Ints, seed: int) -> "_Axis":
        jitter = np.random.default_rng([seed, 0xC0B7]).uniform(-0.35, 0.35, len(rows))
        if index is None:
            return cls(None, jitter, jitter, -0.5, 0.5)
        column, cells = data.columns[index], data.values[rows, index]
        if column.is_category:
            return cls(column, cells, cells + jitter, -0.5, column.n_levels - 0.5)
        margin = (cells.max() / 20 - cells.min() / 20) or 1.0
        return cls(column, cells, cells, cells.min() - margin, cells.max() + margin)

    def at(self, data: Dataset, index: int | None, wanted: Ints, drawn: Ints) -> Floats:
        """Where these rows are drawn, or would be if they were in the sample."""
        found = np.minimum(np.searchsorted(drawn, wanted), len(drawn) - 1)
        return np.where(drawn[found] == wanted, self.places[found], 0 if index is None else data.values[wanted, index])

    def plotted(self, values: Floats | list[float]) -> Floats:
        is_date = self.column is not None and self.column.kind == "date"
        return np.asarray(values, dtype=float) * (1_000 if is_date else 1)

    def spans(self, condition: Condition | None) -> list[Floats]:
        if condition is None:
            return [self.plotted([self.low, self.high])]
        if condition.column.is_category:
            return [self.plotted([level - 0.5, level + 0.5]) for level in sorted(condition.levels)]
        return [self.plotted(np.clip([condition.low, condition.high], self.low, self.high))]

    def layout(self) -> dict:
        common = {"range": list(self.plotted([self.low, self.high])), "showgrid": False}
        if self.column is None:
            return {"visible": False, **common}
        axis = titled(literal(self.column.name, 60), type="date" if self.column.kind == "date" else "linear", **common)
        if self.column.is_category:
            levels = list(range(self.column.n_levels))
            axis |= {"tickvals": levels, "ticktext": [literal(self.column.show(at), 18) for at in levels]}
        return axis


class Projection:
    """Some rows of a table, seen along one or two of its columns."""

    def __init__(self, data: Dataset, rows: Ints, x: int, y: int | None, names: pd.Series | None = None) -> None:
        self.data, self.rows, self.names = data, rows, names
        self.indices = (x, y)
        self.axes = _Axis.of(data, x, rows, 0), _Axis.of(data, y, rows, 1)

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

    def points(self, groups: Ints, titles: Mapping[int, str] | None = None) -> list[dict]:
        """`groups` has one entry per drawn row. A hollow marker is a missing cell, at its stand-in value."""
        hollow = np.zeros(len(self.rows), dtype=bool)
        hover = np.array([f"Row {row + 1:,}" for row in self.rows], dtype=object)
        if self.names is not None:
            named = self.names.iloc[self.rows]
            hover = np.where(named.isna(), hover, [literal(name, 60) for name in named.astype(str)])
        for axis, index in zip(self.axes, self.indices, strict=True):
            if index is not None and axis.column is not None:
                gaps = self.data.missing[index][self.rows] if index in self.data.missing else np.zeros_like(hollow)
                shown = [literal(axis.column.show(cell), 60) for cell in axis.cells]
                hover += f"<br>{literal(axis.column.name, 40)}: " + np.where(gaps, "missing", shown).astype(object)
                hollow |= gaps
        return [
            {
                "type": "scattergl" if len(self.rows) > 1_500 else "scatter",
                "mode": "markers",
                "x": self.axes[0].plotted(self.axes[0].places[own]),
                "y": self.axes[1].plotted(self.axes[1].places[own]),
                "text": list(hover[own]),
                "hovertemplate": "%{text}" + ("" if titles else "<extra></extra>"),
                "name": literal(titles[group], 60) if titles else "",
                "legendgroup": str(group),
                "showlegend": 0 < len(titles or ()) <= 12 and bool(not is_hollow or hollow[groups == group].all()),
                "marker": {
                    "color": colour(group),
                    "symbol": (symbol(group) if titles else "circle") + "-open" * is_hollow,
                    "size": 9 if len(self.rows) < 100 else 6 if len(self.rows) < 1_500 else 4,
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
        x, y = (axis.plotted(axis.places[own]) for axis in self.axes)
        marker = {"color": MARK, "symbol": "circle-open", "size": 15 if len(self.rows) < 100 else 9}
        kind = "scattergl" if len(self.rows) > 1_500 else "scatter"
        return {"type": kind, "mode": "markers", "x": x, "y": y, "marker": marker} | _SILENT

    def links(self, starts: Ints, ends: Ints) -> dict:
        """Lines between pairs of the table's rows."""
        pairs = np.column_stack([starts, ends])
        x, y = (
            np.column_stack([axis.plotted(axis.at(self.data, index, pairs, self.rows)), np.full(len(pairs), np.nan)])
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
