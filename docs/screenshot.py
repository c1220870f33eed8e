"""Remakes the pictures of the README and the tutorial, by taking the tutorial's steps."""

import os
import tempfile
import time
from pathlib import Path

from PIL import Image
from PySide6.QtWidgets import QApplication, QWidget

from halibut_desktop.views.common import theme
from halibut_desktop.views.exhibits.card_view import CardView
from halibut_desktop.views.shell.app import make_window
from halibut_desktop.views.shell.main_window import MainWindow
from halibut_engine.data.table import Cell

IMAGES = Path(__file__).parent / "images"


def settle(window: MainWindow) -> None:
    quiet_since = time.monotonic()
    while time.monotonic() < quiet_since + 1:
        QApplication.processEvents()
        time.sleep(0.02)
        shown = (one for one in window.findChildren(CardView) if not one.visibleRegion().isEmpty())
        if window.runner.jobs or not all(one.is_complete for one in shown):
            quiet_since = time.monotonic()


def take_steps(window: MainWindow) -> None:
    def do(action: str) -> None:
        window.menus.actions[action].trigger()
        settle(window)

    def shoot(name: str, part: QWidget | None = None) -> None:
        settle(window)
        path = IMAGES / f"{name}.png"
        (part or window).grab().save(str(path))
        Image.open(path).convert("RGB").save(path, optimize=True)

    def shoot_dialog(name: str) -> None:
        dialog = QApplication.activeModalWidget()
        shoot(name, dialog)
        dialog.close()

    window.warm_up()
    window.files.open("sample:greenland-halibut-2015")
    settle(window)
    workspace = window.workspace
    page, first = workspace.run_page, workspace.current_run.identity
    do("run")
    shoot("overview")
    workspace.tree.go_to(first)
    shoot("summary")
    page.show_page("Residuals")
    shoot("window")
    workspace.go_to_cell(Cell("survey_CAN_FALL_2J3K", 2015, 5))
    shoot("grid")
    workspace.tree.go_to(first)
    do("check_fit")
    shoot("checks")
    do("duplicate_run")
    page.form.changed.emit("natural_mortality", "0.2")
    do("run")
    workspace.tree.item(first).setSelected(True)
    shoot("comparison")
    workspace.tree.go_to(first)
    do("catch_options")
    shoot("catch-options")
    workspace.tree.go_to(first)
    page.show_page("Summary")
    settle(window)
    page.exhibits.card.buttons["export"].click()
    shoot_dialog("export-figure")
    do("show_paper")
    shoot("working-paper")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["HALIBUT_HOME"] = home
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        window = make_window(QApplication([]))
        theme.apply("Light")
        window.resize(1366, 768)
        window.show()
        take_steps(window)
        window.close_document()
