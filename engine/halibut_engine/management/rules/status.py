"""A stock's status against its reference points, in numbers and in a sentence."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from halibut_engine.basics.arrays import Floats
from halibut_engine.management.rules.reference_points import ICES, ROLES, Point, points_of
from halibut_engine.management.rules.rounding import chance_text, ices_rounded, tonnes_text
from halibut_engine.population.totals import BIOMASSES

if TYPE_CHECKING:
    import pandas as pd

BIOMASS_NAMES = {"ssb": "SSB", "exploitable_biomass": "Exploitable biomass", "biomass": "Biomass"}
_NORMAL = NormalDist()


def zone_names(framework: str) -> tuple[str, str, str]:
    """From the lowest biomass up."""
    if framework == ICES:
        return "below Blim", "between Blim and MSY Btrigger", "above MSY Btrigger"
    return "Critical", "Cautious", "Healthy"


def zone_of(biomass: float, limit: float, trigger: float) -> int:
    return int(biomass >= limit) + int(biomass >= trigger)


@dataclass(frozen=True)
class Status:
    """A chance is NaN where the fit has no uncertainty."""

    framework: str
    column: str  # the biomass that is judged
    year: int
    biomass: float
    limit: Point
    trigger: Point
    below_limit: float
    below_trigger: float
    f_year: int
    f: float
    most_f: Point | None
    above_most_f: float
    last_estimate: tuple[int, float] | None = None  # its year and biomass, if `biomass` is forecast

    @property
    def zone(self) -> str:
        at = zone_of(self.biomass, self.limit.value, self.trigger.value)
        return zone_names(self.framework)[at]

    @property
    def chances(self) -> dict[str, float]:
        shares = self.below_limit, self.below_trigger - self.below_limit, 1 - self.below_trigger
        return dict(zip(zone_names(self.framework), shares, strict=True))

    def as_row(self) -> dict[str, Any]:
        """For a result table."""
        zones = ("chance_below_limit", "chance_between", "chance_above_trigger")
        return (
            {"year": self.year, self.column: self.biomass, "zone": self.zone}
            | dict(zip(zones, self.chances.values(), strict=True))
            | {"f_year": self.f_year, "fbar": self.f, "risk_most_f": self.above_most_f}
            | {"in_words": str(self)}
        )

    def _place(self, biomass: float) -> str:
        places = (
            f"below {self.limit}",
            f"between {self.limit} and {self.trigger}",
            f"{'at' if biomass == self.trigger.value else 'above'} {self.trigger}",
        )
        return places[zone_of(biomass, self.limit.value, self.trigger.value)]

    def __str__(self) -> str:
        said = self._place(self.biomass)
        if self.framework != ICES:
            said += f", so the stock is in the {self.zone} zone"
        amount = "forecast at " * bool(self.last_estimate) + tonnes_text(self.biomass)
        text = f"{BIOMASS_NAMES[self.column]} in {self.year} is {amount} t, {said}."
        if not math.isnan(self.below_limit):
            low, middle, high = (f"{chance_text(p)} {zone}" for zone, p in self.chances.items())
            text += f" The chances are {low}, {middle} and {high}."
        year, last = self.last_estimate or (self.year, self.biomass)
        if not math.isnan(last) and self._place(last) != self._place(self.biomass):
            text += (
                f" The assessment's last estimate, for {year}, is {tonnes_text(last)} t, "
                f"{self._place(last)}."
            )
        if self.most_f:
            side = "above" if self.f > self.most_f.value else "not above"
            text += f" F in {self.f_year} was {ices_rounded(self.f)}, {side} {self.most_f}"
            if not math.isnan(self.above_most_f):
                text += f"; the chance that it was above is {chance_text(self.above_most_f)}"
            text += "."
        return text


def status_of(
    summary: "pd.DataFrame",
    values: Mapping[str, Any],
    last_fished: int,
    projected: tuple[int, float, Floats] | None = None,
) -> Status | None:
    """Of a fit's last year, or None if no body is chosen or its limit or trigger is not given.

    `values` are a project's definitions or a forecast's settings. `projected` takes the last
    biomass's place: its year, its estimate and its draws.
    """
    framework, points = values.get("framework"), points_of(values)
    if framework not in ROLES or not points.keys() >= set(ROLES[framework][:2]):
        return None
    limit, trigger, _, most_f = (points.get(key) for key in ROLES[framework])
    assert limit and trigger
    chosen = values.get("biomass") or values.get("reference_biomass")
    column = BIOMASSES[chosen or ("SSB" if summary["ssb"].max() > 0 else "exploitable")]
    last, fished = summary.iloc[-1], summary[summary["year"] <= last_fished].iloc[-1]
    year, biomass = int(last["year"]), float(last[column])
    below = [_chance_below(last, column, one.value) for one in (limit, trigger)]
    if projected:
        year, biomass, draws = projected
        below = [(draws < one.value).mean() if len(draws) else math.nan for one in (limit, trigger)]
    if math.isnan(biomass):
        return None
    above = 1 - _chance_below(fished, "fbar", most_f.value) if most_f else math.nan
    f_year, f = int(fished["year"]), float(fished["fbar"])
    return Status(
        framework,
        column,
        year,
        biomass,
        limit,
        trigger,
        below[0],
        below[1],
        f_year,
        f,
        most_f,
        above,
        (int(last["year"]), float(last[column])) if projected else None,
    )


def _chance_below(row: "pd.Series", column: str, level: float) -> float:
    """Lognormal, with the spread of the 95% interval on the side that the level is on."""
    estimate = row[column]
    end = row.get(column + ("_low" if level < estimate else "_high"), math.nan)
    if not (estimate > 0 and 0 < end < math.inf and end != estimate):
        return math.nan
    sd = abs(math.log(end / estimate)) / _NORMAL.inv_cdf(0.975)
    return _NORMAL.cdf(math.log(level / estimate) / sd)
