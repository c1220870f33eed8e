"""The yearly quantities of an assessment's summary. A model need give only total biomass."""

from collections.abc import Sequence

from halibut_engine.result import Result

QUANTITIES = ["recruitment", "abundance", "biomass", "exploitable_biomass", "ssb", "fbar"]
HEADLINE = ["recruitment", "exploitable_biomass", "ssb", "fbar"]
TOTALS = ["abundance", "biomass"]
_PARTS_OF_BIOMASS = ("exploitable_biomass", "ssb")


def reported(result: Result) -> list[str]:
    """Those that its summary has a column for, which may be blank."""
    return [name for name in QUANTITIES if name in result.tables["summary"]]


def is_estimated(result: Result, name: str) -> bool:
    summary = result.tables["summary"]
    return name in summary and bool(summary[name].notna().any())


def available(wanted: Sequence[str], *results: Result) -> list[str]:
    """Those that any of the results estimates. Total biomass stands in for a part of it."""
    found = {name for name in wanted if any(is_estimated(one, name) for one in results)}
    kept = [name for name in wanted if name in found or name in _PARTS_OF_BIOMASS]
    return list(dict.fromkeys(name if name in found else "biomass" for name in kept))
