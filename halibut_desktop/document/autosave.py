"""Copies of unsaved work, kept until it is saved or knowingly discarded."""

import json
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from halibut_desktop.document.document import Document
from halibut_engine import InputError, Project, open_project, save_project
from halibut_engine.basics.home import home_folder
from halibut_engine.formats.files import replacing

_DELAY_MS = 1500


def _lock(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only when its process has gone
    return lock


def _remove(file: Path) -> None:
    for part in (file, file.with_suffix(".json")):
        with suppress(OSError):
            part.unlink()


@dataclass(frozen=True)
class Recovery:
    file: Path
    name: str
    when: datetime
    path: Path | None  # of the project that was being edited
    stamp: str | None

    def open(self) -> Project:
        return open_project(self.file)

    def discard(self) -> None:
        _remove(self.file)


def recoveries() -> list[Recovery]:
    """Autosaves whose program is no longer running."""
    found = []
    for file in sorted((home_folder() / "autosave").glob("*.halibut")):
        lock = _lock(file)
        if not lock.tryLock(0):
            continue
        lock.unlock()
        about = {}
        with suppress(OSError, ValueError):
            about = json.loads(file.with_suffix(".json").read_bytes())
        path = Path(about["path"]) if about.get("path") else None
        when = datetime.fromtimestamp(file.stat().st_mtime)
        found.append(Recovery(file, about.get("name", "a project"), when, path, about.get("stamp")))
    return found


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, recovered: Recovery | None = None) -> None:
        super().__init__(document)
        self._document = document
        folder = home_folder() / "autosave"
        self.file = recovered.file if recovered else folder / f"{uuid.uuid4().hex}.halibut"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self._lock = _lock(self.file)
        self._lock.tryLock(0)
        self._writer = ThreadPoolExecutor(1)  # one thread, so writes keep their order
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        document.changed.connect(self._schedule)

    def _schedule(self) -> None:
        if not self._timer.isActive():  # steady typing must not put it off for ever
            self._timer.start()

    def write(self) -> Future[None]:
        document = self._document
        if not document.modified:
            return self._writer.submit(_remove, self.file)
        about = {
            "name": document.project.name,
            "path": str(document.path or ""),
            "stamp": document.stamp,
        }
        return self._writer.submit(self._store, document.project, json.dumps(about))

    def _store(self, project: Project, about: str) -> None:
        try:
            with replacing(self.file.with_suffix(".json")) as file:
                file.write(about.encode())
            save_project(project, self.file)
        except InputError as error:
            self.failed.emit(f"Autosave failed, so save your work soon. {error}")

    def close(self) -> None:
        """The user has saved, or has chosen not to."""
        self._document.changed.disconnect(self._schedule)
        self._timer.stop()
        self._writer.shutdown(cancel_futures=True)
        _remove(self.file)
        self._lock.unlock()
