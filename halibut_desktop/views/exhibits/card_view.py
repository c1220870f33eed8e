"""One figure, table or report as a card, with its title and what can be done with it."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence, QShowEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QMenu, QToolButton, QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures import cards, editing
from halibut_desktop.figures.description import Content, Exhibit, Figure, Listing, Mark, Report
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.common.fields import SharedUndo
from halibut_desktop.views.exhibits import exhibit_export, requests
from halibut_desktop.views.exhibits.choice_bar import ChoiceBar
from halibut_desktop.views.exhibits.editor.figure_editor import FigureEditor
from halibut_desktop.views.exhibits.listing_view import ListingView
from halibut_desktop.views.exhibits.pacing import Steps
from halibut_desktop.views.exhibits.plots.figure_view import FigureView, Part
from halibut_desktop.views.exhibits.report_view import ReportView
from halibut_engine.project.figure_changes import CHOICE, TABLE

# Describing a large figure takes longer than a scrolling page may wait.
_BUILDER = ThreadPoolExecutor(1, "figures")
_ACTIONS = {  # by icon
    "edit": "Edit figure…",
    "enlarge": "Enlarge",
    "copy": "Copy",
    "export": "Export…",
    "add-to-paper": "Add to paper",
}
WAITING_HEIGHT = 400


class Reactions(QObject):
    """What a page's cards tell it of the mouse."""

    cell_clicked = Signal(object)
    mark_clicked = Signal(object)
    guide_moved = Signal(str, float)
    link_clicked = Signal(str, str)  # a section, and an exhibit's title
    extend_menu: Callable[[QMenu, Mark], None] | None = None


