"""Untyped cells to numbers, dates, yes/no values and text, with a note for all that was guessed or unread."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import listing, quote
from cubt_core.reading.ambiguity import Ambiguity, Basis, Decision, decide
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
from cubt_core.reading.converter import MOSTLY, Converter, Unread
from cubt_core.reading.formats.statistical import in_kind
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    reading: Reading
    spellings: dict[str, Spelling]
    notes: list[str]
    doubts: list[str]  # further notes, which ask the user to choose
    unread: dict[str, Unread]
    assumed: dict[str, Basis]  # the columns that read both ways, and what settled each


def type_columns(raw: RawTable, kinds: Mapping[str, CellType], fitted: Mapping[str, Spelling] | None = None) -> Typed:
    """`kinds` fixes the type of some columns; the rest are guessed. `fitted` is how a model's file spelt them."""
    request, fitted = raw.reading, fitted or {}
    converter = Converter(request, fitted, raw.cells.column_names[0] if raw.cells.num_columns > 1 else None)
    cells = {
        field.name: number_or_text(in_kind(field, column, kinds.get(field.name)))
        for field, column in zip(raw.cells.schema, raw.cells.columns, strict=True)
    }
    text = {
        name: converter.without_words(name, trimmed(column))
        for name, column in cells.items()
        if pa.types.is_string(column.type)
    }
    kinds = {field.name: "text" for field in raw.cells.schema if _is_ordered(field, request)} | dict(kinds)  # type: ignore[assignment]
    digits = {
        name: found
        for name, column in text.items()
        if (found := _digits_if_numeric(name, column, kinds.get(name), fitted.get(name), request))
    }
    dates = {
        name: found_dates
        for name, column in cells.items()
        if name not in digits and (name in text or kinds.get(name) == "date")
        if (found_dates := _dates_if_any(text[name] if name in text else as_text(column), kinds.get(name)))
    }
    marks, mark_doubts, decimal = _settle_marks(raw, digits, fitted)
    orders, order_doubts = _settle_orders(request, dates, fitted)
    columns = {}
    for name, column in cells.items():
        kind = kinds.get(name)
        if name in digits:
            values = converter.numbers(name, column, digits[name], marks[name], guessed=kind is None)
        elif name not in text and kind not in ("text", "date"):
            values = converter.typed_numbers(name, column)
        elif name not in dates or (values := converter.dates(name, dates[name], orders[name], kind is None)) is None:
            # A typed file's text stays as it is, padding and all: that is what a database will compare.
            verbatim = name not in text or request.is_typed
            written = as_text(column)
            if kind is None and _is_nearly_numeric(text[name]):
                converter.find(
                    "Read as text, as too many cells are not numbers (set the role to number if they are)", name
                )
            values = converter.levels(
                name, written, converter.without_words(name, written) if verbatim else text[name], kind
            )
        columns[name] = converter.without_codes(name, values)
    doubts = [*mark_doubts, *order_doubts, *converter.doubts]
    frame = pd.DataFrame(columns, index=pd.RangeIndex(raw.cells.num_rows), copy=False)
    day_first = [answer.value for answer in orders.values() if answer.value is not None]
    reading = replace(request, decimal=decimal, day_first=day_first[-1] if day_first else request.day_first)
    assumed = {
        name: marks[name].source
        for name, found in digits.items()
        if marks[name].source != "cells" and found.own_decimal() == "?"
    }
    assumed |= {name: orders[name].source for name, found in dates.items() if found.ambiguity.example}
    return Typed(frame, reading, converter.spellings, converter.all_notes(), doubts, converter.unread, assumed)


def _is_ordered(field: pa.Field, request: Reading) -> bool:
    return bool(pa.types.is_dictionary(field.type) and field.type.ordered and not request.legacy)


