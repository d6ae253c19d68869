"""Untyped cells to numbers, dates, yes/no values and text, with a note for all that was guessed or unread."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, count, listing, quote
from cubt_core.reading.cells.dates import looks_like_dates, read_dates
from cubt_core.reading.cells.numbers import Digits, digits_of
from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    count_present,
    count_true,
    labels,
    matches,
    number_or_text,
    spread_sample,
    trimmed,
    without,
)
from cubt_core.reading.choices import Reading
from cubt_core.reading.kinds import Kind
from cubt_core.reading.raw import RawTable

_MOSTLY = 0.75  # the share of filled cells that must be numbers or dates for the column to be such


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    reading: Reading
    notes: list[str]
    doubts: list[str]  # the notes that ask the user to choose


def type_columns(raw: RawTable, kinds: Mapping[str, Kind]) -> Typed:
    """`kinds` fixes the type of some columns; the rest are guessed."""
    cells = {name: number_or_text(raw.cells[name]) for name in raw.cells.column_names}
    text = {name: trimmed(column) for name, column in cells.items() if pa.types.is_string(column.type)}
    digits = {name: found for name, column in text.items() if (found := _digits_if_numeric(column, kinds.get(name)))}
    marks = {name: found.own_decimal() for name, found in digits.items()}
    if raw.reading.sheet is not None:  # a workbook's own numbers reach us with a point, whatever its text says
        marks = {name: "." if mark == "?" and digits[name].plain is not None else mark for name, mark in marks.items()}
    typist = _Typist(raw.reading)
    decimal = typist.settle_decimal(digits, marks)
    columns = {}
    for name, column in cells.items():
        kind = kinds.get(name)
        if name in digits:
            numbers = digits[name].numbers(decimal if marks[name] == "?" else marks[name] or ".")
            columns[name] = typist.numbers(name, text[name], digits[name], numbers)
        elif name not in text and kind not in ("text", "date"):
            columns[name] = column.to_pandas() if _is_exact(column) else typist.finite(name, column)
        else:
            # Parquet's text stays as it is, padding and all: that is what a database will compare.
            verbatim = raw.reading.header_row is None or name not in text
            columns[name] = typist.other(name, column.cast(pa.string()) if verbatim else text[name], kind)
    notes = typist.notes + [f"{finding}: {listing(names)}." for finding, names in typist.findings.items()]
    frame = pd.DataFrame(columns, index=pd.RangeIndex(raw.cells.num_rows), copy=False)
    return Typed(frame, typist.reading, typist.doubts + notes, typist.doubts)


def _is_exact(column: Cells) -> bool:
    return bool(pa.types.is_integer(column.type) and not column.null_count)


def _digits_if_numeric(cells: Cells, kind: Kind | None) -> Digits | None:
    if kind is not None:
        return digits_of(cells) if kind in ("number", "code") else None
    if len(cells) > 2_000 and _readable_share(digits_of(spread_sample(cells))) < _MOSTLY / 2:
        return None
    digits = digits_of(cells)
    share = _readable_share(digits)
    if share < _MOSTLY or _is_code(digits.text):
        return None
    if share < 1 and len(distinct := pc.unique(cells)) <= 12:
        # Answers such as 0, 1, 2, "3+" are levels: the odd one is no typing slip.
        odd = cells.filter(matches(digits.text, r"[<>≤≥]=? ?\d+|\d+ ?(\+|or more|more)|\d+ ?- ?\d+"))
        if len(odd) > 1 and len(distinct) < len(cells) / 2:
            return None
    return digits


def _readable_share(digits: Digits) -> float:
    filled = count_present(digits.text)
    if digits.plain is not None or not filled:
        return 1.0
    return max(digits.readable("."), digits.readable(",")) / filled


def _is_code(text: Cells) -> bool:
    """Whole numbers that a float would spoil: leading zeros, or too many digits."""
    if count_true(matches(text[:200], r"-.*|.*[.,].*")):
        return False
    whole = text.filter(pc.ascii_is_decimal(text))
    if len(whole) < max(1, _MOSTLY * count_present(text)):
        return False
    shortest, longest = pc.min_max(pc.binary_length(whole)).as_py().values()
    return bool(count_true(matches(whole, r"0\d+")) or longest > 18 or (longest > 15 and shortest > 11))


class _Typist:
    """Converts columns one by one, and gathers what there is to say about them."""

    def __init__(self, reading: Reading) -> None:
        self.request = reading
        self.reading = reading
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.findings: dict[str, list[str]] = defaultdict(list)

    def settle_decimal(self, digits: Mapping[str, Digits], marks: Mapping[str, str | None]) -> str:
        """The mark for columns that read both ways: the user's, else the other columns', else the usual one."""
        proven = [mark for mark in marks.values() if mark in (".", ",")]
        examples = {name: str(digits[name].two_way_example()) for name, mark in marks.items() if mark == "?"}
        decimal = self.request.decimal or (max(".,", key=proven.count) if proven else None)
        semicolons = self.request.separator == ";"
        if decimal is None:
            decimal = "," if semicolons and any("," in example for example in examples.values()) else "."
        # 1.234 needs no comment in a file where nothing hints at decimal commas.
        unsure = {name: example for name, example in examples.items() if "," in example or semicolons or "," in proven}
        if unsure and not self.request.decimal and len(set(proven)) != 1:
            example = next(iter(unsure.values()))
            value = digits_of(pa.array([example])).numbers(decimal)[0].as_py()
            self.doubts.append(
                f"The numbers in {listing(unsure)} are ambiguous: {example} was read as {value:g}. "
                "If that is wrong, choose the other decimal mark."
            )
        self.reading = replace(self.reading, decimal=decimal)
        return decimal

    def numbers(self, name: str, cells: Cells, digits: Digits, numbers: Cells) -> pd.Series:
        self._report_unread(name, cells, pc.and_(digits.text.is_valid(), numbers.is_null()), "number")
        if digits.removed:
            self.findings[f"Read as plain numbers, without {listing(digits.removed)}"].append(name)
        values = self.finite(name, numbers)
        if not (values[:200] % 1 == 0).all() or not (values % 1 == 0).all():
            return values
        if values.abs().max() < 2**53:
            return values.astype(np.int64)
        exact = pc.all(matches(digits.text, r"-?\d{1,18}")).as_py()
        return digits.text.cast(pa.int64()).to_pandas() if exact else values

    def finite(self, name: str, numbers: Cells) -> pd.Series:
        values = pd.Series(numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), copy=False)
        if (infinite := np.isinf(values)).any():
            self.notes.append(f"{quote(name)} has {count(int(infinite.sum()), 'infinite value')}, read as missing.")
            return values.mask(infinite)
        return values

    def other(self, name: str, cells: Cells, kind: Kind | None) -> pd.Series:
        filled = without(cells, MISSING_IN_NUMBERS)
        if kind == "date" or (kind is None and looks_like_dates(filled)):
            dates = read_dates(filled, self.request.day_first)
            if kind == "date" or dates.values.count() >= _MOSTLY * count_present(filled):
                self._report_unread(name, cells, pc.and_(filled.is_valid(), pa.array(dates.values.isna())), "date")
                if dates.day_first is not None:
                    self.reading = replace(self.reading, day_first=dates.day_first)
                if dates.two_way_example:
                    self.doubts.append(
                        f"The dates in {quote(name)} are ambiguous: {dates.two_way_example} was read with the "
                        f"{'day' if dates.day_first else 'month'} first. If that is wrong, choose the other order."
                    )
                return dates.values
        sample = spread_sample(filled, 200)
        if kind is None and len(pc.unique(sample)) > 5 and _MOSTLY / 2 < _readable_share(digits_of(sample)) < _MOSTLY:
            self.findings[
                "Read as text, as too many cells are not numbers (set the role to number if they are)"
            ].append(name)
        text, kept_na = labels(cells)
        if kept_na:
            self.findings["NA was kept as a value, because it stands among similar codes"].append(name)
        if kind != "text" and pc.all(matches(text, "(?i)true|false")).as_py():
            return pc.equal(pc.utf8_lower(text), "true").to_pandas().astype("boolean")
        series = text.to_pandas().astype("str")
        if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
            series = series.map(lambda cell: unicodedata.normalize("NFC", cell), na_action="ignore")
        return series

    def _report_unread(self, name: str, cells: Cells, unread: Cells, noun: str) -> None:
        if not (total := count_true(unread)):
            return
        examples = listing(pc.unique(cells.filter(unread))[:50].to_pylist(), 3)
        if total == count_present(without(cells, MISSING_IN_NUMBERS)):
            raise DataError(f"Column {quote(name)} should hold {noun}s, but it holds {examples}.")
        self.notes.append(f"{quote(name)} has {count(total, 'cell')} with no {noun} ({examples}), read as missing.")
