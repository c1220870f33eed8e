"""The project file: a zip, or a folder, of a JSON manifest and CSV tables. It holds no code."""

import csv
import hashlib
import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

from halibut_engine.data.stock import Stock
from halibut_engine.errors import InputError
from halibut_engine.formats import migrations, stored_tables
from halibut_engine.formats.files import StrPath, read_bytes, refuse_huge_archive, replacing
from halibut_engine.project import Project, Run
from halibut_engine.version import PROGRAM
from halibut_engine.wording import quoted

FORMAT_VERSION = 2
SUFFIX = ".halibut"
SAMPLE_PREFIX = "sample:"
MANIFEST = "project.json"
_JOURNAL = ".saving.halibut"  # a folder's whole new contents, while they are being written
_MEMBER = re.compile(r"(tables|results/\d+)/\w[\w.-]*\.csv", re.ASCII)
_DAMAGE = (
    ArithmeticError, AttributeError, EOFError, LookupError, RuntimeError, TypeError, ValueError,
    OSError, csv.Error, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def sample_folders() -> dict[str, Path]:
    root = Path(str(resources.files("halibut_samples")))
    return {path.parent.name: path.parent for path in sorted(root.glob(f"*/{MANIFEST}"))}


def is_sample(source: StrPath) -> bool:
    return isinstance(source, str) and source.startswith(SAMPLE_PREFIX)


def is_project(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX or path.name == MANIFEST or (path / MANIFEST).is_file()


def project_path(source: StrPath) -> Path:
    if is_sample(source):
        name, samples = str(source).removeprefix(SAMPLE_PREFIX), sample_folders()
        if name not in samples:
            raise InputError(f"There is no sample {quoted(name)}. There are: {', '.join(samples)}.")
        return samples[name]
    path = Path(source)
    return path.parent if path.name == MANIFEST else path


def open_project(source: StrPath) -> Project:
    """Open a `.halibut` file, a project folder, or "sample:NAME"."""
    path = project_path(source)
    try:
        if not path.is_dir():
            return _from_zip(path)
        if (path / _JOURNAL).exists():
            return _from_zip(path / _JOURNAL)
        if not (path / MANIFEST).exists():
            raise InputError(f"The folder {path} is not a project. To use its tables, import it.")
        return _decode(path.name, lambda member: read_bytes(path / member))
    except InputError:
        raise
    except _DAMAGE as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path.name} is damaged, or is not a Halibut project ({detail}). It has not "
            "been changed."
        ) from None


def save_project(project: Project, path: StrPath) -> None:
    """Save as a `.halibut` file, or into `path` if it is a folder. A failure loses nothing."""
    if is_sample(path):
        raise InputError("A sample cannot be changed. Save it under a name of your own.")
    target, files = project_path(path), _encode(project)
    if not target.is_dir():
        _write_zip(target, files)
        return
    outdated = _members_on_disk(target) - set(files)
    _write_zip(target / _JOURNAL, files)
    for member, content in files.items():
        with suppress(OSError):
            (target / member).parent.mkdir(parents=True, exist_ok=True)
        with replacing(target / member) as file:
            file.write(content)
    for member in [*outdated, _JOURNAL]:
        (target / member).unlink(missing_ok=True)


def disk_stamp(path: Path) -> str | None:
    """Changes whenever the project stored at `path` does. None if nothing can be read there."""
    members = (
        [path / member for member in sorted(_members_on_disk(path))] if path.is_dir() else [path]
    )
    try:
        return hashlib.sha256(b"".join(map(read_bytes, members))).hexdigest()
    except InputError:
        return None


def _members_on_disk(folder: Path) -> set[str]:
    """The files that a folder's manifest names. Any others there are the user's own."""
    try:
        text = read_bytes(folder / MANIFEST).decode(errors="replace")
    except InputError:
        return set()
    return {MANIFEST, *(match[0] for match in _MEMBER.finditer(text))}


def _write_zip(path: Path, files: dict[str, bytes]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for member, content in files.items():
            entry = zipfile.ZipInfo(member)  # with no date, so equal projects are equal files
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 3)


def _from_zip(path: Path) -> Project:
    with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
        refuse_huge_archive(archive, path.name)
        return _decode(path.name, archive.read)


def _encode(project: Project) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    tables, runs = [], []
    for table in project.stock.tables:
        stem = re.sub(r"[^\w-]", "_", table.key, flags=re.ASCII)
        while f"tables/{stem}.csv".lower() in map(str.lower, files):
            stem += "_"
        file = f"tables/{stem}.csv"
        files[file] = stored_tables.table_to_csv(table).encode()
        tables.append({"file": file} | stored_tables.describe_table(table))
    for number, run in enumerate(project.runs, start=1):
        entry: dict[str, Any] = {"name": run.name, "model": run.model, "settings": run.settings}
        if run.result is not None:
            entry["result"] = stored_tables.store_result(run.result, f"results/{number}", files)
        runs.append(entry)
    manifest = {
        "format": "halibut-project",
        "format_version": FORMAT_VERSION,
        "saved_by": PROGRAM,
        "name": project.name,
        "description": project.description,
        "definitions": dict(project.definitions),
        "tables": tables,
        "runs": runs,
    }
    text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
    return files | {MANIFEST: text.encode(errors="replace")}


def _decode(file_name: str, read_member: Callable[[str], bytes]) -> Project:
    def read(member: str) -> str:
        if member != MANIFEST and not _MEMBER.fullmatch(member):
            raise ValueError(f"it names the file {quoted(member)}")
        return read_member(member).decode("utf-8-sig")

    manifest = json.loads(read(MANIFEST))
    if manifest["format"] != "halibut-project":
        raise ValueError("its format is another")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file_name} was saved by a newer version ({manifest.get('saved_by')}). "
            "Update Halibut Desktop to open it. The file has not been changed."
        )
    tables = [
        stored_tables.table_from_csv(about, read(about["file"])) for about in manifest["tables"]
    ]
    runs = [
        Run(
            entry["name"],
            str(entry["model"]),
            dict(entry["settings"]),
            stored_tables.load_result(entry["result"], entry["name"], read)
            if "result" in entry
            else None,
        )
        for entry in manifest["runs"]
    ]
    project = Project(
        str(manifest["name"]),
        Stock(tuple(tables)),
        tuple(runs),
        str(manifest["description"]),
        dict(manifest.get("definitions", {})),
    )
    return migrations.upgraded(project, manifest["format_version"])
