"""The report and the workbook both say what a result is of, and how it was made."""

import re

from cubt_core.analysis.recipe import Recipe
from cubt_core.common import count
from cubt_core.model.rules import stand_ins
from cubt_core.notes import Kind, sentences
from cubt_core.profiles.description import Description
from cubt_core.reading.table import Parsed
from cubt_core.vocabulary import __version__

Provenance = dict[str, list[str]]  # by label


def title_of(file_name: str, recipe: Recipe) -> str:
    if recipe.presentation.title:
        return recipe.presentation.title
    stem = re.sub(r"([.][a-z]{2,7}){1,2}$", "", file_name)  # without one or two endings, such as .csv.gz
    return f"Segments of {stem.replace('_', ' ')}"


def provenance_of(
    file_name: str, parsed: Parsed, recipe: Recipe, description: Description, with_cells: bool
) -> Provenance:
    """Tells how the result was made. Notes that quote the file may name somebody, so they need `with_cells`."""
    fit = description.fit
    notes = [note for note in parsed.notes if note.kind is not Kind.LEFT_OUT]
    reading = sentences(note for note in notes if with_cells or not note.quotes_cells)
    n_withheld = len(sentences(notes)) - len(reading)
    if n_withheld > 0:
        reading.append(f"The workbook has {count(n_withheld, 'note')} that would quote the file here.")

    uses = recipe.uses(parsed.table.roles)
    renamed = []
    for name, display_name in recipe.display_names(parsed).items():
        if uses[name] != "ignored":
            renamed.append(f"{display_name} is “{name}”")

    settings = []
    for name, value in fit.settings.arguments().items():
        if name == "weights" and value:
            settings += [f"weight of {column} {weight:g}" for column, weight in fit.settings.weights or ()]
        elif value is not None and (name != "aim" or value):
            settings.append(f"{name} {value}")

    by_label = {
        "File": [file_name],
        "Prepared": [step.sentence() for step in recipe.table.steps],
        "Clustered on": [answers.column.name for answers in description.columns if answers.defines],
        "Describing only": [answers.column.name for answers in description.columns if not answers.defines],
        "Shown under another name": renamed,
        "Reading": reading,
        "Missing cells": stand_ins(fit.model),
        "Edits by hand": list(fit.edits),
        "Settings": settings,
        "Made with": [f"CUBT {__version__}, after the method of Fraiman, Ghattas and Svarc (2013)."],
    }
    return {label: items for label, items in by_label.items() if items}


def joined(items: list[str]) -> str:
    """Sentences follow one another, and anything else makes a list."""
    separator = " " if items[0].endswith(".") else "; "
    return separator.join(items)
