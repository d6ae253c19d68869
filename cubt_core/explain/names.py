"""A short name for each cluster, from the traits that set it apart."""

import re
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from cubt_core.columns.wording import spoken
from cubt_core.explain.importance import leading_columns
from cubt_core.explain.profiles import Trait
from cubt_core.model.model import Model
from cubt_core.model.rules import conditions

_MIN_DEVIATION = 0.45  # standard deviations from the whole table, past which a trait may name a cluster
_MOST_ROWS = 0.7  # the share of a cluster's rows that must have a level or value before it names them
_NEARLY_ALL_ROWS = 0.9  # the share that must be zero before a number gives "no ..."
_RULE_COLUMN_WEIGHT = 3  # how much more a trait counts if the cluster's rule tests its column
_MAX_NAME_LENGTH = 52  # characters, past which a second phrase is dropped
_MAX_LEVEL_SUBJECT_LENGTH = 20  # characters, from which a column's name goes before its level
_MAX_TRAITS_TRIED = 12
_MAX_CELLS_READ = 5_000
_MAX_CLUSTERS_CONTRASTED = 20  # every pair of clusters is compared

_ADJECTIVES = {  # by a pattern for the column's name: (low, high)
    r"(customer )?age": ("younger", "older"),
    r"year (of )?birth|birth ?year": ("older", "younger"),
    r"recency|days since .*": ("recently active", "lapsed"),
    r"tenure": ("new", "long-standing"),
}
# A yes/no column's name that takes "not" in place of "no": "is member", "seen ad", "churned", or a question.
_STATE_OR_QUESTION = r"(?i)(is|seen|[a-z]+ed)\b|.*\?$"
# Columns whose levels are understood without the column's name.
_SELF_EXPLANATORY = "gender|sex|species|channel|segment|type|category"


@dataclass(frozen=True)
class _Phrase:
    """One part of a name, such as "high income"."""

    trait: Trait
    qualifier: str  # such as "high"; empty where the subject says it all
    subject: str


def suggested_names(model: Model, traits: list[Trait]) -> tuple[str, ...]:
    """A different name for each cluster, from the columns that define the clusters."""
    n_clusters = model.tree.n_clusters
    if n_clusters == 1:
        return ("All rows",)
    traits = [trait for trait in traits if trait.answers.defines]
    column_ranks = {}
    for rank, index in enumerate(leading_columns(model)):
        column_ranks[model.columns[index].name] = rank

    phrases = []  # by cluster
    for cluster in range(n_clusters):
        phrases.append(_best_phrases(model, traits, cluster)[:2])
    _shorten_long_names(phrases, column_ranks)

    if traits:
        for namesakes in _clusters_sharing_a_name(_names(phrases, column_ranks)):
            _tell_apart(phrases, namesakes, traits)
    if n_clusters <= _MAX_CLUSTERS_CONTRASTED:
        for cluster, other in permutations(range(n_clusters), 2):
            _add_contrast(phrases, cluster, other)
    return _with_repeats_numbered(_names(phrases, column_ranks))


# Choosing a cluster's phrases


def _best_phrases(model: Model, traits: list[Trait], cluster: int) -> list[_Phrase]:
    """At most one for each column, the strongest first.

    Columns that the cluster's largest rule tests are preferred, as such a name is easier to check.
    """
    tree = model.tree
    leaves = [leaf for leaf in tree.clusters if tree.clusters[leaf] == cluster]
    largest_leaf = max(leaves, key=lambda leaf: tree.sizes[leaf])
    largest_rule = conditions(model.columns, tree, largest_leaf)
    rule_columns = {model.columns[index].name for index in largest_rule}

    def strength(trait: Trait) -> float:
        deviation = abs(trait.deviations[cluster])
        if trait.column.name in rule_columns:
            return deviation * _RULE_COLUMN_WEIGHT
        return deviation

    candidates = [trait for trait in traits if abs(trait.deviations[cluster]) > _MIN_DEVIATION]
    candidates.sort(key=strength, reverse=True)

    by_column: dict[str, _Phrase] = {}
    used_texts = set()
    for trait in candidates[:_MAX_TRAITS_TRIED]:
        phrase = _phrase(trait, cluster)
        if phrase is None or trait.column.name in by_column:
            continue
        text = _name([phrase], {}).lower()
        if text not in used_texts:
            by_column[trait.column.name] = phrase
            used_texts.add(text)
    return list(by_column.values())


