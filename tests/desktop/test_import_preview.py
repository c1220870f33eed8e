"""The import's questions and account, in the window and on the command line."""

import pytest
from PySide6.QtCore import Qt
from support import shared

from halibut_desktop.cli import main
from halibut_desktop.views.common import messages
from halibut_desktop.views.data.import_dialog import ImportDialog
from halibut_engine.data.roles import Role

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


def titles(dialog):
    return [dialog.tables.item(at).text() for at in range(dialog.tables.count())]


def give(dialog, title, role):
    dialog.tables.setCurrentRow(next(n for n, one in enumerate(titles(dialog)) if title in one))
    dialog.answer(role)


@pytest.mark.parametrize("oldest", [0.04, 2])
def test_weights_in_grams_beside_kilograms_are_a_question(app, tmp_path, oldest):
    def weights(top):
        return f"year,1,2,3\n2001,{top / 4},{top / 2},{top}\n2002,{top / 4},{top / 2},{top * 1.1}\n"

    files = {
        "catage.csv": CATCH,
        "wcatch.csv": weights(oldest),
        "wstock.csv": weights(1e3 * oldest),
    }
    dialog = preview(app, tmp_path, files)
    assert f"reach {1100 * oldest:,.0f}," in dialog.unit_question.text()
    assert not dialog.import_button.isEnabled()
    dialog.grams.click()
    assert not dialog.summary.text()
    dialog.accept()
    assert app.document.project.stock["stock_weights"].unit == "g"


def test_the_list_has_what_was_not_read_and_what_the_checks_find(app, tmp_path):
    rows = [
        f"{name},{year},{age},{0 if (name, year) == ('Q1', 2004) else year % 7 + age * n},0.{age}"
        for n, name in ((3, "Q1"), (11, "Q3"))
        for year in range(2001, 2005)
        for age in (1, 2, 3)
    ]
    survey = "\n".join(["survey,year,age,index,se", *rows])
    dialog = preview(app, tmp_path, {"catage.csv": CATCH, "propf.csv": "x?z", "survey.csv": survey})
    assert titles(dialog) == [
        "Catch at age",
        "Survey Q1",
        "Survey Q3",
        "propf.csv (not imported)",
        "Precision of Survey Q1",
        "Precision of Survey Q3",
    ]
    assert "Not imported: propf.csv" in dialog.summary.text()
    dialog.tables.setCurrentRow(1)
    assert "2004" in dialog.findings.text() and dialog.tables.width() > 150


def test_a_change_of_role_adds_the_discards_afresh(app, tmp_path):
    dialog = preview(app, tmp_path, {"latage.csv": CATCH, "datage.csv": OTHER})
    assert dialog.project.stock["catch_at_age"].values[0].tolist() == [57, 22, 4]
    give(dialog, "Catch at age", None)
    give(dialog, "latage", Role.CATCH)
    assert dialog.project.stock["catch_at_age"].values[0].tolist() == [50, 20, 3]


def test_a_change_of_role_adds_up_parts(app, tmp_path):
    rows = [f"{y},{q},{a},{y % 9 * q + a}" for y in (2001, 2002) for q in (1, 2) for a in (1, 2)]
    dialog = preview(app, tmp_path, {"t.csv": "\n".join(["year,quarter,age,value", *rows])})
    for _ in range(2):
        give(dialog, "Survey", Role.CATCH)
    assert titles(dialog) == ["Catch at age"]
    assert dialog.project.stock["catch_at_age"].values.tolist() == [[11, 13], [14, 16]]


@pytest.mark.parametrize(("text", "offered"), [(CATCH + "2003,9,8,7\n", 0), (OTHER, 1)])
def test_another_stocks_files_are_offered_a_new_project(app, tmp_path, monkeypatch, text, offered):
    preview(app, tmp_path, {"catage.csv": CATCH}).accept()
    defaults = []
    monkeypatch.setattr(messages, "choose", lambda *_, default: defaults.append(default))
    preview(app, tmp_path, {"catage.csv": text})
    assert defaults == [offered]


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
