"""A column of `read_table`'s frame written out again as its file had it, so that a model can read it in its own way."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from cubt_core.notes import Kind, Note
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.codes import numeric_codes
from cubt_core.reading.cells.numbered_dates import DATE_UNITS, as_number
from cubt_core.reading.choices import Reading
from cubt_core.reading.formats.value_labels import has_value_labels
from cubt_core.reading.origin import Origin, as_read, checksum, level_keys, usually_has_mark, value_key
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import SECONDS
from cubt_core.reading.typed import type_columns

_MERGED = (
    "read_table merged levels of {column} that the model tells apart. Keep the frame's index, or use cubt predict."
)
_LOST = (
    "read_table took {column} in another spelling than the model's, and some of its cells cannot be told apart now. "
    "Pass decimal= or day_first= to read_table, or use cubt predict."
)


def rewritten(values: pd.Series, origin: Origin, known_levels: Sequence[str]) -> RawTable:
    """Gives a file of this column. `known_levels` are the model's, if it takes the column for text."""
    values = as_read(values)
    name = str(values.name)
    stored = pa.field(name, pa.string(), metadata=origin.metadata)
    notes = []
    if cell_type_of(values) in ("text", "boolean"):
        cells, is_exact = _levels_as_written(values, origin)
        if not is_exact and any(cell in known_levels for cell, _ in origin.spelling.variants):
            notes.append(Note(Kind.DOUBT, _MERGED, [name]))
    elif has_value_labels(stored):
        cells = pa.array(values.astype(float), from_pandas=True)
    else:
        cells = _values_as_written(values, origin, known_levels)
        if origin.basis and not origin.is_complete:
            notes.append(Note(Kind.DOUBT, _LOST, [name]))
    table = pa.table([cells], schema=pa.schema([stored.with_type(cells.type)]))

    spelling = origin.spelling
    reading = Reading(header_row=1, separator=origin.separator)
    if origin.basis is None:  # the cells or the user had settled the spelling
        reading = Reading(header_row=1, decimal=spelling.decimal or ".")
    elif origin.basis == "file":  # other columns had settled it, so one is added that does so again
        table = table.append_column(f"{name} (proof)", pa.repeat(_proof(origin), len(values)))
    return RawTable(table, reading, tuple(notes))


def _proof(origin: Origin) -> str:
    """Gives a cell that proves what the file's other columns proved."""
    if origin.spelling.day_first is None:
        return f"0{origin.spelling.decimal}5"
    if origin.spelling.day_first:
        return "31/01/2000"
    return "01/31/2000"


def _levels_as_written(values: pd.Series, origin: Origin) -> tuple[pa.Array, bool]:
    """Gives the cells, and whether every row is sure to have its own spelling, and not just its level's commonest."""
    keys = level_keys(values)
    cells = keys
    if origin.commonest:
        cells = keys.replace(origin.commonest)

    is_exact = origin.is_complete
    if origin.rows:
        rarer = _rarer_spellings(values.index, origin)
        are_same_rows = _are_same_rows(keys, rarer, origin)
        if are_same_rows:
            cells = cells.mask(rarer.notna().to_numpy(), rarer.to_numpy())
        # Rows that count from 0 may have been numbered afresh.
        counts_from_zero = values.index.equals(pd.RangeIndex(len(values)))
        may_be_renumbered = counts_from_zero and checksum(keys) != origin.checksum
        is_exact = are_same_rows and not may_be_renumbered

    cells = cells.mask(cells == "")
    return pa.array(cells, from_pandas=True).cast(pa.string()), is_exact


def _rarer_spellings(index: pd.Index, origin: Origin) -> pd.Series:
    """Gives each row's cell in the file if that was a rarer spelling of its level, and otherwise a missing one."""
    cell_by_row = {}
    for cell, rows in origin.rows.items():
        for row in rows:
            cell_by_row[row] = cell
    return pd.Series(index.map(pd.Series(cell_by_row)), index=index, dtype="string")


def _are_same_rows(keys: pd.Series, rarer: pd.Series, origin: Origin) -> bool:
    """Do the rows that had a rarer spelling still hold the levels that those were read as?"""
    if keys.index.dtype.kind != "i":
        return False
    level_of = {cell: level or "" for cell, level in origin.spelling.variants}
    is_rarer = rarer.notna().to_numpy()
    expected = [level_of.get(cell, cell).lower() for cell in rarer[is_rarer]]
    return bool(keys[is_rarer].str.lower().tolist() == expected)


def _values_as_written(values: pd.Series, origin: Origin, known_levels: Sequence[str]) -> pa.Array:
    ends = {value_key(float(end)): cell for cell, end in origin.spelling.variants if end and numeric_codes([end])}
    cell_of = ends | origin.irregular | _levels_by_value(values, origin, known_levels)
    codes, distinct = pd.factorize(values)
    cells = [cell_of.get(value_key(value)) or _usual_cell(value, origin) for value in distinct]
    positions = pa.array(codes, mask=codes < 0)  # a missing value has the code -1
    return pa.array(cells, pa.string()).take(positions)


def _levels_by_value(values: pd.Series, origin: Origin, levels: Sequence[str]) -> dict[str, str]:
    """A level such as "1.50" or "5%" is what the value 1.5, or 5, stood for."""
    if not levels:
        return {}
    name = str(values.name)
    raw = RawTable(pa.table({name: pa.array(levels, pa.string())}), Reading())
    typed = type_columns(raw, {name: cell_type_of(values)}, {name: origin.spelling})
    by_value = {}
    for level, value in zip(levels, typed.frame[name], strict=True):
        if pd.notna(value):
            by_value[value_key(value)] = level
    return by_value


def _usual_cell(value: Any, origin: Origin) -> str:
    """Gives the value in its column's usual spelling."""
    if isinstance(value, pd.Timestamp):
        return _usual_date(value, origin)
    number = _usual_number(value, origin)
    if origin.spelling.unit in (None, SECONDS):
        return number
    return f"{number} {origin.spelling.unit}"


def _usual_date(value: pd.Timestamp, origin: Origin) -> str:
    if origin.spelling.unit in DATE_UNITS:
        return as_number(value, str(origin.spelling.unit))
    if origin.basis is None:
        return value.isoformat()
    if origin.spelling.day_first:
        return value.strftime("%d/%m/%Y %H:%M:%S")
    return value.strftime("%m/%d/%Y %H:%M:%S")


def _usual_number(value: Any, origin: Origin) -> str:
    decimal = origin.spelling.decimal
    is_decimal = origin.mark == decimal
    if not origin.mark or not usually_has_mark(value, is_decimal):
        return str(value).removesuffix(".0").replace(".", decimal or ".")
    # The cell read both ways, so three digits followed its mark.
    if is_decimal:
        return f"{value:.3f}".replace(".", origin.mark)
    return f"{value:,.0f}".replace(",", origin.mark)
