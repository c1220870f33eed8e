"""The menu bar, and which of its commands can be used just now."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QUndoGroup
from PySide6.QtWidgets import QMenu

from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.common.host import Host
from halibut_desktop.views.common.preferences import preferences, recent_projects
from halibut_desktop.views.help import commands as help_commands
from halibut_desktop.views.shell.file_commands import FileCommands
from halibut_desktop.views.shell.places import Accepted, Group, Page
from halibut_desktop.views.shell.start_page import sample_titles
from halibut_desktop.views.shell.toolbar import Toolbar
from halibut_engine import InputError
from halibut_engine.diagnostics import CHECKS, PROFILE, RETROSPECTIVE
from halibut_engine.project import edits
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.project.suggesting import can_suggest

if TYPE_CHECKING:  # they bring the plotting libraries, which load after the window is up
    from halibut_desktop.views.shell.cycle_commands import CycleCommands
    from halibut_desktop.views.shell.project_commands import ProjectCommands
    from halibut_desktop.views.shell.workspace import Workspace

_Key = QKeySequence.StandardKey
_ON_A_RUN = ("advise", "catch_options", "evaluate", "bridge", "accept")


class Menus:
    def __init__(self, window: Host, files: FileCommands) -> None:
        self._window, self._files = window, files
        self._workspace: Workspace | None = None
        self._commands: ProjectCommands | None = None
        self._cycle: CycleCommands | None = None
        self.undo_group = QUndoGroup(window)
        self.actions: dict[str, QAction] = {}
        self._needs: dict[QAction, str] = {}
        bar = window.menuBar()
        self._file_menu(bar.addMenu("&File"))
        self._edit = bar.addMenu("&Edit")
        for name, made, keys in (
            ("undo", self.undo_group.createUndoAction(window, "&Undo"), _Key.Undo),
            ("redo", self.undo_group.createRedoAction(window, "&Redo"), _Key.Redo),
        ):
            made.setShortcuts(keys)
            self._edit.addAction(made)
            self.actions[name] = made
        self._edit.addSeparator()
        self._data, self._run = bar.addMenu("&Data"), bar.addMenu("&Run")
        self._data_menu(self._data)
        self._run_menu(self._run)
        self._advice = bar.addMenu("&Advice")
        self._advice_menu(self._advice)
        self._view_menu(bar.addMenu("&View"))
        help_menu = bar.addMenu("&Help")
        for name, text, command, shortcut in help_commands.ENTRIES:
            self._add(help_menu, name, text, partial(command, window), shortcut)
        self._overview_steps(QMenu(window))
        self.toolbar = Toolbar(self.actions)
        window.addToolBar(self.toolbar)

    def _overview_steps(self, unlisted: QMenu) -> None:
        for name in ("show_findings", "show_assessment", "show_checks"):
            self._command(unlisted, name, "")
        self._step(unlisted, "show_to_do", "", "")

    def _add(
        self,
        menu: QMenu,
        name: str,
        text: str,
        command: Callable[[], object],
        keys: Any = None,
        needs: str = "",
    ) -> QAction:
        action = self.actions[name] = widgets.action(menu, text, command, keys)
        if needs:
            self._needs[action] = needs
        return action

    def _command(
        self,
        menu: QMenu,
        name: str,
        text: str,
        keys: Any = None,
        needs: str = "project",
        *arguments: str,
    ) -> None:
        """One of the open project's commands, by its method's name."""

        def command() -> None:
            self._window.commit()
            getattr(self._commands, name)(*arguments)

        self._add(menu, ":".join([name, *arguments]), text, command, keys, needs)

    def _step(
        self, menu: QMenu, name: str, text: str, tip: str, keys: Any = None, needs: str = "project"
    ) -> None:
        """One of the yearly cycle's commands, by its method's name."""

        def command() -> None:
            self._window.commit()
            try:
                getattr(self._cycle, name)()
            except InputError as error:
                messages.tell(self._window, str(error))

        action = self._add(menu, name, text, command, keys, needs)
        action.setStatusTip(tip)
        action.setToolTip(tip)

    def _advice_menu(self, menu: QMenu) -> None:
        step = partial(self._step, menu)
        step("advise", "Show the &advice", "Refit, and show the advice.", "F7")
        step("catch_options", "Catch &options", "Forecast from this fit.", None, "run")
        step("evaluate", "Test rules by &MSE", "Simulate procedures on this fit.", None, "any run")
        step(
            "bridge",
            "&Bridge: why it changed",
            "Explain the change since the accepted run, step by step.",
        )
        step("show_history", "&Historical retrospective", "Lay accepted runs over each other.")
        menu.addSeparator()
        step("accept", "A&ccept", "Keep a frozen copy of the assessment, its data and its advice.")
        step("copy_accepted", "Copy into a &live run", "It takes today's data.", None, "accepted")
        step("release", "&Release…", "Drop this accepted run.", None, "accepted")

    def _file_menu(self, menu: QMenu) -> None:
        window, files = self._window, self._files
        self._add(menu, "new", "&New project…", files.new, _Key.New).setStatusTip(
            "Build a stock from empty tables."
        )
        self._add(menu, "open", "&Open…", files.open_chosen, _Key.Open).setStatusTip(
            "Open a saved project."
        )
        recent = menu.addMenu("Open &recent")
        recent.aboutToShow.connect(lambda: self._list_recent(recent))
        samples = menu.addMenu("Open sa&mple")
        for source, title in sample_titles().items():
            widgets.action(samples, widgets.literal(title), partial(files.open, source))
        menu.addSeparator()
        self._add(menu, "save", "&Save", files.save, _Key.Save, "project")
        self._add(menu, "save_as", "Save &as…", files.save_as, "Ctrl+Shift+S", "project")
        menu.addSeparator()
        self._add(menu, "import", "&Import files…", files.import_files, "Ctrl+I").setStatusTip(
            "Excel, CSV, Lowestoft, ASAP or R. You see each table before it is taken."
        )
        self._add(menu, "import_folder", "Import a &folder…", files.import_folder).setStatusTip(
            "A SAM or VPA file set, or a folder of CSV files."
        )
        self._add(menu, "template", "Save a blank &template…", files.export_template).setStatusTip(
            "A workbook to fill in and import."
        )
        menu.addSeparator()
        self._add(menu, "paper", "Write a &working paper…", files.write_paper, "Ctrl+P", "project")
        self._add(menu, "refresh_paper", "Refres&h a paper…", files.refresh_paper, None, "project")
        for name, text, command, keys in (
            ("advice_sheet", "Write the ad&vice sheet…", "write_advice_sheet", "Ctrl+Shift+P"),
            ("sag", "Export for ICES Stan&dard Graphs…", "export_sag", None),
            ("taf", "Export TAF ta&bles…", "export_taf", None),
        ):
            self._add(menu, name, text, partial(files.hand_in, command), keys, "project")
        self._add(menu, "figures", "Export all fi&gures…", files.export_figures, None, "project")
        self._add(
            menu, "export", "&Export results to Excel…", files.export_results, "Ctrl+E", "any run"
        )
        self._add(
            menu, "export_inputs", "Export inputs to E&xcel…", files.export_inputs, None, "project"
        )
        self._add(
            menu,
            "lowestoft",
            "Export inputs as &Lowestoft files…",
            files.export_lowestoft,
            None,
            "project",
        )
        self._add(
            menu, "export_sam", "Export a SAM r&un for R…", files.export_sam, None, "run"
        ).setStatusTip("Data files, model.cfg and a script, with which a reviewer repeats the run.")
        menu.addSeparator()
        self._add(
            menu,
            "close",
            "&Close project",
            partial(files.after_saving, window.close_document),
            _Key.Close,
            "project",
        )
        self._add(menu, "quit", "&Quit", window.close, "Ctrl+Q")

    def _list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in recent_projects():
            widgets.action(menu, widgets.literal(path), partial(self._files.open, path))

    def _data_menu(self, menu: QMenu) -> None:
        self._command(menu, "show_definitions", "The stock's &definitions")
        self._step(
            menu, "add_next_year", "Start next &year", "Extend the tables, and list what is empty."
        )
        self._command(menu, "add_table", "Add a survey or &table…")
        self._command(menu, "remove_table", "&Remove this table", None, "table")

    def _run_menu(self, menu: QMenu) -> None:
        self._command(menu, "run", "&Run", "F5", "run")
        self._command(menu, "run_all", "Run &all that are not current", "Shift+F5", "run")
        self._add(
            menu, "cancel", "&Cancel all", self._window.runner.cancel_all, "Ctrl+.", "project"
        )
        menu.addSeparator()
        self._command(menu, "check_fit", "Chec&k this fit", "F6", "assessment")
        self._checks_menu(menu.addMenu("&One check"))
        self._command(menu, "compare_runs", "Co&mpare runs", None, "run")
        self._command(menu, "sweep", "&Sweep…", None, "run")
        self._command(menu, "suggest", "Suggest a conf&iguration…", None, "structure")
        self._add(menu, "live", "Re&fit as I edit", self._set_live, None, "run").setCheckable(True)
        menu.addSeparator()
        self._command(menu, "choose_model", "C&hoose a model")
        new = menu.addMenu("N&ew run")
        for kind, model in MODELS.items():
            self._command(new, "new_run", model.label, None, "project", kind)
        self._command(menu, "edit_keys", "Edit key &tables…", None, "keys")
        self._command(menu, "duplicate_run", "D&uplicate", "Ctrl+Shift+D", "shown run")
        self._command(menu, "rename_run", "Re&name…", None, "shown run")
        self._command(menu, "group_runs", "Move to a &group…", "Ctrl+G", "runs")
        self._command(menu, "delete_runs", "&Delete", None, "shown run")

    def _checks_menu(self, menu: QMenu) -> None:
        self._one_check = menu
        for check, title in CHECKS.items():
            if check == RETROSPECTIVE:
                self._command(menu, "run_retrospective", f"{title}…", None, "assessment")
            elif check == PROFILE:
                self._command(menu, "choose_checks", f"{title}…", None, "assessment", check)
            else:
                self._command(menu, "check_fit", title, None, "assessment", check)
        menu.addSeparator()
        self._command(menu, "choose_checks", "Choose checks and options…", None, "assessment")

    def _set_live(self) -> None:
        if workspace := self._workspace:
            workspace.refit_as_i_edit(self.actions["live"].isChecked())

    def toggle_checks(self) -> None:
        if self._workspace:
            self._workspace.checks.setVisible(self._workspace.checks.isHidden())
            self.refresh()

    def _view_menu(self, menu: QMenu) -> None:
        self._command(menu, "show_overview", "&Overview", "Ctrl+1")
        self._command(menu, "show_paper", "&Paper", "Ctrl+2")
        self._command(menu, "find", "&Find a table or run", "Ctrl+L")
        self._command(menu, "find_setting", "Find a se&tting", _Key.Find, "shown run")
        menu.addSeparator()
        self._add(
            menu, "checks", "Data &checks", self.toggle_checks, "Ctrl+K", "project"
        ).setCheckable(True)
        menu.addSeparator()
        group = QActionGroup(menu)
        for name in theme.THEMES:
            action = self._add(menu, name, f"&{name} theme", partial(self._set_theme, name))
            action.setCheckable(True)
            action.setChecked(name == preferences().value("theme", "System"))
            group.addAction(action)

    def _set_theme(self, name: str) -> None:
        preferences().setValue("theme", name)
        theme.apply(name)

    def attach(
        self, workspace: "Workspace", commands: "ProjectCommands", cycle: "CycleCommands"
    ) -> None:
        self._workspace, self._commands, self._cycle = workspace, commands, cycle
        self.undo_group.addStack(workspace.document.history)
        self.undo_group.setActiveStack(workspace.document.history)
        self._needs |= dict.fromkeys(workspace.table_page.grid.actions(), "grid")
        self._edit.addActions(workspace.table_page.grid.actions())
        workspace.tree.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        workspace.tree.customContextMenuRequested.connect(self._show_tree_menu)
        for page in (
            workspace.overview,
            workspace.project_page,
            workspace.group_page,
            workspace.run_page,
            workspace.accepted_page,
        ):
            page.command_wanted.connect(lambda name: self.actions[name].trigger())
        for one in (workspace.overview, workspace.assessments_page, workspace.management_page):
            one.guide.chosen.connect(commands.start)
            one.guide.added.connect(commands.set_up)
        workspace.run_page.check_button.setMenu(self._one_check)

    def detach(self) -> None:
        if self._workspace:
            self.undo_group.removeStack(self._workspace.document.history)
        self._workspace = self._commands = self._cycle = None
        self._needs = {action: need for action, need in self._needs.items() if need != "grid"}

    def _show_tree_menu(self, position: QPoint) -> None:
        if workspace := self._workspace:
            place = workspace.tree.place
            section = place.section if isinstance(place, Group) else place
            is_data = isinstance(place, str) or section in (Page.DATA, Page.DEFINITIONS)
            menu = widgets.popup_menu(workspace)
            is_frozen = isinstance(place, Accepted) or place in (Page.ACCEPTED, Page.HISTORY)
            own = self._data if is_data else self._advice if is_frozen else self._run
            menu.addActions(own.actions())
            if own is self._run:
                menu.addSeparator()
                menu.addActions([self.actions[name] for name in _ON_A_RUN])
            menu.popup(workspace.tree.viewport().mapToGlobal(position))

    def refresh(self) -> None:
        workspace = self._workspace
        place = workspace.tree.place if workspace else None
        is_frozen = isinstance(place, Accepted)
        run = workspace.current_run if workspace and not is_frozen else None
        runs = workspace.document.project.runs if workspace else ()
        self.toolbar.setVisible(workspace is not None)
        met = {
            "accepted": is_frozen,
            "any run": is_frozen or run is not None,
            "project": workspace is not None,
            "run": run is not None,
            "assessment": run is not None and not all(is_management(one.model) for one in runs),
            "keys": bool(
                workspace and run and edits.has_key_tables(workspace.document.project, run)
            ),
            "structure": run is not None and can_suggest(run),
            "shown run": isinstance(place, int),
            "runs": isinstance(place, int)
            or (isinstance(place, Group) and place.section is not Page.DATA),
            "table": isinstance(place, str),
            "grid": isinstance(place, str),
        }
        for action, need in self._needs.items():
            action.setEnabled(met[need])
        self.actions["live"].setChecked(workspace is not None and workspace.run_page.shows_ghost)
        self.actions["checks"].setChecked(workspace is not None and not workspace.checks.isHidden())
