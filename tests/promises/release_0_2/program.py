"""Written against release 0.2, which printed program.txt. Neither file may change."""

import io
import sys
import warnings

import duckdb
import polars as pl

from cubt_core import CUBT, read_table

table = read_table(f"{sys.argv[1]}/penguins.csv", missing={"sex": ["unknown"]}, transpose=False)
birds = table.features.drop(columns="species")
model = CUBT(3, method="paper", scale="auto", mindev=0.02, weights={"island": 0.5}).fit(birds)
print(model.rules().to_csv(index=False, lineterminator="\n"))
print(model.profile(table.frame).round(3).to_csv(index=False, lineterminator="\n"))
print(*model.label(birds)["cluster"], sep="")
print(*model.label(pl.from_pandas(birds).lazy()).collect()["cluster"], sep="")
print(model.label(duckdb.from_df(birds)).aggregate("sum(cluster)").fetchall())
print("<svg" in model._repr_html_(), all(type(note) is str for note in [*model.notes_, *table.notes]))

limited = CUBT(4, min_share=0.1, max_rules=5).fit(birds)
assert limited.n_clusters_ == 4 and limited.n_leaves_ <= 5
assert limited.label(birds)["cluster"].value_counts(normalize=True).min() >= 0.1

old = read_table(io.BytesIO(b"paid;rate\n" + b"1.200,5;5%\n1.300;7%\n4.302;60%\n4.500;70%\n" * 3)).frame
new = read_table(io.BytesIO(b"paid\n1.250\n4.400\n")).frame
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    print(CUBT(2, method="paper").fit(old[["paid"]]).predict(new), len(caught))
