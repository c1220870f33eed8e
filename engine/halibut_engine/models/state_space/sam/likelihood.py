"""SAM's likelihood, as the sum of its parts. Arrays are (years, ages)."""

from functools import partial

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import spans
from halibut_engine.data.biology import Biology
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import Formulation, StateSpace
from halibut_engine.models.state_space.sam import processes
from halibut_engine.models.state_space.sam.biology import Smoothed, with_smoothed
from halibut_engine.models.state_space.sam.components import Components
from halibut_engine.models.state_space.sam.inputs import SamInputs, prepared
from halibut_engine.models.state_space.sam.observations import observations
from halibut_engine.models.state_space.sam.parameters import Parameters
from halibut_engine.models.state_space.sam.settings import SamSettings
from halibut_engine.models.state_space.sam.tags import Recaptures
from halibut_engine.models.state_space.states import Fishing, States, start_values
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks


def formulation(settings: SamSettings) -> Formulation:
    return Formulation("sam", settings, partial(prepared, settings), partial(likelihood, settings))


def likelihood(
    settings: SamSettings, inputs: Inputs, start_f: float, remarks: Remarks
) -> StateSpace:
    assert isinstance(inputs, SamInputs)
    parameters = Parameters(Variables(), settings.fixed)
    start_n, start_log_f = start_values(inputs, float(np.nanmin(inputs.catch)) / 2, start_f)
    smoothed = [Smoothed(parameters, settings, inputs, stem) for stem in settings.smoothed]
    biology = with_smoothed(inputs.biology_in(parameters.variables), smoothed)
    states = _states(parameters.variables, inputs, biology, start_n, start_log_f)
    changes = [
        *processes.numbers(parameters, settings, inputs, states, start_n),
        *processes.fishing(parameters, settings, inputs, states),
    ]
    components = Components(parameters, settings, inputs)
    observed, surveys = observations(
        parameters, settings, inputs, states, components.log_shares, start_n, remarks
    )
    tags = (
        [Recaptures(parameters, inputs.tags, inputs, states.log_n, remarks)] if inputs.tags else []
    )
    parameters.tell_of_unknown_names(remarks)
    return StateSpace(
        parameters.variables,
        [*observed, *tags, *(one.observations for one in smoothed)],
        [*changes, *components.processes, *(one.process for one in smoothed)],
        states,
        surveys,
        keeps_first_mode=settings.outliers_as_sam,
        aliases=parameters.sam_names,
        weakness=_unseen_cohorts(inputs),
        reports=[
            parameters.report,
            components.report,
            *(one.report for one in tags),
            *(one.report for one in smoothed),
        ],
    )


def _unseen_cohorts(inputs: SamInputs) -> str:
    """The first year's numbers have no density, so each cohort must be seen before it is pooled."""
    seen = ~np.isnan(inputs.catch)
    for survey in inputs.surveys:
        for column, age in enumerate(survey.ages):
            if age in inputs.ages:
                seen[:, inputs.ages.index(age)] |= ~np.isnan(survey.values[:, column])
    apart = seen[:, : len(inputs.ages) - inputs.plus]
    ages = [
        age for at, age in enumerate(inputs.ages[: apart.shape[1]]) if not apart.diagonal(at).any()
    ]
    if not ages:
        return ""
    return (
        f"No catch or survey has a positive value for the fish aged {spans(ages)} in "
        f"{inputs.years[0]}, then or while they have an age of their own, so nothing fixes their "
        "numbers. Start in a later year (first_year), or lower the oldest age (last_age)."
    )


def _states(
    variables: Variables, inputs: SamInputs, biology: Biology, start_n: Floats, start_f: Floats
) -> States:
    """N and F in every year are random. Ages that share F take that of the first of them."""
    year, age = np.indices(inputs.catch.shape)
    log_n, fleets = variables.states(start_n, year >= 0), []
    caught = np.nansum([fleet.values for fleet in inputs.fleets], axis=1) + 1e-300
    for fleet, share in zip(inputs.fleets, caught / caught.sum(axis=0), strict=True):
        keys, name = fleet.settings.f_keys, fleet.table.name
        first = np.array([keys.index(key) for key in keys])
        start = start_f + np.log(share.clip(1e-6))
        log_f = variables.states(start, fleet.fished & (age == first))[:, first]
        fleets.append(
            Fishing(
                log_f, fleet.fished, fleet.catch_weights if name else biology.catch_weights, name
            )
        )
    return States(biology, inputs.plus, log_n, fleets)
