import json

import pytest

from cubt_core.plots.style import colour
from cubt_core.replay.replay import Replay
from pages.parts.common.columns_panel import apply_choices
from pages.parts.stages.lessons import LESSONS
from pages.parts.state.samples import SAMPLES
from tests.support.app import document, sound, start, upload
from tests.support.paths import ROOT

CASES = ROOT / "tests/cases"
TABS = {
    "explore": ["Rules", "Rows", "How many clusters?"],
    "data": [None],
    "stages": [None],
    "clusters": [
        "Profiles",
        "Each cluster",
        "Which columns matter?",
        "Can I trust it?",
        "Why is this row here?",
        "Outcome or known labels",
    ],
    "compare": ["Your attempts", "Other methods"],
    "export": ["Files", "SQL", "Python", "Apply to a new file"],
}


def opened(app, box):
    app.session_state[box] = True
    sound(app).session_state[box] = True  # the test client forgets it after each run
    return app


def tour(app, pages=TABS):
    for page in pages:
        app.switch_page(f"pages/{page}.py")
        for tab in TABS[page]:
            app.session_state[f"{page}_tab"] = tab
            sound(app)


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_sample_on_every_page(sample):
    app = start(sample=sample)
    assert not app.warning
    tour(app)


@pytest.mark.parametrize("name", ["one_feature.csv", "three_rows.csv", "na_is_a_value.csv", "mixed_cells.xlsx"])
def test_awkward_uploads_on_every_page(name):
    app = sound(upload(start(), CASES / name))
    assert document(app).fit().settings.method == "adaptive"
    tour(app)


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize("name", ["minsize", "mindev", "delta", "epsilon", "eta"])
def test_every_slider_at_both_ends(method, name):
    app = start(sample="iris", method=method, k="auto", mindev="0.003")
    for end in (0, -1):
        slider = app.select_slider(key=name)
        value = float(slider.options[end])
        slider.set_value(int(value) if name == "minsize" else value)
        tour(app, ["stages", "explore"])
        assert getattr(document(app).settings, name) == value
    tour(app, ["clusters", "compare", "export"])


@pytest.mark.parametrize("name", LESSONS)
def test_every_kind_of_step_and_the_exhibit(name):
    app = start(lesson=name).switch_page("pages/stages.py")
    kinds = Replay(document(sound(app)).method_fit(), document(app).dissimilarities()).kinds
    for kind in dict.fromkeys(kinds):
        app.session_state["workspace"].step = kinds.index(kind)
        sound(app)
    app.toggle(key="point").set_value(True)
    assert not sound(app).expander


def test_a_new_upload_of_the_same_name_is_a_table_of_its_own():
    app = start()
    for folder, total in (("first", 378), ("second", 618)):
        sound(upload(app, CASES / "reupload" / folder / "sales.csv"))
        assert document(app).table.frame["units"].sum() == total
        assert document(app).features == ["units", "price"]
        apply_choices(document(opened(app, "columns_box")), {"units": "describes"}, {})
        assert document(sound(app)).features == ["price"]
    assert document(sound(upload(app, CASES / "reupload/third/sales.csv"))).features == ["weight", "length"]


def test_a_refused_file_or_choice_keeps_what_was_loaded():
    app = sound(upload(start(), CASES / "one_feature.csv")).switch_page("pages/data.py")
    sound(app).number_input(key="header_row").set_value(99).run()
    assert "cannot be row 99" in app.error[0].value
    app.sidebar.file_uploader[0].set_value(("photo.csv", b"\x89PNG\r\n", "text/csv")).run()
    assert "an image" in app.error[0].value
    assert document(app).table.frame.shape == (12, 2)


def test_an_edited_tree_on_every_page():
    app = start(sample="penguins", k="4")
    document(app).attempts["First"] = document(app).attempt()
    for node in document(app).fit().tree.sizes:
        document(app).selected = node
        sound(app)
    document(app).selected = next(leaf for leaf, cluster in document(app).fit().tree.clusters.items() if cluster == 3)
    sound(app).selectbox(key="merge").set_value(0)
    assert document(sound(app)).fit().model.numbers == (1, 2, 3)
    tour(app)
    app.switch_page("pages/clusters.py").session_state["clusters_tab"] = "Can I trust it?"
    assert "Measure stability" not in [button.label for button in sound(app).button]
    app.switch_page("pages/compare.py").session_state["compare_tab"] = "Your attempts"
    sound(app).button(key="back_left").click()
    assert document(sound(app)).fit().model.numbers == (0, 1, 2, 3)


