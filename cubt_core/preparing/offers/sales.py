"""Guessing which rows of a log are no plain sales. The receipt shows each guess, and all that was not guessed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cubt_core.common import Bools
from cubt_core.preparing.steps.counting import FILLED_IN, Counting, Level, Rate
from cubt_core.preparing.steps.roll_up import RollUp, is_outsized
from cubt_core.preparing.table import text_of
from cubt_core.reading.cell_types import cell_type_of
from cubt_core.reading.cells.levels import as_yes_or_no
from cubt_core.reading.cells.text import as_text, trimmed
from cubt_core.reading.table import Parsed, Table
from cubt_core.reading.words import has_word, words_of

# A word that begins like one of these says that an order did not stand, or that a row pays money back.
_CANCELLED = {"cancel", "void", "fail", "declin", "reject", "expired", "abandon", "fraud", "refunded", "returned"}
_CANCELLED |= {"storn", "abgebrochen", "fehlgeschlagen", "erstattet", "annul", "geannuleerd", "anul", "échou", "echou"}
_CANCELLED |= {"remboursé", "reembolsad", "devuelt", "fallid", "rimborsat", "terugbetaald", "отмен"}
_REFUND = {"refund", "return", "chargeback", "reversal", "gutschrift", "erstatt", "rückerstatt", "retour", "rückgabe"}
_REFUND |= {"rembours", "avoir", "reembols", "devoluc", "rimbors", "terugbetal", "возврат"}
_EXCEPTIONS = {
    "partial",
    "partially",
    "partly",
    "in",
    "teilweise",
    "partiellement",
    "parcialmente",
}  # as in "Refunded in part"
_LOOKALIKES = ("able", "ing", "bar")  # the endings of Refundable, Returning and stornierbar
# Beside these words, those above keep their meaning. "Free returns" and "Refund rejected" have another.
_NEUTRAL = {"order", "payment", "wc", "full", "fully", "is", "was", "has", "flag", "at", "on", "date", "am", "sale"}
_STATUS_WORDS = {"status", "state", "type", "kind", "typ", "art", "statut", "estado", "tipo", "stato"}
_CURRENCY_WORDS = {"currency", "ccy", "währung", "waehrung", "devise", "moneda", "moeda", "valuta", "waluta"}
_CODES = "usd eur gbp jpy chf cad aud nzd sek nok dkk pln czk huf ron try inr cny hkd sgd krw brl mxn zar aed rub"
CURRENCIES = {*_CODES.split(), *"$€£¥₹"}
_NOBODY = {
    "0",
    "-1",
    "guest",
    "anonymous",
    "anon",
    "unknown",
    "walk-in",
    "walkin",
    "cash",
    "gast",
    "invité",
    "invitado",
}

_SAMPLE = 200_000  # rows
_FEWEST_ORDERS = 3  # of several lines, to tell what belongs to an order
_NEARLY_ALL = 0.95
_MAX_LEVELS = 12  # of a column that the receipt lists
_MAX_LISTED = 4  # columns
_MAX_TICKED = {"left out": 1 / 2, "negative": 1 / 3}  # of the rows. A word that more have must mean something else.


def with_listed_columns(step: RollUp, found: Parsed) -> RollUp:
    """Chooses the columns that the receipt lists. That changes no figure."""
    currency = _likely_currency(step, found)
    listed = _likely_statuses(step, found.table, currency) if step.amount else ()
    frame = found.table.frame
    statuses = [name for name in listed if has_word(name, _STATUS_WORDS) or _has_known_word(frame[name])]
    seen = tuple(Level(name, level) for name in statuses for level in _levels_of(frame[name]))
    return replace(step, counting=replace(step.counting, currency=currency, listed=listed, seen=seen))


def with_usual_ticks(step: RollUp, found: Parsed) -> RollUp:
    """Also leaves out what was cancelled, takes refunds off, and keeps to the commonest currency."""
    frame = found.table.frame
    step = with_listed_columns(replace(step, placeholders=likely_placeholders(identifiers_in(found, step.by))), found)
    of_order = given_once(frame, step.order) if step.order else ()
    counting = replace(step.counting, of_order=of_order)
    if not step.amount:
        return replace(step, counting=counting)

    amounts = frame[list(step.amount)].prod(axis=1, skipna=False)
    once = step.counting.once_per_order or (len(step.amount) == 1 and is_of_order(frame, step.order, step.amount[0]))
    counting = replace(counting, once_per_order=once, refunds_apart=bool((amounts < 0).any()))
    refunded = _likely_refunded(step, found, amounts)
    once_too = is_refunded_once(replace(step, counting=counting), frame, refunded)
    counting = replace(counting, refunded=refunded, refunded_once=once_too, rates=_usual_rates(step, found))
    counting = _with_ticked_levels(replace(step, counting=counting), frame, amounts)
    return replace(step, counting=counting)


# What belongs to an order


def _several_lines(frame: pd.DataFrame, order: str) -> pd.DataFrame:
    rows = frame[:_SAMPLE].dropna(subset=order)
    return rows[rows[order].duplicated(keep=False)]


def given_once(frame: pd.DataFrame, order: str) -> tuple[str, ...]:
    """Names the columns that are filled in on the same line of each order, its first or its last, and on no other."""
    lines = _several_lines(frame, order)
    names = []
    for keep in ("first", "last"):
        is_filled = lines.notna()
        n_on_line = is_filled[~lines[order].duplicated(keep)].sum()
        is_once = (n_on_line >= _FEWEST_ORDERS) & (n_on_line >= _NEARLY_ALL * is_filled.sum())
        names += list(is_once.index[is_once])
    return tuple(dict.fromkeys(names))


def is_of_order(frame: pd.DataFrame, order: str | None, name: str) -> bool:
    """Has each order one value of it, on one line or on all? A few may have a second, such as a refund."""
    if order is None or frame[name][:_SAMPLE].nunique() < 2:
        return False
    lines = _several_lines(frame, order)
    by_order = lines[~(lines[name] < 0)].groupby(order, observed=True)[name].agg(["size", "nunique", "max"])
    n_values = by_order["nunique"][(by_order["size"] > 1) & (by_order["max"] > 0)]
    return len(n_values) >= _FEWEST_ORDERS and bool((n_values == 1).mean() >= _NEARLY_ALL)


# Cancellations and refunds


def _says(word: str, beginnings: set[str]) -> bool:
    return word.startswith(tuple(beginnings)) and not word.endswith(_LOOKALIKES)


def is_about_refunds(name: str) -> bool:
    return any(_says(word, _REFUND) for word in words_of(name))


def _effect_of(column: str, level: str) -> str | None:
    """A column of yes and no, or of dates, says it in its name, as `is_cancelled` does."""
    is_in_name = level == FILLED_IN or as_yes_or_no(level) == "true"
    words = [word for word in words_of(column if is_in_name else level) if word not in _NEUTRAL] or [""]
    first, *others = words
    # A level may go on to say who cancelled, or why.
    if _says(first, _CANCELLED) and not (others and (is_in_name or others[0] in _EXCEPTIONS)):
        return "left out"
    return "negative" if (_says(first, _REFUND) and not others) or words == ["credit", "note"] else None


def _levels_in(cells: pd.Series) -> pd.Series:
    if cell_type_of(cells) == "date":
        return pd.Series(FILLED_IN, index=cells.index).where(cells.notna())
    return cells


def _levels_of(cells: pd.Series) -> list[str]:
    return [text_of(level).strip(" ") for level in _levels_in(cells).dropna().unique()]


def _has_known_word(cells: pd.Series) -> bool:
    return any(_effect_of(str(cells.name), level) for level in _levels_of(cells))


def _likely_statuses(step: RollUp, table: Table, currency: str | None) -> tuple[str, ...]:
    """Any column of a few words that differ between a customer's rows may be one, in whatever language."""
    sample = table.frame[:_SAMPLE]
    is_orders_amount = len(step.amount) == 1 and is_of_order(sample, step.order, step.amount[0])

    def varies_within(group: str | None, name: str) -> bool:
        return bool(sample.groupby(group, observed=True)[name].nunique().max() > 1)

    merits = {}
    for name, role in table.roles.items():
        if name in (step.by, step.order, step.date, currency, *step.amount) or role in ("identifier", "text", "weight"):
            continue
        n_levels = _levels_in(sample[name]).nunique()
        if not 0 < n_levels <= _MAX_LEVELS:
            continue
        is_known = _has_known_word(table.frame[name]) and (role != "number" or n_levels == 2)
        is_named = has_word(name, _STATUS_WORDS)
        # A status that is the same in all rows may not be so next month.
        may_be_one = is_named and role == "constant"
        may_be_one = may_be_one or ((role == "category" or is_named) and varies_within(step.by, name))
        # An order's amount cannot be divided by the products on its lines.
        if is_known or (may_be_one and not (is_orders_amount and varies_within(step.order, name))):
            merits[name] = (not is_known, not is_named, n_levels)
    return tuple(sorted(merits, key=merits.__getitem__)[:_MAX_LISTED])


