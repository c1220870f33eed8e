"""The whole likelihood, as a sum of its terms."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.arrays import Ints
from halibut_engine.models.ssm import catches, processes, surveys
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.population import Population, add_first_year, add_states
from halibut_engine.models.ssm.settings import SsmSettings
from halibut_engine.numerics.terms import ABSENT, Term
from halibut_engine.numerics.variables import Variables
from halibut_engine.result import Remarks


@dataclass(frozen=True)
class Likelihood:
    variables: Variables
    population: Population
    processes: list[processes.ProcessPart]
    landings: catches.LandingsPart
    composition: catches.CompositionPart | None
    surveys: list[surveys.SurveyPart]
    sd_spread: Term | None

    @property
    def named_terms(self) -> list[tuple[str, Term]]:
        named = [
            ("Landings", self.landings.term),
            ("Catch at age", self.composition.term if self.composition else None),
            *[(part.survey.table.title, part.term) for part in self.surveys],
            *[(part.process.value, part.term) for part in self.processes],
            ("Survey SDs", self.sd_spread),
        ]
        return [(name, term) for name, term in named if term is not None]

    @property
    def terms(self) -> list[Term]:
        return [term for _, term in self.named_terms]

    @property
    def blocks(self) -> Ints:
        """Variables whose covariance is reported: each year's states, then each survey SD's."""
        states = np.hstack([self.population.log_n, self.population.log_f])
        pairs = [(part.log_sd, sd.effect) for part in self.surveys for sd in part.sds]
        sds = np.full((len(pairs), states.shape[1]), ABSENT)
        sds[:, :2] = np.reshape(pairs, (-1, 2))
        return np.vstack([states, sds])


def build(inputs: Inputs, settings: SsmSettings, start_f: float, remarks: Remarks) -> Likelihood:
    variables = Variables()
    population = add_states(variables, inputs, settings, start_f)
    sds = surveys.add_sd_effects(variables, inputs)
    add_first_year(variables, inputs, population)
    return Likelihood(
        variables=variables,
        population=population,
        processes=[
            processes.recruitment(variables, settings, population),
            processes.survival(variables, settings, inputs, population),
            *processes.fishing(variables, settings, inputs, population),
        ],
        landings=catches.landings(variables, settings, inputs, population),
        composition=catches.composition(variables, settings, inputs, population),
        sd_spread=surveys.sd_spread(variables, settings, sds),
        surveys=surveys.indices(variables, settings, inputs, population, sds, remarks),
    )
