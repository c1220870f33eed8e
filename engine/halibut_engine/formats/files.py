"""Reading within limits, and writing so that a failure leaves the old file whole."""

import codecs
import errno
import io
import os
import re
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.data import limits

StrPath = str | os.PathLike[str]
PARTIAL = ".halibut-{}.part"
DEVICES = re.compile(r"(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³]) *(\.|$)", re.IGNORECASE)


class WriteError(InputError):
    """A file could not be written, and is as it was."""

    def __init__(self, path: Path, error: OSError) -> None:
        self.failure = f"{path.name} could not be written: {_reason(path, error)}."
        super().__init__(f"{self.failure} Nothing was changed.")


class PartlyWritten(InputError):
    """Some of a set of files were replaced, and could not be put back."""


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


def contents_if_any(path: Path) -> bytes:
    return read_bytes(path) if path.is_file() else b""


def plain_lines(content: bytes) -> bytes:
    """Text without what git and editors change unasked: line ends, and a byte-order mark."""
    content = content.removeprefix(codecs.BOM_UTF8)
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\n")


def refuse_huge_archive(archive: zipfile.ZipFile, name: str) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > limits.LARGEST_UNPACKED:
        raise InputError(
            f"{name} unpacks to over the limit of {limits.LARGEST_UNPACKED // 10**6} MB."
        )


def read_zip(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            refuse_huge_archive(archive, path.name)
            return {name: archive.read(name) for name in archive.namelist()}
    except (EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged ({error}).") from None


def write_zip(path: Path, members: Mapping[str, bytes]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for member, content in members.items():
            entry = zipfile.ZipInfo(member)  # with no date, so equal projects are equal files
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 3)


def windows_objection(name: str) -> str:
    """Why Windows can have no file of this name. A colon would hide it inside another."""
    if device := DEVICES.match(name):
        return f"Windows keeps the name {device[1].upper()} for a device"
    if sign := re.search(r'[<>:"|?*]', name):
        return f"Windows does not allow {sign[0]} in a file's name"
    return ""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a new file beside `path`, and swap it in once it is safely on the disk."""
    if os.name == "nt" and (fault := windows_objection(path.name)):
        raise WriteError(path, OSError(errno.EINVAL, f"{fault}. Choose another name"))
    path = Path(os.path.realpath(path))
    partial = path.with_name(PARTIAL.format(uuid.uuid4().hex[:12]))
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
        raise WriteError(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def replace_together(folder: Path, changes: Mapping[str, bytes]) -> None:
    """Write these files in order, deleting those with no contents. A failure puts all back."""
    before = {name: contents_if_any(folder / name) for name in changes}
    try:
        for name, content in changes.items():
            _put(folder, name, content)
    except BaseException as error:
        stuck = []
        for name in reversed(list(changes)):
            try:
                if contents_if_any(folder / name) != before[name]:
                    _put(folder, name, before[name])
            except InputError:
                stuck.append(name)
        if stuck and isinstance(error, WriteError):
            raise PartlyWritten(
                f"{error.failure} These had been changed already: {listed(stuck)}."
            ) from None
        raise


def _put(folder: Path, name: str, content: bytes) -> None:
    path = folder / name
    try:
        if content:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(content)
            return
        path.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError(path, error) from None
    for parent in Path(name).parents[:-1]:
        with suppress(OSError):  # only an empty folder goes
            (folder / parent).rmdir()


def _reason(path: Path, error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "it is open in Excel or another program, or read-only. Close it, or use another name"
    if error.errno == errno.ENOSPC:
        return "the disk is full. Free some space, or choose another disk"
    if isinstance(error, FileNotFoundError):
        return f"the folder {path.parent} does not exist"
    return error.strerror or str(error)
