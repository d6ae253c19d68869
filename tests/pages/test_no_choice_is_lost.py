"""Several tables, choices that wait, and the bounds on memory."""

import io
import json
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from cubt_core import DataError
from cubt_core.analysis.reshaping import waiting_choices
from cubt_core.export.snippet import python_snippet
from cubt_core.model.edits import Merge
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.reading.choices import Reading
from cubt_core.storage.model_file import work_json
from pages.parts.common.columns_panel import apply_choices
from pages.parts.stages.lessons import start_lesson
from pages.parts.state import document as document_module
from pages.parts.state import memory
from pages.parts.state.document import Document, File
from pages.parts.state.workspace import Workspace
from tests.support.app import document as open_document
from tests.support.app import sound, start
from tests.support.tables import LIST, log, long_table, shoppers

ROLL_UP = RollUp("customer", date="date", amount=("amount",))


def saved(document):
    return work_json(document.to_save()).encode()


def waits(document):
    return " ".join(waiting_choices(document.recipe, document.table))


# Several tables


def test_each_table_keeps_its_work_and_the_same_bytes_switch_back():
    workspace = Workspace()
    workspace.take("a.csv", shoppers())
    first = workspace.document
    first.reread(Reading(missing=((None, "25"),)))
    apply_choices(first, {"plan": "outcome"}, {})
    first.change(n_clusters=3, aim=0.5)
    first.attempts["one"] = first.attempt()
    recipe = first.recipe
    workspace.take("b.csv", log())
    workspace.document.rename(0, "In B")

    workspace.take("again.csv", shoppers())
    assert workspace.document is first and (first.recipe, list(first.attempts)) == (recipe, ["one"])
    workspace.take("b.csv", log())
    assert workspace.document.fit().model.names[0] == "In B" and len(workspace.uploads) == 2
    workspace.document.go(-1)
    assert not workspace.document.recipe.presentation.names and first.recipe == recipe


def test_a_file_with_nothing_to_cluster_is_refused_and_can_be_opened_anyway():
    workspace = Workspace()
    workspace.take("a.csv", shoppers())
    workspace.take("list.txt", LIST)
    assert "nothing to cluster" in workspace.refusal and workspace.document.file.name == "a.csv"
    workspace.open_anyway()
    assert (workspace.refusal, workspace.document.file.name, len(workspace.uploads)) == (None, "list.txt", 2)
    workspace.close()
    assert workspace.document.file.name == "a.csv" and len(workspace.uploads) == 1


def test_a_newer_file_is_offered_the_choices_of_the_one_with_its_columns():
    workspace = Workspace()
    workspace.take("may.csv", shoppers())
    apply_choices(workspace.document, {"plan": "outcome", "visits": "ignored"}, {})
    workspace.take("log.csv", log())
    workspace.document.choose_count(2)
    assert not workspace.offers
    workspace.take("june.csv", shoppers(1))
    (offer,) = workspace.offers
    workspace.take("log.csv", log())
    assert not workspace.offers
    workspace.take("june.csv", shoppers(1))
    workspace.fit_again(offer)
    assert (offer.name, workspace.document.features, workspace.document.recipe.fit.outcome) == (
        "may.csv",
        ["income", "score"],
        "plan",
    )


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 3, 0, 1), (3, 0, 1, 2), (2, 1, 3, 0)])
def test_two_saved_works_find_their_tables_in_any_order(order):
    tables = [shoppers(), shoppers(1)]
    works = []
    for position, content in enumerate(tables):
        document = Document(File("t.csv", content))
        document.rename(0, f"Work {position}")
        works.append(saved(document))
    workspace = Workspace()
    for position in order:
        workspace.take(f"file {position}", [*tables, *works][position])
    names = {document.file.name: document.fit().model.names[0] for document in workspace.uploads.values()}
    assert (names, workspace.waiting) == ({"file 0": "Work 0", "file 1": "Work 1"}, [])


