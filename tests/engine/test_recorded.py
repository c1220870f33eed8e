"""Our own earlier results. This shows that nothing has moved, and not that it is right."""

import json

import pytest
from recording import RECORD, cases, figures, projects
from support import shared_fit

RECORDED = json.loads(RECORD.read_text())


@pytest.mark.parametrize(("name", "run"), cases())
def test_a_run_gives_what_was_recorded(name, run):
    result, recorded = shared_fit(projects()[name], run), RECORDED[f"{name}: {run}"]
    assert result.fingerprint == recorded["fingerprint"]
    found = figures(result)
    kept = {key: found.get(key) for key in recorded["figures"]}
    assert kept == pytest.approx(recorded["figures"], rel=1e-4, abs=1e-4)
