"""The `StockState` of a catch-at-length fit. Its ages are the females' and then the males'."""

from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.uncertainty import Block, Draws
from halibut_engine.data.biology import Biology
from halibut_engine.data.roles import Measure
from halibut_engine.models.base import Context
from halibut_engine.models.scal.fit import build
from halibut_engine.models.scal.inputs import discard_mortality
from halibut_engine.models.scal.life_history import life_history, size_limits
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.selectivity import selectivity
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.population.lengths import LifeHistory
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.state import (
    Landed,
    ProcessErrors,
    SizeStructure,
    StockState,
    SurveyState,
)
from halibut_engine.population.totals import AgeRanges
from halibut_engine.result import Remarks, Result


def scal_state(context: Context, settings: ScalSettings, fit: Result) -> StockState:
    objective = build(Context(context.stock), settings, Remarks())
    inputs, layout, fishery = objective.inputs, objective.layout, objective.inputs.fishery
    names = [layout.parameters[index].name for index in objective.free]
    links = fit.tables["parameters"].set_index("parameter").loc[names, "link_estimate"]
    xs = [objective.whole(links.to_numpy(float))]
    if "posterior" in fit.tables and not context.quick:
        xs += [objective.whole(theta) for theta in np.log(fit.tables["draws"][names].to_numpy())]
    best = objective.evaluate(xs[0])

    def selectivities(life: LifeHistory) -> dict[str, Floats]:
        found = np.array([selectivity(x[layout.limbs], layout.domed, life.length)[0] for x in xs])
        return dict(zip(inputs.gears, found.swapaxes(0, 1), strict=True))

    numbers, every = best.state.numbers / 1000, np.ones(len(best.m), dtype=bool)
    f = best.state.f[:, :, None] * best.selectivity[: len(settings.fleets)] * fishery.killed
    weights, maturity = 1000 * fishery.weight, inputs.life.maturity.ravel()
    biology = np.broadcast_arrays(numbers, best.m, weights, weights, maturity, 0.0, 0.0)[1:]
    landed = best.state.f @ best.selectivity[: len(settings.fleets)] * fishery.retained
    share = np.divide(landed, f.sum(axis=1), out=np.ones(landed.shape), where=f.sum(axis=1) > 0)
    share[share > 1 - 1e-12] = 1  # or rounding would pass for discards
    sds = fit.tables["likelihood"].set_index("part")["residual_sd"]
    first = np.zeros(len(every), dtype=np.int64)
    return StockState(
        years=inputs.years,
        ages=range(1, settings.last_age + 1),
        ranges=AgeRanges(True, inputs.legal[-1], every, False, settings.sexes),
        numbers=numbers,
        f_by_fleet=dict(zip(settings.fleets, f.swapaxes(0, 1), strict=True)),
        biology=Biology(*biology),
        history=fit.tables["summary"],
        uncertainty=_draws(objective, xs[1:]) if xs[1:] else None,
        accumulates=True,
        process_sd=np.zeros(len(every)),
        landed=Landed(share, biology[1], biology[1]),
        recruitment=Recruitment(Shape.MEAN, float(np.exp(best.x[layout.recruitment]))),
        process=ProcessErrors(shift=-0.5),
        assumptions={
            "Survival": "The model estimates no process error, so survival has none.",
            "Survey errors": "Survey errors are lognormal and independent, with the SD of each "
            "survey's residuals and a bias correction.",
        },
        sd_recruitment=settings.sd_recruitment,
        surveys={
            table.name: SurveyState(every, first + at, first + at, first)
            for at, table in enumerate(inputs.surveys)
        },
        q=fit.tables["catchability"]["q"].to_numpy(),
        sd_index=np.array([sds[table.title] for table in inputs.surveys]),
        sizes=SizeStructure(
            partial(life_history, settings),
            selectivities,
            discard_mortality(settings),
            float(size_limits(settings, inputs.years)[-1]),
            fishery.landings[-1],
            fishery.landings[-5:].mean(axis=0),
            tuple(table.name for table in inputs.surveys if table.measure is Measure.BIOMASS),
            settings.retention,
        ),
    )


def _draws(objective: Objective, xs: list[Floats]) -> Draws:
    rows = [
        (at.state.numbers[-1] / 1000, at.m, np.exp(at.x[[objective.layout.recruitment]]))
        for at in map(objective.evaluate, xs)
    ]
    n, m, recruits = map(np.array, zip(*rows, strict=True))
    return Draws("posterior", {Block.N: n, Block.M: m, Block.RECRUITS: recruits})
