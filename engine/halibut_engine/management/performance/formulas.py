"""A statistic in symbols, and in a sentence."""

import re

from halibut_engine.basics.wording import exact_text
from halibut_engine.management.performance import statistic_settings as keys
from halibut_engine.management.performance.statistic_settings import QUANTITIES, StatisticSettings
from halibut_engine.models.base import Values

_SIGNS = {keys.BELOW: "<", keys.ABOVE: ">", keys.NOT_BELOW: ">="}


def years_of(row: StatisticSettings, first: int, last: int) -> range:
    return (
        range(row.years.first, (row.years.last or last) + 1)
        if row.years
        else range(first, last + 1)
    )


def second_quantity(row: StatisticSettings, measured: str) -> str:
    """The biomass that must be below `while_below`. The stock's points are of `measured`."""
    if row.while_below != keys.AT_MSY:
        return measured
    return row.quantity if keys.is_biomass(row.quantity) else keys.B


def _reference(quantity: str, name: str, year: int) -> str:
    own = QUANTITIES[quantity]
    return {keys.NOTHING: "", keys.AT_MSY: own.at_msy, keys.BASE_YEAR: f"{own.symbol}{year}"}.get(
        name, name
    )


def _level(threshold: float | None, reference: str) -> str:
    if not reference:
        return exact_text(threshold or 0)
    gap = " " * (" " in reference)
    return reference if threshold in (None, 1) else f"{threshold:g}{gap}{reference}"


def _parts(row: StatisticSettings, values: Values) -> tuple[range, str, str, str]:
    """Its years and reference, and the biomass and level of its second condition."""
    years = years_of(row, values["base_year"], values["last_year"])
    reference = _reference(row.quantity, row.relative_to, row.relative_year or values["base_year"])
    other = second_quantity(row, keys.BIOMASS_QUANTITIES[values.get("reference_biomass") or "SSB"])
    level = row.while_below and _level(row.while_threshold, _reference(other, row.while_below, 0))
    return years, reference, other, level or ""


def formula(row: StatisticSettings, values: Values) -> str:
    """Such as P(B2030<0.8BMSY). Without years, a risk or an extreme is of the whole period."""
    years, reference, other, other_level = _parts(row, values)
    symbol, over = QUANTITIES[row.quantity].symbol, reference and f"/{reference}"
    period = f" {years[0]}-{years[-1]}"
    own_period = period if row.years else ""
    in_one_year = bool(row.years) and len(years) == 1
    if row.summary in keys.LEVELS:
        if row.summary == keys.MEDIAN and in_one_year and row.quantity != keys.CATCH:
            return f"{symbol}{years[0]}{over}"
        return (
            {
                keys.MEDIAN: f"mean {symbol}{over}{period}",
                keys.ALL_YEARS: f"median {symbol}{over}{period}",
                keys.MEAN: f"expected {symbol}{over}{period}",
                keys.LOWEST: f"{symbol}lowest{over}{own_period}",
                keys.HIGHEST: f"{symbol}highest{over}{own_period}",
                keys.VARIATION: "AAV" + f" {symbol}" * (row.quantity != keys.CATCH) + period,
            }[row.summary]
            .replace("catchlow", "catch low")
            .replace("catchhigh", "catch high")
        )

    def event(mark: str = "") -> str:
        level = _level(row.threshold, reference)
        if not other_level:
            return f"{symbol}{mark}{_SIGNS[row.side]}{level}"
        if other == row.quantity and row.side != keys.BELOW:
            return f"{level}{_SIGNS[row.side].replace('>', '<')}{symbol}{mark}<{other_level}"
        second = f"{QUANTITIES[other].symbol}<{other_level}"
        return f"{symbol}{mark}{_SIGNS[row.side]}{level}|{second}"

    if row.summary in keys.CHANCES and in_one_year:
        return f"P({event(str(years[0]))})"
    extreme = "lowest" if row.side == keys.BELOW else "highest"
    is_plain = not other_level and symbol.isupper()
    return {
        keys.ON_AVERAGE: f"P({event()})",
        keys.ANY_YEAR: f"P({event(extreme)})" if is_plain else f"P(ever {event()})",
        keys.EVERY_YEAR: f"P(always {event()})",
        keys.LARGEST: f"max P({event()})",
        keys.COUNT: f"years {event()}",
        keys.YEARS_OVER: f"years P({event()})>{row.risk:g}",
        keys.YEARS_FROM: f"years P({event()})>={row.risk:g}",
    }[row.summary] + own_period


