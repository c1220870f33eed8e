"""Other programs' assessments: FLR's and InterCatch's files, ASAP, and SAM. Invented numbers."""

import numpy as np
import pytest
from support import shared

import halibut_engine as engine

ROWS = "916 501 311\n811 602 212\n"
WEIGHTS = "0.2 0.5 1\n0.21 0.52 1.1\n"
SURVEYS = "Surveys\n102\n" + "".join(
    f"{name}\n2001 2002\n1 1 0.5 0.5\n1 2\n1 {n} 30\n1 62 38\n"
    for name, n in (("Trawl", 61), ("Acoustic", 45))
)
CONFIGURATION = {
    "minAge": "1",
    "maxAge": "3",
    "maxAgePlusGroup": "1 0 0",
    "keyLogFsta": "0 1 1\n-1 -1 -1\n-1 -1 -1",
    "corFlag": "0",
    "keyLogFpar": "-1 -1 -1\n0 1 -1\n-1 -1 -1",
    "keyVarF": "0 0 0\n-1 -1 -1\n-1 -1 -1",
    "keyVarLogN": "0 1 1",
    "keyVarObs": "0 0 0\n1 1 -1\n2 2 -1",
    "stockRecruitmentModelCode": "0",
    "fbarRange": "2 3",
    "hockeyStickCurve": "20",
}


def table(rows, code=2, title="Fish", form=1):
    return f"{title}\n1 {code}\n2001 2002\n1 3\n{form}\n{rows}"


def sam(**changes):
    text = "".join(f"${name}\n{keys}\n" for name, keys in (CONFIGURATION | changes).items())
    files = {"cn.dat": table(ROWS), "cw.dat": table(WEIGHTS, 3), "survey.dat": SURVEYS}
    return files | {"model.cfg": text}


def asap(second_fleet="0 0 0", index=("50 .2 1 2 9", "40 .2 1 1 9"), weighting=1, use=1, sizes=""):
    return (
        "# ASAP VERSION 3.0\n2 2001 2 2 1 1\n.2 .2 .2 .2\n0 0.25\n0 1 0 1\n1\n1 2 1 2\n"
        + "1 " * 8
        + "\n1 1 1 1 1\n"
        + "1 1 0 1\n" * 8
        + f"1 1 2 2\n1 2 {weighting} 0 0 0\n1 1 30\n2 1 40\n{second_fleet}\n0 0 0\n"
        + "0 0 0\n" * 4
        + "0 0\n" * 4
        + f"2 2 1 -1 -1 1 1 2 1 {use}\n"
        + "1 1 0 1\n" * 8
        + f"2001 {index[0]}\n2002 {index[1]}\n"
        + (f"{'1 ' * 23}\n{sizes}\n0 0 0 0\n" if sizes else "")
        + "-23456\n#$A\n#$B\n#$Spring\n"
    )


@pytest.fixture
def load(tmp_path):
    def load(files, source="", into=None, **roles):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        said = []
        project = engine.import_project(tmp_path / source, into, roles=roles, warn=said.append)
        return project, "\n".join(said)

    return load


def values(project, key):
    return project.stock[key].values.tolist()


@pytest.mark.parametrize("source", ["", "f-INDEX.txt"])
def test_flrs_file_set_gives_the_total_catch(load, source):
    files = {
        "f-LATON.txt": table("403\n405\n", 1, form=5),
        "f-LANUM.txt": table("10 201 301\n11 202 202\n", 2),
        "f-WELAND.txt": table("0.3 0.6 1\n", 3, form=2),
        **{f"f-{name}.txt": table("0.2\n", 0, form=3) for name in ("WEST", "NATMOR", "MATPROP")},
        **{f"f-{name}.txt": table("0\n", 0, form=3) for name in ("FPROP", "MPROP")},
        "f-DISNUM.txt": table("906 300 10\n800 400 10\n", 22),
        "f-CATON.txt": table("744\n745\n", 24, form=5),
        "f-CANUM.txt": table(ROWS, 25),
        "f-WECA.txt": table(WEIGHTS, 26),
    }
    project, said = load(files | {"f-INDEX.txt": "\n".join(["Fish", "1", *files])}, source)
    assert values(project, "catch_at_age")[0] == [916, 501, 311]
    assert values(project, "catch_weights")[0] == [0.2, 0.5, 1]
    assert values(project, "landings") == [[744], [745]]
    assert project.stock["landings"].includes_discards
    assert "f-LANUM.txt" in said
    assert "--role" not in said


def test_intercatchs_files(load):
    head = "Catch category:All\nxyz.27.9z\n1 {}\n2021 2021\n1 3\n{}\nin {}\n"
    project, _ = load(
        {
            "canum.txt": head.format(2, 1, "numbers") + "8,250.5   412,300.25   1,530,000.75\n",
            "weca.txt": head.format(3, 1, "grams") + "250.5   900   1,250.75\n",
            "caton.txt": head.format(1, 5, "tonnes") + "2,286.5\n",
        }
    )
    assert [(one.unit, one.values.tolist()) for one in project.stock.tables] == [
        ("t", [[2286.5]]),
        ("individuals", [[8250.5, 412300.25, 1530000.75]]),
        ("g", [[250.5, 900, 1250.75]]),
    ]


@pytest.mark.parametrize(
    ("rows", "remark"),
    [
        ("0.8 0.3 0.2\n" * 2 + "\n2002 revised after new samples\n", "text from line 9"),
        ("0.8 0.3 0.2\n" * 3, "1 spare row from line 8"),
        ("2001 0.8 0.3 0.2\n2002 0.8 0.3 0.2\n", "years at the start"),
        ("0,8;0,3;0,2\n" * 2, ""),
    ],
)
def test_lowestoft_rows_as_people_leave_them(load, rows, remark):
    project, said = load({"nm.dat": table(rows, 5)}, "nm.dat")
    assert values(project, "natural_mortality") == [[0.8, 0.3, 0.2]] * 2
    assert remark in said


