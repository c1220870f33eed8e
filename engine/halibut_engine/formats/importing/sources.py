"""Reading whatever the user points at: workbooks, text files, file sets and folders."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Role
from halibut_engine.formats.files import StrPath, read_bytes
from halibut_engine.formats.importing import (
    asap,
    lowestoft,
    sam_configuration,
    sam_extras,
    sam_folder,
    scal_files,
    sheets,
    survey_lists,
    taf_folder,
    workbooks,
)
from halibut_engine.formats.importing.choices import Choices
from halibut_engine.formats.importing.drafts import Draft, FileReading, ImportOptions
from halibut_engine.formats.importing.layouts import NO_TABLE, read_sheet
from halibut_engine.formats.importing.r import R_FILES, is_r_file, read_r_file
from halibut_engine.formats.importing.reconciling import reconcile
from halibut_engine.formats.importing.sam_configuration import Configuration
from halibut_engine.formats.importing.sam_results import read_results
from halibut_engine.formats.importing.vocabulary import claim_of

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TEXTS = (".csv", ".tsv", ".tab", ".txt", ".dat", ".prn")
_MOST_FILES = 1000
_CONFIGURATION = "SAM configuration"
_FOR_SAMS_SCRIPT = re.compile(r"weight|(\b|_)cv|tags?\b|recap|fixed|component", re.IGNORECASE)


def read_sources(
    sources: Iterable[StrPath], options: ImportOptions | None = None, monitor: Monitor = UNWATCHED
) -> FileReading:
    reader = _Reader(options or ImportOptions(), monitor)
    reading = FileReading()
    paths = [Path(source) for source in sources]
    for path in sorted(paths, key=sam_extras.is_extra):
        if not reader.has_as_extra(path):
            reading.add(reader.folder(path) if path.is_dir() else reader.file(path))
    if reader.saved_fits[1:]:
        raise InputError(f"{listed(reader.saved_fits)} each hold a SAM fit. Import one at a time.")
    reader.choices.apply(reading)
    for file, details in reader.survey_lists.items():
        survey_lists.apply_list(reading, file, details)
    sam_folder.complete(reading, reader.configurations, reader.saved_fits)
    empty = [one for one in reading.drafts if not one.error and np.isnan(one.values).all()]
    reading.passed_over += [f"{draft.source}: the table is empty." for draft in empty]
    reading.drafts = [one for one in reading.drafts if not any(one is other for other in empty)]
    if not reading.drafts and not reading.spare and not reading.biology:
        raise InputError(
            f"No table was found in {listed(path.name for path in paths)}. A table needs years "
            "down or across, with a heading for each age; or the columns year, age and value. "
            + " ".join(reading.not_carried[:3])
        )
    _list_tableless(reading, reader.tableless)
    reconcile(reading)
    return reading


def _list_tableless(reading: FileReading, tableless: dict[str, bool]) -> None:
    """They stand among the tables. It is a fault where the name promised an input."""
    for label, is_promised in tableless.items():
        said = f"{label}: {NO_TABLE}."
        reading.passed_over = [text for text in reading.passed_over if text != said]
        if is_promised:
            reading.drafts.append(Draft(label, error=said))
        else:
            reading.spare.append(Draft(label, error=said, reason=NO_TABLE))


def _names_an_input(stem: str) -> bool:
    return bool((claim := claim_of(stem, at_age=True)) and claim.roles[0])


class _Reader:
    def __init__(self, options: ImportOptions, monitor: Monitor) -> None:
        self._options, self._monitor = options, monitor
        self.choices = Choices(options.roles)
        self.tableless: dict[str, bool] = {}  # files and sheets; whether named as an input
        self.survey_lists: dict[str, survey_lists.Details] = {}
        self.saved_fits: list[str] = []  # the files that hold one of SAM's
        self._extras: list[Path] = []
        self.configurations: list[sam_folder.Configured] = []

    def folder(self, folder: Path) -> FileReading:
        if described := taf_folder.described_folder(folder):
            return taf_folder.read_described(described)
        entries = _listing(folder)
        if scal_files.NEEDED[0] in (by_name := {path.name.lower(): path for path in entries}):
            return scal_files.read_scal(by_name)
        entries, kinds = _contents(entries)
        skipped = [path for path in kinds if self.choices.skips(path.name)]
        kinds = {path: kind for path, kind in kinds.items() if path not in skipped}
        indices = [path for path, kind in kinds.items() if kind == "index"]
        if len(indices) > 1 or list(kinds.values()).count("asap") > 1:
            choices = listed(path.name for path, kind in kinds.items() if kind in ("index", "asap"))
            raise InputError(f"{folder.name} holds several assessments. Import one of: {choices}.")
        named = {n.lower() for one in indices for n, _ in lowestoft.index_entries(_text(one)[0])}
        unread = [path for path in entries if path.name.lower() not in named]
        reading = FileReading()

        def take(paths: list[Path]) -> None:
            for path in (one for one in paths if one in unread):
                self._monitor.report(1 - len(unread) / len(entries), f"Reading {path.name}")
                unread.remove(path)
                own = self._tolerantly(path)
                is_extra = indices and kinds.get(path) in ("table", "fleets")
                reading.add(_beside_index(own, reading) if is_extra else own)

        take(indices)
        take([path for path, kind in kinds.items() if kind or lowestoft.has_usual_name(path.name)])
        # Beside a file set that has the catch, tables in other formats are its results or working.
        tabular = [path for path in kinds if path.suffix.lower() in WORKBOOKS + TEXTS + R_FILES]
        if not any(draft.role is Role.CATCH for draft in reading.drafts):
            take(tabular)
        take([path for path in kinds if self.choices.of(path.name)] + skipped)
        results = folder / "results"
        if (
            results in unread
            and _CONFIGURATION in kinds.values()
            and read_results(results, reading)
        ):
            unread.remove(results)
        for extra in [path for path in unread if self.has_as_extra(path)]:
            unread.remove(extra)
            unread += [path for path in _listing(extra) if not self.has_as_extra(path)]
        _list_unread(reading, folder, unread, tabular, _CONFIGURATION in kinds.values())
        reading.drafts = [replace(draft, in_folder=True) for draft in reading.drafts]
        return reading

    def _tolerantly(self, path: Path, role: Role | None = None) -> FileReading:
        try:
            return self.file(path, role, tolerant=True)
        except InputError as error:
            return _unreadable(path.name, error)

    def file(self, path: Path, role: Role | None = None, tolerant: bool = False) -> FileReading:
        """`role` is the one that an index file gives it."""
        self._monitor.check()
        is_skipped = self.choices.skips(path.name) and not self.choices.points_into(path.name)
        if is_skipped and _text_kind(path) != "fleets":  # SAM's keys still count those surveys
            return FileReading(passed_over=[f"{path.name}: you chose to skip it."])
        content = read_bytes(path)
        if is_r_file(content, path.name):
            return self._saved_from_r(content, path.name)
        if path.name.lower() in scal_files.NEEDED:
            return scal_files.read_scal({one.name.lower(): one for one in _listing(path.parent)})
        if content.startswith((workbooks.ZIP_MARK, workbooks.XLS_MARK)):
            return self._workbook(workbooks.workbook_sheets(content, path.name))
        reading = FileReading()
        text, doubt = sheets.decode(content, path.name)
        kind = _kind(text)
        if kind == "asap":
            reading = asap.read_asap(text, path.name)
        elif kind == _CONFIGURATION and role is None:
            reading = self._configuration(text, path)
        elif kind == "index" and role is None:
            reading = self._file_set(path, text, tolerant)
        elif kind == "fleets":
            reading = lowestoft.read_fleets(text, path.name, self._options.decimal)
        elif kind == "table":
            choice = self.choices.of(path.name)
            given = choice.role if choice and choice.role else role
            reading = lowestoft.read_table(text, path.name, given, self._options.decimal)
        else:
            if role is None:
                reading = self._sheet(sheets.text_sheet(text, path.name), is_alone=True)
            is_of_set = role is not None or (tolerant and lowestoft.has_usual_name(path.name))
            if is_of_set and not reading.drafts:
                self.tableless.pop(path.name, None)
                raise InputError(
                    f"{path.name} does not start with the five lines of a Lowestoft file."
                )
        if doubt:
            guess = {"name": doubt}
            reading.drafts = [replace(one, guesses=one.guesses | guess) for one in reading.drafts]
        return reading

    def _saved_from_r(self, content: bytes, name: str) -> FileReading:
        reading = read_r_file(content, name, self.choices, self._monitor)
        self.saved_fits += [name] if reading.runs else []
        return reading

    def _configuration(self, text: str, path: Path) -> FileReading:
        extras = sam_extras.files_for(path)
        self._extras += extras
        kept = [one for one in extras if not self.choices.skips(one.name)]
        self.configurations.append((Configuration.read(text, path.name), kept))
        skipped = [f"{one.name}: you chose to skip it." for one in extras if one not in kept]
        return FileReading(omissions=skipped)

    def has_as_extra(self, path: Path) -> bool:
        """Whether this file or folder goes with a SAM configuration that has been read."""
        return any(path.absolute() in (one, one.parent) for one in self._extras)

    def _workbook(self, pages: list[sheets.Sheet]) -> FileReading:
        reading = FileReading()
        is_alone = sum(bool(sheet.rows) and not sheet.hidden for sheet in pages) == 1
        for sheet in pages:
            self._monitor.check()
            if not sheet.hidden or self.choices.of(sheet.file, sheet.name):
                reading.add(self._sheet(sheet, is_alone))
                continue
            hidden = read_sheet(sheet, self._options, self.choices, is_alone=False).drafts
            reading.spare += [draft.set_aside("the sheet is hidden") for draft in hidden]
            reading.passed_over += [] if hidden else [f"{sheet.label}: the sheet is hidden."]
        return reading

    def _sheet(self, sheet: sheets.Sheet, is_alone: bool) -> FileReading:
        is_skipped = self.choices.skips(sheet.file, sheet.name)
        if not is_skipped and (details := survey_lists.read_list(sheet)):
            self.survey_lists[sheet.label] = details
            return FileReading()
        reading = read_sheet(sheet, self._options, self.choices, is_alone)
        if is_skipped and not reading.drafts:
            return FileReading(passed_over=[f"{sheet.label}: you chose to skip it."])
        if f"{sheet.label}: {NO_TABLE}." in reading.passed_over:
            self.tableless[sheet.label] = is_alone and _names_an_input(Path(sheet.file).stem)
        return reading

    def _file_set(self, index: Path, text: str, tolerant: bool) -> FileReading:
        beside = {path.name.lower(): path for path in _listing(index.parent)}
        reading = FileReading(used=[f"{index.name} -> the list of the set's files"])
        entries = lowestoft.index_entries(text)
        for name, role in entries:
            path = beside.get(name.lower())
            if path is None and role is not None and not self.choices.skips(name):
                error = InputError(
                    f"{index.name} names {name} for {role.label}, but it is not there."
                )
                if not tolerant:
                    raise error
                reading.add(_unreadable(name, error))
            elif path is None:
                reading.passed_over.append(f"{name}, which {index.name} names, is not there.")
            elif role is not None:
                own = self._tolerantly(path, role) if tolerant else self.file(path, role)
                if [one for one, _ in entries].count(name) > 1:  # one file serves two roles
                    own.drafts = [draft.corrected(role=draft.role) for draft in own.drafts]
                reading.add(own)
            elif _text_kind(path) == "fleets":
                reading.add(self._tolerantly(path) if tolerant else self.file(path))
            else:
                reading.add(_beside_index(self._tolerantly(path), reading))
        return reading


def _contents(entries: list[Path]) -> tuple[list[Path], dict[Path, str | None]]:
    """A folder's entries, and the kind of each file that may be read.

    stockassessment.org and TAF keep the inputs in data, and SAM's configuration in conf.
    """
    kinds = _kinds(entries)
    inner = {path.name.lower(): path for path in entries if path.is_dir()}
    inner = {name: path for name, path in inner.items() if name in ("data", "conf")}
    has_set = bool({*kinds.values()} - {None, _CONFIGURATION})
    has_tables = any(path.suffix.lower() in (*WORKBOOKS, ".csv") for path in kinds)
    if "data" not in inner or has_set or (has_tables and "conf" not in inner):
        return entries, kinds
    below = [path for folder in inner.values() for path in _listing(folder)]
    found = (kinds | _kinds(below)).items()
    return (
        [path for path in entries if path not in inner.values()] + below,
        {path: kind for path, kind in found if kind or path.parent == inner["data"]},
    )


def _beside_index(extra: FileReading, so_far: FileReading) -> FileReading:
    """Of the files that an index gives no role, only those are taken that fill a gap in it."""
    held = {(draft.role, draft.share) for draft in so_far.drafts}
    roles = {role for role, _ in held}
    drafts, extra.drafts = extra.drafts, []
    for draft in drafts:
        is_new = (draft.role, draft.share) not in held if draft.share else draft.role not in roles
        is_fuller = draft.share is None and (draft.role, None) not in held and not draft.question
        if draft.error or draft.reason or (is_new and not draft.question) or is_fuller:
            extra.drafts.append(draft)
        else:
            extra.spare.append(draft.set_aside("the index file gives it no role that is read"))
    return extra


def _unreadable(file: str, error: InputError) -> FileReading:
    text = str(error) if file in str(error) else f"{file}: {error}"
    return FileReading([Draft(file, name=Path(file).stem, names=(file,), error=text)])


def _list_unread(
    reading: FileReading, folder: Path, paths: list[Path], tabular: list[Path], is_sam: bool
) -> None:
    def shown(path: Path) -> str:
        return path.relative_to(folder).as_posix()

    folders = [path for path in paths if path.is_dir()]
    for group, why in (
        (
            [p for p in paths if p in tabular],
            "not read, as the folder's Lowestoft or ASAP files already give the stock. To add such "
            "a table, import its file afterwards",
        ),
        ([p for p in paths if p not in tabular + folders], "not data in a form that is read"),
        (folders, "folders within a folder are not read"),
    ):
        if group:
            may_be_input = group[0] in tabular and any(_names_an_input(p.stem) for p in group)
            said = reading.omissions if may_be_input else reading.passed_over
            said.append(f"{listed(map(shown, group), _MOST_FILES)}: {why}.")
    within = [path for one in folders if is_sam for path in list(one.glob("*"))[:_MOST_FILES]]
    extras = sorted(shown(p) for p in paths + within if is_sam and _FOR_SAMS_SCRIPT.search(p.stem))
    if extras:
        reading.omissions.append(
            f"{listed(extras)} may hold what the assessor's script gives to SAM, such as weights "
            "or tags. The run SAM does without, unless they are laid out in the folder extra as "
            "the manual's page on SAM's files shows."
        )


def _listing(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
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
        return _CONFIGURATION
    return "asap" if asap.is_asap(text) else lowestoft.kind_of(text)


def _kinds(entries: list[Path]) -> dict[Path, str | None]:
    return {path: _text_kind(path) for path in entries if not path.is_dir()}


def _text_kind(path: Path) -> str | None:
    try:
        return (
            None if path.suffix.lower() in (*WORKBOOKS, *R_FILES, ".r") else _kind(_text(path)[0])
        )
    except InputError:
        return None
