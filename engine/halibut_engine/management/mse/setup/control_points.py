"""What stands in for a rule's reference points, where the procedure has none of its own."""

from collections.abc import Mapping
from typing import NamedTuple

from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.setup.conditions import (
    HARVEST_RATE,
    ICES_RULE,
)
from halibut_engine.management.mse.setup.procedure_kinds import ORDERED, PARAMETERS
from halibut_engine.management.mse.setup.procedure_settings import FRAMEWORKS
from halibut_engine.management.rules.reference_points import (
    ICES,
    POINTS,
    ROLES,
    keys_used,
    points_of,
)
from halibut_engine.models.base import Values

_BPA_OVER_BLIM = 1.4


class StandIn(NamedTuple):
    value: float
    basis: str
    is_proxy: bool = False


class Proxies(NamedTuple):
    """From the assessment, for a stock that has no points of its own."""

    name: str  # such as F40%SPR
    fmsy: float
    bmsy: float
    lowest: float  # the lowest estimated biomass


def keys_of(rule: str) -> tuple[str, ...]:
    if rule == HARVEST_RATE:
        return ("harvest_f",)
    return ROLES[FRAMEWORKS[rule]][:3] if rule in FRAMEWORKS else ()


def definitions_used(rule: str, defined: Values) -> set[str]:
    if rule in FRAMEWORKS:
        return keys_used(defined, FRAMEWORKS[rule]) | {"reference_biomass"}
    return {"fmsy"} if rule == HARVEST_RATE else set()


def stand_ins(own: Values, defined: Values, proxies: Proxies | None = None) -> dict[str, StandIn]:
    """For each of a procedure's points: the stock's, or else one made from the proxies."""
    rule, found = own["rule"], {}
    framework = FRAMEWORKS.get(rule, ICES)
    if proxies:
        made = {"fmsy": _rounded(proxies.fmsy), "bmsy": _rounded(proxies.bmsy)}
        names = {"FMSY": proxies.name, "BMSY": f"the biomass at {proxies.name}"}
        for key, one in points_of(made, framework).items():
            basis = one.basis or POINTS[key].label
            for name, proxy in names.items():
                basis = basis.replace(name, proxy)
            found[key] = StandIn(_rounded(one.value), basis, True)
    for key, one in points_of(defined, framework).items():
        share, _, name = (one.basis if one.is_default else POINTS[key].label).rpartition(" × ")
        found[key] = StandIn(
            one.value, f"{share} × " * bool(share) + f"the stock's {name}", one.is_default
        )
    if rule == HARVEST_RATE:
        return {"harvest_f": found["fmsy"]} if "fmsy" in found else {}
    if rule == ICES_RULE:
        _add_ices_points(found, own, proxies)
    return {key: found[key] for key in keys_of(rule) if key in found}


def _add_ices_points(found: dict[str, StandIn], own: Values, proxies: Proxies | None) -> None:
    """Bpa stands in for the trigger, and the lowest biomass for the limit."""

    def known(key: str) -> float | None:
        value: float | None = own.get(key)
        return found[key].value if value is None and key in found else value

    if "bpa" in found:
        found.setdefault("btrigger", found["bpa"]._replace(is_proxy=True))
    if known("blim") is None and proxies:
        found["blim"] = StandIn(_rounded(proxies.lowest), "the lowest estimated biomass", True)
        if (trigger := known("btrigger")) is not None and trigger < found["blim"].value:
            found["blim"] = StandIn(_rounded(trigger / _BPA_OVER_BLIM), "Btrigger / 1.4", True)
    if known("btrigger") is None and (limit := known("blim")) is not None:
        found["btrigger"] = StandIn(_rounded(_BPA_OVER_BLIM * limit), "1.4 × Blim", True)


def check_order(who: str, own: Mapping[str, object]) -> None:
    for lower, upper in ORDERED.get(str(own["rule"]), ()):
        low, high = own[lower], own[upper]
        if isinstance(low, float | int) and isinstance(high, float | int) and low > high:
            raise InputError(
                f"{who}: {described(lower)[:-1]}, {low:,.10g}) must not be above "
                f"{described(upper)[:-1]}, {high:,.10g})."
            )


def described(key: str) -> str:
    """Such as "the trigger (b_trigger)"."""
    words = {"b_closure": "closure", "b_trigger": "trigger", "critical_f": "Critical zone's F"}
    return f"the {words.get(key) or PARAMETERS[key].label.partition(' (')[0].lower()} ({key})"


def _rounded(value: float) -> float:
    """A proxy is a number that a user could type."""
    return float(f"{value:.4g}")
