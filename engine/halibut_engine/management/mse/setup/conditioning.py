"""What a simulation takes from an assessment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.uncertainty import Block, Covariance
from halibut_engine.basics.wording import spans
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.management.assessment import fit_of, state_of, with_landed
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import Detail, Source
from halibut_engine.population.dynamics import survivors
from halibut_engine.population.state import StockState, SurveyState
from halibut_engine.population.totals import Schedule, yearly_schedule
from halibut_engine.result import Remarks, Result

# What each iteration draws, if the fit's uncertainty is used.
DRAWN = (Block.N, Block.RECRUITS, Block.SD_RECRUITMENT, Block.SD_PROCESS, Block.Q, Block.SD_INDEX)


@dataclass(frozen=True)
class Index:
    """How a survey's biomass index follows from the stock."""

    name: str
    timing: float
    counts: Floats  # (ages,): what a fish, or its weight, adds before q; zero if it is not seen
    by_weight: bool
    survey: SurveyState


@dataclass(frozen=True)
class Conditioning:
    name: str  # of the assessment's run
    source: Source
    fit: Result  # for its verdict, and for refits to start from
    state: StockState
    recent: Schedule  # (recent years, ages)
    last: Schedule  # the fit's last year
    indices: list[Index]
    landed: Floats  # (ages, years), as the schedules: kg landed for each fish caught
    root: Floats | None  # of the covariance of DRAWN, or as many of them as it has

    @cached_property
    def schedules(self) -> Floats:
        """(7, ages, years): those to draw from; the fit's last, for the start; and the average."""
        parts = (vars(one).values() for one in (self.recent, self.last, self.recent.averaged()))
        return np.ascontiguousarray([np.vstack(rows).T for rows in zip(*parts, strict=True)])

    @property
    def has_discards(self) -> bool:
        return self.state.landed is not None and bool(
            (self.state.landed.share[-len(self.landed.T) :] < 1).any()
        )


def mortality_table(
    name: str, effects: OperatingModelSettings, state: StockState, remarks: Remarks
) -> Table | None:
    """The M that an operating model is reconditioned on, if it has its own."""
    weights = state.biology.stock_weights
    if effects.m_at_age:
        mortality = np.broadcast_to(effects.m_at_age, weights.shape)
    elif effects.lorenzen_m is not None:
        known = (weights > 0).sum(axis=0)
        fill = weights.sum(axis=0) / known.clip(1)
        given = (effects.lorenzen_weights or ())[: len(fill)]
        fill[: len(given)] = given
        if (fill == 0).any():
            raise InputError(
                f"Operating model {name}: Lorenzen M needs a weight at age "
                f"{state.ages[int(np.argmin(fill))]}. "
                "Give stock weights, or the Lorenzen young weights."
            )
        if (weights == 0).any():
            assumed = ", ".join(
                f"{fill[a]:.3g} kg at age {state.ages[a]}"
                for a in np.flatnonzero(known < len(weights))
            )
            remarks.note(f"{name}: for M only, zero weights are assumed to be {assumed}.")
        mortality = (
            effects.lorenzen_m * np.where(weights > 0, weights, fill) ** effects.lorenzen_power
        )
    else:
        return None
    return Table(
        Role.NATURAL_MORTALITY, tuple(state.years), tuple(state.ages), mortality, plus=True
    )


def condition(
    stock: Stock,
    name: str,
    source: Source,
    settings: MseSettings,
    mortality: Table | None,
    remarks: Remarks,
    monitor: Monitor,
) -> Conditioning:
    """On the assessment, or on its refit with this natural mortality."""
    fit = fit_of(stock, source, monitor, mortality)
    state = state_of(stock, source, fit, quick=not settings.uncertainty)
    if settings.uncertainty and state.uncertainty is None and not state.sizes:
        fit = fit_of(stock, source, monitor, mortality, afresh=True)  # a covariance is not saved
        state = state_of(stock, source, fit)
    state = replace(state, ranges=replace(state.ranges, plus=state.accumulates))
    # A year with no catch at age has only a predicted selectivity.
    aged = np.flatnonzero(state.f.any(axis=1) if state.aged is None else state.aged)
    if not len(aged):
        raise InputError(f"{name} has no year with a catch at age to take selectivity from.")
    rows = aged[-settings.recent_years :]
    if state.landed is None:
        state = with_landed(stock, state, state.years[: rows[-1] + 1], remarks)
    assert state.landed is not None
    is_fished = state.f[:, state.ranges.fbar].any(axis=1, keepdims=True)
    yearly = yearly_schedule(
        np.where(is_fished, state.f, state.f[rows[-1]]), state.biology, state.ranges
    )
    recent, kept = (
        yearly.in_years(rows),
        np.nan_to_num(state.landed.share * state.landed.landing_weights),
    )
    indices = [
        _index(stock[table_key(Role.SURVEY, survey)], name, state, recent.averaged())
        for survey in settings.surveys
    ]
    landed = np.ascontiguousarray(np.vstack([kept[rows], kept[-1], kept[rows].mean(axis=0)]).T)
    root = _root(name, state) if settings.uncertainty else None
    return Conditioning(
        name, source, fit, state, recent, yearly.in_years(-1), indices, landed, root
    )


