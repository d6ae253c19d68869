"""Cells that read two ways, such as 1,234 and 03/04/2020: who settles them, and what the user is told."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

Basis = Literal["cells", "user", "file", "model", "custom"]


@dataclass(frozen=True)
class Ambiguity:
    proven: Hashable = None  # the answer that the column's own cells prove
    example: str | None = None  # else a cell that reads both ways, if there is one
    customary: Hashable = None
    fitted: Hashable = None  # the answer in the file that a model was fitted on
    apart: bool = False  # there the column did not follow the others


@dataclass(frozen=True)
class Decision:
    value: Any
    source: Basis
    apart: bool


def decide(
    questions: Mapping[str, Ambiguity], chosen: Hashable, ranked: Callable[[list[Any]], Any]
) -> dict[str, Decision]:
    """A column's own proof comes first, then the user, the file's other columns, the model, and custom.

    `ranked` gives the file's answer from its columns' proofs.
    """
    proofs = [question.proven for question in questions.values() if question.proven is not None]
    of_file = ranked(proofs) if proofs else None
    answers = {}
    for name, question in questions.items():
        sources: list[tuple[Hashable, Basis]] = [
            (question.proven, "cells"),
            (chosen, "user"),
            (None if question.apart else of_file, "file"),
            (question.fitted, "model"),
        ]
        value, source = next(((v, s) for v, s in sources if v is not None), (question.customary, "custom"))
        answers[name] = Decision(value, source, any(proof != value for proof in proofs))
    return answers
