"""What the state-space models at age have in common."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from halibut_engine.data.stock import Stock
from halibut_engine.models.common.likelihood import Likelihood
from halibut_engine.models.state_space.inputs import Inputs
from halibut_engine.models.state_space.settings import StateSpaceSettings
from halibut_engine.models.state_space.states import States
from halibut_engine.models.state_space.surveys import Catchability, SurveyModel, SurveySd
from halibut_engine.numerics.estimation import Estimate
from halibut_engine.numerics.graph.expression import Expression
from halibut_engine.result import Remarks

RECRUITMENT, SURVIVAL, FISHING = "Recruitment", "Process error", "Fishing mortality"
LOG_SD_BOUNDS = math.log(0.005), math.log(20)


@dataclass(frozen=True)
class StateSpace(Likelihood):
    states: States
    surveys: list[SurveyModel]
    # The logit of each area's share of the fish, from the first year in which one is surveyed.
    logit_shares: Mapping[str, Expression] = field(default_factory=dict)
    keeps_first_mode: bool = False  # with heavy tails; it then starts from below, as SAM does
    weakness: str = ""  # a known cause of failure that these data have, and what to do
    # Each adds the tables of one option to the others.
    reports: Sequence[Callable[[Estimate, dict[str, pd.DataFrame]], None]] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # parameters' names by their keys

    @property
    def catchabilities(self) -> list[Catchability]:
        return [q for survey in self.surveys for q in survey.catchabilities]

    @property
    def sds(self) -> list[SurveySd]:
        return [sd for survey in self.surveys for sd in survey.sds]


@dataclass(frozen=True)
class Formulation:
    """What sets one kind of state-space model apart, with one run's settings."""

    kind: str
    settings: StateSpaceSettings
    prepare: Callable[[Stock, Remarks], Inputs]
    build: Callable[[Inputs, float, Remarks], StateSpace]  # given the F to start from
