"""A recipe holds all that a person chose, in three parts: the table, the fit and the presentation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from cubt_core.columns.wording import short_names
from cubt_core.model.model import Model
from cubt_core.model.presentation import CardFigure, Name
from cubt_core.model.settings import Settings
from cubt_core.preparing.steps import Steps, in_order
from cubt_core.preparing.steps.base import Step
from cubt_core.reading.choices import Missing, Reading
from cubt_core.reading.roles import CLUSTERED, Role
from cubt_core.reading.table import Input

Use = Literal["defines", "describes", "outcome", "row weight", "ignored"]
Orders = Mapping[str, tuple[Any, ...]]  # by column: its levels, lowest first; none for no order
DESCRIBABLE = (*CLUSTERED, "date")


@dataclass(frozen=True)
class TableChoices:
    """These choices turn a file into the table that is clustered. All other choices are about that table."""

    reading: Reading = field(default_factory=Reading)
    roles: Mapping[str, Role] = field(default_factory=dict)  # only those that the person set
    steps: Steps = ()
    orders: Orders = field(default_factory=dict)


@dataclass(frozen=True)
class FitChoices:
    """These choices turn the table into clusters."""

    columns: tuple[str, ...] | None = None  # those that define the clusters; None goes by their roles
    ignored: tuple[str, ...] = ()
    outcome: str | None = None  # the column that is set aside to compare with
    row_weight: str | None = None  # the column that says how much each row counts
    settings: Settings = field(default_factory=Settings)
    edited_tree: Model | None = None  # it stands instead of the method's; a reopened tree counts as one too
    edits: tuple[str, ...] = ()  # what was done to it, in words

    def for_method(self) -> "FitChoices":
        """Gives what the method goes by, which is neither the edits nor the order of the columns."""
        columns = None if self.columns is None else tuple(sorted(set(self.columns)))
        return replace(self, columns=columns, ignored=tuple(sorted(set(self.ignored))), edited_tree=None, edits=())


@dataclass(frozen=True)
class Presentation:
    """These choices say how the clusters are shown. None of them moves a row."""

    names: tuple[Name, ...] = ()  # that the person typed for clusters
    shown_as: Mapping[str, str] = field(default_factory=dict)  # display names that the person gave to columns
    adds_up: Mapping[str, bool] = field(default_factory=dict)  # where the person overruled the guess
    figures: tuple[CardFigure, ...] | None = None  # on the cards; None shows the share of the main amount
    title: str = ""
    note: str = ""
    row_names: bool = False  # the report may hold them
    # Results that were on show before this one, whose colours the clusters keep. They are no choice of the person's.
    coloured_like: tuple[Model, ...] = field(default=(), compare=False)


class ChosenColumns(NamedTuple):
    """These columns were chosen to define the clusters."""

    names: tuple[str, ...] = ()
    made: frozenset[str] = frozenset()  # all that steps have added so far, whether they were chosen or not


@dataclass(frozen=True)
class Pending:
    """These choices cannot apply to the table as it is now. `reshaping.py` brings them back when they can."""

    steps: Mapping[Step, str] = field(default_factory=dict)  # each with the reason
    missing: Missing = ()
    roles: Mapping[str, Role] = field(default_factory=dict)
    uses: Mapping[str, Use] = field(default_factory=dict)  # the outcome, the row weight and ignored columns
    # By the identifier that the table is rolled up or pivoted to, or None for the file's own rows.
    columns: Mapping[str | None, ChosenColumns] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    table: TableChoices = field(default_factory=TableChoices)
    fit: FitChoices = field(default_factory=FitChoices)
    presentation: Presentation = field(default_factory=Presentation)
    pending: Pending = field(default_factory=Pending)

    def with_table(self, **choices: Any) -> "Recipe":
        return replace(self, table=replace(self.table, **choices))

    def with_fit(self, **choices: Any) -> "Recipe":
        return replace(self, fit=replace(self.fit, **choices))

    def with_presentation(self, **choices: Any) -> "Recipe":
        return replace(self, presentation=replace(self.presentation, **choices))

    def with_pending(self, **choices: Any) -> "Recipe":
        return replace(self, pending=replace(self.pending, **choices))

    def unedited(self) -> "Recipe":
        return self.with_fit(edited_tree=None, edits=())

    def with_edits_of(self, other: "Recipe") -> "Recipe":
        return self.with_fit(edited_tree=other.fit.edited_tree, edits=other.fit.edits)

    def refit(self, **choices: Any) -> "Recipe":
        """Sets choices of the fit, and drops the edited tree if any of them is a change."""
        changed = self.with_fit(**choices)
        return self if changed == self else changed.unedited()

    def tuned(self, **settings: Any) -> "Recipe":
        return self.refit(settings=replace(self.fit.settings, **settings))

    def fits_like(self, other: "Recipe") -> bool:
        """Do both recipes give the method the same table and the same choices?"""
        return self.table == other.table and self.fit.for_method() == other.fit.for_method()

    @property
    def all_steps(self) -> Steps:
        """Gives the steps that run and those that wait."""
        return in_order((*self.table.steps, *self.pending.steps))

    def display_names(self, found: Input) -> dict[str, str]:
        """Gives the names under which columns are shown, where they differ from the columns' own."""
        columns = list(found.table.roles)
        given = {name: shown for name, shown in self.presentation.shown_as.items() if name in found.table.roles}
        titles = {name: title for name, title in found.titles.items() if title not in given.values()}
        return short_names(columns) | titles | given

    def defining(self, roles: Mapping[str, Role]) -> list[str]:
        """Gives the columns that define the clusters."""
        chosen = self.fit.columns
        if chosen is None:
            chosen = tuple(name for name, role in roles.items() if role in CLUSTERED)
        set_aside = (self.fit.outcome, self.fit.row_weight, *self.fit.ignored)
        return [name for name in chosen if name not in set_aside]

    def uses(self, roles: Mapping[str, Role]) -> dict[str, Use]:
        defining = set(self.defining(roles))
        uses: dict[str, Use] = {}
        for name, role in roles.items():
            if name in defining:
                uses[name] = "defines"
            elif name == self.fit.outcome:
                uses[name] = "outcome"
            elif name == self.fit.row_weight:
                uses[name] = "row weight"
            elif role in DESCRIBABLE and name not in self.fit.ignored:
                uses[name] = "describes"
            else:
                uses[name] = "ignored"
        return uses

    def using(self, roles: Mapping[str, Role], uses: Mapping[str, Use]) -> "Recipe":
        """Gives some columns new uses. The clusters and their edits stay, unless the change bears on the fit.

        A new outcome or row weight takes the place of the old one.
        """
        all_uses = self.uses(roles)
        for name, use in all_uses.items():
            if use in ("outcome", "row weight") and use in uses.values():
                all_uses[name] = "describes"
        all_uses |= uses

        def having(use: Use) -> list[str]:
            return [name for name in roles if all_uses[name] == use]

        recipe = self
        if set(having("defines")) != set(self.defining(roles)):
            recipe = recipe.refit(columns=tuple(having("defines")))
        recipe = recipe.refit(row_weight=next(iter(having("row weight")), None))
        outcome = next(iter(having("outcome")), None)
        if outcome != self.fit.outcome:
            recipe = recipe.tuned(aim=0.0)  # it was chosen for the old outcome

        ignored = [name for name in self.fit.ignored if name not in uses]
        ignored += [name for name, use in uses.items() if use == "ignored"]
        recipe = recipe.with_fit(ignored=tuple(ignored), outcome=outcome)
        if set(recipe.defining(roles)) != set(having("defines")):  # one that was set aside now only describes
            recipe = recipe.with_fit(columns=tuple(self.defining(roles)))
        return recipe

    def with_role(self, name: str, role: Role, roles: Mapping[str, Role]) -> "Recipe":
        """Gives one column a new role. It then defines the clusters if that role does so by default."""
        defined_before = self.defining(roles)
        wanted = set(defined_before) - {name}
        if role in CLUSTERED:
            wanted.add(name)
        defined_after = tuple(column for column in roles if column in wanted)

        orders = {column: order for column, order in self.table.orders.items() if column != name}
        changed = self.with_table(roles={**self.table.roles, name: role}, orders=orders)
        if self.fit.columns is not None:
            changed = changed.with_fit(columns=defined_after)
        needs_new_fit = name in defined_before or name in defined_after
        return changed.unedited() if needs_new_fit else changed

    def with_order(self, name: str, levels: tuple[Any, ...]) -> "Recipe":
        """Orders one column's levels, and drops the edited tree if that is a change."""
        changed = self.with_table(orders={**self.table.orders, name: levels})
        return self if changed == self else changed.unedited()
