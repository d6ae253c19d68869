"""The address holds the sample and its settings, so that a link shows others the same picture.

Its parameter names are public: links that people have shared must keep working.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from cubt_core.columns.decimals import number_text
from cubt_core.common import DataError, quote
from cubt_core.profiles.importance import leading_axes
from pages.parts.common.text import safe
from pages.parts.stages.lessons import LESSONS, start_lesson
from pages.parts.state.document import Document
from pages.parts.state.samples import MAX_SEED, SAMPLES
from pages.parts.state.workspace import Workspace, current

# By parameter of the address: the field of `Settings` that it sets, and the function that reads its text.
_SETTINGS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "k": ("n_clusters", int),
    "minsize": ("minsize", int),
    "max_rules": ("max_rules", int),
    "mindev": ("mindev", float),
    "delta": ("delta", float),
    "epsilon": ("epsilon", float),
    "eta": ("eta", float),
    "min_share": ("min_share", float),
    "aim": ("aim", float),
    "scale": ("scale", str),
}
# They are applied in this order, as a new sample, lesson or method resets some of those that follow it.
_PARAMETERS = ("sample", "lesson", "sigma", "seed", "method", *_SETTINGS, "axes", "step", "point")
_AUTO = "auto"
_MAX_FLOAT = 1e300  # a setting must stay clear of overflow


def follow() -> None:
    """Applies the address, once per visit. A part that makes no sense is reported, and the rest still applies."""
    state = st.session_state
    if state.get("followed"):
        return
    address = st.query_params.to_dict()
    state["followed"] = True
    # After a reload, the workspace already holds all that its own address says.
    if address == state.get("resumed_at"):
        return

    workspace = current()
    if not address:
        return
    if workspace.source in SAMPLES:
        address.setdefault("sample", "m1")  # what an address without a sample has always meant

    # The table is found first, so that all else that the link sets is one step of that table's history.
    lesson = LESSONS.get(address.get("lesson", ""))
    source = lesson.sample if lesson else address.get("sample")
    if source in SAMPLES:
        workspace.open(source)
    document = workspace.document
    with document.as_one_step() if source in SAMPLES else nullcontext():
        for name in _PARAMETERS:
            if name not in address:
                continue
            try:
                _apply(workspace, name, address[name])
            except (KeyError, ValueError, OverflowError):
                parameter = quote(f"{name}={address[name]}")
                st.warning(safe(f"The link's {parameter} is not valid and was ignored."))
        if source in SAMPLES:
            document.choose(document.recipe.refit(settings=document.settings.without_old_defaults()))


def _apply(workspace: Workspace, name: str, text: str) -> None:
    """Applies one parameter. Raises KeyError or ValueError if its text is not valid."""
    if name == "sample":
        if text not in SAMPLES:
            raise KeyError(text)
        workspace.restart_sample()
    elif name == "lesson":
        start_lesson(workspace, text)
    elif name == "sigma":
        sigma = float(text)
        _check_range(sigma, SAMPLES[workspace.source].max_sigma)
        workspace.redraw(sigma, workspace.document.file.seed)
    elif name == "seed":
        seed = int(text)
        _check_range(seed, MAX_SEED)
        workspace.redraw(workspace.document.file.sigma, seed)
    elif name == "method":
        if text != workspace.document.settings.method:
            workspace.switch_method(text)
    elif name == "axes":
        _apply_axes(workspace.document, text)
    elif name == "step":
        step = int(text)
        _check_range(step, math.inf)
        workspace.step = step
    elif name == "point":
        workspace.shows_point = {"0": False, "1": True}[text]
    else:
        _apply_setting(workspace.document, name, text)


def _apply_axes(document: Document, text: str) -> None:
    x_name, y_name = text.split(",")
    if x_name == y_name or not {x_name, y_name} <= set(document.features):
        raise ValueError(text)
    document.axes = (x_name, y_name)


def _apply_setting(document: Document, name: str, text: str) -> None:
    field, parse = _SETTINGS[name]
    if text == _AUTO:
        document.change(**{field: None})
        return
    value = parse(text)
    if isinstance(value, float):
        _check_range(value, _MAX_FLOAT)

    # Either k or η says when joining stops, so setting one clears the other.
    if name == "k":
        document.change(n_clusters=value, eta=None)
    elif name == "eta":
        document.change(eta=value, n_clusters=None)
    else:
        document.change(**{field: value})


def _check_range(value: float, highest: float) -> None:
    if not (math.isfinite(value) and 0 <= value <= highest):
        raise ValueError(value)


def write(workspace: Workspace, with_step: bool) -> None:
    """Puts the present sample and settings into the address. Nothing about an uploaded file goes there."""
    address = {}
    if workspace.source in SAMPLES:
        for name, value in _parameters(workspace, with_step).items():
            if isinstance(value, float):
                address[name] = number_text(value)
            elif value is not None:
                address[name] = str(value)
    workspace.address = address
    if address != st.query_params.to_dict():
        st.query_params.from_dict(address)


def _axes(document: Document) -> str | None:
    """Gives the plot's columns, unless they are those that it would start on anyway."""
    with suppress(DataError):
        fit = document.fit()
        x, y = document.plot_axes()
        if y is not None and (document.axes or (x, y) != leading_axes(fit)):
            return f"{fit.data.columns[x].name},{fit.data.columns[y].name}"
    return None


def _parameters(workspace: Workspace, with_step: bool) -> dict[str, object]:
    """Gives the values that describe the open sample, in the address's order. A setting that is not set is None."""
    sample = SAMPLES[workspace.source]
    document = workspace.document
    parameters: dict[str, object] = {"sample": workspace.source}
    if workspace.lesson in LESSONS:
        parameters["lesson"] = workspace.lesson
    if sample.is_simulated:
        if sample.max_sigma:
            parameters["sigma"] = document.file.sigma
        parameters["seed"] = document.file.seed

    # Defaults are written out. The two limits stay as they were chosen, though resolving may change or drop them.
    chosen = document.settings
    resolved = chosen.resolved(len(document.table.frame))
    settings = replace(resolved, max_rules=chosen.max_rules, min_share=chosen.min_share)
    parameters["method"] = settings.method
    for name, (field, _) in _SETTINGS.items():
        parameters[name] = getattr(settings, field)
    parameters["aim"] = chosen.aim or None
    parameters["k"] = settings.n_clusters or _AUTO

    parameters["axes"] = _axes(document)
    if with_step:
        parameters["step"] = workspace.step
        if workspace.lesson and workspace.shows_point:
            parameters["point"] = 1
    return parameters
