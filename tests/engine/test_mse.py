from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mse_in_numpy import project as project_in_numpy
from support import changed, shared, simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop, procedures
from halibut_engine.management.mse.setup.conditioning import DRAWN
from halibut_engine.management.performance import statistics
from halibut_engine.management.rules import index_rule
from halibut_engine.population.recruitment import fitted_with_steepness
from halibut_engine.project import edits

# From an independent implementation: B2044/BMSY, P(B2030<0.8BMSY), lowest B/BMSY and two catches.
CHECK_FIGURES = {
    "OM1": (1.17, 0.07, 0.78, 16007, 17277),
    "OM5a": (1.15, 0.08, 0.77, 16387, 18012),
    "OM5b": (1.16, 0.07, 0.78, 16182, 17648),
    "OM7": (1.15, 0.09, 0.75, 15668, 15956),
    "OM9": (1.18, 0.09, 0.75, 15013, 16149),
    "OM10": (1.25, 0.90, 0.47, 15540, 12344),
    "OM12": (1.25, 0.75, 0.56, 13613, 11374),
    "OM13": (1.15, 0.09, 0.77, 17507, 18360),
    "OM14": (1.15, 0.09, 0.77, 17609, 18573),
}
CHECKED = [
    "B2044/BMSY",
    "P(B2030<0.8BMSY)",
    "Blowest/BMSY",
    "mean catch 2025-2029",
    "mean catch 2025-2044",
]
SIMULATED = simulate()[0].with_run("MSE", {"iterations": 300}, model="mse")


@pytest.fixture(scope="module")
def result(sample):
    """With as many iterations as the check figures had."""
    return engine.run(sample.with_run("MSE", {"iterations": 4000}), "MSE")


def run(project=SIMULATED, **settings):
    return engine.run(
        project.with_run("MSE", {k.replace("__", "."): v for k, v in settings.items()}), "MSE"
    )


def path(result, quantity, column="median", **labels):
    rows = result.tables["projections"].query("quantity == @quantity")
    for name, label in labels.items():
        rows = rows[rows[name] == label]
    return rows.set_index("year")[column]


def test_the_rules_worked_example(result):
    (advice,) = result.tables["advice"].itertuples()
    assert (advice.year, advice.current_tac) == (2024, 15156)
    assert (advice.level, advice.slope) == pytest.approx((0.98740, 0.11375), abs=5e-6)
    assert advice.tac == pytest.approx(15452.4, abs=0.05)


@pytest.mark.parametrize(
    ("om", "expected"),
    [("OM1", (332366, 109894, 20129, 0.1216)), ("OM7", (325949, 103485, 17004, 0.1519))],
)
def test_reference_points(result, om, expected):
    row = result.tables["reference_points"].query("om == @om and is_proxy").iloc[0]
    assert row[["biomass", "exploitable_biomass", "catch", "fbar"]].tolist() == pytest.approx(
        expected, rel=0.005
    )


def test_f01_and_fmax_have_their_slopes(sample):
    model = study(sample).models[0]

    def slope(at):
        return (
            np.diff(model.equilibrium.at(np.array([at, at + 1e-6]))["yield_per_recruit"])[0] / 1e-6
        )

    assert slope(model.multiples["F0.1"]) / slope(0) == pytest.approx(0.1, abs=1e-4)
    assert slope(model.multiples["Fmax"]) / slope(0) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("om", CHECK_FIGURES)
def test_performance_is_within_monte_carlo_error_of_an_independent_implementation(result, om):
    rows = result.tables["performance"].query("om == @om").set_index("statistic").loc[CHECKED]
    # Three SDs of the difference of two such runs, and the rounding of the figures.
    assert (
        np.abs(rows["value"] - np.array(CHECK_FIGURES[om]))
        < 3 * np.sqrt(2) * rows["mc_error"] + 0.005
    ).all()


