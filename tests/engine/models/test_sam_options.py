"""SAM's options, against the manual's equations in plain NumPy, and their gradients."""

from dataclasses import replace

import numpy as np
import pytest
from sam_options import (
    CATCH,
    INDEX,
    LANDED,
    OPTIONS,
    PRECISION,
    SURVEY,
    WEIGHTS,
    with_options,
)
from scipy import stats
from support import changed, gradients, objective, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.data.roles import Role
from halibut_engine.numerics.variables import Point


def somewhere(settings, tables=()):
    """The model, and a point that is no optimum, with each parameter by name on its link scale."""
    laplace, _, model = objective(with_options(settings, tables), "R")
    x, size = laplace.start.copy(), laplace.free[-1] + 1
    x[:size] += 0.2 * np.random.default_rng(1).normal(size=size)
    model.variables.recompute(x)
    links = {one.name: x[at] for one, at in zip(laplace.parameters, laplace.free, strict=True)}
    return model, Point(model.variables, x), links


def part(model, at, title):
    return sum(at(block.nll).sum() for block in model.blocks if block.title == title)


@pytest.mark.parametrize("name", OPTIONS)
def test_the_gradient_is_exact(name):
    exact, numerical = gradients(*objective(with_options(*OPTIONS[name]), "R")[:2])
    assert exact == pytest.approx(numerical, rel=1e-4, abs=2e-4)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_fit_with_the_option_has_residuals_peels_and_a_self_test(name):
    project = with_options(*OPTIONS[name])
    fit = engine.run(project, "R")
    assert fit.tables["likelihood"]["nll"].sum() == pytest.approx(fit.statistics["nll"])
    rows = fit.tables["residuals"].query("table != ''")
    assert len(rows) == fit.statistics["observations"]
    assert 0.5 < rows["one_step"].std() < 1.5
    ordinary = rows["table"].str.contains("tags|weights|maturity|mortality")
    assert rows["one_step"][ordinary].isna().all()
    checked = engine.diagnose(project, fit, ["retrospective", "self_test"], peels=1, simulations=2)
    assert checked.tables["retrospective"]["year"].max() == fit.tables["summary"]["year"].max() - 1


def test_unstructured_errors_with_gaps_and_weights_have_the_joint_normal_density():
    settings = {"survey.S1.correlation": "unstructured", "survey.S1.weighting": "relative"}
    model, at, links = somewhere(settings, [PRECISION])
    factor = np.eye(4)
    for i, j in zip(*np.tril_indices(4, -1), strict=True):
        factor[i, j] = links[f"cholesky:S1:{i + 1}/{j + 1}"]
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    log_q = np.array([links[f"q:S1:{ages}"] for ages in ("1", "2", "3-4", "3-4")])
    errors = (
        np.log(model.surveys[0].survey.values)
        - log_q
        - at(model.states.log_n - 0.5 * model.states.z)
    )
    sds = np.exp(links["sd:S1:1-4"]) * np.sqrt(np.log1p(PRECISION.values**2))
    expected = 0.0
    for error, sd in zip(errors, sds, strict=True):
        seen = ~np.isnan(error)
        covariance = (np.outer(sd, sd) * (factor @ factor.T))[np.ix_(seen, seen)]
        expected -= stats.multivariate_normal(cov=covariance).logpdf(error[seen])
    assert part(model, at, "Survey S1") == pytest.approx(expected)


@pytest.mark.parametrize(
    "follows", ["catch", "fishable biomass", "total catch", "total landings", "mean F"]
)
def test_each_index_without_ages_follows_what_it_names(follows):
    model, at, links = somewhere(
        {"survey.B.follows": follows, "fbar_ages": "2-3"}, [INDEX, *LANDED]
    )
    n, f = at(model.states.numbers)[:12], at(model.states.f)[:12]
    caught = n * f / (f + 0.2) * (1 - np.exp(-f - 0.2)) * WEIGHTS[:12]
    caught *= LANDED[0].values[:12] if follows == "total landings" else 1
    if follows.startswith("total"):
        predicted = caught.sum(axis=1)
        sd = np.exp(links["sd_catch:1-4"]) * np.linalg.norm(caught, axis=1) / predicted
    else:
        fishable = (f * n * np.exp(-(f + 0.2) / 2) * WEIGHTS[:12]).sum(axis=1) / f.sum(axis=1)
        counted = {
            "catch": caught.sum(axis=1),
            "fishable biomass": fishable,
            "mean F": f[:, 1:3].mean(axis=1),
        }
        predicted, sd = np.exp(links["q:B"]) * counted[follows], np.exp(links["sd:B"])
    expected = stats.norm(np.log(predicted), sd).logpdf(np.log(INDEX.values[:, 0])).sum()
    assert part(model, at, "Survey B") == pytest.approx(-expected)


