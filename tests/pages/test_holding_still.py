"""What stays as it was while the sliders move, and what the lessons say meanwhile."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cubt_core import CUBT
from cubt_core.model.edits import Merge
from cubt_core.plots import workings
from cubt_core.plots.overview import overview
from cubt_core.plots.style import colour
from cubt_core.plots.tree.drawing import whole_svg
from cubt_core.plots.tree.picture import Picture
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.replay import stops
from cubt_core.replay.replay import Replay
from cubt_core.storage.model_file import work_json
from cubt_core.storage.reopen import digest_of, to_save
from pages.parts.stages.lessons import LESSONS, start_lesson
from pages.parts.state.customers import customers
from pages.parts.state.document import Document, File
from pages.parts.state.workspace import Workspace

SHOP = customers(0).drop(columns="Responded").to_csv(index=False).encode()
CHANGES = st.one_of(
    st.fixed_dictionaries({"n_clusters": st.integers(2, 8)}),
    st.fixed_dictionaries({"mindev": st.sampled_from([0.05, 0.005, 0.001, 0.0])}),
    st.fixed_dictionaries({"delta": st.sampled_from(stops.DELTA_STOPS)}),
)


@pytest.fixture(scope="module")
def shop():
    return Document(File("shop.csv", SHOP))


@settings(max_examples=20)
@given(changes=st.lists(CHANGES, min_size=2, max_size=5))
def test_a_cluster_keeps_its_colour_while_most_of_its_rows_stay(shop, changes):
    for change in changes:
        before = shop.fit()
        shop.change(**change)
        after = shop.fit()
        assert len(set(after.model.shades)) == after.tree.n_clusters
        shared = pd.crosstab(before.row_shades, after.row_shades)
        for old, row in shared.iterrows():
            new = row.idxmax()
            if row[new] > 0.6 * row.sum() and row[new] > 0.6 * shared[new].sum():
                assert new == old


def test_colours_survive_edits_undo_and_saving_and_leave_the_numbers_alone():
    document = Document(File("shop.csv", SHOP))
    first = document.fit().row_shades
    document.choose_count(7)
    fit = document.fit()
    assert fit.model.shades != fit.model.numbers
    assert fit.numbered_labels.tolist() == CUBT(7).fit(document.table.features).labels_.tolist()

    document.edit(Merge(0, into=1))
    edited = document.fit()
    assert edited.model.shades == fit.model.shades[1:]
    workspace = Workspace()
    workspace.take("shop.csv", SHOP)
    workspace.take("m.json", work_json(to_save(edited, document.recipe, digest_of(io.BytesIO(SHOP)))).encode())
    assert workspace.document.fit().row_shades.tolist() == edited.row_shades.tolist()
    document.go(-2)
    assert document.fit().row_shades.tolist() == first.tolist()


def test_a_name_has_a_number_only_beside_downloads_or_its_twin(shop):
    model = replace(shop.method_fit().model.by_leaf, names=())
    named = replace(model, names=("A", "A", *map(str, range(2, len(model.numbers)))))
    assert (model.titles[0], named.titles[:2], named.numbered_titles[0]) == ("Cluster 0", ["A (0)", "A (1)"], "0: A")
    assert named.titles[2:] == list(named.names[2:])


STOPS = st.lists(st.integers(0, 60), min_size=1, unique=True).map(sorted)


@given(before=STOPS, offered=STOPS, data=st.data())
def test_a_thumb_that_nobody_moved_stays_unless_it_must_leave_an_end(before, offered, data):
    value = data.draw(st.sampled_from(before))
    shown = stops.held_in_place(offered, value, before)
    assert shown == sorted(set(shown)) and {value, offered[0], offered[-1]} <= set(shown)
    if before[0] < value < before[-1]:
        assert shown.index(value) / (len(shown) - 1) == pytest.approx(before.index(value) / (len(before) - 1))


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("k", [None, 3, 9])
def test_one_click_gives_pruning_and_joining_work(method, k):
    document = Document(File("shop.csv", SHOP))
    document.change(method=method, n_clusters=k, mindev=0.2, scale="auto")
    document.give_every_stage_work()
    fit = document.fit()
    assert len(fit.growth.tree.leaves) > len(fit.pruning.tree.leaves) > fit.tree.n_clusters


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("sliced", {"n_clusters": 4}),
        ("sliced", {"n_clusters": 1}),
        ("rings", {"mindev": 0.2}),
        ("delta", {"delta": 0.0}),
        ("jobs", {"scale": "standard"}),
    ],
)
def test_a_lesson_holds_until_a_setting_makes_it_false(name, change):
    workspace = Workspace()
    start_lesson(workspace, name)
    assert LESSONS[name].holds(workspace.document.method_fit())
    workspace.document.change(**change)
    assert not LESSONS[name].holds(workspace.document.method_fit())


def test_a_lesson_does_not_hold_of_some_of_its_rows():
    workspace = Workspace()
    start_lesson(workspace, "sliced")
    workspace.document.add_steps(KeepRows("x1", ">", ("-2",)))
    assert not LESSONS["sliced"].holds(workspace.document.method_fit())


def test_after_an_edit_the_pictures_claim_nothing_of_the_old_tree():
    document = Workspace().document
    assert len(overview(document.fit(), (0, 1), 400, shows_stages=True)[0].data) == 2 + 3 + 3
    document.edit(Merge(0, into=1))
    assert len(overview(document.fit(), (0, 1), 400, shows_stages=True)[0].data) == 2 + 2  # cells and rows, no old cuts
    assert "then edited" in whole_svg(Picture.of_fit(document.fit()))


@pytest.mark.parametrize("name", ["sliced", "delta"])
def test_the_dendrogram_is_cut_by_eta_into_the_clusters(name):
    workspace = Workspace()
    start_lesson(workspace, name)
    fit = workspace.document.method_fit()
    figure = workings.dendrogram(Replay(fit, workspace.document.dissimilarities()), 1)
    arches = np.concatenate([trace.y for trace in figure.data]).reshape(-1, 5)
    assert sorted(arches[:, 1]) == sorted(fit.joining.heights)
    assert (arches[:, 1] > figure.layout.shapes[0].y0).sum() + 1 == fit.tree.n_clusters
    assert {trace.line.color for trace in figure.data} & {colour(shade) for shade in range(9)}
