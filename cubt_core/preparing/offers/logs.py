"""Recognising a log, in which a customer has many rows, and guessing which of its columns is which."""

from collections.abc import Collection

import pandas as pd

from cubt_core.preparing.offers.sales import is_about_refunds, is_of_order
from cubt_core.preparing.steps.grouping import are_addresses
from cubt_core.reading.table import Table
from cubt_core.reading.words import has_word, words_of

_PEOPLE = {"customer", "cust", "client", "user", "member", "account", "buyer", "shopper", "guest", "subscriber"}
_PEOPLE |= {"visitor", "respondent", "patient", "donor", "player", "student", "employee", "household", "card", "email"}
_PEOPLE |= {"kunde", "cliente", "customerid", "custid", "clientid", "userid", "memberid", "kundennummer", "kundennr"}
_PEOPLE |= {"kunden", "klant", "klantnummer", "kund", "kundnummer", "klient", "mail", "courriel", "correo"}
_ORDERS = {"order", "invoice", "transaction", "trans", "receipt", "basket", "bill", "booking", "purchase", "ticket"}
_ORDERS |= {"orderid", "invoiceno", "transactionid", "bestellung", "bestellnummer", "rechnung", "commande", "pedido"}
_NOT_CUSTOMERS = {"product", "item", "stock", "sku", "zip", "zipcode", "postal", "postcode", "phone", "city", "store"}
_ID_WORDS = {"id", "no", "nr", "num", "number", "key", "code", "name", "unique", "#"}
_SURE_TOTALS = {"total", "revenue", "sales"}
_TOTALS = _SURE_TOTALS | {"amount", "amt", "spend", "paid", "payment", "value", "umsatz", "betrag"}
_TOTALS |= {"spent", "summe", "gesamt", "gesamtbetrag", "montant", "importe", "totale", "bedrag", "totaal"}
_QUANTITIES = {"quantity", "qty", "units", "menge", "anzahl", "quantité", "cantidad", "aantal"}
_PRICES = {"price", "unitprice", "preis", "einzelpreis", "prix", "precio", "prezzo", "prijs"}
_NO_AMOUNT = {"latitude", "longitude", "lat", "lon", "lng", "stock", "age", "year", "installment", "rating"}
_NOT_TOTALS = {"discount", "tax", "vat", "shipping", "freight", "profit", "unit", "rate", "percent", "item", "count"}
_LATER_DATES = {"ship", "shipping", "shipped", "delivery", "delivered", "due", "birth", "updated"}
_NAMES = {"name", "email", "mail"}
_MIN_CUSTOMERS = 10
_NARROW = 8  # columns
_MAX_MIX_LEVELS = 300
_FEW_CODES = 5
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
    has_dates = bool(_with_role(table, "date"))
    # Without dates, a wide table is more likely one of repeated measurements.
    if not has_dates and len(table.roles) > _NARROW and not any(is_named_as_amount(name) for name in table.roles):
        return None
    named = [name for name in table.roles if identifies_people(table, name)]
    if named:
        repeated = [name for name in named if _repeats(frame[name]) >= _NAMED_REPEATS]
        # If the first identifier never repeats, each row is a person already. But some shops keep a "unique" one too.
        is_one_row_each = _repeats(frame[named[0]]) < 1.01 and not any(has_word(name, {"unique"}) for name in repeated)
        if not repeated or is_one_row_each:
            return None
        # Addresses that differ in case would seem to be more people than their numbers are.
        return max(repeated, key=lambda name: (not has_word(name, _NAMES), frame[name].nunique()))

    # Without such a name: the first identifier, if it repeats on different dates. One before it may number the orders.
    identifiers = [name for name in _with_role(table, "identifier") if frame[name].nunique() >= _MIN_CUSTOMERS]
    others = [name for name in identifiers if not has_word(name, _ORDERS | _NOT_CUSTOMERS)]
    if len(table.roles) <= _NARROW:
        others = [name for name in others if likely_date(table, name, must_vary=True)]
    if not others or _repeats(frame[others[0]]) < _UNNAMED_REPEATS:
        return None
    is_code = frame[others[0]].dropna()[:1_000].astype(str).str.contains(r"\d").all()
    if not is_code and not has_word(others[0], {"id", "key", "column"}):  # a file without a header has column_1
        return None
    return others[0] if likely_date(table, others[0], must_vary=True) else None


def likely_basket(table: Table) -> str | None:
    """Gives the order number of a narrow table that lists what was bought together, but not who bought it."""
    frame = table.frame[:_SAMPLE]
    if len(table.roles) > _NARROW:
        return None
    for name, role in table.roles.items():
        if role == "date" or not has_word(name, _ORDERS) or not _are_many_codes(table, name):
            continue
        if _repeats(frame[name]) >= _NAMED_REPEATS and likely_mix(table, name):
            return name
    return None


