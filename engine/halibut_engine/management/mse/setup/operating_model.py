"""An operating model: a fit and a set of effects, turned into what the loop needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.closed_loop.loop import Dynamics
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.recruits import Recruits, recruits_of
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.mse.setup.sized_stock import Start, starting_point
from halibut_engine.population.equilibrium import (
    Equilibrium,
    reference_multiples,
    unfished_ssb_per_recruit,
)
from halibut_engine.population.recruitment import Recruitment, Shape
from halibut_engine.population.state import StockState
from halibut_engine.settings.kinds import Span


@dataclass(frozen=True)
class OperatingModel:
    name: str
    conditioning: Conditioning
    dynamics: Dynamics
    recruits: Recruits
    sized: Start | None  # if it is fished by length
    equilibrium: Equilibrium
    present: Flags  # (surveys, earlier years + years): the indices that a rule can read
    drifting: Flags  # (surveys, years): where catchability takes a step
    multiples: dict[str, float]  # of the selectivity, at each reference point
    proxy: str

    @cached_property
    def at_msy(self) -> dict[str, float]:
        return {
            key: float(value[0])
            for key, value in self.equilibrium.at(self.multiples[self.proxy]).items()
        }


def build(
    name: str, base: Conditioning, settings: MseSettings, observed: Floats, index_scale: Floats
) -> OperatingModel:
    """`observed` is (surveys, years), to the projection's last year."""
    effects, state, who = settings.effects[name], base.state, f"Operating model {name}"
    years = np.arange(state.years[-1], settings.last_year + 1)

    def during(span: Span | None) -> Flags:
        return np.array(
            [(span or Span(settings.effects_from, None)).holds(year) for year in years.tolist()]
        )

    def factor(value: float | None, when: Flags) -> Floats:
        return np.where(when, 1.0 if value is None else value, 1.0)

    def among(chosen: tuple[str, ...] | None, when: Flags) -> Flags:
        return np.outer(np.array([one in (chosen or ()) for one in names], dtype=bool), when)

    sized = _sized(who, effects, state)
    steady = _steady(base, sized, effects.unfished_plus_group)
    unfished = unfished_ssb_per_recruit(steady.schedule, steady.ages)
    recruits = recruits_of(who, effects, state, unfished)

    names, simulated = tuple(settings.surveys), years >= settings.simulate_from
    present = observed > 0
    present[:, -len(years) :] |= simulated
    present[:, -len(years) :] &= ~among(effects.gap_surveys, during(effects.gap_years))
    drifting = among(effects.drift_surveys or names, during(effects.drift_years))
    biased = among(effects.biased_surveys or names, simulated & during(None))
    trend = factor(1 + (effects.q_drift or 0.0), drifting).cumprod(axis=1)
    ssb, lag = np.nan_to_num(state.history["ssb"].to_numpy()), max(state.ages[0], 1)
    n_ages = len(steady.schedule.selectivity) // state.ranges.sexes
    discarded = np.array(effects.discard_share or (0.0,))
    discarded = np.tile(
        discarded[np.arange(n_ages).clip(max=len(discarded) - 1)], state.ranges.sexes
    )
    shape = len(names), state.numbers.shape[1]
    power, link = _survey_curves(base, shape)
    dynamics = Dynamics(
        schedules=base.schedules,
        plus=state.ranges.plus,
        exploitable=state.ranges.exploitable.astype(float),
        fbar_ages=state.ranges.fbar.astype(float),
        fbar_by_numbers=state.ranges.fbar_by_numbers,
        most_f=float(settings.most_f),
        recruitment_shape=int(recruits.curve.shape),
        recruitment_bend=float(recruits.curve.bend),
        earlier_ssb=ssb[np.clip(np.arange(-lag, 0) + len(ssb) - 1, 0, None)],
        m=np.where(during(effects.m_years), np.nan if effects.m is None else effects.m, np.nan),
        recruitment_factor=factor(effects.recruitment_factor, during(effects.recruitment_years)),
        numbers_factor=factor(effects.numbers_factor, years == settings.effects_from),
        plus_fished=~(during(None) & effects.unfished_plus_group),
        catch_factor=factor(effects.catch_factor, during(effects.catch_years)),
        has_discards=base.has_discards or bool(discarded.any()),
        landed=base.landed,
        discarded=np.outer(during(effects.discard_years), discarded),
        tac_on_landings=(np.arange(len(years)) >= len(settings.known_catches))
        & (effects.tac_on_landings and base.has_discards),
        timing=np.array([index.timing for index in base.indices], dtype=float),
        by_weight=np.array([index.by_weight for index in base.indices], dtype=bool),
        error_age=np.array([one.survey.column for one in base.indices], np.int64).reshape(shape),
        counts=np.array([index.counts for index in base.indices], float).reshape(shape),
        is_at_age=np.array([bool(index.survey.ages) for index in base.indices], dtype=bool),
        is_curved=((power != 1) | ~np.isnan(link[0])).any(axis=1),
        power=power,
        variance_link=link,
        index_factor=factor(effects.index_factor, biased) * trend,
        index_scale=index_scale,
        observed=observed,
        simulate_from=int(settings.simulate_from - years[0]),
    )
    multiples = reference_multiples(steady.schedule, steady.ages, settings.spr / 100)
    proxy = next(iter(multiples)) if settings.proxy == "SPR" else settings.proxy
    steady = replace(steady, recruitment=recruits.curve)
    model = OperatingModel(
        name, base, dynamics, recruits, sized, steady, present, drifting, multiples, proxy
    )
    if np.isnan(multiples[proxy]):
        raise InputError(f"{who} has no {proxy}. Choose another FMSY proxy, or add Maturity.")
    if not model.at_msy["biomass"] > 0:
        fished = steady.at(np.linspace(0, multiples[proxy], 200))
        lasting = fished["spr"][fished["biomass"] > 0]
        least = (
            f"raise SPR (spr) to {np.ceil(100 * lasting.min()):.0f}% or more"
            if len(lasting)
            else ""
        )
        raise InputError(
            f"{who} collapses at {proxy}, so it has no BMSY. {recruits.words} Change its "
            f"Recruitment (om.{name}.recruitment){least and ', or '}{least}."
        )
    return model


