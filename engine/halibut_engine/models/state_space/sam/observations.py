"""What SAM predicts of the catches and the indices. Equations are numbered as in the manual."""

from dataclasses import replace
from functools import reduce

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.basics.wording import spans
from halibut_engine.models.common.blocks import Lognormal, Observations
from halibut_engine.models.state_space.sam import settings as options
from halibut_engine.models.state_space.sam.errors import ErrorModel, Source
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.sam.parameters import Keyed, Parameters, Row, around
from halibut_engine.models.state_space.sam.settings import SamSettings
from halibut_engine.models.state_space.states import States
from halibut_engine.models.state_space.surveys import (
    Catchability,
    SurveyModel,
    SurveySd,
    exact_fit_warning,
    q_parameter,
)
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Point
from halibut_engine.population.dynamics import mean_f
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span

_TOTALS = (options.TOTAL_CATCH, options.TOTAL_LANDINGS)


def observations(
    parameters: Parameters,
    settings: SamSettings,
    inputs: SamInputs,
    states: States,
    log_shares: dict[str, Numeric],
    start_n: Floats,
    remarks: Remarks,
) -> tuple[list[Observations], list[SurveyModel]]:
    """`log_shares` are of SSB, by the names of the spawning components."""
    variables, n_fleets = parameters.variables, len(inputs.fleets)
    models = [SurveyModel(survey, settings, inputs) for survey in inputs.surveys]
    chosen = [settings.surveys[survey.table.name] for survey in inputs.surveys]
    sources = [
        Source(survey, own, inputs) for survey, own in zip(inputs.surveys, chosen, strict=True)
    ]
    counted = [_log_counted(model, settings, inputs, states, log_shares) for model in models]
    start = Point(variables, variables.start())
    ratios = [
        np.log(model.survey.values) - start(log_counted)
        if own.component or own.follows not in (None, options.AS_MEASURED)
        else model.log_ratios(start_n)
        for model, own, log_counted in zip(models, chosen, counted, strict=True)
    ]
    qs, q_rows, told = _catchabilities(parameters, settings, inputs, models, sources, ratios)
    power_rows = [
        one.row("power", "Power on q", own.power_keys)
        for one, own in zip(sources, chosen, strict=True)
    ]
    advice = "Let more ages share it, or remove its power key."
    powers = parameters.keyed(
        "logQpow", power_rows, lambda _, name, label: around(name, label, 0.0, 3, advice)
    )
    fleets = [Source(fleet, fleet.settings, inputs) for fleet in inputs.fleets]
    errors = ErrorModel(
        parameters,
        settings,
        fleets + sources,
        [one.fished for one in inputs.fleets] + told,
        remarks,
    )

    log_multiplier = _multipliers(parameters, settings, inputs)
    blocks: list[Observations] = []
    for at, fleet in enumerate(inputs.fleets):
        log_catch = np.log(inputs.as_recorded(states.fleet_catch[at])) - log_multiplier  # eq. 12
        table, log_sd = fleet.table, errors.log_sd(at, log_catch)
        blocks.append(
            Lognormal(
                variables,
                table.key,
                table.title,
                inputs.years,
                fleet.values,
                log_catch,
                log_sd,
                ages=inputs.ages,
                plus=inputs.open_ended,
                **errors.options(at),
            )
        )
    for at, (model, own) in enumerate(zip(models, chosen, strict=True)):
        keys = power_rows[at].keys
        powered = np.where(keys >= 0, np.exp(powers.at(keys)) * counted[at], counted[at])
        log_index = model.log_q + powered  # eq. 7
        if own.follows in _TOTALS:
            log_sd = _log_sd_of_total(own.follows, inputs, states, errors)
            model.sds = [
                SurveySd("", np.zeros(1, np.int64), _typical(log_sd, model, np.zeros(1, np.int64)))
            ]
        else:
            log_sd = errors.log_sd(n_fleets + at, log_index)
            _give_sds(model, errors, n_fleets + at, log_sd, qs, q_rows[at], remarks)
        blocks.append(
            model.observations(variables, log_index, log_sd, **errors.options(n_fleets + at))
        )
    return blocks, models


def _log_counted(
    model: SurveyModel,
    settings: SamSettings,
    inputs: SamInputs,
    states: States,
    log_shares: dict[str, Numeric],
) -> Numeric:
    """(years, columns): what the survey's q multiplies."""
    survey, log_n, z = model.survey, states.log_n, states.z
    follows = settings.surveys[survey.table.name].follows
    if survey.table.name in log_shares:
        return np.log(states.ssb)[:, None] + log_shares[survey.table.name]
    if follows in (None, options.AS_MEASURED):
        log_fish = log_n - (states.z_before_spawning if survey.at_spawning else survey.timing * z)
        return model.log_counted(log_fish, states.biology)
    if follows == options.MEAN_F:
        return np.log(mean_f(states.f, inputs.among(settings.fbar_ages)))[:, None]
    if follows == options.FISHABLE:
        biomass = (states.f * np.exp(log_n - z / 2) * states.biology.catch_weights).sum(axis=1)
        return (np.log(biomass) - np.log(states.f.sum(axis=1)))[:, None]
    return np.log(reduce(np.add, _yields(follows, inputs, states)).sum(axis=1, keepdims=True))


