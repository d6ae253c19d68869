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

# For each numeric setting: its type, and its lowest and highest values.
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
    "aim": (Real, 0, 1),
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
    aim: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", _checked_weights(self.weights))
        if self.method not in METHODS:
            raise DataError(f"method must be one of {', '.join(METHODS)}; got {self.method!r}.")
        if self.scale is not None and self.scale not in SCALES:
            raise DataError(f"scale must be one of {', '.join(SCALES)}; got {self.scale!r}.")
        for name, (kind, low, high) in _RANGES.items():
            value = getattr(self, name)
            is_optional = getattr(Settings, name) is None  # the class's attribute is the default
            if value is None and is_optional:
                continue
            if not _is_in_range(value, kind, low, high):
                raise DataError(f"{name} must be {_range_in_words(kind, low, high)}; got {value!r}.")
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
        if self.aim and self.method == "paper":
            raise DataError("aim belongs to the adaptive method. The published one knows no outcome.")
        if (self.min_share or 0) * (self.n_clusters or 1) > 1:
            raise DataError(
                f"{self.n_clusters} clusters cannot each hold {self.min_share} of the rows. Lower min_share."
            )
        return self

    def arguments(self, only_chosen: bool = False) -> dict[str, Any]:
        """Gives the settings as keyword arguments of `CUBT`. `only_chosen` leaves out those at their defaults."""
        arguments = asdict(self)
        if self.weights:
            arguments["weights"] = dict(self.weights)
        if not only_chosen:
            return arguments
        return {name: value for name, value in arguments.items() if value != getattr(Settings, name)}

    def without_old_defaults(self) -> "Settings":
        """Drops the defaults that releases 0.1 and 0.2 wrote out in model files and links.

        Their adaptive defaults served another way of fitting, and would now give hundreds of rules.
        """
        has_old_minsize = self.minsize is None or self.minsize <= 5
        has_old_defaults = has_old_minsize and self.mindev == 0 and self.delta == 0.2
        if self.method == "adaptive" and has_old_defaults:
            return replace(self, minsize=None, mindev=None, delta=None)
        return self

    def resolved(self, n_rows: int) -> "Settings":
        """Fills in the method's defaults, and settles any conflict between the settings.

        The adaptive method's minsize and mindev stay open, as they depend on what the table holds.
        """
        if self.method == "paper":
            return self._resolved_for_paper(n_rows)
        return self._resolved_for_adaptive()

    def _resolved_for_paper(self, n_rows: int) -> "Settings":
        default_minsize = min(10, max(2, n_rows // 10))
        return replace(
            self,
            minsize=self.minsize or default_minsize,
            mindev=_or_default(self.mindev, 0.001),
            delta=_or_default(self.delta, 0.2),
            scale=self.scale or "none",
            max_rules=None,
            min_share=None,
            aim=0.0,
        )

    def _resolved_for_adaptive(self) -> "Settings":
        k = self.n_clusters or 1
        max_rules = self.max_rules
        if max_rules is not None:
            max_rules = max(max_rules, k)  # every cluster needs a rule
        min_share = self.min_share
        if min_share is not None and min_share * k > 1:  # k clusters cannot all be that large
            min_share = None
        return replace(
            self,
            delta=_or_default(self.delta, 1.0),
            scale=self.scale or "auto",
            max_rules=max_rules,
            min_share=min_share,
        )


def _or_default(value: float | None, default: float) -> float:
    """Gives `default` in place of None. Unlike `value or default`, this keeps a value of 0."""
    if value is None:
        return default
    return value


def _is_in_range(value: Any, kind: type, low: float, high: float) -> bool:
    # Python counts True and False as whole numbers.
    is_of_kind = isinstance(value, kind) and not isinstance(value, bool)
    return is_of_kind and low <= value <= high


def _range_in_words(kind: type, low: float, high: float) -> str:
    noun = "a whole number" if kind is Integral else "a number"
    if high == math.inf:
        return f"{noun} of at least {low}"
    return f"{noun} from {low} to {high}"


def _checked_weights(weights: Any) -> tuple[tuple[str, float], ...] | None:
    """Gives the weights as sorted pairs, which can be hashed and compared, or None if there are none."""
    if weights is None:
        return None
    is_pairs = isinstance(weights, tuple) and all(type(pair) is tuple for pair in weights)
    if not (is_pairs or isinstance(weights, Mapping)):
        raise DataError(f"weights must map column names to numbers, as in {{'Age': 2}}; got {weights!r}.")
    pairs = []
    for name, weight in dict(weights).items():
        if not _is_in_range(weight, Real, 0, MAX_WEIGHT):
            raise DataError(f"The weight of {quote(name)} must be a number from 0 to {MAX_WEIGHT:,}; got {weight!r}.")
        pairs.append((str(name), float(weight)))
    return tuple(sorted(pairs)) or None
