"""Who moved between clusters, where two tables share an identifier."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cubt_core.common import Ints, count
from cubt_core.model.model import Model
from cubt_core.reading.cells.levels import undefused
from cubt_core.reading.cells.text import Cells, as_text, trimmed

_SIGNIFICANCE = 0.05  # for all clusters together


@dataclass(frozen=True)
class Moves:
    model: Model
    both: pd.DataFrame  # by identifier: the cluster "Then" and "Now", of those who are in both tables
    n_gone: int
    n_new: int
    n_unfollowed: int  # rows whose identifier is repeated or empty

    @classmethod
    def between(cls, model: Model, old: Cells, old_labels: Ints, new: Cells, new_labels: Ints) -> "Moves":
        """`old` and `new` are the identifiers."""
        then = _by_identifier(old, old_labels)
        now = _by_identifier(new, new_labels)
        both = pd.concat([then, now], axis=1, join="inner", keys=["Then", "Now"])
        n_unfollowed = len(old_labels) + len(new_labels) - len(then) - len(now)
        return cls(model, both, len(then) - len(both), len(now) - len(both), n_unfollowed)

    @property
    def moved(self) -> pd.DataFrame:
        return self.both[self.both["Then"] != self.both["Now"]]

    @property
    def flows(self) -> Ints:
        """Counts them by their cluster then (rows) and now (columns)."""
        counts = pd.crosstab(self.both["Then"], self.both["Now"])
        return np.asarray(counts.reindex(index=self.model.numbers, columns=self.model.numbers, fill_value=0))

    def sentence(self) -> str:
        text = (
            f"Of {count(len(self.both), self.model.noun)} in both tables, {len(self.moved):,} changed cluster. "
            f"{self.n_gone:,} are gone, and {self.n_new:,} are new."
        )
        if self.n_unfollowed:
            text += f" {count(self.n_unfollowed, 'row')} with a repeated or empty identifier cannot be followed."
        return " ".join([text, *self._net_changes()])

    def _net_changes(self) -> list[str]:
        """The same rows are seen twice, so those who joined a cluster are tested against those who left (McNemar)."""
        from scipy.stats import binomtest  # slow to import, and plain labelling does without it

        moved = self.moved
        lines = []
        for number in self.model.numbers:
            n_joined = int((moved["Now"] == number).sum())
            n_left = int((moved["Then"] == number).sum())
            if n_joined == n_left:
                continue
            if binomtest(n_joined, n_joined + n_left).pvalue < _SIGNIFICANCE / len(self.model.numbers):
                lines.append(f"Cluster {number} gained {n_joined:,} and lost {n_left:,}, which is more than chance.")
        return lines

    def earlier_clusters(self, identifiers: Cells) -> pd.Series:
        """The cluster is missing for those who are new."""
        return self.both["Then"].astype("Int64").reindex(_keys(identifiers))


def _keys(identifiers: Cells) -> pd.Series:
    """One export may write 14075 where another writes 14075.0, and our own puts an apostrophe before @ann."""
    keys = trimmed(as_text(identifiers)).fill_null("").to_pandas().map(undefused)
    return keys.str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def _by_identifier(identifiers: Cells, labels: Ints) -> pd.Series:
    labelled = pd.Series(labels, index=_keys(identifiers))
    is_repeated = labelled.index.duplicated(keep=False)
    return labelled[(labelled.index != "") & ~is_repeated]
