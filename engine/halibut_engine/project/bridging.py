"""The bridge: the change since an accepted assessment, shared out among its causes by refitting."""

import math
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.basics.threads import parallel_map
from halibut_engine.data.roles import Role
from halibut_engine.diagnostics.quantities import is_estimated
from halibut_engine.models.common.at_age.settings import last_catch_year
from halibut_engine.project import accepting, advising, bridge_steps
from halibut_engine.project.advising import ADVISED_CATCH, Basis
from halibut_engine.project.bridge_steps import Step
from halibut_engine.project.project import Project
from halibut_engine.project.runs import run as run_one
from halibut_engine.result import Result

if TYPE_CHECKING:
    import pandas as pd

LATEST, SAME_YEAR, CHANGE = "bridge", "bridge_same_year", "_step"
BIOMASSES = ("ssb", "exploitable_biomass", "biomass")  # the first that both ends estimate is shown
_SAID = "In the bridge, "
_SAME = 1e-6  # a refit of the accepted run that is this close needs no step of its own


class _Outcome(NamedTuple):
    title: str
    results: list[Result]  # the fit, and its advice if there is any; none if the step failed
    last_catch: int
    problem: str = ""


def bridge(
    project: Project,
    run: str | None = None,
    since: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> Result:
    """The current result of the advice, or else of the assessment, with the bridge's two tables.

    `run` is a live assessment or its forecast, and `since` an accepted one: by default, the latest.
    """
    monitor, frozen = Monitor(progress, cancel), accepting.find_accepted(project, since)
    accepted = [run_one(frozen, name) for name in frozen.run_names]
    basis = advising.basis_of(project, run)
    project, basis = advising.up_to_date(project, basis, monitor.part(0, 0.15).report, cancel)
    current = [one.result for one in basis.runs if one.result]
    for one in current:
        if not one.converged:
            raise InputError(f"{one.name} has not converged, so there is no change to explain.")
    advises = all(ADVISED_CATCH in ends[-1].statistics for ends in (accepted, current))
    start = bridge_steps.alone(frozen, Basis(frozen.runs[0], frozen.runs[-1] if advises else None))
    end = bridge_steps.alone(project, basis if advises else basis._replace(advice=None))
    *between, last = [Step("This version of the program", start), *bridge_steps.steps(start, end)]
    refits = parallel_map(
        lambda step: _refit(step, cancel), between, monitor.part(0.15, 1), "Bridge"
    )
    outcomes = [
        _Outcome(f"Accepted: {accepted[0].name}", accepted, _last_catch(start)),
        *refits,
        _Outcome(last.title, current, _last_catch(end)),
    ]
    tables = _tables(outcomes, advises)
    said = [f'{_SAID}"{one.title}" has no result. {one.problem}' for one in refits if one.problem]
    monitor.report(1, "Done")
    result = current[-1]
    earlier = [text for text in result.warnings if not text.startswith(_SAID)]
    return replace(result, tables={**result.tables, **tables}, warnings=(*said, *earlier))


def _last_catch(project: Project) -> int:
    stock = project.stock
    fleets = (year for one in stock.of_role(Role.FLEET) for year in one.years_with_data())
    return max([last_catch_year(stock, (Role.CATCH, Role.LANDINGS)), *fleets])


def _refit(step: Step, cancel: Event | None) -> _Outcome:
    project, results, problem = step.project, [], ""
    try:
        for name in project.run_names:
            results.append(result := run_one(project, name, cancel=cancel))
            project = project.with_result(result)
            if not result.converged:
                problem = "It did not converge."
                break
    except InputError as error:
        problem = f"It cannot run without a later step. {error}"
    except FitError as error:
        problem = f"It did not converge. {error}"
    return _Outcome(step.title, [] if problem else results, _last_catch(project), problem)


def _row(outcome: _Outcome, biomass: str, advises: bool, like: dict[str, Any]) -> dict[str, Any]:
    """In the years of the row `like`, or else in its own latest. F needs a year with a catch."""
    if not outcome.results:
        return {}
    summary = outcome.results[0].tables["summary"].set_index("year")
    sizes, f = (summary.reindex(columns=[name])[name].dropna() for name in (biomass, "fbar"))
    year = like.get("year", sizes.index.max())
    f_year = like.get("fbar_year", f.index[f.index <= outcome.last_catch].max())
    row = {"year": year, biomass: sizes.get(year), "fbar_year": f_year, "fbar": f.get(f_year)}
    if advises:
        advice = outcome.results[-1]
        row["advice_year"] = advising.advice_year(advice)
        row[ADVISED_CATCH] = advice.statistics.get(ADVISED_CATCH)
    return row


def _tables(outcomes: list[_Outcome], advises: bool) -> dict[str, "pd.DataFrame"]:
    ends = outcomes[0].results[0], outcomes[-1].results[0]
    biomass = next(name for name in BIOMASSES if all(is_estimated(one, name) for one in ends))
    first, again = (_row(one, biomass, advises, {}) for one in outcomes[:2])
    if again and all(math.isclose(first[k] or 0, again[k] or 0, rel_tol=_SAME) for k in first):
        outcomes = [outcomes[0], *outcomes[2:]]
    return {
        LATEST: _table(outcomes, [_row(one, biomass, advises, {}) for one in outcomes]),
        SAME_YEAR: _table(outcomes, [_row(one, biomass, False, first) for one in outcomes]),
    }


def _table(outcomes: list[_Outcome], rows: list[dict[str, Any]]) -> "pd.DataFrame":
    """Each change is from the last step that has a value, so the changes add up to the whole."""
    import pandas as pd

    values, table = pd.DataFrame(rows), pd.DataFrame({"step": [one.title for one in outcomes]})
    for name in values.columns:
        if name.endswith("year"):
            table[name] = values[name].astype("Int64")
        else:
            table[name] = values[name].astype(float)
            table[name + CHANGE] = table[name].dropna().diff()
    table["converged"] = [not one.problem for one in outcomes]
    table["note"] = [
        f"{one.problem} Its change is counted in the next step."
        if one.problem
        else "It includes the step before." * bool(before.problem)
        for before, one in zip([outcomes[0], *outcomes], outcomes, strict=False)
    ]
    return table
