"""The settings of operating models, and their effects."""

from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLE, shared_fit, simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.setup import arranging, effects
from halibut_engine.management.mse.setup.operating_model_settings import OperatingModelSettings
from halibut_engine.management.mse.setup.recruits import Recruits
from halibut_engine.models.base import Detail
from halibut_engine.population.recruitment import Recruitment, Shape, fitted_curve
from halibut_engine.project import edits
from halibut_engine.settings.declaring import declared

PROJECT = simulate()[0].with_run("MSE", {"iterations": 500}, model="mse")
CONSTANT = {"procedure.Combined.rule": "constant catch", "procedure.Combined.catch": 3000}


def values(project):
    return project.values(project.find_run("MSE"))


def outcomes(settings, project=PROJECT, **own):
    """The series under Base, and under B, which has these effects."""
    effect = {f"om.B.{key}": value for key, value in own.items()}
    chosen = study(project.with_run("MSE", {"operating_models": "Base, B", **settings, **effect}))
    blocks, rule = evaluation.draw_futures(chosen, UNWATCHED), chosen.settings.rules["Combined"]
    return [
        evaluation.simulate(
            chosen, evaluation.Pairing("", rule, model), blocks[model.name], UNWATCHED
        ).series
        for model in chosen.models
    ]


def lag_one(logs):
    return np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1]


def test_the_samples_operating_models_describe_themselves():
    found = values(engine.open_project(SAMPLE))
    assert [effects.sentence(found, name) for name in ("OM1", "OM10", "OM13")] == [
        "As assessed",
        "Recruits halved in 2022-2029",
        "Catch 10% over the TAC from 2024",
    ]


def test_every_setting_is_a_column_or_belongs_to_one_effect():
    keys = [*effects.COLUMNS, *(key for effect in effects.EFFECTS for key in effect.keys)]
    assert sorted(keys) == sorted(one.key for one in declared(OperatingModelSettings))


@pytest.mark.parametrize(
    "effect",
    [one for one in effects.EFFECTS if one.needs is not Detail.AT_LENGTH],
    ids=lambda one: one.title,
)
def test_an_effect_from_the_menu_is_described_and_can_be_removed(effect):
    added = PROJECT.with_run("MSE", effect.added(values(PROJECT), "Base"))
    assert effects.effects_of(values(added), "Base") == [effect]
    assert effects.sentence(values(added), "Base") != "As assessed"
    assert values(added.with_run("MSE", effect.removed("Base"))) == values(PROJECT)


def test_a_description_reaches_a_result_without_outdating_it():
    project = PROJECT.with_run("MSE", {"iterations": 2})
    project = project.with_result(shared_fit(project, "MSE"))
    described = project.with_run("MSE", {"om.Base.description": "As agreed"})
    assert described.is_current(described.result("MSE"))
    assert described.result("MSE").tables["operating_models"]["description"][0] == "As agreed"
    assert not project.with_run("MSE", {"om.Base.weight": 2}).is_current(project.result("MSE"))


