"""The data within a SAM fit: its observations, which are one long list, and its biology."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.data import limits
from halibut_engine.data.roles import Role
from halibut_engine.formats.importing.drafts import Draft, FileReading, Share, refuse_huge_table
from halibut_engine.formats.importing.r.arrays import (
    draft_of,
    mean_over_fish,
    rounded,
    whole_numbers,
)
from halibut_engine.formats.importing.r.values import RValue
from halibut_engine.formats.importing.sam_configuration import Extras, Weight

_BIOLOGY = {
    "catchMeanWeight": Role.CATCH_WEIGHTS,
    "landFrac": Role.LANDED_SHARE,
    "landMeanWeight": Role.LANDING_WEIGHTS,
    "disMeanWeight": Role.DISCARD_WEIGHTS,
    "stockMeanWeight": Role.STOCK_WEIGHTS,
    "propMat": Role.MATURITY,
    "natMor": Role.NATURAL_MORTALITY,
    "propF": Role.F_BEFORE_SPAWNING,
    "propM": Role.M_BEFORE_SPAWNING,
}
_LACKING = {
    "corList": "given correlation matrices",
    "TAC": "TACs that bound F",
    "RecruitClimate": "covariates of recruitment",
    "Mcovariate": "covariates of M",
}


class _Type(IntEnum):
    CATCH = 0
    SURVEY = 2
    INDEX = 3
    TAGS = 5
    COMPONENT = 6
    SUM = 7


_SURVEYS = (_Type.SURVEY, _Type.INDEX, _Type.COMPONENT)


def read_data(data: RValue, file: str, plus_ages: list[int | None]) -> tuple[FileReading, Extras]:
    """`plus_ages` gives the age of the catch's plus group, then that of each other fleet's."""
    reading, extras = FileReading(), Extras()
    observations = _Observations(data, file)
    types = observations.types
    n_catches = types.count(_Type.CATCH)
    n_fitted = n_catches + sum(kind in _SURVEYS for kind in types)
    if not n_catches or any(types[:n_catches]) or {*types[n_catches:n_fitted]} - {*_SURVEYS}:
        raise InputError(
            f"{data.path}$fleetTypes should list the catches at age, and then the surveys."
        )
    for fleet, kind in enumerate(types, start=1):
        if kind == _Type.TAGS:
            extras.tags += observations.tags(fleet)
        elif kind == _Type.SUM:
            extras.unsupported.append("catches that are known only for a sum of fleets")
            total = replace(observations.table(fleet), role=Role.CATCH)
            reading.spare.append(total.set_aside("it is the catch of a sum of fleets"))
        elif fleet > n_fitted:
            extras.unsupported.append(f"a fleet of type {kind}")
        else:
            reading.drafts.append(_fitted(observations, fleet, n_catches > 1, extras))
    catches = reading.drafts[:n_catches]
    for at, draft in enumerate(reading.drafts):
        plus_age = plus_ages[at if n_catches <= at < len(plus_ages) else 0]
        reading.drafts[at] = replace(draft, plus=draft.ages[-1:] == (plus_age,))
    for name, role in _BIOLOGY.items():
        for draft in _biology(data, name, file, catches, extras) if data[name] else ():
            plus = plus_ages[0] is not None and draft.ages[-1] >= plus_ages[0]
            reading.drafts.append(replace(draft, role=draft.role or role, plus=plus))
    if any((one.values < 1).any() for one in reading.drafts if one.role is Role.LANDED_SHARE):
        reading.drafts[:n_catches] = [
            replace(one, share=Share.WHOLE, includes_discards=True)
            for one in reading.drafts[:n_catches]
        ]
    extras.unsupported += [what for name, what in _LACKING.items() if _holds_any(data[name])]
    extras.unsupported = list(dict.fromkeys(extras.unsupported))
    return reading, extras


def _holds_any(given: RValue) -> bool:
    return bool(given.parts) or (given.is_numeric and bool(np.isfinite(given.numbers()).any()))


class _Observations:
    def __init__(self, data: RValue, file: str) -> None:
        self._data, self._file = data, file
        self.types = [int(kind) for kind in data["fleetTypes"].numbers()]
        if len(self.types) > limits.MOST_SURVEYS:
            raise InputError(f"{data.path} has over the limit of {limits.MOST_SURVEYS} fleets.")
        self._logs, self._rows = data["logobs"].numbers(), data["aux"].numbers()
        self._weights = data["weight"].numbers() if data["weight"] else self._logs * np.nan
        if not (
            self._rows.ndim == 2
            and self._logs.shape == self._weights.shape == self._rows.shape[:1]
            and (abs(self._rows[:, :3]) <= limits.LAST_YEAR).all()
            and np.isin(self._rows[:, 1], np.arange(len(self.types)) + 1).all()
        ):
            raise InputError(
                f"{data.path}$aux should give a year, fleet and age for each of logobs and weight."
            )
        self._years, self._fleets, self._ages = self._rows[:, :3].astype(int).T

    def name(self, fleet: int) -> str:
        given = self._data.attribute("fleetNames").strings()[fleet - 1 : fleet]
        return given[0] if given and given[0].strip() not in ("", "NA") else f"Fleet {fleet}"

    def table(self, fleet: int) -> Draft:
        own, path = self._fleets == fleet, self.name(fleet)
        if not own.any():
            raise InputError(f"{self._data.path} has no observation of {path}.")
        years, ages = self._years[own], self._ages[own]
        every_year, every_age = (range(one.min(), one.max() + 1) for one in (years, ages))
        refuse_huge_table(path, len(every_year), len(every_age))
        if len({*zip(years, ages, strict=True)}) < len(years):
            raise InputError(f"{self._data.path} has two values of {path} for one year and age.")
        values = np.full((len(every_year), len(every_age)), np.nan)
        with np.errstate(over="ignore"):
            values[years - years.min(), ages - ages.min()] = np.exp(self._logs[own])
        has_ages = self.types[fleet - 1] != _Type.INDEX
        return draft_of(
            self._file, path, every_year, every_age if has_ages else (), values, name=path
        )

    def times(self, fleet: int) -> tuple[float, float] | None:
        """Its start and end. Older versions give one time, which means nothing for a catch."""
        names = ("sampleTimesStart", "sampleTimesEnd")
        if not self._data[names[0]]:
            if self.types[fleet - 1] == _Type.CATCH:
                return None
            names = ("sampleTimes", "sampleTimes")
        start, end = (float(self._data[name].numbers()[fleet - 1]) for name in names)
        return None if np.isnan(start + end) else (start, end)

    def weights(self, fleet: int) -> list[Weight]:
        is_index = self.types[fleet - 1] == _Type.INDEX
        return [
            Weight(fleet, int(self._years[at]), -1 if is_index else int(self._ages[at]), weight)
            for at in np.flatnonzero(self._fleets == fleet)
            if not np.isnan(weight := float(self._weights[at]))
        ]

    def tags(self, fleet: int) -> list[list[float]]:
        """The number recaptured stands where others have a log."""
        own, more = self._fleets == fleet, self._data["auxData"].numbers()
        rest = more if more.size else self._rows[:, 3:]
        if rest.shape[1] < 5:
            raise InputError(f"{self._data.path} lacks the numbers of tags released and scanned.")
        columns = (self._years[own], rest[own, :4], rounded(self._logs[own]), rest[own, 4])
        return np.column_stack(columns).tolist()


def _fitted(observations: _Observations, fleet: int, by_fleet: bool, extras: Extras) -> Draft:
    draft, kind = observations.table(fleet), observations.types[fleet - 1]
    times = observations.times(fleet)
    extras.weights += observations.weights(fleet)
    if kind == _Type.CATCH:
        if times not in (None, (0, 1)):
            extras.unsupported.append("fishing in only a part of the year")
        return replace(draft, role=Role.FLEET_CATCH if by_fleet else Role.CATCH, unit="thousands")
    if kind == _Type.COMPONENT:
        extras.components.append(fleet)
    if times is None:
        return replace(draft, role=Role.SURVEY)
    if kind == _Type.SURVEY and times[0] != times[1]:
        extras.unsupported.append(f"a start and an end of {draft.name} in place of one time")
    return replace(draft, role=Role.SURVEY, timing=sum(times) / 2, duration=times[1] - times[0])


def _biology(
    data: RValue, name: str, file: str, catches: list[Draft], extras: Extras
) -> list[Draft]:
    """The stock's table, and then the fleets' own weights if they differ."""
    given, role = data[name], _BIOLOGY[name]
    values = given.numbers()
    if values.ndim < 2 or values.shape[2:] not in ((), (1,), (len(catches),)):
        raise InputError(f"{given.path} should have years down and ages across.")
    layers = np.moveaxis(np.atleast_3d(values), 2, 0)
    # SAM itself goes by position, and the tables that it fills in have no labels.
    first_year, first_age = int(data["years"].numbers()[0]), min(one.ages[0] for one in catches)
    year_labels, age_labels = (*given.labels, [], [])[:2]
    years = whole_numbers(year_labels, "a year", given.path)
    years = years or tuple(range(first_year, first_year + values.shape[0]))
    ages = tuple(range(first_age, first_age + values.shape[1]))
    if age_labels and all(label.isdigit() for label in age_labels):
        ages = whole_numbers(age_labels, "an age", given.path)
    whole = draft_of(file, name, years, ages, layers[0], unit=next(iter(role.units)))
    if all(np.array_equal(layer, layers[0], equal_nan=True) for layer in layers):
        return [whole]
    numbers = np.stack(
        [replace(one, role=Role.CATCH).table().block(years, ages) for one in catches]
    )
    if role in (Role.LANDING_WEIGHTS, Role.DISCARD_WEIGHTS):
        landed = np.moveaxis(np.atleast_3d(data["landFrac"].numbers()), 2, 0)
        numbers = numbers * (landed if role is Role.LANDING_WEIGHTS else 1 - landed)
    if role is Role.F_BEFORE_SPAWNING:
        extras.unsupported.append("a share of F before spawning that differs between fleets")
    note = "The fleets' values were averaged, by the numbers that each caught."
    return [replace(whole, values=rounded(mean_over_fish(layers, numbers)), notes=(note,))] + [
        replace(
            draft_of(file, f"{name} of {fleet.name}", years, ages, layer, unit=whole.unit),
            role=Role.FLEET_WEIGHTS,
            name=fleet.name,
        )
        for fleet, layer in zip(catches, layers, strict=True)
        if role is Role.CATCH_WEIGHTS
    ]
