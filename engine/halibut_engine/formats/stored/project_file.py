"""The project file: a zip, or a folder, of a JSON manifest and CSV tables. It holds no code."""

import hashlib
import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from importlib import resources
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.data import limits
from halibut_engine.data.stock import Stock
from halibut_engine.formats.files import StrPath, read_bytes, refuse_huge_archive, write_zip
from halibut_engine.formats.importing.sheets import decode
from halibut_engine.formats.stored import stored_results, stored_tables
from halibut_engine.formats.stored.folder_lock import locked
from halibut_engine.formats.stored.project_folder import (
    FORMAT,
    JOURNAL,
    MANIFEST,
    MEMBER,
    ProjectFolder,
)
from halibut_engine.formats.stored.stored_outline import load_outline, store_outline
from halibut_engine.project import figure_changes
from halibut_engine.project.imported_fit import ImportedFit
from halibut_engine.project.project import Project, Run
from halibut_engine.result import ALTERED, Result
from halibut_engine.version import PROGRAM

FORMAT_VERSION = 2
SUFFIX = ".halibut"
SAMPLE_PREFIX = "sample:"
_LARGEST_MANIFEST = 20_000_000  # bytes
_MOST_RESULT_CELLS = 50_000_000  # in all the results of a project
_READINGS = 5  # of a folder that keeps changing while it is read
_CONFLICT = re.compile(rb"^(<{7}|={7}|>{7})(?=\s|$)", re.MULTILINE)
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, RuntimeError, TypeError, ValueError,
    OSError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


class Opened(NamedTuple):
    project: Project
    stamp: str | None  # of what was read
    warnings: list[str]


class ChangedOnDisk(InputError):
    """A save found that someone else had changed the project, and wrote nothing."""


