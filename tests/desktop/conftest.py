import gc
import sys
from functools import partial

import pytest
from PySide6.QtCore import QEvent
from support import SAMPLE

from halibut_desktop.views.common import messages
from halibut_desktop.views.exhibits import card_list
from halibut_desktop.views.shell.app import make_window


class Driver:
    """The real window, with its questions answered from `answers`."""

    def __init__(self, window, qtbot):
        self.window, self.qtbot = window, qtbot
        self.answers, self.asked, self.told = [], [], []

    def answer(self, parent, question, *_, **__):
        self.asked.append(question)
        return self.answers.pop(0)

    @property
    def workspace(self):
        return self.window.workspace

    @property
    def document(self):
        return self.window.document

    @property
    def grid(self):
        return self.workspace.table_page.grid

    @property
    def state(self):
        return self.document.state(self.workspace.current_run).value

    def settle(self):
        self.qtbot.waitUntil(lambda: not self.window.runner.jobs, timeout=120_000)

    def do(self, action, *answers):
        self.answers += answers
        assert self.window.menus.actions[action].isEnabled()
        self.window.menus.actions[action].trigger()
        self.settle()

    def open(self, source=SAMPLE):
        """On the page of its first run, where most tests begin."""
        before = self.workspace
        self.window.files.open_or_import([str(source)])
        self.settle()
        if self.workspace not in (None, before) and (run := self.workspace.current_run):
            self.workspace.tree.go_to(run.identity)

    def type(self, text, end="\r"):
        self.qtbot.keyClicks(self.grid, text[0])
        editor = self.grid.indexWidget(self.grid.currentIndex())
        self.qtbot.keyClicks(editor, text[1:] + end)
        self.qtbot.wait(10)

    def show(self, section, exhibit, page=None):
        exhibits = page or self.workspace.run_page.exhibits
        (page.show_card if page else self.workspace.run_page.show_page)(section, exhibit)
        self.qtbot.waitUntil(lambda: exhibits.is_complete)
        self.qtbot.wait(20)
        assert exhibits.title == exhibit
        return exhibits.card


@pytest.fixture
def drawn_ahead():
    """Cards out of view are drawn only for the tests of scrolling."""
    return 0


@pytest.fixture
def app(qapp, qtbot, monkeypatch, drawn_ahead):
    monkeypatch.setattr(card_list, "_AHEAD", drawn_ahead)
    interval = sys.getswitchinterval()
    window = make_window(qapp)
    # The usual 5 s is too short for a busy machine.
    monkeypatch.setattr(qtbot, "waitUntil", partial(qtbot.waitUntil, timeout=60_000))
    driver = Driver(window, qtbot)
    for question in ("choose", "ask_text", "file_to_save", "folder_to_use", "files_to_open"):
        monkeypatch.setattr(messages, question, driver.answer)
    monkeypatch.setattr(messages, "tell", lambda _, text, *__, **___: driver.told.append(text))
    crashes = []
    window.runner.crashed.connect(crashes.append)
    window.resize(1366, 768)
    window.show()
    window.activateWindow()
    yield driver
    qapp.clipboard().clear()  # offscreen, Qt would free a copied table after Python has ended
    window.runner.wait()
    window.close_document()
    window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.freeze()  # so that the next sweep has only the next window's objects
    gc.enable()
    sys.setswitchinterval(interval)  # the window's would slow every later test's threads
    assert crashes == []