def _phrase(trait: Trait, cluster: int) -> _Phrase | None:
    """What sets the cluster apart in this trait, if that can be said."""
    subject = spoken(trait.column.name)
    is_high = bool(trait.deviations[cluster] > 0)
    if trait.measure != "rate":
        return _number_phrase(trait, cluster, subject, is_high)

    rate = trait.values[cluster]
    share_described = rate if is_high else 1 - rate
    if share_described < _MOST_ROWS:
        return None
    if trait.level is None:
        return _yes_no_phrase(trait, subject, is_high)
    if trait.column.ordered:
        return _Phrase(trait, "high on" if is_high else "low on", subject)
    if is_high:
        return _level_phrase(trait, trait.level, subject)
    return None


def _number_phrase(trait: Trait, cluster: int, subject: str, is_high: bool) -> _Phrase:
    for pattern, (low, high) in _ADJECTIVES.items():
        if re.fullmatch(pattern, subject):
            return _Phrase(trait, "", high if is_high else low)

    column = trait.column
    cells = trait.answers.cells[:_MAX_CELLS_READ]
    labels = trait.answers.labels[:_MAX_CELLS_READ]
    cluster_cells = cells[labels == cluster]

    # At most four values, such as a count of children. Halving keeps the range from overflowing.
    has_few_values = column.whole and np.ptp(cells / 2) <= 1.5
    if has_few_values and cluster_cells.size:
        median = np.median(cluster_cells)
        if np.mean(cluster_cells == median) >= _MOST_ROWS:
            if cells.min() != 0:
                return _Phrase(trait, "", f"{subject} {column.show(median)}")
            if median == 0:
                return _Phrase(trait, "no", subject)
            return _Phrase(trait, "with", subject)

    low, high = column.low_and_high
    if is_high:
        return _Phrase(trait, high, subject)
    if column.is_number and cluster_cells.size:
        share_of_zeros = np.mean(cluster_cells == 0)
        if share_of_zeros >= _NEARLY_ALL_ROWS:
            return _Phrase(trait, "no", subject)
    return _Phrase(trait, low, subject)


def _yes_no_phrase(trait: Trait, subject: str, is_yes: bool) -> _Phrase:
    if re.match(_STATE_OR_QUESTION, subject):
        state = subject.removeprefix("is ").rstrip("?")
        if is_yes:
            return _Phrase(trait, "", state)
        return _Phrase(trait, "", f"not {state}")

    possession = subject.removeprefix("has ")
    if is_yes:
        return _Phrase(trait, "with", possession)
    return _Phrase(trait, "no", possession)


def _level_phrase(trait: Trait, level: str, subject: str) -> _Phrase:
    """For a cluster in which most rows have this level of an unordered column."""
    lowercase = level.lower()
    if lowercase == "yes":
        return _Phrase(trait, "with", subject)
    if lowercase == "no":
        return _Phrase(trait, "no", subject)
    if lowercase.startswith("no "):
        return _Phrase(trait, "", lowercase)

    is_code = len(level) <= 2
    if re.fullmatch(_SELF_EXPLANATORY, subject) and not is_code:
        return _Phrase(trait, "", level)

    # "Two year" loses its capital. A single word keeps it, as it may be a proper name.
    wording = level
    has_several_words = " " in level or "-" in level
    if has_several_words and level[1:].islower():
        wording = lowercase
    if subject in wording:
        return _Phrase(trait, "", wording)

    is_word = level[:1].isalpha() and not is_code
    if is_word and len(subject) < _MAX_LEVEL_SUBJECT_LENGTH:
        return _Phrase(trait, "", f"{wording} {subject}")  # "two year contract"
    return _Phrase(trait, "", f"{subject} {level}")  # "plan B"


# Adjusting the names to each other. `phrases` has a list for each cluster, and is changed in place.


def _shorten_long_names(phrases: list[list[_Phrase]], column_ranks: dict[str, int]) -> None:
    """A long name keeps only its first phrase, unless another cluster has the same first phrase."""
    short_names = [_name(cluster_phrases[:1], column_ranks) for cluster_phrases in phrases]
    for cluster, name in enumerate(_names(phrases, column_ranks)):
        is_long = len(name) > _MAX_NAME_LENGTH
        if is_long and short_names.count(short_names[cluster]) == 1:
            phrases[cluster] = phrases[cluster][:1]


def _clusters_sharing_a_name(names: list[str]) -> list[list[int]]:
    by_name: dict[str, list[int]] = {}
    for cluster, name in enumerate(names):
        by_name.setdefault(name, []).append(cluster)
    return [clusters for clusters in by_name.values() if len(clusters) > 1]


