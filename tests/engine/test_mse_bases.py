"""Each kind of assessment as the basis of an evaluation."""

import numpy as np
import pytest
from scipy.stats import t as student
from support import ATLANTIC, SAMPLE, shared, shared_fit, simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.eqsim import curves, simulation
from halibut_engine.management.eqsim import settings as eqsim_settings
from halibut_engine.management.eqsim.stock import dynamics, year_classes
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop
from halibut_engine.result import Remarks
from halibut_engine.settings.declaring import build

STOCK = simulate()[0]
EXACT = {"iterations": 1, "noise": False, "uncertainty": False}


def based_on(project, name, settings=None):
    project = project.with_result(shared_fit(project, name))
    return project.with_run("Trial", {"assessment": name, **(settings or {})}, model="mse")


def first_block(project):
    chosen = study(project, "Trial")
    return chosen, evaluation.draw_futures(chosen, UNWATCHED)["Base"][0]


def assert_repeats_the_fits_last_year(project, name, rel=1e-6):
    """Without errors, it has the fit's stock, and the fit's predictions of the surveys."""
    fit = shared_fit(project, name)
    last = fit.tables["summary"].iloc[-1]
    settings = EXACT | {"known_catches": [last["predicted_landings"]]}
    result = engine.run(based_on(project, name, settings), "Trial")
    first = result.tables["projections"].query("year == @last.year").set_index("quantity")["median"]
    quantities = ["biomass", "ssb", "fbar", "abundance"]
    assert first[quantities].tolist() == pytest.approx(last[quantities].tolist(), rel=rel)
    rows = fit.tables["residuals"].query("year == @last.year and table.str.startswith('survey')")
    assert len(rows)
    for table, own in rows.groupby("table"):
        weights = 1.0
        if own["age"].notna().all():
            biology = fit.tables["biology"].query("year == @last.year").set_index("age")
            weights = biology.loc[own["age"], "stock_weights"].to_numpy()
        expected = (own["predicted"] * weights).sum()
        assert first[table.replace("survey_", "index ")] == pytest.approx(expected, rel=rel)
    return result


@pytest.mark.parametrize(
    ("kind", "settings", "rel"),
    [
        ("sam", {"survey.S1.power_keys": "0 0 -1 -1 -1 -1"}, 1e-6),
        ("xsa", {"last_power_age": 1}, 0.01),  # a VPA takes its catch by Pope's approximation
        ("adapt", {}, 0.01),
        ("separable", {}, 1e-6),
    ],
)
def test_the_first_year_is_the_fits_last(kind, settings, rel):
    result = assert_repeats_the_fits_last_year(STOCK.with_run("A", settings, model=kind), "A", rel)
    assert any(note.startswith("Assumed for Base, on A: Recruits vary") for note in result.notes)


def test_the_first_year_at_length():
    assert_repeats_the_fits_last_year(engine.open_project(ATLANTIC), "SCAL", 1e-5)


def test_the_first_year_in_two_areas():
    project = engine.open_project(SAMPLE)
    chosen, future = first_block(based_on(project, "S1_base", {"iterations": 250}))
    shares = shared_fit(project, "S1_base").tables["area_shares"].query("year == 2015")
    values = chosen.source.values
    for index, drawn in zip(chosen.base.indices, future.drift, strict=True):
        own = shares[shares["area"] == values[f"survey.{index.name}.area"]]
        np.testing.assert_allclose(drawn[0, :, 0], own["share"], rtol=1e-5)
        assert drawn[10].std(axis=1).mean() > 0.05


def test_the_default_basis_stays_m1_where_another_model_comes_first():
    project = engine.Project("", STOCK.stock).with_run("XSA", model="xsa").with_run("SSM")
    project = project.with_run("MSE", model="mse")
    assert project.values(project.find_run("MSE"))["assessment"] == "SSM"


def test_sams_errors_have_its_correlations_tails_and_sds():
    settings = {
        "survey.S1.correlation": "AR1",
        "survey.S2.heavy_tails": 0.5,
        "n_sd_keys": "0 1 1 2 2 2",
        "fixed": "rho:S1:1-5=0.7, sd_n:2-3=0.05, sd_n:4-6=0.2",
    }
    project = STOCK.with_run("SAM", settings, model="sam")
    _, future = first_block(based_on(project, "SAM", {"iterations": 250}))
    by_age = future.observation.swapaxes(1, 2).reshape(2, 6, -1)
    np.testing.assert_allclose(np.corrcoef(by_age[0])[0], 0.7 ** np.arange(6), atol=0.05)
    assert (np.abs(by_age[1]) > 3).mean() == pytest.approx(student.sf(3, 3) + 0.00135, rel=0.15)
    np.testing.assert_allclose(future.sd_process[1:, 0], [0.05, 0.05, 0.2, 0.2, 0.2])


