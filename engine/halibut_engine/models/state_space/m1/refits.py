"""What is M1's own in a simulation's refits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.data.biology import Biology
from halibut_engine.models.common.refitting import Samples
from halibut_engine.models.state_space.inputs import Inputs, Survey, Weights
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.m1.composition import has_logits
from halibut_engine.models.state_space.m1.likelihood import likelihood
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.models.state_space.refits import Refits, with_catches
from halibut_engine.models.state_space.settings import INDEPENDENT
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.result import Remarks


@dataclass(frozen=True)
class M1Refits(Refits[SsmSettings, Inputs]):
    def likelihood(self, inputs: Inputs) -> StateSpace:
        return likelihood(self.settings, inputs, 1.0, Remarks())

    def recruitment(self, links: Mapping[str, float]) -> Recruitment:
        return Recruitment(Shape.MEAN, float(np.exp(links["median_recruitment"])))

    def with_samples(self, samples: Samples, biology: Biology) -> Inputs:
        past = self.history
        catch = samples.catch.at(past.ages, past.plus)
        catch = np.where(past.fished, np.where(catch < self.settings.zero_catch, 0, catch), np.nan)
        is_known = not np.isnan(past.landings[-1]) or not np.isnan(past.catch[-1]).all()
        return replace(
            self.extended(samples, biology),
            catch=with_catches(past.catch, catch, is_known),
            landings=with_catches(past.landings, samples.landings, is_known),
        )

    def as_recorded(self, survey: Survey, values: Floats) -> Floats:
        limit = self.settings.surveys[survey.table.name].detection_limit
        return np.where(values < limit, 0.0, values)

    def extended_weights(self, weights: Weights, values: Floats, count: int) -> Weights:
        """Relative weights are centred, so a typical one is 1."""
        extended = super().extended_weights(weights, values, count)
        if weights.relative:
            extended.variances[len(values) :] = 1.0
        return extended

    def pattern(self, inputs: Inputs) -> list[np.ndarray]:
        parts = [*super().pattern(inputs), has_logits(inputs.catch[len(self.history.years) - 1 :])]
        for survey in inputs.surveys:
            own, is_positive = self.settings.surveys[survey.table.name], survey.values > 0
            periods = [0, *sorted(y - inputs.years[0] for y in own.q_breaks if y in inputs.years)]
            # Of correlated errors, none is taken given a zero.
            is_joined = own.correlation not in (None, INDEPENDENT)
            parts.append(is_positive if is_joined else np.logical_or.reduceat(is_positive, periods))
        return parts
