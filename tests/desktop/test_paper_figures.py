"""The figures and tables by which the published assessments can be redone."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from scipy import stats
from support import ROOT, shared_fit

import halibut_engine as engine
from halibut_desktop.export import change_figure
from halibut_desktop.export.paper.plan import Plan, with_card
from halibut_desktop.export.paper.sources import Sources
from halibut_desktop.figures import cards
from halibut_desktop.figures.description import Bubbles, Figure, Guide
from halibut_engine.diagnostics.residual_moments import moments
from halibut_engine.project.figure_changes import Card

FITS = ["SSM", "SAM", "XSA", "ADAPT", "B-ADAPT", "Separable", "Bayes"]


@pytest.fixture(scope="module")
def aged():
    """Stored by the first release, as is the next."""
    return engine.open_project(ROOT / "tests" / "stored" / "format-1-at-age.halibut")


@pytest.fixture(scope="module")
def by_length():
    return engine.open_project(ROOT / "tests" / "stored" / "format-1-at-length.halibut")


def built(project, runs, title, /, **choices):
    exhibit = cards.find(project, Card.of_runs(runs, title))
    return exhibit.original(**cards.chosen(exhibit, {}) | choices)


def wide(result, table, column):
    return result.tables[table].pivot(index="year", columns="age", values=column).to_numpy(float)


def guides(figure):
    return {one.label: one.value for one in figure.panels[0].layers if isinstance(one, Guide)}


def first_survey(result):
    rows = result.tables["residuals"]
    return rows[rows["source"] == rows["source"].iloc[0]]


def test_every_choice_can_be_drawn_for_every_model(aged, by_length):
    found = [cards.result_pages(aged, aged.result(name)) for name in FITS]
    found += [cards.result_pages(by_length, by_length.result("SCAL"))]
    found += [cards.comparison_pages(aged, [aged.result(name) for name in FITS])]
    for exhibit in (one for pages in found for one in chain(*pages.values()) if one.choices):
        assert exhibit.how, exhibit.title
        for choice in exhibit.choices:
            for option in [tuple(choice.options)] if choice.is_many else choice.options[-3:]:
                content = exhibit.original(**cards.chosen(exhibit, {}) | {choice.key: option})
                assert content.panels if isinstance(content, Figure) else len(content.frame)


def test_series_share_axes_only_with_those_of_their_unit(aged):
    names = "Total biomass", "SSB", "Mean F"
    weights, rates = built(aged, "SSM", "Chosen series", series=names).panels
    summary = aged.result("SSM").tables["summary"]
    assert np.array_equal([one.y for one in weights.layers], summary[["biomass", "ssb"]].T)
    assert np.array_equal(rates.layers[0].y, summary["fbar"])
    layout = {"layout": "By run", "runs": ("SAM", "XSA"), "series": names[:2]}
    _, xsa = built(aged, FITS, "Chosen series", **layout).panels
    assert "XSA" in xsa.title
    assert np.array_equal(xsa.layers[0].y, aged.result("XSA").tables["summary"]["biomass"])


def test_many_runs_have_intervals_at_any_level(aged):
    runs = FITS[:2]
    assert all(one.outlined for one in built(aged, FITS, "With intervals").panels[0].layers)
    changes = {"choose.intervals": "Dashed lines", "interval": 80}
    project = change_figure(aged, runs, "With intervals", changes)
    figure = cards.find(project, Card.of_runs(runs, "With intervals")).build()
    rows = aged.result("SSM").tables["summary"]
    high = stats.lognorm.ppf(0.9, rows["recruitment_se_log"], scale=rows["recruitment"])
    assert figure.panels[0].layers[0].high == pytest.approx(high, rel=1e-4)
    assert "80%" in figure.caption


def test_a_retrospective_shows_the_chosen_quantities(aged):
    (panel,) = built(aged, "SSM", "Retrospective", quantities=("Abundance",)).panels
    peel = aged.result("SSM").tables["retrospective"].query("peel == 1")
    assert np.array_equal(panel.layers[1].y, peel["abundance"])


def test_the_exploitation_rate_is_baranovs_catch_over_biomass(aged):
    fit = aged.result("SSM")
    n, f = wide(fit, "n", "n"), wide(fit, "f", "f")
    m, caught, weights = (
        wide(fit, "biology", one) for one in ("natural_mortality", "catch_weights", "stock_weights")
    )
    catch = (n * f / (f + m) * (1 - np.exp(-f - m)) * caught).sum(axis=1)
    (line,) = built(aged, "SSM", "Exploitation rate", biomass="Total").panels[0].layers
    assert line.y == pytest.approx((catch / (n * weights).sum(axis=1))[: len(line.y)])
    assert ((line.low < line.y) & (line.y < line.high)).all()

    abundance, biomass = built(aged, "SSM", "Stock proportions at age").panels
    for panel, amount in ((abundance, n), (biomass, n * weights)):
        shares = np.array([one.high - one.low for one in panel.layers]).T
        assert shares == pytest.approx(amount / amount.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("name", ["SSM", "SAM"])
def test_process_errors_are_departures_from_survival(aged, name):
    fit = aged.result(name)
    n, z = wide(fit, "n", "n"), wide(fit, "f", "f") + wide(fit, "biology", "natural_mortality")
    alive = (n * np.exp(-z))[:-1]
    alive[:, -2] += alive[:, -1]
    drawn = [panel.layers[1].y for panel in built(aged, name, "Process errors at age").panels]
    assert pytest.approx(np.log(n[1:, 1:] / alive[:, :-1]), abs=1e-7) == np.array(drawn).T


def test_indices_are_summed_and_standardised(aged):
    rows = first_survey(aged.result("XSA"))
    line, *points = built(aged, "XSA", "Indices summed over ages").panels[0].layers
    years = rows["year"].to_numpy() - rows["year"].min()
    sums = [np.bincount(years, rows[one])[np.unique(years)] for one in ("predicted", "observed")]
    assert line.y == pytest.approx(sums[0])
    assert sorted(chain(*(one.y for one in points))) == pytest.approx(sorted(sums[1]))

    xsa, _, seen = built(aged, ["XSA", "ADAPT"], "Standardised indices").panels[0].layers
    logs = np.log(rows.loc[rows["age"] == rows["age"].min(), ["observed", "predicted"]])
    assert seen.y == pytest.approx(stats.zscore(logs["observed"].to_numpy(), ddof=1))
    assert xsa.y == pytest.approx(stats.zmap(*logs.to_numpy().T[::-1], ddof=1))


def test_runs_are_summed_over_the_ages_that_all_fit(aged):
    fit = aged.result("XSA")
    rows, survey = fit.tables["residuals"], first_survey(fit)
    fewer = replace(fit, name="ADAPT", tables={**fit.tables, "residuals": rows[rows["age"] > 1]})
    exhibit = cards.find(aged, Card.of_runs(["XSA", "ADAPT"], "Indices summed over ages"), [fewer])
    sums = survey[survey["age"] > 1].groupby("year")["predicted"].sum().to_numpy()
    for line in exhibit.build().panels[0].layers[:2]:
        assert line.y == pytest.approx(sums)


def test_runs_stand_side_by_side(aged):
    ssb = built(aged, FITS, "Table: Total biomass by run")
    sds = built(aged, FITS, "Table: Survey SDs")
    for name in FITS:
        tables = aged.result(name).tables
        own = ssb.frame.set_index("year").iloc[
            :, [one.split()[0] for one in ssb.headings].index(name) - 1
        ]
        assert own.dropna().to_dict() == tables["summary"].set_index("year")["biomass"].to_dict()
        own = sds.frame.iloc[:, [one.split()[0] for one in sds.headings].index(name)]
        assert sorted(own.dropna()) == sorted(tables["survey_sd"]["sd"].dropna())

    kind = "Log ratio"
    xsa, adapt = built(aged, FITS, "Residuals", runs=("XSA", "ADAPT"), kind=kind).panels
    assert (xsa.x, xsa.y) == (adapt.x, adapt.y) and isinstance(adapt.layers[0], Bubbles)
    assert adapt.layers[0].value == pytest.approx(first_survey(aged.result("ADAPT"))["log_ratio"])


def test_the_lines_of_a_catch_at_length_fit(by_length):
    tables = by_length.result("SCAL").tables
    summary, estimates = tables["summary"], tables["parameters"].set_index("parameter")["estimate"]
    stems = built(by_length, "SCAL", "Recruitment deviations").panels[1].layers[1]
    given = estimates[[f"recruits:{year}" for year in summary["year"][1:]]]
    assert stems.y[1:] == pytest.approx(np.log(given.to_numpy()), abs=1e-9)

    since = int(summary["year"].iloc[-8])
    lines = guides(built(by_length, "SCAL", "Stock and recruitment", since=str(since)))
    pairs = list(zip(summary["ssb"][-9:-1], summary["recruitment"][-8:], strict=True))
    half = max(recruits for _, recruits in pairs) / 2
    assert [*lines.values()] == [half, min(ssb for ssb, recruits in pairs if recruits >= half)]

    lines = guides(built(by_length, "SCAL", "Phase plot", bmsy="35% of SSB0"))
    unfished = tables["equilibrium"]["ssb"].iloc[0]
    assert [lines["0.4 BMSY"], lines["0.8 BMSY"], lines["M"]] == pytest.approx(
        [0.14 * unfished, 0.28 * unfished, estimates["m"]]
    )
    line = built(by_length, "SCAL", "Selectivity at age").panels[0].layers[0]
    assert np.array_equal(line.x, np.unique(tables["n"]["age"]))


def test_the_residuals_moments_are_pattersons():
    """Appendix 2 of Patterson (2000), for the Canadian survey at ages whose weight is 1."""
    fit = shared_fit(engine.open_project("sample:greenland-halibut-1999"), "ML")
    found = moments(fit, by_age=True).query("source == 'Survey Canada_RV'").set_index("ages")
    printed = {
        "3": (0.4235, 1.9486, 0.7383, 0.7713),
        "7": (0.6084, -1.6645, 0.2040, 1.2728),
        "11": (0.5243, -2.7631, 1.1847, 2.2475),
        "15": (0.1564, 0.5414, -0.2828, 0.5780),
    }
    for age, (variance, skewness, kurtosis, partial) in printed.items():
        row = found.loc[age]
        sizes = [row["log_variance"], row["partial_chi_square"]]
        assert sizes == pytest.approx([variance, partial], rel=0.005)
        shapes = [row["skewness_statistic"], row["kurtosis_statistic"]]
        assert shapes == pytest.approx([skewness, kurtosis], abs=0.02)
    values, row = first_survey(fit)["residual"].to_numpy(), moments(fit).iloc[0]
    assert [row["skewness"], row["kurtosis"], row["chi_square"]] == pytest.approx(
        [stats.skew(values), stats.kurtosis(values), values @ values]
    )


def test_they_are_in_a_paper_only_when_added(aged):
    runs = ["XSA", "ADAPT"]
    added = [Card.of_runs("XSA", one) for one in ("Indices summed over ages", "Chosen series")]
    added += [Card.of_runs(runs, one) for one in ("Table: Survey SDs", "Table: Mean F by run")]
    assert not {one.card for one in Plan(aged, runs).entries()} & set(added)
    for card in added:
        project = replace(aged, paper=with_card(aged, card)[0])
        assert card in [one.card for one in Plan(project, runs).entries()]
        content = Sources(project).item(card).content
        assert content.panels if isinstance(content, Figure) else len(content.frame)
