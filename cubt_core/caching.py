"""The one cache: each function's latest result. Keeping only one bounds the memory.

Inputs are compared with `==`. Tables, datasets and fits compare by identity, so none of them is ever hashed.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Latest:
    def __init__(self) -> None:
        self._results: dict[object, tuple[object, Any]] = {}

    def copy(self) -> "Latest":
        """The copy starts with the same results, and goes its own way from there."""
        other = Latest()
        other._results = dict(self._results)
        return other

    def has(self, function: object, inputs: object) -> bool:
        return function in self._results and self._results[function][0] == inputs

    def get(self, function: object, inputs: object, compute: Callable[[], T]) -> T:
        if not self.has(function, inputs):
            self._results.pop(function, None)  # so that the old result is freed before the new one is made
            self._results[function] = inputs, compute()
        result: T = self._results[function][1]
        return result

    def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Calls the function, unless its latest call had equal arguments."""
        return self.get(function, (args, kwargs), lambda: function(*args, **kwargs))


def keeps_latest(method: Callable[P, T]) -> Callable[P, T]:
    """The method's latest result stays with its object, and is given again for equal arguments."""

    @wraps(method)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> T:
        owner, *arguments = args
        latest: Latest = vars(owner).setdefault("_latest", Latest())
        return latest.get(method, (arguments, kwargs), lambda: method(*args, **kwargs))

    return remembering
