"""Advice under each body's framework, against published figures and sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from support import shared, simulate

import halibut_engine as engine
from halibut_engine import InputError
from halibut_engine.formats.exporting import advice_tables
from halibut_engine.management.rules.advice_rules import leaf_f
from halibut_engine.management.rules.rounding import ices_rounded
from halibut_engine.management.rules.status import status_of


def forecast(project, **chosen):
    project = project.with_run("Next", {"iterations": 100, **chosen}, model="forecast")
    return engine.run(project, "Next")


def rows(result, name=None):
    table = result.tables["forecast"]
    return table[table["option"] == (name or table["option"][0])].set_index("year")


def fitted(folder):
    project = engine.import_project(shared(folder), warn=lambda text: None)
    return project.with_result(engine.run(project, "SAM"))


@pytest.fixture(scope="module")
def stock():
    """Its fish spawn after fishing has begun. The options start in 2021."""
    project = simulate()[0]
    ones = project.table("maturity") * 0 + 1
    project = project.with_table("f_before_spawning", 0.5 * ones)
    project = project.with_table("landed_share", ones * np.linspace(0.2, 1, 6))
    project = project.with_definitions({"fbar_weighting": "equal"})
    return project.with_result(engine.run(project))


@pytest.fixture(scope="module")
def unfished(stock):
    """SSB in 2021 and 2022 with no catch."""
    return rows(forecast(stock), "Zero catch")["ssb"].loc[2021:2022].to_numpy()


def test_cods_scenarios():
    points = {"blim": 117_000, "bpa": 162_600, "btrigger": 162_600, "fmsy": 0.32, "fpa": 0.83}
    project = fitted("data/ices/north-sea-cod").with_definitions(points)
    result = forecast(project, assessment="SAM", framework="ices")
    expected = {
        "F = 0": [0, 0, 0, 0, 0, 241_428],
        "MSY approach: FMSY": [0.32, 49_292, 39_106, 10_310, 0.2234, 184_742],
        "F = F (2015)": [0.3959, 59_132, 46_870, 12_413, 0.2765, 173_684],
        "F = Fpa": [0.83, 104_916, 82_734, 22_466, 0.5796, 123_757],
        "SSB (2017) = SSB (2016)": [0.4667, 67_754, 53_659, 14_270, 0.3259, 164_080],
        "SSB (2017) = Bpa": [0.4780, 69_089, 54_709, 14_559, 0.3338, 162_600],
        "SSB (2017) = Blim": [0.9051, 111_336, 87_719, 23_921, 0.6320, 117_000],
    }
    columns = ["fbar", "catch", "landings", "discards", "fbar_landings", "next_ssb"]
    found = result.tables["catch_options"].set_index("option").loc[list(expected), columns]
    np.testing.assert_allclose(found, list(expected.values()), 1e-3)
    assert result.statistics["advised_catch"] == pytest.approx(49_292, 1e-3)


@pytest.mark.parametrize(
    ("name", "years"),
    [("north-sea-whiting-2018", "2008-2017"), ("irish-sea-plaice-2019", "2009-2018")],
)
def test_sams_own_forecasts(name, years):
    stored = pd.read_csv(shared(f"data/sam/{name}/results/sam-forecast.csv"))
    project = fitted(f"data/sam/{name}")
    like_sam = {
        "assessment": "SAM",
        "status_quo_years": 1,
        "with_unfished_year": True,
        "recruitment": "arithmetic mean",
        "recruitment_years": years,
        "discards": "catch less landings",
        "zero_weights": "averaged",
        "survival_m": "next year's",
    }
    for scenario, option, targets in (
        ("status quo", "Status quo", "none"),
        ("Fbar 0.15", "As specified", "2019:f=0.15, 2020:f=0.15"),
    ):
        found = rows(forecast(project, **like_sam, targets=targets), option).loc[:2021]
        wanted = stored[stored["scenario"] == scenario].set_index("year").loc[found.index]
        wanted = wanted.drop(columns="scenario").rename(columns={"r": "recruitment"})
        np.testing.assert_allclose(found[wanted.columns], wanted, 1e-3)


def test_ices_rule_reads_the_ssb_that_its_own_f_leaves(stock, unfished):
    trigger = 2 * unfished[0]
    points = {"blim": 1, "btrigger": trigger, "fmsy": 0.4, "fmsy_lower": 0.3, "fmsy_upper": 0.435}
    past = {"past_tacs": "2019:1, 2020:900", "past_advice": {2020: 800}}
    result = forecast(stock.with_definitions(points | past | {"framework": "ices"}))
    advice, options = rows(result).loc[2021], result.tables["catch_options"].set_index("option")
    assert advice["ssb"] < 0.95 * unfished[0]
    assert advice["fbar"] == pytest.approx(0.4 * advice["ssb"] / trigger)
    assert options["advice_change"].iloc[0] == pytest.approx(advice["catch"] / 8 - 100)
    assert options.loc["TAC of 2020 +15%", ["catch", "tac_change"]].tolist() == pytest.approx(
        [1035, 15]
    )
    assert options.loc["SSB (2022) = SSB (2021)", "biomass_change"] == pytest.approx(0, abs=1e-6)
    assert not options.index.str.startswith("FMSY upper").any()
    np.testing.assert_allclose(options["landings"] + options["discards"], options["catch"])
    steps = [*np.arange(30, 44) / 100, 0.435]
    np.testing.assert_allclose(result.tables["fmsy_range"]["fbar"], steps)


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_ices_advice_below_blim(stock, unfished, share):
    blim = share * unfished[1]
    project = stock.with_definitions({"blim": blim, "btrigger": 1.2 * blim, "fmsy": 1})
    result = forecast(project, framework="ices")
    assert rows(result).loc[2022, "ssb"] == pytest.approx(min(blim, unfished[1]))
    assert (result.statistics["advised_catch"] == 0) == (share > 1)
    assert any("Blim is out of reach in 2021, even with no" in x for x in result.warnings) == (
        share > 1
    )
    assert (
        rows(forecast(project, framework="ices", below_blim="keep the rule's F")).loc[2022, "ssb"]
        < 0.8 * blim
    )


def test_nafos_and_dfos_rules_and_risks(stock, unfished):
    assert [leaf_f(2, 1, 1, 3, one) for one in ("upper edge", "middle", "lower edge")] == [
        0.75,
        0.5,
        0.25,
    ]
    bmsy = 2 * unfished[0]
    project = stock.with_definitions({"bmsy": bmsy, "fmsy": 0.2})
    result = forecast(project, framework="nafo")
    upper = rows(result, "Leaf, upper edge").loc[2021:2023]
    x = ((upper["ssb"] / bmsy - 0.3) / 0.45).clip(0, 1)
    np.testing.assert_allclose(upper["fbar"], 0.17 * 3 * x / (1 + 2 * x))
    assert 0 < x[2021] < 1 and 0 < upper["risk_target_f"].max() < 1
    assert advice_tables.risk_text(result).shape == (5, 17)
    rule = rows(forecast(project, framework="dfo")).loc[2021:2023]
    np.testing.assert_allclose(rule["fbar"], 0.2 * (rule["ssb"] / bmsy / 0.4 - 1).clip(0, 1))


def test_each_kind_of_target_is_met(stock, unfished):
    ssb = 0.7 * unfished[1]
    targets = f"2020:landings=300, 2021:catch=500, 2022:ssb={ssb}, 2023:f=0.1, 2024:multiplier=0"
    found = rows(forecast(stock, targets=targets, years=4), "As specified")
    met = zip(
        (2020, 2021, 2023, 2023, 2024), ("landings", "catch", "ssb", "fbar", "catch"), strict=True
    )
    assert [found.loc[at] for at in met] == pytest.approx([300, 500, ssb, 0.1, 0])
    for bad, words in (("2019:f=1", "starts in 2020"), ("2030:f=1", "Raise"), ("2021:x=1", "like")):
        with pytest.raises(InputError, match=words):
            forecast(stock, targets=bad)


def test_recruits_resampled_or_from_a_curve(stock):
    past = stock.runs[0].result.tables["summary"].set_index("year")
    result = forecast(stock, recruitment="resampled", recruitment_years="2000-2002", iterations=101)
    found, fans = rows(result), result.tables["projections"]
    drawn = fans.query("quantity == 'recruitment' and year > 2020")[["p2_5", "median", "p97_5"]]
    np.testing.assert_allclose(np.unique(drawn), sorted(past.loc[2000:2002, "recruitment"]))
    np.testing.assert_allclose(
        found["ssb"], fans.query("quantity == 'ssb'")["median"][: len(found)]
    )
    ssb, recruits = past.loc[:2016, "ssb"].to_numpy(), past.loc[1991:2017, "recruitment"].to_numpy()
    line = np.polyfit(ssb, np.log(recruits / ssb), 1)
    found = rows(forecast(stock, recruitment="Ricker"))
    spawners = found["ssb"][:-1]
    np.testing.assert_allclose(
        found["recruitment"][1:], spawners * np.exp(np.polyval(line, spawners))
    )


def test_a_point_outdates_only_the_forecasts_that_use_it(stock):
    project = stock.with_definitions({"blim": 1, "btrigger": 2, "fmsy": 0.3})
    for name in ("none", "ices"):
        project = project.with_run(name, {"framework": name}, model="forecast")

    def outdated(**changes):
        after = project.with_definitions(changes)
        pairs = zip(project.runs, after.runs, strict=True)
        return [
            old.name for old, new in pairs if project.fingerprint(old) != after.fingerprint(new)
        ]

    assert outdated(fmsy=0.2) == outdated(past_tacs="2020:5") == ["ices"]
    assert outdated(usr=5, blim_basis="Bloss") == []
    with pytest.raises(InputError, match=r"Blim \(blim\) is 3 t, and must be below Btrigger"):
        outdated(blim=3)
    with pytest.raises(InputError, match=r"does not have: MSY Btrigger \(btrigger\)"):
        engine.run(project.with_definitions({"btrigger": None}), "ices")


def test_status_gives_the_chance_of_each_zone():
    ends = {"ssb_low": 100 / 2, "ssb_high": 100 * 2, "fbar_low": 0.1, "fbar_high": 0.4}
    summary = pd.DataFrame([{"year": 2020, "ssb": 100, "fbar": 0.2} | ends])
    status = status_of(summary, {"framework": "dfo", "lrp": 50, "usr": 100, "fmsy": 0.4}, 2020)
    assert status.chances == pytest.approx({"Critical": 0.025, "Cautious": 0.475, "Healthy": 0.5})
    assert status.above_most_f == pytest.approx(0.025) and "in the Healthy zone" in str(status)


def test_ices_rounding():
    values = 0.35776, 0.202, 0.12665, 0.1996, 0.0996, 0.001567, 1, 0, -1.482, 10.546, 584
    shown = "0.36 0.20 0.127 0.200 0.100 0.00157 1.00 0.00 -1.48 10.5 580"
    assert " ".join(map(ices_rounded, values)) == shown


@pytest.mark.parametrize(
    ("name", "shape"),
    [("Beverton-Holt", lambda s, b: s / (s + b)), ("hockey stick", np.minimum)],
)
def test_recruits_of_age_0_follow_the_curve_of_their_own_years_ssb(name, shape):
    project = fitted("data/sam/north-sea-herring-2021")
    past = project.result("SAM").tables["summary"].set_index("year").loc[1950:2020]
    chosen = {"assessment": "SAM", "recruitment": name, "recruitment_years": "1950-2020"}
    result = forecast(project, **chosen)
    assert any("F of the year before" in text for text in result.notes)
    found = rows(result, "Zero catch").loc[2023:]  # the years whose F is that of the year before
    ssb, bends = past["ssb"].to_numpy(), np.geomspace(1e4, 1e7, 20_000)
    gaps = np.log(past["recruitment"].to_numpy() / shape(ssb, bends[:, None]))
    best = gaps.var(axis=1).argmin()
    expected = np.exp(gaps[best].mean()) * shape(found["ssb"].to_numpy(), bends[best])
    np.testing.assert_allclose(found["recruitment"], expected, rtol=1e-3)


def test_a_discard_rate_raises_the_catch_and_leaves_the_stock():
    project = simulate(14, 5)[0]
    project = project.with_result(engine.run(project))
    plain, raised = (
        forecast(project, discard_rate=rate).tables["forecast"].query("fbar > 0")
        for rate in (None, 20)
    )
    np.testing.assert_allclose(raised["landings"], plain["catch"], rtol=1e-6)
    np.testing.assert_allclose(raised["discards"], 0.2 * raised["catch"])
    np.testing.assert_allclose(raised["ssb"], plain["ssb"], rtol=1e-6)


def test_scaled_landings_and_discards_sum_to_the_catch(stock):
    weights = stock.table("catch_weights")
    project = stock.with_table("landing_weights", 1.2 * weights)
    project = project.with_table("discard_weights", 0.7 * weights)
    own, scaled = (rows(forecast(project, discards=how)) for how in (None, "scaled to the catch"))
    assert not np.allclose(own["landings"] + own["discards"], own["catch"], rtol=1e-3)
    np.testing.assert_allclose(scaled["landings"] + scaled["discards"], scaled["catch"])
    np.testing.assert_allclose(scaled["catch"], own["catch"])


def test_biology_for_the_forecasts_years_is_not_ignored_without_a_word(stock):
    weights = stock.table("catch_weights")
    weights.loc[2022] = weights.iloc[-1]
    said = forecast(stock.with_table("catch_weights", weights)).warnings
    assert any("Catch weights (2022)" in text for text in said)
