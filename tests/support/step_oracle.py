"""Random logs with random steps, and what each step must give: a plain loop over the rows."""

import datetime
import math
import operator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import duckdb
import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds import BY_NAME
from cubt_core.preparing.preparation import Preparation, needed_by
from cubt_core.preparing.steps import in_order
from cubt_core.preparing.steps.compute import Compute
from cubt_core.preparing.steps.counting import Counting, Level, Rate
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.figures import COLUMN_FIGURES
from cubt_core.preparing.steps.join import Join, LookedUp
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers
from tests.support.formula_oracle import Formulas

# Narwhals takes a dot for a table's name in the oldest DuckDB that is tested.
PRICE = "unit price" if duckdb.__version__.startswith("1.3") else "unit.price"
KINDS = ["Tea", "O'Neil", "Café 100%"]
OPTIONS = ("Bus", "Own car", "Car")
TYPES = {
    "order": pa.string(),
    "day": pa.timestamp("us"),
    "joined": pa.date32(),
    "qty": pa.int64(),
    PRICE: pa.float64(),
    "kind": pa.string(),
    "town": pa.string(),
    "how": pa.string(),
    "tier": pa.string(),
    "gift": pa.bool_(),
}
SOURCE_KINDS = {"day": "date", "joined": "date", "qty": "number", PRICE: "number", "gift": "boolean"}
TIERS = ("silver", "gold", "black")
FIGURES = [(kind, name) for kind in ("sum", "mean", "min", "max", "distinct") for name in ("qty", PRICE, "gift")]
FIGURES += [("min", "tier"), ("max", "tier"), ("distinct", "kind"), ("min", "day"), ("distinct", "day")]
FILTERS = [
    KeepRows("qty", ">", ("0",)),
    KeepRows("qty", "!=", ("1", "2")),
    KeepRows(PRICE, "<=", ("30.1",)),
    KeepRows("kind", "=", ("Tea", "O'Neil")),
    KeepRows("kind", "!=", ("Café 100%",)),
    KeepRows("day", ">=", ("2000-02-29",)),
    KeepRows("gift", "!=", ("true",)),
]


def random_rows(rng, has_numbered_customers, one_row_per_cell):
    def or_none(value):
        return None if rng.random() < 0.1 else value

    rows = {}
    for number in range(40):
        customer = int(rng.integers(1, 9))
        moment = datetime.datetime(1999, 11, 1) + datetime.timedelta(minutes=int(rng.integers(0, 800_000)))
        ticks = [option for option in (*OPTIONS, "Ferry") if rng.random() < 0.4]
        row = {
            "who": or_none(customer if has_numbered_customers else f"C{customer}"),
            "order": or_none(f"A{rng.integers(0, 6)}"),
            "day": or_none(moment),
            "joined": datetime.date(1960 + customer, 3, 1),
            "qty": or_none(int(rng.integers(-2, 6))),
            PRICE: or_none(int(rng.integers(1, 600)) / 10),
            "kind": or_none(str(rng.choice([*KINDS, "rare"]))),
            "town": or_none(str(rng.choice(["Bern", "Chur"])) if customer == 3 else f"Town {customer % 3}"),
            "how": or_none(str(rng.choice([", ".join(ticks), ",".join(ticks), str(ticks)]))),
            "tier": or_none(str(rng.choice(TIERS, p=[0.7, 0.2, 0.1]))),
            "gift": or_none(bool(rng.random() < 0.2)),
        }
        rows[(row["who"], row["kind"]) if one_row_per_cell else number] = row
    return list(rows.values())


KEY_STYLES = {
    "whole": (pa.int64(), lambda key: key),
    "float": (pa.float64(), float),
    "text": (pa.string(), lambda key: f" {key}"),
    "text with a point": (pa.string(), lambda key: f"{key}.0"),
}
SHOP_NUMBERS = [7, 12, 10**7, 10**12, 99]  # the last is in no other table


def other_tables(rng):
    """A table of shops, which leads on to one of regions; and one of the customers, who may be numbered or not."""
    dtype, spelt = list(KEY_STYLES.values())[rng.integers(len(KEY_STYLES))]
    shops = {
        "no": pa.array([*map(spelt, [*SHOP_NUMBERS[:-1], 5]), None, None], dtype),
        "fee": [1.5, None, 0.0, 4.0, 9.0, 8.0, 7.0],
        "region": ["n", "S", "N", None, "W", "W", "W"],
    }
    people = {"id": [f"{letter}{number}" for letter in ("", "c") for number in range(1, 8)]}
    people["land"] = ["CH", "AT", None, "DE", "CH", "FR", "IT"] * 2
    return {
        "shops": pa.table(shops),
        "the regions": pa.table({"region": ["N", "s"], "coast": [True, False]}),
        "people": pa.table(people),
    }