def _with_ticked_levels(step: RollUp, frame: pd.DataFrame, amounts: pd.Series) -> Counting:
    ticked: dict[str, list[Level]] = {"left out": [], "negative": []}
    for name in step.counting.listed:
        levels = _levels_in(frame[name])
        for value in sorted(levels.dropna().unique(), key=text_of):
            level = Level(name, text_of(value).strip(" "))
            effect = _effect_of(name, level.level)
            rows = (levels == value).fillna(False).to_numpy(bool)
            if effect is None or _is_of_customers(step, frame, rows):
                continue
            # Leaving out a row that undoes another would leave that sale standing.
            if (amounts[rows] < 0).mean() > 0.5 or (is_about_refunds(level.level) and _undo_others(step, frame, rows)):
                ticked["negative"].append(level)
            elif rows.mean() < _MAX_TICKED[effect]:
                ticked[effect].append(level)
    return replace(step.counting, left_out=tuple(ticked["left out"]), negative=tuple(ticked["negative"]))


def _is_of_customers(step: RollUp, frame: pd.DataFrame, rows: Bools) -> bool:
    """A customer whose account is cancelled has the word on every order, though those were paid."""
    customers = frame[step.by]
    if customers[~rows].isin(customers[rows].dropna()).any():
        return False
    visits = frame[rows].groupby(step.by, observed=True)[step.order or step.date or step.amount[0]].nunique()
    return bool((visits > 1).sum() >= _FEWEST_ORDERS)


