"""Start-up, compiling, Cancel's delay and stalls of the event loop, in the real window."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from measuring import seconds
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication
from support import SAMPLE

import halibut_engine as engine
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


def in_the_window():
    window = make_window(QApplication([]))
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
