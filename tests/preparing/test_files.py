"""Logs, long tables and tick-all answers, from the file to next month's labels."""

import json
import pickle
import shlex
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

from cubt_core import CUBT, DataError, read_table
from cubt_core.cli import main
from cubt_core.preparing.offers import likely_splits
from cubt_core.reading import limits
from pages.parts.state.order_log import order_log
from tests.support.calls import offer_of, run
from tests.support.paths import CASES
from tests.support.shops import ORDER_LOGS

PER_CUSTOMER = ["--per", "Customer ID", "--order", "Order ID", "--mix", "Category"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def offered_flags(path):
    return shlex.split(run("fit", str(path)).split("add: ")[1].splitlines()[0])


def labels_of(*arguments):
    run("fit", *map(str, arguments), "--labels", "labels.csv")
    return pd.read_csv("labels.csv")


def test_a_log_is_offered_a_roll_up():
    customers = labels_of(CASES / "transactions.csv", *offered_flags(CASES / "transactions.csv"))
    ranges = customers.groupby("cluster")["orders"].agg(["min", "max", "size"])
    assert sorted(ranges.to_numpy().tolist()) == [[1, 3, 30], [5, 7, 30], [20, 22, 30]]


def test_a_long_table_is_offered_a_pivot():
    flags = offered_flags(CASES / "long_format.csv")
    assert flags == ["--keep", "Year=2022", "--per", "Country", "--pivot", "Indicator", "Value"]
    countries = labels_of(CASES / "long_format.csv", *flags)
    assert countries["cluster"].value_counts().tolist() == [10, 10, 10]
    long = pd.read_csv(CASES / "long_format.csv").query("Year == 2022")
    wide = long.pivot(index="Country", columns="Indicator", values="Value")
    assert countries[list(wide)].to_numpy().tolist() == wide.to_numpy().tolist()


def test_several_values_for_a_cell_are_refused_with_the_column_that_tells_them_apart(capsys):
    assert main(["fit", str(CASES / "long_format.csv"), "--per", "Country", "--pivot", "Indicator", "Value"]) == 1
    assert "They differ in “Year”" in capsys.readouterr().err


def test_tick_all_answers_are_split_and_the_model_still_takes_the_file_as_it_is():
    path = CASES / "multi_select.csv"
    rows = labels_of(path, "--model", "model.json")
    assert sum(": " in name for name in rows) == 9
    # The three groups take turns, and a few of each tick like another.
    assert pd.crosstab(rows.index % 3, rows["cluster"]).max(axis=1).min() >= 45
    model, labels = CUBT.load("model.json"), rows["cluster"].tolist()
    assert model.predict(read_table(path).frame).tolist() == model.predict(pd.read_csv(path)).tolist() == labels
    assert model.label(pl.scan_csv(path)).collect()["cluster"].to_list() == labels
    assert [label for (label,) in duckdb.read_csv(path).select(model.to_sql()).fetchall()] == labels
    assert list(labels_of(path, "--categories", rows.columns[1])) == [*pd.read_csv(path), "cluster"]


def test_ordinary_tables_get_no_offer():
    special = {"transactions.csv", "long_format.csv", "multi_select.csv", "long_indicator_names.csv"}
    special |= {"log_with_9999.csv", "log_of_handles.csv", "comma_in_level.csv", "padded_ids.csv", "serial_dates.csv"}
    special |= {f"{name}.csv" for name in (*ORDER_LOGS, "pivot_absent_is_zero", "yyyymmdd")}
    for path in CASES.glob("*.*"):
        table = read_table(path)
        assert bool(offer_of(path.read_bytes()) or likely_splits(table)) == (path.name in special), path.name


@pytest.mark.parametrize("join", [", ".join, ";".join, " | ".join, str, lambda ticks: f"[{', '.join(ticks)}]"])
def test_lists_in_any_spelling_are_recognised(join):
    rng = np.random.default_rng(0)
    options = ["Bus", "Own car", "Deals (web, app)", "Tram"]
    pd.DataFrame(
        {"how": [join([option for option in options if rng.random() < 0.5]) for _ in range(80)], "n": 1}
    ).to_csv("t.csv")
    (step,) = likely_splits(read_table("t.csv"))
    assert sorted(step.options) == sorted(options)


@pytest.mark.parametrize(
    "parts", [(["Austin", "Salem", "Troy"], ["TX", "OR", "NY"]), (["Yes", "No"], ["often", "at times", "never"])]
)
def test_pairs_are_no_lists(parts):
    cells = [f"{first}, {second}" for first in parts[0] for second in parts[1]]
    pd.DataFrame({"answer": (cells + parts[0]) * 9, "n": 1}).to_csv("t.csv")
    assert not likely_splits(read_table("t.csv"))


@pytest.fixture
def logs():
    log = order_log(0)
    log[log["Date"] < "2025-10-01"].to_csv("old.csv", index=False)
    log.to_csv("new.csv", index=False)


@pytest.mark.filterwarnings("ignore::UserWarning")  # on the guests' rows
@pytest.mark.parametrize("more", [[], ["--keep", "Quantity>0", "Region!=West"], ["--columns", "Region", "total"]])
def test_every_way_from_a_log_to_labels_agrees(logs, more, capsys):
    outputs = ["--model", "model.json", "--python", "fit.py", "--sql", "query.sql", "--line-labels", "lines.csv"]
    fitted = labels_of("old.csv", *PER_CUSTOMER, *more, *outputs).set_index("Customer ID")["cluster"]
    script = {}
    exec(Path("fit.py").read_text(), script)
    assert script["labels"].tolist() == fitted.tolist()
    lines = pd.read_csv("lines.csv")
    assert lines["cluster"].equals(lines["Customer ID"].map(fitted)) and lines.iloc[:, :-1].equals(
        pd.read_csv("old.csv")
    )

    assert main(["predict", "model.json", "new.csv", "--labels", "now.csv", "--since", "labels.csv"]) == 0
    now = pd.read_csv("now.csv").set_index("Customer ID")
    assert now["previous_cluster"].dropna().to_dict() == fitted.to_dict()
    assert f"{(now['cluster'][fitted.index] != fitted).sum()} changed cluster" in capsys.readouterr().out

    model = pickle.loads(pickle.dumps(CUBT.load("model.json")))
    your_table = duckdb.read_csv("new.csv")
    results = [
        model.label(model.prepare(pd.read_csv("new.csv"))),
        model.label(model.prepare(read_table("new.csv").frame)),
        model.label(model.prepare(pl.scan_csv("new.csv"))).collect().to_pandas(),
        model.label(model.prepare(your_table)).df(),
        duckdb.sql(Path("query.sql").read_text()).df(),
    ]
    for result in results:
        assert result.set_index("Customer ID")["cluster"].to_dict() == now["cluster"].to_dict()
    with pytest.raises(DataError, match=r"model\.prepare"):
        model.predict(pd.read_csv("new.csv"))


@pytest.mark.parametrize("flags", [PER_CUSTOMER, ["--days-ago", "Date", "--keep", "Quantity>0"]])
def test_a_file_past_the_limits_counts_every_line(logs, monkeypatch, flags):
    pd.concat([pd.read_csv("new.csv")] * 12).to_csv("long.csv", index=False)
    whole = labels_of("long.csv", *flags)
    monkeypatch.setattr(limits, "MAX_ROWS", 2_000)
    monkeypatch.setattr(limits, "SAMPLED_ROWS", 1_500)
    monkeypatch.setattr(limits, "CHUNK_CELLS", 5_000)
    assert labels_of("long.csv", *flags).drop(columns="cluster").equals(whole.drop(columns="cluster"))


def test_next_months_dates_are_read_in_the_models_order():
    days = ["25/01/2024", "03/02/2024", "11/02/2024"]
    rows = [(f"c{who}", day, who) for who in range(30) for day in days[: 1 + who % 3]]
    pd.DataFrame(rows, columns=["customer", "day", "paid"]).to_csv("old.csv", index=False)
    run("fit", "old.csv", "--per", "customer", "--model", "model.json")
    Path("new.csv").write_text("Customer,day,paid\nc1,01/03/2024,5\nc2,04/03/2024,5\n")
    run("predict", "model.json", "new.csv", "--labels", "now.csv")
    assert pd.read_csv("now.csv")["days_since_last"].tolist() == [3, 0]
    with pytest.warns(UserWarning, match="ambiguous"):
        assert CUBT.load("model.json").prepare(read_table("new.csv").frame)["days_since_last"].tolist() == [3, 0]
    run("predict", "model.json", "new.csv", "--labels", "now.csv", "--as-of", "2024-03-31")
    assert pd.read_csv("now.csv")["days_since_last"].tolist() == [30, 27]


def test_a_refit_keeps_the_steps(logs):
    run("fit", "old.csv", *PER_CUSTOMER, "--model", "model.json")
    assert labels_of("new.csv", "--like", "model.json").equals(labels_of("new.csv", *PER_CUSTOMER))


def test_a_model_file_names_no_customer_and_refuses_damaged_steps(logs):
    run("fit", "old.csv", *PER_CUSTOMER, "--model", "model.json")
    text = Path("model.json").read_text()
    assert "C00" not in text
    for damage in ({"by": "other"}, {"as_of": "soon"}, {"step": "pivot"}, {"amount": 3}, {"decimals": 400}):
        content = json.loads(text)
        content["preparation"]["steps"][0] |= damage
        Path("model.json").write_text(json.dumps(content))
        with pytest.raises(DataError, match="damaged"):
            CUBT.load("model.json")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--date", "Date"], "needs --per"),
        (["--keep", "Region=Mars"], "no level “Mars”"),
        (["--keep", "Region>North"], "only with = or !="),
        (["--keep", "Quantity>many"], "“many” is none"),
        (["--keep", "Quantity>900"], "No row is left"),
        (["--keep", "Size=2"], "no test of a column"),
        (["--days-ago", "Region"], "should hold dates"),
        (["--per", "Nobody"], "no column “Nobody”"),
        (["--per", "Customer ID", "--days-ago", "Date"], "one value for each"),
        (["--split", "Region"], "holds no lists"),
        (["--line-labels", "lines.csv"], "rolled up or pivoted"),
    ],
)
def test_bad_flags_are_refused_by_name(logs, capsys, flags, message):
    assert main(["fit", "new.csv", *flags]) == 1
    assert message in capsys.readouterr().err


def test_moves_of_the_same_customers_are_tested_in_pairs(tmp_path, capsys):
    assets = Path(__file__).parents[2] / "assets"
    steps = ["--per", "Customer ID", "--amount", "Quantity", "Unit price", "--order", "Order ID"]
    run("fit", assets / "orders.csv", *steps, "--model", tmp_path / "model.json")
    since = ["--labels", tmp_path / "now.csv", "--since", assets / "orders.csv"]
    main(list(map(str, ["predict", tmp_path / "model.json", assets / "orders_next_month.csv", *since])))
    said = capsys.readouterr().out
    now = pd.read_csv(tmp_path / "now.csv")
    n_returned = ((now["previous_cluster"] == 3) & (now["cluster"] != 3)).sum()
    n_lapsed = ((now["previous_cluster"] != 3) & (now["cluster"] == 3)).sum()
    assert f"Cluster 3 gained {n_lapsed} and lost {n_returned}, which is more than chance." in said
    assert "Cluster 0 gained" not in said
