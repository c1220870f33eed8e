"""EqSim, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import in_words
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said


def methods(settings: Values) -> Methods:
    without = in_words(map(str, settings.get("without_year_classes") or ()))
    text = said.sentences(
        "Reference points are found by the method of EqSim, in ICES's R package msy.",
        f"The stock is projected for {settings['years']} years at each of {settings['f_values']} "
        f"values of F, in {settings['iterations']:,} replicates, and the last "
        f"{settings['kept_years']} years are summarised.",
        f"Recruitment ({in_words(settings['curves'])}) is fitted to the year classes "
        f"{said.span(settings['year_classes'])}{f', without {without}' * bool(without)}, and its "
        f"deviations are {'autocorrelated' if settings.get('autocorrelated') else 'independent'}.",
        f"Biology is drawn from {said.span(settings['biology_from'])}, and selectivity from "
        f"{said.span(settings['selectivity_from'])}.",
        f"The advice error in log F has an SD of {settings['f_error']:g} and an autocorrelation of "
        f"{settings['f_error_correlation']:g}."
        if settings["f_error"]
        else "There is no advice error in F.",
        settings.get("ssb_error")
        and f"The error in log SSB has an SD of {settings['ssb_error']:g}.",
        "FMSY gives the highest median landings, and is capped at Fp05, the F with a 5% risk of "
        "SSB below Blim under the advice rule.",
    )
    return Methods((text,))
