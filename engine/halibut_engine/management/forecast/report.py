"""Run a forecast's options, and set them out."""

from typing import Any

import numpy as np
import pandas as pd

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import exact_text, spans
from halibut_engine.data.stock import Stock
from halibut_engine.management.assessment import fit_of, state_of, with_landed
from halibut_engine.management.forecast import (
    assumptions,
    equilibrium,
    frameworks,
    intermediate,
    tables,
)
from halibut_engine.management.forecast.projection import project
from halibut_engine.management.forecast.settings import (
    MEDIAN,
    REFERENCE_POINTS,
    STATUS_QUO,
    ForecastSettings,
    catch_years,
)
from halibut_engine.management.forecast.starting_point import StartingPoint, starting_point
from halibut_engine.management.forecast.targets import Aim, Option, Target, option
from halibut_engine.management.rules.reference_points import ROLES, Point, points_of
from halibut_engine.management.rules.rounding import ices_rounded, tonnes_text
from halibut_engine.management.rules.status import status_of
from halibut_engine.models.base import Source, Values
from halibut_engine.population.equilibrium import reference_multiples
from halibut_engine.population.state import StockState
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks, Result
from halibut_engine.settings.declaring import build

AS_SPECIFIED = "As specified"
_APART = 0.0005  # landings and discards that miss the catch by this share are worth a note


def forecast(stock: Stock, source: Source, values: Values, monitor: Monitor) -> Result:
    settings, remarks = build(ForecastSettings, values), Remarks()
    fit, state = _assessed(stock, source, monitor.part(0, 0.8))
    fished = catch_years(stock, source)
    state = state if state.landed else with_landed(stock, state, fished, remarks)
    aims = intermediate.aims(stock, state, fished, settings, remarks)
    start = starting_point(state, fished, aims, settings, remarks)
    remarks.warnings += state.warnings
    multiples = reference_multiples(start.usual, start.ranges, settings.spr / 100)
    steady = equilibrium.tables(state.history, start, multiples, settings)
    points = points_of(values) if settings.framework in ROLES else {}
    last = [dict(values[key] or ()).get(max(aims)) for key in ("past_tacs", "past_advice")]
    options = frameworks.options(start, points, last[0], remarks) if points else []
    options = list(
        {one.name: one for one in options + _options(start, multiples, remarks)}.values()
    )
    is_split = bool(points) or any(one.discards.weights.any() for one in start.years.values())
    found = _projected(options, start, points, is_split, monitor.part(0.8, 0.95))
    by_year = found.by_year()
    statistics: dict[str, float] = {"iterations": settings.iterations if start.uncertainty else 0}
    _warn(by_year, start, remarks)
    assumptions.warn_of_later_biology(stock, state, remarks)
    assumptions.tell(source.values, state, fished, start, remarks)
    made = {
        "catch_options": found.catch_options(*last),
        "forecast": by_year,
        "projections": found.projections(),
        "forecast_inputs": tables.inputs(start, is_split),
        "history": tables.history(state.history, fished),
        **found.by_fleet(),
        **steady,
        "reference_points": steady["reference_points"].dropna(subset="fbar", ignore_index=True),
    }
    verdict = f"Forecast for {spans(range(start.advice_year, start.advice_year + settings.years))}."
    if points:
        first = made["catch_options"].iloc[0]
        statistics |= {
            f"advised_{name}": float(first[name]) for name in ("catch", "landings", "fbar")
        }
        made["status"], said = _status(state, values, fished, start, options[0])
        advice = by_year[by_year["option"] == first["option"]]
        made["assumptions"] = assumptions.table(advice, state, fished, start)
        made["history"] = made["history"].assign(**_observed(state, fished))
        if steps := frameworks.fmsy_range(start, points):
            stepped = _projected(steps, start, points, is_split, monitor.part(0.95, 1))
            made["fmsy_range"] = stepped.catch_options(*last)
        verdict = _advice(first, settings)
        remarks.notes.insert(0, said)
        _tell_of_the_past(last, max(aims), remarks)
    return Result(
        model="forecast",
        converged=fit.converged,
        verdict=verdict
        if fit.converged
        else f"Not converged. The assessment has not, so do not use this forecast. {fit.verdict}",
        statistics=statistics,
        tables=made,
        warnings=(*remarks.warnings, *(f"In the assessment: {text}" for text in fit.warnings)),
        notes=tuple(remarks.notes),
        seed=settings.seed,
    )


def _assessed(stock: Stock, source: Source, monitor: Monitor) -> tuple[Result, StockState]:
    fit = fit_of(stock, source, monitor)
    state = state_of(stock, source, fit)
    if fit.converged and state.uncertainty is None and not state.sizes:  # no covariance is saved
        fit = fit_of(stock, source, monitor, afresh=True)
        state = state_of(stock, source, fit)
    return fit, state


def _projected(
    options: list[Option],
    start: StartingPoint,
    points: dict[str, Point],
    is_split: bool,
    monitor: Monitor,
) -> tables.Tables:
    found = tables.Tables(start, points, is_split)
    for number, one in enumerate(options):
        monitor.report(number / len(options), "Forecasting")
        found.add(one, project(start, one))
    return found


