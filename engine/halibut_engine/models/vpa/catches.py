"""A VPA takes the catch at age as exact, so it needs all of it."""

import numpy as np

from halibut_engine.basics.arrays import Flags, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.wording import listed, spans
from halibut_engine.data.roles import Role
from halibut_engine.data.stock import Stock
from halibut_engine.models.common.at_age.inputs import CatchAtAge, prepare
from halibut_engine.models.common.at_age.report import StockAtAge
from halibut_engine.models.common.at_age.settings import AtAgeSettings
from halibut_engine.models.common.zeros import note_zeros
from halibut_engine.population.dynamics import (
    numbers_for_catch,
)
from halibut_engine.result import Remarks

_FEWEST_YEARS = 4


def complete_inputs(stock: Stock, settings: AtAgeSettings, remarks: Remarks) -> CatchAtAge:
    inputs = prepare(stock, settings, remarks)
    years, missing = np.array(inputs.years), np.isnan(inputs.catch)
    if missing.any():
        whole, never = np.all(missing, axis=1), np.all(missing, axis=0)
        places = [spans(years[whole].tolist())] if whole.any() else []
        places += [f"age {spans(np.array(inputs.ages)[never].tolist())}"] if never.any() else []
        places += [
            f"{years[y]} age {inputs.ages[a]}"
            for y, a in np.argwhere(missing & ~never & ~whole[:, None])
        ]
        raise InputError(
            f"A VPA needs the catch at every age in every year, but Catch at age is missing or "
            f"left out for {listed(places)}. {_offer(inputs.years, ~np.any(missing, axis=1))}"
            "Or fill it in (0 where none was caught), or use the separable or state-space model."
        )
    if (none := inputs.catch[:, inputs.n_true - 1] == 0).any():
        raise InputError(
            f"Catch at age is zero at the oldest true age, {inputs.ages[inputs.n_true - 1]}, in "
            f"{spans(years[none].tolist())}, so a VPA cannot start those cohorts. "
            "Lower the oldest age (last_age), or leave those years out."
        )
    note_zeros(Role.CATCH.label, inputs.catch, "is taken as exact, so no fish were caught", remarks)
    return inputs


def _offer(years: range, complete: Flags) -> str:
    """The latest run of complete years that is long enough."""
    edges = np.flatnonzero(np.diff(complete, prepend=False, append=False)).reshape(-1, 2)
    runs = [years[start:end] for start, end in edges if end - start >= _FEWEST_YEARS]
    if not runs:
        return "No range of years is complete. Change the run's ages. "
    first, last = runs[-1][0], runs[-1][-1]
    changes = [f"First year (first_year) to {first}"] * (first != years[0])
    changes += [f"Last year (last_year) to {last}"] * (last != years[-1])
    return f"The years {first}-{last} work: set {' and '.join(changes)}. "


def with_plus_group(
    inputs: CatchAtAge, numbers: Numeric, f: Numeric, multiplier: Numeric | float = 1.0
) -> StockAtAge:
    """The plus group has the oldest true age's F, and the numbers that its catch then implies."""
    if not inputs.plus:
        return StockAtAge(numbers, f)
    z = f[..., -1] + inputs.biology.natural_mortality[:, -1]
    oldest = numbers_for_catch(multiplier * inputs.catch[:, -1], f[..., -1], z)
    return StockAtAge(
        np.concatenate([numbers, oldest[..., None]], axis=-1),
        np.concatenate([f, f[..., -1:]], axis=-1),
    )
