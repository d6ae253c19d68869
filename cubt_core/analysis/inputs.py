"""The two ways in which a table reaches an `Analysis`: as a file, or as a frame that is typed already."""

import copy
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import pandas as pd
import pyarrow as pa

from cubt_core.analysis.analysis import Analysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.caching import keeps_latest
from cubt_core.columns.dataset import check_distinct
from cubt_core.columns.kinds import kind_of
from cubt_core.common import Progress, quiet
from cubt_core.notes import Note, sentences
from cubt_core.preparing.files import Others, PreparedFile
from cubt_core.preparing.other_tables import OtherTable, found_among, other_sheets, table_name
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.steps import Steps
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading
from cubt_core.reading.frames import with_numbers
from cubt_core.reading.raw import RawTable, raw_tables
from cubt_core.reading.roles import Role
from cubt_core.reading.sampling import FileSample, sample_of
from cubt_core.reading.spelling import Spelling
from cubt_core.reading.table import Input, Parsed, Table, parsed


@dataclass(frozen=True, eq=False)
class _Read:
    raw: RawTable  # the whole file, or else the sample's rows
    sample: FileSample | None


class FileAnalysis(Analysis):
    def __init__(
        self,
        file: BinaryIO | bytes,
        progress: Progress = quiet,
        sampling_seed: int | None = None,
        name: str = "",
        others: Sequence[OtherTable] = (),
    ) -> None:
        """With `sampling_seed`, a file past the limits is sampled instead of refused. Joins can look up `others`."""
        super().__init__(progress)
        self.name = name
        self.others = others
        self._file = io.BytesIO(file) if isinstance(file, bytes) else file
        self._seed = sampling_seed
        self._is_trial = False

    def trial(self) -> "FileAnalysis":
        """Gives an analysis to try steps on, which leaves this one's results alone. Of a long file it takes a part."""
        trial = copy.copy(self)
        trial._latest = self._latest.copy()
        trial._is_trial = True
        trial.progress = quiet
        return trial

    def input(self, recipe: Recipe) -> Parsed:
        if not recipe.table.steps:
            return self._parsed(recipe.table.reading, recipe.table.roles)
        return self._parsed_after_steps(self._prepared_for(recipe), recipe.table.roles)

    def source(self, recipe: Recipe) -> Parsed:
        """Gives the file's own table, before any step."""
        if not recipe.table.steps:
            return self.input(recipe)
        names = self.names(recipe.table.reading)
        roles = {name: role for name, role in recipe.table.roles.items() if name in names}
        return self._parsed(recipe.table.reading, roles)

    def preparation(self, recipe: Recipe) -> Preparation:
        return self._preparation(self.source(recipe), recipe.table.steps)

    @keeps_latest
    def _preparation(self, source: Parsed, steps: Steps) -> Preparation:
        return Preparation.learnt(steps, source)

    def _prepared_for(self, recipe: Recipe) -> PreparedFile:
        reading, preparation = recipe.table.reading, self.preparation(recipe)
        return self._prepared(self.source(recipe), preparation, reading, self.joined(preparation, reading))

    def joined(self, preparation: Preparation, reading: Reading) -> dict[str, OtherTable]:
        """Finds the table of each join."""
        return found_among(preparation.joins, self.tables(reading)) if preparation.joins else {}

    def tables(self, reading: Reading) -> list[OtherTable]:
        """Gives all that a join can look up."""
        return [*self._other_sheets(self._read(_without_cell_choices(reading))), *self.others]

    @keeps_latest
    def _other_sheets(self, found: _Read) -> list[OtherTable]:
        return other_sheets(self._file, found.sample.head if found.sample else found.raw)

    def sheet_of(self, table: str, reading: Reading) -> str | None:
        return next((sheet for sheet in self._raw(reading).sheets if table_name(sheet) == table), None)

    @keeps_latest
    def _prepared(self, source: Parsed, preparation: Preparation, reading: Reading, others: Others) -> PreparedFile:
        self.progress("Preparing the table")
        if self.sample_of(reading) is None:
            return PreparedFile.whole(preparation, source, others)
        return PreparedFile.streamed(preparation, source, lambda: self.pieces(reading), others, self._seed or 0)

    @keeps_latest
    def _parsed_after_steps(self, prepared: PreparedFile, roles: Mapping[str, Role]) -> Parsed:
        return prepared.table(roles)

    def pieces(self, reading: Reading) -> Iterable[RawTable]:
        """Gives all of the file, however long it is."""
        if self.sample_of(reading) is None:
            return [self._raw(reading)]
        return raw_tables(self._file, reading, limits.CHUNK_CELLS)

    def n_rows(self, recipe: Recipe) -> int:
        if recipe.table.steps:
            return self._prepared_for(recipe).n_rows
        sample = self.sample_of(recipe.table.reading)
        return sample.n_rows if sample else len(self.input(recipe).table.frame)

    def is_sampled(self, recipe: Recipe) -> bool:
        """Is the input only a sample of the table?"""
        is_long = self.sample_of(recipe.table.reading) is not None
        return is_long and not self.preparation(recipe).grouping

    def names(self, reading: Reading) -> list[str]:
        """Names the file's columns."""
        return list(self._raw(reading).cells.column_names)

    def guessed_reading(self, reading: Reading) -> Reading:
        """Fills in the file's layout, wherever `reading` leaves that open."""
        return self._raw(reading).reading

    def sample_of(self, reading: Reading) -> FileSample | None:
        """Gives None if the whole file is held."""
        return None if self._is_trial else self._read(_without_cell_choices(reading)).sample

    @keeps_latest
    def _read(self, reading: Reading) -> _Read:
        try:
            (raw,) = raw_tables(self._file, reading)
        except limits.TooLongError:
            if self._seed is None:
                raise
        else:
            return _Read(raw, None)
        sample = sample_of(raw_tables(self._file, reading, limits.CHUNK_CELLS), self._seed)
        return _Read(sample.raw, sample)

    def _raw(self, reading: Reading) -> RawTable:
        found = self._read(_without_cell_choices(reading))
        raw = found.raw
        if self._is_trial and found.sample:  # only the first rows show which lines belong together
            raw = replace(raw, cells=pa.concat_tables([found.sample.head.cells, raw.cells]))
        settled = replace(raw.reading, decimal=reading.decimal, day_first=reading.day_first, missing=reading.missing)
        return replace(raw, reading=settled)

    def _parsed(self, reading: Reading, roles: Mapping[str, Role]) -> Parsed:
        is_held = self.sample_of(reading) is None
        return self._latest.get(Parsed, (reading, roles, is_held), lambda: self._parse(reading, roles))

    def _parse(self, reading: Reading, roles: Mapping[str, Role]) -> Parsed:
        sample = self._read(_without_cell_choices(reading)).sample
        if sample:
            # A column of row numbers counts up one by one only in the file's first rows, and not in a sample.
            first, role = next(iter(parsed(sample.head, {}).table.roles.items()))
            if role == "identifier":
                roles = {first: role, **roles}
        return parsed(self._raw(reading), roles)


def _without_cell_choices(reading: Reading) -> Reading:
    """Those need no new pass over the file."""
    return replace(reading, decimal=None, day_first=None, missing=())


class FrameAnalysis(Analysis):
    """A recipe's choices on how to read a file do not apply."""

    def __init__(self, frame: pd.DataFrame, sampled_from: int | None = None) -> None:
        """`sampled_from` counts the rows of an engine's table, if `frame` is a sample of that."""
        super().__init__()
        frame = frame.copy(deep=False)
        frame.columns = frame.columns.map(str)
        check_distinct(frame.columns)
        spellings: dict[str, Spelling] = {}
        notes: list[Note] = []
        if sampled_from is None:  # an engine will compare its strings as they are
            frame, spellings, notes = with_numbers(frame)
        roles = {name: kind_of(cells).role for name, cells in frame.items()}
        self._input = Input(Table(frame, roles, sentences(notes)), notes, spellings)
        self._n_rows = sampled_from or len(frame)

    def input(self, recipe: Recipe) -> Input:
        return self._input

    def n_rows(self, recipe: Recipe) -> int:
        return self._n_rows
