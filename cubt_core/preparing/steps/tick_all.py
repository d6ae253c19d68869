"""Answers to "tick all that apply", such as `Bus; Tram` or `[A, B]`, as a yes/no column for each option."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

import narwhals.stable.v2 as nw
import pandas as pd

from cubt_core.columns.kinds.boolean import BooleanColumn
from cubt_core.common import DataError, count, quote, unused_names
from cubt_core.notes import Kind, Note
from cubt_core.preparing.steps.base import Columns, Output, Step
from cubt_core.preparing.table import Frame, SqlTable, TypedTable, alias
from cubt_core.reading.roles import Role

_SEPARATORS = ";|,"  # the comma is last, as options may hold one
_IGNORED = " []{}'\""  # so that `A, B` and `['A','B']` are the same
_MAX_OPTIONS = 30
_MIN_OPTION_SHARE = 0.01  # of the answers. A rarer option is mostly someone's own words under "Other".
_MIN_COVERED = 0.8  # the share of all ticks that the options must account for
_MAX_OF_ONE_LENGTH = 0.95  # of the answers. Lists of a fixed length are rankings, or pairs such as "Surname, Name".
_SAMPLE = 20_000  # cells


@dataclass(frozen=True)
class SplitAnswers(Step):
    """An empty cell has nothing ticked."""

    column: str
    separator: str
    options: tuple[str, ...]

    kind = "split"
    rank = 4
    is_row_wise = True

    def check(self) -> None:
        if self.separator not in tuple(_SEPARATORS) or not self.options:
            raise DataError(f"{quote(self.column)} holds no lists, such as “Bus; Tram”, to split.")

    def sentence(self) -> str:
        return f"Split {quote(self.column)} into {count(len(self.options), 'yes/no column')}."

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def adds(self) -> tuple[str, ...]:
        return unused_names(f"{self.column}: {option}" for option in self.options)

    def outputs(self, columns: Columns) -> list[Output]:
        return [Output(BooleanColumn(name), option) for name, option in zip(self.adds, self.options, strict=True)]

    @property
    def slot(self) -> Hashable:
        return self.kind, self.column

    @property
    def roles(self) -> dict[str, Role]:
        return {self.column: "text"}

    def _marks(self) -> list[str]:
        """Gives each option as it stands in a cell that is stripped of `_IGNORED`, with a separator at both ends."""
        return [f"{self.separator}{_bare(option)}{self.separator}" for option in self.options]

    def _bare_cells(self, table: TypedTable) -> nw.Expr:
        text = table[self.column].cast(nw.String).fill_null("")
        for character in _IGNORED:
            text = text.str.replace_all(character, "", literal=True)
        return nw.concat_str(nw.lit(self.separator), text, nw.lit(self.separator))

    def _frame_after(self, table: TypedTable) -> Frame:
        bare = alias(self.column, "bare")
        frame = table.frame.with_columns(self._bare_cells(table).alias(bare))
        pairs = zip(self.adds, self._marks(), strict=True)
        ticks = [nw.col(bare).str.contains(mark, literal=True).alias(alias(name)) for name, mark in pairs]
        return frame.with_columns(ticks).drop(bare)

    def sql_columns(self, table: SqlTable) -> dict[str, str]:
        text = table.dialect.text
        bare = f"COALESCE({table[self.column]}, '')"
        for character in _IGNORED:
            bare = f"REPLACE({bare}, {text(character)}, '')"
        bare = f"{text(self.separator)} || {bare} || {text(self.separator)}"
        ticks = [table.dialect.holds(bare, mark) for mark in self._marks()]
        return dict(zip(self.adds, ticks, strict=True))

    def _tests(self, table: TypedTable) -> dict[str, nw.Expr]:
        rest = self._bare_cells(table)
        for mark in self._marks():
            rest = rest.str.replace_all(mark, self.separator, literal=True)
        return {"other": rest.str.strip_chars(self.separator) != ""}

    def _notes(self, tallies: Counter[str]) -> list[Note]:
        wording = f"{{column}} holds lists, and was split into {count(len(self.options), 'yes/no column')}."
        if tallies["other"]:
            wording += f" Rare or new options, in {count(tallies['other'], 'row')}, have no column."
        return [Note(Kind.PREPARED, wording, [self.column])]


def _bare(text: str) -> str:
    return text.translate(dict.fromkeys(map(ord, _IGNORED)))


def _options_in(cell: str, separator: str) -> list[str]:
    """A separator inside round brackets is part of an option, as in "Deal sites (fave, iprice)"."""
    cell = cell.strip()
    if cell[:1] + cell[-1:] in ("[]", "{}"):
        cell = cell[1:-1]
    parts = re.findall(rf"(?:\([^()]*\)|[^{separator}])+", cell)
    options = [part.strip(" '\"") for part in parts]
    return [option for option in options if _bare(option)]


def _answers(cells: pd.Series, separator: str) -> list[tuple[list[str], int]]:
    """Gives each distinct cell's options, with its number of rows."""
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().astype(str)
    answers = [(_options_in(str(cell), separator), n_rows) for cell, n_rows in sample.value_counts().items()]
    return _with_parts_rejoined(answers) if separator == "," else answers


