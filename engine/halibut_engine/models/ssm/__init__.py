"""The state-space model M1 of Regular et al. (2017). Equation numbers are those of the manual."""

from collections.abc import Mapping
from typing import Any

from halibut_engine.data.stock import Stock
from halibut_engine.models.base import Model
from halibut_engine.models.ssm import defaults, settings
from halibut_engine.monitor import Monitor
from halibut_engine.result import Result


def _fit(stock: Stock, values: Mapping[str, Any], monitor: Monitor) -> Result:
    from halibut_engine.models.ssm.fit import fit

    return fit(stock, settings.typed(stock, values), monitor)


MODEL = Model(
    "ssm", "State-space model", settings.describe, defaults.complete, settings.tables_used, _fit
)
