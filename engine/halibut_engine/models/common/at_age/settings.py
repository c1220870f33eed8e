"""The settings that the VPAs and the separable models share, and their defaults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from halibut_engine.basics.errors import InputError
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Values
from halibut_engine.models.common import defaults
from halibut_engine.models.common import settings as common
from halibut_engine.settings.declaring import Setting, build, declared, grouped, survey_prefix
from halibut_engine.settings.kinds import YEAR, Preferred, Span

TOKEN = 1e-5  # of the largest catch at age: less is next to nothing


@dataclass(frozen=True)
class SurveySettings:
    use: bool = common.like(common.SurveyAges, "use")
    ages: Span = common.like(common.SurveyAges, "ages")


@dataclass(frozen=True)
class AtAgeSettings(common.StockSettings):
    last_year: int = grouped("Stock", "Last year", YEAR, "Later data are not used.")
    surveys: Mapping[str, Any] = field(kw_only=True)  # the settings of those in use

    SURVEY: ClassVar[type] = SurveySettings
    FITS_LANDINGS: ClassVar[bool] = False

    @classmethod
    def describe(cls, stock: Stock) -> list[Setting]:
        known = sorted(
            declared(cls), key=lambda one: (one.group != "Stock", one.group == common.FITTING)
        )
        for survey in stock.surveys:
            known += declared(cls.SURVEY, survey_prefix(survey.name), survey.title)
        return known

    @classmethod
    def typed(cls, stock: Stock, values: Values) -> Self:
        surveys: dict[str, Any] = {
            one.name: build(cls.SURVEY, values, survey_prefix(one.name))
            for one in stock.surveys
            if values[survey_prefix(one.name) + "use"]
        }
        return build(cls, values, surveys=surveys)

    @classmethod
    def tables_used(cls, stock: Stock, values: Values) -> list[Table]:
        total = common.FROM_TABLE if cls.FITS_LANDINGS else common.FROM_CATCH
        return common.tables_used(stock, {**values, "total_catch": total})

    @classmethod
    def completed(
        cls,
        stock: Stock,
        given: Values,
        usual: Values,
        usable_ages: Callable[[Table], range],
    ) -> dict[str, Any]:
        """Every setting's value: as given, or as usual. A survey not used has only `use`."""
        own = {key: value for key, value in given.items() if not isinstance(value, Preferred)}
        values = {one.key: own.get(one.key, usual.get(one.key)) for one in declared(cls)}
        for survey in stock.surveys:
            prefix, usable = survey_prefix(survey.name), usable_ages(survey)
            has_data = bool((survey.values > 0).any())
            values[prefix + "use"] = given.get(prefix + "use", has_data and len(usable) > 0)
            if not values[prefix + "use"]:
                continue
            if not usable:
                raise InputError(f"{survey.title} has no age that this run can fit. Do not use it.")
            values |= {
                prefix + one.key: given.get(prefix + one.key, usual.get(one.key))
                for one in declared(cls.SURVEY)
                if one.key != "use"
            }
            values[prefix + "ages"] = closed(
                f"{survey.title}: the ages ({prefix}ages)",
                given.get(prefix + "ages", Span(usable[0], None)),
                usable,
                "A plus group is never compared with a single age.",
            )
        return values


def stock_defaults(stock: Stock, given: Values) -> dict[str, Any]:
    """As in every model at age, so that runs can be compared. Alone, mean F is plain."""
    keys = [one.key for one in declared(AtAgeSettings)]
    values = {"fbar_weighting": "equal", "total_catch": defaults.usual_total(stock)}
    values |= {key: given[key] for key in keys if key in given}
    unused = {key: False for key, value in given.items() if key.endswith(".use") and not value}
    ages, catch, _ = defaults.complete_stock(values, stock, unused)
    caught = [age for at, age in enumerate(ages) if (catch[:, at] > 0).any()]
    defaults.complete_summaries(values, stock, catch, ages, range(caught[0], caught[-1] + 1))
    return {key: values.get(key) for key in keys}


def years_of(values: Values) -> range:
    return range(values["first_year"], values["last_year"] + 1)


def ages_of(values: Values) -> range:
    return range(values["first_age"], values["last_age"] + 1)


def true_ages_of(values: Values) -> range:
    """Without the plus group."""
    ages = range(values["first_age"], values["last_age"] + 1 - values["plus_group"])
    if len(ages) < 3:
        raise InputError("This model needs three ages or more, besides the plus group.")
    return ages


def shared_ages(survey: Table, ages: range) -> range:
    """An aggregate index may cover any age."""
    if not survey.ages:
        return ages
    return range(max(ages[0], survey.ages[0]), min(ages[-1], survey.ages[-1]) + 1)


def single_ages(ages: range, survey: Table) -> range:
    """Those that the survey shares, without its plus group."""
    shared = shared_ages(survey, ages) if survey.ages else range(0)
    return shared[:-1] if shared and survey.plus and shared[-1] == survey.ages[-1] else shared


def closed(name: str, span: Span, allowed: range, advice: str = "") -> Span:
    last = allowed[-1] if span.last is None else span.last
    if span.first not in allowed or last not in allowed:
        raise InputError(
            f"{name} must lie within {allowed[0]}-{allowed[-1]}, not {span}. {advice}".strip()
        )
    return Span(span.first, last)


def require_within(settings_class: type, values: Values, key: str, allowed: range) -> Span:
    """For a setting that is one age or year, or a range of them."""
    label = next(one.label for one in declared(settings_class) if one.key == key)
    value = values[key]
    span = value if isinstance(value, Span) else Span(value, value)
    return closed(f"{label} ({key})", span, allowed)


def last_catch_year(stock: Stock, roles: tuple[Role, ...]) -> int:
    tables = filter(None, map(stock.get, roles))
    return max((year for table in tables for year in table.years_with_data()), default=0)
