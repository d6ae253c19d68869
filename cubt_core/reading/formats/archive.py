"""The table inside a zip, gzip, bzip2 or xz file."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, BinaryIO

from cubt_core.common import DataError, listing, quote
from cubt_core.reading import limits

_STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DAMAGED = "The archive is damaged, cut short or protected by a password. Unpack it, or download it again."
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_PROSE = re.compile(r"(?i)read.?me|licen[cs]e|codebook|metadata")
_TABLE = re.compile(r"(?i)\.([ct]sv|txt|tab|data?|xls[xm]?|parquet|(nd)?jsonl?|arff|dta|z?sav)$")


@dataclass(frozen=True)
class Unpacked:
    file: BinaryIO
    name: str | None = None  # only where there was a choice
    all_names: tuple[str, ...] = ()


def unpacked(file: BinaryIO, head: bytes, wanted: str | None) -> Unpacked | None:
    """None if this is no archive. Of several tables in a zip, `wanted` is taken, or else the largest."""
    try:
        for signature, open_stream in _STREAMS.items():
            if re.match(signature, head):
                return Unpacked(_within_limit(open_stream(file)))
        return _from_zip(file, wanted) if head.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None
    except DataError:
        raise
    except _FAULTS as error:
        raise DataError(_DAMAGED) from error


def _from_zip(file: BinaryIO, wanted: str | None) -> Unpacked | None:
    with zipfile.ZipFile(file) as archive:
        if _OFFICE_PARTS & set(archive.namelist()):
            return None
        sizes = {
            member.filename: member.file_size
            for member in archive.infolist()
            if not re.search(r"(^|/)(\.[^./]|__MACOSX)|/$", member.filename)
        }
        names = tuple(name for name in sizes if len(sizes) == 1 or _TABLE.search(name))
        if not names:
            raise DataError(f"The archive holds no table{', only ' + listing(sizes) if sizes else ''}.")
        if len(names) == 1:
            return Unpacked(_within_limit(archive.open(names[0])))
        if wanted is not None and wanted not in names:
            raise DataError(f"The archive has no table {quote(wanted)}. Its tables are {listing(names)}.")
        name = wanted or max(names, key=lambda name: (not _PROSE.search(name), sizes[name]))
        return Unpacked(_within_limit(archive.open(name)), name, names)


def _within_limit(stream: IO[bytes]) -> BinaryIO:
    """Measured before any of it is kept, as an archive can lie about its size."""
    limit = min(limits.MAX_FILE_MB, limits.MAX_UNPACKED_MB)
    with stream:
        while stream.read(limits.MB):
            if stream.tell() > limit * limits.MB:
                raise limits.too_large_unpacked(limit)
        stream.seek(0)
        return io.BytesIO(stream.read())
