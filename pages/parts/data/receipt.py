"""A roll-up's receipt, with the ticks that decide what counts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from cubt_core.common import count, listing, quote
from cubt_core.preparing.offers.amounts import rival_amounts
from cubt_core.preparing.offers.sales import identifiers_in, is_about_refunds, is_refunded_once
from cubt_core.preparing.steps.counting import Level, Rate
from cubt_core.preparing.steps.receipt import LevelSum, Receipt
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.table import text_of
from cubt_core.reading.table import Parsed
from pages.parts.common import widgets
from pages.parts.common.text import code, safe
from pages.parts.state.document import Document

_MAX_SUSPECTS = 5  # the identifiers with the most rows, which are offered as placeholders


def roll_up_of(document: Document) -> RollUp | None:
    return next(iter(RollUp.among(document.recipe.table.steps)), None)


def draw_button(document: Document) -> None:
    if roll_up_of(document) and document.file.is_upload:
        widgets.popover("Receipt", "receipt_box", partial(draw, document))


def in_brief(document: Document) -> str:
    """Gives the receipt's total, and the first thing to check, in a line of plain text."""
    step = roll_up_of(document)
    if step is None or not document.file.is_upload:
        return ""
    first, *_, last = Receipt.among(document.parsed.notes).lines
    total = f", for a total of {last.shown_money}" if last.shown_money else ""
    parts = [f"Receipt: {last.rows:,} of {count(first.rows, 'row')} count{total}."]
    counting = step.counting
    if counting.left_out:
        parts.append(f"Left out: {listing((level.level for level in counting.left_out), 4)}.")
    elif counting.listed and not counting.negative:
        parts.append(f"Every {quote(counting.listed[0])} counts as a sale.")
    return " ".join(parts)


def draw(document: Document) -> None:
    step = roll_up_of(document)
    assert step
    receipt = Receipt.among(document.parsed.notes)
    widgets.show_problem("receipt")
    with st.container(horizontal=True, gap="medium", key="receipt"):
        with st.container(width=470, key="receipt_lines"):
            lines = pd.DataFrame([(line.label, line.rows, line.shown_money) for line in receipt.lines])
            lines.columns = pd.Index(["What", "Rows", "Money"])
            widgets.table(lines if step.amount else lines.drop(columns="Money"), {"Rows": "{:,}"})
            _draw_amount(document, step)
            if st.toggle("More on what counts", key="receipt_more"):
                _draw_choices(document, step)
        if receipt.levels:
            with st.container(width=430, gap="xsmall"):
                for name, sums in receipt.levels.items():
                    draw_levels = _draw_rates if name == step.counting.currency else _draw_ticks
                    draw_levels(document, step, name, sums)


def _draw_amount(document: Document, step: RollUp) -> None:
    if step.amount:
        rivals = document.cached(rival_amounts, document.ungrouped.table, step.amount)
        others = f" The roll-up could also take {listing(rivals)}." if rivals else ""
        st.caption(safe(f"The money is {' × '.join(map(quote, step.amount))}.{others}"))


def _bound(document: Document, key: str, value: object, changed: Callable[[RollUp, Any], RollUp]) -> dict[str, Any]:
    """Gives a widget's arguments. Two clicks may arrive together, so each changes the step as it is by then."""

    def apply(new_value: object) -> None:
        step = roll_up_of(document)
        if step:
            widgets.attempt("receipt", partial(document.replace_step, step, changed(step, new_value)))

    return widgets.bound(f"receipt_{key}", value, apply)


def _counting(step: RollUp, **choices: Any) -> RollUp:
    return replace(step, counting=replace(step.counting, **choices))


