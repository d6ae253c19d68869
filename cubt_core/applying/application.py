"""Labelling a new file with a model, in as many pieces as it takes, and noticing how it differs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cubt_core.applying import drift
from cubt_core.applying.column_names import names_in_model, with_column_names
from cubt_core.applying.labels import with_clusters
from cubt_core.applying.new_weights import NewWeights
from cubt_core.applying.release_0_1 import conformer_for
from cubt_core.applying.stand_ins import UnseenLevels
from cubt_core.columns.dataset import Dataset
from cubt_core.columns.kinds.base import Column
from cubt_core.columns.kinds.category import Category
from cubt_core.common import DataError, Floats, Ints, count, listing
from cubt_core.model.model import Model, Weighting
from cubt_core.notes import Kind, Note, Quoted, add_new, of_kind
from cubt_core.profiles import baseline
from cubt_core.profiles.answers import Answers
from cubt_core.reading.choices import Reading
from cubt_core.reading.converter import unread_notes
from cubt_core.reading.formats.declared import plain_names_of
from cubt_core.reading.raw import RawTable

_MAX_NOTES = 30  # on reading


class Application:
    """One model applied to one file. It labels piece after piece, and keeps count of what it meets."""

    def __init__(self, model: Model, renamed: Mapping[str, str] | None = None) -> None:
        """`renamed` gives the model's name for some of the file's columns."""
        self.model = model
        self.counts = np.zeros(model.tree.n_clusters, dtype=int)  # rows so far, by the cluster's position
        self.by_leaf = np.zeros(len(model.tree.leaves), dtype=int)  # the same by leaf, from the left
        self._leaf_weights = np.zeros(len(model.tree.leaves))
        self._weights = NewWeights(model)
        self._renamed = renamed or {}
        self._conformer = conformer_for(model)
        self._needed = model.used_columns
        self._notes: list[Note] = []

        # By column: the cells that the model counts as its stand-in.
        self._missing_rows: Counter[str] = Counter()
        self._unseen = UnseenLevels()

        # A sample of the rows with their clusters' positions and their weights, to compare with the fitted table.
        self._sample: list[tuple[pd.DataFrame, Ints, Floats]] = []
        self._sample_one_in = 1
        self._sample_conformer = conformer_for(model, every_column=True)

    @property
    def reading(self) -> Reading:
        return self._conformer.reading or Reading()

    def label(self, raw: RawTable) -> pa.Table:
        """One piece of the file, with its clusters in new columns."""
        return with_clusters(raw.cells, self.labels_of(raw), self.model)

    def labels_of(self, raw: RawTable) -> Ints:
        """The cluster number of each row in one piece of the file."""
        renamed = [self._renamed.get(name, name) for name in raw.cells.column_names]
        names = names_in_model(renamed, self.model, plain_names_of(raw.cells.schema))
        absent = [column.name for column in self._needed if column.name not in names]
        if absent:
            raise DataError(f"The model needs {listing(absent)}, but the file has only {listing(names, 12)}.")
        add_new(self._notes, raw.notes)
        absent_unused = [column.name for column in self.model.columns if column.name not in names]
        if absent_unused:
            note = Note(Kind.LAYOUT, "The file lacks {columns}, which no rule uses.", absent_unused)
            add_new(self._notes, [note])

        raw = with_column_names(raw, names)
        frame = self._conformer.from_file(raw)
        for column in self._needed:
            self._count_stand_ins(column, frame[column.name])

        tree = self.model.numbered_tree
        cluster_of_leaf = np.array([tree.clusters[leaf] for leaf in tree.leaves])
        leaf_positions = self.model.by_leaf.predict(frame)
        labels = cluster_of_leaf[leaf_positions]
        self.by_leaf += np.bincount(leaf_positions, minlength=len(self.by_leaf))
        self.counts += np.bincount(self._cluster_positions(labels), minlength=len(self.counts))
        weights = self._weights.of(raw)
        self._leaf_weights += np.bincount(leaf_positions, weights, minlength=len(self.by_leaf))
        if self.model.baseline:
            self._add_to_sample(raw, labels, weights)
        return labels

    def recounted(self) -> Model:
        """The model with the rows, and the weights, that its rules have in this file."""
        model = replace(self.model, tree=self.model.tree.with_sizes(self.by_leaf), weighting=None)
        if not self._weights.is_weighted or not self._leaf_weights.any():
            return model
        shares = self._leaf_weights / self._leaf_weights.sum()
        return replace(model, weighting=Weighting(tuple(shares.tolist()), self._weights.effective_rows))

    def _cluster_positions(self, labels: Ints) -> Ints:
        return np.searchsorted(self.model.numbers, labels)

    def _add_to_sample(self, raw: RawTable, labels: Ints, weights: Floats) -> None:
        """Keeps an even sample of all pieces for the profile, and halves it whenever it is full."""
        n_rows = int(self.counts.sum())
        rng = np.random.default_rng(n_rows)
        while n_rows / self._sample_one_in > baseline.MAX_ROWS:
            self._halve_sample(rng)
        rows = np.flatnonzero(rng.random(len(labels)) * self._sample_one_in < 1)
        if rows.size:
            frame = self._sample_conformer.from_file(replace(raw, cells=raw.cells.take(rows)))
            self._sample.append((frame, self._cluster_positions(labels[rows]), weights[rows]))

    def _halve_sample(self, rng: np.random.Generator) -> None:
        halved = []
        for frame, positions, weights in self._sample:
            is_kept = rng.random(len(positions)) < 0.5
            halved.append((frame[is_kept], positions[is_kept], weights[is_kept]))
        self._sample = halved
        self._sample_one_in *= 2

    def changes(self) -> list[drift.Change]:
        """How each average of the model's profile compares in the new rows."""
        if not self._sample:
            return []
        frames, positions, weights = zip(*self._sample, strict=True)
        names = [column.name for column in self.model.columns]
        frame = pd.concat(frames, ignore_index=True).reindex(columns=names)
        data = Dataset.matching(self.model.columns, frame)
        # A stand-in is for labelling. In a profile, a new level is an answer that is none of the model's levels.
        values = data.values.copy()
        for index, column in enumerate(self.model.columns):
            if isinstance(column, Category) and not column.pooled:
                values[column.unseen_cells(frame[column.name]), index] = column.n_levels
        data = replace(data, values=values, weights=np.concatenate(weights) if self._weights.is_weighted else None)
        answers = Answers.of(data, np.concatenate(positions), len(self.counts))
        wanted = [(average.column, average.level) for average in self.model.baseline]
        return drift.changes(self.model, baseline.averages(answers, wanted))

    def movement(self, changes: list[drift.Change]) -> list[str]:
        """Sentences on how the clusters' shares and the columns moved."""
        on_shares = drift.share_findings(self.model, self.recounted())
        on_columns = drift.column_findings(self.model, changes)
        return on_shares + on_columns

    def _count_stand_ins(self, column: Column, cells: pd.Series) -> None:
        """Counts the missing cells, and the levels that the fit did not see."""
        name = column.name
        if not column.spelling.tick:  # an empty tick box is an answer
            self._missing_rows[name] += int(cells.isna().sum())
        self._unseen.add(column, cells)

    def shares(self) -> pd.DataFrame:
        shares = {
            "rows": self.counts,
            "share": self.recounted().shares,
            "share when fitted": self.model.shares,
        }
        return pd.DataFrame(shares, index=self.model.numbered_titles)

    def findings(self) -> list[Note]:
        """The notes, once the whole file is labelled. A needed column that held nothing readable is refused here."""
        conformer = self._conformer
        on_reading = [
            *conformer.doubts,
            *self._weights.notes(),
            *unread_notes(conformer.unread),
            *self._notes,
            *of_kind(conformer.notes, Kind.CELLS),
        ]
        notes = on_reading[:_MAX_NOTES]
        if len(on_reading) > _MAX_NOTES:
            notes.append(Note(Kind.CELLS, f"… and {len(on_reading) - _MAX_NOTES:,} more notes on reading."))
        for column in self._needed:
            notes += self._stand_in_notes(column)
        return notes

    def _stand_in_notes(self, column: Column) -> list[Note]:
        name = column.name
        fill = Quoted([column.show(column.fill)])
        notes = self._unseen.notes(column, Kind.CELLS)
        if self._missing_rows[name]:
            wording = "{column} is missing in {rows}, counted as {fill}."
            rows = count(self._missing_rows[name], "row")
            notes.append(Note(Kind.CELLS, wording, [name], {"rows": rows, "fill": fill}))
        return notes
