"""EqSim: its kernel against the plain equations, its answers against ICES's, and adopting them."""

from dataclasses import replace
from threading import Event

import eqsim_in_numpy
import numpy as np
import pytest
from eqsim_cases import assert_meets_msy, prepared, project_of
from support import changed, shared_fit, simulate

import halibut_engine as engine
from halibut_engine import Cancelled, InputError
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.management.eqsim import curves, f_points, simulation
from halibut_engine.management.eqsim.settings import CURVES
from halibut_engine.population import dynamics, recruitment

SMALL = {"iterations": 100, "years": 60}


@pytest.fixture(scope="module")
def project():
    project = simulate()[0]
    project = project.with_result(shared_fit(project, "SSM"))
    return project.with_run("EqSim", SMALL | {"blim": 15_000}, model="eqsim")


def run(project, **settings):
    return engine.run(project.with_run("EqSim", settings), "EqSim")


@pytest.mark.parametrize(
    ("lag", "accumulates", "by_numbers", "early"),
    [(0, True, False, 0.6), (1, False, True, 0.0), (3, True, True, 0.3)],
)
def test_the_kernel_follows_the_equations(project, lag, accumulates, by_numbers, early):
    stock, drawn = prepared(project.with_run("EqSim", {"ssb_error": 0.3}))
    random, shape = np.random.default_rng(lag), stock.selectivity.shape
    stock = stock._replace(
        lag=lag,
        accumulates=accumulates,
        fbar_weights=np.array([0.0, 0, 1, 1, 1, 0]) * by_numbers,
        f_before_spawning=early * random.random(shape),
        m_before_spawning=early * random.random(shape),
        spawner_weights=stock.spawner_weights + 0.01 * random.random(shape),
        natural_mortality=0.1 + random.random(shape) / 4,
        landed_share=random.random(shape),
        landing_weights=1.1 * stock.catch_weights,
    )
    curve = np.arange(100) % 4
    fits = drawn.fits._replace(curve=curve, b=np.where(curve < 2, 2e4, 1e-5))
    case = np.linspace(0, 1.5, 5), 30_000, 60
    ours = simulation.outcomes(stock, replace(drawn, fits=fits), *case, UNWATCHED)
    theirs = eqsim_in_numpy.project(stock, fits, drawn.futures, *case)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)


def test_without_chance_it_settles_at_the_yield_per_recruit(project):
    last = "2019-2019"
    steady = {"f_error": 0, "recruitment_clip": 0, "biology_from": last, "selectivity_from": last}
    stock, drawn = prepared(project.with_run("EqSim", steady | {"years": 200}))
    stock = stock._replace(fbar_weights=0 * stock.fbar_weights)
    found = simulation.outcomes(stock, drawn, np.array([0.2]), 0, 1, UNWATCHED)
    f = 0.2 * stock.selectivity[0]
    z = f + stock.natural_mortality[0]
    each = dynamics.catch_at_age(dynamics.steady_numbers(z, True), f, z) @ stock.catch_weights[0]
    assert found[1].ravel() == pytest.approx(each * drawn.fits.a * 15_000, rel=1e-6)


@pytest.mark.parametrize("stock", ["cod", "herring"])
def test_it_meets_ices_own_program(stock):
    result = engine.run(project_of(stock), "EqSim")
    assert_meets_msy(stock, result)
    fits = result.tables["recruitment_fits"].set_index("curve")[["a", "b", "sigma"]]
    expected = {
        "cod": [[5.669673, 117_000, 0.686316], [4.71629, 193_843, 0.585552]],
        "herring": [
            [59.37938, 800_000, 0.468338],
            [58.2221, 821_272, 0.468200],
            [62.5512, 4.33438e-7, 0.485166],
            [73.678, 9.477e-7, 0.487946],
        ],
    }
    assert fits.to_numpy() == pytest.approx(np.array(expected[stock]), rel=1e-4)
    found = result.statistics
    assert (found["fmsy"] == found["fmsy_upper"] == found["fp05"]) == (stock == "herring")
    if stock == "cod":
        with pytest.raises(InputError, match=r"Ricker curve fits .* as a straight line"):
            run(project_of(stock), curves="Ricker, hockey stick")


