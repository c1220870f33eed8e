"""A plus group that changes over the years, absolute surveys, and what is said of zeros."""

from dataclasses import replace

import numpy as np
import pytest
from support import changed, gradients, objective, shared, simulate

import halibut_engine as engine
from halibut_engine import InputError

VARIES = {"plus_group_varies": True}


def aged_to_four(project, years=12):
    catch = project.stock["catch_at_age"].values
    project = changed(project, "catch_at_age", np.s_[:years, 3], catch[:years, 3:].sum(axis=1))
    return changed(project, "catch_at_age", np.s_[:years, 4:], np.nan)


def ssb(project, settings, model):
    result = engine.run(project.with_run("R", settings, model=model), "R")
    assert result.converged
    return result.tables["summary"]["ssb"].to_numpy()


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_a_younger_plus_group_is_fitted_as_the_sum_of_its_ages(model):
    project = simulate(noise=0.2)[0]
    true_sd = {"sd_landings": 0.01} if model == "ssm" else {}
    coarse = aged_to_four(project).with_run("R", VARIES | true_sd, model=model)
    result = engine.run(coarse, "R")
    assert "The catch's plus group is 4+ in 1990-2001." in result.notes
    aged = engine.run(project.with_run("R", true_sd, model=model), "R").tables["catch"]
    caught = aged.query("age >= 4 and year < 2002").groupby("year")["predicted"].sum().to_numpy()
    fitted = result.tables["catch"].query("age == 4 and year < 2002")["predicted"]
    assert fitted.to_numpy() == pytest.approx(caught, rel=0.05)
    last = result.tables["summary"]["ssb"].to_numpy()[-10:]
    assert last == pytest.approx(ssb(project, true_sd, model)[-10:], rel=0.02)
    # So small an SD bends the surface sharply. Two steps cancel the differences' own error.
    (exact, near), (_, far) = (gradients(*objective(coarse, "R")[:2], h) for h in (1e-4, 2e-4))
    assert exact == pytest.approx((4 * near - far) / 3, rel=1e-4, abs=1e-4)


def test_a_vpa_takes_the_younger_plus_group_or_says_what_it_needs():
    project = simulate()[0]
    coarse = aged_to_four(project)
    lowered = {"last_age": 4}
    whole = ssb(project, lowered, "xsa")
    assert ssb(coarse, VARIES | lowered, "xsa")[12:] == pytest.approx(whole[12:], rel=1e-9)
    with pytest.raises(InputError, match=r"1990-2001 ends in a plus group.*\(last_age\) to 4"):
        ssb(coarse, VARIES, "xsa")


def test_the_stock_whose_plus_group_changed_comes_near_its_fully_aged_self():
    project = engine.import_project(shared("cases/plus-group-changes/stock"), warn=lambda _: None)
    assert ssb(project, VARIES, "ssm")[-1] == pytest.approx(34_377, rel=0.03)


def test_an_absolute_survey_is_fitted_with_a_q_of_one():
    project = simulate(n_surveys=1)[0]
    index = project.stock["survey_S1"].values
    project = changed(project, "survey_S1", np.s_[:], index * 1e3)  # the true q becomes 1
    project = project.with_run("R", {"survey.S1.absolute": True}, model="sam")
    result = engine.run(project, "R")
    assert result.converged and set(result.tables["catchability"]["q"]) == {1.0}
    assert (result.tables["residuals"]["table"] == "survey_S1").sum() == index.size
    doubled = engine.run(changed(project, "survey_S1", np.s_[:], index * 2e3), "R")
    assert (doubled.tables["summary"]["ssb"] > 1.3 * result.tables["summary"]["ssb"]).all()


def test_without_that_switch_an_age_with_no_q_is_said_to_be_left_out():
    project = simulate(n_surveys=1)[0]
    project = project.with_run("R", {"survey.S1.q_keys": "-1 0 1 2 3 3"}, model="sam")
    assert (
        "Survey S1 has a key of -1 at age 1, which is not fitted." in engine.run(project, "R").notes
    )


@pytest.mark.parametrize(
    ("model", "how"), [("ssm", "below the detection limit"), ("sam", "missing")]
)
def test_zeros_are_counted(model, how):
    project = changed(simulate()[0], "survey_S2", np.s_[[3, 9, 14], 5], 0.0)
    notes = engine.run(project.with_run("R", model=model), "R").notes
    assert any("3 zeros in Survey S2" in note and how in note for note in notes)


def test_a_total_with_discards_is_called_the_catch():
    project = simulate()[0]
    total = replace(project.stock["landings"], includes_discards=True)
    tables = engine.run(replace(project, stock=project.stock.with_tables([total]))).tables
    assert set(tables["residuals"].query("table == 'landings'")["source"]) == {"Catch"}
    assert "Landings" not in set(tables["likelihood"]["part"])