@pytest.mark.parametrize(("sample", "draw"), [("jobs", None), ("orders", None), ("m1", (0.2, 7))])
def test_saved_work_finds_its_sample(sample, draw):
    earlier = Workspace(sample)
    if draw:
        earlier.redraw(*draw)
    earlier.document.edit(Merge(0, into=1))
    text = saved(earlier.document)
    if not draw:  # as release 0.3 saved it
        content = json.loads(text)
        del content["recipe"]["simulation"]
        text = json.dumps(content).encode()
    workspace = Workspace()
    workspace.take("a.csv", shoppers())
    workspace.take("work.json", text)
    assert (workspace.source, workspace.waiting) == (sample, [])
    assert workspace.document.fit().numbered_labels.tolist() == earlier.document.fit().numbered_labels.tolist()


def test_at_a_bound_a_file_is_refused_and_nothing_is_dropped(monkeypatch):
    monkeypatch.setattr(memory, "_holders", type(memory._holders)())
    one, other = Workspace(), Workspace()
    one.take("a.csv", shoppers(0, 2_000))
    megabytes = one.size() / 2**20

    monkeypatch.setenv("CUBT_VISITOR_MB", str(1.05 * megabytes))
    one.take("b.csv", shoppers(1, 2_000))
    assert "would pass the limit" in one.refusal and len(one.uploads) == 1
    monkeypatch.setenv("CUBT_SERVER_MB", str(1.5 * megabytes))
    other.take("b.csv", shoppers(1, 2_000))
    assert "server's memory" in other.refusal and not other.uploads and len(one.uploads) == 1
    one.rest()
    other.take("b.csv", shoppers(1, 2_000))
    assert other.refusal is None

    monkeypatch.setattr(memory, "MAX_FILES", 1)
    other.take("c.csv", shoppers(2))
    assert "files open" in other.refusal and other.document.file.name == "b.csv"


def test_a_full_history_asks_before_it_lets_anything_go(monkeypatch):
    monkeypatch.setattr(document_module, "MAX_REVISIONS", 8)
    app = start(sample="iris")
    for step in range(8):
        open_document(app).change(mindev=0.02 + step / 1_000)
    assert "its limit" in sound(app).warning[0].value and len(open_document(app).history) == 9 and not app.title
    next(button for button in app.button if "nearest half" in button.label).click()
    assert sound(app).title and len(open_document(app).history) == 4
    assert open_document(app).settings.mindev == 0.027


# Choices that wait


def test_columns_wait_while_one_customer_is_left():
    document = Document(File("log.csv", log()))
    document.add_steps(ROLL_UP)
    apply_choices(document, {"orders": "describes"}, {})
    before = document.features
    one = KeepRows("customer", "=", ("C01",))
    document.add_steps(one)
    assert document.features == [] and "wait until they vary" in waits(document)
    document.replace_step(one)
    assert (document.features, waits(document)) == (before, "")


def test_a_log_and_its_customers_keep_their_own_choices():
    document = Document(File("log.csv", log()))
    apply_choices(document, {"member": "describes", "shop": "outcome"}, {"amount": 2})
    on_log = document.recipe
    document.add_steps(ROLL_UP)
    assert document.recipe.fit.outcome is None and "“shop”" in waits(document)
    apply_choices(document, {"total": "describes"}, {})
    on_customers = document.features
    assert "weights" not in python_snippet("log.csv", document.analysis, document.recipe)
    document.replace_step(document.recipe.table.steps[0])
    assert (document.recipe.fit.columns, document.recipe.fit.outcome, document.settings) == (
        on_log.fit.columns,
        "shop",
        on_log.fit.settings,
    )
    document.add_steps(ROLL_UP)
    assert document.features == on_customers


