"""The settings that the state-space models share."""

from dataclasses import dataclass
from typing import Any

from halibut_engine.models.common import settings as common
from halibut_engine.settings.declaring import setting
from halibut_engine.settings.kinds import Choice

BOTH_STARTS = "both"
START_F = {"heavy fishing": 1.0, "light fishing": 0.1}  # at the oldest age
USUAL_SEARCH: dict[str, Any] = {"start": BOTH_STARTS, "max_iterations": 500}


@dataclass(frozen=True)
class StateSpaceSettings(common.StockSettings):
    start: str = setting(
        "Start from",
        Choice((BOTH_STARTS, *START_F)),
        "The search starts from a stock whose oldest fish are heavily or lightly fished. "
        "Trying both reveals a second optimum.",
        group=common.FITTING,
    )
    max_iterations: int = common.max_iterations()
