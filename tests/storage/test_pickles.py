"""A pickled estimator is a stored model too."""

import copy
import csv
import json
import pickle
import pickletools
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from cubt_core import CUBT, read_table
from tests.support.paths import ROOT

PICKLES = ROOT / "tests/promises/pickles"
RELEASED = list(csv.reader((PICKLES / "labels.csv").read_text().splitlines()))[1:]


def unpickled(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(("name", "table", "labels"), RELEASED, ids=[case[0] for case in RELEASED])
def test_a_released_pickle_labels_as_it_did(name, table, labels):
    model, frame = unpickled(name), read_table(ROOT / table).frame
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert "".join(map(str, each.predict(frame))) == labels
        assert each.rules()["rows"].sum() == len(labels) and each.structure_ is None
    assert clone(model).fit(frame[list(model.feature_names_in_)]).n_clusters_ > 1


def test_a_released_pickle_needs_no_import_before_it():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).n_clusters_)"
    for name in ("0.1-fitted", "0.2-fitted"):
        content = (PICKLES / f"{name}.pickle").read_bytes()
        assert (
            subprocess.run([sys.executable, "-c", program], input=content, capture_output=True).stdout.strip() == b"3"
        )


def test_a_released_pickle_keeps_its_labels_notes_and_saved_work(tmp_path):
    fitted = unpickled("0.2-fitted")
    assert len(fitted.labels_) == 344 and fitted.notes_ and fitted.weights == {"island": 2}
    unpickled("0.2-loaded").save(tmp_path / "pickled.json")
    CUBT.load(ROOT / "tests/promises/release_0_2/edited.json").save(tmp_path / "loaded.json")
    assert json.loads((tmp_path / "pickled.json").read_text()) == json.loads((tmp_path / "loaded.json").read_text())


def test_a_new_pickle_holds_none_of_our_classes_but_the_estimator():
    frame = read_table(ROOT / "assets/penguins.csv").features
    model = CUBT(3).fit(frame)
    content = pickle.dumps(model)
    texts = [text for _, text, _ in pickletools.genops(content) if isinstance(text, str)]
    assert [text for text in texts if text.startswith("cubt_core")] == ["cubt_core.estimator"]
    for again in (pickle.loads(content), copy.deepcopy(model)):
        assert again.predict(frame).tolist() == again.labels_.tolist() == model.labels_.tolist()
        assert (again.notes_, again.structure_, again.to_sql()) == (model.notes_, model.structure_, model.to_sql())
    assert pickle.loads(pickle.dumps(CUBT(5))).get_params() == CUBT(5).get_params()


def test_odd_arguments_and_the_last_of_all_dates_survive():
    frame = pd.DataFrame({"until": np.array(["2020-01-01", "9999-12-31 23:59:59"] * 10, "M8[us]")})
    model = CUBT(2, method="paper", mindev=np.longdouble(0.01), delta=Fraction(1, 5)).fit(frame)
    assert copy.deepcopy(model).predict(frame).tolist() == [0, 1] * 10