def test_sams_variance_link_sets_the_sd_of_a_simulated_index():
    settings = {"survey.S1.ages": "2", "survey.S1.variance_keys": "-1 0 -1 -1 -1 -1"}
    project = STOCK.with_run("SAM", settings, model="sam")
    chosen, future = first_block(based_on(project, "SAM", {"iterations": 250}))
    plan = loop.given_tacs(np.full(len(future.process), 5000.0))
    with_errors, without = (
        loop.project(chosen.models[0].dynamics, one, plan).simulated[0, 5]
        for one in (future, future._replace(observation=0 * future.observation))
    )
    estimates = shared_fit(project, "SAM").tables["parameters"].set_index("parameter")["estimate"]
    alpha, power = estimates["sd:S1:2"], estimates["variance_power:S1:2"]
    predicted = without / (0.1 * 2**1.5)
    sd = np.sqrt(np.log1p(alpha * predicted ** (power - 1)))  # the manual's eq. 14
    sd *= future.sd_index[0, 1] / chosen.base.state.sd_index[0]
    errors = np.log(with_errors / without)
    np.testing.assert_allclose(errors, sd * future.observation[0, 5, 1], atol=1e-9)


@pytest.mark.parametrize("curve", ["Ricker", "Beverton-Holt", "hockey stick"])
def test_sams_own_curve_is_followed(curve):
    fixed = {
        "Ricker": "recruitment_a=4, recruitment_b=1e-5",
        "Beverton-Holt": "recruitment_a=6, recruitment_b=4e-5",
        "hockey stick": "recruitment_plateau=1e5, recruitment_break=9e4",
    }
    project = STOCK.with_run("SAM", {"recruitment": curve, "fixed": fixed[curve]}, model="sam")
    result = engine.run(based_on(project, "SAM", EXACT | {"spr": 70}), "Trial")
    ssb, recruits = result.tables["trajectories"][["ssb", "recruitment"]].to_numpy().T
    expected = {
        "Ricker": 4 * ssb * np.exp(-1e-5 * ssb),
        "Beverton-Holt": 6 * ssb / (1 + 4e-5 * ssb),
        "hockey stick": 1e5 * np.minimum(ssb / 9e4, 1),
    }
    np.testing.assert_allclose(recruits[1:], expected[curve][:-1], rtol=1e-9)


def test_m1s_correlated_process_errors_go_on_from_its_last():
    settings = {"correlated_process": True, "phi_process_year": 0.6, "phi_process_age": 0.4}
    project = STOCK.with_run("SSM", settings | {"sd_process": 0.1})
    chosen, future = first_block(based_on(project, "SSM", {"iterations": 250}))
    errors = (future.sd_process * future.process)[:, 1:]
    later = errors[8:]
    assert later.std() == pytest.approx(0.1 / np.sqrt((1 - 0.36) * (1 - 0.16)), rel=0.03)
    pairs = (later[1:], later[:-1]), (later[:, 1:], later[:, :-1])
    found = [np.corrcoef(one.ravel(), other.ravel())[0, 1] for one, other in pairs]
    assert found == pytest.approx([0.6, 0.4], abs=0.04)
    last = chosen.base.state.process.survival.last
    np.testing.assert_allclose(errors[1].mean(axis=1), 0.6 * last, atol=0.025)


def test_a_vpas_start_has_the_spread_of_its_bootstrap():
    project = STOCK.with_run("A", {"bootstrap": 50}, model="adapt")
    _, future = first_block(based_on(project, "A", {"iterations": 250}))
    draws = shared_fit(project, "A").tables["terminal_draws"]
    assert set(future.numbers[0]) == set(draws["n:1"])


def test_a_survey_of_the_catch_is_not_offered_to_the_rules():
    project = STOCK.with_table("survey_C", STOCK.table("landings").set_axis(["index"], axis=1))
    project = project.with_run("SAM", {"survey.C.follows": "catch"}, model="sam")
    project = project.with_run("Trial", {"assessment": "SAM"}, model="mse")
    assert not project.values(project.find_run("Trial"))["survey.C.use"]
    with pytest.raises(engine.InputError, match="Survey C follows the catch"):
        engine.run(project.with_run("Trial", {"survey.C.use": True}), "Trial")


