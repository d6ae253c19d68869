"""A result as people read it: under the columns' display names, with profiles and a sentence for each cluster."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cubt_core.columns.dataset import Dataset
from cubt_core.common import count
from cubt_core.profiles.aim_effect import AimEffect, aim_effect
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.figures import Figure, figure_text, possible_figures
from cubt_core.profiles.outcome import Outcome, outcome_of
from cubt_core.profiles.traits import Trait, by_strength, traits
from cubt_core.reading.words import has_word, words_of
from cubt_core.stages.fit import Fit

TOLD = 3  # the number of traits in a cluster's sentence
_MIN_DEVIATION = 0.3  # standard deviations from the whole table, past which a trait is worth a mention
_MAX_RATIO = 200  # of the overall mean to a cluster's, past which a sentence does not compare the two

# The words of a column's whole name, and words that may be anywhere in a name (the best first).
_NAMES_OF_TOTALS = (["revenue"], ["sales"], ["spend"], ["purchases"])
_WORDS_OF_AMOUNTS = ({"revenue", "sales", "spend", "spending", "monetary"}, {"total"}, {"mnt", "amount"})
_WORDS_OF_COUNTS = {"count", "ct", "cnt"}


@dataclass(frozen=True, eq=False)
class Description:
    # It stays the same object when a cluster is named, so slow measures are cached on it.
    unnamed_fit: Fit
    adding_up: set[str]  # the number columns of which each cluster has a share
    columns: list[Answers]  # those that define the clusters, then those that describe them
    traits: list[Trait]
    outcome_column: Answers | None = None
    names: tuple[str, ...] = ()  # of the clusters
    chosen_figures: tuple[Figure, ...] | None = None  # under the display names

    @classmethod
    def of(cls, fit: Fit, adding_up: set[str]) -> "Description":
        """Describes the clusters by the columns that define them."""
        columns = Answers.of(fit.data, fit.labels, fit.tree.n_clusters, adding_up=adding_up)
        return cls(fit, adding_up, columns, traits(columns))

    def with_columns(self, data: Dataset, display_names: Mapping[str, str], outcome: int | None) -> "Description":
        """Adds columns that only describe the clusters. `outcome` is the position of the outcome among them."""
        fit = self.unnamed_fit
        data = data.shown_as(display_names)
        more = Answers.of(data, fit.labels, fit.tree.n_clusters, defines=False, adding_up=self.adding_up)
        all_traits = by_strength([*self.traits, *traits(more)])
        outcome_column = None if outcome is None else more[outcome]
        return replace(self, columns=[*self.columns, *more], traits=all_traits, outcome_column=outcome_column)

    def presented(self, names: tuple[str, ...], figures: tuple[Figure, ...] | None) -> "Description":
        return replace(self, names=names, chosen_figures=figures)

    @cached_property
    def fit(self) -> Fit:
        """Gives the named fit, which is for showing only: its columns' names are not the table's."""
        return self.unnamed_fit.named(self.names)

    @cached_property
    def outcome(self) -> Outcome | None:
        if self.outcome_column is None:
            return None
        return outcome_of(self.outcome_column)

    @cached_property
    def aim_effect(self) -> AimEffect | None:
        if self.outcome_column is None:
            return None
        return aim_effect(self.fit, self.outcome_column.column.name)

    @property
    def held_back(self) -> Outcome | None:
        """For an aimed fit: the outcome on rows whose outcome the tree was not told."""
        return self.aim_effect.held_back if self.aim_effect else None

    @cached_property
    def total(self) -> Trait | None:
        """The amount whose sum is most worth sharing out between the clusters, going by the columns' names."""
        amounts = [trait for trait in self.traits if trait.totals is not None]
        amounts.sort(key=lambda trait: self.columns.index(trait.answers))  # so that every fit takes the same one
        amounts.sort(key=lambda trait: not has_word(trait.label, {"amt", "amount"}))
        # A column that is called just "Sales" is the whole, where "Online sales" is a part.
        for trait in amounts:
            if words_of(trait.label) in _NAMES_OF_TOTALS:
                return trait
        for words in _WORDS_OF_AMOUNTS:
            for trait in amounts:
                if has_word(trait.label, words) and not has_word(trait.label, _WORDS_OF_COUNTS):
                    return trait
        return None

    @cached_property
    def possible_figures(self) -> dict[Figure, Trait]:
        figures = possible_figures(self.traits)
        if self.outcome:
            figures[Figure(self.outcome.trait.column.name, "typical")] = self.outcome.trait
        return figures

    @cached_property
    def card_figures(self) -> list[Figure]:
        """Those that the user chose, or else the share of the main amount, and the outcome."""
        if self.chosen_figures is not None:
            return [figure for figure in self.chosen_figures if figure in self.possible_figures]
        figures = []
        if self.total:
            figures.append(Figure(self.total.column.name, "share"))
        if self.outcome:
            figures.append(Figure(self.outcome.trait.column.name, "typical"))
        return figures

    def figures(self, at: int) -> list[str]:
        """What the card of the cluster at this position shows."""
        texts = []
        for figure in self.card_figures:
            trait = self.possible_figures[figure]
            text = figure_text(figure, trait, at)
            if self.held_back and self.outcome and trait is self.outcome.trait:
                text += f" (held back: {trait.text(self.held_back.trait.values[at])})"
            texts.append(text)
        return texts

    def sentence(self, at: int) -> str:
        """Describes the cluster at this position: its size, its traits, and its outcome."""
        model = self.fit.model
        whole = "the weighted table" if model.weighting else "the table"
        text = f"{model.shares[at]:.0%} of {whole} ({count(model.cluster_sizes[at], model.noun)})"
        if self.total:
            text += f" and {figure_text(Figure(self.total.column.name, 'share'), self.total, at)}"
        text += f". {self.traits_sentence(at)}"
        if self.outcome:
            text += f" {_comparison(self.outcome.trait, at)}."
        return text.strip()

    def traits_sentence(self, at: int, told: int = TOLD) -> str:
        """Up to `told` things that set the cluster apart."""
        traits = self._distinctive_traits(at)[:told]
        if traits:
            return "; ".join(_comparison(trait, at) for trait in traits) + "."
        if len(self.fit.model.numbers) > 1:
            return "No column alone sets it far from the rest."
        return ""

    def _distinctive_traits(self, cluster: int) -> list[Trait]:
        """The traits that set the cluster apart: at most one for each column, and the most interesting first."""
        by_column: dict[str, Trait] = {}
        seen_values: set[bytes] = set()  # several columns may have the very same figures
        for trait in sorted(self.traits, key=lambda trait: -_interest(trait, cluster)):
            stands_out = abs(trait.deviations[cluster]) > _MIN_DEVIATION
            if not stands_out:
                continue
            if self.outcome and trait.answers is self.outcome_column:  # the outcome gets a sentence of its own
                continue
            values = trait.values.tobytes()
            if values not in seen_values:
                by_column.setdefault(trait.column.name, trait)
                seen_values.add(values)
        return list(by_column.values())


def _interest(trait: Trait, cluster: int) -> float:
    """How much the trait says about the cluster. A level that the cluster lacks counts half as much as the rest."""
    deviation = trait.deviations[cluster]
    if trait.level is None or deviation > 0:
        return 2 * abs(deviation)
    return abs(deviation)


def _comparison(trait: Trait, cluster: int) -> str:
    """The cluster's figure beside that of the whole table."""
    value = trait.text(trait.values[cluster])
    overall = f"({trait.text(trait.overall)} overall)"
    if trait.measure == "mean" and 0 < abs(trait.values[cluster]) < abs(trait.overall) / _MAX_RATIO:
        return f"{trait.label} averages {value}, while other clusters hold far larger values"
    if trait.measure == "median":
        return f"{trait.label} is typically {value} {overall}"
    if trait.measure == "mean":
        return f"{trait.label} averages {value} {overall}"

    name = trait.column.name
    if trait.level is not None:
        return f"{name} is {trait.level} for {value} {overall}"
    if name.endswith("?"):
        return f"{name} {value} yes {overall}"
    return f"{name}: {value} yes {overall}"
