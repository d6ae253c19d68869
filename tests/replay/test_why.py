import numpy as np

from cubt_core.replay.surrogates import surrogates
from cubt_core.replay.why import moves
from tests.support.tables import fit_of, four_corners


def test_a_mirrored_column_stands_in():
    shoppers = four_corners()
    found = surrogates(fit_of(shoppers.assign(thrift=-shoppers["spending"]), n_clusters=4))
    assert found.iloc[0].tolist()[:4] == ["spending <= 50", "thrift > -50", 220, 1.0]


def test_the_nearest_cut_really_moves_the_row():
    shoppers = four_corners()
    fit = fit_of(shoppers)
    nearest = moves(fit, np.array([20.0, 45.0]))[0]
    assert (nearest.column, nearest.change) == (1, "> 50")
    assert nearest.cluster == fit.tree.predict(np.array([[20.0, 50.001]]))[0] == fit.labels[40]
