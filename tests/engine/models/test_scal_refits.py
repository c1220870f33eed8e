"""What the diagnostics ask of the catch-at-length model."""

import numpy as np
import pytest
from support import ATLANTIC, shared_fit

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.base import Context
from halibut_engine.models.scal import MODEL


@pytest.fixture(scope="module")
def project():
    return engine.open_project(ATLANTIC)


@pytest.fixture(scope="module")
def full(project):
    return shared_fit(project, "SCAL")


def refit(project, name="SCAL", **asked):
    context = Context(project.stock, quick=True, **asked)
    return MODEL.fit(context, project.values(project.find_run(name)), UNWATCHED)


def estimate(result, name):
    return result.tables["parameters"].set_index("parameter")["estimate"][name]


def test_a_quick_refit_samples_nothing(project):
    assert "chains" not in refit(project, "SCAL_posterior").tables


def test_a_warm_start_moves_neither_the_priors_nor_what_is_fixed(project, full):
    warm = refit(project, start=full)
    assert warm.statistics["nll"] == pytest.approx(full.statistics["nll"], abs=1e-4)
    fixed = refit(project.with_run("SCAL", {"recruitment": 700}), start=full)
    assert estimate(fixed, "recruitment") == pytest.approx(700)


def test_a_held_parameter_keeps_the_objective_comparable(project, full):
    best = estimate(full, "recruits:2000")
    at, away = (refit(project, start=full, held={"recruits:2000": best * k}) for k in (1, 1.3))
    assert at.statistics["nll"] == pytest.approx(full.statistics["nll"], abs=1e-4)
    assert away.converged and away.statistics["nll"] > full.statistics["nll"] + 0.05


def test_a_value_left_out_is_predicted(project, full):
    (row,) = refit(project.with_run("SCAL", {"left_out": "survey_HS:2005"})).tables["left_out"].iloc
    fitted = full.tables["residuals"].query("table == 'survey_HS' and year == 2005").iloc[0]
    assert row["observed"] == fitted["observed"] and np.isnan(row["residual"])
    assert row["predicted"] == pytest.approx(fitted["predicted"], 0.03)
