"""An operating model: a fit and a set of effects, turned into what the loop needs."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.closed_loop.loop import Dynamics
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.population.equilibrium import (
    Equilibrium,
    reference_multiples,
    unfished_ssb_per_recruit,
)
from halibut_engine.population.recruitment import (
    RECRUITMENTS,
    Recruitment,
    Shape,
    fitted_with_steepness,
)
from halibut_engine.population.totals import Schedule
from halibut_engine.settings.kinds import Span


@dataclass(frozen=True)
class OperatingModel:
    name: str
    conditioning: Conditioning
    dynamics: Dynamics
    equilibrium: Equilibrium
    present: Flags  # (surveys, earlier years + years): the indices that a rule can read
    multiples: dict[str, float]  # of the selectivity, at each reference point
    proxy: str

    @property
    def at_msy(self) -> dict[str, float]:
        return {
            key: float(value[0])
            for key, value in self.equilibrium.at(self.multiples[self.proxy]).items()
        }


def build(name: str, base: Conditioning, settings: MseSettings, observed: Floats) -> OperatingModel:
    """`observed` is (surveys, years), to the projection's last year."""
    effects, years = settings.effects[name], np.arange(base.state.years[-1], settings.last_year + 1)

    def during(span: Span | None) -> Flags:
        return np.array(
            [(span or Span(settings.effects_from, None)).holds(year) for year in years.tolist()]
        )

    def factor(value: float | None, when: Flags) -> Floats:
        return np.where(when, 1.0 if value is None else value, 1.0)

    usual = base.recent.averaged()
    if effects.unfished_plus_group:
        usual = replace(usual, selectivity=np.append(usual.selectivity[:-1], 0.0))
    recruitment = _recruitment(name, effects, base, usual)

    names, simulated = [index.name for index in base.indices], years >= settings.simulate_from
    biased = [survey in (effects.biased_surveys or names) for survey in names]
    present = observed > 0
    present[:, -len(years) :] |= simulated
    in_gap = np.array([survey in (effects.gap_surveys or ()) for survey in names], dtype=bool)
    present[:, -len(years) :] &= ~np.outer(in_gap, during(effects.gap_years))
    ssb = np.nan_to_num(base.state.history["ssb"].to_numpy())
    lag = max(base.state.ages[0], 1)
    dynamics = Dynamics(
        schedules=base.schedules,
        plus=base.state.ranges.plus,
        exploitable=base.state.ranges.exploitable.astype(float),
        fbar_ages=base.state.ranges.fbar.astype(float),
        fbar_by_numbers=base.state.ranges.fbar_by_numbers,
        most_f=float(settings.most_f),
        recruitment_shape=int(recruitment.shape),
        recruitment_bend=recruitment.bend,
        earlier_ssb=ssb[np.clip(np.arange(-lag, 0) + len(ssb) - 1, 0, None)],
        m=np.where(during(effects.m_years), np.nan if effects.m is None else effects.m, np.nan),
        recruitment_factor=factor(effects.recruitment_factor, during(effects.recruitment_years)),
        numbers_factor=factor(effects.numbers_factor, years == settings.effects_from),
        plus_fished=~(during(None) & effects.unfished_plus_group),
        catch_factor=factor(effects.catch_factor, during(effects.catch_years)),
        timing=np.array([index.timing for index in base.indices], dtype=float),
        by_weight=np.array([index.by_weight for index in base.indices], dtype=bool),
        error_age=np.array([index.survey.column for index in base.indices], dtype=np.int64).reshape(
            -1, len(base.state.ages)
        ),
        index_factor=factor(
            effects.index_factor, np.outer(np.array(biased, dtype=bool), simulated & during(None))
        ),
        observed=observed,
        simulate_from=int(settings.simulate_from - years[0]),
    )
    multiples = reference_multiples(usual, base.state.ranges, settings.spr / 100)
    proxy = next(iter(multiples)) if settings.proxy == "SPR" else settings.proxy
    steady = Equilibrium(usual, base.state.ranges, recruitment)
    model = OperatingModel(name, base, dynamics, steady, present, multiples, proxy)
    if np.isnan(multiples[proxy]):
        raise InputError(
            f"Operating model {name} has no {proxy}. Choose another FMSY proxy, or add Maturity."
        )
    if not model.at_msy["biomass"] > 0:
        raise InputError(
            f"Operating model {name} collapses at {proxy}, so it has no BMSY. Choose a "
            "more cautious "
            "proxy, or change its recruitment."
        )
    return model


def _recruitment(
    name: str, effects: OperatingModelSettings, base: Conditioning, usual: Schedule
) -> Recruitment:
    shape, summary = Shape(RECRUITMENTS.index(effects.recruitment)), base.state.history
    median, ssb = base.state.recruits, summary["ssb"].to_numpy()
    if shape is Shape.MEAN:
        return Recruitment(shape, median)
    if not (ssb > 0).all():
        raise InputError(f"Operating model {name}: its recruitment needs SSB, so add Maturity.")
    if shape is Shape.HOCKEY_STICK:
        return Recruitment(shape, median, float(effects.breakpoint or ssb.min()))
    lag, unfished = (max(base.state.ages[0], 1), unfished_ssb_per_recruit(usual, base.state.ranges))
    try:
        return fitted_with_steepness(
            effects.steepness, unfished, ssb[:-lag], summary["recruitment"].to_numpy()[lag:]
        )
    except ValueError as reason:
        raise InputError(f"Operating model {name}: the steepness is {reason}. Raise it.") from None
