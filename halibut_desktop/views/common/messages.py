"""Questions, messages and file choosers."""

import html
import platform
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QInputDialog,
    QMessageBox,
    QPlainTextEdit,
    QWidget,
)

from halibut_desktop.views.common import widgets
from halibut_desktop.views.common.preferences import preferences
from halibut_engine.version import PROGRAM


def _box(parent: QWidget, text: str, icon: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(icon, "Halibut Desktop", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget, text: str, warning: bool = True) -> None:
    box = _box(parent, text, QMessageBox.Icon.Warning if warning else QMessageBox.Icon.Information)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def offer(parent: QWidget, text: str, choice: str, then: Callable[[], object]) -> None:
    """Good news, which does not hold up the work."""
    box = _box(parent, text, QMessageBox.Icon.Information)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.addButton(choice, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: then())
    box.addButton(QMessageBox.StandardButton.Close)
    box.setModal(False)
    box.show()


def open_dialog(dialog: QDialog, take: Callable[[], None]) -> None:
    """`take` is called if it is accepted, and may still read it."""

    def finish(is_accepted: int) -> None:
        if is_accepted:
            take()
        dialog.deleteLater()

    dialog.finished.connect(finish)
    dialog.open()


def choose(parent: QWidget, text: str, *choices: str, default: int = 0) -> str | None:
    """The choice that was pressed, or None for Cancel."""
    box = _box(parent, text, QMessageBox.Icon.Question)
    buttons = [box.addButton(choice, QMessageBox.ButtonRole.AcceptRole) for choice in choices]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[default])
    box.exec()
    pressed = box.clickedButton()
    box.deleteLater()
    return next(
        (choice for choice, one in zip(choices, buttons, strict=True) if one is pressed), None
    )


def ask_text(parent: QWidget, title: str, question: str, text: str = "") -> str | None:
    answer, accepted = QInputDialog.getText(
        parent, title, f"<p>{html.escape(question)}</p>", text=text
    )
    return answer.strip() if accepted else None


def ask_choice(
    parent: QWidget, title: str, question: str, choices: list[str], text: str = ""
) -> str | None:
    """One of the choices, or whatever is typed."""
    choices = list(dict.fromkeys([text, *choices]))
    answer, accepted = QInputDialog.getItem(
        parent, title, f"<p>{html.escape(question)}</p>", choices, editable=True
    )
    return answer.strip() if accepted else None


def _folder() -> Path:
    return Path(str(preferences().value("folder", str(Path.home()))))


def _remembered(names: list[str]) -> list[Path]:
    paths = [Path(name) for name in names if name]
    if paths:
        preferences().setValue("folder", str(paths[0].parent))
    return paths


def files_to_open(parent: QWidget, title: str, kinds: str, several: bool = False) -> list[Path]:
    if several:
        return _remembered(QFileDialog.getOpenFileNames(parent, title, str(_folder()), kinds)[0])
    return _remembered([QFileDialog.getOpenFileName(parent, title, str(_folder()), kinds)[0]])


def folder_to_use(parent: QWidget, title: str) -> Path | None:
    return next(
        iter(_remembered([QFileDialog.getExistingDirectory(parent, title, str(_folder()))])), None
    )


def file_to_save(parent: QWidget, title: str, name: str, kind: str, suffix: str) -> Path | None:
    safe = "".join(c if c.isalnum() or c in " -_.+" else "_" for c in name.replace(",", ""))
    chosen = QFileDialog.getSaveFileName(
        parent, title, str(_folder() / (safe + suffix)), f"{kind} (*{suffix})"
    )
    path = next(iter(_remembered([chosen[0]])), None)
    if path is not None and path.suffix.lower() != suffix:
        path = path.with_name(path.name + suffix)
        if path.exists() and not choose(parent, f"{path.name} exists. Replace it?", "Replace"):
            return None
    return path


class TextDialog(QDialog):
    """A sentence, over details that can be copied."""

    def __init__(self, parent: QWidget, title: str, text: str, details: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.heading, self.log = widgets.label(text, bold=True), QPlainTextEdit(readOnly=True)
        self.log.setPlainText(details)
        copy = widgets.button("Copy", lambda: QApplication.clipboard().setText(details))
        self.buttons = widgets.row(copy, None, widgets.button("Close", self.accept))
        self.setLayout(widgets.column(self.heading, self.log, self.buttons, margin=12, spacing=10))
        self.resize(760, 500)


class ErrorDialog(TextDialog):
    def __init__(self, parent: QWidget, log: str) -> None:
        super().__init__(
            parent,
            "Something went wrong",
            "Halibut Desktop met an error that it did not expect. Your project is still open, and "
            "you can save it. Please copy this log into a report.",
            f"{PROGRAM}, Python {platform.python_version()}, {platform.platform()}\n\n{log}",
        )
