"""How a file spelt a column. A model keeps this, so that it reads the same row the same way later."""

import unicodedata
from dataclasses import dataclass, replace
from typing import Any

# Two values of `Spelling.unit` with a meaning of their own.
PERCENT = "%"
SECONDS = "m:ss"  # durations, which were read as seconds


@dataclass(frozen=True)
class Spelling:
    """docs/model-format.md explains each field."""

    decimal: str | None = None
    day_first: bool | None = None
    ambiguous: bool = False  # no cell proved its date order
    apart: bool = False  # its mark or order was unlike that of the file's other columns
    zoned: bool = False
    # Of a date that a step reads on the file's own clock: the minutes that it was ahead of UTC, commonest first.
    offsets: tuple[int, ...] = ()
    unit: str | None = None
    currencies: tuple[str, ...] = ()  # the signs, if the cells had those of several currencies
    scaled: bool = False  # K and M stood for thousands and millions
    float32: bool = False  # the numbers had single precision
    tick: bool = False  # an empty cell meant no
    missing: tuple[str, ...] = ()
    variants: tuple[tuple[str, str | None], ...] = ()  # (cell, the level that it was read as, or None for missing)
    unclean: str | None = None  # what the cells held that a database does not read

    def as_entry(self) -> dict[str, Any]:
        """Gives the fields that apply, for JSON."""
        entry = {}
        for name, value in vars(self).items():
            default = getattr(Spelling, name)
            if value != default:
                entry[name] = value
        return entry

    @classmethod
    def from_entry(cls, entry: dict[str, Any]) -> "Spelling":
        lists = {name: tuple(entry.get(name, ())) for name in ("missing", "offsets", "currencies")}
        variants = tuple(map(tuple, entry.get("variants", ())))
        return cls(**{**entry, **lists, "variants": variants})

    @property
    def is_typed(self) -> bool:
        """Were the cells numbers or dates already, so that there was nothing to read?"""
        return replace(self, float32=False) == Spelling()

    @property
    def is_percent(self) -> bool:
        return self.unit == PERCENT

    @property
    def currency(self) -> str | None:
        """Gives the unit if it is a currency's sign, such as $ or US$."""
        is_sign = self.unit and unicodedata.category(self.unit[-1]) == "Sc"
        return self.unit if is_sign else None

    def conflicts_with(self, other: "Spelling") -> bool:
        """Do the two have different decimal marks, or different date orders?"""
        marks_differ = {self.decimal, other.decimal} == {".", ","}
        orders_differ = {self.day_first, other.day_first} == {True, False}
        return marks_differ or orders_differ
