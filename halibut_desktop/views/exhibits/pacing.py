"""Drawing is done in small steps. However many cards want one, the window breathes between."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

_BREATH = 0.001  # seconds


class Steps(QTimer):
    """Takes a step whenever it may, until it is stopped."""

    _free_from = 0.0

    def __init__(self, owner: QObject, step: Callable[[], bool]) -> None:
        """`step` says whether it did any work."""
        super().__init__(owner, interval=1)
        self._step = step
        self.timeout.connect(self._take)

    def _take(self) -> None:
        if time.perf_counter() >= Steps._free_from and self._step():
            Steps._free_from = time.perf_counter() + _BREATH
