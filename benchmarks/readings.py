"""Check `read_table` against a folder of tables and its readings.json: python -m benchmarks.readings FOLDER"""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

from cubt_core import CUBT, read_table


def faults(path: Path, expected: dict[str, Any]) -> list[str]:
    table = read_table(path)
    frame, roles = table.frame, list(table.roles.values())
    total = float(frame.iloc[:, expected["sum"]["position"]].sum())
    checks = {
        f"shape {frame.shape}": frame.shape == (expected["rows"], expected["columns"]),
        f"{frame.isna().sum().sum()} missing cells": frame.isna().sum().sum() == expected["missing_cells"],
        f"sum {total}": math.isclose(total, expected["sum"]["value"], rel_tol=1e-9),
        f"identifiers among {roles}": [i for i, role in enumerate(roles) if role == "identifier"]
        == expected["identifier_positions"],
        f"numbers among {roles}": all(roles[i] == "number" for i in expected["number_positions"]),
    }
    for method in ("paper", "adaptive"):
        checks[f"{method} does not cluster it"] = CUBT(3, method=method).fit(table.features).n_clusters_ == 3
    return [fault for fault, holds in checks.items() if not holds]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    failed = 0
    for expected in json.loads((folder / "readings.json").read_text(encoding="utf-8")):
        found = faults(folder / expected["file"], expected)
        failed += bool(found)
        print(f"{'WRONG' if found else 'ok':5} {expected['file']} {'; '.join(found)}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