def test_effects_at_length():
    effects = {"recruitment_factor": 0.5, "q_drift": 0.1, "discard_share": 0.2}
    settings = {f"om.B.{key}": value for key, value in effects.items()}
    settings |= {"operating_models": "Base, B", "procedure.Combined.rule": "constant catch"}
    result = engine.run(based_on(engine.open_project(ATLANTIC), "SCAL", settings | EXACT), "Trial")
    rows = result.tables["projections"].query("year == 2014")
    plain, own = (one.set_index("quantity")["median"] for _, one in rows.groupby("om", sort=False))
    ratios = own / plain
    assert ratios[["recruitment", "landings"]].tolist() == pytest.approx([0.5, 1])
    assert ratios["index HS"] == pytest.approx(1.1, abs=0.03)
    assert own["discards"] == pytest.approx(
        1.25 * plain["discards"] + own["landings"] / 4, rel=0.02
    )


def test_a_sam_stock_with_fleets_runs_with_defaults():
    folder = shared("data/sam/western-baltic-herring-fleets")
    project = engine.import_project(folder, warn=lambda _: None)
    settings = {"iterations": 100, "procedure.Combined.rule": "constant F"}
    result = engine.run(based_on(project, "SAM", settings), "Trial")
    ssb = result.tables["projections"].query("quantity == 'ssb'")["median"].to_numpy()
    assert ssb[0] == pytest.approx(result.tables["history"]["ssb"].iloc[-1], rel=0.05)
    proxy = result.tables["reference_points"].query("is_proxy")["ssb"].item()
    assert ssb[-1] == pytest.approx(proxy, rel=0.25)


def test_under_constant_f_the_long_run_agrees_with_eqsim():
    """EqSim's kernel is given the operating model's curve, since it would refit one each time."""
    count, f, blim, years = 1000, 0.45, 60_000.0, 70
    weights = STOCK.table("catch_weights")
    project = STOCK.with_table("catch_weights", weights.mul(1 + np.sin(weights.index) / 10, axis=0))
    project = project.with_run("A", {"fbar_weighting": "equal"}, model="xsa")
    own = {"recruitment": "hockey stick", "breakpoint": blim, "recruitment_sd": 0.5}
    settings = {f"om.Base.{key}": value for key, value in own.items()} | {
        "om.Base.recruitment_rho": 0.5,
        "procedure.Combined.rule": "constant F",
        "procedure.Combined.f": f,
        "last_year": 2019 + years,
        "iterations": count,
        "recent_years": 5,
    }
    chosen = study(based_on(project, "A", settings), "Trial")
    model, rule = chosen.models[0], chosen.settings.rules["Combined"]
    blocks = evaluation.draw_futures(chosen, UNWATCHED)["Base"]
    ours = evaluation.simulate(
        chosen, evaluation.Pairing("", rule, model), blocks, UNWATCHED
    ).series

    same = {
        "assessment": "A",
        "f_error": 0,
        "recruitment_clip": 10,
        "years": years,
        "kept_years": 30,
    }
    project = project.with_run("EqSim", same, model="eqsim")
    theirs = build(eqsim_settings.EqsimSettings, project.values(project.find_run("EqSim")))
    stock = dynamics(chosen.base.state, theirs, Remarks())
    pairs = year_classes(chosen.base.state, theirs, Remarks())
    curve = (0, model.recruits.curve.most / blim, blim, 0.5, 0.5)

    def given(*arguments):
        return curves.Fits(*(np.full(arguments[-1], one) for one in curve))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulation, "resampled", given)
        replicates = simulation.draw(stock, pairs, (), blim, theirs, UNWATCHED)
    _, catch, ssb, _ = simulation.outcomes(stock, replicates, np.array([f]), 0, 30, UNWATCHED)[:, 0]

    for one, other in ((ours["catch"], catch), (ours["ssb"] < blim, ssb < blim)):
        one, other = one[-30:].mean(axis=0), other.mean(axis=1)
        error = np.sqrt((one.var() + other.var()) / count)
        assert abs(one.mean() - other.mean()) < 3 * error
    assert 0.05 < (ssb < blim).mean() < 0.6  # so that the curve's bend matters