def _digits_if_numeric(
    name: str, cells: Cells, kind: CellType | None, fitted: Spelling | None, request: Reading
) -> Digits | None:
    def read(part: Cells) -> Digits:
        return digits_of(part) if request.legacy else read_amounts(name, part, fitted or (Spelling() if kind else None))

    if kind is not None:
        return read(cells) if kind in ("number", "code") else None
    if len(cells) > 2_000 and read(spread_sample(cells)).readable_share < MOSTLY / 2:
        return None
    digits = read(cells)
    share = digits.readable_share
    if share < MOSTLY or _is_code(digits.text):
        return None
    if share < 1 and len(distinct := pc.unique(cells)) <= 12:
        # Answers such as 0, 1, 2, "3+" are levels: the odd one is no typing slip.
        odd = cells.filter(matches(digits.text, r"[<>≤≥]=? ?\d+|\d+ ?(\+|or more|more)|\d+ ?- ?\d+"))
        if len(odd) > request.legacy and len(distinct) < len(cells) / 2:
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


def _settle_marks(
    raw: RawTable, digits: Mapping[str, Digits], fitted: Mapping[str, Spelling]
) -> tuple[dict[str, Decision], list[str], str]:
    """Each column's decimal mark, the doubts, and the mark of the file as a whole."""
    request = raw.reading
    own = {name: found.own_decimal() for name, found in digits.items()}
    for name, found in digits.items():  # typed numbers reach us with a point, whatever the file's text says
        field = raw.cells.schema.field(name)
        stored = "number" if pa.types.is_decimal(field.type) else stored_as(field)
        is_native = stored == "percent" or (found.plain is not None and (stored != "text" or request.legacy))
        own[name] = "." if own[name] == "?" and stored and is_native else own[name]
    examples = {name: str(digits[name].ambiguous_example()) for name, mark in own.items() if mark == "?"}
    proven = [mark for mark in own.values() if mark in (".", ",")]
    semicolons = request.separator == ";"
    customary = "," if semicolons and any("," in example for example in examples.values()) else "."
    before = {name: fitted.get(name, Spelling()) for name in own}
    questions = {
        name: Ambiguity(
            None if mark == "?" else mark, examples.get(name), customary, before[name].decimal, before[name].apart
        )
        for name, mark in own.items()
    }

    def commonest(marks: list[str]) -> str:
        return max(".,", key=marks.count)

    answers = decide(questions, request.decimal, commonest)
    unsure: dict[str, list[str]] = {}
    for name, example in examples.items():
        if name in fitted:
            is_sure = _is_confirmed(questions[name], answers[name])
        else:  # 1.234 needs no comment in a file where nothing hints at decimal commas
            hinted = "," in example or semicolons or "," in proven
            is_sure = bool(not hinted or request.decimal or len(set(proven)) == 1)
        if not is_sure:
            unsure.setdefault(answers[name].value + answers[name].source, []).append(name)
    doubts = []
    for names in unsure.values():
        example, answer = examples[names[0]], answers[names[0]]
        value = digits_of(pa.array([example])).numbers(answer.value)[0].as_py()
        doubts.append(
            f"The numbers in {listing(names)} are ambiguous: {example} was read as {value:g}{_why(answer)}. "
            "If that is wrong, choose the other decimal mark."
        )
    remembered = [answer.value for answer in answers.values() if answer.source == "model"]
    return answers, doubts, request.decimal or commonest(proven or remembered or [customary])


def _settle_orders(
    request: Reading, dates: Mapping[str, Dates], fitted: Mapping[str, Spelling]
) -> tuple[dict[str, Decision], list[str]]:
    before = {name: fitted.get(name, Spelling()) for name in dates}
    questions = {
        name: replace(found.ambiguity, fitted=before[name].day_first, apart=before[name].apart or request.legacy)
        for name, found in dates.items()
    }
    answers = decide(questions, request.day_first, lambda proofs: proofs[0] if len(set(proofs)) == 1 else None)
    doubts = [
        f"The dates in {quote(name)} are ambiguous: {question.example} was read with the "
        f"{'day' if answers[name].value else 'month'} first{_why(answers[name])}. "
        "If that is wrong, choose the other order."
        for name, question in questions.items()
        if question.example and not _is_confirmed(question, answers[name])
    ]
    return answers, doubts


def _is_confirmed(question: Ambiguity, answer: Decision) -> bool:
    return answer.source == "user" or (answer.source == "file" and question.fitted == answer.value)


def _why(answer: Decision) -> str:
    return {"file": ", as in the other columns", "model": ", as in the fitted file"}.get(answer.source, "")
