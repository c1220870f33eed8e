"""Progress reports and cancelling for long work."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

from halibut_engine.basics.errors import Cancelled

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Monitor:
    progress: Progress | None = None
    cancel: Event | None = None
    start: float = 0.0
    end: float = 1.0

    def check(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    def report(self, fraction: float, text: str) -> None:
        self.check()
        if self.progress is not None:
            self.progress(self._overall(fraction), text)

    def part(self, start: float, end: float) -> "Monitor":
        """A monitor for the stage that fills this share of the work."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def silent(self) -> "Monitor":
        return replace(self, progress=None)

    def _overall(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * fraction


UNWATCHED = Monitor()
