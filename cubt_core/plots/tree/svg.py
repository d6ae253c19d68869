"""The pieces of SVG from which a tree is drawn. All text passes through here, to be measured, wrapped and escaped.

Text is measured in Helvetica, whose widths Arial and Liberation Sans share. The drawing tells the viewer how long each
line must be, so any other font is stretched or squeezed to the same length.
"""

import re
import string
import unicodedata
from dataclasses import dataclass
from html import escape

import numpy as np

FAMILY = "Helvetica, Arial, 'Liberation Sans', 'Nimbus Sans', sans-serif"
_LINE_SPACING = 1.25
_MAX_CHARACTERS = 600  # more would fit in no box
ELLIPSIS = "…"
# A line may end after a space, an underscore or a slash, and before a capital that follows a small letter.
_BREAK = re.compile(r"(?<=[ _/])|(?<=[a-z])(?=[A-Z][a-z])")

# In thousandths of the font's size, from Adobe's metrics. A letter that is not listed is as wide as a digit.
_DIGIT_WIDTH = 556
_FULL_WIDTH = 1_000
_REGULAR = {
    222: "ijl'’",
    278: " !,./:;I[\\]ft|·",
    333: '()-r{}"“”*',
    500: "Jcksvxyz",
    584: "+<=>~≤≥≈",
    611: "FTZ",
    667: "&ABEKPSVXY",
    722: "CDHNRUw",
    778: "GOQ",
    833: "Mm",
    889: "%",
    944: "W",
    1_000: "@…—",
}
_BOLD = {
    278: " ,./I\\ijl|'’·",
    333: "!()-:;[]ft",
    389: "*r{}",
    500: 'z"“”',
    584: "+<=>~≤≥≈",
    611: "?FLTZbdghnopqu",
    667: "EPSVXY",
    722: "&ABCDHKNRU",
    778: "GOQw",
    833: "M",
    889: "%m",
    944: "W",
    1_000: "@…—",
}
_WIDTHS = {
    is_bold: dict.fromkeys(string.printable, _DIGIT_WIDTH)
    | {letter: width for width, letters in table.items() for letter in letters}
    for is_bold, table in ((False, _REGULAR), (True, _BOLD))
}

INK = "#1c1f24"
FAINT_INK = "#545b66"
PAPER = "#fff"
BORDER = "#b9bec7"
Point = tuple[float, float]


@dataclass(frozen=True)
class Font:
    size: float  # in pixels, as are all lengths
    is_bold: bool = False

    @property
    def line_height(self) -> float:
        return self.size * _LINE_SPACING

    def width(self, text: str) -> float:
        widths = _WIDTHS[self.is_bold]
        letters = unicodedata.normalize("NFD", text)  # which parts an accent from its letter
        return sum([widths.get(letter) or _unlisted_width(letter) for letter in letters]) * self.size / 1_000

    def widest(self, lines: list[str]) -> float:
        return max(map(self.width, lines), default=0)

    def widest_word(self, text: str) -> float:
        return self.widest([word.strip() for word in _BREAK.split(printable(text))])

    def wrap(self, text: str, width: float, max_lines: int) -> list[str]:
        """Wraps the text. If too long it loses its middle, as a survey's questions often differ only at their ends."""
        text = printable(text)
        if text and self.width(text) <= width:
            return [text]
        lines = self._all_lines(text, width)
        if len(lines) <= max_lines:
            return lines
        if max_lines == 1:
            return [self._start_that_fits(text, width - self.width(ELLIPSIS)).rstrip() + ELLIPSIS]

        end = self._start_that_fits(text[::-1], width - self.width(ELLIPSIS))[::-1]
        _, _, whole_words = end.partition(" ")
        return [*lines[: max_lines - 1], ELLIPSIS + (whole_words or end)]

    def _all_lines(self, text: str, width: float) -> list[str]:
        lines = []
        line = ""
        for word in _BREAK.split(text):
            if line and self.width((line + word).rstrip()) > width:
                lines.append(line.rstrip())
                line = ""
            line += word
            while len(line) > 1 and self.width(line.rstrip()) > width:  # a single word is too long
                start = self._start_that_fits(line, width) or line[0]
                lines.append(start)
                line = line[len(start) :]
        if line.strip():
            lines.append(line.rstrip())
        return lines

    def _start_that_fits(self, text: str, width: float) -> str:
        for position, letter in enumerate(text):
            width -= self.width(letter)
            if width < 0:
                return text[:position]
        return text


def printable(text: str) -> str:
    """Puts the text on one line, with nothing that XML forbids."""
    if len(text) > _MAX_CHARACTERS:
        half = _MAX_CHARACTERS // 2
        text = text[:half] + ELLIPSIS + text[-half:]
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(text.split())


def _unlisted_width(letter: str) -> int:
    if unicodedata.category(letter) == "Mn":  # an accent
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return _FULL_WIDTH
    return 722 if letter.isupper() else 600  # as wide as a typical Latin letter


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
