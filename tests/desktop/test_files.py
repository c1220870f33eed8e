"""Importing through the window, and never losing an edit."""

import subprocess
import sys

import numpy as np
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QPushButton
from support import ROOT, changed, simulate

import halibut_engine as engine
from halibut_desktop.document.autosave import recoveries
from halibut_desktop.views.common.messages import ErrorDialog
from halibut_desktop.views.data.import_dialog import ImportDialog
from halibut_engine.data.roles import Role


def edit(app, value=1.0):
    app.document.edit("edit", changed(app.document.project, "landings", np.s_[0], value))


def first_landings(project):
    return project.table("landings").iloc[0, 0]


def test_a_dropped_folder_is_previewed_corrected_and_fitted(app, qtbot, tmp_path):
    source, folder = simulate()[0], tmp_path / "my stock"
    folder.mkdir()
    for name, key in (
        ("catch", "catch_at_age"),
        ("table2", "catch_weights"),
        ("survey Q1", "survey_S1"),
    ):
        source.table(key).to_csv(folder / f"{name}.csv")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(folder))])
    app.window.dropEvent(QDropEvent(QPointF(), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))
    qtbot.waitUntil(lambda: app.window.findChild(ImportDialog) is not None, timeout=30_000)
    dialog = app.window.findChild(ImportDialog)
    assert not dialog.import_button.isEnabled()
    dialog.tables.setCurrentRow(2)
    assert "as weights do" in dialog.question.text()
    dialog.role.textActivated.emit(Role.CATCH_WEIGHTS.label)
    dialog.tables.setCurrentRow(1)
    qtbot.keyClicks(dialog.details.timing, "0.33")
    qtbot.mouseClick(dialog.import_button, Qt.LeftButton)
    assert app.document.project.stock["survey_Q1"].timing == 0.33
    assert app.document.modified
    app.do("run")
    assert app.workspace.current_run.result.converged


def test_an_update_shows_its_changes_and_is_one_undo_step(app, tmp_path, sample):
    (tmp_path / "landings.csv").write_text("year,landings\n2015,15000\n2016,14000\n")
    app.open()
    app.do("import", [tmp_path / "landings.csv"], "Update this project")
    dialog = app.window.findChild(ImportDialog)
    assert dialog.changes.model.rows == [
        ["Landings", "2015", "15270", "15000"],
        ["Landings", "2016", "missing", "14000"],
    ]
    dialog.accept()
    assert app.document.project.stock["landings"].years[-1] == 2016
    app.do("undo")
    assert app.document.project == sample


def test_a_faulty_table_blocks_the_import_until_it_is_set_aside(app, tmp_path):
    (tmp_path / "catch.csv").write_text("year,1,2\n2001,1,2\n2002,3,4\n")
    (tmp_path / "maturity.csv").write_text("year,1,2\n2001,1,x\n2002,1,1\n")
    app.do("import_folder", tmp_path)
    dialog = app.window.findChild(ImportDialog)
    assert "line 2, column 3" in dialog.doubts.text()
    assert not dialog.import_button.isEnabled()
    dialog.role.textActivated.emit("Do not import")
    assert dialog.import_button.isEnabled()


def test_closing_asks_first(app, tmp_path, qtbot):
    app.open()
    edit(app)
    app.answers.append(None)
    assert not app.window.close()
    app.answers += ["Save", None]  # the file chooser is cancelled
    assert not app.window.close()
    app.answers += ["Save", tmp_path / "p.halibut"]
    app.window.close()
    qtbot.waitUntil(lambda: not app.window.isVisible())
    assert first_landings(engine.open_project(tmp_path / "p.halibut")) == 1
    assert recoveries() == []


def test_a_file_changed_by_someone_else_is_not_overwritten_silently(app, tmp_path, sample):
    path = tmp_path / "p.halibut"
    engine.save_project(sample, path)
    app.open(path)
    edit(app, 1)
    engine.save_project(changed(sample, "landings", np.s_[0], 2), path)
    app.do("save", None)
    assert "changed by someone else" in app.asked[-1]
    assert first_landings(engine.open_project(path)) == 2
    app.do("save", "Overwrite their changes")
    assert first_landings(engine.open_project(path)) == 1


def test_a_failed_open_or_save_keeps_the_project(app, tmp_path):
    app.open()
    edit(app)
    (tmp_path / "bad.halibut").write_bytes(b"nonsense")
    app.open(tmp_path / "bad.halibut")
    app.do("save", tmp_path / "no folder" / "p.halibut")
    assert "is damaged" in app.told[0]
    assert "does not exist" in app.told[1]
    assert app.document.modified


CRASH = """
import os, sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from halibut_desktop.views.shell.app import make_window
app = QApplication([])
window = make_window(app)
window.files.open(sys.argv[1])
def step():
    if window.document and not window.document.modified:
        landings = window.document.project.table("landings")
        landings.iloc[0] = 77
        window.document.edit("edit", window.document.project.with_table("landings", landings))
    elif window.autosave and window.autosave.file.exists():
        os._exit(9)
timer = QTimer(interval=50, timeout=step)
timer.start()
app.exec()
"""


def test_work_is_recovered_after_a_crash(app, tmp_path, sample):
    path = tmp_path / "p.halibut"
    engine.save_project(sample, path)
    assert subprocess.call([sys.executable, "-c", CRASH, str(path)], timeout=120) == 9
    app.window.close_document()
    button = next(
        b for b in app.window.start_page.findChildren(QPushButton) if b.text() == "Recover"
    )
    button.click()
    app.settle()
    assert (first_landings(app.document.project), app.document.modified) == (77, True)
    assert recoveries() == []  # it is in use, so a second window would not offer it
    app.do("save")
    assert first_landings(engine.open_project(path)) == 77


def test_an_unexpected_error_shows_a_log_and_the_project_survives(app):
    app.open()
    edit(app, 5)
    app.window.report_error("Traceback: it broke")
    assert "it broke" in app.window.findChild(ErrorDialog).log.toPlainText()
    app.window.autosave.write().result()
    assert first_landings(engine.open_project(app.window.autosave.file)) == 5


def test_the_other_exports(app, tmp_path):
    app.open()
    app.do("export_inputs", tmp_path / "inputs.xlsx")
    app.do("template", tmp_path / "template.xlsx")
    app.do("lowestoft", tmp_path)
    assert {"inputs.xlsx", "template.xlsx", "cn.dat", "survey.dat"} <= {
        p.name for p in tmp_path.iterdir()
    }


def test_opening_tells_of_an_altered_result_and_shows_it_as_out_of_date(app, tmp_path):
    engine.save_project(engine.open_project(ROOT / "tests/stored/format-1.halibut"), tmp_path)
    summary = tmp_path / "results/1/summary.csv"
    summary.write_text("".join(summary.read_text().splitlines(keepends=True)[:-5]))
    app.open(tmp_path)
    assert "altered since it was saved (results/1/summary.csv)" in app.told[0]
    assert app.state == "out of date"
    app.do("run")
    assert app.document.is_current(app.document.project.runs[0])