def _yields(follows: str | None, inputs: SamInputs, states: States) -> list[Numeric]:
    """Of each fleet, by year and age."""
    landed = inputs.landed_weights if follows == options.TOTAL_LANDINGS else None
    return [
        catch * (fleet.weights if landed is None else landed)
        for fleet, catch in zip(states.fleets, states.fleet_catch, strict=True)
    ]


def _log_sd_of_total(
    follows: str | None, inputs: SamInputs, states: States, errors: ErrorModel
) -> Numeric:
    """As if it were summed from the catch at age, with that catch's SDs."""
    yields = _yields(follows, inputs, states)
    spread = [one * np.exp(errors.sds.at(errors.rows[at].keys)) for at, one in enumerate(yields)]
    variance = reduce(np.add, [one * one for one in spread]).sum(axis=1, keepdims=True)
    return 0.5 * np.log(variance) - np.log(reduce(np.add, yields).sum(axis=1, keepdims=True))


def _catchabilities(
    parameters: Parameters,
    settings: SamSettings,
    inputs: SamInputs,
    models: list[SurveyModel],
    sources: list[Source],
    ratios: list[Floats],
) -> tuple[Keyed, list[Row], list[Flags]]:
    """Give each survey its q. Also returns the columns whose q fits no lone value exactly."""
    chosen = [settings.surveys[model.survey.table.name] for model in models]
    rows = [
        one.row("q", "q", None if own.follows in _TOTALS else own.q_keys)
        for one, own in zip(sources, chosen, strict=True)
    ]
    keys = np.concatenate([[], *(row.keys for row in rows)])
    count = np.concatenate([[], *((~np.isnan(one.values)).sum(axis=0) for one in inputs.surveys)])
    total = np.concatenate([[], *(np.nansum(one, axis=0) for one in ratios)])
    with_power = any(own.power_keys for own in chosen)

    def q(key: int, name: str, label: str) -> Parameter:
        start = float(total[keys == key].sum() / count[keys == key].sum())
        parameter = q_parameter(name, label, start, "the survey")
        return replace(parameter, low=start - 60) if with_power else parameter

    qs = parameters.keyed("logFpar", rows, q)
    for model, row in zip(models, rows, strict=True):
        values, name, log_q = model.survey.values, model.survey.table.name, qs.at(row.keys)
        fitted = (~np.isnan(values)).any(axis=0)
        if (absolute := fitted & (row.keys < 0)).any():
            one = Parameter(f"absolute_q:{name}", f"q of {name}, absolute", 0.0, fixed=True)
            log_q = np.where(absolute, parameters.variables.parameter(one), log_q)
        seen = np.array(inputs.years)[~np.isnan(values).all(axis=1)].tolist()
        model.catchabilities = [
            Catchability(Span(seen[0], seen[-1]), slice(None), np.array([column]), log_q[column])
            for column in np.flatnonzero(fitted)
        ]
    told = [(row.keys < 0) | (np.equal.outer(row.keys, keys) @ count > 1) for row in rows]
    return qs, rows, told


def _typical(log_sd: Numeric, model: SurveyModel, columns: Numeric) -> Numeric:
    """Where the SD differs from value to value, the mean of its logs is reported."""
    seen = ~np.isnan(model.survey.values[:, columns])
    return (
        log_sd[:, columns][seen].sum() / seen.sum()
        if len(log_sd.shape) == 2
        else log_sd[columns[0]]
    )


def _give_sds(
    model: SurveyModel,
    errors: ErrorModel,
    at: int,
    log_sd: Numeric,
    qs: Keyed,
    q_row: Row,
    remarks: Remarks,
) -> None:
    survey, keys = model.survey, errors.rows[at].keys
    groups = {key: np.flatnonzero(keys == key) for key in keys[keys >= 0].tolist()}
    model.sds = [
        SurveySd(
            spans(survey.ages[one] for one in columns) if survey.ages else "",
            columns,
            _typical(log_sd, model, columns),
        )
        for columns in groups.values()
    ]
    if held := [
        key for key in groups if errors.is_idle(key) and survey.has_own_sd[:, groups[key]].any()
    ]:
        alone = [qs[q_row.keys[column]][0].label for key in held for column in groups[key]]
        remarks.warn(exact_fit_warning(survey, alone, [errors.sds[key][0].label for key in held]))


def _multipliers(parameters: Parameters, settings: SamSettings, inputs: SamInputs) -> Numeric:
    """(years, ages): the log of the true catch over the reported one."""
    keys, rows = np.full(inputs.catch.shape, -1), []
    for year, own in settings.multipliers.items():
        if year in inputs.years:
            at = inputs.years.index(year)
            keys[at] = np.where(np.isnan(inputs.catch[at]), -1, own)
            ages = inputs.ages if len(set(own)) > 1 else None
            rows.append(Row(f"multiplier:{year}", f"Catch multiplier, {year}", keys[at], ages))
    advice = "Keep some surveyed years without a multiplier, or let years share one."
    return parameters.keyed(
        "logScale", rows, lambda _, name, label: around(name, label, 0.0, 5, advice)
    ).at(keys)
