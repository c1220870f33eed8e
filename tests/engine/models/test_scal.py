from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import (
    ATLANTIC,
    assert_posterior_starts_hal,
    changed,
    original_scal,
    scal_objective,
    shared,
    shared_fit,
)

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.diagnostics.retrospective import survey_abundance
from halibut_engine.models.scal.density import Density, Totals, theta_at, to_position, travel
from halibut_engine.models.scal.search import Relaxed
from halibut_engine.numerics.trajectory import ENERGY, HERE, new_walk

SAMPLE = engine.open_project(ATLANTIC)
GEARS = ["LL3", "LL4", "OT3", "OT4", "RV", "HS"]
PRINTED = {f"gear.{gear}.length_weight": 0 for gear in GEARS} | {
    "gear.RV.index_weight": 1,
    "gear.HS.index_weight": 1,
}
FREE_LIMBS = {
    f"gear.{gear}.{limb}": None
    for gear in ("LL3", "LL4", "RV", "HS")
    for limb in ("l50", "width", "dome_width")
}
FREE_LIMBS["gear.RV.dome_l95"] = "prior 60 1"


def fit(project=SAMPLE, settings=None, **more):
    return engine.run(project.with_run("SCAL", (settings or {}) | more), "SCAL")


def figures(result):
    last, tables = result.tables["summary"].iloc[-1], result.tables
    sds = tables["likelihood"].set_index("part")["residual_sd"]
    recruits = tables["reference_points"].iloc[1]["ssb"]
    return {
        "sizes": [last["ssb"], last["exploitable_biomass"]],
        "errors": [
            last["ssb"] * last["ssb_se_log"],
            last["exploitable_biomass"] * last["exploitable_biomass_se_log"],
        ],
        "b0": 2 * recruits,  # the paper's B0 counts both sexes' recruits as females
        "q": tables["catchability"]["q"].tolist(),
        "tau": sds[["Survey RV", "Survey HS"]].tolist(),
    }


def test_the_original_files_import():
    project = original_scal()
    published = pd.read_csv(shared("data/atlantic-halibut-2013/length_compositions.csv"))
    lengths = [table for table in project.stock.tables if table.key.startswith("lengths")]
    assert sum(len(table.years_with_data()) for table in lengths) == 459
    assert sum((~np.isnan(table.values)).sum() for table in lengths) == len(published) == 8172
    long_form = engine.import_project(
        shared("data/atlantic-halibut-2013/length_compositions.csv"), warn=lambda _: None
    )
    for table in long_form.stock.tables:
        own = project.stock[table.key].block(table.years, table.ages)
        np.testing.assert_allclose(own, table.values, rtol=1e-5)  # the CSV has six digits
    for gear in GEARS[:4]:
        np.testing.assert_allclose(
            project.table(f"fleet_{gear}"), SAMPLE.table(f"fleet_{gear}"), atol=0.6
        )
    assert not [finding for finding in engine.check(project) if finding.severity == "error"]


def test_the_replay_of_the_published_run():
    result = engine.run(original_scal(), "Replay")
    got, parts = figures(result), result.tables["likelihood"].set_index("part")
    assert [*got["sizes"], got["b0"], *got["q"]] == pytest.approx(
        [6668.0, 23509, 79809, 0.6825, 0.004969], rel=0.001
    )
    assert got["tau"] == pytest.approx([0.2618, 0.1956], abs=0.001)
    assert parts.loc["Priors", "nll"] == pytest.approx(88.578, abs=0.01)
    combined = parts.loc[
        [f"Lengths {gear} combined" for gear in ("LL3", "LL4", "HS")], "residual_sd"
    ]
    assert combined.tolist() == pytest.approx([0.3363, 0.4125, 0.3317], abs=0.005)
    original = pd.read_csv(shared("data/atlantic-halibut-2013/original-run/time_series.csv"))
    np.testing.assert_allclose(result.tables["summary"]["ssb"][7:], original["ssb"][7:], rtol=0.001)


