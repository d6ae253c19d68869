"""A shop's tables in the browser: joining them, ticking the receipt, and computing columns."""

import pandas as pd

from tests.support.browser import violations
from tests.support.paths import CASES
from tests.support.shops import ORDER_LOGS, figures, write_shop


def labelled(visitor):
    return pd.read_csv(visitor.download("Download the labelled table"))


def test_four_files_become_customers_in_one_click_and_next_month_asks_for_them(visitor, tmp_path):
    lines = write_shop(tmp_path)["lines"]
    visitor.open().upload([tmp_path / f"{name}.csv" for name in ("customers", "lines", "orders", "products")])
    then = labelled(visitor.click("Join, and make one row for each customer"))
    assert figures(then) == (60, 200, round((lines["Quantity"] * lines["UnitPrice"]).sum(), 2))
    assert "Country: " in visitor.go("Clusters").text

    (tmp_path / "next").mkdir()
    write_shop(tmp_path / "next", seed=1)
    visitor.go("Export").click("Apply to a new file").upload(tmp_path / "next/lines.csv", "new_file")
    visitor.upload([tmp_path / f"next/{name}.csv" for name in ("orders", "customers")], "joined_labelled")
    now = pd.read_csv(visitor.download("Download the customers, labelled"))
    assert now["orders"].sum() == 200 and not now["Country"].equals(then["Country"])
    assert "products" in visitor.text and "as no newer one was given" in visitor.text


def test_the_receipts_ticks_and_rates_change_the_customers(visitor):
    visitor.open().upload(CASES / "cancelled_orders.csv").click("Make one row for each customer")
    assert figures(labelled(visitor)) == ORDER_LOGS["cancelled_orders"] and "13,565.98" in visitor.text
    visitor.key("receipt_box").locator("button").first.click()
    visitor.settle().key("receipt").get_by_text("failed", exact=True).click()
    assert "14,835.65" in visitor.settle().key("receipt").inner_text()
    assert violations(visitor.page) == []
    visitor.page.keyboard.press("Escape")
    assert figures(labelled(visitor.settle().click("Undo"))) == ORDER_LOGS["cancelled_orders"]

    visitor.upload(CASES / "two_currencies.csv").click("Make one row for each customer")
    assert "402,778.00" in visitor.text
    visitor.go("Data").type("receipt_rate_1", "0.0062")
    assert figures(labelled(visitor.go("Explore"))) == (90, 232, 12_843.36)


def test_a_formula_is_previewed_as_it_is_typed(visitor, tmp_path):
    lines = write_shop(tmp_path)["lines"]
    page = visitor.open().upload(tmp_path / "lines.csv").go("Data").click("Compute").page
    page.get_by_role("textbox", name="Name").fill("revenue")
    page.get_by_role("textbox", name="Formula").fill("[quantity] * [UnitPrise]")
    page.get_by_text("Did you mean").wait_for()
    page.get_by_role("textbox", name="Formula").fill("[quantity] * [UnitPrice]")
    page.locator("th", has_text="revenue").wait_for(state="attached")
    visitor.settle().click("Apply")
    assert labelled(visitor.go("Explore"))["revenue"].equals(lines["Quantity"] * lines["UnitPrice"])
