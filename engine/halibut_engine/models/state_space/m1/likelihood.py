"""M1 and S1 as their equations, which are numbered as in the manual. Arrays are (years, ages)."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import log_expit

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.wording import spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.blocks import Lognormal, Observations, Process
from halibut_engine.models.state_space.inputs import Inputs, prepare, zeros_in
from halibut_engine.models.state_space.likelihood import (
    FISHING,
    RECRUITMENT,
    SURVIVAL,
    Formulation,
    StateSpace,
)
from halibut_engine.models.state_space.m1.catchability import survey_models
from halibut_engine.models.state_space.m1.composition import Composition, has_logits
from halibut_engine.models.state_space.m1.parameters import Parameters
from halibut_engine.models.state_space.m1.settings import STATIONARY_SD, SsmSettings
from halibut_engine.models.state_space.states import Fishing, States, start_values
from halibut_engine.models.state_space.surveys import SurveyModel
from halibut_engine.numerics.densities.correlated import ar1_field, stationary_log_sd
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks


def formulation(settings: SsmSettings) -> Formulation:
    return Formulation("ssm", settings, partial(_prepare, settings), partial(likelihood, settings))


def likelihood(
    settings: SsmSettings, inputs: Inputs, start_f: float, remarks: Remarks
) -> StateSpace:
    variables = Variables()
    parameters = Parameters(variables, settings)
    start_n, start_log_f = start_values(inputs, settings.zero_catch, start_f)
    states = _states(parameters, inputs, start_n, start_log_f)
    shares = _logit_shares(parameters, inputs)
    processes = [
        _recruitment(parameters, inputs, states.log_n, start_n[0]),
        _survival(parameters, inputs, states),
        *_fishing(parameters, inputs, states.log_f),
        *_movement(parameters, inputs, shares),
    ]
    observations = _catch(parameters, inputs, states)
    surveys, sd_effects = survey_models(parameters, inputs, start_n, remarks)
    observations += [_index(parameters, survey, states, shares) for survey in surveys]
    return StateSpace(variables, observations, processes + sd_effects, states, surveys, shares)


def _recruitment(
    parameters: Parameters, inputs: Inputs, log_n: Expression, start: float
) -> Process:
    log_recruits, r = log_n[:, :1], parameters.log_median_recruitment(start)
    density = Normal(log_recruits, r, parameters.log_sd("sd_recruitment", 0.5))  # eq. 1
    return Process(RECRUITMENT, density, inputs.years, log_recruits, inputs.ages[:1])


def _survival(parameters: Parameters, inputs: Inputs, states: States) -> Process:
    log_older, log_sd = states.log_n[1:, 1:], parameters.log_sd("sd_process", 0.15)
    if parameters.settings.correlated_process:
        phi_year = parameters.phi("phi_process_year", 0.3)
        phi_age = parameters.phi("phi_process_age", 0.3) if len(inputs.ages) > 2 else 0.0
        density = ar1_field(log_older - states.log_survivors, log_sd, phi_year, phi_age)
    else:
        density = Normal(log_older, states.log_survivors, log_sd)  # eq. 2
    return Process(SURVIVAL, density, inputs.years[1:], log_older, inputs.ages[1:], inputs.plus)


def _fishing(parameters: Parameters, inputs: Inputs, log_f: Numeric) -> list[Process]:
    """Eq. 3: AR1 over years at the young ages, and over years and ages from the `main` one."""
    settings = parameters.settings
    ages = settings.fished_ages.first, settings.f_correlated_from, settings.f_flat_from
    first, main, last = map(inputs.ages.index, ages)
    phi_year = parameters.phi("phi_f_year", 0.95)
    phi_age = parameters.phi("phi_f_age", 0.7) if last > main else 0.0
    log_sd = parameters.log_sd("sd_f", 0.2)
    log_sd_main = log_sd_young = stationary_log_sd(log_sd, phi_age)
    if settings.f_young == STATIONARY_SD:
        log_sd_main = log_sd_young = stationary_log_sd(log_sd_main, phi_year)
    elif main > first:
        log_sd_young = parameters.log_sd("sd_f_young", 0.7)

    e = log_f[1:] - phi_year * log_f[:-1]
    densities = (
        Normal(e[:, main], 0, log_sd_main),
        Normal(e[:, main + 1 : last + 1], phi_age * e[:, main:last], log_sd),
        Normal(e[:, first:main], 0, log_sd_young),
    )
    return [Process(FISHING, density, inputs.years[1:]) for density in densities]


def _movement(
    parameters: Parameters, inputs: Inputs, shares: dict[str, Expression]
) -> list[Process]:
    if not shares:
        return []
    logit_d, log_sd = next(iter(shares.values())), parameters.log_sd("sd_area", 0.2)
    phi_year, phi_age = parameters.phi("phi_area_year", 0.85), parameters.phi("phi_area_age", 0.85)
    density = ar1_field(logit_d, log_sd, phi_year, phi_age)  # eq. 9
    return [Process("Area shares", density, inputs.years[-len(logit_d) :])]


def _catch(parameters: Parameters, inputs: Inputs, states: States) -> list[Observations]:
    variables, settings = parameters.variables, parameters.settings
    total = Lognormal(  # eqs. 4 and 5
        variables,
        Role.LANDINGS.value,
        inputs.total_title,
        inputs.years,
        inputs.landings,
        np.log(states.total_catch),
        parameters.log_sd("sd_landings", settings.sd_landings),
    )
    if not has_logits(inputs.catch).any():
        return [total]
    log_sd = parameters.log_sd("sd_composition", 0.3)
    return [
        total,
        Composition(variables, inputs, states.catch, log_sd, settings.zero_catch),
    ]  # eq. 6


def _index(
    parameters: Parameters, model: SurveyModel, states: States, shares: dict[str, Expression]
) -> Lognormal:
    survey, log_n, z = model.survey, states.log_n, states.z
    log_fish = log_n - (states.z_before_spawning if survey.at_spawning else survey.timing * z)
    first = 0
    if area := parameters.settings.surveys[survey.table.name].area:
        first = len(log_n) - len(shares[area])
        log_fish = np.vstack([log_fish[:first], log_fish[first:] + log_expit(shares[area])])
    log_index = model.log_q + model.log_counted(log_fish, states.biology)  # eq. 7
    log_sd = survey.weights.log_sd(model.log_sd, model.log_sd) if survey.weights else model.log_sd
    when, correlation = np.c_[: len(log_n)] >= first, parameters.correlation(survey)
    return model.observations(
        parameters.variables, log_index, log_sd, when, correlation=correlation
    )


def _states(parameters: Parameters, inputs: Inputs, start_n: Floats, start_f: Floats) -> States:
    """The first year's older fish are parameters, and the oldest ages share one F."""
    variables, (year, age) = parameters.variables, np.indices(inputs.catch.shape)
    flat = inputs.ages.index(parameters.settings.f_flat_from)
    log_n = variables.states(start_n, (year > 0) | (age == 0))
    log_f = variables.states(start_f, inputs.fished & (age <= flat))[year, np.minimum(age, flat)]
    first_year = np.stack([log_n[0, 0], *parameters.log_first_numbers(inputs, start_n)])
    biology = inputs.biology_in(variables)
    fleet = Fishing(log_f, inputs.fished, biology.catch_weights)
    return States(biology, inputs.plus, np.vstack([first_year, log_n[1:]]), [fleet])


