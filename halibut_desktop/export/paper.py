"""The working paper: what it says, section by section."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from halibut_desktop.export import contents, drawing
from halibut_desktop.export.options import SECTIONS, FigureStyle, check_document
from halibut_desktop.export.tables import SIMULATED, input_listing, rounded
from halibut_desktop.export.word import Writer
from halibut_desktop.figures import data_figures
from halibut_desktop.figures.description import Exhibit, Figure, Judged, Listing, Report
from halibut_desktop.figures.management import history
from halibut_desktop.figures.models.observations import table_colour
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import exact_text, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.formats.exporting.headings import heading
from halibut_engine.formats.exporting.workbook import alarms, later_warnings
from halibut_engine.project.registry import model_named
from halibut_engine.project.run_remarks import settings_in_effect
from halibut_engine.project.standing import standing
from halibut_engine.settings.kinds import Names
from halibut_engine.version import PROGRAM

Step = tuple[str, Callable[[], None]]  # what to tell the user, and the work
_PREFIXES = {"Fit": "Observed and predicted", "Residuals": "Residuals", "Posterior": "Posterior"}


def _listing(headings: Sequence[str], rows: Sequence[Sequence[str]], **details: Any) -> Listing:
    return Listing(pd.DataFrame(rows), headings, **details)


def _setting_text(value: Any, blank: str) -> str:
    if isinstance(value, list):
        return Names().show(tuple(_setting_text(one, blank) for one in value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return exact_text(float(f"{value:.8g}"))
    return blank if value is None else str(value)


class _Paper:
    def __init__(
        self, project: Project, results: Sequence[Result], template: Path | None, style: FigureStyle
    ) -> None:
        self.project, self.results = project, results
        self.out = Writer(template, project.name, f"{project.name}  |  {PROGRAM}")
        self.style = self.out.at_full_width(style)
        self._too_long: list[str] = []

    def alarm(self, results: Sequence[Result]) -> str:
        """For every caption. Caveats are longer, and stand at the head of each run's part."""
        return " ".join(text for one in results for text in alarms(self.project, one))

    def opening(self) -> None:
        out = self.out
        out.paragraph(f"Working paper, written on {date.today():%d %B %Y} by {PROGRAM}.")
        if alarm := self.alarm(self.results):
            out.warning(alarm)
        for line in filter(str.strip, self.project.description.splitlines()):
            out.paragraph(line)
        out.heading("Runs", 1)
        rows = [
            (
                one.name,
                model_named(one.model).label,
                ("done" if one.converged else "NOT CONVERGED")
                + ("" if self.project.is_current(one) else ", OUT OF DATE"),
                one.version,
                one.fingerprint,
                "none" if one.seed is None else str(one.seed),
            )
            for one in self.results
        ]
        headings = ["Run", "Model", "State", "Program version", "Input fingerprint", "Seed"]
        if rows:
            out.table(_listing(headings, rows), "The runs in this paper, and what they came from.")
        for result in self.results:
            out.heading(result.name, 2)
            (out.paragraph if result.converged else out.warning)(result.verdict)
            if status := standing(self.project, result).status:
                out.paragraph(status)
            if statistics := [
                f"{heading(key, result)} {rounded([value], key)[0] or 'unknown'}"
                for key, value in result.statistics.items()
            ]:
                out.paragraph("; ".join(statistics) + ".")
            warnings = (*result.warnings, *later_warnings(self.project, result))
            for text in (*result.caveats, *(f"Warning: {one}" for one in warnings)):
                out.warning(text)
            for text in result.notes:
                out.paragraph(f"Note: {text}")

    def exhibit(self, exhibit: Exhibit, title: str, results: Sequence[Result]) -> None:
        content, alarm = exhibit.build(), self.alarm(results)
        if isinstance(content, Figure):
            if content.panels:
                self._figure(content, contents.caption(title, content.caption), alarm)
        elif isinstance(content, Listing):
            if text := contents.as_text(content, results[0] if len(results) == 1 else None):
                self.out.table(text, contents.caption(title, text.caption), alarm)
            elif len(content.frame):
                self._too_long.append(title)
        else:
            self._report(content, title, alarm)

    def _report(self, report: Report, title: str, alarm: str) -> None:
        checks = []
        for name, lines in report.sections:
            if isinstance(name, Judged):
                checks.append((name, lines[0], " ".join(lines[1:]).removeprefix("Threshold: ")))
            elif lines:
                self.out.heading(name, 3)
                for line in lines:
                    self.out.paragraph(line)
            else:
                self.out.paragraph(f"{name}.")
        if checks:
            self.out.table(_listing(["Check", "Finding", "Threshold"], checks), f"{title}.", alarm)
        elif alarm:
            self.out.warning(alarm)

    def _figure(self, figure: Figure, caption: str, alarm: str) -> None:
        room = self.out.height, self.out.room_around_figure(f"{caption} {alarm}")
        page, around = (points / drawing.POINTS_PER_MM for points in room)
        parts = drawing.in_pages(figure, self.style, alarm, page, around)
        for number, (part, share) in enumerate(parts):
            png = drawing.render(part, self.style, "png", alarm, share)
            self.out.figure(png, caption, alarm, number > 0)

    def _tables_used(self) -> list[Table]:
        project = self.project
        try:
            runs = [project.find_run(result.name) for result in self.results]
            used = {
                table for run in runs for table in project.tables_used(run, project.values(run))
            }
        except InputError:  # a run has gone, or can no longer say
            used = set()
        return [table for table in project.stock.tables if table in used or not used]

    def data(self) -> Iterator[Step]:
        tables = self._tables_used()
        rows = [
            (
                table.title + " (simulated)" * table.simulated,
                spans(table.years_with_data()),
                f"{table.headings[0]}-{table.headings[-1]}" if table.ages else "",
                table.unit,
                "" if table.timing is None else f"{table.timing:.3g}",
            )
            for table in tables
        ]
        headings = ["Table", "Years", "Ages or lengths", "Unit", "Time of year"]
        caption = "The input data, as they stand in the project now."
        if rows:
            yield "Data", partial(self.out.table, _listing(headings, rows), caption)
        for table in tables:
            if table.role in (Role.LANDINGS, Role.CATCH):
                first = data_figures.exhibits(table, table_colour(self.project.stock, table.key))[0]
                title = f"{table.title}: {first.title.lower()}"
                yield title, partial(self.exhibit, first, title, [])
        if series := [table for table in tables if not table.ages]:
            yield "Data", partial(self._series, series)
        for table in tables:
            if table.ages:
                yield table.title, partial(self._at_age, table)

    def _series(self, tables: list[Table]) -> None:
        years = sorted({year for table in tables for year in table.years_with_data()})
        columns = [rounded(table.block(years)[:, 0].tolist()) for table in tables]
        headings = [
            table.title + f" ({table.unit})" * bool(table.unit) + ", simulated" * table.simulated
            for table in tables
        ]
        if rows := list(zip(map(str, years), *columns, strict=True)):
            self.out.table(_listing(["Year", *headings], rows), "Series with one value a year.")

    def _at_age(self, table: Table) -> None:
        listing = input_listing(table)
        columns = [rounded(values.tolist(), name) for name, values in listing.frame.items()]
        rows = [row for row in zip(*columns, strict=True) if any(row[1:])]
        if len(rows) > 1 and len({row[1:] for row in rows}) == 1:
            rows = [(spans(table.years_with_data()), *rows[0][1:])]
        unit = f" ({table.unit})" * bool(table.unit)
        caption = f"{table.title}{unit}, by year and {table.role.across}."
        if rows:
            alarm = SIMULATED * table.simulated
            self.out.table(_listing(listing.headings, rows), caption, alarm)

    def settings(self) -> Iterator[Step]:
        for model in dict.fromkeys(result.model for result in self.results):
            yield "Settings", partial(self._settings, [r for r in self.results if r.model == model])

    def _settings(self, results: list[Result]) -> None:
        """All of a model's first run; of the others, what differs."""
        project = self.project
        results = [replace(one, settings=settings_in_effect(project, one)) for one in results]
        first = results[0]
        runs = [run for run in project.runs if run.name in {one.name for one in results}]
        known = {one.key: one for run in runs for one in project.describe(run)}

        def described(key: str, result: Result) -> tuple[str, str, str]:
            one, value = known.get(key), result.settings.get(key)
            if one is None:
                return "Other", key, _setting_text(value, "automatic")
            label = one.label + f" ({one.unit})" * bool(one.unit)
            return one.group or "General", label, _setting_text(value, one.blank)

        def is_set(key: str) -> bool:
            return first.settings[key] not in (None, [])

        rows = [described(key, first) for key in first.settings if is_set(key)]
        groups = list(dict.fromkeys(row[0] for row in rows))
        rows.sort(key=lambda row: groups.index(row[0]))
        listing = _listing(["Group", "Setting", "Value"], rows, section_column=True)
        caption = (
            f"Settings of {first.name}, as used. Those without a value or an effect are not listed."
        )
        self.out.table(listing, caption)
        changes = [
            (
                other.name,
                f"{group}: {label}",
                value,
                described(key, first)[2] if key in first.settings else "",
            )
            for other in results[1:]
            for key in other.settings
            if other.settings[key] != first.settings.get(key)
            and (key in first.settings or other.settings[key] not in (None, []))
            for group, label, value in [described(key, other)]
        ]
        if changes:
            headings = ["Run", "Setting", "Value", f"In {first.name}"]
            listing = _listing(headings, changes, section_column=True)
            self.out.table(listing, f"How the other runs differ from {first.name}.")

    def comparison(self) -> Iterator[Step]:
        compared, exhibits = contents.comparison(self.project, self.results)
        for text in dict.fromkeys(text for one in compared for text in one.caveats):
            yield "Comparison", partial(self.out.preface, text)
        for exhibit in exhibits:
            title = f"The runs compared: {contents.title_of(exhibit)}"
            yield title, partial(self.exhibit, exhibit, title, compared)
        for exhibit in history.exhibits(self.project, compared) if compared else ():
            title = f"The accepted assessments: {contents.title_of(exhibit)}"
            yield title, partial(self.exhibit, exhibit, title, compared)

    def of_runs(self, section: str) -> Iterator[Step]:
        for result in self.results:
            printed = list(contents.printed(result, self.project, section))
            if printed:
                yield result.name, partial(self._begin_run, result)
            # Tables follow the figures, so that landscape pages fall together.
            for page, exhibit in sorted(printed, key=lambda one: contents.is_table(one[1])):
                prefix = f"{_PREFIXES[page]}: " if page in _PREFIXES else ""
                name = contents.title_of(exhibit).removeprefix("Bubbles: ")
                title = f"{result.name}. {'' if contents.is_table(exhibit) else prefix}{name}"
                yield title, partial(self.exhibit, exhibit, title, [result])

    def _begin_run(self, result: Result) -> None:
        self.out.heading(result.name, 2)
        for text in result.caveats:
            self.out.preface(text)

    def steps(self, sections: Sequence[str]) -> Iterator[Step]:
        yield "Runs", self.opening
        own = {"data": self.data, "settings": self.settings, "comparison": self.comparison}
        for section, title in SECTIONS.items():
            if section in sections:
                yield title, partial(self.out.heading, title, 1)
                yield from own[section]() if section in own else self.of_runs(section)
        yield "Closing", self._closing

    def _closing(self) -> None:
        self.out.heading("Further tables", 1)
        if self._too_long:
            titles = "; ".join(one.replace(". ", ": ", 1) for one in self._too_long)
            self.out.paragraph(f"These are too long to print, and are in the workbook: {titles}.")


def write_paper(
    project: Project,
    results: Sequence[Result],
    path: Path,
    sections: Sequence[str],
    template: Path | None,
    style: FigureStyle,
    monitor: Monitor,
) -> None:
    check_document(path, template, "A working paper")
    paper = _Paper(project, results, template, style)
    steps = list(paper.steps(sections))
    for number, (text, work) in enumerate(steps):
        monitor.report(number / len(steps), text)
        work()
    monitor.report(1, "Saving the paper")
    paper.out.save(path)
