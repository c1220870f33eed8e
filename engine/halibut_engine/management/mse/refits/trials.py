"""What each worker is given for a procedure that refits the assessment."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.data.stock import Stock
from halibut_engine.management.assessment import fit_of, state_of
from halibut_engine.management.mse.refits.assessed_loop import AssessedTrial
from halibut_engine.management.mse.refits.sampling import Monitoring, SurveyProgramme
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.mse.setup.study import Evaluation
from halibut_engine.models.common.refitting import Refitter
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks
from halibut_engine.settings.declaring import survey_prefix


def assessed_trial(
    rule: AssessedProcedure,
    model: OperatingModel,
    study: Evaluation,
    remarks: Remarks,
    monitor: Monitor,
) -> AssessedTrial:
    """The run that is refitted keeps its settings and M under any operating model."""
    name, stock, settings = rule.assessment or study.base.name, study.stock, study.settings
    source = study.sources[name]
    assert source.model.refitter, "the settings have been checked"
    fit = fit_of(stock, source, monitor)
    refitter = source.model.refitter(stock, source.values, fit)
    own = state_of(stock, source, fit, quick=True)
    pooled = own.ranges.plus * (model.conditioning.state.ages[-1] - own.ages[-1] + 1)
    monitoring = _monitoring(model, stock, refitter, pooled, settings)
    for caveat in refitter.caveats:
        remarks.note(f"{name} in the loop. {caveat}")
    supplied = [*monitoring.other_surveys, *(one.index.name for one in monitoring.surveys)]
    if ended := [one for one in refitter.running if one not in supplied]:
        remarks.warn(
            f"The refits of {name} get no new values of {listed(ended)}. Only the surveys that "
            "this run uses, and that the operating model's own fit has, are simulated."
        )
    return AssessedTrial(
        name,
        rule,
        model.dynamics,
        monitoring,
        refitter,
        own.ranges,
        settings.known_catches,
        settings.data_lag,
        settings.recent_years,
        model.proxy,
        settings.spr / 100,
        BIOMASSES[settings.biomass],
    )


def _to_draw_from(values: Floats, aged: Flags, count: int) -> Floats:
    """(ages, years), laid out as an operating model's schedules."""
    recent = values[np.resize(np.flatnonzero(aged)[-count:], count)]
    return np.vstack([recent, values[-1], recent.mean(axis=0)]).T


def _monitoring(
    model: OperatingModel, stock: Stock, refitter: Refitter, pooled: int, settings: MseSettings
) -> Monitoring:
    base, state, start = model.conditioning, model.conditioning.state, refitter.start
    n_years, n_recent, surveys = len(model.dynamics.m), len(base.recent.selectivity), []
    for index, present in zip(base.indices, model.present, strict=True):
        own = settings.surveys[index.name]
        conversion = (own.biomass_conversion or 1.0) / np.array(own.conversion or (1.0,))
        q, sd = state.q[index.survey.q] * index.counts, state.sd_index[index.survey.sd]
        surveys.append(SurveyProgramme(index, present[-n_years:], conversion, q, sd))
    assumed = [_to_draw_from(one, start.aged, n_recent) for one in vars(start.biology).values()]
    seed = settings.seed if settings.noise else None
    found = Monitoring(
        state.ages, np.array(assumed), pooled, surveys, state.catch_errors, seed, None, {}, []
    )
    if not (observer := base.source.model.observer):
        return found
    assert state.aged is not None
    shares = {
        fleet: _to_draw_from(f / state.f.clip(1e-300), state.aged, n_recent)
        for fleet, f in state.f_by_fleet.items()
    }
    values = base.source.values
    return replace(
        found,
        observer=observer(stock, values, base.fit, n_years),
        fleet_shares=shares,
        other_surveys=[
            name
            for name in refitter.running
            if name not in state.surveys and values[survey_prefix(name) + "use"]
        ],
    )
