"""Refuses JSON that is past the limits before it is parsed, as parsing takes many times its size in memory."""

import numpy as np

from cubt_core.common import DataError
from cubt_core.reading import limits

MAX_DEPTH = 100  # of lists and objects inside each other. A table needs three or four.
_BLOCK = 2**22  # characters
_ALL_BUT_SIGNS = bytes(byte for byte in range(256) if byte not in b'"[]{},')


def check_json_size(text: str) -> None:
    """Refuses JSON that is past the limits, by counting the brackets and commas outside strings, by their depth.

    This comes before parsing, which takes many times the text's size in memory.
    """
    unescaped = text.encode("ascii", errors="ignore").replace(b"\\\\", b"").replace(b'\\"', b"")
    all_signs = np.frombuffer(unescaped.translate(None, _ALL_BUT_SIGNS), dtype=np.uint8)
    openings = np.zeros(MAX_DEPTH + 1, dtype=np.intp)
    commas = np.zeros(MAX_DEPTH + 1, dtype=np.intp)
    n_quotes = 0
    depth = 0
    for start in range(0, len(all_signs), _BLOCK):
        signs = all_signs[start : start + _BLOCK]
        quotes_so_far = n_quotes + np.cumsum(signs == ord('"'))
        n_quotes = quotes_so_far[-1]
        signs = signs[quotes_so_far % 2 == 0]
        opens = (signs == ord("[")) | (signs == ord("{"))
        closes = (signs == ord("]")) | (signs == ord("}"))
        depths = depth + np.cumsum(opens.astype(np.intp) - closes)
        if not depths.size:
            continue
        depth = depths[-1]
        if depths.min() < 0:  # it is damaged, and the parser will say where
            return
        if depths.max() > MAX_DEPTH:
            raise DataError(f"The JSON is nested more than {MAX_DEPTH} levels deep, so it holds no table.")
        openings += np.bincount(depths[opens], minlength=MAX_DEPTH + 1)
        commas += np.bincount(depths[signs == ord(",")], minlength=MAX_DEPTH + 1)

    # The rows are the lines of JSON Lines, or the items of the longest lists.
    longest = int((commas // np.maximum(openings, 1)).max()) + 1
    limits.check_shape(max(int(openings[1]), longest), 1)
    limits.check_cells(int(commas.sum()))
