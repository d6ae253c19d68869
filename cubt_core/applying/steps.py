"""A model's preparing steps on a new table."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import narwhals.stable.v2 as nw
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.applying.column_names import names_among, names_in_model, with_column_names
from cubt_core.applying.labels import cluster_columns
from cubt_core.common import DataError, Ints, listing
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note
from cubt_core.preparing.frames import as_narwhals, prepared
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.preparer import Pieces, Preparer
from cubt_core.preparing.source_reader import identifiers_in
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable


def source_names(names: Iterable[str], model: Model) -> list[str]:
    """The table's column names, each in the spelling that the steps know."""
    return names_among(list(names), [source.name for source in model.preparation.sources])


def preparation_for(model: Model, names: Collection[str]) -> Preparation:
    """For a table of these columns. One that was rolled up or pivoted already needs no steps."""
    preparation = model.preparation.within(names)
    has_sources = all(source.name in names for source in preparation.sources)
    in_model = names_in_model(list(names), model)
    has_figures = all(column.name in in_model for column in model.used_columns)
    if preparation.grouping and has_figures and not has_sources:
        return Preparation()
    return preparation


def check_is_prepared(model: Model, names: Collection[str]) -> None:
    added = {name for step in model.preparation.steps for name in step.adds}
    absent = [column.name for column in model.used_columns if column.name in added and column.name not in names]
    if absent:
        raise DataError(f"The model needs {listing(absent)}, which its steps compute. Call model.prepare first.")


def prepared_frame(model: Model, frame: Any) -> Any:
    table = as_narwhals(frame)
    own_names = table.collect_schema().names()
    names = source_names(map(str, own_names), model)
    preparation = preparation_for(model, names)
    if not preparation:
        return frame
    renamed = {own: name for own, name in zip(own_names, names, strict=True) if own != name}
    if renamed:
        frame = nw.to_native(table.rename(renamed))
    return prepared(preparation, frame)


class PreparedPieces:
    """A new file, after the model's steps."""

    def __init__(self, model: Model, pieces: Pieces, renamed: Mapping[str, str] | None = None) -> None:
        """`renamed` gives the steps' name for some of the file's columns."""
        self._model = model
        self._pieces = pieces
        self._renamed = renamed or {}
        self.notes: list[Note] = []  # complete once the last table is taken

    def tables(self) -> Iterator[RawTable]:
        if not self._model.preparation:
            yield from self._pieces()
            return
        head = list(islice(self._pieces(), 2))
        if len(head) == 1:  # it may be slow to read, and is needed again
            self._pieces = lambda: head
        preparation = preparation_for(self._model, self._with_source_names(head[0]).cells.column_names)
        if not preparation:
            if self._model.preparation.grouping:
                self.notes = [Note(Kind.PREPARED, "This table was prepared already, so no step was run on it.")]
            yield from self._pieces()
            return
        preparer = Preparer(preparation, lambda: map(self._with_source_names, self._pieces()))
        yield from preparer.tables()
        self.notes = [*preparer.file_notes, *preparer.notes]

    @property
    def reading(self) -> Reading:
        """How the file spells its cells, for writing them out again."""
        first = next(iter(self._pieces()))
        marks = [source.spelling.decimal for source in self._model.preparation.sources if source.spelling.decimal]
        return replace(first.reading, decimal=first.reading.decimal or next(iter(marks), "."))

    def _with_source_names(self, raw: RawTable) -> RawTable:
        renamed = [self._renamed.get(name, name) for name in raw.cells.column_names]
        return with_column_names(raw, source_names(renamed, self._model))

    def lines(self, grouped: pa.Table, labels: Ints) -> Iterator[pa.Table]:
        """The file's own rows, each with its customer's cluster. `labels` are those of the `grouped` table's rows."""
        preparation = self._model.preparation
        assert preparation.grouping
        by = preparation.grouping.by
        (source,) = (source for source in preparation.sources if source.name == by)
        for piece in self._pieces():
            identifiers = identifiers_in(self._with_source_names(piece).cells, source)
            positions = pc.index_in(identifiers, grouped[by].combine_chunks().cast(identifiers.type), skip_nulls=True)
            cells = piece.cells
            for name, column in cluster_columns(cells.column_names, labels, self._model).items():
                cells = cells.append_column(name, column.take(positions))
            yield cells
