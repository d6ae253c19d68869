"""A short name for each cluster: the few true phrases that best set it apart from the others."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cubt_core.columns.kinds.base import Condition
from cubt_core.columns.wording import key_words, spoken, topic
from cubt_core.model.model import Model
from cubt_core.naming.phrases import MOST, NEARLY_ALL, Phrase, Phrases
from cubt_core.naming.plain_rules import plain_rules
from cubt_core.profiles.importance import leading_columns
from cubt_core.profiles.traits import Trait

MAX_NAME_LENGTH = 48  # characters, which fill two lines of a card
_MAX_SUBJECT_LENGTH = 32
_MAX_PHRASES = 3
_MAX_CANDIDATES = 8
_MAX_OTHER_COLUMNS = 5  # that are tried for a cluster, besides those of its rule
_MIN_DEVIATION = 0.45  # standard deviations from the whole table, past which such a column may name a cluster


@dataclass(frozen=True)
class _Candidate:
    """A phrase that is true of a cluster."""

    phrase: Phrase
    column: int
    score: float
    also_of: frozenset[int]  # the other clusters of which it is true


def suggested_names(model: Model, traits: list[Trait]) -> tuple[str, ...]:
    """A different name for each cluster, from the columns that define the clusters."""
    if model.tree.n_clusters == 1:
        return ("All rows",)
    namer = _Namer(model, traits)
    rules = plain_rules(model)
    choices = [namer.names(cluster, rules[number][0].conditions) for cluster, number in enumerate(model.numbers)]

    # A name that would be the first choice of two clusters goes to neither.
    first_choices = Counter(names[0] for names in choices if names)
    chosen: list[str] = []
    for number, names in zip(model.numbers, choices, strict=True):
        wanted_by_others = first_choices - Counter(names[:1])
        free = [name for name in names if name not in chosen and name not in wanted_by_others]
        # Where nothing short is both true and unlike the other names, a plain number claims nothing.
        chosen.append(free[0] if free else f"Segment {number}")
    return tuple(chosen)


def subjects_of(column_names: Sequence[str]) -> list[str]:
    """What names call each column. No two are alike, unless even the starts of the columns' own names are."""
    in_full = [topic(spoken(name)) for name in column_names]
    subjects = [key_words(subject, in_full, _MAX_SUBJECT_LENGTH) for subject in in_full]
    uses = Counter(subjects)
    for position, name in enumerate(column_names):
        if uses[subjects[position]] > 1 or not subjects[position]:
            subjects[position] = key_words(name, column_names, _MAX_SUBJECT_LENGTH)
    return subjects


class _Namer:
    def __init__(self, model: Model, traits: list[Trait]) -> None:
        column_names = [column.name for column in model.columns]
        indices = {name: index for index, name in enumerate(column_names)}
        self._subjects = subjects_of(column_names)
        self._ranks = {index: rank for rank, index in enumerate(leading_columns(model))}
        self._phrases: dict[int, Phrases] = {}
        self._answers = {}
        self._deviations = np.zeros((len(column_names), model.tree.n_clusters))  # columns × clusters
        for trait in traits:
            if trait.answers.defines:
                index = indices[trait.column.name]
                self._answers[index] = trait.answers
                self._deviations[index] = np.maximum(self._deviations[index], np.abs(trait.deviations))

    def names(self, cluster: int, rule: dict[int, Condition]) -> list[str]:
        """The short names that are true of the cluster, the best first. `rule` is its largest one."""
        candidates = sorted(self._candidates(cluster, rule), key=lambda candidate: -candidate.score)
        choices = []
        for size in range(1, _MAX_PHRASES + 1):
            for chosen in combinations(candidates[:_MAX_CANDIDATES], size):
                is_varied = not any(_say_the_same(one, other) for one, other in combinations(chosen, 2))
                if is_varied and len(self._joined(chosen)) <= MAX_NAME_LENGTH:
                    choices.append(chosen)
        if choices:
            return [self._joined(chosen) for chosen in sorted(choices, key=_merit, reverse=True)]
        return self._partly(rule)

    def _phrases_of(self, index: int) -> Phrases:
        if index not in self._phrases:
            self._phrases[index] = Phrases(self._answers[index], self._subjects[index])
        return self._phrases[index]

    def _candidates(self, cluster: int, rule: dict[int, Condition]) -> Iterator[_Candidate]:
        """The rule's own columns score highest, as such a name is easy to check. Words score above numbers."""
        deviations = self._deviations[:, cluster]
        strongest = np.argsort(-deviations, kind="stable")[:_MAX_OTHER_COLUMNS].tolist()
        others = [index for index in strongest if deviations[index] > _MIN_DEVIATION and index not in rule]
        for index in [*rule, *others]:
            if index not in self._answers:  # its answers are all alike
                continue
            phrases = self._phrases_of(index)
            deviation = float(deviations[index])
            in_words = phrases.in_words[cluster]
            if in_words:
                sharing = {other for other, phrase in enumerate(phrases.in_words) if phrase == in_words}
                score = 3 * deviation + 1 if index in rule else deviation
                yield _Candidate(in_words, index, score, frozenset(sharing - {cluster}))
            if index in rule:
                phrase, shares = phrases.of_condition(rule[index])
                if shares[cluster] >= NEARLY_ALL:
                    sharing = set(np.flatnonzero(shares >= MOST).tolist())
                    yield _Candidate(phrase, index, 2 * deviation + 0.5, frozenset(sharing - {cluster}))

    def _partly(self, rule: dict[int, Condition]) -> list[str]:
        """For a cluster such as a ring, whose rows have nothing in common: the first condition of its largest rule."""
        for index, condition in rule.items():
            if index in self._answers:
                phrase, _ = self._phrases_of(index).of_condition(condition)
                name = f"Partly {phrase}"
                if len(name) <= MAX_NAME_LENGTH:
                    return [name]
        return []

    def _joined(self, chosen: Sequence[_Candidate]) -> str:
        """Neighbours share a qualifier, as in "high income and spend". All names take their columns in one order."""
        parts: list[str] = []
        qualifier = ""
        for candidate in sorted(chosen, key=lambda candidate: self._ranks.get(candidate.column, 0)):
            phrase = candidate.phrase
            if phrase.qualifier and phrase.qualifier == qualifier:
                conjunction = "or" if qualifier == "no" else "and"
                parts[-1] += f" {conjunction} {phrase.subject}"
            else:
                parts.append(str(phrase))
            qualifier = phrase.qualifier
        name = ", ".join(parts)
        return name[:1].upper() + name[1:]


def _say_the_same(one: _Candidate, other: _Candidate) -> bool:
    """As "no cash advance" and "no cash advance transactions" do."""
    shorter, longer = sorted([f"{one.phrase} ", f"{other.phrase} "], key=len)
    return one.column == other.column or longer.startswith(shorter)


def _merit(chosen: Sequence[_Candidate]) -> tuple[int, bool, float]:
    """A name should be true of as few other clusters as can be. It takes a third phrase only to get there."""
    also_of = frozenset.intersection(*(candidate.also_of for candidate in chosen))
    return -len(also_of), len(chosen) < _MAX_PHRASES, sum(candidate.score for candidate in chosen)
