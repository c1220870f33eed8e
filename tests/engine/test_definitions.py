"""The stock owns mean F, the exploitable ages and the surveys in use."""

from dataclasses import replace

import pytest
from support import ATLANTIC, ROOT, shared, simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine.project import edits, run_remarks

AT_AGE = ["ssm", "sam", "xsa", "adapt", "b-adapt", "separable", "bayes"]
DEFINED = {"fbar_ages": "2-4", "fbar_weighting": "equal", "exploitable_ages": "3-5"}


@pytest.fixture(scope="module")
def project():
    return simulate(14, 6)[0]


def used(project, name, *keys):
    values = project.values(project.find_run(name))
    return [str(values[key]) for key in keys]


def differences(result):
    return " ".join(text for text in result.warnings if "definitions" in text)


def last(result, column):
    return result.tables["summary"][column].iloc[-1]


@pytest.mark.parametrize("model", AT_AGE)
def test_every_model_takes_the_definitions(project, model):
    project = project.with_definitions(DEFINED | {"survey.S2.use": "no"})
    project = project.with_run("New", model=model)
    assert used(project, "New", *DEFINED, "survey.S2.use") == [*DEFINED.values(), "False"]
    assert run_remarks.differences(project, "New") == []


@pytest.mark.parametrize("model", AT_AGE)
def test_without_definitions_new_runs_share_the_first_assessments_mean_f(project, model):
    project = project.with_run("SSM", {"fbar_ages": "2-3"}).with_run("New", model=model)
    assert used(project, "New", "fbar_ages", "fbar_weighting") == ["2-3", "numbers"]


def test_a_first_assessment_keeps_its_models_weighting(project):
    project = replace(project, runs=()).with_run("XSA", model="xsa").with_run("SSM")
    assert used(project, "XSA", "fbar_weighting") == used(project, "SSM", "fbar_weighting")
    assert used(project, "XSA", "fbar_weighting") == ["equal"]
    other = engine.run(project.with_run("Other", {"fbar_ages": "1-2"}, model="xsa"), "Other")
    assert any("differs from XSA" in text and "1-2" in text for text in other.notes)
    fewer = engine.run(project.with_run("XSA", {"survey.S1.use": False}), "XSA")
    assert any("does not fit Survey S1" in text for text in fewer.notes)


def test_a_run_that_differs_says_so_and_so_does_its_forecast(project):
    project = project.with_definitions(DEFINED | {"survey.S2.use": False})
    project = project.with_run("XSA", {"fbar_ages": "3-5", "survey.S2.use": True}, model="xsa")
    project = project.with_run("Advice", {"assessment": "XSA"}, model="forecast")
    for name in ("XSA", "Advice"):
        said = differences(engine.run(project, name))
        assert "(fbar_ages) 3-5, not 2-4" in said and "fits Survey S2, which is not in use" in said


@pytest.mark.parametrize(
    ("ages", "settings", "taken", "words"),
    [
        ("3-6", {}, "3-6", "whose F a VPA only assumes"),
        ("3-6", {"last_age": 5, "plus_group": False}, "3-5", "3-5, not 3-6, which its ages cannot"),
        ("6", {"last_age": 5, "plus_group": False}, None, "not 6, which its ages cannot"),
    ],
)
def test_a_model_that_cannot_take_the_ages_comes_near_and_says_so(
    project, ages, settings, taken, words
):
    project = project.with_definitions({"fbar_ages": ages}).with_run("XSA", settings, model="xsa")
    result = engine.run(project, "XSA")
    assert words in differences(result)
    assert taken in (None, result.settings["fbar_ages"])


def test_the_catch_at_length_model_takes_the_surveys_but_not_mean_f():
    project = engine.open_project(ATLANTIC)
    project = project.with_definitions({"survey.RV.use": "no", "fbar_ages": "8-12"})
    assert used(project, "SCAL", "gear.RV.use") == ["False"]
    assert "cannot take fbar_ages" in run_remarks.differences(project, "SCAL")[0]


def test_a_change_leaves_results_as_they_are_until_their_runs_follow(project):
    project = project.with_run("XSA", model="xsa").with_run("Unfitted", model="sam")
    project = project.with_definitions({"fbar_weighting": "numbers"})
    result = engine.run(project, "XSA")
    project = project.with_result(result)
    project = project.with_definitions({"fbar_ages": "1-2", "survey.S1.use": "no"})
    assert project.is_current(result) and "not 1-2" in run_remarks.differences(project, "XSA")[0]
    assert last(engine.run(project, "XSA"), "fbar") == last(result, "fbar")
    assert used(project, "Unfitted", "fbar_ages", "survey.S1.use") == ["1-2", "False"]
    project = edits.follow_definitions(project, ["XSA"])
    assert not project.is_current(result) and run_remarks.differences(project, "XSA") == []


