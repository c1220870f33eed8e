"""SAM's parameters, which its key tables share between ages, fleets and years."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints, Numeric
from halibut_engine.basics.wording import listed, spans
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.likelihood import LOG_SD_BOUNDS
from halibut_engine.models.state_space.sam.inputs import keys_of
from halibut_engine.models.state_space.sam.settings import SamSettings
from halibut_engine.models.state_space.surveys import (
    IDLE_SD,
    Catchability,
    SurveyModel,
    SurveySd,
    exact_fit_warning,
    q_parameter,
)
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span

_LARGEST_ATANH = 4.0


class Row(NamedTuple):
    """Of a key table."""

    name: str  # such as "q:IBTS"
    label: str  # such as "q of IBTS"
    keys: Ints
    ages: range | None


class Keyed:
    """One parameter for each key in these rows. `make` is given a key, a name and a label."""

    def __init__(
        self, variables: Variables, rows: list[Row], make: Callable[[int, str, str], Parameter]
    ) -> None:
        self.parameters: dict[int, Parameter] = {}
        self._links: dict[int, Numeric] = {}
        for key in sorted({key for row in rows for key in row.keys.tolist()} - {-1}):
            users = [
                (row, spans(np.array(row.ages)[row.keys == key].tolist()) if row.ages else "")
                for row in rows
                if key in row.keys
            ]
            first, ages = users[0]
            name = first.name + (ages and f":{ages.replace(' ', '')}")
            labels = [row.label + (ages and f", age {ages}") for row, ages in users]
            self.parameters[key] = make(key, name, listed(labels, 3, " and "))
            self._links[key] = variables.parameter(self.parameters[key])

    def __getitem__(self, keys: Ints) -> Numeric:
        """Zero at -1."""
        return np.stack([self._links.get(key, 0.0) for key in keys.tolist()])


def _sd(start: float, name: str, label: str, setting: str) -> Parameter:
    advice = f"Let more ages share that SD, in the key tables ({setting})."
    return Parameter(name, label, math.log(start), *LOG_SD_BOUNDS, advice=advice)


def process_sds(variables: Variables, settings: SamSettings, inputs: Inputs) -> Expression:
    keys = np.array(settings.n_sd_keys)
    return Keyed(
        variables,
        [Row("sd_n", "Process SD", keys, inputs.ages)],
        lambda key, name, label: _sd(0.6 if key == keys[0] else 0.15, name, label, "n_sd_keys"),
    )[keys]


def f_sds(variables: Variables, settings: SamSettings, inputs: Inputs) -> Expression:
    """A state takes the SD key of the youngest age that uses it."""
    youngest = [settings.f_keys.index(key) for key in settings.f_keys]
    keys = np.where(inputs.fished, np.array(settings.f_sd_keys)[youngest], -1)
    rows = [Row("sd_f", "F SD", keys, inputs.ages)]
    return Keyed(variables, rows, lambda _, name, label: _sd(0.25, name, label, "f_sd_keys"))[keys]


def f_correlation(variables: Variables, lowest: float) -> Numeric:
    low = math.atanh(lowest) if lowest > -1 else -_LARGEST_ATANH
    advice = 'Choose another "F correlation", or let more ages share F.'
    rho = Parameter("rho_f", "F correlation", 0.5, low, _LARGEST_ATANH, Scale.ATANH, advice=advice)
    return np.tanh(variables.parameter(rho))


def of_recruitment(variables: Variables, log_recruits: float, log_ssb: float) -> list[Numeric]:
    """The curve's slope and crowding, started from a typical year."""
    advice = "The data do not show this curve: let recruitment be a random walk."
    return [
        np.exp(
            variables.parameter(
                Parameter(name, label, start, start - 10, start + 10, advice=advice)
            )
        )
        for name, label, start in (
            (
                "recruitment_a",
                "Recruits per tonne of SSB, at most",
                math.log(2) + log_recruits - log_ssb,
            ),
            ("recruitment_b", "Density dependence (per tonne)", -log_ssb),
        )
    ]


