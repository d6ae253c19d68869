"""A roll-up's receipt: what came in, what was left out or taken off, and the total to check against the books."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cubt_core.columns.kinds.base import Column
from cubt_core.common import Bools, Floats, count, listing, quote
from cubt_core.notes import Kind, Note, Quoted, Remedy
from cubt_core.preparing.steps.counting import Counting
from cubt_core.preparing.table import text_of

MAX_LEVELS = 30  # of one column. A later file may have any number.
_NO_CURRENCY = "(none)"


@dataclass(frozen=True)
class Line:
    label: str
    rows: int
    money: float | None  # what it adds to the total. The last line's is that total.
    shown_money: str

    def __str__(self) -> str:
        return ", ".join(filter(None, [f"{self.label}: {count(self.rows, 'row')}", self.shown_money])) + "."


class LevelSum(NamedTuple):
    level: str
    rows: int
    money: float
    shown_money: str


@dataclass(frozen=True)
class LevelSums(Quoted):
    sums: tuple[LevelSum, ...] = ()  # the commonest level comes first

    def __str__(self) -> str:
        parts = [(quote(one.level), one.shown_money, f"({count(one.rows, 'row')})") for one in self.sums]
        return ", ".join(" ".join(filter(None, words)) for words in parts)


@dataclass(frozen=True)
class Receipt:
    lines: list[Line]
    levels: dict[str, tuple[LevelSum, ...]]  # by column

    @classmethod
    def among(cls, notes: Iterable[Note]) -> "Receipt":
        receipt = cls([], {})
        for note in notes:
            line, levels = note.facts.get("line"), note.facts.get("levels")
            if isinstance(line, Line):
                receipt.lines.append(line)
            elif isinstance(levels, LevelSums):
                receipt.levels[note.columns[0]] = levels.sums
        return receipt

    @classmethod
    def others_than(cls, notes: Iterable[Note]) -> list[Note]:
        """Leaves out the notes that a receipt in sight says already."""
        return [note for note in notes if note.kind is Kind.WARNING or cls.among([note]) == cls([], {})]


class Rows(NamedTuple):
    """One piece of the log, as its `Counting` sees it. Missing amounts are 0."""

    amount: Floats
    signed: Floats
    refunded: Floats
    rate: Floats  # 0 for a currency that has none
    share: Floats  # of its amount that the row brings, which is less than 1 if other lines repeat that
    has_rate: Bools
    reasons: dict[tuple[str, Kind], Bools]  # for leaving rows out
    currency: pd.Series | None
    levels: dict[str, pd.Series]


class ReceiptSums:
    """Adds the pieces of a log up."""

    def __init__(self, counting: Counting, total: Column | None) -> None:
        """`total` says the unit. It is None without an amount."""
        self._counting = counting
        self._total = total
        self._sums: dict[object, Floats] = defaultdict(lambda: np.zeros(2))  # rows and money
        self._reasons: list[tuple[str, Kind]] = []
        self._by_level: dict[str, pd.DataFrame] = {}
        self._by_currency = pd.DataFrame()

    def add(self, rows: Rows) -> None:
        def note(name: object, is_meant: Bools, money: Floats) -> None:
            self._sums[name] += (is_meant.sum(), money[is_meant].sum())

        is_refund = rows.signed < 0
        given = np.where(is_refund, 0, rows.amount)
        note("came in", np.ones(len(given), dtype=bool), given * rows.rate)
        repeated = np.where(is_refund, 0, rows.amount * rows.share) - given
        self._sums["repeated"] += ((1 - rows.share)[repeated != 0].sum(), (repeated * rows.rate).sum())
        factor = rows.share * rows.rate
        note("refunds", is_refund & rows.has_rate, rows.signed * factor)
        note("refunded", (rows.refunded > 0) & rows.has_rate, -rows.refunded * rows.rate)

        net = rows.signed * factor - rows.refunded * rows.rate
        is_left = rows.has_rate.copy()
        self._reasons = list(rows.reasons)
        for reason, is_meant in rows.reasons.items():
            note(reason, is_left & is_meant, -net)
            is_left &= ~is_meant
        note("total", is_left, net)

        for name, cells in rows.levels.items():
            self._by_level[name] = _added(self._by_level.get(name), cells, rows.amount * factor)
        if rows.currency is not None:
            currency = rows.currency.astype(object).mask(rows.currency.isna() & (rows.amount != 0), _NO_CURRENCY)
            self._by_currency = _added(self._by_currency, currency, rows.amount * rows.share)

    def notes(self) -> list[Note]:
        counting = self._counting
        has_refunds = self._sums["refunds"][0] or self._sums["refunded"][0]
        apart = ", and no orders" if counting.has_refunds_apart else ""
        came_in = "Came in"
        if any(not rate.rate for rate in counting.rates):
            came_in += f", with money in {listing(rate.currency for rate in counting.rates if rate.rate)}"
        labels: dict[object, tuple[str, Kind]] = {
            "came in": (came_in + (", before refunds" if has_refunds else ""), Kind.PREPARED),
            "repeated": ("Counted once, as the lines of an order repeat its amount", Kind.PREPARED),
            "refunds": (f"Taken off, as they are refunds or returns{apart}", Kind.PREPARED),
            "refunded": (f"Taken off, as {quote(counting.refunded)}", Kind.PREPARED),
            **{reason: reason for reason in self._reasons},
        }
        notes = [self._line(*labels[name], *self._sums[name]) for name in labels if round(self._sums[name][0])]
        notes[1:1] = self._lines_without_rate()
        notes.append(self._line("Counted, to check against your books", Kind.PREPARED, *self._sums["total"]))
        for name, sums in self._by_level.items():
            levels = self._level_sums(sums)
            notes.append(Note(Kind.PREPARED, "By {column}: {levels}.", [name], {"levels": levels}))
            seen = {one.level for one in counting.seen if one.column == name}
            known = seen | {one.level for one in (*counting.left_out, *counting.negative) if one.column == name}
            new = [level for level in levels.texts if level not in known]
            if seen and new:
                wording = "{column} has new levels, which count as sales: {new}. If they are none, fit again."
                notes.append(Note(Kind.WARNING, wording, [name], {"new": Quoted(new)}))
        return notes + self._currency_notes()

    def _line(self, label: str, kind: Kind, n_rows: float, money: float | None) -> Note:
        money = None if self._total is None else money
        return Note(kind, "{line}", facts={"line": Line(label, round(n_rows), money, self._shown(money))})

    def _shown(self, money: float | None, with_unit: bool = True) -> str:
        if money is None or self._total is None:
            return ""
        sign = (with_unit and self._total.spelling.currency) or ""
        return f"{'-' if round(money, 2) < 0 else ''}{sign}{abs(money):,.2f}"

    def _level_sums(self, sums: pd.DataFrame, with_unit: bool = True) -> LevelSums:
        levels = [
            LevelSum(text_of(level), int(n_rows), money, self._shown(money, with_unit))
            for level, n_rows, money in sums.itertuples()
        ]
        levels.sort(key=lambda one: (-one.rows, one.level))
        return LevelSums([one.level for one in levels], sums=tuple(levels))

    def _lines_without_rate(self) -> list[Note]:
        rates = {rate.currency: rate.rate for rate in self._counting.rates}
        lines = []
        for one in self._level_sums(self._by_currency, with_unit=False).sums if rates else ():
            if not rates.get(one.level):
                label = f"Left out, as their {one.shown_money} in {quote(one.level)} have no rate"
                # A currency that the model has never met was not left out by anybody's choice.
                line = self._line(label, Kind.DROPPED if one.level in rates else Kind.WARNING, one.rows, None)
                lines.append(replace(line, remedy=Remedy.RATES) if one.level in rates else line)
        return lines

    def _currency_notes(self) -> list[Note]:
        sums = self._level_sums(self._by_currency, with_unit=False)
        currencies = [level for level in sums.texts if level != _NO_CURRENCY]
        if len(currencies) < 2 and not self._counting.rates:
            return []
        column, facts = [str(self._counting.currency)], {"levels": sums}
        if self._counting.rates:
            return [Note(Kind.PREPARED, "By the currency of {column}: {levels}.", column, facts)]
        wording = "Several currencies were added as if they were one: {levels}. Keep one, or give each a rate."
        return [Note(Kind.WARNING, wording, column, facts, remedy=Remedy.RATES)]


def _added(earlier: pd.DataFrame | None, levels: pd.Series, money: Floats) -> pd.DataFrame:
    sums = pd.Series(money).groupby(levels.reset_index(drop=True)).agg(["size", "sum"])
    if earlier is not None and len(earlier):
        sums = sums.add(earlier, fill_value=0)
    return sums.nlargest(MAX_LEVELS, "size")
