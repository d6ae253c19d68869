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
from cubt_core.reading.cells.numbered_dates import date_unit
from cubt_core.reading.cells.numbers import Digits, digits_of
from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    any_match,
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
from cubt_core.reading.conventions import DateOrders, DecimalMarks, date_orders, decimal_marks
from cubt_core.reading.converter import MOSTLY, Converter, Unread
from cubt_core.reading.formats.value_labels import codes_for_missing, in_kind
from cubt_core.reading.raw import RawTable
from cubt_core.reading.roles import named_as_identifier
from cubt_core.reading.spelling import Spelling

_TOO_FEW_NUMBERS = "Read as text, as too many cells are not numbers (set the role to number if they are): {columns}."
_OPEN_ENDED = r"[<>≤≥]=? ?\d+|\d+ ?(\+|or more|more)|\d+ ?- ?\d+"  # as in "<5", "3+" and "1-2"
_CODE_WITH_LETTERS = r"[A-Za-z]+-?\d+|\d+[A-Za-z]+"  # as when a cancelled invoice is C581234
_MAX_ANSWERS = 12  # more distinct cells than this are no list of answers
_LONG_COLUMN = 2_000  # cells; a longer column is first tried on a sample


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    reading: Reading
    spellings: dict[str, Spelling]
    notes: list[Note]
    unread: dict[str, Unread]
    assumed: dict[str, Basis]  # the columns that read both ways, and what decided each


@dataclass(frozen=True)
class _Column:
    """A column whose type is known, but whose decimal mark or date order may depend on the other columns."""

    name: str
    cells: Cells  # a typed file's numbers, or else text as it was written
    fixed_type: CellType | None  # None if the type is guessed
    text: Cells | None = None  # if the cells are text: trimmed, and without the user's words for missing
    digits: Digits | None = None  # if that text holds numbers
    dates: Dates | None = None
    date_unit: str | None = None  # if the cells are dates that are written as whole numbers


def type_columns(raw: RawTable, types: Mapping[str, CellType], fitted: Mapping[str, Spelling] | None = None) -> Typed:
    """`types` fixes the type of some columns; the rest are guessed. `fitted` is how a model's file spelt them."""
    request = raw.reading
    fitted = fitted or {}
    leading = None
    if raw.cells.num_columns > 1:
        leading = raw.cells.column_names[0]
    converter = Converter(request, fitted, leading)

    # First find which columns hold numbers and dates, as one column's decimal mark may decide another's.
    columns = []
    for field, cells in zip(raw.cells.schema, raw.cells.columns, strict=True):
        columns.append(_examined(field, cells, types.get(field.name), fitted.get(field.name), converter))
    digits = {column.name: column.digits for column in columns if column.digits}
    dates = {column.name: column.dates for column in columns if column.dates}
    marks = decimal_marks(raw, digits, fitted)
    orders = date_orders(request, dates, fitted)

    converted = {}
    for column in columns:
        values = _converted(column, marks, orders, converter)
        converted[column.name] = converter.without_codes(column.name, values)
    frame = pd.DataFrame(converted, index=pd.RangeIndex(raw.cells.num_rows), copy=False)

    assumed = {name: marks.by_column[name].basis for name in marks.ambiguous}
    assumed |= {name: orders.by_column[name].basis for name in orders.ambiguous}
    reading = replace(request, decimal=marks.of_file, day_first=orders.of_file)
    notes = [*marks.doubts, *orders.doubts, *converter.notes]
    return Typed(frame, reading, converter.spellings, notes, converter.unread, assumed)


def _examined(
    field: pa.Field, stored: Cells, fixed_type: CellType | None, fitted: Spelling | None, converter: Converter
) -> _Column:
    name = field.name
    request = converter.request
    converter.declare_missing(name, codes_for_missing(field, request, fixed_type))
    cells = number_or_text(in_kind(field, stored, fixed_type))
    if fixed_type is None and _is_ordered(field) and not request.legacy:
        fixed_type = "text"

    if fixed_type in (None, "date"):
        unit = date_unit(name, cells, is_date=fixed_type == "date")
        if unit:
            return _Column(name, cells, fixed_type, date_unit=unit)

    if not pa.types.is_string(cells.type):
        if fixed_type != "date":
            return _Column(name, cells, fixed_type)
        written = as_text(cells)
        filled = without(written, MISSING_IN_NUMBERS)
        return _Column(name, cells, fixed_type, dates=Dates(filled, written))

    text = converter.without_words(name, trimmed(cells))
    digits = _digits_if_numeric(name, text, fixed_type, fitted, request)
    if digits:
        return _Column(name, cells, fixed_type, text, digits=digits)
    return _Column(name, cells, fixed_type, text, dates=_dates_if_any(text, fixed_type))


