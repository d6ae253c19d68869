"""Writes a workbook for a colleague, with the sheets Summary, Profiles, Rows and Classify."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from cubt_core.analysis.recipe import Recipe
from cubt_core.applying.labels import with_clusters
from cubt_core.common import plural
from cubt_core.export.classify import add_classify
from cubt_core.export.excel import MAX_TEXT, add_rows, new_book, write_text
from cubt_core.export.provenance import Provenance, joined, provenance_of, title_of
from cubt_core.export.summary import Cluster, Summary
from cubt_core.notes import Kind, sentences
from cubt_core.plots.style import ink_on
from cubt_core.profiles.description import Description
from cubt_core.profiles.notes import all_notes
from cubt_core.profiles.traits import Trait, traits_of
from cubt_core.reading.table import Parsed

Style = dict[str, Any]  # the properties of an XlsxWriter format
Cell = tuple[object, Style]

# In points.
_FONT_SIZE = 11
_TITLE_FONT_SIZE = 16
_LINE_HEIGHT = 15
_MAX_ROW_HEIGHT = 409  # Excel's limit

_WRAP_ALLOWANCE = 1.08  # lines break between words, and so are not quite full
_SHADED_DEVIATION = 0.3  # standard deviations from the whole table, beyond which a figure is shaded
_WHOLE_NUMBER = "#,##0"

_DOTTED = 4  # XlsxWriter's number for that kind of border
_HEADING: Style = {"bold": True, "bottom": 1, "valign": "bottom"}
_FAINT: Style = {"font_color": "#6B7280"}
_ABOVE: Style = {"bg_color": "#F8D9C3"}
_BELOW: Style = {"bg_color": "#CFE2F2"}


class _Sheet:
    """This sheet is written row by row, with text that wraps.

    Each row is made as tall as its text needs, because not every spreadsheet works that out.
    """

    def __init__(self, book: Any, name: str, widths: Sequence[int]) -> None:
        self._book = book
        self._sheet = book.add_worksheet(name)
        self._widths = widths
        self._formats: dict[tuple[object, ...], Any] = {}
        self._row = 0  # the next one to write
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, width)
        self._sheet.hide_gridlines(2)  # on screen and in print
        self._sheet.set_landscape()
        self._sheet.set_paper(9)  # A4
        self._sheet.fit_to_pages(1, 0)  # one page wide, and of any length

    def add_row(self, cells: Sequence[Cell]) -> None:
        n_lines = 1
        for (value, _), width in zip(cells, self._widths, strict=False):
            if isinstance(value, str):
                n_lines = max(n_lines, _count_lines(value, width))
        self._set_height(n_lines)

        for column, (value, style) in enumerate(cells):
            cell_format = self._format(style)
            if isinstance(value, str):
                write_text(self._sheet, self._row, column, value[:MAX_TEXT], cell_format)
            elif np.isfinite(value):  # type: ignore[call-overload]
                self._sheet.write_number(self._row, column, value, cell_format)
        self._row += 1

    def add_paragraph(self, text: str, font_size: int = _FONT_SIZE) -> None:
        """Adds one cell that spans all columns."""
        cell_format = self._format({"font_size": font_size, "bold": font_size > _FONT_SIZE})
        width = sum(self._widths) * _FONT_SIZE / font_size
        self._set_height(_count_lines(text, width), font_size / _FONT_SIZE)
        last_column = len(self._widths) - 1
        self._sheet.merge_range(self._row, 0, self._row, last_column, "", cell_format)
        write_text(self._sheet, self._row, 0, text[:MAX_TEXT], cell_format)
        self._row += 1

    def add_heading(self, cells: Sequence[Cell], fixed_columns: int) -> None:
        """Adds a row that stays in sight, and is printed on every page."""
        self.add_row(cells)
        self._sheet.freeze_panes(self._row, fixed_columns)
        self._sheet.repeat_rows(self._row - 1)

    def _format(self, style: Style) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"text_wrap": True, "valign": "top"} | style)
        return self._formats[key]

    def _set_height(self, n_lines: int, font_scale: float = 1) -> None:
        height = _LINE_HEIGHT * font_scale * n_lines + 2
        self._sheet.set_row(self._row, min(_MAX_ROW_HEIGHT, height))


def _count_lines(text: str, width: float) -> int:
    """Estimates how many lines the text takes in a cell that is `width` characters wide."""
    n_lines = 0
    for line in text.split("\n"):
        n_lines += max(1, math.ceil(_WRAP_ALLOWANCE * len(line) / width))
    return n_lines


def _cluster_style(cluster: Cluster) -> Style:
    return {"bold": True, "bg_color": cluster.colour, "font_color": ink_on(cluster.colour)}


def workbook_bytes(
    file_name: str, found: Parsed, recipe: Recipe, description: Description, in_memory: bool = True
) -> bytes:
    fit = description.fit
    rows = with_clusters(found.cells, fit.numbered_labels, fit.model)
    summary = Summary.of(description)
    remarks = _remarks(description, provenance_of(file_name, found, recipe, description, with_cells=True))
    buffer = io.BytesIO()
    with new_book(rows, buffer, in_memory) as book:
        _add_summary(book, title_of(file_name, recipe), recipe.presentation.note, summary, remarks)
        _add_profiles(book, description, summary.clusters)
        add_rows(book, "Rows", rows, found.reading)
        # Someone who pastes rows has the file's own column names.
        own_names = recipe.defining(found.table.roles)
        shown = fit.model.columns
        columns = tuple(replace(column, name=name) for column, name in zip(shown, own_names, strict=True))
        display_names = {
            name: column.name for column, name in zip(shown, own_names, strict=True) if column.name != name
        }
        add_classify(book, replace(fit.model, columns=columns), fit.data.values, display_names)
    return buffer.getvalue()


def _add_summary(book: Any, title: str, note: str, summary: Summary, remarks: list[str]) -> None:
    sheet = _Sheet(book, "Summary", widths=[9, 30, 11, 10, 60, 50])
    sheet.add_paragraph(title, _TITLE_FONT_SIZE)
    sheet.add_paragraph(f"{note} {summary.introduction}".strip())
    headings = ("Cluster", "Name", plural(summary.noun).capitalize(), summary.share_heading, "Who they are", "Rules")
    sheet.add_heading([(heading, _HEADING) for heading in headings], fixed_columns=0)

    border: Style = {"bottom": _DOTTED}
    for cluster in summary.clusters:
        sheet.add_row(
            [
                (cluster.number, _cluster_style(cluster) | {"align": "center"}),
                (cluster.name, border | {"bold": True}),
                (cluster.size, border | {"num_format": _WHOLE_NUMBER, "align": "left"}),
                (cluster.share, border | {"num_format": "0.0%", "align": "left"}),
                (cluster.portrait, border),
                ("\nor ".join(map(str, cluster.rules)), border),
            ]
        )

    sheet.add_row([])
    for remark in remarks:
        sheet.add_paragraph(remark)


def _remarks(description: Description, provenance: Provenance) -> list[str]:
    remarks = [description.aim_effect.summary] if description.aim_effect else []
    notes = all_notes(description.fit)
    remarks += sentences(note for note in notes if note.kind is not Kind.VERDICT)  # the introduction has the verdict
    return remarks + [f"{label}: {joined(items)}" for label, items in provenance.items()]


def _add_profiles(book: Any, description: Description, clusters: list[Cluster]) -> None:
    """Each row has three labels, then a figure for each cluster, and one for all rows."""
    n_rows = len(description.fit.data)
    figure_widths = [18] * (len(clusters) + 1)
    sheet = _Sheet(book, "Profiles", widths=[36, 22, 16, *figure_widths])

    headings: list[Cell] = [("Column", _HEADING), ("Level", _HEADING), ("Measure", _HEADING)]
    for cluster in clusters:
        headings.append((cluster.numbered_title, _HEADING | _cluster_style(cluster) | {"align": "right"}))
    headings.append(("All rows", _HEADING | {"align": "right"}))
    sheet.add_heading(headings, fixed_columns=3)

    sizes = [*description.fit.model.cluster_sizes, n_rows]
    sheet.add_row(_profile_row(["Rows", "", "count"], sizes, _WHOLE_NUMBER, {"bold": True}))
    columns = dict.fromkeys(trait.answers for trait in description.traits)  # each once, in the traits' order
    for answers in columns:
        name = answers.column.name
        for trait in traits_of(answers, every_level=True):
            _add_trait(sheet, name, trait)
        if answers is description.outcome_column and description.held_back:
            trait = description.held_back.trait
            values, number_format = _figures(trait)
            labels = [name, trait.level or "", f"{trait.measure} on held-back rows"]
            sheet.add_row(_profile_row(labels, values, number_format, {}))
        n_answered = len(answers.cells)
        if n_answered < n_rows:
            answered = [*answers.answered, n_answered]
            sheet.add_row(_profile_row([name, "", "answered"], answered, _WHOLE_NUMBER, _FAINT))


def _add_trait(sheet: _Sheet, name: str, trait: Trait) -> None:
    """Adds the trait's figures, and below them its index and its share of the total, where it has those."""
    level = trait.level or ""
    if not level and trait.measure == "rate":
        level = "yes"

    values, number_format = _figures(trait)
    labels = [name, level, trait.measure]
    sheet.add_row(_profile_row(labels, values, number_format, {"top": _DOTTED}, trait.deviations.tolist()))
    if np.isfinite(trait.indices).any():
        sheet.add_row(_profile_row([name, level, "index"], [*trait.indices, 100], _WHOLE_NUMBER, _FAINT))
    if trait.totals is not None:
        sheet.add_row(_profile_row([name, level, "share of total"], [*trait.totals, 1], "0%", _FAINT))


