import numpy as np
import pytest

from cubt_core.study import models, rivals
from cubt_core.study.models import ROWS
from cubt_core.study.simulation import GRID, one_run, tables


@pytest.mark.parametrize(
    ("name", "shape", "k"), [("M1", (400, 2), 4), ("M2", (300, 5), 10), ("M3", (300, 2), 2), ("M4", (75, 50), 3)]
)
def test_the_models_have_the_papers_shapes(name, shape, k):
    frame, groups = models.MODELS[name](0.0, 0)
    assert (frame.shape, np.bincount(groups).tolist()) == (shape, [shape[0] // k] * k)
    radii = np.linalg.norm(frame, axis=1)
    allowed = {"M3": [(50, 80), (200, 230)], "M4": [(0, 0), (0.707, 0.708)]}.get(name, [(1, 1)])
    assert all(any(low <= radius <= high for low, high in allowed) for radius in radii)


def test_the_cart_example_is_turned_by_45_degrees():
    frame, groups = models.cart_example(size=20_000)
    upright = frame.to_numpy() @ np.array([[1, -1], [1, 1]]) / np.sqrt(2)
    np.testing.assert_allclose(upright[groups == 2].mean(axis=0), [1, 2.5], atol=0.02)
    np.testing.assert_allclose(upright[groups == 2].var(axis=0), [0.25, 0.03], rtol=0.05)


def test_the_study_puts_our_figures_beside_the_papers():
    row = ROWS[0]
    errors, counts = tables({row: one_run(row, 0, GRID[:2]) + one_run(row, 1, GRID[:2])})
    assert errors.loc[0, ["Model", "CUBT", "k-means (10)"]].tolist() == ["M1, σ=0.11", "0 (0)", "0 (0)"]
    assert counts.loc[0, ["Adaptive", "Mixture"]].tolist() == ["100", "100 (99)"]
    assert counts.loc[0, "Quantile"].endswith("(85 to 81)")


def test_rivals_take_the_colours_of_their_best_match():
    assert rivals.recoloured(np.array([2, 2, 0, 0, 1, -1]), np.array([0, 0, 1, 1, 1, 1])).tolist() == [
        0,
        0,
        1,
        1,
        2,
        -1,
    ]
