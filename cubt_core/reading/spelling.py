"""How a file spelt a column. A model keeps this, so that it reads the same row the same way later."""

from dataclasses import dataclass

PERCENT, SECONDS = "%", "m:ss"


@dataclass(frozen=True)
class Spelling:
    """docs/model-format.md explains each field."""

    decimal: str | None = None
    day_first: bool | None = None
    apart: bool = False  # its mark or order was unlike that of the file's other columns
    zoned: bool = False
    unit: str | None = None
    scaled: bool = False  # K and M stood for thousands and millions
    tick: bool = False  # an empty cell meant no
    missing: tuple[str, ...] = ()
    variants: tuple[tuple[str, str | None], ...] = ()  # (cell, the level that it was read as, or None for missing)
    unclean: str | None = None  # what the cells held that a database does not read
