"""Statistics and the scorecard, against plain NumPy on the simulated futures."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import simulate

import halibut_engine as engine
from halibut_engine.formats.exporting import evaluations, scorecard
from halibut_engine.management.mse import evaluation
from halibut_engine.management.performance import objective_settings, statistics

PLAIN = simulate()[0]
POINTS = {"blim": 1.0, "btrigger": 2.0, "fmsy": 0.3}
CASES = {
    "iterations": 150,
    "procedures": ["Low", "High"],
    "procedure.Low.rule": "constant F",
    "procedure.Low.f": 0.2,
    "procedure.High.f": 0.6,
    "operating_models": ["Base", "Poor", "Awful"],
    "om.Base.weight": 3,
    "om.Poor.recruitment_factor": 0.7,
    "om.Awful.recruitment_factor": 0.2,
    "om.Awful.set": "robustness",
}


def own(**rows):
    keys = {f"statistic.{name}.{key}": one for name in rows for key, one in rows[name].items()}
    return {"objectives": "none", "statistics": list(rows), **keys}


@pytest.fixture(scope="module")
def project():
    """With a Blim that the higher F often passes."""
    fit = engine.run(PLAIN)
    level = float(f"{fit.tables['summary']['ssb'].iloc[-1]:.3g}")
    points = {"blim": 0.6 * level, "btrigger": level, "fmsy": 0.3}
    return PLAIN.with_result(fit).with_definitions(points).with_run("MSE", CASES, model="mse")


def run(project, settings=None):
    """The result, and every iteration of each procedure under each operating model."""
    outcomes, summarise = {}, evaluation.summarise

    def kept(outcome, *others):
        outcomes[outcome.procedure, outcome.om] = outcome
        return summarise(outcome, *others)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "summarise", kept)
        return engine.run(project.with_run("MSE", settings), "MSE"), outcomes


def test_every_summary_is_what_numpy_gives_alone_and_pooled(project):
    blim, trigger = project.definitions["blim"], project.definitions["btrigger"]
    below = {"quantity": "SSB", "relative_to": "Blim", "years": "2025-2034"}

    def ssb(one):
        return one["ssb"][5:15]  # the rows start in 2020

    def low(one):
        return ssb(one) < blim

    def changes(one):
        return np.abs(one["tac"][5:15] / one["tac"][4:14] - 1).mean(axis=0)

    def zone(one):
        return ((ssb(one) >= blim) & (ssb(one) < 1.2 * trigger)).mean()

    cautious = {"side": "at or above", "while_below": "Btrigger", "while_threshold": 1.2}
    expected = {
        "median": ({}, lambda one: np.median(ssb(one).mean(axis=0)) / blim),
        "median of all years": ({}, lambda one: np.median(ssb(one)) / blim),
        "mean": ({}, lambda one: ssb(one).mean() / blim),
        "lowest": ({}, lambda one: np.median(ssb(one).min(axis=0)) / blim),
        "highest": (
            {"relative_to": "base year", "relative_year": 2022},
            lambda one: np.median((ssb(one) / one["ssb"][2]).max(axis=0)),
        ),
        "variation": (
            {"quantity": "TAC", "relative_to": None},
            lambda one: np.median(changes(one)),
        ),
        "probability": (cautious, zone),
        "probability in any year": ({}, lambda one: low(one).any(axis=0).mean()),
        "probability in every year": (
            {"side": "above", "relative_to": None, "threshold": blim},
            lambda one: (~low(one)).all(axis=0).mean(),
        ),
        "largest annual probability": ({}, lambda one: low(one).mean(axis=1).max()),
        "count of years": ({}, lambda one: low(one).sum(axis=0).mean()),
        "years with risk over": ({"risk": 0.3}, lambda one: (low(one).mean(axis=1) > 0.3).sum()),
        "years with risk of at least": ({"risk": 0}, lambda one: 10),
    }
    rows = {name: below | {"summary": name} | more for name, (more, _) in expected.items()}
    result, outcomes = run(project, own(**rows))
    base, poor = (
        {key: values[outcome.years.index(2020) :] for key, values in outcome.series.items()}
        for outcome in (outcomes["High", "Base"], outcomes["High", "Poor"])
    )
    assert 0.05 < low(base).mean() < 0.95
    weighted = {key: np.hstack([base[key]] * 3 + [poor[key]]) for key in base}
    alone = result.tables["performance"].query("procedure == 'High' and om == 'Base'")
    pooled = result.tables["scorecard"].query("procedure == 'High' and set == 'reference'")
    for name, (_, value) in expected.items():
        assert alone.set_index("name").loc[name, "value"] == pytest.approx(value(base)), name
        # A median lies between two neighbours, and weights move it within that gap.
        row = pooled.set_index("name").loc[name]
        gap = 0.2 * row["mc_error"] * name.startswith(("median", "lowest", "highest", "variation"))
        assert row["value"] == pytest.approx(value(weighted), rel=1e-9, abs=gap), name
    assert evaluations.statistics(result)["definition"].str.contains("2025-2034").all()


@pytest.mark.parametrize("summary", ["median_of", "mean_of", "chance_of", "largest_chance_of"])
def test_an_error_is_the_spread_between_seeds_though_models_share_their_futures(summary):
    random, found = np.random.default_rng(1), []
    for _ in range(300):
        shared = random.normal(size=200) + 0.5 * random.normal(size=(4, 200))
        sample = np.array([shared, shared + 0.5]) + np.arange(4)[:, None] * 0.6
        sample = sample < 0 if "chance" in summary else sample
        found.append(getattr(statistics, summary)(sample, np.array([0.75, 0.25]))[:2])
    values, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(values.std(), rel=0.12)


def test_the_scorecard_pools_the_reference_set_and_names_the_worst(project, tmp_path):
    result, _ = run(project)
    card = result.tables["scorecard"].query("procedure == 'High'").set_index(["set", "statistic"])
    cases = result.tables["performance"].query("procedure == 'High'").set_index(["statistic", "om"])
    risk = cases.loc["P(SSB<Blim)", "value"]
    row, test = (card.loc[one, "P(SSB<Blim)"] for one in ("reference", "robustness"))
    assert row["value"] == pytest.approx(0.75 * risk["Base"] + 0.25 * risk["Poor"])
    assert (row["worst_om"], row["worst_value"], row["models"]) == ("Poor", risk["Poor"], 2)
    assert np.isnan(test["value"]) and test["worst_om"] == "Awful"
    assert card.loc[("reference", "median catch 2031-2040"), "worst_om"] == "Poor"
    assert scorecard.passing(result) == {"Low": True, "High": False}
    assert "Poor: Recruits 30% lower" in scorecard.Scorecard(result).footnote

    engine.export_workbook(project, [result], tmp_path / "mse.xlsx")
    book = openpyxl.load_workbook(tmp_path / "mse.xlsx")
    assert book.sheetnames[2:5] == ["Scorecard", "Robustness tests", "Performance"]
    lines = {line[0]: line[1:4] for line in book["Scorecard"].values}
    assert lines["Criteria met"][1] == "✓ 4 of 4"


def test_an_empty_reference_set_is_warned_of(project):
    result, _ = run(project, {"operating_models": ["Awful"], "iterations": 5})
    assert any("reference set" in one for one in result.warnings)
    assert scorecard.sets(result) == ["robustness"] and not scorecard.passing(result)


def test_a_result_without_a_scorecard_gets_what_can_be_had(project):
    result, _ = run(project, {"objectives": "paper", "om.Base.weight": 1, "om.Awful.set": None})
    tables = {k: v for k, v in result.tables.items() if k not in ("scorecard", "operating_models")}
    tables["performance"] = tables["performance"].drop(columns=["name", "better"])
    old = replace(result, tables=tables)
    now, then = result.tables["scorecard"], evaluations.scorecard(old)
    same = ["name", "better", "criterion", "worst_om", "worst_value", "failing_models"]
    pd.testing.assert_frame_equal(then[same], now[same])
    is_chance = now["statistic"].str.startswith("P(")
    np.testing.assert_allclose(then["value"][is_chance], now["value"][is_chance])
    assert (
        then["value"][~is_chance].isna().all()
        and "run it again" in scorecard.Scorecard(old).footnote
    )
    assert evaluations.sentences(old) == evaluations.sentences(result)


@pytest.mark.parametrize("preset", ["paper", "ices", "nafo", "dfo"])
def test_a_preset_as_rows_gives_the_same_table(project, preset):
    project = project.with_run("MSE", {"objectives": preset, "iterations": 20})
    rows = objective_settings.as_own(project.values(project.find_run("MSE")))
    before, after = (run(project, one)[0].tables["performance"] for one in (None, rows))
    pd.testing.assert_frame_equal(before, after)
    if preset == "dfo":
        zones = before[before["name"].str.match("Share of years in")]
        np.testing.assert_allclose(zones.groupby(["procedure", "om"])["value"].sum(), 1)


@pytest.mark.parametrize(
    ("defined", "preset"),
    [
        ({}, "paper"),
        ({"fmsy": 0.3}, "paper"),
        (POINTS, "ices"),
        ({"lrp": 5}, "dfo"),
        ({"bmsy": 5, "framework": "nafo"}, "nafo"),
    ],
)
def test_a_new_run_has_the_preset_that_suits_and_an_old_one_keeps_its_own(defined, preset):
    old = PLAIN.with_run("Old", model="mse")
    project = old.with_definitions(defined).with_run("New", model="mse")
    assert project.values(project.find_run("New"))["objectives"] == preset
    assert project.fingerprint(project.find_run("Old")) == old.fingerprint(old.find_run("Old"))


def test_tuning_and_the_grid_take_a_plain_name(project):
    name = "Risk 3: worst year's risk below Blim"
    searches = {"tune.parameter": "f", "tune.statistic": name, "procedures": ["Low"]}
    result, _ = run(project, searches | {"tune.low": 0.1})
    row = result.tables["performance"].query("name == @name and om == 'Base'").iloc[0]
    assert result.converged and row["value"] == pytest.approx(0.05, abs=row["mc_error"])
    grid = {"grid.first": "mu", "grid.second": "gamma", "grid.catch": "Long-term biomass"}
    grid |= {"grid.first_values": [0.9, 1], "grid.second_values": [0.15]}
    result, _ = run(project, grid | {"procedure.Low.rule": "combined"})
    row = result.tables["performance"].query("name == 'Long-term biomass'").iloc[0]
    assert result.tables["trade_offs"]["catch"].iloc[-1] == row["value"]


def test_the_equilibrium_is_where_the_loop_settles():
    settings = {"noise": False, "iterations": 1, "last_year": 2120, "procedures": ["F", "Rule"]}
    settings |= {"procedure.F.rule": "constant F", "procedure.Rule.rule": "target"}
    result = engine.run(PLAIN.with_run("MSE", settings, model="mse"), "MSE")
    point = result.tables["reference_points"].query("is_proxy").iloc[0]
    last = result.tables["projections"].query("procedure == 'F' and year == 2120")
    last = last.set_index("quantity")["median"].drop("tac")
    assert {"abundance", "plus_catch_share"} < set(last.index)
    np.testing.assert_allclose(point[last.index].astype(float), last, 1e-6)
    targets = result.tables["advice_working"].set_index("survey")["target"]
    levels = [last[f"index {name}"] / target for name, target in targets.items()]
    assert point["combined_index"] == pytest.approx(np.mean(levels))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"years": "2030-2050"}, "must lie within 2020-2040"),
        ({"summary": "variation", "years": "2020+"}, "must lie within 2021-2040"),
        ({"relative_to": "base year", "relative_year": 1999}, "base year 1999"),
        ({"quantity": "catch", "relative_to": "Blim"}, "cannot have catch relative to Blim"),
        ({"quantity": "total biomass", "relative_to": "Blim"}, "which measures SSB"),
        ({"relative_to": "USR"}, r"needs USR \(usr\)"),
        ({"summary": "probability"}, "needs a threshold"),
        ({"summary": "probability", "threshold": 9, "criterion": 5}, "0.05 is 5%"),
    ],
)
def test_a_statistic_that_cannot_be_had_is_named(project, row, words):
    with pytest.raises(engine.InputError, match=f'statistic "Mine" .*{words}'):
        run(project, own(Mine=row))


def test_a_risk_for_ssb_is_refused_without_maturity():
    chosen = {"assessment": "XSA", "proxy": "F0.1", "objectives": "dfo", "iterations": 2}
    project = engine.open_project("sample:greenland-halibut-2007")
    with pytest.raises(engine.InputError, match="no Maturity"):
        engine.run(project.with_run("Zones", chosen, model="mse"), "Zones")
