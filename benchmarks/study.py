"""The paper's whole study, with its figures in brackets: python -m benchmarks.study"""

import argparse

from sklearn.utils.parallel import Parallel, delayed

from benchmarks.report import show
from cubt_core.study.models import ROWS
from cubt_core.study.simulation import GRID, one_run, tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    results = {}
    for row in ROWS:
        done = Parallel(n_jobs=-1)(delayed(one_run)(row, seed, GRID) for seed in range(runs))
        results[row] = [record for records in done for record in records]
    errors, counts = tables(results)
    show("Mean misclassification error, k known", errors)
    show("Runs in a hundred that find k", counts)


if __name__ == "__main__":
    main()