def test_performance_against_the_paper(result):
    published = pd.read_csv(shared("data/greenland-halibut-mse-2024/published/performance.csv"))
    both = published.merge(
        result.tables["performance"], on=["statistic", "om"], suffixes=("_paper", "")
    )
    assert len(both) == len(published) == 18 * 12
    both = both[both["om"].isin(CHECK_FIGURES)].set_index(["statistic", "om"]).sort_index()
    gap = (both["value"] - both["value_paper"]).abs()
    assert gap["B2044/BMSY"].max() < 0.15
    assert gap["P(B2030<0.8BMSY)"].max() < 0.13
    for catch in CHECKED[3:]:
        assert (gap[catch] / both.loc[catch, "value_paper"]).drop(
            "OM14"
        ).max() < 0.08  # see the manual


def test_the_loop_agrees_with_plain_numpy(sample):
    settings = {
        "om.OM2.breakpoint": 150_000,
        "om.OM9.recruitment": "Beverton-Holt",
        "uncertainty": True,
        "iterations": 1,
    }
    chosen = study(sample.with_run("MSE", settings))
    blocks = evaluation.draw_futures(chosen, UNWATCHED)
    for model in chosen.models:
        plan = procedures.plan(
            chosen.settings.rules["Combined"], model, chosen.observed, chosen.settings
        )
        arguments = model.dynamics, blocks[model.name][0], plan
        ours, (out, indices) = loop.project(*arguments), project_in_numpy(*arguments)
        np.testing.assert_allclose(ours.out[:, : len(loop.QUANTITIES)], out, rtol=1e-7)
        np.testing.assert_allclose(ours.simulated, indices, rtol=1e-7)


@given(st.floats(-25, 25))
def test_the_vector_exponential(x):
    assert loop.vector_exp(x) == pytest.approx(np.exp(x), rel=1e-13)


@pytest.mark.parametrize("recruitment", ["mean", "hockey stick", "Beverton-Holt"])
def test_without_noise_a_constant_f_settles_on_the_equilibrium(recruitment):
    result = run(
        noise=False,
        last_year=2250,
        iterations=1,
        om__Base__recruitment=recruitment,
        procedure__Combined__rule="constant F",
    )
    proxy = result.tables["reference_points"].query("is_proxy").iloc[0]
    for quantity in ("biomass", "exploitable_biomass", "ssb", "catch", "fbar"):
        assert path(result, quantity)[2250] == pytest.approx(proxy[quantity], rel=1e-6)


def test_a_tac_is_taken_exactly_or_reported():
    catches = {
        f"procedure__{name}__catch": tonnes
        for name, tonnes in (("some", 3000), ("none", 0), ("huge", 1e7))
    }
    result = run(procedures="some, none, huge", procedure__some__rule="constant catch", **catches)
    for edge in ("p2_5", "p97_5"):
        np.testing.assert_allclose(
            path(result, "catch", edge, procedure="some").loc[2021:], 3000, rtol=1e-9
        )
        assert (path(result, "fbar", edge, procedure="none").loc[2021:] == 0).all()
    short = result.tables["shortfalls"].set_index("procedure")["share_of_iterations"]
    assert short.tolist() == [0, 0, 1]
    assert "could not be taken in full in some years. This happened to huge" in " ".join(
        result.warnings
    )
    assert np.isfinite(result.tables["performance"]["value"]).all()


def test_threads_procedures_years_and_iterations_change_no_future(monkeypatch):
    def futures(**settings):
        rows = run(**settings).tables["trajectories"]
        return rows.query("procedure == 'Combined' and om == 'Base' and year <= 2035").reset_index(
            drop=True
        )

    monkeypatch.setenv("HALIBUT_THREADS", "1")
    alone, whole = futures(), run(operating_models="Base, B, C").to_dict()["tables"]
    monkeypatch.setenv("HALIBUT_THREADS", "3")
    assert run(operating_models="Base, B, C").to_dict()["tables"] == whole
    more = futures(
        procedures="Other, Combined", operating_models="X, Base", last_year=2060, iterations=700
    )
    pd.testing.assert_frame_equal(more, alone, check_exact=True)
    assert not futures(seed=2).equals(alone)


