"""The ways in which surveys and offices write that there is no answer."""

import re

_NO_ANSWER = re.compile(
    r"(i )?(don t|do not|dont|can t|cannot) (know|say|choose|remember)( .*)?|dk( .*)?|not sure|unsure|no opinion"
    r"|refus(ed|al)( .*)?|declined( to \w+)?|(i )?(would )?(prefer|rather) not( to)? (say|answer|disclose)"
    r"|no (answer|response|data)|not (available|applicable|answered|asked|stated|reported|provided|recorded|known)"
    r"|does not apply|inapplicable|unknown|missing|skipped|n a"
)


def words_in(cell: str) -> str:
    """Gives the cell's words in lower case, less the number of "4 - Agree" or the remark of "Agree (fully)"."""
    text = re.sub(r"^-?\d+\s*[-.:=)]|\(.*\)", " ", cell.casefold())
    return " ".join(re.findall(r"[^\W_]+", text))


def is_no_answer(cell: str) -> bool:
    """Does the cell say that there is no answer? It may have a code, as in "99 - Refused" and "99 (Refused)"."""
    without_code = re.sub(r"^-?\d+\s*\((.*)\)$", r"\1", cell)
    return bool(_NO_ANSWER.fullmatch(words_in(without_code)))
