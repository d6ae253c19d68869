"""Labelling a new file with a model, in as many pieces as it takes, and noticing how it differs."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cubt_core.columns.column import Column, level_counts
from cubt_core.common import DataError, count, listing, quote
from cubt_core.export.labelled import with_clusters
from cubt_core.reading.cells.text import number_or_text, trimmed
from cubt_core.reading.choices import Reading
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns
from cubt_core.stages.model import Model

_SHIFT = 0.05  # of all rows
_MAX_NOTES, _MAX_EXAMPLES = 30, 50


class Application:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.counts = np.zeros(model.tree.n_clusters, dtype=int)
        self.reading: Reading | None = None
        self._needed = [model.columns[index] for index in model.used]
        self._notes: dict[str, None] = {}
        self._missing: Counter[str] = Counter()
        self._unseen_rows: Counter[str] = Counter()
        self._unseen: dict[str, set[str]] = defaultdict(set)

    def label(self, raw: RawTable) -> pa.Table:
        present = raw.cells.column_names
        if absent := [column.name for column in self._needed if column.name not in present]:
            raise DataError(f"The model needs {listing(absent)}, but the file has only {listing(present, 12)}.")
        if unused := [column.name for column in self.model.columns if column.name not in present]:
            self._notes[f"The file lacks {listing(unused)}, which no rule uses."] = None
        # Every column is typed in the first piece, as any of them may prove the file's decimal mark.
        cells = raw.cells if self.reading is None else raw.cells.select([column.name for column in self._needed])
        kinds = {column.name: column.kind for column in self._needed}
        typed = type_columns(replace(raw, cells=cells, reading=self.reading or raw.reading), kinds)
        self.reading = self.reading or typed.reading
        relevant = [note for note in typed.notes if any(quote(name) in note for name in kinds)]
        self._notes |= dict.fromkeys([*raw.notes, *relevant])
        frame = pd.DataFrame(
            {
                column.name: self._cells(column, raw.cells[column.name], typed.frame[column.name])
                for column in self._needed
            },
            index=pd.RangeIndex(raw.cells.num_rows),
        )
        labels = self.model.predict(frame)
        self.counts += np.bincount(labels, minlength=len(self.counts))
        return with_clusters(raw.cells, labels, self.model)

    def _cells(self, column: Column, written: pa.ChunkedArray, cells: pd.Series) -> pd.Series:
        if column.kind == "text":  # a level that the model knows is never a mark for "missing"
            text = number_or_text(written).cast(pa.string())
            for spelling in (trimmed(text), text):
                known = pc.is_in(spelling, pa.array(column.levels, pa.string())).to_numpy(zero_copy_only=False)
                cells = cells.mask(known, spelling.to_pandas())
        self._missing[column.name] += int(cells.isna().sum())
        if column.is_category and not column.pooled:
            new = level_counts(cells).drop(list(column.levels), errors="ignore")
            self._unseen_rows[column.name] += int(new.sum())
            if len(self._unseen[column.name]) < _MAX_EXAMPLES:
                self._unseen[column.name].update(new.index[:_MAX_EXAMPLES])
        return cells

    def shares(self) -> pd.DataFrame:
        fitted = np.array(self.model.cluster_sizes)
        shares = {
            "rows": self.counts,
            "share": self.counts / self.counts.sum(),
            "share when fitted": fitted / fitted.sum(),
        }
        return pd.DataFrame(shares, index=self.model.titles)

    def findings(self) -> list[str]:
        found = list(self._notes)[:_MAX_NOTES]
        if len(self._notes) > _MAX_NOTES:
            found.append(f"… and {len(self._notes) - _MAX_NOTES:,} more notes on reading.")
        for column in self._needed:
            name, fill = quote(column.name), quote(column.show(column.fill))
            if rows := self._unseen_rows[column.name]:
                levels = listing(sorted(self._unseen[column.name]), 4)
                found.append(f"{name} has unseen levels in {count(rows, 'row')} ({levels}), counted as {fill}.")
            if rows := self._missing[column.name]:
                found.append(f"{name} is missing in {count(rows, 'row')}, counted as {fill}.")
        for cluster, (_, now, then) in enumerate(self.shares().itertuples(index=False)):
            # Large enough to matter, and too large for chance in files of these sizes.
            error = np.sqrt(then * (1 - then) * (1 / self.counts.sum() + 1 / sum(self.model.cluster_sizes)))
            if abs(now - then) > max(min(_SHIFT, then / 2), 2 * error):
                found.append(f"Cluster {cluster} has shifted from {then:.1%} of the rows to {now:.1%}.")
        return found
