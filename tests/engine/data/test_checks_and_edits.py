from dataclasses import replace

import numpy as np
import pytest
from support import changed, simulate

import halibut_engine as engine
from halibut_engine.data.table import Cell
from halibut_engine.project import edits

STOCK = simulate(noise=0.2)[0]


def values(key):
    return STOCK.stock[key].values


def test_clean_data_have_no_findings():
    assert engine.check(STOCK) == []


def test_the_samples_oddities_are_found(sample):
    findings = engine.check(sample)
    text = " ".join(finding.problem for finding in findings)
    assert "0.90 in 1994, 0.72 in 2011, 0.66 in 2013, 0.66 in 2014" in text
    assert "EU_SUMR_3M_gt700: 2010 repeats 2009" in text
    assert "Catch weights has zeros at ages 1-3" in text
    assert all(one.severity == "warning" and one.why and one.advice for one in findings)


@pytest.mark.parametrize(
    ("key", "where", "value", "check", "place"),
    [
        ("catch_at_age", np.s_[5], values("catch_at_age")[5] * 1000, "unit_slip", (1995, None)),
        ("survey_S1", np.s_[15:], values("survey_S1")[15:] / 1000, "unit_slip", None),
        ("survey_S1", np.s_[9], values("survey_S1")[2], "repeated_row", (1999, None)),
        ("survey_S1", np.s_[9], np.nan, "gap", (1999, None)),
        ("survey_S2", np.s_[9, 2], values("survey_S2")[9, 2] * 100, "outlier", (1999, 3)),
        ("catch_weights", np.s_[3, 1], 0, "zero_weight", (1993, 2)),
        ("catch_weights", np.s_[:2], np.nan, "misaligned", (1990, None)),
        ("maturity", np.s_[3, 1], 50, "proportion", (1993, 2)),
        ("landings", np.s_[4], values("landings")[4] * 1.3, "sum_of_products", (1994, None)),
        ("landings", np.s_[4], -3, "negative", (1994, None)),
    ],
)
def test_each_fault_is_found_where_it_is(key, where, value, check, place):
    found = [
        f
        for f in engine.check(changed(STOCK, key, where, value))
        if (f.table, f.check) == (key, check)
    ]
    assert len(found) == 1
    assert place in (None, (found[0].year, found[0].age))


def test_a_unit_slip_goes_with_the_result():
    result = engine.run(changed(STOCK, "survey_S1", np.s_[15], values("survey_S1")[15] * 1000))
    assert any("1,000 times" in text for text in result.warnings)


def test_add_next_year_invents_no_observation(sample):
    stock = edits.add_next_year(sample).stock
    assert {table.years[-1] for table in stock.tables if table.ages} == {2016}
    assert stock["rule_index_EU_SUMR_3M"].years[-1] == 2023
    for table in stock.tables:
        is_constant = table.key in ("maturity", "natural_mortality")
        assert np.isnan(table.values[-1]).all() != is_constant


def test_settings_follow_a_survey_that_is_renamed_or_removed(sample):
    key = "survey_EU_SUMR_3M"
    project = edits.leave_out(sample, "M1_O3", [Cell(key, 2000, 3)])
    renamed = edits.replace_table(project, key, replace(project.stock[key], name="Cap"))
    assert renamed.values(renamed.runs[0])["survey.Cap.q_breaks"] == (2004,)
    assert edits.left_out(renamed.runs[0]) == (Cell("survey_Cap", 2000, 3),)
    removed = edits.replace_table(project, key, None)
    assert removed.values(removed.runs[0])["left_out"] == ()
    assert removed.values(removed.runs[0])["survey.EU_SUMR_3M_lt700.use"] is False


def test_one_age_of_a_left_out_year_can_be_put_back():
    project = edits.leave_out(STOCK, "SSM", [Cell("survey_S1", 2000)])
    project = edits.leave_out(project, "SSM", [Cell("survey_S1", 2000, 2)], out=False)
    assert [cell.age for cell in edits.left_out(project.runs[0])] == [1, 3, 4, 5, 6]
    assert edits.leave_out(project, "SSM", [Cell("survey_S1", 2000)], out=False) == STOCK