def test_a_spare_row_that_differs_could_be_any_year(load):
    with pytest.raises(engine.InputError, match="should have 2 rows"):
        load({"cn.dat": table(ROWS + "1 2 3\n")}, "cn.dat")


def test_the_end_of_a_name_beats_a_copied_title(load):
    title = "Bay whiting catch weights"
    own = table("0.1 0.4 0.7\n", 4, title, form=2)
    project, said = load({"BAY_cw.dat": table(WEIGHTS, 3, title), "BAY_sw.dat": own})
    assert values(project, "stock_weights")[0] == [0.1, 0.4, 0.7]
    assert "its title says Catch weights" in said


def test_tables_beside_lowestoft_files(load):
    files = {"survey.dat": SURVEYS, "catage.csv": "year,1,2\n2001,5,3\n2002,8,1\n"}
    assert values(load(files)[0], "catch_at_age") == [[5, 3], [8, 1]]
    assert load(files | sam())[1].startswith("Not carried over: catage.csv: not read, as the")


def test_a_damaged_file_in_a_set_is_named(load):
    project, said = load(sam() | {"mo.dat": "Maturity\n0 1 1\n"})
    assert project.run_names == ["SSM"]
    assert said.startswith("Not imported: mo.dat")
    assert "uses mo.dat, which this program could not read" in said


@pytest.mark.parametrize(("fractions", "expected"), [("1 1 1\n", False), ("0.4 1 1\n", True)])
def test_a_landing_fraction_shows_discards(load, fractions, expected):
    project, _ = load(sam() | {"lf.dat": table(fractions, form=2), "dw.dat": table(WEIGHTS)})
    assert project.stock["catch_at_age"].includes_discards is expected


@pytest.mark.parametrize(("fleet", "sizes"), [("0 0 15", ""), ("1 0 15", "9 0 9 9")])
def test_asap_a_fleet_without_ages_takes_the_others(load, fleet, sizes):
    project, said = load({"a.dat": asap(fleet, sizes=sizes)})
    assert values(project, "catch_at_age") == [[15, 15], [20, 10]]
    assert "Fleet 2 has no ages, or a sample size of 0, in 2001" in said


@pytest.mark.parametrize("unaged", ["50 .2 0 0 0", "50 .2 1 1 0"])
def test_asap_an_index_year_without_ages(load, unaged):
    project, said = load({"a.dat": asap(index=(unaged, "40 .2 1 1 9"), weighting=3)})
    survey = project.stock["survey_Spring"]
    assert (survey.years_with_data(), survey.timing, survey.duration) == ([2002], 0.5, 1)
    assert "the totals of 2001" in said
    assert "weighted by biomass" in said


def test_asaps_switches_are_the_stocks_and_an_update_keeps_the_projects(load):
    project, _ = load({"a.dat": asap(use=0)})
    defined = {"fbar_ages": "1-2", "fbar_weighting": "equal", "survey.Spring.use": False}
    assert project.definitions == defined
    updated, said = load({"a.dat": asap(weighting=2)}, into=project)
    assert updated.definitions == defined
    assert "fbar_weighting=numbers, which the files give. The project keeps equal" in said


def test_two_copies_of_a_stock_give_one():
    said = []
    project = engine.import_project(shared("cases/two-copies-in-folder/stock"), warn=said.append)
    assert [survey.name for survey in project.stock.surveys] == ["Spring"]
    assert "would count twice" in said[0]


def test_sam_fits_a_survey_with_no_q_key(load):
    project, said = load(sam())
    settings = project.find_run("SAM").settings
    assert settings["survey.Acoustic.absolute"] is True
    assert not {"survey.Acoustic.use", "survey.Trawl.absolute", "unsupported"} & set(settings)
    assert project.definitions == {"fbar_ages": "2-3", "fbar_weighting": "equal"}
    assert project.run_names == ["SSM", "SAM"]
    assert said == (
        "The run SAM cannot be fitted as it is. The model needs 4 years or more, but has 2001-2002."
    )


def test_sam_with_no_plus_group_and_spare_columns_in_its_own_folders(load):
    wider = {
        name: keys.replace("\n", " -1\n") + " -1"
        for name, keys in CONFIGURATION.items()
        if name.startswith("key")
    }
    files = sam(maxAgePlusGroup="0 0 0", **wider)
    project, _ = load({("conf/" if "cfg" in k else "data/") + k: text for k, text in files.items()})
    settings = project.find_run("SAM").settings
    assert (settings["plus_group"], list(settings["survey.Trawl.q_keys"])) == (False, [0, 1, -1])
    assert not project.stock["catch_at_age"].plus


def test_sams_keys_follow_a_survey_that_is_renamed_after_another_is_skipped(load):
    project, _ = load(sam(), Trawl="skip", Acoustic="survey_Echo")
    assert list(project.find_run("SAM").settings["survey.Echo.sd_keys"]) == [2, 2, -1]


def test_sams_fleets_are_added_up(load):
    two = {
        name: keys.split("\n")[0] + "\n" + keys
        for name, keys in CONFIGURATION.items()
        if "\n" in keys
    }
    files = sam(**two) | {"cn_B.dat": table("1 2 3\n4 5 6\n")}
    project, _ = load(files)
    np.testing.assert_equal(values(project, "catch_at_age"), [[917, 503, 314], [815, 607, 218]])
    assert values(project, "catch_of_B") == [[1, 2, 3], [4, 5, 6]]
