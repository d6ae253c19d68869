"""What a typed file declares about a column. It travels in the Arrow field's metadata."""

from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import Cells

_ROLE_KEY = b"cubt.role"
_TITLE_KEY = b"cubt.title"
_PLAIN_NAME_KEY = b"cubt.plain_name"
MAX_EXACT_INTEGER = 2**53  # from here on, a float cannot hold every whole number


def with_declared_role(field: pa.Field, role: str) -> pa.Field:
    return field.with_metadata({**(field.metadata or {}), _ROLE_KEY: role})


def declared_role(field: pa.Field) -> str | None:
    return (field.metadata or {}).get(_ROLE_KEY, b"").decode() or None


def with_title(field: pa.Field, title: str) -> pa.Field:
    """Gives the field a title, which says in words what the column is about, as SPSS's variable label does."""
    return field.with_metadata({**(field.metadata or {}), _TITLE_KEY: " ".join(title.split())})


def titles_of(schema: pa.Schema) -> dict[str, str]:
    """Gives the columns' titles. One that is shared, or is another column's name, gets its own column's name added."""
    titles = _by_name(schema, _TITLE_KEY)
    uses = Counter([*titles.values(), *(name for name in schema.names if titles.get(name) != name)])
    return {name: title if uses[title] == 1 else f"{title} ({name})" for name, title in titles.items() if title != name}


def with_plain_name(field: pa.Field, name: str) -> pa.Field:
    """Records the name that the first of several header rows gives by itself, as a model may know that one."""
    return field.with_metadata({**(field.metadata or {}), _PLAIN_NAME_KEY: name})


def plain_names_of(schema: pa.Schema) -> dict[str, str]:
    return _by_name(schema, _PLAIN_NAME_KEY)


def _by_name(schema: pa.Schema, key: bytes) -> dict[str, str]:
    return {field.name: field.metadata[key].decode() for field in schema if (field.metadata or {}).get(key)}


def integers_if_all_whole(cells: Cells) -> Cells:
    """Turns floats into integers if all are whole, as Weka, Stata and SPSS keep counts and codes as floats."""
    if not pa.types.is_floating(cells.type) or cells.null_count == len(cells):
        return cells
    is_whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), float(MAX_EXACT_INTEGER)))
    if pc.all(is_whole).as_py():
        return cells.cast(pa.int64(), safe=False)
    return cells
