"""SAM as its equations, which are numbered as in the manual. Arrays are (years, ages)."""

import math
from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.models.common.blocks import Lognormal, Process
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import (
    FISHING,
    RECRUITMENT,
    SURVIVAL,
    Formulation,
    StateSpace,
)
from halibut_engine.models.state_space.sam import parameters
from halibut_engine.models.state_space.sam.inputs import prepared
from halibut_engine.models.state_space.sam.settings import (
    BY_DISTANCE,
    INDEPENDENT,
    RANDOM_WALK,
    RICKER,
    SamSettings,
)
from halibut_engine.models.state_space.states import States, start_values
from halibut_engine.models.state_space.surveys import SurveyModel
from halibut_engine.numerics.densities.correlated import correlated_normal, markov_normal
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.variables import Variables
from halibut_engine.population.recruitment import beverton_holt, ricker
from halibut_engine.result import Remarks


def formulation(settings: SamSettings) -> Formulation:
    return Formulation("sam", settings, partial(prepared, settings), partial(likelihood, settings))


def likelihood(
    settings: SamSettings, inputs: Inputs, start_f: float, remarks: Remarks
) -> StateSpace:
    variables = Variables()
    start_n, start_log_f = start_values(inputs, float(np.nanmin(inputs.catch)) / 2, start_f)
    states = _states(variables, settings, inputs, start_n, start_log_f)
    processes = [
        *_numbers(variables, settings, inputs, states, start_n),
        _fishing(variables, settings, inputs, states.log_f),
    ]
    surveys, log_sd = parameters.of_observations(variables, settings, inputs, start_n, remarks)
    observations = [
        _catch(variables, settings, inputs, states, log_sd),
        *(_index(variables, survey, states) for survey in surveys),
    ]
    return StateSpace(variables, observations, processes, states, surveys)


def _numbers(
    variables: Variables, settings: SamSettings, inputs: Inputs, states: States, start_n: Floats
) -> list[Process]:
    log_sd = parameters.process_sds(variables, settings, inputs)
    log_recruits, log_older = states.log_n[1:, 0], states.log_n[1:, 1:]
    expected = states.log_n[:-1, 0]
    if settings.recruitment != RANDOM_WALK:
        expected = _from_spawners(variables, settings, inputs, states, start_n)
    recruitment = Normal(log_recruits, expected, log_sd[0])  # eq. 11
    survival = Normal(log_older, states.log_survivors, log_sd[1:])  # eq. 2
    years, ages = inputs.years[1:], inputs.ages
    return [
        Process(RECRUITMENT, recruitment, years, log_recruits, ages[:1]),
        Process(SURVIVAL, survival, years, log_older, ages[1:], inputs.plus),
    ]


def _from_spawners(
    variables: Variables, settings: SamSettings, inputs: Inputs, states: States, start_n: Floats
) -> Expression:
    """The first year's SSB stands in for those before it."""
    born = np.maximum(np.arange(1, len(inputs.years)) - inputs.ages[0], 0)
    weights = (inputs.biology.stock_weights * inputs.biology.maturity)[born]
    if not (weights > 0).any(axis=1).all():
        raise InputError(
            f"{settings.recruitment} recruitment needs spawning biomass in every year. "
            "Give Maturity and the stock weights."
        )
    typical = math.log(float(np.mean(weights @ np.exp(start_n))))
    a, b = parameters.of_recruitment(variables, start_n[0], typical)
    curve = ricker if settings.recruitment == RICKER else beverton_holt
    return np.log(curve(states.ssb[born], a, b))


def _fishing(
    variables: Variables, settings: SamSettings, inputs: Inputs, log_f: Expression
) -> Process:
    """Eq. 10: a random walk of the states, whose steps may be correlated."""
    ages = [settings.f_keys.index(key) for key in sorted(set(settings.f_keys) - {-1})]
    log_sd = parameters.f_sds(variables, settings, inputs)[ages]
    steps = log_f[1:, ages] - log_f[:-1, ages]
    if settings.f_correlation == INDEPENDENT or len(ages) == 1:
        density = Normal(steps, 0, log_sd)
    elif settings.f_correlation == BY_DISTANCE:
        density = markov_normal(steps, log_sd, parameters.f_correlation(variables, -1.0))
    else:  # many states cannot all be strongly opposed to each other
        rho = parameters.f_correlation(variables, -0.999 / (len(ages) - 1))
        density = correlated_normal(steps, log_sd, np.where(np.eye(len(ages)), 1.0, rho))
    return Process(FISHING, density, inputs.years[1:])


def _catch(
    variables: Variables, settings: SamSettings, inputs: Inputs, states: States, log_sd: Expression
) -> Lognormal:
    log_multiplier = parameters.multipliers(variables, settings, inputs)
    log_catch = np.log(inputs.as_recorded(states.catch)) - log_multiplier  # eq. 12
    return Lognormal(
        variables,
        Role.CATCH.value,
        Role.CATCH.label,
        inputs.years,
        inputs.catch,
        log_catch,
        log_sd,
        ages=inputs.ages,
        plus=inputs.open_ended,
    )


def _index(variables: Variables, model: SurveyModel, states: States) -> Lognormal:
    survey, log_n, z = model.survey, states.log_n, states.z
    log_fish = log_n - (states.z_before_spawning if survey.at_spawning else survey.timing * z)
    return model.observations(variables, model.log_q + model.log_counted(log_fish))  # eq. 7


def _states(
    variables: Variables, settings: SamSettings, inputs: Inputs, start_n: Floats, start_f: Floats
) -> States:
    """N and F in every year are random. Ages that share F take that of the first of them."""
    year, age = np.indices(inputs.catch.shape)
    first = np.array([settings.f_keys.index(key) for key in settings.f_keys])
    log_n = variables.states(start_n, year >= 0)
    log_f = variables.states(start_f, inputs.fished & (age == first))[:, first]
    return States(variables, inputs, log_n, log_f)
