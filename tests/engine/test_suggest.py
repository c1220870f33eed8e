"""The stepwise search for a configuration, and the simpler model at a bound."""

import math
from threading import Event

import numpy as np
import pandas as pd
import pytest
from known_structure import MAIN, added, recovered, simulated
from support import simulate

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.project.registry import model_named


@pytest.fixture(scope="module")
def known():
    """By BIC, since AIC is bound to take a few of so many moves by chance."""
    project = simulated(1)
    project = project.with_result(engine.run(project, "SAM"))
    return project, *engine.suggest(project, "SAM", criterion="bic")


def fitter_of(project, name):
    run = project.find_run(name)
    result = run.result or engine.run(project, name)
    return model_named(run.model).fitter(project.stock, project.values(run), result, UNWATCHED)


def at_bounds(result):
    return list(result.tables["parameters"].query("status == 'at bound'")["parameter"])


def test_it_recovers_a_known_configuration_and_adds_little(known):
    project, _, result = known
    assert recovered(result) == list(MAIN)
    assert len(added(result, project.result("SAM"))) <= 1


def test_the_steps_lead_from_the_run_to_a_new_one_that_anyone_can_repeat(known):
    project, after, result = known
    steps, start = result.tables["steps"], project.result("SAM")
    assert after.run_names == ["SAM", "SAM suggested"]
    assert after.find_run("SAM") == project.find_run("SAM")
    again = engine.run(after, "SAM suggested", retro=5)
    assert again.statistics == result.statistics
    assert result.statistics["observations"] == start.statistics["observations"]
    assert not at_bounds(result)
    for at, fit in ((0, start.statistics), (-1, again.statistics)):
        bic = 2 * fit["nll"] + fit["parameters"] * math.log(fit["observations"])
        assert steps["bic"].iloc[at] == pytest.approx(bic)
    assert steps["gain"][1:].min() >= 2
    ssb = [one.tables["summary"]["ssb"].iloc[-1] for one in (start, again)]
    assert (1 + steps["ssb_change"][1:] / 100).prod() == pytest.approx(ssb[1] / ssb[0])
    for at, one in ((0, engine.run(project, "SAM", retro=5)), (-1, again)):
        rho = one.tables["mohns_rho"].set_index("quantity")["rho"]
        assert steps["rho_ssb"].iloc[at] == pytest.approx(rho["ssb"])
    assert "starting point for judgement" in result.notes[0]
    assert steps["change"][1] in after.find_run("SAM suggested").notes


def test_a_score_foretells_the_gain_of_a_split_and_the_loss_of_a_join(known):
    fitter = fitter_of(known[0], "SAM")
    start = fitter.first
    moves = {one.words: one for one in fitter.structure(start.values, start).moves()}
    chosen = [
        moves["B: one SD for ages 1-4, and another for ages 5-7."],
        moves["A: ages 4-5 share one catchability."],
    ]
    for move, (change, count) in zip(chosen, fitter.score(chosen, start), strict=True):
        fit = fitter.fit({**start.values, **move.changes}, start)
        assert count == fit.parameters - start.parameters != 0
        assert change == pytest.approx(fit.nll - start.nll, rel=0.4)


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_every_move_is_a_valid_run_whose_groups_are_of_neighbours(model):
    project = simulate(12, 6)[0].with_run("A", model=model)
    run = project.find_run("A")
    values = project.values(run)
    moves = list(model_named(model).structure(project.stock, values, {}).moves())
    assert len({one.words for one in moves}) == len(moves) > 30
    for move in moves:
        changed = project.with_run("A", move.changes)
        after = changed.values(changed.find_run("A"))
        assert {key: after[key] for key in move.changes} == move.changes
        for key in (key for key in move.changes if key.endswith("_keys")):
            row = np.array(after[key])
            assert (np.diff(row) != 0).sum() == len(set(row)) - 1


def test_m1_finds_a_year_effect_alike_on_any_number_of_threads(monkeypatch):
    project = simulate(16, 4, seed=2)[0]
    index = project.table("survey_S1")
    effects = np.exp(0.4 * np.random.default_rng(1).normal(size=len(index)))
    project, tables = project.with_table("survey_S1", index.mul(effects, axis=0)), []
    for threads in "13":
        monkeypatch.setenv("HALIBUT_THREADS", threads)
        _, result = engine.suggest(project, "SSM", margin=6)
        tables.append(result.tables["steps"])
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert tables[0]["aic"].iloc[-1] == result.statistics["aic"]
    assert result.settings["survey.S1.correlation"] == "equal"
    assert result.settings["survey.S2.correlation"] == "independent"


def test_it_leaves_alone_the_rows_with_a_fixed_parameter(known):
    project = known[0].with_run("SAM", {"fixed": "logSdLogObs.0=-1.2, sd:B:1-7=0.3"})
    fitter = fitter_of(project, "SAM")
    moves = fitter.structure(fitter.first.values, fitter.first).moves()
    changed = {key for move in moves for key in move.changes}
    assert "survey.A.sd_keys" in changed
    assert not changed & {"catch_sd_keys", "survey.B.sd_keys", "fixed"}


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_a_bound_has_a_simpler_model_and_a_search_leaves_it(model):
    settings = {"survey.S1.correlation": "AR1"}
    project = simulate(14, 5, 1, seed=3)[0].with_run("A", settings, model=model)
    index = project.table("survey_S1")
    opposed = np.outer(np.random.default_rng(1).normal(size=len(index)), [1, -1, 1, -1, 1])
    project = project.with_table("survey_S1", index * np.exp(0.3 * opposed))
    result = engine.run(project, "A")
    offers = engine.simpler_models(project, result)
    assert len(offers) == len(at_bounds(result))
    (offer,) = [one for one in offers if one.words == "S1: errors are independent between ages."]
    simpler = engine.run(project.with_run("A", offer.settings), "A")
    assert simpler.statistics["aic"] == pytest.approx(result.statistics["aic"] - 2, abs=0.1)
    assert not engine.simpler_models(project.with_run("A", offer.settings), result)
    _, suggested = engine.suggest(project.with_result(result), "A", margin=1000)
    assert not at_bounds(suggested)
    assert suggested.settings["survey.S1.correlation"] == "independent"


def test_it_can_be_cancelled_and_refuses_what_it_cannot_do(known):
    project, cancel = known[0], Event()
    with pytest.raises(engine.Cancelled):
        engine.suggest(project, "SAM", lambda done, _: done > 0.1 and cancel.set(), cancel)
    with pytest.raises(engine.InputError, match="criterion must be one of AIC, BIC"):
        engine.suggest(project, "SAM", criterion="DIC")
    with pytest.raises(engine.InputError, match="margin must be a number from 0"):
        engine.suggest(project, "SAM", margin=-1)
    with pytest.raises(engine.InputError, match="X has no structure to search"):
        engine.suggest(project.with_run("X", model="xsa"), "X")
