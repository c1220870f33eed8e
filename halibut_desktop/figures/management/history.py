"""The historical retrospective: the accepted assessments, laid over each other as they stood."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from halibut_desktop.figures.description import Exhibit, Figure, Line, Listing, Points
from halibut_desktop.figures.diagnostics.comparison import overlay
from halibut_desktop.figures.models.estimates import trend_titles
from halibut_desktop.figures.reference_lines import drawn_on
from halibut_engine import Project, Result
from halibut_engine.formats.exporting.headings import heading
from halibut_engine.project import accepting
from halibut_engine.project.history import last_years

TITLE = "Historical retrospective"
_CAPTION = (
    "Each accepted assessment as it stood, on its own data and settings. A dot marks its last year."
)


def exhibits(project: Project, live: Sequence[Result] = ()) -> list[Exhibit]:
    """Empty unless an assessment has been accepted."""
    if not accepting.history(project):
        return []
    fits = accepting.history(project, live)
    labels = {
        one.name: one.name
        + " (not accepted)" * (one.name in project.run_names)
        + " (out of date)" * (not project.is_current(one))
        + " (not converged)" * (not one.converged)
        for one in fits
    }
    (_, headline), *others = trend_titles(*fits).items()
    found = [
        Exhibit(TITLE, partial(_figure, fits, labels, headline)),
        *[Exhibit(title, partial(_figure, fits, labels, columns)) for title, columns in others],
        Exhibit("Table: Each last year, then and now", partial(_listing, project, fits)),
    ]
    return drawn_on(found, project, *fits)


def _figure(fits: list[Result], labels: dict[str, str], columns: list[str]) -> Figure:
    figure, panels = overlay(fits, labels, columns), []
    for panel in figure.panels:
        lines = [one for one in panel.layers if isinstance(one, Line)]
        known = [(one, one.y == one.y) for one in lines]
        ends = [Points(one.x[at][-1:], one.y[at][-1:], one.colour) for one, at in known]
        panels.append(replace(panel, layers=[*panel.layers, *ends]))
    return replace(figure, panels=panels, caption=f"{_CAPTION} {figure.caption}".strip())


def _listing(project: Project, fits: list[Result]) -> Listing:
    rows = last_years(project, fits)
    headings = [
        "The same, now" if name.endswith("_now") else heading(name) for name in rows.columns
    ]
    return Listing(rows, headings, f'"Now" is what {fits[-1].name} gives for the same year.')
