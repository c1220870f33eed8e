"""SAM's model, in the sentences of a paper's methods."""

from halibut_engine.basics.wording import in_words, spans
from halibut_engine.models.base import Methods, Values
from halibut_engine.models.common import methods as said
from halibut_engine.models.state_space.methods import (
    CORRELATIONS,
    WEIGHTINGS,
    estimation,
    survey_errors,
)
from halibut_engine.models.state_space.sam import settings as sam
from halibut_engine.models.state_space.settings import INDEPENDENT
from halibut_engine.settings.declaring import owner

REFERENCE = (
    "Nielsen, A. and Berg, C.W. 2014. Estimation of time-varying selectivity in stock assessments "
    "using state-space models. Fisheries Research 158: 96–101."
)
_STEPS = CORRELATIONS | {
    INDEPENDENT: "independent between ages",
    sam.PARALLEL: "almost parallel between ages",
}


def _fleets(settings: Values) -> dict[str, str]:
    """What each catch is called, by the prefix of its settings."""
    if not settings.get("by_fleet"):
        return {sam.CATCH: "the catch"}
    names = [owner(key) for key in settings if key.startswith(sam.FLEET)]
    return {sam.fleet_prefix(name): f"the fleet {name}" for name in names}


def _has_keys(settings: Values, key: str) -> bool:
    return any(word.strip("[],") != "-1" for word in str(settings.get(key) or "").split())


def _recruitment(settings: Values) -> str:
    kind, breaks = settings["recruitment"], settings.get("recruitment_breaks")
    if kind == sam.RANDOM_WALK:
        return "Log recruitment is a random walk."
    if kind == sam.CONSTANT:
        levels = f", which changes after {in_words(map(str, breaks))}" if breaks else ""
        return f"Log recruitment varies around a constant level{levels}."
    return f"Recruitment varies lognormally around a {kind} curve."


def _fishing(settings: Values) -> str:
    if not settings.get("by_fleet"):
        steps = _STEPS.get(settings.get("f_correlation", ""))
        return f"Log F at age is a random walk{f' whose steps are {steps}' * bool(steps)}."
    return said.sentences(
        "Each fleet's log F at age is a random walk.",
        *(
            f"The steps of {name} are {_STEPS[kind]}."
            for prefix, name in _fleets(settings).items()
            if (kind := settings.get(f"{prefix}f_correlation"))
        ),
    )


def _observations(settings: Values) -> str:
    fleets = _fleets(settings)
    sources = fleets | {f"survey.{name}.": name for name in said.in_use(settings)}

    def keyed(key: str) -> str:
        return in_words(name for own, name in sources.items() if _has_keys(settings, own + key))

    years = settings.get("multiplier_years")
    return said.sentences(
        f"The catch at age{' of each fleet' * bool(settings.get('by_fleet'))} and the indices are "
        "lognormal.",
        said.surveys(settings).replace("It is", "The model is", 1),
        *(
            f"Within a year, the errors of {name} are {CORRELATIONS[kind]}."
            for prefix, name in fleets.items()
            if (kind := settings.get(f"{prefix}correlation")) in CORRELATIONS
        ),
        *(
            f"The SDs of {name} are {WEIGHTINGS[kind]} the precision given with the data."
            for prefix, name in fleets.items()
            if (kind := settings.get(f"{prefix}weighting")) in WEIGHTINGS
        ),
        survey_errors(settings),
        *(
            f"{names} is compared with the model's {kind}."
            for kind in sam.FOLLOWS[1:]
            if (names := said.of_surveys(settings, "follows", kind))
        ),
        (names := said.of_surveys(settings, "component"))
        and f"Spawning components, with changing shares of SSB, are seen by {names}.",
        (names := keyed("power_keys")) and f"In {names}, q depends on abundance at some ages.",
        (names := keyed("variance_keys")) and f"The variance of {names} follows the prediction.",
        years
        and f"The true catch in {said.span(spans(years))} is the reported one times an "
        "estimated factor.",
        settings.get("extra_sd") and "Some observations have their SD scaled by an estimate.",
        settings.get("fit_tags") and "Tag recaptures are fitted too.",
    )


def methods(settings: Values) -> Methods:
    smoothed = in_words(
        role.label.lower()
        for stem, role in sam.SMOOTHED.items()
        if settings.get(f"{stem}_model") not in (None, sam.KNOWN)
    )
    processes = said.sentences(
        "The assessment is the state-space model SAM (Nielsen and Berg 2014), as this program "
        "implements it.",
        said.extent(settings),
        _recruitment(settings),
        "Survival has lognormal process errors.",
        *(
            f"The prediction of {what} is its {centre}, and not its median."
            for what in ("recruitment", "survival")
            if (centre := settings.get(f"{what}_centre")) not in (None, sam.MEDIAN)
        ),
        _fishing(settings),
        smoothed and f"These inputs are noisy records of smooth processes: {smoothed}.",
    )
    closing = estimation(
        settings,
        sam.has_heavy_tails(settings) and "Some errors are mixtures with a heavy-tailed t.",
        settings.get("fixed") and f"These are fixed or tied: {in_words(settings['fixed'])}.",
        "The key tables in the settings say which ages share an F, a q or an SD.",
    )
    return Methods((processes, _observations(settings), closing), (REFERENCE,))
