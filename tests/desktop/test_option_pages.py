"""The figures of SAM's options show the result's own numbers."""

import numpy as np
import pytest
from support import shared

import halibut_engine as engine
from halibut_desktop.figures.pages import pages


def shown(name):
    project = engine.import_project(shared(f"data/sam/{name}"), warn=lambda _: None)
    fit = engine.run(project.with_run("SAM", {"start": "heavy fishing"}), "SAM")
    found = pages(fit, project.stock).values()
    return fit, {one.title: one.build for page in found for one in page}


def test_the_fleets_f_adds_up_and_each_has_its_catch_and_residuals():
    _, build = shown("western-baltic-herring-fleets")
    *fleets, total = build["F by fleet"]().panels[0].layers
    np.testing.assert_allclose(sum(line.y for line in fleets), total.y)
    assert len(build["Catch by fleet"]().panels) == len(fleets) == 4
    assert build["Catch at age of C"]().panels[0].y.label == "thousands"
    assert "Bubbles: Catch at age of C" in build and "Catch at age" not in build


def test_each_sum_of_the_tags_holds_every_recapture():
    fit, build = shown("nea-mackerel-2019")
    for panel in build["Tags"]().panels[:3]:
        assert panel.layers[1].y.sum() == pytest.approx(fit.tables["tags"]["observed"].sum())
    bubbles = build["Correlations between ages"]().panels[0].layers[0]
    assert (bubbles.x != bubbles.y).all() and (np.abs(bubbles.value) < 1).all()


def test_components_share_the_ssb_and_their_columns_are_periods():
    _, build = shown("north-sea-herring-2021")
    shares = [panel.layers[0].y for panel in build["Spawning components"]().panels]
    np.testing.assert_allclose(sum(shares), 1)
    assert build["Bubbles: Survey LAI-CNS"]().panels[0].y.label == "Period"


def test_the_recruitment_curve_is_that_of_the_parameters():
    fit, build = shown("nea-saithe-2021")  # its recruits are three years old
    estimates = fit.tables["parameters"].set_index("parameter")["estimate"]
    a, b = estimates[["recruitment_a", "recruitment_b"]]
    line = build["Recruitment curve"]().panels[0].layers[0]
    np.testing.assert_allclose(line.y, a * line.x / (1 + b * line.x))


def test_smoothed_weights_are_those_that_the_model_used():
    fit, build = shown("option-test-plaice")
    used = fit.tables["biology"].query("age == 3")["stock_weights"]
    np.testing.assert_allclose(build["Smoothed stock weights"]().panels[2].layers[0].y, used)
