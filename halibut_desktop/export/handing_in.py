"""What is handed in: which run each file is of, and the work that must come before it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import halibut_engine as engine
from halibut_desktop.export.options import FigureStyle, check_document
from halibut_engine import InputError, Project, Result
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.diagnostics import RETROSPECTIVE
from halibut_engine.management.rules.reference_points import ROLES
from halibut_engine.models.base import SOURCE
from halibut_engine.project import definitions
from halibut_engine.project.sag_codes import SagCodes
from halibut_engine.settings.declaring import declared


def home_with_codes(project: Project, names: Iterable[str]) -> Project:
    """The project of these runs. An accepted one takes ICES's codes as they are now."""
    home = project.home_of(names)
    keys = {one.key for one in declared(SagCodes)} & project.definitions.keys()
    codes = {key: project.definitions[key] for key in keys}
    return replace(home, definitions={**home.definitions, **codes})


def assessment_of(project: Project, name: str | None) -> str:
    """The run itself, or the one that it builds on. Without a name, the first run is meant."""
    if name is None and not project.runs:
        raise InputError("The project has no runs. Add one.")
    run = project.runs[0] if name is None else project.find_run(name)
    return str(project.values(run).get(SOURCE, run.name))


def advice_of(project: Project, name: str | None) -> str:
    """The forecast itself, or the first with a framework that builds on the named assessment."""
    named = None if name is None else project.find_run(name)
    others, problems = [], []
    for run in project.runs:
        try:
            values = project.values(run)
        except InputError as error:
            if run is named:
                raise
            if (run.settings.get("framework") or project.definitions.get("framework")) in ROLES:
                problems.append(f"{run.name} cannot run. {error}")
            continue
        if values.get("framework") in ROLES:
            if name in (None, run.name, values.get(SOURCE)):
                return run.name
            others.append(run.name)
    if others:
        advice = f"{name} has none. Choose {listed(others)}, or add one."
    elif problems:
        advice = problems[0]
    else:
        advice = (
            "The project has none. Choose the stock's advice body (framework) under Definitions, "
            "or with halibut define, and add a forecast."
        )
    raise InputError(f"An advice sheet is written from a forecast with a framework. {advice}")


@dataclass
class HandIn:
    """Runs whatever is out of date, and then writes. `made` is told of each new result."""

    project: Project
    monitor: Monitor
    made: Callable[[Result], object] = lambda result: None

    def _keep(self, result: Result) -> Result:
        self.project = self.project.with_result(result)
        self.made(result)
        return result

    def _current(self, name: str, start: float, end: float) -> Result:
        stored, part = self.project.result(name), self.monitor.part(start, end)
        if stored and self.project.is_current(stored):
            return stored
        return self._keep(engine.run(self.project, name, part.report, part.cancel))

    def sag(self, name: str | None, path: Path, peels: int | None = None) -> list[str]:
        from halibut_engine.formats.exporting import sag

        if path.suffix.lower() != ".xml":
            raise InputError(f"A Standard Graphs file's name must end in .xml, unlike {path.name}.")
        sag.units(definitions.typed(self.project.stock, self.project.definitions))
        fit = self._current(assessment_of(self.project, name), 0, 0.3)
        if not fit.converged:
            raise InputError(
                f"Nothing was written: {fit.name} has not converged, and a Standard Graphs file "
                f"cannot say so. {fit.verdict}"
            )
        if peels or "mohns_rho" not in fit.tables:
            # An accepted run is peeled in a copy, and keeps the result that it has.
            copy, part = replace(self.project, accepted_on=""), self.monitor.part(0.3, 1)
            fit = self._keep(
                engine.diagnose(copy, fit, RETROSPECTIVE, part.report, part.cancel, peels=peels)
            )
        return sag.write_sag(self.project, fit, path)

    def taf(self, name: str | None, folder: Path) -> list[str]:
        from halibut_engine.formats.exporting.taf import write_taf

        if folder.is_file():
            raise InputError(f"{folder.name} is a file. TAF tables need a folder.")
        fit = self._current(assessment_of(self.project, name), 0, 1)
        return write_taf(self.project, fit, folder)

    def advice_sheet(
        self,
        name: str | None,
        path: Path,
        template: Path | None = None,
        style: FigureStyle | None = None,
    ) -> list[str]:
        from halibut_desktop.export.advice_sheet import write_sheet

        check_document(path, template, "An advice sheet")
        name = advice_of(self.project, name)
        self._current(assessment_of(self.project, name), 0, 0.5)
        forecast = self._current(name, 0.5, 0.8)
        self.monitor.report(0.8, "Writing the sheet")
        write_sheet(self.project, forecast, path, template, style or FigureStyle())
        return []
