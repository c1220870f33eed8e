"""Work on a run beyond its own fit: diagnostics, and sweeps over its settings."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from threading import Event
from typing import TYPE_CHECKING, Any

from halibut_engine import diagnostics
from halibut_engine.basics import memory
from halibut_engine.basics.errors import FitError, InputError
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.basics.threads import one_blas_thread, parallel_map
from halibut_engine.basics.wording import listed, quoted
from halibut_engine.diagnostics import CHECKS, Options
from halibut_engine.project.project import Project, Run
from halibut_engine.project.runs import failed_result, run, subject_of
from halibut_engine.result import Result
from halibut_engine.settings.declaring import read_all
from halibut_engine.settings.kinds import SEED, Number, split_list
from halibut_engine.settings.lists import split_lists

if TYPE_CHECKING:
    import pandas as pd

MOST_SWEPT = 100


def diagnose(
    project: Project,
    result: Result,
    checks: str | Iterable[str] | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
    *,
    peels: int | None = None,
    jitters: int = diagnostics.JITTERS,
    simulations: int = diagnostics.SIMULATIONS,
    profile: str | Mapping[str, Sequence[Any] | None] | None = None,
    seed: int = diagnostics.SEED,
) -> Result:
    """The result with the tables of these checks added; by default, of all that apply.

    `profile` names what to profile, or maps names to values. By default it is M.
    """
    from halibut_engine.diagnostics.checking import checked

    chosen = None if checks is None else [checks] if isinstance(checks, str) else list(checks)
    for check in chosen or ():
        if check not in CHECKS:
            raise InputError(
                f"There is no check {quoted(check)}. Choose from: {listed(CHECKS, 9)}."
            )
    subject = subject_of(project, result)
    if peels is None:
        peels = max(1, min(diagnostics.PEELS, len(subject.summary) - diagnostics.FEWEST_YEARS))
    wanted = {profile: None} if isinstance(profile, str) else dict(profile or {})
    options = Options(
        _number("The number of peels", peels, Number(1, 1000, whole=True)),
        _number("The number of jittered starts", jitters, Number(1, 10_000, whole=True)),
        _number("The number of simulations", simulations, Number(2, 100_000, whole=True)),
        {name: profile_values(name, values) for name, values in wanted.items()},
        _number("The seed", seed, SEED),
    )
    monitor = Monitor(progress, cancel)
    with one_blas_thread(), memory.reserved(None):
        found = checked(subject, chosen, options, monitor)
    monitor.report(1, "Done")
    return found


def _number(what: str, given: Any, kind: Number) -> Any:
    try:
        return kind.read(given)
    except ValueError as expected:
        raise InputError(f"{what} must be {expected}, not {quoted(given)}.") from None


def profile_values(name: str, values: Sequence[Any] | None) -> list[float] | None:
    kind, what = Number(-1e15, 1e15), f"Each value in the profile of {name}"
    return None if values is None else [_number(what, value, kind) for value in values]


def compare(results: Sequence[Result]) -> dict[str, "pd.DataFrame"]:
    """Tables that set assessments side by side: series, statistics, parameters, settings, data."""
    from halibut_engine.diagnostics.comparison import tables

    return tables(results)


def swept(
    project: Project, name: str, settings: Mapping[str, Sequence[Any]]
) -> tuple[Project, list[str]]:
    """The project with a copy of the run for each combination of values, and the copies' names."""
    base = project.find_run(name)
    if not 1 <= len(settings) <= 2:
        raise InputError("A sweep varies one setting or two.")
    choices = [_choices(project, base, key, values) for key, values in settings.items()]
    if (count := math.prod(map(len, choices))) > MOST_SWEPT:
        raise InputError(f"A sweep makes at most {MOST_SWEPT} runs, not {count}.")
    names = []
    for chosen in product(*choices):
        words = ", ".join(f"{key}={text}" for key, text in zip(settings, chosen, strict=True))
        stem = f"{name[:30].strip()} {words[-65:].strip()}"
        copy = Run(project.unused_run_name(stem), base.model, base.settings)
        copy = replace(copy, group=f"Sweep of {name[:60].strip()}")
        longer = project.put_run(copy).with_run(copy.name, dict(zip(settings, chosen, strict=True)))
        made = longer.find_run(copy.name)
        try:
            longer.values(made)
        except InputError as error:
            raise InputError(f"With {words}: {error}") from None
        if stem in project.run_names and project.find_run(stem) == replace(made, name=stem):
            names.append(stem)  # from an earlier sweep
        else:
            project = longer
            names.append(made.name)
    return project, names


def split_values(text: str, names: Sequence[str] = ()) -> list[str]:
    """Semicolons part values that have commas of their own. These names stay whole."""
    by_semicolon = split_list(text, names, ";")
    return list(
        filter(
            None,
            by_semicolon if by_semicolon[1:] or text.endswith(";") else split_list(text, names),
        )
    )


def _choices(project: Project, run: Run, key: str, values: Sequence[Any]) -> list[str]:
    if isinstance(values, str) or not len(values):
        raise InputError(f"A sweep needs a list of values for {key}.")
    known, names = project.describe(run), project.names_for(run)
    typed = [read_all(known, split_lists(known, {key: value}, names)).get(key) for value in values]
    show = next(one.show for one in known if one.key == key)
    return list(dict.fromkeys("auto" if one is None else show(one) for one in typed))


def sweep(
    project: Project,
    name: str,
    settings: Mapping[str, Sequence[Any]],
    progress: Progress | None = None,
    cancel: Event | None = None,
) -> tuple[Project, list[Result]]:
    """Copy a run for each combination of one or two settings' values, and run the copies.

    Returns the project with those runs and their results, and the results. A run that breaks down
    has a result with no tables, whose verdict says why.
    """
    project, names = swept(project, name, settings)

    def attempt(one: str) -> Result:
        try:
            return run(project, one, cancel=cancel)
        except (FitError, InputError) as error:
            return failed_result(project, one, error)

    results = parallel_map(attempt, names, Monitor(progress, cancel), "Sweep")
    for result in results:
        project = project.with_result(result) if result.tables else project
    return project, results
