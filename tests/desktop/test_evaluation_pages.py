"""What an evaluation's pages show, and how the user's choices change it."""

import numpy as np
import pytest
from support import ROOT, simulate

import halibut_engine as engine
from halibut_desktop.export import change_figure
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Guide, Line, Points
from halibut_engine.formats.exporting.performance import number_text
from halibut_engine.project.figure_changes import Card

STRATEGIES = [f"F{number}" for number in range(32)]


@pytest.fixture(scope="module")
def project():
    project = simulate()[0]
    project = project.with_result(engine.run(project))
    few = {"operating_models": "Base,Poor", "om.Poor.recruitment_factor": 0.5, "iterations": 40}
    many = {"procedures": STRATEGIES, "procedure.F0.rule": "constant F", "iterations": 10}
    many |= {f"procedure.{name}.f": 0.1 + at / 100 for at, name in enumerate(STRATEGIES)}
    for name, settings in (("MSE", few), ("Many", many)):
        project = project.with_run(name, settings, model="mse")
        project = project.with_result(engine.run(project, name))
    return project


def built(project, run, title, **choices):
    changes = {f"choose.{key}": value for key, value in choices.items()}
    project = change_figure(project, run, title, changes)
    return cards.find(project, Card.of_runs(run, title)).build()


def series(panel, kind=Line):
    return {one.label: one for one in panel.layers if isinstance(one, kind) and one.label}


def test_the_scorecard_comes_first_and_explains_the_worst_model(project):
    first = next(iter(cards.result_pages(project, project.result("MSE")).values()))[0]
    listing = first.build()
    catch = listing.frame.set_index("column 1").loc["Catch over all years (t)"].iloc[-1]
    assert first.title == "Scorecard" and catch.endswith("(Poor)")
    assert "Recruits halved" in listing.tip(catch) and "Poor: Recruits halved" in listing.caption


def test_each_operating_model_has_its_own_row_and_its_own_assumptions(project):
    name = "Catch over all years"
    frame = built(project, "MSE", "Under each operating model", statistic=[name]).frame
    table = project.result("MSE").tables["performance"].query("name == @name")
    shown = [float(text.replace(",", "")) for text in frame.iloc[:, -1]]
    assert list(frame.iloc[:, 0]) == ["Base", "Poor"]
    assert shown == pytest.approx(table["value"].tolist(), abs=0.5)
    assumed = built(project, "MSE", "What the operating models assume").frame
    assert list(assumed.iloc[1, :2]) == ["Recruitment", "Poor"] and "halved" in assumed.iloc[1, 2]


def test_a_risk_rounds_alike_as_a_decimal_and_as_a_percentage():
    texts = [number_text(45 / 200, 2, 0.05, False, percent) for percent in (False, True)]
    assert texts == ["0.23", "23%"]


def test_a_proxy_is_not_passed_off_as_the_stocks_own_point(project):
    project = project.with_definitions({"blim": 100, "btrigger": 200, "fmsy": 0.2})
    rule = {"procedure.Combined.rule": "ICES", "iterations": 5}
    project = project.with_run("Own", rule, model="mse")
    project = project.with_result(engine.run(project, "Own"))
    panels = built(project, "Own", "Stock and fishery").panels
    assert {name for one in panels for name in series(one, Guide)} == {"Blim", "Btrigger", "FMSY"}
    assert "not the stock's agreed 0.2" in built(project, "Own", "Kobe plot").caption


def test_chosen_models_quantities_and_band_share_a_plot(project):
    chosen = {"oms": ["Base", "Poor"], "quantities": ["Abundance", "TAC"], "band": ["90%"]}
    figure = built(project, "MSE", "Stock and fishery", **chosen)
    assert [one.title for one in figure.panels] == ["TAC", "Abundance"]
    rows = project.result("MSE").tables["projections"].query("om == 'Poor' and quantity == 'tac'")
    line = series(figure.panels[0])["Poor"]
    np.testing.assert_array_equal([line.low, line.y, line.high], rows[["p5", "median", "p95"]].T)
    assert "90%" in figure.caption and "Recruits halved" in figure.caption and "halved" in line.name


def test_another_evaluation_is_laid_over_and_says_when_it_is_out_of_date(project):
    figure = built(project.with_run("Many", {"seed": 2}), "MSE", "Against another evaluation")
    line = series(figure.panels[2])["Many (out of date), F0"]
    rows = project.result("Many").tables["projections"]
    np.testing.assert_array_equal(
        line.y, rows.query("procedure == 'F0' and quantity == 'fbar'")["median"]
    )


def test_each_of_32_strategies_can_be_told_from_the_others(project):
    points = series(built(project, "Many", "Catch against risk").panels[0], Points)
    assert list(points) == STRATEGIES
    assert len({(one.colour, one.symbol) for one in points.values()}) == 32
    chosen = {"quantities": ["SSB"], "procedures": STRATEGIES}
    assert [
        one.title for one in built(project, "Many", "Stock and fishery", **chosen).panels
    ] == STRATEGIES
    (panel,) = built(
        project, "Many", "Stock and fishery", **chosen | {"procedures": STRATEGIES[8:24]}
    ).panels
    assert (
        len({(one.colour, one.dashed) for one in series(panel).values()}) == 16 + 1
    )  # and history


@pytest.mark.parametrize("kind", ["age", "length"])
def test_an_evaluation_of_the_first_release_shows_every_card(kind):
    stored = engine.open_project(ROOT / "tests" / "stored" / f"format-1-at-{kind}.halibut")
    results = [
        one.result for one in stored.runs if one.result and "performance" in one.result.tables
    ]
    assert results
    for result in results:
        found = {
            one.title: one.build()
            for own in cards.result_pages(stored, result).values()
            for one in own
        }
        assert found["Scorecard"].frame.map(bool).to_numpy().mean() > 0.5
        assert found["What the statistics mean"].frame["definition"].all()
        assert (
            "90%"
            not in cards.find(stored, Card.of_runs(result.name, "Stock and fishery"))
            .choices[-1]
            .options
        )
