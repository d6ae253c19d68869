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

# The first bytes of each kind of compressed stream, as a regular expression, and the function that opens it.
_STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # the second is that of an empty zip
_UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_DAMAGED = "The archive is damaged, cut short or protected by a password. Unpack it, or download it again."
# Workbooks and other office documents are zip files too. These members give them away.
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_HIDDEN_OR_FOLDER = re.compile(r"(^|/)(\.[^./]|__MACOSX)|/$")
_DOCUMENTATION = re.compile(r"(?i)read.?me|licen[cs]e|codebook|metadata")
_TABLE_EXTENSION = re.compile(r"(?i)\.([ct]sv|txt|tab|data?|xls[xm]?|parquet|(nd)?jsonl?|arff|dta|z?sav)$")


@dataclass(frozen=True)
class Unpacked:
    """A table that was taken out of an archive. The names are given only if there were several to choose from."""

    file: BinaryIO
    name: str | None = None
    all_names: tuple[str, ...] = ()


def unpacked(file: BinaryIO, head: bytes, wanted: str | None) -> Unpacked | None:
    """Takes the `wanted` table out of an archive, or else the largest. Gives None if the file is no archive."""
    try:
        for signature, open_stream in _STREAMS.items():
            if re.match(signature, head):
                return Unpacked(_read_within_limit(open_stream(file)))
        if head.startswith(_ZIP_SIGNATURES):
            return _from_zip(file, wanted)
        return None
    except DataError:
        raise
    except _UNPACKING_ERRORS as error:
        raise DataError(_DAMAGED) from error


def _from_zip(file: BinaryIO, wanted: str | None) -> Unpacked | None:
    with zipfile.ZipFile(file) as archive:
        if _OFFICE_PARTS & set(archive.namelist()):
            return None

        sizes = {}
        for member in archive.infolist():
            if not _HIDDEN_OR_FOLDER.search(member.filename):
                sizes[member.filename] = member.file_size

        names = _table_names(list(sizes))
        if len(names) == 1:
            return Unpacked(_read_within_limit(archive.open(names[0])))
        if wanted is not None and wanted not in names:
            raise DataError(f"The archive has no table {quote(wanted)}. Its tables are {listing(names)}.")
        name = wanted or _largest_table(names, sizes)
        return Unpacked(_read_within_limit(archive.open(name)), name, names)


def _table_names(file_names: list[str]) -> tuple[str, ...]:
    """Lists the files that may hold a table. A lone file counts whatever its extension."""
    if not file_names:
        raise DataError("The archive holds no table.")
    if len(file_names) == 1:
        return tuple(file_names)
    names = tuple(name for name in file_names if _TABLE_EXTENSION.search(name))
    if not names:
        raise DataError(f"The archive holds no table, only {listing(file_names)}.")
    return names


def _largest_table(names: tuple[str, ...], sizes: dict[str, int]) -> str:
    """Chooses the largest file. A README or the like is taken only if there is nothing else."""
    data_files = [name for name in names if not _DOCUMENTATION.search(name)]
    return max(data_files or names, key=lambda name: sizes[name])


def _read_within_limit(stream: IO[bytes]) -> BinaryIO:
    """Reads the stream if it is within the limit. It is measured first, as an archive can lie about its size."""
    limit_mb = min(limits.MAX_FILE_MB, limits.MAX_UNPACKED_MB)
    with stream:
        while stream.read(limits.MB):
            if stream.tell() > limit_mb * limits.MB:
                raise limits.too_large_unpacked(limit_mb)
        stream.seek(0)
        return io.BytesIO(stream.read())
