"""What is known of a column goes through the steps with it, and every route reads new cells alike."""

import io
import json
import shlex
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from cubt_core import CUBT, DataError, read_table, roll_up
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import with_steps
from cubt_core.cli import main
from cubt_core.preparing.steps.figures import COLUMN_FIGURES, Greatest, Mean, Sum
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from tests.support.calls import run
from tests.support.paths import CASES

TIERS = ["Pine", "Oak", "Teak"]  # no word list could put these in order
RNG = np.random.default_rng(0)
WHO = RNG.integers(0, 60, 400)
LOG = pd.DataFrame(
    {
        "Customer": [f"C{who:02}" for who in WHO],
        "Day": pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(0, 300, 400), "D"),
        "Paid": (RNG.integers(100, 9_000, 400) * (1 + 20 * (WHO % 2)) / 100),
        "Discount": RNG.integers(0, 30, 400),
        "Product": RNG.choice(list("ABCDEFG"), 400),
        "Tier": pd.Categorical.from_codes(WHO % 3, TIERS, ordered=True),
        "Seat": pd.Categorical.from_codes(RNG.choice(3, 400, p=[0.8, 0.15, 0.05]), TIERS, ordered=True),
    }
)
SPELT = LOG.assign(Paid=LOG["Paid"].map("${:,.2f}".format), Discount=LOG["Discount"].map("{}%".format))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SPELT.to_parquet("log.parquet")


def after(steps, content=None):
    analysis = FileAnalysis(content or Path("log.parquet").read_bytes())
    return analysis, with_steps(analysis, Recipe(), steps)


def labels_of(command, *arguments):
    run(command, *arguments, "--labels", "labels.csv")
    return pd.read_csv("labels.csv", float_precision="round_trip")


def test_units_and_orders_survive_a_roll_up():
    figures = (Mean("Discount"), Greatest("Seat"), Sum("Discount"))
    analysis, recipe = after([RollUp("Customer", date="Day", amount=("Paid",), figures=figures)])
    found = analysis.input(recipe)
    units = {name: found.spellings[name].unit for name in ("total", "average_order", "mean_Discount", "orders")}
    assert units == {"total": "$", "average_order": "$", "mean_Discount": "%", "orders": None}
    for name in ("Tier", "max_Seat"):
        assert found.table.frame[name].dtype == LOG["Tier"].dtype
    assert analysis.adding_up(recipe) == {"orders", "total"}
    assert recipe.display_names(found)["mean_Discount"] == "Mean Discount"


def test_the_cards_and_rules_of_the_report_are_in_dollars():
    run("fit", "log.parquet", "--per", "Customer", "--amount", "Paid", "--columns", "total", "--report", "report.html")
    assert "Total ≤ $" in Path("report.html").read_text(encoding="utf-8")


def test_a_filter_changes_no_type():
    """Among the kept rows the codes are all digits, and the row numbers no longer count up."""
    rows = [(row, f"{row % 7}" if row % 3 == 0 else f"{row % 7}-B", row % 3, row * row % 11) for row in range(90)]
    content = pd.DataFrame(rows, columns=["n", "shelf", "wave", "x"]).to_csv(index=False).encode()
    analysis, recipe = after([KeepRows("wave", "=", ("0",))], content)
    assert analysis.input(recipe).table.roles == {
        "n": "identifier",
        "shelf": "category",
        "wave": "constant",
        "x": "number",
    }


def test_a_pivot_parts_numbers_from_words(capsys):
    rows = [
        (f"r{who}", *cell)
        for who in range(30)
        for cell in (("age", 20 + who), ("likes", ["Agree", "Disagree"][who % 2]))
    ]
    pd.DataFrame(rows, columns=["who", "question", "answer"]).to_csv("long.csv", index=False)
    analysis, recipe = after([Pivot("who", names="question", values="answer")], Path("long.csv").read_bytes())
    assert analysis.input(recipe).table.roles == {"who": "identifier", "age": "number", "likes": "category"}
    fitted = labels_of("fit", "long.csv", "--per", "who", "--pivot", "question", "answer", "--model", "model.json")
    assert labels_of("predict", "model.json", "long.csv").equals(fitted)

    flags = ["fit", "long.csv", "--per", "who", "--pivot", "question", "answer", "--keep"]
    assert len(labels_of(*flags, "likes=Agree")) == 15
    for test in ("age>30", "age=20.0,41"):
        assert main([*flags, test]) == 1
        assert "“age” was pivoted from a column of text" in capsys.readouterr().err


