"""Discards, fleets, precision and tags: import, update, checks and edits. Numbers are invented."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import halibut_engine as engine
from halibut_engine.data.biology import at_model_ages
from halibut_engine.data.checks import check_stock
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.formats.importing.review import Review
from halibut_engine.formats.importing.sources import read_sources
from halibut_engine.project import edits
from halibut_engine.result import Remarks

TAGS = "r,Type,ReleaseY,R,Nscan,Yearclass,RecaptureY\n"
TAGS += "3,1,2012,500,9000,2009,2013\n1,1,2011,400,8000,2008,2012\n2,1,2011,400,7000,2008,2013\n"
TAG_ROWS = [
    [2012, 2008, 8000, 400, 1, 1],
    [2013, 2008, 7000, 400, 2, 1],
    [2013, 2009, 9000, 500, 3, 1],
]
INDEX = "year,index,{}\n2011,200,{}\n2012,400,{}\n"


def by_fleet(years=(2011, 2012), **fleets):
    return "fleet,year,age,canum,weca\n" + "".join(
        f"{name},{year},{age},{number * age},{weight * age}\n"
        for name, (number, weight) in fleets.items()
        for year in years
        for age in (1, 2)
    )


FLEETS = by_fleet(trawl=(30, 1), line=(10, 2))


@pytest.fixture
def load(tmp_path):
    def load(files, into=None, **roles):
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        load.said, load.paths = [], [tmp_path / name for name in files]
        return engine.import_project(load.paths, into, roles=roles, warn=load.said.append)

    return load


def values(project, key):
    return project.stock[key].values.tolist()


def found(project, check):
    return [one for one in check_stock(project.stock) if one.check == check]


def test_landings_and_discards_give_the_share_and_both_weights(load):
    rows = {"latage": "0,30", "datage": "10,10", "wlandings": "1,2", "wdiscards": "0.5,1"}
    project = load({f"{name}.csv": f"year,1,2\n2011,{row}\n" for name, row in rows.items()})
    assert values(project, "landed_share") == [[0, 0.75]]
    assert values(project, "landing_weights") == [[1, 2]]
    assert values(project, "discard_weights") == [[0.5, 1]]
    assert not found(project, "landed_weights")
    shares = project.stock["landed_share"]
    pooled = at_model_ages(project.stock, shares, range(2011, 2012), range(1, 2), True, Remarks())
    assert pooled.item() == pytest.approx(30 / 50)
    heavy = project.with_table("landing_weights", project.table("landing_weights") * 3)
    assert found(heavy, "landed_weights")[0].serious


def test_fleets_are_kept_beside_their_sum_and_update_it(load):
    project = load({"catch.csv": FLEETS})
    assert values(project, "catch_of_line") == [[10, 20]] * 2
    assert values(project, "weights_of_line") == [[2, 4]] * 2
    assert values(project, "catch_at_age") == [[40, 80]] * 2
    half = load({"catch.csv": by_fleet([2013], trawl=(60, 1))}, project)
    assert half.stock["catch_at_age"] == project.stock["catch_at_age"]
    whole = load({"catch.csv": by_fleet([2013], line=(20, 3))}, half)
    assert values(whole, "catch_at_age")[-1] == [80, 160]
    assert values(whole, "catch_weights")[-1] == pytest.approx([1.5, 3])
    assert not found(whole, "fleet_sum")


def test_some_of_the_fleets_are_not_the_whole_catch(load):
    project = load({"catch.csv": by_fleet(a=(30, 1), b=(10, 2), c=(5, 1))})
    project = load({"catch.csv": by_fleet([2012, 2013], a=(40, 1), b=(10, 2))}, project)
    assert values(project, "catch_at_age") == [[45, 90], [55, 110]]


def test_a_file_for_each_fleet(load):
    project = load({f"canum_fleet{n}.csv": f"year,1,2\n2011,{n}0,{n}\n" for n in (1, 2)})
    assert values(project, "catch_of_2") == [[20, 2]]
    assert values(project, "catch_at_age") == [[30, 3]]


def test_skipping_a_fleets_table_leaves_the_sum(load):
    load({"catch.csv": FLEETS})
    review = Review(read_sources(load.paths), Stock())

    def tables():
        return {one.key: one for one in review.reading.tables}

    line = tables()["catch_of_line"]
    review.give_role(line, None)
    assert "catch_of_line" not in tables()
    assert tables()["catch_at_age"].values.tolist() == [[40, 80]] * 2
    review.give_role(review.reading.drafts[review.place_of(line)], Role.FLEET_CATCH)
    assert tables()["catch_of_line"].values.tolist() == [[10, 20]] * 2


def test_fleets_that_do_not_add_up_reach_a_run_on_the_total():
    from support import simulate

    project = simulate()[0]
    catch = project.table("catch_at_age")
    wrong = catch * 0.4
    wrong.iloc[0] *= 2
    project = project.with_table("catch_of_a", catch * 0.6).with_table("catch_of_b", wrong)

    def warned(**settings):
        result = engine.run(project.with_run("X", settings, model="xsa"), "X")
        return any("not the sum of the fleets" in text for text in result.warnings)

    assert warned()
    assert not warned(first_year=int(catch.index[1]))


@pytest.mark.parametrize(
    ("column", "role", "cvs"),
    [
        (("CV", 0.1, 0.2), None, [0.1, 0.2]),
        (("CV (%)", 10, 20), None, [0.1, 0.2]),
        (("index_se", 20, 80), None, [0.1, 0.2]),
        (("se_log", 0.5, 1), None, np.sqrt(np.expm1([0.25, 1]))),
        (("log variance", 0.5, 1), None, np.sqrt(np.expm1([0.5, 1]))),
        (("se", 0.1, 0.2), None, None),  # far too small for that index
        (("sigma", 0.5, 1), None, None),
        (("lower", 100, 200), None, None),
        (("catch_cv", 0.1, 0.2), None, None),
        (("sigma", 0.5, 1), "precision_survey_rv", np.sqrt(np.expm1([0.25, 1]))),
        (("lower", 100, 200), "precision", [0.36498] * 2),
    ],
)
def test_errors_beside_an_index(load, column, role, cvs):
    project = load({"rv.csv": INDEX.format(*column)}, **({column[0]: role} if role else {}))
    assert values(project, "survey_rv") == [[200], [400]]
    if cvs is None:
        assert project.table_names == ["survey_rv"]
        assert any(text.startswith("Not carried") and column[0] in text for text in load.said)
    else:
        assert project.stock["precision_survey_rv"].unit == "CV"
        assert np.ravel(values(project, "precision_survey_rv")) == pytest.approx(cvs, rel=1e-4)


def test_each_index_gets_its_own_errors(load):
    text = "year,spring,se,fall,se,spring_n\n2011,10,1,20,6,50\n2012,20,2,10,3,60\n"
    project = load({"surveys.csv": text})
    assert values(project, "precision_survey_spring") == [[0.1], [0.1]]
    assert values(project, "precision_survey_fall") == [[0.3], [0.3]]


def test_an_update_never_mixes_units_of_precision(load):
    files, key = {"rv.csv": INDEX.format("cv", 0.1, 0.2)}, "precision_survey_rv"
    old = pd.DataFrame({"precision": [0.3]}, [2010])
    project = load(files, engine.Project("").with_table(key, old, unit="variance"))
    assert np.ravel(values(project, key)) == pytest.approx([0.3, np.log(1.01), np.log(1.04)])
    with pytest.raises(engine.InputError, match="cannot be mixed"):
        load(files, engine.Project("").with_table(key, old, unit="weight"))


def test_precision_is_checked_against_its_table(load):
    project = load({"rv.csv": INDEX.format("cv", 0.1, "")})
    assert found(project, "precision_gap")[0].year == 2012
    assert found(
        replace(project, stock=project.stock.without_table("survey_rv")), "stray_precision"
    )


def test_tags_are_known_by_their_headings_and_never_doubled(load):
    project = load({"x.csv": TAGS})
    assert project.stock["tags"].years == (2011, 2011, 2012)
    assert values(project, "tags") == TAG_ROWS
    assert load({"x.csv": TAGS}, project).stock == project.stock
    more = TAGS.splitlines()[0] + "\n4,1,2012,500,9000,2009,2013\n1,1,2012,500,6000,2009,2014\n"
    assert load({"x.csv": more}, project).table("tags")["recaptured"].tolist() == [1, 2, 4, 1]
    assert (
        edits.add_next_year(load({"c.csv": FLEETS}, project)).stock["tags"] == project.stock["tags"]
    )


def test_bad_tags_are_named(load):
    with pytest.raises(engine.InputError, match='no column "scanned"'):
        load({"x.csv": TAGS.replace("Nscan", "other")})
    with pytest.raises(engine.InputError, match="line 2, column 5"):
        load({"x.csv": TAGS.replace("9000", "many")})
    (finding,) = found(load({"x.csv": TAGS.replace("2009,2013", "2009,2010")}), "tag_row")
    assert "row 3 (released in 2012): the recapture comes before" in finding.problem


def test_an_empty_file_is_in_the_account(load):
    load({"x.csv": TAGS, "junk.csv": ",,\n"})
    assert any("junk.csv" in text for text in load.said)


def test_what_belongs_to_a_survey_or_fleet_follows_it(load):
    project = load({"catch.csv": FLEETS, "rv.csv": INDEX.format("cv", 0.1, 0.2)})
    settings = {
        "fleet.line.sd_keys": [1, 1],
        "extra_sd": ["catch_of_line:2011:1-2:0", "survey_rv:2011:1:1"],
        "fixed": ["q:rv=1", "sd:line:1-2=sd:rv", "sd_f:line:1-2=0.1"],
    }
    project = project.put_run(replace(project.runs[0], model="sam", settings=settings))
    line = project.stock["catch_of_line"]
    project = edits.replace_table(project, line.key, replace(line, name="hook"))
    assert "weights_of_hook" in project.table_names
    survey = project.stock["survey_rv"]
    renamed = edits.replace_table(project, survey.key, replace(survey, name="fall"))
    assert "precision_survey_fall" in renamed.table_names
    assert renamed.runs[0].settings["fixed"][:2] == ["q:fall=1", "sd:hook:1-2=sd:fall"]
    project = edits.replace_table(project, "survey_rv", None)
    assert not project.stock.of_role(Role.PRECISION)
    assert project.runs[0].settings == {
        "fleet.hook.sd_keys": [1, 1],
        "extra_sd": ["catch_of_hook:2011:1-2:0"],
        "fixed": ["sd_f:hook:1-2=0.1"],
    }
