"""What a formula may say, and how it is refused. test_steps.py holds its values against a plain loop."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, DataError
from cubt_core.applying.frames import prepared
from cubt_core.columns.dialect import Dialect
from cubt_core.preparing.formulas.meaning import FUNCTIONS
from cubt_core.preparing.formulas.syntax import FormulaError
from cubt_core.preparing.preparation import Preparation, source_column
from cubt_core.preparing.steps.compute import bands, merged_levels, typed_formula
from cubt_core.reading.spelling import Spelling
from tests.support.calls import refusal
from tests.support.shops import check_every_route, fitted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of rows that are left out


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


ROWS = pd.DataFrame(
    {
        "Price": [2.675, -0.5, None],
        "Q1 [a]": [0.0, 2.0, 4.0],
        "State": ["VIC", "Victoria", None],
        "Day": pd.to_datetime(["1969-12-31 23:00", "2024-02-29 00:00", None]),
    }
)


def preparation_of(step):
    return Preparation((step,), tuple(source_column(name, ROWS[name], Spelling()) for name in step.reads))


def values(step):
    cells = prepared(preparation_of(step), ROWS)[step.name]
    return cells.astype(object).where(cells.notna(), None).tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=1 + 2 * [q1 [a]]] - -1", [2, 6, 10]),
        ("12 / [Q1 [a]]] / 2", [None, 3, 1.5]),
        ("ROUND([Price], 2) + ROUND([Price])", [5.68, -1.5, None]),
        ('[State] = "vic" or [Price] < 0 and not [Price] > 5', [True, True, None]),
        ("IF([Price] > 0, '', [State])", [None, "Victoria", None]),
        ("WEEKDAY([Day]) * 100 + HOUR([Day])", [323, 400, None]),
        ("[Day] - '1970-01-01'", [-1, 19_782, None]),
        ("[Price] * 1e308 * 10", [None, None, None]),
        (" + ".join(["[Q1 [a]]]"] * 100), [0, 200, 400]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_values(formula, expected):
    assert values(typed_formula("new", formula, ROWS)) == expected


def test_merging_and_banding_are_formulas():
    assert values(merged_levels("new", "State", {"O'Vic": ["VIC", "Victoria"]})) == ["O'Vic", "O'Vic", None]
    assert values(bands("new", "Q1 [a]", [4, 2])) == ["under 2", "2 to under 4", "4 or more"]
    assert values(bands("new", "Price", [-0.5])) == ["-0.5 or more", "-0.5 or more", None]


@pytest.mark.parametrize(
    ("formula", "position", "cause"),
    [
        ("2 * [Prise]", 4, "Did you mean “Price”"),
        ("2 * Price", 4, "“[Price]”"),
        ("ROUNT([Price])", 0, "Did you mean “ROUND”"),
        ("ROUND([Price], [Price])", 15, "whole number"),
        ("ABS([Price], 2)", 0, "takes 1"),
        ("[Price] + [State]", 10, "text, where a number"),
        ("IF([Price], 1, 2)", 3, "yes or no"),
        ("IF([Price] > 1, 1, 'no')", 19, "text, where a number"),
        ("[State] < 'b'", 8, "only with"),
        ("[State] = ''", 10, "ISBLANK"),
        ("[Day] > '31.12.2020'", 8, "no date"),
        ("([Price] + 1", 12, "closing bracket"),
        ("[Price] *", 9, "a value"),
        ("[Price", 0, "never closed"),
        ("[Price] ^ 2", 8, "no meaning"),
        ("[Price]; DROP TABLE t", 7, "cannot stand here"),
        ("__import__('os') + [Price]", 0, "The functions are"),
        ("[Price] * 1e999", 10, "too large"),
        ("-" * 2_000 + "[Price]", 16, "within each other"),
        ("[Price]" + "/2" * 90, 103, "within each other"),
        ("[Price]" + "+2" * 100, 0, "side by side"),
        ("[Price]" + " " * 4_000, 4_000, "longer than"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_place(formula, position, cause):
    with pytest.raises(FormulaError) as refused:
        preparation_of(typed_formula("new", formula, ROWS)).check()
    assert (refused.value.position, cause in refused.value.problem) == (position, True), refused.value


PIECES = [*(f"{name}(" for name in FUNCTIONS), *"()(),,+-*/=<>'[] ", " AND ", " OR ", "NOT ", " IN (", "TRUE", "''"]
VALUES = st.sampled_from(["[Price]", "[State]", "[Day]", "0", "1.5", "'VIC'", "'2020-01-01'", "''", "TRUE", "1e300"])


def combined(parts):
    signs = st.sampled_from([*"+-*/=<", " AND ", " OR "])
    lists = st.lists(parts, min_size=1, max_size=3).map(", ".join)
    calls = st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, "NOT ", "-"]), lists)
    return calls | st.builds("({}{}{})".format, parts, signs, parts) | st.builds("{} IN ({})".format, parts, lists)


@settings(max_examples=1_500)
@given(
    st.recursive(VALUES, combined, max_leaves=5)
    | st.lists(VALUES | st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join)
)
def test_any_text_runs_or_is_refused_in_plain_words(formula):
    try:
        step = typed_formula("new", formula, ROWS)
        preparation_of(step).check()
    except DataError as error:
        assert "\n" not in str(error)
        return
    assert len(values(step)) == len(ROWS)
    assert preparation_of(step).sql(Dialect("sqlite")).startswith("WITH")


def shop_rows():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"Paid": [f"${value:,.2f}" for value in rng.uniform(5, 2_000, 120)]})
    rows = rows.assign(Visits=rng.integers(0, 5, 120), Off=[f"{value}%" for value in rng.integers(0, 30, 120)])
    rows.to_csv("rows.csv", index=False)
    return rows


def test_a_computed_column_keeps_its_currency_and_counts_divisions_by_zero():
    rows = shop_rows()
    formulas = ["double=[each] * 2", "each=[paid] / [visits]", "safe=IF([Visits] = 0, 0, 1 / [Visits])"]
    labels, said = fitted("rows.csv", "--compute", *formulas, "--columns", "double", "safe", "--rules", "rules.csv")
    n_zeros = (rows["Visits"] == 0).sum()
    assert labels["double"].isna().sum() == n_zeros and said.count("divides by zero") == 1
    assert f"“each” is missing in {n_zeros} rows" in said
    model = CUBT.load("model.json")
    assert [column.spelling.unit for column in model._model.columns] == ["$", None]
    assert model.predict(rows).tolist() == labels["cluster"].tolist()
    check_every_route("rows.csv")


def test_likely_slips_are_pointed_out():
    shop_rows().assign(Kind=["a", "b"] * 60).to_csv("rows.csv", index=False)
    _, said = fitted("rows.csv", "--compute", "net=IF([Kind] = 'c', 0, [Paid] * (1 - [Off]))")
    assert "12% counts as 12" in said and "looks for “c”" in said


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        (["[Paid] * 2"], "no computed column"),
        (["IF([Paid] = 1, 2, 3)"], "no computed column"),
        (["paid=[Visits] * 2"], "already"),
        (["one=1"], "needs a column"),
        (["a=[b]", "b=[a]"], "no column “b”"),
        (["a=[Paid]", "A=[Paid]"], "same name"),
    ],
)
def test_bad_flags_are_refused_by_name(formulas, cause):
    shop_rows()
    assert cause in refusal("fit", "rows.csv", "--compute", *formulas)
