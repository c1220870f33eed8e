"""The one entry point for running anything."""

import time
from dataclasses import replace
from threading import Event
from typing import TYPE_CHECKING

from halibut_engine.basics import memory
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor, Progress
from halibut_engine.basics.threads import one_blas_thread
from halibut_engine.diagnostics import RETROSPECTIVE, Options
from halibut_engine.project import imported_fit, new_year, run_remarks, vetting
from halibut_engine.project.project import Project, Run
from halibut_engine.project.registry import model_named
from halibut_engine.result import Result
from halibut_engine.settings.declaring import store_all

if TYPE_CHECKING:
    from halibut_engine.diagnostics.refits import Subject


def run(
    project: Project,
    name: str | None = None,
    progress: Progress | None = None,
    cancel: Event | None = None,
    *,
    retro: int = 0,
    cluster: str | None = None,
) -> Result:
    """Run the named run, or the first.

    `progress` is called with the share done and a few words. Setting `cancel` raises `Cancelled`.
    `retro` adds that many retrospective peels. `cluster` is the address of a Dask scheduler, for
    the refits of model-based procedures. An accepted run gives its frozen result.
    """
    project = project if name is None else project.home_of([name])
    if name is None and not project.runs:
        raise InputError("The project has no runs. Add one.")
    chosen = project.runs[0] if name is None else project.find_run(name)
    if project.accepted_on:
        return _accepted_result(project, chosen, retro)
    model, values = model_named(chosen.model), project.values(chosen)
    if retro and model.needs:
        raise InputError(f"{chosen.name} is not an assessment, so it has no retrospective.")
    vetting.refuse_errors(project, chosen, values)
    remarks = run_remarks.on_settings(project, chosen, values)
    late = new_year.late_surveys(project, chosen, values)
    monitor = Monitor(progress, cancel)
    monitor.report(0, "Preparing")
    started = time.perf_counter()
    context = replace(project.context(chosen), cluster=cluster)
    with one_blas_thread(), memory.reserved(model.memory(context, values)):
        share = 0.5 if retro else 1
        result = model.fit(context, values, monitor.part(0, share))
        result = replace(
            result,
            name=chosen.name,
            caveats=tuple(project.caveats(chosen, values)),
            warnings=tuple(dict.fromkeys([*result.warnings, *remarks.warnings, *late.warnings])),
            notes=(*result.notes, *remarks.notes, *late.notes),
            settings=store_all(project.describe(chosen), values),
            fingerprint=project.fingerprint(chosen) or "",
        )
        result = vetting.vetted(project, result)
        if chosen.imported_fit:
            result = imported_fit.judged(result, chosen.imported_fit)
        if retro:
            from halibut_engine.diagnostics.checking import checked

            subject = subject_of(project, result)
            result = checked(subject, [RETROSPECTIVE], Options(retro), monitor.part(share, 1))
    monitor.report(1, "Done")
    return replace(result, seconds=time.perf_counter() - started)


def _accepted_result(frozen: Project, chosen: Run, retro: int) -> Result:
    if retro:
        raise InputError(
            f"{chosen.name} is accepted, so it is not refitted. Copy it into a live run."
        )
    if chosen.result is None or not frozen.is_current(chosen.result):
        raise InputError(
            f"The accepted run {chosen.name} has been altered or damaged since it was saved. "
            "Restore the project from a backup, or release the run."
        )
    tables = {key: table.copy() for key, table in chosen.result.tables.items()}
    return replace(chosen.result, tables=tables)


def failed_result(project: Project, name: str, error: Exception) -> Result:
    """Stands for a run that broke down, among others that go ahead. It has no tables."""
    return Result(project.find_run(name).model, False, f"Failed. {error}", {}, {}, name=name)


def subject_of(project: Project, result: Result) -> "Subject":
    """What diagnostics need to refit this result."""
    from halibut_engine.diagnostics.refits import Subject

    chosen = project.find_run(result.name)
    model = model_named(chosen.model)
    if project.accepted_on:
        raise InputError(f"{chosen.name} is accepted, so no check can be added. Copy it first.")
    if model.needs:
        raise InputError(f"{chosen.name} is not an assessment, so it has no diagnostics.")
    if not project.is_current(result):
        raise InputError(f"The result of {chosen.name} is out of date. Run it again first.")
    return Subject(model, project.stock, project.values(chosen), result)
