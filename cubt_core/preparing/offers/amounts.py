"""Guessing which of a log's numbers is the money."""

from collections.abc import Collection

import pandas as pd

from cubt_core.preparing.offers.sales import CURRENCIES, is_about_refunds, is_of_order
from cubt_core.reading.table import Table
from cubt_core.reading.words import has_word, words_of

_SURE_TOTALS = {"total", "revenue", "sales"}
_TOTALS = _SURE_TOTALS | {"amount", "amt", "spend", "spent", "paid", "payment", "value", "umsatz", "betrag"}
_TOTALS |= {"summe", "gesamt", "gesamtbetrag", "montant", "importe", "totale", "bedrag", "totaal"}
_QUANTITIES = {"quantity", "qty", "units", "menge", "anzahl", "quantité", "qté", "cantidad", "unidades", "aantal"}
_PRICES = ("price", "preis", "prix", "precio", "prezzo", "prijs")  # also at the end of a compound
_NO_AMOUNT = {"latitude", "longitude", "lat", "lon", "lng", "stock", "age", "year", "installment", "rating"}
_NO_AMOUNT |= {"weight", "point", "rep", "duration", "ms", "second", "score"}
_NOT_TOTALS = {"discount", "tax", "vat", "shipping", "freight", "profit", "unit", "rate", "percent", "item", "count"}
_FEW_CODES = 5
_SAMPLE = 200_000  # rows
_MAX_RIVALS = 4


def _is_price(name: str) -> bool:
    return any(word.endswith((*_PRICES, "prices")) for word in words_of(name))


def is_named_as_money(name: str) -> bool:
    return has_word(name, _TOTALS | {"cost", "fee"}) or _is_price(name)


def is_named_as_sum(name: str) -> bool:
    """A price is none, as nobody pays 0 for what they do not buy."""
    return has_word(name, _TOTALS | _QUANTITIES) and not has_word(name, _NO_AMOUNT)


def is_named_as_amount(name: str) -> bool:
    return is_named_as_sum(name) or _is_price(name)


def likely_amount(
    table: Table, by: str, order: str | None, codes: Collection[str], looked_up: Collection[str]
) -> tuple[str, ...]:
    """Takes a row's total, or its order's; or else its quantity and price; or else the most varied number."""
    frame = table.frame[:_SAMPLE]
    numbers = [name for name, role in table.roles.items() if role == "number" and name not in (by, order, *codes)]
    numbers = [name for name in numbers if not has_word(name, _NO_AMOUNT) and not is_about_refunds(name)]
    varying = [name for name in numbers if frame.groupby(by, observed=True)[name].nunique().max() > 1]
    numbers = varying or numbers  # a customer's lifetime total is no amount
    of_order = {name for name in numbers if is_of_order(frame, order, name)}
    # The line's own price goes before a price list's. And sums of money are more varied than counts.
    numbers.sort(key=lambda name: (name in looked_up, has_word(name, {"cost"}), -frame[name].nunique()))

    of_line = [name for name in numbers if name not in of_order]
    quantities = [name for name in of_line if has_word(name, _QUANTITIES)]
    prices = [name for name in of_line if _is_price(name)]
    totals = [name for name in numbers if has_word(name, _TOTALS) and not has_word(name, _NOT_TOTALS | _QUANTITIES)]
    if prices:  # a total that is looked up, and is not the order's, is a product's
        totals = [name for name in totals if name in of_order or name not in looked_up]

    def demerit(name: str) -> tuple[bool, ...]:
        is_converted = not CURRENCIES.isdisjoint(words_of(name))
        is_unsure = not has_word(name, _SURE_TOTALS)
        return has_word(name, {"gross"}), is_unsure, name in of_order, not is_converted, len(words_of(name)) > 1

    if totals:
        return (min(totals, key=demerit),)
    if prices and quantities and not _holds_quantity(frame[prices[0]], frame[quantities[0]]):
        return quantities[0], prices[0]
    # The amount may have a name that we do not know. But it is not the freight, nor a code such as the carrier's.
    others = [name for name in numbers if not has_word(name, _NOT_TOTALS) and frame[name].nunique() > _FEW_CODES]
    return tuple(prices or others or quantities)[:1]


def _holds_quantity(prices: pd.Series, quantities: pd.Series) -> bool:
    """Is the price the whole line's? Then that of three items can be divided by three, unlike that of one."""
    is_by_three = (prices * 100).round() % 3 == 0
    of_threes = is_by_three[(quantities % 3 == 0) & prices.notna()]
    return len(of_threes) >= 10 and of_threes.mean() > 0.95 and is_by_three[quantities == 1].mean() < 0.8


def rival_amounts(table: Table, amount: Collection[str]) -> list[str]:
    """Names the other columns that look like money, the largest first."""
    numbers = [name for name, role in table.roles.items() if role == "number" and name not in amount]
    money = [name for name in numbers if is_named_as_money(name) or has_word(name, {"discount"})]
    money += [name for name in numbers if name not in money and (table.frame[name][:_SAMPLE].dropna() % 1).any()]
    return sorted(money, key=lambda name: -table.frame[name].sum())[:_MAX_RIVALS]
