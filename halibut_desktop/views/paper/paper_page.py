"""The page on which the paper's outline is edited."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QMenu, QStackedWidget, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.export.paper import plan
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.paper.outline_tree import FRONT, OutlineTree, Place
from halibut_desktop.views.paper.part_editors import FrontEditor, PartEditor
from halibut_desktop.views.paper.refresh_commands import last_paper
from halibut_engine.project import outline
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.outline import Outline, Part

_NEW = {
    "&Text": Part(outline.TEXT),
    "&Heading": Part(outline.HEADING, "New section"),
    "&Subheading": Part(outline.SUBHEADING, "New subsection"),
}


class PaperPage(QWidget):
    write_wanted = Signal()
    refresh_wanted = Signal(object)  # the paper's Path, or None to choose one

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._place, self._last = document, Place(), Path()
        self.tree, self.front, self.editor = OutlineTree(), FrontEditor(), PartEditor(document)
        self._editors = QStackedWidget()
        self._editors.addWidget(self.front)
        self._editors.addWidget(self.editor)
        self.state = widgets.label(quiet=True)
        self.write_button = widgets.button("Write…", self.write_wanted.emit, "export", "primary")
        self.last_button = widgets.button(
            "", lambda: self.refresh_wanted.emit(self._last), "refresh"
        )
        self.refresh_button = widgets.button("", lambda: self.refresh_wanted.emit(None))
        self.refresh_button.setToolTip(
            "Bring the figures, tables and numbers of a written paper up to date. Your words stay."
        )
        self.add_menu = QMenu(self)
        self.add_menu.aboutToShow.connect(self._offer_parts)
        add = widgets.button("Add", lambda: None, "add", "flat")
        add.setMenu(self.add_menu)
        self.buttons = {
            "up": widgets.icon_button("up", "Move up", partial(self._step, -1)),
            "down": widgets.icon_button("down", "Move down", partial(self._step, 1)),
            "remove": widgets.icon_button("remove", "Remove", self._remove),
            "reset": widgets.icon_button("reset", "Restore the standard outline", self._reset),
        }
        keys = {"remove": "Del", "up": "Alt+Up", "down": "Alt+Down"}
        for name, key in keys.items():
            action = widgets.action(self.tree, "", self.buttons[name].click, key)
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        bar = widgets.row((widgets.heading("Outline"), 1), add, *self.buttons.values(), spacing=0)
        hint = widgets.label(
            "To add a figure or table, press Add to paper on its card.", quiet=True
        )
        left = widgets.Card(widgets.column(bar, (self.tree, 1), hint, margin=theme.GAP))
        left.setMaximumWidth(self.fontMetrics().horizontalAdvance("0" * 66))
        buttons = self.last_button, self.refresh_button, self.write_button
        page = widgets.column(
            widgets.row((widgets.title("Paper"), 1), *buttons),
            self.state,
            (widgets.holder(widgets.row((left, 2), (self._editors, 3), spacing=theme.GAP)), 1),
            margin=theme.MARGIN,
        )
        self.setLayout(page)
        self.tree.chosen.connect(self._choose)
        self.tree.ticked.connect(self._tick)
        self.tree.moved.connect(self._move)
        self.front.edited.connect(self._edit_front)
        self.editor.edited.connect(self._edit_words)

    @property
    def _outline(self) -> Outline:
        return self._document.project.paper

    def commit(self) -> None:
        self.front.commit()
        self.editor.commit()

    def refresh(self) -> None:
        project = self._document.project
        names = plan.with_sources(project, plan.usual_runs(project))
        planned = plan.Plan(project, names)
        self.tree.show_plan(planned)
        place = self._place = self.tree.place
        if place.part == FRONT:
            self.front.show_plan(planned, plan.usual_runs(project))
        else:
            part = self._outline.parts[place.part]
            self.editor.show_part(planned, None if place.card else part, place.card or part.card)
        self._editors.setCurrentWidget(self.front if place.part == FRONT else self.editor)
        lacking = [
            f"{fit.name} has not had these checks, which Write offers to make: {text}."
            for fit in planned.sections.main
            if (text := plan.lacking_checks(fit))
        ]
        self.state.setText(" ".join([plan.state(project), *lacking]))
        last = last_paper(project)
        self._last = last or Path()
        name = self.fontMetrics().elidedText(self._last.name, Qt.TextElideMode.ElideMiddle, 240)
        self.last_button.setText(widgets.literal(f"Refresh {name}"))
        self.last_button.setVisible(last is not None)
        self.refresh_button.setText("Refresh another…" if last else "Refresh a paper…")
        is_part = place.part != FRONT and place.card is None
        self.buttons["up"].setEnabled(is_part and place.part > 0)
        self.buttons["down"].setEnabled(is_part and place.part < len(self._outline.parts) - 1)
        self.buttons["remove"].setEnabled(place.part != FRONT)
        is_usual = self._outline.parts == outline.USUAL_PARTS and not self._outline.left_out
        self.buttons["reset"].setEnabled(not is_usual)

    def _choose(self) -> None:
        self.commit()  # to the place that is being left
        self.refresh()

    def _edit(self, label: str, **changes: object) -> None:
        self._document.edit(label, self._document.project.with_paper(None, **changes))

    def _edit_front(self, key: str, value: object) -> None:
        self._edit(f"change the paper's {key}", **{key: value})
        self.refresh()  # with no run ticked, the usual ones return

    def _edit_words(self, text: str) -> None:
        parts, at = list(self._outline.parts), self._place.part
        if 0 <= at < len(parts):
            parts[at] = replace(parts[at], text=text.strip())
            self._edit("change the paper's text", parts=parts)

    def _tick(self, card: Card, is_in: bool) -> None:
        others = [one for one in self._outline.left_out if one != card]
        label = "put back in the paper" if is_in else "leave out of the paper"
        self._edit(label, left_out=others + [card] * (not is_in))

    def _offer_parts(self) -> None:
        self.add_menu.clear()
        present = {one.section or one.kind for one in self._outline.parts}
        for text, part in _NEW.items():
            self.add_menu.addAction(text, partial(self.add, part))
        self.add_menu.addSeparator()
        for part in outline.USUAL_PARTS:
            if (part.section or part.kind) not in present:
                self.add_menu.addAction(part.text, partial(self.add, part))

    def add(self, part: Part) -> None:
        """After the chosen one."""
        self.commit()
        at = self._place.part
        self._edit("add to the paper", parts=self._outline.with_part(part, at).parts)
        self.tree.go_to(Place(at + 1))
        self.editor.setFocus()
        self.editor.line.selectAll()

    def _step(self, by: int) -> None:
        self._move(self._place.part, self._place.part + by)

    def _move(self, start: int, end: int) -> None:
        self.commit()
        parts = list(self._outline.parts)
        parts.insert(end, parts.pop(start))
        self._edit("move a part of the paper", parts=parts)
        self.tree.go_to(Place(end))

    def _remove(self) -> None:
        self.commit()
        at, card = self._place
        if card:
            self._tick(card, False)
        else:
            parts = self._outline.parts
            self._edit("remove from the paper", parts=parts[:at] + parts[at + 1 :])

    def _reset(self) -> None:
        self.commit()
        self._edit("restore the standard outline", parts=outline.USUAL_PARTS, left_out=())
