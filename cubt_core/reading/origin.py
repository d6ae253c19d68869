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
from cubt_core.reading.cells.dates import YEAR_LAST, offsets_of
from cubt_core.reading.cells.text import Cells, as_text, matches, trimmed
from cubt_core.reading.formats.declared import plain_names_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.roles import CLUSTERED, Role
from cubt_core.reading.spelling import Spelling

_KEY = "cubt"
_MAX_KEPT = 1_000  # irregular cells, or row numbers, of one column
_SAMPLE = 200  # cells, which are enough to recognise a column
_MIN_PLAUSIBLE_SHARE = 0.9  # of those cells must fit the column's outline


@dataclass(frozen=True)
class Origin:
    """How one column was read. From this and the column's values, `rewriting` can make its cells again."""

    spelling: Spelling = field(default_factory=Spelling)
    outline: list[Any] = field(default_factory=list)  # of its values, to tell if it has since been given others
    metadata: dict[str, str] = field(default_factory=dict)  # a workbook's cell type, or SPSS's value labels
    basis: Basis | None = None  # if the cells read both ways: what decided between the two
    separator: str | None = None  # of the file with such cells, as semicolons hint at decimal commas
    mark: str | None = None  # in such numbers: the point or comma
    irregular: dict[str, str] = field(default_factory=dict)  # by value: a cell that does not follow from it
    commonest: dict[str, str] = field(default_factory=dict)  # by level: its usual cell, where that is another text
    rows: dict[str, list[int]] = field(default_factory=dict)  # by rarer spelling of a level: where it stood
    offsets: dict[str, int] = field(default_factory=dict)  # by time in UTC: the minutes ahead of it from then on
    checksum: int = 0  # of the levels in their order, if there are such rows
    is_complete: bool = True  # nothing was left out to keep this small


def remember(
    frame: pd.DataFrame,
    raw: RawTable,
    spellings: Mapping[str, Spelling],
    assumed: Mapping[str, Basis],
    roles: Mapping[str, Role],
) -> None:
    """Stores each column's `Origin` in the frame, without the fields that have their defaults."""
    defaults = asdict(Origin())
    entries = {}
    for name, values in frame.items():
        stored = raw.cells.schema.field(name)
        origin = _origin(values, stored, raw.cells[name], spellings[name], assumed.get(name), roles[name])
        if origin.basis:
            origin = replace(origin, separator=raw.reading.separator)
        entry = {key: value for key, value in asdict(origin).items() if value != defaults[key]}
        entry["spelling"] = origin.spelling.as_entry()
        entries[name] = entry
    frame.attrs[_KEY] = json.dumps(entries)


def origins_of(frame: pd.DataFrame, names: Collection[str] | None = None) -> dict[str, Origin]:
    """Gives the origins of the columns that still hold what was read."""
    try:
        entries = dict(json.loads(frame.attrs[_KEY]))
    except (KeyError, TypeError, ValueError):  # the frame is from elsewhere
        return {}
    origins = {}
    for name, values in frame.items():
        is_wanted = names is None or name in names
        if name not in entries or not is_wanted:
            continue
        entry = entries[name]
        spelling = Spelling.from_entry(entry["spelling"])
        origin = Origin(**entry | {"spelling": spelling})
        if _fits_outline(values, origin.outline):
            origins[name] = origin
    return origins


def spellings_of(frame: pd.DataFrame) -> dict[str, Spelling]:
    return {name: origin.spelling for name, origin in origins_of(frame).items()}


def plain_names_in(frame: pd.DataFrame) -> dict[str, str]:
    """Does what `declared.plain_names_of` does, for the frame's file."""
    if "plain_name" not in str(frame.attrs.get(_KEY)):
        return {}
    fields = [pa.field(name, pa.null(), metadata=origin.metadata) for name, origin in origins_of(frame).items()]
    return plain_names_of(pa.schema(fields))


def level_keys(values: pd.Series) -> pd.Series:
    """Gives each level as `Spelling.variants` names it, and "" for a missing cell."""
    keys = values.astype("string")
    if cell_type_of(values) == "boolean":
        keys = keys.str.lower()
    return keys.fillna("")


