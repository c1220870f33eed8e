"""Reading whatever the user points at: workbooks, text files, file sets and folders."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from halibut_engine.data.roles import Role
from halibut_engine.errors import InputError
from halibut_engine.formats.files import StrPath, read_bytes
from halibut_engine.formats.importing import asap, lowestoft, sam_configuration, scal_files, sheets
from halibut_engine.formats.importing.drafts import Draft, Options, Reading
from halibut_engine.formats.importing.layouts import read_sheet
from halibut_engine.monitor import UNWATCHED, Monitor
from halibut_engine.wording import listed

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TEXTS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn")
_MOST_FILES = 1000
_SURVEY_LIST = "surveys.csv"  # columns survey, timing and unit


def read_sources(
    sources: Iterable[StrPath], options: Options | None = None, monitor: Monitor = UNWATCHED
) -> Reading:
    reader = _Reader(options or Options(), monitor)
    reading = Reading()
    paths = [Path(source) for source in sources]
    for path in paths:
        reading.add(reader.folder(path) if path.is_dir() else reader.file(path))
    for draft in reading.drafts:
        if not draft.error and np.isnan(draft.values).all():
            reading.not_carried.append(f"{draft.source}: the table is empty.")
    drafts = [draft for draft in reading.drafts if draft.error or not np.isnan(draft.values).all()]
    if not drafts and not reading.biology:
        raise InputError(
            f"No table was found in {listed(path.name for path in paths)}. A table needs "
            "years down "
            "or across, with a heading for each age; or the columns year, age and value. "
            + " ".join(reading.not_carried[:3])
        )
    reading.drafts = _with_distinct_roles([reader.with_listed_details(draft) for draft in drafts])
    configurations = reader.configurations
    if len(configurations) == 1:
        sam_configuration.add_run(reading, *configurations[0])
    elif configurations:
        reading.not_carried.append(
            f"There are several SAM configurations: {listed(name for _, name in configurations)}. "
            "Import the data files together with one of them."
        )
    return reading


class _Reader:
    def __init__(self, options: Options, monitor: Monitor) -> None:
        self._options, self._monitor = options, monitor
        self._surveys: dict[str, dict[str, str]] = {}
        self.configurations: list[tuple[str, str]] = []  # SAM's: the text and the file's name

    def folder(self, folder: Path) -> Reading:
        files = [path for path in _listing(folder) if not path.name.startswith((".", "~$"))]
        if scal_files.NEEDED[0] in (by_name := {path.name.lower(): path for path in files}):
            return scal_files.read_scal(by_name)
        kinds = {path: _text_kind(path) for path in files if path.is_file()}
        indices = [path for path, kind in kinds.items() if kind == "index"]
        if len(indices) > 1 or list(kinds.values()).count("asap") > 1:
            choices = listed(path.name for path, kind in kinds.items() if kind in ("index", "asap"))
            raise InputError(f"{folder.name} holds several assessments. Import one of: {choices}.")
        # Beside a file set, other tables are its results or working.
        chosen = indices or [path for path, kind in kinds.items() if kind not in (None, "sam")]
        chosen = chosen or [path for path in kinds if path.suffix.lower() in WORKBOOKS + TEXTS]
        chosen += [path for path, kind in kinds.items() if kind == "sam" and path not in chosen]
        reading = Reading()
        for number, path in enumerate(chosen):
            self._monitor.report(number / len(chosen), f"Reading {path.name}")
            try:
                reading.add(self.file(path))
            except InputError as error:
                reading.drafts.append(_unreadable(path, error))
        used = {path.name.lower() for path in chosen}
        for index in indices:
            used |= {name.lower() for name, _ in lowestoft.index_entries(_text(index)[0])}
        if others := [path.name for path in files if path.name.lower() not in used]:
            reading.not_carried.append(f"Not read: {listed(others, 30)}.")
        return reading

    def file(self, path: Path, role: Role | None = None) -> Reading:
        self._monitor.check()
        content = read_bytes(path)
        if path.name.lower() in scal_files.NEEDED:
            return scal_files.read_scal({one.name.lower(): one for one in _listing(path.parent)})
        reading = Reading()
        if content.startswith((sheets.ZIP_MARK, sheets.XLS_MARK)):
            for sheet in sheets.workbook_sheets(content, path.name):
                self._monitor.check()
                reading.add(read_sheet(sheet, self._options))
            return reading
        text, doubt = sheets.decode(content, path.name)
        kind = _kind(text)
        if kind == "asap":
            reading = asap.read_asap(text, path.name)
        elif kind == "sam" and role is None:
            self.configurations.append((text, path.name))
        elif kind == "index" and role is None:
            reading = self._file_set(path, text)
        elif kind == "fleets":
            reading = lowestoft.read_fleets(text, path.name)
        elif kind == "table":
            reading = Reading([lowestoft.read_table(text, path.name, role)])
            reading.definitions["fbar_weighting"] = "equal"  # as ICES takes it
        elif role is not None:
            raise InputError(f"{path.name} does not start with the five lines of a Lowestoft file.")
        else:
            sheet = sheets.text_sheet(text, path.name)
            if not (path.name.lower() == _SURVEY_LIST and self._note_surveys(sheet)):
                reading = read_sheet(sheet, self._options)
        if doubt:
            guess = {"name": doubt}
            reading.drafts = [replace(one, guesses=one.guesses | guess) for one in reading.drafts]
        return reading

    def _file_set(self, index: Path, text: str) -> Reading:
        beside = {path.name.lower(): path for path in _listing(index.parent)}
        reading = Reading()
        for name, role in lowestoft.index_entries(text):
            path = beside.get(name.lower())
            if path is None and role is not None:
                raise InputError(
                    f"{index.name} names {name} for {role.label}, but it is not there."
                )
            if path is None or (role is None and _text_kind(path) != "fleets"):
                reading.not_carried.append(f"{name}, which {index.name} names, was not read.")
            else:
                reading.add(self.file(path, role))
        return reading

    def _note_surveys(self, sheet: sheets.Sheet) -> bool:
        headings = [text.lower() for text in sheet.rows[0]]
        if "survey" not in headings or "timing" not in headings:
            return False
        for row in filter(any, sheet.rows[1:]):
            details = dict(zip(headings, row, strict=False))
            self._surveys[details.get("survey", "").lower()] = details
        return True

    def with_listed_details(self, draft: Draft) -> Draft:
        details = self._surveys.get(draft.name.lower())
        if draft.role is not Role.SURVEY or not details or not details.get("timing"):
            return draft
        try:
            timing = float(details["timing"].replace(",", "."))
        except ValueError:
            raise InputError(
                f"{_SURVEY_LIST}: the timing of {draft.name} is not a number."
            ) from None
        return replace(draft, timing=timing, unit=details.get("unit", ""))


def _listing(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None
    if len(files) > _MOST_FILES:
        raise InputError(
            f"{folder.name} holds over {_MOST_FILES} files. Choose the files to import."
        )
    return files


def _text(path: Path) -> tuple[str, str]:
    return sheets.decode(read_bytes(path), path.name)


def _kind(text: str) -> str | None:
    if sam_configuration.is_configuration(text):
        return "sam"
    return "asap" if asap.is_asap(text) else lowestoft.kind_of(text)


def _text_kind(path: Path) -> str | None:
    try:
        return None if path.suffix.lower() in WORKBOOKS else _kind(_text(path)[0])
    except InputError:
        return None


def _unreadable(path: Path, error: InputError) -> Draft:
    return Draft(path.name, role=Role.SURVEY, name=path.stem, error=str(error))


def _with_distinct_roles(drafts: list[Draft]) -> list[Draft]:
    """Number surveys that share a name. Of two tables with another role, the first keeps it."""
    holders: dict[str, Draft] = {}
    distinct = []
    for draft in drafts:
        stem, number = draft.name, 1
        while draft.role and draft.role.is_named and draft.key in holders:
            number += 1
            draft = replace(draft, name=f"{stem} ({number})")
        if draft.role and (other := holders.setdefault(draft.key, draft)) is not draft:
            doubt = f"Not imported: {draft.role.label} was already read from {other.source}."
            draft = replace(draft, role=None, guesses=draft.guesses | {"role": doubt})
        distinct.append(draft)
    return distinct
