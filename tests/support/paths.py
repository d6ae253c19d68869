"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases"
RELEASED = ROOT / "tests/promises/models"
PENGUINS = ROOT / "assets/penguins.csv"