def test_effects_combine():
    effects = {
        "recruitment_factor": 0.5,
        "recruitment_years": "2025-2026",
        "catch_factor": 1.2,
        "index_factor": 2,
        "biased_surveys": "S1",
    }
    result = run(
        operating_models="Base, B", **{f"om__B__{key}": value for key, value in effects.items()}
    )

    def change(quantity):
        return path(result, quantity, om="B") / path(result, quantity, om="Base")

    assert change("recruitment").loc[2024:2027].tolist() == pytest.approx([1, 0.5, 0.5, 1])
    assert change("catch")[2021] == pytest.approx(1.2)
    assert change("index S1")[2021] / change("index S2")[2021] == pytest.approx(2, rel=0.05)


def test_the_fits_uncertainty_reaches_the_first_year():
    fit = engine.run(SIMULATED).tables["summary"].iloc[-1]
    result = run(uncertainty=True, iterations=5000)
    spread = np.log(path(result, "biomass", "p97_5") / path(result, "biomass", "p2_5"))[2020] / (
        2 * 1.96
    )
    assert spread == pytest.approx(fit["biomass_se_log"], rel=0.06)


def test_the_covariance_for_projections_agrees_with_the_reported_errors(base_fit):
    tables = base_fit.tables
    errors = tables["parameters"].set_index("parameter")["link_se"][
        ["median_recruitment", "sd_recruitment", "sd_process"]
    ]
    reported = [
        tables["n"]["n_se_log"].tail(10),
        errors,
        tables["catchability"]["q_se_log"],
        tables["survey_sd"]["sd_se_log"],
    ]
    np.testing.assert_allclose(
        np.sqrt(np.diag(base_fit.covariance.of(*DRAWN))), np.concatenate(reported)
    )


def test_simulated_indices_are_on_the_scale_of_the_observed():
    project = SIMULATED.with_table(
        "survey_B", SIMULATED.table("landings").set_axis(["index"], axis=1), timing=0.5
    )
    project = project.with_run(
        "SSM", {"survey.S2.ages": "2-4", "survey.S2.plus_group": True, "last_year": 2019}
    )
    rows = run(project).tables["envelopes"].query("year == 2019 or survey != 'B'")
    assert len(rows) == 3
    assert np.abs(np.log(rows["index"] / rows["median"])).max() < 0.5


def test_a_survey_with_too_few_values_drops_out():
    present = np.array([[1, 1, 0, 1, 1], [1, 1, 0, 0, 0], [0, 0, 0, 0, 1]], dtype=bool)
    assert index_rule.level(present, 4, 3, np.ones(3), np.ones(3)).between.tolist() == [0.5, 0, 0.5]
    slope, values = index_rule.slope(present, 4, 5, np.ones(3)), np.array([3, 1, 9, 4, 7.0])
    assert slope.between.tolist() == [0.5, 0.5, 0]
    assert slope.within[0] @ values == pytest.approx(
        np.polyfit([0, 1, 3, 4], values[present[0]], 1)[0]
    )


def test_with_no_index_the_tac_stays():
    result = run(om__Base__gap_surveys="S1, S2", om__Base__gap_years="2021+")
    assert path(result, "tac").loc[2030:].nunique() == 1


def test_beverton_holt_has_its_steepness():
    ssb = np.array([20.0, 50, 90])
    curve = fitted_with_steepness(0.7, 2.0, ssb, 100 * ssb / (ssb + 24))
    unfished = 2 * curve.at_equilibrium(np.array([2.0]))[0]
    assert curve.most == pytest.approx(100, rel=0.2)
    assert 0.2 * (unfished + curve.bend) / (0.2 * unfished + curve.bend) == pytest.approx(0.7)


def test_monte_carlo_errors_match_the_scatter_between_runs():
    runs = np.random.default_rng(0).lognormal(size=(400, 500))
    for made in (
        [statistics.median("", one) for one in runs],
        [statistics.risk("", one < 0.5) for one in runs],
    ):
        assert np.mean([one.mc_error for one in made]) == pytest.approx(
            np.std([one.value for one in made]), rel=0.12
        )


