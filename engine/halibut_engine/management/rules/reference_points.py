"""A stock's reference points: how they are typed, their order, and each body's names for them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed
from halibut_engine.population.totals import BIOMASSES
from halibut_engine.settings.declaring import Setting, declared, grouped
from halibut_engine.settings.kinds import ByYear, Choice, Line, Number

NO_FRAMEWORK, ICES, NAFO, DFO = FRAMEWORKS = ("none", "ices", "nafo", "dfo")
GROUP, PAST, BASES = "Reference points", "Past TACs and advice", "Basis of each reference point"
ADVICE = "Advice"
_TONNES = Number(0, 1e12)


def _biomass(label: str, help: str) -> Any:
    return grouped(GROUP, label, Number(0.001, 1e12), help, unit="t", blank="none")


def _f(label: str, help: str) -> Any:
    return grouped(GROUP, label, Number(0.0001, 20), help, blank="none")


@dataclass(frozen=True)
class ReferencePoints:
    """Every F is a mean F, as the stock defines it."""

    blim: float | None = _biomass("Blim", "The limit, below which recruitment may be impaired.")
    bpa: float | None = _biomass("Bpa", "ICES: Blim, with room for the assessment's error.")
    btrigger: float | None = _biomass("Btrigger", "ICES and NAFO: F is reduced below it.")
    bmsy: float | None = _biomass("BMSY", "NAFO's and DFO's default limits are shares of it.")
    lrp: float | None = _biomass("LRP", "DFO: the limit reference point.")
    usr: float | None = _biomass("USR", "DFO: the upper stock reference.")
    trp: float | None = _biomass("TRP", "DFO: the target reference point.")
    fmsy: float | None = _f("FMSY", "The F of the maximum sustainable yield.")
    fmsy_lower: float | None = _f("FMSY lower", "ICES: the lower end of the FMSY range.")
    fmsy_upper: float | None = _f("FMSY upper", "ICES: the upper end of the FMSY range.")
    fpa: float | None = _f("Fpa", "ICES: the precautionary F, which is now Fp05.")
    flim: float | None = _f("Flim", "The limit of F.")
    ftarget: float | None = _f("Ftarget", "NAFO: the F of the Healthy zone.")
    removal_reference: float | None = _f("Removal reference", "DFO: the highest acceptable F.")
    reference_biomass: str | None = grouped(
        ADVICE,
        "Reference points measure",
        Choice(tuple(BIOMASSES)),
        "The biomass that the reference points are of.",
        blank="SSB",
    )
    past_tacs: tuple[tuple[int, float], ...] | None = grouped(
        PAST, "TACs", ByYear(_TONNES), "Such as 2024:15000, 2025:14800.", unit="t", blank="none"
    )
    past_advice: tuple[tuple[int, float], ...] | None = grouped(
        PAST,
        "Advised catches",
        ByYear(_TONNES),
        "Each under the year that it was for, such as 2025:14800.",
        unit="t",
        blank="none",
    )


POINTS = {one.key: one for one in declared(ReferencePoints) if isinstance(one.kind, Number)}
YEARLY = {one.key: one for one in declared(ReferencePoints) if one.group == PAST}
BIOMASS_POINTS = tuple(key for key, one in POINTS.items() if one.unit)

# Each is at most the next. A limit must leave room for the zone above it.
_ORDERS = (
    ("blim", "bpa"),
    ("blim", "btrigger"),
    ("blim", "bmsy"),
    ("lrp", "usr", "trp"),
    ("lrp", "bmsy"),
    ("fmsy_lower", "fmsy", "fmsy_upper"),
    ("fmsy", "flim"),
    ("fpa", "flim"),
    ("ftarget", "flim"),
)
_NAMES = {
    NO_FRAMEWORK: tuple(POINTS),
    ICES: ("blim", "bpa", "btrigger", "fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim"),
    NAFO: ("blim", "btrigger", "bmsy", "ftarget", "flim", "fmsy"),
    DFO: ("lrp", "usr", "trp", "bmsy", "removal_reference", "fmsy"),
}
# What stands in for a point that is not given: the first of these shares of another that is.
_DEFAULTS = {
    NAFO: {
        "blim": {"bmsy": 0.3},
        "btrigger": {"bmsy": 0.75},
        "ftarget": {"fmsy": 0.85},
        "flim": {"fmsy": 1.0},
    },
    DFO: {
        "lrp": {"blim": 1.0, "bmsy": 0.4},
        "usr": {"btrigger": 1.0, "bmsy": 0.8},
        "removal_reference": {"fmsy": 1.0},
    },
}


class Roles(NamedTuple):
    """The keys of the points that a body's zones and rule are made from."""

    limit: str
    trigger: str
    target_f: str
    most_f: str  # the F that status is judged against


