"""Each column's decimal mark and date order, with a doubt wherever the file leaves them open."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from cubt_core.notes import Kind, Note
from cubt_core.reading.ambiguity import Ambiguity, Decision, decide
from cubt_core.reading.cells.dates import Dates
from cubt_core.reading.cells.numbers import Digits, digits_of
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling

_EITHER = "?"  # what `Digits.own_decimal` gives if the cells prove neither mark


@dataclass(frozen=True)
class DecimalMarks:
    by_column: dict[str, Decision[str]]
    of_file: str
    ambiguous: list[str]  # the columns whose own cells prove nothing
    doubts: list[Note]


@dataclass(frozen=True)
class DateOrders:
    by_column: dict[str, Decision[bool]]
    of_file: bool | None
    ambiguous: list[str]
    doubts: list[Note]


def decimal_marks(raw: RawTable, digits: Mapping[str, Digits], fitted: Mapping[str, Spelling]) -> DecimalMarks:
    request = raw.reading
    own_marks = {name: _own_mark(found, raw.cells.schema.field(name), request) for name, found in digits.items()}
    examples = {name: str(digits[name].ambiguous_example()) for name, mark in own_marks.items() if mark == _EITHER}
    proven = [mark for mark in own_marks.values() if mark in (".", ",")]
    has_semicolons = request.separator == ";"
    customary = "."
    if has_semicolons and any("," in example for example in examples.values()):
        customary = ","

    ambiguities = {}
    for name, mark in own_marks.items():
        before = fitted.get(name, Spelling())
        proof = None if mark == _EITHER else mark
        ambiguities[name] = Ambiguity(proof, examples.get(name), customary, before.decimal, before.apart)
    decisions = decide(ambiguities, request.decimal, _commonest)

    doubts = []
    for name, example in examples.items():
        if name in fitted:
            is_sure = decisions[name].is_confirmed(fitted[name].decimal)
        else:
            # 1.234 needs no comment in a file where nothing hints at decimal commas.
            hints_at_commas = "," in example or has_semicolons or "," in proven
            is_sure = not hints_at_commas or request.decimal is not None or len(set(proven)) == 1
        if not is_sure:
            doubts.append(number_doubt(name, example, decisions[name]))

    remembered = [str(decision.value) for decision in decisions.values() if decision.basis == "model"]
    of_file = request.decimal or _commonest(proven or remembered or [customary])
    return DecimalMarks(decisions, of_file, list(examples), doubts)


def _own_mark(digits: Digits, field: pa.Field, request: Reading) -> str | None:
    """A typed file's numbers reach us with a point, whatever its text cells use."""
    mark = digits.own_decimal()
    stored = "number" if pa.types.is_decimal(field.type) else stored_as(field)
    if mark != _EITHER or stored is None:
        return mark
    is_text = stored == "text" and request.guesses.workbook_formats
    if stored == "percent" or (digits.plain is not None and not is_text):
        return "."
    return mark


def _commonest(marks: list[str]) -> str:
    return max(".,", key=marks.count)


def number_doubt(name: str, cell: str, mark: Decision[str]) -> Note:
    value = digits_of(pa.array([cell])).numbers(str(mark.value))[0].as_py()
    wording = (
        "The numbers in {columns} are ambiguous: {example}{reason}. If that is wrong, choose the other decimal mark."
    )
    facts = {"reason": mark.reason, "mark": mark.value}
    return Note(Kind.DOUBT, wording, [name], facts, example=f"{cell} was read as {value:g}")


def date_orders(request: Reading, dates: Mapping[str, Dates], fitted: Mapping[str, Spelling]) -> DateOrders:
    ambiguities = {}
    for name, found in dates.items():
        before = fitted.get(name, Spelling())
        is_apart = before.apart or not request.guesses.shared_date_order
        ambiguities[name] = replace(found.ambiguity, fitted=before.day_first, apart=is_apart)
    decisions = decide(ambiguities, request.day_first, _unanimous)

    examples = {name: ambiguity.example for name, ambiguity in ambiguities.items() if ambiguity.example}
    doubts = []
    for name, example in examples.items():
        if not decisions[name].is_confirmed(ambiguities[name].fitted):
            doubts.append(date_doubt(name, example, decisions[name]))

    decided = [decision.value for decision in decisions.values() if decision.value is not None]
    of_file = decided[-1] if decided else request.day_first
    return DateOrders(decisions, of_file, list(examples), doubts)


def _unanimous(proofs: list[bool]) -> bool | None:
    return proofs[0] if len(set(proofs)) == 1 else None


def date_doubt(name: str, cell: str, order: Decision[bool]) -> Note:
    wording = (
        "The dates in {column} are ambiguous: {example} was read with the {part} first{reason}. "
        "If that is wrong, choose the other order."
    )
    facts = {"part": "day" if order.value else "month", "reason": order.reason}
    return Note(Kind.DOUBT, wording, [name], facts, example=cell)