@pytest.mark.parametrize(
    ("settings", "sizes", "errors", "b0", "q", "tau"),
    [
        (
            {"solver": "one step", "length_constant": 0.01},
            [6770, 23910],
            [236, 645],
            79608,
            [0.678, 0.00493],
            [0.258, 0.195],
        ),
        ({}, [7108, 25164], [246, 682], 79113, [0.662, 0.00466], [0.250, 0.198]),
        (PRINTED, [5033, 17372], [1709, 3387], 87463, [0.662, 0.00761], [0.316, 0.179]),
        (
            PRINTED | {"gear.HS.q": 0.00479},
            [8990, 25081],
            [553, 1446],
            88403,
            [0.645, 0.00479],
            [0.298, 0.181],
        ),
    ],
    ids=["one step", "exact", "printed data", "printed data and q"],
)
def test_refits_against_an_independent_implementation(settings, sizes, errors, b0, q, tau):
    result = fit(SAMPLE if "gear.RV.index_weight" in settings else original_scal(), settings)
    got = figures(result)
    assert result.converged
    assert result.statistics["parameters"] == 78
    assert [*got["sizes"], got["b0"], *got["q"]] == pytest.approx([*sizes, b0, *q], rel=0.02)
    assert got["errors"] == pytest.approx(errors, rel=0.15)
    assert got["tau"] == pytest.approx(tau, abs=0.005)


def test_selectivity_is_estimated_from_plain_starts():
    result = fit(original_scal(), FREE_LIMBS)
    estimates = result.tables["parameters"].set_index("parameter")["estimate"]
    assert result.converged
    assert result.statistics["parameters"] == 88
    assert 70 < estimates["gear.LL4.l50"] < 95


def test_the_sample_recovers_the_selectivity_that_it_was_simulated_with():
    result = fit(
        settings={
            "gear.LL4.l50": "estimate 60",
            "gear.LL4.width": "estimate 10",
            "m": "prior 0.145 0.1",
        }
    )
    row = result.tables["parameters"].set_index("parameter").loc["gear.LL4.l50"]
    assert result.converged
    assert row["low"] < 78 < row["high"] < row["low"] + 20


