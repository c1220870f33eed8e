"""The whole likelihood, as a sum of its terms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from halibut_engine.arrays import Ints
from halibut_engine.data.stock import Stock
from halibut_engine.models.ssm import catches, indices, processes, surveys
from halibut_engine.models.ssm.inputs import Inputs, prepare, zeros_in
from halibut_engine.models.ssm.population import Population, add_first_year, add_states
from halibut_engine.models.ssm.settings import SsmSettings, StockSettings
from halibut_engine.numerics.terms import ABSENT, Term
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks
from halibut_engine.wording import spans

ObservedPart = (
    catches.LandingsPart | catches.CompositionPart | catches.CatchPart | indices.SurveyPart
)


@dataclass(frozen=True)
class Likelihood:
    variables: Variables
    population: Population
    processes: list[processes.ProcessPart]
    surveys: list[indices.SurveyPart]
    landings: catches.LandingsPart | None = None
    composition: catches.CompositionPart | None = None
    catch: catches.CatchPart | None = None
    sd_spread: Term | None = None
    total_title: str = ""

    @property
    def observed(self) -> list[tuple[str, ObservedPart]]:
        named: list[tuple[str, ObservedPart | None]] = [
            (self.total_title, self.landings),
            ("Catch at age", self.composition or self.catch),
            *[(part.survey.table.title, part) for part in self.surveys],
        ]
        return [(name, part) for name, part in named if part is not None]

    @property
    def named_terms(self) -> list[tuple[str, Term]]:
        return [
            *[(name, part.term) for name, part in self.observed],
            *[(part.process.value, part.term) for part in self.processes],
            *([("Survey SDs", self.sd_spread)] if self.sd_spread else []),
        ]

    @property
    def terms(self) -> list[Term]:
        return [term for _, term in self.named_terms]

    @property
    def sds(self) -> list[indices.SurveySd]:
        return [sd for part in self.surveys for sd in part.sds]

    @property
    def blocks(self) -> Ints:
        """Variables whose covariance is reported: each year's states, then each survey SD's."""
        population = self.population
        shares = [population.logit_share] if population.areas else []
        states = np.hstack([population.log_n, population.log_f, *shares])
        sds = np.full((len(self.sds), states.shape[1]), ABSENT)
        sds[:, :2] = np.reshape([(sd.log_sd, sd.effect) for sd in self.sds], (-1, 2))
        return np.vstack([states, sds])


@dataclass(frozen=True)
class Formulation:
    """What sets one kind of state-space model apart, with one run's settings."""

    kind: str
    settings: StockSettings
    prepare: Callable[[Stock, Remarks], Inputs]
    build: Callable[[Inputs, float, Remarks], Likelihood]  # given the F to start from
    least_catch: float = 0.0  # a smaller catch at age is recorded as zero


def formulation(settings: SsmSettings) -> Formulation:
    return Formulation(
        "ssm",
        settings,
        partial(_prepare, settings),
        partial(_build, settings),
        settings.zero_catch,
    )


def _prepare(settings: SsmSettings, stock: Stock, remarks: Remarks) -> Inputs:
    fished, total = settings.fished_ages, settings.total_catch
    inputs = prepare(stock, settings, fished, total, settings.surveys, remarks)
    if zeros := zeros_in(inputs):
        remarks.note(
            "Zeros are fitted as values below the detection limit of a survey, or the zero catch "
            f"limit: {zeros}."
        )
    if empty := np.array(inputs.years)[inputs.landings == 0].tolist():
        remarks.note(
            f"The total catch is zero in {spans(empty)}. That is fitted as a value below half the "
            "smallest of the other years."
        )
    return inputs


def _build(settings: SsmSettings, inputs: Inputs, start_f: float, remarks: Remarks) -> Likelihood:
    variables = Variables()
    population = add_states(variables, inputs, settings, start_f)
    effects = surveys.add_sd_effects(variables, settings, inputs)
    add_first_year(variables, inputs, population)
    return Likelihood(
        variables=variables,
        population=population,
        processes=[
            processes.recruitment(variables, settings, population),
            processes.survival(variables, settings, inputs, population),
            *processes.fishing(variables, settings, inputs, population),
            *processes.area_shares(variables, settings, population),
        ],
        landings=catches.landings(variables, settings, inputs, population),
        composition=catches.composition(variables, settings, inputs, population),
        sd_spread=surveys.sd_spread(variables, settings, effects),
        surveys=surveys.parts(variables, settings, inputs, population, effects, remarks),
        total_title=inputs.total_title,
    )
