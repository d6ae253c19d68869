"""Writing a file so that a failure leaves the old one untouched."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cubt_core.common import DataError, quote


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Gives a file to write to, which takes the place of `path` once the block has ended without an error."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():  # a pipe or device must not be replaced
            with target.open("wb") as file:
                yield file
        else:
            with _replacing(target.resolve()) as draft:
                yield draft
    except OSError as error:
        raise DataError(f"Cannot write {quote(path, 200)}: {error.strerror}.") from error


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    """Writes a draft beside the target, and then renames it."""
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
