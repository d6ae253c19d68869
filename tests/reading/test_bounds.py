"""A small file that stands for a huge table is refused before it fills the memory."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from cubt_core import CUBT, DataError, read_table
from cubt_core.reading import limits

pytest.importorskip("resource")
TOO_MANY = limits.MAX_ROWS + 1
# A process that passes either cap is ended. Both are several times what a refusal needs, and far below a parse.
CAPPED = """
import os, resource, sys
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from cubt_core import DataError, read_table
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
resource.setrlimit(resource.RLIMIT_DATA, (1_200 * 2**20, resource.RLIM_INFINITY))
try:
    read_table(sys.argv[1])
except DataError as error:
    print(error)
"""


def sparse_arff():
    attributes = "".join(f"@attribute a{number} real\n" for number in range(5_000))
    return f"@relation r\n{attributes}@data\n".encode() + b"{0 1}\n" * 45_000


def parquet():
    file = io.BytesIO()
    pq.write_table(pa.table({"a": np.zeros(TOO_MANY, np.int8)}), file)
    return file.getvalue()


def stata():
    file = io.BytesIO()
    pd.DataFrame({"a": np.zeros(TOO_MANY, np.int8)}).to_stata(file, write_index=False)
    return file.getvalue()


def far_corner():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "a")
        sheet.write(1_000_000, 4_000, 1)
    return file.getvalue()


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return file.getvalue()


FILES = {
    "sparse ARFF": (sparse_arff, "more cells than the limit"),
    "long ARFF": (lambda: b"@relation r\n@attribute a real\n@data\n" + b"1\n" * TOO_MANY, "more rows than"),
    "JSON Lines": (lambda: b'{"a":1,"b":"}"}\n' * TOO_MANY, "more rows than"),
    "JSON records": (lambda: b'{"rows":[' + b'{"a":1},' * (TOO_MANY - 1) + b'{"a":1}]}', "more rows than"),
    "JSON columns": (lambda: gzip.compress(b'{"a":[' + b"1," * (TOO_MANY - 1) + b"1]}", 1), "more rows than"),
    "deep JSON": (lambda: b"[" * 100_000 + b"]" * 100_000, "nested more than 100 levels deep"),
    "CSV": (lambda: zipped(b"a,b\n" + b"1,2\n" * TOO_MANY), "more rows than"),
    "ragged CSV": (lambda: b"a," * 4_000 + b"a\n" + b"1\n" * 100_000, "more cells than the limit"),
    "Parquet": (parquet, "more rows than"),
    "Stata": (stata, "more rows than"),
    "workbook": (far_corner, "limit"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_the_limits_is_refused_early(name, tmp_path):
    content, reason = FILES[name]
    (tmp_path / "file").write_bytes(content())
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path / "file"], capture_output=True, text=True)
    assert reason in done.stdout, done.stderr[-500:]


def test_signs_inside_strings_are_not_counted(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    text = '[{"a": "\\\\"}, {"a": "\\" ' + "[{,},{" * 200 + '"}]'
    assert len(read_table(io.BytesIO(text.encode())).frame) == 2


def test_an_spss_file_is_read_in_parts_under_the_memory_limit(tmp_path, monkeypatch):
    """Held whole as Python's objects, and printed as text, these 10 million cells would not fit."""
    frame = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (25_000, 400))).add_prefix("q").astype(float)
    frame.loc[:22_000, "q1"] = np.nan
    pyreadstat.write_sav(frame, str(tmp_path / "survey.sav"), row_compress=True)
    monkeypatch.setattr(limits, "MAX_UNPACKED_MB", 400)
    pd.testing.assert_frame_equal(read_table(tmp_path / "survey.sav").frame, frame, check_dtype=False)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (
            lambda: b'{"format": "cubt-model", "names": ["' + b"a" * 51 * 2**20 + b'"]}',
            "larger than the limit of 50 MB",
        ),
        (lambda: b'{"format": "cubt-model", "names": ' + b"[" * 100_000 + b"]" * 100_000 + b"}", "nested far too deep"),
    ],
)
def test_a_model_is_refused_for_the_right_reason(content, reason):
    with pytest.raises(DataError, match=reason):
        CUBT.load(io.BytesIO(content()))
