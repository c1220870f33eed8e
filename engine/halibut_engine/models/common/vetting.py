"""What models ask of the data, checked without a fit."""

from halibut_engine.basics.errors import InputError
from halibut_engine.data.biology import biology
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.data.table import Table
from halibut_engine.models.base import Values
from halibut_engine.result import Remarks


def vet_tuning(used: list[Table]) -> None:
    if not any(table.role is Role.SURVEY for table in used):
        raise InputError(
            "This model is tuned to surveys, and has none that it can use. Add a survey, or "
            "switch one on."
        )


def vet_biology(stock: Stock, values: Values) -> None:
    years = range(values["first_year"], values["last_year"] + 1)
    ages = range(values["first_age"], values["last_age"] + 1)
    biology(stock, years, ages, values["plus_group"], values["natural_mortality"], Remarks())
