"""Numbers with more than a sign around them: €1.2M, 3:07, 90+, and a unit that a few cells lack."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.numbers import CURRENCY, FLAG, Digits, digits_of
from cubt_core.reading.cells.text import MISSING_IN_NUMBERS, Cells, count_present, count_true, matches, without
from cubt_core.reading.spelling import PERCENT, SECONDS, Spelling
from cubt_core.reading.words import has_word, words_of

_POWERS = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "mio": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_SUFFIXED = (
    rf"^(?P<number>[+(-]? ?(?:{CURRENCY})? ?-?[\d.,' ]*\d)"
    r"(?P<suffix> ?(?:[\pL°µ][\pL°/]{0,7}[23]?\.?|\+))(?P<rest> ?\p{Sc}?\)?)$"
)
_FEW = 12  # distinct cells, which are more likely levels than amounts
_STRAY = 0.15  # of the cells, at most, are in another unit
_CLOCK = r"(\d{1,4}:)?\d{1,4}:[0-5]\d([.,]\d+)?"
_SPOKEN = (
    r"(?i)(?:PT)?(?:(\d+) ?h(?:ours?|rs?)? ?)?(?:(\d+) ?m(?:in(?:ute)?s?)? ?)?(?:(\d+(?:\.\d+)?) ?s(?:ec(?:ond)?s?)?)?"
)
_DURATION_WORDS = {"duration", "length", "elapsed", "pace", "lap", "laptime", "runtime", "spent", "taken"}
_DURATION_WORDS |= {"wait", "waiting", "waittime"}
_TIME_WORDS = {"time", "timestamp", "datetime"}
_CLOCK_WORDS = {"start", "started", "starttime", "begin", "end", "ended", "endtime", "arrive", "arrived", "arrival"}
_CLOCK_WORDS |= {"depart", "departed", "departure", "open", "opened", "opening", "close", "closed", "closing"}
_CLOCK_WORDS |= {"clock", "hour", "timeofday"}


def read_amounts(name: str, cells: Cells, fitted: Spelling | None) -> Digits:
    """`cells` are trimmed text. `fitted` is given where a model says that they are numbers."""
    digits = digits_of(cells)
    if digits.plain is not None:
        return digits
    filled = without(cells, MISSING_IN_NUMBERS)
    if (durations := _durations(name, filled, fitted)) is not None:
        return durations
    parts = pc.extract_regex(filled, _SUFFIXED)
    number, suffix, rest = (pc.struct_field(parts, index) for index in range(3))
    found = pc.value_counts(suffix.drop_null())
    found = found.filter(pc.invert(matches(found.field("values"), f" ?(?:{CURRENCY})|[eE][23]")))
    counts = Counter({each["values"]: each["counts"] for each in found.to_pylist()})
    if not counts:
        return digits
    if _are_scaled(filled, counts, fitted):
        endings = {text: f"e+{_POWERS[_key(text)]}" for text in counts if _key(text) in _POWERS}
        changes: dict[str, Any] = {"scaled": True}
    elif unit := _main_unit(filled, counts, fitted):
        # A footnote letter is no unit. The reader of plain numbers drops it.
        others = [text for text in counts if not re.fullmatch(f" {FLAG}", text) or text == " s"]
        endings = dict.fromkeys(others, "?") | {text: "" for text in counts if _key(text) in (_key(unit), "+")}
        changes = {"removed": (unit,), "unit": None if unit == "+" else unit}
    else:
        return digits
    ending = pa.array(endings.values(), pa.string()).take(pc.index_in(suffix, pa.array(endings, pa.string())))
    digits = digits_of(pc.coalesce(pc.binary_join_element_wise(number, ending, rest, ""), filled))
    return replace(digits, **changes)


def _key(suffix: str) -> str:
    word = suffix.strip().casefold().removesuffix(".")
    return word.removesuffix("s") if len(word) > 2 and "/" not in word else word


def same_unit(one: str, other: str) -> bool:
    signs = {"$": "usd", "us$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr"}
    return signs.get(_key(one), _key(one)) == signs.get(_key(other), _key(other))


def _are_scaled(cells: Cells, counts: Counter[str], fitted: Spelling | None) -> bool:
    """5m may be metres, 12B a seat and 18K gold, unless money or other cells say otherwise."""
    scales = {text: rows for text, rows in counts.items() if _key(text) in _POWERS}
    if not scales or (fitted and fitted.scaled):
        return bool(scales)
    if sum(scales.values()) < 0.9 * counts.total() or (fitted and _key(fitted.unit or "") in _POWERS):
        return False
    words = set(map(_key, scales))
    is_mixed = len(words) > 1 or sum(scales.values()) < count_present(cells)
    is_customary = {"k", "K"} & scales.keys() or count_true(matches(cells, r".*\d[.,]\d+[MB]"))
    return bool(
        count_true(pc.match_substring_regex(cells, CURRENCY))
        or (is_mixed and words - {"m", "b"})
        or (is_customary and (is_mixed or len(pc.unique(cells)) > _FEW))
    )


def _main_unit(cells: Cells, counts: Counter[str], fitted: Spelling | None) -> str | None:
    if fitted and fitted.unit and fitted.unit not in (PERCENT, SECONDS) and not _is_currency(fitted.unit):
        return fitted.unit
    by_unit: Counter[str] = Counter()
    for text, rows in counts.items():
        by_unit[_key(text)] += rows
    ((key, rows),) = by_unit.most_common(1)
    unit = next(text for text, _ in counts.most_common() if _key(text) == key)
    if (not fitted and len(pc.unique(cells)) <= _FEW) or (len(counts) == 1 and key != "+"):
        return None
    is_name = re.fullmatch(f"[A-Z]| {FLAG}", unit)  # as in 12A
    return unit.strip() if not is_name and counts.total() - rows <= max(1, _STRAY * rows) else None


def _is_currency(text: str) -> bool:
    return bool(count_true(matches(pa.array([text.strip()]), CURRENCY)))


def _durations(name: str, cells: Cells, fitted: Spelling | None) -> Digits | None:
    """Seconds, from 3:07, 1:02:03 or 1h 30m. A time of day is no duration."""
    enough = 1 if fitted and fitted.unit == SECONDS else max(1, 0.75 * count_present(cells))
    timed = cells.filter(matches(cells, f"{_CLOCK}|{_SPOKEN}"))
    if len(timed) < enough:
        return None
    if not (fitted and fitted.unit == SECONDS):
        if not count_true(matches(timed, r".*\d.*[:a-zA-Z] ?\d.*|PT.*")):
            return None  # 5 m, 90 min
        on_a_clock = pc.all(matches(timed, r"([01]?\d|2[0-3]):\d\d(:.*)?")).as_py()
        padded = pc.all(matches(timed, r"\d\d:.*")).as_py() and not pc.all(matches(timed, r"0[01]:.*:.*")).as_py()
        afternoon = has_word(name, _TIME_WORDS) and count_true(matches(timed, r"(1[3-9]|2\d):\d\d"))
        is_ratio = count_true(matches(cells, r"\d+:(\d|[6-9]\d|\d{3,})")) > len(timed) / 20 or (
            pc.all(matches(timed, r"1:\d0")).as_py() and len(pc.unique(timed)) <= _FEW
        )
        if (is_ratio or (on_a_clock and (padded or afternoon or _names_a_time_of_day(name)))) and not has_word(
            name, _DURATION_WORDS
        ):
            return None
    distinct = pc.unique(cells)
    bare = not count_true(matches(timed, "(?i).*[hm].*"))  # beside 1h 21min, a bare 44 is hardly seconds
    seconds = pa.array([_seconds(text, bare) for text in distinct.to_pylist()], pa.float64())
    return Digits(cells, plain=seconds.take(pc.index_in(cells, distinct)), unit=SECONDS)


def _names_a_time_of_day(name: str) -> bool:
    """Such as "Departure", "created_at" or "Time of day"."""
    words = words_of(name)
    return has_word(name, _CLOCK_WORDS) or words[-1] == "at" or words[-2:] == ["of", "day"]


def _seconds(text: str | None, bare: bool) -> float | None:
    if text and re.fullmatch(_CLOCK, text, re.ASCII):
        parts = text.replace(",", ".").split(":")
    elif text and (spoken := re.fullmatch(_SPOKEN, text, re.ASCII)):
        parts = list(spoken.groups("0"))
    elif text and bare and re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII):
        parts = [text]
    else:
        return None
    return round(sum(float(part) * 60**place for place, part in enumerate(reversed(parts))), 6)
