"""The models that a stock's data allow, and the user's words about a run."""

from dataclasses import replace

import pytest

import halibut_engine as engine
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.formats.stored.project_file import sample_folders
from halibut_engine.project import edits, guiding
from halibut_engine.project.registry import MODELS

AT_AGE = {"ssm", "sam", "xsa", "adapt", "b-adapt", "separable", "bayes"}


def without(name, *roles):
    project = engine.open_project(f"sample:{name}")
    tables = tuple(one for one in project.stock.tables if one.role not in roles)
    return replace(project, stock=Stock(tables), runs=())


@pytest.mark.parametrize(
    ("sample", "removed", "allowed"),
    [
        ("greenland-halibut-2007", (), AT_AGE),
        ("greenland-halibut-1999", (), AT_AGE - {"xsa", "adapt", "b-adapt"}),
        ("greenland-halibut-2007", (Role.SURVEY,), {"ssm", "sam"}),
        ("greenland-halibut-2007", (Role.CATCH_WEIGHTS,), set()),
        ("atlantic-halibut-2013", (), {"scal"}),
    ],
)
def test_a_model_that_is_not_offered_is_one_that_refuses_the_data(sample, removed, allowed):
    project = without(sample, *removed)
    offers = engine.models_for(project)
    assert {one.kind for one in offers if not one.obstacle} == allowed
    for one in offers[len(allowed) :]:
        with pytest.raises(engine.InputError):
            engine.run(*guiding.with_new_run(project, one.kind))


def test_every_kind_of_run_says_when_to_choose_it():
    assert all(model.when.endswith(".") for model in MODELS.values())


def test_a_first_fit_replaces_only_a_run_that_nobody_has_touched():
    project = without("greenland-halibut-2007").with_run(edits.FIRST_RUN)
    assert guiding.with_first_fit(project, "ssm") == (project, "SSM")
    assert guiding.with_first_fit(project, "xsa")[0].run_names == ["XSA"]
    for own in (project.with_about("SSM", notes="Mine"), project.with_run("SSM", {"last_age": 9})):
        assert guiding.with_first_fit(own, "xsa")[0].run_names == ["SSM", "XSA"]


@pytest.mark.parametrize("is_folder", [False, True])
def test_words_about_a_run_are_saved_and_outdate_nothing(tmp_path, is_folder):
    about = {"group": "Final", "description": "<b>Ages</b> 5+", "notes": "First.\n\n=Second, é."}
    project = engine.open_project("sample:greenland-halibut-advice").with_about("SSM", **about)
    path = tmp_path if is_folder else tmp_path / "stock.halibut"
    engine.save_project(edits.rename_run(project, "SSM", "Base"), path)
    opened = engine.open_project(path)
    assert opened.find_run("Base").about == about
    assert all(opened.is_current(opened.result(name)) for name in opened.all_run_names)
    assert opened.with_about("Base", group="").find_run("Base").notes == about["notes"]
    assert engine.accept(opened).accepted[-1].runs[0].notes == about["notes"]
    with pytest.raises(engine.InputError, match="A group cannot be named"):
        opened.with_about("Base", group="two\nlines")


def test_every_run_of_every_sample_is_described():
    for name in sample_folders():
        assert all(run.description for run in engine.open_project(f"sample:{name}").runs)
