"""Labelling a new file with a model, in as many pieces as it takes, and noticing how it differs."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.applying import drift
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.release_0_1 import conformer_for
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.columns.levels import level_counts
from cubt_core.common import DataError, Ints, count, listing
from cubt_core.explain import baseline
from cubt_core.explain.answers import Answers
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note, Quoted, add_new, of_kind
from cubt_core.reading.cells.levels import undefused
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import unread_notes
from cubt_core.reading.raw import RawTable

_MAX_NOTES, _MAX_EXAMPLES = 30, 50


class Application:
    def __init__(self, model: Model, renamed: Mapping[str, str] | None = None) -> None:
        """`renamed` gives the model's name for some of the file's columns."""
        self.model, self._renamed = model, renamed or {}
        self._sample: list[tuple[pd.DataFrame, Ints]] = []
        self._every = 1  # of the rows is in the sample
        self._watcher = conformer_for(model, every_column=True)
        self.counts = np.zeros(model.tree.n_clusters, dtype=int)
        self.by_leaf = np.zeros(len(model.tree.leaves), dtype=int)
        self._conformer = conformer_for(model)
        self._needed = model.used_columns
        self._notes: list[Note] = []
        self._missing: Counter[str] = Counter()
        self._unseen_rows: Counter[str] = Counter()
        self._unseen: dict[str, set[str]] = defaultdict(set)

    @property
    def reading(self) -> Reading:
        return self._conformer.reading or Reading()

    def label(self, raw: RawTable) -> pa.Table:
        return with_clusters(raw.cells, self.labels_of(raw), self.model)

    def labels_of(self, raw: RawTable) -> Ints:
        written = [self._renamed.get(name, name) for name in raw.cells.column_names]
        present = [
            name if undefused(name) in written or name in self._conformer.needed else undefused(name)
            for name in written
        ]
        if absent := [column.name for column in self._needed if column.name not in present]:
            raise DataError(f"The model needs {listing(absent)}, but the file has only {listing(present, 12)}.")
        add_new(self._notes, raw.notes)
        if unused := [column.name for column in self.model.columns if column.name not in present]:
            add_new(self._notes, [Note(Kind.LAYOUT, "The file lacks {columns}, which no rule uses.", unused)])
        fields = [field.with_name(name) for field, name in zip(raw.cells.schema, present, strict=True)]
        raw = replace(raw, cells=pa.table(raw.cells.columns, schema=pa.schema(fields)))
        frame = self._conformer.from_file(raw)
        for column in self._needed:
            self._count_strangers(column, frame[column.name])
        tree, places = self.model.numbered_tree, self.model.by_leaf.predict(frame)
        labels = np.array([tree.clusters[leaf] for leaf in tree.leaves])[places]
        self.by_leaf += np.bincount(places, minlength=len(self.by_leaf))
        self.counts += np.bincount(np.searchsorted(self.model.numbers, labels), minlength=len(self.counts))
        if self.model.baseline:
            self._watch(raw, labels)
        return labels

    def _watch(self, raw: RawTable, labels: Ints) -> None:
        """Keeps an even sample of all pieces for the profile, and halves it whenever it is full."""
        rng = np.random.default_rng(int(self.counts.sum()))
        while self.counts.sum() / self._every > baseline.MAX_ROWS:
            self._every *= 2
            halves = [rng.random(len(own)) < 0.5 for _, own in self._sample]
            self._sample = [(frame[half], own[half]) for (frame, own), half in zip(self._sample, halves, strict=True)]
        if (rows := np.flatnonzero(rng.random(len(labels)) * self._every < 1)).size:
            frame = self._watcher.from_file(replace(raw, cells=raw.cells.take(rows)))
            self._sample.append((frame, np.searchsorted(self.model.numbers, labels[rows])))

    def changes(self) -> list[drift.Change]:
        if not self._sample:
            return []
        frames, labels = zip(*self._sample, strict=True)
        frame = pd.concat(frames, ignore_index=True).reindex(columns=[column.name for column in self.model.columns])
        columns = Answers.of(Dataset.matching(self.model.columns, frame), np.concatenate(labels), len(self.counts))
        wanted = [(each.column, each.level) for each in self.model.baseline]
        return drift.changes(self.model, baseline.averages(columns, wanted))

    def movement(self, changes: list[drift.Change]) -> list[str]:
        return [*drift.share_findings(self.model, self.counts), *drift.column_findings(self.model, changes)]

    def _count_strangers(self, column: Column, cells: pd.Series) -> None:
        self._missing[column.name] += 0 if column.spelling.tick else int(cells.isna().sum())
        if isinstance(column, Category) and not column.pooled:
            new = level_counts(cells).drop(list(column.positions), errors="ignore")
            self._unseen_rows[column.name] += int(new.sum())
            if len(self._unseen[column.name]) < _MAX_EXAMPLES:
                self._unseen[column.name].update(new.index[:_MAX_EXAMPLES])

    def shares(self) -> pd.DataFrame:
        fitted = np.array(self.model.cluster_sizes)
        shares = {
            "rows": self.counts,
            "share": self.counts / self.counts.sum(),
            "share when fitted": fitted / fitted.sum(),
        }
        return pd.DataFrame(shares, index=self.model.titles)

    def findings(self) -> list[Note]:
        """Once the whole file is labelled. A needed column that turns out to hold nothing readable is refused."""
        read = self._conformer
        on_reading = [*read.doubts, *unread_notes(read.unread), *self._notes, *of_kind(read.notes, Kind.CELLS)]
        notes = on_reading[:_MAX_NOTES]
        if len(on_reading) > _MAX_NOTES:
            notes.append(Note(Kind.CELLS, f"… and {len(on_reading) - _MAX_NOTES:,} more notes on reading."))
        for column in self._needed:
            notes += self._stand_in_notes(column)
        return notes

    def _stand_in_notes(self, column: Column) -> list[Note]:
        name = column.name
        fill = Quoted([column.show(column.fill)])
        notes = []
        if self._unseen_rows[name]:
            wording = "{column} has unseen levels in {rows} ({levels}), counted as {fill}."
            rows, levels = count(self._unseen_rows[name], "row"), Quoted(sorted(self._unseen[name]), 4)
            notes.append(Note(Kind.CELLS, wording, [name], {"rows": rows, "levels": levels, "fill": fill}))
        if self._missing[name]:
            facts = {"rows": count(self._missing[name], "row"), "fill": fill}
            notes.append(Note(Kind.CELLS, "{column} is missing in {rows}, counted as {fill}.", [name], facts))
        return notes
