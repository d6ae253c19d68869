"""Users' text inside Streamlit's Markdown."""

import re


def code(text: object) -> str:
    """A code span is the one place where Streamlit makes no link, image, emoji or mathematics."""
    line = " ".join(str(text).splitlines()) or " "
    fence = "`" * (max(map(len, re.findall("`+", line)), default=0) + 1)
    return f"{fence} {line} {fence}"


def safe(message: str) -> str:
    """A message of the core, which puts users' text between “ and ”."""
    parts = re.split("“(.*?)”", message)
    return "".join(
        code(part) if position % 2 else re.sub(r"([\\*_\[\]<>$#~|&!])", r"\\\1", part)
        for position, part in enumerate(parts)
    )
