"""The words in a column's name. Guesses from a name match whole words only: "Corporate" holds no "rate"."""

import re


def words_of(name: str) -> list[str]:
    """Gives at least one word, in lower case. `orderID`, `order_id` and `Order ID` all give "order" and "id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+|#", spaced.lower()) or [""]


def has_word(name: str, wanted: set[str]) -> bool:
    """A number beside a word, as in "Sales2020", and a plural's s make no difference."""
    for word in words_of(name):
        for letters in re.findall(r"\D+", word):
            if letters in wanted or letters.removesuffix("s") in wanted:
                return True
    return False
