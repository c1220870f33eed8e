"""Another program's result, kept with the run that repeats it, and the verdict on the two."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from halibut_engine.basics.wording import spans
from halibut_engine.result import Result

QUANTITIES = {"ssb": "SSB", "fbar": "mean F", "recruitment": "recruitment"}
_FEWEST_DIGITS, _MOST_DIGITS = 3, 8  # 3 is within 0.1%
_NLL_TOLERANCE = 0.01
_AGREES, _DIFFERS = "It agrees with the imported fit", "It differs from the imported fit"


@dataclass(frozen=True)
class ImportedFit:
    file: str
    nll: float
    years: tuple[int, ...]
    estimates: Mapping[str, tuple[float, ...]]  # by year, for some or all of QUANTITIES
    fingerprint: str = ""  # of its run, as it was imported

    def __post_init__(self) -> None:
        series = self.estimates.values()
        if not (
            math.isfinite(self.nll)
            and series
            and self.estimates.keys() <= QUANTITIES.keys()
            and all(len(own) == len(self.years) > 0 for own in series)
            and all(0 <= value < math.inf for own in series for value in own)
        ):
            raise ValueError("it lacks the nll, or an estimate for some year")


class _Gap(NamedTuple):
    size: float  # as a share of the imported value
    quantity: str
    year: int
    here: float
    there: float

    def __str__(self) -> str:
        said = f"{QUANTITIES[self.quantity]} in {self.year} is {_shown(self.here)}"
        share = f" ({self.here / self.there - 1:+.2%})" if math.isfinite(self.size) else ""
        return f"{said} against {_shown(self.there)}{share}"


def _shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _largest_gaps(result: Result, imported: ImportedFit) -> list[_Gap]:
    """One for each quantity, the largest first."""
    summary, largest = result.tables["summary"], []
    for quantity, values in imported.estimates.items():
        ours = dict(zip(summary["year"], summary.get(quantity, ()), strict=False))
        gaps = [
            _Gap(_size(ours[year], value), quantity, year, ours[year], value)
            for year, value in zip(imported.years, values, strict=True)
            if year in ours
        ]
        largest += [max(gaps)] if gaps else []
    return sorted(largest, reverse=True)


def _size(here: float, there: float) -> float:
    if here == there:
        return 0.0
    return abs(here / there - 1) if there and math.isfinite(here) else math.inf


def judged(result: Result, imported: ImportedFit) -> Result:
    """With a sentence more in its verdict, and a warning or a note that gives the figures."""
    gaps, nll = _largest_gaps(result, imported), result.statistics.get("nll", math.nan)
    worst = min(max(gaps[0].size, 10.0**-_MOST_DIGITS), 1) if gaps else 1
    digits, years = math.floor(-math.log10(worst)), result.tables["summary"]["year"].tolist()
    ways = [str(gap) for gap in gaps if gap.size > 10.0**-_FEWEST_DIGITS]
    if not abs(nll - imported.nll) <= _NLL_TOLERANCE:
        ways.append(f"the nll is {nll:.4f} against {imported.nll:.4f}")
    if years != list(imported.years):
        ways.append(f"the years are {spans(years)} against {spans(imported.years)}")
    where = f"Where it differs most from the fit in {imported.file}: {'; '.join(ways)}."
    warnings, notes = [], []
    if not ways:
        said = f"{_AGREES} to {digits} digits."
        *others, last = (QUANTITIES[quantity] for quantity in imported.estimates)
        notes.append(
            f"The fit in {imported.file} has an nll of {imported.nll:.4f}. This run repeats its "
            f"{', '.join(others)}{' and ' * bool(others)}{last} to {digits} digits or more in "
            "every year."
        )
    elif result.fingerprint != imported.fingerprint:
        said = f"{_DIFFERS}, but the data or settings have been changed since: {ways[0]}."
        notes.append(where)
    else:
        said = f"{_DIFFERS}, with the data and settings as they were imported."
        warnings.append(where)
    return replace(
        result,
        verdict=f"{result.verdict} {said}",
        statistics={**result.statistics, "digits_agreed": digits},
        warnings=(*warnings, *result.warnings),
        notes=(*notes, *result.notes),
    )


def verdict_on(result: Result) -> str:
    """The sentence that `judged` added, if it added one."""
    for opening in (_AGREES, _DIFFERS):
        if opening in result.verdict:
            return result.verdict[result.verdict.rindex(opening) :]
    return ""
