"""HAL, in the sentences of a paper's methods."""

from halibut_engine.management.hal.settings import BEVERTON_HOLT, MEAN
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said


def methods(settings: Values) -> Methods:
    curve = f"a Beverton-Holt curve of steepness {settings['steepness']:g}"
    around = {MEAN: "its mean", BEVERTON_HOLT: curve}.get(
        settings["recruitment"], f"its mean in one operating model, and {curve} in another"
    )
    tacs, fs = settings.get("tacs"), settings.get("target_fs")
    text = said.sentences(
        "Harvest strategies are tested by simulation, as in Cox et al. (2016).",
        f"Each is projected to {settings['last_year']} from the assessment's {settings['start']}, "
        f"in {settings['iterations']:,} iterations.",
        f"Recruitment varies with an SD of {settings['sd_recruitment']:g} around {around}.",
        tacs and f"The constant TACs are {said.numbers(tacs)} t.",
        fs
        and f"The interim rule follows the survey {settings['survey']} with a target F of "
        f"{said.numbers(fs)}, and changes the TAC by at most {settings['most_change']:.0%} a year.",
        settings.get("higher_limit")
        and f"Each is also run with a size limit of {settings['higher_limit']:g} cm.",
        settings.get("release_over")
        and f"Each is also run with fish over {settings['release_over']:g} cm released.",
    )
    return Methods((text,), (said.COX,))
