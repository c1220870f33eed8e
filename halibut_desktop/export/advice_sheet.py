"""The advice sheet: a forecast under a body's framework, on one or two pages."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from halibut_desktop.export import drawing
from halibut_desktop.export.options import FigureStyle
from halibut_desktop.export.word import Writer
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Figure, Layer, Line, Listing, Panel
from halibut_desktop.figures.management.advice_figures import four_panels
from halibut_desktop.figures.reference_lines import guides
from halibut_engine import Project, Result
from halibut_engine.formats.exporting import advice_tables
from halibut_engine.formats.exporting.catch_options import footnote
from halibut_engine.formats.exporting.headings import quantity
from halibut_engine.formats.exporting.workbook import alarms
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO, points_of
from halibut_engine.management.rules.rounding import tonnes_text
from halibut_engine.models.base import SOURCE
from halibut_engine.project.figure_changes import Card
from halibut_engine.project.registry import model_named
from halibut_engine.project.run_remarks import differences
from halibut_engine.project.standing import ILLUSTRATIVE, are_illustrative
from halibut_engine.version import PROGRAM

_PAST_YEARS, _WARNINGS = 8, 6  # as many as are printed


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
        body, title = self.framework.upper(), f"Advice for {self.advice['year']}: {project.name}"
        self.alarm = " ".join(alarms(project, forecast))
        self.differences = differences(project, forecast.name)
        footer = f"A working document, not a publication of {body}  |  {PROGRAM}"
        self.out = Writer(template, title, footer, compact=True)
        self.style = self.out.at_full_width(style)

    def _table(self, frame: pd.DataFrame, caption: str, figures_from: int | None = None) -> None:
        listing = Listing(frame, list(frame.columns), figures_from=figures_from)
        self.out.table(listing, caption.strip(), self.alarm)

    def opening(self) -> None:
        project, forecast, out = self.project, self.forecast, self.out
        fit, body = project.find_run(forecast.settings[SOURCE]), self.framework.upper()
        accepted = f", accepted on {project.accepted_on}" * bool(project.accepted_on)
        out.paragraph(
            f"Written on {date.today():%d %B %Y} under the {body} framework, from the "
            f"assessment {fit.name} ({model_named(fit.model).label}){accepted}. It is not advice "
            f"issued by {body}."
        )
        unconverged = [] if forecast.converged else [forecast.verdict]
        illustrative = [ILLUSTRATIVE] * are_illustrative(project)
        said = [self.alarm, *unconverged, *forecast.caveats, *self.differences, *illustrative]
        if grave := " ".join(said).strip():
            out.warning(grave)
        out.heading("Advice", 2)
        out.paragraph(advice_tables.advice_text(forecast), bold=True)
        out.paragraph(advice_tables.change_text(forecast))
        out.heading("Status of the stock", 2)
        out.paragraph(advice_tables.status_text(forecast))

    def _figure(self, figure: Figure, height: float) -> None:
        """`height` is a share of the plots' usual height."""
        png = drawing.render(figure, self.style, "png", self.alarm, height)
        self.out.figure(png, figure.caption, self.alarm)

    def _card(self, title: str) -> Figure:
        """As the user has changed it."""
        card = Card.of_runs(self.forecast.name, title)
        figure = cards.find(self.project, card, [self.forecast]).build()
        assert isinstance(figure, Figure)
        return figure

    def standard_figure(self) -> None:
        if self.framework == NAFO:
            self._figure(replace(self._card("Leaf plot"), least_height=0), 0.75)
        elif self.framework == DFO:
            self._figure(self._card("Four panels"), 0.75)
        else:
            caption = "Catch and TAC, recruitment, F and biomass, with the reference points."
            self._figure(Figure(self._trends(), caption), 0.7)

    def trends(self) -> None:
        """The leaf plot has no years, so these go with it."""
        if self.framework == NAFO:
            self._figure(Figure(self._trends()[2:], "F and biomass, by year."), 0.42)

    def _trends(self) -> list[Panel]:
        """The catch, recruitment, F and biomass, with all of the body's points."""
        catch, biomass, f, recruits = (
            replace(one, title=one.title.partition(") ")[2])
            for one in four_panels(self.forecast).panels
        )

        def with_points(panel: Panel, title: str, of_biomass: bool) -> Panel:
            points = (one for one in self.points.values() if one.is_biomass == of_biomass)
            estimate = panel.layers[0]
            assert isinstance(estimate, Line)
            layers: list[Layer] = [replace(estimate, label=""), *guides(points)]
            return replace(panel, title=title, layers=layers)

        return [
            catch,
            recruits,
            with_points(f, self._f_name(), False),
            with_points(biomass, biomass.title, True),
        ]

    def _f_name(self) -> str:
        return quantity("fbar", self.project.result(self.forecast.settings[SOURCE]))[0]

    def reference_points(self) -> None:
        frame = advice_tables.points_text(self.points)
        frame["Basis"] = frame["Basis"].replace("", "Not stated")
        name = self._f_name()
        self._table(frame, f"Reference points. F is the {name[0].lower()}{name[1:]}.")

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
            self._scenarios()
        if self.framework != ICES:  # options go across, so that the page stays upright
            risks = advice_tables.risk_text(forecast).set_index("Option")
            caption = advice_tables.risk_caption(forecast)
            if self.framework == NAFO:
                risks = pd.concat([risks, self._biomasses()], axis="columns")
                caption += f" {footnote(forecast)}"
            frame = risks.T.reset_index(names="Option")
            self._table(frame, f"Yields and risks; the first option is the advice. {caption}", 1)

    def _scenarios(self) -> None:
        forecast, row = self.forecast, self.advice
        frame = advice_tables.scenarios_text(forecast)
        frame.columns = [name.replace(f", {row['year']}", "") for name in frame.columns]
        said = [
            f"Catch scenarios for {row['year']}; the first is the advice.",
            advice_tables.scenarios_caption(forecast),
            footnote(forecast),
            advice_tables.discards_remark(forecast),
        ]
        self._table(frame, " ".join(said), 1)

    def _biomasses(self) -> pd.DataFrame:
        rows = advice_tables.projections_text(self.forecast)
        rows = rows[rows["Year"].astype(int) > self.advice["year"]]
        wide = rows.pivot(index="Option", columns="Year", values=rows.columns[2])
        columns = {}
        for year, texts in wide.items():
            parts = texts.str.partition(" ")
            columns[f"Median B, {year} (t)"] = parts[0]
            if parts[2].any():
                columns[f"80% interval, {year}"] = parts[2].str.strip("()")
        return pd.DataFrame(columns)

    def closing(self) -> None:
        forecast, out = self.forecast, self.out
        warnings = [one for one in forecast.warnings if one not in self.differences]
        lines = [f"{one.partition('. ')[0].rstrip('.')}." for one in warnings[:_WARNINGS]]
        if lines != warnings:
            lines.append("The forecast's Notes, in the project, give the warnings in full.")
        if lines:
            out.heading("Warnings", 2)
            out.paragraph(" ".join(lines))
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
    sheet.standard_figure()
    sheet.reference_points()
    sheet.options()
    sheet.trends()
    sheet.past()
    sheet.closing()
    sheet.out.save(path)
