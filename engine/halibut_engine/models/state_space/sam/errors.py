"""The errors of SAM's catches and indices: their SDs, correlations and tails (eqs. 13 and 14)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Flags, Ints, Numeric
from halibut_engine.basics.wording import quoted
from halibut_engine.models.state_space.inputs import Survey
from halibut_engine.models.state_space.sam.inputs import Fleet, SamInputs, keys_of
from halibut_engine.models.state_space.sam.kinds import CellsWithKey
from halibut_engine.models.state_space.sam.parameters import Parameters, Row, around, sd_parameter
from halibut_engine.models.state_space.sam.settings import KeyRow, SamFleet, SamSettings, SamSurvey
from halibut_engine.models.state_space.settings import AR1, UNSTRUCTURED
from halibut_engine.models.state_space.surveys import IDLE_SD
from halibut_engine.numerics.densities.correlated import Correlation
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.result import Remarks

_USUAL_SD = 0.4
_DISTANCES = Scale.LOG_DISTANCE.to_link(0.999), Scale.LOG_DISTANCE.to_link(1e-4)
_INDEPENDENT = "Let more ages share it, or let the errors be independent."


@dataclass(frozen=True)
class Source:
    """A fleet or a survey, as the key tables see it."""

    data: Fleet | Survey
    settings: SamFleet | SamSurvey
    inputs: SamInputs

    @property
    def ages(self) -> Sequence[int]:
        return self.inputs.ages if isinstance(self.data, Fleet) else self.data.ages

    @property
    def is_at_age(self) -> bool:
        return bool(self.ages) and not getattr(self.settings, "component", False)

    def keys(self, row: KeyRow | None) -> Ints:
        """For each of its columns."""
        if isinstance(self.data, Survey) and isinstance(self.settings, SamSurvey):
            return keys_of(self.data, self.settings, self.inputs, row)
        return np.array(row or [-1] * len(self.ages))

    def row(self, name: str, label: str, keys: KeyRow | None, used: Flags | None = None) -> Row:
        """A key with no observation makes no parameter."""
        used = self.seen if used is None else used
        own = self.data.table.name
        names = (
            (f"{name}:{own}", f"{label} of {own}")
            if own
            else (f"{name}_catch", f"{label} of the catch")
        )
        return Row(
            *names, np.where(used, self.keys(keys), -1), self.ages if self.is_at_age else None
        )

    @property
    def seen(self) -> Flags:
        return np.asarray((~np.isnan(self.data.values)).any(axis=0))

    @property
    def span(self) -> Flags:
        """The columns from the first that is observed to the last."""
        seen = self.seen
        return np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]


class ErrorModel:
    """`told` marks, for each source, the columns whose values could show their SD."""

    def __init__(
        self,
        parameters: Parameters,
        settings: SamSettings,
        sources: list[Source],
        told: list[Flags],
        remarks: Remarks,
    ) -> None:
        self._parameters, self._sources = parameters, sources
        self.rows = [one.row("sd", "SD", one.settings.sd_keys) for one in sources]
        self._link_rows = [
            one.row("variance_power", "Power of the variance", one.settings.variance_keys)
            for one in sources
        ]
        self._told = {
            key
            for one, row, own in zip(sources, self.rows, told, strict=True)
            for key in row.keys[own & one.data.has_own_sd.any(axis=0)].tolist()
        }
        self.sds = parameters.keyed("logSdLogObs", self.rows, self._sd)
        advice = "Let more ages share it, or remove its variance link key."
        self._powers = parameters.keyed(
            "predVarObs",
            self._link_rows,
            lambda _, name, label: Parameter(name, label, 0.0, -5, 2, advice=advice),
        )
        self._gap_rows = [_gaps(one) for one in sources]
        self._distances = parameters.keyed(
            "transfIRARdist",
            self._gap_rows,
            lambda _, name, label: Parameter(
                name, label, 0.05, *_DISTANCES, Scale.LOG_DISTANCE, advice=_INDEPENDENT
            ),
        )
        self._extra_keys = _extra_keys(settings, sources, remarks)
        used = np.unique(np.concatenate([keys.ravel() for keys in self._extra_keys]))
        self._extras = parameters.keyed(
            "logXtraSd",
            [Row("", "", used, None)],
            lambda key, *_: around(
                f"extra_sd:{key}", f"Extra SD factor {key}", 0, 5, "Remove it (extra_sd)."
            ),
        )

    def _sd(self, key: int, name: str, label: str) -> Parameter:
        parameter = sd_parameter(_USUAL_SD, name, label, "catch_sd_keys, survey.NAME.sd_keys")
        if key not in self._told:
            return replace(parameter, start=math.log(IDLE_SD), fixed=True)
        shifts = []
        for source, row, links in zip(self._sources, self.rows, self._link_rows, strict=True):
            own, weights = row.keys == key, source.data.weights
            if (links.keys[own] >= 0).any():  # it is then no SD, but the log of a coefficient
                label = label.replace("SD of", "Variance coefficient of")
                return around(name, label, math.log(_USUAL_SD**2), 25, parameter.advice)
            if weights and weights.relative:
                shifts += np.log(weights.variances[(source.data.values > 0) & own]).tolist()
        shift = -0.5 * float(np.nan_to_num(shifts).mean()) if shifts else 0.0
        return replace(
            parameter,
            start=parameter.start + shift,
            low=parameter.low + min(shift, 0),
            high=parameter.high + max(shift, 0),
        )

    def is_idle(self, key: int) -> bool:
        return key not in self._told

    def log_sd(self, at: int, log_predicted: Numeric) -> Numeric:
        """(years, columns). A weight overrides an extra SD, and that a variance link."""
        source, links, extra = self._sources[at], self._link_rows[at].keys, self._extra_keys[at]
        log_sd = own = self.sds.at(self.rows[at].keys)
        if (links >= 0).any():
            beta = np.exp(self._powers.at(links))
            variance = np.logaddexp(0, own + (beta - 1) * log_predicted)  # eq. 14
            log_sd = np.where(links >= 0, 0.5 * np.log(variance), own)
        if (extra >= 0).any():
            log_sd = np.where(extra >= 0, own + self._extras.at(extra), log_sd)
        return source.data.weights.log_sd(own, log_sd) if source.data.weights else log_sd

    def options(self, at: int) -> dict[str, Any]:
        """Those of `Lognormal`. Where dropping a missing cell is not exact, SAM estimates it."""
        source = self._sources[at]
        heavy_tails = source.settings.heavy_tails or 0.0
        listed = np.isin(source.inputs.years, source.data.table.years)[:, None] & (
            self.rows[at].keys >= 0
        )
        estimated = source.is_at_age and (heavy_tails > 0 or (self._link_rows[at].keys >= 0).any())
        return {
            "correlation": self._correlation(at),
            "heavy_tails": heavy_tails,
            "unseen": listed & estimated,
        }

    def _correlation(self, at: int) -> Correlation | None:
        source, gaps = self._sources[at], self._gap_rows[at].keys[:-1]
        if (gaps >= 0).any():
            return Correlation(np.exp(-math.log(2) * np.exp(self._distances.at(gaps))))  # eq. 13
        columns = np.flatnonzero(source.span).tolist()
        if source.settings.correlation != UNSTRUCTURED or len(columns) < 2:
            return None
        name, label, *_ = source.row("cholesky", "Correlation factor", None)
        entries: list[list[Numeric]] = np.eye(len(source.ages)).tolist()
        for i, j in ((i, j) for i in columns for j in columns if j < i):
            ages = f"{source.ages[i]}/{source.ages[j]}"
            entry = Parameter(
                f"{name}:{ages}",
                f"{label}, ages {ages}",
                0.0,
                -10,
                10,
                Scale.NONE,
                advice=_INDEPENDENT,
            )
            entries[i][j] = self._parameters.add("sigmaObsParUS", entry)
        factor = np.stack([np.stack(row) for row in entries])
        factor = factor / np.sqrt((factor * factor).sum(axis=1, keepdims=True))
        return Correlation(factor @ factor.T)


def _gaps(source: Source) -> Row:
    """The key of each age's correlation with the next."""
    inside = source.span & np.append(source.span[1:], False)
    is_chain = source.settings.correlation == AR1 and source.is_at_age
    label = "Correlation with the next age"
    return source.row("rho", label, source.settings.correlation_keys, inside & is_chain)


def _extra_keys(settings: SamSettings, sources: list[Source], remarks: Remarks) -> list[Ints]:
    found = [np.full(one.data.values.shape, -1) for one in sources]
    for cells in settings.extra_sd or ():
        used = False
        for source, keys in zip(sources, found, strict=True):
            if source.data.table.key == cells.table and source.is_at_age:
                years = [cells.years.holds(year) for year in source.inputs.years]
                chosen = np.outer(years, [cells.ages.holds(age) for age in source.ages])
                keys[chosen & ~np.isnan(source.data.values)] = cells.key
                used = bool((keys[chosen] >= 0).any())
        if not used:
            remarks.warn(
                f"{quoted(CellsWithKey().show(cells), 80)} (extra_sd) names no fitted value."
            )
    return found
