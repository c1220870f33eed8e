"""Run a forecast's options, and set them out."""

import numpy as np
import pandas as pd

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import exact_text, spans
from halibut_engine.data.stock import Stock
from halibut_engine.management.assessment import fit_of, state_of
from halibut_engine.management.forecast import equilibrium, intermediate
from halibut_engine.management.forecast.projection import Option, Target, project
from halibut_engine.management.forecast.settings import (
    REFERENCE_POINTS,
    STATUS_QUO,
    ForecastSettings,
    catch_years,
)
from halibut_engine.management.forecast.starting_point import StartingPoint, starting_point
from halibut_engine.models.base import Source, Values
from halibut_engine.population.equilibrium import reference_multiples
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.result import Remarks, Result

_QUANTILES = {"p2_5": 0.025, "p10": 0.1, "median": 0.5, "p90": 0.9, "p97_5": 0.975}
_QUANTITIES = ["recruitment", "biomass", "exploitable_biomass", "ssb", "fbar", "catch"]
_OF_FISHING = ["fbar", "catch", "risk_f", "risk_out_of_reach"]


def forecast(stock: Stock, source: Source, settings: ForecastSettings, monitor: Monitor) -> Result:
    fit, remarks = fit_of(stock, source, monitor.part(0, 0.8)), Remarks()
    state = state_of(stock, source, fit)
    if fit.converged and state.uncertainty is None:  # a covariance is not saved
        fit = fit_of(stock, source, monitor.part(0, 0.8), afresh=True)
        state = state_of(stock, source, fit)
    fished, summary = catch_years(stock, source), state.history
    catches = intermediate.catches(stock, state, fished, settings, remarks)
    start = starting_point(state, fished, catches, settings, remarks)
    remarks.warnings += state.warnings
    multiples = reference_multiples(start.usual, start.ranges, settings.spr / 100)
    steady = equilibrium.tables(summary, start, multiples, settings)
    options, points, fans = _options(multiples, settings, remarks), [], []
    for number, option in enumerate(options):
        monitor.report(0.8 + 0.2 * number / len(options), "Forecasting")
        paths = project(start, option, settings)
        points.append(_by_year(option, paths, start, settings))
        fans += [_fan(option, name, paths[name], start) for name in _QUANTITIES]
    by_year = pd.concat(points, ignore_index=True)
    projections = pd.concat(fans, ignore_index=True).dropna(subset="median", ignore_index=True)
    _warn(by_year, start, settings, remarks)
    _state_assumptions(source.values, fished, start, settings, remarks)
    at_age = {"age": start.ages, "n": start.numbers[0], "f": start.level * start.usual.selectivity}
    advised = range(start.advice_year, start.advice_year + settings.years)
    return Result(
        model="forecast",
        converged=fit.converged,
        verdict=f"Forecast for {spans(advised)}."
        if fit.converged
        else f"Not converged. The assessment has not, so do not use this forecast. {fit.verdict}",
        statistics={"iterations": settings.iterations if start.uncertainty else 0},
        tables={
            "catch_options": _catch_options(by_year, projections, start, settings),
            "forecast": by_year,
            "projections": projections,
            "forecast_inputs": pd.DataFrame(at_age | vars(start.usual)),
            "history": _history(summary, fished),
            **steady,
            "reference_points": steady["reference_points"].dropna(subset="fbar", ignore_index=True),
        },
        warnings=(*remarks.warnings, *(f"In the assessment: {text}" for text in fit.warnings)),
        notes=tuple(remarks.notes),
        seed=settings.seed,
    )


def _history(summary: pd.DataFrame, fished: range) -> pd.DataFrame:
    columns = [name + end for name in _QUANTITIES[:-1] for end in ("", "_low", "_high")]
    history = summary[["year", *columns]].assign(catch=summary["predicted_landings"])
    history.loc[history["year"] > fished[-1], ["fbar", "fbar_low", "fbar_high", "catch"]] = np.nan
    return history


def _options(
    multiples: dict[str, float], settings: ForecastSettings, remarks: Remarks
) -> list[Option]:
    named = {0.0: "Zero catch", 1.0: STATUS_QUO}
    options = [
        Option(named.get(one, f"{exact_text(one)} × status quo"), Target.MULTIPLIER, one)
        for one in sorted({*named, *settings.multipliers})
    ]
    for key in settings.reference_points:
        name, f = list(multiples.items())[REFERENCE_POINTS.index(key)]
        if np.isnan(f):
            remarks.note(f"This stock has no {name}, so that option is left out.")
        else:
            options.append(Option(name, Target.PLAIN_MEAN_F, f))
    options += [Option(f"F = {exact_text(f)}", Target.MEAN_F, f) for f in settings.fixed_f]
    options += [Option(f"TAC {tac:,.12g} t", Target.CATCH, tac) for tac in settings.tacs]
    return list({one.name: one for one in options}.values())


