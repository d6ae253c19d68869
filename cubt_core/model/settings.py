"""The settings of a fit, checked."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral, Real
from typing import Any

from cubt_core.common import DataError, quote
from cubt_core.vocabulary import METHODS, SCALES

MAX_CLUSTERS = 250
MAX_WEIGHT = 1_000_000

_RANGES: dict[str, tuple[type, float, float]] = {
    "n_clusters": (Integral, 1, MAX_CLUSTERS),
    "minsize": (Integral, 1, math.inf),
    "mindev": (Real, 0, 1),
    "delta": (Real, 0, 1),
    "epsilon": (Real, 0, math.inf),
    "eta": (Real, 0, math.inf),
    "eta_quantile": (Real, 0, 1),
    "max_rules": (Integral, 1, math.inf),
    "min_share": (Real, 0, 1),
    "random_state": (Integral, 0, math.inf),
}


@dataclass(frozen=True)
class Settings:
    """The arguments of `CUBT`, which documents them."""

    n_clusters: int | None = None
    method: str = "adaptive"
    minsize: int | None = None
    mindev: float | None = None
    delta: float | None = None
    epsilon: float = 0.0
    eta: float | None = None
    eta_quantile: float | None = None
    scale: str | None = None
    max_rules: int | None = None
    random_state: int = 0
    min_share: float | None = None
    weights: tuple[tuple[str, float], ...] | None = None  # may be given as a mapping

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", _checked_weights(self.weights))
        if self.method not in METHODS:
            raise DataError(f"method must be one of {', '.join(METHODS)}; got {self.method!r}.")
        if self.scale is not None and self.scale not in SCALES:
            raise DataError(f"scale must be one of {', '.join(SCALES)}; got {self.scale!r}.")
        for name, (kind, low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is None and getattr(Settings, name) is None:
                continue
            if isinstance(value, bool) or not isinstance(value, kind) or not low <= float(value) <= high:  # type: ignore[arg-type]
                span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
                noun = "a whole number" if kind is Integral else "a number"
                raise DataError(f"{name} must be {noun} {span}; got {value!r}.")
        stops = [name for name in ("n_clusters", "eta", "eta_quantile") if getattr(self, name) is not None]
        if len(stops) > 1:
            raise DataError(f"{' and '.join(stops)} each say when joining stops. Give only one.")

    def without_conflicts(self) -> "Settings":
        """Refuses a limit that cannot hold. The app instead keeps it, to apply again when it can."""
        if self.max_rules is not None and self.method == "paper":
            raise DataError("max_rules belongs to the adaptive method. The published one keeps every leaf.")
        if self.max_rules is not None and self.max_rules < (self.n_clusters or 1):
            raise DataError(f"{self.n_clusters} clusters need at least as many rules; max_rules is {self.max_rules}.")
        if self.min_share is not None and self.method == "paper":
            raise DataError("min_share belongs to the adaptive method. The published one has no smallest cluster.")
        if (self.min_share or 0) * (self.n_clusters or 1) > 1:
            raise DataError(
                f"{self.n_clusters} clusters cannot each hold {self.min_share} of the rows. Lower min_share."
            )
        return self

    def arguments(self, only_chosen: bool = False) -> dict[str, Any]:
        found = asdict(self) | {"weights": self.weights and dict(self.weights)}
        return {name: value for name, value in found.items() if not only_chosen or value != getattr(Settings, name)}

    def without_old_defaults(self) -> "Settings":
        """For settings that releases 0.1 and 0.2 wrote out, in model files and links.

        Their adaptive defaults served another way of fitting, and would now give hundreds of rules.
        """
        if self.method == "adaptive" and (self.mindev, self.delta) == (0, 0.2) and (self.minsize or 1) <= 5:
            return replace(self, minsize=None, mindev=None, delta=None)
        return self

    def resolved(self, n_rows: int) -> "Settings":
        """The same settings with the method's defaults filled in, and no conflict.

        The adaptive method's minsize and mindev stay open, as they depend on what the table holds.
        """
        if self.method == "paper":
            return replace(
                self,
                minsize=self.minsize or min(10, max(2, n_rows // 10)),
                mindev=0.001 if self.mindev is None else self.mindev,
                delta=0.2 if self.delta is None else self.delta,
                scale=self.scale or "none",
                max_rules=None,
                min_share=None,
            )
        k = self.n_clusters or 1
        return replace(
            self,
            delta=1.0 if self.delta is None else self.delta,
            scale=self.scale or "auto",
            max_rules=None if self.max_rules is None else max(self.max_rules, k),
            min_share=None if (self.min_share or 0) * k > 1 else self.min_share,
        )


def _checked_weights(weights: object) -> tuple[tuple[str, float], ...] | None:
    if weights is None:
        return None
    if not (isinstance(weights, Mapping) or (isinstance(weights, tuple) and all(type(w) is tuple for w in weights))):
        raise DataError(f"weights must map column names to numbers, as in {{'Age': 2}}; got {weights!r}.")
    for name, weight in (found := dict(weights)).items():
        if isinstance(weight, bool) or not isinstance(weight, Real) or not 0 <= float(weight) <= MAX_WEIGHT:
            raise DataError(f"The weight of {quote(name)} must be a number from 0 to {MAX_WEIGHT:,}; got {weight!r}.")
    return tuple(sorted((str(name), float(weight)) for name, weight in found.items())) or None
