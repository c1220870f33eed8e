"""What each worker is given for a model-based procedure."""

import numpy as np

from halibut_engine.data.stock import Stock
from halibut_engine.management.mse.refits.assessed_loop import AssessedTrial
from halibut_engine.management.mse.refits.sampling import Monitoring, SurveyProgramme
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import Source
from halibut_engine.population.totals import BIOMASSES


def assessed_trial(
    rule: AssessedProcedure,
    model: OperatingModel,
    stock: Stock,
    source: Source,
    base: Conditioning,
    settings: MseSettings,
) -> AssessedTrial:
    """`base` is of the real assessment, whose settings and M the refits keep under any model."""
    assert source.model.refitter, "the settings have been checked"
    n_years, surveys = len(model.dynamics.m), []
    for index, present in zip(model.conditioning.indices, model.present, strict=True):
        own = settings.surveys[index.name]
        conversion = (own.biomass_conversion or 1.0) / np.array(own.conversion or (1.0,))
        surveys.append(SurveyProgramme(index, present[-n_years:], conversion))
    errors = model.conditioning.state.catch_errors if settings.noise else None
    return AssessedTrial(
        rule,
        model.dynamics,
        Monitoring(base.schedules[1:], surveys, errors, settings.seed),
        source.model.refitter(stock, source.values, base.fit),
        base.state.ranges,
        settings.known_catches,
        settings.data_lag,
        settings.recent_years,
        model.proxy,
        settings.spr / 100,
        BIOMASSES[settings.biomass],
    )
