"""Copying and saving one figure or table, from wherever it is shown."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QMimeData
from PySide6.QtGui import QImage, QStatusTipEvent
from PySide6.QtWidgets import QApplication, QWidget

from halibut_desktop.document.clipboard import to_text
from halibut_desktop.export import tables
from halibut_desktop.figures.description import Figure, Listing
from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common import messages, widgets
from halibut_desktop.views.exhibits.figure_dialog import FigureDialog, picture
from halibut_desktop.views.exhibits.style_form import remembered_style

TABLE_FILES = {".xlsx": "Excel workbook", ".csv": "CSV file"}


def _runner(widget: QWidget) -> JobRunner:
    while (runner := widget.findChild(JobRunner)) is None:
        parent = widget.parentWidget()
        assert parent is not None
        widget = parent
    return runner


def _start(view: QWidget, title: str, work: Callable[[], Any], done: Callable[[Any], str]) -> None:
    """What `done` returns goes to the status bar. The view may have gone by then."""
    runner = _runner(view)

    def finish(outcome: Any) -> None:
        if window := runner.parent():
            QApplication.sendEvent(window, QStatusTipEvent(done(outcome)))

    runner.start(Job(title, lambda _: work(), finish))


def tell(view: QWidget, text: str) -> None:
    """In the status bar."""
    if window := _runner(view).parent():
        QApplication.sendEvent(window, QStatusTipEvent(text))


def copy_text(view: QWidget, text: str) -> None:
    QApplication.clipboard().setText(text)
    tell(view, "Copied the text.")


def copy_figure(view: QWidget, figure: Figure, caution: str) -> None:
    style = remembered_style()

    def put(image: QImage) -> str:
        QApplication.clipboard().setImage(image.convertToFormat(QImage.Format.Format_RGB32))
        return f"Copied the figure, {style.width_mm:.0f} mm wide."

    _start(view, "Copy", partial(picture, figure, style, caution), put)


def export_figure(view: QWidget, figure: Figure, name: str, caution: str) -> None:
    def save(kind: str, with_data: bool) -> bool:
        path = messages.file_to_save(dialog, "Save the figure", name, kind.upper(), f".{kind}")
        if path is None:
            return False
        style, data = remembered_style(), path.with_suffix(".csv")
        question = f"{data.name} exists. Replace it?"
        if with_data and data.exists() and not messages.choose(dialog, question, "Replace"):
            return False

        def write() -> None:
            from halibut_desktop.export.drawing import save_figure

            save_figure(figure, path, style, caution)
            if with_data:
                tables.save_csv(tables.figure_data(figure), data, caution)

        _start(view, "Export", write, lambda _: f"Exported {path}")
        return True

    copy = partial(copy_figure, view, figure, caution)
    dialog = FigureDialog(view, _runner(view), figure, caution, copy, save)
    dialog.open()


def _signed(value: Any) -> Any:
    """A written number with a sign would be taken for a formula, and made into text."""
    is_signed = isinstance(value, str) and re.fullmatch(r"[-+]\d+([.,]\d+)?", value)
    return float(value.replace(",", ".")) if is_signed else value


def copy_table(
    rows: Sequence[Sequence[Any]], headed: bool, caution: str = "", exact: bool = False
) -> None:
    """As text with every digit, and as a table for Word."""
    content, decimal = QMimeData(), widgets.decimal_mark()
    lines = [[_signed(value) for value in row] for row in rows]
    content.setText(to_text([*lines, *[[caution]] * bool(caution)], decimal))
    if len(rows) > 1:
        content.setHtml(tables.to_html(rows, decimal, headed, caution, exact))
    QApplication.clipboard().setMimeData(content)


def export_table(view: QWidget, listing: Listing, name: str, caution: str, suffix: str) -> None:
    def write(path: Path) -> None:
        if suffix == ".csv":
            tables.save_csv(listing, path, caution)
        else:
            tables.save_sheet(listing, path, name, caution)

    if path := messages.file_to_save(view, "Export the table", name, TABLE_FILES[suffix], suffix):
        _start(view, "Export", partial(write, path), lambda _: f"Exported {path}")
