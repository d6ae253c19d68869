"""An analyst makes the segments their own, and keeps them."""

import re
import shutil

import pandas as pd

from tests.support.browser import Visitor, serving
from tests.support.tables import shoppers


def edit_and_name(visitor, unwanted):
    """On a table of income and score: two columns, five clusters, a cut at 70, a merge and a name."""
    visitor.use_columns(dict.fromkeys(unwanted, "describes")).choose("k", "5")
    visitor.key("tree").locator(".cut").filter(has_text=re.compile(r"[67]\d$")).first.evaluate(
        "cut => cut.parentNode.querySelector(`[data-node='${cut.dataset.cut}']`).onclick()"
    )
    visitor.settle().type("cut", "70")
    assert "≤ 70" in visitor.key("cards").inner_text()
    visitor.key("cards").locator("[data-node]").first.press("Enter")
    visitor.settle().key("merge").locator("input").click()
    visitor.page.get_by_role("option").first.click()
    assert re.search("Merged “.*” into “.*”: 30 rows moved", visitor.settle().text)
    visitor.type("cluster_name", "<i>Careful</i> & $co$")
    assert "<i>Careful</i> & $co$" in visitor.key("cards").inner_text()


def download_address(visitor):
    with visitor.page.expect_download() as started:
        visitor.download("Download the labelled table")
    assert visitor.context.request.get(started.value.url).ok
    return started.value.url


def journey(browser, visitor, table, unwanted, folder):
    edit_and_name(visitor.open().upload(table), unwanted)
    labels = visitor.download("Download the labelled table").read_bytes()
    visitor.page.reload()
    visitor.page.get_by_text("4 clusters in").wait_for()
    visitor.key("cards").get_by_text("Careful").wait_for()
    assert visitor.settle().page.url == f"{visitor.url}/"
    assert "5 clusters" in visitor.click("Undo").click("Undo").text
    work = shutil.copy(visitor.click("Redo").click("Redo").save(), folder / "work.json")

    stranger = Visitor(browser, visitor.url).open()
    assert table.name not in stranger.page.content() and "Careful" not in stranger.page.content()
    (folder / "later").mkdir()
    with serving(folder / "later") as restarted:
        later = Visitor(browser, restarted.url).open().upload(work).upload(table)
        assert later.download("Download the labelled table").read_bytes() == labels


def test_edit_reload_save_and_reopen(browser, visitor, tmp_path):
    (tmp_path / "shop.csv").write_bytes(shoppers())
    journey(browser, visitor, tmp_path / "shop.csv", ["plan", "visits"], tmp_path)

    (tmp_path / "newer.csv").write_bytes(shoppers(1))
    assert "Careful" not in visitor.upload(tmp_path / "newer.csv").text
    assert "Careful" in visitor.upload(tmp_path / "work.json").text  # it has found its own table
    visitor.choose("sample", "Your file: newer.csv").click("Label with these rules")
    assert set(pd.read_csv(visitor.download("Download the new file, labelled"))["cluster"]) == {0, 2, 3, 4}
    assert "5 clusters" in visitor.click("Fit again with these choices").text
    address = download_address(visitor)
    assert "5 clusters" in visitor.click("Forget my data").text and visitor.context.request.get(address).ok
    visitor.click("Erase everything").page.wait_for_timeout(3_000)
    assert not visitor.context.request.get(address).ok
    visitor.page.reload()
    visitor.page.get_by_text("Penguins' bills").first.wait_for()
    assert "newer.csv" not in visitor.settle().page.content()


def test_a_dropped_connection_loses_nothing(visitor, tmp_path):
    (tmp_path / "shop.csv").write_bytes(shoppers())
    links, is_down = [], False

    def connect(link):
        if is_down:
            link.close()
        else:
            links.append((link, link.connect_to_server()))

    visitor.page.route_web_socket(re.compile("stream"), connect)
    visitor.open().upload(tmp_path / "shop.csv").choose("k", "3")
    is_down = True
    for end in links[0]:
        end.close()
    visitor.page.wait_for_timeout(6_000)  # a sweep closes the session
    is_down = False
    while len(links) < 2:
        visitor.page.wait_for_timeout(200)
    visitor.page.wait_for_timeout(2_000)
    assert "3 clusters" in visitor.settle().text
    assert "shop.csv" in visitor.click("Undo").text
    visitor.faults.clear()  # the browser reports the broken connection


def test_a_choice_that_is_no_longer_offered_changes_nothing(visitor):
    def connect(link):
        server = link.connect_to_server()
        link.on_message(lambda message: server.send(message.replace(b"Iris flowers", b"Iris fl?wers")))

    visitor.page.route_web_socket(re.compile("stream"), connect)
    assert "Penguins' bills" in visitor.open().choose("sample", "Iris flowers").text


def test_the_timer_forgets_a_closed_tab(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("CUBT_KEEP_MINUTES", "0")
    (tmp_path / "shop.csv").write_bytes(shoppers())
    with serving(tmp_path) as server:
        visitor = Visitor(browser, server.url).open().upload(tmp_path / "shop.csv")
        address = download_address(visitor)
        visitor.page.goto("about:blank")
        visitor.page.wait_for_timeout(11_000)  # two sweeps
        assert not visitor.context.request.get(address).ok
        assert "shop.csv" not in visitor.open().settle().page.content()
        assert "no longer on the server" in visitor.text
