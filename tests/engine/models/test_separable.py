"""The separable models against Patterson and de Cárdenas, and an independent implementation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import changed, shared, shared_fit, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.base import Context
from halibut_engine.models.separable import bayes_fit, squares_fit
from halibut_engine.models.separable.bayes_draws import deviance
from halibut_engine.models.separable.settings import BayesSettings, SeparableSettings
from halibut_engine.numerics.least_squares import linearised
from halibut_engine.project.registry import model_named
from halibut_engine.result import Remarks

SURVEY = "survey_Canada_RV"
APPENDICES = {"ML": 2, "ML Appendix 3": 3}


@pytest.fixture(scope="module")
def halibut():
    return engine.open_project("sample:greenland-halibut-1999")


@pytest.fixture(scope="module")
def fits(halibut):
    return {name: shared_fit(halibut, name) for name in APPENDICES}


def paper(name):
    return pd.read_csv(shared(f"data/greenland-halibut-1999/{name}.csv"), index_col=0)


def wide(rows, column):
    return rows.pivot(index="year", columns="age", values=column).astype(float)


def estimates(result):
    return result.tables["parameters"].set_index("parameter")["estimate"]


def refit(project, name, **asked):
    run = project.find_run(name)
    context = Context(project.stock, quick=True, **asked)
    return model_named(run.model).fit(context, project.values(run), UNWATCHED)


@pytest.mark.parametrize(
    ("name", "rows", "objective", "squares", "f", "selection", "ssb"),
    [
        ("ML", 546, 225.680, [73.140, 171.130, 218.169], 0.4665, 2.5311, [32_151, 8_681]),
        ("ML Appendix 3", 547, 188.947, [55.096, 133.553, 188.65], 0.953, 1.4215, [25_090, 6_772]),
    ],
)
def test_the_papers_headlines(fits, name, rows, objective, squares, f, selection, ssb):
    result = fits[name]
    assert result.converged
    assert [result.statistics[key] for key in ("observations", "parameters")] == [rows, 86]
    assert result.statistics["ssq"] == pytest.approx(objective, abs=0.01)
    by_table = dict(list(result.tables["residuals"].groupby("table")))
    catch, survey = (wide(by_table[key], "log_ratio") for key in ("catch_at_age", SURVEY))
    weights = np.r_[[0.1, 0.5] if name == "ML" else [1, 1], np.ones(14)]
    catch, plain, weighted = (np.nansum(one**2) for one in (catch, survey, survey * weights))
    assert [catch, plain, catch + weighted] == pytest.approx(squares, 0.005)
    assert estimates(result)[["f:1998", "selection:8"]].tolist() == pytest.approx(
        [f, selection], 0.005
    )
    assert result.tables["summary"]["ssb"][[0, 20]].tolist() == pytest.approx(ssb, 0.005)


@pytest.mark.parametrize("name", APPENDICES)
def test_the_papers_tables(fits, name):
    def published(table):
        return paper(f"published/appendix{APPENDICES[name]}_{table}")

    tables = fits[name].tables
    f, n = published("f"), published("n")
    np.testing.assert_allclose(wide(tables["f"], "f").loc[f.index, 5:], f.iloc[:, 4:], 0.01)
    large = n.to_numpy() >= 1000
    ours = wide(tables["n"], "n").loc[n.index].to_numpy()
    np.testing.assert_allclose(ours[large], n.to_numpy()[large], 0.01)
    for kind, key in (("catch", "catch_at_age"), ("survey", SURVEY)):
        ours = wide(tables["residuals"].groupby("table").get_group(key), "log_ratio")
        np.testing.assert_allclose(ours, published(f"{kind}_residuals"), atol=0.02)
    theirs = published("parameters")
    np.testing.assert_allclose(tables["catchability"]["q"], theirs.loc["q", "estimate"], 0.005)
    errors = tables["parameters"].set_index("parameter")["link_se"]
    for kind, key, places in (
        ("f_year", "f", range(1978, 1999)),
        ("selection", "selection", [*range(5, 12), 13, 14]),
    ):
        cv = theirs.loc[kind].set_index("index").loc[places, "cv_percent"]
        np.testing.assert_allclose(100 * errors[[f"{key}:{at}" for at in places]], cv, atol=2)


def test_the_placeholders_are_owned_up_to_and_can_be_done_without(halibut, fits):
    assert "ages 1-4 are placeholders" in fits["ML"].caveats[0]
    assert engine.run(halibut, "Catch options").caveats == fits["ML"].caveats
    result = engine.run(halibut, "ML without placeholders")
    assert not result.caveats and result.statistics["observations"] == 462
    assert result.statistics["ssq"] == pytest.approx(196.582, abs=0.01)
    assert estimates(result)["f:1998"] == pytest.approx(0.4678, 0.005)
    assert not wide(result.tables["f"], "f").loc[:, :4].to_numpy().any()
    assert "1989-1997" in fits["ML Appendix 3"].warnings[0]


def test_the_tables_as_printed(halibut):
    project = halibut.with_table("catch_at_age", paper("catch_at_age"))
    project = project.with_table(SURVEY, paper("survey_canada_rv"))
    result = engine.run(project, "ML")
    assert result.statistics["observations"] == 461
    assert result.statistics["ssq"] == pytest.approx(188.131, abs=0.01)
    assert estimates(result)["f:1998"] == pytest.approx(0.3844, 0.005)


def test_the_complex_step_agrees_with_differences(halibut):
    settings = SeparableSettings.typed(halibut.stock, halibut.values(halibut.runs[0]))
    model = squares_fit.build(Context(halibut.stock), settings, Remarks())
    theta = np.array([one.start for one in model.parameters()])
    steps = 1e-6 * np.eye(len(theta))
    differences = (model.fitted(theta + steps) - model.fitted(theta - steps)) / 2e-6
    np.testing.assert_allclose(linearised(model.fitted, theta[None])[1][0], differences, atol=1e-6)


def test_the_separable_model_starts_from_a_fit_and_holds_a_parameter(halibut, fits):
    assert refit(halibut, "ML", start=fits["ML"]).statistics["iterations"] == 0
    held = refit(halibut, "ML", start=fits["ML"], held={"f:1998": 0.8})
    assert estimates(held)["f:1998"] == pytest.approx(0.8)
    assert held.converged and held.statistics["ssq"] > fits["ML"].statistics["ssq"] + 1


@pytest.mark.parametrize(
    ("model", "settings"),
    [("separable", {"reference_age": 4, "oldest_selection": 1.13}), ("bayes", {})],
)
def test_a_simulated_stock_is_recovered(model, settings):
    """Its selection at age 5 is 1.13 times that at age 4, as the separable model is told."""
    project, numbers, _ = simulate(noise=0.3)
    result = refit(project.with_run("new", settings, model=model), "new")
    assert result.converged and "posterior" not in result.tables
    errors = np.log(wide(result.tables["n"], "n").to_numpy()[:30] / numbers[:30])
    assert np.median(np.abs(errors)) < 0.1


@pytest.mark.parametrize("name", ["ML", "Bayes"])
def test_a_value_left_out_is_predicted_and_has_no_say(halibut, name):
    result = refit(halibut.with_run(name, {"left_out": f"{SURVEY}:1997:6"}), name)
    blank = refit(changed(halibut, SURVEY, (19, 5), np.nan), name)
    np.testing.assert_allclose(result.tables["n"]["n"], blank.tables["n"]["n"], 1e-3)
    (row,) = result.tables["left_out"].itertuples()
    assert row.observed == halibut.table(SURVEY).loc[1997, "6"]
    assert 0.2 < row.predicted / row.observed < 5


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("ML", {"reference_age": 15}, "Reference age .* within 1-14"),
        ("ML", {"fished_ages": "5-9"}, "run to the oldest"),
        ("ML", {"survey.Canada_RV.use": False}, "tuned to surveys"),
        ("Bayes", {"selection": "1, 1"}, "each of the ages 1-16"),
        ("Bayes", {"drift_prior": "1, 0"}, "a lower and an upper limit"),
        ("Bayes with catch at age", {"proportion_ages": "9"}, "two ages or more"),
    ],
)
def test_bad_settings_are_named(halibut, name, settings, words):
    with pytest.raises(InputError, match=words):
        engine.run(halibut.with_run(name, settings), name)


def test_the_bayes_density_and_its_gradient():
    """With a plus group, a missing catch, surveys in mid-year, and one without ages."""
    project = changed(simulate(12)[0], "catch_at_age", (3, 2), np.nan)
    total = project.table("survey_S2").sum(axis=1).to_frame("index")
    project = project.with_table("survey_S2", total, timing=0.6, measure="biomass")
    project = project.with_run("new", model="bayes")
    settings = BayesSettings.typed(project.stock, project.values(project.find_run("new")))
    model = bayes_fit.build(Context(project.stock), settings, Remarks())
    mode = model.mode(UNWATCHED)[0]
    away = mode + 0.1 * np.random.default_rng(1).normal(size=len(mode))
    differences = [
        (model.potential(away + step)[0] - model.potential(away - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(len(mode))
    ]
    np.testing.assert_allclose(model.potential(away)[1], differences, 1e-5, 1e-4)

    # The data's parts come from the residuals, so the rest must be exactly the priors.
    result = refit(project, "new")
    found, total = estimates(result), 0.0
    for at, one in enumerate(model.unknowns):
        if at >= model.n_logs:
            share = (found[one.name] - one.prior[0]) / np.ptp(one.prior)
            total -= np.log(share * (1 - share))
        elif one.prior:
            total += (np.log(found[one.name] / one.prior[0]) / one.prior[1]) ** 2 / 2
    steps, precision = np.diff(mode[:12]) - found["drift"], found["process_precision"]
    total += (precision * steps**2 - np.log(precision)).sum() / 2
    assert result.tables["likelihood"]["objective"].iloc[-1] == pytest.approx(total)

    rows = result.tables["residuals"]
    is_share = rows["table"] == "catch_at_age"
    errors = (rows["observed"] - rows["predicted"]).where(is_share, rows["log_ratio"])
    density = stats.norm.logpdf(errors, scale=errors / rows["residual"]).sum()
    both = np.array([away, mode])
    assert is_share.any()
    assert deviance(model, both, model.population(both))[1] == pytest.approx(-2 * density)


def with_later_proportions(project):
    later = engine.open_project("sample:greenland-halibut-2007").table("catch_at_age")
    catch = project.table("catch_at_age") * np.nan
    catch.loc[1988:1997] = np.pad(later.loc[1988:1997], ((0, 0), (0, 2)))
    settings = {"selection": None, "selection_ages": "5-14", "proportion_ages": "5-14"}
    project = project.with_run("Bayes", {"first_year": 1978, **settings})
    return project.with_table("catch_at_age", catch)


@pytest.mark.parametrize(
    ("prepared", "survey", "process", "as_listed", "forecast"),
    [
        (lambda project: project, 0.75, 0.09, 28_800, 30_900),
        (with_later_proportions, 0.73, 0.17, 27_700, 26_100),
    ],
)
@pytest.mark.usefixtures("one_thread")
def test_the_posterior_agrees_with_metropolis(
    halibut, prepared, survey, process, as_listed, forecast
):
    project = prepared(halibut).with_run("Bayes", {"iterations": 1000})
    result = engine.run(project, "Bayes")
    assert result.converged
    medians = result.tables["posterior"].set_index("parameter")["median"]
    assert 1 / medians["precision:Canada_RV"] == pytest.approx(survey, abs=0.03)
    assert 1 / medians["process_precision"] == pytest.approx(process, 0.2)
    n, f = np.hsplit(result.tables["terminal_draws"].to_numpy(), 2)
    caught = n * f / (f + 0.2) * -np.expm1(-f - 0.2)
    weights = project.table("catch_weights").iloc[-1].to_numpy()
    assert np.median(caught[:, :-1] @ weights[1:]) == pytest.approx(as_listed, 0.03)

    draws, (points,) = result.tables["draws"], result.tables["status_quo_catch"].to_numpy()
    catch = draws["status_quo_catch"]
    assert points == pytest.approx([1999, catch.mean(), *np.percentile(catch, [5, 25, 50, 75, 95])])
    assert catch.median() == pytest.approx(forecast, 0.03)
    matrix = result.tables["f_biomass_correlations"].set_index(["f_year", "biomass_year"])
    for year, column in {1998: "fbar:1998", 1978: "f:1978"}.items():
        if year == 1998 or prepared is not with_later_proportions:  # whose selection varies too
            kept = stats.pearsonr(draws[column], draws["exploitable_biomass:1998"])[0]
            assert matrix.loc[(year, 1998), "correlation"] == pytest.approx(kept, abs=0.08)

    settings = {"assessment": "Bayes", "status_quo_years": 1}
    project = project.with_result(result).with_run("Next", settings, model="forecast")
    ahead = engine.run(project, "Next")
    assert "posterior" in ahead.notes[-1]
    catch = ahead.tables["projections"].query("quantity == 'catch' and year == 1999")["median"]
    assert catch.iloc[0] == pytest.approx(forecast, 0.05)


def test_short_chains_give_no_posterior(halibut):
    result = engine.run(halibut.with_run("Bayes", {"iterations": 20}), "Bayes")
    assert not result.converged and not {"posterior", "terminal_draws"} & set(result.tables)


def test_placeholders_do_not_set_the_default_ages(halibut):
    project = halibut.with_run("new", model="separable")
    assert project.values(project.find_run("new"))["last_age"] == 16
