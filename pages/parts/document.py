"""A table with all that was chosen about it, and its cached results."""

import io
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, TypeVar

import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.common import Progress, quiet
from cubt_core.explain.names import TypedName, match_names, suggested_names, with_name
from cubt_core.explain.profiles import Trait, traits
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import raw_tables
from cubt_core.reading.roles import CLUSTERED, Role
from cubt_core.reading.table import Table, row_names, select, typed_table
from cubt_core.stages.fit import Fit
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings

T = TypeVar("T")
_versions = count()


@dataclass(eq=False)
class Document:
    """A new file gets a new one, so nothing stale survives."""

    title: str
    table: Table
    settings: Settings = field(default_factory=Settings)
    known: str | None = None
    content: bytes | None = None  # an uploaded file, kept so that it can be read another way
    request: Reading = field(default_factory=Reading)
    roles: dict[str, Role] = field(default_factory=dict)  # only those that the user set
    switched: dict[str, bool] = field(default_factory=dict)
    orders: dict[str, tuple[object, ...]] = field(default_factory=dict)  # levels as picked so far, lowest first
    axes: tuple[str, ...] = ()  # once the user has picked them
    names: tuple[TypedName, ...] = ()
    version: int = field(default_factory=_versions.__next__)  # in widget keys, so that they start afresh
    _cache: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)

    @classmethod
    def from_file(cls, name: str, content: bytes, request: Reading | None = None) -> "Document":
        request = request or Reading()
        (raw,) = raw_tables(io.BytesIO(content), request)
        return cls(name, typed_table(raw, {}), content=content, request=request)

    def cached(self, name: str, inputs: Hashable, work: Callable[[], T]) -> T:
        """Keeps the latest result under each name, which bounds a visitor's memory."""
        if not self.has(name, inputs):
            self._cache.pop(name, None)
            self._cache[name] = (inputs, work())
        result: T = self._cache[name][1]
        return result

    def has(self, name: str, inputs: Hashable) -> bool:
        return name in self._cache and self._cache[name][0] == inputs

    @property
    def features(self) -> list[str]:
        roles = self.table.roles.items()
        return [name for name, role in roles if self.switched.get(name, role in CLUSTERED) and name != self.known]

    @property
    def row_names(self) -> pd.Series | None:
        return self.cached("row names", self.table, lambda: row_names(self.table))

    @property
    def pipeline(self) -> Pipeline:
        names = tuple(self.features)
        orders = self.cached("orders", (self.table, *self.orders.items()), lambda: self.finished_orders)

        def start() -> Pipeline:
            return Pipeline(Dataset.from_frame(select(self.table, names, orders)))

        return self.cached("pipeline", (self.table, names, *orders.items()), start)

    @property
    def finished_orders(self) -> dict[str, tuple[object, ...]]:
        """An order that lacks some of its column's levels is none."""
        frame, roles = self.table.frame, self.table.roles
        return {
            name: order if set(order) == set(frame[name].dropna().unique()) else ()
            for name, order in self.orders.items()
            if roles[name] == "category"
        }

    def fit(self, progress: Progress = quiet) -> Fit:
        """The result of the present settings, with its clusters named."""
        self.pipeline.progress = progress
        fit = self.pipeline.fit(self.settings)

        def name() -> Fit:
            typed = self.typed_names
            suggested = suggested_names(fit, self.traits)
            return fit.named(tuple(typed.get(cluster, name) for cluster, name in enumerate(suggested)))

        return self.cached("names", (fit, self.names), name)

    @property
    def traits(self) -> list[Trait]:
        return self.about("traits", traits)

    def about(self, name: str, work: Callable[[Fit], T], *also: Hashable) -> T:
        """Cache something that depends on the result, whatever its clusters are called, and on `also`."""
        fit = self.pipeline.fit(self.settings)
        return self.cached(name, (fit, *also), lambda: work(fit))

    def knows(self, name: str) -> bool:
        return self.has(name, (self.pipeline.fit(self.settings),))

    @property
    def typed_names(self) -> dict[int, str]:
        return self.about("typed names", lambda fit: match_names(self.names, fit.labels), self.names)

    def rename(self, cluster: int, name: str) -> None:
        self.names = with_name(self.names, self.fit().labels, cluster, name.strip())

    @property
    def short_titles(self) -> list[str]:
        """For plots, which have no room for the suggested names."""
        typed, k = self.typed_names, self.fit().tree.n_clusters
        return [f"{at}: {typed[at]}" if at in typed else f"Cluster {at}" for at in range(k)]

    def change(self, **settings: Any) -> None:
        self.settings = replace(self.settings, **settings)

    def choose_count(self, k: int | None) -> None:
        limit = self.settings.max_rules
        self.change(n_clusters=k, eta=None, max_rules=limit and max(limit, k or 1))

    def set_roles(self, roles: dict[str, Role]) -> None:
        self.table = typed_table(self.table._raw, self.roles | roles)
        self.roles |= roles
        self.orders = {name: order for name, order in self.orders.items() if name not in roles}
