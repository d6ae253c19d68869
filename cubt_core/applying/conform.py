"""New cells, from a file or a frame, read as the model's own were."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.columns.column import Column, factorize
from cubt_core.common import Ints, quote
from cubt_core.model.model import Model
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.amounts import same_unit
from cubt_core.reading.cells.levels import as_yes_or_no, level_key
from cubt_core.reading.cells.text import as_strings, as_text, trimmed
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import Unread, unread_notes
from cubt_core.reading.formats.workbook import stored_as
from cubt_core.reading.frames import as_raw, holds_strings
from cubt_core.reading.origin import Origin, origin_of
from cubt_core.reading.raw import RawTable
from cubt_core.reading.spelling import PERCENT, Spelling
from cubt_core.reading.typed import Typed, type_columns


class Conformer:
    """Takes a file piece by piece. `doubts` says why a row might not get the label that it had when fitted."""

    def __init__(self, model: Model, every_column: bool = False) -> None:
        self.model = model
        columns = model.columns if every_column else [model.columns[index] for index in model.used]
        self.needed = {column.name: column for column in columns}
        self.reading: Reading | None = None
        self.notes: dict[str, None] = {}
        self.doubts: dict[str, None] = {}
        self.unread: dict[str, Unread] = {}
        self._spellings = {name: column.spelling for name, column in self.needed.items()}
        self._assumed: set[str] = set()

    def from_file(self, raw: RawTable) -> pd.DataFrame:
        """Those of the needed columns that `raw` has."""
        needed = {name: column for name, column in self.needed.items() if name in raw.cells.column_names}
        if self.reading is not None:  # in the first piece, any column may prove the file's decimal mark
            raw = replace(raw, cells=raw.cells.select(list(needed)))
            raw = replace(raw, reading=self.reading) if self.model.legacy else raw
        kinds = {name: column.kind for name, column in needed.items()}
        typed = type_columns(raw, kinds, None if self.model.legacy else self._spellings)

        def relevant(notes: list[str]) -> dict[str, None]:
            return dict.fromkeys(note for note in notes if any(quote(name) in note for name in needed))

        self.notes |= relevant(typed.notes)
        self.doubts |= relevant(typed.doubts) if self.reading is None or typed.assumed.keys() - self._assumed else {}
        self.reading = self.reading or typed.reading
        for name in needed.keys() & typed.unread.keys():
            self.unread[name] = self.unread[name] + typed.unread[name] if name in self.unread else typed.unread[name]
        self._carry_over(typed)
        cells = {name: self._cells(column, raw.cells, typed) for name, column in needed.items()}
        return pd.DataFrame(cells, index=pd.RangeIndex(raw.cells.num_rows))

    def from_frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Typed cells stay. Strings are read like a file's, and so are the cells that `read_table` had to guess at."""
        present = [name for name in self.needed if (frame.columns == name).sum() == 1]
        origin, frame = origin_of(frame), frame.copy(deep=False)
        reread = self._read_again(origin, frame, present) if origin else {}
        strings = [
            name
            for name in present
            if self.needed[name].kind in ("number", "code", "date") and name not in reread and not self.model.legacy
            if holds_strings(frame[name])
        ]
        if strings:
            fresh = Conformer(self.model, every_column=True)
            reread |= dict(fresh.from_file(as_raw(frame, strings)).items())
            self.doubts |= fresh.doubts
            for name, unread in fresh.unread.items():
                # Where the fitted cells were typed, words are a mistake; where they were text, they are missing.
                if unread.cells and self.needed[name].kind != "code" and self.needed[name].spelling == Spelling():
                    raise unread.refusal(name)
            self.doubts |= dict.fromkeys(unread_notes(fresh.unread))
        for name in present:
            column = self.needed[name]
            if name in reread:
                frame[name] = reread[name].set_axis(frame.index)
            elif column.kind in ("text", "boolean") and not self.model.legacy:
                frame[name] = self._respelt(column, frame[name], self.doubts)
            elif column.kind == "number" and frame[name].dtype.kind in "if" and not (origin and name in origin.frame):
                self._check_percent(column, frame[name])
        return frame

    def _read_again(self, origin: Origin, frame: pd.DataFrame, names: list[str]) -> dict[str, pd.Series]:
        differing: dict[str, Ints] = {}
        for name in names:
            column, read = self.needed[name], origin.spellings.get(name)
            if read is None or not self._reads_otherwise(column, read, frame[name]):
                continue
            if found := origin.rows_of(frame[name]):
                differing[name], is_exact = found
                if not is_exact and any(cell in column.levels for cell, _ in read.variants):
                    doubt = f"read_table merged levels of {quote(name)} that the model tells apart."
                    self.doubts[f"{doubt} Keep the frame's index, or use cubt predict."] = None
        if not differing:
            return {}
        # The whole file is read, as rows that were since dropped may hold the proof.
        raw = origin.raw
        others = [name for name, read in origin.spellings.items() if read.decimal or read.day_first is not None]
        cells = raw.cells.select(list(dict.fromkeys([*differing, *others])))
        again = self.from_file(RawTable(cells, self.model.reading_for(raw.reading)))
        return {name: again[name].iloc[rows] for name, rows in differing.items()}

    def _reads_otherwise(self, column: Column, read: Spelling, cells: pd.Series) -> bool:
        fitted = column.spelling
        if (cell_type_of(cells) == "text") != (column.kind == "text") or (read.unit == PERCENT) != (
            fitted.unit == PERCENT
        ):
            return True
        if self.model.legacy:
            return replace(read, decimal=None, apart=False) != fitted or self.model.legacy.decimal is not None
        if column.kind == "text":
            return read.variants != fitted.variants
        return fitted != Spelling() and read != fitted and bool(read.unit or read.variants or _conflict(fitted, read))

    def _carry_over(self, typed: Typed) -> None:
        """Later pieces follow this one, and may yet prove it wrong."""
        for name in self._spellings.keys() & typed.spellings.keys():
            before, found = self._spellings[name], typed.spellings[name]
            if name in self._assumed and _conflict(before, found):
                doubt = f"Later rows of {quote(name)} prove that its first rows were misread."
                self.doubts[f"{doubt} Label the file again, and choose the decimal mark or date order."] = None
            self._spellings[name] = replace(before, decimal=found.decimal, day_first=found.day_first, apart=True)
        self._assumed |= typed.assumed.keys()

    def _cells(self, column: Column, written: pa.Table, typed: Typed) -> pd.Series:
        cells, read = typed.frame[column.name], typed.spellings[column.name]
        if column.kind == "number":
            is_shown = stored_as(written.schema.field(column.name)) == "percent"
            if self.model.legacy:
                return _hundredths(cells) if is_shown else cells
            return self._in_fitted_unit(column, cells, read.unit)
        if column.kind == "text" or (column.kind == "boolean" and not self.model.legacy):
            # A level that the model knows is never a mark for "missing".
            text, levels = as_text(written[column.name]), {**dict(column.spelling.variants)}
            levels |= {level: level for level in column.levels}
            cells = as_strings(cells)
            for spelling in (trimmed(text).to_pandas(), text.to_pandas()):
                cells = cells.mask(spelling.isin(list(levels)), spelling.map(levels))
            return cells if self.model.legacy else self._respelt(column, cells, self.notes)
        return cells

    def _in_fitted_unit(self, column: Column, cells: pd.Series, unit: str | None) -> pd.Series:
        name, fitted = quote(column.name), column.spelling.unit
        if unit == PERCENT and fitted is None:
            cuts = [
                b.split.cut for b in self.model.tree.branches.values() if self.model.columns[b.split.column] is column
            ]
            are_fractions = max(map(abs, [*cuts, column.fill])) <= 1 and not column.whole
            read = 0.12 if are_fractions else 12
            self.doubts[f"{name} is in %, but was fitted without. Going by the rules, 12% was read as {read}."] = None
            return _hundredths(cells) if are_fractions else cells
        if unit and fitted and not same_unit(unit, fitted):
            self.doubts[f"{name} is in {quote(unit)}, but was fitted in {quote(fitted)}. It was not converted."] = None
        elif unit is None:
            self._check_percent(column, cells)
        return cells

    def _check_percent(self, column: Column, cells: pd.Series) -> None:
        if column.spelling.unit == PERCENT and cells.count() and cells.abs().median() <= max(1, abs(column.fill) / 10):
            doubt = f"{quote(column.name)} was fitted in %, where 12% is 12, but its values look like fractions."
            self.doubts[f"{doubt} They were not converted."] = None
        if (
            self.model.legacy
            and 0 < column.fill < 1
            and cells.min() >= 0
            and max(2, 20 * column.fill) < cells.median() <= 100
        ):
            doubt = f"{quote(column.name)} was fitted on fractions, but its values look like percentages."
            self.doubts[f"{doubt} A workbook's 12% now reads as 12; cubt predict reads it as this model did."] = None

    def _respelt(self, column: Column, cells: pd.Series, told: dict[str, None]) -> pd.Series:
        """A new spelling counts as the one level that it resembles."""
        codes, spellings = factorize(cells)
        known, key = column.positions, as_yes_or_no if column.kind == "boolean" else _code_key
        alike: dict[str, set[str]] = {}
        for cell, level in [*column.spelling.variants, *zip(column.levels, column.levels, strict=True)]:
            alike.setdefault(key(cell), set()).update([] if level is None else [level])
        new = {
            cell: min(levels)
            for cell in spellings
            if cell not in known and len(levels := alike.get(key(cell), ())) == 1
        }
        if not new:
            return cells
        if column.kind == "text":
            cell, level = next(iter(new.items()))
            said = f"{quote(column.name)} has new spellings of its levels: {quote(cell)} counts as {quote(level)}."
            told[f"{said} The model's SQL does not know them."] = None
        lookup = np.array([*(new.get(cell, cell) for cell in spellings), None], dtype=object)
        return as_strings(pd.Series(lookup[codes], index=cells.index))


def _code_key(text: str) -> str:
    """Other readers take the code 01 for the number 1."""
    return re.sub(r"^0+(?=\d+$)", "", level_key(text))


def _conflict(one: Spelling, other: Spelling) -> bool:
    pairs = (one.decimal, other.decimal), (one.day_first, other.day_first)
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def _hundredths(cells: pd.Series) -> pd.Series:
    """By moving the point: 12.3 / 100 is not 0.123, and a cut may lie between them."""
    return cells.map({value: float(Decimal(repr(value)).scaleb(-2)) for value in cells.dropna().unique().tolist()})
