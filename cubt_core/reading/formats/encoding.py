"""Which text encoding a file has, if it is text at all."""

import codecs
import re
from typing import BinaryIO

import charset_normalizer

from cubt_core.common import DataError, quote
from cubt_core.notes import Kind, Note, Quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Commonest first, which settles near ties.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gb18030", "cp949", "big5", "cp874", "koi8_r", "mac_roman", "cp850"),
)
# A sign or a capital inside a word: what the wrong code page makes of a letter.
_GARBLED = re.compile(r"\ufffd|[^\W\d][¡-¨ª-¬®¯±³¶¸-¿ƒˆ˜‡ŽŸ][^\W\d]|[a-z][À-ÖØ-Þ]")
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
    file.seek(0)
    head = file.read(65_536)
    encoding = _known(given) if given else _unicode_form(head)
    sample = head.decode(encoding or "latin-1", errors="replace")
    if len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1e]|\x00{9}", sample)) > max(2, len(sample) / 100):
        raise DataError("This file holds binary data, not a table. Save the table as CSV, Excel or Parquet.")
    if encoding:
        return encoding
    if not (lines := _lines_that_are_not_utf8(file)):
        return "utf-8"
    encoding = _code_page(lines)
    example = re.search(r"\w*[^\x00-\x7f]+\w*", lines.decode(encoding, errors="replace"))
    wording = (
        "The file is not UTF-8 and does not name its encoding. It was read as {encoding}, "
        "giving {word}. If that looks wrong, choose another encoding."
    )
    word = Quoted([example[0] if example else ""], max_length=30)
    notes.append(Note(Kind.LAYOUT, wording, facts={"encoding": encoding, "word": word}))
    return encoding


def _known(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError) as error:
        raise DataError(f"There is no text encoding named {quote(name)}. Try utf-8 or cp1252.") from error
    return name


def _unicode_form(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _lines_that_are_not_utf8(file: BinaryIO) -> bytes:
    """The telling lines of the first block that fails. One byte anywhere in the file can be the only sign."""
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    while block := file.read(2**22):
        try:
            decoder.decode(block)
        except UnicodeDecodeError:
            return b"\n".join([line for line in block.splitlines() if not line.isascii()][:300]) or b"\xff"
    return b""


def _code_page(lines: bytes) -> str:
    # Detectors need much text. A few lone accents or signs among ASCII are Western far more often than not.
    western = lines.decode("cp1252", errors="replace")
    if not re.search(r"[^\x00-\x7f]{3}", western) and not _GARBLED.search(western):
        return "cp1252"
    words = b" ".join(re.findall(rb"[^,;\t|\n\"]*[\x80-\xff][^,;\t\n\"]*", lines))
    pages = [page for page in CODE_PAGES if not _GARBLED.search(words.decode(page, errors="replace"))]
    matches = list(charset_normalizer.from_bytes(words, cp_isolation=pages or list(CODE_PAGES), threshold=0.5))
    if not matches:
        return "latin-1" if "\ufffd" in western else "cp1252"
    best = matches[0]
    tied = [match for match in matches if match.chaos <= best.chaos and match.coherence >= best.coherence]
    names = {name for match in tied for name in match.could_be_from_charset}
    return next((page for page in pages if page in names), best.encoding)
