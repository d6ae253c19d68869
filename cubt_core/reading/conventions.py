"""Each column's decimal mark and date order, with a doubt wherever the file leaves them open."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pyarrow as pa

from cubt_core.notes import Kind, Note
from cubt_core.reading.ambiguity import Ambiguity, Decision, decide
from cubt_core.reading.cells.dates import Dates
from cubt_core.reading.cells.numbers import EITHER_MARK, Digits, digits_of
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import Spelling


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
    own_marks = {}
    examples = {}  # by ambiguous column: a cell that reads both ways
    for name, column in digits.items():
        own_marks[name] = _own_mark(column, raw.cells.schema.field(name), request)
        if own_marks[name] == EITHER_MARK:
            examples[name] = str(column.ambiguous_example())
    proven = [mark for mark in own_marks.values() if mark in (".", ",")]

    # Semicolons usually separate the cells because the comma is taken as the decimal mark.
    customary = "."
    if request.separator == ";" and any("," in example for example in examples.values()):
        customary = ","

    ambiguities = {}
    for name, mark in own_marks.items():
        in_model = fitted.get(name, Spelling())
        proof = None if mark == EITHER_MARK else mark
        ambiguities[name] = Ambiguity(proof, examples.get(name), customary, in_model.decimal, in_model.apart)
    decisions = decide(ambiguities, request.decimal, _commonest)

    doubts = []
    for name, example in examples.items():
        if name in fitted:
            is_sure = decisions[name].is_confirmed(fitted[name].decimal)
        else:
            is_sure = _is_sure_without_model(example, proven, request)
        if not is_sure:
            doubts.append(number_doubt(name, example, decisions[name]))

    remembered = [str(decision.value) for decision in decisions.values() if decision.basis == "model"]
    of_file = request.decimal or _commonest(proven or remembered or [customary])
    return DecimalMarks(decisions, of_file, list(examples), doubts)


def _is_sure_without_model(example: str, proven: list[str], request: Reading) -> bool:
    """`proven` are the marks that the file's other columns prove."""
    if request.decimal is not None or len(set(proven)) == 1:
        return True
    # 1.234 needs no comment in a file where nothing hints at decimal commas.
    hints_at_commas = "," in example or request.separator == ";" or "," in proven
    return not hints_at_commas


def _own_mark(digits: Digits, field: pa.Field, request: Reading) -> str | None:
    """A typed file's numbers reach us with a point, whatever its text cells use."""
    mark = digits.own_decimal()
    stored = stored_as(field)
    if pa.types.is_decimal(field.type):
        stored = "number"
    if mark != EITHER_MARK or stored is None:
        return mark
    if stored == "percent":
        return "."
    is_text = stored == "text" and not request.legacy
    if digits.plain is not None and not is_text:
        return "."
    return mark


def _commonest(marks: list[str]) -> str:
    """The point wins a tie."""
    return max(".,", key=marks.count)


def number_doubt(name: str, cell: str, mark: Decision[str]) -> Note:
    digits = digits_of(pa.array([cell]))
    value = digits.numbers(str(mark.value))[0].as_py()
    wording = (
        "The numbers in {columns} are ambiguous: {example[0]} was read as {example[1]}{reason}. "
        "If that is wrong, choose the other decimal mark."
    )
    facts = {"reason": mark.reason, "mark": mark.value}
    return Note(Kind.DOUBT, wording, [name], facts, example=(cell, f"{value:g}"))


def date_orders(request: Reading, dates: Mapping[str, Dates], fitted: Mapping[str, Spelling]) -> DateOrders:
    ambiguities = {}
    for name, column in dates.items():
        in_model = fitted.get(name, Spelling())
        is_apart = in_model.apart or request.legacy
        ambiguities[name] = replace(column.ambiguity, fitted=in_model.day_first, apart=is_apart)
    decisions = decide(ambiguities, request.day_first, _unanimous)

    examples = {name: ambiguity.example for name, ambiguity in ambiguities.items() if ambiguity.example}
    doubts = []
    for name, example in examples.items():
        if not decisions[name].is_confirmed(ambiguities[name].fitted):
            doubts.append(date_doubt(name, example, decisions[name]))

    decided = [decision.value for decision in decisions.values() if decision.value is not None]
    of_file = request.day_first
    if decided:
        of_file = decided[-1]
    return DateOrders(decisions, of_file, list(examples), doubts)


def _unanimous(proofs: list[bool]) -> bool | None:
    if len(set(proofs)) == 1:
        return proofs[0]
    return None


def date_doubt(name: str, cell: str, order: Decision[bool]) -> Note:
    wording = (
        "The dates in {column} are ambiguous: {example[0]} was read with the {part} first{reason}. "
        "If that is wrong, choose the other order."
    )
    facts = {"part": "day" if order.value else "month", "reason": order.reason}
    return Note(Kind.DOUBT, wording, [name], facts, example=(cell,))
