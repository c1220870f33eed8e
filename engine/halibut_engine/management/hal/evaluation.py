"""Run every strategy under each kind of recruitment."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.threads import parallel_map
from halibut_engine.basics.wording import exact_text
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import survey_key
from halibut_engine.management.assessment import fit_of, state_of
from halibut_engine.management.hal.population import Futures, Strategy, project
from halibut_engine.management.hal.settings import BEVERTON_HOLT, BOTH, MEAN, POSTERIOR, HalSettings
from halibut_engine.management.mse.setup.sized_stock import Start, starting_point
from halibut_engine.management.performance.statistic_settings import HIGHER, LOWER
from halibut_engine.management.performance.statistics import Statistic, median, risk, variation
from halibut_engine.management.performance.tables import (
    INDEX,
    Outcome,
    finished,
    gather,
    history,
    labelled,
    stacked,
    summarise,
)
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.models.base import Source
from halibut_engine.numerics.random_streams import blocks_for, normals
from halibut_engine.population.state import StockState
from halibut_engine.result import Remarks, Result


def strategies(settings: HalSettings, size_limit: float) -> list[Strategy]:
    rules = {f"TAC {exact_text(tac)}": (tac, 0.0) for tac in settings.tacs} | {
        f"F {f:g}": (None, f) for f in settings.target_fs
    }
    limits = {"": size_limit} | (
        {f", {settings.higher_limit:g} cm": settings.higher_limit} if settings.higher_limit else {}
    )
    releases = {"": None} | ({", release": settings.release_over} if settings.release_over else {})
    return [
        Strategy(
            rule + limit + release, rules[rule][0], rules[rule][1], limits[limit], releases[release]
        )
        for release, limit, rule in product(releases, limits, rules)
    ]


def _futures(stock: Stock, start: Start, state: StockState, settings: HalSettings) -> Futures:
    last, count = state.years[-1], settings.iterations

    def errors(what: str, sd: float) -> Floats:
        blocks = [
            normals(settings.seed, block, what, settings.last_year - last + 1)
            for block in blocks_for(count)
        ]
        return np.exp(sd * np.hstack(blocks)[:, :count].astype(float) - sd**2 / 2)

    q, sd, observed = 1.0, 0.0, np.empty(0)
    if settings.target_fs:
        table = stock[survey_key(settings.survey)]
        if fitted := state.surveys.get(settings.survey):
            q, sd = state.q[fitted.q[0]], state.sd_index[fitted.sd[0]]
        elif settings.q is None or settings.sd_index is None:
            raise InputError(f"The assessment does not fit {table.title}, so give its q and SD.")
        q, sd = settings.q or q, sd if settings.sd_index is None else settings.sd_index
        observed = table.block(range(last - settings.average_years + 1, last + 1))[:, 0]
    return Futures(
        start.of_iterations(count),
        errors("recruits", settings.sd_recruitment),
        errors("index", sd),
        q,
        observed,
    )


def _objectives(
    outcome: Outcome, settings: HalSettings, limit: float, upper: float
) -> dict[str, list[Statistic]]:
    ssb, catch, last = outcome.series["ssb"][1:], outcome.series["catch"], settings.last_year
    years = np.array(outcome.years)

    def zones(values: Floats, name: str) -> list[Statistic]:
        return [
            risk(name.format("<limit"), values < limit, settings.most_risk),
            risk(name.format(" between"), (values >= limit) & (values <= upper)),
            risk(name.format(">upper"), values > upper, better=HIGHER),
        ]

    return {
        "Maximise yield": [
            median(
                f"mean catch {period}",
                catch[np.isin(years, period.within(outcome.years))].mean(axis=0),
            )
            for period in settings.periods
        ],
        "The stock in the last year": [
            median(f"SSB{last}", ssb[-1]),
            *zones(ssb[-1], f"P(SSB{last}{{}})"),
        ],
        "The stock through the years": zones(ssb, "share of years SSB{}"),
        "Keep the catch steady": [median(f"AAV {years[1]}-{last}", variation(catch), LOWER)],
    }


def _advice(
    stock: Stock, futures: Futures, settings: HalSettings, last_year: int
) -> dict[str, pd.DataFrame]:
    """The rule on the observed index, for the year after the newest, from the first TAC."""
    table = stock[survey_key(settings.survey)]
    year = max(table.years_with_data()[-1], last_year) + 1
    recent = table.block(range(year - settings.average_years, year))[:, 0]
    rows = []
    for f in dict.fromkeys(settings.target_fs):
        limits = settings.most_change, settings.most_change
        steps = interim_rule(recent, futures.q, f, settings.first_tac, *limits)
        known = {
            "procedure": f"F {f:g}",
            "year": year,
            "current_tac": float(settings.first_tac),
            "target_f": float(f),
            "q": futures.q,
        }
        rows.append(known | {name: float(value) for name, value in steps._asdict().items()})
    observed = pd.DataFrame(
        {"survey": table.name, "year": table.years, "index": table.values[:, 0]}
    )
    return {
        "advice": pd.DataFrame(rows),
        "observed_indices": observed.dropna().reset_index(drop=True),
    }


def evaluate(stock: Stock, source: Source, settings: HalSettings, monitor: Monitor) -> Result:
    remarks, split = Remarks(), 0.8 if source.values["posterior"] and not source.result else 0.1
    fit = fit_of(stock, source, monitor.part(0, split))
    state = state_of(stock, source, fit, quick=settings.start != POSTERIOR)
    if settings.start == POSTERIOR and state.uncertainty is None:
        raise InputError(
            "The assessment's chains have not converged, so there is no posterior to start from."
        )
    start = starting_point(
        state, settings.last_age, settings.m, settings.retention, settings.shares
    )
    years = range(state.years[-1], settings.last_year + 1)
    futures = _futures(stock, start, state, settings)
    steepness = {
        "Mean recruitment": (MEAN, 1.0),
        BEVERTON_HOLT: (BEVERTON_HOLT, settings.steepness),
    }
    models = {
        name: start.equilibrium(h)
        for name, (kind, h) in steepness.items()
        if settings.recruitment in (kind, BOTH)
    }
    at_msy = {
        name: {key: float(value[0]) for key, value in one.at(one.fmsy()).items()}
        for name, one in models.items()
    }
    levels = {
        name: tuple(
            share * msy["ssb"] if given is None else given
            for given, share in ((settings.limit_ssb, 0.4), (settings.upper_ssb, 0.8))
        )
        for name, msy in at_msy.items()
    }
    if any(limit > upper for limit, upper in levels.values()):
        raise InputError("The limit SSB (limit_ssb) is above the upper one (upper_ssb).")

    def case(chosen: tuple[Strategy, str]) -> dict[str, Any]:
        strategy, name = chosen
        series, index, short = project(
            start, futures, strategy, steepness[name][1], settings, monitor
        )
        series |= {INDEX + settings.survey: index} if settings.target_fs else {}
        outcome = Outcome(strategy.name, name, years, series, short, at_msy[name])
        return summarise(outcome, _objectives(outcome, settings, *levels[name]), "ssb")

    cases = list(product(strategies(settings, start.sizes.size_limit), models))
    tables = gather(parallel_map(case, cases, monitor.part(split, 1), "Simulating"), remarks)
    points, curves = zip(*(one.msy_tables() for one in models.values()), strict=True)
    tables |= {
        "reference_points": stacked(
            labelled(dict(one), om=name, limit_ssb=levels[name][0], upper_ssb=levels[name][1])
            for name, one in zip(models, points, strict=True)
        ),
        "equilibrium": stacked(
            labelled(one, om=name) for name, one in zip(models, curves, strict=True)
        ),
        "history": stacked(history(state, name) for name in models),
    }
    tables |= _advice(stock, futures, settings, state.years[-1]) if settings.target_fs else {}
    now, other = (
        start.retention(size or 0).kept for size in (start.sizes.size_limit, settings.higher_limit)
    )
    if settings.higher_limit and np.array_equal(now, other):
        remarks.note(
            "No age has a mean length between the two size limits, so "
            f"{settings.higher_limit:g} cm changes "
            "nothing. Retention over the spread of lengths would show its effect."
        )
    return finished(
        "hal", tables, dict.fromkeys(models, fit), settings.iterations, settings.seed, remarks
    )
