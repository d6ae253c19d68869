"""One level in several spellings, and tick boxes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

_TICKS = {"x", "✓", "✔", "✔️", "☑", "☒", "✅", "√", "✗", "✘", "•", "●", "checked", "selected"}
_YES = {"yes", "y", "true", "1", "on", "ja", "oui", "si", "sí"}
_NO = {"no", "n", "0", "false"}
# These are as short as codes, but their case means nothing.
_SHORT_WORDS = {"no", "ok", "y", "n", "m", "f", "t", "ja", "si", "sí", "on"}


def undefused(text: str) -> str:
    """Removes the apostrophe that a CSV file puts before text that a spreadsheet would run as a formula."""
    return re.sub(r"^'(?=\s*[=+\-@]|[\t\r])", "", text)


def level_key(text: str) -> str:
    """Gives one key for all spellings that differ only in case, width, spacing or a final full stop."""
    words = unicodedata.normalize("NFKC", undefused(text)).casefold().split()
    return re.sub(r"(?<=[^.])\.$", "", " ".join(words))


def merged_spellings(counts: Mapping[str, int]) -> tuple[dict[str, str], list[str]]:
    """Maps each rarer spelling of a level to the commonest, and lists the look-alikes that were kept apart."""
    pairs = _look_alikes(counts)
    case_matters = _case_matters(pairs, counts)
    merged = {}
    kept_apart = []
    for key, main, other in pairs:
        if case_matters and _both_meant(key, main, other, is_common=True):
            kept_apart += [main, other]
        else:
            merged[other] = main
    return merged, list(dict.fromkeys(kept_apart))


def _look_alikes(counts: Mapping[str, int]) -> list[tuple[str, str, str]]:
    """Gives (the level's key, its main spelling, this spelling) for each spelling that is not its level's main one."""

    def preference(text: str) -> tuple[int, bool, bool, int, str]:
        """The commonest comes first. In a tie, "South" goes before "south", and that before "SOUTH"."""
        return -counts[text], text.isupper(), text.islower(), len(text), text

    spellings_by_key = defaultdict(list)
    for text in sorted(counts, key=preference):
        spellings_by_key[level_key(text)].append(text)

    pairs = []
    for key, (main, *others) in spellings_by_key.items():
        for other in others:
            pairs.append((key, main, other))
    return pairs


def _case_matters(pairs: list[tuple[str, str, str]], counts: Mapping[str, int]) -> bool:
    """Does case matter in this column? One pair of spellings that are both meant shows that it does."""
    for key, main, other in pairs:
        is_common = counts[other] > max(1, counts[main] / 5)  # too common for a typing slip
        if _both_meant(key, main, other, is_common):
            return True
    return False


def _both_meant(key: str, one: str, other: str, is_common: bool) -> bool:
    """Are these two levels? Case has meaning in a short code (a and A, mW and MW, AaBb and AABB), but not in a word."""
    if one.upper() != other.upper() or key in _SHORT_WORDS:
        return False
    n_letters = sum(map(str.isalpha, key))
    has_inner_capital = any(re.search("[a-z][A-Z]", text) for text in (one, other))
    if has_inner_capital:
        return n_letters <= 4 and (is_common or not key.isalpha())
    return n_letters <= 2 and is_common


def is_tick(name: str, mark: str, blank_share: float) -> bool:
    """Is a column of one mark and empty cells a tick box?"""
    key = level_key(mark)
    if key in _TICKS:
        return True
    # A survey tool writes the option's own name, as with "Email" under "Contact by: Email".
    if len(key) > 1 and re.search(rf"(^|\W){re.escape(key)}\W?$", level_key(name)):
        return True
    # Or it writes the option's number, as with 3 under "Contact by - Email".
    is_coded_option = " - " in name and key.isdecimal()
    # With few blanks, it is rather a constant column with some cells missing.
    return (key in _YES or is_coded_option) and blank_share > 0.1


def as_yes_or_no(text: str) -> str:
    """Gives "true" or "false", or else the level's key."""
    key = level_key(text)
    if key in _TICKS or key in _YES:
        return "true"
    if key in _NO:
        return "false"
    return key
