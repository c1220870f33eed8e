"""Weights, maturity and M as processes: each table is a noisy record of a smooth field (eq. 15)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.data.biology import Biology
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.models.common.blocks import Lognormal, Observations, Process
from halibut_engine.models.common.tables import Z95, by_year_and_age, residual_rows
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.sam.parameters import Parameters, Row, around, sd_parameter
from halibut_engine.models.state_space.sam.settings import WITH_PLUS_GROUP, SamSettings
from halibut_engine.numerics.densities.beta import Beta
from halibut_engine.numerics.densities.markov_field import MarkovField
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.numerics.variables import Point

_YEARS_AHEAD = 10  # the field runs on beyond the table, and that bears on its last years
_SAM_NAMES = {
    "stock_weights": ("logPhiSW", "logSdProcLogSW", "meanLogSW", "logSdLogSW"),
    "catch_weights": ("logPhiCW", "logSdProcLogCW", "meanLogCW", "logSdLogCW"),
    "maturity": ("logPhiMO", "logSdProcLogitMO", "meanLogitMO", "logSdMO"),
    "mortality": ("logPhiNM", "logSdProcLogNM", "meanLogNM", "logSdLogNM"),
}


def _inside(maturity: Floats) -> Floats:
    """The beta density has no room for 0 and 1."""
    return 0.5 + (1 - 1e-6) * (maturity - 0.5)


class _Maturity(Observations):
    table, title = Role.MATURITY.value, Role.MATURITY.label

    def __init__(self, table: Table, logits: Numeric, log_precision: Numeric) -> None:
        self._values, cells = table.values, np.nonzero(~np.isnan(table.values))
        self._cells, self._logits = cells, logits[cells]
        self.year, self._age = np.array(table.years)[cells[0]], np.array(table.ages)[cells[1]]
        self._density = Beta(_inside(table.values[cells]), self._logits, log_precision)
        self.nll = self._density.nll

    def as_normal(self, at: Point) -> Normal:
        return self._density.as_normal(at)

    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        values = self._values.copy()
        values[self._cells] = self._density.draw(at, random)
        return values

    def residuals(self, at: Point) -> dict[str, Any]:
        shares = self._values[self._cells], expit(at(self._logits))
        return residual_rows(
            self.title, self.table, self.year, self._age, *shares, self.as_normal(at).z(at)
        )


class Smoothed:
    """One table's field. It is on the logit scale for maturity, and otherwise the log."""

    def __init__(
        self, parameters: Parameters, settings: SamSettings, inputs: SamInputs, stem: str
    ) -> None:
        self.table = table = inputs.smoothed[settings.smoothed[stem]]
        self._is_share = table.role is Role.MATURITY
        self._inverse = expit if self._is_share else np.exp
        title, seen = table.title, ~np.isnan(table.values)
        if table.years[-1] + _YEARS_AHEAD < inputs.years[-1]:
            raise InputError(f"{title} ends over {_YEARS_AHEAD} years before the model does.")
        links = logit(table.values.clip(1e-3, 1 - 1e-3)) if self._is_share else np.log(table.values)
        usual = np.nansum(links, axis=0) / seen.sum(axis=0).clip(1)
        start = np.vstack([np.where(seen, links, usual), np.tile(usual, (_YEARS_AHEAD, 1))])
        self.field = field = parameters.variables.states(
            start, first=table.years[0] - inputs.years[0]
        )
        self.values = self._inverse(field[np.maximum(np.array(inputs.years) - table.years[0], 0)])

        phi, process_sd, mean, error = _SAM_NAMES[stem]
        advice = f"Take {title} as known ({stem}_model), or let more ages share this."
        cells = np.arange(start.size).reshape(start.shape)
        pairs = {"age": (cells[1:], cells[:-1]), "cohort": (cells[1:, 1:], cells[:-1, :-1])}
        if getattr(settings, f"{stem}_model") == WITH_PLUS_GROUP:
            pairs["plus group"] = cells[1:, -1], cells[:-1, -1]
        strengths = [
            parameters.add(
                phi,
                Parameter(
                    f"{stem}_link:{along}",
                    f"{title}: smoothness by {along}",
                    0.0,
                    -10,
                    12,
                    advice=advice,
                ),
            )
            for along in pairs
        ]
        log_sd = parameters.add(
            process_sd, around(f"{stem}_sd", f"{title}: process SD", -1.5, 6, advice)
        )
        keys, scale = (
            np.array(getattr(settings, f"{stem}_mean_keys")),
            Scale.LOGIT if self._is_share else Scale.LOG,
        )
        means = parameters.keyed(
            mean,
            [Row(f"{stem}_mean", f"{title}: mean", keys, inputs.ages)],
            lambda key, name, label: replace(
                around(name, label, usual[keys == key].mean(), 15, advice), scale=scale
            ),
        ).at(keys)
        linked = [np.reshape(one, (2, -1)) for one in pairs.values()]
        density = MarkovField(
            parameters.variables, (field - means).ravel(), log_sd, np.stack(strengths), linked
        )
        self.process = Process(f"{title} process", density)

        self.observations: Observations
        if self._is_share:
            label = "Maturity: precision, as a share of 1,000"
            share = parameters.add(
                error,
                Parameter("maturity_precision", label, -2.0, -9, 9, Scale.LOGIT, advice=advice),
            )
            self.observations = _Maturity(table, field, math.log(1000) + log_expit(share))
        else:
            keys = np.array(getattr(settings, f"{stem}_error_keys"))
            log_sds = parameters.keyed(
                error,
                [Row(f"{stem}_error", f"{title}: error SD", keys, inputs.ages)],
                lambda _, name, label: replace(
                    sd_parameter(0.1, name, label, f"{stem}_error_keys"), low=-9
                ),
            ).at(keys)
            self.observations = Lognormal(
                parameters.variables,
                table.key,
                title,
                table.years,
                table.values,
                field,
                log_sds,
                ages=inputs.ages,
            )
        self.observations.has_one_step = False  # the field is fitted to all years at once

    def report(self, estimate: Estimate, tables: dict[str, pd.DataFrame]) -> None:
        table, link, error = self.table, estimate(self.field), estimate.errors(self.field)
        observed = np.vstack([table.values, np.full((_YEARS_AHEAD, len(table.ages)), np.nan)])
        steps = {"estimate": 0.0, "low": -Z95, "high": Z95}
        columns = {"observed": observed} | {
            name: self._inverse(link + step * error if step else link)
            for name, step in steps.items()
        }
        years, ages = (
            range(table.years[0], table.years[0] + len(link)),
            range(table.ages[0], table.ages[-1] + 1),
        )
        frame = by_year_and_age(years, ages, columns)
        frame.insert(0, "table", table.key)
        tables["smoothed_biology"] = pd.concat(
            [tables.get("smoothed_biology"), frame], ignore_index=True
        )


def with_smoothed(biology: Biology, smoothed: list[Smoothed]) -> Biology:
    return replace(biology, **{one.table.key: one.values for one in smoothed})
