"""Numbers with more than a sign around them: €1.2M, 3:07, 90+, and a unit that a few cells lack."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.numbers import CURRENCY, FLAG, Digits, digits_of, plain_numbers
from cubt_core.reading.cells.scale_ends import with_plain_ends
from cubt_core.reading.cells.text import (
    MISSING_IN_NUMBERS,
    Cells,
    all_match,
    any_match,
    count_present,
    count_true,
    matches,
    without,
)
from cubt_core.reading.spelling import PERCENT, SECONDS, Spelling
from cubt_core.reading.words import has_word, words_of

# By suffix: the power of ten that it stands for.
_POWERS = {"k": 3, "thousand": 3, "m": 6, "mn": 6, "mio": 6, "million": 6, "b": 9, "bn": 9, "billion": 9}
_CURRENCY_CODES = {"$": "usd", "us$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr"}
# "($1.2M)" has the number "($1.2", the suffix "M" and the rest ")". A suffix is a short word, such as km/h, or a plus.
_SUFFIXED = (
    rf"^(?P<number>[+(-]? ?(?:{CURRENCY})? ?-?[\d.,' ]*\d)"
    r"(?P<suffix> ?(?:[\pL°µ][\pL°/]{0,7}[23]?\.?|\+))(?P<rest> ?\p{Sc}?\)?)$"
)
_FEW_DISTINCT = 12  # so few distinct cells are more likely levels than amounts
_MAX_STRAY_SHARE = 0.15  # the cells in other units, as a share of those in the main unit
_MIN_SCALED_SHARE = 0.9  # of the suffixes must be K, M and the like
_MIN_DURATION_SHARE = 0.75  # of the filled cells must be durations

# 3:07, 1:02:03 or 3:07.5
_CLOCK = r"(\d{1,6}:)?\d{1,4}:[0-5]\d([.,]\d+)?"
# "1h 30m", "2 hours 5 min" or ISO 8601's "PT1H30M". The groups are the hours, minutes and seconds.
_SPOKEN = (
    r"(?i)(?:PT)?(?:(\d+) ?h(?:ours?|rs?)? ?)?(?:(\d+) ?m(?:in(?:ute)?s?)? ?)?(?:(\d+(?:\.\d+)?) ?s(?:ec(?:ond)?s?)?)?"
)

# Words in a column's name that tell a duration from a time of day.
_DURATION_WORDS = {"duration", "length", "elapsed", "pace", "lap", "laptime", "runtime", "spent", "taken"}
_DURATION_WORDS |= {"wait", "waiting", "waittime", "chip", "gun", "split"}
_TIME_WORDS = {"time", "timestamp", "datetime"}
_CLOCK_WORDS = {"start", "started", "starttime", "begin", "end", "ended", "endtime", "arrive", "arrived", "arrival"}
_CLOCK_WORDS |= {"depart", "departed", "departure", "open", "opened", "opening", "close", "closed", "closing"}
_CLOCK_WORDS |= {"clock", "hour", "timeofday"}


def read_amounts(name: str, cells: Cells, fitted: Spelling | None) -> Digits:
    """Reads trimmed text as numbers. `fitted` is given where a model says that the cells are numbers."""
    plain = plain_numbers(cells)
    if plain is not None:
        return Digits(cells, plain=plain)
    ends = with_plain_ends(cells, fitted)
    digits = _with_units(name, ends.cells, fitted)
    return replace(digits, ends=ends.numbers, no_answers=ends.no_answers)


def _with_units(name: str, cells: Cells, fitted: Spelling | None) -> Digits:
    digits = digits_of(cells)
    if digits.plain is not None:
        return digits
    filled = without(cells, MISSING_IN_NUMBERS)
    durations = _durations(name, filled, fitted)
    if durations is not None:
        return durations

    parts = pc.extract_regex(filled, _SUFFIXED)
    suffix_counts = _count_suffixes(pc.struct_field(parts, "suffix"))
    if not suffix_counts:
        return digits
    if _are_scaled(filled, suffix_counts, fitted):
        digits = _with_suffixes_replaced(filled, parts, _exponents(suffix_counts))
        return replace(digits, scaled=True)

    unit = _main_unit(filled, suffix_counts, fitted)
    if not unit:
        return digits
    digits = _with_suffixes_replaced(filled, parts, _unit_replacements(suffix_counts, unit))
    if unit == "+":  # as in 90+, which is dropped like a unit but is none
        return replace(digits, removed=(unit,), unit=None)
    return replace(digits, removed=(unit,), unit=unit)


def _count_suffixes(suffixes: Cells) -> Counter[str]:
    """Counts the cells that have each suffix. A currency is not counted, nor is an exponent such as e3."""
    counts = pc.value_counts(suffixes.drop_null())
    is_part_of_number = matches(counts.field("values"), f" ?(?:{CURRENCY})|[eE][23]")
    entries = counts.filter(pc.invert(is_part_of_number)).to_pylist()
    return Counter({entry["values"]: entry["counts"] for entry in entries})


def _exponents(suffix_counts: Counter[str]) -> dict[str, str]:
    """Gives the exponent that replaces each suffix, so that 1.2M becomes 1.2e+6."""
    exponents = {}
    for suffix in suffix_counts:
        key = _unit_key(suffix)
        if key in _POWERS:
            exponents[suffix] = f"e+{_POWERS[key]}"
    return exponents


def _unit_replacements(suffix_counts: Counter[str], unit: str) -> dict[str, str]:
    """Gives what replaces each suffix. The main unit and a plus are dropped; another unit leaves its cell unread."""
    replacements = {}
    for suffix in suffix_counts:
        # A footnote letter is no unit, and the reader of plain numbers drops it. But "s" stands for seconds.
        is_footnote = re.fullmatch(f" {FLAG}", suffix) and suffix != " s"
        if _unit_key(suffix) in (_unit_key(unit), "+"):
            replacements[suffix] = ""
        elif not is_footnote:
            replacements[suffix] = "?"
    return replacements


def _with_suffixes_replaced(cells: Cells, parts: Cells, replacements: dict[str, str]) -> Digits:
    """Reads the cells as numbers after replacing their suffixes. `parts` are the groups of `_SUFFIXED` in each."""
    old_suffixes = pa.array(list(replacements), pa.string())
    new_suffixes = pa.array(list(replacements.values()), pa.string())
    positions = pc.index_in(pc.struct_field(parts, "suffix"), old_suffixes)
    number = pc.struct_field(parts, "number")
    rest = pc.struct_field(parts, "rest")
    rejoined = pc.binary_join_element_wise(number, new_suffixes.take(positions), rest, "")
    return digits_of(pc.coalesce(rejoined, cells))


def _unit_key(suffix: str) -> str:
    """Gives one key for "lb", " LB" and " lbs.". The s of "ms" or "km/s" is no plural, and stays."""
    word = suffix.strip().casefold().removesuffix(".")
    if len(word) > 2 and "/" not in word:
        return word.removesuffix("s")
    return word


def same_unit(one: str, other: str) -> bool:
    one_key = _unit_key(one)
    other_key = _unit_key(other)
    return _CURRENCY_CODES.get(one_key, one_key) == _CURRENCY_CODES.get(other_key, other_key)


def currencies_among(signs: Sequence[str]) -> tuple[str, ...]:
    cells = pa.array(signs, pa.string())
    return tuple(cells.filter(matches(cells, CURRENCY)).to_pylist())


def _are_scaled(cells: Cells, suffix_counts: Counter[str], fitted: Spelling | None) -> bool:
    """Do K, M and B stand for thousands, millions and billions?

    5m may be metres, 12B a seat and 18K gold. So they do only if a currency or the other cells suggest it.
    """
    scales = {suffix for suffix in suffix_counts if _unit_key(suffix) in _POWERS}
    if not scales:
        return False
    if fitted and fitted.scaled:
        return True
    if fitted and _unit_key(fitted.unit or "") in _POWERS:  # the model took the letter for a unit
        return False
    n_scaled = sum(suffix_counts[suffix] for suffix in scales)
    if n_scaled < _MIN_SCALED_SHARE * suffix_counts.total():
        return False
    if count_true(pc.match_substring_regex(cells, CURRENCY)):
        return True

    # A unit would be the same in every cell, whereas a scale changes with the size of the amount.
    keys = set(map(_unit_key, scales))
    is_mixed = len(keys) > 1 or n_scaled < count_present(cells)
    if is_mixed and keys - {"m", "b"}:
        return True
    is_customary = "k" in scales or "K" in scales or any_match(cells, r".*\d[.,]\d+[MB]")  # as in 12k and 1.5M
    if not is_customary:
        return False
    return is_mixed or len(pc.unique(cells)) > _FEW_DISTINCT


def _main_unit(cells: Cells, suffix_counts: Counter[str], fitted: Spelling | None) -> str | None:
    """Gives the unit that nearly all suffixes stand for, in its commonest spelling."""
    if fitted and fitted.unit and _is_unit_of_measure(fitted.unit):
        return fitted.unit
    if not fitted and len(pc.unique(cells)) <= _FEW_DISTINCT:
        return None

    unit_counts: Counter[str] = Counter()
    for suffix, n_cells in suffix_counts.items():
        unit_counts[_unit_key(suffix)] += n_cells
    main_key, n_main = unit_counts.most_common(1)[0]
    if len(suffix_counts) == 1 and main_key != "+":  # the reader of plain numbers deals with a single unit
        return None

    unit = next(suffix for suffix, _ in suffix_counts.most_common() if _unit_key(suffix) == main_key)
    if re.fullmatch(f"[A-Z]| {FLAG}", unit):  # part of a name, as in 12A, or a footnote letter
        return None
    n_stray = suffix_counts.total() - n_main
    if n_stray > max(1, _MAX_STRAY_SHARE * n_main):
        return None
    return unit.strip()


def _is_unit_of_measure(unit: str) -> bool:
    if unit in (PERCENT, SECONDS):
        return False
    return not any_match(pa.array([unit.strip()]), CURRENCY)


def _durations(name: str, cells: Cells, fitted: Spelling | None) -> Digits | None:
    """Reads 3:07, 1:02:03 or 1h 30m as seconds. Gives None if the cells are not durations, such as times of day."""
    timed = cells.filter(matches(cells, f"{_CLOCK}|{_SPOKEN}"))
    if not len(timed):
        return None
    model_expects_durations = fitted is not None and fitted.unit == SECONDS
    if not model_expects_durations and not _look_like_durations(name, cells, timed):
        return None

    # Beside "1h 21min", a bare 44 is hardly seconds.
    bare_is_seconds = not any_match(timed, "(?i).*[hm].*")
    distinct = pc.unique(cells)
    seconds = [_seconds(text, bare_is_seconds) for text in distinct.to_pylist()]
    values = pa.array(seconds, pa.float64()).take(pc.index_in(cells, distinct))
    return Digits(cells, plain=values, unit=SECONDS)


def _look_like_durations(name: str, cells: Cells, timed: Cells) -> bool:
    """Is this a column of durations? `timed` are those of its cells that have the form of one."""
    if len(timed) < _MIN_DURATION_SHARE * count_present(cells):
        return False
    # Some cell must have two parts, or be in ISO's form: "5 m" and "90 min" are just numbers with a unit.
    if not any_match(timed, r".*\d.*[:a-zA-Z] ?\d.*|PT.*"):
        return False
    if has_word(name, _DURATION_WORDS):
        return True
    return not _are_ratios(cells, timed) and not _are_times_of_day(name, timed)


def _are_ratios(cells: Cells, timed: Cells) -> bool:
    """Are the cells ratios such as 16:9 and 1:100, which no clock shows, or a few dilutions such as 1:10?"""
    n_impossible = count_true(matches(cells, r"\d+:(\d|[6-9]\d|\d{3,})"))
    if n_impossible > len(timed) / 20:
        return True
    return all_match(timed, r"1:\d0") and len(pc.unique(timed)) <= _FEW_DISTINCT


def _are_times_of_day(name: str, timed: Cells) -> bool:
    if not all_match(timed, r"([01]?\d|2[0-3]):\d\d(:.*)?"):  # a clock stops at 23 hours
        return False
    # Clocks pad the hour, as in 09:30. So do stopwatches, as in 03:42:10, but most of their times would be at night.
    is_mostly_early = count_true(matches(timed, r"0[0-6]:.*")) > len(timed) / 2
    is_measured = len(pc.unique(timed)) > _FEW_DISTINCT or all_match(timed, r"0[01]:.*:.*")
    if all_match(timed, r"\d\d:.*") and not (is_mostly_early and is_measured):
        return True
    if has_word(name, _TIME_WORDS) and any_match(timed, r"(1[3-9]|2\d):\d\d"):  # some are in the afternoon
        return True
    return _names_a_time_of_day(name)


def _names_a_time_of_day(name: str) -> bool:
    """Is the name that of a time of day, such as "Departure", "created_at" or "Time of day"?"""
    if has_word(name, _CLOCK_WORDS):
        return True
    words = words_of(name)
    return words[-1] == "at" or words[-2:] == ["of", "day"]


def _seconds(text: str | None, bare_is_seconds: bool) -> float | None:
    if not text:
        return None
    parts = _duration_parts(text, bare_is_seconds)
    if not parts:
        return None
    seconds = sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))
    return round(seconds, 6)


def _duration_parts(text: str, bare_is_seconds: bool) -> list[str]:
    """Splits a duration into up to three numbers, of which the last is the seconds. Other text gives none."""
    if re.fullmatch(_CLOCK, text, re.ASCII):
        return text.replace(",", ".").split(":")
    spoken = re.fullmatch(_SPOKEN, text, re.ASCII)
    if spoken:
        return list(spoken.groups("0"))
    if bare_is_seconds and re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII):
        return [text]
    return []
