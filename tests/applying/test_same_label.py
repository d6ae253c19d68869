"""The same row gets the same label, however it is spelt, saved or held; or else the user is told."""

import csv
import io
import sqlite3
from dataclasses import replace
from decimal import Decimal
from functools import partial

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, DataError, read_table
from cubt_core.cli import main
from cubt_core.reading import limits
from cubt_core.reading.formats import delimited
from tests.support.agreement import by_duckdb, by_sqlite
from tests.support.calls import run, with_warnings
from tests.support.paths import RELEASED
from tests.support.saved import (
    TYPED,
    as_imported,
    as_loaded,
    as_text,
    check_text_cells,
    fit_and_save,
    saved,
    styles,
    tables,
    typed,
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def predicted(file, *flags, model="model.json"):
    said = run("predict", model, file, "--labels", "out.parquet", *flags)
    return pd.read_parquet("out.parquet").filter(regex=r"^cluster(_\d)?$").iloc[:, -1].tolist(), said


@settings(max_examples=40)
@given(columns=tables(), old=styles, new=styles, data=st.data())
def test_every_row_keeps_its_label(folder, columns, old, new, data):
    model, labels = fit_and_save(columns, old, folder)
    rows = data.draw(st.lists(st.integers(0, 39), min_size=1, max_size=12, unique=True))
    needed = [name for name in columns if name in ("id", "visits") or f'"{name}"' in model.to_sql()]
    part = {name: [columns[name][row] for row in rows] for name in data.draw(st.permutations(needed))}
    expected = [labels[row] for row in rows]
    assume(old.form != "parquet" or any(part.get("tram", [True])))  # nothing shows that empty cells are tick boxes

    alike = replace(new, comma=old.comma, dates=old.dates)
    for style in (new, alike):
        (folder / "new").write_bytes(saved(part, style))
        table = read_table("new")
        in_python, warned = with_warnings(model, table.frame)
        for found, said in (predicted("new"), (in_python, " ".join([warned, *table.notes]))):
            may_differ = "ambiguous" in said and (style != alike or old.form in TYPED)
            assert found == expected or may_differ, (old, style, part, said)

    table = typed(part)
    for frame in (table, table.to_pandas(), pl.from_arrow(table), pl.from_arrow(table).lazy()):
        assert with_warnings(model, frame)[0] == expected
    whole = as_loaded(columns, old)
    assert by_duckdb(model, typed(whole)) == by_sqlite(model, whole) == labels
    if old.form not in TYPED:
        check_text_cells(partial(by_sqlite, model, as_text(columns, old), "TEXT"), model, old, labels, sqlite3.Error)
        text = pa.table(as_imported(columns, old))
        check_text_cells(partial(by_duckdb, model, text), model, replace(old, dates="%Y-%m-%d"), labels, duckdb.Error)


def test_days_up_to_12_are_read_as_the_fitted_file_proved(folder):
    days = pd.date_range("2021-01-01", "2021-12-31", freq="3D")
    pd.DataFrame({"day": days.strftime("%d/%m/%Y")}).to_csv("old.csv", index=False)
    pd.DataFrame({"day": days[days.day <= 12].strftime("%d/%m/%Y")}).to_csv("new.csv", index=False)
    model = CUBT(3).fit(read_table("old.csv").frame)
    model.save("model.json")
    expected = model.labels_[days.day <= 12].tolist()
    for found, said in (predicted("new.csv"), with_warnings(model, read_table("new.csv").frame)):
        assert found == expected
        assert "day first, as in the fitted file" in said
    assert predicted("new.csv", "--no-day-first")[0] != expected
    shuffled = read_table("new.csv").frame[::-1].reset_index(drop=True)
    assert with_warnings(model, shuffled)[0] == expected[::-1]


def test_a_saved_decimal_mark_holds_only_where_the_new_file_proves_nothing(folder):
    (folder / "old.csv").write_text("n;proof\n" + "1.200;0,5\n1.300;0,5\n4.302;1,5\n4.500;1,5\n" * 3)
    run("fit", "old.csv", "--columns", "n", "--clusters", 2, "--decimal", ",", "--model", "model.json")
    (folder / "alone.csv").write_text("n\n1.200\n4.302\n")
    (folder / "points.csv").write_text("n,proof\n1.200,0.5\n4.302,1.5\n")
    pd.DataFrame({"n": [Decimal("1.200"), Decimal("4.302")]}).to_parquet("typed.parquet")
    assert predicted("alone.csv")[0] == [0, 1]
    assert predicted("points.csv")[0] == predicted("typed.parquet")[0] == [0, 0]
    assert read_table("typed.parquet", decimal=",").frame["n"].tolist() == [1.2, 4.302]


def test_a_column_that_had_its_own_mark_keeps_it(folder):
    (folder / "old.csv").write_text("n;a;b\n" + "1.200;0.5;0.5\n1.300,5;0.5;1.5\n4.302;1.5;2.5\n4.500;1.5;2.5\n" * 3)
    run("fit", "old.csv", "--columns", "n", "--clusters", 2, "--model", "model.json")
    (folder / "new.csv").write_text("n;a\n1.200;0.5\n4.302;1.5\n")
    assert predicted("new.csv")[0] == [0, 1]


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas, pa.RecordBatch.from_pandas])
def test_any_dataframe_goes_by_its_names(convert):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.normal(size=60), "b": np.repeat([0.0, 9, 20], 20), "c": ["x", "y"] * 30})
    model, plain = CUBT(3).fit(convert(frame)), CUBT(3).fit(frame)
    assert model.rules().equals(plain.rules())
    assert model.feature_names_in_.tolist() == ["a", "b", "c"]
    assert model.predict(convert(frame[["c", "b", "a"]])).tolist() == plain.labels_.tolist()


