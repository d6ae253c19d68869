"""Edits, undo and saved work, through the document that the pages use."""

import io
import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT, DataError, read_table
from cubt_core.analysis.recipe import FitChoices, Recipe, TableChoices
from cubt_core.export.snippet import python_snippet
from cubt_core.model.edits import Hand, Merge, Prune, Resplit, cut_at
from cubt_core.model.rules import rules_text
from cubt_core.model.settings import Settings
from cubt_core.model.tree import Split
from cubt_core.profiles.notes import all_notes
from cubt_core.replay.editing import other_splits
from cubt_core.storage.model_file import model_json
from cubt_core.storage.recipe_file import Saved
from cubt_core.storage.reopen import digest_of
from pages.parts.stages.lessons import start_lesson
from pages.parts.state.document import Document, File
from pages.parts.state.workspace import Workspace
from tests.support.agreement import as_arrow, by_duckdb, by_printed_rules
from tests.support.calls import run
from tests.support.paths import RELEASED
from tests.support.tables import shoppers


def two_columns(**settings):
    return Document(
        File("shop.csv", shoppers()),
        Recipe(fit=FitChoices(columns=("income", "score"), settings=Settings(5, **settings))),
    )


def saved(document):
    model = document.fit().model
    return model_json(model, Saved(model, document.recipe, digest_of(io.BytesIO(document.file.content)))).encode()


def random_edit(data, fit):
    tree = fit.model.numbered_tree
    node, cluster = data.draw(st.sampled_from(sorted(tree.sizes))), data.draw(st.sampled_from(fit.model.numbers))
    choices = [split.edit for split in other_splits(fit, node)[:2]]
    if node not in tree.branches:
        return data.draw(st.sampled_from([*choices, Hand(node, cluster), Merge(tree.clusters[node], cluster)]))
    index = tree.branches[node].split.column
    if fit.data.columns[index].is_category:
        split = Split(index, levels=data.draw(st.frozensets(st.integers(0, 2))))
    else:
        split = cut_at(fit.data.columns, index, tree.branches[node].split.cut + data.draw(st.floats(-15, 15)))
    return data.draw(st.sampled_from([*choices, Resplit(node, split), Resplit(node, split), Prune(node)]))


@settings(max_examples=25)
@given(seed=st.integers(0, 99), method=st.sampled_from(["adaptive", "paper"]), data=st.data())
def test_after_any_edit_undo_or_redo_the_rules_are_the_model(seed, method, data):
    document = Document(
        File("shop.csv", shoppers(seed, 16)), Recipe(fit=FitChoices(settings=Settings(4, method, scale="auto")))
    )
    frame, first = document.table.frame, document.fit()
    for action in data.draw(st.lists(st.sampled_from(["edit"] * 4 + ["undo", "redo", "name"]), min_size=4, max_size=9)):
        before = document.fit()
        if action == "edit":
            with suppress(DataError):
                document.edit(random_edit(data, before))
                moved = (document.fit().numbered_labels != before.numbered_labels).sum()
                assert f": {moved} row" in document.revision.said or document.fit() is before
        elif action == "name":
            document.rename(data.draw(st.sampled_from(before.model.numbers)), data.draw(st.sampled_from("AB")))
        else:
            document.go(-1 if action == "undo" else 1)
        fit = document.fit()
        labels, reloaded = fit.numbered_labels.tolist(), CUBT.load(io.BytesIO(saved(document)))
        levels = {column.name: column.levels for column in fit.model.columns}
        printed = rules_text(replace(fit.model, names=()))
        assert labels == fit.model.predict(frame).tolist() == reloaded.predict(frame).tolist()
        assert labels == by_duckdb(reloaded, as_arrow(frame)) == by_printed_rules(printed, frame, levels)
        assert reloaded.rules().groupby("cluster")["rows"].sum().to_dict() == pd.Series(labels).value_counts().to_dict()
    document.go(-len(document.history))
    assert document.fit().model == first.model


