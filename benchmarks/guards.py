"""What each guard of the adaptive method earns, when switched off in turn: python -m benchmarks.guards DATA_FOLDER"""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import quality, real_tables, shapes
from benchmarks.report import in_parallel, show


def _first(value: object, *_: object) -> object:
    return value


PARTS = ("business", "labelled", "battery", "shapes", "noise")
ADAPTIVE = "cubt_core.stages.adaptive."
# Each guard, and the values that switch it off.
GUARDS: dict[str, dict[str, object]] = {
    "(none)": {},
    "bending tails": {"cubt_core.columns.scaling.MAX_SKEW": np.inf},
    "thinning repeats": {"preparing.without_repeats": lambda values: np.arange(len(values))},
    "blurring piles": {"blurring.BLUR": 0.0, "blurring.SHARED": 0.0},
    "blurring steps": {"blurring.step_at": lambda *_: 0.0},
    "borrowing missing cells": {"blurring.borrow_missing": _first},
    "weak links in sparse places": {"links.SPARSE_POWER": 0.0},
    "rehoming rows": {"links.Links.rehomed": lambda _, leaf_of: leaf_of},
    "whitened start": {"voting.whitened": _first},
    "BIC": {"scoring.pays_its_way": lambda *_: True},
    "refining only": {"scoring.refines": lambda *_: True},
    "firm valleys": {"scoring.FIRM": 1e-9},
    "more proof among piles": {"scoring.PILED": 1.0},
    "more proof within shapes": {"scoring.SHAPE_ERRORS": 2.0},
    "less proof within lumps": {"scoring.LUMP_ERRORS": 2.0},
    "curved shapes": {"scoring.CURVED": 0.0},
    "following cleaner links": {"survey.CLEANER": 0.0},
    "compact past the groups": {"survey.COMPACT": 0.0},
    "smallest group": {"survey.GROUP_SIZES": [(1, 1.0)]},
    "shared themes": {"continuum.THEMES": 1_000},
    "round cuts": {"continuum.ROUNDING": 1e-9},
    "other first splits": {"tidy.FIRST_SPLITS": 1},
    "small groups first": {"tidy.small_first": _first},
    "polishing cuts": {"tidy.polished": _first},
}


def without(guard: str, part: str, measure: Callable[..., dict[str, Any]], *case: object) -> dict[str, Any]:
    with ExitStack() as stack:
        for place, value in GUARDS[guard].items():
            stack.enter_context(patch(place if place.startswith("cubt_core") else ADAPTIVE + place, value))
        return {"part": part, **measure(*case)}


def summary(guard: str, results: pd.DataFrame) -> dict[str, str]:
    parts, line = dict(list(results.groupby("part"))), {"switched off": guard}
    if (business := parts.pop("business", None)) is not None:
        means = business[["explained", "stability"]].mean()
        line["usable, explained, stability"] = "{}, {:.3f}, {:.3f}".format(business["usable"].sum(), *means)
    if (noise := parts.pop("noise", None)) is not None:
        line["false groups"] = f"{noise['real'].sum()} of {len(noise)}"
    for part, table in parts.items():
        line[part] = f"{table['ARI, k given'].mean():.3f}, {table['ARI, k not given'].mean():.3f}"
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds battery/, labelled/ and segments/")
    parser.add_argument("--only", nargs="+", choices=GUARDS, default=GUARDS)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    battery = list(quality.battery(options.data / "battery"))
    cases = [
        *(("business", real_tables.business, path) for path in real_tables.business_files(options.data)),
        *(("labelled", real_tables.labelled, path) for path in real_tables.labelled_files(options.data)),
        *(("battery", quality.scored, *case, None) for case in battery),
        *(("shapes", quality.scored, *case) for case in shapes.grouped_shapes(1)),
        *(("noise", quality.claimed, *case) for case in (*shapes.structureless(1), *shapes.piles(1))),
    ]
    cases = [case for case in cases if case[0] in options.parts]
    for guard in options.only:
        show(guard, pd.DataFrame([summary(guard, in_parallel(without, [(guard, *case) for case in cases]))]))


if __name__ == "__main__":
    main()
