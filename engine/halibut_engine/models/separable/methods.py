"""The separable models, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said

_REFERENCE = (
    "Patterson, K.R. and de Cárdenas, E. 2000. Evaluation of Greenland halibut dynamics in "
    "2J3KLMNO using separable models in Bayes and maximum-likelihood approaches. NAFO SCR Doc. "
    "00/17."
)


def squares(settings: Values) -> Methods:
    model = said.sentences(
        "The assessment is the separable model of Patterson and de Cárdenas (2000).",
        said.extent(settings),
        f"F at {said.ages(settings['fished_ages'])} is a year's level times an age's selection, "
        f"which is 1 at age {settings['reference_age']} and is fixed at "
        f"{settings['oldest_selection']:g} at the oldest true age.",
    )
    years = in_words(map(said.span, settings.get("landings_years") or ()))
    fitting = said.sentences(
        said.surveys(settings),
        "The estimates minimise the weighted squares of the log residuals of the catch at age and "
        "the indices. A zero counts as missing.",
        years
        and f"The total catch is fitted in {years}, with a weight of "
        f"{settings['landings_weight']:g}.",
        said.left_out(settings),
        said.mean_f(settings),
    )
    return Methods((model, fitting), (_REFERENCE,))


def bayes(settings: Values) -> Methods:
    model = said.sentences(
        "The assessment is the Bayes time-series model of Patterson and de Cárdenas (2000).",
        said.extent(settings),
        "F is a year's level times an age's selection, and the log of the level is a random walk "
        "with drift.",
        "Selection is fixed, and the catch at age is not fitted."
        if settings.get("selection")
        else f"Selection is estimated at {said.ages(settings['selection_ages'])}, from the catch "
        f"proportions at {said.ages(settings['proportion_ages'])}.",
    )
    fitting = said.sentences(
        said.surveys(settings),
        f"The total catch is lognormal with an SD of {settings['sd_landings']:g}, and each "
        "survey's indices are lognormal with one precision. The settings give the priors.",
        said.sampling(settings),
        said.left_out(settings),
        said.mean_f(settings),
    )
    return Methods((model, fitting), (_REFERENCE,))
