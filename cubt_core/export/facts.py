"""What the report and the workbook say about a result: its title, a summary, and how it was made."""

import re

from cubt_core.analysis.recipe import Recipe
from cubt_core.common import count
from cubt_core.model.rules import stand_ins
from cubt_core.notes import Kind, sentences
from cubt_core.profiles.description import Description
from cubt_core.reading.table import Parsed
from cubt_core.vocabulary import __version__

_MAX_NAMED_COLUMNS = 4  # in the summary
_MAX_NAMES_LENGTH = 120  # characters, of those together

Facts = dict[str, list[str]]  # by label


def title_of(file_name: str, recipe: Recipe) -> str:
    if recipe.presentation.title:
        return recipe.presentation.title
    stem = re.sub(r"([.][a-z]{2,7}){1,2}$", "", file_name)  # without one or two endings, such as .csv.gz
    return f"Segments of {stem.replace('_', ' ')}"


def summary_of(description: Description) -> str:
    fit = description.fit
    names = [column.name for column in fit.model.used_columns]
    summary = f"{count(len(fit.data), fit.model.noun)} fall into {count(fit.tree.n_clusters, 'cluster')}"
    if len(names) > _MAX_NAMED_COLUMNS or sum(map(len, names)) > _MAX_NAMES_LENGTH:
        summary += f", told apart by {count(len(names), 'column')}"
    elif names:
        summary += f", told apart by {', '.join(names)}"
    summary += f". Each {fit.model.noun} is in the one whose rule it meets."
    if fit.model.weighting and fit.model.row_weight:
        summary += f" Shares and figures are weighted by {fit.model.row_weight.name}; counts are plain."
    return summary


def facts_of(file_name: str, parsed: Parsed, recipe: Recipe, description: Description, with_cells: bool) -> Facts:
    """How the result was made. Notes that quote the file may name somebody, so they come only `with_cells`."""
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

    facts = {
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
    return {label: items for label, items in facts.items() if items}


def joined(items: list[str]) -> str:
    """Sentences follow one another, and anything else makes a list."""
    separator = " " if items[0].endswith(".") else "; "
    return separator.join(items)
