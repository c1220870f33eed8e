"""XSA and ADAPT, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import counted, in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said
from halibut_engine.models.vpa.settings import POPE

_MAHE = (
    "Mahé, J.-C. 2009. Greenland halibut in NAFO Sub-area 2 & Divisions 3KLMNO: investigations on "
    "different sequential population analysis formulations. NAFO SC Working Group on Greenland "
    "Halibut Assessment Methods."
)
_DARBY = (
    "Darby, C.D. and Flatman, S. 1994. Virtual Population Analysis: version 3.1 (Windows/DOS) user "
    "guide. Information Technology Series 1, MAFF Directorate of Fisheries Research, Lowestoft."
)
_GAVARIS = (
    "Gavaris, S. 1988. An adaptive framework for the estimation of population size. CAFSAC Res. "
    "Doc. 88/29."
)


def xsa(settings: Values) -> Methods:
    model = said.sentences(
        "The assessment is extended survivors analysis, XSA (Darby and Flatman 1994), as Mahé "
        "(2009) sets it out.",
        said.extent(settings),
        "The catch at age is taken as exact, and cohorts are worked back by Pope's approximation.",
    )
    means = in_words(
        f"the mean of the {counted(count, noun)} {where}"
        for noun, where in (("year", "before the last"), ("age", "below the oldest"))
        if (count := settings[f"shrinkage_{noun}s"])
    )
    power, taper = settings.get("last_power_age"), settings.get("taper_years")
    tuning = said.sentences(
        said.surveys(settings),
        f"Ages above {settings['q_plateau_age']} take that age's q.",
        power is not None and f"Up to age {power}, q depends on abundance.",
        power is not None
        and settings.get("population_shrinkage")
        and "The survivors of those ages are shrunk to the mean N.",
        f"F is shrunk to {means}, with an SE of {settings['shrinkage_se']:g}."
        if means
        else "F is not shrunk.",
        f"No survey's estimate has an SE below {settings['minimum_se']:g}.",
        f"Years are tapered over {taper} years, with a power of {settings['taper_power']}."
        if taper
        else "All years have the same weight.",
        said.left_out(settings),
        said.mean_f(settings),
    )
    return Methods((model, tuning), (_DARBY, _MAHE))


def adapt(settings: Values) -> Methods:
    scaled = settings.get("multiplier_years")
    equation = (
        "Pope's approximation" if settings["catch_equation"] == POPE else "Baranov's equation"
    )
    model = said.sentences(
        f"The assessment is {'B-ADAPT, a form of ' * bool(scaled)}ADAPT (Gavaris 1988), as Mahé "
        "(2009) sets it out.",
        said.extent(settings),
        f"Cohorts are worked back from the catch at age by {equation}, and the oldest true age has "
        f"the mean F of {said.ages(settings['oldest_f_ages'])}.",
        scaled
        and f"The catch of each year in {said.span(scaled)} is scaled by an estimate, and changes "
        f"in the log total catch have a penalty of weight {settings['smoothing']:g}.",
    )
    weighting, refits = settings["weighting"], settings.get("bootstrap")
    tuning = said.sentences(
        said.surveys(settings),
        "The survivors minimise the squared log residuals, with "
        + ("equal weights." if weighting == "equal" else f"weights by {weighting}."),
        f"Intervals come from {refits:,} bootstrap refits."
        if refits
        else "Intervals come from the covariance of the estimates.",
        said.left_out(settings),
        said.mean_f(settings),
    )
    return Methods((model, tuning), (_GAVARIS, _MAHE))
