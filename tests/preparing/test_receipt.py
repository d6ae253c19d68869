"""Logs in which not every row is a sale: the right totals, and a receipt that shows how they came about."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from cubt_core import CUBT, DataError, read_table, roll_up
from cubt_core.analysis.inputs import FileAnalysis
from cubt_core.analysis.recipe import Recipe
from cubt_core.analysis.reshaping import with_steps
from cubt_core.analysis.suggestions import offer_for
from cubt_core.preparing.steps.receipt import Receipt
from cubt_core.reading import limits
from tests.support.calls import refusal, run
from tests.support.paths import CASES
from tests.support.shops import ORDER_LOGS, check_every_route, figures, fitted

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of rows that are left out


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def case(name):
    return pd.read_csv(CASES / f"{name}.csv")


def suggested(frame, *flags):
    frame.to_csv("log.csv", index=False)
    return fitted("log.csv", "--suggested", *flags)


def receipt_of(path):
    analysis = FileAnalysis(Path(path).read_bytes())
    recipe = with_steps(analysis, Recipe(), offer_for(analysis, Recipe()).steps)
    return Receipt.among(analysis.notes(recipe))


@pytest.mark.parametrize("name", ORDER_LOGS)
def test_the_suggestions_give_the_books_figures_by_every_route(name):
    path = CASES / f"{name}.csv"
    labels, _ = fitted(path, "--suggested")
    assert figures(labels) == ORDER_LOGS[name]
    check_every_route(path)

    *lines, total = receipt_of(path).lines
    assert round(total.money, 2) == round(sum(line.money or 0 for line in lines), 2) == ORDER_LOGS[name][2]
    assert lines[0].rows == len(case(name))


@pytest.mark.parametrize("name", ["first_line_only", "total_on_every_line", "refund_rows", "email_case"])
def test_neither_the_order_of_columns_and_rows_nor_the_pieces_matter(name, monkeypatch):
    log = case(name)
    assert figures(suggested(log.iloc[::-1, ::-1])[0]) == ORDER_LOGS[name]
    monkeypatch.setattr(limits, "CHUNK_CELLS", 100)
    log.sample(frac=1, random_state=0).to_parquet("shuffled.parquet", row_group_size=9)
    run("predict", "model.json", "shuffled.parquet", "--labels", "again.csv", "--line-labels", "lines.csv")
    assert pd.read_csv("again.csv").equals(pd.read_csv("labels.csv"))
    assert pd.read_csv("lines.csv")["cluster"].notna().mean() > 0.9


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("Bestellnummer Kundennummer Datum Zustand Gesamtbetrag", "erledigt erstattet storniert fehlgeschlagen"),
        ("Commande Client Date Statut Montant", "livrée remboursée annulée échouée"),
        ("order_id user_id placed_at state grand_total", "wc-completed wc-refunded CANCELED payment_failed"),
    ],
)
def test_cancelled_orders_in_other_words(names, words):
    log = case("cancelled_orders").replace(
        dict(zip(["completed", "refunded", "cancelled", "failed"], words.split(), strict=True))
    )
    assert figures(suggested(log.set_axis(names.split(), axis=1))[0]) == ORDER_LOGS["cancelled_orders"]


def test_an_unknown_word_counts_as_a_sale_but_is_listed_with_its_sum():
    log = case("cancelled_orders").rename(columns={"Status": "Tila"})
    log["Tila"] = np.where(log["Tila"] == "completed", "valmis", "peruttu")
    labels, said = suggested(log)
    assert figures(labels) == (90, 265, 20_814.14) and "“peruttu” 7,248.16 (18 rows)" in said
    assert figures(suggested(log, "--keep", "Tila=valmis")[0]) == ORDER_LOGS["cancelled_orders"]


@pytest.mark.parametrize(
    ("word", "sign", "flags"),
    [("Gutschrift", 1, []), ("hyvitys", -1, []), ("hyvitys", 1, ["--negative", "type=hyvitys"])],
)
def test_refund_rows_in_other_words_and_with_either_sign(word, sign, flags):
    log = case("refund_rows").replace("refund", word)
    log["total"] = log["total"].abs() * np.where(log["type"] == word, sign, 1)
    labels, _ = suggested(log, *flags)
    assert figures(labels) == ORDER_LOGS["refund_rows"] and (labels["days_since_last"] > 240).sum() == 30


def test_a_refund_may_have_the_number_of_its_order():
    log = case("total_on_every_line")
    refund = log[:1].assign(**{"Order Total": -10.0, "Order Date": "2025-12-30"})
    assert figures(suggested(pd.concat([log, refund]))[0]) == (66, 178, 9_747.71)


def test_a_yes_or_no_column_says_it_in_its_name():
    log = case("cancelled_orders")
    log["is_cancelled"] = (log.pop("Status") != "completed").astype(int)
    assert figures(suggested(log)[0]) == ORDER_LOGS["cancelled_orders"]


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [("rate", "Standard", "Refundable"), ("policy", "None", "Free returns"), ("fraud_checked", "no", "yes")],
)
def test_words_that_only_look_like_refunds_are_not_ticked(name, usual, other):
    log = case("cancelled_orders")
    log[name] = np.where(log.pop("Status") == "completed", usual, other)
    assert figures(suggested(log)[0]) == (90, 265, 20_814.14)


def test_a_cancelled_account_keeps_the_orders_that_it_paid():
    log = case("three_kinds_of_customer")
    log["account_status"] = np.where(log["Customer ID"] % 5 == 0, "cancelled", "active")
    assert figures(suggested(log)[0]) == ORDER_LOGS["three_kinds_of_customer"]


def test_a_date_of_cancelling_leaves_the_order_out():
    log = case("cancelled_orders")
    log["Cancelled at"] = log["Order Date"].where(log.pop("Status") != "completed")
    assert figures(suggested(log)[0]) == ORDER_LOGS["cancelled_orders"]
    check_every_route("log.csv")


def test_a_number_on_an_orders_first_line_is_added_once():
    log = case("first_line_only").drop(columns="Financial Status")
    log["Shipping"] = np.where(log["Total"].notna(), 4.0, np.nan)
    log.to_csv("log.csv", index=False)
    flags = ["log.csv", "--per", "Email", "--order", "Name", "--figure", "sum:Shipping"]
    for amount in (["--amount", "Total"], ["--compute", "paid=[Total] + [Shipping] - 4", "--amount", "paid"]):
        labels, _ = fitted(*flags, *amount)
        assert (figures(labels)[2], labels["sum_Shipping"].sum()) == (9_919.63, 4 * 178)


@pytest.mark.parametrize(("on_each_line", "refund"), [(False, 2.5), (True, 2.5), (False, 4)])
def test_an_orders_refund_is_taken_off_its_lines_once(on_each_line, refund):
    log = case("first_line_only").drop(columns=["Financial Status", "Total"])
    is_refunded = log["Name"].str.endswith("7")
    log["Refunded amount"] = np.where(is_refunded & (on_each_line | ~log["Name"].duplicated()), refund, 0)
    expected = (log["Lineitem quantity"] * log["Lineitem price"]).sum() - refund * log["Name"][is_refunded].nunique()
    assert figures(suggested(log)[0])[2] == round(expected, 2)


def test_a_second_row_that_says_refunded_undoes_its_order():
    log = case("cancelled_orders").assign(Status="paid")
    labels, _ = suggested(pd.concat([log, log[:10].assign(Status="refunded")]))
    assert figures(labels)[2] == figures(suggested(log[10:])[0])[2]


def test_refunds_that_the_amount_has_lost_already_are_not_taken_off_again():
    log = case("refund_rows")
    assert figures(suggested(log.assign(returns=log["total"].clip(upper=0)))[0]) == ORDER_LOGS["refund_rows"]
    flags = ["--compute", "kept=[Amount] - [Amount Refunded]", "--amount", "kept"]
    assert figures(suggested(case("refund_column"), *flags)[0]) == ORDER_LOGS["refund_column"]


def test_next_months_first_cancellations_and_refunds_are_not_counted_in_silence():
    log = case("cancelled_orders")
    suggested(log[log["Status"] == "completed"])
    said = run("predict", "model.json", CASES / "cancelled_orders.csv", "--labels", "new.csv")
    assert "new levels, which count as sales: “refunded”, “cancelled”, “failed”" in said

    suggested(case("refund_column").assign(**{"Amount Refunded": 0}))
    run("predict", "model.json", CASES / "refund_column.csv", "--labels", "new.csv")
    assert figures(pd.read_csv("new.csv")) == ORDER_LOGS["refund_column"]


def test_a_partial_refund_stays_an_order():
    log = case("cancelled_orders").replace("refunded", "partially_refunded")
    assert figures(suggested(log)[0]) == (90, 256, 17_133.46)


def test_flags_overrule_the_suggestions_and_plain_flags_only_warn():
    log = case("cancelled_orders")
    assert figures(suggested(log, "--keep", "Status!=failed")[0])[1] == 262
    labels, said = fitted("log.csv", "--per", "Customer ID")
    assert figures(labels)[1] == 265 and "“cancelled”" in said and "add: --suggested" in said


def test_an_orders_cells_hold_for_its_lines_before_any_filter():
    log = case("first_line_only")
    log.loc[log["Name"].duplicated(), ["Email", "Created at"]] = None
    flags = ["--amount", "Lineitem quantity", "Lineitem price", "--keep", "Financial Status=paid"]
    labels, _ = suggested(log, *flags, "--line-labels", "lines.csv")
    paid = log[log["Financial Status"].ffill() == "paid"]
    assert figures(labels) == (64, 160, round((paid["Lineitem quantity"] * paid["Lineitem price"]).sum(), 2))
    assert pd.read_csv("lines.csv")["cluster"][paid.index].notna().all()
    check_every_route("log.csv")


@pytest.mark.parametrize("nobody", ["guest", "GUEST", "Laufkunde", "-1", "99999"])
def test_other_placeholders(nobody):
    log = case("guest_zero").astype({"customer_id": str}).replace({"customer_id": {"0": nobody}})
    assert figures(suggested(log)[0]) == ORDER_LOGS["guest_zero"]


def test_an_identifier_with_far_too_many_orders_is_pointed_out():
    labels, said = suggested(case("guest_zero").replace({"customer_id": {0: 4711}}))
    assert len(labels) == 91 and "“4711” has 80 orders" in said


def test_customer_0_is_somebody_where_they_count_from_0():
    log = case("three_kinds_of_customer")
    log["Customer ID"] = log["Customer ID"].rank(method="dense").astype(int) - 1
    assert figures(suggested(log)[0]) == ORDER_LOGS["three_kinds_of_customer"]


@pytest.mark.parametrize("as_signs", [False, True])
def test_currencies_are_kept_apart_or_converted(as_signs):
    log = case("two_currencies")
    yen = "JPY"
    if as_signs:
        log["Total"] = log.pop("Currency").map({"EUR": "€", "JPY": "¥"}) + log["Total"].astype(str)
        yen = "¥"
    labels, said = suggested(log)
    assert figures(labels) == ORDER_LOGS["two_currencies"] and "402,778.00" in said and "--rate" in said
    assert "added as if they were one" in fitted("log.csv", "--per", "Customer ID")[1]
    labels, _ = suggested(log, "--rate", f"{yen}=0.0062")
    assert figures(labels) == (90, 232, round(10_346.14 + 402_778 * 0.0062, 2))
    check_every_route("log.csv")
    if as_signs:
        with pytest.raises(DataError, match="signs"):
            CUBT.load("model.json").prepare(read_table("log.csv").frame)


def test_a_currency_that_is_new_next_month_is_not_added_in_silence():
    log = case("two_currencies")
    for fitted_on, warning in ((log, "“USD” have no rate"), (log[log["Currency"] == "EUR"], "as if they were one")):
        suggested(fitted_on)
        log.replace("JPY", "USD").to_csv("new.csv", index=False)
        assert warning in run("predict", "model.json", "new.csv", "--labels", "new-labels.csv")


def test_identifiers_that_differ_in_case_are_pointed_out_and_can_be_merged():
    log = case("email_case")
    assert len(roll_up(log, "Email")) == len(roll_up(duckdb.from_df(log), "Email").df()) == 90
    log["Customer"] = log.pop("Email").str.split("@").str[0]
    labels, said = suggested(log)
    assert len(labels) > 90 and "--any-case" in said
    assert figures(suggested(log, "--any-case")[0]) == ORDER_LOGS["email_case"]

    spending = case("pivot_absent_is_zero")
    spending.loc[0, "Customer"] = "c101"
    assert "--any-case" in suggested(spending)[1] and len(suggested(spending, "--any-case")[0]) == 120


def test_absent_spend_is_zero_and_gives_three_kinds():
    labels, _ = fitted(CASES / "pivot_absent_is_zero.csv", "--suggested")
    assert labels.notna().all(axis=None) and sorted(labels["cluster"].value_counts()) == [39, 40, 41]
    check_every_route(CASES / "pivot_absent_is_zero.csv")


def test_days_are_those_that_the_file_shows_in_summer_too():
    log = case("last_day_offset")
    is_summer = log["Created at"].between("2025-03-10", "2025-11-01")
    log["Created at"] = log["Created at"].str[:10] + np.where(is_summer, "T00:20:00-07:00", "T23:30:00-08:00")
    labels, _ = suggested(log, "--keep", "Created at<=2025-12-31")
    last_days = pd.to_datetime(log["Created at"].str[:10]).groupby(log["Customer ID"]).max()
    assert labels["days_since_last"].tolist() == (last_days.max() - last_days).dt.days.tolist()
    for frame in (log, read_table("log.csv").frame):
        customers = roll_up(frame, "Customer ID", "Created at")
        assert customers["days_since_last"].tolist() == labels["days_since_last"].tolist()
    check_every_route("log.csv", as_text=True)

    # DuckDB would load these as moments, which have lost their offsets.
    model = CUBT.load("model.json")
    with pytest.raises(duckdb.Error, match="as text"):
        duckdb.sql(model.to_sql().replace("your_table", "'log.csv'")).fetchall()
    with pytest.warns(UserWarning, match="several offsets"):
        model.prepare(duckdb.read_csv("log.csv"))


def test_a_model_of_release_0_3_counts_in_utc_and_tells_cases_apart():
    log = case("last_day_offset").assign(Email=lambda log: log.pop("Customer ID").map("buyer{}@example.com".format))
    log.loc[0, "Email"] = log.loc[0, "Email"].upper()
    suggested(log)
    old = json.loads(Path("model.json").read_text())
    del old["preparation"]["steps"][0]["any_case"]
    for source in old["preparation"]["sources"]:
        source["spelling"].pop("offsets", None)
    Path("old.json").write_text(json.dumps(old | {"version": 3}))
    CUBT.load("old.json").save("saved-again.json")

    last_days = pd.to_datetime(log["Created at"], utc=True).dt.floor("D").groupby(log["Email"]).max()
    expected = (last_days.max() - last_days).dt.days.tolist()
    assert CUBT.load("saved-again.json").prepare(log)["days_since_last"].tolist() == expected
    labels, _ = fitted("log.csv", "--like", "saved-again.json", "--keep", "orders>0")
    assert labels["days_since_last"].tolist() == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--rate", "USD=2"], "“EUR”, “JPY”"),
        (["--rate", "JPY=much"], "must be a number"),
        (["--rate", "JPY=-1"], "at least 0"),
        (["--rate", "JPY=0", "EUR=0"], "above 0"),
        (["--once-per-order"], "order numbers"),
        (["--negative", "Currency=USD"], "no level “USD”"),
        (["--absent-is-zero"], "needs --pivot"),
    ],
)
def test_bad_flags_are_refused_by_name(flags, cause):
    assert cause in refusal("fit", CASES / "two_currencies.csv", "--per", "Customer ID", *flags)
