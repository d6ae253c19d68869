"""Which of a new table's columns are the model's."""

import re
from collections import Counter
from collections.abc import Sequence

from cubt_core.model.model import Model
from cubt_core.reading.cells.levels import undefused


def names_in_model(names: Sequence[str], model: Model) -> list[str]:
    """The table's column names, each in the model's spelling if the model has that column.

    An exact name wins. Otherwise case and spacing may differ, as long as only one column on each side is meant.
    """
    known = [column.name for column in model.columns]
    exact = set(names) & set(known)
    absent = [name for name in known if name not in exact]
    spare = [name for name in names if name not in exact]
    n_absent = Counter(map(_key, absent))
    n_spare = Counter(map(_key, spare))
    meant = {_key(name): name for name in absent if n_absent[_key(name)] == n_spare[_key(name)] == 1}
    return [name if name in exact else meant.get(_key(name), name) for name in names]


def _key(name: str) -> str:
    """Also without the apostrophe that a CSV export puts before a name that looks like a formula."""
    return re.sub(r"[\s_]+", "", undefused(name)).casefold()
