"""The sentences that the program writes, and writes afresh when a paper is refreshed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from halibut_desktop.export.paper import checks
from halibut_desktop.export.paper.listings import tables_used
from halibut_desktop.export.tables import rounded
from halibut_desktop.figures.headlines import Headline, headlines
from halibut_engine import Project, Result
from halibut_engine.basics.wording import counted, in_words
from halibut_engine.data.roles import Role
from halibut_engine.diagnostics import CHECKS, LOOK, PASSED
from halibut_engine.formats.exporting import advice_tables
from halibut_engine.formats.exporting.headings import heading, quantity
from halibut_engine.formats.exporting.workbook import alarms, later_warnings
from halibut_engine.management.rules.rounding import tonnes_text
from halibut_engine.models.base import Methods
from halibut_engine.models.common.methods import sentences
from halibut_engine.project.registry import is_management, model_named
from halibut_engine.project.standing import (
    ILLUSTRATIVE,
    are_illustrative,
    biomass_column,
    standing,
)
from halibut_engine.settings.declaring import in_labels
from halibut_engine.version import PROGRAM

METHODS = "Methods, paragraph "
STATE, REFERENCES = "State of the runs", "References"
_COUNTED = {
    Role.FLEET: ("the landings of ", "fleet"),
    Role.FLEET_CATCH: ("the catch at age of ", "fleet"),
    Role.LENGTHS: ("lengths in ", "table"),
    Role.SURVEY: ("", "survey"),
}


class Said(NamedTuple):
    text: str
    is_alarm: bool = False


def state(project: Project, results: Sequence[Result]) -> Said:
    """A paper's first words."""
    said = [text for one in results for text in alarms(project, one)]
    said += [f"{one.name}: {one.verdict}" for one in results if not one.converged]
    firsts = {text: one.name for one in reversed(results) for text in one.caveats}
    said += [f"{name}: {text}" for text, name in firsts.items()]
    homes = (project.home_of([one.name]) for one in results)
    said += [ILLUSTRATIVE] * any(map(are_illustrative, homes))
    if said:
        return Said(" ".join(said), True)
    names, several = in_words(one.name for one in results), len(results) > 1
    are = (
        "runs {}, which have converged and are" if several else "run {}, which has converged and is"
    )
    return Said(f"The numbers come from the {are.format(names)} up to date with the data.")


def methods_of(result: Result) -> Methods:
    model = model_named(result.model)
    usual = Methods((f"The method is: {model.label}. The appendix gives its settings.",))
    return model.methods(result.settings) if model.methods else usual


def references(project: Project, results: Sequence[Result]) -> Said:
    cited = {text for one in results for text in methods_of(one).references}
    return Said("\n\n".join(sorted(cited)))


def _lowered(name: str) -> str:
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def _estimate(one: Headline) -> str:
    interval = one.detail.removeprefix("95%: ")
    return f"{one.label} is estimated at {one.with_unit}" + (
        f" (95% interval: {interval})." if one.detail.startswith("95%") else "."
    )


def _main(project: Project, fit: Result) -> list[Headline]:
    return [one for one in headlines(project, fit) if not one.is_minor and one.key != "landings"]


def _overview(project: Project, fit: Result) -> str:
    years, label = fit.tables["summary"]["year"], model_named(fit.model).label
    model = (
        f"the {label if label.startswith('Bayes') else _lowered(label)}" if " " in label else label
    )
    return sentences(
        f"This paper assesses the stock over {years.min()}–{years.max()} with {model}.",
        *map(_estimate, _main(project, fit)[:2]),
    )


def _status(project: Project, result: Result) -> str:
    if "status" in result.tables:
        return sentences(
            advice_tables.status_text(result), are_illustrative(project) and ILLUSTRATIVE
        )
    stands = standing(project, result)
    if stands.status.startswith(("SSB in", "Biomass in", "Exploitable biomass in")):
        return stands.status
    main = _main(project, result)[:2]
    against = [f"{one.label} is {one.against}." for one in main if one.against]
    unjudged = "The status is not judged against reference points." * result.converged
    return sentences(
        *map(_estimate, main),
        *(against or [unjudged]),
        against and are_illustrative(project) and ILLUSTRATIVE,
    )


def _advice(project: Project, forecast: Result) -> str:
    if not advice_tables.framework_of(forecast):
        options = forecast.tables["catch_options"]
        return (
            f"The options for {options['year'].iloc[0]} give catches from "
            f"{tonnes_text(options['catch'].min())} to {tonnes_text(options['catch'].max())} t. No "
            "advice body's framework is applied, so none of them is the advice."
        )
    return sentences(advice_tables.advice_text(forecast), advice_tables.change_text(forecast))


