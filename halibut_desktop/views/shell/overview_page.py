"""A project's first page: where the stock stands, and what is left to do this year."""

from contextlib import suppress

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document import steps
from halibut_desktop.document.document import Document, State
from halibut_desktop.figures import cards
from halibut_desktop.figures.headlines import Headline, headlines
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits.card_view import CardView
from halibut_desktop.views.exhibits.headline_row import HeadlineRow
from halibut_desktop.views.paper.refresh_commands import paper_state
from halibut_desktop.views.shell.section_pages import AssessmentGuide
from halibut_desktop.views.shell.steps_card import StepsCard
from halibut_engine import Finding, InputError, Result
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.management.rules.reference_points import POINTS
from halibut_engine.project import advising, edits
from halibut_engine.project.advising import ADVISED_CATCH, Basis
from halibut_engine.project.project import Run
from halibut_engine.project.registry import MODELS, is_management
from halibut_engine.project.standing import standing
from halibut_engine.result import ALTERED

_NO_POINTS = (
    "With reference points, the panels get their lines, and this says where the stock stands."
)


class OverviewPage(widgets.ScrollingPage):
    command_wanted = Signal(str)  # one of the menus' actions, by name
    assessment_chosen = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._chosen = document, -1
        self._drawn: tuple[object, ...] = ()
        self._title, self._about = widgets.title(), widgets.label(quiet=True)
        self.chooser = widgets.Choices(20)
        self.chooser.setAccessibleName("The assessment to show")
        self.chooser.activated.connect(self._choose)
        self._choice = widgets.holder(
            widgets.row(widgets.label("Assessment", quiet=True, wrap=False), self.chooser)
        )
        self.caution, self.headlines = widgets.Banner(), HeadlineRow()
        self.card, self.steps, self.guide = (
            CardView(document, fills=True),
            StepsCard(),
            AssessmentGuide(),
        )
        self.card.setMinimumHeight(420)
        self.steps.command_wanted.connect(self.command_wanted)
        self.status = widgets.label()
        self._define = self._button("Give reference points", "show_definitions", "settings")
        self._status = widgets.Card(
            widgets.column(
                widgets.heading("Status"),
                self.status,
                widgets.row(self._define, None),
                margin=theme.MARGIN,
            )
        )
        self._fit = self._button("Fit", "run", "run", "primary")
        self.unfitted = widgets.EmptyState(
            "chart", "", "", self._fit, self._button("Choose another model", "choose_model")
        )
        no_data = widgets.EmptyState(
            "import",
            "Bring in the stock's data",
            "Import a workbook, or a folder of SAM or VPA files, or drop it on this window. You "
            "can also paste into the tables under Data.",
            self._button("Import files…", "import", "import", "primary"),
            self._button("Import a folder…", "import_folder", "folder"),
        )
        self._no_data, self._unfitted = (
            widgets.Card(widgets.column(one, margin=3 * theme.MARGIN))
            for one in (no_data, self.unfitted)
        )
        first = widgets.heading("Choose a model for the first fit")
        self._guided = widgets.holder(widgets.column(first, self.guide, None, spacing=theme.GAP))
        self._bodies = self.card, self._guided, self._unfitted, self._no_data
        side = widgets.holder(widgets.column(self.steps, self._status, None, spacing=theme.GAP))
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 44))
        main = widgets.holder(widgets.column(*self._bodies))
        self.lay_out(
            widgets.column(widgets.row((self._title, 1), self._choice), self._about, spacing=2),
            self.caution,
            self.headlines,
            (widgets.holder(widgets.row((main, 1), side, spacing=theme.GAP)), 1),
        )

    def _button(self, text: str, command: str, icon: str = "", kind: str = "") -> QWidget:
        return widgets.button(text, lambda: self.command_wanted.emit(command), icon, kind)

    def _assessments(self) -> list[Run]:
        runs = self._document.project.runs
        return [run for run in runs if run.model in MODELS and not is_management(run.model)]

    def basis(self) -> Basis | None:
        """The one that was chosen here; or else the advice's, or the first that has a result."""
        project, fits = self._document.project, self._assessments()
        if chosen := self._document.find(self._chosen):
            return advising.basis_of(project, chosen.name)
        if not fits:
            return None
        with suppress(InputError):  # a forecast may name an assessment that has gone
            usual = advising.basis_of(project)
            if usual.assessment.result and usual.assessment in fits:
                return usual
        return advising.basis_of(project, next((one for one in fits if one.result), fits[0]).name)

    def _choose(self, at: int) -> None:
        self._chosen = self.chooser.itemData(at)
        self.assessment_chosen.emit()

    def refresh(self, basis: Basis | None, findings: list[Finding]) -> None:
        document, project = self._document, self._document.project
        run, fits = basis.assessment if basis else None, self._assessments()
        result = run.result if run and run.result and run.result.fingerprint != ALTERED else None
        self._title.setText(project.name)
        self._about.setText(_in_brief(project.description))
        self._about.setToolTip(widgets.tip(project.description))
        self._about.setVisible(bool(project.description))
        self._offer(fits, run)
        found = [
            steps.data(document, findings),
            steps.fit(document, run),
            steps.checks(document, run),
            steps.advice(document, basis),
            steps.paper(document, *paper_state(document)),
        ]
        self.steps.show_steps(found)
        body: QWidget = self.card
        if basis and result:
            self._show_result(basis, result)
        elif found[0].state is State.NOT_RUN:
            body = self._no_data
        elif run is None or (fits == [run] and self._is_first(run)):
            body = self._guided
            self.guide.show_project(project)
        else:
            body = self._unfitted
            self._show_unfitted(run)
        for one in self._bodies:
            one.setVisible(one is body)
        self.headlines.setVisible(result is not None)
        if result is None:
            self.caution.say("")
        self._status.setVisible(result is not None and bool(self.status.text()))

    def _is_first(self, run: Run) -> bool:
        """Whether the user has yet to choose a model."""
        return run.name == edits.FIRST_RUN or self._document.fingerprint(run) is None

    def _offer(self, fits: list[Run], shown: Run | None) -> None:
        self._choice.setVisible(len(fits) > 1 or bool(shown and shown.result))
        listed = [
            (self.chooser.itemText(at), self.chooser.itemData(at))
            for at in range(self.chooser.count())
        ]
        if listed != [(one.name, one.identity) for one in fits]:
            self.chooser.clear()
            for one in fits:
                self.chooser.addItem(one.name, one.identity)
        self.chooser.setCurrentIndex(self.chooser.findData(shown.identity if shown else -1))

    def _show_unfitted(self, run: Run) -> None:
        state = self._document.state(run)
        title = {State.RUNNING: f"Fitting {run.name}…", State.FAILED: f"{run.name} has failed"}
        text = (
            f"{run.description or MODELS[run.model].label + '.'}\nOnce it is fitted, this page "
            "shows the catch, recruitment, F and biomass, and where the stock stands."
        )
        self.unfitted.say(
            title.get(state, f"{run.name} is not fitted yet"), self._document.failure(run) or text
        )
        self._fit.setEnabled(state is not State.RUNNING)

    def _show_result(self, basis: Basis, result: Result) -> None:
        project = self._document.project
        advice = basis.advice.result if basis.advice else None
        if (drawn := (project, result, advice)) == self._drawn:
            return
        self._drawn = drawn
        numbers = [one for one in headlines(project, result) if not one.is_minor]
        said = " ".join(cautions(project, result))
        is_sound = result.converged and project.is_current(result)
        self.headlines.show_headlines(numbers + (self._advised(advice) if is_sound else []))
        self.caution.say(said, theme.CAUTION if result.converged else theme.BAD)
        lacks_points = project.definitions.keys().isdisjoint(POINTS)
        self.status.setText(_NO_POINTS if lacks_points else standing(project, result).status)
        self._define.setVisible(lacks_points)
        self.card.show_exhibit(cards.standard(project, result), said)

    def _advised(self, advice: Result | None) -> list[Headline]:
        """Advice that is out of date is not shown as a number. Its step says so."""
        project = self._document.project
        if advice is None or not (advice.converged and project.is_current(advice)):
            return []
        return [one for one in headlines(project, advice) if one.key == ADVISED_CATCH]


def _in_brief(description: str, most: int = 170) -> str:
    text = " ".join(description.split())
    return text if len(text) <= most else text[:most].rpartition(" ")[0] + "…"
