"""Model-based procedures: what each worker is given, and the tables made of what comes back."""

import numpy as np

from halibut_engine.data.stock import Stock
from halibut_engine.management.mse.refits.assessed_loop import Case
from halibut_engine.management.mse.refits.sampling import Design, SurveyDesign
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.settings import BIOMASSES, ModelProcedure, MseSettings
from halibut_engine.models import state_space as ssm
from halibut_engine.models.base import Source
from halibut_engine.models.state_space.m1.refits import Fitted
from halibut_engine.result import Remarks


def case(
    rule: ModelProcedure,
    model: OperatingModel,
    stock: Stock,
    source: Source,
    base: Conditioning,
    settings: MseSettings,
) -> Case:
    """`base` is of the real assessment, whose settings and M the refits keep under any model."""
    assessment = ssm.settings.typed(stock, source.values)
    history = ssm.m1_formulation(stock, source.values).prepare(stock, Remarks())
    n_years, surveys = len(model.world.m), []
    for index, present in zip(model.conditioning.indices, model.present, strict=True):
        own = settings.surveys[index.name]
        conversion = (own.biomass_conversion or 1.0) / np.array(own.conversion or (1.0,))
        limit = assessment.surveys[index.name].detection_limit
        surveys.append(SurveyDesign(index, present[-n_years:], conversion, limit))
    truth = model.conditioning.fit.tables["parameters"].set_index("parameter")["estimate"]
    design = Design(
        history,
        base.schedules[1:],
        surveys,
        assessment.sd_landings * settings.noise,
        float(truth.get("sd_composition", 0.0)) * settings.noise,
        assessment.zero_catch,
        settings.seed,
    )
    return Case(
        rule,
        model.world,
        design,
        assessment,
        Fitted.from_result(base.fit),
        base.ranges,
        settings.known_catches,
        settings.data_lag,
        settings.recent_years,
        model.proxy,
        settings.spr / 100,
        BIOMASSES[settings.biomass],
    )
