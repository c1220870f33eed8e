"""North Sea cod and herring, and the mean of what ICES's package msy 0.1.19 finds with three seeds.

The fits are SAM's test runs, and Blim is our choice, so these are not ICES's reference points.
"""

import pytest
from support import shared, shared_fit

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management import assessment
from halibut_engine.management.eqsim import simulation
from halibut_engine.management.eqsim.settings import EqsimSettings
from halibut_engine.management.eqsim.stock import dynamics, year_classes
from halibut_engine.management.forecast.settings import catch_years
from halibut_engine.result import Remarks
from halibut_engine.settings.declaring import build

POINTS = {
    "cod": {"blim": 117_000, "btrigger": 162_600},
    "herring": {"blim": 800_000, "btrigger": 1_111_700},
}
HIGHEST_F = {"cod": 1.6, "herring": 1.0}
MSY = {  # for cod and for herring
    "FMSY, before the cap": (0.322, 0.546),
    "FMSY lower, before the cap": (0.208, 0.378),
    "FMSY upper, before the cap": (0.469, 0.683),
    "Fp05, no trigger": (0.711, 0.473),
    "Fp05": (0.837, 0.539),
    "Flim": (1.083, 0.785),
}
AT_FMSY = {"cod": (149_800, 737_400), "herring": (731_900, 1_319_800)}  # landings and SSB


def project_of(stock, **settings):
    """With its fit, and a run named EqSim."""
    project = engine.import_project(shared(f"data/ices/north-sea-{stock}"), warn=lambda _: None)
    project = project.with_result(shared_fit(project, "SAM")).with_definitions(POINTS[stock])
    return project.with_run("EqSim", {"assessment": "SAM", **settings}, model="eqsim")


def prepared(project):
    """The stock and the draws of its run EqSim."""
    run, remarks = project.find_run("EqSim"), Remarks()
    values = project.values(run)
    source, settings = project.context(run).source(values), build(EqsimSettings, values)
    state = assessment.state_of(project.stock, source, source.result, quick=True)
    fished = catch_years(project.stock, source)
    state = assessment.with_landed(project.stock, state, fished, remarks)
    stock, pairs = dynamics(state, settings, remarks), year_classes(state, settings, remarks)
    return stock, simulation.draw(stock, pairs, settings.curves, settings.blim, settings, UNWATCHED)


def assert_meets_msy(stock, result):
    found = result.tables["f_points"].set_index("reference_point")
    for name, values in MSY.items():
        allowed = 0.025 if stock == "cod" and "FMSY" not in name else 0.015
        assert found["fbar"][name] == pytest.approx(values[stock != "cod"], abs=allowed), name
    landings, ssb = AT_FMSY[stock]
    assert found["landings"]["FMSY, before the cap"] == pytest.approx(landings, rel=0.02)
    assert found["ssb"]["FMSY, before the cap"] == pytest.approx(ssb, rel=0.05)