def _data(project: Project, fit: Result) -> str:
    tables = tables_used(project, [fit])
    observed = [one for one in tables if one.role.is_observed and one.years_with_data()]
    others = [
        f"{_lowered(one.title)} ({years[0]}–{years[-1]})"
        for one in observed
        if one.role not in _COUNTED and (years := one.years_with_data())
    ]
    others += [
        words + counted(count, noun)
        for role, (words, noun) in _COUNTED.items()
        if (count := sum(one.role is role for one in observed))
    ]
    summary, caught = fit.tables["summary"], ""
    if "landings" in summary and len(rows := summary.dropna(subset="landings")):
        last, most = rows.iloc[-1], rows.loc[rows["landings"].idxmax()]
        caught = (
            f"The {quantity('landings', fit)[0].lower()} in {last['year']:.0f} came to "
            f"{tonnes_text(last['landings'])} t, "
        ) + (
            "the most in the series."
            if most["year"] == last["year"]
            else f"against a peak of {tonnes_text(most['landings'])} t in {most['year']:.0f}."
        )
    return sentences(others and f"The data are {in_words(others)}.", caught)


def _trends(project: Project, fit: Result) -> str:
    main, column = _main(project, fit), biomass_column(project, fit)
    column = next((one.key for one in main if one.unit == "t"), column)
    series = fit.tables["summary"].set_index("year").get(column)
    if series is None or len(series := series.dropna()) < 2 or not series.iloc[-2] > 0:
        return sentences(*map(_estimate, main))
    change = series.iloc[-1] / series.iloc[-2] - 1
    moved = f"{abs(change):.0%} {'above' if change > 0 else 'below'}"
    history = (
        f"That is {'about' if abs(change) < 0.005 else moved} the estimate for {series.index[-2]}. "
        f"It was highest in {series.idxmax()}, at {tonnes_text(series.max())} t, and lowest in "
        f"{series.idxmin()}, at {tonnes_text(series.min())} t."
    )
    return sentences(*(sentences(_estimate(one), one.key == column and history) for one in main))


def _outcome(project: Project, result: Result) -> str:
    """Of a run that is neither an assessment nor a forecast."""
    joint = " is " if "proposed_points" in result.tables else ": "
    found = [one for one in headlines(project, result) if one.key not in ("oms", "procedures")]
    verdict = result.verdict.replace(
        "Finished. ", "The evaluation has ", "performance" in result.tables
    )
    return sentences(verdict, *(f"{one.label}{joint}{one.with_unit}." for one in found))


def _in_labels(project: Project, result: Result, text: str) -> str:
    """A reader of the paper knows no setting by its key."""
    runs = [run for run in project.runs if run.name == result.name]
    return in_labels(text, [one for run in runs for one in project.describe(run)])


def _warnings(project: Project, result: Result) -> str:
    said = [*result.warnings, *later_warnings(project, result)]
    said = [one for one in said if not one.startswith("In the assessment: ")]
    if not said:
        return (
            f"The run {result.name} gave no warnings{' of its own' * is_management(result.model)}."
        )
    return f"The run {result.name} gave {counted(len(said), 'warning')}. " + _in_labels(
        project, result, " ".join(said)
    )


def _checks(project: Project, fit: Result) -> str:
    rows, lacking = fit.tables.get("checks"), checks.missing(fit)
    judged = [] if rows is None else rows[rows["outcome"].isin([PASSED, LOOK])]
    said = [fit.verdict.replace("Converged.", "The fit has converged.", 1)]
    if rows is not None and len(judged):
        doubts = rows.loc[rows["outcome"] == LOOK, "check"].map(_lowered).tolist()
        said.append(f"It passed {len(judged) - len(doubts)} of {counted(len(judged), 'check')}.")
        said += [f"These ask for a closer look: {in_words(doubts)}."] * bool(doubts)
    names = in_words(_lowered(CHECKS[key]) for key in lacking)
    return sentences(*said, names and f"These checks have not been made of this fit: {names}.")


def _notes(project: Project, result: Result) -> str:
    statistics = "; ".join(
        f"{heading(key, result)} {rounded([value], key)[0] or 'unknown'}"
        for key, value in result.statistics.items()
    )
    opening = sentences(f"{result.name}. {result.verdict}", statistics and f"{statistics}.")
    return "\n".join([opening, *(f"– {_in_labels(project, result, one)}" for one in result.notes)])


def _program(project: Project, result: Result) -> str:
    return f"The calculations were made with {PROGRAM.rpartition(' ')[0]} {result.version}."


Passage = Callable[[Project, Result], str]
# Those that hold a run's estimates, and so must say if it cannot be trusted.
ESTIMATES: dict[str, Passage] = {
    "Overview": _overview,
    "Status": _status,
    "Advice": _advice,
    "Trends": _trends,
    "Outcome": _outcome,
}
OTHERS: dict[str, Passage] = {
    "Data": _data,
    "Warnings": _warnings,
    "Checks": _checks,
    "Notes": _notes,
    "Program": _program,
}
OF_SEVERAL = {STATE: state, REFERENCES: references}