def test_the_sql_matches_seen_spellings_and_cleans_amounts(folder):
    towns = ["Zürich", "Zu\u0308rich", " Zürich", "Bern", "Bern ", "BERN"] * 4
    cells = {"town": towns, "pay */ /* ${x}": [f"${1_000 + 90 * at:,}" for at in range(24)]}
    pd.DataFrame(cells).to_csv("old.csv", index=False)
    features = read_table("old.csv").features
    by_town, by_pay = CUBT(2).fit(features[["town"]]), CUBT(2).fit(features.drop(columns="town"))
    assert by_sqlite(by_town, cells, "TEXT") == by_duckdb(by_town, pa.table(cells)) == [1, 1, 1, 0, 0, 0] * 4
    assert "/*" not in by_town.to_sql()
    assert "/* “pay * / / * $ {x}” held numbers with $." in by_pay.to_sql("sqlite")
    assert by_sqlite(by_pay, cells, "TEXT") == by_duckdb(by_pay, pa.table(cells)) == by_pay.labels_.tolist()
    assert by_duckdb(by_pay, pa.Table.from_pandas(features)) == by_pay.labels_.tolist()


def test_percentages_and_fractions(folder):
    shares = [0.05, 0.07, 0.123, 0.6, 0.65, 0.7] * 3
    book = openpyxl.Workbook()
    book.active.append(["share"])
    for down, share in enumerate(shares, start=2):
        book.active.cell(down, 1, share).number_format = "0%"
    book.save("shown.xlsx")
    pd.DataFrame({"share": [f"{share:.1%}" for share in shares]}).to_csv("signs.csv", index=False)
    assert read_table("shown.xlsx").frame.equals(read_table("signs.csv").frame)
    on_fractions = CUBT(2).fit(pd.DataFrame({"share": shares}))
    found, said = with_warnings(on_fractions, read_table("shown.xlsx").frame)
    assert (found, "12% was read as 0.12" in said) == (on_fractions.labels_.tolist(), True)
    on_signs = CUBT(2).fit(read_table("signs.csv").frame)
    assert "look like fractions" in with_warnings(on_signs, pd.DataFrame({"share": shares}))[1]


