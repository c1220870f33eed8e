"""The biology, landed share and fleets of each of a forecast's years."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.management.forecast.settings import (
    AVERAGED,
    REMAINDER,
    SCALED,
    ForecastSettings,
)
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import Schedule
from halibut_engine.result import Remarks

_FISHED = 1e-6  # a selectivity below this adds nothing to the catch


@dataclass(frozen=True)
class Part:
    """Of the catch: the landings, the discards, or a fleet's. Arrays are (ages,)."""

    share: Floats  # of F
    weights: Floats  # kg, for each fish of the whole catch


@dataclass(frozen=True)
class Year:
    biology: Schedule
    landings: Part
    discards: Part
    fleets: dict[str, Part]  # empty unless there are several


class Averages:
    def __init__(
        self,
        state: StockState,
        selectivity: Floats,
        fished: range,
        settings: ForecastSettings,
        remarks: Remarks,
    ) -> None:
        self._state, self._fished, self._settings = state, fished, settings
        means = {name: self._mean(name, array) for name, array in vars(state.biology).items()}
        self._fleets = self._fleet_parts()
        if self._fleets and state.weights_by_fleet:
            means["catch_weights"] = np.sum([one.weights for one in self._fleets.values()], axis=0)
        self.usual = Schedule(selectivity, **means)
        if settings.zero_weights != AVERAGED:
            self._warn_of_zeros(remarks)

    def of(self, year: int) -> Year:
        state, biology = self._state, self.usual
        if (ahead := year - state.years[-1]) == 0:
            last = {name: array[-1] for name, array in vars(state.biology).items()}
            biology = replace(biology, **last | {"catch_weights": biology.catch_weights})
        smoothed = {name: one[min(ahead, len(one) - 1)] for name, one in state.smoothed.items()}
        biology = replace(biology, **smoothed)
        landings, discards = self._landed_parts(biology.catch_weights)
        fleets = self._fleets
        if rate := self._settings.discard_rate:
            if (landings.share < 1).any():
                raise InputError(
                    "The assessment's catch already holds discards, so a Discard rate "
                    "(discard_rate) would count them twice. Clear it."
                )
            raising = 100 / (100 - rate)
            discards = replace(discards, weights=(raising - 1) * biology.catch_weights)
            biology = replace(biology, catch_weights=raising * biology.catch_weights)
            fleets = {k: replace(one, weights=raising * one.weights) for k, one in fleets.items()}
        return Year(biology, landings, discards, fleets)

    def _recent(self, array: Floats) -> Floats:
        return array[: len(self._fished)][-self._settings.biology_years :]

    def _mean(self, name: str, array: Floats) -> Floats:
        """A weight of zero means that no fish was weighed, so it stays out of the mean."""
        recent = self._recent(array)
        if name.endswith("weights") and self._settings.zero_weights != AVERAGED:
            return recent.sum(axis=0) / (recent > 0).sum(axis=0).clip(1)
        return recent.mean(axis=0)

    def _landed_parts(self, catch_weights: Floats) -> tuple[Part, Part]:
        landed, usual = self._state.landed, self._state.biology.catch_weights
        assert landed
        share = self._mean("share", landed.share)
        kept, thrown = (
            part * (catch_weights if weights is usual else self._mean("weights", weights))
            for part, weights in (
                (share, landed.landing_weights),
                (1 - share, landed.discard_weights),
            )
        )
        if self._settings.discards == REMAINDER or landed.discard_weights is usual:
            thrown = catch_weights - kept
        elif self._settings.discards == SCALED:
            landed_part = np.divide(kept, kept + thrown, out=share.copy(), where=kept + thrown > 0)
            kept, thrown = landed_part * catch_weights, (1 - landed_part) * catch_weights
        return Part(share, kept), Part(1 - share, thrown)

    def _fleet_parts(self) -> dict[str, Part]:
        state, years = self._state, selectivity_rows(self._state, self._fished, self._settings)
        if len(state.f_by_fleet) < 2:
            return {}
        total, parts = state.f[years].sum(axis=0), {}
        for name, f in state.f_by_fleet.items():
            share = f[years].sum(axis=0) / total.clip(1e-300)
            weights = state.weights_by_fleet.get(name, state.biology.catch_weights)
            parts[name] = Part(share, share * self._mean("weights", weights))
        return parts

    def _warn_of_zeros(self, remarks: Remarks) -> None:
        years = self._fished[-self._settings.biology_years :]
        ages = np.tile(self._state.ages, self._state.ranges.sexes)
        is_fished = self.usual.selectivity > _FISHED
        for name, label, matters in (
            ("catch_weights", "Catch weights are zero at fished ages", is_fished),
            (
                "stock_weights",
                "Stock weights are zero at fished or mature ages",
                is_fished | (self.usual.maturity > 0),
            ),
        ):
            zeros = (self._recent(getattr(self._state.biology, name)) == 0) & matters
            if zeros.any():
                never = spans(ages[zeros.all(axis=0)].tolist())
                places = listed(f"{years[y]} age {ages[a]}" for y, a in np.argwhere(zeros))
                remarks.warn(
                    f"{label}: {places}. The means leave them out."
                    + (never and f" At age {never} none is left, so those fish weigh nothing.")
                )


def selectivity_rows(state: StockState, fished: range, settings: ForecastSettings) -> slice:
    """Of the years whose F at age is averaged."""
    end = len(state.years if settings.with_unfished_year else fished)
    return slice(end - settings.status_quo_years, end)
