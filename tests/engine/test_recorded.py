"""Our own earlier results. This shows that nothing has moved, and not that it is right."""

import json

import pytest
from recording import RECORD, SHORTER, cases, figures, projects
from support import shared_fit

from halibut_desktop import selftest
from halibut_engine.basics.monitor import UNWATCHED

RECORDED = json.loads(RECORD.read_text())
SHIPPED = json.loads(selftest.REFERENCE.read_bytes())


@pytest.mark.parametrize(("name", "run"), cases())
def test_a_run_gives_what_was_recorded(name, run):
    result, recorded = shared_fit(projects()[name], run), RECORDED[f"{name}: {run}"]
    assert result.fingerprint == recorded["fingerprint"]
    found = figures(result)
    kept = {key: found.get(key) for key in recorded["figures"]}
    assert kept == pytest.approx(recorded["figures"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", SHIPPED)
def test_the_self_tests_reference_values_are_current(name, monkeypatch):
    project, afresh = selftest._sample(name), selftest._run
    if "SCAL_posterior" in project.run_names:  # only its mode is compared
        project = project.with_run("SCAL_posterior", SHORTER["SCAL_posterior"])

    def shared(project, run, monitor):
        return shared_fit(project, run) if run in project.run_names else afresh(project, run)

    monkeypatch.setattr(selftest, "_run", shared)
    for run, expected in SHIPPED[name].items():
        assert selftest._compare(project, run, expected, UNWATCHED) == "", run