def test_another_unit_is_never_taken_for_the_fitted_one(folder, capsys):
    (folder / "old.csv").write_text("mass,pay\n" + "".join(f"{at} kg,€{at}\n" for at in (1, 2, 3, 50, 51, 52) * 2))
    run("fit", "old.csv", "--columns", "mass", "--clusters", 2, "--model", "model.json")
    run("fit", "old.csv", "--columns", "pay", "--clusters", 2, "--model", "pay.json")
    (folder / "new.csv").write_text("mass,pay\n2 lb,$2\n110 lb,$51\n")
    assert "is in “$”, but was fitted in “€”" in predicted("new.csv", model="pay.json")[1]
    assert main(["predict", "model.json", "new.csv", "--labels", "refused.csv"]) == 1
    assert "“2 lb”" in capsys.readouterr().err
    assert not (folder / "refused.csv").exists()


def test_our_own_download_is_labelled_as_before(folder):
    (folder / "old.csv").write_text("=test,n\n" + "+ve,1\n-ve,1\nunsure,1\n-ve,1\n" * 6)
    run("fit", "old.csv", "--clusters", 3, "--model", "model.json", "--labels", "download.csv")
    download = pd.read_csv("download.csv")
    assert download["'=test"][0] == "'+ve"
    assert predicted("download.csv")[0] == download["cluster"].tolist()


def test_a_file_is_judged_whole_though_it_comes_in_pieces(folder, monkeypatch):
    cells = ["1.200", "9.100"] * 2_000 + ["pending"] * 900 + ["1.200,5"] * 300
    (folder / "old.csv").write_text("n;m\n" + "".join(f"{cell};{at % 2}\n" for at, cell in enumerate(cells)))
    run("fit", "old.csv", "--columns", "n", "--clusters", 2, "--model", "model.json", "--labels", "fit.parquet")
    monkeypatch.setattr(limits, "CHUNK_CELLS", 100)
    monkeypatch.setattr(delimited, "MB", 200)
    found, said = predicted("old.csv")
    assert found == pd.read_parquet("fit.parquet")["cluster"].tolist()
    assert "900 cells with no number" in said
    assert "Later rows of “n” prove" in predicted("old.csv", "--decimal", ".")[1]


def test_strings_in_a_frame():
    frame = pd.DataFrame({"paid": ["1.5", "2", " ", "1,090.5", "1,100", "1,200"] * 3, "zip": ["007", "012"] * 9})
    model = CUBT(2).fit(frame[["paid"]])
    assert "paid <= " in model.rules()["rule"][0]
    assert "Strings were read as numbers: “paid”" in model.notes_[-1]
    assert model.predict(frame).tolist() == model.labels_.tolist()
    assert CUBT(2).fit(frame[["zip"]]).rules()["rule"][0] == "zip is 007"
    assert "paid i" in CUBT(2).fit(frame[["paid"]].astype("category")).rules()["rule"][0]
    assert "strings among words" in CUBT(2).fit(frame[["paid"]].replace("2", "soon")).notes_[-1]
    assert "3 cells with no number (“soon”)" in with_warnings(model, frame.replace("2", "soon"))[1]
    with pytest.raises(DataError, match="should hold numbers, but it holds “soon”"):
        CUBT(2).fit(pd.DataFrame({"paid": [1.5, 2, 90, 91]})).predict(frame.replace("2", "soon"))
    grades = CUBT(2).fit(pd.DataFrame({"grade": ["1", "2", "3"] * 30}))
    assert ("as levels" in grades.notes_[-1], len(grades.predict(pd.DataFrame({"grade": ["other"]})))) == (True, 1)


