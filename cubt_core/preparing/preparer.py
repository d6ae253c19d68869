"""Running the steps on a file, in as many pieces as it takes, with a note on every row that is left out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import narwhals.stable.v2 as nw
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.common import DataError, count, quote
from cubt_core.notes import Kind, Note, add_new
from cubt_core.preparing.days_ago import DaysAgo, far_latest_date
from cubt_core.preparing.distinct import distinct_orders
from cubt_core.preparing.grouping import KEY, Grouping
from cubt_core.preparing.keep import KeepRows
from cubt_core.preparing.long_tables import several_values
from cubt_core.preparing.pivot import Pivot
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.roll_up import ORDERS, RollUp
from cubt_core.preparing.source_reader import SourceReader
from cubt_core.preparing.sources import Cells
from cubt_core.preparing.step import Frame, Step, date_of, days
from cubt_core.reading import limits
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable

Pieces = Callable[[], Iterable[RawTable]]  # gives a file from its start, each time that it is called


class Preparer:
    """One preparation applied to one file. Its memory grows with the rows of the result, and not those of the file."""

    def __init__(self, preparation: Preparation, pieces: Pieces) -> None:
        self._pieces = pieces
        self._preparation = preparation
        self.file_notes: list[Note] = []  # on how the file was read
        self.notes: list[Note] = []  # on what the steps did. Both are complete once the last table is taken.
        self._steps = [self._with_latest_date(step) for step in preparation.steps]
        self._reader = SourceReader(preparation)
        self._tallies: list[Counter[str]] = [Counter() for _ in self._steps]

    def _with_latest_date(self, step: Step) -> Step:
        """Each piece must count its days from the same date, which takes a pass of its own to find."""
        if not isinstance(step, DaysAgo) or step.as_of:
            return step
        reader = SourceReader(self._preparation)
        rows_by_day: Counter[int] = Counter()
        for piece in self._pieces():
            frame, cells = reader.read(piece)
            for earlier in self._preparation.steps:
                if isinstance(earlier, KeepRows):
                    frame = earlier.apply(frame, cells)
            rows_by_day.update(_rows_by_day(frame, step.latest_day(cells)))
        reader.notes()  # refuses a column without any date
        self.notes += far_latest_date(rows_by_day)
        return replace(step, as_of=date_of(max(rows_by_day, default=0)))

    def tables(self) -> Iterator[RawTable]:
        """The prepared table. It comes in one piece if it was rolled up or pivoted."""
        grouping = self._preparation.grouping
        if grouping:
            yield self._grouped(grouping)
            return
        for piece, frame, _ in self._rows():
            if len(frame):
                yield self._with_file_cells(piece, frame)
        self._finish_notes()

    def kept_rows(self) -> tuple[pa.Array, pa.Table]:
        """For one piece and no grouping: the positions of the rows that are kept, and their new columns."""
        ((_, frame, _),) = self._rows()
        self._finish_notes()
        table = frame.to_native()
        return table[self._reader.row], table.select([name for step in self._steps for name in step.adds])

    def _rows(self) -> Iterator[tuple[RawTable, Frame, Cells]]:
        """Each piece, and its source columns after all steps but a grouping."""
        for piece in self._pieces():
            add_new(self.file_notes, piece.notes)
            frame, cells = self._reader.read(piece)
            for step, tallies in zip(self._steps, self._tallies, strict=True):
                tallies["rows"] += len(frame)
                for name, test in step.tallies(cells).items():
                    tallies[name] += len(frame.select(is_met=test).filter(nw.col("is_met")))
                if not isinstance(step, Grouping):
                    frame = step.apply(frame, cells)
            yield piece, frame, cells

    def _finish_notes(self) -> None:
        self.file_notes += self._reader.notes()
        for step, tallies in zip(self._steps, self._tallies, strict=True):
            self.notes += step.notes(tallies)

    def _with_file_cells(self, piece: RawTable, frame: Frame) -> RawTable:
        """The kept rows as the file spelt them, and the new columns beside them."""
        prepared = frame.to_native()
        added = [name for step in self._steps for name in step.adds]
        # A labelled download has the new columns already. They are made afresh.
        cells = piece.cells.drop_columns([name for name in added if name in piece.cells.column_names])
        # Codes for missing are meant for the file's columns. 999 days ago is no such code.
        own_codes = [(name, code) for name in cells.column_names for code in piece.reading.codes_for(None)]
        own_codes += [(name, code) for name, code in piece.reading.missing if name is not None]
        if len(prepared) < len(cells):
            cells = cells.take(prepared[self._reader.row])
        for name in added:
            cells = cells.append_column(name, prepared[name])
        return RawTable(cells, replace(piece.reading, missing=tuple(own_codes)), sheets=piece.sheets)

    def _grouped(self, step: Grouping) -> RawTable:
        order = step.order if isinstance(step, RollUp) else None
        summaries: list[Frame] = []
        with distinct_orders() as distinct:
            for piece, frame, cells in self._rows():  # noqa: B007 - the last piece is used below
                if order:
                    pairs = frame.select(**{KEY: cells.identifiers(step.by), ORDERS: cells.identifiers(order)})
                    distinct.add(pairs.to_native())
                # A summary is made from a column for each of its figures, so a wide one takes fewer rows at a time.
                n_rows = limits.CHUNK_CELLS // len(step.adds + step.carried) + 1
                for start in range(0, max(1, len(frame)), n_rows):
                    summaries.append(step.summary(frame[start : start + n_rows], cells))
                    if sum(map(len, summaries)) > 2 * len(summaries[0]):
                        summaries = [step.merged(nw.concat(summaries), cells)]
            summary = step.merged(nw.concat(summaries), cells)
            if order:
                counted = summary.join(nw.from_native(distinct.counts()), on=KEY, how="left")
                summary = counted.with_columns(nw.col(ORDERS).fill_null(0))
        self._finish_notes()
        self._check_summary(step, summary, piece)

        table = step.finished(summary).to_native()
        self.notes.insert(len(self.notes) - len(step.notes(self._tallies[-1])), self._headline(step, summary, table))
        return RawTable(table.take(_in_natural_order(table[step.by])), Reading())

    def _check_summary(self, step: Grouping, summary: Frame, piece: RawTable) -> None:
        if not summary[KEY].count():
            raise DataError(f"No row is left, as none has a {quote(step.by)}.")
        clash = step.first_clash(summary) if isinstance(step, Pivot) else None
        if clash and isinstance(step, Pivot):
            frame, cells = SourceReader(self._preparation).read(piece)
            for earlier in self._steps[:-1]:
                frame = earlier.apply(frame, cells)
            kept = replace(piece, cells=piece.cells.take(frame[self._reader.row].to_arrow()))
            raise several_values(step, *clash, kept)

    def _headline(self, step: Grouping, summary: Frame, table: pa.Table) -> Note:
        tallies = self._tallies[-1]
        facts = {"rows": count(tallies["rows"] - tallies["anonymous"], "row"), "things": count(len(table), step.noun)}
        wording = "{rows} became {things}, by {column}."
        if isinstance(step, RollUp) and step.date:
            last_days = _rows_by_day(summary, days(nw.col("last")))
            wording += f" Days are counted back from {step.as_of or date_of(max(last_days, default=0))}."
            if step.as_of is None:
                self.file_notes += far_latest_date(last_days)
        return Note(Kind.PREPARED, wording, [step.by], facts)


def _in_natural_order(identifiers: pa.ChunkedArray) -> pa.Array:
    """Their positions, with 9 before 10. The order must not depend on the pieces, as a fit samples by position."""
    columns = {"cells": identifiers}
    if pa.types.is_string(identifiers.type) and pc.all(pc.ascii_is_decimal(identifiers)).as_py():
        columns = {"length": pc.binary_length(identifiers), **columns}
    return pc.sort_indices(pa.table(columns), [(name, "ascending") for name in columns])


def _rows_by_day(frame: Frame, day: nw.Expr) -> dict[int, int]:
    return dict(frame.select(day=day).drop_nulls().group_by("day").agg(nw.len()).rows())
