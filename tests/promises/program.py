"""Written against release 0.1, which printed program.txt. Neither file may change."""

import io
import sqlite3
import sys

from sklearn.base import clone

from cubt_core import CUBT, DataError, read_table

table = read_table(f"{sys.argv[1]}/iris.csv")
flowers = table.features.drop(columns="species")
print(table.roles, table.frame.shape, isinstance(table.notes, list))

model = CUBT(
    3,
    method="paper",
    minsize=20,
    mindev=0.01,
    delta=0.6,
    epsilon=0.1,
    eta=None,
    eta_quantile=None,
    scale="standard",
    max_rules=None,
    random_state=1,
).fit(flowers)
print(model.n_clusters_, model.n_leaves_, model.feature_importances_.round(4).tolist(), isinstance(model.notes_, list))
print(model.rules().to_csv(index=False, lineterminator="\n"))
print(*model.labels_, sep="")
print(*clone(model).set_params(n_clusters=None, eta=0.8).fit_predict(flowers.to_numpy()), sep="")

model.save("model.json")
assert (CUBT.load("model.json").predict(table.frame) == model.labels_).all()
flowers.to_sql("flowers", database := sqlite3.connect(":memory:"))
assert [row[0] for row in database.execute(f"SELECT {model.to_sql('sqlite')} FROM flowers")] == list(model.labels_)
assert CUBT(n_clusters=4, max_rules=6).fit(flowers).n_clusters_ == 4

written = "Orders\nday;kg;shop\n03/04/2020;1,250;7\n05/06/2020;2,500;8\n07/08/2020;9,000;7\n".encode("cp1252")
options = {"encoding": "cp1252", "separator": ";", "decimal": ",", "header_row": 2, "last_row": 4, "day_first": True}
orders = read_table(io.BytesIO(written), roles={"shop": "category"}, sheet=None, **options)
print(orders.frame["day"].dt.month.tolist(), orders.frame["kg"].tolist(), orders.roles["shop"])
try:
    CUBT(0).fit(flowers)
except DataError as error:
    print(isinstance(error, ValueError))
