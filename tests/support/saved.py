"""A random business table, and the ways in which people spell and save it."""

import csv
import datetime
import gzip
import io
import json
import zipfile
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import strategies as st

from cubt_core import CUBT, read_table
from tests.support.calls import run

KINDS = ["mass", "price", "share", "day", "moment", "region", "tram", "length", "value", "age"]
REGIONS = ["South", "North east", "+ve", "-ve", "Zürich"]
TYPED = ("xlsx", "parquet")


@dataclass(frozen=True)
class Style:
    form: str
    comma: bool
    dates: str
    sloppy: bool  # levels vary in case and padding, and missing cells hold marks
    hours: int  # ahead of UTC


styles = st.builds(
    Style,
    st.sampled_from(["csv", "csv", "tsv", "gz", "zip", "json", "jsonl", *TYPED]),
    st.booleans(),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"]),
    st.booleans(),
    st.integers(-8, 9),
)


@st.composite
def tables(draw):
    """Columns of true values. The first row proves the decimal mark and the date order; most others do not."""
    rng, size = np.random.default_rng(draw(st.integers(0, 10**6))), 40
    start = datetime.datetime(2021, 3, 13, tzinfo=datetime.UTC)  # New York's clocks change the next day
    makers = {
        "mass": lambda: [0.5, *(rng.integers(1_000, 9_999, size - 1) / 1_000)],
        "price": lambda: rng.integers(100, 900_000, size) / 100,
        "share": lambda: rng.integers(20, 999, size) / 10,
        "day": lambda: [datetime.date(2020, 1, 25), *(datetime.date(2020, *rng.integers(1, 13, 2)) for _ in range(39))],
        "moment": lambda: [start + datetime.timedelta(minutes=int(at)) for at in rng.integers(0, 2_000, size)],
        "region": lambda: rng.choice(REGIONS, size),
        "tram": lambda: [True, False, *(rng.random(size - 2) < 0.5)],
        "length": lambda: rng.integers(60, 5_000, size),
        "value": lambda: rng.integers(1, 30, size) * rng.choice([50_000, 100_000], size),
        "age": lambda: np.where(rng.random(size) < 0.1, 999, rng.integers(18, 80, size)),
    }
    columns = {"id": [f"row {at}" for at in range(size)], "visits": rng.integers(0, 9, size).tolist()}
    for name in draw(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3, unique=True)):
        cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in makers[name]()]
        columns[name] = [None if at and name != "tram" and rng.random() < 0.08 else c for at, c in enumerate(cells)]
    return columns


def spelt(name, cell, row, style):
    if cell is None:
        return "n/a" if style.sloppy else ""
    if name == "region":
        return [cell, cell, cell.upper(), f"{cell} ", f"{cell}."][row % 5 if style.sloppy else 0]
    spellings = {
        "mass": lambda: f"{cell:.3f}",
        "price": lambda: f"€{cell:,.2f}",
        "share": lambda: f"{cell}%",
        "value": lambda: f"${cell / 1e6:g}M" if cell >= 1e6 else f"${cell // 1_000}K",
    }
    if name in spellings:
        return spellings[name]().translate(str.maketrans(",.", ".,") if style.comma else {})
    return {
        "day": lambda: cell.strftime(style.dates),
        "moment": lambda: cell.astimezone(datetime.timezone(datetime.timedelta(hours=style.hours))).isoformat(),
        "tram": lambda: "x" * cell,
        "length": lambda: f"{cell // 60}:{cell % 60:02}",
    }.get(name, lambda: str(cell))()


def as_text(columns, style):
    return {name: [spelt(name, cell, at, style) for at, cell in enumerate(cells)] for name, cells in columns.items()}


