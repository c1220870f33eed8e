"""A performance statistic as settings, with keys like `statistic.NAME.quantity`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from halibut_engine.management.rules.reference_points import BIOMASS_POINTS, POINTS
from halibut_engine.settings.conditions import Condition, when, when_given
from halibut_engine.settings.declaring import declared, setting
from halibut_engine.settings.kinds import YEAR, Choice, Line, Number, Range, Span

STATISTIC = "statistic."


class Quantity(NamedTuple):
    series: str  # of a simulation's outcome; B's is a setting
    symbol: str
    at_msy: str = ""  # the symbol of its level at FMSY, if it has one
    unit: str = "t"


B, F, CATCH = "B", "F", "catch"
QUANTITIES = {
    B: Quantity("", "B", "BMSY"),
    "SSB": Quantity("ssb", "SSB", "SSBMSY"),
    "exploitable biomass": Quantity("exploitable_biomass", "EB", "EBMSY"),
    "total biomass": Quantity("biomass", "TB", "TBMSY"),
    F: Quantity("fbar", "F", "FMSY", ""),
    CATCH: Quantity("catch", "catch", "MSY"),
    "TAC": Quantity("tac", "TAC", "MSY"),
    "landings": Quantity("landings", "landings"),
    "discards": Quantity("discards", "discards"),
    "recruitment": Quantity("recruitment", "R", unit="thousands"),
    "abundance": Quantity("abundance", "N", unit="thousands"),
    "plus group's share of biomass": Quantity("plus_biomass_share", "plusB", unit=""),
    "plus group's share of catch": Quantity("plus_catch_share", "plusC", unit=""),
}
# As the settings `biomass` and `reference_biomass` name them.
BIOMASS_QUANTITIES = {"SSB": "SSB", "exploitable": "exploitable biomass", "total": "total biomass"}

NOTHING, AT_MSY, BASE_YEAR = "nothing", "MSY level", "base year"
# The stock's own points, with their keys. An operating model's BMSY and FMSY are its MSY level.
STOCK_POINTS = {
    ("agreed " if key in ("bmsy", "fmsy") else "") + one.label: key for key, one in POINTS.items()
}
BIOMASS_REFERENCES = tuple(name for name, key in STOCK_POINTS.items() if key in BIOMASS_POINTS)

MEDIAN, ALL_YEARS, MEAN, LOWEST, HIGHEST, VARIATION = LEVELS = (
    "median",
    "median of all years",
    "mean",
    "lowest",
    "highest",
    "variation",
)
ON_AVERAGE, ANY_YEAR, EVERY_YEAR, LARGEST = CHANCES = (
    "probability",
    "probability in any year",
    "probability in every year",
    "largest annual probability",
)
YEARS_OVER, YEARS_FROM = RISKY_YEARS = ("years with risk over", "years with risk of at least")
COUNT = "count of years"
EVENTS = (*CHANCES, COUNT, *RISKY_YEARS)
BELOW, ABOVE, NOT_BELOW = "below", "above", "at or above"
LOWER, HIGHER = "lower", "higher"


def is_biomass(quantity: str) -> bool:
    return quantity == B or quantity in BIOMASS_QUANTITIES.values()


def references_for(quantity: str) -> tuple[str, ...]:
    """What it can be relative to."""
    of_f = tuple(name for name in STOCK_POINTS if name not in BIOMASS_REFERENCES)
    points = BIOMASS_REFERENCES if is_biomass(quantity) else of_f if quantity == F else ()
    return (NOTHING, *[AT_MSY] * bool(QUANTITIES[quantity].at_msy), BASE_YEAR, *points)


class Reference(Choice):
    def read(self, given: Any) -> str:
        is_msy = str(given).strip().upper() in ("MSY", "BMSY", "FMSY")
        return AT_MSY if is_msy else super().read(given)


_AN_EVENT = Condition("to a probability or a count of years", lambda run: run["summary"] in EVENTS)
_HAS_LEVEL = Condition("unless the summary is variation", lambda run: run["summary"] != VARIATION)
_ANY = Number(0, 1e12)


@dataclass(frozen=True)
class StatisticSettings:
    objective: str = setting("Objective", Line(), "The heading that it stands under in tables.")
    quantity: str = setting(
        "Quantity", Choice(tuple(QUANTITIES)), 'B is the biomass chosen under "B is".'
    )
    relative_to: str = setting(
        "Relative to",
        Reference((NOTHING, AT_MSY, BASE_YEAR, *STOCK_POINTS)),
        "The MSY level is each operating model's own BMSY, FMSY or MSY. The named points are the "
        "stock's, from its definitions.",
        _HAS_LEVEL,
    )
    relative_year: int | None = setting(
        "Base year",
        YEAR,
        "Each iteration is compared with its own value in this year.",
        _HAS_LEVEL,
        when("relative_to", BASE_YEAR),
        blank="the first year",
    )
    years: Span | None = setting(
        "Years", Range("2030, 2026-2030 or 2035+"), "One year, or a period.", blank="all"
    )
    summary: str = setting(
        "Summary",
        Choice((*LEVELS, *EVENTS)),
        "How years and iterations become one number. ICES's risks 1, 2 and 3 are the probability, "
        "the probability in any year and the largest annual probability.",
    )
    side: str = setting(
        "Of being", Choice((BELOW, ABOVE, NOT_BELOW)), "Which side of the threshold.", _AN_EVENT
    )
    threshold: float | None = setting(
        "Threshold",
        _ANY,
        "A multiple of what the quantity is relative to, or else in its own unit.",
        _AN_EVENT,
        blank="1",
    )
    while_below: str | None = setting(
        "And biomass below",
        Reference((AT_MSY, *BIOMASS_REFERENCES)),
        "A year counts only if the biomass is below this too.",
        _AN_EVENT,
        blank="anything",
    )
    while_threshold: float | None = setting(
        "Times",
        _ANY,
        "The multiple of that point which the biomass must be below.",
        _AN_EVENT,
        when_given("while_below"),
        blank="1",
    )
    risk: float = setting(
        "Risk",
        Number(0, 1),
        "A year counts if its probability passes this.",
        when("summary", *RISKY_YEARS),
    )
    better: str | None = setting(
        "Better if",
        Choice((LOWER, HIGHER)),
        "It decides which side of the criterion passes, and which operating model is the worst.",
    )
    criterion: float | None = setting(
        "Criterion",
        _ANY,
        "The most that passes, or the least if higher is better. 0.05 is a probability of 5%.",
        blank="none",
    )
    depleted_criterion: float | None = setting(
        "Criterion if depleted",
        _ANY,
        'It holds instead where the first year\'s median B is below "Near BMSY".',
        blank="the same",
    )

    @property
    def lacks_threshold(self) -> bool:
        return self.summary in EVENTS and self.relative_to == NOTHING and self.threshold is None

    @property
    def direction(self) -> str:
        """Less fishing, waste and change are better, and more of everything else."""
        wants_more = self.summary != VARIATION and self.quantity not in (F, "discards")
        if self.summary in EVENTS:
            wants_more = wants_more != (self.side == BELOW) and not self.while_below
        return self.better or (HIGHER if wants_more else LOWER)


DEFAULTS: dict[str, Any] = {one.key: None for one in declared(StatisticSettings)} | {
    "objective": "Other statistics",
    "quantity": B,
    "relative_to": NOTHING,
    "summary": MEDIAN,
    "side": BELOW,
    "risk": 0.05,
}
PLAIN = StatisticSettings(**DEFAULTS)