def _undo_others(step: RollUp, frame: pd.DataFrame, rows: Bools) -> bool:
    """Do these rows come on top of an order that is whole without them, or that was written on an earlier day?"""
    if not step.order:
        return False
    sold, undone = frame[~rows], frame[rows]
    if sold[step.order].is_unique:
        return bool(undone[step.order].isin(sold[step.order]).mean() > 0.5)
    if not step.date:
        return False
    sold_on = sold.groupby(step.order, observed=True)[step.date].min()
    return bool((undone[step.date] > sold_on.reindex(undone[step.order]).to_numpy()).mean() > 0.5)


def _likely_refunded(step: RollUp, found: Parsed, amounts: pd.Series) -> str | None:
    """Takes a column of money that is named for refunds, unless the amount has had them taken off already."""
    frame = found.table.frame
    numbers = [name for name in frame if cell_type_of(frame[name]) == "number" and name not in step.amount]
    if any(has_word(name, {"net", "netto"}) and name in found.raw.cells.column_names for name in step.amount):
        return None
    for name in numbers:
        if not is_about_refunds(name) or has_word(name, {"quantity", "qty", "count", "unit", "item", "day", "rate"}):
            continue
        refunds = frame[name].abs().fillna(0)
        given = refunds[refunds > 0]
        if given.empty:  # there may be some next month
            return name if has_word(name, {"refund", "refunded"}) and frame[name].count() else None
        is_count = given.max() <= _MAX_LEVELS and not (given % 1).any() and not has_word(name, {"amount", "amt"})
        is_in_most_rows = len(given) > 0.7 * len(frame)  # as a period for returns is
        if not is_count and not is_in_most_rows and not _is_net(amounts, given, frame[numbers].drop(columns=name)):
            return name
    return None


