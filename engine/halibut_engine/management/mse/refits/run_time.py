"""The expected time of a run's refits, from the speed of the last run in the same place."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from halibut_engine.basics.home import home_folder
from halibut_engine.basics.threads import thread_count
from halibut_engine.basics.wording import counted
from halibut_engine.management.mse.setup.procedure_settings import AssessedProcedure, refits
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.models.base import Source, Values

_USUAL_SECONDS = 3e-5  # seconds for each year and age of a fit, on one core of a laptop
_MOST_USEFUL_THREADS = 3  # Python runs part of each fit, one thread at a time
_TUNING_TRIALS = 6


@dataclass(frozen=True)
class Workload:
    fits: int = 0
    seconds: float = 0.0
    place: str = ""
    doubts: str = ""  # what is known against the assessments, or how to shorten a long fit

    @property
    def text(self) -> str:
        if not self.fits:
            return f"about {duration(self.seconds)}. {self.doubts}" if self.seconds else ""
        return (
            f"{counted(self.fits, 'fit')}: about {duration(self.seconds)} on {self.place}, "
            f"less any that are kept from before. {self.doubts}"
        ).strip()


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def fitted_cells(rule: AssessedProcedure, settings: MseSettings, assessment: Values) -> list[int]:
    """The years times the ages of each fit in one iteration."""
    first_tac = assessment["last_year"] + len(settings.known_catches)
    n_ages = assessment["last_age"] - assessment["first_age"] + 1
    return [
        n_ages * (year - settings.data_lag - assessment["first_year"] + 1)
        for year in range(first_tac, settings.last_year + 1, rule.interval)
    ]


def repeats(settings: MseSettings, procedure: str) -> tuple[int, int, int]:
    """How often a procedure is simulated: in tuning, in the grid, and for the results."""
    tune, grid = settings.tune, settings.grid
    return (
        _TUNING_TRIALS if tune and tune.procedure == procedure else 0,
        len(grid.points) if grid and grid.procedure == procedure else 0,
        len(settings.operating_models),
    )


def expected(
    settings: MseSettings, refitted: Callable[[str | None], tuple[str, Source]], cluster: str | None
) -> Workload:
    """`refitted` finds a procedure's run to refit, with its name."""
    fits, cells, doubts = 0, 0, {}
    for name, rule in settings.rules.items():
        if refits(rule):
            assessment, source = refitted(rule.assessment)
            own = fitted_cells(rule, settings, source.values)
            iterations = settings.iterations * sum(repeats(settings, name))
            fits, cells = fits + iterations * len(own), cells + iterations * sum(own)
            if source.result and not source.result.converged:
                doubts[assessment] = (
                    f"{assessment} has not converged on the real data, so its refits may fail."
                )
    return replace(_timed(fits, cells, cluster), doubts=" ".join(doubts.values()))


def _timed(fits: int, cells: int, cluster: str | None) -> Workload:
    if not fits:
        return Workload()
    if cluster and (measured := _seconds_per_cell().get(cluster)):
        return Workload(fits, cells * measured, "the cluster")
    if cluster:
        return Workload(fits, cells * _USUAL_SECONDS, "one worker of the cluster")
    usual = _USUAL_SECONDS / min(thread_count(), _MOST_USEFUL_THREADS)
    return Workload(fits, cells * _seconds_per_cell().get(_threads(), usual), _threads())


def remember(cluster: str | None, cells: int, seconds: float) -> None:
    with suppress(OSError):
        _file().write_text(
            json.dumps(_seconds_per_cell() | {cluster or _threads(): seconds / cells})
        )


def _threads() -> str:
    return counted(thread_count(), "thread")


def _file() -> Path:
    return home_folder() / "pace.json"


def _seconds_per_cell() -> dict[str, float]:
    try:
        return {key: float(each) for key, each in json.loads(_file().read_text()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
