"""A SAM run's catches and surveys as SAM's fleets: the data as the run fitted them."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.data.roles import Measure
from halibut_engine.data.table import Table
from halibut_engine.models.state_space.inputs import Survey, Weights
from halibut_engine.models.state_space.sam import settings as sam
from halibut_engine.models.state_space.sam.configuration import FOLLOWS, MEASURES
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.settings import INDEPENDENT

_CODES: dict[object, int] = {one: code for code, one in (FOLLOWS | MEASURES).items()}
_WITH_CATCH_WEIGHTS = (sam.CATCH_INDEX, sam.FISHABLE, sam.TOTAL_CATCH, sam.TOTAL_LANDINGS)


@dataclass(frozen=True)
class FleetRow:
    """A row of SAM's key tables."""

    table: Table  # on the years and ages of its file
    settings: sam.SamFleet | sam.SamSurvey
    weights: Floats | None  # as SAM takes them, shaped as the table
    as_variance: bool
    code: int = -1  # keyBiomassTreat

    @property
    def is_component(self) -> bool:
        return isinstance(self.settings, sam.SamSurvey) and bool(self.settings.component)

    @property
    def is_at_age(self) -> bool:
        return bool(self.table.ages) and not self.is_component

    def columns(self, ages: range) -> Flags:
        """Those of a key table that SAM reads for it."""
        if isinstance(self.settings, sam.SamFleet):
            return np.array(self.settings.f_keys) >= 0
        return np.isin(ages, self.table.ages if self.is_at_age else ages[0])


def fleets_of(settings: sam.SamSettings, inputs: SamInputs) -> list[FleetRow]:
    surveys = [_survey(one, settings.surveys[one.table.name], inputs) for one in inputs.surveys]
    # SAM's years are those of its files, and it counts the catch weights from the first of them.
    weighed = [
        one.table.years[-1]
        for one in surveys
        if isinstance(one.settings, sam.SamSurvey) and one.settings.follows in _WITH_CATCH_WEIGHTS
    ]
    reached = any(one.table.years[-1] == inputs.years[-1] for one in surveys)
    catches = []
    for fleet in inputs.fleets:
        own, years = fleet.settings, _listed(fleet.table, inputs.years)
        blanks_count = own.heavy_tails or own.variance_keys  # SAM then estimates each blank
        first = years[0] if blanks_count else inputs.years[0]
        last = max([years[-1], *weighed]) if reached else inputs.years[-1]
        table = replace(
            fleet.table,
            years=tuple(inputs.years),
            ages=tuple(inputs.ages),
            values=fleet.values,
            unit="",
        )
        catches.append(_cut(table, own, fleet.weights, range(first, last + 1), table.ages))
    return catches + surveys


def _listed(table: Table, years: range) -> range:
    return range(max(table.years[0], years[0]), min(table.years[-1], years[-1]) + 1)


def _survey(survey: Survey, own: sam.SamSurvey, inputs: SamInputs) -> FleetRow:
    table = replace(
        survey.table,
        years=tuple(inputs.years),
        ages=tuple(survey.ages),
        values=survey.values,
        timing=survey.timing,
    )
    ages, years = table.ages, _listed(survey.table, inputs.years)
    if len(years) == 1:  # SAM cannot read a single row
        first = max(years[0] - 1, inputs.years[0])
        years = range(first, first + 2)
    if ages and not own.component:
        seen = np.flatnonzero(~np.isnan(survey.values).all(axis=0))
        ages = ages[seen[0] : seen[-1] + 1]
    table = replace(table, plus=own.plus_group and ages[-1:] == table.ages[-1:])
    fleet = _cut(table, own, survey.weights, years, ages)
    follows = table.measure if own.follows == sam.AS_MEASURED else own.follows
    return replace(fleet, code=_CODES.get(follows, -1))


def _cut(
    table: Table,
    own: sam.SamFleet | sam.SamSurvey,
    given: Weights | None,
    years: range,
    ages: tuple[int, ...],
) -> FleetRow:
    if given is None:
        return FleetRow(table.reshaped(years, ages), own, None, False)
    values = 1 / given.variances if given.relative else given.variances
    weights = replace(table, values=np.where(np.isnan(table.values), np.nan, values))
    return FleetRow(
        table.reshaped(years, ages), own, weights.block(years, ages), not given.relative
    )


def beyond_sam(settings: sam.SamSettings, inputs: SamInputs, fleets: list[FleetRow]) -> list[str]:
    """What the run does and SAM cannot."""
    found = ["a plus group that varies (plus_group_varies)"] if inputs.early_plus else []
    if np.isnan(inputs.biology.maturity).any():
        found.append("a stock without Maturity")
    if sum(one.is_component for one in fleets) == 1:
        found.append("a single spawning component")
    for role, table in inputs.smoothed.items():
        years = catch_years(fleets) if role is sam.SMOOTHED["catch_weights"] else inputs.years
        if table.years != tuple(years):
            found.append(f"{role.label} as a process over other years than {years[0]}-{years[-1]}")
    for fleet in fleets:
        if isinstance(own := fleet.settings, sam.SamSurvey) and not fleet.is_at_age:
            has_q = own.follows not in (sam.TOTAL_CATCH, sam.TOTAL_LANDINGS)
            as_measured = own.follows == sam.AS_MEASURED
            options = {
                "exploitable biomass": as_measured
                and fleet.table.measure is Measure.EXPLOITABLE_BIOMASS,
                "only some ages": as_measured and own.ages.within(inputs.ages) != inputs.ages,
                "a power on q": own.power_keys
                and own.power_keys[0] >= 0
                and fleet.code not in (0, 2),
                "a q of 1": has_q and own.q_keys[0] < 0 and fleet.code != 0,
                "heavy tails": own.heavy_tails,
                "a variance link": own.variance_keys and own.variance_keys[0] >= 0,
                "correlated errors": own.correlation not in (None, INDEPENDENT),
            }
            found += [f"{what} in {fleet.table.title}" for what, is_on in options.items() if is_on]
    return found


def catch_years(fleets: list[FleetRow]) -> range:
    own = [one.table.years for one in fleets if isinstance(one.settings, sam.SamFleet)]
    return range(min(years[0] for years in own), max(years[-1] for years in own) + 1)
