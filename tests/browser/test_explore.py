import re
from pathlib import Path

import numpy as np
import pandas as pd

from cubt_core import CUBT
from pages.parts.state.customers import customers


def test_upload_move_every_slider_and_download(visitor, tmp_path):
    rng = np.random.default_rng(0)
    centres = np.repeat([[10, 10], [10, 40], [40, 25]], 60, axis=0)
    frame = pd.DataFrame((centres + rng.normal(0, 6, centres.shape)).round(2), columns=["age", "spend"])
    frame.to_csv(tmp_path / "people.csv", index=False)
    visitor.open().upload(tmp_path / "people.csv").click("Published").choose("k", "3")
    assert "3 clusters" in visitor.text

    downloaded = pd.read_csv(visitor.download("Download the labelled table"))
    pd.testing.assert_frame_equal(downloaded[["age", "spend"]], frame)
    assert downloaded["cluster"].tolist() == CUBT(3, method="paper").fit_predict(frame).tolist()

    moves = {
        "mindev": ["ArrowRight"],
        "minsize": ["ArrowRight"] * 4,
        "epsilon": ["ArrowRight"] * 2,
        "delta": ["End"],
        "eta": ["End"],
    }
    for slider, presses in moves.items():
        before = visitor.text
        visitor.slide(slider, *presses)
        assert visitor.text != before, slider
    assert "Lower eta" in visitor.text


def test_a_deep_link_into_a_fresh_server_has_the_sidebar(visitor):
    visitor.open("data?sample=m1")
    assert "has 400 rows" in visitor.text
    assert visitor.page.get_by_test_id("stSidebar").locator("input[type=range]").count() == 5
    assert "4 clusters" in visitor.go("Explore").text


def test_users_text_stays_text(visitor, tmp_path):
    names = ["**a** $x$ <b>y</b> R&D", 'q"\\n ![](http://127.0.0.1:9/i.png) \\']
    levels = ["<i>lo</i> :red[x]", "$hi$ `t` &amp;"]
    rows = [[levels[i % 2], (i // 2 % 2) * 50 + i % 5, 1] for i in range(60)]
    pd.DataFrame(rows, columns=[*names, "_k_ :smile: www.a.org"]).to_csv(tmp_path / "*odd*.csv", index=False)
    visitor.open().upload(tmp_path / "*odd*.csv").choose("k", "4")
    table = visitor.page.locator(".cubt-table").inner_text()
    plot = " ".join(visitor.key("partition").locator("tspan, text:not(:has(tspan))").all_text_contents())
    tree = " ".join(visitor.key("tree").locator("text").all_text_contents())
    for name in names:
        assert name in table and name in plot and name in tree
    for level in levels:
        assert level in table and level in plot
    assert "*odd*.csv" in visitor.text
    assert all(name in visitor.go("Clusters").page.locator(".cubt-profile").inner_text() for name in names)
    assert not visitor.page.get_by_test_id("stMain").locator("img, .katex").count()
    assert "_k_ :smile: www.a.org" in visitor.go("Data").text
    assert not visitor.page.get_by_test_id("stMain").locator("img, .katex, a[href*='a.org']").count()


def test_a_file_of_the_same_name_and_size_replaces_the_old_one(visitor):
    visitor.open()
    for folder, total in (("first", 378), ("second", 618)):
        visitor.upload(Path(__file__).parents[1] / f"cases/reupload/{folder}/sales.csv")
        assert pd.read_csv(visitor.download("Download the labelled table"))["units"].sum() == total


def test_every_slider_shapes_an_upload(visitor, tmp_path):
    customers(0).to_csv(path := tmp_path / "customers.csv", index=False)
    visitor.open().upload(path)
    assert "4 clusters in 4 rules" in visitor.text and "Grown to" not in visitor.key("tree").text_content()
    visitor.click("Give pruning and joining work")
    assert re.search("Grown to 12 leaves.*pruned to .*joined into 4", visitor.key("tree").text_content())
    visitor.click("Undo")
    assert "lower mindev" in visitor.page.get_by_test_id("stSidebar").inner_text()

    def said():
        return visitor.page.locator(".cubt-said").inner_text()

    for slider in ("minsize", "epsilon", "eta"):
        visitor.slide(slider, "ArrowRight")
        assert "rows changed cluster" in said(), slider
        visitor.click("Undo")
    visitor.slide("mindev", "Home")
    assert "grown leaves 4 →" in said() and "rows changed cluster" in said()
    visitor.slide("delta", "Home")
    assert "δ is now 0" in said() and "rows changed cluster" in said()
