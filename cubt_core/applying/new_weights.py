"""The row weights of a new file. Labelling does not need them, but comparing it with the fitted table does."""

from dataclasses import replace

import numpy as np

from cubt_core.applying.column_names import names_among
from cubt_core.common import Floats, count
from cubt_core.model.model import Model
from cubt_core.notes import Kind, Note
from cubt_core.reading.raw import RawTable
from cubt_core.reading.typed import type_columns

_MAX_RATIO = 1e100  # to the unit. Beside such a row, the others count for nothing anyway.


class NewWeights:
    """Takes one file, piece by piece."""

    def __init__(self, model: Model) -> None:
        self._source = model.row_weight
        self._is_absent = model.weighting is not None and model.row_weight is None
        self._n_bad = 0
        self._unit: float | None = None
        self._sum = 0.0
        self._sum_of_squares = 0.0
        self.is_weighted = False

    def of(self, raw: RawTable) -> Floats:
        """Ones, if the model or the file has no weights."""
        weights = np.ones(raw.cells.num_rows)
        if self._source:
            names = raw.cells.column_names
            own_name = dict(zip(names_among(names, [self._source.name]), names, strict=True)).get(self._source.name)
            self._is_absent = own_name is None
            if own_name is not None:
                column = replace(raw, cells=raw.cells.select([own_name]))
                typed = type_columns(column, {own_name: "number"}, {own_name: self._source.spelling})
                weights = typed.frame[own_name].to_numpy(float, na_value=np.nan)
                is_usable = np.isfinite(weights) & (weights >= 0)
                self._n_bad += int((~is_usable).sum())
                weights = self._in_units(np.where(is_usable, weights, 0.0))
                self.is_weighted = True
        self._sum += weights.sum()
        self._sum_of_squares += weights @ weights
        return weights

    def _in_units(self, weights: Floats) -> Floats:
        """Only ratios of weights matter. So the first piece sets a unit in which sums of squares cannot overflow."""
        if self._unit is None and weights.any():
            self._unit = float(weights.max())
        with np.errstate(over="ignore"):
            return np.minimum(weights / (self._unit or 1), _MAX_RATIO)

    @property
    def effective_rows(self) -> float:
        return float(self._sum**2 / self._sum_of_squares) if self._sum_of_squares else 0.0

    def notes(self) -> list[Note]:
        names = [self._source.name] if self._source else []
        if self._is_absent:
            lack = "lacks {column}" if names else "has no row weights"
            wording = f"The fit was weighted, but this file {lack}. Its shares are plain, so compare them with care."
            return [Note(Kind.DOUBT, wording, names)]
        if self._n_bad:
            wording = (
                f"The row weight {{column}} is missing or negative in {count(self._n_bad, 'row')}. "
                "Those rows are labelled, but count in no share or average."
            )
            return [Note(Kind.DOUBT, wording, names)]
        return []