class CardView(widgets.Card):
    offered = Signal(object, str)  # an exhibit, and its caution

    def __init__(
        self, document: Document | None, reactions: Reactions | None = None, fills: bool = False
    ) -> None:
        """Unless it `fills` the room that it is given, it takes the height that it needs.

        Without a document, or an address, what it shows cannot be edited.
        """
        super().__init__()
        self._document, self._fills = document, fills
        self.reactions = reactions or Reactions(self)
        self.exhibit = Exhibit("", partial(Figure, []))
        self.content: Content | None = None
        self.caution = ""  # goes with whatever is copied or exported
        self.subject = ""  # for the names of files, if the exhibit has no address
        self.dialog: CardDialog | None = None  # that shows it enlarged
        self.edit: Callable[[Part], None] = self.enlarge
        self._building: Future[Content] | None = None
        self._is_stale = False
        self.heading, self.how = widgets.heading(), widgets.label(size=0.92, quiet=True)
        self.choices = ChoiceBar()
        self.choices.chosen.connect(self._choose)
        commands: tuple[Callable[[], object], ...] = (
            lambda: self.edit(Part()),
            self.enlarge,
            self.copy,
            self.export,
            self._add_to_paper,
        )
        self.buttons: dict[str, QToolButton] = {
            name: widgets.icon_button(name, text, command)
            for (name, text), command in zip(_ACTIONS.items(), commands, strict=True)
        }
        self.bar = widgets.row((self.heading, 1), *self.buttons.values(), spacing=0)
        self._body: QWidget = QWidget()
        self._body.setMinimumHeight(0 if fills else WAITING_HEIGHT - 80)
        self._column = widgets.column(self.bar, self.how, self.choices, (self._body, 1), spacing=4)
        self._column.setContentsMargins(theme.MARGIN, 8, theme.MARGIN - 4, theme.GAP)
        self.setLayout(self._column)
        self._timer = Steps(self, self._draw_when_built)
        if document:
            document.changed.connect(self._follow_changes)

    @cached_property
    def figure(self) -> FigureView:
        view, reactions = FigureView(self.reactions.extend_menu, self._fills), self.reactions
        view.cell_clicked.connect(reactions.cell_clicked)
        view.mark_clicked.connect(reactions.mark_clicked)
        view.guide_moved.connect(reactions.guide_moved)
        view.part_clicked.connect(self._click)
        copy = self._actions(view, *_ACTIONS)["copy"]
        copy.setShortcuts(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        return view

    @cached_property
    def listing(self) -> ListingView:
        view = ListingView(self._fills)
        if self._has_address:
            widgets.action(view.table, "Copy as a field for the paper", self._copy_cell)
        return view

    @cached_property
    def report(self) -> ReportView:
        view = ReportView(self._fills)
        view.link_clicked.connect(self.reactions.link_clicked)
        return view

    def _actions(self, owner: QWidget, *names: str) -> dict[str, QAction]:
        shown = [name for name in names if not self.buttons[name].isHidden()]
        return {
            name: widgets.action(owner, _ACTIONS[name], self.buttons[name].click) for name in shown
        }

    @property
    def _has_address(self) -> bool:
        return bool(self._document and self.exhibit.card)

    @property
    def is_complete(self) -> bool:
        return not self._is_stale and (
            not isinstance(self.content, Figure) or self.figure.is_complete
        )

    def show_exhibit(self, exhibit: Exhibit, caution: str = "") -> None:
        self.exhibit, self.caution = as_changed(exhibit, self._document), caution
        self.heading.setText(self.exhibit.heading)
        self.setAccessibleName(self.exhibit.heading)
        self.how.setText(exhibit.how)
        self.how.setVisible(bool(exhibit.how))
        offered = exhibit.choices if self._has_address else ()
        self.choices.show_choices(offered, cards.chosen(exhibit, self.exhibit.changes))
        if self._building:
            self._building.cancel()
        self._building, self._is_stale = None, True
        self._show_buttons()
        self._timer.start()
        self.offered.emit(self.exhibit, caution)

    def _follow_changes(self) -> None:
        if (exhibit := as_changed(self.exhibit, self._document)) is not self.exhibit:
            self.show_exhibit(exhibit, self.caution)

    def change(self, edits: Mapping[str, Any] | None) -> None:
        """None takes back all. Raises InputError for a change that the figure cannot take."""
        assert self._document and self.exhibit.card
        changes = {} if edits is None else editing.edited(self.exhibit, edits)
        label = f"{'reset' if edits is None else 'change'} {self.exhibit.heading}"
        self._document.change_figure(label, self.exhibit.card, changes)

    def _choose(self, key: str, options: list[str]) -> None:
        default = next(one for one in self.exhibit.choices if one.key == key).taken(())
        is_default = options == ([default] if isinstance(default, str) else list(default))
        self.change({f"{CHOICE}.{key}": None if is_default else options})

    def _draw_when_built(self) -> bool:
        if self.dialog or not (self.isVisible() and self._is_stale):  # the dialog is drawn first
            self._timer.stop()
        elif self._building is None:
            self._building = _BUILDER.submit(self.exhibit.build)
        elif self._building.done() and self._lacks_listing(self._building):
            self._put(self.listing)  # making it and filling it are a step each
            return True
        elif self._building.done():
            self._is_stale = False
            self.content = Report([("This could not be drawn", [])])
            try:
                self.content = self._building.result()
            finally:
                self._draw()
            return True
        return False

    def _lacks_listing(self, built: Future[Content]) -> bool:
        is_listing = not built.exception() and isinstance(built.result(), Listing)
        return is_listing and self._body is not self.__dict__.get("listing")

    def _draw(self) -> None:
        content, view = self.content, self._body
        self._show_buttons()
        if isinstance(content, Figure):
            self._put(view := self.figure)
            view.is_editable = self._has_address
            view.show_figure(content)
        elif isinstance(content, Listing):
            self._put(view := self.listing)
            view.name, view.caution = self._name(), self.caution
            view.show_listing(content)
        elif content is not None:
            self._put(view := self.report)
            view.show_report(content)

    def _put(self, view: QWidget) -> None:
        if view is not self._body:
            view.resize(self._body.size())
            self._column.replaceWidget(self._body, view)
            self._body.hide()
            self._body = view
            view.show()

    def _show_buttons(self) -> None:
        content = self.content
        is_figure = isinstance(content, Figure) and bool(content.panels)
        is_large = isinstance(self.window(), CardDialog)
        wanted = {
            "edit": is_figure and self._has_address,
            "enlarge": not is_large,
            "copy": content is not None and (is_figure or not isinstance(content, Figure)),
            "export": is_figure or isinstance(content, Listing),
            "add-to-paper": self._has_address,
        }
        for name, button in self.buttons.items():
            button.setVisible(wanted[name])

    def set_caution(self, caution: str) -> None:
        self.caution = caution
        if isinstance(self.content, Listing):
            self.listing.caution = caution
        if self.dialog:
            self.dialog.card.set_caution(caution)

    def _name(self) -> str:
        card = self.exhibit.card
        subject = self.subject or (card.names[0] if card and len(card.runs) == 1 else "")
        return f"{subject} {self.exhibit.heading.replace(':', '')}".strip()

    def _click(self, part: Part) -> None:
        if self._has_address:
            self.edit(part)

    def enlarge(self, part: Part | None = None) -> None:
        """With a part, to edit it."""
        self.dialog = CardDialog(self, self._document)
        self.dialog.finished.connect(self._forget_dialog)
        self.dialog.open()
        if part is not None:
            self.dialog.edit(part)

    def _forget_dialog(self) -> None:
        self.dialog = None
        self._timer.start()

    def copy(self) -> None:
        if isinstance(self.content, Figure):
            exhibit_export.copy_figure(self, self.content, self.caution)
        elif isinstance(self.content, Listing):
            self.listing.copy(everything=True)
            exhibit_export.tell(self, "Copied the table, rounded. Ctrl+C copies every digit.")
        elif self.content is not None:
            exhibit_export.copy_text(self, f"{self.report.toPlainText()}\n{self.caution}".strip())

    def export(self) -> None:
        if isinstance(self.content, Figure):
            exhibit_export.export_figure(self, self.content, self._name(), self.caution)
        elif isinstance(self.content, Listing):
            menu, button = widgets.popup_menu(self), self.buttons["export"]
            for suffix, kind in exhibit_export.TABLE_FILES.items():
                widgets.action(menu, f"{kind}…", partial(self.listing.export, suffix))
            menu.popup(button.mapToGlobal(button.rect().bottomLeft()))

    def _add_to_paper(self) -> None:
        if self._document:
            requests.of(self._document).paper_wanted.emit(self.exhibit.card)

    def _copy_cell(self) -> None:
        if self._document and (cell := self.listing.current_cell()):
            requests.of(self._document).cell_wanted.emit(self.exhibit.card, *cell)

    def showEvent(self, event: QShowEvent) -> None:
        self._timer.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and getattr(self, "content", None):
            QTimer.singleShot(0, self, self._draw)
        super().changeEvent(event)


def as_changed(exhibit: Exhibit, document: Document | None) -> Exhibit:
    """With the changes that the project now has for it."""
    if document is None or exhibit.card is None:
        return exhibit
    names = [name for name in exhibit.card.runs if name in document.project.accepted_names]
    changes = document.project.home_of(names[:1]).figures.get(exhibit.card, {})
    return exhibit if changes == exhibit.changes else cards.with_changes(exhibit, changes)


class CardDialog(QDialog):
    """A card as large as the window, with the form that edits its figure if that is wanted."""

    def __init__(self, source: CardView, document: Document | None) -> None:
        super().__init__(source.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.card = CardView(document, source.reactions, fills=True)
        self.card.subject, self.card.edit = source.subject, self.edit
        self.editor: FigureEditor | None = None
        self._row = widgets.row((self.card, 1), spacing=theme.GAP)
        self._caution = widgets.Banner()
        self.reset = widgets.button("Reset figure", lambda: self.card.change(None), "reset")
        self.reset.setToolTip("Take back all your changes to this figure.")
        self.reset.hide()
        self.said = widgets.label(quiet=True)
        if isinstance(window := source.window(), QMainWindow):  # whose status bar this may hide
            window.statusBar().messageChanged.connect(self.said.setText)
        foot = widgets.row(
            (self.said, 1), self.reset, widgets.button("Close", self.accept, kind="primary")
        )
        column = widgets.column(self._caution, self._row, foot, margin=theme.GAP, spacing=8)
        column.setStretch(1, 1)
        self.setLayout(column)
        if document:
            SharedUndo(self)
            widgets.action(self, "Undo", document.history.undo, QKeySequence.StandardKey.Undo)
            widgets.action(self, "Redo", document.history.redo, QKeySequence.StandardKey.Redo)
        self.card.offered.connect(self._follow)
        self.card.show_exhibit(source.exhibit, source.caution)
        source.offered.connect(self._take)
        source.destroyed.connect(self.reject)
        source.reactions.cell_clicked.connect(self.accept)
        source.reactions.link_clicked.connect(self.accept)
        self.resize(source.window().size() * 0.94)

    def _take(self, exhibit: Exhibit, caution: str) -> None:
        if exhibit.original is None or exhibit.original is not self.card.exhibit.original:
            self.card.show_exhibit(exhibit, caution)

    def _follow(self, exhibit: Exhibit, caution: str) -> None:
        card = exhibit.card
        names = () if card is None or card.kind == TABLE else card.names
        self.setWindowTitle(": ".join(filter(None, [", ".join(names), exhibit.heading])))
        self._caution.say(caution if "NOT CONVERGED" in caution or "OUT OF DATE" in caution else "")
        self.reset.setEnabled(bool(exhibit.changes))
        if self.editor:
            self.editor.show_exhibit(exhibit)

    def edit(self, part: Part) -> None:
        if self.editor is None:
            self.editor = FigureEditor(self.card.exhibit, self.card.change)
            self._row.addWidget(self.editor)
            self.reset.show()
        self.editor.turn_to(part)

    def done(self, outcome: int) -> None:
        if focused := self.focusWidget():  # takes what is still being typed
            focused.clearFocus()
        super().done(outcome)