def checksum(keys: pd.Series) -> int:
    return zlib.crc32("\n".join(keys).encode())


def value_key(value: Any) -> str:
    """Gives a number or a date as a key of `Origin.irregular`."""
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return repr(float(value))


def usually_has_mark(values: Any, is_decimal: bool) -> Any:
    """Tells which values of a column such as 1,234 were written with the comma, as far as they can show that."""
    if is_decimal:
        return values % 1 != 0
    return abs(values) >= 1_000


def _origin(
    values: pd.Series, stored: pa.Field, written: Cells, spelling: Spelling, basis: Basis | None, role: Role
) -> Origin:
    if basis == "user":  # the user's choice is no guess, so no model overrules it
        basis = None
    origin = Origin(spelling, _outline(values), _cubt_metadata(stored), basis)
    if spelling.zoned and pa.types.is_string(written.type) and values.dtype.kind == "M":
        origin = _with_offsets(origin, values, written)
    if spelling.variants and cell_type_of(values) != "number":
        return _with_level_spellings(origin, values, written, role)
    if origin.basis or spelling.scaled:
        return _with_irregular_cells(origin, values, trimmed(as_text(written)))
    return origin


def _cubt_metadata(stored: pa.Field) -> dict[str, str]:
    metadata = {}
    for key, text in (stored.metadata or {}).items():
        if key.startswith(b"cubt."):
            metadata[key.decode()] = text.decode()
    return metadata


def _with_offsets(origin: Origin, values: pd.Series, written: Cells) -> Origin:
    """Adds the times at which the offset changes. In one place that happens twice a year at most."""
    offsets = pd.Series(offsets_of(written), index=values)[values.notna().to_numpy()].sort_index(kind="stable")
    changes = offsets[offsets != offsets.shift()]
    if len(changes) > _MAX_KEPT or offsets.groupby(level=0).nunique().max() > 1:
        return origin
    return replace(origin, offsets={value_key(moment): minutes for moment, minutes in changes.items()})


def on_own_clock(values: pd.Series, origin: Origin) -> pd.Series:
    """Takes times that were read as UTC back to what the file's clock showed."""
    if values.dtype.kind != "M" or values.dt.tz:
        return values
    if not origin.offsets:  # they were too many to keep, so the reader must know that these times are in UTC
        return values.dt.tz_localize("UTC")
    changes = np.array(list(origin.offsets), dtype="datetime64[us]")
    latest_change = np.searchsorted(changes, values.to_numpy("datetime64[us]"), side="right") - 1
    return values + np.array(list(origin.offsets.values()), dtype="timedelta64[m]")[latest_change.clip(min=0)]


def _with_irregular_cells(origin: Origin, values: pd.Series, written: Cells) -> Origin:
    """Adds the numbers or dates whose cells cannot be made again from their values alone."""

    def written_as(pattern: str) -> np.ndarray:
        """Gives the rows that have a value, and whose cell matches."""
        is_match = np.asarray(matches(written, pattern).fill_null(False))
        return is_match & values.notna().to_numpy()

    if cell_type_of(values) == "date":
        is_irregular = written_as(".*") & ~written_as(YEAR_LAST)
    elif origin.spelling.scaled:
        is_irregular = written_as(r".*\pL.*")  # with a letter, as in 1.2M
    else:
        mark = "," if written_as(r".*\d,\d.*").any() else "."
        has_mark = written_as(rf".*\d[{mark}]\d.*")
        is_decimal = mark == origin.spelling.decimal
        should_have_mark = usually_has_mark(values, is_decimal).to_numpy()
        is_irregular = written_as(".*") & (has_mark != should_have_mark)
        origin = replace(origin, mark=mark)

    distinct = values[is_irregular].drop_duplicates()
    irregular = {}
    for row, value in distinct.iloc[:_MAX_KEPT].items():
        irregular[value_key(value)] = written[row].as_py()
    # If both "1" and "1.000" were read as 1, the value cannot tell which a row had.
    is_shared = not origin.spelling.scaled and values[~is_irregular].isin(distinct).any()
    is_complete = len(distinct) <= _MAX_KEPT and not is_shared
    return replace(origin, irregular=irregular, is_complete=is_complete)