def test_other_clusters_keep_their_numbers_and_names():
    document = two_columns()
    document.rename(1, "Mine")
    before = document.fit()
    document.edit(Merge(1, into=3))
    after = document.fit()
    assert after.model.numbers == (0, 2, 3, 4)
    assert after.numbered_labels.tolist() == np.where(before.labels == 1, 3, before.labels).tolist()
    assert after.model.names == tuple(before.model.names[at] for at in (0, 2, 1, 4))
    assert (
        all_notes(after)[0].sentence()
        == "This tree was edited by hand (1 edit), so the method gives no verdict on its borders."
    )
    points = after.matrix.points
    within = sum(points[after.labels == at].var(axis=0).sum() * (after.labels == at).mean() for at in range(4))
    assert f"to {1 - within / points.var(axis=0).sum():.1%}." in document.revision.said


def test_a_cut_that_moves_onto_its_neighbour_removes_the_empty_rule():
    ages = np.repeat([10, 11, 40, 41, 70, 71], 20)
    document = Document(File("ages.csv", pd.DataFrame({"age": ages}).to_csv(index=False).encode()))
    document.choose_count(3)
    root, other = document.fit().tree.branches.values()
    document.edit(Resplit(0, other.split))
    fit = document.fit()
    assert (root.split != other.split, len(fit.tree.leaves), fit.tree.n_clusters) == (True, 2, 2)
    assert (fit.labels == (ages > other.split.cut)).all()
    document.go(-1)
    assert document.fit().tree.n_clusters == 3


