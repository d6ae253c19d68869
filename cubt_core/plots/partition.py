"""A scatter plot of the rows by cluster, over the rectangular cells into which the rules divide the plane."""

import json
from collections.abc import Collection, Container, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Condition
from cubt_core.common import Bools, Ints
from cubt_core.model.rules import conditions
from cubt_core.model.tree import ROOT, Tree
from cubt_core.plots.axis import Axis
from cubt_core.plots.style import GREY, MARK, colour, figure, literal, symbol, tint

MAX_POINTS = 4_000
_MIN_POINTS_PER_CLUSTER = 60
_MAX_RINGS = 150  # more would hide the plot
_MAX_SVG_POINTS = 1_500  # more are drawn with WebGL
MAX_NAMED_ROWS = 300
_FEW_POINTS = 100
_MANY_POINTS = 600
_MAX_LEGEND_ENTRIES = 12
_NO_HOVER_OR_LEGEND = {"hoverinfo": "skip", "showlegend": False}

_Point = tuple[float, float]
_Span = tuple[float, float]
_LINE_BREAK = (np.nan, np.nan)  # Plotly ends a line at this point, so one trace can hold many lines


def rows_to_draw(labels: Ints, limit: int = MAX_POINTS) -> Ints:
    """Takes a seeded sample that stays the same when the clusters change, except that a small one keeps enough rows."""
    if len(labels) <= limit:
        return np.arange(len(labels))
    ranks = np.random.default_rng(0).random(len(labels))
    sample = np.argpartition(ranks, limit)[:limit]

    # The guaranteed rows take up at most half of the limit, so the rest of the sample has room too.
    sizes = np.bincount(labels)
    guaranteed = np.minimum(sizes, min(_MIN_POINTS_PER_CLUSTER, limit // (2 * len(sizes))))
    is_short = np.bincount(labels[sample], minlength=len(sizes)) < guaranteed
    if is_short.any():
        for cluster in np.flatnonzero(guaranteed):
            members = np.flatnonzero(labels == cluster)
            ranks[members[np.argsort(ranks[members])[: guaranteed[cluster]]]] = -1
        sample = np.argpartition(ranks, limit)[:limit]
    return np.sort(sample)


def spoken_names(names: pd.Series | None) -> pd.Series | None:
    """Gives the rows' names if they are few enough to list, and are words and not numbered codes such as C0042."""
    if names is None or len(names) > MAX_NAMED_ROWS:
        return None
    texts = names.astype("string").fillna("")
    without_numbers = texts.str.replace(r"\d+", "", regex=True)
    return texts if 2 * without_numbers.nunique() > texts.nunique() else None


class Projection:
    """Some rows of a table, seen along one or two of its columns."""

    def __init__(self, data: Dataset, rows: Ints, x: int, y: int | None, names: pd.Series | None = None) -> None:
        self.data = data
        self.rows = rows
        self.names = names
        self.indices = (x, y)
        self.axes = (Axis.of(data, x, rows, seed=0), Axis.of(data, y, rows, seed=1))

    def true_cells(self, tree: Tree) -> list[int]:
        """Lists the leaves whose rules test no other column. Only these are rectangles in this view."""
        hidden = [node for node, branch in tree.branches.items() if branch.split.column not in self.indices]
        return [leaf for leaf in tree.collapsed(hidden).leaves if leaf not in tree.branches]

    def cells(self, tree: Tree, shades: Mapping[int, int], marked: Collection[int] = ()) -> list[dict]:
        """Draws the leaves' rectangles as one filled trace per shade, since a trace draws far faster than shapes do."""
        plain_outlines: dict[int, list[_Point]] = {}
        marked_outlines: dict[int, list[_Point]] = {}
        for leaf in self.true_cells(tree):
            outlines = marked_outlines if leaf in marked else plain_outlines
            outlines.setdefault(shades[leaf], []).extend(self._outline(tree, leaf))

        traces = []
        for shade, corners in sorted(plain_outlines.items()):
            traces.append(_filled_trace(corners, shade, tint(GREY, 0.7), line_width=1))
        # Marked cells come last, so that their outlines lie on top.
        for shade, corners in sorted(marked_outlines.items()):
            traces.append(_filled_trace(corners, shade, MARK, line_width=3))
        return traces

    def _outline(self, tree: Tree, leaf: int) -> list[_Point]:
        """Gives the corners of a leaf's rectangles. On a category's axis it has one for each of its levels."""
        by_column: dict[int | None, Condition] = dict(conditions(self.data.columns, tree, leaf).items())
        x_axis, y_axis = self.axes
        x_index, y_index = self.indices
        x_spans = x_axis.spans(by_column.get(x_index))
        y_spans = y_axis.spans(by_column.get(y_index))
        corners = []
        for left, right in x_spans:
            for bottom, top in y_spans:
                corners += [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
                corners.append(_LINE_BREAK)
        return corners

    def borders(self, tree: Tree, dash: str, skipped: Container[int] = ()) -> dict:
        """Draws faint lines along the tree's cuts, except those of the `skipped` nodes.

        A split on levels, or on a column that is out of view, has no line. Nor has any cut below it.
        """
        x_axis, y_axis = self.axes
        ends: list[_Point] = []
        stack: list[tuple[int, _Span, _Span]] = [(ROOT, (x_axis.low, x_axis.high), (y_axis.low, y_axis.high))]
        while stack:
            node, x_span, y_span = stack.pop()
            branch = tree.branches.get(node)
            if branch is None:
                continue
            split = branch.split
            if split.column not in self.indices or split.levels is not None:
                continue
            left, right = x_span
            bottom, top = y_span
            if split.column == self.indices[0]:
                border = x_axis.border(split.cut)
                segment = [(border, bottom), (border, top)]
                stack.append((branch.left, (left, border), y_span))
                stack.append((branch.right, (border, right), y_span))
            else:
                border = y_axis.border(split.cut)
                segment = [(left, border), (right, border)]
                stack.append((branch.left, x_span, (bottom, border)))
                stack.append((branch.right, x_span, (border, top)))
            if node not in skipped:
                ends += [*segment, _LINE_BREAK]

        x, y = np.array(ends).reshape(-1, 2).T
        opacity = 0.6 if len(tree.leaves) < 100 else 0.18
        line = {"color": tint(GREY, opacity), "width": 1, "dash": dash}
        return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line} | _NO_HOVER_OR_LEGEND

    def points(
        self,
        groups: Ints,
        titles: Mapping[int, str] | None = None,
        places: Ints | None = None,
        leaves: Ints | None = None,
    ) -> list[dict]:
        """Draws the rows' markers. A hollow marker is a row with a missing cell, drawn at its stand-in value.

        `groups` has one entry per drawn row. `places` are the rows' positions in the user's table, if `data` is not
        that table. With the rows' `leaves`, the app can light up those of a box of the tree.
        """
        x_index, y_index = self.indices
        is_hollow = self._is_missing(x_index) | self._is_missing(y_index)
        hover = self._hover_texts(places)
        traces = []
        for group in np.unique(groups).tolist():
            in_group = groups == group
            filled = in_group & ~is_hollow
            hollow = in_group & is_hollow
            if filled.any():
                traces.append(self._markers(filled, hover, group, titles, leaves))
            if hollow.any():
                trace = self._markers(hollow, hover, group, titles, leaves)
                trace["marker"]["symbol"] += "-open"
                if filled.any():  # the group is in the legend already
                    trace["showlegend"] = False
                traces.append(trace)
        return traces

    def name_labels(self) -> list[tuple[float, float, str]]:
        """Gives each row's place and name. The app's plot writes out as many of them as it has room for."""
        if self.names is None or spoken_names(self.names) is None:
            return []
        x, y = (axis.places.tolist() for axis in self.axes)
        return list(zip(x, y, self.names.iloc[self.rows].astype("string").fillna(""), strict=True))

    def _is_missing(self, index: int | None) -> Bools:
        if index is None or index not in self.data.missing:
            return np.zeros(len(self.rows), dtype=bool)
        return self.data.missing[index][self.rows]

    def _hover_texts(self, table_rows: Ints | None) -> np.ndarray:
        """Writes each drawn row's hover text: its name or number, and then a line for each column in view."""
        if table_rows is None:
            table_rows = self.rows
        hover = np.array([f"Row {row + 1:,}" for row in table_rows], dtype=object)
        if self.names is not None:
            names = self.names.iloc[self.rows]
            escaped_names = [literal(name, 60) for name in names.astype(str)]
            hover = np.where(names.isna(), hover, escaped_names)

        for axis, index in zip(self.axes, self.indices, strict=True):
            if axis.column is None:
                continue
            # Each distinct value is formatted only once.
            distinct, positions = np.unique(axis.cells, return_inverse=True)
            texts = [axis.column.show(value) for value in distinct.tolist()]
            if axis.column.is_category:
                texts = [literal(text, 60) for text in texts]
            shown = np.where(self._is_missing(index), "missing", np.array(texts)[positions])
            hover += f"<br>{literal(axis.column.name, 40)}: " + shown.astype(object)
        return hover

    def _markers(
        self, selected: Bools, hover: np.ndarray, group: int, titles: Mapping[int, str] | None, leaves: Ints | None
    ) -> dict:
        """Draws the `selected` rows as one trace. Without `titles`, groups differ only in colour."""
        name = ""
        shape = "circle"
        template = "%{text}<extra></extra>"
        in_legend = False
        if titles:
            name = literal(titles[group], 60)
            shape = symbol(group)
            template = "%{text}"
            in_legend = len(titles) <= _MAX_LEGEND_ENTRIES
        x_axis, y_axis = self.axes
        return {
            "type": self._scatter_type(),
            "mode": "markers",
            "x": x_axis.places[selected],
            "y": y_axis.places[selected],
            "text": hover[selected],
            "meta": None if leaves is None else json.dumps(leaves[selected].tolist()),
            "hovertemplate": template,
            "name": name,
            "legendgroup": str(group),
            "showlegend": in_legend,
            "marker": {"color": colour(group), "symbol": shape, **self._size_and_opacity()},
        }

    def _scatter_type(self) -> str:
        if len(self.rows) > _MAX_SVG_POINTS:
            return "scattergl"
        return "scatter"

    def _size_and_opacity(self) -> dict[str, float]:
        if len(self.rows) < _FEW_POINTS:
            return {"size": 9, "opacity": 1}
        if len(self.rows) < _MANY_POINTS:
            return {"size": 6, "opacity": 1}
        return {"size": 4, "opacity": 0.7}

    def rings(self, tree: Tree, marked: Collection[int]) -> dict:
        """Draws rings round the rows of marked leaves that have no cell in this view to outline."""
        without_cell = set(tree.leaves) - set(self.true_cells(tree))
        ringed_leaves = sorted(set(marked) & without_cell)
        leaf_of = tree.apply(self.data.values[self.rows])
        is_ringed = np.isin(leaf_of, ringed_leaves)
        stride = is_ringed.sum() // _MAX_RINGS + 1
        x, y = (axis.places[is_ringed][::stride] for axis in self.axes)
        size = 15 if len(self.rows) < _FEW_POINTS else 9
        marker = {"color": MARK, "symbol": "circle-open", "size": size}
        return {"type": self._scatter_type(), "mode": "markers", "x": x, "y": y, "marker": marker} | _NO_HOVER_OR_LEGEND

    def links(self, starts: Ints, ends: Ints) -> dict:
        """Draws lines between pairs of the table's rows."""
        pairs = np.column_stack([starts, ends])
        line_breaks = np.full(len(pairs), np.nan)
        coordinates = []
        for axis, index in zip(self.axes, self.indices, strict=True):
            places = axis.places_of(self.data, index, pairs, self.rows)
            coordinates.append(np.column_stack([places, line_breaks]).ravel())
        x, y = coordinates
        line = {"color": MARK, "width": 1.5}
        return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line} | _NO_HOVER_OR_LEGEND

    def figure(self, traces: list[dict], height: int = 420) -> go.Figure:
        x_axis, y_axis = self.axes
        names = self.name_labels()
        meta = json.dumps(names) if names else None
        return figure(traces, height, xaxis=x_axis.layout(), yaxis=y_axis.layout(), meta=meta)

    def caveats(self, tree: Tree) -> str:
        """Writes a caption that says what this view leaves out or moves."""
        lines = []
        if len(self.rows) < len(self.data):
            lines.append(
                f"A sample of {len(self.rows):,} of {len(self.data):,} rows, with small clusters kept in sight."
            )
        if self.indices[1] is None:
            lines.append("One column: rows are spread upwards only to keep them apart.")
        if len(self.data.columns) > 2:
            lines.append(
                f"A view of 2 of {len(self.data.columns):,} columns. A rule's area is shaded only if it tests "
                f"no other column: {len(self.true_cells(tree))} of {len(tree.leaves)}."
            )
        if any(index in self.data.missing for index in self.indices):
            lines.append("Hollow markers are missing cells, drawn where the rules count them.")
        return " ".join(lines)


def _filled_trace(corners: list[_Point], shade: int, line_colour: str, line_width: int) -> dict:
    points = np.array(corners)
    return {
        "type": "scatter",
        "mode": "lines",
        "x": points[:, 0],
        "y": points[:, 1],
        "fill": "toself",
        "fillcolor": tint(colour(shade), 0.16),
        "line": {"color": line_colour, "width": line_width},
        **_NO_HOVER_OR_LEGEND,
    }