def multipliers(variables: Variables, settings: SamSettings, inputs: Inputs) -> Numeric:
    """(years, ages): the log of the true catch over the reported one."""
    keys, rows = np.full(inputs.catch.shape, -1), []
    for year, own in settings.multipliers.items():
        if year in inputs.years:
            at = inputs.years.index(year)
            keys[at] = np.where(np.isnan(inputs.catch[at]), -1, own)
            ages = inputs.ages if len(set(own)) > 1 else None
            rows.append(Row(f"multiplier:{year}", f"Catch multiplier, {year}", keys[at], ages))
    advice = "Keep some surveyed years without a multiplier, or let years share one."
    found = Keyed(
        variables, rows, lambda _, name, label: Parameter(name, label, 0, -5, 5, advice=advice)
    )
    distinct, cells = np.unique(keys, return_inverse=True)
    return found[distinct][cells]


def of_observations(
    variables: Variables, settings: SamSettings, inputs: Inputs, start_n: Floats, remarks: Remarks
) -> tuple[list[SurveyModel], Expression]:
    """The surveys with their q and SDs, and the log SD of the catch at each age."""
    models = [SurveyModel(survey, settings, inputs) for survey in inputs.surveys]
    counts = [(~np.isnan(survey.values)).sum(axis=0) for survey in inputs.surveys]

    def rows(name: str, label: str, field: str) -> list[Row]:
        """A key with no observation makes no parameter."""
        return [
            Row(
                f"{name}:{one.table.name}",
                f"{label} of {one.table.name}",
                np.where(
                    n, keys_of(one, inputs, getattr(settings.surveys[one.table.name], field)), -1
                ),
                one.ages or None,
            )
            for one, n in zip(inputs.surveys, counts, strict=True)
        ]

    q_rows, sd_rows = rows("q", "q", "q_keys"), rows("sd", "SD", "sd_keys")
    q_key, sd_key = (np.concatenate([[], *(row.keys for row in own)]) for own in (q_rows, sd_rows))
    count = np.concatenate([[], *counts])
    total = np.concatenate([[], *(np.nansum(one.log_ratios(start_n), axis=0) for one in models)])

    def q(key: int, name: str, label: str) -> Parameter:
        start = total[q_key == key].sum() / count[q_key == key].sum()
        return q_parameter(name, label, float(start), "the survey")

    qs = Keyed(variables, q_rows, q)
    for model, q_row, sd_row in zip(models, q_rows, sd_rows, strict=True):
        model.catchabilities = _catchabilities(variables, inputs, model, qs, q_row, sd_row)

    catch_keys = np.where(np.isnan(inputs.catch).all(axis=0), -1, settings.catch_sd_keys)
    shared = (np.equal.outer(q_key, q_key) @ count > 1) | (q_key < 0)
    told = {*sd_key[shared].tolist(), *catch_keys.tolist()}

    def sd(key: int, name: str, label: str) -> Parameter:
        parameter = _sd(0.4, name, label, "catch_sd_keys, survey.NAME.sd_keys")
        return parameter if key in told else replace(parameter, start=math.log(IDLE_SD), fixed=True)

    sds = Keyed(
        variables, [Row("sd_catch", "SD of the catch", catch_keys, inputs.ages), *sd_rows], sd
    )
    for model, q_row, (*_, keys, ages) in zip(models, q_rows, sd_rows, strict=True):
        groups = {key: np.flatnonzero(keys == key) for key in keys[keys >= 0].tolist()}
        model.sds = [
            SurveySd(
                spans(ages[at] for at in columns) if ages else "", columns, sds[keys][columns[0]]
            )
            for columns in groups.values()
        ]
        if held := [key for key in groups if key not in told]:
            alone = [qs.parameters[q_row.keys[at]].label for key in held for at in groups[key]]
            labels = [sds.parameters[key].label for key in held]
            remarks.warn(exact_fit_warning(model.survey, alone, labels))
    return models, sds[catch_keys]


def _catchabilities(
    variables: Variables, inputs: Inputs, model: SurveyModel, qs: Keyed, q_row: Row, sd_row: Row
) -> list[Catchability]:
    """An age that is fitted with no key is an absolute count."""
    log_q, name = qs[q_row.keys], model.survey.table.name
    if (absolute := (q_row.keys < 0) & (sd_row.keys >= 0)).any():
        one = Parameter(f"absolute_q:{name}", f"q of {name}, absolute", 0.0, fixed=True)
        log_q = np.where(absolute, variables.parameter(one), log_q)
    seen = np.array(inputs.years)[~np.isnan(model.survey.values).all(axis=1)].tolist()
    return [
        Catchability(Span(seen[0], seen[-1]), slice(None), np.array([column]), log_q[column])
        for column in np.flatnonzero(absolute | (q_row.keys >= 0))
    ]
