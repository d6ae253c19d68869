"""What is offered and guessed for the logs and long tables that people have, and for their look-alikes."""

import io
import shlex
import uuid

import numpy as np
import pandas as pd
import pytest

from cubt_core import DataError, read_table, roll_up
from cubt_core.cli.steps import flags_for
from cubt_core.preparing.offers import likely_splits
from cubt_core.preparing.steps.tick_all import split_of
from tests.support.calls import offer_of, run

RNG = np.random.default_rng(0)
N = 900
ORDER = np.sort(RNG.integers(0, 400, N))
COLUMNS = {
    "who": RNG.integers(1, 120, 400)[ORDER],
    "order": 5_000 + ORDER,
    "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(ORDER, "D"),
    "money": RNG.lognormal(3, 1, N).round(2),
    "count": RNG.integers(1, 6, N),
    "many": RNG.integers(0, 500, N),
    "product": RNG.choice(["cable", "laptop", "mouse"], N),
}
COLUMNS["order total"] = pd.Series(COLUMNS["money"]).groupby(ORDER).transform("sum").round(2)
COLUMNS["line total"] = (COLUMNS["count"] * COLUMNS["money"]).round(2)
COLUMNS["by product"] = pd.Series(COLUMNS["product"]).map({"cable": 8, "laptop": 1_200, "mouse": 30}) + ORDER / 100


def table_of(frame):
    return read_table(io.BytesIO(frame.to_csv(index=False).encode()))


def log(**names):
    return pd.DataFrame({name: COLUMNS[content] for name, content in names.items()})


def offered(frame):
    offer = offer_of(frame.to_csv(index=False).encode())
    return offer and flags_for(offer.steps)


@pytest.mark.parametrize(
    ("names", "flags"),
    [
        ({"product": "product", "amount": "by product"}, "--amount amount"),
        (
            {"order_id": "order", "order_total": "order total", "line_total": "money"},
            "--amount line_total --order order_id",
        ),
        ({"total_items": "count", "order_amount": "money"}, "--amount order_amount"),
        ({"payment_installments": "count", "payment_value": "money"}, "--amount payment_value"),
        ({"units_in_stock": "many", "qty": "count", "unit_price": "money"}, "--amount qty unit_price"),
        ({"Invoice": "order", "Price": "money"}, "--amount Price --order Invoice"),
        ({"latitude": "money"}, ""),
    ],
)
@pytest.mark.parametrize("by", ["customer_id", "Customer", "Kundennummer"])
def test_a_logs_columns_are_recognised(by, names, flags):
    assert offered(log(**{by: "who", "date": "day"}, **names)) == f"--per {by} --date date {flags}".strip()


@pytest.mark.parametrize("name", ["Card", "Account", "How long have you been a customer?", "Customers"])
def test_a_category_that_is_named_like_people_is_no_customer(name):
    frame = log(date="day", spend="money").assign(id=range(N))
    assert offered(frame.assign(**{name: RNG.choice(list("ABCDEFGHIJKL"), N)})) is None


@pytest.mark.parametrize("answers", [[1, 2, 3, 4, 5], ["Agree", "Neutral", "Disagree"]])
def test_a_long_survey_is_pivoted_on_its_answers(answers):
    rows = [(who, f"Q{item}", RNG.choice(answers), 18 + who) for who in range(40) for item in range(6)]
    frame = pd.DataFrame(rows, columns=["respondent", "question", "answer", "age"])
    assert offered(frame) == "--per respondent --pivot question answer"


def test_of_several_breakdowns_the_total_is_offered():
    rows = [(f"Land {land}", land, kind, sex, RNG.random()) for land in range(20) for kind in "abc" for sex in "FMT"]
    frame = pd.DataFrame(rows, columns=["geo", "Area Code", "indicator", "sex", "OBS_VALUE"])
    assert offered(frame) == "--keep sex=T --per geo --pivot indicator OBS_VALUE"


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        (["1) Bus", "2) Tram", "3) Car"], "; "),
        (["Bus, tram or metro", "Car", "Kids [0-12]"], ", "),
        (["Bus", "Car", "Tram"], "{}"),
    ],
)
def test_options_keep_their_own_signs(options, pattern):
    ticked = [[option for option in options if RNG.random() < 0.6] for _ in range(90)]
    cells = ["{" + ",".join(ticks) + "}" if pattern == "{}" else pattern.join(ticks) for ticks in ticked]
    assert sorted(split_of("how", pd.Series(cells)).options) == sorted(options)


def test_a_ranking_is_not_split():
    assert not likely_splits(
        table_of(pd.DataFrame({"rank": [";".join(RNG.permutation(list("ABCD"))) for _ in range(90)], "n": 1}))
    )


@pytest.mark.parametrize("far", ["2099-01-05", "9999-12-31"])
def test_a_far_latest_date_is_pointed_out(far):
    frame = log(who="who", day="day").astype({"day": str})
    frame.loc[5, "day"] = far
    with pytest.warns(UserWarning, match=f"{far}, which is far after"):
        roll_up(frame, "who", "day")


def test_odd_types_of_identifier_and_amount():
    people = [uuid.UUID(int=number) for number in (1, 2, 1)]
    assert roll_up(pd.DataFrame({"who": people}), "who")["orders"].tolist() == [2, 1]
    with pytest.raises(DataError, match="“wait”"):
        roll_up(pd.DataFrame({"who": [1, 2], "wait": pd.to_timedelta([1, 2], "h")}), "who", amount="wait")


