"""SAM's observations and states, and the sum of its terms."""

from dataclasses import replace
from functools import partial

import numpy as np

from halibut_engine.arrays import Floats
from halibut_engine.data.stock import Stock
from halibut_engine.errors import InputError
from halibut_engine.models.ssm.inputs import Inputs, prepare, zeros_in
from halibut_engine.models.ssm.likelihood import Formulation, Likelihood
from halibut_engine.models.ssm.population import Population, start_values
from halibut_engine.models.ssm.sam import observations, processes
from halibut_engine.models.ssm.sam.settings import SamSettings
from halibut_engine.numerics.terms import ABSENT
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks
from halibut_engine.setting_kinds import Span
from halibut_engine.wording import spans


def formulation(settings: SamSettings) -> Formulation:
    return Formulation("sam", settings, partial(_prepare, settings), partial(_build, settings))


def _prepare(settings: SamSettings, stock: Stock, remarks: Remarks) -> Inputs:
    fished = (settings.first_age + np.flatnonzero(np.array(settings.f_keys) >= 0)).tolist()
    inputs = prepare(stock, settings, Span(fished[0], fished[-1]), None, settings.surveys, remarks)
    keyed = []
    for survey in inputs.surveys:
        own = settings.surveys[survey.table.name]
        fitted = (
            observations.keys_of(survey, inputs, own.sd_keys if own.absolute else own.q_keys) >= 0
        )
        values = np.where(fitted, survey.values, np.nan)
        if not (values > 0).any():
            remarks.warn(
                f"{survey.table.title} has no value at an age with a q, so it is not used."
            )
            continue
        if idle := np.flatnonzero(~fitted & (survey.values > 0).any(axis=0)).tolist():
            ages = spans(survey.ages[column] for column in idle)
            remarks.note(
                f"{survey.table.title} has a key of -1 at age {ages}, which is not fitted."
            )
        keyed.append(replace(survey, values=values))
    if zeros := zeros_in(replace(inputs, surveys=keyed)):
        remarks.note(f"Zeros count as missing, as in SAM: {zeros}.")
    catch = _positive(inputs.catch)
    surveys = [
        replace(s, values=_positive(s.values), left_out=_positive(s.left_out)) for s in keyed
    ]
    if np.isnan(catch).all():
        raise InputError("Catch at age has no positive value in the model's years and ages.")
    if blank := np.array(inputs.years)[np.isnan(catch).all(axis=1)].tolist():
        remarks.note(
            f"There is no catch for {spans(blank)}: F there is predicted from other years and "
            "the surveys."
        )
    return replace(inputs, catch=catch, surveys=surveys)


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def _build(settings: SamSettings, inputs: Inputs, start_f: float, remarks: Remarks) -> Likelihood:
    variables = Variables()
    population = _add_states(variables, settings, inputs, start_f)
    changes = [
        *processes.numbers(variables, settings, inputs, population),
        *processes.fishing(variables, settings, inputs, population),
    ]
    catch, surveys = observations.parts(variables, settings, inputs, population, remarks)
    return Likelihood(variables, population, changes, surveys, catch=catch)


def _add_states(
    variables: Variables, settings: SamSettings, inputs: Inputs, start_f: float
) -> Population:
    """N and F in every year are random. Ages that share F take that of the first of them."""
    first = np.array([settings.f_keys.index(key) for key in settings.f_keys])
    random = np.ones((*inputs.catch.shape, 2), dtype=bool)
    random[:, :, 1] = inputs.fished & (first == np.arange(len(first)))
    by_age = start_values(inputs, float(np.nanmin(inputs.catch)) / 2, start_f)
    index = np.full(random.shape, ABSENT)
    start = np.broadcast_to(np.stack(by_age, axis=1), random.shape)
    index[random] = variables.add_random(start[random])
    no_areas = np.full(inputs.catch.shape, ABSENT)
    return Population(
        index[:, :, 0], index[:, first, 1], no_areas, inputs.biology.natural_mortality
    )
