"""Run every procedure under every operating model."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Source
from halibut_engine.monitor import Monitor
from halibut_engine.mse import conditioning, futures, loop, operating_model, procedures, report
from halibut_engine.mse.objectives import objectives
from halibut_engine.mse.operating_model import OperatingModel
from halibut_engine.mse.settings import BIOMASSES, MseSettings
from halibut_engine.mse.tables import INDEX, Outcome, finished, gather, summarise
from halibut_engine.numerics.random_streams import blocks_for
from halibut_engine.numerics.threads import parallel_map
from halibut_engine.result import Remarks, Result

_EARLIER_YEARS = 45  # more than any rule can look back


@dataclass(frozen=True)
class Study:
    settings: MseSettings
    models: list[OperatingModel]
    observed: procedures.Observed


def prepare(
    stock: Stock, source: Source, settings: MseSettings, remarks: Remarks, monitor: Monitor
) -> Study:
    def conditioned(mortality: Any, watcher: Monitor) -> conditioning.Conditioning:
        fit = conditioning.assessment(stock, source, mortality, settings.uncertainty, watcher)
        return conditioning.condition(fit, stock, source, settings)

    base = conditioned(None, monitor.part(0, 0.5))
    mortality = {
        name: conditioning.mortality_table(name, own, base, remarks)
        for name, own in settings.effects.items()
    }
    refits = list(dict.fromkeys(filter(None, mortality.values())))
    refitted = parallel_map(
        lambda table: conditioned(table, monitor.silent()),
        refits,
        monitor.part(0.5, 1),
        "Reconditioning",
    )
    fits = dict(zip([None, *refits], [base, *refitted], strict=True))

    first = min(base.years[0], base.years[-1] - _EARLIER_YEARS)
    years = range(first, max(settings.last_year, settings.advice_year) + 1)
    indices = conditioning.observed_indices(stock, source, base, years, remarks)
    if (indices == 0).any():
        remarks.warn("An observed index of zero has no log, so the rules take it for missing.")
    projected = np.ascontiguousarray(indices[:, : settings.last_year - first + 1])
    models = [
        operating_model.build(name, fits[table], settings, projected)
        for name, table in mortality.items()
    ]
    return Study(settings, models, procedures.with_references(years, indices, settings))


def draw_futures(study: Study, monitor: Monitor) -> dict[str, list[loop.Future]]:
    """Each operating model's blocks. Those with one fit share their arrays."""
    settings, first = study.settings, study.models[0].conditioning
    draws = parallel_map(
        lambda block: futures.draw(block, first, settings),
        blocks_for(settings.iterations),
        monitor,
        "Drawing",
    )
    by_fit: dict[int, list[loop.Future]] = {}
    blocks = {}
    for model in study.models:
        base = model.conditioning
        if id(base) not in by_fit:
            root = futures.covariance_root(base) if settings.uncertainty else None
            by_fit[id(base)] = [futures.future(one, base, settings, root) for one in draws]
        scale = model.recruitment.most / np.exp(base.estimates[len(base.ages)])
        blocks[model.name] = [
            one._replace(recruits=one.recruits * scale) for one in by_fit[id(base)]
        ]
    return blocks


def simulate(
    study: Study, model: OperatingModel, procedure: str, blocks: list[loop.Future], monitor: Monitor
) -> Outcome:
    settings = study.settings
    plan = procedures.plan(settings.rules[procedure], model, study.observed, settings)
    pieces = []
    for block in blocks:
        monitor.check()
        pieces.append(loop.project(model.world, block, plan))
    out, indices, short = (
        np.concatenate(part, axis=-1)[..., : settings.iterations]
        for part in zip(*pieces, strict=True)
    )
    series = dict(zip(loop.QUANTITIES, out.swapaxes(0, 1), strict=True))
    series |= {
        INDEX + name: values for name, values in zip(study.observed.names, indices, strict=True)
    }
    years = range(model.conditioning.years[-1], settings.last_year + 1)
    return Outcome(procedure, model.name, years, series, short, model.at_msy)


def simulate_all(study: Study, remarks: Remarks, monitor: Monitor) -> dict[str, pd.DataFrame]:
    settings, blocks = study.settings, draw_futures(study, monitor.part(0, 0.1))

    def case(chosen: tuple[str, OperatingModel]) -> dict[str, Any]:
        procedure, model = chosen
        outcome = simulate(study, model, procedure, blocks[model.name], monitor)
        summary = summarise(outcome, objectives(outcome, settings), BIOMASSES[settings.biomass])
        return summary | {"envelopes": report.envelopes(outcome, study.observed, settings)}

    cases = list(product(settings.procedures, study.models))
    return gather(parallel_map(case, cases, monitor.part(0.1, 1), "Simulating"), remarks)


def evaluate(stock: Stock, source: Source, settings: MseSettings, monitor: Monitor) -> Result:
    remarks = Remarks()
    study = prepare(stock, source, settings, remarks, monitor.part(0, 0.6))
    tables = simulate_all(study, remarks, monitor.part(0.6, 1))
    tables |= report.tables(study.models, study.observed, settings)
    report.flag_exceptional(tables["envelopes"], settings, remarks)

    fits = {model.name: model.conditioning.fit for model in study.models}
    return finished("mse", tables, fits, settings.iterations, settings.seed, remarks)