def test_a_header_row_that_moves_and_comes_back_loses_nothing():
    app = start()
    app.sidebar.file_uploader[0].set_value(("log.csv", log(), "text/csv"))
    document = open_document(sound(app))
    document.reread(Reading(missing=(("amount", "999"),)))
    document.choose(document.recipe.with_role("shop", "text", document.table.roles))
    document.add_steps(KeepRows("amount", ">", ("1",)), ROLL_UP)
    apply_choices(document, {"member": "outcome", "orders": "ignored"}, {"total": 2})
    document.edit(Merge(0, into=1))
    document.rename(1, "Mine")
    before = saved(document)

    sound(app.switch_page("pages/data.py")).number_input(key="header_row").set_value(2)
    assert "This step waits" in sound(app).info[0].value and not document.recipe.table.steps
    app.number_input(key="header_row").set_value(1)
    assert not sound(app).info
    assert saved(document) == before and "Mine" in document.fit().model.names


def test_a_filter_replaces_its_like_and_a_pivot_waits_without_it():
    document = Document(File("life.csv", long_table()))
    total, women = (KeepRows("Inequality", "=", (who,)) for who in ("Total", "Women"))
    document.add_steps(total, Pivot("Country", names="Indicator", values="Value"))
    document.add_steps(women)
    figures = pd.read_csv(io.BytesIO(long_table())).query("Inequality == 'Women' and Indicator == 'Jobs'")
    assert document.table.frame["Jobs"].sum() == pytest.approx(figures["Value"].sum())

    document.replace_step(women)
    assert len(document.table.frame) == 150 and "This step waits" in waits(document)
    document.add_steps(total)
    assert (len(document.table.frame), waits(document)) == (25, "")
    with pytest.raises(DataError, match="of the 75 rows so far"):
        document.add_steps(KeepRows("Value", ">", ("900",)))
    assert document.recipe.table.steps[0] == total and len(document.recipe.table.steps) == 2


@pytest.mark.parametrize("position", range(5))
def test_every_step_opens_as_it_is(position):
    frame = pd.read_csv(io.BytesIO(log())).assign(tags=["bus; tram", "bus", "tram; bike", "bike"] * 50)
    app = start()
    app.sidebar.file_uploader[0].set_value(("log.csv", frame.to_csv(index=False).encode(), "text/csv"))
    document = open_document(sound(app))
    filters = [
        KeepRows("amount", ">", ("1",)),
        KeepRows("shop", "!=", ("east",)),
        KeepRows("date", "<", ("2024-10-01",)),
    ]
    document.add_steps(*filters, ROLL_UP)
    steps = document.recipe.table.steps
    sound(app.switch_page("pages/data.py"))
    [toggle for toggle in app.toggle if toggle.label == "Change"][position].set_value(True)
    next(button for button in sound(app).button if button.label == "Apply").click()
    assert len(steps) == 5 and open_document(sound(app)).recipe.table.steps == steps


def test_a_new_choice_after_undo_leaves_the_undone_work_to_redo():
    document = Document(File("a.csv", shoppers()))
    document.rename(0, "Mine")
    document.go(-1)
    document.choose_count(2)
    document.go(1)
    assert document.fit().model.names[0] == "Mine"
    document.go(-1)
    assert document.fit().tree.n_clusters == 2


# Any sequence of these

FILES = {
    "a.csv": shoppers(0, 8),
    "b.csv": shoppers(1, 8),
    "log.csv": log(),
    "list.txt": LIST,
    "photo.png": b"\x89PNG\r\n",
}
STEPS = [
    ROLL_UP,
    KeepRows("customer", "=", ("C01",)),
    KeepRows("shop", "=", ("north",)),
    KeepRows("plan", "=", ("pro",)),
    KeepRows("income", ">", ("40",)),
]


def as_seen(document):
    """The result as a visitor sees it, or the message in its place."""
    try:
        fit = document.fit()
    except DataError as error:
        return str(error)
    return fit.numbered_labels.tolist(), fit.model.names, document.features


