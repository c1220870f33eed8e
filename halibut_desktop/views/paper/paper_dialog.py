"""Choosing the runs and parts of a working paper, or of a folder of figures."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from halibut_desktop.document.document import Document, State
from halibut_desktop.export.options import FORMATS, SECTIONS
from halibut_desktop.export.paper.plan import LACKS, lacking_checks
from halibut_desktop.export.paper.preparing import sources_of
from halibut_desktop.views.common import messages, theme, widgets
from halibut_desktop.views.common.preferences import preferences
from halibut_desktop.views.exhibits.style_form import StyleForm
from halibut_engine.project.project import Run
from halibut_engine.project.registry import is_management
from halibut_engine.project.workload import workload

OUTLINE = "outline"


class Ticks(QListWidget):
    def __init__(self, name: str, texts: Mapping[str, str], ticked: Collection[str]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSpacing(1)
        self._keys: list[str] = []
        self.offer(texts, ticked)

    def offer(self, texts: Mapping[str, str], ticked: Collection[str]) -> None:
        if self._keys != list(texts):
            self._keys = list(texts)
            self.clear()
            for text in texts.values():
                QListWidgetItem(text, self)
        self.tick(ticked)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.doItemsLayout()  # the rows were measured before they had the window's look

    def tick(self, keys: Collection[str]) -> None:
        states = Qt.CheckState.Unchecked, Qt.CheckState.Checked
        for row, key in enumerate(self._keys):
            self.item(row).setCheckState(states[key in keys])

    @property
    def ticked(self) -> list[str]:
        return [
            key
            for row, key in enumerate(self._keys)
            if self.item(row).checkState() == Qt.CheckState.Checked
        ]


class RunsDialog(QDialog):
    """Runs at the left, parts in the middle, and the figures' look at the right."""

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        ticked: Sequence[Run],
        parts: Ticks,
        look: StyleForm,
    ) -> None:
        super().__init__(parent)
        self._project = document.project
        self.parts, self.look, self.problem = parts, look, widgets.Banner()
        states = {run.name: document.state(run) for run in document.project.runs}
        texts = {
            name: name if state in (State.DONE, State.WARNING) else f"{name}  ({state.value})"
            for name, state in states.items()
        }
        # A long run is started only if the user ticks it.
        loads = {
            run.name: load.text
            for run in document.project.runs
            if not document.is_current(run) and (load := workload(document.project, run.name)).fits
        }
        self.runs = Ticks("Runs", texts, {run.name for run in ticked} - set(loads))
        self.runs.itemChanged.connect(
            lambda: self.problem.say(
                " ".join(f"{name}: {loads[name]}" for name in self.runs.ticked if name in loads),
                theme.CAUTION,
            )
        )
        self.refit = QCheckBox("Refit those that are out of date")
        self.refit.setChecked(True)
        self.refit.setToolTip("The checks that they had are made again too.")
        self.diagnose = QCheckBox("Make the missing checks first (slow)")
        self.diagnose.setToolTip(
            "The retrospective, jitter and other checks of Run > Check this fit"
        )
        self.go = widgets.button("", self.accept)
        self.go.setDefault(True)

        def titled(title: str, *below: widgets.Part) -> tuple[QWidget, int]:
            return widgets.holder(widgets.column(widgets.label(title, bold=True), *below)), 1

        note = widgets.label("A run without a result is run first.", quiet=True, wrap=False)
        self.body = widgets.column(
            widgets.row(
                titled("Runs", self.runs, note, self.refit, self.diagnose),
                titled(parts.accessibleName(), parts),
                titled("Figures", look, None)[0],
                spacing=16,
            ),
            self.problem,
            widgets.row(None, self.go, widgets.button("Cancel", self.reject)),
            margin=12,
            spacing=12,
        )
        self.setLayout(self.body)
        self.resize(self.fontMetrics().horizontalAdvance("0" * 105), 480)

    def checked_runs(self) -> list[str]:
        """Those whose checks are exported."""
        runs = map(self._project.find_run, self.runs.ticked)
        return [run.name for run in runs if not is_management(run.model)]

    def obstacle(self) -> str:
        name = self.parts.accessibleName().lower()
        return "" if self.parts.ticked else f"Tick at least one of the {name}."

    def accept(self) -> None:
        self.problem.say(self.obstacle())
        if not self.problem.text():
            super().accept()


