"""A frame from `read_table` says how each of its columns was read, so that a model can learn that, or overrule it.

It says so in `frame.attrs["cubt"]`, as a short JSON text. pandas hands that on to every slice and copy.
"""

import json
import zlib
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.reading.ambiguity import Basis
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.dates import YEAR_LAST
from cubt_core.reading.cells.text import Cells, as_text, matches, trimmed
from cubt_core.reading.roles import CLUSTERED, Role
from cubt_core.reading.spelling import Spelling

_KEY = "cubt"
_MAX_KEPT = 1_000  # irregular cells, or row numbers, of one column
_SAMPLE = 200  # cells, which are enough to recognise a column


@dataclass(frozen=True)
class Origin:
    """Of one column. `rewriting` can make its cells again from this and its values."""

    spelling: Spelling = field(default_factory=Spelling)
    outline: list[Any] = field(default_factory=list)  # of its values, to tell if it has since been given others
    metadata: dict[str, str] = field(default_factory=dict)  # a workbook's cell type, or SPSS's value labels
    basis: Basis | None = None  # if the cells read both ways: what decided between the two
    mark: str | None = None  # in such numbers: the point or comma
    irregular: dict[str, str] = field(default_factory=dict)  # by value: a cell that does not follow from it
    commonest: dict[str, str] = field(default_factory=dict)  # by level: its usual cell, where that is another text
    rows: dict[str, list[int]] = field(default_factory=dict)  # by rarer spelling of a level: where it stood
    checksum: int = 0  # of the levels in their order, if there are such rows
    is_complete: bool = True  # nothing was left out to keep this small


def remember(
    frame: pd.DataFrame,
    cells: pa.Table,
    spellings: Mapping[str, Spelling],
    assumed: Mapping[str, Basis],
    roles: Mapping[str, Role],
) -> None:
    defaults = asdict(Origin())
    entries = {}
    for name, values in frame.items():
        origin = _origin(values, cells.schema.field(name), cells[name], spellings[name], assumed.get(name), roles[name])
        entry = {key: value for key, value in asdict(origin).items() if value != defaults[key]}
        entry["spelling"] = origin.spelling.as_entry()
        entries[name] = entry
    frame.attrs[_KEY] = json.dumps(entries)


def origins_of(frame: pd.DataFrame, names: Collection[str] | None = None) -> dict[str, Origin]:
    """Of the columns that still hold what was read."""
    try:
        entries = dict(json.loads(frame.attrs[_KEY]))
    except (KeyError, TypeError, ValueError):  # the frame is from elsewhere
        return {}
    origins = {}
    for name, values in frame.items():
        if name in entries and (names is None or name in names):
            origin = Origin(**entries[name] | {"spelling": Spelling.from_entry(entries[name]["spelling"])})
            if _fits_outline(values, origin.outline):
                origins[name] = origin
    return origins


def spellings_of(frame: pd.DataFrame) -> dict[str, Spelling]:
    return {name: origin.spelling for name, origin in origins_of(frame).items()}


def level_keys(values: pd.Series) -> pd.Series:
    """Each level as `Spelling.variants` names it, and "" for a missing cell."""
    keys = values.astype("string")
    if cell_type_of(values) == "boolean":
        keys = keys.str.lower()
    return keys.fillna("")


def checksum(keys: pd.Series) -> int:
    return zlib.crc32("\n".join(keys).encode())


def value_key(value: Any) -> str:
    return value.isoformat() if isinstance(value, pd.Timestamp) else repr(float(value))


def usually_has_mark(values: Any, is_decimal: bool) -> Any:
    """In a column of numbers such as 1,234: which values were written with the comma, as far as they can tell."""
    if is_decimal:
        return values % 1 != 0
    return abs(values) >= 1_000


def _origin(
    values: pd.Series, stored: pa.Field, written: Cells, spelling: Spelling, basis: Basis | None, role: Role
) -> Origin:
    metadata = {key.decode(): text.decode() for key, text in (stored.metadata or {}).items() if key[:5] == b"cubt."}
    origin = Origin(spelling, _outline(values), metadata, None if basis == "user" else basis)
    if spelling.variants:
        return _with_spellings(origin, values, written, role)
    if origin.basis or spelling.scaled:
        return _with_irregular_cells(origin, values, trimmed(as_text(written)))
    return origin


