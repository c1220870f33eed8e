"""What is SAM's own in a simulation's refits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import listed
from halibut_engine.data.biology import Biology
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.refitting import Samples
from halibut_engine.models.state_space.inputs import Survey
from halibut_engine.models.state_space.likelihood import StateSpace
from halibut_engine.models.state_space.refits import RECENT, Refits, with_catches
from halibut_engine.models.state_space.sam.inputs import Fleet, SamInputs, positive, prepared, total
from halibut_engine.models.state_space.sam.likelihood import likelihood
from halibut_engine.models.state_space.sam.settings import KNOWN, SamSettings
from halibut_engine.models.state_space.sam.state import recruitment_of
from halibut_engine.models.state_space.sam.tags import usable_rows
from halibut_engine.population.recruitment import Recruitment
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result


@dataclass(frozen=True)
class SamRefits(Refits[SamSettings, SamInputs]):
    @classmethod
    def of(cls, stock: Stock, settings: SamSettings, fit: Result, state: StockState) -> "SamRefits":
        history, caveats = prepared(settings, stock, Remarks()), []
        if tags := history.tags:
            values = np.where(usable_rows(tags, history)[:, None], tags.values, np.nan)
            history = replace(history, tags=replace(tags, values=values))
            caveats.append("Tags are not simulated: the refits have the real ones, and no more.")
        if smoothed := settings.smoothed:
            tables = listed(role.label for role in smoothed.values())
            settings = replace(settings, **{f"{stem}_model": KNOWN for stem in smoothed})  # type: ignore[arg-type]
            history = replace(history, smoothed={})
            caveats.append(f"The refits take the smoothed values of {tables} as known.")
        return cls.after(fit, state, settings, history, caveats)

    @property
    def fleets(self) -> list[str]:
        return [name for name in self.settings.fleets if name]

    def likelihood(self, inputs: SamInputs) -> StateSpace:
        return likelihood(self.settings, self.with_listed_years(inputs), 1.0, Remarks())

    def with_listed_years(self, inputs: SamInputs) -> SamInputs:
        """The spawning components have states for as many years as their tables have rows."""
        surveys, new = [], inputs.years[len(self.history.years) :]
        for survey in inputs.surveys:
            if self.settings.surveys[survey.table.name].component:
                years = sorted({*survey.table.years, *new})
                table = replace(survey.table, years=tuple(years), values=survey.table.block(years))
                survey = replace(survey, table=table)
            surveys.append(survey)
        return replace(inputs, surveys=surveys)

    def recruitment(self, links: Mapping[str, float]) -> Recruitment | None:
        own = {name: np.exp(one) for name, one in links.items() if name.startswith("recruitment")}
        return recruitment_of(self.settings, own)

    def with_samples(self, samples: Samples, biology: Biology) -> SamInputs:
        inputs, past = self.extended(samples, biology), self.history
        fleets = [self._fleet(one, samples, inputs) for one in past.fleets]
        landed = past.landed_weights
        return replace(
            inputs,
            catch=total(fleets),
            landings=np.append(past.landings, samples.landings[1:]),
            fleets=fleets,
            landed_weights=None if landed is None else _with_recent(landed, len(inputs.years)),
        )

    def _fleet(self, fleet: Fleet, samples: Samples, inputs: SamInputs) -> Fleet:
        name, count = fleet.table.name, len(samples.landings)
        caught = (samples.fleets[name] if name else samples.catch).at(inputs.ages, inputs.plus)
        caught = np.where(np.isnan(fleet.values).all(axis=0), np.nan, positive(caught))
        weights = _with_recent(fleet.catch_weights, len(inputs.years))
        return replace(
            fleet,
            values=with_catches(fleet.values, caught, not np.isnan(fleet.values[-1]).all()),
            catch_weights=weights if name else inputs.biology.catch_weights,
            weights=fleet.weights and self.extended_weights(fleet.weights, fleet.values, count),
        )

    def as_recorded(self, survey: Survey, values: Floats) -> Floats:
        return positive(values)


def _with_recent(values: Floats, n_years: int) -> Floats:
    return np.vstack([values, *[values[-RECENT:].mean(axis=0)] * (n_years - len(values))])