def join_of(table, key, other_key, names, any_case=False):
    kinds = {"fee": "number", "coast": "boolean"}
    columns = tuple(LookedUp(source(name, kinds.get(name, "text")), name, "category") for name in names)
    return Join(table, key, other_key, columns, any_case)


def random_counting(rng, amount, order):
    def maybe(value, otherwise=()):
        return value if rng.random() < 0.4 else otherwise

    counting = Counting(left_out=maybe((Level("tier", "gold"), Level("gift", "true"))), listed=maybe(("town",)))
    if order:
        counting = replace(counting, of_order=maybe(("tier", "gift", "who", PRICE)))
    if not amount:
        return counting
    if rng.random() < 0.3:
        counting = replace(counting, currency="money", rates=(Rate("EUR", 1.0), Rate("JPY", 0.25), Rate("USD", 0.0)))
    return replace(
        counting,
        once_per_order=bool(order) and maybe(True, False),
        refunded=maybe("back", None),
        refunded_once=bool(order) and maybe(True, False),
        negative=maybe((Level("kind", "rare"),)),
        refunds_apart=maybe(True, False),
    )


@st.composite
def cases(draw):
    """The preparation, the log and the tables that it joins as Arrow tables, and the rows that must come out."""
    rng = np.random.default_rng(draw(st.integers(0, 99_999)))
    steps = draw(st.lists(st.sampled_from(FILTERS), max_size=2, unique=True))
    others, functions, numbers = other_tables(rng), {}, ["qty", PRICE]
    if rng.random() < 0.5:
        steps.append(join_of("shops", "shop", "no", ["fee", "region"]))
        numbers.append("fee")
        if rng.random() < 0.5:
            steps.append(join_of("the regions", "region", "region", ["coast"], any_case=True))
    if rng.random() < 0.3:
        steps.append(join_of("people", "who", "id", ["land"], any_case=True))
    formulas = Formulas(rng, numbers)
    for name, kind in [("first", formulas.number), ("second", None)][: rng.integers(3)]:
        text, functions[name] = formulas.any_with_a_column(kind)
        steps.append(Compute(name, text))
        formulas = Formulas(rng, [*numbers, "first"])
    identifiers = {"any_case": bool(rng.random() < 0.3), "placeholders": ("2", "C2") if rng.random() < 0.3 else ()}
    as_of = draw(st.sampled_from([None, "2001-01-01"]))
    carried = draw(st.sampled_from([(), ("town", "joined")]))
    if draw(st.booleans()):
        steps.append(DaysAgo(("day", "joined"), as_of))
        carried += ("joined (days ago)",)
        if draw(st.booleans()):
            steps.append(KeepRows("day (days ago)", "<=", ("400",)))
    if draw(st.booleans()):
        steps.append(SplitAnswers("how", ",", OPTIONS))
        carried += draw(st.sampled_from([(), ("how: Bus",)]))
    shape = draw(st.sampled_from(["roll up", "roll up", "pivot", "rows"]))
    if shape == "pivot":
        steps.append(Pivot("who", carried, "kind", PRICE, tuple(KINDS), bool(rng.random() < 0.5), **identifiers))
    elif shape == "roll up":
        date, mix = draw(st.sampled_from(["day", None])), draw(st.sampled_from(["kind", None]))
        amount = draw(st.sampled_from([("qty", PRICE), (PRICE,), ()]))
        order = draw(st.sampled_from(["order", None]))
        levels = tuple(KINDS) if mix else ()
        wanted = draw(st.lists(st.sampled_from(FIGURES), max_size=4, unique=True))
        figures = tuple(COLUMN_FIGURES[kind](name, decimals=4) for kind, name in wanted)
        figures += (COLUMN_FIGURES["max"]("first"),) if functions else ()
        counting = random_counting(rng, amount, order)
        decimals = 7 if counting.has_order_amounts else 4
        fields = (carried, date, amount, order, mix, levels, date and as_of, decimals, figures, counting)
        steps.append(RollUp("who", *fields, **identifiers))
        if rng.random() < 0.3:
            steps.append(Compute("third", "1 / ([orders] - 2)", after_grouping=True))
            functions["third"] = lambda row: 1 / (row["orders"] - 2) if row["orders"] != 2 else None
        if draw(st.booleans()):
            steps.append(KeepRows("orders", ">", ("2",), after_grouping=True))
        if ("min", "day") in wanted:
            steps.append(DaysAgo(("min_day",), after_grouping=True))
    elif not steps:
        steps.append(FILTERS[0])

    has_numbers = draw(st.booleans())
    rows = random_rows(rng, has_numbers, shape == "pivot")
    shop_type, spelt = draw(st.sampled_from(list(KEY_STYLES.values())))
    for line, row in enumerate(rows):
        shop = SHOP_NUMBERS[rng.integers(len(SHOP_NUMBERS))]
        row |= {"line": line, "shop": None if line % 9 == 8 else spelt(shop)}
        row |= {"back": [None, 0.0, 1.5][line % 3], "money": ["EUR", "EUR", "JPY", "USD", None][rng.integers(5)]}
        if shape != "pivot" and not has_numbers and line % 7 == 0:
            row["who"] = row["who"] and row["who"].lower()
        if shape == "roll up" and line % 4 == 1:  # another line of the same order
            row |= {name: rows[line - 1][name] for name in ("who", "order", "qty", PRICE, "back", "money")}
    types = {"who": pa.int64() if has_numbers else pa.string(), **TYPES, "line": pa.int64(), "shop": shop_type}
    types |= {"back": pa.float64(), "money": pa.string()}
    kinds = SOURCE_KINDS | {"who": "number" if has_numbers else "text", "back": "number"}
    steps = in_order(steps)
    sources = tuple(source(name, kinds.get(name, "text")) for name in needed_by(steps))
    table = pa.Table.from_pylist(rows, pa.schema(types))
    for step in RollUp.among(steps):
        rows = filled(step, rows)
    for step in steps:
        if step.kind == "join":
            rows = joined(step, rows, others[step.table].to_pylist())
        elif step.kind == "compute":
            rows = [row | {step.name: functions[step.name](row)} for row in rows]
        else:
            rows = BY_HAND[step.kind](step, rows)
    return Preparation(tuple(steps), sources), table, others, rows