def _options(start: StartingPoint, multiples: dict[str, float], remarks: Remarks) -> list[Option]:
    """Those that the settings ask for. A body's own options have zero catch and status quo."""
    settings, named = start.settings, {0.0: "Zero catch", 1.0: STATUS_QUO}
    always = () if settings.framework in ROLES else named
    options = [
        option(named.get(one, f"{exact_text(one)} × status quo"), Target.MULTIPLIER, one)
        for one in sorted({*always, *settings.multipliers})
    ]
    for key in settings.reference_points:
        name, f = list(multiples.items())[REFERENCE_POINTS.index(key)]
        if np.isnan(f):
            remarks.note(f"This stock has no {name}, so that option is left out.")
        else:
            options.append(option(name, Target.PLAIN_MEAN_F, f))
    options += [option(f"F = {exact_text(f)}", Target.MEAN_F, f) for f in settings.fixed_f]
    counted = Target[settings.tac_of.upper()]
    options += [option(f"TAC {tac:,.12g} t", counted, tac) for tac in settings.tacs]
    return options + _as_specified(start)


def _as_specified(start: StartingPoint) -> list[Option]:
    """A year without a target repeats the one before, or keeps the F that met a biomass."""
    years = range(start.advice_year, start.advice_year + start.settings.years)
    given = {one.year: one.aim for one in start.settings.targets if one.year >= years[0]}
    if not given:
        return []
    if max(given) > years[-1]:
        raise InputError(
            f"Targets by year (targets) has {max(given)}, but the forecast ends in "
            f"{years[-1]}. Raise Years (years) to {max(given) - years[0] + 1}."
        )
    aims, going_on = [], Aim(Target.MULTIPLIER, 1.0)
    for year in (*years, years[-1] + 1):
        aims.append(aim := given.get(year, going_on))
        going_on = Aim(Target.SAME_F) if aim.target is Target.BIOMASS else aim
    return [Option(AS_SPECIFIED, tuple(aims))]


def _status(
    state: StockState, values: Values, fished: range, start: StartingPoint, advice: Option
) -> tuple[pd.DataFrame, str]:
    """The fit's own biomass is judged if it reaches the intermediate year."""
    projected = None
    if start.year > state.years[-1]:
        draws = project(start, advice)[BIOMASSES[start.settings.biomass]][0]
        spread = draws[1:] if start.uncertainty else draws[:0]
        projected = start.year, float(start.central(draws)), spread
    status = status_of(state.history, values, fished[-1], projected)
    assert status
    said = f"{status} {assumptions.effect_of_means(state, fished, start)}".rstrip()
    return pd.DataFrame([status.as_row() | {"in_words": said}]), said


def _observed(state: StockState, fished: range) -> dict[str, Any]:
    """For DFO's figure: the catch as it was reported, and M at the ages of mean F."""
    m = state.biology.natural_mortality[:, state.ranges.fbar].mean(axis=1)
    is_fished = state.history["year"] <= fished[-1]
    return {"landings": state.history["landings"].where(is_fished), "natural_mortality": m}


def _advice(first: pd.Series, settings: ForecastSettings) -> str:
    landed = f", of which {tonnes_text(first['landings'])} t is landed"
    return (
        f"Under the {settings.framework.upper()} framework, the catch for {first['year']} is "
        f"{tonnes_text(first['catch'])} t{landed if first['discards'] > 0 else ''}. "
        f"That is at F = {ices_rounded(first['fbar'])} ({first['option']})."
    )


def _tell_of_the_past(last: list[float | None], year: int, remarks: Remarks) -> None:
    for value, (name, key) in zip(
        last, (("TAC", "past_tacs"), ("advice", "past_advice")), strict=True
    ):
        if value is None:
            remarks.note(
                f"The stock's definitions have no {name} for {year} ({key}), so nothing is "
                "compared with it."
            )


def _warn(by_year: pd.DataFrame, start: StartingPoint, remarks: Remarks) -> None:
    short, settings = by_year[by_year["out_of_reach"]], start.settings
    between = "target" if settings.targets else "catch"
    names = short["option"].where(
        short["year"] >= start.advice_year, f"The intermediate year's {between}"
    )
    for (name, is_closed), rows in short.groupby([names, short["fbar"] == 0], sort=False):
        remarks.warn(
            f"{name} is out of reach in {spans(rows['year'].tolist())}"
            + (
                ", even with no fishing. The tables give what F = 0 would leave."
                if is_closed
                else f". The tables give what a mean F of {settings.most_f:g} would take."
            )
        )
    if not start.uncertainty:
        remarks.warn("The assessment has no standard errors, so there are no intervals or risks.")
    if "discards" in by_year and settings.results != MEDIAN:
        apart = ((by_year["landings"] + by_year["discards"]) / by_year["catch"] - 1).abs().max()
        if apart > _APART:
            remarks.note(
                f"Landings and discards have their own mean weights, so their sum differs from "
                f"the catch by up to {apart:.2%}. The setting Discards (discards) can make them "
                "add up."
            )
    if "discards" in by_year and (by_year["discards"] < 0).any():
        remarks.warn("The landings weigh more than the catch. Check the table Landing weights.")
