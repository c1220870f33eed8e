"""A forecast, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import counted, in_words
from halibut_engine.management.forecast import settings as forecast
from halibut_engine.management.rules.advice_rules import CUT_F
from halibut_engine.management.rules.reference_points import DFO, ICES, NAFO
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said


def _recruitment(settings: Values) -> str:
    kind, years = settings.get("recruitment", forecast.GEOMETRIC), settings["recruitment_years"]
    if kind in forecast.MEANS and settings.get("recruits") is not None:
        return f"Recruitment is set at {settings['recruits']:,.0f} thousand."
    if kind in forecast.MEANS:
        return f"Recruitment is the {kind} of {said.span(years)}."
    if kind == forecast.RESAMPLED:
        return f"Recruitment is resampled from {said.span(years)}."
    return f"Recruitment follows a {kind} curve, fitted to the recruits of {said.span(years)}."


def _rule(settings: Values) -> str:
    framework = settings.get("framework")
    if framework == ICES:
        return said.sentences(
            "The advice follows ICES's MSY approach: F is FMSY, cut in proportion to biomass below "
            "MSY Btrigger.",
            settings.get("below_blim") == CUT_F
            and "It is cut further if biomass would otherwise be below Blim a year later.",
        )
    if framework == NAFO:
        return (
            "The advice follows NAFO's precautionary approach framework, with the "
            f"{settings['leaf']} leaf curve between Blim and Btrigger."
        )
    if framework == DFO:
        return (
            "The advice follows DFO's precautionary approach: F falls in a straight line from the "
            f"removal reference at the USR to {settings['critical_f']:g} at the LRP."
        )
    return "No advice body's framework is applied, so the options are not advice."


def methods(settings: Values) -> Methods:
    def last(key: str) -> str:
        return "last year" if settings[key] == 1 else f"mean of the last {settings[key]} years"

    scaled = settings["status_quo_years"] > 1 and settings.get("rescaled")
    centre = "are the medians of" if settings.get("results") == forecast.MEDIAN else ""
    targets, replaced = settings.get("targets"), settings.get("mean_recruitment_from")
    text = said.sentences(
        f"The forecast applies each option for {counted(settings['years'], 'year')}.",
        f"F at age is that of the {last('status_quo_years')}"
        f"{', scaled to the last mean F' * bool(scaled)}.".replace("that of the mean", "the mean"),
        f"Weights, maturity and M are those of the {last('biology_years')}.".replace(
            "those of the mean", "the means"
        ),
        _recruitment(settings),
        replaced and f"It also replaces the assessment's recruits from {replaced}.",
        settings.get("intermediate_catch") is not None
        and f"The intermediate year's catch is {settings['intermediate_catch']:,.0f} t.",
        targets and f"These targets are set: {in_words(targets)}.",
        settings.get("discard_rate")
        and f"Discards are {settings['discard_rate']:g}% of the catch.",
        f"Results {centre} {settings['iterations']:,} iterations."
        if centre
        else "Results carry the fit's estimates forward, and any intervals and risks come from "
        f"{settings['iterations']:,} iterations.",
        _rule(settings),
    )
    return Methods((text,))