def _logit_shares(parameters: Parameters, inputs: Inputs) -> dict[str, Expression]:
    areas = [(parameters.settings.surveys[one.table.name].area, one) for one in inputs.surveys]
    placed = [~np.isnan(one.values).all(axis=1) for area, one in areas if area]
    if not placed:
        return {}
    since = np.logical_or.accumulate(np.any(placed, axis=0))
    logit_d = parameters.variables.states(np.zeros(len(inputs.ages)), since[:, None])[since]
    names = dict.fromkeys(area for area, _ in areas if area)
    return dict(zip(names, (logit_d, -logit_d), strict=False))


def _prepare(settings: SsmSettings, stock: Stock, remarks: Remarks) -> Inputs:
    fished, total = settings.fished_ages, settings.total_catch
    inputs = prepare(stock, settings, fished, total, settings.surveys, remarks)
    # The surveys' SDs are drawn towards each other, so the weights' scale must not enter them.
    surveys = [
        replace(one, weights=one.weights and one.weights.centred(one.values))
        for one in inputs.surveys
    ]
    inputs = replace(inputs, surveys=surveys)
    if zeros := zeros_in([(Role.CATCH.label, inputs.catch), *inputs.indices]):
        remarks.note(
            "Zeros are fitted as values below the detection limit of a survey, or the zero catch "
            f"limit: {zeros}."
        )
    if empty := np.array(inputs.years)[inputs.landings == 0].tolist():
        remarks.note(
            f"The total catch is zero in {spans(empty)}. That is fitted as a value below half the "
            "smallest of the other years."
        )
    return inputs
