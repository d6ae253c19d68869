"""Converts columns one by one, and gathers how each was spelt and what there is to say about it."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted
from cubt_core.reading.ambiguity import Decision
from cubt_core.reading.cell_types import CellType
from cubt_core.reading.cells.amounts import currencies_among, same_unit
from cubt_core.reading.cells.codes import likely_codes, numeric_codes
from cubt_core.reading.cells.dates import Dates
from cubt_core.reading.cells.levels import is_tick, level_key, merged_spellings
from cubt_core.reading.cells.numbered_dates import moments_of
from cubt_core.reading.cells.numbers import Digits
from cubt_core.reading.cells.ordered import answer_order
from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    all_match,
    all_true,
    as_doubles,
    as_strings,
    as_text,
    count_present,
    count_true,
    labels,
    trimmed,
    without,
)
from cubt_core.reading.choices import Reading
from cubt_core.reading.roles import guess_role
from cubt_core.reading.spelling import PERCENT, SECONDS, Spelling

MOSTLY = 0.75  # the share of filled cells that must be numbers or dates for the column to be such
_BLANKED = "Your codes for missing were blanked: {columns}."
_DECLARED = "Values that the file marks or labels as no answer were read as missing: {columns}."
_MAX_SPELLINGS = 2_000  # a column with more distinct cells has no levels
_MAX_EXAMPLES = 50  # of a column's unread cells
_MAX_EXACT_FLOAT = 2**53  # from here on, a float cannot hold every whole number


@dataclass(frozen=True)
class Unread:
    """The cells of a column that hold no number, or no date."""

    noun: str  # "number" or "date"
    cells: int  # how many were not read
    filled: int  # how many are not missing, whether read or not
    examples: tuple[str, ...]

    def __add__(self, other: "Unread") -> "Unread":
        examples = tuple(dict.fromkeys(self.examples + other.examples))
        n_unread = self.cells + other.cells
        n_filled = self.filled + other.filled
        return Unread(self.noun, n_unread, n_filled, examples[:_MAX_EXAMPLES])

    def note(self, name: str, kind: Kind) -> Note:
        wording = "{column} has {cells} with no {noun} ({examples}), read as missing."
        facts = {"cells": count(self.cells, "cell"), "noun": self.noun, "examples": Quoted(self.examples, 3)}
        return Note(kind, wording, [name], facts)

    def refusal(self, name: str) -> DataError:
        return DataError(f"Column {quote(name)} should hold {self.noun}s, but it holds {listing(self.examples, 3)}.")


def unread_notes(unread: Mapping[str, Unread]) -> list[Note]:
    """A column in which no cell could be read is refused. So the counts must be those of the whole file."""
    notes = []
    for name, column in unread.items():
        if not column.cells:
            continue
        if column.cells == column.filled:
            raise column.refusal(name)
        notes.append(column.note(name, Kind.CELLS))
    return notes


def no_answers_note(name: str, cell: str) -> Note:
    wording = "Answers such as {example[0]} are no point on a scale, and were read as missing: {columns}."
    return Note(Kind.CELLS, wording, [name], example=(quote(cell),))


class Converter:
    def __init__(self, request: Reading, fitted: Mapping[str, Spelling], leading: str | None) -> None:
        """`leading` is the first of several columns, where row numbers are usually kept."""
        self.request = request
        self.spellings: dict[str, Spelling] = {}
        self.unread: dict[str, Unread] = {}
        self.notes: list[Note] = []
        self._fitted = fitted
        self._leading = leading
        self._declared: dict[str, tuple[str, ...]] = {}

    def note(self, name: str, wording: str, **facts: object) -> None:
        self.notes.append(Note(Kind.CELLS, wording, [name], facts))

    def _record_spelling(self, name: str, **fields: Any) -> None:
        self.spellings[name] = replace(self.spellings.get(name, Spelling()), **fields)

    # Codes for missing

    def declare_missing(self, name: str, codes: tuple[str, ...]) -> None:
        """Codes that the file itself gives for this column."""
        self._declared[name] = codes

    def _note_blanked(self, name: str) -> None:
        self.note(name, _DECLARED if self._declared.get(name) else _BLANKED)

    def _codes(self, name: str) -> tuple[str, ...]:
        """Gives the user's codes for every column and for this one, and then the model's."""
        requested = self.request.codes_for(None) + self.request.codes_for(name)
        fitted = self._fitted.get(name, Spelling()).missing
        return tuple(dict.fromkeys(requested + fitted + self._declared.get(name, ())))

    def without_words(self, name: str, cells: Cells) -> Cells:
        """The user's words for missing go first, so that they do not make numbers look like text."""
        words = tuple(code.lower() for code in self._codes(name) if not numeric_codes([code]))
        if not words:
            return cells
        return self._without(name, cells, words)

    def without_codes(self, name: str, values: pd.Series) -> pd.Series:
        """Blanks the numbers that stand for missing, in a column that has been converted."""
        codes = self._codes(name)
        if codes and name not in self._fitted:
            role = guess_role(name, values, leads_others=name == self._leading)
            if role == "identifier":  # customer 999 is somebody, so only the codes for this very column apply
                codes = self.request.codes_for(name) + self._declared.get(name, ())
        self._record_spelling(name, missing=codes)
        if values.dtype.kind not in "iuf":
            return values

        is_code = values.isin(numeric_codes(codes))
        if is_code.any():
            self._note_blanked(name)
            values = values.mask(is_code)
        if not self._fitted and not self.request.legacy:
            self._suggest_codes(name, values)
        return values

    def _suggest_codes(self, name: str, values: pd.Series) -> None:
        likely = likely_codes(values.to_numpy(float))
        if not likely:
            return
        wording = (
            "{codes} in {column} ({cells}) looks like a code for missing, but was read as a number. "
            "If it is one, add it to the codes for missing (in Python, missing=[{codes}])."
        )
        codes = ", ".join(f"{code:.10g}" for code in likely)
        cells = count(int(values.isin(likely).sum()), "cell")
        self.notes.append(Note(Kind.DOUBT, wording, [name], {"codes": codes, "cells": cells}))

    def _without(self, name: str, cells: Cells, codes: tuple[str, ...]) -> Cells:
        rest = without(cells, codes)
        if rest.null_count > cells.null_count:
            self._note_blanked(name)
        return rest

    def _without_numeric_levels(self, name: str, cells: Cells) -> Cells:
        """Blanks codes such as 999 in a column of text."""
        codes = tuple(code for code in self._codes(name) if numeric_codes([code]))
        if not codes:
            return cells
        is_meant_for_column = name in self._fitted or self.request.codes_for(name) or self._declared.get(name)
        if not is_meant_for_column and len(pc.unique(cells)) > len(cells) / 2:  # identifiers, rather than levels
            return cells
        return self._without(name, cells, codes)

    # Numbers and dates

    def numbers(self, name: str, written: Cells, digits: Digits, mark: Decision[str], guessed: bool) -> pd.Series:
        has_mark = digits.own_decimal() is not None
        decimal = str(mark.value) if has_mark else "."
        numbers = digits.numbers(decimal)
        self._count_unread(name, trimmed(written), digits.text.is_valid(), numbers.is_valid(), "number")
        self._note_units(name, digits)
        self._note_ends(name, digits)
        values = self._finite(name, numbers)
        if digits.unit == PERCENT:
            self._note_missing_percent_signs(name, written, values)

        may_be_ticks = guessed and numbers.null_count and values.min() == values.max()
        if may_be_ticks and self._is_tick(name, f"{values.min():g}", written, numbers.is_null()):
            return self._ticks(name, written, values.notna())

        currencies = self._currencies(name, digits)
        has_evidence = has_mark or mark.basis != "custom"
        self._record_spelling(
            name,
            decimal=mark.value if has_evidence else None,
            apart=mark.apart,
            unit=None if currencies else digits.unit,
            currencies=currencies,
            scaled=digits.scaled,
            variants=digits.ends,
            unclean=digits.obstacle(written, decimal, int(values.count())),
        )
        return _as_integers_if_whole(values, digits.text)

    def _currencies(self, name: str, digits: Digits) -> tuple[str, ...]:
        """Gives the signs, and warns of them, if they are those of several currencies."""
        signs = currencies_among(digits.removed)
        if all(same_unit(sign, signs[0]) for sign in signs):
            return ()
        wording = "{column} mixes the currencies {signs}, whose amounts cannot be compared as they stand."
        self.notes.append(Note(Kind.WARNING, wording, [name], {"signs": Quoted(signs)}))
        return signs

    def _note_units(self, name: str, digits: Digits) -> None:
        if digits.unit == SECONDS:
            self.note(name, "Read as durations, in seconds: {columns}.")
        if digits.scaled:
            self.note(name, "Read with K as thousands, M as millions and B as billions: {columns}.")
        if digits.removed:
            self.note(name, "Read as plain numbers, without {signs}: {columns}.", signs=Quoted(digits.removed))

    def _note_ends(self, name: str, digits: Digits) -> None:
        if digits.ends:
            cell, number = digits.ends[0]
            wording = "The ends of a scale were read as numbers, such as {example[0]} as {example[1]}: {columns}."
            self.notes.append(Note(Kind.CELLS, wording, [name], example=(quote(cell), number)))
        if digits.no_answers:
            self.notes.append(no_answers_note(name, digits.no_answers[0]))

    def _note_missing_percent_signs(self, name: str, written: Cells, values: pd.Series) -> None:
        n_with_sign = count_true(pc.match_substring(written, "%"))
        n_nonzero = (values.abs() > 0).sum()  # a zero is the same with or without the sign
        if n_with_sign < n_nonzero:
            self.note(name, "Only some cells have a % sign, and 12% was read as 12 beside the others: {columns}.")

    def typed_numbers(self, name: str, numbers: Cells) -> pd.Series:
        """Takes the cells of a file that stores them as numbers."""
        if pa.types.is_float32(numbers.type):
            self._record_spelling(name, float32=True)
        if pa.types.is_integer(numbers.type) and not numbers.null_count:
            return numbers.to_pandas()
        return self._finite(name, numbers)

    def _finite(self, name: str, numbers: Cells) -> pd.Series:
        floats = as_doubles(numbers)
        values = pd.Series(floats.to_numpy(zero_copy_only=False), copy=False)
        is_infinite = np.isinf(values)
        if not is_infinite.any():
            return values
        cells = count(int(is_infinite.sum()), "infinite value")
        self.note(name, "{column} has {cells}, read as missing.", cells=cells)
        self._record_spelling(name, unclean="infinities")
        return values.mask(is_infinite)

    def dates(self, name: str, dates: Dates, order: Decision[bool], guessed: bool) -> pd.Series | None:
        """Gives None if they turn out to be no dates."""
        values = dates.values(order.value)
        if guessed and values.count() < MOSTLY * count_present(dates.filled):
            return None
        self._count_unread(name, dates.filled, dates.filled.is_valid(), pa.array(values.notna()), "date")
        self._record_spelling(name, day_first=order.value, apart=order.apart, ambiguous=bool(dates.ambiguity.example))
        self._record_spelling(name, zoned=dates.zoned, unclean=dates.obstacle)
        return values

    def numbered_dates(self, name: str, cells: Cells, unit: str) -> pd.Series:
        values = moments_of(cells, unit)
        filled = without(trimmed(as_text(cells)), MISSING_IN_NUMBERS)
        self._count_unread(name, filled, filled.is_valid(), pa.array(values.notna()), "date")
        self.note(name, "Read as dates, written as {unit}: {columns}.", unit=unit)
        self._record_spelling(name, unit=unit, unclean=f"dates written as {unit}")
        return values

    def _count_unread(self, name: str, cells: Cells, is_filled: Cells, is_read: Cells, noun: str) -> None:
        is_unread = pc.and_not(is_filled, is_read)
        n_unread = count_true(is_unread)
        examples = []
        if n_unread:
            examples = pc.unique(cells.filter(is_unread))[:_MAX_EXAMPLES].to_pylist()
        self.unread[name] = Unread(noun, n_unread, count_true(is_filled), tuple(examples))

    # Levels and tick boxes

    def levels(self, name: str, written: Cells, cells: Cells, cell_type: CellType | None) -> pd.Series:
        """Gives text, or yes/no. `cell_type` is None unless the user or a model has fixed it."""
        cells = self._without_numeric_levels(name, cells)
        text, kept_na = labels(cells)
        if kept_na:
            self.note(name, "NA was kept as a value, because it stands among similar codes: {columns}.")
        values = _normalized(text)

        has_levels = len(pc.unique(written)) <= _MAX_SPELLINGS
        if has_levels and cell_type is None:
            if not self.request.legacy:
                values = self._without_off_scale(name, self._merged(name, values))
            may_be_ticks = text.null_count and values.nunique() == 1
            if may_be_ticks and self._is_tick(name, values.dropna().iloc[0], written, text.is_null()):
                return self._ticks(name, written, values.notna())

        if cell_type != "text" and all_true(pc.match_substring_regex(text, "(?i)^(true|false)$")):
            is_true = pc.equal(pc.utf8_lower(text), "true")
            values = is_true.to_pandas().astype("boolean")
        if has_levels:
            self._record_spelling(name, variants=_variants(written, values))
        return values

    def _without_off_scale(self, name: str, values: pd.Series) -> pd.Series:
        """ "Don't know" is no point on a scale from "Disagree" to "Agree"."""
        levels = values.dropna().unique()
        order = answer_order(levels)
        if not order or len(order) == len(levels):
            return values
        self.notes.append(no_answers_note(name, next(level for level in levels if level not in order)))
        return values.where(values.isin(order))

    def _merged(self, name: str, values: pd.Series) -> pd.Series:
        """Gives each level one spelling, if the column is a category."""
        levels = values.dropna().unique()
        if len(set(map(level_key, levels))) == len(levels):
            return values
        merged, kept_apart = merged_spellings(values.value_counts().to_dict())
        if not merged and not kept_apart:
            return values

        merged_values = values
        if merged:
            merged_values = values.replace(merged)
        if guess_role(name, merged_values, leads_others=False) not in ("category", "constant"):
            return values
        self._note_spellings(name, merged, kept_apart)
        return merged_values

    def _note_spellings(self, name: str, merged: dict[str, str], kept_apart: list[str]) -> None:
        # That TRUE and True are the same goes without saying.
        if any(level.lower() not in ("true", "false") for level in merged):
            other, main = next(iter(merged.items()))
            wording = (
                "{column} has {spellings} of levels that differ only in case, width or a full stop. "
                "They count as one: {other} was read as {main}."
            )
            spellings = count(len(merged), "spelling")
            self.note(name, wording, spellings=spellings, other=Quoted([other]), main=Quoted([main]))
        if kept_apart:
            wording = "{levels} in {column} differ only in case. They look meant, and stay apart."
            self.note(name, wording, levels=Quoted(kept_apart))

    def _is_tick(self, name: str, mark: str, written: Cells, is_unticked: Cells) -> bool:
        if self.request.legacy:
            return False
        n_unticked = count_true(is_unticked)
        if not 0 < n_unticked < len(written):
            return False
        # The other cells must be empty. One that says "n/a" is missing, and not unticked.
        unticked = trimmed(written.filter(is_unticked))
        if not pc.all(pc.equal(unticked, ""), min_count=0).as_py():
            return False
        return is_tick(name, mark, n_unticked / len(written))

    def _ticks(self, name: str, written: Cells, ticked: pd.Series) -> pd.Series:
        self.note(name, "Read as tick boxes, where an empty cell means no: {columns}.")
        self._record_spelling(name, tick=True, variants=_variants(written, ticked))
        return ticked.astype("boolean")