def _by_year(
    option: Option, paths: dict[str, Floats], start: StartingPoint, settings: ForecastSettings
) -> pd.DataFrame:
    """The fit's own projection, and the share of the iterations that cross each limit."""
    crossed = {}
    if settings.biomass_limit is not None:
        crossed["risk_biomass"] = paths[BIOMASSES[settings.biomass]] < settings.biomass_limit
    if settings.f_limit is not None:
        crossed["risk_f"] = paths["fbar"] > settings.f_limit * (1 + 1e-9)
    if settings.tacs or any(one is not None for one in start.catches):
        crossed["risk_out_of_reach"] = paths["short"] > 0
    frame = pd.DataFrame(
        {"option": option.name, "year": start.year + np.arange(len(paths["catch"]))}
        | {name: paths[name][:, 0] for name in _QUANTITIES}
        | {name: own[:, 1:].mean(axis=1) for name, own in crossed.items() if start.uncertainty}
        | {"out_of_reach": np.r_[paths["short"][:-1, 0], False]}
    )
    frame.loc[len(frame) - 1, frame.columns.intersection(_OF_FISHING)] = np.nan
    return frame


def _fan(option: Option, name: str, path: Floats, start: StartingPoint) -> pd.DataFrame:
    path = path[:-1] if name in _OF_FISHING else path
    ends = np.quantile(path[:, 1:], list(_QUANTILES.values()), axis=1)
    labels = {"option": option.name, "quantity": name, "year": start.year + np.arange(len(path))}
    return pd.DataFrame(
        labels | dict(zip(_QUANTILES, ends if start.uncertainty else ends * np.nan, strict=True))
    )


def _catch_options(
    by_year: pd.DataFrame,
    projections: pd.DataFrame,
    start: StartingPoint,
    settings: ForecastSettings,
) -> pd.DataFrame:
    """The first year's fishing, and the biomass that it leaves for the next."""
    before, during, after = (
        by_year[by_year["year"] == start.advice_year + ahead].set_index("option")
        for ahead in (-1, 0, 1)
    )
    biomass = BIOMASSES[settings.biomass]

    def with_ends(name: str, rows: pd.DataFrame) -> dict[str, pd.Series]:
        own = projections[
            (projections["quantity"] == name) & (projections["year"] == rows["year"].iloc[0])
        ]
        own = own.set_index("option").reindex(rows.index)
        return {name: rows[name], f"{name}_low": own["p2_5"], f"{name}_high": own["p97_5"]}

    def change(new: pd.Series, old: pd.Series) -> pd.Series:
        return 100 * (new / old.where(old > 0) - 1)

    columns = {"year": during["year"], **with_ends("catch", during), "fbar": during["fbar"]}
    columns |= {f"next_{name}": own for name, own in with_ends(biomass, after).items()}
    columns["biomass_change"] = change(after[biomass], during[biomass])
    columns["catch_change"] = change(during["catch"], before["catch"])
    risks = {"risk_biomass": after, "risk_f": during, "risk_out_of_reach": during}
    columns |= {name: rows[name] for name, rows in risks.items() if name in rows}
    return pd.DataFrame(columns | {"out_of_reach": during["out_of_reach"]}).reset_index()


def _warn(
    by_year: pd.DataFrame, start: StartingPoint, settings: ForecastSettings, remarks: Remarks
) -> None:
    short = by_year[by_year["out_of_reach"]]
    is_advised = short["year"] >= start.advice_year
    names = short["option"].where(is_advised, "The intermediate year's catch")
    for name, rows in short.groupby(names, sort=False):
        remarks.warn(
            f"{name} is out of reach in {spans(rows['year'].tolist())}. The tables give what a "
            f"mean F of {settings.most_f:g} would take."
        )
    if not start.uncertainty:
        remarks.warn("The assessment has no standard errors, so there are no intervals or risks.")


def _state_assumptions(
    values: Values,
    fished: range,
    start: StartingPoint,
    settings: ForecastSettings,
    remarks: Remarks,
) -> None:
    scaled = f", scaled to {fished[-1]}" * (settings.rescaled and settings.status_quo_years > 1)
    remarks.note(
        f"Status-quo F is that of {spans(fished[-settings.status_quo_years :])}{scaled}. Weights, "
        f"maturity and M are those of {spans(fished[-settings.biology_years :])}."
    )
    origin = f", the geometric mean of {settings.recruitment_years}" * (settings.recruits is None)
    first = settings.mean_recruitment_from or values["last_year"] + 1
    remarks.note(f"Recruitment from {first} is {start.mean_recruits:,.0f} thousand{origin}.")
    remarks.note(
        f"Mean F is of ages {values['fbar_ages']}, and exploitable biomass of ages "
        f"{values['exploitable_ages']}."
    )
    if start.ranges.fbar_by_numbers and settings.reference_points:
        remarks.note(
            "An option at a reference point has that point's F at age. Mean F is weighted by "
            "numbers, so the option's differs from the point's own, which is at equilibrium."
        )
    if start.uncertainty:
        process = ", its process error" * bool(start.process_sd.any())
        remarks.note(
            f"Intervals and risks come from the assessment's {start.uncertainty}{process} and the "
            "spread of recruitment."
        )
