"""M1 and S1, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said
from halibut_engine.models.common.settings import FROM_CATCH
from halibut_engine.models.state_space.m1.settings import SsmSettings
from halibut_engine.models.state_space.methods import estimation, survey_errors
from halibut_engine.settings.declaring import declared

REFERENCE = (
    "Regular, P.M., Cadigan, N.G., Morgan, M.J. and Healey, B.P. 2017. A simple SAM-style "
    "state-space stock assessment model for Greenland halibut in NAFO Subarea 2 and Divisions "
    "3KLMNO. NAFO SCR Doc. 17-010."
)


def methods(settings: Values) -> Methods:
    in_areas = said.of_surveys(settings, "area")
    errors = "AR(1) over ages and years" if settings.get("correlated_process") else "independent"
    fished = str(settings["fished_ages"])
    processes = said.sentences(
        f"The assessment is the state-space model {'S1' if in_areas else 'M1'} of Regular et al. "
        "(2017).",
        said.extent(settings),
        "Log recruitment varies around a constant median, and survival has lognormal process "
        f"errors that are {errors}.",
        f"Log F at {said.ages(fished)} is an AR(1) process over years, which is also correlated "
        f"between ages from age {settings['f_correlated_from']}.",
        settings["f_flat_from"] < settings["last_age"]
        and f"Ages from {settings['f_flat_from']} share one F.",
        in_areas
        and "The stock's share in each of two areas varies by age and year, and these surveys see "
        f"only their own area: {in_areas}.",
    )
    total = "the catch at age times its weights"
    total = total if settings.get("total_catch") == FROM_CATCH else "the table of landings"
    observations = said.sentences(
        f"The total catch, from {total}, is lognormal with a fixed SD of "
        f"{settings['sd_landings']:g}. Its age composition is fitted by continuation-ratio logits.",
        said.surveys(settings).replace("It is", "The model is", 1),
        said.in_use(settings)
        and "Indices are lognormal, and a zero is taken as some value below a detection limit.",
        (names := said.of_surveys(settings, "q_groups")) and f"Some ages share q in {names}.",
        (names := said.of_surveys(settings, "q_breaks")) and f"In {names}, q changes over time.",
        (names := said.of_surveys(settings, "sd")) and f"The SD is fixed for {names}.",
        survey_errors(settings),
    )
    fixed = in_words(
        f"{one.label} = {settings[one.key]:g}"
        for one in declared(SsmSettings)
        if one.blank == "estimated" and settings.get(one.key) is not None
    )
    held = fixed and f"These are fixed: {fixed}."
    return Methods((processes, observations, estimation(settings, held)), (REFERENCE,))
