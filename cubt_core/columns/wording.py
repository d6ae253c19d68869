"""Columns' names as people would say them."""

import re
from collections import Counter
from collections.abc import Sequence
from os.path import commonprefix

_LONG = 48  # characters
_IN_FULL = {
    "trx": "transactions",
    "trans": "transactions",
    "txn": "transactions",
    "pop": "population",
    "avg": "average",
    "amt": "amount",
    "ct": "count",
    "bal": "balance",
}
_FILLER = {"please", "which", "what", "how", "the", "a", "of", "do", "you", "your", "state", "whether", "to"}
_SMALL_WORDS = _FILLER | set(
    """about all an and any are as at be been by can could did does following for from had has have i if in is it its
    me much my on or our so some than that their them there these they this us was we were when where who why will with
    would yourself""".split()  # noqa: SIM905 - a list would take a line for each word
)
_OPENER = r"(?i)(what|which|how|where|when|why|do|does|did|are|would|will|have|please) \w+ "
_ASKING = {"rate", "describe", "say", "think", "indicate", "select", "many"}
_AS_NOUN = {"satisfied": "satisfaction", "interested": "interest", "important": "importance", "likely": "likelihood"}
_PREFIXES = {"mnt", "num", "amt"}  # "amount of" and "number of", which go without saying
_MAX_LABEL_WORDS = 3  # a name with more words is prose
_MAX_ACRONYM = 3  # letters


def short_names(names: Sequence[str]) -> dict[str, str]:
    """Gives short forms of a survey's long names, which read "question - option".

    The short form is the option, after a word of the question if the option alone is ambiguous. A name is left out
    if even that is ambiguous.
    """
    questions = {}
    full_options = {}
    for name in names:
        if len(name) > _LONG and " - " in name:
            questions[name], full_options[name] = name.split(" - ", 1)

    options = {}
    for name, question in questions.items():
        siblings = [full_options[other] for other in questions if questions[other] == question]
        option = _without_shared_heading(full_options[name], siblings)
        options[name] = " ".join(option.split())

    uses = Counter([*options.values(), *names])
    short = {}
    for name, option in options.items():
        if uses[option] == 1:
            short[name] = option
        else:
            short[name] = f"{_key_word(questions[name])}: {option}"

    uses = Counter([*short.values(), *names])
    return {name: text for name, text in short.items() if text and uses[text] == 1}


def _without_shared_heading(option: str, siblings: list[str]) -> str:
    """Drops the start that all `siblings`, the options of one question, share, up to its last colon."""
    if len(siblings) < 2:
        return option
    shared_start = commonprefix(siblings)  # noqa: RUF071 - not paths
    heading = re.match(r".*: ", shared_start)
    if heading is None:
        return option
    return option[heading.end() :]


def _key_word(question: str) -> str:
    """Picks the last word before the question mark, or the first word if there is none, skipping filler words."""
    before_mark, mark, _ = question.partition("?")
    words = re.findall(r"\w+", before_mark)
    if mark:
        words.reverse()
    for word in words:
        if word.lower() not in _FILLER:
            return word.capitalize()
    return question.capitalize()


def spoken(name: str) -> str:
    """Turns `CASH_ADVANCE`, `MntWines` and `Income (k$)` into "cash advance", "wines" and "income"."""
    name = _without_brackets(name)
    is_prose = len(name.split()) > _MAX_LABEL_WORDS and "_" not in name
    if is_prose:
        # The first word loses its capital if a colon or a lower-case word follows. Otherwise it may be a proper name.
        return re.sub(r"^[A-Z][a-z]+(?=[:,]|('s)? [a-z])", lambda first: first[0].lower(), name)

    # Words end at spaces, at underscores, and where a capital follows a small letter.
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).split()
    if len(words) > 1 and words[0].lower() in _PREFIXES:
        words = words[1:]

    if len(words) > 2 and words[0].lower() in ("no", "number") and words[1].lower() == "of":
        words = words[2:]
    if len(words) > 2 and words[0].lower() == "total":
        words = words[1:]

    # A short word in capitals is an acronym, unless it is one of several words that are all in capitals.
    may_have_acronyms = not name.isupper() or len(words) == 1
    spoken_words = []
    for word in words:
        is_acronym = may_have_acronyms and word.isupper() and len(word) <= _MAX_ACRONYM
        if is_acronym or re.fullmatch(r"[A-Z0-9]+-[A-Z0-9]*\d[A-Z0-9]*", word):  # or a code, such as R2-D2
            spoken_words.append(word)
        else:
            spoken_words.append(_IN_FULL.get(word.lower(), word.lower()))
    return " ".join(spoken_words) or name


def topic(question: str) -> str:
    """Gives "income" for "what is your income (before tax)?". Any other name loses only its last punctuation."""
    question = question.rstrip("?:. ")
    if not re.match(_OPENER, question):
        return question
    words = re.sub(r"\([^()]*\)", "", question).split()
    while len(words) > 1 and words[0].lower() in _SMALL_WORDS | _ASKING:
        del words[0]
    words[0] = _AS_NOUN.get(words[0], words[0])
    return " ".join(words)


def key_words(text: str, others: Sequence[str], max_length: int) -> str:
    """Shortens a question to a few of its words, in order. The first is kept, then those that `others` lack."""
    if len(text) <= max_length:
        return text
    # "better or worse" counts as one word, since either half alone would mislead. So does "3 months".
    words = list(dict.fromkeys(re.findall(r"\w+(?:(?:['’/-]|(?<=\d)[.,](?=\d)| or |(?<=\d) (?=[a-z]))\w+)*", text)))
    words = [word for word in words if word.lower() not in _SMALL_WORDS] or words or [text]
    uses = Counter(word for other in others for word in set(re.findall(r"\w+", other.lower())))

    def commonness(word: str) -> tuple[int, int]:
        """Ranks rare words first. Of words that are as rare, the longer tends to say more."""
        return max(1, uses[word.lower()]), -len(word)

    kept: list[str] = []
    for word in [words[0], *sorted(words[1:], key=commonness)]:
        if len(" ".join([*kept, word])) <= max_length:
            kept.append(word)
    return " ".join(word for word in words if word in kept) or words[0][:max_length]


def _without_brackets(name: str) -> str:
    """Drops round or square brackets at the end, as in `Income (k$)`. A phrase that explains one letter replaces it."""
    match = re.fullmatch(r"(.*\S) *[(\[]([^()\[\]]*)[)\]]", name)
    if match is None:
        return name
    before, inside = match.groups()
    if len(before) == 1 and " " in inside:
        return inside.lower().removeprefix("a ")
    return before