ROLES = {
    ICES: Roles("blim", "btrigger", "fmsy", "fmsy"),
    NAFO: Roles("blim", "btrigger", "ftarget", "flim"),
    DFO: Roles("lrp", "usr", "removal_reference", "removal_reference"),
}


class Point(NamedTuple):
    key: str
    name: str  # in the body's own words
    value: float
    basis: str
    is_default: bool = False

    @property
    def is_biomass(self) -> bool:
        return self.key in BIOMASS_POINTS

    @property
    def shown(self) -> str:
        return _shown(self.key, self.value)

    def __str__(self) -> str:
        return f"{self.name} ({self.shown})"


def bases() -> list[Setting]:
    help = "How it was set, such as the benchmark and the method."
    return [
        Setting(f"{key}_basis", f"Basis of {one.label}", Line(), help, BASES, blank="none")
        for key, one in POINTS.items()
    ]


def name_of(key: str, framework: str | None) -> str:
    return "MSY Btrigger" if (key, framework) == ("btrigger", ICES) else POINTS[key].label


def keys_of(framework: str | None) -> tuple[str, ...]:
    """Of the points that a body states."""
    return _NAMES[framework or NO_FRAMEWORK]


def points_of(values: Mapping[str, Any], framework: str | None = None) -> dict[str, Point]:
    """A body's points, from a project's definitions or a forecast's settings."""
    framework, found = framework or values.get("framework") or NO_FRAMEWORK, {}
    for key in keys_of(framework):
        name, shares = name_of(key, framework), _DEFAULTS.get(framework, {}).get(key, {})
        if values.get(key) is not None:
            found[key] = Point(key, name, float(values[key]), values.get(f"{key}_basis") or "")
        elif other := next((one for one in shares if values.get(one) is not None), None):
            basis = f"{shares[other]:g} × " * (shares[other] != 1) + POINTS[other].label
            found[key] = Point(key, name, shares[other] * float(values[other]), basis, True)
    return found


def keys_used(values: Mapping[str, Any], framework: str) -> set[str]:
    """Those that a body states, and those that stand in for any that are not given."""
    if framework == NO_FRAMEWORK:
        return set()
    lacking = [one for key, one in _DEFAULTS.get(framework, {}).items() if values.get(key) is None]
    return {*keys_of(framework), *(key for shares in lacking for key in shares)}


def check_order(values: Mapping[str, Any]) -> None:
    for order in _ORDERS:
        given = [key for key in order if values.get(key) is not None]
        for low, high in pairwise(given):
            is_limit = low in ("blim", "lrp") and high != "bpa"
            if values[low] > values[high] or (is_limit and values[low] == values[high]):
                verb = "be below" if is_limit else "not exceed"
                raise InputError(
                    f"The reference points are out of order: {POINTS[low].label} ({low}) is "
                    f"{_shown(low, values[low])}, and must {verb} "
                    f"{POINTS[high].label} ({high}), which is {_shown(high, values[high])}. "
                    "Correct one of them, or clear it."
                )


def required(values: Mapping[str, Any], framework: str) -> dict[str, Point]:
    """The body's points, if its rule has all that it needs."""
    points, defaults = points_of(values, framework), _DEFAULTS.get(framework, {})
    if lacking := [key for key in dict.fromkeys(ROLES[framework]) if key not in points]:
        others = dict.fromkeys(list(defaults[key])[-1] for key in lacking if key in defaults)
        instead = " and ".join(f"{POINTS[key].label} ({key})" for key in others)
        instead = instead and f" Or give {instead}, for the defaults."
        raise InputError(
            f"{framework.upper()} advice needs reference points that the stock does not have: "
            f"{listed(f'{name_of(key, framework)} ({key})' for key in lacking)}. Give them under "
            f"Definitions, or with halibut define.{instead}"
        )
    try:
        check_order({key: one.value for key, one in points.items()})
    except InputError as error:
        taken = [
            f"{one.name} is taken as {one.basis}." for one in points.values() if one.is_default
        ]
        raise InputError(" ".join([str(error), *taken])) from None
    return points


def as_settings(**changes: Any) -> list[Setting]:
    """For a run that takes the stock's points."""
    return [replace(one, **changes) for one in declared(ReferencePoints)]


def _shown(key: str, value: float) -> str:
    return f"{value:,.10g} t" if key in BIOMASS_POINTS else f"{value:.6g}"