def test_a_process_with_a_plus_group_has_the_density_of_its_precision_matrix():
    model, at, links = somewhere(*OPTIONS["M and weights"])
    field = next(
        one
        for one in model.reports
        if getattr(one.__self__, "table", CATCH).role is Role.NATURAL_MORTALITY
    )
    x = at(field.__self__.field) - [links[f"mortality_mean:{age}"] for age in range(1, 5)]
    cells, precision = np.eye(x.size).reshape(*x.shape, -1), np.eye(x.size)
    for along, steps in {
        "age": cells[1:] - cells[:-1],
        "cohort": cells[1:, 1:] - cells[:-1, :-1],
        "plus group": cells[1:, -1] - cells[:-1, -1],
    }.items():
        steps = steps.reshape(-1, x.size)
        precision += np.exp(links[f"mortality_link:{along}"]) * steps.T @ steps
    covariance = np.exp(2 * links["mortality_sd"]) * np.linalg.inv(precision)
    expected = stats.multivariate_normal(cov=covariance).logpdf(x.ravel())
    assert x.shape == (23, 4)
    assert part(model, at, "Natural mortality process") == pytest.approx(-expected)


def test_a_break_year_ends_its_level_and_the_mean_lies_above_the_median():
    model, at, links = somewhere(*OPTIONS["levels"])
    sd, recruits = np.exp(links["sd_n:1"]), at(model.states.log_n)[1:, 0]
    levels = np.repeat([links["recruitment:1991"], links["recruitment:1996"]], [5, 7])
    assert part(model, at, "Recruitment") == pytest.approx(
        -stats.norm(levels - sd**2 / 2, sd).logpdf(recruits).sum()
    )


def test_parameters_are_fixed_and_tied_by_our_names_or_sams():
    held = ["sd_n:1=0.5", "logFpar.0=-7", "logSdLogObs.1=sd_catch:1-4", "nothing=1"]
    fit, free = (engine.run(with_options(own), "R") for own in ({"fixed": held}, {}))
    table = fit.tables["parameters"].set_index("parameter")
    assert table.loc[["sd_n:1", "q:S1:1"], "estimate"].tolist() == pytest.approx([0.5, np.exp(-7)])
    assert fit.tables["survey_sd"]["sd"].item() == pytest.approx(
        table.loc["sd_catch:1-4", "estimate"]
    )
    assert fit.statistics["parameters"] == free.statistics["parameters"] - 3
    assert any('no parameter "nothing"' in one for one in fit.warnings)
    with pytest.raises(InputError, match="cannot be fixed at -1"):
        engine.run(with_options({"fixed": "sd_n:1=-1"}), "R")


def test_two_fleets_share_the_fishing_as_they_share_the_catch():
    tables = engine.run(with_options(*OPTIONS["fleets"]), "R").tables
    by_fleet = tables["fleet_f"].pivot(index="year", columns="fleet", values="f")
    assert by_fleet.sum(axis=1).to_numpy() == pytest.approx(tables["summary"]["fbar"].to_numpy())
    assert (by_fleet["A"] / by_fleet.sum(axis=1)).mean() == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize("model", ["ssm", "sam"])
def test_a_value_of_no_precision_counts_as_little_as_one_left_out(model):
    variances = np.full(SURVEY.values.shape, 0.04)
    variances[8, 1] = 1e6
    known = replace(PRECISION, values=variances, unit="variance")
    wild = changed(with_options({}, [known], model), "survey_S1", (8, 1), 1e5)
    fits = [
        engine.run(one, "R") for one in (wild, wild.with_run("R", {"left_out": "survey_S1:1998:2"}))
    ]
    assert fits[0].tables["summary"]["ssb"].to_numpy() == pytest.approx(
        fits[1].tables["summary"]["ssb"].to_numpy(), rel=1e-3
    )
    assert not wild.with_table(known.key, wild.table(known.key) * 2).is_current(fits[0])


def test_cvs_wait_to_be_asked_for():
    notes = engine.run(with_options({}, [PRECISION]), "R").notes
    assert any(note.startswith("Precision of Survey S1 is not used") for note in notes)


@pytest.mark.parametrize("kind", ["AR1", "equal"])
def test_m1_finds_year_effects_and_its_gradient_holds_with_zeros(kind):
    project = simulate()[0]
    effects = np.exp(0.4 * np.random.default_rng(2).normal(size=(31, 1)))
    project = changed(project, "survey_S1", np.s_[:], project.stock["survey_S1"].values * effects)
    project = changed(project, "survey_S1", np.s_[[3, 9], [2, 5]], 0.0)
    project = project.with_run(
        "SSM", {"survey.S1.correlation": kind, "survey.S1.detection_limit": 100}
    )
    exact, numerical = gradients(*objective(project)[:2])
    assert exact == pytest.approx(numerical, rel=1e-4, abs=2e-4)
    pairs = engine.run(project).tables["correlations"]
    truth = 0.4**2 / (0.4**2 + 0.2**2)
    assert pairs.query("age == 2 and other_age == 3")["correlation"].item() == pytest.approx(
        truth, abs=0.15
    )
