"""The kinds of procedure: in the loop, on the real data, and as they explain themselves."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser
from support import shared_fit, simulate, study

import halibut_engine as engine
from halibut_engine.basics.monitor import UNWATCHED
from halibut_engine.management.mse import evaluation
from halibut_engine.management.mse.closed_loop import loop, managers
from halibut_engine.management.mse.explaining.explanation import explain
from halibut_engine.management.mse.setup.conditions import RULES
from halibut_engine.management.mse.setup.procedure_kinds import KINDS

FRAMEWORKS = {"ICES": "ices", "NAFO leaf": "nafo", "DFO ramp": "dfo"}


@pytest.fixture(scope="module")
def stock():
    """Its fish spawn after fishing has begun. Its catches end in 2019, and its surveys in 2020."""
    project = simulate()[0]
    project = project.with_table("f_before_spawning", project.table("maturity") * 0 + 0.5)
    return project.with_result(shared_fit(project, "SSM"))


@pytest.fixture(scope="module")
def ssb(stock):
    return float(f"{stock.result('SSM').tables['summary']['ssb'].iloc[-1]:.3g}")


def with_procedure(project, rule, run=None, **own):
    settings = {"procedures": "P", "procedure.P.rule": rule, "iterations": 5, **(run or {})}
    settings |= {f"procedure.P.{key}": value for key, value in own.items()}
    return project.with_run("MSE", settings, model="mse")


def explained(project, name="P"):
    run = project.find_run("MSE")
    return explain(project.context(run), project.values(run), name)


def medians(result):
    table = result.tables["projections"]
    return table.pivot(index="year", columns="quantity", values="median")


def series(project):
    """Of every iteration, under the first operating model."""
    chosen = study(project)
    model, rule = chosen.models[0], chosen.settings.rules["P"]
    blocks = evaluation.draw_futures(chosen, UNWATCHED)[model.name]
    pairing = evaluation.Pairing("P", rule, model)
    return evaluation.simulate(chosen, pairing, blocks, UNWATCHED).series


def forecast(project, **settings):
    return engine.run(
        project.with_run("Next", settings | {"iterations": 100}, model="forecast"), "Next"
    )


@pytest.mark.parametrize(
    ("rule", "limit", "trigger", "own", "option"),
    [
        ("ICES", 0.2, 0.4, {}, "MSY approach: FMSY"),
        ("ICES", 0.3, 2.0, {}, "MSY approach: FMSY × SSB (2021) / MSY Btrigger"),
        ("ICES", 1.25, 1.3, {}, "MSY approach: SSB (2022) = Blim"),
        ("ICES", 4.0, 5.0, {}, "MSY approach: zero catch"),
        ("ICES", 4.0, 5.0, {"below_blim": "keep the rule's F"}, "MSY approach: FMSY × SSB"),
        ("NAFO leaf", 0.5, 2.0, {"leaf": "upper edge"}, "Leaf, upper edge"),
        ("NAFO leaf", 0.5, 2.0, {"leaf": "lower edge"}, "Leaf, lower edge"),
        ("DFO ramp", 0.5, 2.0, {"critical_f": 0.05}, "Harvest rule"),
    ],
)
def test_next_years_tac_is_the_forecasts_advice(stock, ssb, rule, limit, trigger, own, option):
    points = {"blim": limit * ssb, "btrigger": trigger * ssb, "fmsy": 0.4}
    project = stock.with_definitions(points | {"past_tacs": "2020:30000"})
    theirs = forecast(project, framework=FRAMEWORKS[rule], intermediate_catch=25_000, **own)
    ours = explained(with_procedure(project, rule, {"known_catches": 25_000}, **own)).next_tac
    first = theirs.tables["catch_options"].iloc[0]
    assert first["option"].startswith(option) and first["year"] == 2021
    assert [ours.values[key] for key in ("tac", "fbar")] == pytest.approx(
        first[["catch", "fbar"]].tolist(), rel=1e-7
    )
    assert ours.values["current_tac"] == 30_000
    assert "a catch of 25,000 t in 2020" in " ".join(ours.steps)


def test_it_is_so_where_the_fit_ends_with_a_catch(sample):
    project = sample.with_result(shared_fit(sample, "M1_O4"))
    project = project.with_definitions({"bmsy": 200_000, "fmsy": 0.12})
    theirs = forecast(project, assessment="M1_O4", framework="nafo", intermediate_catch=14_000)
    run = {"operating_models": "OM1", "known_catches": "15270, 14000", "simulate_from": None}
    ours = explained(with_procedure(project, "NAFO leaf", run)).next_tac
    assert 0 < ours.values["fbar"] < 0.1
    assert ours.values["tac"] == pytest.approx(theirs.statistics["advised_catch"], rel=1e-7)


@pytest.mark.parametrize(
    ("rule", "f"),
    [
        ("ICES", lambda x, b: 0.5 * b),
        ("NAFO leaf", lambda x, b: 0.85 * 0.5 * 3 * x / (1 + 2 * x)),
        ("DFO ramp", lambda x, b: 0.5 * x),
    ],
)
def test_a_perfect_short_cut_fishes_the_true_stock_by_the_rule(stock, ssb, rule, f):
    limit, trigger = 0.2 * ssb, 4 * ssb
    project = stock.with_definitions({"blim": limit, "btrigger": trigger, "fmsy": 0.5})
    own = {"leaf": "upper edge"} if rule == "NAFO leaf" else {}
    run = {"noise": False, "iterations": 1, "last_year": 2045}
    got = series(with_procedure(project, rule, run, **own))
    late = got["ssb"][-8:, 0]  # when the mean of recent recruits has become their true number
    assert limit < late.min() and late.max() < trigger
    expected = f((late - limit) / (trigger - limit), late / trigger)
    assert got["fbar"][-8:, 0] == pytest.approx(expected, rel=1e-5)


def test_the_short_cuts_errors_have_the_cv_autocorrelation_and_bias_given(stock):
    own = {"error_cv": 0.5, "error_rho": 0.7, "error_bias": 0.2}
    settings = study(with_procedure(stock, "ICES", {"iterations": 4000}, **own)).settings
    errors = managers.assessment_errors(settings.rules["P"], 30, settings)
    assert np.median(errors) == pytest.approx(1.2, rel=0.015)
    assert errors.std() / errors.mean() == pytest.approx(0.5, rel=0.02)
    assert np.log(errors[0]).std() == pytest.approx(np.log(errors[-1]).std(), rel=0.05)
    pairs = np.log([errors[1:].ravel(), errors[:-1].ravel()])
    assert np.corrcoef(pairs)[0, 1] == pytest.approx(0.7, abs=0.01)


def test_an_overestimate_overfishes_and_errors_spread_f(stock):
    def late_f(**own):
        project = with_procedure(stock, "ICES", {"iterations": 200}, fmsy=0.2, blim=0, **own)
        return np.log(series(project)["fbar"][-10:])

    exact, biased, noisy = late_f(error_cv=0), late_f(error_cv=0, error_bias=0.2), late_f()
    assert np.exp(np.median(biased) - np.median(exact)) > 1.2
    assert noisy.var() - exact.var() > 0.2**2


def test_limits_hold_above_the_trigger_unless_they_always_apply(stock, ssb):
    def largest_cut(**own):
        project = with_procedure(stock, "ICES", {"iterations": 50}, most_down=0.1, blim=0, **own)
        tacs = series(project)["tac"]
        return 1 - (tacs[1:] / tacs[:-1]).min()

    assert largest_cut(btrigger=0) == pytest.approx(0.1)
    assert largest_cut(btrigger=9 * ssb) > 0.3
    assert largest_cut(btrigger=9 * ssb, limits_apply="always") == pytest.approx(0.1)


def test_an_iteration_does_not_depend_on_how_many_there_are(stock, ssb):
    few, many = (
        series(with_procedure(stock, "ICES", {"iterations": count}, blim=ssb, interval=2))["tac"]
        for count in (3, 260)
    )
    assert few == pytest.approx(many[:, :3], rel=1e-9)


def test_an_index_rule_is_the_same_inside_the_loop_and_year_by_year(stock):
    gaps = {"om.Base.gap_surveys": "S1", "om.Base.gap_years": "2023-2027"}
    chosen = study(with_procedure(stock, "combined", gaps))
    model, rule = chosen.models[0], chosen.settings.rules["P"]
    blocks = evaluation.draw_futures(chosen, UNWATCHED)[model.name]
    given = rule, model, chosen.observed, chosen.settings
    (whole,) = managers.project(*given, blocks, UNWATCHED)
    (stepped,) = managers.year_by_year(*given, blocks, UNWATCHED)
    assert stepped.out == pytest.approx(whole.out, rel=1e-12)
    assert np.ptp(whole.out[-1, loop.QUANTITIES.index("tac")]) > 0


def test_the_harvest_rate_rule_reads_its_surveys_recent_mean(stock):
    own = {"survey": "S2", "q": 2e-3, "harvest_f": 0.3, "most_up": 100, "most_down": 1}
    got = series(with_procedure(stock, "harvest rate", first_tac=1234, **own))
    assert got["tac"][1] == pytest.approx(1234)
    expected = (1 - np.exp(-0.3)) * got["index S2"][6:9].mean(axis=0) / 2e-3
    assert got["tac"][10] == pytest.approx(expected)


def test_an_advice_rule_can_refit_the_assessment(stock):
    run = {"iterations": 1, "last_year": 2022}
    result = engine.run(with_procedure(stock, "ICES", run, assessed_by="refitted"), "MSE")
    assert len(result.tables["refits"]) and result.converged
    assert "refitted every year" in result.tables["procedures"]["sentence"][0]


def test_a_short_cut_says_that_it_cannot_see_a_biased_survey(stock):
    run = {"om.Base.index_factor": 1.2, "last_year": 2022}
    notes = engine.run(with_procedure(stock, "DFO ramp", run), "MSE").notes
    assert any("the surveys in Base does not reach P" in note for note in notes)


def test_points_are_the_procedures_own_then_the_stocks_then_proxies(stock):
    bare = with_procedure(stock, "NAFO leaf", {"biomass": "SSB"})
    result = engine.run(bare, "MSE")
    at_msy = result.tables["reference_points"].query("is_proxy").iloc[0]
    values = {one.key: one.value for one in explained(bare).controls}
    assert [values[key] for key in ("ftarget", "blim", "btrigger")] == pytest.approx(
        [0.85 * at_msy["fbar"], 0.3 * at_msy["ssb"], 0.75 * at_msy["ssb"]], rel=1e-3
    )
    assert any("proxies stand in: Blim is" in note for note in result.notes)

    defined = bare.with_definitions({"bmsy": 1000, "ftarget": 0.2})
    said = explained(defined.with_run("MSE", {"procedure.P.blim": 100}))
    assert said.formula[:2] == ["F = 0.2 × x", "x = min(1, max(0, (SSB − 100) / (750 − 100)))"]
    assert "Btrigger is 750 t (0.75 × the stock's BMSY)" in said.next_tac.steps[0]
    assert not defined.is_current(result)
    assert bare.with_definitions({"usr": 5}).is_current(result)


def test_ices_points_stand_in_for_each_other(stock):
    def points(defined, **own):
        controls = explained(
            with_procedure(stock.with_definitions(defined), "ICES", **own)
        ).controls
        return [one.value for one in controls[1:3]]

    lowest = stock.result("SSM").tables["summary"]["ssb"].min()
    assert points({}) == pytest.approx([1.4 * lowest, lowest], rel=1e-3)
    assert points({"blim": 100, "bpa": 150}) == [150, 100]
    assert points({}, btrigger=700) == [700, 500]
    assert points({}, btrigger=1e7) == pytest.approx([1e7, lowest], rel=1e-3)


def test_a_later_procedure_of_another_kind_does_not_take_the_firsts_limits(stock):
    kinds = {"procedures": "P,Q,R", "procedure.Q.rule": "ICES", "procedure.R.rule": "slope"}
    project = with_procedure(stock, "combined", kinds, most_up=0.3)
    values = project.values(project.find_run("MSE"))
    assert [values[f"procedure.{name}.most_up"] for name in "PQR"] == [0.3, None, 0.3]


@pytest.mark.parametrize(
    ("rule", "own", "message"),
    [
        ("ICES", {"blim": 9, "btrigger": 5}, r"limit \(blim, 9\) must not be above the trigger"),
        ("NAFO leaf", {"blim": 1e9}, "must not be above the trigger.*proxies stand in: Btrigger"),
        ("DFO ramp", {"critical_f": 5}, "must not be above the removal reference"),
        ("combined", {"size_limit": 80}, "no lengths"),
    ],
)
def test_a_procedure_that_makes_no_sense_is_refused(stock, rule, own, message):
    with pytest.raises(engine.InputError, match=message):
        engine.run(with_procedure(stock, rule, **own), "MSE")


def test_a_point_is_tuned_and_gridded_around_its_proxy(stock):
    searches = {"tune.parameter": "fmsy", "grid.first": "btrigger", "grid.second": "blim"}
    project = with_procedure(stock, "ICES", searches | {"iterations": 30, "last_year": 2030})
    result = engine.run(project.with_run("MSE", {"grid.first_values": "9e4,2e5"}), "MSE")
    tuned, grid = result.statistics["tuned_value"], result.tables["trade_offs"]
    ratio = result.tables["performance"].set_index("statistic").loc["B2030/BMSY"]
    assert result.converged and ratio["value"] == pytest.approx(1, abs=ratio["mc_error"])
    assert f"F is {tuned:g} while" in result.tables["procedures"]["sentence"][0]
    catches = grid.groupby("first_value")["catch"].max()
    assert len(grid) == 10 and catches[9e4] > catches[2e5]


@pytest.fixture(scope="module")
def every_kind(stock):
    settings = {"procedures": RULES, "iterations": 2, "last_year": 2025}
    settings |= {f"procedure.{rule}.rule": rule for rule in RULES}
    settings["procedure.model-based.assessed_by"] = "short-cut"
    project = stock.with_run("MSE", settings, model="mse")
    return project, engine.run(project, "MSE")


@pytest.mark.parametrize("rule", RULES)
def test_every_kind_explains_itself_as_its_result_does(every_kind, rule):
    project, result = every_kind
    said = explained(project, rule)
    own = {
        name: table[table["procedure"] == rule].drop(columns="procedure").reset_index(drop=True)
        for name, table in result.tables.items()
        if name in ("procedures", "procedure_shapes", "past_advice", "advice", "advice_steps")
    }
    assert own["procedures"]["sentence"].tolist() == [said.sentence]
    assert own["procedure_shapes"].equals(said.shape) and own["past_advice"].equals(said.past)
    assert own["advice"]["tac"].tolist() == [said.next_tac.values["tac"]]
    assert own["advice_steps"]["in_words"].tolist() == said.next_tac.steps
    assert said.past["advised_tac"].count() >= 28 and said.next_tac.values["tac"] > 0
    assert [one.key for one in said.controls] == list(KINDS[rule].controls)
    assert all(one.low <= (one.value or one.low) <= one.high for one in said.controls)
    for line in said.mathtext:
        MathTextParser("path").parse(line)

    unfitted = replace(project, runs=tuple(replace(run, result=None) for run in project.runs))
    waiting = explained(unfitted.with_run("SSM", {"first_year": 1991}), rule)
    assert "Run SSM" in waiting.waiting and waiting.formula and not len(waiting.past)


def value_of(equations, **known):
    """The first equation's, by reading them all as a user would."""
    for equation in reversed(equations):
        text = equation.replace("TAC(y − 1)", "T").replace("TAC(y)", "TAC").replace("−", "-")
        for old, new in {
            "×": "*",
            ", else": " else",
            "₁": "a",
            "₂": "b",
            "3x": "3*x",
            "2x": "2*x",
        }.items():
            text = text.replace(old, new)
        exec(text, known)
    return known[text.partition(" =")[0]]


