from dataclasses import replace

import numpy as np
import pytest
from support import ATLANTIC, original_scal, shared_fit

import halibut_engine as engine
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.population.lengths import OVER_SPREAD

SAMPLE = engine.open_project(ATLANTIC)
# From an independent implementation: three periods' catch in kt; then the chances of ending below
# the limit, between, and above the upper point. For mean recruitment, then Beverton-Holt.
CHECK_FIGURES = {
    "TAC 2400": ((2.40, 2.40, 2.40, 0, 0, 1), (2.40, 2.40, 2.40, 0, 0, 1)),
    "TAC 2600": ((2.60, 2.60, 2.60, 0, 0, 1), (2.60, 2.60, 2.60, 0, 0.10, 0.90)),
    "TAC 2800": ((2.80, 2.80, 2.80, 0, 0.01, 0.99), (2.80, 2.80, 2.80, 0.06, 0.61, 0.32)),
    "F 0.1": ((3.41, 2.80, 2.54, 0, 0, 1), (3.33, 2.50, 2.10, 0, 0.01, 0.99)),
    "F 0.125": ((3.92, 2.81, 2.64, 0, 0.02, 0.98), (3.83, 2.43, 1.95, 0, 0.77, 0.23)),
    "F 0.14": ((4.16, 2.79, 2.67, 0, 0.19, 0.81), (4.06, 2.37, 1.80, 0.01, 0.99, 0)),
    "F 0.15": ((4.29, 2.77, 2.69, 0, 0.45, 0.55), (4.19, 2.31, 1.68, 0.05, 0.95, 0)),
    "F 0.2": ((4.77, np.nan, np.nan, 0.32, 0.64, 0.04), (4.66, np.nan, np.nan, 1, 0, 0)),
}
CHECKED = [
    "mean catch 2014-2024",
    "mean catch 2025-2035",
    "mean catch 2036-2045",
    "P(SSB2045<limit)",
    "P(SSB2045 between)",
    "P(SSB2045>upper)",
]


def on_the_published_run(**changes):
    settings = {
        **SAMPLE.find_run("HAL").settings,
        "assessment": "Replay",
        "higher_limit": None,
        **changes,
    }
    result = engine.run(original_scal().with_run("HAL", settings, model="hal"), "HAL")
    return (
        result.tables["performance"]
        .set_index(["procedure", "om", "statistic"])["value"]
        .sort_index()
    )


def values(result, statistic):
    return (
        result.tables["performance"]
        .query("statistic == @statistic")
        .set_index("procedure")["value"]
    )


def test_the_interim_rules_worked_example():
    result = engine.run(SAMPLE.with_run("HAL", {"iterations": 1}), "HAL")
    advice = result.tables["advice"].set_index("procedure")
    assert advice.loc["F 0.14", ["year", "biomass", "tac"]].tolist() == pytest.approx(
        [2014, 20628.4, 2694.9], abs=0.1
    )
    assert advice.loc["F 0.1", ["unlimited_tac", "tac"]].tolist() == pytest.approx(
        [1963.1, 2178.6], abs=0.1
    )
    assert interim_rule(np.full(3, np.nan), 1.0, 0.1, 500.0, 0.15, 0.15).tac == 500
    assert len(values(result, "SSB2045")) == 32
    assert "simulated" in result.caveats[0]


def test_the_strategies_against_an_independent_implementation():
    got = on_the_published_run(recruitment="both", release_over=None)
    for strategy, both in CHECK_FIGURES.items():
        for om, expected in zip(("Mean recruitment", "Beverton-Holt"), both, strict=True):
            gap = got[strategy, om][CHECKED].to_numpy() / [1000, 1000, 1000, 1, 1, 1] - expected
            assert (np.nan_to_num(np.abs(gap)) <= [0.1] * 3 + [0.07] * 3).all(), (strategy, om, gap)


def test_releasing_large_fish_lowers_ssb_under_a_constant_tac():
    got = on_the_published_run(tacs="2400", target_fs="none")[:, "Mean recruitment", "SSB2045"]
    assert got.tolist() == pytest.approx([16134, 14137], rel=0.02)


