"""The statistics of an evaluation's objectives, measured on one outcome."""

from dataclasses import replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.performance import statistic_settings as keys
from halibut_engine.management.performance import statistics as of
from halibut_engine.management.performance.formulas import second_quantity, years_of
from halibut_engine.management.performance.statistic_settings import QUANTITIES, StatisticSettings
from halibut_engine.management.performance.statistics import Sample, Statistic, Summary
from halibut_engine.management.performance.tables import Outcome
from halibut_engine.population.totals import BIOMASSES


def objectives(outcome: Outcome, settings: MseSettings) -> dict[str, list[Statistic]]:
    found: dict[str, list[Statistic]] = {}
    for name, row in settings.aims.rows.items():
        one = _measured(settings.aims.formulas[name], row, outcome, settings)
        found.setdefault(row.objective, []).append(replace(one, name=name))
    return found


def searched(outcome: Outcome, settings: MseSettings) -> dict[str, Statistic]:
    """By formula, for tuning. A grid of trade-offs can always have the catch and its variation."""
    found = {one.statistic: one for own in objectives(outcome, settings).values() for one in own}
    for formula, summary in zip(whole_period(settings), (keys.MEDIAN, keys.VARIATION), strict=True):
        if formula not in found:
            row = replace(keys.PLAIN, quantity=keys.CATCH, summary=summary)
            found[formula] = _measured(formula, row, outcome, settings)
    return {formula: replace(one, sample=None) for formula, one in found.items()}


def whole_period(settings: MseSettings) -> list[str]:
    """The formulas of the catch and its variation over all years."""
    return [f"{one} {settings.base_year}-{settings.last_year}" for one in ("mean catch", "AAV")]


def statistic_names(settings: MseSettings) -> list[str]:
    return list(settings.aims.formulas.values())


def _measured(
    formula: str, row: StatisticSettings, outcome: Outcome, settings: MseSettings
) -> Statistic:
    criterion = row.criterion
    if row.depleted_criterion is not None:
        kind = BIOMASSES[settings.biomass]
        first = outcome.series[kind][outcome.years.index(settings.base_year)]
        if np.median(first) < settings.near_target * outcome.at_msy[kind]:
            criterion = row.depleted_criterion
    return of.measured(formula, *_sample(row, outcome, settings), criterion, row.direction)


def _sample(
    row: StatisticSettings, outcome: Outcome, settings: MseSettings
) -> tuple[Summary, Sample]:
    years, aims = years_of(row, settings.base_year, settings.last_year), settings.aims
    first, end = years.start - outcome.years[0], years.stop - outcome.years[0]

    def key(quantity: str) -> str:
        return QUANTITIES[quantity].series or BIOMASSES[settings.biomass]

    def level(quantity: str, reference: str) -> Floats:
        if reference == keys.BASE_YEAR:
            return series[(row.relative_year or settings.base_year) - outcome.years[0]]
        if reference == keys.AT_MSY:
            return np.array(outcome.at_msy[key(quantity).replace("tac", "catch")])
        return np.array(1.0 if reference == keys.NOTHING else aims.points[reference])

    series = _series(outcome, key(row.quantity), row.quantity)
    if row.summary == keys.VARIATION:
        return of.median_of, of.variation(series[first - 1 : end])
    values, reference = series[first:end], level(row.quantity, row.relative_to)
    if row.summary in keys.LEVELS:
        return _of_levels(
            row.summary, values if row.relative_to == keys.NOTHING else of.ratio(values, reference)
        )
    _check_ssb(key(row.quantity), outcome)
    happens = _compared(values, row.side, reference, row.threshold)
    if row.while_below:
        other = second_quantity(row, aims.reference_biomass)
        _check_ssb(key(other), outcome)
        biomass = outcome.series[key(other)][first:end]
        happens &= _compared(
            biomass, keys.BELOW, level(other, row.while_below), row.while_threshold
        )
    return _of_events(row, happens)


def _check_ssb(key: str, outcome: Outcome) -> None:
    """An SSB that is not known is never below a limit, so its risk would pass as zero."""
    if key == "ssb" and not (outcome.series[key][0] > 0).any():
        raise InputError(
            "A statistic gives a risk for SSB, but the project has no Maturity. Add it, or make "
            "the statistic's quantity another biomass."
        )


def _series(outcome: Outcome, key: str, quantity: str) -> Floats:
    if key in outcome.series:
        return outcome.series[key]
    if key in ("landings", "discards"):  # all of the catch is landed
        return outcome.series["catch"] * (key == "landings")
    raise InputError(f"A statistic is of {quantity}, which {outcome.om} does not simulate.")


def _compared(values: Floats, side: str, reference: Floats, threshold: float | None) -> Flags:
    """Fishing at the proxy itself must not count as passing it through rounding."""
    level = reference * (1.0 if threshold is None else threshold)
    if side == keys.ABOVE:
        return values > level * (1 + 1e-9)
    return values < level * (1 - 1e-9) if side == keys.BELOW else values >= level * (1 - 1e-9)


def _of_levels(summary: str, values: Floats) -> tuple[Summary, Sample]:
    if summary == keys.ALL_YEARS:
        return of.median_of, values.copy()  # a view would keep every series in memory
    reduce = {keys.LOWEST: values.min, keys.HIGHEST: values.max}.get(summary, values.mean)
    return of.mean_of if summary == keys.MEAN else of.median_of, reduce(axis=0)


def _of_events(row: StatisticSettings, happens: Flags) -> tuple[Summary, Sample]:
    if row.summary in keys.RISKY_YEARS:
        return of.risky_years_of(row.risk, row.summary == keys.YEARS_FROM), happens
    if row.summary == keys.COUNT:
        return of.mean_of, happens.sum(axis=0, dtype=float)
    if row.summary in (keys.ANY_YEAR, keys.EVERY_YEAR):
        return of.chance_of, (np.any if row.summary == keys.ANY_YEAR else np.all)(happens, axis=0)
    return of.largest_chance_of if row.summary == keys.LARGEST else of.chance_of, happens
