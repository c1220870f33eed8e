"""What each standard section holds, for the runs that a paper is of."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from halibut_desktop.export import contents
from halibut_desktop.export.paper import listings, passages
from halibut_desktop.export.paper.sources import LISTING, PASSAGE, VALUES, title_of
from halibut_desktop.figures import cards, suggestion
from halibut_desktop.figures.description import Exhibit
from halibut_desktop.figures.models.estimates import STANDARD
from halibut_engine import Project, Result
from halibut_engine.data.roles import Role
from halibut_engine.formats.exporting.advice_tables import framework_of
from halibut_engine.formats.exporting.headings import total_title
from halibut_engine.models.base import SOURCE
from halibut_engine.project.figure_changes import HISTORY, TABLE, Card
from halibut_engine.project.registry import is_management


class Entry(NamedTuple):
    """A heading if it has a level, an item if it has a card, and otherwise the user's text."""

    text: str = ""  # of an item, the user's own caption
    card: Card | None = None
    level: int = 0
    label: str = ""  # of an item, in the outline


Entries = Iterator[Entry]
_FEW_SURVEYS = 3  # the fits to more than these go to the appendix


def own(kind: str, results: Result | Sequence[Result], title: str) -> Entry:
    """One of the passages or tables that only a paper has."""
    names = [results.name] if isinstance(results, Result) else [one.name for one in results]
    label = f"Text: {title[0].lower()}{title[1:]}" if kind == PASSAGE else title
    return Entry(card=Card(kind, tuple(sorted(names)), title), label=label)


def _entry(exhibit: Exhibit, page: str = "") -> Entry:
    assert exhibit.card is not None
    return Entry(card=exhibit.card, label=title_of(exhibit.card, page, exhibit.heading))


