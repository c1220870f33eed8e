"""The observations of one run, on the model's years and ages."""

from dataclasses import dataclass, replace

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.biology import (
    Biology,
    biology,
    early_plus_groups,
    summed_to_plus_group,
    with_varying_plus_group,
)
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.at_age.settings import TOKEN, AtAgeSettings
from halibut_engine.population.dynamics import (
    numbers_for_catch,
    pope_numbers,
)
from halibut_engine.result import Remarks
from halibut_engine.settings.kinds import Observation, Span


@dataclass(frozen=True)
class CatchAtAge:
    """Arrays are (years, ages) or (years,). NaN is missing or left out."""

    years: range
    ages: range
    plus: bool
    biology: Biology
    catch: Floats  # thousands
    landings: Floats  # tonnes; the sum of products where the run has no landings

    @property
    def n_true(self) -> int:
        """The number of ages besides the plus group."""
        return len(self.ages) - self.plus

    def among(self, span: Span) -> Flags:
        return np.array([span.holds(age) for age in self.ages])

    def since(self, row: int) -> "CatchAtAge":
        later = Biology(**{name: values[row:] for name, values in vars(self.biology).items()})
        return replace(
            self,
            years=self.years[row:],
            biology=later,
            catch=self.catch[row:],
            landings=self.landings[row:],
        )


def prepare(stock: Stock, settings: AtAgeSettings, remarks: Remarks) -> CatchAtAge:
    years = range(settings.first_year, settings.last_year + 1)
    ages, plus = range(settings.first_age, settings.last_age + 1), settings.plus_group
    for cell in settings.left_out:
        named = stock.get(cell.table)
        if named is None or not named.role.is_observed or not named.mask([cell]).any():
            remarks.warn(f"{Observation().show(cell)} is to be left out, but is no observation.")
    if settings.left_out:
        remarks.note(f"Left out: {listed(map(Observation().show, settings.left_out))}.")
    if settings.plus_group_varies:
        if early := early_plus_groups(stock[Role.CATCH], years, ages, plus):
            raise InputError(
                f"The catch of {spans(early)} ends in a plus group, but this model needs every "
                f"age apart. Lower the oldest age (last_age) to {min(early.values()) - (not plus)}"
                ", start later, or use a state-space model."
            )
        stock = with_varying_plus_group(stock, years, remarks)
    known = biology(stock, years, ages, plus, settings.natural_mortality, remarks)
    table = stock[Role.CATCH].in_standard_units()
    if plus and not table.plus:
        remarks.note(f"Age {table.ages[-1]} of Catch at age is taken to include all older fish.")
    catch = summed_to_plus_group(table.without(settings.left_out), years, ages, plus)
    real = catch > TOKEN * np.nan_to_num(catch).max()
    if len(weightless := np.argwhere(real & (known.catch_weights == 0))):
        places = listed(f"{years[y]} age {ages[a]}" for y, a in weightless)
        remarks.warn(f"Catch weights are zero where fish were caught, and add no yield: {places}.")
    totals = stock.get(Role.LANDINGS)
    if settings.FITS_LANDINGS and totals and totals.years_with_data():
        landings = totals.in_standard_units().without(settings.left_out).block(years)[:, 0]
    else:
        products = np.nansum(catch * known.catch_weights, axis=1)
        landings = np.where(np.isnan(catch).all(axis=1), np.nan, products)
    return CatchAtAge(years, ages, plus, known, catch, landings)


def steady_state(inputs: CatchAtAge) -> tuple[Floats, Floats]:
    """Rough N and F at age to start a search from: those that would give the mean catch."""
    catch = np.nansum(inputs.catch, axis=0) / (~np.isnan(inputs.catch)).sum(axis=0).clip(1)
    m, f = inputs.biology.natural_mortality.mean(axis=0), np.full(len(catch), 0.4)
    numbers = numbers_for_catch(np.maximum(catch, 1e-4 * catch.max()), f, f + m)
    for age in reversed(range(inputs.n_true - 1)):
        numbers[age] = pope_numbers(numbers[age + 1], catch[age], m[age])
        f[age] = max(np.log(numbers[age] / numbers[age + 1]) - m[age], 1e-12)
    return numbers, f