def _is_net(amounts: pd.Series, refunds: pd.Series, others: pd.DataFrame) -> bool:
    """Are the refunds negative rows of the amounts too, or has another column the amounts before them?"""
    if (amounts[refunds.index] < 0).mean() > 0.5 or np.isclose(-amounts[amounts < 0].sum(), refunds.sum()):
        return True
    before = amounts[refunds.index] + refunds
    return any(np.isclose(before, cells[refunds.index]).mean() > _NEARLY_ALL for _, cells in others.items())


def is_refunded_once(step: RollUp, frame: pd.DataFrame, name: str | None) -> bool:
    return name is not None and (step.counting.once_per_order or is_of_order(frame, step.order, name))


# Currencies


def _likely_currency(step: RollUp, found: Parsed) -> str | None:
    for name in step.amount:
        if name in found.spellings and found.spellings[name].currencies:
            return name
    if not step.amount or any(CURRENCIES.intersection(words_of(name)) for name in step.amount):
        return None  # "Total (USD)" has been converted already
    for name, role in found.table.roles.items():
        cells = found.table.frame[name]
        if role in ("category", "constant") and cell_type_of(cells) == "text" and cells.count():
            are_currencies = pd.Series(_levels_of(cells)).str.lower().isin(CURRENCIES)
            if has_word(name, _CURRENCY_WORDS) or are_currencies.mean() > 0.5:
                return name
    return None


def currencies_of(step: RollUp, found: Parsed) -> list[str]:
    """The commonest comes first."""
    name = step.counting.currency
    if name is None:
        return []
    if name not in step.amount:
        return [str(level).strip(" ") for level in found.table.frame[name].value_counts().index]
    written = found.cells[name].to_pandas().astype(str)
    return sorted(found.spellings[name].currencies, key=lambda sign: -written.str.contains(sign, regex=False).sum())


def _usual_rates(step: RollUp, found: Parsed) -> tuple[Rate, ...]:
    main, *others = currencies_of(step, found) or [""]
    return (Rate(main, 1.0), *(Rate(other, 0.0) for other in others)) if others else ()


# Customers who are none


def identifiers_in(found: Parsed, name: str) -> pd.Series:
    """Among numbers, the reader takes "guest" for a missing cell. A roll-up goes by what was written."""
    if not found.spellings[name].unclean:
        return found.table.frame[name]
    written = trimmed(as_text(found.cells[name])).to_pandas()
    return written[written != ""]


def likely_placeholders(cells: pd.Series) -> tuple[str, ...]:
    """Takes the usual words, and an identifier with far too many rows that is unlike the others."""
    counts = cells.value_counts()
    counts = counts[counts > 0][:_SAMPLE]
    texts = pd.Series(counts.index.map(text_of), dtype=str)
    words = texts.str.lower().str.replace(r"@.*| (customer|user|checkout)$", "", regex=True)
    is_nobody = words.isin(_NOBODY)
    # Where customers are numbered from 0, that one is somebody, unless it has too many rows.
    if is_nobody.any() and (texts == "1").any():
        is_nobody &= (texts != "0") | (counts.to_numpy() > counts[~is_nobody.to_numpy()].max())
    if is_outsized(counts.to_numpy()):
        is_all_alike = len(set(texts[0])) == 1  # as 99999 is
        lacks_digit = not any(map(str.isdigit, texts[0])) and texts[1:].str.contains(r"\d").all()
        is_nobody[0] |= is_all_alike or lacks_digit
    return tuple(texts[is_nobody])
