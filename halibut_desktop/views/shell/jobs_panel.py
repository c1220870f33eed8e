"""Jobs under way, each with its progress and Cancel."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel, QProgressBar, QWidget

from halibut_desktop.jobs.runner import Job, JobRunner
from halibut_desktop.views.common import widgets

_MOST_SHOWN = 2


class JobsPanel(QWidget):
    """It lives in the status bar, so that the plots do not jump when a job starts."""

    def __init__(self, runner: JobRunner) -> None:
        super().__init__()
        self._runner = runner
        self._rows: dict[Job, tuple[QLabel, QProgressBar]] = {}
        self._layout = widgets.row()
        self.setLayout(self._layout)
        self.setFixedHeight(self.fontMetrics().height() + 10)
        self._timer = QTimer(self, interval=80)
        self._timer.timeout.connect(self._update)
        runner.changed.connect(self._rebuild)

    def _rebuild(self) -> None:
        widgets.clear(self._layout)
        jobs, self._rows = [job for job in self._runner.jobs if not job.quiet], {}
        for job in jobs[:_MOST_SHOWN]:
            text, bar = self._rows[job] = widgets.label(wrap=False), QProgressBar(textVisible=False)
            bar.setFixedSize(110, 12)
            self._layout.addWidget(text)
            self._layout.addWidget(bar)
            if job.can_cancel:
                self._layout.addWidget(widgets.button("Cancel", partial(self._runner.cancel, job)))
        if len(jobs) > _MOST_SHOWN:
            self._layout.addWidget(
                widgets.button(f"Cancel all {len(jobs)}", self._runner.cancel_all)
            )
        self._update()
        if jobs:
            self._timer.start()
        else:
            self._timer.stop()

    def _update(self) -> None:
        for job, (text, bar) in self._rows.items():
            text.setText(f"{job.title[:30]}: {job.text[:40]}")
            bar.setValue(round(100 * job.fraction))
