"""One level in several spellings, and tick boxes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping

_TICKS = {"x", "✓", "✔", "✔️", "☑", "☒", "✅", "√", "✗", "✘", "•", "●", "checked", "selected"}
_YES = {"yes", "y", "true", "1", "on", "ja", "oui", "si", "sí"}
_SHORT_WORDS = {"no", "ok", "y", "n", "m", "f", "t", "ja", "si", "sí", "on"}


def undefused(text: str) -> str:
    """Without the apostrophe that a CSV file puts before text that a spreadsheet would run."""
    return re.sub(r"^'(?=\s*[=+\-@]|[\t\r])", "", text)


def level_key(text: str) -> str:
    """The same for spellings that differ only in case, width, spacing or a final full stop."""
    words = unicodedata.normalize("NFKC", undefused(text)).casefold().split()
    return re.sub(r"(?<=[^.])\.$", "", " ".join(words))


def merged_spellings(counts: Mapping[str, int]) -> tuple[dict[str, str], list[str]]:
    """Each rarer spelling with the commonest of its level, and the look-alikes that were kept apart."""
    alike = defaultdict(list)
    for text in sorted(counts, key=lambda text: (-counts[text], text.isupper(), text.islower(), len(text), text)):
        alike[level_key(text)].append(text)
    pairs = [(key, main, other) for key, (main, *others) in alike.items() for other in others]
    # One pair that is meant shows that case matters in this column, however rare the others are.
    matters = any(_both_meant(*pair, is_common=counts[pair[2]] > max(1, counts[pair[1]] / 5)) for pair in pairs)
    meant = [pair for pair in pairs if matters and _both_meant(*pair, is_common=True)]
    merged = {other: main for key, main, other in pairs if (key, main, other) not in meant}
    return merged, list(dict.fromkeys(text for pair in meant for text in pair[1:]))


def _both_meant(key: str, one: str, other: str, is_common: bool) -> bool:
    """In a short code, case carries meaning: a and A, mW and MW, AaBb and AABB. In a word it does not."""
    if one.upper() != other.upper() or key in _SHORT_WORDS:
        return False
    irregular = any(re.search("[a-z][A-Z]", text) for text in (one, other))
    letters = sum(map(str.isalpha, key))
    return (letters <= 4 and (is_common or not key.isalpha())) if irregular else (letters <= 2 and is_common)


def is_tick(name: str, mark: str, blank_share: float) -> bool:
    """Is a column of one mark and empty cells a tick box? A survey tool writes the option's own name."""
    key = level_key(mark)
    own_name = len(key) > 1 and re.search(rf"(^|\W){re.escape(key)}\W?$", level_key(name))
    is_coded_option = " - " in name and key.isdecimal()
    return bool(key in _TICKS or own_name) or ((key in _YES or is_coded_option) and blank_share > 0.1)


def as_yes_or_no(text: str) -> str:
    key = level_key(text)
    return "true" if key in _TICKS | _YES else "false" if key in ("no", "n", "0", "false") else key
