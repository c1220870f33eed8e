"""What a simulation takes from a state-space fit."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from halibut_engine.basics import memory
from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.data.biology import summed_to_plus_group
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.management.mse.setup.settings import MseSettings, OperatingModelSettings
from halibut_engine.models.base import Context, Source
from halibut_engine.population.reference_points import AgeRanges, Schedule
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.declaring import survey_prefix
from halibut_engine.settings.kinds import Range


@dataclass(frozen=True)
class Index:
    """How a survey's biomass index follows from the stock. Arrays are (ages,)."""

    name: str
    timing: float
    counts: Floats  # what a fish, or its weight, adds before q; zero at ages not covered
    by_weight: bool
    log_q: Ints  # places in `Conditioning.estimates`
    log_sd: Ints
    error: Ints  # ages that are observed together share one error


@dataclass(frozen=True)
class Conditioning:
    fit: Result
    years: range
    ages: range
    ranges: AgeRanges
    recent: Schedule  # (recent years, ages)
    last: Schedule  # the fit's last year
    stock_weights: Floats  # (years, ages)
    estimates: Floats  # logs, in the order of `Result.covariance`
    indices: list[Index]

    @property
    def schedules(self) -> Floats:
        """(7, ages, years): those to draw from; the fit's last, for the start; and the average."""
        parts = (vars(one).values() for one in (self.recent, self.last, self.recent.averaged()))
        return np.ascontiguousarray([np.vstack(rows).T for rows in zip(*parts, strict=True)])


def _matrix(fit: Result, table: str, column: str) -> Floats:
    frame = fit.tables[table]
    return frame[column].to_numpy(float).reshape(frame["year"].nunique(), -1)


@lru_cache(maxsize=16)
def _slot(fingerprint: str, mortality: Table | None) -> list[Result]:
    """Keeps recent fits, so that trying another rule refits nothing."""
    return []


def assessment(
    stock: Stock, source: Source, mortality: Table | None, needs_covariance: bool, monitor: Monitor
) -> Result:
    """The source's fit, or its refit with another natural mortality."""
    slot, stored = _slot(source.fingerprint, mortality), source.result
    if mortality is None and stored and (stored.covariance is not None or not needs_covariance):
        return stored
    if not slot:
        values = dict(source.values)
        if mortality is not None:
            stock, values["natural_mortality"] = stock.with_tables([mortality]), None
        context = Context(stock)
        with memory.reserved(source.model.memory(context, values)):
            slot.append(source.model.fit(context, values, monitor))
    return slot[0]


def mortality_table(
    name: str, effects: OperatingModelSettings, base: Conditioning, remarks: Remarks
) -> Table | None:
    """The M that an operating model is reconditioned on, if it has its own."""
    weights = base.stock_weights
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
                f"{base.ages[int(np.argmin(fill))]}. "
                "Give stock weights, or the Lorenzen young weights."
            )
        if (weights == 0).any():
            assumed = ", ".join(
                f"{fill[a]:.3g} kg at age {base.ages[a]}"
                for a in np.flatnonzero(known < len(weights))
            )
            remarks.note(f"{name}: for M only, zero weights are assumed to be {assumed}.")
        mortality = (
            effects.lorenzen_m * np.where(weights > 0, weights, fill) ** effects.lorenzen_power
        )
    else:
        return None
    return Table(Role.NATURAL_MORTALITY, tuple(base.years), tuple(base.ages), mortality, plus=True)


def condition(fit: Result, stock: Stock, source: Source, settings: MseSettings) -> Conditioning:
    values = source.values
    years = range(values["first_year"], values["last_year"] + 1)
    ages = range(values["first_age"], values["last_age"] + 1)

    def among(key: str) -> Any:
        return np.array([values[key].holds(age) for age in ages])

    ranges = AgeRanges(
        values["plus_group"],
        among("exploitable_ages"),
        among("fbar_ages"),
        values["fbar_weighting"] == "numbers",
    )
    f = _matrix(fit, "f", "f")
    arrays = {
        one.name: np.nan_to_num(_matrix(fit, "biology", one.name)) for one in fields(Schedule)[1:]
    }
    arrays["selectivity"] = f / f[:, ranges.fbar].mean(axis=1, keepdims=True)
    # A year with no catch at age has only a predicted selectivity.
    observed = np.flatnonzero(~np.isnan(_matrix(fit, "catch", "observed")).all(axis=1))
    recent = Schedule(
        **{name: array[observed[-settings.recent_years :]] for name, array in arrays.items()}
    )
    last = Schedule(**{name: array[-1] for name, array in arrays.items()})

    parameters = fit.tables["parameters"].set_index("parameter")["estimate"]
    parts = [
        _matrix(fit, "n", "n")[-1],
        parameters[["median_recruitment", "sd_recruitment", "sd_process"]],
        fit.tables["catchability"]["q"],
        fit.tables["survey_sd"]["sd"],
    ]
    estimates = np.log(np.concatenate(parts).clip(1e-300))
    q_start = len(ages) + 3
    indices = [
        _index(
            fit,
            stock[table_key(Role.SURVEY, name)],
            source,
            ages,
            ranges,
            recent.averaged(),
            q_start,
        )
        for name in settings.surveys
    ]
    return Conditioning(
        fit, years, ages, ranges, recent, last, arrays["stock_weights"], estimates, indices
    )


