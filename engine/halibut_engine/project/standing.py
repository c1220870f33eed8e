"""Where an assessment stands against the stock's reference points. Nothing is refitted."""

from dataclasses import dataclass, field
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.diagnostics.quantities import is_estimated
from halibut_engine.management.rules.reference_points import POINTS, ROLES, Point, points_of
from halibut_engine.management.rules.status import status_of
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.project import defining, definitions
from halibut_engine.project.project import Project
from halibut_engine.result import ALTERED, Result

# The definitions that a quantity's level depends on.
_DEFINED_BY = {
    "fbar": ("fbar_ages", "fbar_weighting"),
    "exploitable_biomass": ("exploitable_ages",),
}
ILLUSTRATIVE = "The reference points are illustrative, and are not those agreed for the stock."


@dataclass(frozen=True)
class Standing:
    points: dict[str, list[Point]] = field(default_factory=dict)  # by the summary's column
    status: str = ""  # or why some points do not apply


def last_fished(result: Result) -> int:
    """The last year with a catch. A fit may go on beyond it, on surveys alone."""
    summary = result.tables["summary"]
    years = summary.loc[summary["landings"].notna(), "year"] if "landings" in summary else []
    if "catch" in result.tables:
        catch = result.tables["catch"]
        years = [*years, *catch["year"].to_numpy()[catch["observed"].notna().to_numpy()]]
    return int(max(years, default=summary["year"].max()))


def are_illustrative(project: Project) -> bool:
    """Whether the basis of any of the stock's points says so."""
    bases = (
        project.definitions.get(f"{key}_basis") for key in POINTS if key in project.definitions
    )
    return any("illustrative" in str(one).lower() for one in bases)


def biomass_column(project: Project, result: Result) -> str:
    """The one that the stock's reference points measure."""
    usual = "SSB" if is_estimated(result, "ssb") else "exploitable"
    return BIOMASSES[project.definitions.get("reference_biomass") or usual]


def standing(project: Project, result: Result) -> Standing:
    is_fit = "summary" in result.tables and result.fingerprint != ALTERED
    if not is_fit or project.definitions.keys().isdisjoint(POINTS):
        return Standing()
    try:
        defined = defining.in_force(project)
    except InputError:  # the page of definitions says why
        return Standing()
    chosen = (run.settings.get("framework") for run in project.runs)
    defined.setdefault("framework", next((one for one in chosen if one in ROLES), None))
    biomass, given, said = biomass_column(project, result), points_of(defined).values(), []
    points: dict[str, list[Point]] = {}
    for column in (biomass, "fbar"):
        own = [one for one in given if one.is_biomass == (column == biomass)]
        if own and is_estimated(result, column):
            if _is_the_stocks(project, defined, result, column):
                points[column] = own
            else:
                what = "mean F" if column == "fbar" else "exploitable biomass"
                said.append(
                    f"This run's {what} is not defined as the stock's, so it is not compared with "
                    f"{listed((one.name for one in own), 9)}."
                )
    if biomass in points and result.converged:
        apply = {one.key: one.value for own in points.values() for one in own}
        values = {key: value for key, value in defined.items() if key not in POINTS} | apply
        if status := status_of(result.tables["summary"], values, last_fished(result)):
            said.insert(0, str(status))
        elif not defined["framework"]:
            said.insert(0, "For the stock's status, choose its advice body under Definitions.")
    if points and are_illustrative(project):
        said.append(ILLUSTRATIVE)
    return Standing(points, " ".join(said))


def _is_the_stocks(project: Project, defined: dict[str, Any], result: Result, column: str) -> bool:
    """By the settings that the result was made with, which the run may since have left."""
    wanted = {key: defined[key] for key in _DEFINED_BY.get(column, ()) if key in defined}
    known = [one for one in definitions.describe(project.stock) if one.key in wanted]
    known = [one for one in known if one.key in result.settings]
    used = {**result.settings, **{one.key: one.read(result.settings[one.key]) for one in known}}
    return not any(definitions.departures(project.stock, wanted, known, used, used))
