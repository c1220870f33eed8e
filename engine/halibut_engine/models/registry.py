"""The models by the names that runs and `--model` use."""

from halibut_engine.errors import InputError
from halibut_engine.models import ssm
from halibut_engine.models.base import Model
from halibut_engine.wording import quoted

MODELS = {model.kind: model for model in [ssm.MODEL]}


def model_named(kind: str) -> Model:
    if kind not in MODELS:
        raise InputError(f"There is no model {quoted(kind)}. Choose from: {', '.join(MODELS)}.")
    return MODELS[kind]