class Sections:
    """The main assessment is the one that the advice builds on, or else the first."""

    def __init__(self, project: Project, results: Sequence[Result]) -> None:
        self.project, self.runs = project, results
        self.home = project.home_of(one.name for one in results[:1])
        self.forecasts = [one for one in results if "catch_options" in one.tables]
        self.forecasts.sort(key=lambda one: not framework_of(one))
        advised = [one.settings.get(SOURCE) for one in self.forecasts[:1]]
        self.fits = [one for one in results if not is_management(one.model)]
        self.fits.sort(key=lambda one: one.name not in advised)
        self.main = self.fits[:1]

    @cached_property
    def _pages(self) -> dict[str, cards.Pages]:
        return {one.name: cards.pages_of(self.project, Card.of_runs(one.name)) for one in self.runs}

    def _cards(self, result: Result, page: str, *titles: str, most: int = 99) -> list[Entry]:
        """Those on the pages, and with the titles, that these patterns match; in their order."""
        found = [
            _entry(one, name)
            for title in titles
            for name, exhibits in self._pages[result.name].items()
            for one in exhibits
            if re.fullmatch(page, name) and re.fullmatch(title, one.title)
        ]
        return list(dict.fromkeys(found))[:most]

    def _each(self, results: Sequence[Result], entries: Callable[[Result], Entries]) -> Entries:
        for result in results:
            yield from [Entry(result.name, level=2)] * (len(results) > 1)
            yield from entries(result)

    def _having(self, table: str) -> list[Result]:
        return [one for one in self.runs if table in one.tables]

    def abstract(self) -> list[Entry]:
        advice = [own(PASSAGE, one, "Advice") for one in self.forecasts[:1] if framework_of(one)]
        tested = [own(PASSAGE, one, "Outcome") for one in self._having("performance")[:1]]
        return [*(own(PASSAGE, one, "Overview") for one in self.main), *advice, *tested]

    def advice(self) -> Entries:
        judged = [one for one in self.forecasts[:1] if "status" in one.tables] or self.main
        yield from (own(PASSAGE, one, "Status") for one in judged)
        yield from (own(PASSAGE, one, "Advice") for one in self.forecasts[:1])
        yield from (
            Entry(card=Card.of_runs(one.name, STANDARD), label=STANDARD) for one in self.main
        )

        def options(forecast: Result) -> Entries:
            if forecast is not self.forecasts[0]:
                yield own(PASSAGE, forecast, "Advice")
            tables = "Catch scenarios|First year of each option", "Risk table", "Assumptions"
            yield from self._cards(forecast, ".*", *tables, "Reference points used", "Leaf plot")

        yield from self._each(self.forecasts, options)

    def data(self) -> Entries:
        lines = filter(str.strip, self.home.description.splitlines())
        yield from (Entry(line, label="Text: the project's description") for line in lines)
        yield from (own(PASSAGE, one, "Data") for one in self.main)
        if tables := listings.tables_used(self.home, self.main):
            yield own(LISTING, self.main, listings.DATA)
        for table in () if self.home.accepted_on else tables:
            if table.role is Role.CATCH:
                (first, *_), *_ = cards.table_pages(self.project, table.key).values()
                yield Entry(card=first.card, label=f"{table.title}: {first.heading.lower()}")

    def _described(self) -> list[Result]:
        """The runs whose methods are given: one assessment of each kind, and all the others."""
        firsts = {one.model: one for one in reversed(self.fits)}.values()
        fits = [one for one in self.fits if one in firsts]
        return fits + [one for one in self.runs if is_management(one.model)]

    def methods(self) -> Entries:
        described = self._described()
        for result in described:
            yield from [Entry(result.name, level=2)] * (len(described) > 2)
            for number in range(len(passages.methods_of(result).paragraphs)):
                yield own(PASSAGE, result, f"{passages.METHODS}{number + 1}")
            yield from self._cards(result, "Scorecard", ".*[Aa]ssum.*")
        yield from (own(PASSAGE, one, "Program") for one in described[:1])

    def results(self) -> Entries:
        for fit in self.main:
            yield own(PASSAGE, fit, "Trends")
            yield own(PASSAGE, fit, "Warnings")
            yield own(LISTING, fit, listings.SUMMARY)
            yield from self._cards(fit, "Summary", "F at age", "F by fleet", most=1)
            yield from self._cards(fit, "Fit", re.escape(total_title(fit)), "Lengths, all.*")
            if len(fits := self._cards(fit, "Fit", "Survey.*")) <= _FEW_SURVEYS:
                yield from fits
            surveys = "Bubbles: all surveys", "All surveys", "Bubbles: Survey .*"
            yield from self._cards(fit, "Residuals", *surveys, most=1)
            yield from self._cards(fit, "Residuals", "Bubbles: Catch at age")
        for forecast in self.forecasts[:1]:
            yield from self._cards(forecast, "Futures", "All options")
            yield own(PASSAGE, forecast, "Warnings")

    def checks(self) -> Entries:
        for fit in self.main:
            yield own(PASSAGE, fit, "Checks")
            yield own(LISTING, fit, listings.OF_CHECKS)
            yield from self._cards(fit, ".*", "Retrospective", "Leave one survey out")
        for fit in self.fits:
            yield from self._cards(fit, suggestion.PAGE, suggestion.TITLE)

    def comparison(self, most: int = 1) -> Entries:
        live = [one for one in self.fits if one.name in self.project.run_names]
        if len(self.fits) > 1:
            compared = cards.comparison_pages(self.project, self.fits)
            yield from map(_entry, compared.get("Trends", [])[:most])
            for one in compared.get("Tables", []):
                if most > 1 or (one.title != "Table: Parameters" and "data" not in one.title):
                    yield _entry(one)
            yield from (own(PASSAGE, one, "Warnings") for one in self.fits[1:] if one.warnings)
        for exhibits in cards.history_pages(self.project, live).values() if live else ():
            for one in exhibits[:most]:
                card = Card(HISTORY, tuple(sorted(fit.name for fit in live)), one.title)
                yield _entry(one)._replace(card=card)
        for result in self.runs if most == 1 else ():
            yield from self._cards(result, ".*", "From the accepted run to this", "Table: Bridge")

    def reference(self) -> Entries:
        def points(result: Result) -> Entries:
            yield own(PASSAGE, result, "Outcome")
            titles = "Values and their basis", "Stock and recruitment", "FMSY and its range"
            yield from self._cards(result, ".*", *titles)
            yield own(PASSAGE, result, "Warnings")

        return self._each(self._having("proposed_points"), points)

    def performance(self) -> Entries:
        def evaluation(result: Result) -> Entries:
            yield own(PASSAGE, result, "Outcome")
            yield own(PASSAGE, result, "Warnings")
            titles = (
                "Scorecard",
                "Robustness tests",
                "Operating models",
                "Procedures",
                "What the statistics mean",
            )
            yield from self._cards(result, "Scorecard", *titles)
            yield from self._cards(result, "Performance", "Medians and risks")
            yield from self._cards(result, "Futures", ".*", most=1)

        return self._each(self._having("performance"), evaluation)

    def references(self) -> Entries:
        if any(passages.methods_of(one).references for one in self._described()):
            yield own(PASSAGE, self._described(), passages.REFERENCES)

    def estimates(self) -> Entries:
        for fit in self.main:
            tables = "Parameters", "N at age", "F at age", "Mohn's rho"
            yield from self._cards(fit, ".*", *(f"Table: {one}" for one in tables))

    def surveys(self) -> Entries:
        for fit in self.main:
            if len(fits := self._cards(fit, "Fit", "Survey.*")) > _FEW_SURVEYS:
                yield from fits

    def inputs(self) -> Entries:
        tables = listings.tables_used(self.home, self.runs)
        if any(listings.is_series(one) and one.years_with_data() for one in tables):
            yield own(LISTING, self.runs, listings.SERIES)
        for table in tables:
            if not listings.is_series(table) and table.years_with_data():
                # An accepted run has its own copies.
                frozen = [one.name for one in self.runs[:1] if self.home.accepted_on]
                card = Card(TABLE, (table.key,), VALUES)
                card = Card.of_runs(frozen, f"Table: {table.title}") if frozen else card
                yield Entry(card=card, label=table.title)

    def settings(self) -> Entries:
        order = self.project.all_run_names
        for model in dict.fromkeys(one.model for one in self.runs):
            alike = [one for one in self.runs if one.model == model]
            alike.sort(key=lambda one: order.index(one.name))
            entry = own(LISTING, alike[0], listings.SETTINGS)
            yield entry._replace(label=f"Settings of {alike[0].name}")
            yield from [own(LISTING, alike, listings.DIFFERENCES)] * (len(alike) > 1)

    def provenance(self) -> Entries:
        yield from [own(LISTING, self.runs, listings.RUNS)] * bool(self.runs)
        yield from (own(PASSAGE, one, "Notes") for one in self.runs)

    def standard(self, key: str) -> list[Entry]:
        return list(getattr(self, key)())

    def in_full(self, key: str) -> list[Entry]:
        """Every exhibit of one of the sections that an export can be asked for by name."""
        if key in ("advice", "settings"):
            return self.standard(key)
        if key == "methods":
            return [*self.methods(), *self.references()]
        if key == "data":
            return [*self.data(), *self.inputs()]
        if key == "comparison":
            return list(self.comparison(99))
        entries = []
        for result in self.runs:
            found = list(contents.printed(result, self._pages[result.name], key))
            found.sort(key=lambda one: one[1].is_table)
            entries += [Entry(result.name, level=2)] * bool(found)
            entries += [_entry(exhibit, page) for page, exhibit in found]
        return entries
