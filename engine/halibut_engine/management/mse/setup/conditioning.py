"""What a simulation takes from an assessment."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.uncertainty import Block
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.management.assessment import fit_of, state_of
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import Source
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
    fit: Result  # for its verdict, and for refits to start from
    state: StockState
    recent: Schedule  # (recent years, ages)
    last: Schedule  # the fit's last year
    indices: list[Index]

    @property
    def schedules(self) -> Floats:
        """(7, ages, years): those to draw from; the fit's last, for the start; and the average."""
        parts = (vars(one).values() for one in (self.recent, self.last, self.recent.averaged()))
        return np.ascontiguousarray([np.vstack(rows).T for rows in zip(*parts, strict=True)])

    @property
    def estimates(self) -> list[Floats]:
        """In the order of DRAWN."""
        state = self.state
        (sd_process,) = np.unique(state.process_sd[1:])  # the loop has one for all ages
        processes = np.c_[[state.recruits, state.sd_recruitment, sd_process]]
        return [state.numbers[-1], *processes, state.q, state.sd_index]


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
    stock: Stock, source: Source, settings: MseSettings, mortality: Table | None, monitor: Monitor
) -> Conditioning:
    """On the assessment, or on its refit with this natural mortality."""
    fit = fit_of(stock, source, monitor, mortality)
    state = state_of(stock, source, fit)
    if settings.uncertainty and state.uncertainty is None:  # a covariance is not saved
        fit = fit_of(stock, source, monitor, mortality, afresh=True)
        state = state_of(stock, source, fit)
    assert state.aged is not None
    yearly = yearly_schedule(state.f, state.biology, state.ranges)
    # A year with no catch at age has only a predicted selectivity.
    recent = yearly.in_years(np.flatnonzero(state.aged)[-settings.recent_years :])
    indices = [
        _index(stock[table_key(Role.SURVEY, name)], state, recent.averaged())
        for name in settings.surveys
    ]
    return Conditioning(fit, state, recent, yearly.in_years(-1), indices)


def _index(table: Table, state: StockState, usual: Schedule) -> Index:
    if table.name not in state.surveys:
        raise InputError(
            f"{table.title} has no data in the assessment's years, so it cannot be simulated."
        )
    survey, measure = state.surveys[table.name], Measure.BIOMASS if table.ages else table.measure
    counts, timing = survey.counted.astype(float), 0.5 if table.timing is None else table.timing
    if measure is Measure.SSB:
        counts, timing = counts * usual.maturity, float(usual.m_before_spawning.mean())
    elif measure is Measure.EXPLOITABLE_BIOMASS:
        counts *= state.ranges.exploitable
    return Index(table.name, timing, counts, measure is not Measure.NUMBERS, survey)


def observed_indices(
    stock: Stock, source: Source, base: Conditioning, years: range, remarks: Remarks
) -> Floats:
    """(surveys, years). Without a Rule index table, it is the survey's numbers times weights."""
    rows, state = [], base.state
    for index in base.indices:
        table = stock.get(table_key(Role.RULE_INDEX, index.name))
        if table is None:
            table = stock[table_key(Role.SURVEY, index.name)].without(source.values["left_out"])
        if not table.ages:
            rows.append(table.block(years)[:, 0])
            continue
        covered, plus = index.survey.ages, index.survey.plus
        columns, weights = np.array(covered) - state.ages[0], state.biology.stock_weights.copy()
        if plus:  # the older fish that the last column holds
            numbers = state.numbers[:, columns[-1] :]
            weights[:, columns[-1]] = np.average(weights[:, columns[-1] :], axis=1, weights=numbers)
        nearest = np.clip(np.array(years) - state.years[0], 0, len(state.years) - 1)
        rows.append(
            (summed_to_plus_group(table, years, covered, plus) * weights[nearest][:, columns]).sum(
                axis=1
            )
        )
        remarks.note(
            f"The observed index of {index.name} is its numbers at age times the stock weights."
        )
    return np.array(rows).reshape(len(rows), len(years))
