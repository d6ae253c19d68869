"""Freshly generated shapes: a check that what works on the public sets is not fitted to them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn import datasets

from cubt_core.common import Floats, Ints


def _grouped(*parts: Floats) -> tuple[Floats, Ints]:
    return np.vstack(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


def _apart(rng: np.random.Generator, k: int, columns: int, gap: float) -> Floats:
    """Random centres, the closest two `gap` apart."""
    centres = [np.zeros(columns)]
    while len(centres) < k:
        step = rng.normal(size=columns)
        new = centres[rng.integers(len(centres))] + step / np.linalg.norm(step) * gap * rng.uniform(1, 1.4)
        if np.linalg.norm(np.array(centres) - new, axis=1).min() >= gap:
            centres.append(new)
    return np.array(centres)


def grouped_shapes(seed: int) -> Iterator[tuple[str, Floats, Ints]]:
    rng = np.random.default_rng(seed)
    size = int(rng.choice([150, 400, 1000]))

    def blobs(k: int, columns: int, gap: float, sizes: list[int] | None = None) -> list[Floats]:
        centres = _apart(rng, k, columns, gap)
        return [rng.normal(centres[at], 1, (sizes[at] if sizes else size, columns)) for at in range(k)]

    points, groups = datasets.make_moons(2 * size, noise=0.07, random_state=seed)
    yield "moons", points, groups
    points, groups = datasets.make_circles(2 * size, noise=0.05, factor=0.5, random_state=seed)
    yield "circles", points, groups
    turn = np.sqrt(rng.uniform(0.05, 1, 2 * size)) * 3 * np.pi
    arm = np.column_stack([turn * np.cos(turn), turn * np.sin(turn)])
    yield "spirals", *_grouped(*(side * arm + rng.normal(0, 0.2, arm.shape) for side in (1, -1)))
    yield "bars", *_grouped(*(rng.normal([0, 7 * at], [10, 1], (size, 2)) for at in range(3)))
    yield "sheared", *_grouped(*(part @ np.array([[0.6, -0.6], [-0.4, 0.8]]) for part in blobs(3, 2, 7)))
    yield "touching", *_grouped(*blobs(5, 2, 4))
    yield "many", *_grouped(*blobs(20, 2, 5.5, [size // 3] * 20))
    yield "unequal sizes", *_grouped(*blobs(4, 3, 7, [4 * size, size, size // 3, size // 5]))
    yield "unequal spreads", *_grouped(*(rng.normal([x, 0], s, (size, 2)) for x, s in [(0, 0.3), (4, 1), (14, 2.5)]))
    yield "8 columns", *_grouped(*blobs(6, 8, 5))
    yield "30 columns", *_grouped(*blobs(4, 30, 6))
    yield "tiny", *_grouped(*blobs(3, 2, 9, [8, 10, 12]))
    yield "one column", *_grouped(*blobs(3, 1, 6))
    yield "heavy tails", *_grouped(*(at + rng.standard_t(3, (size, 3)) for at in _apart(rng, 3, 3, 8)))
    profiles = np.array([[1.7, 1.7, 1.7, 4.3, 4.3, 3], [4.3, 4.3, 1.7, 1.7, 3, 1.7], [3, 4.3, 4.3, 4.3, 1.7, 4.3]])
    yield "ratings", *_grouped(*(rng.normal(at, 0.7, (size, 6)).round().clip(1, 5) for at in profiles))
    points, groups = _grouped(*blobs(4, 2, 8))
    clutter = rng.uniform(points.min(axis=0) - 5, points.max(axis=0) + 5, (size // 3, 2))
    yield "clutter", np.vstack([points, clutter]), np.append(groups, [-1] * len(clutter))
    along = rng.normal(size=(2 * size, 1)) * [0, 3, 3, 3, 3] + rng.normal(size=(2 * size, 5))
    yield "stretched, overlapping", *_grouped(along[:size], along[size:] + 4 * np.eye(5)[0])
    yield "one per cent", *_grouped(*blobs(3, 4, 7, [1_000, 700, 280]), rng.normal(-25 * np.eye(4)[0], 1, (20, 4)))


def structureless(seed: int) -> Iterator[tuple[str, Floats]]:
    rng = np.random.default_rng(seed)
    for size in (30, 100, 500, 3000):
        for columns in (1, 2, 5, 20):
            yield f"Gaussian {size}×{columns}", rng.normal(size=(size, columns))
            yield f"uniform {size}×{columns}", rng.uniform(size=(size, columns))
        yield f"long tails {size}×3", rng.lognormal(size=(size, 3))
        yield f"long blob {size}×2", rng.normal(size=(size, 2)) @ np.array([[1, 1], [-0.1, 0.1]])
        yield f"ratings {size}×3", rng.integers(1, 6, (size, 3)).astype(float)


def piles(seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """No groups either, but something that piles rows up."""
    rng, size = np.random.default_rng(seed), 600
    for columns in (2, 5):
        cloud = pd.DataFrame(rng.normal(size=(size, columns))).add_prefix("x")
        odd = {
            "flag": rng.random(size) < 0.4,
            "rare flag": rng.random(size) < 0.02,
            "category": rng.choice(["a", "b", "c"], size),
            "codes": rng.choice([1, 2, 3, 99], size),
            "rating": rng.integers(1, 5, size),
            "tail": rng.pareto(1, size),
            "mostly zero": (rng.random(size) < 0.25) * rng.lognormal(5, 0.5, size),
        }
        for name, cells in odd.items():
            yield f"{name} and {columns}", cloud.assign(odd=cells)
        yield f"missing cells in {columns}", cloud.mask(rng.random(cloud.shape) < 0.25)
        yield f"repeated rows of {columns}", pd.concat([cloud[:40]] * 12, ignore_index=True)
        yield f"five outliers in {columns}", cloud.add(40 * (cloud.index < 5), axis=0)
