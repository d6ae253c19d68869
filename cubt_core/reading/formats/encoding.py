"""Which text encoding a file has, if it is text at all."""

import codecs
import re
from typing import BinaryIO

import charset_normalizer

from cubt_core.common import DataError, count, quote
from cubt_core.notes import Kind, Note, Quoted

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The commonest come first, which settles near ties.
CODE_PAGES = (
    "cp1252",  # Western European
    "cp1250",  # Central European
    "cp1251",  # Cyrillic
    "cp1254",  # Turkish
    "cp1253",  # Greek
    "cp1257",  # Baltic
    "cp1255",  # Hebrew
    "cp1256",  # Arabic
    "cp932",  # Japanese
    "gb18030",  # Simplified Chinese
    "cp949",  # Korean
    "big5",  # Traditional Chinese
    "cp874",  # Thai
    "koi8_r",  # Russian
    "mac_roman",  # Western European on old Macs
    "cp850",  # Western European on DOS
)
# What the wrong code page makes of a letter: an undecodable byte, or a sign or a capital inside a word.
_GARBLED = re.compile(r"\ufffd|[^\W\d][¡-¨ª-¬®¯±³¶¸-¿ƒˆ˜‡ŽŸ][^\W\d]|[a-z][À-ÖØ-Þ]")
# Control characters that text does not hold, or more zero bytes in a row than any encoding gives.
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1e]|\x00{9}")
_NON_ASCII_WORD = re.compile(r"\w*[^\x00-\x7f]+\w*")
_NON_ASCII_RUN = re.compile(r"[^\x00-\x7f]{3}")
_NON_ASCII_CELL = re.compile(rb"[^,;\t|\n\"]*[\x80-\xff][^,;\t\n\"]*")
MOSTLY_UTF8 = "mostly utf-8"  # with stray bytes of cp1252, as when a line is pasted in from another program
_STRAY_BYTES = "cubt.stray-bytes"  # the name of the error handler that reads those
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")  # as the handler "surrogateescape" leaves it
_STRAY_IN_RUN = re.compile("[\udc80-\udcff][^\x00-\x7f]|[^\x00-\x7f][\udc80-\udcff]")
_MANY_STRAYS = 1_000
_HEAD_BYTES = 65_536
_BLOCK_BYTES = 2**22
_SAMPLED_LINES = 300  # for guessing the code page
# The first bytes of files that are not tables, as regular expressions.
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a 7z, RAR or twice-packed archive",
    rb"SQLite format 3": "a database",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML",
}


def check_is_text(head: bytes) -> None:
    for signature, name in _OTHER_FORMATS.items():
        if re.match(signature, head.removeprefix(codecs.BOM_UTF8)):
            raise DataError(f"This file is {name}, not a table. Save the table as CSV, Excel or Parquet.")


def find_encoding(file: BinaryIO, given: str | None, notes: list[Note]) -> str:
    """Chooses the encoding: the given one, or else UTF-16 or UTF-32, or else UTF-8, or else a guess at a code page."""
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    encoding: str | None
    if given:
        _check_encoding_exists(given)
        encoding = given
    else:
        encoding = _utf16_or_utf32(head)
    _check_is_not_binary(head, encoding)
    if encoding:
        return encoding

    lines = _lines_that_are_not_utf8(file)
    if not lines:
        return "utf-8"
    n_strays = _count_stray_bytes(file)
    if n_strays:
        wording = f"The file is UTF-8 but for {count(n_strays, 'stray byte')}, read as cp1252."
        notes.append(Note(Kind.LAYOUT, wording))
        return MOSTLY_UTF8
    encoding = _guess_code_page(lines)
    notes.append(_note_on_guess(lines, encoding))
    return encoding


def _read_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAY_BYTES, _read_stray_bytes)


def codec_of(encoding: str) -> tuple[str, str]:
    """Gives Python's codec and error handler for an encoding from `find_encoding`. A byte order mark is skipped."""
    if encoding == MOSTLY_UTF8:
        return "utf-8-sig", _STRAY_BYTES
    if encoding == "utf-8":
        return "utf-8-sig", "strict"
    return encoding, "strict"


def decoded(content: bytes, encoding: str) -> str:
    """Decodes the bytes, with a replacement character for whatever cannot be decoded."""
    codec, errors = codec_of(encoding)
    return content.decode(codec, "replace" if errors == "strict" else errors)


