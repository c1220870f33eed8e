"""The editors of a paper's front matter, and of one part of its outline."""

from functools import partial

from PySide6.QtCore import QMimeData, Qt, Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.export.paper import numbers
from halibut_desktop.export.paper.passages import Said
from halibut_desktop.export.paper.plan import Plan
from halibut_desktop.export.paper.sources import LISTING, PASSAGE, VALUES, Sources, title_of
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Content, Exhibit, Report
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.fields import GrowingText
from halibut_desktop.views.exhibits.card_view import CardView
from halibut_desktop.views.paper.paper_dialog import Ticks
from halibut_desktop.views.paper.quoting import NUMBER_FORMAT
from halibut_engine import InputError, Project
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import APPENDIX, CARD, STANDARD, TEXT, TYPED, Part, typed

_QUOTING = (
    "To quote a number that stays up to date, right-click it on a run's page, copy it as a field "
    "and paste it here. Or type it, as in {}."
)


class PaperText(GrowingText):
    """A number that was copied as a field is pasted as the text that asks for it."""

    def __init__(self, name: str, hint: str, lines: range) -> None:
        super().__init__(name, hint, lines, is_inline=False)

    def insertFromMimeData(self, source: QMimeData) -> None:
        if source.hasFormat(NUMBER_FORMAT):
            self.insertPlainText(bytes(source.data(NUMBER_FORMAT).data()).decode())
        else:
            super().insertFromMimeData(source)


def _quoting(plan: Plan, text: str) -> tuple[str, str]:
    """What the text's numbers are now, or how to quote one; and what is wrong with any."""
    found, faults, sources = [], [], Sources(plan.project)
    for match in TYPED.finditer(text):
        try:
            said, label = sources.number(numbers.card_of(match))
            found.append(f"{label}: {said.text}.")
        except InputError as error:
            faults.append(f"{match[0]}: {error}")
    example = next((one.name for one in plan.sections.main), "RUN")
    return " ".join(found) or _QUOTING.format(typed(example, "fbar")), " ".join(faults)


class FrontEditor(widgets.Card):
    edited = Signal(str, object)  # a field of the outline, and its value

    def __init__(self) -> None:
        super().__init__()
        self.fields = {
            "title": PaperText("Title", "", range(1, 4)),
            "authors": PaperText("Authors", "Names and institutes", range(2, 5)),
            "abstract": PaperText(
                "Abstract", "If blank, it is written from the results.", range(5, 10)
            ),
        }
        self.fields["title"].enter_commits = True
        self.runs, self._hint, self._problem = (
            Ticks("Runs", {}, ()),
            widgets.label(quiet=True),
            widgets.Banner(),
        )
        self.runs.itemChanged.connect(
            lambda: self.edited.emit("runs", tuple(self.runs.ticked)),
            Qt.ConnectionType.QueuedConnection,
        )
        parts: list[widgets.Part] = []
        for key, field in self.fields.items():
            field.edited.connect(partial(self.edited.emit, key))
            parts += [widgets.label(field.accessibleName(), bold=True), field]
        about = (
            "The standard sections are written from these. Other assessments are compared with "
            "the one that the advice builds on."
        )
        runs = widgets.label("Runs", bold=True), widgets.label(about, quiet=True), (self.runs, 1)
        self.setLayout(
            widgets.column(*parts, self._hint, self._problem, *runs, margin=theme.MARGIN)
        )

    def commit(self) -> None:
        for field in self.fields.values():
            field.commit()

    def show_plan(self, plan: Plan, ticked: list[str]) -> None:
        project = plan.project
        self.fields["title"].setPlaceholderText(project.name)
        for key, field in self.fields.items():
            field.show_text(getattr(project.paper, key))
        hint, faults = _quoting(plan, project.paper.abstract)
        self._hint.setText(hint)
        self._problem.say(faults, theme.CAUTION)
        self.runs.blockSignals(True)
        self.runs.offer({name: name for name in project.run_names}, ticked)
        self.runs.blockSignals(False)


def _preview(project: Project, card: Card) -> Content:
    try:
        content = Sources(project).item(card).content
    except InputError as error:
        return Report([("It cannot be printed now", [str(error)])])
    return Report([("", content.text.split("\n"))]) if isinstance(content, Said) else content


def _exhibit(project: Project, card: Card) -> Exhibit:
    if card.kind not in (PASSAGE, LISTING) and card.title != VALUES:
        try:
            return cards.find(project, card)
        except InputError:
            pass  # the preview says why
    how = "The program writes this, and writes it again when the paper is refreshed."
    return Exhibit(title_of(card), partial(_preview, project, card), how=how)


class PartEditor(QWidget):
    """A part's own words, over a preview of its card."""

    edited = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._name, self._hint = widgets.label(bold=True), widgets.label(quiet=True)
        self.line, self.text = PaperText("", "", range(1, 4)), PaperText("Text", "", range(12, 20))
        self.line.enter_commits = True
        self._problem, self.preview = widgets.Banner(), CardView(document, fills=True)
        self._shown: tuple[object, ...] = ()
        for field in (self.line, self.text):
            field.edited.connect(self.edited)
        words = self._name, self.line, self.text, self._hint, self._problem
        self._words = widgets.Card(widgets.column(*words, margin=theme.MARGIN))
        self._space = QWidget()
        parts = self._words, (self.preview, 1), (self._space, 1)
        self.setLayout(widgets.column(*parts, spacing=theme.GAP))

    def commit(self) -> None:
        self.line.commit()
        self.text.commit()

    def show_part(self, plan: Plan, part: Part | None, card: Card | None) -> None:
        """An item of a standard section is no part of its own."""
        self._words.setVisible(part is not None)
        if part is not None:
            self._show_words(plan, part)
        self.preview.setVisible(card is not None)
        self._space.setVisible(card is None)
        project = plan.project
        shown = card, project.stock, project.definitions, [run.result for run in project.runs]
        if card is not None and shown != self._shown:
            self._shown = shown
            self.preview.show_exhibit(_exhibit(project, card))

    def _show_words(self, plan: Plan, part: Part) -> None:
        name = {TEXT: "Your text", CARD: "Caption"}.get(part.kind, "Heading")
        hint, faults = _quoting(plan, part.text)
        if part.kind == STANDARD:
            hint = (
                "The program writes this section from the paper's runs. Untick what you do not "
                "want in it. Your own text and cards, placed after it, continue it."
            )
        elif name == "Heading":
            hint = "The headings after it are one level lower." * (part.kind == APPENDIX)
        self._name.setText(name)
        self._hint.setText(hint)
        self._problem.say(faults, theme.CAUTION)
        self.line.setAccessibleName(name)
        self.line.setPlaceholderText("If blank, the program writes it." * (part.kind == CARD))
        self.line.setVisible(part.kind != TEXT)
        self.text.setVisible(part.kind == TEXT)
        field = self.text if part.kind == TEXT else self.line
        field.show_text(part.text)
        self.setFocusProxy(field)
