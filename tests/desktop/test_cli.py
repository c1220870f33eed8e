import ctypes
import json
import os
import subprocess
import sys

import pytest
from support import SAMPLE, simulate

import halibut_engine as engine
from halibut_desktop.cli import main
from halibut_engine.formats.files import windows_objection


@pytest.fixture
def halibut(capsys):
    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def test_run_as_json_from_another_folder_without_qt(tmp_path):
    script = (
        "import sys; from halibut_desktop.cli import main; main(); assert 'PySide6' not in "
        "sys.modules"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "run", SAMPLE, "M1_O3", "--json"], cwd=tmp_path
    )
    (run,) = json.loads(printed)
    assert (run["name"], run["model"], run["converged"], run["warnings"]) == (
        "M1_O3",
        "ssm",
        True,
        [],
    )
    assert run["statistics"]["nll"] == pytest.approx(1133.4290, abs=0.01)
    assert {
        "year",
        "recruitment",
        "ssb",
        "exploitable_biomass",
        "fbar",
        "ssb_low",
        "ssb_high",
    } <= set(run["tables"]["summary"][0])
    assert any(row["age"] is None for row in run["tables"]["residuals"])


def test_set_retro_xlsx_and_save(halibut, sample, tmp_path):
    path = tmp_path / "p.halibut"
    engine.save_project(sample, path)
    status, out, _ = halibut(
        "run",
        path,
        "--set",
        "natural_mortality=0.2",
        "sd_landings=0.1",
        "--retro",
        1,
        "--xlsx",
        tmp_path / "r.xlsx",
        "--save",
    )
    assert status == 0
    assert "1134.0477" in out
    assert (tmp_path / "r.xlsx").exists()
    assert "mohns_rho" in engine.open_project(path).result("M1_O3").tables
    listing = " ".join(halibut("list", path)[1].split())
    assert "M1_O3 ssm done" in listing
    assert "survey.EU_SUMR_3M.q_breaks 2004" in listing


def test_a_fit_that_does_not_converge_exits_1(halibut):
    status, out, err = halibut("run", SAMPLE, "--set", "max_iterations=1", "--json")
    assert (status, json.loads(out)[0]["converged"]) == (1, False)
    assert "Not converged" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "sample:cod"], "greenland-halibut-2015"),
        (["run", SAMPLE, "M1_03"], "Did you mean M1_O3"),
        (["run", SAMPLE, "--set", "last_age"], "NAME=VALUE"),
        (["run", SAMPLE, "--set", "last_age=40"], "last_age"),
        (["run", SAMPLE, "--model", "magic"], "ssm"),
        (["run", SAMPLE, "--retro", "-1"], "peels"),
        (["run", SAMPLE, "--save"], "cannot change a sample"),
        (["run", "missing.halibut"], "no file"),
        (["read", "missing.csv"], "no file"),
        (["rnu"], "no command or project"),
        (["rnu", "x"], "invalid choice"),
    ],
)
def test_bad_usage_exits_2(halibut, arguments, message):
    status, out, err = halibut(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_import_check_run_and_export(halibut, tmp_path):
    source, path = simulate()[0], tmp_path / "p.halibut"
    files = [
        tmp_path / f"{key}.csv"
        for key in ("catch_at_age", "catch_weights", "survey_S1", "survey_S2")
    ]
    for file in files:
        source.table(file.stem).to_csv(file)
    status, _, err = halibut("import", *files, "-o", path, "--timing", "S1=0.33")
    assert status == 0
    assert "survey_S2.csv: No timing is given: mid-year (0.5) assumed." in err
    assert "survey_S1.csv" not in err
    assert halibut("import", *files, "-o", path)[0] == 2
    assert halibut("check", path, "--json")[:2] == (0, "[]\n")
    assert halibut("run", path, "--model", "ssm")[0] == 0
    assert halibut("export", path, "-o", tmp_path / "r.xlsx")[0] == 0
    assert halibut("read", tmp_path / "r.xlsx", "--table", "S1")[1] == halibut("read", files[2])[1]

    files[0].write_text("year,1,2,3,4,5,6+\n2020,1,2,3,-4,5,6\n")
    assert (
        "Catch at age, 2020, age 4: missing -> -4"
        in halibut("import", files[0], "-o", path, "--update")[1]
    )
    status, out, _ = halibut("check", path)
    assert status == 2
    assert "error: Catch at age, 2020, age 4" in out


def test_wildcards_are_expanded_where_the_shell_leaves_them(halibut, tmp_path):
    source, folder = simulate()[0], tmp_path / "data [2026]"
    folder.mkdir()
    for key in ("catch_at_age", "catch_weights"):
        source.table(key).to_csv(folder / f"{key}.csv")
    assert halibut("import", folder / "catch*.csv", "-o", tmp_path / "p.halibut")[0] == 0
    tables = engine.open_project(tmp_path / "p.halibut").table_names
    assert set(tables) == {"catch_at_age", "catch_weights"}
    status, _, err = halibut("import", folder / "*.dat", "-o", tmp_path / "q.halibut")
    assert status == 2
    assert "No file matches" in err


def test_piped_output_is_utf_8_and_a_closed_pipe_is_no_error(tmp_path):
    path = tmp_path / "p.halibut"
    engine.save_project(engine.Project("Łódź ρ"), path)
    command = [sys.executable, "-m", "halibut_desktop", "list", path]
    as_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "Łódź ρ" in subprocess.check_output(command, env=as_windows).decode("utf-8")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 1


def test_without_a_console_the_window_is_given_a_missing_project(monkeypatch):
    opened = []
    monkeypatch.setattr("halibut_desktop.views.shell.app.start", lambda s: opened.append(s) or 0)
    assert main(["gone.halibut"], console=False) == 0
    assert main(["cn.dat", "cw.dat"], console=False) == 0
    assert opened == [["gone.halibut"], ["cn.dat", "cw.dat"]]


@pytest.mark.parametrize(
    "name", ["CON.halibut", "nul.2026.halibut", "lpt1.halibut", "cod:2.halibut"]
)
def test_names_that_windows_keeps_are_refused_there(name, tmp_path):
    assert "Windows" in windows_objection(name)
    assert not windows_objection("console " + name.replace(":", ""))
    if os.name == "nt":
        with pytest.raises(engine.InputError, match="Choose another name"):
            engine.save_project(engine.Project("Cod"), tmp_path / name)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries")
def test_a_missing_qt_library_is_named_by_its_package(halibut, monkeypatch):
    def load(name):
        if name.startswith("libxcb-cursor"):
            raise OSError(name)

    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(ctypes, "CDLL", load)
    status, _, err = halibut()
    assert status == 1
    assert "apt-get install libxcb-cursor0 " in err


@pytest.mark.parametrize("model", ["mse", "forecast"])
def test_a_run_says_which_assessment_it_rests_on_unless_one_was_named(halibut, tmp_path, model):
    project, path = simulate()[0], tmp_path / "two.halibut"
    project = project.with_result(engine.run(project))
    first = project.run_names[0]
    engine.save_project(project.with_run("Other", project.runs[0].settings), path)
    command = "run", path, "--model", model, "--set", "iterations=100"
    said = f"rests on the assessment {first}, as none was named. For another, use --set assessment="
    assert f"{said}Other" in halibut(*command)[1]
    _, printed, told = halibut(*command, "--json")
    assert said in told and ("scorecard" in json.loads(printed)[0]["tables"]) == (model == "mse")
    assert "as none was named" not in halibut(*command, f"assessment={first}")[1]
