"""Users' text inside Streamlit's Markdown."""

import re

_QUOTED = re.compile("“(.*?)”")
_MARKDOWN_SIGN = re.compile(r"([\\*_\[\]<>$#~|&!])")


def code(text: object) -> str:
    """Writes the text as a code span, the one place where Streamlit makes no link, image, emoji or mathematics."""
    line = " ".join(str(text).splitlines()) or " "
    # The fence must be longer than any run of backticks in the text.
    backtick_runs = re.findall("`+", line)
    longest_run = max(map(len, backtick_runs), default=0)
    fence = "`" * (longest_run + 1)
    return f"{fence} {line} {fence}"


def safe(message: str) -> str:
    """Turns a message of the core into Markdown. Users' text, which stands between “ and ”, becomes code spans."""
    pieces = []
    # The split gives the message's own words and the quoted text in turn.
    for position, part in enumerate(_QUOTED.split(message)):
        is_quoted = position % 2 == 1
        if is_quoted:
            pieces.append(code(part))
        else:
            pieces.append(_MARKDOWN_SIGN.sub(r"\\\1", part))  # a backslash before each
    return "".join(pieces)