def source(name, kind):
    column = BY_NAME[kind](name, levels=("false", "true") if kind == "boolean" else ())
    return replace(column, levels=TIERS, ordered=True) if name == "tier" else column


def day_of(value):
    return value and datetime.date.fromisoformat(str(value)[:10])


def kept(step, rows):
    kind = SOURCE_KINDS.get(step.column, "text" if step.column in TYPES else "number")
    convert = {"date": day_of, "number": float, "boolean": lambda cell: str(cell).lower(), "text": str}[kind]
    wanted = [convert(value) for value in step.values]
    compare = {">": operator.gt, ">=": operator.ge, "<=": operator.le}

    def passes(cell):
        if cell is None:
            return step.test == "!="
        if step.test in compare:
            return compare[step.test](convert(cell), wanted[0])
        return (convert(cell) in wanted) == (step.test == "=")

    return [row for row in rows if passes(row[step.column])]


def today(step, rows, names):
    days = [day_of(row[name]) for row in rows for name in names if row[name]]
    return day_of(step.as_of) or max(days, default=None)


def days_ago(step, rows):
    latest = today(step, rows, step.columns)
    new_names = {name: "min_day_days_ago" if name == "min_day" else f"{name} (days ago)" for name in step.columns}
    return [
        row | {new: row[name] and (latest - day_of(row[name])).days for name, new in new_names.items()} for row in rows
    ]


def split(step, rows):
    def ticks(cell):
        return [part.strip(" '") for part in (cell or "").strip("[]").split(",")]

    return [row | {f"how: {option}": option in ticks(row["how"]) for option in OPTIONS} for row in rows]


def joined(step, rows, other_rows):
    def plain(key):
        text = str(key).strip().removesuffix(".0")
        return None if key is None else text.lower() if step.any_case else text

    partners = {plain(row[step.other_key]): row for row in other_rows if row[step.other_key] is not None}
    return [row | {name: partners.get(plain(row[step.key]), {}).get(name) for name in step.adds} for row in rows]


def filled(step, rows):
    def given(order, name):
        cells = [row[name] for row in rows if order and row["order"] == order and row[name] is not None]
        return max(cells, default=None)

    names = [name for name in step.counting.of_order if name != PRICE]  # a number would be added too often
    return [row | {name: given(row["order"], name) for name in names if row[name] is None} for row in rows]


