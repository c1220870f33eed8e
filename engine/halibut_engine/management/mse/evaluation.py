"""Run every procedure under every operating model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.management.mse import report, tuning
from halibut_engine.management.mse.closed_loop import at_length, futures, loop, managers
from halibut_engine.management.mse.explaining.real_stock import RealStock
from halibut_engine.management.mse.refits import refit_report, run_time, workers
from halibut_engine.management.mse.refits.assessed_loop import Replicate
from halibut_engine.management.mse.refits.trials import assessed_trial
from halibut_engine.management.mse.setup import effects
from halibut_engine.management.mse.setup.assumptions import assumptions
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import (
    AssessedProcedure,
    Procedure,
    refits,
)
from halibut_engine.management.mse.setup.settings import MseSettings, typed
from halibut_engine.management.mse.setup.study import Evaluation, prepare
from halibut_engine.management.performance.objectives import objectives, searched, whole_period
from halibut_engine.management.performance.scorecard import REFERENCE
from halibut_engine.management.performance.statistics import Statistic
from halibut_engine.management.performance.tables import INDEX, Outcome, finished, gather, summarise
from halibut_engine.models.base import Context, Values
from halibut_engine.numerics.random_streams import blocks_for
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks, Result

T = TypeVar("T")


class Pairing(NamedTuple):
    procedure: str
    rule: Procedure
    model: OperatingModel


def draw_futures(study: Evaluation, monitor: Monitor) -> dict[str, list[loop.Future]]:
    """Each operating model's blocks. Those with one fit share their arrays."""
    settings, n_years = study.settings, len(study.models[0].dynamics.m)
    at_age = [model for model in study.models if not model.sized]  # the others draw their own
    fits = {id(model.conditioning): model.conditioning for model in at_age}

    def of_block(block: int) -> dict[str, loop.Future]:
        sizes = dict.fromkeys(len(one.state.ages) for one in (study.base, *fits.values()))
        draws = {n_ages: futures.draw(block, n_years, n_ages, settings) for n_ages in sizes}
        shared = {
            key: futures.of_fit(draws[len(one.state.ages)], one, settings)
            for key, one in fits.items()
        }
        first = draws[len(study.base.state.ages)]  # all meet the same good and bad year classes
        return {
            model.name: futures.of_model(
                shared[id(model.conditioning)], first.streams, first.process[:, 0], model, settings
            )
            for model in at_age
        }

    blocks = parallel_map(
        of_block, blocks_for(settings.iterations * bool(at_age)), monitor, "Drawing"
    )
    if len(blocks) == 1:  # a few iterations need not pay for a whole block
        blocks = [
            {name: futures.first(one, settings.iterations) for name, one in blocks[0].items()}
        ]
    return {
        model.name: [one[model.name] for one in blocks if not model.sized] for model in study.models
    }


def _outcome(
    study: Evaluation, pairing: Pairing, out: Floats, indices: Floats, short: Flags
) -> Outcome:
    series = {
        name: values
        for name, values in zip(loop.RECORDED, out.swapaxes(0, 1), strict=True)
        if study.has_discards or name not in loop.DISCARDING
    }
    series |= {
        INDEX + name: values for name, values in zip(study.observed.names, indices, strict=True)
    }
    years = range(pairing.model.conditioning.state.years[-1], study.settings.last_year + 1)
    return Outcome(
        pairing.procedure, pairing.model.name, years, series, short, pairing.model.at_msy
    )


def simulate(
    study: Evaluation, pairing: Pairing, blocks: list[loop.Future], monitor: Monitor
) -> Outcome:
    """A procedure that does not refit."""
    case = pairing.rule, pairing.model, study.observed, study.settings
    if pairing.model.sized:
        return _outcome(study, pairing, *at_length.project(*case, monitor))
    projected = managers.project(*case, blocks, monitor)
    parts = (
        np.concatenate(part, axis=-1)[..., : study.settings.iterations]
        for part in zip(*projected, strict=True)
    )
    return _outcome(study, pairing, *parts)