def _draw_ticks(document: Document, step: RollUp, name: str, sums: tuple[LevelSum, ...]) -> None:
    def with_level(field: str, level: Level, is_listed: bool, step: RollUp) -> RollUp:
        others = tuple(other for other in getattr(step.counting, field) if other != level)
        return _counting(step, **{field: (*others, level) if is_listed else others})

    def count_it(level: Level, step: RollUp, counts: bool) -> RollUp:
        return with_level("left_out", level, not counts, step)

    def negate_it(level: Level, step: RollUp, is_negative: bool) -> RollUp:
        return with_level("negative", level, is_negative, step)

    st.markdown(f"**Which** {code(name)} **counts?**")
    column = step.counting.ticked_columns.index(name)
    for position, one in enumerate(sums):
        level = Level(name, one.level)
        counts = level not in step.counting.left_out
        key = f"{column}_{position}"
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            label = f"{code(one.level)} {safe(one.shown_money)} in {count(one.rows, 'row')}"
            st.checkbox(label, width="stretch", **_bound(document, f"counts_{key}", counts, partial(count_it, level)))
            binding = _bound(document, f"negative_{key}", level in step.counting.negative, partial(negate_it, level))
            st.toggle("Negative", disabled=not counts or not step.amount, **binding)


def _draw_rates(document: Document, step: RollUp, name: str, sums: tuple[LevelSum, ...]) -> None:
    def rates_of(step: RollUp) -> dict[str, float]:
        given = {rate.currency: rate.rate for rate in step.counting.rates}
        return {one.level: 0.0 if given else 1.0 for one in sums} | given

    def rate_it(currency: str, step: RollUp, rate: float | None) -> RollUp:
        rates = rates_of(step) | {currency: rate or 0.0}
        return _counting(step, rates=tuple(Rate(*pair) for pair in rates.items()))

    st.markdown("**What is one of each currency worth?** 0 leaves it out.")
    for position, one in enumerate(sums):
        label = f"{code(one.level)} {one.shown_money} in {count(one.rows, 'row')}"
        binding = _bound(document, f"rate_{position}", rates_of(step)[one.level], partial(rate_it, one.level))
        st.number_input(label, min_value=0.0, format="%g", step=0.01, **binding)


def keep_commonest_currency(document: Document) -> None:
    step = roll_up_of(document)
    if step and step.counting.currency:
        sums = Receipt.among(document.parsed.notes).levels[step.counting.currency]
        rates = tuple(Rate(one.level, float(one is sums[0])) for one in sums)
        document.replace_step(step, _counting(step, rates=rates))


def _suspects_in(found: Parsed, by: str) -> list[str]:
    return [
        text_of(identifier).strip() for identifier in identifiers_in(found, by).value_counts().index[:_MAX_SUSPECTS]
    ]


def _draw_choices(document: Document, step: RollUp) -> None:
    def setting(field: str) -> dict[str, Any]:
        return _bound(document, field, getattr(step.counting, field), lambda step, new: _counting(step, **{field: new}))

    found = document.ungrouped
    if step.amount and step.order:
        st.checkbox("The amount is the order’s, and counts once", **setting("once_per_order"))
    if step.amount:
        st.checkbox("A negative row is no order and no visit", **setting("refunds_apart"))
    if found.table.frame[step.by].dtype.kind not in "iuf":
        binding = _bound(document, "any_case", step.any_case, lambda step, new: replace(step, any_case=new))
        st.checkbox(f"{code(step.by)} is the same in any case", **binding)

    with st.container(horizontal=True):
        suspects = dict.fromkeys([*step.placeholders, *document.cached(_suspects_in, found, step.by)])
        binding = _bound(
            document, "nobody", list(step.placeholders), lambda step, new: replace(step, placeholders=tuple(new))
        )
        explanation = "A placeholder, such as for guests. Those with the most rows are listed."
        label = safe(f"No {step.noun}")
        widgets.select(label, suspects, many=True, placeholder="(none)", help=explanation, width=220, **binding)
        numbers = [name for name, role in found.table.roles.items() if role == "number" and name not in step.amount]
        if step.amount and numbers:
            numbers.sort(key=lambda name: not is_about_refunds(name))
            options = dict.fromkeys([None, *numbers, step.counting.refunded])

            def with_refunds(step: RollUp, name: str | None) -> RollUp:
                return _counting(step, refunded=name, refunded_once=is_refunded_once(step, found.table.frame, name))

            binding = _bound(document, "refunded", step.counting.refunded, with_refunds)
            as_text: dict[str, Any] = {"format_func": lambda name: name or "(none)", "placeholder": "(none)"}
            widgets.select("Column of refunds", options, width=220, **as_text, **binding)
