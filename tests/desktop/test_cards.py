"""The scrolling page of cards, and editing a figure by clicking it."""

from dataclasses import replace

import pandas as pd
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support import shared_fit, simulate

from halibut_desktop.document.document import Document
from halibut_desktop.figures.description import Listing
from halibut_desktop.views.exhibits import card_list, requests
from halibut_desktop.views.exhibits.listing_view import ListingView
from halibut_engine.project import accepting
from halibut_engine.project.figure_changes import Card

TRENDS = "Recruitment, biomass and F"


@pytest.fixture
def drawn_ahead():
    return card_list._AHEAD


@pytest.fixture
def page(app):
    project = simulate(16, 5)[0]
    app.window.show_document(Document(project.with_result(shared_fit(project, "SSM"))))
    app.workspace.tree.go_to(project.runs[0].identity)
    app.qtbot.waitUntil(lambda: app.workspace.run_page.exhibits.is_complete)
    return app.workspace.run_page


def turn_wheel_over(widget):
    window = widget.window()
    at = widget.mapTo(window, QPoint(60, 60))
    QTest.wheelEvent(window.windowHandle(), QPointF(at), QPoint(0, -120))


def test_cards_are_drawn_as_they_come_into_view_and_the_outline_follows(app, page):
    cards, outline = page.exhibits.cards, page.exhibits.outline.list
    assert sum(slot.view is not None for slot in cards.slots) < 5 < len(cards.slots)
    (row,) = outline.findItems("Residuals", Qt.MatchExactly)[:1]
    outline.setCurrentItem(row)
    app.qtbot.waitUntil(lambda: page.exhibits.is_complete)
    assert (page.section, page.exhibits.title) == ("Residuals", "Bubbles: all surveys")
    assert 0 <= page.exhibits.card.mapTo(cards, QPoint()).y() < 60
    cards.verticalScrollBar().setValue(0)
    assert outline.currentItem().text() == TRENDS


def test_the_wheel_scrolls_the_page_over_a_plot_and_over_a_table(app, page):
    bar = page.exhibits.cards.verticalScrollBar()
    plot = app.show("Summary", "N at age").figure.panels[0]
    before = bar.value()
    turn_wheel_over(plot)
    assert bar.value() > before and not plot.is_zoomed
    table = app.show("Summary", "Table: N at age").listing.table
    before = bar.value()
    turn_wheel_over(table)
    assert bar.value() > before and table.verticalScrollBar().value() == 0


def test_a_fit_that_has_not_converged_says_so_above_the_scrolling_page(app, page):
    assert page.status.y() > page.headlines.y() and page.exhibits.isAncestorOf(page.status)
    run = page.run
    app.document.record_result(run.identity, replace(run.result, converged=False, verdict="No."))
    card = app.show("Fit", "Landings")
    assert page.status.text() == "No." and not page.status.visibleRegion().isEmpty()
    assert "HAS NOT CONVERGED" in card.caution


def test_a_click_on_an_axis_edits_it_and_undo_takes_it_back(app, page, qtbot):
    card = app.show("Summary", TRENDS)
    plot = card.figure.panels[1]
    qtbot.mouseClick(plot.viewport(), Qt.LeftButton, pos=QPoint(20, plot.height() // 2))
    editor = card.dialog.editor
    assert editor.fields["panel"].currentText().startswith("Exploitable")
    qtbot.keyClicks(editor.fields["y_max"], "many\r")
    assert "many" in editor.problem.text()
    qtbot.keyClicks(editor.fields["y_max"], "30000\r")
    editor.fields["unit"].activated.emit(1)
    editor.fields["panel.recruitment.show"].click()
    assert editor.fields["y_max"].text() == "30"
    card.dialog.accept()
    qtbot.waitUntil(lambda: card.is_complete)
    assert card.figure.panels[0].view.viewRange()[1][1] == pytest.approx(30)
    assert app.document.modified and app.document.is_current(page.run)
    for _ in range(3):
        app.do("undo")
    qtbot.waitUntil(lambda: card.is_complete)
    assert len(card.figure.panels) == 4 and not app.document.modified


def test_an_accepted_runs_figure_can_be_changed_and_that_undone(app, page):
    document = app.document
    document.accept(accepting.accept(document.project, "SSM", "Frozen").accepted[0])
    address = Card.of_runs("Frozen", TRENDS)
    document.change_figure("change", address, {"unit": "kt"})
    assert document.project.accepted[0].figures == {address: {"unit": "kt"}}
    app.do("undo")
    assert document.project.accepted[0].figures == {}


def test_a_sorted_tables_cell_is_asked_for_by_its_place_in_the_result(app, page, qtbot):
    card = app.show("Summary", "Table: Summary")
    card.listing.table.sortByColumn(0, Qt.DescendingOrder)
    card.listing.table.setCurrentIndex(card.listing.model.index(0, 1))
    with qtbot.waitSignal(requests.of(app.document).cell_wanted) as asked:
        card.listing.table.actions()[-1].trigger()
    assert asked.args == [Card.of_runs("SSM", "Table: Summary"), len(card.content.frame) - 1, 1]


def test_a_tall_table_with_hidden_columns_can_be_scrolled_from_its_top(qtbot):
    qtbot.addWidget(view := ListingView(fills=False))
    view.setFixedWidth(400)
    view.show()
    view.show_listing(Listing(pd.DataFrame([[123456.0] * 12] * 30), list("abcdefghijkl")))
    qtbot.waitUntil(lambda: view.upper_bar.isVisible() and view.upper_bar.maximum() > 0)
    view.upper_bar.setValue(view.upper_bar.maximum())
    assert view.table.columnAt(view.table.viewport().width() - 5) == 11
    view.show_listing(Listing(pd.DataFrame([[1.0]] * 30), ["a"]))
    assert not view.upper_bar.isVisible()


@pytest.mark.parametrize("kind", ["Int64", "Float64", "float64", "boolean", "str", "object"])
@pytest.mark.parametrize("figures_from", [None, 0])
def test_a_long_table_with_missing_values_is_shown_sorted_and_filtered(qtbot, kind, figures_from):
    gaps = pd.DataFrame({"none": [None] * 100, "some": [None] * 99 + [1]}, dtype=object)
    frame = gaps.astype(kind).assign(count=[f"{row}" for row in range(100)])
    qtbot.addWidget(view := ListingView())
    view.show_listing(Listing(frame, list(frame), figures_from=figures_from))
    assert [view.model.text(0, column) for column in range(3)] == ["", "", "0"]
    for column in (0, 1):
        view.model.sort(column)
        view.copy(everything=True)
    assert view.model.places[0] == (0 if (kind, figures_from) == ("boolean", 0) else 99)
    view.filter.setText("98")
    assert view.model.places == [98]
    QApplication.clipboard().clear()


def test_a_table_of_numbers_alone_is_filtered_by_them(qtbot):
    qtbot.addWidget(view := ListingView())
    view.show_listing(Listing(pd.DataFrame({"x": [1.5, None, 2.5]}), ["x"]))
    view.filter.setText("2.5")
    assert view.model.places == [2]
