"""Printing results as Markdown tables, ready for the docs."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
from sklearn.utils.parallel import Parallel, delayed


def show(title: str, table: pd.DataFrame) -> None:
    cells = table.map(lambda cell: f"{cell:.3g}" if isinstance(cell, float) else str(cell))
    lines = [list(table.columns), ["---"] * table.shape[1], *cells.to_numpy().tolist()]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def in_parallel(work: Callable[..., dict[str, Any]], cases: Iterable[tuple]) -> pd.DataFrame:
    return pd.DataFrame(Parallel(n_jobs=-1)(delayed(work)(*case) for case in cases))
