"""The import's questions and account, in the window and on the command line."""

from PySide6.QtCore import Qt
from support import shared

from halibut_desktop.cli import main
from halibut_desktop.views.data.import_dialog import ImportDialog

CATCH = "year,1,2,3\n2001,50,20,3\n2002,31,44,9\n"
OTHER = "year,1,2,3\n2001,7,2,1\n2002,3,9,2\n"


def preview(app, folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    app.do("import_folder", folder)
    return app.window.findChild(ImportDialog)


def test_a_question_must_be_answered(app, qtbot, tmp_path):
    files = {"catage.csv": CATCH, "table7.csv": OTHER, "&lt;notes.md": "x"}
    dialog = preview(app, tmp_path, files)
    assert "taken for a survey" in dialog.question.text()
    assert "&lt;notes.md" in dialog.account.toPlainText()
    assert not dialog.import_button.isEnabled()
    qtbot.mouseClick(dialog.agree, Qt.LeftButton)
    dialog.accept()
    assert app.document.project.table_names == ["catch_at_age", "survey_table7"]


def test_a_table_gives_way_to_the_one_chosen(app, tmp_path):
    dialog = preview(app, tmp_path, {"catage.csv": CATCH, "catage_new.csv": OTHER})
    dialog.tables.setCurrentRow(1)
    dialog.role.textActivated.emit("Catch at age")
    dialog.accept()
    assert app.document.project.stock["catch_at_age"].values[0].tolist() == [7, 2, 1]


def test_a_sam_import_opens_on_its_run(app):
    app.do("import_folder", shared("cases/sam-q-fixed-at-one"))
    app.window.findChild(ImportDialog).accept()
    app.settle()
    assert app.workspace.current_run.name == "SAM"


def test_the_flag_that_a_question_names_settles_it(tmp_path, capsys):
    (tmp_path / "t.csv").write_text(CATCH)
    command = ["import", str(tmp_path / "t.csv"), "-o", str(tmp_path / "p.halibut"), "--overwrite"]
    assert main(command) == 0
    assert "--role t.csv=survey_t" in capsys.readouterr().err.splitlines()[0]
    assert main([*command, "--role", "t.csv=catch_at_age"]) == 0
    out, err = capsys.readouterr()
    assert "t.csv -> catch_at_age (2001-2002, ages 1-3)" in out
    assert "--role" not in err
    assert main(["read", command[1], "--role", "t=maturity"]) == 0
    assert "read as maturity" in capsys.readouterr().err
    assert main([*command, "--role", "u.csv=skip"]) == 2
