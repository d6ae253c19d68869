"""The pieces of SVG from which a tree is drawn. All text passes through here, and is escaped."""

from html import escape

import numpy as np

from cubt_core.plots.tree.layout import (
    Point,
)
from cubt_core.plots.tree.lettering import Font, printable

INK = "#1c1f24"
FAINT_INK = "#545b66"
PAPER = "#fff"
BORDER = "#b9bec7"


def tag(name: str, content: str = "", **attributes: object) -> str:
    """Writes an element around the markup `content`. Attributes that are None are left out, and `_` stands for `-`."""
    opening = name
    for attribute, value in attributes.items():
        if value is not None:
            text = f"{value:.2f}".rstrip("0").rstrip(".") if isinstance(value, float) else escape(str(value))
            opening += f' {attribute.rstrip("_").replace("_", "-")}="{text}"'
    return f"<{opening}>{content}</{name}>"


def text_line(text: str, font: Font, left: float, top: float, max_width: float = np.inf, **attributes: object) -> str:
    """Writes one line, which is held to its measured length in whatever font the viewer has."""
    return tag(
        "text",
        escape(text),
        x=float(left),
        y=float(top + 0.97 * font.size),
        font_size=font.size,
        font_weight="bold" if font.is_bold else None,
        textLength=float(min(font.width(text), max_width)),
        lengthAdjust="spacingAndGlyphs",
        **attributes,
    )


def tooltip(text: str) -> str:
    return tag("title", escape(printable(text)))


def points(*corners: Point) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
