"""All that a person chose, as one value. A table and a recipe give a result."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from cubt_core.columns.wording import short_names
from cubt_core.model.model import Model
from cubt_core.model.settings import Settings
from cubt_core.reading.choices import Reading
from cubt_core.reading.roles import CLUSTERED, Role

Use = Literal["defines", "describes", "ignored"]
_DESCRIBABLE = (*CLUSTERED, "date")


@dataclass(frozen=True)
class Name:
    """A typed name belongs to the rows that it was given to. The rules that it was given under say which those are."""

    text: str
    model: Model
    cluster: int  # its number


@dataclass(frozen=True)
class Recipe:
    reading: Reading = field(default_factory=Reading)
    roles: Mapping[str, Role] = field(default_factory=dict)  # only those that the person set
    orders: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # levels, lowest first; none for no order
    columns: tuple[str, ...] | None = None  # those that define the clusters; None goes by their roles
    ignored: tuple[str, ...] = ()
    known: str | None = None  # set aside to compare with
    settings: Settings = field(default_factory=Settings)
    kept: Model | None = None  # an edited or reopened tree, which stands instead of the method's
    edits: tuple[str, ...] = ()  # what was done to it, in words
    names: tuple[Name, ...] = ()
    shown_as: Mapping[str, str] = field(default_factory=dict)  # display names that the person gave to columns
    adds_up: Mapping[str, bool] = field(default_factory=dict)  # where the person overruled the guess
    title: str = ""
    note: str = ""
    row_names: bool = False  # the report may hold them

    def display_names(self, columns: Iterable[str]) -> dict[str, str]:
        """Only those that differ from the column's own name."""
        columns = list(columns)
        return short_names(columns) | {name: shown for name, shown in self.shown_as.items() if name in columns}

    def defining(self, roles: Mapping[str, Role]) -> list[str]:
        by_role = [name for name, role in roles.items() if role in CLUSTERED]
        chosen = by_role if self.columns is None else self.columns
        return [name for name in chosen if name != self.known and name not in self.ignored]

    def uses(self, roles: Mapping[str, Role]) -> dict[str, Use]:
        defining = set(self.defining(roles))

        def use(name: str) -> Use:
            if name in defining:
                return "defines"
            return "describes" if roles[name] in _DESCRIBABLE and name not in self.ignored else "ignored"

        return {name: use(name) for name in roles}

    def defined_by(self, columns: Sequence[str]) -> "Recipe":
        ignored = tuple(name for name in self.ignored if name not in columns)
        return self.refit(columns=tuple(columns), ignored=ignored, known=None if self.known in columns else self.known)

    def using(self, roles: Mapping[str, Role], uses: Mapping[str, Use]) -> "Recipe":
        """Describing or ignoring a column leaves the clusters, and their edits, as they are."""
        wanted = self.uses(roles) | dict(uses)
        columns = [name for name in roles if wanted[name] == "defines"]
        recipe = self if set(columns) == set(self.defining(roles)) else self.defined_by(columns)
        ignored = [name for name in recipe.ignored if name not in uses] + [
            name for name in uses if uses[name] == "ignored"
        ]
        return replace(recipe, ignored=tuple(ignored), known=None if recipe.known in ignored else recipe.known)

    def with_role(self, name: str, role: Role, roles: Mapping[str, Role]) -> "Recipe":
        """The column then defines the clusters if its new role does by default."""
        others = self.defining(roles)
        columns = [each for each in roles if (role in CLUSTERED if each == name else each in others)]
        orders = {each: order for each, order in self.orders.items() if each != name}
        chosen = None if self.columns is None else tuple(columns)
        changed = replace(self, roles={**self.roles, name: role}, orders=orders, columns=chosen)
        return replace(changed, kept=None, edits=()) if name in (*others, *columns) else changed

    def refit(self, **choices: Any) -> "Recipe":
        """With other choices for the method, under which a kept tree no longer stands."""
        changed = replace(self, **choices)
        return self if changed == self else replace(changed, kept=None, edits=())

    def tuned(self, **settings: Any) -> "Recipe":
        return self.refit(settings=replace(self.settings, **settings))
