"""Forecasts against the published projections, and against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import changed, shared, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.formats.exporting.catch_options import options_text
from halibut_engine.population.recruitment import Recruitment, Shape, fitted_curve


@pytest.fixture(scope="module")
def halibut():
    return engine.open_project("sample:greenland-halibut-1999")


@pytest.fixture(scope="module")
def simulated():
    project = simulate()[0]
    return project.with_result(engine.run(project))


def forecast(project, **chosen):
    return engine.run(project.with_run("Next", chosen, model="forecast"), "Next")


def option(result, name):
    return result.tables["forecast"].query("option == @name").set_index("year")


@pytest.mark.parametrize(
    ("name", "recruits", "yields"),
    [
        ("ML", 147_190, [30_894, 40_644, 55_240]),
        ("ML Appendix 3", 61_219, [20_552, 24_866, 30_069]),
        ("ML without placeholders", None, [84_600]),
    ],
)
def test_the_papers_projections(halibut, name, recruits, yields):
    project = halibut.with_run("Catch options", {"assessment": name})
    rows = option(engine.run(project, "Catch options"), "Status quo")
    assert rows.loc[2002 - len(yields) : 2001, "catch"].tolist() == pytest.approx(yields, 0.005)
    assert recruits is None or rows["recruitment"].tolist() == pytest.approx([recruits] * 5, 0.005)


def test_the_papers_projected_ssb(halibut):
    path = shared("data/greenland-halibut-1999/published/appendix2_projection.csv")
    rows = option(engine.run(halibut, "Catch options"), "Status quo")
    np.testing.assert_allclose(rows["ssb"], pd.read_csv(path, index_col=0)["ssb"][rows.index], 0.01)


def test_a_forecast_from_a_vpa_by_hand(simulated):
    early = simulated.table("maturity") * 0
    project = simulated.with_table("f_before_spawning", early + 0.3)
    project = project.with_table("m_before_spawning", early + 0.4)
    project = project.with_run(
        "VPA", {"fbar_ages": "3-5", "fbar_weighting": "equal"}, model="adapt"
    )
    tables = engine.run(project, "VPA").tables
    n, f = (tables[one].pivot(index="year", columns="age", values=one) for one in "nf")
    weights, maturity = (project.table(one).iloc[0].values for one in ("catch_weights", "maturity"))
    usual = f.loc[2017:].mean().to_numpy()
    usual = usual * f.loc[2019, 3:5].mean() / usual[2:5].mean()
    recruits = np.exp(np.log(n.loc[2008:2017, 1]).mean())
    result = forecast(project, assessment="VPA", intermediate_multiplier=0.8, multipliers=1.5)
    rows, fish, rate = option(result, "1.5 × status quo"), n.loc[2019].values, f.loc[2019].values
    for year, factor in {2020: 0.8, 2021: 1.5, 2022: 1.5}.items():
        alive = fish * np.exp(-rate - 0.2)
        fish, rate = np.r_[recruits, alive[:4], alive[4:].sum()], factor * usual
        expected = [
            fish * rate / (rate + 0.2) * (1 - np.exp(-rate - 0.2)) @ weights,
            fish * np.exp(-0.3 * rate - 0.08) * weights @ maturity,
            rate[2:5].mean(),
        ]
        assert rows.loc[year, ["catch", "ssb", "fbar"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("model", ["ssm", "sam", "xsa", "adapt", "b-adapt", "separable"])
def test_any_fit_gives_options_and_the_same_after_saving(simulated, model, tmp_path):
    project = simulated.with_run("Fit", model=model)
    project = project.with_result(engine.run(project, "Fit"))
    chosen = {"assessment": "Fit", "intermediate_multiplier": 0, "fixed_f": 0.25}
    result = forecast(project, **chosen)
    spread = result.tables["projections"].set_index(["option", "quantity", "year"]).sort_index()
    assert result.converged and np.isfinite(spread.to_numpy()).all()
    assert not spread.xs(("catch", 2020), level=(1, 2)).to_numpy().any()
    assert not spread.xs(("Zero catch", "catch")).to_numpy().any()
    np.testing.assert_allclose(spread.loc["F = 0.25", "fbar", 2021], 0.25)
    ssb, middle = spread.loc["Status quo", "ssb", 2022], option(result, "Status quo")["ssb"][2022]
    assert ssb["p2_5"] < 0.95 * middle and ssb["p97_5"] > 1.05 * middle
    engine.save_project(project, tmp_path / "a.halibut")
    again = forecast(engine.open_project(tmp_path / "a.halibut"), **chosen)
    pd.testing.assert_frame_equal(again.tables["projections"], result.tables["projections"])


def test_the_fan_starts_as_wide_as_the_fits_interval_and_risks_match_it(simulated):
    last = simulated.result("SSM").tables["summary"].iloc[-1]
    result = forecast(simulated, biomass_limit=last["ssb"], iterations=20_000)
    first = result.tables["projections"].query("quantity == 'ssb'").iloc[0]
    assert first["year"] == last["year"]
    width = np.log(first["p97_5"] / first["p2_5"])
    assert width == pytest.approx(np.log(last["ssb_high"] / last["ssb_low"]), 0.05)
    result = forecast(simulated, biomass_limit=first["p10"], f_limit=0.3, fixed_f="0.3, 0.31")
    assert option(result, "Zero catch")["risk_biomass"][2020] == pytest.approx(0.1, abs=0.02)
    assert [option(result, f"F = {f}")["risk_f"][2021] for f in (0.3, 0.31)] == [0, 1]


def test_a_bootstrap_carries_over(simulated):
    project = simulated.with_run("VPA", {"bootstrap": 50}, model="adapt")
    assert "bootstrap" in forecast(project, assessment="VPA").notes[-1]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(tac=st.floats(0, 2e5), before=st.floats(0, 2e4))
def test_a_tac_is_taken_exactly_or_is_out_of_reach(simulated, tac, before):
    result = forecast(simulated, tacs=tac, intermediate_catch=before, iterations=100)
    rows = result.tables["forecast"].tail(5).iloc[:-1]
    asked, short = np.array([before, tac, tac, tac]), rows["out_of_reach"].to_numpy()
    np.testing.assert_allclose(rows["catch"][~short], asked[~short], 1e-9, 1e-9)
    np.testing.assert_allclose(rows["fbar"][short], 3)
    assert (rows["catch"][short] < asked[short]).all()
    assert short.any() == any("out of reach" in text for text in result.warnings)
    assert options_text(result).iloc[-1, 1].startswith("✗") == short[1]


def test_zero_weights_at_fished_ages_are_flagged_and_not_averaged():
    haddock = engine.import_project(shared("data/ices/north-sea-haddock"), warn=lambda _: None)
    project = haddock.with_run("Fit", {"last_age": 13, "plus_group": False}, model="separable")
    result = forecast(project, assessment="Fit")
    assert "Catch weights are zero at fished ages: 2011 age 13." in result.warnings[0]
    assert result.tables["forecast_inputs"]["catch_weights"].iloc[-1] == pytest.approx(2.686)


def test_a_forecast_from_an_unconverged_fit_says_so(simulated):
    project = simulated.with_run("XSA", {"max_iterations": 2}, model="xsa")
    result = forecast(project, assessment="XSA")
    assert not result.converged and "do not use" in result.verdict


def test_a_forecast_goes_out_of_date_with_its_assessment(simulated):
    project = simulated.with_run("Next", model="forecast")
    result = engine.run(project, "Next")
    assert project.is_current(result)
    assert not changed(project, "survey_S1", (0, 0), 1.0).is_current(result)


def test_reference_points_meet_their_definitions(halibut):
    tables = engine.run(halibut, "Catch options").tables
    points, curve = tables["reference_points"].set_index("reference_point"), tables["equilibrium"]
    assert points["spr"]["F40%SPR"] == pytest.approx(0.4)
    assert points["yield_per_recruit"]["Fmax"] >= curve["yield_per_recruit"].max()
    slope = np.gradient(curve["yield_per_recruit"], curve["fbar"], edge_order=2)
    assert np.interp(points["fbar"]["F0.1"], curve["fbar"], slope / slope[0]) == pytest.approx(
        0.1, 0.02
    )
    options = tables["catch_options"].set_index("option")["fbar"]
    np.testing.assert_allclose(options[points.index], points["fbar"])
    pairs, past = tables["stock_recruitment"], tables["history"]
    assert pairs.iloc[0].tolist() == [1978, past["ssb"][0], past["recruitment"][1]]


@pytest.mark.parametrize("shape", [Shape.HOCKEY_STICK, Shape.BEVERTON_HOLT])
def test_a_stock_recruitment_curve_is_recovered(shape):
    ssb = np.linspace(100, 2000, 30)
    found = fitted_curve(shape, ssb, Recruitment(shape, 5e4, 700.0).at(ssb))
    assert [found.most, found.bend] == pytest.approx([5e4, 700], 0.01)


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ({"recruitment_years": "1960-1980"}, "within 1975-2007"),
        ({"biomass": "SSB"}, "no Maturity"),
        ({"tacs": "-5"}, "Fixed TACs"),
        ({"status_quo_years": 50}, "status_quo_years"),
    ],
)
def test_bad_settings_are_named(chosen, words):
    with pytest.raises(InputError, match=words):
        forecast(engine.open_project("sample:greenland-halibut-2007"), **chosen)
