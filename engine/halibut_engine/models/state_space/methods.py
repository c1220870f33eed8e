"""What the state-space models say alike of their methods."""

from halibut_engine.models.base import Values
from halibut_engine.models.common.methods import left_out, mean_f, of_surveys, sentences
from halibut_engine.models.state_space.settings import AR1, AS_GIVEN, EQUAL, RELATIVE, UNSTRUCTURED

CORRELATIONS = {
    AR1: "correlated between ages as an AR(1) process",
    EQUAL: "equally correlated between all ages",
    UNSTRUCTURED: "correlated between ages, with a parameter for each pair",
}
WEIGHTINGS = {RELATIVE: "scaled by", AS_GIVEN: "taken from"}


def survey_errors(settings: Values) -> str:
    return sentences(
        *(
            f"Within a year, the errors of {names} are {words}."
            for kind, words in CORRELATIONS.items()
            if (names := of_surveys(settings, "correlation", kind))
        ),
        *(
            f"The SDs of {names} are {words} the precision given with the data."
            for kind, words in WEIGHTINGS.items()
            if (names := of_surveys(settings, "weighting", kind))
        ),
    )


def estimation(settings: Values, *others: object) -> str:
    return sentences(
        "Parameters are estimated by maximum likelihood, with the states integrated out by the "
        "Laplace approximation. Intervals come from the delta method.",
        *others,
        left_out(settings),
        mean_f(settings),
    )
