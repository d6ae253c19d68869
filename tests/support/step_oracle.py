"""Random logs with random steps, and what each step must give: a plain loop over the rows."""

import datetime
import operator
from dataclasses import replace
from decimal import Decimal

import duckdb
import numpy as np
import pyarrow as pa
from hypothesis import strategies as st

from cubt_core.columns.dialect import Dialect
from cubt_core.columns.kinds import BY_NAME
from cubt_core.preparing.preparation import Preparation, needed_by
from cubt_core.preparing.steps import in_order
from cubt_core.preparing.steps.days_ago import DaysAgo
from cubt_core.preparing.steps.figures import COLUMN_FIGURES
from cubt_core.preparing.steps.keep import KeepRows
from cubt_core.preparing.steps.pivot import Pivot
from cubt_core.preparing.steps.roll_up import RollUp
from cubt_core.preparing.steps.tick_all import SplitAnswers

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


@st.composite
def cases(draw):
    """The preparation, the log as an Arrow table, and the rows that must come out."""
    steps = draw(st.lists(st.sampled_from(FILTERS), max_size=2, unique=True))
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
        steps.append(Pivot("who", carried, names="kind", values=PRICE, levels=tuple(KINDS)))
    elif shape == "roll up":
        date, mix = draw(st.sampled_from(["day", None])), draw(st.sampled_from(["kind", None]))
        amount = draw(st.sampled_from([("qty", PRICE), (PRICE,), ()]))
        order = draw(st.sampled_from(["order", None]))
        levels = tuple(KINDS) if mix else ()
        wanted = draw(st.lists(st.sampled_from(FIGURES), max_size=4, unique=True))
        figures = tuple(COLUMN_FIGURES[kind](name, decimals=4) for kind, name in wanted)
        steps.append(RollUp("who", carried, date, amount, order, mix, levels, date and as_of, 4, figures))
        if draw(st.booleans()):
            steps.append(KeepRows("orders", ">", ("2",), after_grouping=True))
        if ("min", "day") in wanted:
            steps.append(DaysAgo(("min_day",), after_grouping=True))
    elif not steps:
        steps.append(FILTERS[0])

    has_numbers = draw(st.booleans())
    rows = random_rows(np.random.default_rng(draw(st.integers(0, 9_999))), has_numbers, shape == "pivot")
    rows = [row | {"line": line} for line, row in enumerate(rows)]
    types = {"who": pa.int64() if has_numbers else pa.string(), **TYPES, "line": pa.int64()}
    kinds = SOURCE_KINDS | {"who": "number" if has_numbers else "text"}
    steps = in_order(steps)
    sources = tuple(source(name, kinds.get(name, "text")) for name in needed_by(steps))
    table = pa.Table.from_pylist(rows, pa.schema(types))
    for step in steps:
        rows = BY_HAND[step.kind](step, rows)
    return Preparation(tuple(steps), sources), table, rows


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


def only(rows, name):
    values = {row[name] for row in rows} - {None}
    return values.pop() if len(values) == 1 else None


def grouped(step, rows, figures):
    customers = {row["who"] for row in rows} - {None}
    groups = {who: [row for row in rows if row["who"] == who] for who in customers}
    return [
        {"who": who, **figures(own), **{name: only(own, name) for name in step.carried}} for who, own in groups.items()
    ]


def pivoted(step, rows):
    def figures(own):
        return {kind: only([row for row in own if row["kind"] == kind], PRICE) for kind in KINDS}

    return grouped(step, rows, figures)


def rolled_up(step, rows):
    def total_of(own):
        total = Decimal(0)
        for row in own:
            product = Decimal(1)
            for name in step.amount:
                product *= Decimal(str(row[name] or 0))
            total += product
        return float(total)

    def figures(own):
        result = {}
        if step.date:
            days = [(today(step, rows, ["day"]) - day_of(row["day"])).days for row in own if row["day"]]
            result |= {"days_since_last": min(days, default=None), "days_since_first": max(days, default=None)}
        orders = len({row["order"] for row in own} - {None}) if step.order else len(own)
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
