"""M1's parameters, other than the surveys'. Settings can fix the variances and correlations."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.state_space.inputs import Inputs, Survey
from halibut_engine.models.state_space.likelihood import LOG_SD_BOUNDS
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.models.state_space.settings import EQUAL, INDEPENDENT
from halibut_engine.numerics.densities.correlated import Correlation, equally_correlated
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.numerics.variables import Variables
from halibut_engine.settings.declaring import declared, survey_prefix

_LOGIT_BOUNDS = -7.0, 7.0
_LABELS = {one.key: one.label for one in declared(SsmSettings)}
_AT_BOUND = {
    "phi_f_year": " Near 1 it makes log F a random walk, which does no harm.",
    "sd_survey_spread": " Near 0 it gives all surveys one SD, which does no harm.",
}


@dataclass(frozen=True)
class Parameters:
    variables: Variables
    settings: SsmSettings

    def log_sd(self, key: str, start: float) -> Expression:
        return self._fixable(key, start, Scale.LOG, LOG_SD_BOUNDS)

    def phi(self, key: str, start: float) -> Expression:
        return expit(self._fixable(key, start, Scale.LOGIT, _LOGIT_BOUNDS))

    def _fixable(
        self, key: str, start: float, scale: Scale, bounds: tuple[float, float]
    ) -> Expression:
        """The setting `key` as a parameter: fixed if it has a value, and otherwise estimated."""
        given = getattr(self.settings, key)
        link = scale.to_link(start if given is None else given)
        advice = f'Fix "{_LABELS[key]}" in the settings ({key}).' + _AT_BOUND.get(key, "")
        return self.variables.parameter(
            Parameter(key, _LABELS[key], link, *bounds, scale, given is not None, advice)
        )

    def correlation(self, survey: Survey) -> Correlation | None:
        """Of a survey's errors, between the ages of one year."""
        name, size = survey.table.name, len(survey.ages)
        kind = self.settings.surveys[name].correlation
        if kind in (None, INDEPENDENT) or size < 2:
            return None
        advice = f"Let its errors be independent ({survey_prefix(name)}correlation)."
        label = f"Correlation between the ages of {name}"
        rho = Parameter(f"rho:{name}", label, 0.0, *_LOGIT_BOUNDS, Scale.LOGIT, advice=advice)
        value = expit(self.variables.parameter(rho))
        return (
            equally_correlated(value, size)
            if kind == EQUAL
            else Correlation(value * np.ones(size - 1))
        )

    def log_median_recruitment(self, start: float) -> Expression:
        advice = "The size of the stock is not determined: let the oldest ages share F or q."
        return self._log_size("median_recruitment", "Median recruitment", start, advice)

    def log_first_numbers(self, inputs: Inputs, start: Floats) -> list[Expression]:
        """At every age but the first."""
        advice = "Start the model in a year with catch at all ages, or lower the oldest age."
        return [
            self._log_size(
                f"first_n:{age}",
                f"N at age {inputs.age_label(age)} in {inputs.years[0]}",
                own,
                advice,
            )
            for age, own in zip(inputs.ages[1:], start[1:].tolist(), strict=True)
        ]

    def _log_size(self, name: str, label: str, start: float, advice: str) -> Expression:
        return self.variables.parameter(
            Parameter(name, f"{label} (thousands)", start, start - 12, start + 12, advice=advice)
        )