def _profile_row(
    labels: Sequence[str], values: Sequence[object], number_format: str, style: Style, deviations: Sequence[float] = ()
) -> list[Cell]:
    """`deviations` shade the clusters' figures. The last figure, which is of all rows, has none."""
    cells: list[Cell] = [(label, style) for label in labels]
    figure_style = style | {"num_format": number_format, "align": "right"}
    for value, deviation in zip_longest(values, deviations, fillvalue=0.0):
        cells.append((value, figure_style | _shade(deviation)))
    return cells


def _shade(deviation: float) -> Style:
    if deviation > _SHADED_DEVIATION:
        return _ABOVE
    if deviation < -_SHADED_DEVIATION:
        return _BELOW
    return {}


def _figures(trait: Trait) -> tuple[list[object], str]:
    """Gives the trait's value in each cluster and in all rows, and the number format for them."""
    values = [*trait.values, trait.overall]
    if not trait.is_quantity:
        return [trait.text(value) for value in values], "@"  # the format of text
    if trait.measure == "rate":
        return values, "0.0%"

    looks_like_year = 1_800 < trait.overall < 2_100
    number_format = "0" if looks_like_year else _WHOLE_NUMBER
    # Show as many decimals as the report does.
    _, _, decimals = trait.text(trait.overall).partition(".")
    if decimals.isdecimal():
        number_format += "." + "0" * len(decimals)
    return values, number_format
