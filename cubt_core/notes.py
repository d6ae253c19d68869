"""What CUBT has to say about a table or a fit. Code works with these values, and only people read their sentences."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from cubt_core.common import listing, quote


class Kind(Enum):
    LAYOUT = auto()  # how a file was opened, and where its rows were found
    CELLS = auto()  # how cells were read
    DOUBT = auto()  # cells that may be misread, which only the user can decide
    PREPARED = auto()  # what a preparing step did
    DROPPED = auto()  # rows that such a step could not use
    LEFT_OUT = auto()  # columns that are not clustered
    VERDICT = auto()  # whether real gaps part the clusters
    FIT = auto()  # what a fit sampled or adjusted
    WARNING = auto()  # the result is probably not what was wanted


class Remedy(Enum):
    """What the app can do about a note. The value is the text of its button."""

    ADAPTIVE_METHOD = "Use the adaptive method"
    ANY_CASE = "Merge them"
    NOBODY = "Leave it out"
    RATES = "Keep the commonest"


@dataclass(frozen=True)
class Quoted:
    """Text from the user's file. It may name somebody, so a report can leave the note out."""

    texts: Sequence[str]
    max_listed: int = 6
    max_length: int = 60

    def __str__(self) -> str:
        return listing(self.texts, self.max_listed, lambda text: quote(text, self.max_length))


@dataclass(frozen=True)
class Note:
    """`wording` is a pattern for `str.format`, and never holds the user's text itself.

    It may name any of the `facts`, `{example[0]}`, and either the one `{column}` or all the `{columns}`.
    """

    kind: Kind
    wording: str
    columns: Sequence[str] = ()
    facts: Mapping[str, object] = field(default_factory=dict)
    example: Sequence[str] = ()  # cells or values from the first of the columns, which are shown without quotes
    max_listed: int = 6  # columns
    is_joint: bool = False  # it holds of its columns together, and not of each one
    remedy: Remedy | None = None

    def sentence(self) -> str:
        names = listing(self.columns, self.max_listed)
        return self.wording.format(column=names, columns=names, example=self.example, **self.facts)

    @property
    def quotes_cells(self) -> bool:
        """Does it hold text from the file, other than columns' names and mere signs?"""
        texts = list(self.example) if "{example" in self.wording else []
        for fact in self.facts.values():
            if isinstance(fact, Quoted):
                texts += fact.texts
        return any(letter.isalnum() for text in texts for letter in str(text))


def about(notes: Iterable[Note], columns: Collection[str]) -> list[Note]:
    """Gives the notes on any of these columns."""
    return [note for note in notes if any(name in columns for name in note.columns)]


def of_kind(notes: Iterable[Note], kind: Kind) -> list[Note]:
    return [note for note in notes if note.kind is kind]


def add_new(notes: list[Note], more: Iterable[Note]) -> None:
    """Each piece of a long file tends to give the same notes again."""
    for note in more:
        if note not in notes:
            notes.append(note)


def sentences(notes: Iterable[Note]) -> list[str]:
    """Notes that say the same of several `{columns}` become one sentence."""
    merged: list[Note] = []
    plural: list[int] = []  # the positions of those that can take more columns
    for note in notes:
        position = next((position for position in plural if _say_the_same(merged[position], note)), None)
        if position is not None:
            columns = dict.fromkeys([*merged[position].columns, *note.columns])
            merged[position] = replace(merged[position], columns=tuple(columns))
            continue
        if "{columns}" in note.wording and not note.is_joint:
            plural.append(len(merged))
        merged.append(note)
    return [note.sentence() for note in merged]


def _say_the_same(one: Note, other: Note) -> bool:
    return one.wording == other.wording and one.facts == other.facts
