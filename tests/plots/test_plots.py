from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from colorspacious import cspace_convert, deltaE

from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.pipeline import Pipeline
from cubt_core.plots.axis import Axis
from cubt_core.plots.overview import overview, parting_directions
from cubt_core.plots.partition import Projection, rows_to_draw, spoken_names
from cubt_core.plots.style import colour
from cubt_core.study.models import m2, m3


def fit_of(frame, **settings):
    return Pipeline(Dataset.from_frame(frame)).fit(Settings(method="paper", **settings))


@pytest.mark.parametrize("frame", [m3()[0], m2()[0]], ids=["two columns", "five columns"])
def test_every_row_inside_a_shaded_cell_has_its_colour(frame):
    fit = fit_of(frame, n_clusters=6)
    x, y = list(dict.fromkeys(branch.split.column for branch in fit.tree.branches.values()))[:2]
    view = Projection(fit.data, np.arange(len(frame)), x, y)
    covered = np.zeros(len(frame), dtype=int)
    shades = sorted({fit.tree.clusters[leaf] for leaf in view.true_cells(fit.tree)})
    for shade, trace in zip(shades, view.cells(fit.tree, fit.tree.clusters), strict=True):
        for xs, ys in zip(trace["x"].reshape(-1, 6), trace["y"].reshape(-1, 6), strict=True):
            inside = frame.iloc[:, x].between(xs[0], xs[2], "right") & frame.iloc[:, y].between(ys[0], ys[2], "right")
            assert set(fit.labels[inside]) == {shade}
            covered += inside
    assert covered.max() == 1 and covered.all() == (frame.shape[1] == 2)
    assert ("A view of 2 of 5" in view.caveats(fit.tree)) == (frame.shape[1] == 5)


def test_the_drawn_rows_stay_when_the_clusters_change_and_a_small_one_keeps_its_own():
    halves, thirds = np.arange(9_000) % 2, np.arange(9_000) % 3
    drawn = rows_to_draw(halves)
    assert len(drawn) == 4_000 and drawn.tolist() == rows_to_draw(thirds).tolist()
    with_few = rows_to_draw(np.where(np.arange(9_000) < 20, 2, halves))
    assert with_few[:20].tolist() == list(range(20)) and len(np.setdiff1d(drawn, with_few)) <= 20


def test_words_name_their_rows_and_numbered_codes_do_not():
    assert spoken_names(pd.Series(["Peru", "Chad", "Area 51", None])).tolist() == ["Peru", "Chad", "Area 51", ""]
    assert spoken_names(pd.Series([f"C{number:04}" for number in range(50)])) is None
    assert spoken_names(pd.Series(range(50))) is None


def test_colours_do_not_run_out():
    assert len({colour(cluster) for cluster in range(250)}) == 250


def test_a_marked_leaf_is_outlined_or_else_its_rows_are_ringed():
    fit = fit_of(m2()[0], n_clusters=10)
    view = Projection(fit.data, np.arange(300), fit.tree.branches[0].split.column, None)
    outlined = view.true_cells(fit.tree)
    assert 0 < len(outlined) < len(fit.tree.leaves)
    for leaf in fit.tree.leaves:
        assert len(view.rings(fit.tree, [leaf])["x"]) == (0 if leaf in outlined else fit.tree.sizes[leaf])


@pytest.mark.parametrize("seed", range(5))
def test_on_bent_and_spread_axes_no_row_crosses_a_cut(seed):
    rng = np.random.default_rng(seed)
    amounts = rng.lognormal(3, 1.5, 600).round(2) * (rng.random(600) < 0.7)
    fit = fit_of(pd.DataFrame({"amount": amounts, "visits": rng.poisson(2, 600)}), n_clusters=9, scale="log")
    view = Projection(fit.data, np.arange(600), 0, 1)
    assert view.axes[0].softness and len(np.unique(view.axes[1].places)) == 600
    assert set(view.axes[0].layout()["ticktext"]) <= {"0", "1", "3", "10", "30", "100", "300", "1k", "3k", "10k"}
    for split in (branch.split for branch in fit.growth.tree.branches.values()):
        axis = view.axes[split.column]
        assert ((axis.places <= axis.border(split.cut)) == (axis.cells <= split.cut)).all()


def test_two_categories_are_bars_that_count_every_row():
    frame = pd.DataFrame(np.random.default_rng(0).choice(["a", "b", "c"], (90, 2)), columns=["x", "y"])
    fit = fit_of(frame, n_clusters=3)
    assert [bars.x.sum() for bars in overview(fit, (0, 1), 300)[0].data] == fit.model.cluster_sizes


def test_the_map_finds_groups_that_the_widest_directions_hide():
    rng = np.random.default_rng(0)
    labels, points = np.repeat([0, 1], 200), rng.normal(size=(400, 8)) * [3, 3, 3, 1, 1, 1, 1, 0.2]
    points[:, 7] += 3 * labels
    assert ((parting_directions(points, labels)[:, 0] > 0) == labels).all()


def test_eight_colours_stay_apart_under_deuteranopia():
    colours = np.array([list(bytes.fromhex(colour(cluster)[1:])) for cluster in range(8)]) / 255
    deuteranopia = {"name": "sRGB1+CVD", "cvd_type": "deuteranomaly", "severity": 100}
    seen = cspace_convert(colours, deuteranopia, "sRGB1").clip(0, 1)
    assert min(deltaE(one, other) for one, other in combinations(seen, 2)) > 12  # about 1 can just be noticed


def test_tails_on_both_sides_bend_the_axis():
    profits = np.random.default_rng(0).standard_cauchy(2_000) * 20
    places = Axis.of(Dataset.from_frame(pd.DataFrame({"profit": profits})), 0, np.arange(2_000), seed=0).places
    assert np.ptp(np.quantile(places, [0.25, 0.75])) > 0.1 * np.ptp(places)
    assert (np.argsort(places) == np.argsort(profits)).mean() > 0.99