class Visit(RuleBasedStateMachine):
    """It notes each state that the visitor sees. At the end it finds them all, by the list of tables, Undo and Redo."""

    @initialize(name=st.sampled_from(["a.csv", "log.csv"]))
    def arrive(self, name):
        self.workspace = Workspace()
        self.upload(name)
        self.seen = {}
        self.saved = []

    @property
    def document(self):
        return self.workspace.document

    @invariant()
    def look(self):
        if self.document.file.is_upload or self.document.has_work:  # an untouched sample is no work
            state = (self.document.file.digest, self.document.recipe, as_seen(self.document))
            self.seen.setdefault(self.workspace.source, []).append(state)

    @rule(name=st.sampled_from(sorted(FILES)))
    def upload(self, name):
        self.workspace.take(name, FILES[name])
        if not self.document.has_work:
            self.document.change(method="paper", mindev=0.05)  # which fits far sooner

    @rule(data=st.data())
    def switch(self, data):
        self.workspace.open(data.draw(st.sampled_from([*self.workspace.uploads, "jobs"])))

    @rule()
    def take_a_lesson(self):
        start_lesson(self.workspace, "jobs")

    @rule(k=st.integers(2, 5))
    def choose_a_count(self, k):
        self.document.choose_count(k)

    @rule(data=st.data(), use=st.sampled_from(["describes", "outcome", "ignored"]))
    def use_a_column(self, data, use):
        with suppress(DataError):
            apply_choices(self.document, {data.draw(st.sampled_from(list(self.document.table.roles))): use}, {})

    @rule(name=st.sampled_from("AB"), merges=st.booleans())
    def name_or_merge(self, name, merges):
        with suppress(DataError):
            numbers = self.document.fit().model.numbers
            self.document.edit(Merge(numbers[0], numbers[-1])) if merges else self.document.rename(numbers[0], name)

    @rule(step=st.sampled_from(STEPS))
    def add_a_step(self, step):
        with suppress(DataError):
            self.document.add_steps(step)

    @precondition(lambda self: self.document.recipe.all_steps)
    @rule(data=st.data())
    def remove_a_step(self, data):
        self.document.replace_step(data.draw(st.sampled_from(self.document.recipe.all_steps)))

    @rule()
    def move_the_header_and_back(self):
        before, reading = as_seen(self.document), self.document.recipe.table.reading
        self.document.reread(replace(reading, header_row=2))
        self.look()
        self.document.reread(reading)
        assert as_seen(self.document) == before

    @rule(steps=st.sampled_from([-2, -1, -1, 1]))
    def undo_or_redo(self, steps):
        self.document.go(steps)

    @rule()
    def save(self):
        with suppress(DataError):
            self.saved.append(saved(self.document))

    @precondition(lambda self: self.saved)
    @rule(data=st.data())
    def reopen(self, data):
        self.workspace.take("work.json", data.draw(st.sampled_from(self.saved)))

    @precondition(lambda self: self.workspace.offers)
    @rule()
    def take_an_offer(self):
        offer = self.workspace.offers[0]
        if self.workspace.obstacle_to(offer) is None:
            self.workspace.fit_again(offer)

    @precondition(lambda self: len(self.workspace.uploads) > 1)
    @rule()
    def confirm_erasing_a_table(self):
        self.seen.pop(self.workspace.source, None)
        self.workspace.close()

    def teardown(self):
        for source, states in getattr(self, "seen", {}).items():
            self.workspace.open(source)
            document = self.document
            document.go(-10_000)
            reached = []
            for _ in document.history:
                if any(recipe == document.recipe for _, recipe, _ in states):
                    reached.append((document.file.digest, document.recipe, as_seen(document)))
                document.go(1)
            assert [state for state in states if state not in reached] == []


TestVisit = Visit.TestCase
TestVisit.settings = settings(max_examples=15, stateful_step_count=16)
