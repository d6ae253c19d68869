import numpy as np
import pandas as pd
import pytest

from cubt_core.columns.dataset import Dataset
from cubt_core.plots.partition import Projection
from cubt_core.plots.style import colour
from cubt_core.plots.tree_graph import tree_graph
from cubt_core.plots.tree_layout import below_depth, fit_into, readable_depth
from cubt_core.stages.pipeline import Pipeline
from cubt_core.stages.settings import Settings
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


def test_fifty_leaves_fold_to_a_readable_tree():
    fit = fit_of(pd.DataFrame(np.random.default_rng(0).normal(size=(900, 3))), n_clusters=50)

    def draw(folded):
        return tree_graph(fit.data.columns, fit.tree, fit.tree.clusters, fit.model.titles, folded)

    depth = readable_depth(fit.tree, draw, (500, 390))
    assert depth >= 3 and fit_into(draw(below_depth(fit.tree, depth)), (500, 390))
    assert not fit_into(draw([]), (500, 390))


def test_colours_do_not_run_out():
    assert len({colour(cluster) for cluster in range(250)}) == 250


def test_a_marked_leaf_is_outlined_or_else_its_rows_are_ringed():
    fit = fit_of(m2()[0], n_clusters=10)
    view = Projection(fit.data, np.arange(300), fit.tree.branches[0].split.column, None)
    outlined = view.true_cells(fit.tree)
    assert 0 < len(outlined) < len(fit.tree.leaves)
    for leaf in fit.tree.leaves:
        assert len(view.rings(fit.tree, [leaf])["x"]) == (0 if leaf in outlined else fit.tree.sizes[leaf])
