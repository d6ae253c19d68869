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
from cubt_core.reading.cells.codes import likely_codes, numeric_codes
from cubt_core.reading.cells.dates import Dates
from cubt_core.reading.cells.levels import is_tick, level_key, merged_spellings
from cubt_core.reading.cells.numbers import Digits
from cubt_core.reading.cells.text import Cells, as_strings, count_present, count_true, labels, trimmed, without
from cubt_core.reading.choices import Reading
from cubt_core.reading.roles import guess_role
from cubt_core.reading.spelling import PERCENT, SECONDS, Spelling

MOSTLY = 0.75  # the share of filled cells that must be numbers or dates for the column to be such
_BLANKED = "Your codes for missing were blanked: {columns}."
_MAX_SPELLINGS = 2_000  # a column with more distinct cells has no levels


@dataclass(frozen=True)
class Unread:
    """The cells of a column that hold no number, or no date."""

    noun: str
    cells: int
    filled: int
    examples: tuple[str, ...]

    def __add__(self, other: "Unread") -> "Unread":
        examples = tuple(dict.fromkeys(self.examples + other.examples))[:50]
        return Unread(self.noun, self.cells + other.cells, self.filled + other.filled, examples)

    def refusal(self, name: str) -> DataError:
        return DataError(f"Column {quote(name)} should hold {self.noun}s, but it holds {listing(self.examples, 3)}.")


def unread_notes(unread: Mapping[str, Unread]) -> list[Note]:
    """A column with nothing to read is refused, so this needs the whole file."""
    notes = []
    for name, found in unread.items():
        if not found.cells:
            continue
        if found.cells == found.filled:
            raise found.refusal(name)
        wording = "{column} has {cells} with no {noun} ({examples}), read as missing."
        facts = {"cells": count(found.cells, "cell"), "noun": found.noun, "examples": Quoted(found.examples, 3)}
        notes.append(Note(Kind.CELLS, wording, [name], facts))
    return notes