def _with_parts_rejoined(answers: list[tuple[list[str], int]]) -> list[tuple[list[str], int]]:
    """ "Bus, tram or metro" is one option: its second part is in lower case, and never comes without the first."""
    before: dict[str, set[str]] = defaultdict(set)
    for options, _ in answers:
        for earlier, option in pairwise(["", *options]):
            before[option].add(earlier)
    has_capitals = any(option[0].isupper() for option in before)
    tails = {
        option for option, earlier in before.items() if len(earlier - {""}) == len(earlier) == 1 and option[0].islower()
    }
    rejoined = []
    for options, n_rows in answers:
        whole: list[str] = []
        for option in options:
            if has_capitals and option in tails:
                whole[-1] += f", {option}"
            else:
                whole.append(option)
        rejoined.append((whole, n_rows))
    return rejoined


def _ticks(answers: list[tuple[list[str], int]]) -> Counter[str]:
    """Counts each option's ticks. Those that differ only in spaces and quotes count as the first of them."""
    first_spelling: dict[str, str] = {}
    ticks: Counter[str] = Counter()
    for options, n_rows in answers:
        for option in options:
            ticks[first_spelling.setdefault(_bare(option), option)] += n_rows
    return ticks


def split_of(name: str, cells: pd.Series) -> SplitAnswers:
    """Gives the step for a column that is known to hold lists."""
    head = cells.dropna().astype(str)[:_SAMPLE]
    n_with = {separator: head.str.contains(separator, regex=False).sum() for separator in _SEPARATORS}
    # A stray semicolon in someone's own words does not make it the separator.
    separator = next(mark for mark in _SEPARATORS if n_with[mark] >= max(n_with.values()) / 4)
    answers = _answers(cells, separator)
    fewest = max(2, _MIN_OPTION_SHARE * sum(n_rows for _, n_rows in answers))
    options = [option for option, n_ticks in _ticks(answers).most_common(_MAX_OPTIONS) if n_ticks >= fewest]
    if not n_with[separator]:
        options = []
    return SplitAnswers(name, separator, tuple(options))


def likely_split(name: str, cells: pd.Series) -> SplitAnswers | None:
    """Gives None unless the cells are lists of varying length, which combine a few options in many ways.

    "Austin, TX" and "Yes, often" are no such lists: each of their parts has its fixed place.
    """
    if cells.dtype.kind != "O" or not cells[:1_000].astype(str).str.contains(f"[{_SEPARATORS}]").any():
        return None
    step = split_of(name, cells)
    if len(step.options) < 3:
        return None
    answers = _answers(cells, step.separator)
    ticks = _ticks(answers)
    if sum(ticks[option] for option in step.options) < _MIN_COVERED * ticks.total():
        return None

    n_rows_by_length: Counter[int] = Counter()
    for options, n_rows in answers:
        n_rows_by_length[len(options)] += n_rows
    if max(n_rows_by_length.values()) > _MAX_OF_ONE_LENGTH * n_rows_by_length.total():
        return None

    leading = {options[0] for options, _ in answers if options}
    following = {option for options, _ in answers for option in options[1:]}
    movable = leading & following & set(step.options)
    has_words = any(re.search(r"[^\W\d]", option) for option in step.options)  # unlike 1,234
    is_combined = len(answers) > len(step.options) and len(movable) >= max(2, len(step.options) / 3)
    return step if is_combined and (has_words or step.separator != ",") else None
