"""The settings and data of a model without ages: a total catch, and indices of biomass."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from halibut_engine.basics.arrays import Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.basics.wording import listed
from halibut_engine.data.roles import Measure, Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Context, Model, Values
from halibut_engine.models.common.defaults import require_among
from halibut_engine.models.common.settings import StockSettings, SurveyAges, fitting_last
from halibut_engine.result import Result
from halibut_engine.settings.declaring import Setting, declared, survey_prefix

_SHARED = ("first_year", "last_year", "left_out")
_FEWEST_YEARS = 5


class CatchAndIndices:
    """What a run is fitted to."""

    def __init__(self, stock: Stock, values: Values) -> None:
        self.years = range(values["first_year"], values["last_year"] + 1)
        self.catch, *self.surveys = _tables_used(stock, values)
        self._left_out = values["left_out"]
        if not self.surveys:
            raise InputError("This model needs a survey of biomass without ages. Add or use one.")

    def observed(self, table: Table) -> Floats:
        """By year, with the catch in tonnes; NaN where a value is missing or left out."""
        values = table.without(self._left_out).in_standard_units().block(self.years)[:, 0]
        if not (values > 0).any():
            raise InputError(
                f"{table.title} has no positive value to fit in {self.years[0]}-{self.years[-1]}. "
                "Fill it in, or change the run's years or surveys."
            )
        return values


def series_model(
    kind: str,
    label: str,
    fit: Callable[[Context, Values, Monitor], Result],
    settings: Sequence[tuple[Setting, Any]] = (),
    **declarations: Any,
) -> Model:
    """`settings` are the model's own, each with its default. The rest are fields of `Model`."""

    def describe(context: Context, stored: Values) -> list[Setting]:
        shared = [one for one in declared(StockSettings) if one.key in _SHARED]
        use = next(one for one in declared(SurveyAges) if one.key == "use")
        switches = [replace(use, key=_use(one), group=one.title) for one in _indices(context.stock)]
        return fitting_last([*shared, *(one for one, _ in settings), *switches])

    def complete(context: Context, given: Values) -> dict[str, Any]:
        return {one.key: default for one, default in settings} | _complete(context.stock, given)

    declarations = {"caveats": _unusable_surveys} | declarations
    return Model(kind, label, describe, complete, _tables_used, fit, **declarations)


def _indices(stock: Stock) -> list[Table]:
    return [one for one in stock.surveys if not one.ages and one.measure is not Measure.NUMBERS]


def _unusable_surveys(stock: Stock, values: Values) -> list[str]:
    titles = [one.title for one in stock.surveys if one not in _indices(stock)]
    said = f"This model fits only surveys of biomass without ages, and so not {listed(titles)}."
    return [said] if titles else []


def _use(survey: Table) -> str:
    return survey_prefix(survey.name) + "use"


def _tables_used(stock: Stock, values: Values) -> list[Table]:
    return [stock[Role.LANDINGS], *(one for one in _indices(stock) if values[_use(one)])]


def _complete(stock: Stock, given: Values) -> dict[str, Any]:
    fished = stock[Role.LANDINGS].years_with_data()
    if not fished:
        raise InputError(f"{stock[Role.LANDINGS].title} has no values. Fill it in or import it.")
    values: dict[str, Any] = {"first_year": fished[0], "last_year": fished[-1], "left_out": ()}
    values |= {_use(one): bool((one.values > 0).any()) for one in _indices(stock)} | dict(given)
    first, last, years = values["first_year"], values["last_year"], range(fished[0], fished[-1] + 1)
    require_among("First year (first_year)", first, years, "the years with a catch")
    require_among("Last year (last_year)", last, years, "the years with a catch")
    if last - first + 1 < _FEWEST_YEARS:
        raise InputError(f"The model needs {_FEWEST_YEARS} years or more, but has {first}-{last}.")
    return values
