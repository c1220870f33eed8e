"""The kinds of run, by the names that projects and `--model` use."""

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import quoted
from halibut_engine.management import eqsim, forecast, hal, mse
from halibut_engine.models import scal, separable, vpa
from halibut_engine.models import state_space as ssm
from halibut_engine.models.base import Model

MODELS = {
    model.kind: model
    for model in [
        *ssm.MODELS,
        *vpa.MODELS,
        *separable.MODELS,
        scal.MODEL,
        forecast.MODEL,
        eqsim.MODEL,
        *mse.MODELS,
        hal.MODEL,
    ]
}

DEFAULT_KIND = ssm.MODEL.kind
ADVICE_KIND = forecast.MODEL.kind
BIOLOGY = {one.key: one for model in MODELS.values() for one in model.biology}


def model_named(kind: str) -> Model:
    if kind not in MODELS:
        raise InputError(f"There is no model {quoted(kind)}. Choose from: {', '.join(MODELS)}.")
    return MODELS[kind]


def is_management(kind: str) -> bool:
    return kind in MODELS and bool(MODELS[kind].needs)
