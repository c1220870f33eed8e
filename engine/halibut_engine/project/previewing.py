"""A rough result of an evaluation, from a few iterations. It is for looking at, and never kept."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import one_blas_thread
from halibut_engine.management.mse import evaluation, report
from halibut_engine.management.mse.closed_loop.loop import Future
from halibut_engine.management.mse.setup import effects, procedure_settings, proxies
from halibut_engine.management.mse.setup.procedure_settings import Procedure
from halibut_engine.management.mse.setup.search_settings import GRID, PROCEDURE, TUNE
from halibut_engine.management.mse.setup.study import Evaluation, prepare
from halibut_engine.management.performance.objectives import objectives
from halibut_engine.management.performance.scorecard import REFERENCE
from halibut_engine.management.performance.tables import finished, gather, summarise
from halibut_engine.models.base import SOURCE, Values, source_names
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.project import vetting
from halibut_engine.project.project import Project, Run
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.declaring import store_all

ROUGH_ITERATIONS = 100
_UNSEEN = ("trajectories", "final_status")
Summaries = list[dict[str, Any]]  # one for each operating model


def slow_procedures(values: Values) -> list[str]:
    """Those that refit the assessment in the loop."""
    rules = {name: procedure_settings.typed(values, name) for name in values["procedures"]}
    return [name for name, rule in rules.items() if procedure_settings.refits(rule)]


@dataclass(frozen=True)
class _Ready:
    """All that does not depend on the procedures."""

    inputs: object
    study: Evaluation
    blocks: dict[str, list[Future]]
    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    simulated: dict[str, tuple[Procedure, Summaries]] = field(default_factory=dict)


class Previewer:
    """It simulates only the procedures that have changed since it was last asked."""

    def __init__(self) -> None:
        self._ready: _Ready | None = None

    def rough(self, project: Project, run: Run, values: Values, monitor: Monitor) -> Result:
        """The scorecard and the fans of the procedures that need no refits. Nothing is tuned."""
        values = {key: None if key.startswith((TUNE, GRID)) else one for key, one in values.items()}
        values["iterations"] = min(values["iterations"], ROUGH_ITERATIONS)
        slow, summaries = slow_procedures(values), []
        with one_blas_thread():
            ready = self._prepared(project, run, values, monitor)
            for name in (one for one in values["procedures"] if one not in slow):
                rule = procedure_settings.typed(values, name)
                if name not in ready.simulated or ready.simulated[name][0] != rule:
                    ready.simulated[name] = rule, _simulated(ready, name, rule, monitor)
                summaries += ready.simulated[name][1]
        settings, remarks = ready.study.settings, Remarks()
        weights = {om: one.weight for om, one in settings.effects.items() if one.set == REFERENCE}
        tables = gather(summaries, remarks, weights) | ready.tables
        fits = {model.name: model.conditioning.fit for model in ready.study.models}
        result = finished(run.model, tables, fits, settings.iterations, settings.seed, remarks)
        return replace(result, name=run.name, settings=ready.settings)

    def _prepared(self, project: Project, run: Run, values: Values, monitor: Monitor) -> _Ready:
        context = project.context(run)
        fits = [context.source({SOURCE: name}).fingerprint for name in source_names(values)]
        shared = {
            key: value
            for key, value in values.items()
            if key != "procedures" and not key.startswith(PROCEDURE)
        }
        inputs = project.stock, fits, shared
        if self._ready is None or self._ready.inputs != inputs:
            vetting.refuse_errors(project, run, values)
            study = prepare(context, values, Remarks(), monitor)
            self._ready = _Ready(
                inputs,
                study,
                evaluation.draw_futures(study, monitor),
                report.model_tables(study.models, study.observed, study.settings)
                | {"operating_models": pd.DataFrame(effects.overview(values))},
                store_all(project.describe(run), shared),
            )
        return self._ready


def _simulated(ready: _Ready, name: str, rule: Procedure, monitor: Monitor) -> Summaries:
    study, settings = ready.study, ready.study.settings
    alone = replace(settings, rules={name: rule})
    rule = proxies.with_proxies(alone, study.base.state, study.observed, Remarks()).rules[name]
    biomass, summaries = BIOMASSES[settings.biomass], []
    for model in study.models:
        pairing = evaluation.Pairing(name, rule, model)
        outcome = evaluation.simulate(study, pairing, ready.blocks[model.name], monitor)
        drawn = {key: outcome.series[key] for key in (biomass, "fbar", "catch")}
        summary = summarise(replace(outcome, series=drawn), objectives(outcome, settings), biomass)
        summaries.append({key: one for key, one in summary.items() if key not in _UNSEEN})
    return summaries
