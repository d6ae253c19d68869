"""What a frame of `read_table` carries of its file is small, and is enough for a model to overrule a guess."""

import gc
import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from cubt_core import CUBT, DataError, read_table
from tests.support.calls import with_warnings


def read(**columns):
    return read_table(io.BytesIO(pd.DataFrame(columns).to_csv(index=False).encode())).frame


def test_a_slice_keeps_nothing_of_the_table_alive():
    rng = np.random.default_rng(0)
    columns = {"paid": [f"{number:,}" for number in rng.integers(1_000, 900_000, 50_000)]}
    columns["name"] = [f"Person {number} " for number in range(50_000)]
    gc.collect()
    before = pa.total_allocated_bytes()
    two_rows = read(**columns).take([0, 1])
    gc.collect()
    assert pa.total_allocated_bytes() - before < 10_000
    assert type(two_rows.attrs["cubt"]) is str and len(two_rows.attrs["cubt"]) < 500


def test_a_name_that_was_trimmed_does_not_travel_with_other_columns():
    frame = read(name=[f"Person {number} " for number in range(30)], visits=[1, 5, 9] * 10)
    assert b"Person" not in pickle.dumps(frame[["visits"]])


CASES = {
    "thousands taken for decimals": (["1.200,5", "900", "2.000", "4.302"], ["1.250", "950", "2.000", "4.400"]),
    "decimals taken for thousands": (["0,5", "1,25", "950", "4400"], ["1,250", "950", "4400", "2,000"]),
    "days taken for months": (["25/01/2020", "01/06/2020", "01/12/2020"], ["02/01/2020", "2020-12-01", "01/06/2020"]),
    "levels taken for numbers": (["1.50", "2.00", "none of these", "other"], ["2.00", "1.50"]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_frame_is_labelled_as_its_cells_would_be(case):
    old, new = CASES[case]
    model = CUBT(len(old), method="paper", mindev=0).fit(read(x=old * 5))
    expected = with_warnings(model, pd.DataFrame({"x": new}))[0]
    assert len(set(expected)) > 1
    for frame in (read(x=new), pickle.loads(pickle.dumps(read(x=new)))):
        assert with_warnings(model, frame[::-1].reset_index(drop=True))[0] == expected[::-1]


def test_cells_that_cannot_be_told_apart_any_more_are_reported():
    model = CUBT(2, method="paper").fit(read(x=["1,5", "2.000"] * 5))
    assert "cannot be told apart" in with_warnings(model, read(x=["2", "2.000", "1.250"]))[1]


def test_merged_levels_are_followed_by_the_index_or_else_reported():
    model = CUBT(3).fit(read(gene=["a", "A", "b"] * 20))
    new = read(gene=["a"] * 6 + ["A", "b"])
    assert with_warnings(model, new[5:]) == (model.labels_[:3].tolist(), "")
    assert "merged levels" in with_warnings(model, new[5:].reset_index(drop=True))[1]


def test_a_semicolon_file_keeps_its_decimal_commas():
    model = CUBT(2, method="paper").fit(pd.DataFrame({"x": [1, 2, 8, 9] * 4}))
    new = read_table(io.BytesIO(b"x;n\n1,500%;1\n8,500%;2\n")).frame
    assert with_warnings(model, new)[0] == [0, 1]


@pytest.mark.parametrize("change", [lambda days: days.dt.date, lambda days: days.astype("category")])
def test_dates_are_followed_into_other_types(change):
    model = CUBT(2, method="paper").fit(read(x=["13/01/2020", "02/02/2020", "20/11/2020", "01/12/2020"] * 4))
    new = read(x=["01/02/2020", "02/12/2020", "11/01/2020", "03/11/2020"])
    assert with_warnings(model, new.assign(x=change(new["x"])))[0] == [0, 1, 0, 1]


def test_any_slice_is_still_the_column_that_was_read():
    model = CUBT(2, method="paper").fit(pd.DataFrame({"x": [0.1, 0.12, 0.8, 0.9] * 4}))
    new = read(x=["10%", "12.5%", "90%", "20.5%", *["10%", "90%"] * 150])
    assert with_warnings(model, new[:4])[0] == [0, 0, 1, 0]


def test_another_unit_and_an_infinity_are_never_passed_over():
    model = CUBT(2, method="paper").fit(read(x=["10kg", "12kg", "80kg", "90kg"] * 4))
    new = read(x=["10lb", "90.5lb"])
    assert "2 cells with no number" in with_warnings(model, new)[1]
    with pytest.raises(DataError, match="infinite"):
        model.predict(pd.concat([new] * 9 + [new[:1] * np.inf]))
