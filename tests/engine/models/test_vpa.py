"""XSA against FLXSA's stored runs, and the VPAs against an independent implementation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import changed, shared, shared_fit, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.models.base import Context
from halibut_engine.project.registry import model_named

PLAICE = {
    "q_plateau_age": 9,
    "shrinkage_years": 5,
    "shrinkage_ages": 5,
    "shrinkage_se": 0.5,
    "taper_years": 20,
    "fbar_ages": "2-6",
}


@pytest.fixture(scope="module")
def halibut():
    return engine.open_project("sample:greenland-halibut-2007")


def imported(name):
    return engine.import_project(shared(f"data/ices/{name}"), warn=lambda _: None)


def fitted(project, model, **settings):
    return engine.run(project.with_run("new", settings, model=model), "new")


def matrix(result, name):
    return result.tables[name].pivot(index="year", columns="age", values=name).to_numpy()


def last(result, column):
    return result.tables["summary"][column].iloc[-1]


def test_xsa_matches_flxsa_on_plaice_with_its_diagnostics():
    def expected(name):
        return pd.read_csv(shared(f"data/ices/xsa-ple4/expected-{name}.csv"))

    result = fitted(imported("xsa-ple4"), "xsa", **PLAICE, max_iterations=30, flxsa_errors=True)
    assert not result.converged and "30 iterations" in result.verdict
    tables = result.tables
    for name in "nf":
        np.testing.assert_allclose(matrix(result, name), expected(name).iloc[:, 1:], 1e-6)
    q = expected("q").merge(
        tables["catchability"], left_on=["fleet", "age"], right_on=["survey", "age"]
    )
    assert len(q) == len(tables["catchability"]) == 20
    np.testing.assert_allclose(q["q_y"], q["q_x"], 1e-6)
    ours = tables["residuals"].assign(fleet=lambda t: t["table"].str.removeprefix("survey_"))
    both = expected("residuals").dropna().merge(ours, on=["fleet", "year", "age"])
    assert len(both) == len(expected("residuals").dropna())
    np.testing.assert_allclose(both["log_ratio"], both["residual_x"], atol=1e-6)
    theirs = expected("survivors").iloc[:9]
    np.testing.assert_allclose(tables["survivors"]["survivors"], theirs["survivors_2009"], 1e-6)
    np.testing.assert_allclose(
        tables["survivors"][["se_internal", "se_external"]], theirs[["se_int", "se_ext"]], atol=1e-3
    )
    each = expected("estimates-and-weights").dropna().query("yrcls >= 1999 and w > 0")
    each = each.assign(
        source=each["source"].replace("fshk", "F shrinkage"), age=2008 - each["yrcls"]
    )
    sums = (
        each.assign(part=each["w"] * each["nhat"]).groupby(["age", "source"])[["w", "part"]].sum()
    )
    ours = tables["survivor_estimates"].set_index(["age", "source"]).sort_index()
    np.testing.assert_allclose(np.log(ours["survivors"]), sums["part"] / sums["w"], atol=1e-6)
    shares = sums["w"] / sums.groupby("age")["w"].transform("sum")
    np.testing.assert_allclose(ours["scaled_weight"], shares, atol=1e-6)


@pytest.mark.parametrize("stock", ["her4", "ple7a", "cod4"])
def test_xsa_matches_sixteen_stored_runs(stock):
    project, folder = imported(f"xsa-{stock}"), shared(f"data/ices/xsa-{stock}")
    n, f = (pd.read_csv(folder / f"expected-{name}.csv", index_col=[0, 1]) for name in "nf")
    runs = pd.read_csv(folder / "runs.csv")
    assert len(runs) == 16
    for run in runs.itertuples():
        result = fitted(
            project,
            "xsa",
            shrinkage_ages=run.shk_ages,
            shrinkage_years=run.shk_years,
            q_plateau_age=run.q_plateau_age,
            shrinkage_se=run.f_shrinkage_se,
            max_iterations=30,
        )
        np.testing.assert_allclose(matrix(result, "n"), n.loc[run.run], 5e-4)
        np.testing.assert_allclose(matrix(result, "f"), f.loc[run.run], atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "fbar", "recruits"),
    [
        ({}, 0.35567, 844_351),
        ({"last_power_age": 2}, 0.36257, 876_190),
        ({"last_power_age": 2, "population_shrinkage": False}, 0.35491, 881_977),
    ],
)
def test_converged_xsa_with_the_power_model(settings, fbar, recruits):
    result = fitted(imported("xsa-ple4"), "xsa", **PLAICE, **settings)
    assert result.converged
    assert [last(result, "fbar"), last(result, "recruitment")] == pytest.approx(
        [fbar, recruits], 1e-4
    )


@pytest.mark.parametrize(
    ("name", "settings", "biomass", "fbar", "ssq"),
    [
        ("XSA", {}, 88_339, 0.4117, None),
        ("XSA no shrinkage", {}, 106_558, 0.3399, None),
        ("XSA no shrinkage", {"shrinkage_ages": 0}, 121_841, None, None),
        ("NFT1", {}, 104_639, 0.3562, 1280.56),
        ("NFT2", {"weighting": "inverse variance"}, 107_325, 0.3107, 346.865),
        ("NFT2", {}, 112_861, 0.2841, 137.238),
        ("NFT2", {"catch_equation": "exact"}, 111_609, None, 137.417),
        ("B-ADAPT", {}, 163_509, 0.03364, 90.483),
    ],
)
def test_the_halibut_runs(halibut, name, settings, biomass, fbar, ssq):
    result = engine.run(halibut.with_run(name, settings), name)
    assert result.converged
    assert result.statistics["observations"] == (397 if name == "B-ADAPT" else 387)
    assert last(result, "exploitable_biomass") == pytest.approx(biomass, 1e-3)
    assert fbar is None or last(result, "fbar") == pytest.approx(fbar, 1e-3)
    assert ssq is None or result.statistics["ssq"] == pytest.approx(ssq, abs=0.01)


def test_adapt_survivors_and_their_errors(halibut):
    found = shared_fit(halibut, "NFT2").tables["parameters"]
    survivors = [61333, 24901, 26078, 26197, 39486, 35738, 17608, 8005, 2269, 1525, 925, 692]
    errors = [0.37, 0.29, 0.23, 0.19, 0.17, 0.17, 0.25, 0.30, 0.38, 0.30, 0.29, 0.28]
    np.testing.assert_allclose(found["estimate"], survivors, 1e-3)
    np.testing.assert_allclose(found["link_se"], errors, atol=0.01)


def test_catch_multipliers(halibut):
    tables = shared_fit(halibut, "B-ADAPT").tables
    expected = [1.361, 2.343, 2.316, 2.593, 1.810, 0.429, 0.347, 0.315, 0.249, 0.229]
    np.testing.assert_allclose(tables["catch_multipliers"]["multiplier"], expected, 0.01)
    parts = tables["likelihood"]["ssq"]
    assert [parts[:3].sum(), parts[3]] == pytest.approx([88.782, 1.701], abs=0.005)


def test_the_bootstrap_is_right_and_the_same_on_any_number_of_threads(halibut, monkeypatch):
    project = halibut.with_run("NFT2", {"bootstrap": 300})
    result = engine.run(project, "NFT2")
    assert result.statistics["bootstrap_refits"] == 300
    draws = result.tables["terminal_draws"][[f"n:{age}" for age in range(5, 15)]]
    biomass = draws.to_numpy() @ halibut.table("catch_weights").iloc[-1, 4:]
    expected = [99_000, 114_800, 131_600]
    np.testing.assert_allclose(np.quantile(biomass, [0.05, 0.5, 0.95]), expected, 0.05)
    monkeypatch.setenv("HALIBUT_THREADS", "1")
    assert engine.run(project, "NFT2").tables["summary"].equals(result.tables["summary"])


@pytest.mark.parametrize("model", ["xsa", "adapt", "b-adapt"])
def test_missing_catch_years_are_refused_with_the_years_that_work(model):
    herring = imported("north-sea-herring")
    with pytest.raises(InputError, match=r"1978-1979\. The years 1980-\d+ work: set First year"):
        fitted(herring, model)
    assert fitted(herring, model, first_year=1980).converged


@pytest.mark.parametrize("model", ["xsa", "adapt"])
def test_a_surveys_plus_group_is_never_a_single_age(model):
    project = simulate(n_ages=7)[0]
    short = project.table("survey_S1").iloc[:, :4]
    without = fitted(project.with_table("survey_S1", short), model)
    short = short.assign(**{"5+": project.table("survey_S1").iloc[:, 4:].sum(axis=1)})
    project = project.with_table("survey_S1", short)
    result = fitted(project, model)
    assert result.tables["catchability"].groupby("survey")["age"].max().tolist() == [4, 6]
    np.testing.assert_array_equal(matrix(result, "n"), matrix(without, "n"))
    with pytest.raises(InputError, match="plus group is never compared with a single age"):
        fitted(project, model, **{"survey.S1.ages": "1-5"})


@pytest.mark.parametrize("model", ["xsa", "adapt"])
def test_a_value_left_out_is_predicted_and_has_no_say(halibut, model):
    key, cell = "survey_EU_SUMR_3M", "survey_EU_SUMR_3M:2007:5"
    result = fitted(halibut, model, left_out=cell)
    blank = fitted(changed(halibut, key, (-1, 4), np.nan), model)
    np.testing.assert_allclose(matrix(result, "n"), matrix(blank, "n"), 1e-6)
    (row,) = result.tables["left_out"].itertuples()
    assert row.observed == halibut.table(key).loc[2007, "5"]
    assert 0.2 < row.predicted / row.observed < 5


@pytest.mark.parametrize("name", ["XSA", "NFT1", "B-ADAPT"])
def test_retrospectives_run(halibut, name):
    assert engine.run(halibut, name, retro=3).tables["mohns_rho"]["peels"].iloc[0] == "1-3"


def test_adapt_starts_from_a_fit_and_holds_a_parameter(halibut):
    base, values = shared_fit(halibut, "NFT2"), halibut.values(halibut.find_run("NFT2"))
    context = Context(halibut.stock, start=base, quick=True)
    assert model_named("adapt").fit(context, values, UNWATCHED).statistics["iterations"] == 0
    held = model_named("adapt").fit(replace(context, held={"n:6": 6e4}), values, UNWATCHED)
    assert held.tables["parameters"]["estimate"][4] == pytest.approx(6e4)
    assert held.converged and held.statistics["ssq"] > base.statistics["ssq"] + 1


def test_a_surveys_duration_is_kept_by_every_format(halibut, tmp_path):
    key = "survey_EU_SUMR_3M"
    project = halibut.with_table(key, halibut.table(key), timing=0.5, duration=1)
    assert project.fingerprint(project.runs[0]) != halibut.fingerprint(halibut.runs[0])
    engine.save_project(project, tmp_path / "a.halibut")
    engine.export_inputs(project, tmp_path / "a.xlsx")
    engine.export_lowestoft(project, tmp_path / "folder")
    copies = [engine.open_project(tmp_path / "a.halibut")] + [
        engine.import_project(tmp_path / name, warn=lambda _: None) for name in ("a.xlsx", "folder")
    ]
    assert [(one.stock[key].timing, one.stock[key].duration) for one in copies] == [(0.5, 1)] * 3


def test_a_stock_that_the_catches_do_not_hold_is_warned_of(halibut):
    def warned(**settings):
        return "hardly fix the size" in " ".join(fitted(halibut, "xsa", **settings).warnings)

    assert warned(shrinkage_se=1.0) and not warned()


def test_squared_weights_have_the_errors_that_a_bootstrap_finds(halibut):
    found = [
        last(engine.run(halibut.with_run("NFT1", {"bootstrap": count}), "NFT1"), "biomass_se_log")
        for count in (0, 200)
    ]
    assert found[0] == pytest.approx(found[1], 0.15)
