"""The observations as SAM takes them. Zeros count as missing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted, spans
from halibut_engine.data.biology import at_model_ages, summed_to_plus_group
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.models.state_space.inputs import (
    Inputs,
    Survey,
    Weights,
    prepare,
    weights_of,
    zeros_in,
)
from halibut_engine.models.state_space.sam.settings import (
    TOTAL_CATCH,
    TOTAL_LANDINGS,
    KeyRow,
    SamFleet,
    SamSettings,
    SamSurvey,
)
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Span


@dataclass(frozen=True)
class Fleet:
    table: Table
    settings: SamFleet
    values: Floats  # its catch at age
    catch_weights: Floats
    weights: Weights | None

    @property
    def fished(self) -> Flags:
        return np.array(self.settings.f_keys) >= 0

    @property
    def has_own_sd(self) -> Flags:
        return self.weights.estimated(self.values) if self.weights else ~np.isnan(self.values)


@dataclass(frozen=True)
class SamInputs(Inputs):
    fleets: list[Fleet]
    smoothed: Mapping[Role, Table]  # on the model's ages, in standard units, with their gaps
    tags: Table | None
    landed_weights: Floats | None  # kg landed for each fish caught, if an index needs it

    @property
    def observed(self) -> dict[str, Floats]:
        return super().observed | {fleet.table.key: fleet.values for fleet in self.fleets}

    def with_observed(self, values: Mapping[str, Floats]) -> "SamInputs":
        def renewed(table: Table) -> Table:
            return replace(table, values=values.get(table.key, table.values))

        fleets = [replace(one, values=values[one.table.key]) for one in self.fleets]
        return replace(
            self,
            catch=total(fleets),
            surveys=super().with_observed(values).surveys,
            fleets=fleets,
            smoothed={role: renewed(table) for role, table in self.smoothed.items()},
            tags=self.tags and renewed(self.tags),
        )


def keys_of(survey: Survey, own: SamSurvey, inputs: Inputs, row: KeyRow | None) -> Ints:
    """A row's key for each of the survey's columns."""
    at = [0] * survey.values.shape[1]
    if survey.ages and not own.component:
        at = [inputs.ages.index(age) for age in survey.ages]
    return np.array(row or [-1] * len(inputs.ages))[at]


def prepared(settings: SamSettings, stock: Stock, remarks: Remarks) -> SamInputs:
    with_f = np.any([np.array(one.f_keys) >= 0 for one in settings.fleets.values()], axis=0)
    fished = (settings.first_age + np.flatnonzero(with_f)).tolist()
    smoothed = settings.smoothed.values()
    inputs = prepare(
        stock, settings, Span(fished[0], fished[-1]), None, settings.surveys, remarks, smoothed
    )
    surveys = [
        _keyed(one, settings.surveys[one.table.name], inputs, remarks) for one in inputs.surveys
    ]
    inputs = replace(inputs, surveys=[one for one in surveys if one])
    fleets = [_fleet(stock, name, settings, inputs, remarks) for name in settings.fleets]
    if zeros := zeros_in([*((one.table.title, one.values) for one in fleets), *inputs.indices]):
        remarks.note(f"Zeros count as missing, as in SAM: {zeros}.")
    fleets = [replace(one, values=positive(one.values)) for one in fleets]
    for fleet in fleets:
        if np.isnan(fleet.values).all():
            raise InputError(
                f"{fleet.table.title} has no positive value in the model's years and ages."
            )
        if blank := np.array(inputs.years)[np.isnan(fleet.values).all(axis=1)].tolist():
            whose = f" of {fleet.table.name}" if fleets[1:] else ""
            remarks.note(
                f"There is no catch{whose} for {spans(blank)}: F there is predicted from other "
                "years and the surveys."
            )
    common: dict[str, Any] = vars(inputs) | {
        "catch": total(fleets),
        "surveys": [
            replace(one, values=positive(one.values), left_out=positive(one.left_out))
            for one in inputs.surveys
        ],
    }
    if fleets[1:]:
        products = np.nansum([one.values * one.catch_weights for one in fleets], axis=(0, 2))
        common["landings"] = np.where(products > 0, products, np.nan)
    return SamInputs(
        **common,
        fleets=fleets,
        smoothed={role: _with_gaps(stock[role], inputs, remarks) for role in smoothed},
        tags=stock[Role.TAGS].without(settings.left_out) if settings.fit_tags else None,
        landed_weights=_landed_weights(stock, settings, inputs, remarks),
    )


def positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def total(fleets: list[Fleet]) -> Floats:
    return positive(np.nansum([one.values for one in fleets], axis=0))


def _keyed(survey: Survey, own: SamSurvey, inputs: Inputs, remarks: Remarks) -> Survey | None:
    """Without the ages that have no key."""
    if own.follows in (TOTAL_CATCH, TOTAL_LANDINGS):
        return survey
    fitted = keys_of(survey, own, inputs, own.sd_keys if own.absolute else own.q_keys) >= 0
    values = np.where(fitted, survey.values, np.nan)
    if not (values > 0).any():
        remarks.warn(f"{survey.table.title} has no value at an age with a q, so it is not used.")
        return None
    if idle := np.flatnonzero(~fitted & (survey.values > 0).any(axis=0)).tolist():
        ages = spans(survey.ages[column] for column in idle)
        remarks.note(f"{survey.table.title} has a key of -1 at age {ages}, which is not fitted.")
    return replace(survey, values=values)


def _fleet(
    stock: Stock, name: str, settings: SamSettings, inputs: Inputs, remarks: Remarks
) -> Fleet:
    own, frame = settings.fleets[name], (inputs.years, inputs.ages, inputs.plus)
    table, catch, weights = stock[Role.CATCH], inputs.catch, inputs.biology.catch_weights
    if name:
        table = stock[table_key(Role.FLEET_CATCH, name)]
        whole = summed_to_plus_group(table.in_standard_units().without(settings.left_out), *frame)
        catch = np.where(np.array(own.f_keys) >= 0, whole, np.nan)
        if outside := np.array(inputs.ages)[((whole > 0) & np.isnan(catch)).any(axis=0)].tolist():
            remarks.warn(f"{table.title} has fish at age {spans(outside)}, where its F is zero.")
        if given := stock.get(table_key(Role.FLEET_WEIGHTS, name)):
            weights = at_model_ages(stock, given, *frame, remarks)
    return Fleet(
        table, own, catch, weights, weights_of(stock, table, own.weighting, *frame[:2], remarks)
    )


def _with_gaps(table: Table, inputs: Inputs, remarks: Remarks) -> Table:
    years = range(max(table.years[0], inputs.years[0]), min(table.years[-1], inputs.years[-1]) + 1)
    if not years:
        raise InputError(f"{table.title} has none of the model's years, {spans(inputs.years)}.")
    if outside := [year for year in table.years if year not in years]:  # SAM drops them too
        remarks.note(f"As a process, {table.title} is not fitted in {spans(outside)}.")
    table = table.in_standard_units()
    values = table.block(years, [min(age, table.ages[-1]) for age in inputs.ages])
    if inputs.plus and table.ages[-1] > inputs.ages[-1]:
        remarks.note(f"As a process, {table.title} takes age {inputs.ages[-1]} for the plus group.")
    if table.role is not Role.MATURITY and (zeros := int((values == 0).sum())):
        remarks.note(f"{counted(zeros, 'zero')} in {table.title} count as missing.")
        values = positive(values)
    return replace(table, years=tuple(years), ages=tuple(inputs.ages), values=values)


def _landed_weights(
    stock: Stock, settings: SamSettings, inputs: Inputs, remarks: Remarks
) -> Floats | None:
    if not any(one.follows == TOTAL_LANDINGS for one in settings.surveys.values()):
        return None
    share, weights = (
        at_model_ages(stock, stock[role], inputs.years, inputs.ages, inputs.plus, remarks)
        for role in (Role.LANDED_SHARE, Role.LANDING_WEIGHTS)
    )
    return share * weights
