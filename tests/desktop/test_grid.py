import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QLocale, Qt
from PySide6.QtWidgets import QApplication, QDialog
from support import simulate

import halibut_engine as engine
from halibut_desktop.document import clipboard
from halibut_desktop.document.document import Document
from halibut_engine.data.roles import Role
from halibut_engine.data.table import Cell
from halibut_engine.project import edits

SMALL = simulate(n_years=5, n_ages=3)[0]
CATCH = SMALL.stock["catch_at_age"]


@pytest.fixture
def grid(app):
    app.open()
    app.workspace.go_to_cell(Cell("catch_weights", 1975, 3))
    yield app.grid
    QLocale.setDefault(QLocale.c())


def select(grid, top, left, bottom, right):
    model = grid.model()
    grid.selectionModel().select(
        QItemSelection(model.index(top, left), model.index(bottom, right)),
        QItemSelectionModel.ClearAndSelect,
    )


def here(grid):
    return grid.currentIndex().row(), grid.currentIndex().column()


def command(grid, text):
    next(action for action in grid.actions() if action.text().replace("&", "") == text).trigger()


def test_keyboard_travel_and_marks(app, grid, qtbot):
    app.type("0")
    assert here(grid) == (1, 2)
    app.type("NA", "\t")
    assert here(grid) == (1, 3)
    np.testing.assert_equal(grid.table.values[:2, 2], [0, np.nan])
    assert grid.model().index(0, 2).data(Qt.FontRole).bold()
    assert "Was 0.126" in grid.model().index(0, 2).data(Qt.ToolTipRole)
    assert grid.model().index(2, 4).data(Qt.BackgroundRole) is not None  # the same cohort
    assert grid.model().index(2, 5).data(Qt.BackgroundRole) is None
    qtbot.keyClick(grid, Qt.Key_Down, Qt.ControlModifier | Qt.ShiftModifier)
    assert (here(grid), len(grid.selection())) == ((40, 3), 40)


def test_bad_typing_is_named_and_kept_for_correction(app, grid, qtbot):
    before = grid.table
    app.type("1.2x")
    assert "Catch weights, 1975, age 3" in app.workspace.table_page.problem.text()
    assert grid.table == before
    qtbot.waitUntil(lambda: grid.indexWidget(grid.currentIndex()) is not None)
    assert grid.indexWidget(grid.currentIndex()).text() == "1.2x"


def test_a_save_takes_the_cell_being_typed(app, grid, tmp_path):
    app.type("0.5", end="")
    app.do("save", tmp_path / "p.halibut")
    assert engine.open_project(tmp_path / "p.halibut").table("catch_weights").iloc[0, 2] == 0.5


def test_copy_and_paste_in_a_comma_locale(app, grid):
    QLocale.setDefault(QLocale("de_DE"))
    select(grid, 0, 2, 1, 3)
    command(grid, "Copy")
    assert QApplication.clipboard().text() == "0,126\t0,244\n0,126\t0,244\n"
    QApplication.clipboard().setText("1,500\t\r\n0\t1.234,5\r\n")
    command(grid, "Paste")
    np.testing.assert_equal(grid.table.values[:2, 2:4], [[1.5, np.nan], [0, 1234.5]])
    app.do("undo")
    assert not app.document.modified


def test_fill_clear_and_reshape_are_each_one_undo_step(app, grid):
    original, shape = grid.table, app.workspace.table_page.shape_menu.actions()
    select(grid, 4, 4, 7, 5)
    command(grid, "Fill down")
    assert (grid.table.values[4:8, 4:6] == original.values[4, 4:6]).all()
    command(grid, "Clear to missing")
    assert np.isnan(grid.table.values[4:8, 4:6]).all()
    shape[1].trigger()
    assert 1980 not in grid.table.years
    app.answers.append("1970-1972")
    shape[0].trigger()
    shape[3].trigger()
    assert (grid.table.years[0], grid.table.ages[0]) == (1970, 0)
    app.do("add_next_year")
    app.do("remove_table")
    for _ in range(7):
        app.do("undo")
    assert app.document.project.stock["catch_weights"] == original


def test_a_stock_built_from_nothing_fits(app):
    source = simulate(n_years=20)[0]
    app.do("new")
    dialog = app.window.findChild(QDialog)
    for box, value in zip([*dialog.years, *dialog.ages], (1990, 2009, 1, 6), strict=True):
        box.setValue(value)
    dialog.accept()
    app.settle()
    for key, own in (("catch_at_age",) * 2, ("catch_weights",) * 2, ("survey_1", "survey_S1")):
        app.workspace.go_to_cell(Cell(key, 1990, 1))
        QApplication.clipboard().setText(source.table(own).to_csv(sep="\t"))
        command(app.grid, "Paste")
    app.do("run")
    result = app.workspace.current_run.result
    assert result.converged
    assert any("M = 0.2 is assumed" in text for text in result.warnings)