def with_net_amounts(step, rows):
    """Adds whether each row counts, whether it is an order, and its exact amount."""
    counting = step.counting
    rates = {rate.currency: Fraction(rate.rate) for rate in counting.rates if rate.rate}

    def is_among(row, levels):
        return any(str(row[level.column]).lower() == level.level for level in levels)

    result = []
    for row in rows:
        factors = [row[name] for name in step.amount]
        gross = None if None in factors else math.prod(Fraction(str(factor)) for factor in factors)
        is_negative = is_among(row, counting.negative)
        signed = -abs(gross) if is_negative and gross else gross
        back = Fraction(row["back"] or 0) * bool(counting.refunded)
        has_rate = not rates or row["money"] in rates or (row["money"] is None and gross is None)
        is_refund = is_negative or (counting.refunds_apart and (gross or 0) < 0)
        counts = has_rate and not is_among(row, counting.left_out)
        # In floats, 3 × 0.1 is not the amount of 1 × 0.3.
        amount = math.copysign(math.prod(factors), signed) if signed else 0
        result.append(row | {"signed": signed or 0, "amount": amount, "refund": back})
        result[-1] |= {"is_order": not is_refund, "counts": counts}

    def n_lines(row, name, counts_once):
        names = ("who", "order", "counts", name)
        alike = [other for other in result if all(other[name] == row[name] for name in names)]
        return len(alike) if counts_once and row["order"] else 1

    for row in result:
        net = Fraction(row["signed"], n_lines(row, "amount", counting.once_per_order))
        net -= row["refund"] / n_lines(row, "refund", counting.refunded_once)
        row["net"] = net * (rates.get(row["money"], 0) if rates else 1)
    return result


def only(rows, name):
    values = {row[name] for row in rows} - {None}
    return values.pop() if len(values) == 1 else None


def grouped(step, rows, figures):
    def customer(row):
        who = row["who"].lower() if step.any_case and isinstance(row["who"], str) else row["who"]
        nobody = [text.lower() if step.any_case else text for text in step.placeholders]
        return None if str(who) in nobody or not row.get("counts", True) else who

    groups = {who: [row for row in rows if customer(row) == who] for who in set(map(customer, rows)) - {None}}
    return [
        {"who": who, **figures(own), **{name: only(own, name) for name in step.carried}} for who, own in groups.items()
    ]


def pivoted(step, rows):
    def figures(own):
        cells = {kind: only([row for row in own if row["kind"] == kind], PRICE) for kind in KINDS}
        return {kind: cell or 0.0 for kind, cell in cells.items()} if step.absent_is_zero else cells

    return grouped(step, rows, figures)


def rolled_up(step, rows):
    rows = with_net_amounts(step, rows)

    def total_of(own):
        return float(round(sum(row["net"] for row in own), step.decimals))

    def figures(own):
        result = {}
        sales = [row for row in own if row["is_order"]]
        if step.date:
            days = [(today(step, rows, ["day"]) - day_of(row["day"])).days for row in sales if row["day"]]
            result |= {"days_since_last": min(days, default=None), "days_since_first": max(days, default=None)}
        orders = len({row["order"] for row in sales} - {None}) if step.order else len(sales)
        total = total_of(own)
        result["orders"] = orders
        if step.amount:
            result |= {"total": total, "average_order": total / orders if orders else None}
        for kind in step.levels:
            part = total_of([row for row in own if row["kind"] == kind])
            result[f"share_{kind}"] = part / total if total > 0 else None
        return result | {f"{figure.kind}_{figure.column}": figure_of(figure, own) for figure in step.figures}

    return grouped(step, rows, figures)


def figure_of(figure, rows):
    cells = [row[figure.column] for row in rows if row[figure.column] is not None]
    if figure.kind == "distinct":
        return len(set(cells))
    if figure.kind in ("min", "max"):
        order = TIERS.index if figure.column == "tier" else None
        return {"min": min, "max": max}[figure.kind](cells, key=order, default=None)
    total = float(sum(Decimal(str(cell + 0)) for cell in cells))
    if figure.kind == "sum":
        return total
    return total / len(cells) if cells else None


BY_HAND = {"keep": kept, "days ago": days_ago, "split": split, "pivot": pivoted, "roll up": rolled_up}


def check(preparation, found, expected):
    """To the last bit, so that no row can lie on different sides of a cut. `found` is a list of dicts."""
    names = ["who" if preparation.grouping else "line", *preparation.outputs()]

    def plain(name, cell):
        if cell is None or cell != cell:
            return None
        return day_of(cell) if name in ("joined", "min_day") else cell

    def comparable(rows):
        return sorted(([plain(name, row[name]) for name in names] for row in rows), key=lambda cells: cells[0])

    assert comparable(found) == comparable(expected)


def query(preparation, dialect):
    return f"{preparation.sql(Dialect(dialect))} SELECT * FROM prepared"