def _sized(who: str, effects: OperatingModelSettings, state: StockState) -> Start | None:
    if not (sizes := state.sizes):
        return None
    shares, fleets = effects.fleet_shares or sizes.recent_landings.tolist(), list(state.f_by_fleet)
    if len(shares) not in (1, len(fleets)) or not any(shares):
        raise InputError(
            f"{who}: the fleets' shares need one value for each of {', '.join(fleets)}, "
            "not all zero."
        )
    last_age, retention = effects.plus_age or state.ages[-1], effects.retention or sizes.retention
    return starting_point(state, last_age, effects.projected_m, retention, shares)


def _steady(base: Conditioning, sized: Start | None, unfished_plus_group: bool) -> Equilibrium:
    """Its recruitment is yet to be chosen."""
    steady = Equilibrium(base.recent.averaged(), base.state.ranges, Recruitment(Shape.MEAN, 1.0))
    steady = sized.equilibrium(1.0) if sized else steady
    if not unfished_plus_group:
        return steady
    selectivity = steady.schedule.selectivity.reshape(steady.ages.sexes, -1).copy()
    selectivity[:, -1] = 0.0
    return replace(steady, schedule=replace(steady.schedule, selectivity=selectivity.ravel()))


def _survey_curves(base: Conditioning, shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """`Dynamics.power` and `Dynamics.variance_link`."""
    power, link = np.ones(shape), np.full((3, *shape), np.nan)
    for at, survey in enumerate(index.survey for index in base.indices):
        power[at] = survey.power
        if survey.variance_link is not None:
            link[:, at] = *survey.variance_link, base.state.sd_index[survey.sd]
    return power, link
