"""The catch-at-length model, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said
from halibut_engine.settings.declaring import GEAR


def _mortality(stored: object) -> str:
    word, *values = str(stored).split()
    if word == "prior":
        return f"estimated, with a lognormal prior of median {values[0]} and SD {values[1]}"
    return "estimated" if word == "estimate" else f"fixed at {word} per year"


def methods(settings: Values) -> Methods:
    has_two = settings["sexes"] == 2
    model = said.sentences(
        "The assessment is the statistical catch-at-length model of Cox et al. (2016).",
        f"It covers {settings['first_year']}–{settings['last_year']}, "
        f"{'two sexes' if has_two else 'one sex'} and ages 1–{settings['last_age']}, the last as a "
        "plus group.",
        f"Natural mortality is {_mortality(settings['m'])}.",
        has_two
        and settings.get("m_male")
        and f"That of males is {_mortality(settings['m_male'])}.",
        f"Growth is von Bertalanffy's, with L∞ = {settings['linf']:g} cm and k = "
        f"{settings['k']:g}{' for females' * has_two}.",
        "Recruitment deviations are fixed."
        if settings.get("recruit_deviations")
        else f"Deviations of log recruitment have an SD of {settings['sd_recruitment']:g}.",
    )
    gears = said.in_use(settings, GEAR)
    domed = in_words(one for one in gears if settings.get(f"{GEAR}{one}.dome_l95"))
    given = in_words(one for one in gears if settings.get(f"{GEAR}{one}.f"))
    limits = [str(one).split(":") for one in settings.get("size_limits") or ()]
    fishery = said.sentences(
        f"Its fleets and surveys are {in_words(gears)}. Selectivity rises with length"
        + (f", and falls again for {domed}." if domed else "."),
        "Each fleet's F is solved from its landings"
        + (f", but is given for {given}." if given else "."),
        limits
        and "Fish below the size limit are released: "
        f"{in_words(f'{size} cm from {year}' for year, size in limits)}.",
        "The indices and any length compositions are fitted with the weights in the settings.",
        said.left_out(settings),
        settings.get("posterior") and said.sampling(settings),
    )
    return Methods((model, fishery), (said.COX,))
