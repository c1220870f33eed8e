"""Start-up, compiling, Cancel's delay and stalls of the event loop, in the real window."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np
import workbench
from measuring import seconds
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication
from support import SAMPLE

import halibut_engine as engine
from halibut_desktop.document.document import Document
from halibut_desktop.views.shell.app import make_window

SHOW = "from PySide6.QtWidgets import *; app = QApplication([]); {}; w.show(); app.processEvents()"
OURS = "import halibut_desktop.cli, halibut_desktop.views.shell.app as a; w = a.make_window(app)"
WARM_UP = "from halibut_engine.project.warm_up import warm_up; warm_up()"


def python(code, **variables):
    subprocess.check_call([sys.executable, "-c", code], env=os.environ | variables)


def longest_stall(until):
    """Run the event loop until then, and return the longest gap between ticks, in ms."""
    loop, ticks = QEventLoop(), [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if until():
            loop.quit()

    timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer, timeout=tick)
    timer.start()
    loop.exec()
    timer.stop()
    return 1e3 * max(map(float.__sub__, ticks[1:], ticks))


def pause(duration):
    end = time.perf_counter() + duration
    return longest_stall(lambda: time.perf_counter() > end)


def ticking(until, each=lambda: None):
    """Run the event loop until then. Gives each tick's time by the clock, by the processor
    time of the window's thread, and by that of the whole program, in ms."""
    loop, ticks = QEventLoop(), []

    def note():
        ticks.append((time.perf_counter(), time.thread_time(), time.process_time()))

    def tick():
        note()
        each()
        if until():
            loop.quit()

    timer = QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer, timeout=tick)
    note()
    timer.start()
    loop.exec()
    timer.stop()
    QApplication.processEvents()  # the last paint
    note()
    return 1e3 * np.array(ticks)


def result_pages(window):
    """From a click in the tree until all that is in view is drawn; then the wheel to the end."""
    project = engine.open_project(SAMPLE).with_run("MSE", {"iterations": 100})
    names = ["M1_O3", "M1_O4", "MSE"]
    for name in names:
        project = project.with_result(engine.run(project, name))
    window.show_document(Document(project))
    pause(0.5)
    tree, page = window.workspace.tree, window.workspace.run_page.exhibits
    for name in names[::2]:
        shown = []
        for _ in range(5):
            tree.go_to(project.find_run(names[1]).identity)
            pause(0.5)
            clicks = [project.find_run(name).identity]
            ticks = ticking(
                lambda: page.is_complete, lambda left=clicks: left and tree.go_to(left.pop())
            )
            shown.append(ticks[-1] - ticks[0])
        clock, _, processor = np.median(shown, axis=0)
        print(f"{name}'s page is shown in {clock:.0f} ms ({processor:.0f} ms of processor time)")
        bar, turned = page.cards.verticalScrollBar(), [time.perf_counter()]

        def turn(bar=bar, turned=turned):
            if time.perf_counter() - turned[0] > 0.05:  # twenty notches of the wheel a second
                turned[0] = time.perf_counter()
                bar.setValue(bar.value() + 3 * bar.singleStep())

        ticks = ticking(lambda bar=bar: bar.value() == bar.maximum() and page.is_complete, turn)
        clock, own, _ = np.diff(ticks, axis=0).max(axis=0)
        print(
            f"Longest stall while scrolling through its {len(page.cards.slots)} cards: "
            f"{clock:.0f} ms ({own:.0f} ms of processor time)"
        )
        bar.setValue(0)


def in_the_window():
    window = make_window(QApplication([]))
    window.resize(1366, 768)
    window.show()
    pause(0.2)
    window.warm_up()
    print(
        "Longest stall while the libraries load: "
        f"{longest_stall(lambda: not window.runner.jobs):.0f} ms"
    )
    window.files.open(SAMPLE)
    longest_stall(lambda: window.workspace)
    pause(0.3)
    workspace, ends, run = window.workspace, [], engine.run

    def timed(*arguments, **options):
        try:
            return run(*arguments, **options)
        finally:
            ends.append(time.perf_counter())

    engine.run, identity = timed, workspace.current_run.identity
    fitting, drawing, cancels = [], [], []
    for _ in range(5):
        ends.clear()
        workspace.run_jobs.start(identity)
        fitting.append(longest_stall(lambda: ends))
        drawing.append(pause(0.4))
        ends.clear()
        workspace.run_jobs.start(identity)
        pause(0.15)
        pressed = time.perf_counter()
        workspace.run_jobs.cancel(identity)
        longest_stall(lambda: ends)
        cancels.append(1e3 * (ends[0] - pressed))
    for name, times in (
        ("Stall during a fit", fitting),
        ("Stall drawing its result", drawing),
        ("Cancel, until the thread stops", cancels),
    ):
        print(f"{name}: median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms")
    print(f"Stall when idle: {pause(1):.0f} ms")
    result_pages(window)
    window.close_document()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HALIBUT_HOME"] = folder
        ours, bare = (
            seconds(lambda code=code: python(SHOW.format(code)))
            for code in (OURS, "w = QMainWindow()")
        )
        print(f"Start, show the window and exit: {ours:.2f} s; an empty Qt window {bare:.2f} s")
        start = time.perf_counter()
        python(WARM_UP, NUMBA_CACHE_DIR=folder)
        cold = time.perf_counter() - start
        cached = seconds(lambda: python(WARM_UP, NUMBA_CACHE_DIR=folder), 3)
        print(f"Kernels ready: {cold:.1f} s the first time, {cached:.1f} s from the cache")
        in_the_window()
        workbench.main()
