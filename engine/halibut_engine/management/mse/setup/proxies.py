"""The procedures' values that only the assessment's fit can give."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import in_words
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.setup import control_points, search_defaults
from halibut_engine.management.mse.setup.procedure_kinds import PARAMETERS, symbol
from halibut_engine.management.mse.setup.procedure_settings import HarvestRateProcedure, Procedure
from halibut_engine.management.mse.setup.recruits import RECENT
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import Values
from halibut_engine.population.equilibrium import Equilibrium, reference_multiples
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import BIOMASSES, Schedule, with_total_f, yearly_schedule
from halibut_engine.result import Remarks


class FittedStock:
    """The assessment as a procedure may know it: without any operating model's effects."""

    def __init__(self, state: StockState, observed: Observed, settings: MseSettings) -> None:
        self.state, self.observed, self.settings = state, observed, settings

    @cached_property
    def yearly(self) -> Schedule:
        """A year without fishing has no selectivity. At length, only landings count as catch."""
        state = self.state
        with np.errstate(invalid="ignore", divide="ignore"):
            yearly = yearly_schedule(state.f, state.biology, state.ranges)
        if state.sizes and state.landed:
            return replace(yearly, catch_weights=state.landed.share * state.landed.landing_weights)
        return yearly

    @cached_property
    def steady(self) -> Equilibrium:
        """With median recruits, and the recent selectivity and biology."""
        state, recruits, yearly = self.state, self.state.recruits, self.yearly
        is_fished = np.isfinite(yearly.selectivity).all(axis=1)
        rows = np.flatnonzero(is_fished if state.aged is None else is_fished & state.aged)
        usual, ranges = yearly.in_years(rows[-self.settings.recent_years :]), state.ranges
        if state.sizes:  # a size limit may have changed
            usual, last = yearly.in_years(rows[-1:]), rows[-1]
            ranges = with_total_f(ranges, state.f[last] / state.history["fbar"].iloc[last])
        if np.isnan(recruits):
            recruits = float(np.exp(np.log(state.history["recruitment"].tail(RECENT)).mean()))
        return Equilibrium(usual.averaged(), ranges, Recruitment(Shape.MEAN, recruits))

    @cached_property
    def proxy(self) -> tuple[str, float]:
        """The name of what stands for FMSY, and its multiple of the selectivity."""
        settings, steady = self.settings, self.steady
        multiples = reference_multiples(steady.schedule, steady.ages, settings.spr / 100)
        name = settings.proxy if settings.proxy in multiples else next(iter(multiples))
        if np.isnan(multiples[name]):
            raise InputError(
                f"The assessment has no {name} to stand for FMSY. Give the stock's reference "
                "points under Definitions, or choose another FMSY proxy (proxy)."
            )
        return name, multiples[name]

    def at_proxy(self, column: str) -> float:
        return float(self.steady.at(self.proxy[1])[column][0])

    def proxies(self, column: str) -> control_points.Proxies:
        lowest = float(self.state.history[column].min())
        return control_points.Proxies(
            self.proxy[0], self.at_proxy("fbar"), self.at_proxy(column), lowest
        )

    def catchability(self, survey: str) -> tuple[float, str]:
        """What turns the survey's index into the biomass that is fished, and its basis."""
        state, observed = self.state, self.observed
        if state.sizes and survey in state.sizes.weighed:
            return float(state.q[state.surveys[survey].q[0]]), "the fit's"
        first = state.years[0] - observed.years[0]
        index = observed.indices[observed.names.index(survey), first : first + len(state.years)]
        ratios = index / state.history["exploitable_biomass"].to_numpy(float)
        if not (ratios > 0).any():
            raise InputError(
                f"Survey {survey} has no index in the assessment's years. Give the procedure's "
                "Catchability (q)."
            )
        q = float(f"{np.exp(np.log(ratios[ratios > 0]).mean()):.4g}")
        return q, "the geometric mean of the index over the estimated exploitable biomass"


def completed(
    name: str, rule: Procedure, defined: Values, fitted: FittedStock | None
) -> tuple[Procedure, str]:
    """The procedure with its blanks filled, and a sentence on any proxies that it rests on.

    Without a fit, what only that can give stays blank.
    """
    own = dict(vars(rule))
    blank = [key for key in control_points.keys_of(rule.rule) if own[key] is None]
    found = control_points.stand_ins(own, defined) if blank else {}
    if fitted and not found.keys() >= set(blank):
        column = BIOMASSES[own.get("biomass", "exploitable")]
        found = control_points.stand_ins(own, defined, fitted.proxies(column))
    found = {key: found[key] for key in blank if key in found}
    changes: dict[str, Any] = {key: one.value for key, one in found.items()}
    taken = [
        f"{symbol(key)} is {one.value:,.10g}{' t' * bool(PARAMETERS[key].unit)} ({one.basis})"
        for key, one in found.items()
    ]
    said = (
        f"Procedure {name} needs reference points that the stock lacks, so proxies stand in: "
        f"{in_words(taken)}. Give the agreed points under Definitions."
    ) * bool(taken)
    try:
        control_points.check_order(f"Procedure {name}", own | changes)
    except InputError as error:
        raise InputError(f"{error} {said}") from None
    if fitted and isinstance(rule, HarvestRateProcedure) and own["q"] is None:
        changes["q"], basis = fitted.catchability(rule.survey)
        said = f"{said} The catchability that {name} assumes is {changes['q']:.4g}, {basis}."
    return replace(rule, **changes), said.strip()


def with_proxies(
    settings: MseSettings, state: StockState, observed: Observed, remarks: Remarks
) -> MseSettings:
    """They are the same under every operating model, as a real procedure's would be."""
    fitted, tune, grid = FittedStock(state, observed, settings), settings.tune, settings.grid
    rules, said = {}, {}
    for name, rule in settings.rules.items():
        rules[name], said[name] = completed(name, rule, settings.defined, fitted)
        if tune and tune.procedure == name and vars(rule)[tune.parameter] is None and said[name]:
            said[name] += f" If tuning meets its target, it replaces {symbol(tune.parameter)}."
        if said[name]:
            remarks.note(said[name])
    if tune:
        own = vars(rules[tune.procedure])
        ends: Any = search_defaults.searched_range(own, tune.parameter, tune.low, tune.high)
        tune = replace(tune, low=ends[0], high=ends[1])
    if grid:
        given: Any = {grid.first: grid.first_values, grid.second: grid.second_values}
        tried = search_defaults.tried_values(vars(rules[grid.procedure]), given)
        grid = replace(grid, first_values=tried[grid.first], second_values=tried[grid.second])
    return replace(settings, rules=rules, proxies_taken=said, tune=tune, grid=grid)
