"""Our own earlier results. This shows that nothing has moved, and not that it is right."""

import json

import pytest
from recording import RECORD, cases, figures, projects

import halibut_engine as engine

RECORDED = json.loads(RECORD.read_text())


@pytest.mark.parametrize(("name", "run"), cases())
def test_a_run_gives_what_was_recorded(name, run):
    result, recorded = engine.run(projects()[name], run), RECORDED[f"{name}: {run}"]
    assert result.fingerprint == recorded["fingerprint"]
    found = figures(result)
    kept = {key: found.get(key) for key in recorded["figures"]}
    assert kept == pytest.approx(recorded["figures"], rel=1e-4, abs=1e-4)