def test_figures_and_a_later_filter_agree_by_every_route():
    flags = shlex.split('--per customer --amount paid --keep "ORDERS>4" "discount<28" --clusters 6 --figure')
    figures = ["mean:discount", "sum:Discount", "min:Paid", "max:Seat", "distinct:Product", "max:Day"]
    outputs = ["--model", "model.json", "--python", "fit.py", "--line-labels", "lines.csv"]
    fitted = labels_of("fit", "log.parquet", *flags, *figures, *outputs).set_index("Customer")

    expected = (
        LOG[LOG["Discount"] < 28]
        .groupby("Customer")
        .agg(
            orders=("Paid", "size"),
            mean_Discount=("Discount", "mean"),
            sum_Discount=("Discount", "sum"),
            min_Paid=("Paid", "min"),
            max_Seat=("Seat", "max"),
            distinct_Product=("Product", "nunique"),
        )
        .query("orders > 4")
    )
    assert 20 < len(expected) < 60
    assert fitted[list(expected)].to_dict() == expected.to_dict()

    labels = fitted["cluster"].to_dict()
    lines = pd.read_csv("lines.csv")
    assert lines["cluster"].equals(lines["Customer"].map(labels))
    script = {}
    exec(Path("fit.py").read_text(), script)
    assert script["labels"].tolist() == list(labels.values())
    model = CUBT.load("model.json")
    your_table = duckdb.read_parquet("log.parquet")
    results = [
        labels_of("predict", "model.json", "log.parquet"),
        labels_of("fit", "log.parquet", "--like", "model.json"),
        model.label(model.prepare(LOG)),
        model.label(model.prepare(pl.scan_parquet("log.parquet"))).collect().to_pandas(),
        model.label(model.prepare(your_table)).df(),
        duckdb.sql(model.to_sql()).df(),
    ]
    for result in results:
        assert result.set_index("Customer")["cluster"].to_dict() == labels


def test_a_filter_on_a_name_that_the_file_has_too_is_of_the_files_rows():
    LOG.rename(columns={"Paid": "total"}).to_csv("log.csv", index=False)
    fitted = labels_of("fit", "log.csv", "--per", "Customer", "--keep", "total>80")
    assert fitted["orders"].sum() == (LOG["Paid"] > 80).sum()


def test_a_step_runs_as_soon_as_its_columns_exist():
    recent = labels_of("fit", "log.parquet", "--days-ago", "day", "--keep", "Day (days ago)<100", "--per", "Customer")
    assert recent["orders"].sum() == ((LOG["Day"].max() - LOG["Day"]).dt.days < 100).sum()
    later = labels_of("fit", "log.parquet", "--per", "Customer", "--figure", "max:Day", "--days-ago", "max_Day")
    assert later["max_Day_days_ago"].equals(later["days_since_last"])


