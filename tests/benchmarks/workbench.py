"""How soon a slider redraws an evaluation's fans and scorecard, in the real window."""

import os
import statistics
import tempfile
import time

import measuring  # noqa: F401  # it puts the tests on the path
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication
from support import SAMPLE

from halibut_desktop.views.shell.app import make_window

MOVES = 9


def until(condition):
    """Seconds by the clock, and of the processor."""
    loop, start = QEventLoop(), (time.perf_counter(), time.process_time())
    timer = QTimer(interval=2, timeout=lambda: condition() and loop.quit())
    timer.start()
    QTimer.singleShot(120_000, loop, loop.quit)
    loop.exec()
    timer.stop()
    assert condition(), "The window did not get there in two minutes."
    return time.perf_counter() - start[0], time.process_time() - start[1]


def report(name, times):
    clock, processor = zip(*times, strict=True)
    print(
        f"{name}: median {statistics.median(clock):.2f} s, worst {max(clock):.2f} s "
        f"(processor {statistics.median(processor):.2f} s)"
    )


def main():
    """The sample's 12 operating models. The baseline is the whole run."""
    window = make_window(QApplication.instance() or QApplication([]))
    window.runner.crashed.connect(print)
    window.resize(1366, 768)
    window.show()
    window.files.open(SAMPLE)
    until(lambda: window.workspace)
    workspace, document = window.workspace, window.document
    identity = document.project.find_run("MSE").identity
    workspace.tree.go_to(identity)
    workspace.run_page.design.show_tab("Procedures")
    workspace.refit_as_i_edit(True)
    tab = workspace.run_page.design.workbench.procedures

    def is_refined():
        view = tab.preview.view
        return view and not view.is_rough and not window.runner.jobs

    until(is_refined)
    slider, first, refined = tab.form.sliders["procedure.Combined.mu"], [], []
    for _ in range(MOVES):
        before, start = tab.preview.view, (time.perf_counter(), time.process_time())
        slider.setSliderDown(True)
        slider.setValue(slider.value() + 2)
        until(lambda before=before: tab.preview.view is not before)
        window.repaint()
        first.append((time.perf_counter() - start[0], time.process_time() - start[1]))
        assert tab.preview.view.is_rough and tab.preview.view.rows != before.rows
        slider.setSliderDown(False)
        refined.append(until(is_refined))
    report("From a slider's move to the rough fans and scorecard", first)
    report("From letting go to those of all 1,000 iterations", refined)
    window.close_document()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HALIBUT_HOME"] = folder
        main()
