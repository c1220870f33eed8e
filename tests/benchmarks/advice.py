"""Forecasts from fits that are too slow for the suite: smoothed biology, fleets, and SCAL."""

import measuring  # noqa: F401
import numpy as np
from support import SHARED

import halibut_engine as engine

STOCKS = SHARED / "data/sam"


def forecast(project, fit, **chosen):
    project = project.with_result(fit).with_run(
        "Next", {"assessment": fit.name, **chosen}, model="forecast"
    )
    return engine.run(project, "Next").tables


def smoothed_biology(stocks):
    project = engine.import_project(stocks / "north-sea-cod-2021", warn=lambda text: None)
    fit = engine.run(project, "SAM")
    tables = forecast(project, fit, intermediate_multiplier=0)
    inputs, found = tables["forecast_inputs"], tables["forecast"].query("option == 'Zero catch'")
    smoothed = fit.tables["smoothed_biology"].set_index(["table", "year"])["estimate"].sort_index()
    numbers, first = inputs["n"].to_numpy(), found["year"].iloc[0]

    def biology(name, year):
        if name in smoothed.index:
            return smoothed[name, year].to_numpy()
        return (
            fit.tables["biology"].query("year == @year")[name].to_numpy()
            if year == first
            else inputs[name].to_numpy()
        )

    alive = numbers * np.exp(-biology("natural_mortality", first))
    numbers = np.r_[found["recruitment"].iloc[1], alive[:-2], alive[-2:].sum()]
    ssb = numbers * biology("stock_weights", first + 1) @ biology("maturity", first + 1)
    np.testing.assert_allclose(found["ssb"].iloc[1], ssb)
    print("SSB follows the smoothed", *smoothed.index.unique("table"))


def fleets(stocks):
    project = engine.import_project(
        stocks / "western-baltic-herring-fleets", warn=lambda text: None
    )
    tables = forecast(project, engine.run(project, "SAM"))
    summed = tables["fleet_catch"].groupby(["option", "year"], sort=False)[["catch", "fbar"]].sum()
    np.testing.assert_allclose(summed, tables["forecast"][["catch", "fbar"]].dropna())
    print("The catches and F of", tables["fleet_catch"]["fleet"].nunique(), "fleets add up")


def at_length():
    """Status quo for a long time, with mean recruits, must end at the fit's own equilibrium."""
    project = engine.open_project("sample:atlantic-halibut-2013")
    fit = engine.run(project, "SCAL")
    point = fit.tables["reference_points"].iloc[0]
    tables = forecast(project, fit, fixed_f=point["fbar"], years=20)
    last = tables["forecast"].dropna(subset="catch").iloc[-1]
    np.testing.assert_allclose(
        last["landings"] / last["recruitment"], point["yield_per_recruit"], 0.01
    )
    print("Landings per recruit at FMSY agree with SCAL's own")


if __name__ == "__main__":
    smoothed_biology(STOCKS)
    fleets(STOCKS)
    at_length()