@pytest.mark.parametrize("solver", ["exact", "one step"])
@pytest.mark.parametrize("capped", [False, True])
def test_the_gradient_agrees_with_differences(solver, capped):
    sexed = [
        replace(SAMPLE.stock["lengths_LL3 combined"], name=f"LL3 {sex}")
        for sex in ("male", "female")
    ]
    project = changed(
        replace(SAMPLE, stock=SAMPLE.stock.with_tables(sexed)), "fleet_OT3", np.s_[5], 0
    )
    settings = FREE_LIMBS | {
        "m": "estimate 0.15",
        "m_male": "prior 0.2 0.3",
        "gear.HS.q": "prior 0.005 1",
    }
    settings |= {
        "solver": solver,
        "pool_tails": True,
        "length_constant": 0.01,
        "size_limits": "1988:81, 2000:90",
        "retention": "spread of lengths",
    }
    objective = scal_objective(project.with_run("SCAL", settings))
    relaxed = Relaxed(objective, 0.1, UNWATCHED)
    theta = objective.layout.start[objective.free] + np.random.default_rng(0).normal(
        0, 0.1, len(objective.free)
    )
    theta[-20] = 1.5 if capped else -2
    gradient = relaxed.evaluate(theta)[1]
    assert (relaxed.last.state.penalty > 0) == capped
    numerical = [
        (relaxed.evaluate(theta + step)[0] - relaxed.evaluate(theta - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(theta))
    ]
    assert gradient == pytest.approx(numerical, rel=1e-5, abs=1e-3)


def test_the_estimates_take_the_landings_without_the_searchs_variables():
    objective, result = scal_objective(SAMPLE), shared_fit(SAMPLE, "SCAL")
    x = objective.whole(result.tables["parameters"]["link_estimate"].dropna().to_numpy())
    x[objective.layout.rates] = np.nan  # so that the landings are taken as they stand
    state = objective.evaluate(x).state
    summary = result.tables["summary"]
    np.testing.assert_allclose(state.f.sum(axis=1), summary["fbar"], rtol=1e-4)
    np.testing.assert_allclose(summary["predicted_landings"], summary["landings"], rtol=1e-7)
    np.testing.assert_allclose(
        result.tables["fleet_f"]["predicted_landings"],
        result.tables["fleet_f"]["landings"],
        rtol=1e-7,
    )


def test_the_samplers_change_of_variables():
    totals = Totals(np.array([1, 3, 2]), np.array([0, 2, 3]), np.array([0.3, 3.0]))
    theta, steps = np.array([0.3, -2.0, -4.0, -0.5]), 1e-6 * np.eye(4)
    position = totals.position(theta)
    jacobian = [
        (theta_at(totals, position + h) - theta_at(totals, position - h)) / 2e-6 for h in steps
    ]
    assert theta_at(totals, position) == pytest.approx(theta)
    assert to_position(totals, position, theta, np.zeros(4)) == pytest.approx(
        -np.linalg.slogdet(jacobian)[1]
    )


def test_the_samplers_density_is_g_with_errors_in_the_landings():
    objective = scal_objective(SAMPLE)
    start = objective.layout.start
    totals = Totals.of_like_fleets(objective, objective.evaluate(start))

    def potential(position):
        walk = new_walk(position, np.eye(len(position)))
        travel(Density(objective.problem, totals, start, 0.1), walk)
        return walk.points[HERE, ENERGY, 0], walk.slope

    theta = start[objective.free] + np.random.default_rng(0).normal(0, 0.3, len(objective.free))
    position = totals.position(theta)
    value, gradient = potential(position)
    jacobian = to_position(totals, position, theta, np.zeros(len(theta)))
    assert value == pytest.approx(Relaxed(objective, 0.1, UNWATCHED).evaluate(theta)[0] + jacobian)
    steps = 1e-6 * np.eye(len(theta))
    numerical = [(potential(position + h)[0] - potential(position - h)[0]) / 2e-6 for h in steps]
    assert gradient == pytest.approx(numerical, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("project", "settings"),
    [
        (SAMPLE, {"sexes": 1, "linf": 170, "linf_male": None, "k_male": None, "t0_male": None}),
        (
            SAMPLE,
            {
                "first_year": 1990,
                "last_year": 2010,
                "last_age": 18,
                "gear.OT3.use": False,
                "gear.HS.use": False,
            },
        ),
        (
            SAMPLE,
            {
                "retention": "spread of lengths",
                "steepness": 0.7,
                "left_out": "lengths_RV combined:1990, survey_HS:2000",
            },
        ),
        (
            changed(changed(SAMPLE, "fleet_LL3", np.s_[20:25], 0), "fleet_LL4", np.s_[22], 0),
            {"initial_deviations": "0"},
        ),
    ],
)
def test_other_shapes_of_model_converge(project, settings):
    result = fit(project, settings)
    assert result.converged, result.verdict
    assert np.isfinite(result.tables["summary"]["ssb_high"]).all()
    curve, msy = result.tables["equilibrium"], result.tables["reference_points"].iloc[0]
    assert msy["catch"] == pytest.approx(curve["catch"].max())


def test_unmixed_chains_are_never_a_posterior():
    project = SAMPLE.with_run("SCAL", {"posterior": True, "iterations": 30, "chains": 2})
    result = engine.run(project, "SCAL")
    assert not result.converged
    assert "have not mixed" in result.verdict
    assert {"chains", "draws"} <= set(result.tables)
    assert not {"posterior", "posterior_summary"} & set(result.tables)
    with pytest.raises(engine.InputError, match="have not converged"):
        engine.run(project.with_result(result).with_run("HAL", {"start": "posterior"}), "HAL")


@pytest.mark.usefixtures("one_thread")
def test_the_posterior_of_the_samples_last_years_mixes_and_starts_hal():
    """`benchmarks/scal.py` holds the whole sample to the same, with three seeds."""
    settings = {"first_year": 2004, "last_age": 15, "initial_deviations": "0", "chains": 2}
    project = SAMPLE.with_run("SCAL_posterior", settings)
    assert_posterior_starts_hal(project, engine.run(project, "SCAL_posterior"))


def test_simulated_data_are_declared_in_exports_and_survive_them(tmp_path):
    engine.export_workbook(SAMPLE, shared_fit(SAMPLE, "SCAL"), tmp_path / "r.xlsx")
    assert (
        "These data are simulated"
        in openpyxl.load_workbook(tmp_path / "r.xlsx")["Summary"]["A3"].value
    )
    assert engine.import_project(tmp_path / "r.xlsx", warn=lambda _: None).stock == SAMPLE.stock


def test_a_workbook_of_ones_own_gives_a_fit(tmp_path):
    biology = {
        "m": 0.145,
        "linf": 170,
        "k": 0.14,
        "t0": 0.6,
        "cv": 0.15,
        "weight_a": 0.00673,
        "weight_b": 3.12,
        "maturity_a50": 8.5,
        "maturity_a95": 11.5,
    }
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        pd.DataFrame(
            {gear: SAMPLE.table(f"fleet_{gear}")["landings"] for gear in GEARS[:2]}
        ).to_excel(book, sheet_name="Landings")
        SAMPLE.table("survey_HS").rename(columns={"index": "HS"}).to_excel(
            book, sheet_name="Biomass index"
        )
        for gear in ("LL3", "LL4", "HS"):
            SAMPLE.table(f"lengths_{gear} combined").T.rename_axis("length").to_excel(
                book, sheet_name=f"Lengths {gear}"
            )
        pd.DataFrame(biology.items(), columns=["Parameter", "Value"]).to_excel(
            book, sheet_name="Biology", index=False
        )
    project = engine.import_project(tmp_path / "stock.xlsx", warn=lambda _: None)
    assert project.table_names == [
        "fleet_LL3",
        "fleet_LL4",
        "survey_HS",
        "lengths_LL3",
        "lengths_LL4",
        "lengths_HS",
    ]
    result = engine.run(project)
    assert result.converged, result.verdict
    assert engine.run(project.with_run("HAL", model="hal"), "HAL").converged


@pytest.mark.parametrize(
    ("project", "settings", "message"),
    [
        (changed(SAMPLE, "fleet_LL3", np.s_[3], np.nan), {}, "Fleet LL3 has no landings for 1973"),
        (
            changed(SAMPLE, "lengths_RV combined", np.s_[0, 4], -2),
            {},
            r"Lengths RV combined, 1970, length \d+: the value is negative",
        ),
        (SAMPLE, {"linf": None}, r"needs the settings L∞ \(linf\)"),
        (SAMPLE, {"gear.OT3.l50": None}, "Fleet OT3, so its selectivity must be given"),
        (SAMPLE, {"m": "prior 0.1"}, "prior MEDIAN SD"),
        (SAMPLE, {"length_bins": "10, 280, 5"}, "do not lie on the model's"),
        (SAMPLE, {"size_limits": "1988:500"}, "No age reaches the size limit of 1988"),
    ],
)
def test_bad_input_is_named(project, settings, message):
    with pytest.raises(engine.InputError, match=message):
        fit(project, settings)


def test_a_retrospective():
    result = engine.run(SAMPLE, "SCAL", retro=2)
    rho = result.tables["mohns_rho"].set_index("quantity")
    seen = survey_abundance(result).query("survey == 'RV'").set_index("year")["abundance"]
    selectivity = result.tables["selectivity"].query("gear == 'RV'")["selectivity"].to_numpy()
    numbers = result.tables["n"].query("year == 2000")["n"].to_numpy()
    peel = result.tables["survey_retrospective"].query("survey == 'RV' and peel == 2")
    assert seen[2000] == pytest.approx(numbers @ selectivity) and peel["year"].max() == 2011
    assert peel.set_index("year")["abundance"][2000] == pytest.approx(seen[2000], rel=0.05)
    assert rho.loc["ssb", "peels"] == "1-2"
    assert abs(rho.loc["ssb", "rho"]) < 0.3
