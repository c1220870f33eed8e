"""The pages of the tree's headings: Assessments, Management, and a group of runs."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.views.common import icons, theme, widgets
from halibut_desktop.views.shell.model_guide import ModelGuide
from halibut_desktop.views.shell.places import Group, Page, runs_in
from halibut_engine import Project
from halibut_engine.basics.wording import counted
from halibut_engine.project import guiding
from halibut_engine.project.project import Run


class AssessmentGuide(ModelGuide):
    def __init__(self) -> None:
        super().__init__(
            "Fit", "Run > New run adds any of these all the same, for you to change its settings."
        )
        self._inputs: tuple[object, ...] = ()

    def show_project(self, project: Project) -> None:
        if (project.stock, project.definitions) != self._inputs:
            self._inputs = project.stock, project.definitions
            self.show_offers(guiding.models_for(project))


class AssessmentsPage(widgets.ScrollingPage):
    def __init__(self) -> None:
        super().__init__()
        self.guide = AssessmentGuide()
        text = (
            "An assessment is a model fitted to the stock's data. Each of these starts a new one "
            "with settings taken from the data, which you can then change."
        )
        heading = widgets.title("Assessments"), widgets.label(text, quiet=True)
        self.lay_out(*heading, self.guide, None, characters=120)


class ManagementPage(widgets.ScrollingPage):
    assessment_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.guide, self._about = ModelGuide("Start"), widgets.label(quiet=True)
        self._choose = widgets.button(
            "Choose a model", lambda: self.assessment_wanted.emit(), "chart", "primary"
        )
        button = widgets.row(self._choose, None)
        self.lay_out(
            widgets.title("Management"), self._about, button, self.guide, None, characters=120
        )

    def show_basis(self, assessment: Run | None) -> None:
        self._about.setText(
            "Forecasts, reference points and tests of harvest rules go here. "
            + (
                f"A new one builds on {assessment.name}; for another assessment, click that first."
                if assessment
                else "Each builds on an assessment, so fit one first."
            )
        )
        self._choose.setVisible(assessment is None)
        self.guide.show_offers(guiding.management_for(assessment))


class GroupPage(QWidget):
    command_wanted = Signal(str)  # one of the menus' actions, by name
    run_chosen = Signal(int)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._shown = document, list[tuple[object, ...]]()
        self._title, self._count = widgets.title(), widgets.label(quiet=True)
        self.list = widgets.listing("The group's runs", ["Run", "State", "Description", "Notes"])
        for signal in (self.list.itemClicked, self.list.itemActivated):
            signal.connect(
                lambda item: self.run_chosen.emit(item.data(0, Qt.ItemDataRole.UserRole))
            )
        self._compare = self._button("Compare", "compare_runs", "compare")
        heading = widgets.row(
            (self._title, 1),
            self._button("Rename…", "group_runs", "edit"),
            self._compare,
            self._button("Run all", "run", "run", "primary"),
        )
        card = widgets.Card(widgets.column(self.list, margin=8))
        self.setLayout(widgets.column(heading, self._count, (card, 1), margin=theme.MARGIN))

    def _button(self, text: str, command: str, icon: str, kind: str = "") -> QWidget:
        return widgets.button(text, lambda: self.command_wanted.emit(command), icon, kind)

    def show_group(self, group: Group) -> None:
        runs = runs_in(self._document.project, group)
        self._title.setText(group.name)
        self._count.setText(f"A group of {counted(len(runs), 'run')}. Click one to open it.")
        self._compare.setVisible(group.section is Page.ASSESSMENTS and len(runs) > 1)
        states = [self._document.state(run) for run in runs]
        shown: list[tuple[object, ...]] = list(zip(runs, states, strict=True))
        if shown == self._shown:
            return
        self._shown = shown
        self.list.clear()
        for run, state in zip(runs, states, strict=True):
            texts = [run.name, state.value.capitalize(), run.description, run.notes]
            item = QTreeWidgetItem(self.list, [" ".join(text.split()) for text in texts])
            item.setIcon(0, icons.state_icon(state))
            item.setData(0, Qt.ItemDataRole.UserRole, run.identity)
            for column, text in enumerate(texts):
                item.setToolTip(column, widgets.tip(text))
        widgets.fit_columns(self.list)
