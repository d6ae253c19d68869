"""A file after its steps, as a table to fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.notes import Kind, Note, about, add_new, of_kind, sentences
from cubt_core.preparing.grouping import Grouping
from cubt_core.preparing.keep import KeepRows
from cubt_core.preparing.logs import repeats_on_each_line
from cubt_core.preparing.preparation import Preparation
from cubt_core.preparing.preparer import Pieces, Preparer
from cubt_core.preparing.roll_up import RollUp
from cubt_core.reading.raw import RawTable
from cubt_core.reading.roles import Role
from cubt_core.reading.sampling import sample_of
from cubt_core.reading.table import Parsed, check_names, parsed


@dataclass(frozen=True, eq=False)
class PreparedFile:
    preparation: Preparation
    source: Parsed
    raw: RawTable
    notes: list[Note]  # on the file and on the steps
    n_rows: int  # of the whole prepared table, of which `raw` may be a sample

    def parsed(self, chosen_roles: Mapping[str, Role]) -> Parsed:
        """The user's roles may be those of the file's columns, or of the prepared table's."""
        names = self.raw.cells.column_names
        check_names(chosen_roles, list(dict.fromkeys([*names, *self.source.table.roles])))
        roles = self._known_roles() | {name: role for name, role in chosen_roles.items() if name in names}
        found = parsed(self.raw, roles)

        notes = list(self.notes)
        used = {name for step in self.preparation.steps if step.adds for name in (*step.identifiers, *step.reads)}
        for note in found.notes:
            if note.kind is Kind.LEFT_OUT:  # a column that a step turned into others is not left out
                note = replace(note, columns=[name for name in note.columns if name not in used])
            if note.columns and note.kind is not Kind.DOUBT:  # the doubts were told of the file itself
                add_new(notes, [note])
        assumed = {name: basis for name, basis in self.source.assumed.items() if name in names}
        return replace(found, table=replace(found.table, notes=sentences(notes)), notes=notes, assumed=assumed)

    def _known_roles(self) -> dict[str, Role]:
        """A computed number is no identifier, whatever its name. A column that comes along keeps its role."""
        roles: dict[str, Role] = {}
        for step in self.preparation.steps:
            roles |= step.roles
            roles |= {name: "number" for name in step.adds if self._holds_numbers_that_vary(name)}
        grouping = self.preparation.grouping
        if grouping:
            own_roles = self.source.table.roles
            roles = {name: own_roles[name] for name in grouping.carried if name in own_roles} | roles
        return {name: role for name, role in roles.items() if name in self.raw.cells.column_names}

    def _holds_numbers_that_vary(self, name: str) -> bool:
        if name not in self.raw.cells.column_names:
            return False
        cells = self.raw.cells[name]
        if not pa.types.is_integer(cells.type) and not pa.types.is_floating(cells.type):
            return False
        extremes = pc.min_max(cells).as_py()
        return bool(extremes["min"] != extremes["max"])


def prepared_file(preparation: Preparation, source: Parsed, pieces: Pieces, seed: int | None = None) -> PreparedFile:
    """With `seed`, the file is too long to hold, and `source` is a sample of it. Every row is prepared even so."""
    preparer = Preparer(preparation, pieces)
    if seed is None or preparation.grouping:
        (raw,) = preparer.tables()
        n_rows = raw.cells.num_rows
    else:
        sample = sample_of(preparer.tables(), seed)
        raw, n_rows = sample.raw, sample.n_rows

    doubts = of_kind(source.notes, Kind.DOUBT)
    notes = [*preparer.notes, *(note for note in preparer.file_notes if note.kind is not Kind.DOUBT)]
    if preparation.grouping:
        names = [column.name for column in preparation.sources]
        doubts = about(doubts, names)
        notes += _repeated_totals(preparation.grouping, source)
        if seed is None:
            read = [name for step in preparation.steps for name in step.reads]
            add_new(notes, about(of_kind(source.notes, Kind.CELLS), read))
    elif any(isinstance(step, KeepRows) for step in preparation.steps):
        # The rows that proved the decimal mark or the date order may be gone.
        settled = replace(raw.reading, decimal=source.reading.decimal, day_first=source.reading.day_first)
        raw = replace(raw, reading=settled)
    return PreparedFile(preparation, source, raw, [*notes, *doubts], n_rows)


def _repeated_totals(step: Grouping, source: Parsed) -> list[Note]:
    if not isinstance(step, RollUp) or len(step.amount) != 1 or not step.order:
        return []
    if not repeats_on_each_line(source.table.frame, step.amount[0], step.order):
        return []
    wording = (
        "{column} is the same on every line of an order, so it may be the order's total, added once for each line."
    )
    return [Note(Kind.WARNING, wording, step.amount)]
