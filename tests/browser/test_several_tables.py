"""Work that was lost in a browser: by an upload, by a choice that did not fit for a moment, and for want of Enter."""

import io
import json

import openpyxl
import pandas as pd

from tests.support.tables import LIST, log, long_table, shoppers


def written(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def name_a_cluster(visitor, name):
    visitor.key("cards").locator("[data-node]").first.click()
    return visitor.settle().type("cluster_name", name).click("Done")


def test_no_upload_takes_the_work_on_another_table(visitor, tmp_path):
    first, second = written(tmp_path, "a.csv", shoppers()), written(tmp_path, "b.csv", log())
    visitor.open().upload(first).use_columns({"plan": "outcome", "visits": "ignored"}).choose("k", "3")
    name_a_cluster(visitor, "Named in A").upload(written(tmp_path, "list.txt", LIST))
    assert "nothing to cluster" in visitor.text and "Named in A" in visitor.text
    name_a_cluster(visitor.upload(second), "Named in B").upload(first)
    assert all(text in visitor.text for text in ("Named in A", "3 clusters", "Columns: 2 of 4", "“plan”"))
    assert "Named in A" not in visitor.click("Undo").text
    assert "Named in B" in visitor.choose("sample", "Your file: b.csv").text

    visitor.upload(written(tmp_path, "newer.csv", shoppers(1))).click("Fit again with these choices")
    assert "3 clusters" in visitor.text and "Columns: 2 of 4" in visitor.text
    visitor.click("Forget my data").page.get_by_role("button", name="Erase only").click()
    assert "Named in B" in visitor.settle().text


def keep(visitor, column, level):
    """Fills in the form for keeping rows, which must be open."""
    for label, option in (("Column", column), ("Levels", level)):
        field = visitor.page.get_by_test_id("stMain").get_by_role("combobox", name=label).first
        field.click()
        field.fill(option)
        visitor.page.get_by_role("option", name=option, exact=True).click()
        visitor.settle()
    field.press("Escape")  # the list of levels stays open, for more of them
    return visitor.click("Apply")


def test_choices_wait_through_a_filter_and_a_wrong_header_row(visitor, tmp_path):
    visitor.open().upload(written(tmp_path, "log.csv", log())).click("Make one row for each customer")
    name_a_cluster(visitor, "Mine").go("Data")
    columns = visitor.key("columns_box").inner_text()
    keep(visitor.click("Keep rows"), "customer", "C01")
    assert "wait until they vary" in visitor.text
    assert visitor.click("Remove").key("columns_box").inner_text() == columns
    assert "It waits" in visitor.type("header_row", "2").text
    assert "wait" not in visitor.type("header_row", "1").text
    assert "Mine" in visitor.go("Explore").text and "30 customers" in visitor.text


def test_a_filter_under_a_pivot_is_replaced_removed_and_changed_in_its_place(visitor, tmp_path):
    visitor.open().upload(written(tmp_path, "life.csv", long_table())).click("Make one row for each country").go("Data")
    keep(visitor.click("Keep rows"), "Inequality", "Women")
    assert "After: 25 countries" in visitor.text and "Total" not in visitor.key("step_0").inner_text()
    assert "It waits" in visitor.click("Remove").text and "Preparing the table…" not in visitor.text
    visitor.click("Undo").click("Change")
    levels = visitor.page.get_by_role("combobox", name="Levels")
    levels.click()
    levels.press("Backspace")
    visitor.settle()
    levels.fill("Total")
    visitor.page.get_by_role("option", name="Total", exact=True).click()
    visitor.settle().page.keyboard.press("Escape")
    assert "Total" in visitor.click("Apply").key("step_0").inner_text() and "After: 25 countries" in visitor.text


def test_a_download_holds_text_that_was_typed_without_enter(visitor):
    def type_into(key, text):
        field = visitor.key(key).locator("input, textarea")
        field.click()
        field.press("ControlOrMeta+a")
        field.press_sequentially(text)

    visitor.open().key("cards").locator("[data-node]").first.click()
    visitor.settle()
    type_into("cluster_name", "Short bills")
    assert "Short bills" in set(pd.read_csv(visitor.download("Download the labelled table"))["cluster_name"])
    type_into("cluster_name", "Stubby")
    assert "Stubby" in json.loads(visitor.save().read_text())["names"]
    type_into("cluster_name", "Small")

    visitor.go("Export")
    type_into("title", "Three kinds of bill")
    saved = json.loads(visitor.download("Model as JSON").read_text())
    assert saved["recipe"]["title"] == "Three kinds of bill" and "Small" in saved["names"]
    type_into("note", "For Monday")
    assert "For Monday" in visitor.download("HTML report").read_text()
    type_into("title", "Bills again")
    book = openpyxl.load_workbook(io.BytesIO(visitor.download("Workbook").read_bytes()))
    assert book["Summary"]["A1"].value == "Bills again"
