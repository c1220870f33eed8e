"""One run's data, as the kernels take them."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import spans
from halibut_engine.data.lengths import COMBINED, SEXES, gear_and_sex
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table, table_key
from halibut_engine.models.common.zeros import AS_MISSING, note_zeros
from halibut_engine.models.scal import dynamics
from halibut_engine.models.scal.life_history import life_history, size_limits
from halibut_engine.models.scal.observations import Indices, Lengths
from halibut_engine.models.scal.settings import EXACT, Gear, ScalSettings
from halibut_engine.population.lengths import LifeHistory, killed_share
from halibut_engine.result import Remarks


@dataclass(frozen=True)
class CatchAtLength:
    years: range
    life: LifeHistory
    gears: dict[str, Gear]  # fleets, then surveys
    legal: Floats  # (years, cells): the share in bins at or above the size limit
    fishery: dynamics.Fishery
    indices: Indices
    surveys: list[Table]
    lengths: Lengths
    series: list[Table]
    freedom: Floats  # of each series: cells less samples


def prepare(stock: Stock, settings: ScalSettings, remarks: Remarks) -> CatchAtLength:
    years, life = (
        range(settings.first_year, settings.last_year + 1),
        life_history(settings, settings.last_age),
    )
    limits, gears = size_limits(settings, years), {**settings.fleets, **settings.surveys}
    surveys = [
        stock[table_key(Role.SURVEY, name)].without(settings.left_out) for name in settings.surveys
    ]
    sampled = [table for table in stock.of_role(Role.LENGTHS) if gear_and_sex(table)[0] in gears]
    sampled = [table for table in sampled if gears[gear_and_sex(table)[0]].length_weight]
    lengths, series, freedom = _lengths(sampled, settings, years, life, limits)
    surveys = [table for table in surveys if _can_fit(table, years, remarks)]
    if not surveys and not series:
        raise InputError("There is no index or length composition to fit in the model's years.")
    if any(cell.table.startswith(table_key(Role.FLEET)) for cell in settings.left_out):
        raise InputError("This model takes landings as known, so they cannot be left out.")
    legal = np.array([life.share_from(limit).ravel() for limit in limits])
    fishery = _fishery(stock, settings, years, life, limits)
    for table in series:
        kept = table.without(settings.left_out).block(years)
        note_zeros(table.title, kept, "is an empty bin, which is not fitted", remarks)
    for name, landed in zip(settings.fleets, fishery.landings.T, strict=True):
        title = stock[table_key(Role.FLEET, name)].title
        note_zeros(title, landed, "is taken as exact, so the fleet did not fish", remarks)
    return CatchAtLength(
        years,
        life,
        gears,
        legal,
        fishery,
        _indices(surveys, gears, years, life),
        surveys,
        lengths,
        series,
        freedom,
    )


def discard_mortality(settings: ScalSettings) -> Floats:
    return np.array([gear.discard_mortality for gear in settings.fleets.values()], dtype=float)


def _fishery(
    stock: Stock, settings: ScalSettings, years: range, life: LifeHistory, limits: Floats
) -> dynamics.Fishery:
    columns = []
    for name in settings.fleets:
        table = stock[table_key(Role.FLEET, name)].in_standard_units()
        columns.append(table.block(years)[:, 0])
        if gaps := np.array(years)[np.isnan(columns[-1])].tolist():
            raise InputError(
                f"{table.title} has no landings for {spans(gaps)}. Give them, or 0 if "
                "there were none."
            )
    landings, given = np.column_stack(columns), [gear.f for gear in settings.fleets.values()]
    solver, f = (
        dynamics.EXACT if settings.solver == EXACT else dynamics.ONE_STEP,
        np.zeros(landings.shape),
    )
    if any(given):
        if any(len(one or ()) != len(years) for one in given):
            raise InputError(f"A given F needs {len(years)} values, one a year, for every fleet.")
        solver, f = dynamics.GIVEN, np.array(given, dtype=float).T.copy()
    retained = np.array([life.share_over(limit, settings.retention).ravel() for limit in limits])
    if (none_kept := ~retained.any(axis=1) & landings.any(axis=1)).any():
        raise InputError(
            f"No age reaches the size limit of {years[int(none_kept.argmax())]}. Check "
            "it, and the growth."
        )
    return dynamics.Fishery(
        settings.sexes,
        life.weight.ravel(),
        retained,
        killed_share(retained, discard_mortality(settings)),
        landings,
        solver,
        f,
    )


def _can_fit(survey: Table, years: range, remarks: Remarks) -> bool:
    values = survey.block(years)[:, 0]
    note_zeros(survey.title, values, AS_MISSING, remarks)
    if (values > 0).sum() < 3:
        remarks.warn(
            f"{survey.title} has under three values in this run's years, so its index is "
            "not fitted."
        )
        return False
    if survey.timing is None:
        remarks.warn(f"{survey.title} has no timing, so mid-year is assumed. Set it on its table.")
    return True


def _indices(
    surveys: list[Table], gears: dict[str, Gear], years: range, life: LifeHistory
) -> Indices:
    values = np.array([table.block(years)[:, 0] for table in surveys]).reshape(
        len(surveys), len(years)
    )
    per_fish = [life.weight.ravel() ** (table.measure is Measure.BIOMASS) for table in surveys]
    return Indices(
        np.log(np.where(values > 0, values, np.nan)),
        np.array([list(gears).index(table.name) for table in surveys], dtype=np.int64),
        np.array([0.5 if table.timing is None else table.timing for table in surveys], dtype=float),
        np.array(per_fish).reshape(len(surveys), life.weight.size),
        np.array([gears[table.name].index_weight for table in surveys])
        * ((values > 0).sum(axis=1) - 1.0),
    )


def _lengths(
    tables: list[Table], settings: ScalSettings, years: range, life: LifeHistory, limits: Floats
) -> tuple[Lengths, list[Table], Floats]:
    gears, n_ages, n_bins = (
        {**settings.fleets, **settings.surveys},
        settings.last_age,
        len(life.bins),
    )
    series: list[Table] = []
    ranges: dict[tuple[int, ...], int] = {}  # of cells and of bins, and the key's row for each
    rows: list[int] = []
    samples, bins, observed, freedom = [], [np.empty(0, np.int64)], [np.empty(0)], []
    for table in tables:
        name, sex = gear_and_sex(table)
        at = SEXES.index(sex) * n_ages
        cells = (0, life.length.size) if sex == COMBINED else (at, at + n_ages)
        place, before = np.searchsorted(life.bins, np.array(table.ages) - 1e-9), len(bins)
        values, kept = table.block(years), table.without(settings.left_out).block(years)
        for year in np.flatnonzero((kept > 0).any(axis=1)):
            only_legal = sex != COMBINED and gears[name].legal_only
            smallest = int(np.searchsorted(life.bins, limits[year] - 1e-9)) if only_legal else 0
            fitted = (kept[year] > 0) & (place >= smallest)
            if fitted.sum() > 1:
                ends = (
                    place[~np.isnan(values[year])][[0, -1]]
                    if settings.pool_tails
                    else (0, n_bins - 1)
                )
                samples.append((len(series), list(gears).index(name), year, *cells))
                pooled = [
                    (smallest if one == ends[0] else one, n_bins if one == ends[1] else one + 1)
                    for one in place[fitted].tolist()
                ]
                rows += [
                    ranges.setdefault((*cells, *one), len(ranges))
                    for one in (*pooled, (smallest, n_bins))
                ]
                bins.append(place[fitted])
                observed.append(values[year, fitted] / np.nansum(values[year]))
        if len(bins) > before:
            series.append(table)
            freedom.append(sum(len(one) - 1 for one in bins[before:]))
    columns = np.array(samples, dtype=np.int64).reshape(-1, 5).T.copy()
    by_bin, key = life.key.reshape(-1, n_bins), np.zeros((len(ranges), life.length.size))
    for row, (first, last, low, high) in zip(key, ranges, strict=True):
        row[: last - first] = by_bin[first:last, low:high].sum(axis=1)
    weights = np.array(
        [gears[gear_and_sex(table)[0]].length_weight for table in series], dtype=float
    )
    lengths = Lengths(
        key=key,
        constant=float(settings.length_constant),
        weight=weights * freedom,
        series=columns[0],
        gear=columns[1],
        year=columns[2],
        cells=columns[3:5].T.copy(),
        start=np.cumsum([len(one) for one in bins]),
        rows=np.array(rows, dtype=np.int64),
        entry_bin=np.concatenate(bins),
        log_observed=np.log(np.concatenate(observed) + settings.length_constant),
    )
    return lengths, series, np.array(freedom, dtype=float)
