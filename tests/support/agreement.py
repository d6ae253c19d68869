"""Awkward tables, and independent ways to label them."""

import json
import re
import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import strategies as st

from cubt_core import CUBT

NAMES = ["plain", 'say "hi"', "it's", "back\\slash", "a`b", "Größe ($)", "select", "a.b", "50% ?", "x; --"]
LEVELS = ["red", "it's", 'q"q', "a,b", "end\\", "{x}", "", " pad ", "NULL", "é", "${env:HOME}", "%s ?", "two\nlines"]
LEVELS += ["not red", "red or missing", "b)"]
ANSWERS = ["Never", "Rarely", "Sometimes", "Often", "Usually", "Always", "Don't know"]


@st.composite
def fitted(draw):
    """A model, its training rows, and new rows with missing cells, unseen levels and values on every cut."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(8, 60))
    magnitude = draw(st.sampled_from([1, 1e-7, 1e-300, 1e14, 1e300]))
    start = pd.Timestamp("2020-01-01")
    makers = {
        "number": lambda: rng.normal(size=size) * magnitude,
        "offset": lambda: 4e9 + rng.integers(0, 6, size),
        "last bit": lambda: 0.1 + np.spacing(0.1) * rng.integers(0, 4, size),
        "text": lambda: pd.array(rng.choice(rng.permutation(LEVELS)[:4], size), dtype="str"),
        "many levels": lambda: pd.array([f"v{at}" for at in rng.integers(0, 99, size)], dtype="str"),
        "boolean": lambda: pd.array(rng.random(size) < 0.5, dtype="boolean"),
        "code": lambda: pd.Categorical(rng.choice([1, 2, 30], size)),
        "flag": lambda: rng.integers(0, 2, size) + float(rng.integers(-1, 2)),
        "answer": lambda: pd.array(rng.choice(ANSWERS, size), dtype="str"),
        "date": lambda: start + pd.to_timedelta(rng.integers(0, 10 ** rng.integers(2, 8), size), unit="s"),
    }
    kinds = draw(st.lists(st.sampled_from(list(makers)), min_size=1, max_size=4))
    frame = pd.DataFrame(
        {name: makers[kind]() for name, kind in zip(rng.permutation(NAMES).tolist(), kinds, strict=False)}
    )
    frame = frame.mask(rng.random(frame.shape) < draw(st.sampled_from([0, 0.15])))
    method, scale = (
        draw(st.sampled_from(["paper", "adaptive"])),
        draw(st.sampled_from(["auto", "auto", "none", "standard", "robust", "log"])),
    )
    model = CUBT(draw(st.integers(1, 7)), method=method, scale=scale).fit(frame)

    new = [frame, frame.mask(rng.random(frame.shape) < 0.4)]
    for branch in model._model.tree.branches.values():
        column, cut = model._model.columns[branch.split.column], branch.split.cut
        edges = {
            "number": lambda cut: [cut, np.nextafter(cut, np.inf), np.nextafter(cut, -np.inf)],
            "date": lambda cut: [
                pd.Timestamp(int(cut), unit="s") + pd.Timedelta(milliseconds=ms) for ms in (0, 400, 1000)
            ],
            "text": lambda _: ["never seen"],
        }.get(column.kind, lambda _: [])(cut)
        new += [frame.assign(**{column.name: edge}) for edge in edges]
    return model, frame, pd.concat(new, ignore_index=True)


def as_arrow(frame):
    codes = {name: "Int64" for name in frame if isinstance(frame[name].dtype, pd.CategoricalDtype)}
    table = pa.Table.from_pandas(frame.astype(codes), preserve_index=False)
    for position, field in enumerate(table.schema):
        if pa.types.is_floating(field.type):  # every other missing number as NaN instead of NULL
            cells = [np.nan if cell is None and at % 2 else cell for at, cell in enumerate(table[position].to_pylist())]
            table = table.set_column(position, field.name, pa.array(cells, pa.float64()))
    return table.append_column("place", pa.array(range(len(frame))))


def by_duckdb(model, table):
    """Gives the labels in the rows' order, which DuckDB does not keep unless it is asked to."""
    numbered = table.append_column("row number", pa.array(range(len(table))))
    query = f'SELECT {model.to_sql("duckdb")} FROM t ORDER BY "row number"'
    with duckdb.connect() as database:
        database.execute("SET TimeZone = 'America/New_York'")
        database.register("t", numbered)
        return [label for (label,) in database.execute(query).fetchall()]


def by_sqlite(model, columns, declared=""):
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute(f"CREATE TABLE t ({', '.join(f'[{name}] {declared}' for name in columns)})")
        rows = [[str(c) if hasattr(c, "year") else c for c in row] for row in zip(*columns.values(), strict=True)]
        database.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(columns))})", rows)
        return [label for (label,) in database.execute(f"SELECT {model.to_sql('sqlite')} FROM t")]


def _levels(text):
    found = re.findall(r'"(?:[^"\\]|\\.)*"|[^,\s][^,]*', text)
    return [json.loads(level) if level.startswith('"') else level for level in found]


def _spelt(cell):
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    return cell if isinstance(cell, str) else str(int(cell))


def by_printed_rules(text, frame, known_levels):
    """Reads the text as a person would. `known_levels` gives the levels that each category column had."""
    rules_part, _, footer = text.partition("\nMissing cells\n")
    stand_ins = dict(re.findall(r"(?m)^  (.*): missing(?: or a new level)? counts as (.*)$", footer))
    takes_new = set(re.findall(r"(?m)^  (.*): missing or a new level", footer))

    flags = {name: ends for name, *ends in re.findall(r"(?m)^  (.*): any value above (\S+) counts as (\S+),", footer)}

    def holds(condition, row):
        if optional := re.fullmatch(r"\((.*) or missing\)", condition):
            condition = optional[1]
        if lone := re.fullmatch(r"(.*?) (?:is|=) (.*)", condition):
            if lone[1] in flags:
                low, _ = flags[lone[1]]
                condition = f"{lone[1]} {'<=' if lone[2] == low else '>'} {low}"
                assert lone[2] in flags[lone[1]]
            else:
                condition = f"{lone[1]} in {{{lone[2]}}}"
        if among := re.fullmatch(r"(.*?) (not in|in) \{(.*)\}", condition):
            name, cell = among[1], row[among[1]]
            if pd.isna(cell) and optional:
                return True
            unknown = pd.isna(cell) or (name in takes_new and _spelt(cell) not in known_levels[name])
            level = _levels(stand_ins[name])[0] if unknown else _spelt(cell)
            return (level in _levels(among[3])) == (among[2] == "in")
        low, name, sign, cut = re.fullmatch(r"(?:(.*) < )?(.*) (<=|>) (.*)", condition).groups()
        read = pd.Timestamp if frame[name].dtype.kind == "M" else float
        if pd.isna(row[name]) and optional:
            return True
        value = read(stand_ins[name]) if pd.isna(row[name]) else row[name]
        value = value.floor("s") if read is pd.Timestamp else value
        return (low is None or read(low) < value) and (value <= read(cut)) == (sign == "<=")

    rules = [
        (int(block.split(":")[0]), [] if rule == "all rows" else rule.split(" and "))
        for block in rules_part.split("\nCluster ")[1:]
        for rule in re.findall(r"(?m)^  (.*)  \[[\d,]+ rows?\]$", block)
    ]
    labels = []
    for row in frame.to_dict("records"):
        (cluster,) = [cluster for cluster, parts in rules if all(holds(part, row) for part in parts)]
        labels.append(cluster)
    return labels