@pytest.mark.parametrize("by_hand", [False, True])
def test_following_moves_nothing_that_is_not_defined(project, by_hand):
    project = project.with_result(engine.run(project, "SSM"))
    ages = used(project, "SSM", "exploitable_ages")
    project = project.with_definitions({"fbar_ages": "1-2"}).with_run("XSA", model="xsa")
    if by_hand:
        project = project.with_run("SSM", {"fbar_ages": None})
    else:
        project = edits.follow_definitions(project, ["SSM"])
    assert ages != ["1-6"]
    for name in ("SSM", "XSA"):
        assert used(project, name, "fbar_ages", "exploitable_ages") == ["1-2", *ages]


def test_the_first_releases_project_keeps_its_meaning():
    project = engine.open_project(ROOT / "tests" / "stored" / "format-1.halibut")
    stored = project.result("SSM")
    project = project.with_definitions({"fbar_ages": "1-2", "fbar_weighting": "equal"})
    assert project.is_current(stored)
    assert last(engine.run(project, "SSM"), "fbar") == pytest.approx(last(stored, "fbar"), 1e-3)


def test_a_surveys_definition_follows_it(project):
    project = project.with_definitions({"survey.S2.use": "no"})
    renamed = replace(project.stock["survey_S2"], name="Old, 2.0")
    after = edits.replace_table(project, "survey_S2", renamed)
    assert after.definitions == {"survey.Old, 2.0.use": False}
    assert edits.replace_table(after, renamed.key, None).definitions == {}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fbar_age": "2-4"}, "no definition .* Did you mean fbar_ages"),
        ({"fbar_ages": "4-9"}, "within the ages of Catch at age, 1-6"),
        ({"fbar_ages": "0-3"}, "within the ages of Catch at age, 1-6"),
        ({"fbar_weighting": "biomass"}, "one of numbers, equal"),
        ({"survey.S3.use": "no"}, "no definition"),
    ],
)
def test_bad_definitions_are_refused(project, changes, words):
    with pytest.raises(engine.InputError, match=words):
        project.with_definitions(changes)


def test_the_command_prints_sets_and_removes(project, tmp_path, capsys):
    path = tmp_path / "stock.halibut"
    project = project.with_run("XSA", model="xsa")
    engine.save_project(project.with_result(engine.run(project, "XSA")), path)
    assert main(["define", str(path), "fbar_ages=1-2", "survey.S2.use=no"]) == 0
    out, err = capsys.readouterr()
    assert out.split()[:2] == ["fbar_ages", "1-2"]
    assert "changed the run SSM." in err and "XSA keeps" in err and "fbar_ages=auto" in err
    assert main(["define", str(path), "fbar_ages=auto"]) == 0
    assert engine.open_project(path).definitions == {"survey.S2.use": False}
    before = path.read_bytes()
    assert main(["define", str(path)]) == 0
    assert main(["define", str(path), "fbar_weighting=equal", "fbar_ages=x"]) == 2
    assert main(["define", ATLANTIC, "fbar_weighting=equal"]) == 2
    assert path.read_bytes() == before


def test_new_runs_obey_an_asap_files_switches():
    project = engine.import_project(shared("cases/asap-second-run/stock.dat"), warn=lambda _: None)
    sam, ssm = (engine.run(project.with_run("New", model=m), "New") for m in ("sam", "ssm"))
    assert last(sam, "ssb") == pytest.approx(33637, abs=1)
    assert last(sam, "fbar") == pytest.approx(0.451, abs=5e-4)
    assert last(ssm, "ssb") == pytest.approx(34372, abs=1)


def test_new_runs_of_an_ices_stock_share_its_plain_mean_f():
    project = engine.import_project(shared("data/ices/north-sea-cod"), warn=lambda _: None)
    keys = ("fbar_ages", "fbar_weighting")
    for model in AT_AGE:
        assert used(project.with_run("New", model=model), "New", *keys) == used(
            project, "SSM", *keys
        )
    assert used(project, "SSM", "fbar_weighting") == ["equal"]
