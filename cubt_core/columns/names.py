"""Which of a new table's columns are the ones that a model or a flag means."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from cubt_core.reading.cells.levels import undefused
from cubt_core.reading.raw import RawTable


def names_among(names: Sequence[str], known: Sequence[str], plain_names: Mapping[str, str] | None = None) -> list[str]:
    """Gives each name in its known spelling, if it has one.

    An exact name wins. Otherwise case and spacing may differ, as long as only one column on each side is meant.
    `plain_names` are what the first row of a header of several rows gives. A model may have been fitted on those.
    """
    exact = set(names) & set(known)
    absent = [name for name in known if name not in exact]
    spare = [name for name in names if name not in exact]
    n_absent = Counter(map(_key, absent))
    n_spare = Counter(map(_key, spare))
    meant = {_key(name): name for name in absent if n_absent[_key(name)] == n_spare[_key(name)] == 1}
    matched = [name if name in exact else meant.get(_key(name), name) for name in names]
    if not plain_names:
        return matched
    by_plain_name = names_among([plain_names.get(name, name) for name in names], known)
    return max(matched, by_plain_name, key=lambda option: len(set(option) & set(known)))


def name_among(name: str, known: Iterable[str]) -> str:
    """Does the same for one name, such as a person types."""
    return names_among([name], list(known))[0]


def _key(name: str) -> str:
    """It also drops the apostrophe that a CSV export puts before a name that looks like a formula."""
    return re.sub(r"[\s_]+", "", undefused(name)).casefold()


def with_column_names(raw: RawTable, names: list[str]) -> RawTable:
    """Each column keeps its metadata, which says how the file stored it."""
    fields = [field.with_name(name) for field, name in zip(raw.cells.schema, names, strict=True)]
    cells = pa.table(raw.cells.columns, schema=pa.schema(fields))
    # A code for missing follows its column, by whichever name and in whatever case it was typed.
    new_name = dict(zip(names, names, strict=True)) | dict(zip(raw.cells.column_names, names, strict=True))
    missing = []
    for name, code in raw.reading.missing:
        missing.append((name and new_name.get(name_among(name, new_name), name), code))
    return replace(raw, cells=cells, reading=replace(raw.reading, missing=tuple(missing)))