def test_a_slider_sets_edits_aside_and_undo_brings_them_back():
    document = two_columns()
    document.edit(Merge(0, into=1))
    document.choose(document.recipe.using(document.table.roles, {"plan": "ignored"}))
    assert document.fit().tree.n_clusters == 4
    document.change(n_clusters=None, minsize=len(document.table.frame) // 3)
    assert not document.fit().is_edited and "set aside" in document.revision.said
    document.go(-1)
    assert document.fit().tree.n_clusters == 4


def test_a_limit_is_not_changed_behind_the_users_back():
    document = two_columns(max_rules=5)
    document.choose_count(6)
    assert (document.fit().tree.n_clusters, document.settings.max_rules) == (6, 5)
    document.choose_count(5)
    assert document.fit().settings.max_rules == 5


@pytest.fixture
def work():
    document = two_columns(weights={"income": 1.5})
    document.choose(document.recipe.using(document.table.roles, {"plan": "ignored"}))
    document.edit(Merge(0, into=1))
    document.rename(4, "Big spenders")
    return document


@pytest.mark.parametrize("order", [1, -1])
def test_saved_work_reopens_exactly(work, order):
    workspace = Workspace()
    for name, content in [("work.json", saved(work)), ("renamed.csv", shoppers())][::order]:
        workspace.take(name, content)
    again = workspace.document
    assert (workspace.waiting, saved(again)) == ([], saved(work))
    assert again.fit().numbered_labels.tolist() == work.fit().numbered_labels.tolist()


def test_python_keeps_the_recipe_and_the_snippet_the_edits(work, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CUBT.load(io.BytesIO(saved(work))).save("again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(saved(work))
    (tmp_path / "shop.csv").write_bytes(shoppers())
    for _ in range(2):
        exec(python_snippet("shop.csv", work.analysis, work.recipe), names := {})
        assert names["labels"].tolist() == work.fit().numbered_labels.tolist()
        work.go(-2)


@pytest.mark.parametrize(("model", "table"), [("percent", "sales.xlsx"), ("survey", "../../cases/monkey_grid.csv")])
def test_a_model_of_release_0_1_reopens(model, table):
    workspace = Workspace()
    for path in (RELEASED / f"{model}.json", RELEASED / table):
        workspace.take(path.name, path.read_bytes())
    expected = pd.read_csv(RELEASED / "labels.csv", dtype=str, index_col="model")["labels"][model]
    assert "".join(map(str, workspace.document.fit().numbered_labels)) == expected
    later = Workspace()
    later.take("again.json", saved(workspace.document))
    later.take("table", (RELEASED / table).read_bytes())
    assert "".join(map(str, later.document.fit().numbered_labels)) == expected


def test_a_newer_table_is_fitted_with_the_same_choices(work, tmp_path):
    newer = shoppers(1, 40)
    workspace = Workspace()
    workspace.take("work.json", saved(work))
    workspace.take("other.csv", b"a,b\n1,2\n3,4\n")
    assert "needs “income”, “score”" in workspace.obstacle_to(workspace.waiting[0])
    workspace.take("newer.csv", newer)
    assert workspace.obstacle_to(workspace.waiting[0]) is None
    workspace.fit_again(workspace.waiting[0])
    fit = workspace.document.fit()
    expected = CUBT(5, weights={"income": 1.5}).fit(read_table(io.BytesIO(newer)).frame[["income", "score"]]).labels_
    assert fit.labels.tolist() == expected.tolist()
    assert fit.model.names[fit.labels[-1]] == "Big spenders"

    (tmp_path / "work.json").write_bytes(saved(work))
    (tmp_path / "newer.csv").write_bytes(newer)
    said = run("fit", tmp_path / "newer.csv", "--like", tmp_path / "work.json", "--labels", tmp_path / "out.csv")
    out = pd.read_csv(tmp_path / "out.csv")
    assert (out["cluster"].tolist(), out["cluster_name"].iloc[-1]) == (expected.tolist(), "Big spenders")
    assert "without the saved tree's 1 edit" in said


def test_no_upload_lesson_or_link_loses_work(work):
    workspace = Workspace("upload", {"upload": work})
    workspace.take("again.csv", shoppers())
    assert workspace.document is work
    workspace.take("newer.csv", shoppers(1))
    assert [workspace.obstacle_to(offer) for offer in workspace.offers] == [None]
    workspace.take("shop.csv", shoppers())
    assert workspace.document.fit().model.names == work.fit().model.names

    workspace.open("jobs")
    workspace.document.edit(Merge(0, into=1))
    start_lesson(workspace, "jobs")
    workspace.document.go(-1)
    assert workspace.document.fit().model.numbers == (1, 2, 3)


def test_fitting_again_says_what_it_cannot_keep(tmp_path):
    document = Document(
        File("t.csv", b"tier\n" + b"tin\ngold\nbronze\n" * 9),
        Recipe(table=TableChoices(orders={"tier": ("tin", "bronze", "gold")})),
    )
    (tmp_path / "m.json").write_bytes(saved(document))
    (tmp_path / "new.csv").write_bytes(document.file.content + b"iron\n")
    assert "order of “tier” lacks a new level" in run("fit", tmp_path / "new.csv", "--like", tmp_path / "m.json")
    run("fit", RELEASED / "../../cases/monkey_grid.csv", "--like", RELEASED / "survey.json")


def test_rows_below_the_old_last_row_make_a_newer_table(tmp_path):
    (tmp_path / "old.csv").write_bytes(shoppers())
    run("fit", tmp_path / "old.csv", "--last-row", 140, "--model", tmp_path / "m.json")
    for extra, rows in ((b"", 139), (b"30,30,pro,1\n", 151)):
        workspace = Workspace()
        workspace.take("m.json", (tmp_path / "m.json").read_bytes())
        workspace.take("t.csv", shoppers() + extra)
        assert (len(workspace.document.table.frame), not workspace.waiting) == (rows, not extra)


@settings(max_examples=60)
@given(data=st.data(), value=st.sampled_from([None, -1, 2.5, "x", [], ["x"], {}, {"x": []}, {"plan": [1]}, True]))
def test_any_damage_to_a_recipe_gives_a_result_or_a_message(data, value):
    content = json.loads(saved(two_columns(method="paper")))
    holder = data.draw(st.sampled_from([content["recipe"], content["recipe"]["settings"]]))
    holder[data.draw(st.sampled_from(sorted(holder)))] = value
    workspace = Workspace()
    workspace.take("shop.csv", shoppers())
    workspace.take("work.json", json.dumps(content).encode())
    assert workspace.refusal or workspace.waiting or workspace.document.fit().tree.n_clusters == 5


def test_a_slider_that_changes_nothing_keeps_the_edits():
    document = Document(File("shop.csv", shoppers()), Recipe(fit=FitChoices(settings=Settings(4))))
    document.edit(Merge(1, 0))
    edited = document.fit().labels.tolist()
    document.change(epsilon=1e-6)
    assert document.settings.epsilon == document.fit().settings.epsilon == 1e-6
    assert document.fit().labels.tolist() == edited and len(document.recipe.fit.edits) == 1
    assert not document.revision.is_warning
    document.choose_count(6)
    assert document.revision.is_warning and not document.recipe.fit.edits
