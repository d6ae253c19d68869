"""Recognising a log, in which a customer has many rows, and guessing which of its columns is which."""

import pandas as pd

from cubt_core.reading.table import Table
from cubt_core.reading.words import has_word, words_of

_PEOPLE = {"customer", "cust", "client", "user", "member", "account", "buyer", "shopper", "guest", "subscriber"}
_PEOPLE |= {"visitor", "respondent", "patient", "donor", "player", "student", "employee", "household", "card", "email"}
_PEOPLE |= {"kunde", "cliente", "customerid", "custid", "clientid", "userid", "memberid", "kundennummer", "kundennr"}
_ORDERS = {"order", "invoice", "transaction", "trans", "receipt", "basket", "bill", "booking", "purchase", "ticket"}
_ORDERS |= {"orderid", "invoiceno", "transactionid"}
_NOT_CUSTOMERS = {"product", "item", "stock", "sku", "zip", "zipcode", "postal", "postcode", "phone", "city", "store"}
_ID_WORDS = {"id", "no", "nr", "num", "number", "key", "code", "name", "unique", "#"}
_SURE_TOTALS = {"total", "revenue", "sales"}
_TOTALS = _SURE_TOTALS | {"amount", "amt", "spend", "paid", "payment", "value", "umsatz", "betrag"}
_QUANTITIES = {"quantity", "qty", "units", "menge"}
_PRICES = {"price", "unitprice", "preis"}
_NO_AMOUNT = {"latitude", "longitude", "lat", "lon", "lng", "stock", "age", "year", "installment", "rating"}
_NOT_TOTALS = {"discount", "tax", "vat", "shipping", "freight", "profit", "unit", "rate", "percent", "item", "count"}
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
    """Gives the identifier to roll up by, if the table is a log."""
    frame = table.frame[:_SAMPLE]
    if not _with_role(table, "date"):
        return None
    named = [name for name in table.roles if identifies_people(table, name)]
    if named:
        repeated = [name for name in named if _repeats(frame[name]) >= _NAMED_REPEATS]
        # If the first identifier never repeats, each row is a person already. But some shops keep a "unique" one too.
        is_one_row_each = _repeats(frame[named[0]]) < 1.01 and not any(has_word(name, {"unique"}) for name in repeated)
        if not repeated or is_one_row_each:
            return None
        return max(repeated, key=lambda name: (not has_word(name, {"name"}), frame[name].nunique()))

    # Without such a name: the first identifier, if it repeats on different dates.
    identifiers = [name for name in _with_role(table, "identifier") if frame[name].nunique() >= _MIN_CUSTOMERS]
    others = [name for name in identifiers if not has_word(name, _ORDERS | _NOT_CUSTOMERS)]
    if not others or _repeats(frame[others[0]]) < _UNNAMED_REPEATS:
        return None
    if not has_word(others[0], {"id", "key", "column"}):  # a file without a header has column_1
        return None
    return others[0] if likely_date(table, others[0], must_vary=True) else None


def identifies_people(table: Table, name: str) -> bool:
    """Does the column name people, as "CustomerID" does? "Customer type" does not, nor an "Account" of twelve plans."""
    words = [word for word in words_of(name) if word not in _ID_WORDS]
    if not words or len(words) > 2 or words[-1] not in _PEOPLE or name.endswith("s"):  # "Customers" is a count
        return False
    cells = table.frame[name][:_SAMPLE].dropna()
    if cells.nunique() < _MIN_CUSTOMERS:
        return False
    if table.roles[name] == "category":  # a few dozen customers with many rows each pass for one
        return bool(cells.nunique() >= 3 * _MIN_CUSTOMERS or cells.astype(str).str.contains(r"[\d@]").all())
    return table.roles[name] == "identifier" or _holds_whole_numbers(table, name)


def _holds_whole_numbers(table: Table, name: str) -> bool:
    return table.roles[name] == "number" and not (table.frame[name][:_SAMPLE].dropna() % 1).any()


def _varying_within(frame: pd.DataFrame, group: str, names: list[str]) -> list[str]:
    return [name for name in names if frame.groupby(group, observed=True)[name].nunique().max() > 1]


def likely_date(table: Table, by: str, must_vary: bool = False) -> str | None:
    """A date that is the same in all of a customer's rows, such as a birthday, is the last choice."""
    dates = [name for name in _with_role(table, "date") if name != by]
    varying = _varying_within(table.frame[:_SAMPLE], by, dates)
    candidates = varying if must_vary else varying or dates
    return min(candidates, key=lambda name: (has_word(name, _LATER_DATES), not has_word(name, _ORDERS)), default=None)


def likely_amount(table: Table, by: str) -> tuple[str, ...]:
    """Takes a row's total; or its quantity and price; or else the number with the most distinct values."""
    frame = table.frame[:_SAMPLE]
    order = likely_order(table, by)
    numbers = [name for name in _with_role(table, "number") if name not in (by, order)]
    numbers = [name for name in numbers if not has_word(name, _NO_AMOUNT)]
    # An order's own total stands on each of its lines, and must not be added up.
    numbers = _varying_within(frame, order or by, numbers) or numbers
    numbers.sort(key=lambda name: -frame[name].nunique())  # sums of money are more varied than counts

    totals = [name for name in numbers if has_word(name, _TOTALS) and not has_word(name, _NOT_TOTALS | _QUANTITIES)]
    if totals:
        return (min(totals, key=lambda name: not has_word(name, _SURE_TOTALS)),)
    quantities = [name for name in numbers if has_word(name, _QUANTITIES)]
    prices = [name for name in numbers if has_word(name, _PRICES)]
    if prices:
        return (*quantities[:1], prices[0])
    return tuple(numbers[:1])


def likely_order(table: Table, by: str) -> str | None:
    """Gives an identifier that several rows share, all of one customer, while a customer may have several."""
    frame = table.frame[:_SAMPLE]
    named = [name for name in table.roles if has_word(name, _ORDERS) and _holds_whole_numbers(table, name)]
    for name in [*_with_role(table, "identifier"), *named]:
        if name == by or _repeats(frame[name]) <= 1 or frame[name].nunique() <= frame[by].nunique():
            continue
        if not _varying_within(frame, name, [by]):
            return name
    return None
