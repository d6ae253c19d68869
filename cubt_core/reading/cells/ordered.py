"""Answers that have an order: rating scales in English, and ranges of numbers."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

_MAX_ANSWERS = 40
Ranks = Sequence[float] | None

# Lowest first. Words between commas are one step.
_LADDERS = (
    "never, almost never|hardly ever|very rarely, rarely|seldom|infrequently, occasionally, sometimes, "
    "about half the time, often|frequently|regularly, very often|very frequently, usually|most of the time, "
    "almost always, always|all the time",
    "never, rarely|less often, yearly|annually|once a year, a few times a year|several times a year, quarterly, "
    "less than once a month|less than monthly, monthly|once a month, a few times a month|several times a month, "
    "fortnightly, weekly|once a week, a few times a week|several times a week, daily|every day|once a day, "
    "a few times a day|several times a day",
    "terrible|awful, very poor|very bad, poor|bad, below average, fair, "
    "average|ok|okay|neutral|acceptable|satisfactory, above average, good, very good, great, excellent, outstanding",
    "none, very low, low, medium|moderate|mid|middle|average|normal|med, high, very high, critical|extreme",
    "none, mild, moderate, severe, very severe",
    "tiny|micro, very small|extra small|x small, small, medium|mid size|midsize, large|big, "
    "very large|extra large|x large, huge",
    "xxs, xs, s, m, l, xl, xxl|2xl, xxxl|3xl",
    "hate|hated|hate it, dislike|disliked, neutral|ok|okay, like|liked|like it, love|loved|love it",
    "much worse, worse, somewhat worse, same|the same|about the same, somewhat better, better, much better",
    "very difficult, difficult, somewhat difficult, neutral, somewhat easy, easy, very easy",
    "very negative, negative, somewhat negative, neutral, somewhat positive, positive, very positive",
    "not at all, slightly|a little, somewhat, moderately, quite a bit|quite, very|a lot, "
    "extremely|very much|a great deal",
)
_STRENGTHS = {
    **{"not at all": -6, "not": -4, "not very": -2, "not so": -2, "not too": -2},
    **{"slightly": 1, "a little": 1, "somewhat": 2, "tend to": 2, "moderately": 3, "fairly": 3, "mostly": 3, "": 4},
    **{"quite": 4.5, "very": 5, "strongly": 5, "highly": 5, "extremely": 6, "completely": 6, "totally": 6},
}
_NEUTRAL = re.compile(r"neutral|undecided|neither .* nor .*")
_OFF_SCALE = re.compile(
    r"(i )?(don t|do not|dont) know|not sure|unsure|no opinion|no answer|not applicable|n a|unknown|unfamiliar|other"
    r"|(i )?prefer not to (say|answer)|refused"
)
_AMOUNT = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)(k\b)?")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
_ABOVE = re.compile(r"[>≥+]|\b(over|above|more|older|plus|at least)\b")
_FILLER = re.compile(r"\b(to|or|and|than|old|between|from)\b")
_DAYS = {"day": 1, "week": 7, "month": 30, "year": 360}


def answer_order(levels: Iterable[str]) -> list[str] | None:
    """The levels from lowest to highest, if they are one scale. "Don't know" and the like go in the middle."""
    levels = sorted(levels)
    if len(levels) > _MAX_ANSWERS:
        return None
    aside = [level for level in levels if _OFF_SCALE.fullmatch(_words(level))]
    answers = [level for level in levels if level not in aside]
    scales: list[Callable[[list[str]], Ranks]] = [_ranges, _graded, *(partial(_on_ladder, each) for each in _LADDERS)]
    for scale in scales if len(answers) > 2 else ():
        if (ranks := scale(answers)) and len(set(ranks)) > 2:
            order = [answer for _, answer in sorted(zip(ranks, answers, strict=True))]
            middle = (len(order) + 1) // 2
            return [*order[:middle], *aside, *order[middle:]]
    return None


def _words(level: str) -> str:
    """Without a leading number or a remark in brackets, as in "4 - Agree" and "Unfamiliar (N/A)"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"^\d+\s*[-.:=)]|\(.*\)", " ", level.casefold())))


def _on_ladder(ladder: str, answers: list[str]) -> Ranks:
    rungs = {word: rank for rank, step in enumerate(ladder.split(", ")) for word in step.split("|")}
    words = [re.sub(_NEUTRAL, "neutral", _words(answer)) for answer in answers]
    return [rungs[word] for word in words] if set(words) <= rungs.keys() else None


def _graded(answers: list[str]) -> Ranks:
    """One word or its opposite at several strengths: "Strongly disagree", "Not very likely", "Agree somewhat"."""
    ranks, stems = [], set()
    for words in map(_words, answers):
        if _NEUTRAL.fullmatch(words):
            ranks.append(0.0)
            continue
        before, _, last = words.rpartition(" ")
        first, _, after = words.partition(" ")
        strength, stem = (before, last) if before in _STRENGTHS else (after, first)
        if strength not in _STRENGTHS:
            return None
        opposed = re.sub(r"^(dis|un)", "", stem)
        ranks.append(_STRENGTHS[strength] * (1 if opposed == stem else -1))
        stems.add(opposed)
    return ranks if len(stems) == 1 else None


def _ranges(answers: list[str]) -> Ranks:
    """Such as "Under 18", "18-29" and "60+": in one unit, and not overlapping."""
    spans, units = [], set()
    for text in map(str.casefold, answers):
        text = re.sub(r"(?<![\d,])(\d{1,2})(?=\s*(-|–|to)\s*\D?[\d.]+k\b)", r"\1k", text)  # 10-20k
        ends = [float(digits.replace(",", "")) * (1_000 if k else 1) for digits, k in _AMOUNT.findall(text)]
        ends = [0.0] if text in ("none", "never") else ends
        rest = text if _AMOUNT.search(text) else ""
        for known in (_AMOUNT, _BELOW, _ABOVE, _FILLER):
            rest = known.sub(" ", rest)
        unit = {word.removesuffix("s") for word in re.findall(r"[^\W_]+", rest)}
        if len(ends) not in (1, 2) or len(unit) > 1:
            return None
        days = _DAYS.get(min(unit, default=""), 1)
        units |= unit - _DAYS.keys()
        below, above = (len(ends) == 1 and bound.search(text) for bound in (_BELOW, _ABOVE))
        spans.append((-math.inf if below else ends[0] * days, math.inf if above else ends[-1] * days))
    order = sorted(spans)
    # "Under 5" may stand above a plain 0.
    order[:2] = order[:2][::-1] if order[1] == (0, 0) and order[0][1] > 0 else order[:2]
    follow = all(one[1] <= max(other[0], 0) for one, other in pairwise(order))
    is_scale = follow and all(low <= high for low, high in spans) and any(low < high for low, high in spans)
    return [order.index(span) for span in spans] if is_scale and len(units) <= 1 else None
