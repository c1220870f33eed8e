"""What every run returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.uncertainty import Covariance
from halibut_engine.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

ALTERED = "altered"  # the fingerprint of a stored result that is not as it was saved


@dataclass
class Remarks:
    """Collects what the user should know: warnings need attention, notes record a choice made."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one run. The manual's page on Python lists its tables and their units."""

    model: str
    converged: bool
    verdict: str
    statistics: Mapping[str, float]
    tables: Mapping[str, "pd.DataFrame"]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()  # about the inputs, such as that some are assumed
    name: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)  # as used, defaults included
    fingerprint: str = ""
    seed: int | None = None
    version: str = VERSION
    seconds: float = 0.0
    covariance: Covariance | None = None  # private and not saved; for the model's `StockState`

    def __repr__(self) -> str:
        return f"<Result {self.name}: {self.verdict} Tables: {', '.join(self.tables)}>"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `halibut run --json` prints it. Missing values are None."""
        return {
            "name": self.name,
            "model": self.model,
            "converged": self.converged,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "caveats": list(self.caveats),
            "seconds": round(self.seconds, 4),
            "version": self.version,
            "fingerprint": self.fingerprint,
            "seed": self.seed,
            "statistics": _plain(self.statistics),
            "tables": {name: plain_rows(table) for name, table in self.tables.items()},
        }


def plain_rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    return [_plain(row) for row in table.to_dict("records")]


def _plain(row: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in row.items()
    }
