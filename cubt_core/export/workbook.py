"""A workbook for a colleague: Summary, Profiles and Rows."""

import io
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from cubt_core.applying.labels import with_clusters
from cubt_core.explain.description import Description
from cubt_core.explain.notes import structure
from cubt_core.explain.profiles import Trait, traits_of
from cubt_core.export.excel import MAX_TEXT, add_rows, new_book, write_text
from cubt_core.export.report import summary_of, title_of
from cubt_core.model.rules import rules_table
from cubt_core.plots.style import colour, ink_on
from cubt_core.reading.table import Parsed
from cubt_core.recipe import Recipe

_LINE = 15  # points
_HEAD = {"bold": True, "bottom": 1, "valign": "bottom"}
Cell = tuple[object, dict[str, Any]]


class _Sheet:
    """Rows of cells that wrap, each row as tall as its text needs: not every spreadsheet works that out."""

    def __init__(self, book: Any, name: str, widths: Sequence[int]) -> None:
        self.sheet, self._widths, self.down = book.add_worksheet(name), widths, 0
        self._look = cache(lambda options: book.add_format({"text_wrap": True, "valign": "top"} | dict(options)))
        for across, width in enumerate(widths):
            self.sheet.set_column(across, across, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_landscape()
        self.sheet.set_paper(9)  # A4
        self.sheet.fit_to_pages(1, 0)

    def _heighten(self, texts: list[tuple[object, float]], size: float = 1) -> None:
        lines = [
            sum(math.ceil(1.08 * len(line) / width) or 1 for line in text.split("\n"))
            for text, width in texts
            if isinstance(text, str)
        ]
        self.sheet.set_row(self.down, min(409, _LINE * size * max(lines, default=1) + 2))

    def add(self, cells: Sequence[Cell]) -> None:
        self._heighten([(value, width) for (value, _), width in zip(cells, self._widths, strict=False)])
        for across, (value, options) in enumerate(cells):
            look = self._look(tuple(options.items()))
            if isinstance(value, str):
                write_text(self.sheet, self.down, across, value[:MAX_TEXT], look)
            elif np.isfinite(value):  # type: ignore[call-overload]
                self.sheet.write_number(self.down, across, value, look)
        self.down += 1

    def add_line(self, text: str, size: int = 11) -> None:
        look = self._look((("font_size", size), ("bold", size > 11)))
        self._heighten([(text, sum(self._widths) * 11 / size)], size / 11)
        self.sheet.merge_range(self.down, 0, self.down, len(self._widths) - 1, "", look)
        write_text(self.sheet, self.down, 0, text[:MAX_TEXT], look)
        self.down += 1

    def add_heading(self, cells: Sequence[Cell], fixed_columns: int) -> None:
        self.add(cells)
        self.sheet.freeze_panes(self.down, fixed_columns)
        self.sheet.repeat_rows(self.down - 1)


def _coloured(number: int) -> dict[str, Any]:
    return {"bold": True, "bg_color": colour(number), "font_color": ink_on(colour(number))}


def workbook_bytes(file_name: str, found: Parsed, recipe: Recipe, description: Description) -> bytes:
    rows, buffer = with_clusters(found.raw.cells, description.fit.numbered_labels, description.fit.model), io.BytesIO()
    with new_book(rows, buffer) as book:
        _summary(book, title_of(file_name, recipe), recipe.note, description)
        _profiles(book, description)
        add_rows(book, "Rows", rows, found.reading)
    return buffer.getvalue()


def _summary(book: Any, title: str, note: str, description: Description) -> None:
    model, rules, verdict = description.fit.model, rules_table(description.fit.model), structure(description.fit)
    sheet = _Sheet(book, "Summary", [9, 30, 9, 8, 60, 50])
    sheet.add_line(title, 16)
    sheet.add_line(" ".join([note, summary_of(description), verdict.sentence() if verdict else ""]).strip())
    sheet.add_heading([(name, _HEAD) for name in ("Cluster", "Name", "Rows", "Share", "Who they are", "Rules")], 0)
    for at, (number, size) in enumerate(zip(model.numbers, model.cluster_sizes, strict=True)):
        line = {"bottom": 4}
        sheet.add(
            [
                (number, _coloured(number) | {"align": "center"}),
                (model.names[at], line | {"bold": True}),
                (size, line | {"num_format": "#,##0", "align": "left"}),
                (size / len(description.fit.data), line | {"num_format": "0.0%", "align": "left"}),
                (description.sentence(at), line),
                ("\nor ".join(rules["rule"][rules["cluster"] == number]), line),
            ]
        )


def _profiles(book: Any, description: Description) -> None:
    model, k = description.fit.model, description.fit.tree.n_clusters
    sheet = _Sheet(book, "Profiles", [36, 22, 16, *[18] * k, 18])
    heads: list[Cell] = [
        (title, _HEAD | _coloured(number) | {"align": "right"}) for number, title in model.title_by_number.items()
    ]
    sheet.add_heading(
        [*((name, _HEAD) for name in ("Column", "Level", "Measure")), *heads, ("All rows", _HEAD | {"align": "right"})],
        3,
    )
    faint = {"font_color": "#6B7280"}

    def add(
        words: Sequence[str], values: Sequence[object], form: str, look: dict[str, Any], shades: Sequence[float] = ()
    ) -> None:
        fills = [{"bg_color": "#F8D9C3" if shade > 0 else "#CFE2F2"} if abs(shade) > 0.3 else {} for shade in shades]
        figures = [
            (value, look | {"num_format": form, "align": "right"} | dict(*fills[at : at + 1]))
            for at, value in enumerate(values)
        ]
        sheet.add([*((word, look) for word in words), *figures])

    add(["Rows", "", "count"], [*model.cluster_sizes, len(description.fit.data)], "#,##0", {"bold": True})
    for answers in dict.fromkeys(trait.answers for trait in description.traits):
        name = answers.column.name
        for trait in traits_of(answers, every_level=True):
            words = [name, trait.level or "yes" * (trait.measure == "rate")]
            add([*words, trait.measure], *_figures(trait), {"top": 4}, trait.deviations.tolist())
            if np.isfinite(trait.indices).any():
                add([*words, "index"], [*trait.indices, 100], "#,##0", faint)
            if trait.totals is not None:
                add([*words, "share of total"], [*trait.totals, 1], "0%", faint)
        if len(answers.cells) < len(description.fit.data):
            add([name, "", "answered"], [*answers.answered, len(answers.cells)], "#,##0", faint)


def _figures(trait: Trait) -> tuple[list[object], str]:
    values = [*trait.values, trait.overall]
    if not trait.is_quantity:
        return list(map(trait.text, values)), "@"
    decimals = trait.text(trait.overall).partition(".")[2]
    digits, whole = len(decimals) * decimals.isdecimal(), "0" if 1_800 < trait.overall < 2_100 else "#,##0"
    return values, "0.0%" if trait.measure == "rate" else f"{whole}.{'0' * digits}".rstrip(".")
