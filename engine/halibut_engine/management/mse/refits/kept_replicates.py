"""Finished iterations on disk, each named by a digest of everything that it was made from."""

import hashlib
import os
import shutil
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from halibut_engine.basics.digests import digest
from halibut_engine.basics.home import home_folder
from halibut_engine.management.mse.closed_loop.loop import Future
from halibut_engine.management.mse.refits.assessed_loop import AssessedTrial, Replicate
from halibut_engine.version import VERSION

_KEPT_DAYS = 30
_COMPUTING = ("management", "models", "numerics", "population")


@cache
def engine_version() -> str:
    """With a digest of the code, which can change between releases."""
    root, code = Path(__file__).parents[3], hashlib.sha256()
    for folder in _COMPUTING:
        for path in sorted((root / folder).rglob("*.py"), key=Path.as_posix):
            code.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} ({code.hexdigest()[:8]})"


class KeptReplicates:
    """Those of one trial. More iterations, or other cases beside it, find them again."""

    def __init__(self, trial: AssessedTrial) -> None:
        self._folder = folder() / digest(engine_version(), trial)
        with suppress(OSError):
            os.utime(self._folder)

    def _path(self, future: Future, iteration: int) -> Path:
        return self._folder / f"{iteration}-{digest(future)}.npz"

    def read(self, future: Future, iteration: int) -> Replicate | None:
        """A damaged file fails its checksum, and counts as none."""
        try:
            with open(self._path(future, iteration), "rb") as file, np.load(file) as arrays:
                return Replicate(*(arrays[name] for name in Replicate._fields))
        except (OSError, ValueError, KeyError, EOFError, BadZipFile, NotImplementedError):
            return None

    def write(self, future: Future, iteration: int, replicate: Replicate) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f"{uuid.uuid4().hex}.part.npz"
        np.savez(partial, **replicate._asdict())
        partial.replace(self._path(future, iteration))


def folder() -> Path:
    return home_folder() / "pieces"


def remove_unused() -> None:
    with suppress(OSError):
        for trial in folder().iterdir():
            if trial.stat().st_mtime < time.time() - _KEPT_DAYS * 86400:
                shutil.rmtree(trial, ignore_errors=True)
