"""Cells that stand among numbers for the end of a scale, or for no answer: `<5`, `10 - Very likely`, `Refused`.

Read as missing, the ends would count as the median, and the most extreme rows would land in the middle.
"""

import re
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.codes import is_no_answer
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS, Cells, count_true, matches, without
from cubt_core.reading.spelling import Spelling

_NUMBER = r"(?P<number>-?\d+(?:[.,]\d+)*)"
_BARE = re.compile(r"[-+]?\d+(?:\.\d+)?")
_WORDS = r"(?P<words>[^\W\d][^\d]+)"
_UNIT = r"(?P<before>[$€£]?)" + _NUMBER + r"(?P<after> ?%?)"
# By the step from the number to the cell's value, in units of the number's last digit.
_BOUNDS = {
    -1: re.compile(rf"(?i)(?:<|under|below|(?:less|fewer) than) ?{_UNIT}"),
    1: re.compile(rf"(?i)(?:>|over|above|(?:more|greater) than) ?{_UNIT}"),
    0: re.compile(rf"(?i)(?:[≤≥]|[<>]=|up to|at least|at most) ?{_UNIT}"),
}
_ANCHORS = (
    re.compile(rf"{_NUMBER} ?[-–—=:.)(\[] ?{_WORDS}"),  # 0 - Not at all likely, or 5 (Great)
    re.compile(rf"{_WORDS}(?:[(\[=:]|[-–] ) ?{_NUMBER}[)\]]?"),  # Great (5)
)
_LOW_END = re.compile(
    r"(?i)\b(no|not|none|never|nothing|un(?!der)\w+|dis\w+|poor|bad|worst|terrible|left|low\w*|least)\b"
)
_MAX_ODD_CELLS = 12  # distinct ones. More are no scale's ends.
_MAX_POINTS = 21  # of a scale
_MIN_RECURRENCE = 3  # rows, for a wording that only its place shows to be an end


@dataclass(frozen=True)
class ScaleEnds:
    cells: Cells  # with plain numbers in place of the ends, and null for no answer
    numbers: tuple[tuple[str, str], ...] = ()  # (cell, the number that it stands for)
    no_answers: tuple[str, ...] = ()


def with_plain_ends(cells: Cells, fitted: Spelling | None) -> ScaleEnds:
    """Turns a scale's ends into numbers. `fitted` is given where a model or the user says that the cells are such."""
    cells = pc.replace_substring_regex(cells, r"^'([-+])", r"\1")  # a CSV file's guard against formulas
    filled = without(cells, MISSING_IN_NUMBERS)
    is_odd = pc.match_substring_regex(filled, r"[<>≤≥]|\pL{2}")
    counts = {entry["values"]: entry["counts"] for entry in pc.value_counts(filled.filter(is_odd)).to_pylist()}
    plain = filled.filter(pc.invert(is_odd))
    has_numbers = count_true(matches(plain[:1_000], r".*\d.*")) > 0
    if not counts or not (has_numbers or fitted):
        return ScaleEnds(cells)

    no_answers = [cell for cell in list(counts)[:1_000] if is_no_answer(cell)]
    odd = {cell: n_rows for cell, n_rows in counts.items() if cell not in no_answers}
    numbers = {}
    if len(odd) <= _MAX_ODD_CELLS or fitted:
        numbers = _numbers_of(odd, plain, fitted)

    old = pa.array([*numbers, *no_answers], pa.string())
    new = pa.array([*numbers.values(), *[""] * len(no_answers)], pa.string())
    return ScaleEnds(pc.coalesce(new.take(pc.index_in(cells, old)), cells), tuple(numbers.items()), tuple(no_answers))


def _numbers_of(odd: dict[str, int], plain: Cells, fitted: Spelling | None) -> dict[str, str]:
    """Gives the number that each odd cell stands for. `odd` counts the rows of each cell that is no plain number."""
    known = dict(fitted.variants) if fitted else {}
    distinct = pc.unique(plain).to_pylist()
    values = sorted({float(cell) for cell in distinct if _BARE.fullmatch(cell)})
    is_scale = len(distinct) <= _MAX_POINTS and all(value.is_integer() for value in values)

    numbers = {}
    for cell in odd:
        number = known.get(cell) or _bound(cell)
        if number is None and (is_scale or fitted):
            number = _anchor(cell)
        if number is not None:
            numbers[cell] = number
    # What follows goes by the other cells, which a new file may have too few of. A model knows its ends already.
    rest = [cell for cell in odd if cell not in numbers]
    if fitted in (None, Spelling()) and len(values) == len(distinct) > 2:
        if is_scale and not numbers:
            numbers |= _worded_ends(rest, values)
        numbers |= _ends_by_place([cell for cell in rest if odd[cell] >= _MIN_RECURRENCE], values)
    return numbers


def _bound(cell: str) -> str | None:
    """Reads a bound as the nearest number that meets it, so that <5 is 4 and >0.25 is 0.26."""
    for step, pattern in _BOUNDS.items():
        found = pattern.fullmatch(cell)
        if found:
            return f"{found['before']}{_stepped(found['number'], step)}{found['after']}"
    return None


def _stepped(number: str, step: int) -> str:
    """Adds `step` to the number's last digit. Only digits change, so it does not matter what its marks mean."""
    digits = re.sub(r"[.,]", "", number)
    stepped = int(digits) + step
    *_, last_group = re.split(r"[.,]", number)
    if last_group == number:
        return str(stepped)
    if re.fullmatch(r"[1-9]\d{0,2}([.,]000)+", number):  # a round thousand, or else it would not have three zeros
        return str(stepped)
    return format(Decimal(stepped).scaleb(-len(last_group)), "f").replace(".", number[-len(last_group) - 1])


def _anchor(cell: str) -> str | None:
    for pattern in _ANCHORS:
        found = pattern.fullmatch(cell)
        if found:
            return found["number"]
    return None


def _worded_ends(words: list[str], values: list[float]) -> dict[str, str]:
    """Numbers the two worded ends of a run of numbers, as in "None at all", 1, 2, … 9, "Complete"."""
    is_run = values[-1] - values[0] + 1 == len(values) and values[0] in (1, 2)
    low_ends = [cell for cell in words if _LOW_END.search(cell)]
    if not is_run or len(words) != 2 or len(low_ends) != 1 or re.search(r"\d", "".join(words)):
        return {}
    return {cell: f"{values[0] - 1 if cell in low_ends else values[-1] + 1:g}" for cell in words}


def _ends_by_place(cells: list[str], values: list[float]) -> dict[str, str]:
    """Reads a wording such as "90 and older", in any language, as its number, if that lies at an end of the values."""
    reach = 1 + (values[-1] - values[0]) / 10
    numbers = {}
    for cell in cells:
        found = re.findall(r"\d+(?:\.\d+)?", cell)
        if len(found) == 1:
            number = float(found[0])
            if 0 <= number - values[-1] <= reach or 0 <= values[0] - number <= reach:
                numbers[cell] = found[0]
    return numbers
