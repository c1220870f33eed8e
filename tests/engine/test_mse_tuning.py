import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from refits import SMALL, changed, run

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import tuning
from halibut_engine.management.mse.setup.search_settings import Tuning
from halibut_engine.management.performance.statistics import Statistic

INDEX = changed(procedure__M__rule="combined", iterations=250)


def statistic(result, name):
    return result.tables["performance"].set_index("statistic").loc[name]


def test_a_tuned_mu_meets_its_target_with_other_seeds(sample):
    project = sample.with_run("MSE", {"operating_models": "OM1"})
    tuned = run(project, tune__parameter="mu")
    mu, own = tuned.statistics["tuned_value"], statistic(tuned, "B2044/BMSY")
    assert tuned.converged and f"μ = {mu} gives B2044/BMSY" in tuned.verdict
    assert "replaces the setting mu of Combined" in tuned.caveats[-1]
    assert abs(own["value"] - 1) <= 0.1 * own["mc_error"]
    same = run(project, procedure__Combined__mu=mu)
    assert all(same.tables[name].equals(tuned.tables[name]) for name in ("performance", "advice"))
    for seed in (2, 3, 4):
        other = statistic(run(project, procedure__Combined__mu=mu, seed=seed), "B2044/BMSY")
        assert abs(other["value"] - 1) < 2 * math.hypot(own["mc_error"], other["mc_error"])


def test_a_model_based_rule_is_tuned_too():
    goal = {"tune__statistic": "mean catch 2011-2016", "tune__parameter": "f_target"}
    project = changed(iterations=1, procedure__M__interval=3, procedure__M__most_down=0.9)
    catch = statistic(run(project, procedure__M__f_target=0.7), goal["tune__statistic"])["value"]
    tuned = run(project, tune__target=catch, **goal)
    assert tuned.statistics["tuned_value"] == pytest.approx(0.7, abs=0.002)


def test_a_target_out_of_reach_fails_the_run_and_says_so():
    result = run(INDEX, tune__parameter="mu", tune__target=50)
    assert not result.converged and "tuned_value" not in result.statistics
    assert result.verdict.startswith("Not tuned. No μ from 0.9 to 1.1 was found that gives 50")
    assert not result.tables["tuning"]["chosen"].any()
    assert result.tables["performance"].equals(run(INDEX).tables["performance"])


def search(curve, target):
    def score(changes, _):
        return [{"s": Statistic("s", curve(change["mu"]), 0.001)} for change in changes]

    return tuning.tune(Tuning("mu", "M", "s", target, "Base", 0.0, 2.0), score, UNWATCHED)


def test_the_search_finds_a_target_inside_a_hump_and_knows_a_jump():
    assert search(lambda mu: mu * (2 - mu), 0.64).value == pytest.approx(0.4, abs=2e-4)
    assert search(lambda mu: mu, 2).value == 2
    jump = search(lambda mu: float(mu > 0.77), 0.5)
    assert jump.value is None and "jumps past the target" in jump.text
    assert search(lambda mu: math.nan, 1).value is None


def test_each_point_of_the_grid_is_that_procedures_own_result():
    grid = {"grid__first": "mu", "grid__second": "gamma", "grid__second_values": "0.3, 0.1"}
    table = run(INDEX, **grid).tables["trade_offs"]
    assert len(table) == 10 and table["frontier"].any()
    point = table.loc[3, ["first_value", "second_value", "catch", "risk", "variation"]]
    alone = run(INDEX, procedure__M__mu=0.95, procedure__M__gamma=0.3)
    names = ["mean catch 2011-2016", "P(B2016<0.8BMSY)", "AAV 2011-2016"]
    assert point.tolist() == [0.95, 0.3, *statistic(alone, names)["value"]]


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=12))
def test_the_frontier_is_the_points_that_none_beats(points):
    def beats(one, other):
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    expected = [not any(beats(other, one) for other in points) for one in points]
    assert tuning.frontier(np.array(points, dtype=float)).tolist() == expected


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tune__parameter": "gamma"}, "model-based rule, on which gamma has no effect"),
        ({"tune__parameter": "mu", "tune__low": 2}, "must be below tune.high"),
        ({"tune__parameter": "mu", "tune__low": -1}, "μ.* must be a number from"),
        ({"tune__parameter": "mu", "tune__statistic": "Blowest/BMSY"}, "needs a target"),
        ({"tune__parameter": "mu", "tune__statistic": "B", "tune__target": 1}, "no statistic"),
        ({"tune__parameter": "b_trigger", "tune__low": 0.1}, "closure .* above the trigger"),
        ({"tune__parameter": "mu", "tune__om": "OM9"}, "must be one of Base"),
        ({"grid__first": "mu"}, "two different parameters"),
        ({"grid__first": "mu", "grid__second": "most_up", "grid__risk": "x"}, "no statistic"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(settings, message):
    with pytest.raises(engine.InputError, match=message):
        run(SMALL, **settings)


def test_settings_of_a_search_that_is_off_leave_a_result_current():
    project = changed(INDEX, tune__target=3, grid__first_values="1, 2")
    assert project.fingerprint(project.runs[1]) == INDEX.fingerprint(INDEX.runs[1])
