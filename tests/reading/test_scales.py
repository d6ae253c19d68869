"""A stored number is never lost to its label, and "Don't know" is no point on a scale."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, read_table
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.profiles.description import Description
from tests.support.calls import run
from tests.support.paths import CASES

NO_ANSWERS = ["Don't know", "Don’t know", "Refused", "Not Available", "99 - Prefer not to say", "No answer"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(cells):
    pd.DataFrame({"x": cells, "other": np.arange(len(cells)) % 7}).to_csv("table.csv", index=False)
    return read_table("table.csv")


def check(cells, values):
    """The cells are read as these values. A model then gives each the same label, even alone in a file."""
    table = saved(cells)
    assert table.roles["x"] == "number"
    np.testing.assert_array_equal(table.frame["x"], values)
    model = CUBT(3).fit(table.frame[["x"]])
    assert model.predict(pd.DataFrame({"x": cells}, dtype="str")).tolist() == model.labels_.tolist()
    assert model.predict(saved(cells[:1] * 2).frame).tolist() == [model.labels_[0]] * 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40)
@given(
    ends=st.sampled_from([(0, 10), (1, 5), (1, 7), (-3, 3)]),
    pattern=st.sampled_from(["{n} - {w}", "{n} ({w})", "{n} = {w}", "{n}: {w}", "{w} ({n})", "{n}. {w}", "{n} – {w}"]),
    words=st.sampled_from([("Not at all likely", "Extremely likely"), ("Poor", "Great"), ("Gar nicht", "Völlig")]),
    no_answer=st.sampled_from(NO_ANSWERS),
    n_lowest=st.sampled_from([1, 200]),
)
def test_numbered_ends_in_any_spelling(ends, pattern, words, no_answer, n_lowest):
    values = [ends[0]] * n_lowest + list(range(ends[0], ends[1] + 1)) * 6
    worded = {end: pattern.format(n=end, w=word) for end, word in zip(ends, words, strict=True)}
    check([worded.get(value, str(value)) for value in values] + [no_answer] * 3, values + [np.nan] * 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_rows", [5, 90])
@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("<5", 4),
        ("< 5", 4),
        ("≤4", 4),
        ("under 5", 4),
        ("<0.5", 0.4),
        (">100", 101),
        ("over 100", 101),
        (">=100", 100),
        (">1,000", 1_001),
        ("'-4", -4),
        ("100 und mehr", 100),
    ],
)
def test_a_tail_keeps_its_place(cell, value, n_rows):
    values = list(range(5, 100, 2))
    check([cell] * n_rows + list(map(str, values)), [value] * n_rows + values)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("low", "high"),
    [("No trust at all", "Complete trust"), ("Left", "Right"), ("Extremely unhappy", "Extremely happy")],
)
def test_ends_that_are_only_words(low, high):
    check([high, low, *map(str, range(1, 10))] * 9, [10, 0, *range(1, 10)] * 9)


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("spss_end_labels.sav", [20, 20, 20]),
        ("less_than.csv", [30, 60, 60]),
        ("apostrophe_minus.csv", [30, 60, 60]),
        ("spss_labelled_refusal.sav", [50, 50, 50]),
    ],
)
def test_the_ends_make_groups(name, sizes):
    assert sorted(np.bincount(CUBT().fit(read_table(CASES / name).features).labels_)) == pytest.approx(sizes, abs=2)


def test_the_cases_lose_no_cell():
    assert read_table(CASES / "spss_end_labels.sav").frame["trust"].sum() == 302
    for name in ("spss_end_labels.sav", "anchored_ends.csv", "anchored_five.csv"):
        assert read_table(CASES / name).frame.notna().all(axis=None)
    rating = read_table(CASES / "not_available.csv").frame["rating"]
    assert rating.isna().tolist() == (pd.read_csv(CASES / "not_available.csv")["rating"] == "Not Available").tolist()


@pytest.mark.parametrize("no_answer", NO_ANSWERS)
def test_no_answer_is_no_point_on_a_scale_of_words(no_answer):
    cells = ["Agree", "Disagree", "Neutral", no_answer] * 9
    read = saved(cells).frame["x"]
    assert list(read.cat.categories) == ["Disagree", "Neutral", "Agree"] and read.isna().sum() == 9
    profile = CUBT(1).fit(pd.DataFrame({"x": cells})).profile(pd.DataFrame({"x": cells}))
    assert profile["answered"].tolist() == [27] * 3


@pytest.mark.parametrize("code", [-9, 6, 8, 88])
@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_a_labelled_refusal_is_missing_whatever_its_code(code, is_declared, write):
    frame = pd.DataFrame(dict.fromkeys(["ends", "words"], [1, 2, 3, 4, 5, code] * 9))
    words = dict(enumerate(["Not at all able", "A little able", "Quite able", "Very able", "Completely able"], start=1))
    labels = {"ends": {1: "Poor", 5: "Great", code: "Refused"}, "words": words | {code: "Don't know"}}
    options = (
        {"missing_ranges": {"ends": [code], "words": [code]}} if is_declared and write is pyreadstat.write_sav else {}
    )
    write(frame, "survey", variable_value_labels=labels, **options)
    read = read_table("survey").frame
    assert read["ends"].dropna().tolist() == [1, 2, 3, 4, 5] * 9
    assert list(read["words"].cat.categories) == list(words.values()) and read["words"].isna().sum() == 9

    for missing in ([5], ["Great", "Completely able"]):
        assert read_table("survey", missing=missing).frame.isna().sum().tolist() == [18, 18]
    run("fit", "survey", "--labels", "labels.csv")
    assert pd.read_csv("labels.csv")["ends"].tolist() == frame["ends"].tolist()


def test_variable_labels_are_the_display_names():
    description: Description = FileAnalysis(io.BytesIO((CASES / "spss_labels.sav").read_bytes())).description(Recipe())
    assert [column.name for column in description.fit.model.columns] == [
        "Price matters most",
        "Trust in the brand",
        "Age in years",
    ]


@pytest.mark.parametrize(
    "order",
    [
        ["Below 30 minutes", "Between 30 minutes to 1 hour", "Between 1 hour to 2 hours", "More than 3 hours"],
        ["within 1km", "1km - 3km", "more than 3km"],
        ["Zero", "Less than RM20", "Around RM20 - RM40", "More than RM40"],
        ["1 - Very cheap", "2 - Cheap", "3 - Fair", "4 - Dear", "10 - Very dear"],
    ],
)
def test_ranges_and_numbered_answers_are_ordered(order):
    assert list(saved(order[::-1] * 9).frame["x"].cat.categories) == order