def _index(
    fit: Result,
    survey: Table,
    source: Source,
    ages: range,
    ranges: AgeRanges,
    usual: Schedule,
    q_start: int,
) -> Index:
    qs, sds = fit.tables["catchability"], fit.tables["survey_sd"]
    own = qs[qs["survey"] == survey.name]
    if own.empty:
        raise InputError(
            f"{survey.title} has no data in the assessment's years, so it cannot be simulated."
        )
    own = own[own["last_year"] == own["last_year"].max()]  # the catchability now in force
    prefix = survey_prefix(survey.name)
    covered = source.values[prefix + "ages"].within(ages)
    counts = np.isin(ages, covered).astype(float)
    log_q, log_sd, error = (np.zeros(len(ages), dtype=np.int64) for _ in range(3))
    own_sds, sd_start = sds[sds["survey"] == survey.name], q_start + len(qs)
    timing = 0.5 if survey.timing is None else survey.timing
    if not survey.ages:
        log_q[:], log_sd[:] = q_start + own.index[0], sd_start + own_sds.index[0]
        if survey.measure is Measure.SSB:
            counts, timing = counts * usual.maturity, float(usual.m_before_spawning.mean())
        elif survey.measure is Measure.EXPLOITABLE_BIOMASS:
            counts *= ranges.exploitable
        return Index(
            survey.name, timing, counts, survey.measure is not Measure.NUMBERS, log_q, log_sd, error
        )
    q_of = dict(zip(own["age"].tolist(), own.index, strict=True))
    for at, age in enumerate(ages):
        column = min(age, covered[-1]) if source.values[prefix + "plus_group"] else age
        sd = next(
            (row for row, text in own_sds["ages"].items() if Range().read(text).holds(column)), None
        )
        counts[at] = column in q_of and sd is not None
        if sd is not None and counts[at]:
            log_q[at], log_sd[at], error[at] = (
                q_start + q_of[column],
                sd_start + sd,
                column - ages[0],
            )
    return Index(survey.name, timing, counts, True, log_q, log_sd, error)


def observed_indices(
    stock: Stock, source: Source, base: Conditioning, years: range, remarks: Remarks
) -> Floats:
    """(surveys, years). Without a Rule index table, it is the survey's numbers times weights."""
    rows = []
    for index in base.indices:
        table = stock.get(table_key(Role.RULE_INDEX, index.name))
        if table is None:
            table = stock[table_key(Role.SURVEY, index.name)].without(source.values["left_out"])
        if not table.ages:
            rows.append(table.block(years)[:, 0])
            continue
        prefix = survey_prefix(index.name)
        covered = source.values[prefix + "ages"].within(base.ages)
        plus, columns = source.values[prefix + "plus_group"], np.array(covered) - base.ages[0]
        weights = base.stock_weights.copy()
        if plus:  # the older fish that the last column holds
            numbers = _matrix(base.fit, "n", "n")[:, columns[-1] :]
            weights[:, columns[-1]] = np.average(weights[:, columns[-1] :], axis=1, weights=numbers)
        nearest = np.clip(np.array(years) - base.years[0], 0, len(base.years) - 1)
        rows.append(
            (summed_to_plus_group(table, years, covered, plus) * weights[nearest][:, columns]).sum(
                axis=1
            )
        )
        remarks.note(
            f"The observed index of {index.name} is its numbers at age times the stock weights."
        )
    return np.array(rows).reshape(len(rows), len(years))
