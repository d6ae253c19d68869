"""Recognising a log, in which a customer has many rows, and guessing which of its columns is which."""

import pandas as pd

from cubt_core.reading.table import Table
from cubt_core.reading.words import has_word, words_of

_PEOPLE = {
    *("customer", "cust", "client", "user", "member", "account", "buyer", "shopper", "guest", "subscriber", "visitor"),
    *("patient", "donor", "player", "student", "employee", "household", "card", "email", "kunde", "cliente"),
    *("customerid", "custid", "clientid", "userid", "memberid", "kundennummer", "kundennr"),
}
_ORDERS = {"order", "invoice", "transaction", "trans", "receipt", "basket", "bill", "booking", "purchase", "ticket"}
_ORDERS |= {"orderid", "invoiceno", "transactionid"}
_NOT_CUSTOMERS = {"product", "item", "stock", "sku", "zip", "zipcode", "postal", "postcode", "phone", "city", "store"}
_TOTALS = ({"total", "revenue", "sales"}, {"amount", "amt", "spend", "paid", "payment", "value", "umsatz", "betrag"})
_QUANTITIES = {"quantity", "qty", "units", "menge"}
_PRICES = {"price", "unitprice", "preis"}
_NOT_THE_AMOUNT = {"discount", "tax", "vat", "shipping", "freight", "profit", "unit", "rate", "percent"}
_LATER_DATES = {"ship", "shipping", "shipped", "delivery", "delivered", "due", "birth", "updated"}
_MIN_CUSTOMERS = 10
# Rows for each value. A column that is not named as a customer must repeat more to be taken for one.
_NAMED_REPEATS = 1.2
_UNNAMED_REPEATS = 2
_SAMPLE = 200_000  # rows


def _with_role(table: Table, *roles: str) -> list[str]:
    return [name for name, role in table.roles.items() if role in roles]


def _repeats(cells: pd.Series) -> float:
    return float(cells.count() / max(1, cells.nunique()))


def likely_customer(table: Table) -> str | None:
    """The identifier to roll up by, if the table is a log."""
    frame = table.frame[:_SAMPLE]
    if not _with_role(table, "date"):
        return None
    identifiers = [name for name in _with_role(table, "identifier") if frame[name].nunique() >= _MIN_CUSTOMERS]
    # A few dozen customers with many rows each pass for a category.
    named = [name for name in _with_role(table, "identifier", "category") if _names_a_person(name)]
    named = [name for name in named if frame[name].nunique() >= _MIN_CUSTOMERS]
    if named:
        repeated = [name for name in named if _repeats(frame[name]) >= _NAMED_REPEATS]
        if not repeated or _repeats(frame[named[0]]) < 1.01:  # each row is a person already
            return None
        return max(repeated, key=lambda name: (not has_word(name, {"name"}), frame[name].nunique()))

    # Without such a name: the first identifier, if it repeats on different dates.
    others = [name for name in identifiers if not has_word(name, _ORDERS | _NOT_CUSTOMERS)]
    if not others or _repeats(frame[others[0]]) < _UNNAMED_REPEATS:
        return None
    if not has_word(others[0], {"id", "key", "column"}):  # a file without a header has column_1
        return None
    return others[0] if likely_date(table, others[0], must_vary=True) else None


def _names_a_person(name: str) -> bool:
    """As "CustomerID" and "Client" do, but not "Customer type"."""
    words = [
        word for word in words_of(name) if word not in ("id", "no", "nr", "num", "number", "key", "code", "name", "#")
    ]
    return bool(words) and (words[-1] in _PEOPLE or (words[-1] == "unique" and words[0] in _PEOPLE))


def likely_date(table: Table, by: str, must_vary: bool = False) -> str | None:
    """A date that is the same in all of a customer's rows, such as a birthday, is the last choice."""
    frame = table.frame[:_SAMPLE]
    dates = [name for name in _with_role(table, "date") if name != by]
    varying = [name for name in dates if frame.groupby(by, observed=True)[name].nunique().max() > 1]
    candidates = varying if must_vary else varying or dates
    return min(candidates, key=lambda name: (has_word(name, _LATER_DATES), not has_word(name, _ORDERS)), default=None)


def likely_amount(table: Table, by: str) -> tuple[str, ...]:
    """A row's total; or its quantity and price; or the number with the most distinct values."""
    frame = table.frame[:_SAMPLE]
    numbers = [name for name in _with_role(table, "number") if name != by]
    varying = [name for name in numbers if frame.groupby(by, observed=True)[name].nunique().max() > 1]
    numbers = varying or numbers
    for words in _TOTALS:
        totals = [
            name for name in numbers if has_word(name, words) and not has_word(name, _NOT_THE_AMOUNT | _QUANTITIES)
        ]
        if totals:
            return (totals[0],)
    quantities = [name for name in numbers if has_word(name, _QUANTITIES)]
    prices = [name for name in numbers if has_word(name, _PRICES)]
    if prices:
        return (*quantities[:1], prices[0])
    return tuple(sorted(numbers, key=lambda name: -frame[name].nunique())[:1])


def likely_order(table: Table, by: str) -> str | None:
    """An identifier that is named as an order, and that several rows of one customer share."""
    frame = table.frame[:_SAMPLE]
    for name in _with_role(table, "identifier"):
        if name != by and has_word(name, _ORDERS) and _repeats(frame[name]) > 1:
            return name
    return None