def _count_stray_bytes(file: BinaryIO) -> int:
    """Counts the bytes that are not UTF-8, if the file is UTF-8 otherwise. If it is not, the count is 0.

    Western text in a code page seldom forms a valid UTF-8 character by chance, so as many of those as strays suffice.
    East Asian text often does, but its strays come in runs. Then the valid characters must be far more.
    """
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")(errors="surrogateescape")
    n_strays = 0
    n_valid = 0
    has_runs = False
    while block := file.read(_BLOCK_BYTES):
        text = decoder.decode(block)
        strays_here = len(_UNDECODED_BYTE.findall(text))
        n_strays += strays_here
        n_valid += len(text) - len(text.encode("ascii", errors="ignore")) - strays_here
        has_runs = has_runs or bool(_STRAY_IN_RUN.search(text))
        if n_strays > max(_MANY_STRAYS, n_valid):  # the rest of a long file need not be read
            return 0
    n_needed = 10 * n_strays if has_runs else n_strays
    return n_strays if n_valid >= n_needed else 0


def _check_encoding_exists(name: str) -> None:
    try:
        "a".encode(codec_of(name)[0])
    except (LookupError, ValueError) as error:
        raise DataError(f"There is no text encoding named {quote(name)}. Try utf-8 or cp1252.") from error


def _check_is_not_binary(head: bytes, encoding: str | None) -> None:
    sample = decoded(head, encoding or "latin-1")
    n_tolerated = max(2, len(sample) / 100)
    if len(_BINARY.findall(sample)) > n_tolerated:
        raise DataError("This file holds binary data, not a table. Save the table as CSV, Excel or Parquet.")


def _utf16_or_utf32(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding

    # Without a mark, UTF-16 shows in its ASCII characters: each has a zero byte, always on the same side.
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    has_many_zeros = more > len(head) / 8
    is_one_sided = fewer < more / 4
    if not (has_many_zeros and is_one_sided):
        return None
    if odd_zeros > even_zeros:
        return "utf-16-le"
    return "utf-16-be"


def _lines_that_are_not_utf8(file: BinaryIO) -> bytes:
    """Gives the non-ASCII lines of the first block that is not valid UTF-8, or nothing if every block is.

    The whole file may have to be read, because one byte anywhere in it can be the only sign.
    """
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    while block := file.read(_BLOCK_BYTES):
        try:
            decoder.decode(block)
        except UnicodeDecodeError:
            lines = [line for line in block.splitlines() if not line.isascii()]
            if not lines:  # The bad byte ended the block before, so another stands in for it.
                return b"\xff"
            return b"\n".join(lines[:_SAMPLED_LINES])
    return b""


def _guess_code_page(lines: bytes) -> str:
    # Detectors need much text. A few lone accents or signs among ASCII are Western far more often than not.
    as_western = lines.decode("cp1252", errors="replace")
    if not _NON_ASCII_RUN.search(as_western) and not _GARBLED.search(as_western):
        return "cp1252"

    words = b" ".join(_NON_ASCII_CELL.findall(lines))
    plausible_pages = []
    for page in CODE_PAGES:
        if not _GARBLED.search(words.decode(page, errors="replace")):
            plausible_pages.append(page)

    candidates = plausible_pages or list(CODE_PAGES)
    matches = list(charset_normalizer.from_bytes(words, cp_isolation=candidates, threshold=0.5))
    if not matches:
        # Unlike cp1252, Latin-1 has a character for every byte.
        if "\ufffd" in as_western:
            return "latin-1"
        return "cp1252"

    best = matches[0]
    tied_pages: set[str] = set()
    for match in matches:
        if match.chaos <= best.chaos and match.coherence >= best.coherence:
            tied_pages.update(match.could_be_from_charset)
    for page in plausible_pages:
        if page in tied_pages:
            return page
    return best.encoding


def _note_on_guess(lines: bytes, encoding: str) -> Note:
    """Shows a word as it was decoded, so that the user can judge the guess."""
    match = _NON_ASCII_WORD.search(lines.decode(encoding, errors="replace"))
    word = match[0] if match else ""
    wording = (
        "The file is not UTF-8 and does not name its encoding. It was read as {encoding}, "
        "giving {word}. If that looks wrong, choose another encoding."
    )
    facts = {"encoding": encoding, "word": Quoted([word], max_length=30)}
    return Note(Kind.LAYOUT, wording, facts=facts)