def test_the_data_page_takes_codes_for_missing_and_turns_the_table():
    app = sound(upload(start(), CASES / "missing_code_999.csv").switch_page("pages/data.py"))
    assert "looks like a code for missing" in app.warning[0].value
    app.text_input(key="missing").set_value("age=999")
    assert document(sound(app)).table.frame["age"].isna().sum() == 15
    app.toggle(key="transpose").set_value(True)
    assert len(document(sound(app)).table.frame) == 5


def test_the_first_sample_gives_every_stage_work_and_has_no_lone_row():
    fit = document(start()).fit()
    assert len(fit.growth.tree.leaves) > len(fit.pruning.tree.leaves) > fit.tree.n_clusters
    assert min(fit.growth.tree.sizes.values()) > 1


def test_next_month_maps_a_renamed_column_and_follows_rows():
    app = start(sample="customers").switch_page("pages/export.py")
    before, frame = document(app).fit(), document(app).table.frame
    new = frame.assign(Spend=frame["Spend"] * 2)[100:]
    moved = (before.model.predict(new) != before.labels[100:]).sum()
    app.session_state["export_tab"] = "Apply to a new file"
    sound(app).main.file_uploader[0].upload(
        "new.csv", new.rename(columns={"Spend": "Paid"}).to_csv(index=False).encode()
    )
    app.session_state["export_tab"] = "Apply to a new file"
    assert "needs" in app.run().error[0].value
    app.main.selectbox[-1].set_value("Paid")
    app.session_state["export_tab"] = "Apply to a new file"
    assert f"{moved} changed cluster. 100 are gone" in " ".join(text.value for text in sound(app).markdown)


def test_nothing_varies():
    app = upload(start(), CASES / "all_rows_equal.csv").run()
    assert "Nothing varies" in app.error[0].value and app.title[0].value == "3 clusters in 4 rules"
    next(button for button in app.button if button.label == "Open it anyway").click().run()
    assert "Nothing varies" in app.error[0].value and not app.title
    sound(app.switch_page("pages/data.py"))


def test_visitors_share_nothing():
    first, second = sound(upload(start(), CASES / "one_feature.csv")), start()
    assert "Your file: one_feature.csv" in first.selectbox(key="sample").options
    assert second.selectbox(key="sample").options == [sample.title for sample in SAMPLES.values()]
    assert not first.query_params


def test_a_lump_offers_the_adaptive_method():
    app = start(sample="m1", sigma="0.5", k="3")
    assert "one lump" in app.warning[0].value
    next(button for button in app.button if button.label == "Use the adaptive method").click()
    assert max(document(sound(app)).fit().model.cluster_sizes) < 300


def test_a_name_stays_with_its_rows():
    app = start(sample="m1")
    document(app).pick(1)
    sound(app).text_input(key="cluster_name").set_value("Loyal")
    assert document(sound(app)).fit().model.names[1] == "Loyal"
    app.selectbox(key="k").set_value(1)
    assert "Loyal" not in document(sound(app)).fit().model.names
    app.selectbox(key="k").set_value(4)
    assert document(sound(app)).fit().model.names[1] == "Loyal"


@pytest.mark.parametrize("part", ["sample=nope", "k=0", "delta=nan", "sigma=9", "method=x", "lesson=9", "step=-1"])
def test_a_bad_link_is_reported(part):
    app = start(**dict([part.split("=")]))
    assert part in app.warning[0].value
    assert app.title[0].value == ("3 clusters in 4 rules" if part == "sample=nope" else "4 clusters in 8 rules")


def test_the_study_runs():
    app = start().switch_page("pages/compare.py")
    app.session_state["compare_tab"] = "The paper's study"
    app.session_state["study_models"], app.session_state["study_runs"] = ["M3"], 1
    next(button for button in sound(app).button if button.label == "Run the study").click()
    app.session_state["compare_tab"] = "The paper's study"
    _, errors, _ = sound(app).session_state["study"]
    assert errors["Model"].tolist() == ["M3"]


