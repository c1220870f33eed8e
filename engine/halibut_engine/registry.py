"""The kinds of run, by the names that projects and `--model` use."""

from halibut_engine import forecast, hal, mse
from halibut_engine.errors import InputError
from halibut_engine.models import scal, separable, ssm, vpa
from halibut_engine.models.base import Model
from halibut_engine.wording import quoted

MODELS = {
    model.kind: model
    for model in [
        *ssm.MODELS,
        *vpa.MODELS,
        *separable.MODELS,
        scal.MODEL,
        forecast.MODEL,
        *mse.MODELS,
        hal.MODEL,
    ]
}


def model_named(kind: str) -> Model:
    if kind not in MODELS:
        raise InputError(f"There is no model {quoted(kind)}. Choose from: {', '.join(MODELS)}.")
    return MODELS[kind]


def is_management(kind: str) -> bool:
    return kind in MODELS and bool(MODELS[kind].builds_on)