def test_a_result_follows_its_assessment_and_is_small(sample, result, tmp_path):
    sample = sample.with_run("MSE", {"iterations": 4000})
    assert edits.rename_run(sample, "M1_O4", "base").is_current(result)
    assert not sample.with_run("M1_O4", {"sd_f": 0.3}).is_current(result)
    assert not changed(sample, "rule_index_EU_SUMR_3M", np.s_[-1], 20).is_current(result)
    with pytest.raises(engine.InputError, match="assessment"):
        engine.run(edits.delete_runs(sample, ["M1_O4"]), "MSE")
    engine.save_project(sample.with_result(result), tmp_path / "p.halibut")
    assert (tmp_path / "p.halibut").stat().st_size < 20e6
    assert engine.open_project(tmp_path / "p.halibut").result("MSE").to_dict() == result.to_dict()


def test_the_workbook_marks_failures_and_assumptions(sample, result, tmp_path):
    engine.export_workbook(
        sample.with_run("MSE", {"iterations": 4000}), result, tmp_path / "m.xlsx"
    )
    sheet = openpyxl.load_workbook(tmp_path / "m.xlsx")["Performance"]
    assert "2016-2020 are assumed" in sheet["A3"].value
    row = next(row for row in sheet.iter_rows() if row[0].value == "P(B2030<0.8BMSY)")
    assert [cell.number_format[1] for cell in row[2:-1]] == list("✓✓✓✓✓✓✓✗✓✗✓✓")
    assert row[9].value > 0.8


def test_an_unconverged_assessment_taints_the_evaluation():
    result = run(SIMULATED.with_run("SSM", {"max_iterations": 2}))
    assert not result.converged
    assert "has not converged" in result.verdict


@pytest.mark.parametrize(
    ("project", "settings", "message"),
    [
        (SIMULATED, {"om__Base__gap_surveys": "S9"}, "S9"),
        (SIMULATED, {"om__Base__m_at_age": "0.1, 0.2"}, "needs 1 value or 6"),
        (SIMULATED, {"om__Base__m_years": "1990-1995"}, "lies outside"),
        (SIMULATED, {"interim_year": 2100}, "interim_year must be from"),
        (SIMULATED, {"reference_years": "1950-1955"}, "no index in the reference years"),
        (
            replace(SIMULATED, stock=SIMULATED.stock.without_table("maturity")),
            {"proxy": "SPR"},
            "add Maturity",
        ),
    ],
)
def test_bad_settings_are_named(project, settings, message):
    with pytest.raises(engine.InputError, match=message):
        run(project, **settings)


def test_landings_after_the_known_catches_are_pointed_out():
    project = SIMULATED.with_run("SSM", {"last_year": 2017})
    assert "Landings has values for 2018-2019" in " ".join(run(project).warnings)
    assert "Landings" not in " ".join(run(project, known_catches=[9000] * 3).warnings)


def test_constant_f_at_the_proxy_takes_the_same_catch_however_mean_f_is_weighted():
    rule = {"procedure.Combined.rule": "constant F"}
    equal, by_numbers = (
        run(SIMULATED.with_run("SSM", {"fbar_weighting": one}), **rule)
        for one in ("equal", "numbers")
    )
    np.testing.assert_allclose(path(by_numbers, "catch"), path(equal, "catch"), rtol=1e-6)
    assert "weighted by numbers" in by_numbers.notes[-1]


def test_north_sea_cod_with_defaults():
    project = engine.import_project(shared("data/ices/north-sea-cod"), warn=lambda _: None)
    result = engine.run(project.with_run("MSE", model="mse"), "MSE")
    assert result.converged
    assert len(result.tables["performance"]) == 18
    assert result.caveats == ("The catches of 2015 are assumed, not observed.",)
    assert 0.05 < result.tables["reference_points"].query("is_proxy")["fbar"].item() < 0.4
