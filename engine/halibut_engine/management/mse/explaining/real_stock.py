"""The real stock as the procedures would see it: in the year of the next TAC, and in the past."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.wording import spans
from halibut_engine.data.stock import Stock
from halibut_engine.management.forecast import settings as forecast
from halibut_engine.management.forecast.starting_point import starting_point
from halibut_engine.management.forecast.targets import Aim, Target
from halibut_engine.management.mse.closed_loop.assessed_rules import Msy, Perceived
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.setup.procedure_settings import (
    AdviceProcedure,
    ModelProcedure,
    Procedure,
)
from halibut_engine.management.mse.setup.proxies import FittedStock
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import SOURCE, Context, Source
from halibut_engine.population.state import Landed, StockState
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks
from halibut_engine.settings.declaring import build


class RealStock(FittedStock):
    def __init__(
        self,
        stock: Stock,
        source: Source,
        state: StockState,
        observed: Observed,
        settings: MseSettings,
    ) -> None:
        super().__init__(state, observed, settings)
        self._stock, self._source = stock, source
        self.biomass = BIOMASSES[settings.biomass]
        self.first_tac_year = source.values["last_year"] + len(settings.known_catches)
        self.fished = forecast.catch_years(stock, source)
        self._first_forecast = max(state.years[-1], self.fished[-1] + 1)

    @cached_property
    def catches(self) -> dict[int, float]:
        """As reported, or else as fitted; and then the known catches."""
        history, settings = self.state.history.set_index("year"), self.settings
        totals = history["landings"].fillna(history["predicted_landings"])
        known = dict(enumerate(settings.known_catches, self._source.values["last_year"]))
        return known | {year: float(totals[year]) for year in self.fished}

    @cached_property
    def tacs(self) -> dict[int, float]:
        return dict(self.settings.defined["past_tacs"] or ())

    @cached_property
    def intermediate(self) -> dict[int, float]:
        """The catches between the assessment and the next TAC: known, or else a TAC."""
        settings = self.settings
        taken = self.tacs | {settings.advice_year - 1: settings.current_tac} | self.catches
        years = range(self._first_forecast, settings.advice_year)
        return {year: taken.get(year, settings.current_tac) for year in years}

    def next_year(self, rule: Procedure) -> tuple[Perceived, str]:
        """At the start of the next TAC's year, with a sentence on what that assumes."""
        year, years = self.settings.advice_year, self.state.years
        if year < self._first_forecast:
            year = max(year, years[0])
            said = f"The stock is the assessment's estimate for {year}, with that year's biology."
            return self.in_hindsight(rule, range(year, year + 1)), said
        stock, said = self._as_forecast if isinstance(rule, AdviceProcedure) else self._as_in_loop
        for catch in self.intermediate.values():
            stock = stock.after_catch(catch)
        return self._with_msy(rule, stock), said

    def in_hindsight(self, rule: Procedure, years: range) -> Perceived:
        """One stock for each year, as the assessment now estimates it."""
        state, rows = self.state, np.array(years) - self.state.years[0]
        after = (rows + 1).clip(max=len(state.years) - 1)
        recruits: Floats = state.numbers[after, :: len(state.ages)].sum(axis=1)
        schedules = self.yearly.in_years(rows), self.yearly.in_years(after)
        stock = Perceived(state.numbers[rows], schedules, recruits, self.steady.ages, self._most_f)
        return self._with_msy(rule, stock)

    @property
    def _most_f(self) -> float:
        return float(self.settings.most_f)

    def _with_msy(self, rule: Procedure, stock: Perceived) -> Perceived:
        if not isinstance(rule, ModelProcedure):
            return stock
        return replace(stock, msy=Msy(self.proxy[1], self.at_proxy(self.biomass), self.biomass))

    @cached_property
    def _as_in_loop(self) -> tuple[Perceived, str]:
        state, usual, recruits = self.state, self.steady.schedule, self.steady.recruitment.most
        stock = Perceived(state.numbers[-1:], (usual,), recruits, self.steady.ages, self._most_f)
        if self._first_forecast > state.years[-1]:
            stock = replace(stock, schedules=(self.yearly.in_years(-1), usual)).after(state.f[-1])
        return stock, (
            f"The forecast has recent average selectivity and biology, and {recruits:,.0f} "
            "thousand recruits a year."
        )

    @cached_property
    def _as_forecast(self) -> tuple[Perceived, str]:
        """With the assumptions that a forecast run makes by default."""
        context = Context(self._stock, (SOURCE,), lambda _: self._source)
        values = forecast.complete(context, {"iterations": 1, "years": 1})
        usual, state = build(forecast.ForecastSettings, values), self.state
        weights = state.biology.catch_weights
        landed = state.landed if state.sizes else Landed(np.ones(weights.shape), weights, weights)
        start = starting_point(
            replace(state, uncertainty=None, landed=landed),
            self.fished,
            dict.fromkeys(self.intermediate or [self._first_forecast], Aim(Target.SAME_F)),
            usual,
            Remarks(),
        )
        schedules = tuple(
            replace(year.biology, catch_weights=year.landings.weights)
            for year in start.years.values()
        )
        ranges, recruits = replace(start.ranges, plus=start.accumulates), start.recruits.mean
        return Perceived(start.numbers[:1], schedules, recruits, ranges, self._most_f), (
            "As a forecast does by default, it takes the selectivity and biology of "
            f"{spans(self.fished[-usual.biology_years :])}, and {recruits:,.0f} thousand recruits "
            f"a year, the geometric mean of {usual.recruitment_years}."
        )