def _as_integers_if_whole(values: pd.Series, text: Cells) -> pd.Series:
    """A column with a missing cell stays as floats."""
    # The first cells are tried alone, as they mostly settle it.
    if not _are_whole(values[:200]) or not _are_whole(values):
        return values
    if values.abs().max() < _MAX_EXACT_FLOAT:
        return values.astype(np.int64)
    # The floats may have lost digits, so the text is read again. Any 18 digits fit in 64 bits.
    if all_match(text, r"-?\d{1,18}"):
        return text.cast(pa.int64()).to_pandas()
    return values


def _are_whole(values: pd.Series) -> bool:
    return bool((values % 1 == 0).all())


def _normalized(text: Cells) -> pd.Series:
    """Composes the characters, so that "é" is the same level whether it is stored as one or as two."""
    values = as_strings(text.to_pandas())
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return values
    return as_strings(values.map(lambda cell: unicodedata.normalize("NFC", cell), na_action="ignore"))


def _variants(written: Cells, values: pd.Series) -> tuple[tuple[str, str | None], ...]:
    """Lists the cells that were read as something other than their own text, each with its level or None."""
    is_boolean = values.dtype.kind == "b"
    if not is_boolean:
        is_unchanged = pc.equal(written, pa.array(values).cast(pa.string()))
        if pc.all(is_unchanged, skip_nulls=False).as_py():
            return ()

    distinct_cells = written.to_pandas().dropna().drop_duplicates()
    their_values = values.iloc[distinct_cells.index]
    variants: list[tuple[str, str | None]] = []
    for cell, value in zip(distinct_cells, their_values, strict=True):
        if pd.isna(value):
            variants.append((cell, None))
        elif is_boolean:
            level = str(value).lower()
            if cell.lower() != level:
                variants.append((cell, level))
        elif cell != value:
            variants.append((cell, value))
    return tuple(variants)