def test_the_model_overrules_what_a_new_file_makes_of_its_levels(folder):
    (folder / "old.csv").write_text("gene,code\n" + "a,01\nA,02\nb,10\n" * 20)
    (folder / "new.csv").write_text("gene\n" + "a\n" * 6 + "A\n")
    by_gene, by_code = (CUBT(3).fit(read_table("old.csv").frame[[name]]) for name in ("gene", "code"))
    assert by_gene.predict(read_table("new.csv").frame)[-2:].tolist() == by_gene.labels_[:2].tolist()
    assert with_warnings(by_code, pd.read_csv("old.csv"))[0] == by_code.labels_.tolist()


def test_value_labels_do_not_depend_on_the_rows_at_hand():
    labels = {"q": {1: "Car", 2: "Bus", 3: "Bike"}}
    for name, values in (("labelled", [1, 2, 3] * 9), ("partly", [1, 2, 3, 4] * 9)):
        pyreadstat.write_sav(pd.DataFrame({"q": values}), name, variable_value_labels=labels)
    for old, new in (("labelled", "partly"), ("partly", "labelled")):
        model = CUBT(3).fit(read_table(old).frame)
        model.save("model.json")
        assert predicted(new)[0][:3] == model.predict(read_table(new).frame)[:3].tolist() == model.labels_[:3].tolist()


def test_a_new_spelling_in_a_frame_counts_as_its_level_with_a_warning():
    model = CUBT(2).fit(pd.DataFrame({"side": ["North"] * 9 + ["South"] * 6}))
    found, said = with_warnings(model, pd.DataFrame({"side": ["SOUTH", "north.", "West"]}))
    assert (found, "“SOUTH” counts as “South”" in said) == ([1, 0, 0], True)


def test_pd_na_in_an_array_is_missing():
    array = np.array([[1, 2], [pd.NA, 2], [9, 8], [9, None]] * 4, dtype=object)
    floats = np.array([[1, 2], [np.nan, 2], [9, 8], [9, np.nan]] * 4)
    assert CUBT(2).fit(array).predict(array).tolist() == CUBT(2).fit(floats).labels_.tolist()


def test_a_frame_from_the_reader_can_be_saved_and_changed(folder):
    (folder / "old.csv").write_text("share,n\n" + "5%,1\n7%,2\n60%,3\n70%,4\n" * 4)
    frame = read_table("old.csv").frame
    frame.to_parquet("frame.parquet")
    frame.to_pickle("frame.pickle")
    assert b"cubt_core" not in (folder / "frame.pickle").read_bytes()
    frame["share"] = frame["share"] / 100
    model = CUBT(2).fit(frame[["share"]])
    assert "/*" not in model.to_sql()
    assert with_warnings(model, frame) == (model.labels_.tolist(), "")


@pytest.mark.parametrize("name", sorted(path.stem for path in RELEASED.glob("*.json")))
def test_a_model_of_release_0_1_labels_as_it_did(name):
    """Each was fitted by that release on a table that today's reader takes otherwise."""
    with (RELEASED / "labels.csv").open(newline="") as file:
        (case,) = [row for row in csv.DictReader(file) if row["model"] == name]
    table, expected = RELEASED / case["table"], list(map(int, case["labels"]))
    model = CUBT.load(RELEASED / f"{name}.json")
    model.save("model.json")
    assert predicted(table, model=RELEASED / f"{name}.json")[0] == predicted(table)[0] == expected
    if case["same layout"] == "yes":
        frame = read_table(io.BytesIO(table.read_bytes())).frame
        assert model.predict(frame).tolist() == expected
        found, said = with_warnings(model, frame.set_axis(frame.index.astype(str)))
        assert found == expected or "merged levels" in said


def test_other_units_are_noticed_in_numbers_too_large_to_square():
    frame = pd.DataFrame({"size": np.linspace(1, 9, 40) * 1e200})
    assert "Check its units" in with_warnings(CUBT(2).fit(frame), frame * 1e4)[1]
