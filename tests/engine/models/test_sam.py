"""SAM's model against SAM's stored runs, and the extensions of M1."""

import pytest
from sam_stocks import STOCKS, checked_differences, imported
from support import gradients, objective, shared, shared_fit, simulate

import halibut_engine as engine

SMALL = simulate(14, 5)[0].with_run("SAM", model="sam")


def from_ices(stock):
    return engine.import_project(shared(f"data/ices/{stock}"), warn=lambda _: None)


@pytest.mark.parametrize("stock", STOCKS or ["north-sea-whiting-2018"])
def test_an_imported_folder_gives_sams_answer(stock):
    project = imported(stock)
    assert all(project.values(run) for run in project.runs)
    checked_differences(stock, shared_fit(project, "SAM"))


def test_us_herring_has_a_lower_optimum_than_sams():
    settings = {"outliers_as_sam": False, "start": "heavy fishing"}
    result = engine.run(imported("us-herring").with_run("SAM", settings), "SAM")
    assert result.statistics["nll"] == pytest.approx(923.18, abs=0.01)
    assert any("923.18" in text for text in shared_fit(imported("us-herring"), "SAM").warnings)


def test_spawning_components_are_no_departure_from_the_definitions():
    result = shared_fit(imported("north-sea-herring-2021"), "SAM")
    assert not any("not in use" in text for text in result.warnings)


def test_a_table_that_is_a_process_is_fitted_only_in_the_models_years():
    project = SMALL.with_run("SAM", {"catch_weights_model": "process"})
    weights = project.table("catch_weights")
    weights.loc[weights.index[-1] + 1] = 3 * weights.iloc[-1]
    fit, longer = (
        engine.run(one, "SAM") for one in (project, project.with_table("catch_weights", weights))
    )
    assert longer.statistics["nll"] == pytest.approx(fit.statistics["nll"])
    assert any(f"not fitted in {weights.index[-1]}" in text for text in longer.notes)


def test_a_stock_that_sam_cannot_fit_names_the_cause():
    result = engine.run(imported("gulf-of-maine-haddock"), "SAM")
    assert not result.converged
    assert "the fish aged 7-8 in 1977" in result.verdict


def test_catch_multipliers_give_sams_stored_answer():
    result = engine.run(from_ices("north-sea-cod"), "SAM")
    assert result.statistics["nll"] == pytest.approx(145.5167, abs=0.01)


@pytest.mark.parametrize(
    ("run", "settings"),
    [
        ("SAM", {"recruitment": "Beverton-Holt", "multiplier_years": [1999, 2000]}),
        ("SAM", {"recruitment": "Ricker", "f_correlation": "equal"}),
        ("SSM", {"correlated_process": True}),
        ("SSM", {"survey.S1.area": "north", "survey.S2.area": "south"}),
    ],
)
def test_gradients_agree_with_differences(run, settings):
    laplace, theta, _ = objective(SMALL.with_run(run, settings), run)
    gradient, numerical = gradients(laplace, theta)
    assert gradient == pytest.approx(numerical, rel=1e-4, abs=1e-3)


def test_a_plus_group_that_the_first_year_does_not_see():
    project = from_ices("north-sea-haddock").with_run("SAM", model="sam")
    result = engine.run(project, "SAM")
    assert result.converged
    assert result.settings["last_age"] == 10
    with pytest.raises(engine.FitError, match="no positive value in 1963 at age 11"):
        engine.run(project.with_run("SAM", {"last_age": 11}), "SAM")


def test_errors_with_no_correlation_are_the_plain_model():
    none = {"correlated_process": True, "phi_process_age": 0, "phi_process_year": 0}
    plain, special = (
        engine.run(one).statistics["nll"] for one in (SMALL, SMALL.with_run("SSM", none))
    )
    assert special == pytest.approx(plain, abs=1e-4)


def test_a_multiplier_finds_unreported_catch():
    project = simulate(30, 6, noise=0.3)[0].with_run("SAM", model="sam")
    catch = project.table("catch_at_age")
    catch.loc[2005:2007] /= 2
    settings = {f"multiplier.{year}.keys": [0] * 6 for year in (2005, 2006, 2007)}
    settings["multiplier_years"] = [2005, 2006, 2007]
    result = engine.run(project.with_table("catch_at_age", catch).with_run("SAM", settings), "SAM")
    rows = result.tables["parameters"]
    (row,) = rows[rows["parameter"].str.startswith("multiplier")].itertuples()
    assert row.low < 2 < row.high < 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"f_keys": "0 1 2"}, "f_keys has 3 keys, but the model has 5 ages"),
        ({"survey.S1.sd_keys": "1 1 -1 1 1"}, "survey.S1.sd_keys is -1 at age 3"),
    ],
)
def test_bad_keys_are_named(settings, message):
    with pytest.raises(engine.InputError, match=message):
        engine.run(SMALL.with_run("SAM", settings), "SAM")
