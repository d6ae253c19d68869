import numpy as np
import pandas as pd

from cubt_core.columns.dataset import Dataset
from cubt_core.model.settings import Settings
from cubt_core.naming.names import suggested_names
from cubt_core.pipeline import Pipeline
from cubt_core.profiles.answers import Answers
from cubt_core.profiles.traits import traits
from cubt_core.study.models import m3
from tests.support.tables import fit_of, four_corners


def names_of(fit):
    return suggested_names(fit.model, traits(Answers.of(fit.data, fit.labels, fit.tree.n_clusters)))


def test_names_say_what_marks_a_cluster():
    shoppers = four_corners()
    fit = fit_of(shoppers)
    name = names_of(fit)[fit.labels[100]]
    assert sorted(name.lower().split(", ")) == ["high income", "low spending"]
    rings = fit_of(m3()[0])
    assert len(set(names_of(rings))) == 2


def test_names_tell_low_from_high_on_a_long_tail():
    amounts = np.random.default_rng(0).lognormal(np.repeat([0, 4, 8], [100, 100, 10]), 0.3)
    fit = Pipeline(Dataset.from_frame(pd.DataFrame({"gdp": amounts}))).fit(Settings(3, scale="log"))
    assert names_of(fit) == ("Low gdp", "Fairly high gdp", "High gdp")
