"""The sentences of a paper's methods that several models share.

They are written from a result's settings as stored, so they are true even of an outdated result.
"""

from collections.abc import Iterable

from halibut_engine.basics.wording import counted, in_words
from halibut_engine.models.base import Values
from halibut_engine.settings.declaring import owner

COX = (
    "Cox, S.P., Benson, A. and den Heyer, C.E. 2016. Framework for the assessment of Atlantic "
    "halibut stocks on Scotian Shelf and Southern Grand Banks. DFO CSAS Res. Doc. 2016/001."
)


def sentences(*texts: object) -> str:
    """Those that do not apply are given as anything false."""
    return " ".join(str(text) for text in texts if text)


def span(stored: object) -> str:
    return str(stored).replace("-", "–")


def ages(stored: object) -> str:
    return f"age{'s' * (not str(stored).isdigit())} {span(stored)}"


def numbers(values: Iterable[float]) -> str:
    return in_words(f"{one:,.10g}" for one in values)


def in_use(settings: Values, family: str = "survey.") -> list[str]:
    return [
        owner(key)
        for key, value in settings.items()
        if key.startswith(family) and key.endswith(".use") and value
    ]


def of_surveys(settings: Values, key: str, *values: object) -> str:
    """The surveys that have one of these values, or any value."""
    own = {name: settings.get(f"survey.{name}.{key}") for name in in_use(settings)}
    return in_words(name for name, one in own.items() if (one in values if values else one))


def extent(settings: Values) -> str:
    plus, mortality = settings.get("plus_group"), settings.get("natural_mortality")
    return (
        f"It covers {settings['first_year']}–{settings['last_year']} and ages "
        f"{settings['first_age']}–{settings['last_age']}"
        + (", the last as a plus group. " if plus else ", without a plus group. ")
        + (
            "Natural mortality (M) comes from the input table."
            if mortality is None
            else f"Natural mortality (M) is {mortality:g} per year at all ages."
        )
    )


def surveys(settings: Values) -> str:
    def with_ages(name: str) -> str:
        own = settings.get(f"survey.{name}.ages")
        is_by_period = settings.get(f"survey.{name}.component")
        return f"{name} ({ages(own)})" if own and not is_by_period else name

    named = list(map(with_ages, in_use(settings)))
    if not named:
        return "No survey is fitted."
    return f"It is fitted to {counted(len(named), 'survey')}: {in_words(named)}."


def left_out(settings: Values) -> str:
    is_any = bool(settings.get("left_out"))
    return "Some observations are left out of the fit; the settings list them." * is_any


def mean_f(settings: Values) -> str:
    weighted = settings.get("fbar_weighting") == "numbers"
    return (
        f"Mean F is the {'mean' if weighted else 'unweighted mean'} over "
        f"{ages(settings['fbar_ages'])}{', weighted by numbers' * weighted}."
    )


def sampling(settings: Values) -> str:
    return (
        f"The posterior is sampled by the No-U-Turn sampler, with {settings['chains']} chains of "
        f"{settings['iterations']:,} draws each after warm-up."
    )