class FolderDialog(RunsDialog):
    def __init__(self, parent: QWidget, document: Document, ticked: Sequence[Run]) -> None:
        formats = Ticks("Formats", {one: one.upper() for one in FORMATS}, FORMATS[:1])
        super().__init__(parent, document, ticked, formats, StyleForm())
        self.setWindowTitle("Export all figures")
        self.go.setText("Choose a folder…")
        text = (
            "The data and each run get a subfolder. Every figure has its numbers beside it as CSV."
        )
        self.body.insertWidget(1, widgets.label(text, quiet=True))


class PaperDialog(RunsDialog):
    def __init__(self, parent: QWidget, document: Document, ticked: Sequence[Run]) -> None:
        whole = {key: f"All of: {title}" for key, title in SECTIONS.items()}
        sections = Ticks("Sections", {OUTLINE: "As in the paper's outline", **whole}, [OUTLINE])
        super().__init__(parent, document, ticked, sections, StyleForm(with_width=False))
        self.setWindowTitle("Write a working paper")
        self.go.setText("Write…")
        self.template_box = QLineEdit(str(preferences().value("template", "")))
        self.template_box.setAccessibleName("Template")
        self.template_box.setClearButtonEnabled(True)
        self.template_box.setPlaceholderText(
            "None. Choose your institute's .docx to use its styles, page layout and headers."
        )
        title, choose = (
            widgets.label("Template", bold=True),
            widgets.button("Choose…", self._choose),
        )
        self.body.insertLayout(1, widgets.row(title, (self.template_box, 1), choose))
        self.checks = widgets.Banner()
        self.body.insertWidget(1, self.checks)
        sections.itemChanged.connect(self._keep_to_one_way)
        for changed in (self.runs.itemChanged, self.diagnose.toggled, sections.itemChanged):
            changed.connect(self._offer_checks)
        self._offer_checks()

    def _keep_to_one_way(self, item: QListWidgetItem) -> None:
        """The outline, or whole sections."""
        if item.checkState() == Qt.CheckState.Checked and OUTLINE in (ticked := self.parts.ticked):
            self.parts.tick([OUTLINE] if self.parts.row(item) == 0 else ticked[1:])

    @property
    def sections(self) -> list[str] | None:
        return None if OUTLINE in self.parts.ticked else self.parts.ticked

    def checked_runs(self) -> list[str]:
        """The outline's paper gives the checks of its main assessment alone."""
        fits = super().checked_runs()
        sources = (one for name in self.runs.ticked for one in sources_of(self._project, name))
        return (
            fits
            if self.sections
            else [*(one for one in sources if one in fits or not fits), *fits][:1]
        )

    def _offer_checks(self) -> None:
        is_asked = not self.diagnose.isChecked() and "diagnostics" in (self.sections or SECTIONS)
        said = [
            f"{name} {LACKS}: {lacking}."
            for name in self.checked_runs()
            if is_asked and (lacking := lacking_checks(self._project.result(name)))
        ]
        advice = "Tick the box to make them, or the paper will say that they are missing."
        self.checks.say(" ".join([*said, advice]) if said else "", theme.CAUTION)

    @property
    def template(self) -> Path | None:
        text = self.template_box.text().strip().strip('"')  # as Windows copies a path
        return Path(text) if text else None

    def _choose(self) -> None:
        for path in messages.files_to_open(self, "Choose a template", "Word documents (*.docx)"):
            self.template_box.setText(str(path))

    def obstacle(self) -> str:
        if self.template and not self.template.is_file():
            return f"There is no file {self.template}."
        return super().obstacle()