@dataclass(frozen=True)
class Simulator:
    study: Evaluation
    blocks: dict[str, list[loop.Future]]
    remarks: Remarks
    cluster: str | None = None

    def each(
        self,
        pairings: list[Pairing],
        keep: Callable[[Outcome, Replicate | None], T],
        monitor: Monitor,
    ) -> list[T]:
        """What `keep` makes of each pairing's outcome, and of its assessments if it has any."""
        study = self.study
        batches = {
            at: self.batch(pairing.rule, pairing.model, monitor)
            for at, pairing in enumerate(pairings)
            if refits(pairing.rule)
        }
        replicates: dict[int, list[Replicate]] = {}
        if batches:
            found = workers.run_batches(
                list(batches.values()),
                study.settings.iterations,
                self.cluster,
                self.remarks,
                monitor.part(0, 0.99),
                study.settings.despite_failures,
            )
            replicates, monitor = dict(zip(batches, found, strict=True)), monitor.part(0.99, 1)

        def finish(at: int) -> T:
            pairing = pairings[at]
            if at not in replicates:
                return keep(
                    simulate(study, pairing, self.blocks[pairing.model.name], monitor), None
                )
            whole = workers.joined(replicates[at])
            return keep(_outcome(study, pairing, whole.out, whole.indices, whole.short), whole)

        return parallel_map(finish, range(len(pairings)), monitor, "Simulating")

    def batch(
        self, rule: AssessedProcedure, model: OperatingModel, monitor: Monitor
    ) -> workers.Batch:
        study = self.study
        trial = assessed_trial(rule, model, study, self.remarks, monitor.silent())
        source = study.sources[trial.assessment]
        cells = sum(run_time.fitted_cells(rule, study.settings, source.values))
        return workers.Batch(trial, self.blocks[model.name], cells)

    def scorer(self, procedure: str, rule: Procedure, om: str) -> tuning.Score:
        model = next(one for one in self.study.models if one.name == om)

        def keep(outcome: Outcome, _: Replicate | None) -> dict[str, Statistic]:
            return searched(outcome, self.study.settings)

        def score(changes: Sequence[Any], monitor: Monitor) -> list[dict[str, Statistic]]:
            pairings = [Pairing(procedure, replace(rule, **change), model) for change in changes]
            return self.each(pairings, keep, monitor)

        return score

    def tables(self, rules: Mapping[str, Procedure], monitor: Monitor) -> dict[str, pd.DataFrame]:
        study, settings = self.study, self.study.settings
        biomass = BIOMASSES[settings.biomass]

        def keep(outcome: Outcome, replicates: Replicate | None) -> dict[str, Any]:
            summary = summarise(outcome, objectives(outcome, settings), biomass)
            summary["envelopes"] = report.envelopes(outcome, study.observed, settings)
            if replicates is not None:
                summary |= refit_report.summarise(outcome, replicates, biomass)
            return summary

        pairings = [
            Pairing(name, rule, model) for name, rule in rules.items() for model in study.models
        ]
        weights = {om: one.weight for om, one in settings.effects.items() if one.set == REFERENCE}
        return gather(self.each(pairings, keep, monitor), self.remarks, weights)


def simulate_all(study: Evaluation, remarks: Remarks, monitor: Monitor) -> dict[str, pd.DataFrame]:
    simulator = Simulator(study, draw_futures(study, monitor.part(0, 0.1)), remarks)
    return simulator.tables(study.settings.rules, monitor.part(0.1, 1))


def _stages(settings: MseSettings, monitor: Monitor) -> list[Monitor]:
    """For conditioning, tuning, the grid and the results, each with about its share of the time."""
    costs = np.zeros(4)
    for name, rule in settings.rules.items():
        costs[1:] += np.multiply(run_time.repeats(settings, name), 1000 if refits(rule) else 1)
    costs[0] = 15
    ends = np.append(0, costs.cumsum() / costs.sum()).tolist()
    return [monitor.part(*pair) for pair in pairwise(ends)]


def evaluate(context: Context, values: Values, monitor: Monitor) -> Result:
    remarks, stock, cluster = Remarks(), context.stock, context.cluster
    conditioning_stage, tuning_stage, grid_stage, last_stage = _stages(
        typed(stock, values), monitor
    )
    study = prepare(context, values, remarks, conditioning_stage.part(0, 0.9))
    settings, goal, grid = study.settings, study.settings.tune, study.settings.grid
    blocks = draw_futures(study, conditioning_stage.part(0.9, 1))
    simulator, rules = Simulator(study, blocks, remarks, cluster), dict(settings.rules)
    searches, tuned = {}, None
    if goal:
        rule = rules[goal.procedure]
        tuned = tuning.tune(goal, simulator.scorer(goal.procedure, rule, goal.om), tuning_stage)
        searches["tuning"] = tuned.table
        if tuned.value is not None:
            change: dict[str, Any] = {goal.parameter: tuned.value}
            rules[goal.procedure] = replace(rule, **change)
    if grid:
        score = simulator.scorer(grid.procedure, rules[grid.procedure], grid.om)
        searches["trade_offs"] = tuning.trade_offs(grid, whole_period(settings), score, grid_stage)
    tables = simulator.tables(rules, last_stage)
    real = RealStock(
        stock, study.source, study.base.state, study.observed, replace(settings, rules=rules)
    )
    tables |= report.tables(study.models, real) | searches
    tables["operating_models"] = pd.DataFrame(effects.overview(values))
    tables["om_assumptions"] = assumptions(study, remarks)
    report.flag_exceptional(tables["envelopes"], settings, remarks)
    report.flag_later_catches(stock, study.base.state.years[-1], settings, remarks)
    report.explain_constant_f(study.models[0], settings, remarks)
    report.explain_short_cuts(values, settings, remarks)
    counts = refit_report.tell_failures(tables["refits"], remarks) if "refits" in tables else {}

    fits = {model.name: model.conditioning.fit for model in study.models}
    result = finished("mse", tables, fits, settings.iterations, settings.seed, remarks)
    result = replace(result, statistics={**result.statistics, **counts})
    return result if tuned is None else _with_tuning(result, tuned)


def _with_tuning(result: Result, tuned: tuning.Tuned) -> Result:
    """A target that was not met fails the run, so that no script takes it for met."""
    statistics = dict(result.statistics)
    if tuned.value is not None:
        statistics["tuned_value"] = tuned.value
    elif result.converged:
        return replace(result, verdict=tuned.text, converged=False)
    return replace(result, verdict=f"{result.verdict} {tuned.text}", statistics=statistics)