def _tell_apart(phrases: list[list[_Phrase]], namesakes: list[int], traits: list[Trait]) -> None:
    """Adds the trait in which clusters of one name differ most. If the name has it, the extreme one gets "very"."""

    def spread(trait: Trait) -> float:
        return trait.deviations[namesakes].std()

    trait = max(traits, key=spread)
    differs_enough = spread(trait) > _MIN_DEVIATION / 4
    if not differs_enough:
        return

    ascending = sorted(namesakes, key=lambda cluster: trait.deviations[cluster])
    lowest = ascending[0]
    highest = ascending[-1]
    for cluster in namesakes:
        cluster_phrases = phrases[cluster]
        named_traits = [phrase.trait for phrase in cluster_phrases]
        if trait not in named_traits:
            added = _distinguishing_phrase(trait, cluster, lowest, highest)
            if added:
                cluster_phrases.append(added)
            continue

        position = named_traits.index(trait)
        phrase = cluster_phrases[position]
        if phrase.qualifier == "low" and cluster == lowest:
            cluster_phrases[position] = replace(phrase, qualifier="very low")
        elif phrase.qualifier == "high" and cluster == highest:
            cluster_phrases[position] = replace(phrase, qualifier="very high")


def _distinguishing_phrase(trait: Trait, cluster: int, lowest: int, highest: int) -> _Phrase | None:
    """The usual phrase if the cluster stands out from the table, or else its rank among the clusters of its name."""
    phrase = _phrase(trait, cluster)
    if phrase and abs(trait.deviations[cluster]) > _MIN_DEVIATION / 2:
        return phrase
    if trait.measure == "rate":
        return None

    subject = spoken(trait.column.name)
    if cluster == lowest:
        return _Phrase(trait, "lower", subject)
    if cluster == highest:
        return _Phrase(trait, "higher", subject)
    return _Phrase(trait, "middling", subject)


def _add_contrast(phrases: list[list[_Phrase]], cluster: int, other: int) -> None:
    """If the other cluster is "high A and B", a plain "high A" must say what its B is."""
    shorter = phrases[cluster]
    longer = phrases[other]
    if len(shorter) != 1 or len(longer) != 2:
        return
    if shorter[0] == longer[0]:
        trait = longer[1].trait
    elif shorter[0] == longer[1]:
        trait = longer[0].trait
    else:
        return

    deviation = trait.deviations[cluster]
    other_deviation = trait.deviations[other]
    phrase = None
    if deviation * other_deviation < 0:  # they lie on opposite sides of the whole table
        phrase = _phrase(trait, cluster)
    if phrase:
        shorter.append(phrase)
    elif trait.measure != "rate":
        qualifier = "lower" if deviation < other_deviation else "higher"
        shorter.append(_Phrase(trait, qualifier, spoken(trait.column.name)))


# From phrases to text


def _names(phrases: list[list[_Phrase]], column_ranks: dict[str, int]) -> list[str]:
    return [_name(cluster_phrases, column_ranks) for cluster_phrases in phrases]


def _name(phrases: list[_Phrase], column_ranks: dict[str, int]) -> str:
    """Joins the phrases. Neighbours share a qualifier, as in "high income and spend".

    Every name takes its columns in one order, so two names never differ in order alone.
    """

    def order(phrase: _Phrase) -> tuple[bool, int]:
        has_qualifier = phrase.qualifier != ""
        return has_qualifier, column_ranks.get(phrase.trait.column.name, 0)

    text = ""
    previous_qualifier = ""
    for phrase in sorted(phrases, key=order):
        shares_qualifier = phrase.qualifier != "" and phrase.qualifier == previous_qualifier
        if not shares_qualifier:
            # An empty qualifier leaves two spaces.
            text += f", {phrase.qualifier} {phrase.subject}".replace("  ", " ")
        elif phrase.qualifier == "no":
            text += f" or {phrase.subject}"
        else:
            text += f" and {phrase.subject}"
        previous_qualifier = phrase.qualifier
    text = text.removeprefix(", ") or "middle of the range"
    return text[0].upper() + text[1:]


def _with_repeats_numbered(names: list[str]) -> tuple[str, ...]:
    numbered = list(names)
    for namesakes in _clusters_sharing_a_name(names):
        for number, cluster in enumerate(namesakes, start=1):
            numbered[cluster] = f"{names[cluster]} ({number})"
    return tuple(numbered)