def _root(name: str, state: StockState) -> Floats | None:
    known = state.uncertainty
    if isinstance(known, Covariance):
        if (root := known.root(*(one for one in DRAWN if one in known.sizes))) is not None:
            return root
    elif known is not None or state.sizes:
        return None
    raise InputError(
        f"The assessment {name} has no standard errors, so its uncertainty cannot be drawn from. "
        "Mend its fit, or switch off Draw from the fit's uncertainty (uncertainty)."
    )


def _index(table: Table, assessment: str, state: StockState, usual: Schedule) -> Index:
    if table.name not in state.surveys:
        raise InputError(
            f"{table.title} has no data that {assessment} fits, so it cannot be simulated. "
            f"Do not use it (survey.{table.name}.use)."
        )
    survey, measure = state.surveys[table.name], Measure.BIOMASS if table.ages else table.measure
    counts = survey.counted.astype(float)
    timing = next(one for one in (survey.timing, table.timing, 0.5) if one is not None)
    if measure is Measure.SSB:
        counts, timing = counts * usual.maturity, float(usual.m_before_spawning.mean())
    elif measure is Measure.EXPLOITABLE_BIOMASS:
        counts *= state.ranges.exploitable
    # Larvae and the like have no stock weight, and then their index stays one of numbers.
    by_weight = measure is not Measure.NUMBERS and bool(counts @ usual.stock_weights)
    return Index(table.name, timing, counts, by_weight, survey)


def observed_indices(stock: Stock, base: Conditioning, years: range, remarks: Remarks) -> Floats:
    """(surveys, years). Without a Rule index table, it is the survey's numbers times weights."""
    rows, state = [], base.state
    for index in base.indices:
        table = stock.get(table_key(Role.RULE_INDEX, index.name))
        if table is None:
            table = stock[table_key(Role.SURVEY, index.name)].without(
                base.source.values["left_out"]
            )
        if not table.ages:
            rows.append(table.block(years)[:, 0])
            continue
        covered, plus = index.survey.ages, index.survey.plus
        columns, weights = np.array(covered) - state.ages[0], state.biology.stock_weights.copy()
        if plus:  # the older fish that the last column holds
            numbers = state.numbers[:, columns[-1] :] + 1e-300
            weights[:, columns[-1]] = np.average(weights[:, columns[-1] :], axis=1, weights=numbers)
        nearest = np.clip(np.array(years) - state.years[0], 0, len(state.years) - 1)
        values = summed_to_plus_group(table, years, covered, plus)
        is_counted = index.survey.counted[columns]
        holes = np.isnan(values) & is_counted & (values > 0).any(axis=1, keepdims=True)
        if holes.any() and Detail.MEDIAN_RECRUITS not in base.source.model.gives:
            values = np.where(holes, _predicted(index, state, years)[:, columns], values)
            if filled := np.array(years)[(holes & (values > 0)).any(axis=1)].tolist():
                remarks.note(
                    f"{index.name} lacks some ages in {spans(filled)}. For the rules' index, the "
                    "fit's predictions stand in for them."
                )
        if index.by_weight:
            values = values * weights[nearest][:, columns]
        rows.append(values[:, is_counted].sum(axis=1))
        times = " times the stock weights" if index.by_weight else ", summed"
        remarks.note(f"The observed index of {index.name} is its numbers at age{times}.")
    return np.array(rows).reshape(len(rows), len(years))


def _predicted(index: Index, state: StockState, years: range) -> Floats:
    """(years, ages): a survey's numbers, at the places of its columns. NaN outside the fit."""
    survey, found = index.survey, np.full((len(years), len(state.ages)), np.nan)
    alive = survivors(state.numbers, index.timing * (state.f + state.biology.natural_mortality))
    fish = (alive * survey.counted) @ np.equal.outer(survey.column, range(len(state.ages)))
    found[np.isin(years, state.years)] = state.q[survey.q] * fish**survey.power
    return found
