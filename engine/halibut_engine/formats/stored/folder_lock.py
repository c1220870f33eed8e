"""One save at a time in a folder. The system drops the lock when its process ends."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from halibut_engine.basics.errors import InputError
from halibut_engine.formats.files import WriteError

LOCK = ".saving.lock"
PATIENCE = 20.0  # seconds

if sys.platform == "win32":
    import msvcrt

    def _take(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, file: Path) -> None:
        with suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with suppress(OSError):  # it cannot be deleted while another save has it open
            file.unlink()

else:
    import fcntl

    def _take(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, file: Path) -> None:
        with suppress(OSError):
            file.unlink()
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Waits for another save to end, or refuses if it does not."""
    file, deadline = folder / LOCK, time.monotonic() + PATIENCE
    while (descriptor := _try(file)) is None:
        if time.monotonic() > deadline:
            raise InputError(
                f"Another program is saving into {folder.name}. Try again when it has finished. "
                "Nothing was changed."
            )
        time.sleep(0.02)
    try:
        yield
    finally:
        _release(descriptor, file)


def _try(file: Path) -> int | None:
    try:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise WriteError(file if file.exists() else file.parent, error) from None
    try:
        _take(descriptor)
        if os.path.samestat(os.fstat(descriptor), file.stat()):  # not deleted by its last holder
            return descriptor
    except OSError as error:
        if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP):
            return descriptor  # some network disks have no locks, and must still take a save
    os.close(descriptor)
    return None