def run_rivals(app):
    app.switch_page("pages/compare.py").session_state["compare_tab"] = "Other methods"
    next(button for button in sound(app).button if button.label == "Run the other methods").click()
    app.session_state["compare_tab"] = "Other methods"
    return [text.value for text in sound(app).markdown]


@pytest.mark.parametrize("sample", ["customers", "m3", "m4", "jobs"])
def test_the_other_methods_run_when_asked(sample):
    assert sum("silhouette" in text for text in run_rivals(start(sample=sample))) >= 3


def test_compare_opens_on_two_different_attempts():
    def said(app):
        return " ".join(text.value for text in sound(app.switch_page("pages/compare.py")).markdown)

    app = start(sample="customers")
    opened(app, "save_box").button(key="keep_now").click()
    assert len(document(sound(app)).attempts) == 1
    assert "5 clusters against 4" in said(app) and "the silhouette decides" in said(app)
    document(app).choose_count(4)
    document(app).change(aim=1.0)
    assert "aim 0 against 1" in said(app) and "**Which fits better.** The left one." in said(app)
    assert "on the right (aimed at it" in said(app)


def test_compare_follows_the_known_labels():
    app = start(sample="penguins")
    document(app).choose(document(app).recipe.refit(columns=("bill_length_mm", "body_mass_g")))
    tour(app, ["compare"])
    assert not [text for text in app.markdown if "ARI" in text.value]
    by_species = [text for text in run_rivals(app) if "[ARI" in text]
    document(app).choose(document(app).recipe.with_fit(outcome="island"))
    texts = run_rivals(app)
    assert any("with the values of ` island `" in text for text in texts)
    by_island = [text for text in texts if "[ARI" in text]
    assert by_species[0].split("ARI")[1] != by_island[0].split("ARI")[1]


def test_an_order_set_on_the_data_page_reaches_the_rules_and_the_snippet(tmp_path, monkeypatch):
    (tmp_path / "tiers.csv").write_text("tier\n" + "tin\ngold\ngold\nbronze\n" * 10)
    app = sound(upload(start(), tmp_path / "tiers.csv"))
    document(app).choose_count(2)
    sound(app.switch_page("pages/data.py"))
    for picked, ordered in ((["tin"], False), (["tin", "gold", "bronze"], True)):
        opened(app, "order_box").multiselect(key="order").set_value(picked)
        assert document(sound(app)).fit().data.columns[0].ordered == ordered
    fit = document(app).fit()
    assert fit.data.columns[0].levels == ("tin", "gold", "bronze")
    app.switch_page("pages/export.py").session_state["export_tab"] = "Python"
    monkeypatch.chdir(tmp_path)
    exec(sound(app).code[0].value, names := {})
    assert names["model"].labels_.tolist() == fit.labels.tolist()
    assert names["model"].rules()["rule"].tolist() == ["tier is tin", "tier in {gold, bronze}"]


def test_a_link_carries_the_point_and_a_false_lesson_offers_its_settings_back():
    app = start(lesson="delta", point="1").switch_page("pages/stages.py")
    assert sound(app).toggle(key="point").value and app.query_params["point"] in ("1", ["1"])
    app.select_slider(key="delta").set_value(0.0)
    assert LESSONS["delta"].point not in [text.value for text in sound(app).markdown]
    next(button for button in app.button if button.label == "Back to the lesson's settings").click()
    assert LESSONS["delta"].point in [text.value for text in sound(app).markdown]


def test_two_siblings_have_their_colours_in_the_chart_of_distances():
    app = start(lesson="sliced").switch_page("pages/stages.py")
    replay = Replay(document(sound(app)).method_fit(), document(app).dissimilarities())
    app.session_state["workspace"].step = position = replay.kinds.index("prune")
    step = replay[position]
    traces = json.loads(sound(app).get("plotly_chart")[-1].proto.spec)["data"]
    assert [trace["marker"]["color"] for trace in traces] == [colour(step.shades[leaf]) for leaf in step.marked[1:]]
