"""Reading within limits, and writing so that a failure leaves the old file whole."""

import errno
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from halibut_engine.data import limits
from halibut_engine.errors import InputError

StrPath = str | os.PathLike[str]


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(
                f"{path} is not a file." if path.exists() else f"There is no file {path}."
            )
        if path.stat().st_size > limits.LARGEST_FILE:
            raise InputError(f"{path.name} is over the limit of {limits.LARGEST_FILE // 10**6} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def refuse_huge_archive(archive: zipfile.ZipFile, name: str) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > limits.LARGEST_UNPACKED:
        raise InputError(
            f"{name} unpacks to over the limit of {limits.LARGEST_UNPACKED // 10**6} MB."
        )


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a new file beside `path`, and swap it in once it is safely on the disk."""
    path = Path(os.path.realpath(path))
    partial = path.with_name(f".halibut-{uuid.uuid4().hex[:12]}.part")
    try:
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        with open(partial, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, partial)
        os.replace(partial, path)
    except OSError as error:
        raise InputError(_write_failure(path, error)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _write_failure(path: Path, error: OSError) -> str:
    if isinstance(error, PermissionError):
        reason = (
            "it is open in Excel or another program, or read-only. Close it, or use another name"
        )
    elif error.errno == errno.ENOSPC:
        reason = "the disk is full. Free some space, or choose another disk"
    elif isinstance(error, FileNotFoundError):
        reason = f"the folder {path.parent} does not exist"
    else:
        reason = error.strerror or str(error)
    return f"{path.name} could not be written: {reason}. Nothing was changed."
