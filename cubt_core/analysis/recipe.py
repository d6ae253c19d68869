"""All that a person chose, as one value. A table and a recipe give a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from cubt_core.columns.wording import short_names
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.naming.continuity import Name
from cubt_core.preparing.preparation import Steps, in_order
from cubt_core.preparing.step import Step
from cubt_core.profiles.figures import Figure
from cubt_core.reading.choices import Missing, Reading
from cubt_core.reading.roles import CLUSTERED, Role
from cubt_core.reading.table import Input

Use = Literal["defines", "describes", "outcome", "row weight", "ignored"]
DESCRIBABLE = (*CLUSTERED, "date")


class ChosenColumns(NamedTuple):
    """Columns that were chosen to define the clusters."""

    names: tuple[str, ...] = ()
    made: frozenset[str] = frozenset()  # all that steps have added so far, whether they were chosen or not


@dataclass(frozen=True)
class Pending:
    """Choices that cannot apply to the table as it is now. `reshaping.py` brings them back when they can."""

    steps: Mapping[Step, str] = field(default_factory=dict)  # each with the reason
    missing: Missing = ()
    roles: Mapping[str, Role] = field(default_factory=dict)
    uses: Mapping[str, Use] = field(default_factory=dict)  # the outcome, the row weight and ignored columns
    # By the identifier that the table is rolled up or pivoted to, or None for the file's own rows.
    columns: Mapping[str | None, ChosenColumns] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    reading: Reading = field(default_factory=Reading)
    roles: Mapping[str, Role] = field(default_factory=dict)  # only those that the person set
    steps: Steps = ()  # from the file to the table that is clustered. The choices below are about that table.
    orders: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # levels, lowest first; none for no order
    columns: tuple[str, ...] | None = None  # those that define the clusters; None goes by their roles
    ignored: tuple[str, ...] = ()
    known: str | None = None  # set aside to compare with
    row_weight: str | None = None  # the column that says how much each row counts
    settings: Settings = field(default_factory=Settings)
    kept: Model | None = None  # an edited or reopened tree, which stands instead of the method's
    edits: tuple[str, ...] = ()  # what was done to it, in words
    names: tuple[Name, ...] = ()
    shown_as: Mapping[str, str] = field(default_factory=dict)  # display names that the person gave to columns
    adds_up: Mapping[str, bool] = field(default_factory=dict)  # where the person overruled the guess
    figures: tuple[Figure, ...] | None = None  # on the cards; None shows the share of the main amount
    title: str = ""
    note: str = ""
    row_names: bool = False  # the report may hold them
    pending: Pending = field(default_factory=Pending)
    # Results that were on show before this one, whose colours the clusters keep. They are no choice of the person's.
    coloured_like: tuple[Model, ...] = field(default=(), compare=False)

    @property
    def all_steps(self) -> Steps:
        """Those that run and those that wait."""
        return in_order((*self.steps, *self.pending.steps))

    def display_names(self, found: Input) -> dict[str, str]:
        """The names under which columns are shown, where they differ from the columns' own."""
        columns = list(found.table.roles)
        given = {name: shown for name, shown in self.shown_as.items() if name in found.table.roles}
        return short_names(columns) | found.titles | given

    def defining(self, roles: Mapping[str, Role]) -> list[str]:
        """The columns that define the clusters."""
        chosen = self.columns
        if chosen is None:
            chosen = tuple(name for name, role in roles.items() if role in CLUSTERED)
        return [name for name in chosen if name not in (self.known, self.row_weight, *self.ignored)]

    def uses(self, roles: Mapping[str, Role]) -> dict[str, Use]:
        defining = set(self.defining(roles))
        uses: dict[str, Use] = {}
        for name, role in roles.items():
            if name in defining:
                uses[name] = "defines"
            elif name == self.known:
                uses[name] = "outcome"
            elif name == self.row_weight:
                uses[name] = "row weight"
            elif role in DESCRIBABLE and name not in self.ignored:
                uses[name] = "describes"
            else:
                uses[name] = "ignored"
        return uses

    def using(self, roles: Mapping[str, Role], uses: Mapping[str, Use]) -> "Recipe":
        """With new uses for some columns. The clusters and their edits stay, unless the change bears on the fit.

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
        known = next(iter(having("outcome")), None)
        if known != self.known:
            recipe = recipe.tuned(aim=0.0)  # it was chosen for the old outcome

        ignored = [name for name in self.ignored if name not in uses]
        ignored += [name for name, use in uses.items() if use == "ignored"]
        recipe = replace(recipe, ignored=tuple(ignored), known=known)
        if set(recipe.defining(roles)) != set(having("defines")):  # one that was set aside now only describes
            recipe = replace(recipe, columns=tuple(self.defining(roles)))
        return recipe

    def with_role(self, name: str, role: Role, roles: Mapping[str, Role]) -> "Recipe":
        """With a new role for one column, which then defines the clusters if that role does so by default."""
        defined_before = self.defining(roles)
        wanted = set(defined_before) - {name}
        if role in CLUSTERED:
            wanted.add(name)
        defined_after = tuple(column for column in roles if column in wanted)

        orders = {column: order for column, order in self.orders.items() if column != name}
        changed = replace(self, roles={**self.roles, name: role}, orders=orders)
        if self.columns is not None:
            changed = replace(changed, columns=defined_after)
        needs_new_fit = name in defined_before or name in defined_after
        if needs_new_fit:
            return replace(changed, kept=None, edits=())
        return changed

    def refit(self, **choices: Any) -> "Recipe":
        """With other choices for the method. If any of them is a change, an edited or reopened tree is dropped."""
        changed = replace(self, **choices)
        if changed == self:
            return self
        return replace(changed, kept=None, edits=())

    def tuned(self, **settings: Any) -> "Recipe":
        return self.refit(settings=replace(self.settings, **settings))
