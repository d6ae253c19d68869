"""Guessing which rows of a log are no plain sales. The receipt shows each guess, and all that was not guessed."""

from dataclasses import replace

import pandas as pd

from cubt_core.preparing.steps.counting import Counting, Level, Rate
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
_EXCEPTIONS = {"partial", "partially", "partly", "teilweise", "not", "no", "non", "nicht", "returning", "returnable"}
_STATUS_WORDS = {"status", "state", "type", "kind", "typ", "art", "statut", "estado", "tipo", "stato"}
_CURRENCY_WORDS = {"currency", "ccy", "währung", "waehrung", "devise", "moneda", "moeda", "valuta", "waluta"}
_CODES = "usd eur gbp jpy chf cad aud nzd sek nok dkk pln czk huf ron try inr cny hkd sgd krw brl mxn zar aed rub"
_CURRENCIES = {*_CODES.split(), *"$€£¥₹"}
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


def with_listed_columns(step: RollUp, found: Parsed) -> RollUp:
    """Chooses the columns that the receipt lists. That changes no figure."""
    currency = _likely_currency(step, found)
    listed = _likely_statuses(step, found.table, currency) if step.amount else ()
    return replace(step, counting=replace(step.counting, currency=currency, listed=listed))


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
    counting = replace(counting, refunded=_likely_refunded(step, found.table, once))
    counting = replace(_with_ticked_levels(counting, frame, amounts), rates=_usual_rates(step, found))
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
    by_order = lines[~(lines[name] < 0)].groupby(order, observed=True)[name].agg(["size", "nunique"])
    n_values = by_order["nunique"][(by_order["size"] > 1) & (by_order["nunique"] > 0)]
    return len(n_values) >= _FEWEST_ORDERS and bool((n_values == 1).mean() >= _NEARLY_ALL)


# Cancellations and refunds


def _begins_like(text: str, beginnings: set[str]) -> bool:
    words = words_of(text)
    return _EXCEPTIONS.isdisjoint(words) and any(word.startswith(tuple(beginnings)) for word in words)


def is_about_refunds(name: str) -> bool:
    return _begins_like(name, _REFUND)


def _effect_of(column: str, level: str) -> str | None:
    """A yes/no column says it in its name, as `is_cancelled` does."""
    text = column if as_yes_or_no(level) == "true" else level
    if _begins_like(text, _CANCELLED):
        return "left out"
    return "negative" if _begins_like(text, _REFUND) or {"credit", "note"} <= set(words_of(text)) else None


def _levels_of(cells: pd.Series) -> list[str]:
    return [text_of(level).strip(" ") for level in cells.dropna().unique()]


def _likely_statuses(step: RollUp, table: Table, currency: str | None) -> tuple[str, ...]:
    """Any column of a few words that differ between a customer's rows may be one, in whatever language."""
    sample = table.frame[:_SAMPLE]
    merits = {}
    for name, role in table.roles.items():
        is_used = name in (step.by, step.order, step.date, currency, *step.amount)
        if is_used or role not in ("category", "number") or sample[name].nunique() > _MAX_LEVELS:
            continue
        is_ticked = any(_effect_of(name, level) for level in _levels_of(table.frame[name]))
        is_named = has_word(name, _STATUS_WORDS)
        if role == "number" and not (is_named or (is_ticked and sample[name].nunique() == 2)):
            continue
        if is_ticked or sample.groupby(step.by, observed=True)[name].nunique().max() > 1:
            merits[name] = (not is_ticked, not is_named, sample[name].nunique())
    return tuple(sorted(merits, key=merits.__getitem__)[:_MAX_LISTED])


def _with_ticked_levels(counting: Counting, frame: pd.DataFrame, amounts: pd.Series) -> Counting:
    """A row that undoes another has a negative amount. Leaving it out would leave that sale standing."""
    left_out, negative = [], []
    for name in counting.listed:
        negative_shares = (amounts < 0).groupby(frame[name], observed=True).mean()
        for level, share in negative_shares.items():
            ticked = Level(name, text_of(level).strip(" "))
            effect = _effect_of(name, ticked.level)
            if effect == "negative" or (effect and share > 0.5):
                negative.append(ticked)
            elif effect:
                left_out.append(ticked)
    return replace(counting, left_out=tuple(left_out), negative=tuple(negative))


def _likely_refunded(step: RollUp, table: Table, once_per_order: bool) -> str | None:
    """Takes a column of money that is named for refunds, unless the amount is net of them already."""
    if any(has_word(name, {"net", "netto"}) for name in step.amount):
        return None
    for name, role in table.roles.items():
        if role != "number" or name in step.amount or not is_about_refunds(name):
            continue
        cells = table.frame[name]
        is_count = has_word(name, {"quantity", "qty", "count", "unit", "item", "day", "rate"}) or cells.abs().max() <= 1
        differs_by_line = once_per_order and table.frame.groupby(step.order, observed=True)[name].nunique().max() > 1
        if not is_count and not differs_by_line:
            return name
    return None


# Currencies


def _likely_currency(step: RollUp, found: Parsed) -> str | None:
    for name in step.amount:
        if name in found.spellings and found.spellings[name].currencies:
            return name
    if not step.amount or any(_CURRENCIES.intersection(words_of(name)) for name in step.amount):
        return None  # "Total (USD)" has been converted already
    for name, role in found.table.roles.items():
        cells = found.table.frame[name]
        if role in ("category", "constant") and cell_type_of(cells) == "text" and cells.count():
            are_currencies = pd.Series(_levels_of(cells)).str.lower().isin(_CURRENCIES)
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
