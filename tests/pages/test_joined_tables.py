"""Open tables that look each other up, as they come and go; and the forms that add columns."""

import zipfile

import pytest

from cubt_core.storage.model_file import work_json
from pages.parts.state.workspace import Workspace
from tests.support.app import document, sound, start, upload
from tests.support.shops import write_shop

NAMES = ("customers", "lines", "orders")


@pytest.fixture
def shop(tmp_path):
    write_shop(tmp_path)
    return tmp_path


def take(workspace, folder, *names):
    for name in names:
        workspace.take(f"{name}.csv", (folder / f"{name}.csv").read_bytes())
        assert workspace.refusal is None
    return workspace


def joined(folder):
    workspace = take(Workspace(), folder, *NAMES)
    assert workspace.document.offer.start_from == "lines"
    for _ in range(2):
        workspace.take_offer(workspace.document.offer)
    assert len(workspace.document.table.frame) == 60
    return workspace


def source_of(workspace, name):
    return next(source for source, upload in workspace.uploads.items() if upload.file.name == f"{name}.csv")


def test_the_members_of_a_zip_are_joined_in_two_clicks(shop):
    with zipfile.ZipFile(shop / "shop.zip", "w") as archive:
        for name in NAMES:
            archive.writestr(f"{name}.csv", (shop / f"{name}.csv").read_text() + "\n" * 9_000 * (name == "orders"))
    workspace = Workspace()
    workspace.take("shop.zip", (shop / "shop.zip").read_bytes())
    for _ in range(2):
        workspace.take_offer(workspace.document.offer)
    assert "Country" in workspace.document.table.frame and workspace.document.offer is None


def test_a_join_waits_while_its_table_is_erased(shop):
    workspace = joined(shop)
    lines, labels = workspace.source, workspace.document.fit().labels
    workspace.open(source_of(workspace, "customers"))
    workspace.close()
    workspace.open(lines)
    assert "Country" not in workspace.document.table.frame and workspace.document.recipe.pending.steps
    for steps in (-1, 1, 1):
        workspace.document.go(steps)
        assert "Country" not in workspace.document.table.frame

    take(workspace, shop, "customers").open(lines)
    assert "Country" in workspace.document.table.frame and (workspace.document.fit().labels == labels).all()


def test_a_newer_table_of_the_same_name_leaves_the_work_alone(shop):
    workspace = joined(shop)
    lines, before = workspace.source, workspace.document.table.frame
    write_shop(shop, seed=1)
    take(workspace, shop, "orders", "customers").open(lines)
    assert workspace.document.table.frame.equals(before)


@pytest.mark.parametrize("position", range(4))
def test_saved_work_reopens_once_all_its_tables_are_there(shop, position):
    first = joined(shop).document
    (shop / "work.csv").write_text(work_json(first.to_save()))
    workspace = take(Workspace(), shop, *NAMES[:position], "work", *NAMES[position:])
    assert workspace.document.recipe.fit.edited_tree and not workspace.waiting
    assert (workspace.document.fit().labels == first.fit().labels).all()


def form(app, name):
    (pills,) = [group for group in app.button_group if group.label == "Add a step"]
    pills.set_value(name)
    return sound(app)


def fill(app, kind, label, value):
    next(widget for widget in getattr(app, kind) if widget.label == label).set_value(value)
    return sound(app)


def apply(app):
    next(button for button in app.button if button.label == "Apply").click()
    app.session_state["routed"] = True  # or the page would be sent back through app.py, and lose the click
    return document(sound(app))


def test_the_forms_join_merge_and_band(shop):
    app = sound(upload(sound(upload(start(), shop / "customers.csv")), shop / "orders.csv"))
    sound(app.switch_page("pages/data.py"))
    assert apply(form(app, "Join a table")).features == ["Freight"]

    fill(fill(form(app, "Merge levels"), "selectbox", "Column", "Country"), "multiselect", "Merge", ["Chile", "Kenya"])
    frame = apply(fill(app, "text_input", "Into", "South")).table.frame
    assert frame["Country (merged)"].equals(frame["Country"].replace({"Chile": "South", "Kenya": "South"}))

    fill(fill(form(app, "Band a number"), "selectbox", "Number", "Freight"), "text_input", "New bands begin at", "50")
    work = apply(app)
    assert (work.table.frame["Freight (banded)"] == "under 50").equals(frame["Freight"] < 50)
    assert work.features == ["Country (merged)", "Freight (banded)"]
    work.replace_step(work.recipe.table.steps[-1])
    assert set(work.features) == {"Country (merged)", "Freight"}
