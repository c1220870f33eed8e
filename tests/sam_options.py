"""A small simulated stock, with the tables and settings for each of SAM's options."""

from dataclasses import replace

import numpy as np
from scipy import special
from support import changed, simulate

from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.table import Table

BASE, NUMBERS, F = simulate(n_years=12, n_ages=4, n_surveys=1)
CATCH, SURVEY = BASE.stock[Role.CATCH], BASE.stock["survey_S1"]
RANDOM = np.random.default_rng(4)
WEIGHTS = BASE.stock[Role.CATCH_WEIGHTS].values


def noisy(role, sd, like=None, scale=1.0, **details):
    table = BASE.stock[like or role]
    values = scale * table.values * np.exp(sd * RANDOM.normal(size=table.values.shape))
    return replace(table, role=role, values=values, unit="", **details)


def tags():
    rows = [
        (y + 1, y - age, 2e5, 3e3, 0, 1 + y % 2) for y in range(1992, 2000) for age in (2, 3, 5)
    ]
    values, years = np.array(rows), [row[0] - 1 for row in rows]
    fish = NUMBERS[np.array(years) - 1990, np.tile([1, 2, 3], 8)]
    values[:, 4] = RANDOM.poisson(0.6 * 2e5 * 3e3 / (1000 * fish) * RANDOM.gamma(5, 0.2, 24))
    return Table(Role.TAGS, tuple(years), (), values)


INDEX = Table(
    Role.SURVEY,
    CATCH.years,
    (),
    noisy(Role.LANDINGS, 0.1).values,
    name="B",
    timing=0.3,
    measure=Measure.BIOMASS,
)
PRECISION = Table(
    Role.PRECISION,
    SURVEY.years,
    SURVEY.ages,
    RANDOM.uniform(0.1, 0.5, (13, 4)),
    unit="CV",
    name="survey_S1",
)
FLEETS = [
    noisy(Role.FLEET_CATCH, 0.2, Role.CATCH, share, name=name)
    for name, share in (("A", 0.7), ("B", 0.3))
]
LANDED = [
    replace(BASE.stock[Role.MATURITY], role=Role.LANDED_SHARE),
    noisy(Role.LANDING_WEIGHTS, 0, Role.CATCH_WEIGHTS),
]
LARVAE = [
    replace(noisy(Role.SURVEY, 0.3, "survey_S1"), name=name).reshaped(CATCH.years, (1, 2))
    for name in "XYZ"
]
MATURITY = replace(
    CATCH,
    role=Role.MATURITY,
    unit="",
    values=special.expit(np.arange(4) - 1.5 + 0.3 * RANDOM.normal(size=(12, 4))),
)
OPTIONS = {
    "AR1": ({"survey.S1.correlation": "AR1", "catch.correlation": "AR1"}, []),
    "unstructured": ({"survey.S1.correlation": "unstructured"}, []),
    "weights": ({"survey.S1.weighting": "relative"}, [PRECISION]),
    "power and link": (
        {"survey.S1.power_keys": "0 0 -1 -1", "survey.S1.variance_keys": "0 0 0 0"},
        [],
    ),
    "extra SD": ({"extra_sd": "survey_S1:1990-1994:1-3:0"}, []),
    "heavy tails": (
        {
            "survey.S1.heavy_tails": 0.1,
            "survey.S1.correlation": "AR1",
            "f_heavy_tails": 0.05,
            "n_heavy_tails": "0, 0.1, 0.1, 0",
        },
        [],
    ),
    "levels": (
        {"recruitment": "constant", "recruitment_breaks": "1995", "recruitment_centre": "mean"},
        [],
    ),
    "parallel F": ({"f_correlation": "parallel", "survival_centre": "mode"}, []),
    "fleets": ({"by_fleet": True, "fleet.B.f_correlation": "equal"}, FLEETS),
    "tags": ({}, [tags()]),
    "total catch": ({"survey.B.follows": "total catch"}, [INDEX]),
    "components": ({f"survey.{name}.component": True for name in "XYZ"}, LARVAE),
    "M and weights": (
        {"mortality_model": "process with plus group", "catch_weights_model": "process"},
        [noisy(Role.NATURAL_MORTALITY, 0.1), noisy(Role.CATCH_WEIGHTS, 0.1)],
    ),
    "maturity": ({"maturity_model": "process", "recruitment": "Ricker"}, [MATURITY]),
}


def with_options(settings, tables=(), model="sam"):
    project = changed(BASE, "survey_S1", np.s_[[2, 5, 5], [1, 0, 2]], np.nan)
    return replace(project, stock=project.stock.with_tables(tables)).with_run(
        "R", settings, model=model
    )
