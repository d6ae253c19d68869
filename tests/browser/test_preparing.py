"""From an order log to customer segments, and on to next month's log."""

from pathlib import Path

import pandas as pd

from pages.parts.state.order_log import order_log


def test_a_log_becomes_customers_in_one_click_and_a_later_log_is_labelled(visitor, tmp_path):
    log = order_log(0)
    earlier = log[log["Date"] < "2025-10-01"]
    earlier.to_csv(tmp_path / "old.csv", index=False)
    log.to_csv(tmp_path / "new.csv", index=False)

    assert "This looks like a log" in visitor.open().upload(tmp_path / "old.csv").text
    visitor.click("Make one row for each customer")
    assert f"{earlier['Customer ID'].nunique()} customers." in visitor.text and "looks like" not in visitor.text
    then = pd.read_csv(visitor.download("Download the labelled table")).set_index("Customer ID")["cluster"]
    assert "looks like a log" in visitor.click("Undo").text
    visitor.click("Redo")
    model = tmp_path / "model.json"
    model.write_bytes(visitor.save().read_bytes())

    visitor.go("Export").click("Apply to a new file").upload(model, "model_file").upload(
        tmp_path / "new.csv", "new_file"
    )
    now = pd.read_csv(visitor.download("Download the customers, labelled")).set_index("Customer ID")["cluster"]
    assert len(now) == log["Customer ID"].nunique()
    assert f"{(now[then.index] != then).sum()} changed cluster" in visitor.text
    lines = pd.read_csv(visitor.download("Download the file's own rows, labelled"))
    assert len(lines) == len(log) and lines["cluster"].equals(lines["Customer ID"].map(now))


def test_a_pivot_with_several_values_offers_the_filter(visitor):
    visitor.open().upload(Path(__file__).parents[1] / "cases/long_format.csv").go("Data").click("Pivot").click("Apply")
    assert "They differ in" in visitor.text
    visitor.page.get_by_role("button", name="and pivot").click()
    assert "After: 30 countries" in visitor.settle().text
    assert "It waits" in visitor.click("Remove").text


def test_a_further_figure_and_a_filter_after_the_roll_up(visitor, tmp_path):
    log = order_log(0)
    log.assign(**{"Unit price": log["Unit price"].map("${:,.2f}".format)}).to_csv(tmp_path / "log.csv", index=False)
    visitor.open().upload(tmp_path / "log.csv").click("Make one row for each customer")
    page = visitor.go("Data").click("Change").page
    page.get_by_role("combobox", name="Further figures").fill("Mean Unit")
    page.get_by_role("option", name="Mean Unit price").click()
    page.keyboard.press("Escape")
    visitor.settle()
    visitor.click("Apply").click("Keep rows")
    page.get_by_role("combobox", name="Column", exact=True).fill("orders")
    page.get_by_role("option", name="orders (of each customer)").click()
    visitor.settle()
    page.get_by_label("At least").fill("3")
    page.keyboard.press("Enter")
    visitor.settle()
    visitor.click("Apply")

    log["Sale"] = log["Order ID"].where(log["Quantity"] > 0)  # a return is no order
    by_customer = log.groupby("Customer ID").agg(orders=("Sale", "nunique"), price=("Unit price", "mean"))
    expected = by_customer.query("orders >= 3")
    found = pd.read_csv(visitor.go("Explore").download("Download the labelled table")).set_index("Customer ID")
    assert found["mean_Unit price"].round(6).equals(expected["price"].round(6))
    assert "It waits" in visitor.go("Data").click("Remove").text
