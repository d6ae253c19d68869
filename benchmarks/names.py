"""Are the suggested names true, distinct and short? Run as `python -m benchmarks.names DATA_FOLDER`.

A name is read back from its text alone, and each claim about a number column is checked against the cells.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.real_tables import business_files, labelled_files
from benchmarks.report import in_parallel, show
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import FitChoices, Recipe
from cubt_core.model.settings import Settings
from cubt_core.naming.names import MAX_NAME_LENGTH, subjects_of
from cubt_core.stages.fit import Fit

_MOST = 0.72  # three quarters, less the error of the sample from which a large table is named
_QUALIFIED = re.compile(r"(low or negative|fairly low|fairly high|low|high|negative|no) (.+)")
_BOUNDED = re.compile(r"(.+) (up to|over) (-?[\d,.]+)")


def _claims(name: str, subjects: set[str]) -> Iterator[tuple[str, str]]:
    """Each as its subject and what is said of it."""
    for part in name.lower().split(", "):
        bounded = _BOUNDED.fullmatch(part)
        qualified = _QUALIFIED.fullmatch(part)
        if bounded and bounded[1] in subjects:
            yield bounded[1], f"{bounded[2]} {bounded[3]}"
        elif qualified:
            listed = [qualified[2]] if qualified[2] in subjects else re.split(" and | or ", qualified[2])
            yield from ((subject, qualified[1]) for subject in listed if subject in subjects)


def _is_true(said: str, cells: pd.Series, labels: pd.Series, cluster: int) -> bool:
    own = cells[labels == cluster]
    median = cells.median()
    if said == "no":
        return bool((own == 0).mean() >= _MOST)
    if said == "negative":
        return bool((own < 0).mean() >= _MOST)
    if said.startswith(("up to", "over")):
        is_above = own > float(said.split()[-1].replace(",", ""))
        return bool((is_above if said.startswith("over") else ~is_above).mean() >= _MOST)

    if "low" in said:  # turned round, so that low reads as high
        is_a_loss = said != "low or negative" and median > 0 and (own < 0).mean() > 1 - _MOST
        if is_a_loss:
            return False
        cells, own, median = -cells, -own, -median
    if (own >= median).mean() < _MOST:
        return False
    if said not in ("low", "high"):
        return True
    # No other cluster may be clearly further out.
    answered = cells.groupby(labels).size() / labels.value_counts()
    medians = cells.groupby(labels).median()[answered >= 0.5]
    furthest = medians.max()
    rows_between = ((cells > own.median()) & (cells < furthest)).mean()
    yardstick = min(furthest - medians.min(), max(abs(furthest), abs(own.median())))
    return bool(furthest - own.median() <= 0.12 * yardstick or rows_between < 0.06)


def faults(fit: Fit) -> tuple[list[str], int]:
    """What is wrong with the names, and the number of claims that were checked."""
    names = fit.model.names
    found = [f"Too long: {name}" for name in names if len(name) > MAX_NAME_LENGTH]
    if len({frozenset(name.lower().split(", ")) for name in names}) < len(names):
        found.append(f"Twins: {names}")

    labels = pd.Series(fit.labels)
    numbers = {}
    subjects = subjects_of([column.name for column in fit.data.columns])
    for index, (subject, column) in enumerate(zip(subjects, fit.data.columns, strict=True)):
        if column.is_number and not column.flag:
            is_missing = fit.data.missing.get(index, np.zeros(len(labels), dtype=bool))
            numbers[subject.lower()] = pd.Series(fit.data.values[:, index])[~is_missing]

    n_claims = 0
    for cluster, name in enumerate(names):
        for subject, said in _claims(name, set(numbers)):
            n_claims += 1
            if not _is_true(said, numbers[subject], labels, cluster):
                found.append(f"Not “{said} {subject}”: {name}")
    return found, n_claims


def _of_table(path: Path) -> dict[str, Any]:
    analysis = FileAnalysis(path.read_bytes())
    line: dict[str, Any] = {"table": path.name, "names": 0, "numbered": 0, "claims": 0, "faults": []}
    for k in (None, 3, 8):
        recipe = Recipe(fit=FitChoices(settings=Settings(k)))
        names = analysis.cluster_names(recipe)
        found, n_claims = faults(analysis.description(recipe).fit)
        line["names"] += len(names)
        line["numbered"] += sum(name.startswith(("Segment ", "Partly ")) for name in names)
        line["claims"] += n_claims
        line["faults"] += found
    return line


def main(data: Path) -> None:
    lines = in_parallel(_of_table, [(path,) for path in (*business_files(data), *labelled_files(data))])
    show("Names", lines[["names", "numbered", "claims"]].sum().to_frame().T.assign(tables=len(lines)))
    show("Faults", lines.loc[lines["faults"].map(len) > 0, ["table", "faults"]])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
