"""The commands of the Data and Run menus."""

from collections.abc import Callable
from functools import partial
from typing import Any

from halibut_desktop.figures import suggestion
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_desktop.views.common import messages
from halibut_desktop.views.data.new_data import NewTableDialog
from halibut_desktop.views.runs import suggesting
from halibut_desktop.views.runs.key_tables import KeyTablesDialog
from halibut_desktop.views.runs.run_dialogs import ChecksDialog, SweepDialog
from halibut_desktop.views.shell.places import Group, Page, section_of
from halibut_desktop.views.shell.workspace import Workspace
from halibut_engine import InputError, Project
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.diagnostics import CHECKS, RETROSPECTIVE
from halibut_engine.project import edits, guiding
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS, is_management


class ProjectCommands:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._document = workspace, workspace.document

    def _edit(self, label: str, change: Callable[[Project], Project], show_run: str = "") -> None:
        try:
            self._document.edit(label, change(self._document.project))
        except InputError as error:
            messages.tell(self._workspace, str(error))
            return
        if show_run:
            self._workspace.tree.go_to(self._document.project.find_run(show_run).identity)

    def show_definitions(self) -> None:
        self._workspace.tree.go_to(Page.DEFINITIONS)

    def show_overview(self) -> None:
        self._workspace.tree.go_to(Page.OVERVIEW)

    def show_paper(self) -> None:
        self._workspace.tree.go_to(Page.PAPER)

    def choose_model(self) -> None:
        self._workspace.tree.go_to(Page.ASSESSMENTS)

    def show_findings(self) -> None:
        self._workspace.checks.show()
        self._workspace.checks.setFocus()
        self._workspace.refresh()

    def show_assessment(self) -> None:
        if run := self._workspace.assessment():
            self._workspace.tree.go_to(run.identity)

    def show_checks(self) -> None:
        self.show_assessment()
        self._workspace.run_page.show_page(diagnostics_page.PAGE, diagnostics_page.SUMMARY)

    def find(self) -> None:
        self._workspace.tree.filter.setFocus()
        self._workspace.tree.filter.selectAll()

    def find_setting(self) -> None:
        self._workspace.run_page.form.search.setFocus()
        self._workspace.run_page.form.search.selectAll()

    def add_table(self) -> None:
        before = set(self._document.project.table_names)
        dialog = NewTableDialog(self._workspace, self._document.project)

        def take() -> None:
            assert dialog.project is not None
            self._document.edit("add a table", dialog.project)
            self._workspace.tree.go_to((set(dialog.project.table_names) - before).pop())

        messages.open_dialog(dialog, take)

    def remove_table(self) -> None:
        if isinstance(key := self._workspace.tree.place, str):
            title = self._document.project.stock[key].title
            self._edit(f"remove {title}", lambda project: edits.replace_table(project, key, None))

    def run(self) -> None:
        for run in self._workspace.chosen_runs():
            self._workspace.run_jobs.start(run.identity)

    def run_all(self) -> None:
        for run in self._document.project.runs:
            if not self._document.is_current(run):
                self._workspace.run_jobs.start(run.identity)

    def run_retrospective(self) -> None:
        typed = messages.ask_text(self._workspace, "Retrospective", "Years to peel off:", "5")
        if typed and typed.isascii() and typed.isdigit():
            self._diagnose([RETROSPECTIVE], peels=int(typed))
        elif typed:
            messages.tell(self._workspace, f"{quoted(typed)} is not a whole number of years.")

    def check_fit(self, check: str = "") -> None:
        self._diagnose([check] if check else None)

    def choose_checks(self, ticked: str = "") -> None:
        if run := self._workspace.assessment():
            dialog = ChecksDialog(
                self._workspace, self._document.project, run, [ticked] if ticked else list(CHECKS)
            )
            messages.open_dialog(dialog, lambda: self._diagnose(dialog.checks, **dialog.options))

    def _diagnose(self, checks: list[str] | None, **options: Any) -> None:
        workspace = self._workspace
        runs = [run for run in workspace.chosen_runs() if not is_management(run.model)]
        runs = runs or list(filter(None, [workspace.assessment()]))  # that of a forecast
        for run in runs:
            workspace.run_page.await_check(
                run.identity, checks[0] if checks and not checks[1:] else None
            )
            workspace.run_jobs.diagnose(run.identity, checks, **options)
        if len(runs) == 1:
            workspace.tree.go_to(runs[0].identity)

    def compare_runs(self) -> None:
        runs = [run for run in self._document.project.runs if not is_management(run.model)]
        chosen = [run for run in self._workspace.chosen_runs() if run in runs]
        if len(runs) < 2:
            messages.tell(self._workspace, "A comparison needs two assessments or more.")
        elif len(chosen) > 1:
            self._workspace.tree.select([run.identity for run in chosen])
        else:
            fitted = [run for run in runs if run.result]
            self._workspace.tree.select([run.identity for run in (fitted if fitted[1:] else runs)])

    def sweep(self) -> None:
        if run := self._workspace.current_run:
            dialog = SweepDialog(self._workspace, self._document.project, run)

            def take() -> None:
                self._document.edit(f"sweep {run.name}", dialog.project)
                runs = [self._document.project.find_run(name) for name in dialog.names]
                self._workspace.tree.select([one.identity for one in runs])
                for one in runs:
                    if not self._document.is_current(one):
                        self._workspace.run_jobs.start(one.identity)

            messages.open_dialog(dialog, take)

    def suggest(self) -> None:
        workspace, run = self._workspace, self._workspace.current_run
        if run is None:
            return
        dialog = suggesting.SuggestDialog(workspace, run)

        def show(made: Run) -> None:
            if workspace.tree.place == run.identity:  # and has not gone elsewhere meanwhile
                workspace.tree.go_to(made.identity)
                workspace.run_page.show_page(suggestion.PAGE)

        def start() -> None:
            workspace.tree.go_to(run.identity)
            workspace.run_jobs.aside(suggesting.search(self._document, run, dialog, show))

        messages.open_dialog(dialog, start)

    def edit_keys(self) -> None:
        if run := self._workspace.current_run:
            try:
                dialog = KeyTablesDialog(self._workspace, self._document.project, run)
            except InputError as error:
                messages.tell(self._workspace, str(error))
            else:
                messages.open_dialog(
                    dialog,
                    lambda: self._document.edit(f"change keys of {run.name}", dialog.project),
                )

    def new_run(self, kind: str) -> None:
        """A forecast or an evaluation builds on the assessment that is being looked at."""
        self._add_run(partial(guiding.with_new_run, source=self._workspace.assessment()), kind)

    def _add_run(self, make: Callable[[Project, str], tuple[Project, str]], kind: str) -> bool:
        try:
            project, name = make(self._document.project, kind)
        except InputError as error:
            messages.tell(self._workspace, str(error))
            return False
        self._edit(f"new {MODELS[kind].label.lower()}", lambda _: project, name)
        return True

    def set_up(self, kind: str) -> bool:
        """A run of a kind that was chosen in a guide."""
        if is_management(kind):
            source = self._workspace.assessment()
            return self._add_run(partial(guiding.with_new_run, source=source), kind)
        return self._add_run(guiding.with_first_fit, kind)

    def start(self, kind: str) -> None:
        if self.set_up(kind):
            self.run()

    def group_runs(self) -> None:
        """With a group selected, this renames it."""
        tree, runs = self._workspace.tree, self._workspace.chosen_runs()
        is_group, section = isinstance(tree.place, Group), section_of(runs[0])
        others = [one.group for one in self._document.project.runs if section_of(one) is section]
        question = f"The group of {listed([run.name for run in runs], 3)}. Leave it empty for none."
        group = messages.ask_choice(self._workspace, "Group", question, others, runs[0].group)
        if group is None:
            return

        def regrouped(project: Project) -> Project:
            for run in runs:
                project = project.with_about(run.name, group=group)
            return project

        self._edit(f"group {listed([run.name for run in runs], 2)}", regrouped)
        if is_group:
            tree.go_to(Group(section, group) if group else runs[0].identity)

    def duplicate_run(self) -> None:
        if run := self._workspace.current_run:
            name = self._document.project.unused_run_name(f"{run.name[:88].strip()} copy")
            self._edit(
                f"duplicate {run.name}", lambda p: edits.duplicate_run(p, run.name, name), name
            )

    def rename_run(self) -> None:
        run = self._workspace.current_run
        if run and (name := messages.ask_text(self._workspace, "Rename run", "Name:", run.name)):
            self._edit(
                f"rename {run.name}", lambda project: edits.rename_run(project, run.name, name)
            )

    def delete_runs(self) -> None:
        runs = self._workspace.chosen_runs()
        for run in runs:
            self._workspace.run_jobs.cancel(run.identity)
        names = [run.name for run in runs]
        self._edit(f"delete {listed(names, 2)}", lambda project: edits.delete_runs(project, names))
