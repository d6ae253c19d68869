"""The reader of a model's own columns, which also takes the frames that users hand to `predict`."""

import datetime
from collections import Counter, defaultdict
from dataclasses import replace

import pandas as pd

from cubt_core.applying.drift import doubts_on_units
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.kinds.number import NumberColumn
from cubt_core.columns.levels import factorize
from cubt_core.columns.reader import ColumnReader
from cubt_core.common import DataError, count, quote
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note, Quoted, about
from cubt_core.reading.converter import unread_notes
from cubt_core.reading.frames import as_raw, holds_strings
from cubt_core.reading.origin import Origin, origins_of
from cubt_core.reading.rewriting import rewritten
from cubt_core.reading.spelling import SECONDS, Spelling

_MAX_EXAMPLES = 50  # of a column's unseen levels
_FEWEST_TO_JUDGE = 20  # cells. Fewer may all be rare levels by chance.
# What pandas loads as missing unless it is told otherwise.
_MISSING_IN_PANDAS = {"None", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "<NA>", "#N/A", "#NA"}


class ModelReader(ColumnReader):
    """`release_0_1.py` overrides some of its private methods for the models of that release."""

    def __init__(self, model: Model, every_column: bool = False) -> None:
        columns = model.columns if every_column else model.used_columns
        super().__init__(columns, {column.name: model.cuts_on(column.name) for column in columns})
        self.model = model

    def from_frame(self, frame: pd.DataFrame, is_pandas: bool) -> pd.DataFrame:
        """Gives the frame with the needed columns as the model expects them.

        Typed cells stay. Strings are read like a file's, and so are the cells that `read_table` had to guess at.
        `is_pandas` tells whether the user's own frame was one of pandas.
        """
        present = [name for name in self.needed if (frame.columns == name).sum() == 1]
        origins = origins_of(frame, present)
        matched = {}
        string_columns = []
        for name in present:
            column = self.needed[name]
            cells = frame[name]
            origin = origins.get(name)
            _check_durations(column, cells)
            if origin and self._reads_otherwise(column, origin.spelling, cells):
                matched[name] = self._read_again(column, origin, cells)
            elif self._must_read_strings(column, cells):
                string_columns.append(name)
            elif column.is_category or not origin:  # the unit of a number from `read_table` is known to agree
                matched[name] = self._match_frame_cells(column, cells)
        if string_columns:
            matched.update(self._read_strings(frame, string_columns).items())

        frame = frame.copy(deep=False)
        tested = {column.name for column in self.model.used_columns}
        unseen = UnseenLevels()
        for name, cells in matched.items():
            column = self.needed[name]
            if is_pandas and name not in origins:
                cells = with_levels_that_pandas_drops(column, cells, self.notes)
            if name in tested:
                unseen.add(column, cells)
                self.notes += unseen.notes(column, Kind.DOUBT)
            frame[name] = cells.set_axis(frame.index)
        return frame

    def _reads_otherwise(self, column: Column, read: Spelling, cells: pd.Series) -> bool:
        return column.reads_otherwise(read, cells)

    def _must_read_strings(self, column: Column, cells: pd.Series) -> bool:
        return column.cell_type not in ("text", "boolean") and holds_strings(cells)

    def _match_frame_cells(self, column: Column, cells: pd.Series) -> pd.Series:
        notes: list[Note] = []
        cells = column.from_frame(cells, notes)
        if column.is_number and cells.dtype.kind in "if" and not notes:
            notes = doubts_on_units(self.model, column.name, cells)
        self.notes += notes
        return cells

    def _read_again(self, column: Column, origin: Origin, cells: pd.Series) -> pd.Series:
        """Writes the cells out as their file had them, and reads them in the model's way."""
        if cells.dtype.kind == "f":
            NumberColumn.values_of(cells)  # refuses an infinity, which a file would pass off as missing
        levels = column.levels if column.cell_type == "text" else ()
        raw = rewritten(cells, origin, levels)
        self.notes += raw.notes
        reader = self._for_another_file()
        reading = self.model.reading_for(raw.reading)
        matched = reader.from_file(replace(raw, reading=reading))
        self.notes += about(reader.doubts, [column.name])
        unread = reader.unread.get(column.name)
        if unread and unread.cells:
            self.notes.append(unread.note(column.name, Kind.DOUBT))
        return matched[column.name]

    def _read_strings(self, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        reader = self._for_another_file()
        matched = reader.from_file(as_raw(frame, names))
        for name, unread in reader.unread.items():
            # Where the fitted cells were typed, words are a mistake. Where they were text, words are missing cells.
            column = self.needed[name]
            was_typed = not column.is_category and column.spelling.is_typed
            if unread.cells and was_typed:
                raise unread.refusal(name)
        self.notes += reader.doubts
        self.notes += [replace(note, kind=Kind.DOUBT) for note in unread_notes(reader.unread)]
        return matched

    def _for_another_file(self) -> "ModelReader":
        return type(self)(self.model, every_column=True)


def _check_durations(column: Column, cells: pd.Series) -> None:
    """Once 01:30 has been loaded as a time of day, nothing tells whether it meant 90 seconds or 90 minutes."""
    if column.spelling.unit != SECONDS or cells.dtype != object:
        return
    if any(isinstance(cell, datetime.time) for cell in cells):
        raise DataError(f"{quote(column.name)} was fitted on durations, but holds times of day here. Load it as text.")


class UnseenLevels:
    """Counts them over all the pieces of a table."""

    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._filled: Counter[str] = Counter()
        self._examples: dict[str, set[str]] = defaultdict(set)

    def add(self, column: Column, cells: pd.Series) -> None:
        if not isinstance(column, Category):
            return
        unseen = cells[column.unseen_cells(cells)]
        self._rows[column.name] += len(unseen)
        self._filled[column.name] += int(cells.count())
        if len(self._examples[column.name]) < _MAX_EXAMPLES:
            self._examples[column.name].update(factorize(unseen)[1][:_MAX_EXAMPLES])

    def notes(self, column: Column, kind: Kind) -> list[Note]:
        n_rows = self._rows[column.name]
        if not n_rows or not isinstance(column, Category):
            return []
        # Where rare levels were pooled, new ones are expected, unless there is nothing else.
        if column.pooled and n_rows < max(self._filled[column.name], _FEWEST_TO_JUDGE):
            return []
        facts = {
            "rows": count(n_rows, "row"),
            "levels": Quoted(sorted(self._examples[column.name]), 4),
            "stand_in": Quoted([column.show(column.unseen)]),
        }
        return [
            Note(kind, "{column} has unseen levels in {rows} ({levels}), counted as {stand_in}.", [column.name], facts)
        ]


def with_levels_that_pandas_drops(column: Column, cells: pd.Series, notes: list[Note]) -> pd.Series:
    """Restores a level such as "None", where a pandas frame has missing cells in its place."""
    dropped = [level for level in column.levels if level in _MISSING_IN_PANDAS]
    n_missing = int(cells.isna().sum())
    if not dropped or not n_missing or cells.isin(dropped).any():
        return cells

    # Only if the fitted column had no missing cells is it clear what these were.
    is_clear = len(dropped) == 1 and not column.has_missing
    counted_as = dropped[0] if is_clear else column.show(column.fill)
    wording = (
        "{column} is missing in {rows}, counted as {counted_as}. pandas loads its level {levels} as missing, "
        "unless it is given keep_default_na=False."
    )
    facts = {"rows": count(n_missing, "row"), "counted_as": Quoted([counted_as]), "levels": Quoted(dropped)}
    notes.append(Note(Kind.DOUBT, wording, [column.name], facts))
    if not is_clear:
        return cells
    return cells.astype(object).where(cells.notna(), counted_as)
