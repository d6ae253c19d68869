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
}
_FILLER = {"please", "which", "what", "how", "the", "a", "of", "do", "you", "your", "state", "whether", "to"}


def short_names(names: Sequence[str]) -> dict[str, str]:
    """For a survey's long names, which are a question and an option: the option, with a word of the question."""
    parts = {name: name.split(" - ", 1) for name in names if len(name) > _LONG and " - " in name}
    options = {}
    for name, (question, option) in parts.items():
        siblings = [other for asked, other in parts.values() if asked == question]
        shared = re.match(r".*: |", commonprefix(siblings) if len(siblings) > 1 else "")  # noqa: RUF071 - not paths
        options[name] = " ".join(option[shared.end() if shared else 0 :].split())
    uses = Counter([*options.values(), *names])
    short = {
        name: option if uses[option] == 1 else f"{_gist(parts[name][0])}: {option}" for name, option in options.items()
    }
    uses = Counter([*short.values(), *names])
    return {name: text for name, text in short.items() if text and uses[text] == 1}


def _gist(question: str) -> str:
    words = re.findall(r"\w+", question.partition("?")[0])[:: -1 if "?" in question else 1]
    return next((word for word in words if word.lower() not in _FILLER), question).capitalize()


def spoken(name: str) -> str:
    """`CASH_ADVANCE`, `MntWines` and `Income (k$)` as "cash advance", "wines" and "income"."""
    if bracketed := re.fullmatch(r"(.*\S) *[(\[]([^()\[\]]*)[)\]]", name):
        name = (
            bracketed[2].lower().removeprefix("a ") if len(bracketed[1]) == 1 and " " in bracketed[2] else bracketed[1]
        )
    if len(name.split()) > 3 and "_" not in name:  # already prose
        return re.sub(r"^[A-Z][a-z]+(?=:| [a-z])", lambda first: first[0].lower(), name)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).split()
    words = words[1:] if len(words) > 1 and words[0].lower() in ("mnt", "num", "amt") else words
    # Short capitals among other words are an acronym.
    keep = [word.isupper() and len(word) <= 3 and (not name.isupper() or len(words) == 1) for word in words]
    return (
        " ".join(
            word if kept else _IN_FULL.get(word.lower(), word.lower()) for word, kept in zip(words, keep, strict=True)
        )
        or name
    )
