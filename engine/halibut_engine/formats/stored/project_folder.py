"""A project as a folder, which Excel, git and other saves may change at any time.

A save first writes a journal: a zip of the whole new project and, under `before/`, of each file
that it will change. It then replaces those files, the manifest last, and deletes the journal. If it
is killed, the journal tells the files that it had not reached from those that were edited later.
"""

import json
import os
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.formats import files
from halibut_engine.formats.importing.sheets import decode

MANIFEST = "project.json"
FORMAT = "halibut-project"
JOURNAL = ".saving.halibut"
MEMBER = re.compile(r"(accepted/\d+/)?(tables|results/\d+)/\w[\w.-]*\.csv", re.ASCII)
_FOLDERS = [f"{top}{own}" for top in ("", "accepted/*/") for own in ("tables/", "results/*/")]
_BEFORE = "before/"


def _same(one: bytes, other: bytes) -> bool:
    return files.plain_lines(one) == files.plain_lines(other)


class ProjectFolder:
    """The folder as it stands, with any interrupted save laid over it. Only `save` writes.

    Empty contents stand for a file that is not there.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.remarks: list[str] = []
        self._recovered: dict[str, bytes] = {}
        self._is_disputed = False  # the journal holds changes that later edits have displaced
        if (path / JOURNAL).exists():
            self._recover()

    def size(self, member: str) -> int | None:
        if member in self._recovered:
            return len(self._recovered[member]) or None
        return (self.path / member).stat().st_size if (self.path / member).is_file() else None

    def read(self, member: str) -> bytes:
        return self._recovered[member] if member in self._recovered else self._on_disk(member)

    def _on_disk(self, member: str) -> bytes:
        return files.contents_if_any(self.path / member)

    def members(self) -> list[str]:
        """The files that the manifest lists as tables or results. All others are the user's own."""
        try:
            manifest = json.loads(decode(self.read(MANIFEST), MANIFEST)[0])
            entries = []
            for part in (manifest, *manifest.get("accepted", ())):
                entries += part["tables"]
                for run in part["runs"]:
                    entries += run.get("result", {}).get("tables", {}).values()
            return [entry["file"] for entry in entries if MEMBER.fullmatch(entry["file"])]
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            return []

    def _recover(self) -> None:
        new, before = self._journal()
        now = {member: self._on_disk(member) for member in before}
        if MANIFEST in before and before[MANIFEST] != new[MANIFEST] == now[MANIFEST]:
            return  # only the journal's own removal was left to do
        edited = [
            member
            for member, content in now.items()
            if content and not (_same(content, before[member]) or _same(content, new[member]))
        ]
        # A manifest that was edited is the old one, whose units and runs go with the old tables.
        source = before if MANIFEST in edited else new
        self._recovered = {member: source[member] for member in before if member not in edited}
        self._is_disputed = bool(edited)
        outcome = "set aside" if MANIFEST in edited else "recovered"
        self.remarks.append(
            f"An interrupted save of {self.path.name} was {outcome}. Save the project again to "
            "bring the folder's files into line."
        )
        if edited:
            self.remarks.append(
                f"These were edited after that save, and are used as they stand: {listed(edited)}. "
                "Check them, as they may lack its changes. Saving will keep its own version in "
                "the folder, as a .halibut file."
            )

    def _journal(self) -> tuple[dict[str, bytes], dict[str, bytes]]:
        """The new and the earlier contents of each file that the save was to change."""
        journal = self.path / JOURNAL
        held = files.read_zip(journal)
        new = {name: held[name] for name in held if _is_ours(name)}
        earlier = {name.removeprefix(_BEFORE): held[name] for name in held if name not in new}
        before = {name: content for name, content in earlier.items() if _is_ours(name)}
        if not before:  # format 1 kept no earlier contents, so the files' times must tell
            started = _time(journal)
            before = {
                name: self._on_disk(name) if _time(self.path / name) < started else content
                for name, content in new.items()
            }
        return {member: new.get(member, b"") for member in before}, before

    def namer(self) -> Callable[[str], str | None]:
        """Gives the name under which a file may be written; None if the user has such a file.

        Names that differ only in case are one file on Windows and macOS.
        """
        ours = {member.lower(): member for member in self.members()}
        present = {
            file.relative_to(self.path).as_posix().lower()
            for pattern in _FOLDERS
            for file in self.path.glob(pattern + "*")
        } - {member.lower() for member, content in self._recovered.items() if not content}
        return lambda name: ours.get(name.lower(), None if name.lower() in present else name)

    def save(self, new: dict[str, bytes]) -> None:
        """The caller holds the lock."""
        manifest = self.read(MANIFEST)
        if manifest.strip() and FORMAT not in decode(manifest, MANIFEST)[0]:
            raise InputError(
                f"{self.path.name} holds a {MANIFEST} that is not a Halibut project's. Choose "
                "another folder. Nothing was changed."
            )
        self._settle()
        wanted = dict.fromkeys(self.members(), b"") | new
        before = {member: self._on_disk(member) for member in wanted}
        # A file that stays the same is left alone, since it may be open in Excel.
        changes = {m: content for m, content in wanted.items() if not _same(content, before[m])}
        if not changes:
            return
        journal = self.path / JOURNAL
        files.write_zip(journal, new | {_BEFORE + member: before[member] for member in changes})
        try:
            files.replace_together(self.path, changes)
        except files.PartlyWritten as error:
            raise InputError(
                f"{error} The whole project is safe in {JOURNAL}, and opens from there. Save it "
                "again to finish."
            ) from None
        except BaseException:
            if all(self._on_disk(member) == before[member] for member in changes):
                journal.unlink()
            raise
        with suppress(OSError):
            journal.unlink()

    def _settle(self) -> None:
        """Finish an interrupted save, so that the files hold what opening them showed."""
        for pattern in _FOLDERS:
            for partial in self.path.glob(pattern + files.PARTIAL.format("?" * 12)):
                with suppress(OSError):
                    partial.unlink()
        journal = self.path / JOURNAL
        if not journal.exists():
            return
        ordered = sorted(self._recovered.items(), key=lambda item: item[0] == MANIFEST)
        files.replace_together(
            self.path, {m: content for m, content in ordered if content != self._on_disk(m)}
        )
        try:
            if self._is_disputed:
                names = (self.path / f"interrupted-save-{number}.halibut" for number in count(1))
                journal.rename(next(name for name in names if not os.path.lexists(name)))
            else:
                journal.unlink()
        except OSError as error:
            raise files.WriteError(journal, error) from None
        self._recovered = {}


def _is_ours(name: str) -> bool:
    return name == MANIFEST or bool(MEMBER.fullmatch(name))


def _time(file: Path) -> int:
    return file.stat().st_mtime_ns if file.exists() else 0
