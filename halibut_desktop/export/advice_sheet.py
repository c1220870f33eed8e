"""The advice sheet: a forecast under a body's framework, on one or two pages."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from halibut_desktop.export import drawing
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.word import Writer
from halibut_desktop.figures.description import Figure, Listing
from halibut_desktop.figures.management.advice_figures import four_panels, rule_plot
from halibut_engine import Project, Result
from halibut_engine.basics.wording import counted
from halibut_engine.formats.exporting import advice_tables
from halibut_engine.formats.exporting.catch_options import footnote
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.formats.exporting.workbook import alarms, later_warnings
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO, points_of
from halibut_engine.management.rules.rounding import ices_rounded, tonnes_text
from halibut_engine.models.base import SOURCE
from halibut_engine.project.registry import model_named
from halibut_engine.project.standing import ILLUSTRATIVE, are_illustrative
from halibut_engine.version import PROGRAM

_PAST_YEARS, _WARNINGS = 8, 4  # as many as are printed
_HEIGHTS = {ICES: 0.62, NAFO: 0.62, DFO: 0.75}  # of the plots, as shares of their usual height


class _Sheet:
    def __init__(
        self, project: Project, forecast: Result, template: Path | None, style: FigureStyle
    ) -> None:
        self.project, self.forecast, self.framework = (
            project,
            forecast,
            forecast.settings["framework"],
        )
        self.advice = forecast.tables["catch_options"].iloc[0]
        self.points = points_of({**project.definitions, **forecast.settings})
        body, title = self.framework.upper(), f"{project.name}: advice for {self.advice['year']}"
        self.alarm = " ".join(alarms(project, forecast))
        footer = f"A working document, not a publication of {body}  |  {PROGRAM}"
        self.out = Writer(template, title, footer, compact=True)
        self.style = self.out.at_full_width(style)

    def _table(self, frame: pd.DataFrame, caption: str, figures_from: int | None = None) -> None:
        listing = Listing(frame, list(frame.columns), figures_from=figures_from)
        self.out.table(listing, caption.strip(), self.alarm)

    def opening(self) -> None:
        project, forecast, out = self.project, self.forecast, self.out
        fit, body = project.find_run(forecast.settings[SOURCE]), self.framework.upper()
        out.paragraph(
            f"Calculated on {date.today():%d %B %Y} under the {body} framework, from the "
            f"assessment {fit.name} ({model_named(fit.model).label}). It is not advice "
            f"issued by {body}."
        )
        unconverged = [] if forecast.converged else [forecast.verdict]
        illustrative = [ILLUSTRATIVE] * are_illustrative(project)
        if grave := " ".join([self.alarm, *unconverged, *forecast.caveats, *illustrative]).strip():
            out.warning(grave)
        out.heading("Advice", 2)
        out.paragraph(self._sentence(), bold=True)
        out.heading("Status of the stock", 2)
        out.paragraph(advice_tables.status_text(forecast))

    def _sentence(self) -> str:
        row = self.advice
        rule = f"Under the {self.framework.upper()} framework ({row['option']}),"
        if not row["catch"] > 0:
            return f"{rule} there should be no catch in {row['year']}."
        landed = f", of which {tonnes_text(row['landings'])} t would be landed"
        return (
            f"{rule} the catch in {row['year']} should not exceed {tonnes_text(row['catch'])} t"
            f"{landed * bool(row['discards'] > 0)}. That is an F of {ices_rounded(row['fbar'])}."
        )

    def figure(self) -> None:
        figure, share = self._standard_figure(), _HEIGHTS[self.framework]
        png = drawing.render(figure, self.style, "png", self.alarm, share)
        self.out.figure(png, figure.caption, self.alarm)

    def _standard_figure(self) -> Figure:
        if self.framework == NAFO:
            return replace(rule_plot(self.forecast), least_height=0)
        figure = four_panels(self.forecast)
        catch, biomass, f, recruits = figure.panels
        if self.framework == DFO:
            return figure
        panels = [
            replace(one, title=one.title.partition(") ")[2])
            for one in (catch, recruits, f, biomass)
        ]
        caption = "Catch and TAC, recruitment, F and M, and biomass, with the points of the rule."
        return replace(figure, panels=panels, caption=caption)

    def reference_points(self) -> None:
        frame = advice_tables.points_text(self.points)
        frame["Basis"] = frame["Basis"].replace("", "Not stated")
        fit = self.project.result(self.forecast.settings[SOURCE])
        ages = quantity("fbar", fit)[0]
        self._table(frame, f"Reference points. F is: {ages[0].lower()}{ages[1:]}.")

    def past(self) -> None:
        history = self.forecast.tables["history"].set_index("year")
        rows = {
            "Advised catch (t)": advice_tables.past_values(self.forecast, "past_advice"),
            "TAC (t)": advice_tables.past_values(self.forecast, "past_tacs"),
        }
        years = sorted(
            {year for row in rows.values() for year in row if year < self.advice["year"]}
        )
        if not (years := years[-_PAST_YEARS:]):
            self.out.paragraph("No past advice or TAC is recorded for this stock.")
            return
        rows["Catch (t)"] = history["landings"].to_dict()
        frame = pd.DataFrame(rows).reindex(years).dropna(axis="columns", how="all").T
        frame = frame.map(tonnes_text).rename(columns=str).reset_index(names="Year")
        self._table(frame, "Past advice and TACs, and the catch in the assessment's data.")

    def options(self) -> None:
        forecast = self.forecast
        self._table(advice_tables.assumptions_text(forecast), "What the forecast assumes.")
        if self.framework != NAFO:
            caption = f"{advice_tables.scenarios_caption(forecast)} {footnote(forecast)}"
            frame = advice_tables.scenarios_text(forecast)
            self._table(frame, f"Catch scenarios; the first is the advice. {caption}", 1)
        if self.framework != ICES:  # options go across, so that the page stays upright
            risks = advice_tables.risk_text(forecast).set_index("Option")
            caption = advice_tables.risk_caption(forecast)
            if self.framework == NAFO:
                risks = pd.concat([risks, self._biomasses()], axis="columns")
                caption += " Biomass is the median, with its 80% interval."
                caption += f" {footnote(forecast)}"
            frame = risks.T.reset_index(names="Option")
            self._table(frame, f"Yields and risks; the first option is the advice. {caption}", 1)

    def _biomasses(self) -> pd.DataFrame:
        rows = advice_tables.projections_text(self.forecast)
        rows = rows[rows["Year"].astype(int) > self.advice["year"]]
        wide = rows.pivot(index="Option", columns="Year", values=rows.columns[2])
        return wide.rename(columns=lambda year: f"B, {year} (t)")

    def closing(self) -> None:
        forecast, out = self.forecast, self.out
        warnings = [*forecast.warnings, *later_warnings(self.project, forecast)]
        lines = [f"{one.partition('. ')[0].rstrip('.')}." for one in warnings[:_WARNINGS]]
        if warnings:
            out.heading("Warnings", 2)
            out.paragraph(
                " ".join(lines) + f" The run's page gives its {counted(len(warnings), 'warning')} "
                "in full."
            )
        out.paragraph(
            f"From the run {forecast.name}: program version {forecast.version}, input fingerprint "
            f"{forecast.fingerprint}, seed {forecast.seed}.",
            "Caption",
        )


def write_sheet(
    project: Project, forecast: Result, path: Path, template: Path | None, style: FigureStyle
) -> None:
    sheet = _Sheet(project, forecast, template, style)
    sheet.opening()
    sheet.figure()
    sheet.reference_points()
    sheet.options()
    sheet.past()
    sheet.closing()
    sheet.out.save(path)
