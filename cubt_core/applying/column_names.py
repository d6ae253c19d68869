"""Which of a new table's columns are the model's."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from cubt_core.model.model import Model
from cubt_core.reading.cells.levels import undefused
from cubt_core.reading.raw import RawTable


def names_in_model(names: Sequence[str], model: Model, plain_names: Mapping[str, str] | None = None) -> list[str]:
    """The table's column names, each in the model's spelling if the model has that column.

    `plain_names` are what the first row of a header of several rows gives. A model may have been fitted on those.
    """
    known = [column.name for column in model.columns]
    matched = names_among(names, known)
    if not plain_names:
        return matched
    by_plain_name = names_among([plain_names.get(name, name) for name in names], known)
    return max(matched, by_plain_name, key=lambda option: len(set(option) & set(known)))


def names_among(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """Each name in its known spelling, if it has one.

    An exact name wins. Otherwise case and spacing may differ, as long as only one column on each side is meant.
    """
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


def with_column_names(raw: RawTable, names: list[str]) -> RawTable:
    """Each column keeps its metadata, which says how the file stored it."""
    fields = [field.with_name(name) for field, name in zip(raw.cells.schema, names, strict=True)]
    cells = pa.table(raw.cells.columns, schema=pa.schema(fields))
    return replace(raw, cells=cells)