def sample_folders() -> dict[str, Path]:
    root = Path(str(resources.files("halibut_samples")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{MANIFEST}"))}


def is_sample(source: StrPath) -> bool:
    return isinstance(source, str) and source.startswith(SAMPLE_PREFIX)


def is_project(path: Path) -> bool:
    is_folder = any((path / name).is_file() for name in (MANIFEST, JOURNAL))
    return is_folder or path.suffix.lower() == SUFFIX or path.name == MANIFEST


def project_path(source: StrPath) -> Path:
    if is_sample(source):
        name, samples = str(source).removeprefix(SAMPLE_PREFIX), sample_folders()
        if name not in samples:
            raise InputError(f"There is no sample {quoted(name)}. There are: {', '.join(samples)}.")
        return samples[name]
    path = Path(source)
    return path.parent if path.name == MANIFEST else path


def open_project(source: StrPath, *, warn: Callable[[str], None] = warnings.warn) -> Project:
    """Open a `.halibut` file, a project folder, or "sample:NAME".

    `warn` is told of results that are missing or altered, and of a save that was interrupted.
    """
    opened = read_project(source)
    for text in opened.warnings:
        warn(text)
    return opened.project


def read_project(source: StrPath) -> Opened:
    path = project_path(source)
    for _ in range(_READINGS):  # a save may be under way
        stamp = disk_stamp(path)
        try:
            project, said = _read(path)
        except InputError:
            if disk_stamp(path) == stamp:
                raise
        else:
            if disk_stamp(path) == stamp:
                return Opened(project, stamp, said)
    raise InputError(f"Another program keeps changing {path.name}. Try again when it has finished.")


def save_project(project: Project, path: StrPath) -> None:
    """Save as a `.halibut` file, or into `path` if it is a folder. A failure loses nothing."""
    save_unless_changed(project, path, None)


def save_unless_changed(project: Project, path: StrPath, stamp: str | None) -> str | None:
    """Save, unless what is stored has lost this stamp. Returns the new stamp."""
    if is_sample(path):
        raise InputError("A sample cannot be changed. Save it under a name of your own.")
    target = project_path(path)
    with locked(target) if target.is_dir() else nullcontext():
        if stamp and disk_stamp(target) not in (stamp, None):
            raise ChangedOnDisk(
                f"{target.name} was changed by someone else meanwhile, so it was not saved."
            )
        if target.is_dir():
            folder = ProjectFolder(target)
            folder.save(_encode(project, folder.namer()))
        else:
            write_zip(target, _encode(project, lambda name: name))
        return disk_stamp(target)


def disk_stamp(path: Path) -> str | None:
    """Changes whenever the project stored at `path` does. None if nothing can be read there."""
    try:
        if not path.is_dir():
            return hashlib.sha256(read_bytes(path)).hexdigest()
        folder, stamp = ProjectFolder(path), hashlib.sha256()
        if folder.size(MANIFEST) is None:
            return None
        for member in (MANIFEST, *folder.members()):
            with suppress(InputError):  # the other files still count
                stamp.update(hashlib.sha256(folder.read(member)).digest())
        return stamp.hexdigest()
    except (InputError, OSError):
        return None


def _encode(project: Project, allowed: Callable[[str], str | None]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}

    def add_file(folder: str, name: str, content: bytes) -> str:
        stem = f"{folder}/" + re.sub(r"[^\w-]", "_", name, flags=re.ASCII)
        taken = set(map(str.lower, files))
        names = (allowed(f"{stem}{'_' * extra}.csv") for extra in count())
        file = next(one for one in names if one and one.lower() not in taken)
        files[file] = content
        return file

    about = {"format": FORMAT, "format_version": FORMAT_VERSION, "saved_by": PROGRAM}
    manifest = about | _described(project, "", add_file)
    if paper := store_outline(project.paper):
        manifest["paper"] = paper
    if project.accepted:
        manifest["accepted"] = [
            {"accepted_on": frozen.accepted_on, "checksum": _checksum_of_inputs(frozen)}
            | _described(frozen, f"accepted/{number}/", add_file)
            for number, frozen in enumerate(project.accepted, start=1)
        ]
    text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
    return files | {MANIFEST: text.encode(errors="replace")}


def _checksum_of_inputs(frozen: Project) -> str:
    return stored_results.checksum_of_description(
        {
            "tables": sorted(table.digest for table in frozen.stock.tables),
            "definitions": dict(frozen.definitions),
            "runs": [[run.model, dict(run.settings)] for run in frozen.runs],
        }
    )


def _described(
    project: Project, folder: str, add_file: Callable[[str, str, bytes], str]
) -> dict[str, Any]:
    tables, runs = [], []
    for table in project.stock.tables:
        file = add_file(f"{folder}tables", table.key, stored_tables.table_to_csv(table).encode())
        tables.append({"file": file} | stored_tables.describe_table(table))
    for number, run in enumerate(project.runs, start=1):
        entry: dict[str, Any] = {"name": run.name, "model": run.model, **run.about}
        entry["settings"] = run.settings
        if run.result is not None:
            add_table = partial(add_file, f"{folder}results/{number}")
            entry["result"] = stored_results.store_result(run.result, add_table)
        if run.imported_fit is not None:
            entry["imported_fit"] = stored_results.store_imported_fit(run.imported_fit)
        runs.append(entry)
    return {
        "name": project.name,
        "description": project.description,
        "definitions": dict(project.definitions),
        "tables": tables,
        "runs": runs,
        **({"figures": figure_changes.stored(project.figures)} if project.figures else {}),
    }


def _read(path: Path) -> tuple[Project, list[str]]:
    try:
        if path.is_dir():
            folder = ProjectFolder(path)
            if folder.size(MANIFEST) is None:
                raise InputError(
                    f"The folder {path} is not a project, as it has no {MANIFEST}. To use its "
                    "tables, import it."
                )
            reader = _Reader(path.name, folder.size, folder.read)
            return reader.project(), [*folder.remarks, *reader.warnings]
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            refuse_huge_archive(archive, path.name)
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            # Asking for no more than the stated size keeps a false one from filling the memory.
            reader = _Reader(path.name, sizes.get, lambda one: archive.open(one).read(sizes[one]))
            return reader.project(), reader.warnings
    except InputError:
        raise
    except _DAMAGE as error:
        detail = f"{MANIFEST} lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path.name} is damaged, or is not a Halibut project ({detail}). It has not "
            "been changed."
        ) from None


class _Reader:
    """The inputs must all be readable. A result that is not can be made again, so is left out."""

    def __init__(
        self, name: str, size: Callable[[str], int | None], read: Callable[[str], bytes]
    ) -> None:
        self._name, self._size, self._read = name, size, read
        self._result_cells = 0
        self._lost: dict[str, str] = {}  # why, for each run whose result was left out
        self.warnings: list[str] = []

    def project(self) -> Project:
        manifest = self._manifest()
        version = manifest["format_version"]
        live = self._part(manifest, version)
        if self._lost:
            self.warnings.append(
                f"The stored results of {listed(self._lost)} were left out, so they show as not "
                f"run. Run them again. {listed(self._lost.values(), 3, ' ')}"
            )
        accepted = tuple(self._accepted(one, version) for one in manifest.get("accepted", ()))
        return replace(live, accepted=accepted, paper=load_outline(manifest.get("paper", {})))

    def _accepted(self, about: Any, version: int) -> Project:
        """Its results stand only beside the inputs that they were accepted with."""
        known = len(self.warnings)
        day = date.fromisoformat(about["accepted_on"])
        frozen = replace(self._part(about, version), accepted_on=day.isoformat())
        if not frozen.runs:
            raise ValueError(f"an accepted assessment in {MANIFEST} has no run")
        del self.warnings[known:]  # they would ask for it to be run again
        if about["checksum"] != _checksum_of_inputs(frozen):
            runs = (
                replace(run, result=run.result and replace(run.result, fingerprint=ALTERED))
                for run in frozen.runs
            )
            frozen = replace(frozen, runs=tuple(runs))
        if faulty := [run.name for run in frozen.runs if not frozen.fingerprint(run)]:
            self.warnings.append(
                f"The files of the accepted {listed(faulty)} have been altered or damaged since "
                "they were saved, so those numbers are not shown. Restore them from a backup "
                "before you save the project."
            )
        return frozen

    def _part(self, manifest: Any, version: int) -> Project:
        stock = Stock()
        for about in manifest["tables"]:
            text = self._text(
                about["file"], stored_tables.LARGEST_TABLE, stored_tables.TABLE_LIMITS
            )
            table = stored_tables.table_from_csv(about, text, self.warnings.append)
            stock = Stock((*stock.tables, table))
        runs = tuple(
            Run(
                one["name"],
                str(one["model"]),
                dict(one["settings"]),
                self._result(one, version),
                self._imported_fit(one),
                group=str(one.get("group") or ""),
                description=str(one.get("description") or ""),
                notes=str(one.get("notes") or ""),
            )
            for one in manifest["runs"]
        )
        definitions = manifest.get("definitions", {})
        if not isinstance(definitions, dict):
            raise ValueError(f"the definitions in {MANIFEST} are not keys with values")
        return Project(
            str(manifest["name"]),
            stock,
            runs,
            str(manifest["description"]),
            definitions,
            figures=figure_changes.loaded(manifest.get("figures", ()), self.warnings.append),
        )

    def _manifest(self) -> Any:
        try:
            manifest = json.loads(self._text(MANIFEST, _LARGEST_MANIFEST))
        except json.JSONDecodeError as error:
            raise ValueError(f"{MANIFEST}, line {error.lineno}: {error.msg}") from None
        if manifest["format"] != FORMAT:
            raise ValueError("its format is another")
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self._name} was saved by a newer version ({manifest.get('saved_by')}). "
                "Update Halibut Desktop to open it. The file has not been changed."
            )
        return manifest

    def _result(self, run: dict[str, Any], version: int) -> Result | None:
        if "result" not in run:
            return None
        try:
            return stored_results.load_result(
                run["result"], run["name"], self._result_table, version, self.warnings.append
            )
        except InputError as error:
            self._lost[run["name"]] = str(error)
        except _DAMAGE:
            self._lost[run["name"]] = f"The result of {run['name']} is damaged."
        return None

    def _imported_fit(self, run: dict[str, Any]) -> ImportedFit | None:
        if "imported_fit" not in run:
            return None
        try:
            return stored_results.load_imported_fit(run["imported_fit"])
        except _DAMAGE:
            self.warnings.append(
                f"The imported fit of {run['name']} has been altered since it was saved, so the "
                "run is no longer compared with it. Import it again."
            )
            return None

    def _result_table(self, member: str) -> bytes:
        content = self._content(member, limits.LARGEST_FILE)
        cells = self._result_cells + sum(map(content.count, (b",", b"\n", b"\r")))
        if cells > _MOST_RESULT_CELLS:
            raise InputError(f"{member} is over the limit of {_MOST_RESULT_CELLS:,} cells in all.")
        self._result_cells = cells
        return content

    def _text(self, member: str, largest: int, limit: str = "") -> str:
        try:
            text, doubt = decode(self._content(member, largest, limit), member)
        except _Missing as error:
            raise InputError(
                f"{self._name} cannot be opened: {error} Put it back"
                + ("." if member == MANIFEST else f", or take its entry out of {MANIFEST}.")
            ) from None
        if doubt and member == MANIFEST:
            self.warnings.append(f"{member}: {doubt}")
        return text

    def _content(self, member: str, largest: int, limit: str = "") -> bytes:
        if member != MANIFEST and not MEMBER.fullmatch(member):
            raise ValueError(f"{MANIFEST} names the file {quoted(member)}")
        size = self._size(member)
        if size is None:
            raise _Missing(f"{member} is missing.")
        if size > largest:
            raise InputError(
                f"{member} is over the limit of {largest // 10**6} MB. {limit}".strip()
            )
        content = self._read(member)
        if b"=======" in content and (marker := _CONFLICT.search(content)):
            line = content.count(b"\n", 0, marker.start()) + 1
            raise InputError(
                f"{member}, line {line}, holds a merge conflict from git. Keep one version, and "
                "delete the lines that mark the conflict."
            )
        return content


class _Missing(InputError):
    pass