def saved(columns, style):
    text, buffer = as_text(columns, style), io.BytesIO()
    rows = list(zip(*text.values(), strict=True))
    if style.form == "parquet":
        exact = {"mass": [cell and Decimal(f"{cell:.3f}") for cell in columns["mass"]]} if "mass" in columns else {}
        pq.write_table(pa.table(columns | exact), buffer)
    elif style.form == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(list(columns))
        for across, (name, cells) in enumerate(columns.items(), start=1):
            for down, cell in enumerate(cells if name in ("mass", "price", "share", "day") else text[name], start=2):
                is_share = name == "share" and cell is not None
                written = book.active.cell(down, across, float(Decimal(str(cell)) / 100) if is_share else cell)
                written.number_format = "0.0%" if is_share else written.number_format
        book.save(buffer)
    elif style.form.startswith("json"):
        records = [dict(zip(text, row, strict=True)) for row in rows]
        return (json.dumps(records) if style.form == "json" else "\n".join(map(json.dumps, records))).encode()
    else:
        separator = "\t" if style.form == "tsv" else ";" if style.comma else ","
        csv.writer(lines := io.StringIO(), delimiter=separator).writerows([list(text), *rows])
        content = lines.getvalue().encode("utf-16" if style.form == "tsv" else "utf-8")
        if style.form != "zip":
            return gzip.compress(content) if style.form == "gz" else content
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("table.csv", content)
    return buffer.getvalue()


def fit_and_save(columns, style, folder):
    """The reloaded model, and the labels of the fit."""
    (folder / "old").write_bytes(saved(columns, style))
    outputs = ["--model", folder / "model.json", "--labels", folder / "labels.parquet"]
    run("fit", folder / "old", "--columns", *list(columns)[2:], "--clusters", 4, "--missing", 999, *outputs)
    return CUBT.load(folder / "model.json"), pd.read_parquet(folder / "labels.parquet")["cluster"].tolist()


def as_loaded(columns, style):
    """Typed, but with the levels as the file spelt them."""
    is_spelt = "region" in columns and style.form != "parquet"
    return columns | {"region": as_text(columns, style)["region"]} if is_spelt else columns


def as_imported(columns, style):
    """Every cell as the file spelt it, but with NULL for an empty one, as a database imports it."""
    return {name: [cell or None for cell in cells] for name, cells in as_text(columns, style).items()}


def typed(columns):
    return pa.table(columns | {"place": range(len(columns["id"]))})


def check_text_cells(label, model, style, labels, error):
    """On a file's cells as text, the SQL gives the fit's labels. It refuses durations, and dates that are not ISO."""
    tested = " ".join(model.rules()["rule"])
    if "length" in tested or ("day" in tested and style.dates != "%Y-%m-%d"):
        with pytest.raises(error):
            label()
    else:
        assert label() == labels


# Columns that a database cannot cast as they stand.
SPELT_COLUMNS = {
    "blanks": ["29.85", " ", "1889.5", "108.15", "n/a", "3046.05", "7895.15", "pending"] + ["20"] * 3,
    "dollars": ["$5,788,311", "$12", "($1,200.50)", "$ -", "$903,114", "-$40", "$2,500,000", ""],
    "euros": ["1.234,50 €", "12,00 €", "980,10 €", "12.500,00 €", "7,25 €", "3.000,00 €"],
    "per cent": ["5%", "7.5%", "60%", "71.25%", "12 %", "99%"],
    "scaled": ["€450K", "€1.2M", "€900", "€35K", "€2.5M", "€1B"],
    "ends": ["<5", "12", "48", "7", "<5", "95", "66", "31", "19", "23", "85", "77", "54", "40", "9"],
    "infinity": ["1", "2", "inf", "50", "60", "90"],
    "yyyymmdd": [f"2024{month:02}{day:02}" for month in range(1, 9) for day in (3, 14, 28)],
    "unix": [str(1_700_000_000 + 400_000 * step) for step in range(24)],
}


def fitted_on_cells(cells):
    content = pd.DataFrame({"x": cells, "row": [f"r{row}" for row in range(len(cells))]}).to_csv(index=False)
    return CUBT(3, method="paper", minsize=1).fit(read_table(io.BytesIO(content.encode())).frame[["x"]])
