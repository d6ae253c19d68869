"""Recognising a log, in which a customer has many rows, and guessing which of its columns is which."""

import pandas as pd

from cubt_core.preparing.offers.amounts import is_named_as_amount, is_named_as_money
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
_OTHER_PEOPLE = {"manager", "owner", "agent", "rep", "seller", "vendor", "teacher", "supervisor"}
_ACCOUNTS = {"account", "card", "household"}  # of which one person may have several
_NUMBER_ENDINGS = ("nummer", "numero", "número", "nr")  # of compounds such as Ordernummer
_LATER_DATES = {
    "ship",
    "shipping",
    "shipped",
    "delivery",
    "delivered",
    "due",
    "birth",
    "updated",
    "cancelled",
    "canceled",
}
_NAMES = {"name", "email", "mail"}
_MIN_CUSTOMERS = 10
_NARROW = 8  # columns
_MAX_MIX_LEVELS = 300
_BASKET = 6  # columns
# Rows for each value. A column that is not named as a customer must repeat more to be taken for one.
_NAMED_REPEATS = 1.2
_UNNAMED_REPEATS = 2
_SAMPLE = 200_000  # rows


def _with_role(table: Table, *roles: str) -> list[str]:
    return [name for name, role in table.roles.items() if role in roles]


def codes_in(table: Table) -> list[str]:
    """Names the identifiers, and the whole numbers that are named as such in another language."""
    numbered = [name for name in table.roles if words_of(name)[-1].endswith(_NUMBER_ENDINGS)]
    return [*_with_role(table, "identifier"), *(name for name in numbered if _holds_whole_numbers(table, name))]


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

        def merit(name: str) -> tuple[bool, bool, bool, int]:
            is_person = not has_word(name, _ACCOUNTS)
            return has_word(name, {"unique"}), is_person, not has_word(name, _NAMES), frame[name].nunique()

        return max(repeated, key=merit)

    # Without such a name: the first identifier, if it repeats on different dates. One before it may number the orders.
    identifiers = [name for name in codes_in(table) if frame[name].nunique() >= _MIN_CUSTOMERS]
    others = [name for name in identifiers if not has_word(name, _ORDERS | _NOT_CUSTOMERS | _OTHER_PEOPLE)]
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
    if len(table.roles) > _BASKET:
        return None
    for name, role in table.roles.items():
        if role == "date" or not has_word(name, _ORDERS) or not _are_many_codes(table, name):
            continue
        products = likely_mix(table, name)
        if _repeats(frame[name]) >= _NAMED_REPEATS and products and frame[products].nunique() > 2:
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
    if cells.nunique() < _MIN_CUSTOMERS or has_word(name, _OTHER_PEOPLE) or is_named_as_money(name):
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

    def demerit(name: str) -> tuple[bool, bool, int]:
        return has_word(name, _LATER_DATES), not has_word(name, _ORDERS), table.frame[name].isna().sum()

    return min(varying if must_vary else varying or dates, key=demerit, default=None)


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
    for name in [*codes_in(table), *named]:
        if name == by or _repeats(frame[name]) <= 1 or frame[name].nunique() <= frame[by].nunique():
            continue
        if not _varying_within(frame, name, [by]) and not identifies_people(table, name):
            return name
    return None