def test_a_paste_adds_years_and_follows_its_own_labels():
    longer = clipboard.pasted(CATCH, "1\t2\n3\t4\n", [(4, 1)], ".")
    assert (longer.years[-1], longer.values[-1, 1:].tolist()) == (1995, [3, 4])
    labelled = clipboard.pasted(
        CATCH, "Year\t3+\t1\n1992\t7\t8\n1996\t9\t10\n1997\t0\t0\n1998\t0\t0", [(0, 0)], "."
    )
    assert labelled.block([1992, 1996], [1, 3]).tolist() == [[8, 7], [10, 9]]
    assert clipboard.pasted(CATCH, "1995\t1\t2\t3", [(0, 0)], ".").block([1995]).tolist() == [
        [1, 2, 3]
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("1\tx\n", "1990, age 2.*not a number"), ("1\t2\t3\t4\n", "4 columns wide")],
)
def test_a_bad_paste_changes_nothing(text, message):
    with pytest.raises(engine.InputError, match=message):
        clipboard.pasted(CATCH, text, [(0, 0)], ".")


@given(st.text('0123456789.,\t\n"-+eNA year', max_size=40), st.sampled_from(".,"))
def test_any_clipboard_gives_a_table_or_a_clear_error(text, decimal):
    try:
        assert clipboard.pasted(CATCH, text, [(1, 1)], decimal).ages == CATCH.ages
    except engine.InputError as error:
        assert str(error).endswith(".")


@given(
    st.lists(st.one_of(st.just(np.nan), st.floats(0, 1e15)), min_size=6, max_size=6),
    st.sampled_from(".,"),
)
def test_what_is_copied_pastes_back_exactly(values, decimal):
    text = clipboard.to_text([values[:3], values[3:]], decimal)
    np.testing.assert_equal(
        clipboard.pasted(CATCH, text, [(0, 0)], decimal).values[:2].ravel(), values
    )


def _with_catch(project, change):
    return edits.replace_table(project, "catch_at_age", change(project.stock["catch_at_age"]))


EDITS = [
    lambda p, n: edits.add_next_year(p),
    lambda p, n: _with_catch(p, lambda table: clipboard.with_values(table, [(0, 0)], [n])),
    lambda p, n: _with_catch(p, lambda table: edits.with_years(table, added=[1980 + n])),
    lambda p, n: _with_catch(p, lambda table: edits.with_ages(table, 1, 2 + n)),
    lambda p, n: edits.replace_table(p, p.stock.surveys[0].key, None) if p.stock.surveys else p,
    lambda p, n: p.with_run(p.run_names[0], {"sd_f": n + 0.5}),
    lambda p, n: edits.duplicate_run(p, p.run_names[0], p.unused_run_name("copy")),
    lambda p, n: edits.rename_run(p, p.run_names[0], p.unused_run_name("new")),
    lambda p, n: edits.leave_out(p, p.run_names[0], [Cell("landings", 1990 + n)]),
]


@given(st.lists(st.tuples(st.sampled_from(EDITS), st.integers(0, 4)), max_size=10))
def test_undo_and_redo_retrace_any_edits(qapp, steps):
    document = Document(SMALL)
    states = [SMALL]
    for edit, number in steps:
        document.edit("edit", edit(document.project, number))
        states += [document.project] if document.project != states[-1] else []
    for state in states[-2::-1]:
        document.history.undo()
        assert document.project == state
    assert not document.modified
    for state in states[1:]:
        document.history.redo()
        assert document.project == state


def test_tags_are_pasted_as_whole_rows_or_within_the_grid():
    tags = edits.blank_table(Role.TAGS, [2011], ())
    row = "2011\t2012\t2008\t8000\t400\t1\t1\n"
    for _ in range(2):
        tags = clipboard.pasted(tags, row + row.replace("2012", "2013"), [(0, 0)], ".")
    tags = clipboard.pasted(tags, "5\n6\n", [(0, 4)], ".")
    assert tags.years == (2011, 2011)
    assert tags.values[:, [0, 4]].tolist() == [[2012, 5], [2013, 6]]
    with pytest.raises(engine.InputError, match="all seven columns"):
        clipboard.pasted(tags, "5\n6\n", [(1, 4)], ".")
