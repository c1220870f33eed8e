"""Checks an installation: fits the samples, compares with reference values, and exports.

`python -m halibut_desktop.selftest` remakes the reference values.
"""

import json
import math
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path

from numba.core import event

import halibut_engine as engine
from halibut_desktop.export import FigureStyle, export_figures, export_paper
from halibut_desktop.export.options import FORMATS
from halibut_engine import Cancelled, InputError, Project, Result
from halibut_engine.basics.monitor import UNWATCHED, Monitor
from halibut_engine.basics.wording import counted
from halibut_engine.formats.stored.project_file import SAMPLE_PREFIX, sample_folders
from halibut_engine.project.registry import MODELS
from halibut_engine.project.warm_up import warm_up
from halibut_engine.project.workload import workload
from halibut_engine.version import PROGRAM

REFERENCE = Path(str(resources.files("halibut_resources"))) / "selftest.json"
_FIRST_SAMPLE = "greenland-halibut-2015"
_DIAGNOSTICS = "diagnostics"
_ITERATIONS = (100, 20)  # the fewest of these that the model allows
_TOLERANCE = 1e-3  # processors round differently, so a search stops at a slightly different place
_COMPARED = ("recruitment", "ssb", "fbar", "catch", "next_ssb", "value")
Figures = dict[str, float]


@dataclass(frozen=True)
class SelfTestReport:
    faults: dict[str, str]  # by check; empty if it passed
    compiled: int

    @property
    def passed(self) -> bool:
        return not any(self.faults.values())

    def report(self) -> str:
        failed = sum(map(bool, self.faults.values()))
        checks = [
            f"FAILED  {name}: {fault}" if fault else f"ok      {name}"
            for name, fault in self.faults.items()
        ]
        compiled = f"{counted(self.compiled, 'function')} had to be compiled."
        return "\n".join(
            [
                f"{PROGRAM} on {platform.platform()}",
                *checks,
                compiled if self.compiled else "Nothing had to be compiled.",
                f"{len(checks) - failed} passed, {failed} failed",
            ]
        )


def _sample(name: str) -> Project:
    """With its simulations and chains cut short."""
    project = engine.open_project(SAMPLE_PREFIX + name)
    for run in project.runs:
        for count in _ITERATIONS:
            if (project.values(project.find_run(run.name)).get("iterations") or 0) > count:
                with suppress(InputError):
                    project = project.with_run(run.name, {"iterations": count})
    return project


def _run(project: Project, name: str, monitor: Monitor = UNWATCHED) -> Result:
    """A run of the sample's, the checks of its first run, or else a model with its defaults."""
    if name == _DIAGNOSTICS:
        fit = engine.run(project, cancel=monitor.cancel)
        return engine.diagnose(
            project, fit, ["retrospective", "residuals"], None, monitor.cancel, peels=2
        )
    if name not in project.run_names:
        project = project.with_run(name, model=name)
    return engine.run(project, name, cancel=monitor.cancel)


def _figures(result: Result) -> Figures:
    """A few numbers that every part of the calculation bears on."""
    statistics, compared = result.statistics, list(_COMPARED)
    found = {key: statistics[key] for key in ("nll", "ssq", "objective") if key in statistics}
    # A chain's path turns on the last bit, so only its starting mode is the same everywhere.
    if "max_r_hat" not in statistics:
        found["converged"] = result.converged
        compared += ["ssb_high", "catch_high"]
    name, table = next(iter(result.tables.items()))
    found |= {f"{name}: mean {key}": table[key].mean() for key in compared if key in table}
    if "mohns_rho" in result.tables:
        found["mean size of Mohn's rho"] = result.tables["mohns_rho"]["rho"].abs().mean()
    return {key: float(f"{value:.8g}") for key, value in found.items() if math.isfinite(value)}


def _compare(project: Project, name: str, expected: Figures, monitor: Monitor) -> str:
    found = _figures(_run(project, name, monitor))
    return "; ".join(
        f"{key} is {found.get(key, math.nan):.8g}, not {value:.8g}"
        for key, value in expected.items()
        if not abs(found.get(key, math.nan) - value)
        <= (0.01 if key == "nll" else _TOLERANCE * abs(value))
    )


def _write_and_read(monitor: Monitor) -> str:
    project = _sample(_FIRST_SAMPLE)
    result, style = engine.run(project, cancel=monitor.cancel), FigureStyle(dpi=72)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        engine.save_project(project.with_result(result), folder / "saved.halibut")
        engine.export_workbook(project, result, folder / "results.xlsx")
        engine.export_inputs(project, folder / "inputs.xlsx")
        export_paper(project, result, folder / "paper.docx", sections="estimates", style=style)
        export_figures(project, result, folder, formats=FORMATS, only="fit-landings", style=style)
        if not engine.open_project(folder / "saved.halibut").is_current(result):
            return "a saved project came back changed"
        imported = engine.import_project(folder / "inputs.xlsx", warn=lambda _: None)
    same = imported.table("catch_at_age").equals(project.table("catch_at_age"))
    return "" if same else "an exported workbook came back changed"


def _checks(monitor: Monitor) -> Iterator[tuple[str, Callable[[], str | None]]]:
    yield "The models load", warm_up
    for sample, runs in json.loads(REFERENCE.read_bytes()).items():
        project = _sample(sample)
        for name, expected in runs.items():
            yield f"{sample}, {name}", partial(_compare, project, name, expected, monitor)
    yield "Projects, workbooks, figures and papers", partial(_write_and_read, monitor)


def self_test(monitor: Monitor = UNWATCHED) -> SelfTestReport:
    checks, faults = list(_checks(monitor)), {}
    with event.install_recorder("numba:compile") as recorder:
        for number, (name, check) in enumerate(checks):
            monitor.report(number / len(checks), name)
            try:
                faults[name] = check() or ""
            except Cancelled:
                raise
            except Exception as error:  # the other checks still tell something
                faults[name] = f"{type(error).__name__}: {error}"
    return SelfTestReport(faults, sum(one.is_start for _, one in recorder.buffer))


def _references() -> dict[str, dict[str, Figures]]:
    """Each sample's first run of each model, with and without a chain; then any model left."""
    found: dict[str, dict[str, Figures]] = {}
    untried = set(MODELS)
    for sample in sample_folders():
        project, names = _sample(sample), dict[tuple[str, bool], str]()
        for run in project.runs:
            if not workload(project, run.name).fits:
                names.setdefault((run.model, bool(project.values(run).get("posterior"))), run.name)
            untried.discard(run.model)
        found[sample] = {name: _figures(_run(project, name)) for name in names.values()}
    for kind in [*sorted(untried), _DIAGNOSTICS]:
        found[_FIRST_SAMPLE][kind] = _figures(_run(_sample(_FIRST_SAMPLE), kind))
    return found


if __name__ == "__main__":
    REFERENCE.write_text(json.dumps(_references(), indent=1) + "\n", encoding="utf-8")
