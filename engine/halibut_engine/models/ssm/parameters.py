"""The model's variances and correlations, which settings can fix."""

import math

from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.variables import Parameter, Scale, Variables
from halibut_engine.settings import declared

SMALLEST_SD, LARGEST_SD = 0.005, 20.0
_LARGEST_LOGIT = 7.0
_LABELS = {one.key: one.label for one in declared(SsmSettings)}
_AT_BOUND = {
    "phi_f_year": " Near 1 it makes log F a random walk, which does no harm.",
    "sd_survey_spread": " Near 0 it gives all surveys one SD, which does no harm.",
}


def add_hyperparameter(variables: Variables, settings: SsmSettings, key: str, start: float) -> int:
    """The setting `key` as a parameter: fixed if it has a value, and otherwise estimated."""
    given = getattr(settings, key)
    is_sd = key.startswith("sd_")
    scale = Scale.LOG if is_sd else Scale.LOGIT
    return variables.add_parameter(
        Parameter(
            key,
            _LABELS[key],
            scale.to_link(start if given is None else given),
            math.log(SMALLEST_SD) if is_sd else -_LARGEST_LOGIT,
            math.log(LARGEST_SD) if is_sd else _LARGEST_LOGIT,
            scale,
            fixed=given is not None,
            advice=f'Fix "{_LABELS[key]}" in the settings ({key}).' + _AT_BOUND.get(key, ""),
        )
    )
