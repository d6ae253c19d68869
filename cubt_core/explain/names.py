"""A short name for each cluster, from what marks it."""

import re
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from cubt_core.columns.wording import spoken
from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import Trait
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

_MARKED = 0.45  # standard deviations
_MOST = 0.7  # of a cluster's rows have a level, before it names them
_ROOM = 52  # characters, past which a second mark is dropped

_ADJECTIVES = {  # (low, high)
    r"(customer )?age": ("younger", "older"),
    r"year (of )?birth|birth ?year": ("older", "younger"),
    r"recency|days since .*": ("recently active", "lapsed"),
    r"tenure": ("new", "long-standing"),
}


@dataclass(frozen=True)
class _Mark:
    trait: Trait
    word: str  # such as "high"; empty where the subject says it all
    subject: str


def _mark(trait: Trait, at: int) -> _Mark | None:
    """What sets the cluster apart in this trait, if that can be said."""
    subject, is_high, rate = spoken(trait.column.name), bool(trait.deviations[at] > 0), trait.values[at]
    if trait.measure != "rate":
        for pattern, words in _ADJECTIVES.items():
            if re.fullmatch(pattern, subject):
                return _Mark(trait, "", words[is_high])
        cells = trait.answers.cells[:5_000]
        own = cells[trait.answers.labels[:5_000] == at]
        if trait.column.whole and np.ptp(cells / 2) <= 1.5 and own.size and np.mean(own == np.median(own)) >= _MOST:
            if cells.min() == 0:
                return _Mark(trait, "with" if np.median(own) else "no", subject)
            return _Mark(trait, "", f"{subject} {trait.column.show(np.median(own))}")
        if trait.column.is_number and not is_high and own.size and np.mean(own == 0) >= 0.9:
            return _Mark(trait, "no", subject)
        return _Mark(trait, trait.column.low_and_high[is_high], subject)
    if (rate if is_high else 1 - rate) < _MOST:
        return None
    if trait.level is None:
        if re.match(r"(?i)(is|seen|[a-z]+ed)\b|.*\?$", subject):
            return _Mark(trait, "", "not " * (not is_high) + subject.removeprefix("is ").rstrip("?"))
        return _Mark(trait, "with" if is_high else "no", subject.removeprefix("has "))
    if trait.column.ordered:
        return _Mark(trait, "high on" if is_high else "low on", subject)
    if not is_high:
        return None
    if trait.level.lower() in ("yes", "no"):
        return _Mark(trait, "with" if trait.level.lower() == "yes" else "no", subject)
    if trait.level.lower().startswith("no "):
        return _Mark(trait, "", trait.level.lower())
    if re.fullmatch("gender|sex|species|channel|segment|type|category", subject) and len(trait.level) > 2:
        return _Mark(trait, "", trait.level)
    is_phrase = trait.level[:1].isalpha() and len(trait.level) > 2 and len(subject) < 20
    level = (
        trait.level.lower()
        if trait.level[1:].islower() and trait.level.count(" ") + trait.level.count("-")
        else trait.level
    )
    return _Mark(
        trait, "", level if subject in level else f"{level} {subject}" if is_phrase else f"{subject} {trait.level}"
    )


def _marks(model: Model, traits: list[Trait], at: int) -> list[_Mark]:
    """The strongest first. One that echoes the cluster's rules is easier to check than one from a bystander."""
    leaves = [leaf for leaf, cluster in model.tree.clusters.items() if cluster == at]
    largest = max(leaves, key=model.tree.sizes.__getitem__)
    tested = {model.columns[index].name for index in conditions(model.columns, model.tree, largest)}
    marked = [trait for trait in traits if abs(trait.deviations[at]) > _MARKED]
    marked.sort(key=lambda trait: -abs(trait.deviations[at]) * (3 if trait.column.name in tested else 1))
    found: dict[str, _Mark] = {}
    for trait in marked[:12]:
        if (mark := _mark(trait, at)) and _said([mark], {}).lower() not in (
            _said([m], {}).lower() for m in found.values()
        ):
            found.setdefault(trait.column.name, mark)
    return list(found.values())


def _said(marks: list[_Mark], places: dict[str, int]) -> str:
    """Every name takes its columns in one order, so two names never differ in order alone."""
    marks = sorted(marks, key=lambda mark: (mark.word != "", places.get(mark.trait.column.name, 0)))
    text, last = "", None
    for mark in marks:
        joint = " or " if mark.word == "no" else " and "
        text += (
            joint + mark.subject
            if mark.word and mark.word == last
            else f", {mark.word} {mark.subject}".replace("  ", " ")
        )
        last = mark.word
    text = text[2:] or "middle of the range"
    return text[0].upper() + text[1:]


def _told_apart(marks: list[list[_Mark]], rivals: list[int], traits: list[Trait]) -> None:
    """Adds, or grades, the trait in which clusters of one name differ most."""
    trait = max(traits, key=lambda trait: trait.deviations[rivals].std())
    order = sorted(rivals, key=trait.deviations.__getitem__)
    for at in rivals if trait.deviations[rivals].std() > _MARKED / 4 else ():
        own = next((mark for mark in marks[at] if mark.trait is trait), None)
        if own and own.word in ("low", "high"):
            is_extreme = at == order[-1 if own.word == "high" else 0]
            marks[at][marks[at].index(own)] = replace(own, word=f"very {own.word}" if is_extreme else own.word)
        elif not own and (mark := _mark(trait, at)) and abs(trait.deviations[at]) > _MARKED / 2:
            marks[at].append(mark)
        elif not own and trait.measure != "rate":
            word = "lower" if at == order[0] else "higher" if at == order[-1] else "middling"
            marks[at].append(_Mark(trait, word, spoken(trait.column.name)))


def _contrast(own: list[_Mark], longer: list[_Mark], at: int, other: int) -> None:
    """Beside a name such as "high A and B", a plain "high A" must say what its B is."""
    if len(own) == 1 and len(longer) == 2 and own[0] in longer:
        trait = longer[longer[0] == own[0]].trait
        mark = _mark(trait, at) if trait.deviations[at] * trait.deviations[other] < 0 else None
        if mark or trait.measure != "rate":
            word = "lower" if trait.deviations[at] < trait.deviations[other] else "higher"
            own.append(mark or _Mark(trait, word, spoken(trait.column.name)))


def suggested_names(model: Model, traits: list[Trait]) -> tuple[str, ...]:
    k = model.tree.n_clusters
    if k == 1:
        return ("All rows",)
    traits = [trait for trait in traits if trait.answers.defines]
    places = {model.columns[index].name: place for place, index in enumerate(leading_columns(model))}
    marks = [_marks(model, traits, at)[:2] for at in range(k)]
    firsts = [_said(own[:1], places) for own in marks]
    marks = [
        own[:1] if len(_said(own, places)) > _ROOM and firsts.count(firsts[at]) == 1 else own
        for at, own in enumerate(marks)
    ]
    names = [_said(own, places) for own in marks]
    for name in {name for name in names if names.count(name) > 1} if traits else ():
        _told_apart(marks, [at for at in range(k) if names[at] == name], traits)
    for at, other in permutations(range(k), 2) if k <= 20 else ():
        _contrast(marks[at], marks[other], at, other)
    names = [_said(own, places) for own in marks]
    return tuple(
        f"{name} ({names[: at + 1].count(name)})" if names.count(name) > 1 else name for at, name in enumerate(names)
    )
