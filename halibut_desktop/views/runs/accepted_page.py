"""An accepted run, whose numbers no edit changes, and the historical retrospective of them all."""

from datetime import date

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from halibut_desktop.document.document import Document
from halibut_desktop.figures import cards
from halibut_desktop.figures.headlines import headlines
from halibut_desktop.figures.management import history
from halibut_desktop.views.common import theme, widgets
from halibut_desktop.views.exhibits import requests
from halibut_desktop.views.exhibits.card_page import CardPage
from halibut_desktop.views.exhibits.headline_row import HeadlineRow
from halibut_engine import Project, Result
from halibut_engine.formats.exporting.workbook import cautions
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.project import Run
from halibut_engine.project.standing import standing


class AcceptedPage(QWidget):
    command_wanted = Signal(str)  # one of the menus' actions, by name

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._identity = document, -1
        self._title, self.status = widgets.title(), widgets.Banner()
        self.headlines, self.standing = HeadlineRow(), widgets.Banner()
        self.headlines.number_wanted.connect(self._copy_number)
        self.exhibits = CardPage(document, self.headlines, self.standing, self.status)
        heading = widgets.row(
            (self._title, 1),
            widgets.button("MSE", lambda: self.command_wanted.emit("evaluate"), "futures"),
            widgets.button(
                "Copy into a live run", lambda: self.command_wanted.emit("copy_accepted")
            ),
            widgets.button("Release…", lambda: self.command_wanted.emit("release")),
            widgets.button("Export to Excel…", lambda: self.command_wanted.emit("export")),
        )
        self.setLayout(widgets.column(heading, (self.exhibits, 1), margin=theme.GAP, spacing=8))

    def show_run(self, frozen: Project, run: Run) -> None:
        if run.identity == self._identity:
            return
        self._identity, result = run.identity, run.result
        self._title.setText(run.name)
        day = date.fromisoformat(frozen.accepted_on)
        self.status.say(
            f"Accepted on {day.day} {day:%B %Y}, with its own copy of the data, the definitions "
            "and the settings. No edit changes its numbers.",
            theme.NEUTRAL,
        )
        self.headlines.show_headlines(headlines(frozen, result) if result else [])
        self.standing.say(standing(frozen, result).status if result else "", theme.NEUTRAL)
        self.exhibits.cards.set_caution(" ".join(cautions(frozen, result)) if result else "")
        self.exhibits.offer(cards.pages_of(frozen, Card.of_runs(run.name)), run.name)

    def show_page(self, name: str, exhibit: str = "") -> None:
        self.exhibits.show_card(name, exhibit)

    def _copy_number(self, key: str) -> None:
        requests.of(self._document).number_wanted.emit(self._title.text(), key)


class HistoryPage(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._shown: tuple[object, ...] = ()
        self.exhibits = CardPage(document)
        title = widgets.title(history.TITLE)
        self.setLayout(widgets.column(title, (self.exhibits, 1), margin=theme.GAP, spacing=8))

    def show_history(self, project: Project, live: list[Result]) -> None:
        if (project, live) != self._shown:
            self._shown = project, live
            self.exhibits.cards.set_caution(" ".join(t for r in live for t in cautions(project, r)))
            self.exhibits.offer(cards.history_pages(project, live), history.TITLE)
