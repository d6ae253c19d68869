"""What a typed file declares about a column. It travels in the Arrow field's metadata."""

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.reading.cells.text import Cells

_ROLE_KEY = b"cubt.role"
MAX_EXACT_INTEGER = 2**53  # from here on, a float cannot hold every whole number


def with_declared_role(field: pa.Field, role: str) -> pa.Field:
    return field.with_metadata({**(field.metadata or {}), _ROLE_KEY: role})


def declared_role(field: pa.Field) -> str | None:
    return (field.metadata or {}).get(_ROLE_KEY, b"").decode() or None


def integers_if_all_whole(cells: Cells) -> Cells:
    """Weka, Stata and SPSS keep counts and codes as floats."""
    if not pa.types.is_floating(cells.type) or cells.null_count == len(cells):
        return cells
    is_whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), float(MAX_EXACT_INTEGER)))
    if pc.all(is_whole).as_py():
        return cells.cast(pa.int64(), safe=False)
    return cells
