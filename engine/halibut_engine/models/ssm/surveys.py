"""M1's catchabilities and survey SDs."""

import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.arrays import Flags, Floats, Ints
from halibut_engine.models.ssm.indices import (
    IDLE_SD,
    Catchability,
    Index,
    SurveyPart,
    SurveySd,
    exact_fit_warning,
    q_parameter,
)
from halibut_engine.models.ssm.inputs import Inputs, Survey
from halibut_engine.models.ssm.parameters import add_hyperparameter
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.settings import SsmSettings, SurveySettings
from halibut_engine.numerics.terms import ABSENT, Term, value_of
from halibut_engine.numerics.variables import Parameter, Variables
from halibut_engine.result import Remarks
from halibut_engine.setting_kinds import Span
from halibut_engine.wording import listed


@dataclass(frozen=True)
class SdGroup:
    ages: str
    columns: Ints
    exact: bool  # each observation has a q to itself
    effect: int


def add_sd_effects(
    variables: Variables, settings: SsmSettings, inputs: Inputs
) -> list[list[SdGroup]]:
    """A random effect for each group of ages whose SD is estimated, unless there is just one."""
    groups = []
    for survey in inputs.surveys:
        own = settings.surveys[survey.table.name]
        shared = _shares_its_q(survey, own, inputs)
        groups.append(
            [
                (ages, columns, own.sd is None, bool(shared[:, columns].any()))
                for ages, columns in _age_groups(survey, own.sd_groups)
                if (survey.values[:, columns] > 0).any()
            ]
        )
    several = sum(free and told for own in groups for *_, free, told in own) > 1
    return [
        [
            SdGroup(
                ages,
                columns,
                free and not told,
                variables.add_random(np.zeros(1))[0] if several and free and told else ABSENT,
            )
            for ages, columns, free, told in own
        ]
        for own in groups
    ]


def sd_spread(
    variables: Variables, settings: SsmSettings, groups: list[list[SdGroup]]
) -> Term | None:
    """The survey SDs' random effects (eq. 8)."""
    effects = [group.effect for own in groups for group in own if group.effect != ABSENT]
    if not effects:
        return None
    log_sd = add_hyperparameter(variables, settings, "sd_survey_spread", 0.3)
    return Term(np.zeros(len(effects)), [value_of(effects)], log_sd)


def parts(
    variables: Variables,
    settings: SsmSettings,
    inputs: Inputs,
    population: Population,
    groups: list[list[SdGroup]],
    remarks: Remarks,
) -> list[SurveyPart]:
    chosen = [settings.surveys[survey.table.name] for survey in inputs.surveys]
    shared_log_sd = ABSENT
    if any(o.sd is None and not g.exact for o, gs in zip(chosen, groups, strict=True) for g in gs):
        shared_log_sd = add_hyperparameter(variables, settings, "sd_survey", 0.5)
    start = variables.start()
    found = []
    for survey, own, own_groups in zip(inputs.surveys, chosen, groups, strict=True):
        name, exact = survey.table.name, [group for group in own_groups if group.exact]
        fixed = ABSENT
        if own.sd is not None or exact:
            value = math.log(own.sd or IDLE_SD)
            fixed = variables.add_parameter(
                Parameter(f"sd:{name}", f"SD of {name}", value, fixed=True)
            )
        sds = [
            SurveySd(g.ages, g.columns, fixed if own.sd or g.exact else shared_log_sd, g.effect)
            for g in own_groups
        ]
        index = Index(survey, settings, inputs, population, own.detection_limit, own.area)
        catchabilities, log_q = _add_catchabilities(
            variables, survey, own, inputs, index.log_ratios(start), remarks
        )
        if exact:
            alone = np.unique(log_q[:, np.concatenate([group.columns for group in exact])])
            qs = [variables.parameters[q].label for q in alone.tolist() if q != ABSENT]
            held = [f"SD of {name}" + (g.ages and f", age {g.ages}") for g in exact]
            remarks.warn(exact_fit_warning(survey, qs, held))
        found.append(index.part(log_q, catchabilities, sds))
    return found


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


def _add_catchabilities(
    variables: Variables,
    survey: Survey,
    own: SurveySettings,
    inputs: Inputs,
    log_ratio: Floats,
    remarks: Remarks,
) -> tuple[list[Catchability], Ints]:
    """Returns them, and the parameter that belongs to each of the survey's values."""
    name, periods = survey.table.name, _periods(survey, own, inputs)
    log_q = np.full(survey.values.shape, ABSENT)
    found, empty = [], []
    for span, rows in periods:
        for ages, columns in _age_groups(survey, own.q_groups):
            values = survey.values[rows, columns]
            seen = ~np.isnan(values)
            if not seen.any():
                continue
            when = [str(span)] if len(periods) > 1 else []
            detail = ", ".join(when + ([f"age {ages}"] if ages else []))
            parameter = ABSENT
            if (values > 0).any():
                parameter = log_q[rows, columns] = variables.add_parameter(
                    q_parameter(
                        ":".join(["q", name, *when, *([ages] if ages else [])]),
                        ", ".join(filter(None, [f"q of {name}", detail])),
                        float(log_ratio[rows, columns][seen].mean()),
                        name,
                    )
                )
            else:
                empty.append(detail)
            found.append(Catchability(span, columns, parameter))
    if empty:
        remarks.note(f"{survey.table.title} is always zero at {listed(empty)}, so q is zero there.")
    return found, log_q
