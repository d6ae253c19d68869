"""One colour per cluster, and the look that all figures share."""

import colorsys
import html
import textwrap

import plotly.graph_objects as go

# Okabe and Ito's colour-blind-safe set without black, and a dark red that stays apart from it under deuteranopia.
# The rest are from Paul Tol's schemes.
_PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#A0254F",
    "#999933",
    "#7B68C8",
    "#44BB99",
    "#A6761D",
)
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "triangle-down", "x")
GREY = "#8A8F98"  # readable on light and dark alike
MARK = "#E5384F"  # the red that highlights something
_GOLDEN_ANGLE = 0.381966  # as a share of the colour wheel; steps of this size keep hues far apart
_LIGHTNESSES = (0.42, 0.55, 0.68)
_SATURATION = 0.55


def colour(shade: int) -> str:
    """Gives the colour of a shade, which is a cluster's place in the palette, or -1 for no cluster."""
    if shade < 0:
        return GREY
    if shade < len(_PALETTE):
        return _PALETTE[shade]
    hue = shade * _GOLDEN_ANGLE % 1
    lightness = _LIGHTNESSES[shade % len(_LIGHTNESSES)]
    channels = colorsys.hls_to_rgb(hue, lightness, _SATURATION)
    return "#" + "".join(f"{round(255 * channel):02X}" for channel in channels)


def symbol(shade: int) -> str:
    """Gives the shade's marker shape, which tells clusters apart where colour alone cannot."""
    return _SYMBOLS[shade % len(_SYMBOLS)]


def _channels(hex_colour: str) -> list[int]:
    return [int(hex_colour[start : start + 2], 16) for start in (1, 3, 5)]


def tint(hex_colour: str, opacity: float) -> str:
    red, green, blue = _channels(hex_colour)
    return f"rgba({red},{green},{blue},{opacity})"


def ink_on(hex_colour: str) -> str:
    """Gives the colour of text that can be read on this background."""
    # The relative luminance of WCAG 2. Black and white have the same contrast with a luminance of 0.179.
    red, green, blue = (_linear(channel / 255) for channel in _channels(hex_colour))
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    return "#000000" if luminance > 0.179 else "#FFFFFF"


def _linear(channel: float) -> float:
    """Undoes the gamma of sRGB."""
    if channel <= 0.04045:
        return channel / 12.92
    return float(((channel + 0.055) / 1.055) ** 2.4)


def literal(text: object, limit: int = 200) -> str:
    """Escapes a user's text against Plotly's HTML, templates and mathematics, and cuts it to `limit` characters."""
    text = str(text)
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def wrapped(text: str, width: int, max_lines: int) -> str:
    """Escapes text as `literal` does, and wraps it in a few short lines."""
    lines = textwrap.wrap(text, width, max_lines=max_lines, placeholder="…")
    return "<br>".join(literal(line) for line in lines)


def figure(traces: list[dict], height: int, **layout: object) -> go.Figure:
    shared = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0, "x": 0, "itemsizing": "constant"},
    }
    return go.Figure(traces, shared | layout)


def titled(text: str, **options: object) -> dict:
    """Gives the layout of an axis with this title."""
    return {"title": {"text": text, "standoff": 10}, "automargin": True, "zeroline": False, **options}


def level_line(height: float, shade: str = MARK, text: str = "") -> dict:
    """Draws a dashed line across the whole plot."""
    label = {"text": text, "textposition": "end", "yanchor": "bottom", "font": {"color": shade}}
    ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height}
    return {"type": "line", "line": {"color": shade, "dash": "dash", "width": 1.5}, "label": label, **ends}