def _are_many_codes(table: Table, name: str) -> bool:
    is_code = table.roles[name] in ("identifier", "category") or _holds_whole_numbers(table, name)
    return is_code and table.frame[name][:_SAMPLE].nunique() >= 3 * _MIN_CUSTOMERS


def identifies_people(table: Table, name: str) -> bool:
    """Does the column name people, as "CustomerID" does? "Customer type" does not, nor an "Account" of twelve plans."""
    words = [word for word in words_of(name) if word not in _ID_WORDS]
    is_named = 0 < len(words) <= 2 and not name.endswith("s")  # "Customers" is a count
    is_named = is_named and words[-1] in _PEOPLE
    cells = table.frame[name][:_SAMPLE].dropna()
    if not (is_named or (table.roles[name] == "identifier" and are_addresses(cells))):
        return False
    if cells.nunique() < _MIN_CUSTOMERS:
        return False
    if table.roles[name] == "category":  # a few dozen customers with many rows each pass for one
        return bool(cells.nunique() >= 3 * _MIN_CUSTOMERS or cells.astype(str).str.contains(r"[\d@]").all())
    if table.roles[name] == "identifier":
        return True
    # A household's size is a few small numbers.
    return _holds_whole_numbers(table, name) and bool(cells.nunique() >= 3 * _MIN_CUSTOMERS or cells.min() >= 100)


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


def is_named_as_amount(name: str) -> bool:
    return has_word(name, _TOTALS | _PRICES | _QUANTITIES) and not has_word(name, _NO_AMOUNT)


def likely_amount(table: Table, by: str, looked_up: Collection[str] = ()) -> tuple[str, ...]:
    """Takes a row's total, or its order's; or else its quantity and price; or else the most varied number.

    The price on a line goes before one that is `looked_up` in a price list.
    """
    frame = table.frame[:_SAMPLE]
    order = likely_order(table, by)
    numbers = [name for name in _with_role(table, "number") if name not in (by, order)]
    numbers = [name for name in numbers if not has_word(name, _NO_AMOUNT) and not is_about_refunds(name)]
    numbers = _varying_within(frame, by, numbers) or numbers  # a customer's lifetime total is no amount
    of_order = {name for name in numbers if is_of_order(frame, order, name)}
    numbers.sort(key=lambda name: (name in looked_up, -frame[name].nunique()))  # money is more varied than counts

    totals = [name for name in numbers if has_word(name, _TOTALS) and not has_word(name, _NOT_TOTALS | _QUANTITIES)]
    if totals:
        return (
            min(totals, key=lambda name: (not has_word(name, _SURE_TOTALS), name in of_order, len(words_of(name)))),
        )
    of_line = [name for name in numbers if name not in of_order]
    quantities = [name for name in of_line if has_word(name, _QUANTITIES)]
    prices = [name for name in of_line if has_word(name, _PRICES)]
    if prices:
        return (*quantities[:1], prices[0])
    # The amount may have a name that we do not know. But it is not the freight, nor a code such as the carrier's.
    others = [name for name in numbers if not has_word(name, _NOT_TOTALS) and frame[name].nunique() > _FEW_CODES]
    return tuple(others or quantities)[:1]


def likely_mix(table: Table, by: str) -> str | None:
    """Gives the column of words that says what each row was: a kind of event, or a product."""
    frame = table.frame[:_SAMPLE]
    names = [name for name in _with_role(table, "category", "identifier", "text") if name != by]
    names = [name for name in names if frame[name].nunique() <= min(_MAX_MIX_LEVELS, len(frame) / 4)]
    varying = _varying_within(frame, by, names)
    return min(varying, key=lambda name: table.roles[name] != "category", default=None)


def likely_order(table: Table, by: str) -> str | None:
    """Gives an identifier that several rows share, all of one customer, while a customer may have several."""
    frame = table.frame[:_SAMPLE]
    named = [name for name in table.roles if has_word(name, _ORDERS) and _holds_whole_numbers(table, name)]
    named = [name for name in named if not is_named_as_amount(name)]
    customers = frame[by].astype(str).str.lower().where(frame[by].notna()) if are_addresses(frame[by]) else frame[by]
    frame = frame.assign(**{by: customers})
    for name in [*_with_role(table, "identifier"), *named]:
        if name == by or _repeats(frame[name]) <= 1 or frame[name].nunique() <= frame[by].nunique():
            continue
        if not _varying_within(frame, name, [by]) and not identifies_people(table, name):
            return name
    return None
