"""The fitted file, loaded by another library with its defaults, gets the same labels. Or else the user is told."""

import json
import warnings
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, DataError, read_table
from tests.support.agreement import by_duckdb
from tests.support.calls import run, with_warnings
from tests.support.lazy import DATABASE
from tests.support.saved import Style, fit_and_save, tables

LOADERS = {
    "pandas": pd.read_csv,
    "arrow": pyarrow.csv.read_csv,
    "polars": pl.read_csv,
    "polars with dates": lambda path: pl.read_csv(path, try_parse_dates=True),
    "lazy polars": pl.scan_csv,
    "lazy polars with dates": lambda path: pl.scan_csv(path, try_parse_dates=True),
    "duckdb": lambda path: DATABASE.read_csv(path),
    "duckdb to pandas": lambda path: DATABASE.read_csv(path).df(),
}
LEVELS = {
    "answer": ["Yes", "No"],
    "letter": ["T", "F"],
    "code": ["01", "02", "10"],
    "opens": ["09:00", "12:30", "17:45"],
    "flag": ["TRUE", "FALSE"],
    "discount": ["None", "Student", "Senior"],
    "region": ["NA", "EU", "APAC"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def labelled(model, table):
    """The labels, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = model.label(table)
    if isinstance(result, pl.LazyFrame):
        result = result.collect()
    elif isinstance(result, duckdb.DuckDBPyRelation):
        result = result.df()
    said = " ".join(str(warning.message) for warning in caught if warning.category is UserWarning)
    return np.asarray(result["cluster"]).tolist(), said


@settings(max_examples=25)
@given(st.lists(st.sampled_from(list(LEVELS)), min_size=1, max_size=3, unique=True), st.integers(0, 999), st.booleans())
def test_levels_survive_every_librarys_guess_at_their_type(names, seed, has_gaps):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({name: rng.permutation(LEVELS[name] * 30)[:60] for name in names})
    if has_gaps:
        frame = frame.mask(rng.random(frame.shape) < 0.1)
    frame.assign(row=range(60)).to_csv("table.csv", index=False)
    model = CUBT(5).fit(read_table("table.csv").frame[names])
    for library, load in LOADERS.items():
        found, said = labelled(model, load("table.csv"))
        # pandas makes one thing of "None" and an empty cell, and that cannot be undone.
        is_lost = library == "pandas" and has_gaps and "keep_default_na" in said
        assert found == model.labels_.tolist() or is_lost, (library, said)


@settings(max_examples=15)
@given(columns=tables(), sloppy=st.booleans(), dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"]))
def test_a_business_table_keeps_its_labels_or_says_why_not(folder, columns, sloppy, dates):
    model, labels = fit_and_save(columns, Style("csv", False, dates, sloppy, 0), folder)
    for library, load in LOADERS.items():
        try:
            found, said = labelled(model, load("old"))
        except DataError:
            assert "length" in columns  # 12:34 was loaded as a time of day
        except (duckdb.Error, pl.exceptions.PolarsError):
            assert library.startswith(("lazy", "duckdb")) and {"length", "day"} & set(columns)
        else:
            # Nothing in a cell such as 03/04/2020 tells how another library has read it.
            is_retyped = "day" in columns and dates != "%Y-%m-%d" and library.startswith("lazy")
            assert found == labels or (is_retyped and "Convert it to plain dates" in said), (library, said)


def test_what_matches_no_level_is_counted():
    model = CUBT(2).fit(pd.DataFrame({"side": ["North"] * 9 + ["South"] * 6}))
    said = with_warnings(model, pd.DataFrame({"side": ["West", "South", "West"]}))[1]
    assert said == "“side” has unseen levels in 2 rows (“West”), counted as “North”."
    for lazy in (pl.LazyFrame({"side": [1, 2]}), duckdb.sql("SELECT 1 AS side")):
        assert "match none of its levels" in labelled(model, lazy)[1]


def test_rare_levels_are_expected_unless_there_is_nothing_else():
    towns = ["Bern"] * 200 + ["Chur"] * 150 + [f"town {number}" for number in range(60)]
    model = CUBT(2).fit(pd.DataFrame({"town": pd.Categorical(towns)}))
    assert with_warnings(model, pd.DataFrame({"town": towns}))[1] == ""
    assert "unseen levels in 30 rows" in with_warnings(model, pd.DataFrame({"town": range(30)}))[1]


def test_levels_that_a_type_cannot_tell_apart_are_reported():
    model = CUBT(3).fit(pd.DataFrame({"code": pd.Categorical(["1", "01", "2"] * 9)}))
    for table in (pd.DataFrame({"code": [1, 2]}), pl.LazyFrame({"code": [1, 2]})):
        assert "cannot tell “01”, “1” apart" in labelled(model, table)[1]


def test_a_model_of_booleans_takes_words_in_an_engine():
    model = CUBT(2).fit(pd.DataFrame({"member": [True, False] * 9}))
    words = pa.table({"member": ["Yes", "No"]})
    for lazy in (pl.from_arrow(words).lazy(), duckdb.from_arrow(words)):
        assert labelled(model, lazy) == (model.labels_[:2].tolist(), "")


def cut_at_0_8(dtype):
    CUBT(2, method="paper").fit(pd.DataFrame({"a": np.array([0.1, 0.2, 0.9, 1.0] * 5, dtype)})).save("model.json")
    content = json.loads(Path("model.json").read_text())
    content["nodes"][0]["cut"] = 0.8
    Path("model.json").write_text(json.dumps(content))
    return CUBT.load("model.json")


def test_a_float32_on_the_cut_stays_on_its_side():
    model, frame = cut_at_0_8(float), pd.DataFrame({"a": np.float32([0.8, 0.80001, 0.7])})
    table = pa.table(frame)
    for held in (frame, frame.astype("Float32"), table, pl.from_arrow(table).lazy(), duckdb.from_arrow(table)):
        assert labelled(model, held) == ([0, 1, 0], "")
    frame.to_parquet("new.parquet")
    frame.to_stata("new.dta", write_index=False)
    for file in ("new.parquet", "new.dta"):
        run("predict", "model.json", file, "--labels", "out.csv")
        assert pd.read_csv("out.csv").to_dict("list") == {"a": [0.8, 0.80001, 0.7], "cluster": [0, 1, 0]}
        assert model.predict(read_table(file).frame).tolist() == [0, 1, 0]
    assert by_duckdb(cut_at_0_8(np.float32), table) == [0, 1, 0]


def test_next_months_profile_counts_a_new_level_as_itself():
    pd.DataFrame({"plan": ["basic"] * 580 + ["plus"] * 220 + ["pro"] * 200}).to_csv("old.csv", index=False)
    pd.DataFrame({"plan": ["basic"] * 500 + ["plus"] * 220 + ["pro"] * 200 + ["max"] * 80}).to_csv("new.csv")
    run("fit", "old.csv", "--model", "model.json")
    said = run("predict", "model.json", "new.csv", "--labels", "out.csv")
    assert "“plan: basic” (58% → 50%)" in said and "unseen levels in 80 rows" in said


def test_names_may_differ_in_case_and_spacing():
    model = CUBT(2).fit(pd.DataFrame({"Annual Income": [1, 2, 8, 9] * 5}))
    model.save("model.json")
    for name in ("annual income", "ANNUAL_INCOME", " Annual  Income", "AnnualIncome"):
        frame = pd.DataFrame({name: [1, 9], "other": ["a", "b"]})
        frame.to_csv("new.csv", index=False)
        run("predict", "model.json", "new.csv", "--labels", "out.csv")
        assert pd.read_csv("out.csv")["cluster"].tolist() == [0, 1]
        assert labelled(model, frame)[0] == labelled(model, pl.from_pandas(frame).lazy())[0] == [0, 1]
    with pytest.raises(DataError, match="needs “Annual Income”"):
        model.predict(pd.DataFrame({"annual income": [1], "ANNUAL INCOME": [9]}))


def test_a_column_that_grew_a_hundredfold_is_a_question_of_units():
    frame = pd.DataFrame({"paid": np.random.default_rng(0).uniform(10, 90, 200).round(2)})
    model = CUBT(2).fit(frame)
    model.save("model.json")
    (frame * 100).to_csv("cents.csv", index=False)
    said = run("predict", "model.json", "cents.csv", "--labels", "out.csv")
    assert "“paid” seems to be in other units" in said and "Moved by more than chance" not in said
    assert "Check its units" in with_warnings(model, frame * 100)[1]
    assert with_warnings(model, frame * 2)[1] == ""


def test_one_clusters_rows_are_no_question_of_units():
    rng = np.random.default_rng(0)
    for n_small in (60, 140):
        frame = pd.DataFrame({"paid": np.r_[rng.normal(20, 2, n_small), rng.normal(5_000, 9, 200 - n_small)]})
        model = CUBT(2).fit(frame)
        assert with_warnings(model, frame[:60])[1] == with_warnings(model, frame[-60:])[1] == ""
    centred = pd.DataFrame({"change": np.linspace(-50, 50.1, 201)})
    assert with_warnings(CUBT(2).fit(centred), centred - 8)[1] == ""


def test_float32_that_another_program_has_widened_keeps_its_side():
    model = cut_at_0_8(np.float32)
    table = pa.table({"a": [float(np.float32(0.8)), 0.8, 0.80000001]})
    for held in (table.to_pandas(), pl.from_arrow(table).lazy(), duckdb.from_arrow(table)):
        assert labelled(model, held) == ([0, 0, 1], "")
    assert by_duckdb(model, table) == [0, 0, 1]


@pytest.mark.parametrize("mark", [" ", "n/a", "?", "Unknown"])
def test_marks_for_missing_among_numbers_work_in_every_library(mark):
    pd.DataFrame({"paid": [1.5, 2, 80, 90, 95, mark] * 9, "row": range(54)}).to_csv("table.csv", index=False)
    model = CUBT(2).fit(read_table("table.csv").frame[["paid"]])
    for library, load in LOADERS.items():
        assert labelled(model, load("table.csv"))[0] == [0, 0, 1, 1, 1, 1] * 9, library


@pytest.mark.parametrize("days", ["01/02/2020 03/04/2020 05/01/2020", "01-02-20 03-04-20 05-01-20"])
def test_dates_that_read_both_ways_are_doubted_when_another_library_has_read_them(days):
    pd.DataFrame({"day": days.split() * 20, "row": range(60)}).to_csv("table.csv", index=False)
    frame = read_table("table.csv").frame[["day"]]
    model = CUBT(3).fit(frame)
    for library in ("duckdb", "duckdb to pandas", "lazy polars with dates"):
        assert "could be read both ways" in labelled(model, LOADERS[library]("table.csv"))[1]
    assert labelled(model, frame) == (model.labels_.tolist(), "")


def test_durations_among_times_of_day_are_refused():
    pd.DataFrame({"length": ["01:30", "02:45", "24:00"] * 20, "row": range(60)}).to_csv("table.csv", index=False)
    model = CUBT(3).fit(read_table("table.csv").frame[["length"]])
    with pytest.raises(DataError, match="Load it as text"):
        model.label(LOADERS["duckdb to pandas"]("table.csv"))


def test_codes_past_64_bits_in_polars():
    codes = ["100000000000000000001", "100000000000000000002"]
    model = CUBT(2).fit(pd.DataFrame({"code": pd.Categorical(codes * 9)}))
    frame = pl.DataFrame({"code": codes}).cast(pl.Int128)
    assert model.predict(frame).tolist() == model.labels_[:2].tolist()
