import os
import re
import sys
from pathlib import Path

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings

from cubt_core import CUBT, roll_up
from cubt_core.applying.engines import collected
from cubt_core.applying.frames import prepared
from cubt_core.study.models import m1
from tests.support.agreement import as_arrow, fitted
from tests.support.lazy import SHOP, check_against_pandas, check_any_order
from tests.support.saved import SPELT_COLUMNS, as_loaded, fit_and_save, fitted_on_cells, styles, tables, typed
from tests.support.step_oracle import cases, check, query

pytestmark = pytest.mark.engines


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    from pyspark.sql import SparkSession

    options = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.session.timeZone": "America/New_York",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
    }
    session = SparkSession.builder.master("local[2]").config(map=options).getOrCreate()
    yield session
    session.stop()


def by_spark(spark, folder, model, table):
    pq.write_table(table, folder / "t.parquet", coerce_timestamps="us")
    rows = spark.read.parquet(str(folder / "t.parquet")).selectExpr("place", model.to_sql("spark")).collect()
    return [label for _, label in sorted(rows)]


@pytest.mark.filterwarnings("ignore::UserWarning")  # the new rows hold unseen levels on purpose
@settings(max_examples=60)
@given(case=fitted())
def test_spark_agrees_on_every_row(spark, tmp_path_factory, case):
    model, _, new = case
    assert by_spark(spark, tmp_path_factory.mktemp("table"), model, as_arrow(new)) == model.predict(new).tolist()


@settings(max_examples=40)
@given(columns=tables(), style=styles)
def test_rows_of_a_saved_file_keep_their_labels(spark, tmp_path_factory, columns, style):
    folder = tmp_path_factory.mktemp("table")
    model, labels = fit_and_save(columns, style, folder)
    assert by_spark(spark, folder, model, typed(as_loaded(columns, style))) == labels


@pytest.mark.parametrize("cells", SPELT_COLUMNS.values(), ids=SPELT_COLUMNS)
def test_spark_cleans_cells_and_refuses_the_rest(spark, tmp_path, cells):
    model = fitted_on_cells(cells)
    table = pa.table({"x": cells, "place": range(len(cells))})
    assert by_spark(spark, tmp_path, model, table) == model.labels_.tolist()
    if "yyyymmdd" not in model.to_sql():
        with pytest.raises(Exception, match=r"12 ?or ?so"):
            by_spark(spark, tmp_path, model, pa.table({"x": ["12 or so"], "place": [0]}))


@pytest.mark.filterwarnings("ignore::FutureWarning:pyspark")
def test_spark_counts_days_on_the_files_own_clock(spark, tmp_path):
    log = pa.table({"who": [1, 2], "at": ["2024-03-01T22:30:00-05:00", "2024-03-05T10:00:00+01:00"]})
    result = roll_up(loader(spark, tmp_path)(log), "who", "at").collect()
    assert sorted(row["days_since_last"] for row in result) == [0, 4]


@pytest.mark.filterwarnings("ignore::FutureWarning:pyspark")
def test_the_documented_recipe(spark, tmp_path):
    frame, _ = m1(size=50_000)
    frame.to_parquet(tmp_path / "big.parquet")
    manual = (Path(__file__).parents[2] / "docs/exports.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```python spark\n(.*?)```", manual, re.DOTALL)
    scope = {"customers": spark.read.parquet(str(tmp_path / "big.parquet"))}
    exec(recipe, scope)
    labelled = scope["labelled"].toPandas()
    assert (len(labelled), labelled["cluster"].nunique()) == (200_000, 4)
    assert (labelled["cluster"] == scope["model"].predict(labelled)).all()
    assert scope["model"].rules().groupby("cluster")["rows"].sum().tolist() == np.bincount(labelled["cluster"]).tolist()


@pytest.mark.filterwarnings("ignore::FutureWarning:pyspark")
def test_a_spark_frame_fits_labels_and_profiles_as_in_pandas(spark, tmp_path):
    pq.write_table(SHOP, tmp_path / "shop.parquet", coerce_timestamps="us")
    check_against_pandas(
        spark.read.parquet(str(tmp_path / "shop.parquet")), lambda frame: collected(nw.from_native(frame))
    )


def loader(spark, folder):
    def load(table):
        path = folder / f"{len(list(folder.iterdir()))}.parquet"
        pq.write_table(table, path)
        return spark.read.parquet(str(path))

    return load


@pytest.mark.filterwarnings("ignore::FutureWarning:pyspark")
def test_the_same_rows_in_any_order_give_the_same_model(spark, tmp_path, monkeypatch):
    check_any_order(loader(spark, tmp_path), monkeypatch, limit=500)


@pytest.mark.parametrize(
    ("fitted_cells", "stored"),
    [(["01", "02"], [1, 2]), (["No", "Yes"], [False, True]), ([0.8, 0.80001], np.float32([0.8, 0.80001]))],
)
def test_spark_may_hold_a_column_in_another_type(spark, tmp_path, fitted_cells, stored):
    model = CUBT(2, method="paper").fit(pd.DataFrame({"x": fitted_cells * 5}))
    labelled = model.label(loader(spark, tmp_path)(pa.table({"x": stored})))
    assert [row["cluster"] for row in labelled.collect()] == model.labels_[:2].tolist()


@settings(max_examples=25)
@given(case=cases())
def test_spark_prepares_as_a_plain_loop_does(spark, tmp_path_factory, case):
    preparation, table, others, expected = case
    frames = {}
    for name, rows in {"your_table": table, **others}.items():
        path = str(tmp_path_factory.mktemp("log") / "rows.parquet")
        pq.write_table(rows, path)
        frames[name] = spark.read.parquet(path)
        frames[name].createOrReplaceTempView(f"`{name}`")
    for result in (prepared(preparation, frames["your_table"], frames), spark.sql(query(preparation, "spark"))):
        check(preparation, [row.asDict() for row in result.collect()], expected)
