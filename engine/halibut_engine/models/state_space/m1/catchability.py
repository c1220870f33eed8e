"""M1's catchabilities and survey SDs."""

import math
from typing import NamedTuple

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints, Numeric
from halibut_engine.basics.wording import listed
from halibut_engine.models.common.blocks import Process
from halibut_engine.models.state_space.inputs import Inputs, Survey
from halibut_engine.models.state_space.m1.parameters import Parameters
from halibut_engine.models.state_space.m1.settings import SurveySettings
from halibut_engine.models.state_space.surveys import (
    IDLE_SD,
    Catchability,
    SurveyModel,
    SurveySd,
    exact_fit_warning,
    q_parameter,
)
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span


class _SdGroup(NamedTuple):
    ages: str
    columns: Ints
    estimated: bool  # not if the user has fixed it, or if each observation has a q to itself


def survey_models(
    parameters: Parameters, inputs: Inputs, start_n: Floats, remarks: Remarks
) -> tuple[list[SurveyModel], list[Process]]:
    """And the density of their SDs, which are random effects unless there is just one (eq. 8)."""
    variables, settings = parameters.variables, parameters.settings
    chosen = [settings.surveys[survey.table.name] for survey in inputs.surveys]
    groups = [_sd_groups(*one, inputs) for one in zip(inputs.surveys, chosen, strict=True)]
    count = sum(group.estimated for own in groups for group in own)
    effects: Numeric = np.zeros(count)
    processes = []
    if count > 1:
        effects = variables.effects(effects)
        spread = Normal(effects, 0, parameters.log_sd("sd_survey_spread", 0.3))
        processes.append(Process("Survey SDs", spread))
    log_sds = iter(parameters.log_sd("sd_survey", 0.5) + effects if count else ())

    models = []
    for survey, own, own_groups in zip(inputs.surveys, chosen, groups, strict=True):
        name, model = survey.table.name, SurveyModel(survey, settings, inputs, own.detection_limit)
        if held := [group for group in own_groups if not group.estimated]:
            value = math.log(own.sd or IDLE_SD)
            fixed = variables.parameter(Parameter(f"sd:{name}", f"SD of {name}", value, fixed=True))
        model.sds = [
            SurveySd(ages, columns, next(log_sds) if estimated else fixed)
            for ages, columns, estimated in own_groups
        ]
        qs = _catchabilities(variables, survey, own, inputs, model.log_ratios(start_n), remarks)
        model.catchabilities = [q for q, _ in qs]
        held = [one for one in held if survey.has_own_sd[:, one.columns].any()]
        if held and own.sd is None:
            exact = np.concatenate([group.columns for group in held])
            alone = [label for q, label in qs if label and np.isin(q.columns, exact).any()]
            sds = [f"SD of {name}" + (g.ages and f", age {g.ages}") for g in held]
            remarks.warn(exact_fit_warning(survey, alone, sds))
        models.append(model)
    return models, processes


def _sd_groups(survey: Survey, own: SurveySettings, inputs: Inputs) -> list[_SdGroup]:
    shared = _shares_its_q(survey, own, inputs) & survey.has_own_sd
    return [
        _SdGroup(ages, columns, own.sd is None and bool(shared[:, columns].any()))
        for ages, columns in _age_groups(survey, own.sd_groups)
        if (survey.values[:, columns] > 0).any()
    ]


def _age_groups(survey: Survey, shared: tuple[Span, ...]) -> list[tuple[str, Ints]]:
    """Each group's label and columns."""
    if not survey.ages:
        return [("", np.zeros(1, dtype=np.int64))]
    members: dict[Span, list[int]] = {}
    for age in survey.ages:
        group = next((span for span in shared if span.holds(age)), Span(age, age))
        members.setdefault(group, []).append(age)
    open_ended = survey.ages[-1] if survey.settings.plus_group else None
    return [
        (
            str(Span(ages[0], None if ages[-1] == open_ended else ages[-1])),
            np.array(ages) - survey.ages[0],
        )
        for ages in members.values()
    ]


def _periods(survey: Survey, own: SurveySettings, inputs: Inputs) -> list[tuple[Span, slice]]:
    """For each period with its own q and some data: the years surveyed, and all of its rows."""
    years = np.array(inputs.years)
    edges = [0, *np.searchsorted(years, sorted(own.q_breaks)).tolist(), len(years)]
    surveyed = np.isfinite(survey.values).sum(axis=1) > 0
    found = []
    for rows in map(slice, edges, edges[1:]):
        if seen := years[rows][surveyed[rows]].tolist():
            found.append((Span(seen[0], seen[-1]), rows))
    return found


def _shares_its_q(survey: Survey, own: SurveySettings, inputs: Inputs) -> Flags:
    """Whether each value is an observation whose q has another."""
    seen, shared = ~np.isnan(survey.values), np.zeros(survey.values.shape, dtype=bool)
    groups = _age_groups(survey, own.q_groups)
    for _, rows in _periods(survey, own, inputs):
        counts, positive = seen[rows].sum(axis=0), np.nansum(survey.values[rows], axis=0) > 0
        for _, columns in groups:
            shared[rows, columns] = counts[columns].sum() > 1 and positive[columns].any()
    return shared & seen


def _catchabilities(
    variables: Variables,
    survey: Survey,
    own: SurveySettings,
    inputs: Inputs,
    log_ratio: Floats,
    remarks: Remarks,
) -> list[tuple[Catchability, str]]:
    """Each with its parameter's label, if it has a parameter."""
    name, periods = survey.table.name, _periods(survey, own, inputs)
    found, empty = [], []
    groups = _age_groups(survey, own.q_groups)
    for span, rows in periods:
        seen = ~np.isnan(survey.values[rows])
        counts, positive = seen.sum(axis=0).tolist(), (survey.values[rows] > 0).sum(axis=0).tolist()
        totals = np.where(seen, log_ratio[rows], 0.0).sum(axis=0).tolist()
        for ages, columns in groups:
            members = columns.tolist()
            if not (count := sum(counts[at] for at in members)):
                continue
            when = [str(span)] if len(periods) > 1 else []
            detail = ", ".join(when + ([f"age {ages}"] if ages else []))
            log_q, label = None, ""
            if any(positive[at] for at in members):
                key = ":".join(["q", name, *when, *([ages] if ages else [])])
                label = ", ".join(filter(None, [f"q of {name}", detail]))
                start = sum(totals[at] for at in members) / count
                log_q = variables.parameter(q_parameter(key, label, start, name))
            else:
                empty.append(detail)
            found.append((Catchability(span, rows, columns, log_q), label))
    if empty:
        remarks.note(f"{survey.table.title} is always zero at {listed(empty)}, so q is zero there.")
    return found