def test_a_further_figure_is_one_class(monkeypatch):
    @dataclass(frozen=True)
    class Typical(Mean):
        kind = "typical"
        word = "Typical"

    monkeypatch.setitem(COLUMN_FIGURES, "typical", Typical)
    fitted = labels_of(
        "fit", "log.parquet", "--per", "Customer", "--figure", "typical:Discount", "--model", "model.json"
    )
    assert CUBT.load("model.json").prepare(LOG)["typical_Discount"].tolist() == pytest.approx(
        fitted["typical_Discount"]
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--figure mean:Paid", "needs --per"),
        ("--per Customer --figure median:Paid", "The kinds are sum, mean, min, max, distinct"),
        ("--per Customer --figure mean:Product", "“Product” holds no numbers"),
        ("--per Customer --figure max:Product", "“Product” holds text without an order"),
        ("--per Customer --figure sum:Nothing", "no column “Nothing”"),
        ("--per Customer --keep order>1", "“orders”"),
        ("--per Customer --keep orders>99", "No row is left"),
    ],
)
def test_bad_flags_are_refused_by_name(capsys, flags, message):
    assert main(["fit", "log.parquet", *flags.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "damage",
    [{"figure": "median"}, {"figure": []}, {"column": 3}, {"decimals": 400}, {"other": 1}, {"column": "Nobody"}],
)
def test_a_damaged_figure_is_refused(damage):
    run("fit", "log.parquet", "--per", "Customer", "--figure", "mean:Discount", "--model", "model.json")
    content = json.loads(Path("model.json").read_text())
    content["preparation"]["steps"][0]["figures"][0] |= damage
    with pytest.raises(DataError, match="damaged"):
        CUBT.load(io.BytesIO(json.dumps(content).encode()))


def test_flags_match_names_in_any_case():
    flags = "--columns {0} {3} --known {2} --weight {0}=2 --row-weight {1} --missing {0}=7 --keep {4}=Oak,teak"
    names = ["Paid", "Discount", "Tier", "Product", "Seat"]
    exact = labels_of("fit", "log.parquet", *flags.format(*names).split())
    assert labels_of("fit", "log.parquet", *flags.format(*map(str.upper, names)).split()).equals(exact)


def test_times_with_offsets_give_the_same_days_in_every_engine():
    path = str(CASES / "time_offsets.csv")
    labels = labels_of("fit", path, "--days-ago", "seen", "--as-of", "2024-03-05", "--model", "model.json")["cluster"]
    model = CUBT.load("model.json")
    assert model.label(model.prepare(pd.read_csv(path)))["cluster"].equals(labels)
    assert model.label(model.prepare(pl.scan_csv(path))).collect()["cluster"].to_list() == labels.tolist()
    for relation in (duckdb.read_csv(path), duckdb.read_csv(path, all_varchar=True)):
        assert model.label(model.prepare(relation)).df()["cluster"].tolist() == labels.tolist()


@pytest.mark.parametrize("fit_flags", [[], ["--missing", "9999"]])
def test_the_earlier_file_is_read_like_the_new_one(fit_flags):
    path = CASES / "log_with_9999.csv"
    run("fit", path, "--per", "customer", *fit_flags, "--model", "model.json")
    now = labels_of("predict", "model.json", path, "--missing", "9999", "--since", path)
    assert now["cluster"].equals(now["previous_cluster"]) and now["total"].max() < 9_999


def test_the_earlier_files_warnings_are_shown():
    run("fit", "log.parquet", "--per", "Customer", "--amount", "Paid", "--model", "model.json")
    SPELT.assign(Paid=SPELT["Paid"].mask(SPELT.index < 3, "later")).to_csv("old.csv", index=False)
    said = run("predict", "model.json", "log.parquet", "--since", "old.csv", "--labels", "now.csv")
    assert "In the earlier file: “Paid” has 3 cells with no number (“later”)" in said


def test_handles_are_followed_through_our_own_download():
    path = CASES / "log_of_handles.csv"
    run("fit", path, "--per", "customer", "--model", "model.json", "--labels", "then.csv")
    now = labels_of("predict", "model.json", path, "--since", "then.csv")
    assert len(now) == 60 and now["cluster"].equals(now["previous_cluster"])


@pytest.mark.parametrize("fitted_test", ["country!=Korea, Rep.", "country!=France"])
def test_a_level_may_hold_a_comma(fitted_test):
    path = CASES / "comma_in_level.csv"
    assert labels_of("fit", path, "--per", "customer", "--keep", "country!=Korea, Rep.")["orders"].sum() == 195
    run("fit", path, "--per", "customer", "--keep", fitted_test, "--model", "model.json")
    assert labels_of("predict", "model.json", path, "--keep", "COUNTRY!=Korea, Rep.")["orders"].sum() == 195
    both = labels_of("predict", "model.json", path, "--keep", "country=France, Chile")
    assert both["orders"].sum() == pd.read_csv(path)["country"].isin(["France", "Chile"]).sum()


def test_a_spreadsheets_day_numbers_are_dates():
    path = CASES / "serial_dates.csv"
    assert read_table(path).frame["date"][0] == pd.Timestamp("2024-12-23")
    flags = shlex.split(run("fit", path).split("add: ")[1].splitlines()[0])
    assert len(labels_of("fit", path, *flags)) == 45
    table = read_table(io.BytesIO(b"Sales to date,steps per day,Due date\n45649,45649,45649.5\n31000,31000,31000\n"))
    assert table.frame.iloc[0].tolist() == [45_649, 45_649, pd.Timestamp("2024-12-23 12:00")]


def test_an_infinity_is_missing_in_every_engine():
    log = pa.table({"who": ["A", "A", "B"], "paid": [5.0, np.inf, -np.inf]})
    with pytest.warns(UserWarning, match="2 infinite values"):
        assert roll_up(log, "who", amount="paid")["total"].to_pylist() == [5, 0]
    assert sorted(roll_up(pl.from_arrow(log).lazy(), "who", amount="paid").collect()["total"]) == [0, 5]
    assert sorted(roll_up(duckdb.from_arrow(log), "who", amount="paid").df()["total"]) == [0, 5]


def test_a_spelling_that_the_fit_has_merged_is_not_new():
    regions = np.where(LOG.index % 50, np.where(WHO % 2, "North", "South"), np.where(WHO % 2, "NORTH", "south"))
    LOG.assign(Region=regions).to_csv("log.csv", index=False)
    assert "new spellings" not in run("fit", "log.csv", "--per", "Customer", "--model", "model.json")
    assert "new spellings" not in run("predict", "model.json", "log.csv", "--labels", "labels.csv")
    assert set(pd.read_csv("labels.csv")["Region"]) == {"North", "South"}


def test_a_32_bit_float_is_the_decimal_that_it_prints_as_in_a_steps_sql():
    log = LOG.assign(Rate=np.float32([0.1, 0.2, 0.3])[WHO % 3])[["Customer", "Paid", "Rate"]]
    log.to_parquet("log.parquet")
    flags = ["--per", "Customer", "--keep", "Rate<=0.2", "--figure", "max:Rate", "--model", "model.json"]
    expected = labels_of("fit", "log.parquet", *flags)[["Customer", "max_Rate", "cluster"]]
    assert set(expected["max_Rate"]) == {0.1, 0.2}
    model = CUBT.load("model.json")
    your_table = duckdb.read_parquet("log.parquet")  # noqa: F841 - the query names it
    with closing(sqlite3.connect(":memory:")) as database:
        log.to_sql("your_table", database)
        for found in (duckdb.sql(model.to_sql()).df(), pd.read_sql(model.to_sql("sqlite"), database)):
            assert sorted(found[list(expected)].to_numpy().tolist()) == expected.to_numpy().tolist()


def test_sql_is_refused_for_sources_that_differ_only_in_case():
    LOG.assign(paid=LOG["Discount"]).to_csv("log.csv", index=False)
    run("fit", "log.csv", "--per", "Customer", "--amount", "Paid", "--figure", "mean:paid", "--model", "model.json")
    with pytest.raises(DataError, match="cannot tell “Paid”"):
        CUBT.load("model.json").to_sql()


def test_figures_of_yes_and_no_in_words():
    LOG.assign(Returned=np.where(LOG["Discount"] > 25, "Yes", "No")).to_csv("log.csv", index=False)
    flags = ["--per", "Customer", "--figure", "mean:Returned", "max:Returned", "--model", "model.json"]
    fitted = labels_of("fit", "log.csv", *flags)
    rates = (LOG["Discount"] > 25).groupby(LOG["Customer"]).mean()
    your_table = duckdb.read_csv("log.csv")  # noqa: F841 - the query names it
    for found in (fitted, duckdb.sql(CUBT.load("model.json").to_sql()).df().sort_values("Customer")):
        assert found["mean_Returned"].tolist() == pytest.approx(rates.tolist())
        assert found["max_Returned"].tolist() == np.where(rates > 0, "Yes", "No").tolist()


def test_saved_filters_on_the_other_side_of_the_roll_up_stay(capsys):
    LOG.rename(columns={"Paid": "Total"}).to_csv("log.csv", index=False)
    both = labels_of("fit", "log.csv", "--per", "Customer", "--keep", "Discount<20", "total>900")
    totals = LOG[LOG["Discount"] < 20].groupby("Customer")["Paid"].sum()
    assert both["Customer"].tolist() == totals.index[totals > 900].tolist()
    for first, second in (("Discount<20", "total>900"), ("total>900", "Discount<20")):
        run("fit", "log.csv", "--per", "Customer", "--keep", first, "--model", "model.json")
        assert labels_of("fit", "log.csv", "--like", "model.json", "--keep", second).equals(both)
    assert main(["predict", "model.json", "labels.csv", "--keep", "total>2000", "--labels", "out.csv"]) == 1
    assert "prepared already" in capsys.readouterr().err
