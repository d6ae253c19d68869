"""Columns of personal names and addresses. They say who a row is, and not what it is like."""

import re

import pandas as pd

from cubt_core.reading.words import words_of

# These are matched with a column's name without its spaces and underscores.
_PERSONAL_COLUMN = re.compile(
    r".*(first|last|middle|full|given|family|sur|fore|maiden|nick|vor|nach|user)names?\d?"
    r"|(contact|customer|client|person|employee|patient|respondent|member|owner|host|guest|student|manager|rep)names?"
    r"|[fl]name|prénom|prenom|(?!.*(type|kind|source|domain)).*(address|adresse|street|strasse)(line)?\d?"
)
_STREET = (
    r"(?i)\d+\w? .*\b(st|street|ave?|avenue|rd|road|blvd|boulevard|ln|lane|dr|drive|court|way|place|rue|close)\b"
    r"|\w+(straße|strasse|str\.|weg|platz|gatan|straat) \d+|\b(via|calle|rua) \D+\d+|p\.?o\.? box \d|\S+@\S+\.\w+"
)
# Common given names of several languages. A column of people has a good share of them, and hardly any other has.
_GIVEN_NAMES = frozenset(
    """aaron adam ahmed alan alex alice ali amanda amy ana andrea andrew angela ann anna anne anthony ashley barbara ben
    betty bob brian carl carlos carol charles chris christopher claire daniel david deborah diana donald edward elena
    elizabeth emily emma eric eva fatima frank gary george hannah hans helen henry ivan jack james jane jason jean
    jennifer jessica joe john jose joseph juan julia julie karen kate kevin laura lisa linda luis lucas maria marie mark
    martin mary matthew michael michelle mike mohammed nancy nina olivia omar patricia patrick paul peter pierre priya
    rachel raj richard robert ruth sam sandra sara sarah scott sofia sophie stephen steve steven susan thomas tim tom
    wei william""".split()  # noqa: SIM905
)
_NAME_SHAPE = r"(?:(?:Mr|Mrs|Ms|Dr)\.? )?[^\W\d_]+(?:[-' .,]+[^\W\d_]+){0,3}\.?"
_MIN_LEVELS = 4  # fewer are answers, such as "Home" and "Work" under Address
_MIN_GIVEN_NAMES = 0.2  # as a share of the distinct cells


def is_personal(name: str, cells: pd.Series) -> bool:
    """`cells` are text, with none missing."""
    levels = pd.Series(cells[:5_000].unique()[:300], dtype=object)
    if len(levels) < _MIN_LEVELS:
        return False
    if _PERSONAL_COLUMN.fullmatch("".join(words_of(name))):
        return True
    if sum(bool(re.search(_STREET, level)) for level in levels) > len(levels) / 2:
        return True
    names = [level for level in levels if re.fullmatch(_NAME_SHAPE, level)]
    given = [_GIVEN_NAMES.intersection(re.findall(r"\w+", level.lower())) for level in names]
    has_many = sum(map(bool, given)) >= _MIN_GIVEN_NAMES * len(levels) and len(frozenset().union(*given)) > 2
    return has_many and len(names) > 0.8 * len(levels)