def test_the_higher_limit_matters_only_over_the_spread_of_lengths():
    project = SAMPLE.with_run(
        "HAL", {"tacs": "2400", "target_fs": "none", "release_over": None, "iterations": 50}
    )
    at_mean, spread = (
        engine.run(project.with_run("HAL", {"retention": one}), "HAL")
        for one in ("mean length", "spread of lengths")
    )
    assert values(at_mean, "SSB2045").nunique() == 1
    assert "85 cm changes nothing" in at_mean.notes[0]
    assert values(spread, "SSB2045").nunique() == 2


def test_without_noise_the_msy_is_sustained_and_no_catch_leaves_the_stock_unfished():
    project = SAMPLE.with_run(
        "HAL",
        {
            "target_fs": "none",
            "tacs": "0",
            "sd_recruitment": 0,
            "iterations": 1,
            "last_year": 2200,
            "recruitment": "Beverton-Holt",
            "release_over": None,
            "higher_limit": None,
        },
    )
    result = engine.run(project, "HAL")
    msy, unfished = (row for _, row in result.tables["reference_points"].iterrows())
    assert values(result, "SSB2200").item() == pytest.approx(unfished["ssb"], rel=1e-4)
    ends = values(
        engine.run(
            project.with_run("HAL", {"tacs": [0.97 * msy["catch"], 1.1 * msy["catch"]]}), "HAL"
        ),
        "SSB2200",
    )
    assert ends.iloc[0] > msy["ssb"] > 100 * ends.iloc[1]


def test_its_strategies_are_ordinary_procedures_of_an_evaluation():
    """HAL takes its survey on 1 January, so here the assessment does too."""
    stock = SAMPLE.stock.with_tables([replace(SAMPLE.stock["survey_HS"], timing=0.0)])
    project = replace(SAMPLE, stock=stock)
    project = project.with_result(shared_fit(project, "SCAL"))
    shared = {"assessment": "SCAL", "iterations": 20, "last_year": 2030}
    own = {"tacs": 2600, "target_fs": 0.14, "q": None, "sd_index": None, "periods": None}
    hal = engine.run(project.with_run("HAL", shared | own | {"retention": OVER_SPREAD}), "HAL")

    rules = {
        "TAC 2600": {"rule": "constant catch", "catch": 2600},
        "F 0.14": {"rule": "harvest rate", "harvest_f": 0.14, "survey": "HS", "first_tac": 2563},
    }
    sizes = {"": {}, ", 85 cm, release": {"size_limit": 85, "release_over": 167}}
    procedures = {name + size: rules[name] | sizes[size] for name in rules for size in sizes}
    settings = {
        f"procedure.{name}.{key}": value
        for name, own in procedures.items()
        for key, value in own.items()
    }
    model = {"projected_m": 0.15, "plus_age": 35, "retention": OVER_SPREAD}
    model["fleet_shares"] = SAMPLE.find_run("HAL").settings["shares"]
    settings |= {f"om.Base.{key}": value for key, value in model.items()}
    settings |= {"procedures": list(procedures), "data_lag": 1, "uncertainty": False}
    settings["known_catches"] = (
        hal.tables["projections"].query("quantity == 'tac'")["median"].iloc[0]
    )
    mse = engine.run(project.with_run("MSE", shared | settings, model="mse"), "MSE")

    keys, bounds = ["procedure", "quantity", "year"], ["p10", "median", "p90"]
    ours, theirs = (one.tables["projections"].set_index(keys)[bounds] for one in (mse, hal))
    both = ours.index.intersection(theirs.index)
    assert len(both) >= 4 * 7 * 18
    assert ours.loc[both].to_numpy() == pytest.approx(theirs.loc[both].to_numpy(), rel=1e-6)
    assert ours.loc[("F 0.14", "ssb", 2030), "median"] != pytest.approx(
        ours.loc[("F 0.14, 85 cm, release", "ssb", 2030), "median"], rel=0.01
    )
    steps = [one.tables["advice"].set_index("procedure").loc["F 0.14"] for one in (mse, hal)]
    assert steps[0]["unlimited_tac"] == pytest.approx(steps[1]["unlimited_tac"])