@pytest.mark.parametrize(
    ("rule", "own"),
    [
        ("ICES", {"fmsy": 0.3, "blim": 100, "btrigger": 400}),
        ("NAFO leaf", {"ftarget": 0.3, "blim": 100, "btrigger": 400, "leaf": "upper edge"}),
        ("NAFO leaf", {"ftarget": 0.3, "blim": 100, "btrigger": 400, "leaf": "lower edge"}),
        ("DFO ramp", {"removal_reference": 0.3, "lrp": 100, "usr": 400, "critical_f": 0.05}),
        ("DFO ramp", {"removal_reference": 0.3, "lrp": 400, "usr": 400}),
    ],
)
def test_the_formula_shown_gives_the_curve_drawn(stock, rule, own):
    said = explained(with_procedure(stock, rule, **own))
    curve = said.shape.query("curve == 'The rule'")
    equations = said.formula[: len(said.mathtext)]
    assert [value_of(equations, SSB=x) for x in curve["x"]] == pytest.approx(curve["y"].tolist())


def test_an_index_rules_formula_gives_its_advice(stock):
    said = explained(with_procedure(stock, "combined", mu=0.963, slope_target=-0.0056, gamma=0.3))
    got, equations = said.next_tac.values, said.formula[: len(said.mathtext)]
    known = {"T": got["current_tac"], "J": got["level"], "m": got["slope"]}
    assert value_of(equations, **known) == pytest.approx(got["unlimited_tac"])


def test_past_advice_is_each_years_own_sum(stock):
    project = stock.with_definitions({"past_tacs": "2009:20000"})
    own = {"fmsy": 0.3, "blim": 0, "btrigger": 0, "most_up": 0.01, "most_down": 0.01}
    past = explained(with_procedure(project, "ICES", **own)).past.set_index("year")
    tables = stock.result("SSM").tables
    n, f = (tables[key].query("year == 2010")[key].to_numpy() for key in ("n", "f"))
    f = f * 0.3 / tables["summary"].set_index("year").loc[2010, "fbar"]
    catch = n * f / (f + 0.2) * (1 - np.exp(-f - 0.2)) @ stock.table("catch_weights").loc[2010]
    assert past.loc[2010, "unlimited_tac"] == pytest.approx(catch)
    assert past.loc[2010, "advised_tac"] == pytest.approx(np.clip(catch, 19_800, 20_200))
    assert past.loc[2009, ["catch", "tac"]].tolist() == pytest.approx(
        [stock.table("landings").loc[2009].item(), 20_000]
    )

    by_index = explained(with_procedure(project, "combined", {"advice_year": 2010}))
    assert (
        by_index.past.set_index("year").loc[2010, "advised_tac"] == by_index.next_tac.values["tac"]
    )