def test_a_mixture_favours_the_true_curve():
    random, ssb = np.random.default_rng(1), np.linspace(1e3, 6e4, 40)
    recruits = recruitment.ricker(ssb, 3, 6e-5) * np.exp(0.1 * random.normal(size=40))
    fits = curves.resampled(CURVES, curves.Pairs(np.arange(40), ssb, recruits), 1e4, random, 50)
    assert (fits.curve == CURVES.index("Ricker")).all()
    assert [fits.a.mean(), fits.b.mean(), fits.sigma.mean()] == pytest.approx([3, 6e-5, 0.1], 0.15)


def test_the_range_and_its_cap_on_a_parabola():
    f = np.linspace(0, 1, 41)
    landings, half = f * (1 - f), 0.0125**0.5
    assert f_points.msy_range(f, landings) == pytest.approx((0.5 - half, 0.5, 0.5 + half), abs=2e-3)
    assert f_points.msy_range(f, landings, 0.55).upper == 0.55
    lower = 0.5 - (0.25 - 0.95 * 0.21) ** 0.5
    assert f_points.msy_range(f, landings, 0.3) == pytest.approx((lower, 0.3, 0.3), abs=2e-3)
    assert f_points.f_at_risk(f, f**2, 0.25) == pytest.approx(0.5)


def test_any_number_of_threads_gives_the_same_digits(project, monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("HALIBUT_THREADS", threads)
        results.append(run(project, iterations=300, curves="hockey stick, hockey stick at Blim"))
    assert results[0].to_dict()["tables"] == results[1].to_dict()["tables"]
    assert results[0].statistics["flim"] != run(project, iterations=300, seed=2).statistics["flim"]


def test_it_can_be_cancelled_as_it_simulates(project):
    cancel = Event()
    with pytest.raises(Cancelled):
        engine.run(project, "EqSim", lambda _, text: text == "Simulating" and cancel.set(), cancel)


def test_what_is_not_found_is_blank_and_explained(project, tmp_path):
    low = run(project, highest_f=0.05)
    assert np.isnan([low.statistics[key] for key in ("fmsy", "fp05", "flim")]).all()
    assert any("Not found up to an F of 0.05" in text for text in low.warnings)
    engine.save_project(project.with_result(low), tmp_path / "low.halibut")
    assert np.isnan(
        engine.open_project(tmp_path / "low.halibut").result("EqSim").statistics["fmsy"]
    )
    high = run(project, blim=1e7, curves="hockey stick")
    assert np.isnan(high.statistics["fmsy"])
    assert any("Even without fishing" in text for text in high.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"btrigger": 10_000}, "Blim .* is above MSY Btrigger"),
        ({"blim": None, "bpa": 10}, "which is assumed, is above Bpa"),
        ({"curves": "none"}, "at least one"),
        ({"year_classes": "2000-2002"}, "at least 4 year classes"),
        ({"without_year_classes": "1950"}, "1950"),
        ({"biology_from": "2016-2020"}, "within 1990-2019"),
        ({"kept_years": 50}, "within 1-30"),
        ({"iterations": 100_000, "years": 2000, "kept_years": 1000, "f_values": 401}, "memory"),
    ],
)
def test_bad_settings_are_named(project, settings, message):
    with pytest.raises(InputError, match=message):
        run(project, **settings)


def test_it_needs_maturity(project):
    tables = tuple(one for one in project.stock.tables if one.role is not Role.MATURITY)
    with pytest.raises(InputError, match="no Maturity"):
        run(replace(project, stock=Stock(tables)))


def test_adopting(project):
    project = project.with_definitions({"bpa": 21_000, "bpa_basis": "Benchmark"})
    project = project.with_run("EqSim", {"btrigger": 22_000})
    result = run(project)
    adopted = engine.adopt(project, result)
    defined = adopted.definitions
    assert defined["fpa"] == pytest.approx(result.statistics["fp05"], rel=5e-3)
    assert (defined["blim"], defined["bpa_basis"]) == (15_000, "Benchmark")
    assert "EqSim" in defined["fmsy_basis"] and "EqSim" in defined["blim_basis"]
    assert adopted.is_current(result) and "blim" not in adopted.find_run("EqSim").settings
    with pytest.raises(InputError, match="out of date"):
        engine.adopt(changed(project, "catch_at_age", (3, 3), 5.0), result)
    with pytest.raises(InputError, match="would not mean what the stock's mean F does"):
        engine.adopt(project.with_definitions({"fbar_ages": "1-2"}), result)
    with pytest.raises(InputError, match="no reference points"):
        engine.adopt(project, project.result("SSM"))
