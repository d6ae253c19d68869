"""A result as people read it: under the columns' display names, with profiles and a sentence for each cluster."""

from dataclasses import dataclass
from functools import cached_property

from cubt_core.common import count
from cubt_core.explain.answers import Answers
from cubt_core.explain.outcome import Outcome, outcome_of
from cubt_core.explain.profiles import Trait
from cubt_core.reading.words import has_word, words_of
from cubt_core.stages.fit import Fit

TOLD = 3  # traits in a sentence
_MARKED = 0.3  # standard deviations
_WHOLES = (["revenue"], ["sales"], ["spend"], ["purchases"])
_PARTS = ({"revenue", "sales", "spend", "spending", "monetary"}, {"total"}, {"mnt", "amount"})  # the best first


@dataclass(frozen=True, eq=False)
class Description:
    fit: Fit  # for showing only: its columns' names are not the table's
    columns: list[Answers]  # those that define the clusters, then those that describe them
    traits: list[Trait]
    known: Answers | None = None

    @cached_property
    def outcome(self) -> Outcome | None:
        return outcome_of(self.known) if self.known else None

    @cached_property
    def total(self) -> Trait | None:
        """The amount whose sum is most worth sharing out, going by the names."""
        amounts = [trait for trait in self.traits if trait.totals is not None]
        # A column that is called just "Sales" is the whole, where "Online sales" is a part.
        wholes = [trait for trait in amounts if words_of(trait.label) in _WHOLES]
        parts = [trait for words in _PARTS for trait in amounts if has_word(trait.label, words)]
        return next(iter(wholes + parts), None)

    def figures(self, at: int) -> list[str]:
        """The cluster's share of the total, and its outcome."""
        found = []
        if self.total and self.total.totals is not None:
            found.append(f"{self.total.totals[at]:.0%} of all {self.total.label}")
        if self.outcome:
            found.append(f"{self.outcome.trait.label} {self.outcome.trait.cell(at)}")
        return found

    def sentence(self, at: int, told: int = TOLD) -> str:
        size = self.fit.model.cluster_sizes[at]
        text = f"{size / len(self.fit.data):.0%} of the table ({count(size, 'row')})"
        text += f" and {self.figures(at)[0]}." if self.total else "."
        telling: dict[str, Trait] = {}
        said: set[bytes] = set()  # several columns may say the same
        for trait in sorted(
            self.traits,
            key=lambda trait: -abs(trait.deviations[at]) * (1 + (trait.level is None or trait.deviations[at] > 0)),
        ):
            if abs(trait.deviations[at]) > _MARKED and not (self.outcome and trait.answers is self.known):
                if trait.values.tobytes() not in said:
                    telling.setdefault(trait.column.name, trait)
                said.add(trait.values.tobytes())
        if parts := [_compared(trait, at) for trait in list(telling.values())[:told]]:
            text += f" {'; '.join(parts)}."
        elif len(self.fit.model.numbers) > 1:
            text += " No column alone sets it far from the rest."
        if self.outcome:
            text += f" {_compared(self.outcome.trait, at)}."
        return text


def _compared(trait: Trait, at: int) -> str:
    own, overall = trait.text(trait.values[at]), trait.text(trait.overall)
    if trait.measure != "rate":
        return f"{trait.label} {'is typically' if trait.measure == 'median' else 'averages'} {own} ({overall} overall)"
    if trait.level is None:
        return f"{trait.column.name}{':' * (trait.column.name[-1:] != '?')} {own} yes ({overall} overall)"
    return f"{trait.column.name} is {trait.level} for {own} ({overall} overall)"