def _with_level_spellings(origin: Origin, values: pd.Series, written: Cells, role: Role) -> Origin:
    """Adds each level's commonest spelling, and the rows that had another."""
    keys = level_keys(values)
    cells = as_text(written).fill_null("").to_pandas()
    pairs = pd.DataFrame({"level": keys, "cell": cells})
    if role not in CLUSTERED:  # a name that occurs once is no level, and may be a person's
        pairs = pairs[keys.duplicated(keep=False) | (keys == "")]
        origin = _with_variants_among(origin, set(pairs["cell"]))

    commonest_first = pairs.value_counts().reset_index()
    usual_cell = commonest_first.drop_duplicates("level").set_index("level")["cell"]
    commonest = {level: cell for level, cell in usual_cell.items() if cell != level}
    is_rarer = pairs["cell"] != pairs["level"].map(usual_cell)
    rarer = pairs["cell"][is_rarer]
    if len(rarer) > _MAX_KEPT:
        return replace(origin, commonest=commonest, is_complete=False)

    rows = {cell: index.tolist() for cell, index in rarer.groupby(rarer).groups.items()}
    if not rows:
        return replace(origin, commonest=commonest)
    return replace(origin, commonest=commonest, rows=rows, checksum=checksum(keys))


def _with_variants_among(origin: Origin, cells: set[str]) -> Origin:
    variants = tuple((cell, level) for cell, level in origin.spelling.variants if cell in cells)
    return replace(origin, spelling=replace(origin.spelling, variants=variants))


def _sampled_numbers(values: pd.Series) -> np.ndarray:
    """Gives a sample of the cells that are not missing, with NaN for any that is no number."""
    step = len(values) // _SAMPLE + 1
    sample = values.iloc[::step].dropna().astype(object)
    return np.asarray(pd.to_numeric(sample, errors="coerce"), dtype=float)


def _is_all_digits(values: pd.Series) -> bool:
    return bool(np.isfinite(_sampled_numbers(values)).all())


def _outline(values: pd.Series) -> list[Any]:
    """Gives the cells' type, with the range and decimals of numbers, and for text whether it is all digits."""
    cell_type = cell_type_of(values)
    if cell_type == "text":
        return [cell_type, _is_all_digits(values)]
    if cell_type != "number" or not values.count():
        return [cell_type]
    decimals = count_decimals(values.dropna().to_numpy(float))
    return [cell_type, float(values.min()), float(values.max()), decimals]


def count_decimals(numbers: np.ndarray) -> int | None:
    """Gives the fewest decimal places that hold all the numbers, or None if nine are not enough."""
    for places in range(10):
        # The first few numbers rule out most counts at no cost.
        if _has_decimals(numbers[:100], places).all() and _has_decimals(numbers, places).all():
            return places
    return None


def _has_decimals(numbers: np.ndarray, places: int) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(numbers.round(places) == numbers)


def as_read(values: pd.Series) -> pd.Series:
    """Dates that have since become `datetime.date` objects or a Categorical, as the reader gave them."""
    cells = values.cat.categories if isinstance(values.dtype, pd.CategoricalDtype) else values
    if values.dtype.kind == "O" and pd.api.types.infer_dtype(cells) in ("date", "datetime", "datetime64"):
        return pd.to_datetime(values.astype(object), errors="coerce", utc=True).dt.tz_localize(None)
    return values


def _fits_outline(values: pd.Series, outline: list[Any]) -> bool:
    """Is this still the column that was read? A few cells may be filled in or corrected, but not all rescaled."""
    read_as, *details = outline
    values = as_read(values)
    cell_type = cell_type_of(values)
    if not values.count():
        return True
    if read_as == "number" and cell_type in ("number", "code") and details:
        low, high, decimals = details
        numbers = _sampled_numbers(values)
        is_plausible = (low <= numbers) & (numbers <= high)
        if decimals is not None:
            is_plausible &= _has_decimals(numbers, decimals)
        return bool(is_plausible.sum() >= _MIN_PLAUSIBLE_SHARE * len(numbers))
    if read_as == cell_type == "text":
        # Words that have become digits were recoded.
        (was_digits,) = details
        return bool(was_digits or not _is_all_digits(values))
    return bool(read_as == cell_type)