class Converter:
    def __init__(self, request: Reading, fitted: Mapping[str, Spelling], leading: str | None) -> None:
        """`leading` is the first of several columns, where row numbers are usually kept."""
        self.request = request
        self.spellings: dict[str, Spelling] = {}
        self.unread: dict[str, Unread] = {}
        self.notes: list[Note] = []
        self._fitted = fitted
        self._leading = leading

    def note(self, name: str, wording: str, **facts: object) -> None:
        self.notes.append(Note(Kind.CELLS, wording, [name], facts))

    def _spell(self, name: str, **found: Any) -> None:
        self.spellings[name] = replace(self.spellings.get(name, Spelling()), **found)

    def _codes(self, name: str) -> tuple[str, ...]:
        fitted = self._fitted.get(name, Spelling()).missing
        return tuple(dict.fromkeys(self.request.codes_for(None) + self.request.codes_for(name) + fitted))

    def without_words(self, name: str, cells: Cells) -> Cells:
        """The user's words for missing go first, so that they do not make numbers look like text."""
        words = tuple(code.lower() for code in self._codes(name) if not numeric_codes([code]))
        return self._without(name, cells, words) if words else cells

    def without_codes(self, name: str, values: pd.Series) -> pd.Series:
        codes = self._codes(name)
        if codes and name not in self._fitted and guess_role(name, values, name == self._leading) == "identifier":
            codes = self.request.codes_for(name)  # customer 999 is somebody
        self._spell(name, missing=codes)
        if values.dtype.kind not in "iuf":
            return values
        if (hits := values.isin(numeric_codes(codes))).any():
            self.note(name, _BLANKED)
            values = values.mask(hits)
        if not self._fitted and self.request.guesses.missing_codes:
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
            self.note(name, _BLANKED)
        return rest

    def numbers(self, name: str, written: Cells, digits: Digits, mark: Decision[str], guessed: bool) -> pd.Series:
        has_mark = digits.own_decimal() is not None
        decimal = str(mark.value) if has_mark else "."
        numbers = digits.numbers(decimal)
        self._count_unread(name, trimmed(written), digits.text.is_valid(), numbers.is_valid(), "number")
        if digits.unit == SECONDS:
            self.note(name, "Read as durations, in seconds: {columns}.")
        if digits.scaled:
            self.note(name, "Read with K as thousands, M as millions and B as billions: {columns}.")
        if digits.removed:
            self.note(name, "Read as plain numbers, without {signs}: {columns}.", signs=Quoted(digits.removed))
        values = self._finite(name, numbers)
        if digits.unit == PERCENT and count_true(pc.match_substring(written, "%")) < (values.abs() > 0).sum():
            self.note(name, "Only some cells have a % sign, and 12% was read as 12 beside the others: {columns}.")
        is_one_mark = guessed and numbers.null_count and values.min() == values.max()
        if is_one_mark and self._is_tick(name, f"{values.min():g}", written, numbers.is_null()):
            return self._ticks(name, written, values.notna())
        self._spell(
            name,
            decimal=mark.value if has_mark or mark.basis != "custom" else None,
            apart=mark.apart,
            unit=digits.unit,
            scaled=digits.scaled,
            unclean=digits.obstacle(written, decimal, int(values.count())),
        )
        if not (values[:200] % 1 == 0).all() or not (values % 1 == 0).all():
            return values
        if values.abs().max() < 2**53:
            return values.astype(np.int64)
        exact = pc.all(pc.match_substring_regex(digits.text, r"^-?\d{1,18}$")).as_py()
        return digits.text.cast(pa.int64()).to_pandas() if exact else values

    def typed_numbers(self, name: str, numbers: Cells) -> pd.Series:
        is_exact = pa.types.is_integer(numbers.type) and not numbers.null_count
        return numbers.to_pandas() if is_exact else self._finite(name, numbers)

    def _finite(self, name: str, numbers: Cells) -> pd.Series:
        values = pd.Series(numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), copy=False)
        if (infinite := np.isinf(values)).any():
            self.note(
                name, "{column} has {cells}, read as missing.", cells=count(int(infinite.sum()), "infinite value")
            )
            self._spell(name, unclean="infinities")
            return values.mask(infinite)
        return values

    def dates(self, name: str, dates: Dates, order: Decision[bool], guessed: bool) -> pd.Series | None:
        """None if they turn out to be no dates."""
        values = dates.values(order.value)
        if guessed and values.count() < MOSTLY * count_present(dates.filled):
            return None
        self._count_unread(name, dates.filled, dates.filled.is_valid(), pa.array(values.notna()), "date")
        self._spell(name, day_first=order.value, apart=order.apart, zoned=dates.zoned, unclean=dates.obstacle)
        return values

    def levels(self, name: str, written: Cells, cells: Cells, kind: CellType | None) -> pd.Series:
        """Text, or yes/no."""
        if codes := tuple(code for code in self._codes(name) if numeric_codes([code])):
            is_level = name in self._fitted or len(pc.unique(cells)) <= len(cells) / 2 or self.request.codes_for(name)
            cells = self._without(name, cells, codes) if is_level else cells
        text, kept_na = labels(cells)
        if kept_na:
            self.note(name, "NA was kept as a value, because it stands among similar codes: {columns}.")
        series = as_strings(text.to_pandas())
        if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
            series = as_strings(series.map(lambda cell: unicodedata.normalize("NFC", cell), na_action="ignore"))
        has_levels = len(pc.unique(written)) <= _MAX_SPELLINGS
        if has_levels and kind is None:
            if self.request.guesses.level_spellings:
                series = self._merged(name, series)
            if (
                text.null_count
                and series.nunique() == 1
                and self._is_tick(name, series.dropna().iloc[0], written, text.is_null())
            ):
                return self._ticks(name, written, series.notna())
        if kind != "text" and pc.all(pc.match_substring_regex(text, "(?i)^(true|false)$")).as_py():
            series = pc.equal(pc.utf8_lower(text), "true").to_pandas().astype("boolean")
        if has_levels:
            self._spell(name, variants=_variants(written, series))
        return series

    def _merged(self, name: str, series: pd.Series) -> pd.Series:
        if len(set(map(level_key, levels := series.dropna().unique()))) == len(levels):
            return series
        merged, apart = merged_spellings(series.value_counts().to_dict())
        together = series.replace(merged) if merged else series
        if not (merged or apart) or guess_role(name, together, False) not in ("category", "constant"):
            return series
        if merged and not {level.lower() for level in merged} <= {"true", "false"}:
            other, main = next(iter(merged.items()))
            wording = (
                "{column} has {spellings} of levels that differ only in case, width or a full stop. "
                "They count as one: {other} was read as {main}."
            )
            self.note(
                name, wording, spellings=count(len(merged), "spelling"), other=Quoted([other]), main=Quoted([main])
            )
        if apart:
            wording = "{levels} in {column} differ only in case. They look meant, and stay apart."
            self.note(name, wording, levels=Quoted(apart))
        return together

    def _is_tick(self, name: str, mark: str, written: Cells, unticked: Cells) -> bool:
        if not self.request.guesses.tick_boxes or not 0 < (n_blank := count_true(unticked)) < len(written):
            return False
        all_blank = pc.all(pc.equal(trimmed(written.filter(unticked)), ""), min_count=0).as_py()
        return bool(all_blank) and is_tick(name, mark, n_blank / len(written))

    def _ticks(self, name: str, written: Cells, ticked: pd.Series) -> pd.Series:
        self.note(name, "Read as tick boxes, where an empty cell means no: {columns}.")
        self._spell(name, tick=True, variants=_variants(written, ticked))
        return ticked.astype("boolean")

    def _count_unread(self, name: str, cells: Cells, filled: Cells, read: Cells, noun: str) -> None:
        total = count_true(unread := pc.and_not(filled, read))
        examples = pc.unique(cells.filter(unread))[:50].to_pylist() if total else []
        self.unread[name] = Unread(noun, total, count_true(filled), tuple(examples))


def _variants(written: Cells, values: pd.Series) -> tuple[tuple[str, str | None], ...]:
    """The cells that were read as something other than their own text."""
    is_text = values.dtype.kind != "b"
    if is_text and pc.all(pc.equal(written, pa.array(values).cast(pa.string())), skip_nulls=False).as_py():
        return ()
    firsts = written.to_pandas().dropna().drop_duplicates()
    read = values.iloc[firsts.index]
    levels = [None if pd.isna(value) else value if is_text else str(value).lower() for value in read]
    pairs = zip(firsts, levels, strict=True)
    return tuple((cell, level) for cell, level in pairs if (cell if is_text else cell.lower()) != level)
