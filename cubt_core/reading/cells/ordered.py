"""Answers that have an order: rating scales in English, and ranges of numbers."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from cubt_core.reading.cells.codes import is_no_answer, words_in

_MAX_ANSWERS = 40
_MIN_STEPS = 3  # two answers have no order worth keeping

Ranks = Sequence[float] | None  # a number for each answer, or None if they are not on the scale
Span = tuple[float, float]  # the lowest and highest value of a range

# Each scale runs from lowest to highest. Commas part its steps, and bars part the synonyms of one step.
_WORD_SCALES = (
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
# How each of these grades a word such as "likely". The bare word counts as 4, and a neutral answer as 0.
_STRENGTHS = {
    **{"not at all": -6, "not": -4, "not very": -2, "not so": -2, "not too": -2, "hardly": -3},
    **{"slightly": 1, "a little": 1, "somewhat": 2, "tend to": 2, "moderately": 3, "fairly": 3, "mostly": 3, "": 4},
    **{"quite": 4.5, "very": 5, "strongly": 5, "highly": 5, "extremely": 6, "completely": 6, "totally": 6},
}
_END_OF_SCALE = re.compile(
    r"(?i)\b(very|extremely|strongly|completely|definitely|totally|at all|never|always|none|every day|a lot|great|much"
    r"|poor|bad|excellent|low|high|lowest|highest|worst|best|(dis)?agree)\b"
)
_NEUTRAL = re.compile(r"neutral|undecided|neither .* nor .*")
_OFF_SCALE = ("other", "unfamiliar")  # besides the words for no answer

# The parts of a range, such as "$25,000 to $50k" or "6 months or less".
_AMOUNT = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)(k\b)?")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to|within)\b")
_ABOVE = re.compile(r"[>≥+]|\b(over|above|more|older|plus|at least)\b")
_FILLER = re.compile(r"\b(to|or|and|than|old|between|from|around|about)\b")
# The 10 of "10-20k", which is in thousands too.
_START_WITHOUT_K = re.compile(r"(?<![\d,])(\d{1,2})(?=\s*(-|–|to)\s*\D?[\d.]+k\b)")
# A year has 360 days, so that it equals 12 months.
_SECONDS = {"second": 1, "minute": 60, "min": 60, "hour": 3_600, "hr": 3_600, "day": 86_400}
_SECONDS |= {period: days * 86_400 for period, days in (("week", 7), ("month", 30), ("year", 360))}


def answer_order(levels: Iterable[str]) -> list[str] | None:
    """Sorts the levels from lowest to highest if they are one scale, leaving out "Don't know" and the like."""
    levels = sorted(levels)
    if len(levels) > _MAX_ANSWERS:
        return None
    answers = [level for level in levels if not is_no_answer(level) and words_in(level) not in _OFF_SCALE]
    if len(answers) < _MIN_STEPS:
        return None

    for ranks in _ranks_on_each_scale(answers):
        if ranks and len(set(ranks)) >= _MIN_STEPS:
            ranked = sorted(zip(ranks, answers, strict=True))
            return [answer for _, answer in ranked]
    return None


def _ranks_on_each_scale(answers: list[str]) -> Iterator[Ranks]:
    yield _ranks_as_ranges(answers)
    yield _ranks_by_strength(answers)
    for scale in _WORD_SCALES:
        yield _ranks_on_word_scale(scale, answers)
    yield _ranks_by_leading_number(answers)


def _ranks_by_leading_number(answers: list[str]) -> Ranks:
    """Ranks numbered answers by their numbers, if the first and last are worded like the ends of a scale."""
    numbers = [re.match(r"(\d{1,2})(?: ?[-–=:.)(] ?[^\W\d]|$)", answer) for answer in answers]
    if not all(numbers):
        return None
    ranks = [float(number[1]) for number in numbers if number]
    if len(set(ranks)) < len(ranks):
        return None
    return ranks if are_scale_ends(answers[ranks.index(min(ranks))], answers[ranks.index(max(ranks))]) else None


def are_scale_ends(first: str, last: str) -> bool:
    return all(_END_OF_SCALE.search(answer) for answer in (first, last))


def _ranks_on_word_scale(scale: str, answers: list[str]) -> Ranks:
    rank_of = {}
    for rank, step in enumerate(scale.split(", ")):
        for synonym in step.split("|"):
            rank_of[synonym] = rank

    ranks = []
    for answer in answers:
        words = _NEUTRAL.sub("neutral", words_in(answer))
        if words not in rank_of:
            return None
        ranks.append(rank_of[words])
    return ranks


def _ranks_by_strength(answers: list[str]) -> Ranks:
    """Ranks one word or its opposite by strength, as in "Strongly disagree", "Disagree" and "Agree somewhat"."""
    ranks = []
    stems = set()
    for answer in answers:
        words = words_in(answer)
        if _NEUTRAL.fullmatch(words):
            ranks.append(0.0)
            continue
        strength, _, word = words.rpartition(" ")
        if strength not in _STRENGTHS:  # it may follow the word instead
            word, _, strength = words.partition(" ")
        if strength not in _STRENGTHS:
            return None

        stem = re.sub(r"^(dis|un)", "", word)
        stems.add(stem)
        if stem == word:
            ranks.append(_STRENGTHS[strength])
        else:
            ranks.append(-_STRENGTHS[strength])
    if len(stems) != 1:
        return None
    return ranks


def _ranks_as_ranges(answers: list[str]) -> Ranks:
    """Ranks ranges such as "Under 18", "18-29" and "60+", if they are in one unit and do not overlap."""
    spans = []
    units = set()
    for answer in answers:
        text = _START_WITHOUT_K.sub(r"\1k", answer.casefold())
        ends = _range_ends(text)
        unit_words = _unit_words(text)
        periods = [_SECONDS[word] for word in re.findall(r"([a-z]+?)s?\b", text) if word in _SECONDS]
        is_period = bool(unit_words) and unit_words <= _SECONDS.keys()
        if len(ends) not in (1, 2) or (len(unit_words) > 1 and not is_period):
            return None
        if is_period:  # periods may be mixed, as in "30 minutes to 1 hour". "1-2 years" names its unit once.
            ends = [end * seconds for end, seconds in zip(ends, [periods[0], periods[-1]], strict=False)]
        else:
            units |= unit_words
        spans.append(_span(text, ends))

    order = _in_order(spans)
    if len(units) > 1 or not _form_a_scale(order):
        return None
    return [order.index(span) for span in spans]


def _range_ends(text: str) -> list[float]:
    if text in ("none", "never", "zero", "nothing"):
        return [0.0]
    ends = []
    for digits, in_thousands in _AMOUNT.findall(text):
        end = float(digits.replace(",", ""))
        if in_thousands:
            end *= 1_000
        ends.append(end)
    return ends


def _unit_words(text: str) -> set[str]:
    """Gives the words that are left, in the singular, when the numbers and the wording of a range are taken out."""
    if not _AMOUNT.search(text):
        return set()
    for pattern in (_AMOUNT, _BELOW, _ABOVE, _FILLER):
        text = pattern.sub(" ", text)
    return {word.removesuffix("s") for word in re.findall(r"[^\W_]+", text)}


def _span(text: str, ends: list[float]) -> Span:
    low = ends[0]
    high = ends[-1]
    if len(ends) == 1 and _BELOW.search(text):
        low = -math.inf
    if len(ends) == 1 and _ABOVE.search(text):
        high = math.inf
    return low, high


def _in_order(spans: list[Span]) -> list[Span]:
    first, second, *rest = sorted(spans)
    # "Under 5" sorts first, as it has no lower end. But it belongs above a plain 0.
    _, first_high = first
    if second == (0, 0) and first_high > 0:
        return [second, first, *rest]
    return [first, second, *rest]


def _form_a_scale(order: list[Span]) -> bool:
    """Do the ranges form a scale? None may overlap the next or run backwards, and not all may be single numbers."""
    for (_, high), (next_low, _) in pairwise(order):
        if high > max(next_low, 0):  # after a plain 0, "Under 5" starts at 0
            return False
    if any(low > high for low, high in order):
        return False
    return any(low < high for low, high in order)
