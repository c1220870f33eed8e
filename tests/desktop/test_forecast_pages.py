"""The VPAs, the separable models and their forecasts in the window and on the command line."""

import pytest
from on_screen import assert_shows

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_desktop.figures.headlines import headlines
from halibut_desktop.figures.pages import pages

MAHE, PATTERSON = "sample:greenland-halibut-2007", "sample:greenland-halibut-1999"


def run_in_window(app, name):
    app.workspace.tree.go_to(app.document.project.find_run(name).identity)
    app.do("run")


@pytest.mark.parametrize(
    ("sample", "name", "settings", "title"),
    [
        (MAHE, "XSA", {"last_power_age": 2}, "Survivors by source"),
        (MAHE, "B-ADAPT", {}, "Catch multipliers"),
        (MAHE, "Catch options", {"f_limit": 0.3}, "Risks"),
        (PATTERSON, "ML", {}, "Catch proportions"),
        (PATTERSON, "Bayes", {"iterations": 20}, "Traces"),
        (PATTERSON, "Catch options", {"curve": "Beverton-Holt"}, "Stock and recruitment"),
    ],
)
def test_every_exhibit_builds(sample, name, settings, title):
    project = engine.open_project(sample).with_run(name, settings)
    found = pages(engine.run(project, name), project.stock)
    built = {one.title: one.build() for exhibits in found.values() for one in exhibits}
    assert all(panel.layers for panel in built[title].panels)


def test_the_headlines_give_an_estimated_catch_and_without_a_body_the_status_quo():
    project = engine.open_project(MAHE).with_run("Catch options", {"iterations": 100})
    fit = engine.run(project, "B-ADAPT")
    catch = next(one for one in headlines(project, fit) if one.key == "landings")
    estimated = fit.tables["summary"]["predicted_landings"].dropna().iloc[-1]
    assert (catch.text, catch.detail) == ("22,229", f"The model has {estimated:,.0f} t")
    first = headlines(project, engine.run(project, "Catch options"))[0]
    assert first.detail == "Status quo" and first.value > 0


def test_catch_options_in_the_window(app):
    app.open(MAHE)
    run_in_window(app, "Catch options")
    app.workspace.run_page.form.changed.emit("tacs", "16000, 900000")
    app.do("run")
    shown = app.show("Catch options", "First year of each option").listing.model
    rows = {row[0]: row for row in shown.rows}
    assert shown.listing.headings[1] == "Catch, 2009 (t)"
    assert rows["TAC 16,000 t"][1] == "16,000" and rows["TAC 900,000 t"][1].startswith("✗")
    view = app.show("Futures", "Stock: Status quo")
    assert_shows(view, view.figure.figure)
    assert any(panel.title.startswith("Mean F") for panel in view.figure.figure.panels)
    run_in_window(app, "XSA")
    view = app.show("VPA", "Survivors by source")
    assert_shows(view, view.figure.figure)
    symbols = {one.label: one.symbol for one in view.figure.figure.panels[0].layers[1:]}
    assert symbols.pop("F shrinkage") == "square" and set(symbols.values()) == {"circle"}


def test_the_window_owns_up_to_the_placeholders(app):
    app.open(PATTERSON)
    assert "placeholders" in app.workspace.run_page.caveat.text()


def test_catch_options_on_the_command_line(capsys):
    assert main(["run", MAHE, "Catch options", "--set", "biomass_limit=60000"]) == 0
    printed = capsys.readouterr().out
    assert "P(biomass < 60,000 t), 2010" in printed and "TAC 16,000 t" in printed