def _converted(column: _Column, marks: DecimalMarks, orders: DateOrders, converter: Converter) -> pd.Series:
    name = column.name
    is_guessed = column.fixed_type is None
    if column.date_unit:
        return converter.numbered_dates(name, column.cells, column.date_unit)
    if column.digits:
        return converter.numbers(name, column.cells, column.digits, marks.by_column[name], is_guessed)
    if column.text is None and column.fixed_type not in ("text", "date"):
        return converter.typed_numbers(name, column.cells)
    if column.dates:
        moments = converter.dates(name, column.dates, orders.by_column[name], is_guessed)
        if moments is not None:
            return moments

    if is_guessed and _is_nearly_numeric(column.text):
        converter.note(name, _TOO_FEW_NUMBERS)
    written = as_text(column.cells)
    text = column.text
    if text is None or converter.request.is_typed:
        # A typed file's text stays as it is, padding and all: that is what a database will compare.
        text = converter.without_words(name, written)
    return converter.levels(name, written, text, column.fixed_type)


def _is_ordered(field: pa.Field) -> bool:
    return bool(pa.types.is_dictionary(field.type) and field.type.ordered)


def _digits_if_numeric(
    name: str, cells: Cells, cell_type: CellType | None, fitted: Spelling | None, request: Reading
) -> Digits | None:
    if fitted is None and cell_type is not None:
        fitted = Spelling()  # which tells `read_amounts` that these are numbers, in whatever spelling

    def read(part: Cells) -> Digits:
        if not request.legacy:
            return read_amounts(name, part, fitted)
        return digits_of(part)

    if cell_type in ("number", "code"):
        return read(cells)
    if cell_type is not None:
        return None
    if len(cells) > _LONG_COLUMN and read(spread_sample(cells)).readable_share < MOSTLY / 2:
        return None
    if named_as_identifier(name) and any_match(cells, _CODE_WITH_LETTERS):
        return None
    digits = read(cells)
    share = digits.readable_share
    if share < MOSTLY or _is_code(digits.text):
        return None
    if (share < 1 or digits.ends) and _are_open_ended_answers(cells, request):
        return None
    return digits


def _are_open_ended_answers(cells: Cells, request: Reading) -> bool:
    """Answers such as 0, 1, 2, "3+" are levels: the odd one is no typing slip."""
    n_distinct = len(pc.unique(cells))
    if n_distinct > _MAX_ANSWERS or n_distinct >= len(cells) / 2:
        return False
    n_open_ended = count_true(matches(cells, _OPEN_ENDED))
    if not request.legacy:
        return n_open_ended >= 1
    return n_open_ended >= 2


def _is_nearly_numeric(cells: Cells) -> bool:
    """Are many of the cells numbers, though too few for the column to be read as such?"""
    sample = spread_sample(without(cells, MISSING_IN_NUMBERS), 200)
    if len(pc.unique(sample)) <= 5:
        return False
    return MOSTLY / 2 < digits_of(sample).readable_share < MOSTLY


def _is_code(text: Cells) -> bool:
    """Are these whole numbers that a float would spoil, with leading zeros or too many digits?"""
    if any_match(text[:200], r"-.*|.*[.,].*"):  # a code has no minus and no mark
        return False
    whole = text.filter(pc.ascii_is_decimal(text))
    if len(whole) < max(1, MOSTLY * count_present(text)):
        return False
    if any_match(whole, r"0\d+"):
        return True
    lengths = pc.min_max(pc.binary_length(whole)).as_py()
    if lengths["max"] > 18:  # may not fit even a 64-bit integer
        return True
    # A float holds 15 digits. Longer numbers are taken for amounts only if there are much shorter ones too.
    return bool(lengths["max"] > 15 and lengths["min"] > 11)


def _dates_if_any(cells: Cells, cell_type: CellType | None) -> Dates | None:
    if cell_type not in (None, "date"):
        return None
    filled = without(cells, MISSING_IN_NUMBERS)
    if cell_type == "date" or looks_like_dates(filled):
        return Dates(filled, cells)
    return None
