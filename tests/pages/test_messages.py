"""What one place says, no other place denies."""

import numpy as np
import pandas as pd
import pytest

from pages.parts.state.samples import SAMPLES
from tests.support.app import document, sound, start, upload


def opened(frame, folder):
    frame.to_csv(folder / "table.csv", index=False)
    return sound(upload(start(), folder / "table.csv"))


def notes(app):
    return next(each.proto.body for each in app.get("html") if "<details" in each.proto.body)


@pytest.mark.parametrize("scale", ["auto", "standard", "robust", "log"])
def test_extreme_values_either_steer_or_are_kept_from_it(scale, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"spend": [*rng.normal(50, 5, 299).round(2), 1e9], "age": rng.normal(40, 9, 300).round(1)})
    app = opened(frame, tmp_path)
    document(app).change(scale=scale)
    is_kept_out = "kept from steering" in notes(sound(app))
    steers = any("steer the clusters" in each.value for each in sound(app.switch_page("pages/data.py")).info)
    assert (is_kept_out, steers) == (scale == "auto", scale in ("standard", "robust"))
    document(app).change(weights={"spend": 0})
    assert not sound(app).info


@pytest.mark.parametrize("sample", ["sliced", "customers", "jobs"])
def test_a_sample_speaks_only_of_the_result_that_it_opens_on(sample):
    app, opening = start(sample=sample), SAMPLES[sample].notice[:30]
    assert opening in notes(app).split("</summary>")[0]
    assert opening in notes(start(**app.query_params)).split("</summary>")[0]
    document(app).choose_count(1)
    assert opening not in notes(sound(app)).split("</summary>")[0]


def test_the_sidebar_and_the_notes_blame_the_same_stop(tmp_path):
    app = opened(pd.DataFrame(np.random.default_rng(0).normal(size=(1_500, 2)), columns=["a", "b"]), tmp_path)
    document(app).change(minsize=2, mindev=1e-9)
    assert "stopped at the cap" in notes(sound(app))
    assert any("No effect this low: the tree is full." in each.proto.body for each in app.sidebar.get("html"))
