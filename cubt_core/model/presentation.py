"""What a person chooses about how clusters are shown. A model file holds it, so it needs no fitting code."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cubt_core.model.model import Model


@dataclass(frozen=True)
class Name:
    """A person typed this name for a cluster.

    It belongs to the cluster's rows, not to its number. `model` holds the rules of that time, which identify the rows.
    """

    text: str
    model: Model
    cluster: int  # its number


class CardFigure(NamedTuple):
    """Each cluster's card shows this figure, such as its total profit."""

    column: str
    measure: Literal["total", "share", "typical"]  # its sum, the cluster's share of that, or its mean or rate
