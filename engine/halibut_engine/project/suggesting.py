"""Suggesting a configuration for a run, and the simpler model where a fit ends at a bound."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

from halibut_engine import diagnostics
from halibut_engine.basics import memory
from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.basics.threads import one_blas_thread
from halibut_engine.basics.wording import counted, listed, quoted
from halibut_engine.diagnostics.quantities import available
from halibut_engine.models.base import Values
from halibut_engine.models.common.stepwise import AIC, CRITERIA, MARGIN, Criterion, Search, Step
from halibut_engine.models.common.structure import Bound
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import MODELS, model_named
from halibut_engine.project.runs import run, subject_of
from halibut_engine.project.standing import last_fished
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.declaring import store_all
from halibut_engine.settings.kinds import Choice, Number

if TYPE_CHECKING:
    import pandas as pd

STEPS = "steps"
JUDGEMENT = (
    "This is a starting point for judgement, and not an assessment. The search knows only the "
    "likelihood, and the intervals do not allow for its choices."
)
_SAME_OPTIMUM = 0.05  # in the criterion


class Simpler(NamedTuple):
    """A model without a parameter that has ended at a bound."""

    parameter: str  # as the table of parameters describes it
    words: str
    settings: dict[str, str]  # for `Project.with_run` or `--set`


def can_suggest(one: Run) -> bool:
    return one.model in MODELS and MODELS[one.model].fitter is not None


def simpler_models(project: Project, result: Result) -> list[Simpler]:
    """One for each parameter of a current result that is at a bound, where its model has one."""
    table, model = result.tables.get("parameters"), MODELS.get(result.model)
    if table is None or model is None or model.structure is None:
        return []
    rows = table[table["status"] == "at bound"]
    if rows.empty or result.name not in project.run_names or not project.is_current(result):
        return []
    chosen, names = project.find_run(result.name), table["parameter"]
    aliases = dict(zip(names, table.get("sam_name", names), strict=True))
    structure = model.structure(project.stock, project.values(chosen), aliases)
    known, found = {one.key: one for one in project.describe(chosen)}, []
    for bound in map(Bound, rows["parameter"], rows["description"], rows["estimate"]):
        if move := next(structure.simpler(bound), None):
            texts = {
                key: "auto" if value is None else known[key].show(value)
                for key, value in move.changes.items()
            }
            found.append(Simpler(bound.label, move.words, texts))
    return found


def suggest(
    project: Project,
    name: str,
    progress: Progress | None = None,
    cancel: Event | None = None,
    *,
    criterion: str = AIC,
    margin: float = MARGIN,
) -> tuple[Project, Result]:
    """Search stepwise from a run for a structure that fits better.

    Each step must lower the `criterion`, "AIC" or "BIC", by the `margin`. Returns the project with
    a new run, and that run's result, which has the table `steps`.
    """
    started, monitor = time.perf_counter(), Monitor(progress, cancel)
    criterion = _option("criterion", criterion, Choice(CRITERIA))
    margin = _option("margin", margin, Number(0, 1000))
    base = project.find_run(name)
    model = model_named(base.model)
    if model.fitter is None:
        able = listed((one.label for one in MODELS.values() if one.fitter), separator=" or the ")
        raise InputError(f"{name} has no structure to search. Start from a run of the {able}.")
    before = base.result
    if before is None or not project.is_current(before):
        before = _run(project, name, monitor.part(0, 0.05))
    values = project.values(base)
    with one_blas_thread(), memory.reserved(None):
        fitter = model.fitter(project.stock, values, before, monitor)
        rule = Criterion(criterion, margin, fitter.first.observations)
        steps = Search(fitter, rule, monitor.part(0.05, 0.8)).run()

    copy = Run(project.unused_run_name(f"{name[:80].strip()} suggested"), base.model, base.settings)
    copy, found = replace(copy, group=base.group), len(steps)
    for kept in _fewer_and_fewer(found):
        last = steps[kept - 1].fit
        tidied = fitter.structure(last.values, last).tidied() if kept > 1 else {}
        longer = _with_values(project, copy, {**last.values, **tidied})
        try:
            after = _run(longer, copy.name, monitor.part(0.8, 0.85))
        except FitError:
            if kept == 1:
                raise
            continue
        if kept == 1 or _bears_out(after, steps[:kept], rule):
            break
    steps, remarks = steps[:kept], Remarks()
    if kept < found:
        remarks.note(
            f"Suggestion: {counted(found - kept, 'later step')} of the search had to be dropped, "
            "since a full fit from the usual start did not bear them out."
        )
    if not before.converged:
        remarks.warn(f"Suggestion: {name} has not converged, so the first gain is uncertain.")
    rho = [_rho(project, before, monitor.part(0.85, 0.92), remarks)]
    rho.append(_rho(longer, after, monitor.part(0.92, 1), remarks) if steps[1:] else rho[0])
    table = _table(steps, before, after, rule, rho)
    summary = _in_words(name, table, rule)
    result = replace(
        after,
        tables={**after.tables, STEPS: table},
        warnings=(*after.warnings, *remarks.warnings),
        notes=(f"{summary} {JUDGEMENT}", *remarks.notes, *after.notes),
        seconds=time.perf_counter() - started,
    )
    # A refit has no table of steps, so the run keeps them too.
    notes = [summary, *(f"{at}. {one.words}" for at, one in enumerate(steps) if at), JUDGEMENT]
    description = f"Suggested from {name} by {criterion}, as a starting point for judgement."
    longer = longer.with_about(copy.name, description=description, notes="\n".join(notes))
    monitor.report(1, "Done")
    return longer.with_result(result), result


def _option(name: str, given: Any, kind: Choice | Number) -> Any:
    try:
        return kind.read(given)
    except ValueError as expected:
        raise InputError(f"The {name} must be {expected}, not {quoted(given)}.") from None


def _run(project: Project, name: str, monitor: Monitor) -> Result:
    return run(
        project, name, lambda done, _: monitor.report(done, f"Fitting {name}"), monitor.cancel
    )


def _fewer_and_fewer(count: int) -> list[int]:
    """The numbers of rows to try. Each try is a full fit, so the gaps widen."""
    return [count - dropped for dropped in (0, 1, 2, 4, 8, 16, 32, 64) if dropped < count - 1] + [1]


def _with_values(project: Project, copy: Run, values: Values) -> Project:
    """It stores only what differs. One default may follow from another setting, so it repeats."""
    for _ in values:
        have = project.values(copy)
        if not (changes := {key: one for key, one in values.items() if have[key] != one}):
            break
        stored = {**copy.settings, **store_all(project.describe(copy), changes)}
        copy = replace(copy, settings={k: one for k, one in stored.items() if one is not None})
    return project.put_run(copy)


def _bears_out(result: Result, steps: Sequence[Step], rule: Criterion) -> bool:
    """Anyone who runs the suggestion starts cold, so that fit must be the one that is reported."""
    value = rule.of(result.statistics["nll"], result.statistics["parameters"])
    before, warm = (rule.of(one.fit.nll, one.fit.parameters) for one in steps[-2:])
    at_bounds = (result.tables["parameters"]["status"] == "at bound").sum()
    return bool(
        result.converged
        and at_bounds <= len(steps[-1].fit.bounds)
        and value <= max(warm + _SAME_OPTIMUM, before - rule.margin)
    )


def _rho(project: Project, result: Result, monitor: Monitor, remarks: Remarks) -> dict[str, float]:
    from halibut_engine.diagnostics import retrospective

    subject, own = subject_of(project, result), Remarks()
    peels = min(diagnostics.PEELS, len(subject.summary) - diagnostics.FEWEST_YEARS)
    try:
        with one_blas_thread():
            tables = retrospective.tables(subject, diagnostics.Options(max(peels, 1)), own, monitor)
    except InputError as why:
        remarks.note(f"Suggestion: {result.name} has no Mohn's rho. {why}")
        return {}
    for text in own.warnings:
        remarks.warn(f"Suggestion: for {result.name}, {text}")
    return dict(zip(tables["mohns_rho"]["quantity"], tables["mohns_rho"]["rho"], strict=True))


def _table(
    steps: Sequence[Step],
    before: Result,
    after: Result,
    rule: Criterion,
    rho: Sequence[Mapping[str, float]],
) -> "pd.DataFrame":
    """The first and last rows are those of the full fits."""
    import pandas as pd

    names = available(["ssb", "fbar"], before)
    years = before.tables["summary"]["year"].tolist()
    shown = {name: last_fished(before) if name == "fbar" else years[-1] for name in names}

    def row(parameters: float, nll: float, summary: Any) -> dict[str, float]:
        own = {name: list(summary[name])[years.index(year)] for name, year in shown.items()}
        return {"parameters": parameters, "nll": nll, **own}

    rows = [row(fit.parameters, fit.nll, fit.summary) for _, fit in steps]
    for at, one in ((0, before), (-1, after)):
        rows[at] = row(one.statistics["parameters"], one.statistics["nll"], one.tables["summary"])
    fits, key = pd.DataFrame(rows), rule.name.lower()
    table = pd.DataFrame(
        {
            "step": range(len(steps)),
            "change": [f"Start: {before.name}", *(one.words for one in steps[1:])],
            "parameters": fits["parameters"].astype(int),
            "nll": fits["nll"],
            key: list(map(rule.of, fits["nll"], fits["parameters"])),
        }
    )
    table["gain"] = -table[key].diff()
    for name in names:
        table["fbar_year" if name == "fbar" else "year"], table[name] = shown[name], fits[name]
        table[f"{name}_change"] = 100 * (fits[name] / fits[name].shift() - 1)
    for name in (*names, "recruitment"):
        table[f"rho_{name}"] = math.nan
        for at, own in zip((0, len(steps) - 1), rho, strict=True):
            table.loc[at, f"rho_{name}"] = own.get(name, math.nan)
    return table


def _in_words(name: str, table: "pd.DataFrame", rule: Criterion) -> str:
    if len(table) == 1:
        return (
            f"No step from {name} lowers {rule.name} by {rule.margin:g}, so this is a copy of it."
        )
    first, last = table[rule.name.lower()].iloc[[0, -1]]
    return (
        f"Suggested from {name} in {counted(len(table) - 1, 'step')}, which take {rule.name} from "
        f"{first:.1f} to {last:.1f}. A step must converge, stay off the bounds and gain "
        f"{rule.margin:g}, or gain anything if it leaves a bound."
    )
