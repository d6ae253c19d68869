"""The figures that a cluster's card can show, such as its total profit."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from cubt_core.profiles.traits import Trait


class Figure(NamedTuple):
    """A figure that each cluster's card shows."""

    column: str
    measure: Literal["total", "share", "typical"]  # its sum, the cluster's share of that, or its mean or rate


def possible_figures(traits: Sequence[Trait]) -> dict[Figure, Trait]:
    """Each with the trait that gives it. Of a column's levels, the one that differs most is counted."""
    figures: dict[Figure, Trait] = {}
    for trait in sorted(traits, key=lambda trait: -trait.strength):
        name = trait.column.name
        if trait.measure != "rate" and trait.column.is_number:
            figures[Figure(name, "total")] = trait
        if trait.totals is not None:
            figures[Figure(name, "share")] = trait
        figures.setdefault(Figure(name, "typical"), trait)
    return figures


def figure_label(figure: Figure, trait: Trait) -> str:
    if figure.measure == "total":
        return f"Total {trait.label}"
    if figure.measure == "share":
        return f"Share of all {trait.label}"
    return f"{trait.label} ({trait.measure})"


def figure_text(figure: Figure, trait: Trait, position: int) -> str:
    """For the cluster at this position."""
    if figure.measure == "total":
        total = trait.answers.sums(trait.answers.cells)[position]
        return f"total {trait.label} {trait.column.rounded(float(total), 0)}"
    if figure.measure == "share" and trait.totals is not None:
        whole = "the total" if trait.label.lower() == "total" else f"all {trait.label}"
        return f"{trait.totals[position]:z.0%} of {whole}"
    if trait.measure == "rate":
        return f"{trait.label} {trait.cell(position)}"
    return f"{trait.measure} {trait.label} {trait.cell(position)}"
