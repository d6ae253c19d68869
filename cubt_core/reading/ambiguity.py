"""Cells that read two ways, such as 1,234 and 03/04/2020, and what decides between the two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

# What settled how a column is read: its own cells, the user, the file's other columns, a model, or custom.
Basis = Literal["cells", "user", "file", "model", "custom"]
Way = TypeVar("Way", str, bool)  # a decimal mark, or whether the day comes first


@dataclass(frozen=True)
class Ambiguity(Generic[Way]):
    """What is known of one column."""

    proven: Way | None = None  # by the column's own cells
    example: str | None = None  # if nothing is proven: a cell that reads both ways
    customary: Way | None = None  # the usual way, for when nothing else decides
    fitted: Way | None = None  # in the file that a model was fitted on
    apart: bool = False  # the column does not follow the file's other columns


@dataclass(frozen=True)
class Decision(Generic[Way]):
    value: Way | None
    basis: Basis
    apart: bool  # some other column proves the other way

    @property
    def reason(self) -> str:
        """Gives the words that follow "1,200 was read as 1.2"."""
        if self.basis == "file":
            return ", as in the other columns"
        if self.basis == "model":
            return ", as in the fitted file"
        return ""

    def is_confirmed(self, fitted: Way | None) -> bool:
        """Did the user choose it, or do both the file and the model say so?"""
        return self.basis == "user" or (self.basis == "file" and self.value == fitted)


def decide(
    columns: Mapping[str, Ambiguity[Way]], chosen: Way | None, way_of_file: Callable[[list[Way]], Way | None]
) -> dict[str, Decision[Way]]:
    """A column's own proof comes first, then the user, the file's other columns, the model, and custom.

    `way_of_file` gives the file's way from its columns' proofs.
    """
    proofs = [column.proven for column in columns.values() if column.proven is not None]
    of_file = None
    if proofs:
        of_file = way_of_file(proofs)

    decisions = {}
    for name, column in columns.items():
        value, basis = _way_and_basis(column, chosen, of_file)
        is_apart = any(proof != value for proof in proofs)
        decisions[name] = Decision(value, basis, is_apart)
    return decisions


def _way_and_basis(column: Ambiguity[Way], chosen: Way | None, of_file: Way | None) -> tuple[Way | None, Basis]:
    if column.proven is not None:
        return column.proven, "cells"
    if chosen is not None:
        return chosen, "user"
    if of_file is not None and not column.apart:
        return of_file, "file"
    if column.fitted is not None:
        return column.fitted, "model"
    return column.customary, "custom"
