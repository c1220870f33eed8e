"""Remake the README's screenshot."""

import os
import tempfile
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.views.app import make_window

with tempfile.TemporaryDirectory() as home:
    os.environ["HALIBUT_HOME"] = home
    project = engine.open_project("sample:greenland-halibut-2015")
    window = make_window(QApplication([]))
    window.resize(1366, 768)
    window.show()
    window.show_document(Document(project.with_result(engine.run(project))))
    window.workspace.run_page.show_page("Residuals")
    QTest.qWait(1500)
    window.grab().save(str(Path(__file__).parent / "images" / "window.png"))
    window.close_document()
