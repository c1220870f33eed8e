"""Recaptures of tagged fish, which tell of the numbers in the year of release (eq. 16)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_expit

from halibut_engine.basics.arrays import Flags, Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import counted
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.models.common.blocks import Observations
from halibut_engine.models.common.tables import residual_rows
from halibut_engine.models.state_space.sam.inputs import SamInputs
from halibut_engine.models.state_space.sam.parameters import Parameters, Row
from halibut_engine.numerics.densities.negative_binomial import NegativeBinomial
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.numerics.variables import Point
from halibut_engine.result import Remarks

_RECAPTURED = 4  # its column


def usable_rows(tags: Table, inputs: SamInputs) -> Flags:
    year, (recaught, born, scanned, released) = np.array(tags.years), tags.values.T[:4]
    usable = np.isin(year, inputs.years) & (recaught <= inputs.years[-1])
    usable &= (year - born >= inputs.ages[0]) & (scanned >= 1) & (released >= 1)
    return usable & ~np.isnan(tags.values).any(axis=1)


class Recaptures(Observations):
    table, title = Role.TAGS.value, Role.TAGS.label
    has_one_step = False  # small counts are too skewed to pass for normal

    def __init__(
        self,
        parameters: Parameters,
        tags: Table,
        inputs: SamInputs,
        log_n: Numeric,
        remarks: Remarks,
    ) -> None:
        year, (_, born, scanned, released, count, kind) = np.array(tags.years), tags.values.T
        chances = np.trunc(scanned) * np.trunc(released)  # SAM keeps only the whole fish
        usable = usable_rows(tags, inputs)
        if not usable.any():
            raise InputError(
                "No row of Tags falls in the model's years and ages. Do not fit them (fit_tags)."
            )
        if not usable.all():
            remarks.note(
                f"Tags: {counted(int((~usable).sum()), 'row')} cannot be fitted, being "
                "incomplete, left out, without fish, or outside the model's years and ages."
            )
        self._tags, self._usable, self.year = tags, usable, year[usable]
        self._age = np.minimum(year - born, inputs.ages[-1])[usable].astype(np.int64)
        kinds, key = np.unique(kind[usable], return_inverse=True)

        def by_type(vector: str, name: str, label: str) -> Numeric:
            def make(at: int, *_: str) -> Parameter:
                names = f"{name}:{kinds[at]:g}", f"{label}, tags of type {kinds[at]:g}"
                return Parameter(
                    *names, 0.0, -9, 9, Scale.LOGIT, advice="Tie it to another type's, or fix it."
                )

            return parameters.keyed(vector, [Row("", "", key, None)], make).at(key)

        log_survival = log_expit(
            by_type("logitReleaseSurvival", "tag_survival", "Survival of tagging")
        )
        logit_p = by_type("logitRecapturePhi", "tag_precision", "Mean over variance of recaptures")
        log_fish = log_n[self.year - inputs.years[0], self._age - inputs.ages[0]] + np.log(1000)
        self._log_expected = log_survival + np.log(chances[usable]) - log_fish  # eq. 16
        self._density = NegativeBinomial(count[usable], self._log_expected, logit_p)
        self.nll = self._density.nll

    def as_normal(self, at: Point) -> Normal:
        return self._density.as_normal(at)

    def simulate(self, at: Point, random: np.random.Generator) -> Floats:
        values = self._tags.values.copy()
        values[self._usable, _RECAPTURED] = self._density.draw(at, random)
        return values

    def residuals(self, at: Point) -> dict[str, Any]:
        counts = self._tags.values[self._usable, _RECAPTURED], np.exp(at(self._log_expected))
        return residual_rows(
            self.title, self.table, self.year, self._age, *counts, self._density.standardised(at)
        )

    def report(self, estimate: Estimate, tables: dict[str, pd.DataFrame]) -> None:
        rows, values = self.residuals(estimate), self._tags.values[self._usable]
        keys = {
            "year": self.year,
            "recapture_year": values[:, 0].astype(np.int64),
            "age": self._age,
        }
        fitted = {name: rows[name] for name in ("observed", "predicted", "residual")}
        tables["tags"] = pd.DataFrame(keys | {"type": values[:, -1].astype(np.int64)} | fitted)
