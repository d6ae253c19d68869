"""A description is a fit under the columns' display names, with a profile of every column."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cubt_core.columns.dataset import Dataset
from cubt_core.model.presentation import CardFigure
from cubt_core.profiles.aim_effect import AimEffect, aim_effect
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.outcome import Outcome, outcome_of
from cubt_core.profiles.traits import Trait, by_strength, traits
from cubt_core.reading.words import has_word, words_of
from cubt_core.stages.fit import Fit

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
    chosen_figures: tuple[CardFigure, ...] | None = None  # under the display names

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

    def presented(self, names: tuple[str, ...], figures: tuple[CardFigure, ...] | None) -> "Description":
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
        """Gives an aimed fit's outcome on the rows whose outcome the tree was not told."""
        return self.aim_effect.held_back if self.aim_effect else None

    @cached_property
    def total(self) -> Trait | None:
        """Finds the amount whose sum is most worth sharing out between the clusters, going by the columns' names."""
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
    def possible_figures(self) -> dict[CardFigure, Trait]:
        """Gives each figure with its trait. Of a column's levels, the one that differs most is counted."""
        figures: dict[CardFigure, Trait] = {}
        for trait in sorted(self.traits, key=lambda trait: -trait.strength):
            name = trait.column.name
            if trait.measure != "rate" and trait.column.is_number:
                figures[CardFigure(name, "total")] = trait
            if trait.totals is not None:
                figures[CardFigure(name, "share")] = trait
            figures.setdefault(CardFigure(name, "typical"), trait)
        if self.outcome:
            figures[CardFigure(self.outcome.trait.column.name, "typical")] = self.outcome.trait
        return figures

    @cached_property
    def card_figures(self) -> list[CardFigure]:
        """Gives those that the user chose, or else the share of the main amount, and the outcome."""
        if self.chosen_figures is not None:
            return [figure for figure in self.chosen_figures if figure in self.possible_figures]
        figures = []
        if self.total:
            figures.append(CardFigure(self.total.column.name, "share"))
        if self.outcome:
            figures.append(CardFigure(self.outcome.trait.column.name, "typical"))
        return figures


def figure_label(figure: CardFigure, trait: Trait) -> str:
    if figure.measure == "total":
        return f"Total {trait.label}"
    if figure.measure == "share":
        return f"Share of all {trait.label}"
    return f"{trait.label} ({trait.measure})"
