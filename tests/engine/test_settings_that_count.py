"""Settings say when they apply, and survive renaming and awkward names."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ATLANTIC, simulate
from trying_settings import CASES, moves_result, with_case

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine.project import edits, run_remarks
from halibut_engine.settings.kinds import Names


@pytest.fixture(scope="module")
def project():
    project = simulate(14, 6)[0]
    return project.with_result(engine.run(project))


@pytest.fixture(scope="module")
def mse(project):
    settings = {"iterations": 20, "last_year": 2016, "operating_models": "Base, Poor"}
    settings |= {"om.Poor.recruitment_factor": 0.3, "procedures": "A, B", "procedure.B.mu": 0.9}
    return project.with_run("MSE", settings, model="mse")


def idle_warnings(project, name):
    run = project.find_run(name)
    return " ".join(run_remarks.on_settings(project, run, project.values(run)).warnings)


def performance(project):
    return engine.run(project, "MSE").tables["performance"]["value"].tolist()


@pytest.mark.parametrize(
    "case",
    [
        "state-space, stationary young ages and fixed SDs",
        "XSA without shrinkage",
        "ADAPT",
        "separable without a plus group",
        "forecast with catches",
        "MSE without errors",
        "MSE, constant F",
    ],
)
def test_what_is_declared_idle_does_not_move_the_result(project, case):
    project = with_case(project, *CASES[case])
    run = project.find_run("Case")
    moved = moves_result(project, project.idle(run, project.values(run)))
    assert False in moved.values() and [key for key in moved if moved[key]] == []


@pytest.mark.parametrize(
    ("model", "setting", "enabling"),
    [
        ("ssm", {"sd_f_young": 0.5}, {"f_correlated_from": 3}),
        ("ssm", {"phi_process_age": 0.5}, {"correlated_process": True}),
        ("ssm", {"survey.S1.sd": 0.2, "survey.S1.use": False}, {"survey.S1.use": True}),
        ("ssm", {"survey.S1.q_breaks": 1970}, {"survey.S1.q_breaks": 1997}),
        ("xsa", {"taper_power": 1}, {"taper_years": 10}),
        ("adapt", {"seed": 2}, {"bootstrap": 10}),
        ("mse", {"om.Base.steepness": 0.6}, {"om.Base.recruitment": "Beverton-Holt"}),
        ("mse", {"om.Base.m_years": "2008-2010"}, {"om.Base.m": 0.4}),
        ("mse", {"procedure.Combined.catch": 9e3}, {"procedure.Combined.rule": "constant catch"}),
        ("mse", {"tune.target": 1.1}, {"tune.parameter": "mu"}),
        ("forecast", {"rescaled": False, "status_quo_years": 1}, {"status_quo_years": 2}),
    ],
)
def test_a_setting_warns_until_it_applies(project, model, setting, enabling):
    base = {"f_correlated_from": 1} if model == "ssm" else {}
    project = project.with_run("Case", base | setting, model=model)
    assert f"{next(iter(setting))} had no effect" in idle_warnings(project, "Case")
    assert idle_warnings(project.with_run("Case", enabling), "Case") == ""


def test_an_idle_setting_is_in_the_results_warnings_but_not_among_its_settings(mse):
    project = mse.with_run("MSE", {"om.Poor.steepness": 0.5})
    result = engine.run(project, "MSE")
    assert any("om.Poor.steepness had no effect" in text for text in result.warnings)
    shown = run_remarks.settings_in_effect(project, result)
    assert {"om.Poor.steepness", "procedure.A.catch"}.isdisjoint(shown)
    assert shown["om.Poor.recruitment_factor"] == 0.3


def test_the_first_procedures_setting_counts_if_a_later_one_takes_it(mse):
    project = mse.with_run("MSE", {"procedure.A.catch": 9e3, "procedure.B.rule": "constant catch"})
    assert "procedure.A.catch" not in idle_warnings(project, "MSE")
    assert "procedure.A.catch" in idle_warnings(
        project.with_run("MSE", {"procedure.B.catch": 8e3}), "MSE"
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"operating_models": "Base, Low recruits"},
        {"operating_models": 'Usual, "Low; R=0.3, always"', "procedures": ["A.1", "B, 90%"]},
    ],
)
def test_renaming_keeps_the_results(mse, changes):
    assert performance(mse.with_run("MSE", changes)) == performance(mse)


def test_renaming_carries_what_refers_to_the_name(mse):
    project = mse.with_run(
        "MSE", {"tune.parameter": "mu", "tune.om": "Poor", "tune.procedure": "B"}
    )
    project = project.with_run("MSE", {"operating_models": "Base, Low, More", "procedures": "C, A"})
    values = project.values(project.find_run("MSE"))
    assert (values["tune.om"], values["tune.procedure"]) == ("Low", "C")
    assert (values["om.Low.recruitment_factor"], values["om.More.recruitment_factor"]) == (
        0.3,
        None,
    )


def test_a_name_with_settings_of_its_own_starts_afresh(mse):
    project = mse.with_run("MSE", {"operating_models": "Base, High M", "om.High M.m": 0.4})
    assert project.values(project.find_run("MSE"))["om.High M.recruitment_factor"] is None
    assert "om.Poor.recruitment_factor had no effect" in idle_warnings(project, "MSE")


def test_a_removed_name_keeps_its_settings_until_they_are_cleared(mse):
    project = mse.with_run("MSE", {"procedures": "A"})
    assert "procedure.B.mu had no effect" in idle_warnings(project, "MSE")
    assert project.with_run("MSE", {"procedures": "A, B"}) == mse
    assert idle_warnings(project.with_run("MSE", {"procedure.B.mu": None}), "MSE") == ""
    with pytest.raises(engine.InputError, match="no setting"):
        project.with_run("MSE", {"procedure.Typo.mu": 1})


def test_the_command_line_renames_and_says_so(mse, tmp_path, capsys):
    engine.save_project(mse, path := tmp_path / "stock.halibut")
    assert main(["run", str(path), "MSE", "--set", "operating_models=Base,R=0.3", "--json"]) == 0
    out, err = capsys.readouterr()
    assert "Poor is renamed R=0.3" in err
    assert [row["value"] for row in json.loads(out)[0]["tables"]["performance"]] == performance(mse)


@pytest.mark.parametrize("name", ["Beam trawl, Q3", "North; deep", "S1, S2"])
def test_a_survey_with_separators_in_its_name_works_in_lists(mse, name):
    project = mse.with_run("MSE", {"om.Poor.gap_surveys": "S2"})
    project = edits.replace_table(project, "survey_S2", replace(mse.stock["survey_S2"], name=name))
    assert project.find_run("MSE").settings["om.Poor.gap_surveys"] == [name]
    project = project.with_run("MSE", {"om.Base.gap_surveys": f"{name}, S1"})
    assert project.find_run("MSE").settings["om.Base.gap_surveys"] == [name, "S1"]
    project = project.with_run("X", model="xsa")
    count = engine.run(project, "X").statistics["observations"]
    text = f"survey_{name}:1995:2; survey_S1:1996:3, survey_{name}:1997:2"
    fewer = engine.run(project.with_run("X", {"left_out": text}), "X")
    assert fewer.statistics["observations"] == count - 3
    _, (swept,) = engine.sweep(project, "X", {"left_out": [text]})
    assert swept.settings["left_out"] == fewer.settings["left_out"]


def test_renaming_a_gear_carries_its_settings_lengths_and_the_rules_survey():
    before = engine.open_project(ATLANTIC)
    project = edits.replace_table(before, "survey_HS", replace(before.stock["survey_HS"], name="H"))
    scal, hal = (project.find_run(name) for name in ("SCAL", "HAL"))
    assert (project.values(scal)["gear.H.l50"].value, project.values(hal)["survey"]) == (78, "H")
    counts = [
        len(one.tables_used(one.runs[0], one.values(one.runs[0]))) for one in (before, project)
    ]
    assert counts[0] == counts[1]


@given(st.lists(st.text('ab ,;":', min_size=1).map(str.strip).filter(bool), unique=True))
def test_a_list_of_names_reads_back_as_it_is_shown(names):
    assert list(Names().read(Names().show(tuple(names)))) == names