def test_files_that_differ_from_the_fitted_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = log(customer_id="who", order_id="order", date="day", product="product", total="order total")
    frame.to_csv("old.csv", index=False)
    flags = ["--per", "customer_id", "--mix", "product", "--order", "order_id", "--keep", "date>=2024-01-01"]
    assert "may be the order's total" in run("fit", "old.csv", *flags, "--amount", "total")
    run("fit", "old.csv", *flags, "--model", "model.json", "--labels", "old-labels.csv")
    once = frame.drop_duplicates("order_id")["total"].sum()
    assert pd.read_csv("old-labels.csv")["total"].sum() == pytest.approx(once)

    respelt = frame.assign(product=frame["product"].str.upper(), customer_id=frame["customer_id"].astype(str))
    respelt.loc[::2, "customer_id"] += ".0"
    respelt.to_csv("new.csv", index=False)
    assert "has new spellings" in run("predict", "model.json", "new.csv", "--labels", "new-labels.csv")
    assert pd.read_csv("new-labels.csv").equals(pd.read_csv("old-labels.csv"))

    run("predict", "model.json", "old.csv", "--labels", "late.csv", "--keep", "date>=2025-01-01")
    assert pd.read_csv("late.csv")["orders"].sum() == frame[frame["date"] >= "2025-01-01"]["order_id"].nunique()


def test_logs_without_an_amount_or_a_date_are_offered_their_mix():
    events = log(user_id="who", timestamp="day", event="product")
    assert offered(events) == "--per user_id --date timestamp --mix event"
    assert offered(log(Transaction="order", Item="product")) == "--per Transaction --mix Item"
    assert (
        offered(log(Customer="who", Category="product", Spend="money"))
        == "--per Customer --amount Spend --mix Category"
    )


def test_a_panel_is_offered_its_latest_full_year_or_a_column_for_each(tmp_path):
    rows = [(f"Land {land}", year, *RNG.random(2)) for land in range(30) for year in range(2015, 2021)]
    panel = pd.DataFrame(rows, columns=["country", "year", "income", "health"])
    panel.loc[panel["year"] == 2020, "health"] = None
    assert offered(panel) == "--keep year=2019"
    assert offered(panel.drop(columns="health")) == "--per country --pivot year income"
    panel.to_csv(tmp_path / "panel.csv", index=False)
    assert "(identifiers): “country”" in run("fit", tmp_path / "panel.csv", "--suggested")


def test_dates_of_first_and_last_orders_are_offered_as_days_ago():
    customers = log(last_order_date="day", spend="money").assign(id=range(N))
    assert offered(customers) == "--days-ago last_order_date"


@pytest.mark.parametrize("name", ["Household", "household_number", "Members"])
def test_a_households_size_is_no_customer_number(name):
    assert offered(log(date="day", spend="money").assign(**{name: RNG.integers(1, 13, N)})) is None


def test_an_offer_that_would_fail_is_not_made():
    same_for_all = pd.DataFrame(
        {"customer_id": np.arange(200) % 50, "date": "2025-01-01", "amount": [1, 2] * 50 + [2, 1] * 50}
    )
    same_for_all["date"] = ["2025-01-01"] * 100 + ["2025-02-01"] * 100
    assert offered(same_for_all) is None
    same_for_all.loc[0, "amount"] = 9
    assert offered(same_for_all).startswith("--per customer_id")


def test_all_the_flags_that_are_suggested_run_together(tmp_path):
    frame = log(customer_id="who", date="day", amount="money")
    frame["Churned"] = RNG.choice(["Yes", "No"], N)
    frame["sample_weight"] = RNG.uniform(0.5, 1.5, N)
    frame.to_csv(tmp_path / "log.csv", index=False)
    said = run("fit", tmp_path / "log.csv")
    flags = [word for line in said.splitlines() if "add: " in line for word in shlex.split(line.split("add: ")[1])]
    assert "--per" in flags and "became" in run("fit", tmp_path / "log.csv", *flags)

    frame.drop(columns=["customer_id", "date"]).assign(n=COLUMNS["many"]).to_csv(tmp_path / "rows.csv", index=False)
    assert run("fit", tmp_path / "rows.csv", "--suggested").count("as suggested") == 2


@pytest.mark.parametrize(
    ("names", "amount"),
    [
        ({"Ordernummer": "order", "Aantal": "count", "Stukprijs": "money"}, "Aantal Stukprijs"),
        ({"sales_rep": "many", "total_weight": "by product", "amount": "money"}, "amount"),
        ({"qty": "count", "cost_price": "money", "sale_price": "by product"}, "qty sale_price"),
        ({"gross_sales": "money", "net_sales": "by product"}, "net_sales"),
        ({"amount": "money", "amount_usd": "by product"}, "amount_usd"),
        ({"quantity": "count", "item_price": "line total"}, "item_price"),
    ],
)
def test_the_money_is_told_from_its_lookalikes(names, amount):
    flags = offered(log(customer_id="who", date="day", **names))
    assert flags.split(" --amount ")[1].split(" --")[0] == amount


def test_the_person_goes_before_an_orders_own_customer_number_or_a_card():
    assert "--per customer_unique_id" in offered(log(customer_id="order", customer_unique_id="who", date="day"))
    assert "--per customer_id" in offered(log(card_id="order", customer_id="who", date="day"))
    assert "--per Asiakasnumero" in offered(log(Tilausnumero="order", Asiakasnumero="who", Pvm="day", Summa="money"))


def test_a_price_list_and_a_list_of_staff_are_no_logs():
    prices = pd.DataFrame([(f"P{item}", shop, RNG.random()) for item in range(40) for shop in "ABC"])
    assert offered(prices.set_axis(["product", "shop", "price"], axis=1)) is None
    staff = log(hired="day", salary="money").assign(manager_email=[f"m{who}@example.com" for who in COLUMNS["who"]])
    assert offered(staff) is None
