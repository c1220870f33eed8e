import pytest
from support import simulate

import halibut_engine as engine
from halibut_desktop.cli import main


@pytest.fixture
def many_ages(tmp_path):
    project = simulate(40, 90)[0].with_run("Pooled", {"last_age": 10})
    engine.save_project(project, tmp_path / "stock.halibut")
    return tmp_path / "stock.halibut"


def test_the_window_gives_the_time_of_a_long_fit_only(app, many_ages):
    app.open(many_ages)
    project, said = app.document.project, app.workspace.run_page.slow
    app.workspace.tree.go_to(project.find_run("SSM").identity)
    assert said.isVisible() and said.text().startswith("This fit needs about ")
    assert "lower oldest age" in said.text()
    app.workspace.tree.go_to(project.find_run("Pooled").identity)
    assert said.isHidden() and engine.expected_seconds(project, "Pooled") == 0


def test_the_command_line_gives_it_before_the_fit_starts(many_ages, capsys, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "run", interrupted)
    main(["run", str(many_ages), "SSM"])
    assert capsys.readouterr().err.startswith("SSM needs about ")