def definition(row: StatisticSettings, values: Values) -> str:
    """Such as "The probability that SSB is below Blim in at least one year of 2026-2045." """
    years, reference, other, other_level = _parts(row, values)

    def named(quantity: str) -> str:
        words = keys.BIOMASS_QUANTITIES[values["biomass"]] if quantity == keys.B else quantity
        return "the " * words.startswith("plus") + words

    period = str(years[0]) if len(years) == 1 else f"{years[0]}-{years[-1]}"
    what, unit = named(row.quantity), QUANTITIES[row.quantity].unit
    if row.relative_to == keys.BASE_YEAR:
        reference = f"its level in {row.relative_year or values['base_year']}"
    share = "" if row.threshold in (None, 1) else f"{row.threshold:g} times "
    level = share + reference if reference else f"{row.threshold or 0:,.10g} {unit}".strip()
    event = f"{what} is {row.side} {level}"
    event += other_level and f" and {named(other)} is below {other_level}"
    value = f"{what} over {reference}" if reference else what
    within = f"in {period}" + (f" ({unit})" if unit and not reference else "")
    if len(years) == 1 and row.summary in keys.CHANCES:
        return f"The probability that {event} in {period}."
    if len(years) == 1 and row.summary == keys.MEDIAN:
        return f"The median of {value} {within}."
    risky = f"The number of years in {period} in which the probability that {event} is"
    return {
        keys.MEDIAN: f"The median of each iteration's mean of {value} {within}.",
        keys.ALL_YEARS: f"The median of {value} among all years and iterations {within}.",
        keys.MEAN: f"The mean of {value} among all years and iterations {within}.",
        keys.LOWEST: f"The median of each iteration's lowest {value} {within}.",
        keys.HIGHEST: f"The median of each iteration's highest {value} {within}.",
        keys.VARIATION: f"The median of each iteration's mean yearly change of {what} in {period}, "
        "as a share of the year before.",
        keys.ON_AVERAGE: f"The probability that {event}, averaged over {period}.",
        keys.ANY_YEAR: f"The probability that {event} at least once in {period}.",
        keys.EVERY_YEAR: f"The probability that {event} in every year of {period}.",
        keys.LARGEST: f"The largest of the yearly probabilities in {period} that {event}.",
        keys.COUNT: f"The mean number of years in {period} in which {event}.",
        keys.YEARS_OVER: f"{risky} over {row.risk:g}.",
        keys.YEARS_FROM: f"{risky} at least {row.risk:g}.",
    }[row.summary]


_ZONES = {
    "<limit": ("Critical", "below the limit"),
    " between": ("Cautious", "from the limit to the upper reference"),
    ">upper": ("Healthy", "above the upper reference"),
}


def read_back(formula: str) -> tuple[str, str, str]:
    """The plain name, better side and definition of a statistic that has only its formula."""
    period = "".join(re.findall(r"\d+(?:-\d+|\+)?", formula)[:1])
    for ending, (zone, where) in _ZONES.items():
        better = keys.HIGHER if zone == "Healthy" else keys.LOWER
        said = f"The probability that SSB is {where}"
        if formula == f"P(SSB{period}{ending})":
            return f"Chance of ending in the {zone} zone", better, f"{said} in {period}."
        if formula == f"share of years SSB{ending}":
            return f"Share of years in the {zone} zone", better, f"{said}, averaged over the years."
    each = "The median of each iteration's mean"
    return {
        f"mean catch {period}": (
            f"Catch in {period}",
            keys.HIGHER,
            f"{each} catch in {period} (t).",
        ),
        f"SSB{period}": ("Final SSB", keys.HIGHER, f"The median of SSB in {period} (t)."),
        f"AAV {period}": (
            "Yearly change in catch",
            keys.LOWER,
            f"{each} yearly change of catch in {period}, as a share of the year before.",
        ),
    }.get(formula, (formula, keys.LOWER, ""))
