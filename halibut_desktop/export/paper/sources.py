"""What each item of a paper holds now. Writing and refreshing both ask here, so they agree.

Besides the window's cards, a paper has three kinds of its own: passages, tables, and input tables.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from halibut_desktop.export import contents
from halibut_desktop.export.paper import checks, listings, numbers, passages, tags
from halibut_desktop.export.paper.passages import Said
from halibut_desktop.export.tables import SIMULATED, bare
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Exhibit, Figure, Judged, Listing, Report
from halibut_desktop.figures.diagnostics import diagnostics_page
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.wording import in_words, quoted
from halibut_engine.formats.exporting.workbook import alarms
from halibut_engine.project import advising
from halibut_engine.project.figure_changes import COMPARISON, HISTORY, RUN, TABLE, Card
from halibut_engine.result import ALTERED

PASSAGE, LISTING, VALUES = "passage", "listing", "Values"
_PREFIXES = {"Fit": "Observed and predicted", "Residuals": "Residuals", "Posterior": "Posterior"}
_LONGEST_INPUT = 300  # rows


@dataclass(frozen=True)
class Item:
    content: Figure | Listing | Said
    title: str = ""  # with which its caption starts
    details: str = ""  # the rest of the caption
    alarm: str = ""


def title_of(card: Card, page: str = "", heading: str = "") -> str:
    """For a reader."""
    name = (heading or card.title).removeprefix("Table: ").removeprefix("Bubbles: ")
    prefix = {COMPARISON: "The runs compared", HISTORY: "Accepted assessments"}.get(card.kind)
    prefix = prefix or (None if card.title.startswith("Table: ") else _PREFIXES.get(page))
    return f"{prefix}: {name}" if prefix else name


class Sources:
    """Each method raises InputError if what is asked for has gone."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.item, self._pages = cache(self._item), cache(self._pages_of)

    def results(self, card: Card) -> list[Result]:
        """In the project's order."""
        project, names = self.project, card.runs
        if card.kind == HISTORY and not names and project.runs:
            names = (advising.basis_of(project).assessment.name,)
        for name in names:
            if name not in project.all_run_names:
                raise InputError(f"The project has no run named {quoted(name)}.")
            result = project.result(name)
            if not (result and result.tables) and card.kind != HISTORY:
                raise InputError(f"{name} has no result.")
            if result and result.fingerprint == ALTERED:
                raise InputError(f"The stored result of {name} has been altered. Run it again.")
        found = (project.result(name) for name in project.all_run_names if name in names)
        return [one for one in found if one]

    def alarm(self, card: Card) -> str:
        return " ".join(text for one in self.results(card) for text in alarms(self.project, one))

    def _home(self, card: Card) -> Project:
        return self.project.home_of(card.runs[:1])

    def _pages_of(self, card: Card) -> cards.Pages:
        return cards.pages_of(self.project, card)

    def _exhibit(self, card: Card) -> tuple[str, Exhibit]:
        """With its page."""
        self.results(card)
        for page, found in self._pages(card.titled("")).items():
            for one in found:
                if one.title == card.title:
                    return page, one
        return "", cards.find(self.project, card)

    def _item(self, card: Card) -> Item:
        if card.kind == PASSAGE:
            return Item(self._passage(card))
        alarm, table = self.alarm(card), self.project.stock.get(card.names[0] if card.names else "")
        if card.kind == TABLE and table:
            alarm = SIMULATED * table.simulated
        if card.kind == LISTING and card.title in listings.LISTINGS:
            listing = listings.LISTINGS[card.title](self._home(card), self.results(card))
            return self._table(listing, card.title, alarm)
        if (card.kind, card.title) == (TABLE, VALUES) and table:
            listing = listings.of_input(table)
            return self._table(
                listing if len(listing.frame) <= _LONGEST_INPUT else None, table.title, alarm
            )
        page, exhibit = self._exhibit(card)
        content, title = exhibit.build(), title_of(card, page, exhibit.heading)
        if "title" in exhibit.changes:
            title = exhibit.heading
        elif card.kind == TABLE and table:
            title = f"{table.title}: {title.lower()}"
        if isinstance(content, Figure):
            if not content.panels:
                raise InputError(f"The figure {quoted(title)} is empty.")
            return Item(content, *contents.caption(title, content.caption), alarm)
        if isinstance(content, Report):
            return self._report(content, title, alarm)
        if not len(content.frame):
            raise InputError(f"The table {quoted(title)} is empty.")
        results = self.results(card)
        return self._table(
            contents.as_text(content, results[0] if card.kind == RUN else None), title, alarm
        )

    def _table(self, listing: Listing | None, title: str, alarm: str) -> Item:
        if listing is None:
            return Item(Said(f"The table “{title}” is too long to print, and is in the workbook."))
        if not len(listing.frame):
            raise InputError(f"The table {quoted(title)} is empty.")
        # A first line repeats the advice, for the screen.
        return Item(listing, *contents.caption(title, listing.caption.rpartition("\n")[2]), alarm)

    def _report(self, report: Report, title: str, alarm: str) -> Item:
        if judged := [
            (name, lines[0], " ".join(lines[1:]).removeprefix("Threshold: "))
            for name, lines in report.sections
            if isinstance(name, Judged)
        ]:
            listing = Listing(pd.DataFrame(judged), ["Check", "Finding", "Threshold"])
            return self._table(listing, title, alarm)
        lines = [" ".join([f"{name.rstrip('.')}.", *own]) for name, own in report.sections]
        return Item(Said("\n".join(filter(None, [alarm, *lines])), bool(alarm)))

    def _passage(self, card: Card) -> Said:
        results, home, key = self.results(card), self._home(card), card.title
        if key in passages.OF_SEVERAL:
            return passages.OF_SEVERAL[key](self.project, results)
        try:
            if key in passages.ESTIMATES:
                alarm, text = self.alarm(card), passages.ESTIMATES[key](home, results[0])
                return Said(f"{alarm} {text}".strip(), bool(alarm))
            if key in passages.OTHERS:
                return Said(passages.OTHERS[key](home, results[0]))
            number = int(key.removeprefix(passages.METHODS))
            return Said(passages.methods_of(results[0]).paragraphs[number - 1])
        except (LookupError, ValueError):  # the name now belongs to another kind of run
            raise InputError(f"{in_words(card.names)} has no passage {quoted(key)}.") from None

    def source(self, card: Card) -> Said:
        """The end of a caption: which runs it is of, or what is wrong with them."""
        if alarm := self.item(card).alarm:
            return Said(alarm, True)
        if not (results := self.results(card)) or card.kind in (HISTORY, COMPARISON):
            return Said("")
        simulated = any("simulated" in text for one in results for text in one.caveats)
        names = in_words(one.name for one in results)
        return Said(f"Run{'s' * bool(results[1:])}: {names}{', on simulated data' * simulated}.")

    def _marked(self, card: Card, found: numbers.Number) -> tuple[Said, str]:
        results = self.results(card)
        doubts = ["NOT CONVERGED"] * any(not one.converged for one in results)
        doubts += ["OUT OF DATE"] * any(not self.project.is_current(one) for one in results)
        text = found.text + f" [{', '.join(doubts)}]" * bool(doubts)
        return Said(text, bool(doubts)), found.label

    def number(self, card: Card) -> tuple[Said, str]:
        """With its label. The card's title is the number's key."""
        return self._marked(
            card, numbers.number(self._home(card), self.results(card)[0], card.title)
        )

    def listing(self, card: Card) -> Listing:
        """As the window shows it."""
        content = self._exhibit(card)[1].build()
        if not isinstance(content, Listing):
            raise InputError(f"{quoted(card.title)} is not a table.")
        return content

    def cell(self, card: Card, row: list[str], column: str) -> tuple[Said, str]:
        return self._marked(card, numbers.cell(self.listing(card), row, column))

    def field(self, role: str, card: Card, said: Said, **details: Any) -> tags.Tagged:
        written = tags.digest(bare(said.text))
        tag = tags.Tag.of(self.project, role, card, written, alarm=said.is_alarm, **details)
        return tags.Tagged(said.text, tag.code, said.is_alarm)

    def number_field(self, card: Card, **cell: Any) -> tags.Tagged:
        """`cell` is the row and the column, if the card is a table."""
        said, label = self.cell(card, **cell) if cell else self.number(card)
        role = tags.CELL if cell else tags.NUMBER
        return self.field(role, card, said, label=label, checks=self.recipe(card), **cell)

    def recipe(self, card: Card) -> dict[str, Any]:
        """How to repeat the checks that an item shows, if it shows any."""
        if card.kind in (PASSAGE, LISTING):
            shows = card.title in ("Checks", listings.OF_CHECKS)
        elif card.kind == RUN:
            pages = self._pages(card.titled(""))
            own = [one.title for one in pages.get(diagnostics_page.PAGE, ())]
            shows = card.title in own or card.title.startswith(("rho_", "One step ahead"))
        else:
            shows = False
        return checks.recipe(self.results(card)[0]) if shows else {}
