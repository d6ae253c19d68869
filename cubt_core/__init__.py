"""CUBT: clusters you can read. These four names are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from cubt_core.vocabulary import DataError
from cubt_core.vocabulary import __version__ as __version__

if TYPE_CHECKING:
    from cubt_core.applying.frames import roll_up
    from cubt_core.estimator import CUBT
    from cubt_core.reading.table import read_table

__all__ = ["CUBT", "DataError", "read_table", "roll_up"]
_HOMES = {"CUBT": "estimator", "read_table": "reading.table", "roll_up": "applying.frames"}


def __getattr__(name: str) -> object:
    """Loads a public name on first use, as the command line often needs none."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