def _with_irregular_cells(origin: Origin, values: pd.Series, written: Cells) -> Origin:
    def like(pattern: str) -> np.ndarray:
        return np.asarray(matches(written, pattern).fill_null(False)) & values.notna().to_numpy()

    if cell_type_of(values) == "date":
        is_irregular = like(".*") & ~like(YEAR_LAST)
    elif origin.spelling.scaled:
        is_irregular = like(r".*\pL.*")
    else:
        mark = "," if like(r".*\d,\d.*").any() else "."
        has_mark = like(rf".*\d[{mark}]\d.*")
        expected = usually_has_mark(values, is_decimal=mark == origin.spelling.decimal).to_numpy()
        is_irregular = like(".*") & (has_mark != expected)
        origin = replace(origin, mark=mark)

    firsts = values[is_irregular].drop_duplicates()
    irregular = {value_key(value): written[row].as_py() for row, value in firsts.iloc[:_MAX_KEPT].items()}
    # If both "1" and "1.000" were read as 1, the value cannot tell which a row had.
    is_shared = not origin.spelling.scaled and values[~is_irregular].isin(firsts).any()
    return replace(origin, irregular=irregular, is_complete=len(firsts) <= _MAX_KEPT and not is_shared)


def _with_spellings(origin: Origin, values: pd.Series, written: Cells, role: Role) -> Origin:
    keys = level_keys(values)
    pairs = pd.DataFrame({"level": keys, "cell": as_text(written).fill_null("").to_pandas()})
    if role not in CLUSTERED:  # a name that occurs once is no level, and may be a person's
        pairs = pairs[keys.duplicated(keep=False) | (keys == "")]
        cells = set(pairs["cell"])
        variants = tuple(variant for variant in origin.spelling.variants if variant[0] in cells)
        origin = replace(origin, spelling=replace(origin.spelling, variants=variants))

    usual = pairs.value_counts().reset_index().drop_duplicates("level").set_index("level")["cell"]
    commonest = {level: cell for level, cell in usual.items() if cell != level}
    rarer = pairs["cell"][pairs["cell"] != pairs["level"].map(usual)]
    if len(rarer) > _MAX_KEPT:
        return replace(origin, commonest=commonest, is_complete=False)
    rows = {cell: own.tolist() for cell, own in rarer.groupby(rarer).groups.items()}
    return replace(origin, commonest=commonest, rows=rows, checksum=checksum(keys) if rows else 0)


def _numbers_in(values: pd.Series) -> np.ndarray:
    """A sample of the cells that are not missing, with NaN for any that is no number."""
    sample = values.iloc[:: len(values) // _SAMPLE + 1].dropna().astype(object)
    return np.asarray(pd.to_numeric(sample, errors="coerce"), dtype=float)


def _outline(values: pd.Series) -> list[Any]:
    """The type of the cells. For numbers also their range and decimals, and for text whether it is all digits."""
    cell_type = cell_type_of(values)
    if cell_type == "text":
        return [cell_type, bool(np.isfinite(_numbers_in(values)).all())]
    if cell_type != "number" or not values.count():
        return [cell_type]
    numbers = _numbers_in(values)
    decimals = next((places for places in range(10) if _has_decimals(numbers, places).all()), None)
    return [cell_type, float(values.min()), float(values.max()), decimals]


def _has_decimals(numbers: np.ndarray, places: int) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(numbers.round(places) == numbers)


def _fits_outline(values: pd.Series, outline: list[Any]) -> bool:
    """A few cells may have been filled in or corrected, but the column not rescaled or recoded."""
    read_as, *details = outline
    cell_type = cell_type_of(values)
    if not values.count():
        return True
    if read_as == "number" and cell_type in ("number", "code") and details:
        low, high, decimals = details
        numbers = _numbers_in(values)
        is_plausible = (low <= numbers) & (numbers <= high)
        if decimals is not None:
            is_plausible &= _has_decimals(numbers, decimals)
        return bool(is_plausible.sum() >= 0.9 * len(numbers))
    if read_as == cell_type == "text":
        (was_digits,) = details
        return bool(was_digits or not np.isfinite(_numbers_in(values)).all())
    return bool(read_as == cell_type)