def test_copying_moving_and_crossing():
    project = PROJECT.with_run(
        "MSE",
        {
            "om.Base.q_drift": 0.02,
            "om.Low.copy": "Base",
            "om.Low.numbers_factor": 0.8,
            "om.Base.cross": "recruitment_factor:1|0.5 * m:none|0.3",
        },
    )
    project = project.with_run("MSE", arranging.moved(project.find_run("MSE").settings, "Low", 0))
    found = values(project)
    assert {
        name: [found[f"om.{name}.{key}"] for key in ("numbers_factor", "recruitment_factor", "m")]
        for name in found["operating_models"]
    } == {
        "Low": [0.8, None, None],
        "Base": [None, None, None],
        "Base 1b": [None, None, 0.3],
        "Base 2a": [None, 0.5, None],
        "Base 2b": [None, 0.5, 0.3],
    }
    assert found["operating_models"][0] == "Low"
    assert {found[f"om.{name}.q_drift"] for name in found["operating_models"]} == {0.02}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"om.New.copy": "Bass"}, 'no operating model "Bass"'),
        ({"om.Base.cross": "m:0.1|0.2"}, "two different settings"),
        ({"om.Base.cross": "m:0.1|9 * q_drift:0|0.1"}, "must be a number from 0 to 5"),
        ({"om.Base.discard_share": "0.1, 0.2"}, "needs 1 value or 6"),
        ({"om.Base.plus_age": 40}, "needs an assessment at length"),
        ({"om.Base.recruitment_basis": "2019-2030"}, "needs 4 of the assessment's years"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.run(PROJECT.with_run("MSE", settings), "MSE")


def test_autocorrelated_recruitment_keeps_its_sd():
    plain, own = (np.log(one["recruitment"][8:]) for one in outcomes(CONSTANT, recruitment_rho=0.6))
    assert (lag_one(plain), lag_one(own)) == pytest.approx((0, 0.6), abs=0.04)
    assert own.std() == pytest.approx(plain.std(), rel=0.04)


def test_resampled_recruits_are_those_of_the_years_chosen():
    _, own = outcomes(CONSTANT, recruitment_resampled=True, recruitment_basis="2001-2010")
    past = shared_fit(PROJECT, "SSM").tables["summary"].query("2001 <= year <= 2010")
    drawn, counts = np.unique(own["recruitment"][1:].round(), return_counts=True)
    np.testing.assert_allclose(drawn, np.sort(past["recruitment"]), rtol=1e-4)
    np.testing.assert_allclose(counts / counts.sum(), 0.1, atol=0.015)


def test_a_random_walk_spreads_with_the_root_of_time():
    _, own = outcomes(CONSTANT, recruitment="random walk", recruitment_sd=0.1)
    assert np.log(own["recruitment"][[4, 16]]).std(axis=1) == pytest.approx([0.2, 0.4], rel=0.1)


def test_rickers_curve_is_recovered_and_has_its_equilibrium():
    ssb = np.geomspace(10, 300, 20)
    curve = fitted_curve(Shape.RICKER, ssb, 5 * ssb * np.exp(-ssb / 80))
    assert (curve.most, curve.bend) == pytest.approx((400 / np.e, 80), rel=0.01)
    recruits = curve.at_equilibrium(np.array([0.1, 2.0]))
    assert recruits[0] == 0
    assert curve.at(2 * recruits[1:]) == pytest.approx(recruits[1])


def test_a_collapse_at_the_proxy_names_an_spr_that_would_do():
    settings = {"om.Base.recruitment": "hockey stick", "om.Base.breakpoint": 250_000}
    with pytest.raises(engine.InputError, match=r"raise SPR \(spr\) to (\d+)%") as error:
        study(PROJECT.with_run("MSE", settings))
    least = int(str(error.value).split("to ")[-1][:2])
    assert study(PROJECT.with_run("MSE", settings | {"spr": least})).models[0].at_msy["ssb"] > 0


def test_recruitment_in_words():
    level = Recruits(Recruitment(Shape.MEAN, 62_530.0), 0.26, np.zeros(4), "", True)
    assert (
        level.words == "Recruits vary around 62.5 million, whatever the SSB, with a log SD of 0.26."
    )


def test_catchability_drifts_in_the_surveys_and_years_chosen():
    plain, own = outcomes(CONSTANT, q_drift=0.02, drift_surveys="S1", drift_years="2023-2027")
    ratio = own["index S1"][:, 0] / plain["index S1"][:, 0]
    np.testing.assert_allclose(ratio, 1.02 ** (np.arange(len(ratio)) - 2).clip(0, 5))
    np.testing.assert_array_equal(own["index S2"], plain["index S2"])
    plain, own = outcomes(CONSTANT, q_drift_sd=0.05)
    spread = np.log(own["index S1"] / plain["index S1"])[[0, 4, 16]].std(axis=1)
    assert spread == pytest.approx([0, 0.1, 0.2], rel=0.1, abs=1e-9)


def test_implementation_error_averages_the_tac():
    _, own = outcomes(CONSTANT, implementation_sd=0.3)
    ratio = own["catch"] / own["tac"]
    np.testing.assert_allclose(ratio[0], 1)
    assert (ratio[1:].mean(), np.log(ratio[1:]).std()) == pytest.approx((1, 0.3), abs=0.01)


def test_unreported_discards_come_on_top_of_the_tac():
    plain, own = outcomes(CONSTANT, discard_share=0.2)
    overrun = outcomes(CONSTANT, catch_factor=1.25)[1]
    for name, tonnes in (("landings", 3000), ("discards", 750), ("catch", 3750)):
        np.testing.assert_allclose(own[name][1:], tonnes, rtol=1e-7)
    np.testing.assert_allclose(own["ssb"], overrun["ssb"], rtol=1e-7)
    assert not plain["discards"].any()


def test_a_tac_on_landings_leaves_out_the_discards_in_the_data():
    share = 0 * PROJECT.table("maturity") + np.array([0, 0.5, 1, 1, 1, 1])
    whole, landed = outcomes(CONSTANT, PROJECT.with_table("landed_share", share), tac_on_landings=1)
    np.testing.assert_allclose((whole["landings"] + whole["discards"])[1:], 3000, rtol=1e-7)
    np.testing.assert_allclose(landed["landings"][1:], 3000, rtol=1e-7)
    assert (whole["discards"] > 0).all()


def test_the_first_years_series_go_on_from_the_history():
    result = engine.run(PROJECT.with_run("MSE", {"noise": False, "iterations": 1}), "MSE")
    first = result.tables["projections"].query("year == 2020").set_index("quantity")["median"]
    last = result.tables["history"].iloc[-1]
    assert first["abundance"] == pytest.approx(last["abundance"])
    assert first["plus_biomass_share"] == pytest.approx(last["plus_biomass_share"])
    assert first["plus_catch_share"] == pytest.approx(last["plus_catch_share"], rel=0.02)


def test_an_operating_model_may_rest_on_another_run():
    younger = {"last_age": 5, "survey.S1.ages": "1-3"}
    project = PROJECT.with_run("Young", younger).with_run(
        "MSE", {"iterations": 100, "om.B.copy": "Base", "om.B.assessment": "Young"}
    )
    result = engine.run(project, "MSE")
    assert result.tables["operating_models"]["sentence"].tolist()[1] == "Rests on Young"
    biomass = result.tables["history"].query("om == 'B'")["biomass"]
    np.testing.assert_allclose(biomass, shared_fit(project, "Young").tables["summary"]["biomass"])
    index = result.tables["envelopes"].query("survey == 'S1'")["median"]
    assert index.iloc[1] == pytest.approx(index.iloc[0], rel=0.25)  # though it fits fewer ages

    assert edits.rename_run(project, "Young", "Other").is_current(result)
    assert not project.with_run("Young", {"sd_f": 0.3}).is_current(result)
    for changed, message in (
        (edits.delete_runs(project, ["Young"]), "om.B.assessment"),
        (project.with_run("Young", {"last_year": 2018}), "ends in 2018, but SSM ends in 2020"),
        (project.with_run("Young", {"survey.S2.use": False}), "S2 is not used in the .* Young"),
    ):
        with pytest.raises(engine.InputError, match=message):
            engine.run(changed, "MSE")


def test_another_procedure_is_not_conditioned_anew():
    first, again = (study(PROJECT.with_run("MSE", {"procedure.Combined.mu": mu})) for mu in (1, 2))
    assert again.models is first.models
    assert again.settings.rules["Combined"].mu == 2
    assert study(PROJECT.with_run("MSE", {"spr": 30})).models is not first.models


def test_a_new_evaluation_rests_on_the_leading_sam_run_and_a_stored_one_stays_on_m1():
    stored = PROJECT.with_run("SAM", model="sam")
    stored = replace(stored, runs=stored.runs[::-1])
    assert values(stored)["assessment"] == "SSM"
    assert stored.with_run("New", model="mse").find_run("New").settings["assessment"] == "SAM"
