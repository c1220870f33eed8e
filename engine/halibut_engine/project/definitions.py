"""The stock's definitions: the choices that all its runs share.

A run takes a definition wherever it has a setting of the same key and no value of its own. To add
one, declare it in `StockDefinitions`: the page, `halibut define` and the saved file follow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.management.rules import reference_points
from halibut_engine.models.base import Values
from halibut_engine.project.sag_codes import SagCodes
from halibut_engine.settings.declaring import Setting, declared, grouped, survey_prefix
from halibut_engine.settings.kinds import Choice, PreferredAges, Span, Switch

SUMMARIES, SURVEYS = "Mean F and exploitable biomass", "Surveys in use"


@dataclass(frozen=True)
class StockDefinitions:
    fbar_ages: Span = grouped(
        SUMMARIES, "Mean F ages", PreferredAges(), "The ages in mean F, such as 5-9."
    )
    fbar_weighting: str = grouped(
        SUMMARIES,
        "Mean F weighting",
        Choice(("numbers", "equal")),
        "NAFO weights F by numbers at age; ICES takes the plain mean.",
    )
    exploitable_ages: Span = grouped(
        SUMMARIES,
        "Exploitable ages",
        PreferredAges(),
        "The ages in exploitable biomass, such as 5-9 or 5+.",
    )
    framework: str | None = grouped(
        reference_points.ADVICE,
        "Advice body",
        Choice(reference_points.FRAMEWORKS[1:], acronyms=reference_points.FRAMEWORKS[1:]),
        "Whose rule forecasts follow, and whose names the reference points go by.",
        blank="none",
    )


SUMMARY_KEYS = tuple(one.key for one in declared(StockDefinitions) if one.group == SUMMARIES)

# No run is held to the old values of these: advice must follow them.
FOR_ADVICE = (
    *declared(reference_points.ReferencePoints),
    *reference_points.bases(),
    *declared(SagCodes),
)
ADVICE_KEYS = frozenset(one.key for one in FOR_ADVICE)


def describe(stock: Stock) -> list[Setting]:
    return [*declared(StockDefinitions), *FOR_ADVICE] + [
        Setting(
            survey_prefix(one.name) + "use", one.title, Switch(), "Whether runs fit it.", SURVEYS
        )
        for one in stock.surveys
    ]


def undefined(defined: Values) -> list[str]:
    return [key for key in SUMMARY_KEYS if key not in defined]


def is_switched_off(table: Table, defined: Values) -> bool:
    return table.role is Role.SURVEY and defined.get(survey_prefix(table.name) + "use") is False


def check(stock: Stock, one: Setting, value: Any) -> None:
    """Refuse ages that the stock does not have."""
    catch = stock.get(Role.CATCH)
    if isinstance(value, Span) and catch and not set(value) <= {None, *catch.ages}:
        raise InputError(
            f"{one.label} ({one.key}) must lie within the ages of Catch at age, "
            f"{catch.ages[0]}-{catch.ages[-1]}, not {value}."
        )


def typed(stock: Stock, stored: Values) -> dict[str, Any]:
    found = {one.key: one.read(stored[one.key]) for one in describe(stock) if one.key in stored}
    return {key: value for key, value in found.items() if value is not None}


def taken(known: list[Setting], defined: Values) -> dict[str, Any]:
    """What the definitions give these settings. A model fits a survey in use only if it can."""
    found = {one.key: defined[one.definition] for one in known if one.definition in defined}
    return {key: one for key, one in found.items() if not (one is True and key.endswith(".use"))}


def departures(
    stock: Stock, defined: Values, known: list[Setting], values: Values, own: Values
) -> Iterator[str]:
    """Where an assessment with these `values`, of which it chose `own`, leaves the definitions."""
    keys = {one.definition: one.key for one in known}
    for one in describe(stock):
        if one.key not in defined or (one.key not in keys and one.group != SURVEYS):
            continue
        wanted, key = defined[one.key], keys.get(one.key, "")
        value = values.get(key, False)
        if one.group == SURVEYS:
            # A spawning component is out of use only because other models would misread it.
            if value != wanted and not (
                value and values.get(key.removesuffix("use") + "component")
            ):
                verb = "fits" if value else "does not fit" if key in own else "cannot fit"
                yield f"it {verb} {one.label}, which is {'' if wanted else 'not '}in use"
        elif not _agree(wanted, value, values):
            reason = "" if key in own else ", which its ages cannot give"
            yield f"{one.label} ({one.key}) {one.show(value)}, not {one.show(wanted)}{reason}"
    if lacking := [key for key in SUMMARY_KEYS if key in defined and key not in keys]:
        yield f"this model cannot take {', '.join(lacking)}"


def _agree(wanted: Any, value: Any, values: Values) -> bool:
    if not isinstance(wanted, Span):
        return bool(wanted == value)

    def ends(span: Span) -> tuple[int, int]:
        return span.first, values["last_age"] if span.last is None else span.last

    return ends(wanted) == ends(value)
