"""Untyped cells to numbers, dates, yes/no values and text, with a note for all that was guessed or unread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.notes import Note
from cubt_core.reading.ambiguity import Basis
from cubt_core.reading.cell_types import CellType
from cubt_core.reading.cells.amounts import read_amounts
from cubt_core.reading.cells.dates import Dates, looks_like_dates
from cubt_core.reading.cells.numbers import Digits, digits_of
from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    as_text,
    count_present,
    count_true,
    matches,
    number_or_text,
    spread_sample,
    trimmed,
    without,
)
from cubt_core.reading.choices import Reading
from cubt_core.reading.conventions import date_orders, decimal_marks
from cubt_core.reading.converter import MOSTLY, Converter, Unread
from cubt_core.reading.formats.statistical import in_kind
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling

_TOO_FEW_NUMBERS = "Read as text, as too many cells are not numbers (set the role to number if they are): {columns}."
_OPEN_ENDED = r"[<>≤≥]=? ?\d+|\d+ ?(\+|or more|more)|\d+ ?- ?\d+"  # as in "<5", "3+" and "1-2"


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    reading: Reading
    spellings: dict[str, Spelling]
    notes: list[Note]
    unread: dict[str, Unread]
    assumed: dict[str, Basis]  # the columns that read both ways, and what decided each


def type_columns(raw: RawTable, types: Mapping[str, CellType], fitted: Mapping[str, Spelling] | None = None) -> Typed:
    """`types` fixes the type of some columns; the rest are guessed. `fitted` is how a model's file spelt them."""
    request = raw.reading
    fitted = fitted or {}
    leading = raw.cells.column_names[0] if raw.cells.num_columns > 1 else None
    converter = Converter(request, fitted, leading)

    # First find which columns hold numbers and dates, as one column's decimal mark may decide another's.
    cells: dict[str, Cells] = {}
    text: dict[str, Cells] = {}
    digits: dict[str, Digits] = {}
    dates: dict[str, Dates] = {}
    fixed = dict(types)
    for field, column in zip(raw.cells.schema, raw.cells.columns, strict=True):
        name = field.name
        cells[name] = number_or_text(in_kind(field, column, types.get(name)))
        if _is_ordered(field) and request.guesses.declared_order:
            fixed.setdefault(name, "text")
        if pa.types.is_string(cells[name].type):
            text[name] = converter.without_words(name, trimmed(cells[name]))
            found_digits = _digits_if_numeric(name, text[name], fixed.get(name), fitted.get(name), request)
            if found_digits:
                digits[name] = found_digits
                continue
            found_dates = _dates_if_any(text[name], fixed.get(name))
            if found_dates:
                dates[name] = found_dates
        elif fixed.get(name) == "date":
            as_dates = as_text(cells[name])
            dates[name] = Dates(without(as_dates, MISSING_IN_NUMBERS), as_dates)
    marks = decimal_marks(raw, digits, fitted)
    orders = date_orders(request, dates, fitted)

    def converted(name: str) -> pd.Series:
        cell_type = fixed.get(name)
        is_guessed = cell_type is None
        if name in digits:
            return converter.numbers(name, cells[name], digits[name], marks.by_column[name], is_guessed)
        if name not in text and cell_type not in ("text", "date"):
            return converter.typed_numbers(name, cells[name])
        if name in dates:
            moments = converter.dates(name, dates[name], orders.by_column[name], is_guessed)
            if moments is not None:
                return moments
        if is_guessed and _is_nearly_numeric(text[name]):
            converter.note(name, _TOO_FEW_NUMBERS)
        written = as_text(cells[name])
        if name in text and not request.is_typed:
            return converter.levels(name, written, text[name], cell_type)
        # A typed file's text stays as it is, padding and all: that is what a database will compare.
        return converter.levels(name, written, converter.without_words(name, written), cell_type)

    columns = {name: converter.without_codes(name, converted(name)) for name in cells}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(raw.cells.num_rows), copy=False)
    assumed = {name: marks.by_column[name].basis for name in marks.ambiguous}
    assumed |= {name: orders.by_column[name].basis for name in orders.ambiguous}
    reading = replace(request, decimal=marks.of_file, day_first=orders.of_file)
    notes = [*marks.doubts, *orders.doubts, *converter.notes]
    return Typed(frame, reading, converter.spellings, notes, converter.unread, assumed)


def _is_ordered(field: pa.Field) -> bool:
    return bool(pa.types.is_dictionary(field.type) and field.type.ordered)


def _digits_if_numeric(
    name: str, cells: Cells, cell_type: CellType | None, fitted: Spelling | None, request: Reading
) -> Digits | None:
    if fitted is None and cell_type is not None:
        fitted = Spelling()  # which tells `read_amounts` that these are numbers, in whatever spelling

    def read(part: Cells) -> Digits:
        if request.guesses.amounts:
            return read_amounts(name, part, fitted)
        return digits_of(part)

    if cell_type in ("number", "code"):
        return read(cells)
    if cell_type is not None:
        return None
    if len(cells) > 2_000 and read(spread_sample(cells)).readable_share < MOSTLY / 2:
        return None
    digits = read(cells)
    share = digits.readable_share
    if share < MOSTLY or _is_code(digits.text):
        return None
    if share < 1:
        # Answers such as 0, 1, 2, "3+" are levels: the odd one is no typing slip.
        n_distinct = len(pc.unique(cells))
        least_open_ended = 1 if request.guesses.amounts else 2
        has_few_values = n_distinct <= 12 and n_distinct < len(cells) / 2
        if has_few_values and count_true(matches(digits.text, _OPEN_ENDED)) >= least_open_ended:
            return None
    return digits


def _is_nearly_numeric(cells: Cells) -> bool:
    sample = spread_sample(without(cells, MISSING_IN_NUMBERS), 200)
    return len(pc.unique(sample)) > 5 and MOSTLY / 2 < digits_of(sample).readable_share < MOSTLY


def _is_code(text: Cells) -> bool:
    """Whole numbers that a float would spoil: leading zeros, or too many digits."""
    if count_true(matches(text[:200], r"-.*|.*[.,].*")):
        return False
    whole = text.filter(pc.ascii_is_decimal(text))
    if len(whole) < max(1, MOSTLY * count_present(text)):
        return False
    shortest, longest = pc.min_max(pc.binary_length(whole)).as_py().values()
    return bool(count_true(matches(whole, r"0\d+")) or longest > 18 or (longest > 15 and shortest > 11))


def _dates_if_any(cells: Cells, kind: CellType | None) -> Dates | None:
    if kind not in (None, "date"):
        return None
    filled = without(cells, MISSING_IN_NUMBERS)
    return Dates(filled, cells) if kind == "date" or looks_like_dates(filled) else None
