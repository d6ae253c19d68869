"""The address holds the sample and its settings, so that a link shows others the same picture.

Its parameter names are public: links that people have shared must keep working.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from cubt_core.columns.decimals import number_text
from cubt_core.common import quote
from pages.parts.common.text import safe
from pages.parts.stages.lessons import LESSONS, start_lesson
from pages.parts.state.samples import SAMPLES
from pages.parts.state.workspace import UPLOAD, Workspace, current

_SETTINGS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "k": ("n_clusters", int),
    **{name: (name, int) for name in ("minsize", "max_rules")},
    **{name: (name, float) for name in ("mindev", "delta", "epsilon", "eta", "min_share")},
    "scale": ("scale", str),
}
_AUTO = "auto"


def _within(value: Any, high: float) -> Any:
    if not (math.isfinite(value) and 0 <= value <= high):
        raise ValueError(value)
    return value


def _apply(workspace: Workspace, name: str, text: str) -> None:
    if name == "sample":
        workspace.open(text if text != UPLOAD else "")
    elif name == "lesson":
        start_lesson(workspace, text)
    elif name == "sigma":
        workspace.redraw(_within(float(text), SAMPLES[workspace.source].max_sigma), workspace.document.file.seed)
    elif name == "seed":
        workspace.redraw(workspace.document.file.sigma, _within(int(text), 10**6))
    elif name == "method":
        if text != workspace.document.settings.method:
            workspace.switch_method(text)
    elif name == "axes":
        across, up = text.split(",")
        if across == up or not {across, up} <= set(workspace.document.features):
            raise ValueError(text)
        workspace.document.axes = (across, up)
    elif name == "step":
        workspace.step = _within(int(text), math.inf)
    else:
        field, parse = _SETTINGS[name]
        value = None if text == _AUTO else parse(text)
        if isinstance(value, float):
            _within(value, 1e300)
        cleared = {"k": {"eta": None}, "eta": {"n_clusters": None}}.get(name, {}) if value is not None else {}
        workspace.document.change(**cleared, **{field: value})


def follow() -> None:
    """Once per visit. A part of the address that makes no sense is reported, and the rest still applies."""
    state = st.session_state
    if state.get("followed"):
        return
    address, state["followed"] = st.query_params.to_dict(), True
    if address == state.get("resumed_at"):
        return
    if address and current().source != UPLOAD:
        address = {"sample": "m1"} | address  # what an address without a sample has always meant
    for name in ("sample", "lesson", "sigma", "seed", "method", *_SETTINGS, "axes", "step"):
        if (text := address.get(name)) is not None:
            try:
                _apply(current(), name, text)
            except (KeyError, ValueError):
                st.warning(safe(f"The link's {quote(f'{name}={text}')} is not valid and was ignored."))
    if "sample" in address and current().source != UPLOAD:
        document = current().document
        document.choose(document.recipe.refit(settings=document.settings.without_old_defaults()))
        document.start_here()


def write(workspace: Workspace, with_step: bool) -> None:
    """Nothing about an uploaded file goes into the address."""
    parts: dict[str, object] = {}
    if sample := SAMPLES.get(workspace.source):
        document = workspace.document
        limits = {name: getattr(document.settings, name) for name in ("max_rules", "min_share")}
        settings = replace(document.settings.resolved(len(document.table.frame)), **limits)
        parts = {"sample": workspace.source, "lesson": workspace.lesson if workspace.lesson in LESSONS else None}
        if not isinstance(sample.source, str):
            parts |= {
                "sigma": workspace.document.file.sigma if sample.max_sigma else None,
                "seed": workspace.document.file.seed,
            }
        parts |= {"method": settings.method} | {
            name: getattr(settings, field) for name, (field, _) in _SETTINGS.items()
        }
        parts |= {
            "k": settings.n_clusters or _AUTO,
            "axes": ",".join(document.axes) or None,
            "step": workspace.step if with_step else None,
        }
    texts = {
        name: number_text(value) if isinstance(value, float) else str(value)
        for name, value in parts.items()
        if value is not None
    }
    workspace.address = texts
    if texts != st.query_params.to_dict():
        st.query_params.from_dict(texts)
