"""New, open, save, import and export. The work is done in the background."""

import importlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import halibut_engine as engine
from halibut_desktop.document.autosave import Recovery
from halibut_desktop.document.document import Document
from halibut_desktop.jobs.runner import Job
from halibut_desktop.views.common import messages
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.preferences import remember_project
from halibut_desktop.views.data.new_data import NewProjectDialog
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.formats.stored import project_file
from halibut_engine.formats.stored.project_folder import MANIFEST

_PROJECTS = f"Halibut projects (*{project_file.SUFFIX} {MANIFEST})"
_DATA = (
    "Workbooks and data files (*.xlsx *.xlsm *.xls *.csv *.tsv *.txt *.dat *.cfg "
    "*.RData *.Rdata *.rdata *.rda *.rds);;All files (*)"
)
_WORKBOOK = "Excel workbook", ".xlsx"


def load_views() -> None:
    """Import the plotting and table libraries, off the window's thread."""
    importlib.import_module("halibut_desktop.views.shell.workspace")


class FileCommands:
    def __init__(self, window: Host) -> None:
        self._window = window

    def _start(
        self,
        title: str,
        work: Callable[[Monitor], Any],
        done: Callable[[Any], None],
        **details: Any,
    ) -> None:
        self._window.runner.start(Job(title, work, done, **details))

    def after_saving(self, then: Callable[[], None]) -> None:
        """Go on once the open project's changes are saved, or knowingly dropped."""
        window = self._window
        window.commit()
        if window.document is None or not window.document.modified:
            then()
            return
        question = f"Save the changes to {window.document.project.name}?"
        answer = messages.choose(window, question, "Save", "Don't save")
        if answer == "Save":
            self.save(then)
        elif answer:
            then()

    def _load(self, title: str, work: Callable[[], Any], show: Callable[[Any], None]) -> None:
        def load(_: Monitor) -> Any:
            load_views()
            return work()

        # Asking comes last, so that a file that cannot be opened costs nothing.
        self._start(title, load, lambda loaded: self.after_saving(partial(show, loaded)))

    def _show_unsaved(self, project: engine.Project, recovery: Recovery | None = None) -> None:
        document = Document(project, *((recovery.path, recovery.stamp) if recovery else ()))
        document.saved = None
        self._window.show_document(document, recovery)

    def new(self) -> None:
        dialog = NewProjectDialog(self._window)
        dialog.accepted.connect(
            lambda: self._load("New project", lambda: dialog.project, self._show_unsaved)
        )
        dialog.open()

    def open_chosen(self) -> None:
        for path in messages.files_to_open(self._window, "Open a project", _PROJECTS):
            self.open(str(path))

    def open(self, source: str) -> None:
        is_sample = project_file.is_sample(source)
        path = None if is_sample else project_file.project_path(source).absolute()

        def show(opened: project_file.Opened) -> None:
            project, stamp, warnings = opened
            current = self._window.document
            if path and current and current.path == path and project_file.disk_stamp(path) != stamp:
                return  # it was saved just now, so what was read is already old
            self._window.show_document(Document(project, path, stamp if path else None))
            if path:
                remember_project(path)
            if warnings:
                messages.tell(self._window, listed(warnings, 8, "\n\n"))

        self._load("Open", partial(project_file.read_project, path or source), show)

    def open_or_import(self, sources: list[str]) -> None:
        first = sources[0]
        if project_file.is_sample(first) or project_file.is_project(Path(first)):
            self.open(first)
        else:
            self.import_paths([Path(source) for source in sources])

    def recover(self, recovery: Recovery) -> None:
        self._load("Recover", recovery.open, lambda project: self._show_unsaved(project, recovery))

    def save(self, then: Callable[[], None] = lambda: None) -> None:
        document = self._window.document
        if document and document.path:
            self._write(document, document.path, document.stamp, then)
        else:
            self.save_as(then)

    def save_as(self, then: Callable[[], None] = lambda: None) -> None:
        if document := self._window.document:
            name = document.path.stem if document.path else document.project.name
            path = messages.file_to_save(
                self._window, "Save the project", name, "Halibut project", project_file.SUFFIX
            )
            if path:
                self._write(document, path, None, then)

    def _write(
        self, document: Document, path: Path, expected: str | None, then: Callable[[], None]
    ) -> None:
        window = self._window
        if window.is_saving:
            window.say("Still saving. Try again in a moment.")
            return
        window.commit()
        project = document.project

        def write(_: Monitor) -> tuple[bool, str | None]:
            try:
                return True, project_file.save_unless_changed(project, path, expected)
            except project_file.ChangedOnDisk:
                return False, None

        def written(outcome: tuple[bool, str | None]) -> None:
            is_saved, stamp = outcome
            if not is_saved:
                question = f"{path.name} has been changed by someone else since you opened it."
                answer = messages.choose(
                    window, question, "Save under another name…", "Overwrite their changes"
                )
                if answer == "Overwrite their changes":
                    self._write(document, path, None, then)
                elif answer:
                    self.save_as(then)
                return
            document.mark_saved(project, path, stamp)
            remember_project(path)
            window.say(f"Saved {path}")
            if document.modified:  # edited during the save
                self._write(document, path, stamp, then)
            else:
                then()

        self._start("Save", write, written, can_cancel=False)

    def import_files(self) -> None:
        if paths := messages.files_to_open(self._window, "Import data", _DATA, several=True):
            self.import_paths(paths)

    def import_folder(self) -> None:
        if folder := messages.folder_to_use(self._window, "Import a folder of data files"):
            self.import_paths([folder])

    def import_paths(self, paths: list[Path]) -> None:
        window = self._window

        def read(monitor: Monitor) -> Any:
            from halibut_engine.formats.importing.sources import read_sources

            load_views()
            return read_sources(paths, monitor=monitor)

        def preview(reading: Any) -> None:
            from halibut_desktop.views.data.import_dialog import ImportDialog
            from halibut_engine.formats.importing.merging import seems_another_stock

            window.commit()
            if target := window.document:
                name, is_other = (
                    target.project.name,
                    seems_another_stock(target.project.stock, reading),
                )
                question = f"Import {listed(path.name for path in paths)} into {name}?"
                if is_other:
                    question += (
                        " The catch at age is unlike this project's, so it may be another stock's."
                    )
                choices = "Update this project", "Start a new project"
                answer = messages.choose(window, question, *choices, default=int(is_other))
                if answer is None:
                    return
                target = target if answer == choices[0] else None
            dialog = ImportDialog(
                window, window.runner, paths, reading, target.project if target else None
            )

            def take() -> None:
                assert dialog.project is not None
                project, run = dialog.project, dialog.run_to_show

                def show() -> None:
                    if target is None:
                        self._show_unsaved(project)
                    else:
                        target.edit("import", project)
                    if run is not None:
                        window.show_run(run)

                if target is None:
                    self.after_saving(show)
                else:
                    show()

            messages.open_dialog(dialog, take)

        self._start("Import", read, preview)

    def _export(self, title: str, name: str, write: Callable[[Path, Monitor], object]) -> None:
        if path := messages.file_to_save(self._window, title, name, *_WORKBOOK):
            self._start(
                "Export", partial(write, path), lambda _: self._window.say(f"Exported {path}")
            )

    def export_results(self) -> None:
        from halibut_desktop.views.paper.workbook_dialog import WorkbookDialog

        self._window.commit()
        if (document := self._window.source) is None:
            return
        project, runs = document.project, self._window.chosen_runs()
        if lacking := [run.name for run in runs if run.result is None]:
            messages.tell(
                self._window, f"There is no result yet for {listed(lacking)}. Press Run first."
            )
            return

        results = [run.result for run in runs if run.result]
        dialog = WorkbookDialog(self._window, results)

        def save() -> None:
            def write(path: Path, monitor: Monitor) -> None:
                from halibut_engine.formats.exporting.workbook import export_workbook

                export_workbook(project, results, path, monitor, contents)

            contents = dialog.remembered()
            self._export("Export results", runs[0].name if len(runs) == 1 else project.name, write)

        messages.open_dialog(dialog, save)

    def write_paper(self) -> None:
        from halibut_desktop.views.paper.paper_commands import write_paper

        write_paper(self._window)

    def refresh_paper(self) -> None:
        from halibut_desktop.views.paper.refresh_commands import refresh_paper

        refresh_paper(self._window)

    def hand_in(self, command: str) -> None:
        from halibut_desktop.views.paper import handing_in

        getattr(handing_in, command)(self._window)

    def export_figures(self) -> None:
        from halibut_desktop.views.paper.paper_commands import export_all

        export_all(self._window)

    def export_inputs(self) -> None:
        self._window.commit()
        if document := self._window.source:
            project = document.project
            self._export(
                "Export the inputs",
                f"{project.name} inputs",
                lambda path, _: engine.export_inputs(project, path),
            )

    def export_template(self) -> None:
        self._export(
            "Save a blank template",
            "Halibut template",
            lambda path, _: engine.export_template(path),
        )

    def export_lowestoft(self) -> None:
        self._window.commit()
        if document := self._window.source:
            self._export_files("Lowestoft", partial(engine.export_lowestoft, document.project))

    def export_sam(self) -> None:
        from halibut_engine.formats.exporting import sam_export

        self._window.commit()
        if (document := self._window.source) is None or not (runs := self._window.chosen_runs()):
            return
        project, run = document.project, runs[0]
        try:
            sam_export.refuse_other_models(project, run.name)
        except InputError as error:
            messages.tell(self._window, str(error))
            return
        if run.result is None or not project.is_current(run.result):
            messages.tell(self._window, f"{run.name} has no current result. Press Run first.")
        else:
            self._export_files("SAM", partial(sam_export.export_sam, project, run.result))

    def _export_files(self, kind: str, write: Callable[[Path], list[str]]) -> None:
        window = self._window
        folder = messages.folder_to_use(window, f"Choose a folder for the {kind} files")
        if folder is None:
            return
        question = f"{folder.name} already holds .dat files. Replace those with the same names?"
        if any(folder.glob("*.dat")) and not messages.choose(window, question, "Replace"):
            return
        self._start(
            "Export",
            lambda _: write(folder),
            lambda remarks: messages.tell(
                window, "\n".join([f"Written to {folder}.", *remarks]), warning=False
            ),
        )
