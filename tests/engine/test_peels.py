"""The conventions of a retrospective, and the diagnostics of runs with SAM's options."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import changed, shared, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Table
from halibut_engine.diagnostics import hindcast, peeling, profile
from halibut_engine.project.runs import subject_of

BASE = simulate(12, 4)[0]  # catch 1990-2001, surveys to 2002
EARLY = changed(BASE, "survey_S2", slice(-2, None), np.nan)  # it ends in 2000
OWN = {"peels": "each fleet's own"}
OURS = {"r": "recruitment", "ssb": "ssb", "fbar": "fbar"}


def subject(project, settings, *tables):
    project = replace(project, stock=project.stock.with_tables(tables))
    project = project.with_run("R", settings, model="sam")
    return subject_of(project, engine.run(project, "R"))


@cache
def real(name):
    folder = shared(f"data/sam/{name}")
    project = engine.import_project(folder, warn=lambda _: None)
    project = project.with_run("SAM", {"rho_year": "last catch year"})
    return folder / "results", project, engine.run(project, "SAM", retro=5)


@pytest.mark.parametrize(
    ("name", "lead"), [("north-sea-whiting-2018", 1), ("irish-sea-plaice-2019", 0)]
)
def test_five_peels_give_sams_rho_at_both_lags(name, lead):
    folder, _, fit = real(name)
    theirs = pd.read_csv(folder / "sam-mohns-rho.csv", index_col="lag").rename(columns=OURS)
    rho, names = fit.tables["mohns_rho"].set_index("quantity"), list(theirs)
    np.testing.assert_allclose(rho.loc[names, "rho"], theirs.loc[lead], atol=1e-4)
    assert "as in SAM" in rho["peels_drop"].iloc[0] and set(rho["rho_year"]) == {"last catch year"}
    full = fit.tables["summary"].set_index("year")[names]
    for lag in (0, 1):
        ends = fit.tables["retrospective"].groupby("peel").nth(-1 - lag).set_index("year")[names]
        np.testing.assert_allclose((ends / full - 1).mean(), theirs.loc[lag], atol=1e-4)


@pytest.mark.parametrize("name", ["north-sea-whiting-2018", "irish-sea-plaice-2019"])
def test_one_step_residuals_are_near_sams(name):
    folder, project, fit = real(name)
    keys = ["catch_at_age", *(survey.key for survey in project.stock.surveys)]
    theirs = pd.read_csv(folder / "sam-residuals.csv").dropna()
    theirs["table"] = [keys[fleet - 1] for fleet in theirs["fleet"]]
    ours = fit.tables["residuals"].fillna({"age": -1})[["table", "year", "age", "one_step"]]
    both = theirs.merge(ours).dropna()
    assert len(both) == len(theirs) - 15
    assert (both["one_step"] - both["residual"]).abs().mean() < 0.035
    assert both["one_step"].corr(both["residual"]) > 0.997


@pytest.mark.parametrize(
    ("settings", "last"), [({}, 2000), (OWN, 1998), (OWN | {"every_year": True}, 2000)]
)
def test_a_survey_that_ended_early_loses_years_only_by_its_own_count(settings, last):
    peel = peeling.peeled(subject(EARLY, settings), 2)
    assert peel.stock["survey_S2"].years_with_data()[-1] == last
    assert peel.stock[Role.CATCH].years_with_data()[-1] == 1999
    assert peel.values["last_year"] == 2000


@pytest.mark.parametrize("settings", [{}, OWN])
def test_a_peel_knows_no_later_catch_of_a_fleet_and_no_later_biology(settings):
    catch, random = BASE.stock[Role.CATCH], np.random.default_rng(1)

    def noisy(table, **details):
        values = table.values * random.lognormal(0, 0.1, table.values.shape)
        return replace(table, values=values, **details)

    fleets = [noisy(catch, role=Role.FLEET_CATCH, name=name) for name in "AB"]
    settings = settings | {"by_fleet": True, "mortality_model": "process"}
    fit = subject(BASE, settings, *fleets, noisy(BASE.stock[Role.NATURAL_MORTALITY]))
    stock = peeling.peeled(fit, 2).stock
    assert stock["catch_of_B"].years_with_data()[-1] == 1999
    assert stock[Role.NATURAL_MORTALITY].years[-1] == 2000
    assert {profile.M, profile.M_FACTOR} & set(profile.targets(fit)) == {profile.M_FACTOR}


def test_tags_are_peeled_by_release_as_in_sam_and_dropped_when_none_is_left():
    rows = [(2002, year - 2, 2e5, 3e3, 5 + year % 3, 1) for year in (1999, 2000, 2001)]
    tags = Table(Role.TAGS, (1999, 2000, 2001), (), np.array(rows))
    fit = subject(BASE, OWN | {"max_iterations": 1}, tags)
    kept = peeling.peeled(fit, 1, later_recaptures=True).stock[Role.TAGS]
    assert (kept.years, kept.values[:, 0].tolist()) == ((1999, 2000), [2001, 2001])
    assert peeling.peeled(fit, 3, later_recaptures=True).values["fit_tags"] is False
    assert peeling.peeled(fit, 1).values["fit_tags"] is False  # all were recaptured in 2002


def test_a_hindcast_by_own_years_is_judged_against_the_last_value_that_it_saw():
    fit = subject(EARLY, OWN)
    blind = hindcast._blind(fit, 2000)
    assert [cell.year for cell in blind.values["left_out"] if "S2" in cell.table] == [1999, 2000]
    found = engine.diagnose(EARLY.with_run("R", OWN, model="sam"), fit.fit, "hindcast", peels=3)
    rows = found.tables["hindcast"].query("table == 'survey_S2'")
    assert rows["naive"].tolist() == EARLY.table("survey_S2").loc[1998].tolist()


def test_a_tied_parameter_has_no_profile_and_heavy_tails_no_test_of_normality():
    settings = {"fixed": "logFpar.1=logFpar.0", "survey.S1.heavy_tails": 0.1}
    project = BASE.with_run("R", settings, model="sam")
    fit = engine.run(project, "R")
    with pytest.raises(InputError, match="q of S1, age 2 is tied"):
        engine.diagnose(project, fit, "profile", profile={"q:S1:2": None})
    tests = engine.diagnose(project, fit, "residuals").tables["residual_tests"]
    assert tests.loc[tests["normality_p"].isna(), "source"].tolist() == ["Survey S1"]
