"""SAM's terms for recruitment, survival and fishing (eqs. 10 and 11)."""

import cmath
import math

import numpy as np

from halibut_engine.arrays import Ints
from halibut_engine.errors import InputError
from halibut_engine.models.ssm.inputs import Inputs
from halibut_engine.models.ssm.population import Population
from halibut_engine.models.ssm.processes import Process, ProcessPart, survival_errors
from halibut_engine.models.ssm.sam.keyed import add_keyed, sd_parameter
from halibut_engine.models.ssm.sam.settings import (
    EQUAL,
    INDEPENDENT,
    RANDOM_WALK,
    RICKER,
    SamSettings,
)
from halibut_engine.numerics.terms import ABSENT, Piece, Pool, Term, value_of
from halibut_engine.numerics.variables import Parameter, Scale, Variables

# Ricker's b SSB is no log of a sum, but K log(1 + b SSB / K) is, and tends to it as K grows.
_RICKER_LIMIT = 1e6
_LARGEST_ATANH = 4.0


def numbers(
    variables: Variables, settings: SamSettings, inputs: Inputs, population: Population
) -> list[ProcessPart]:
    recruits = settings.n_sd_keys[0]
    (log_sd,) = add_keyed(
        variables,
        {("sd_n", "Process SD"): (settings.n_sd_keys, inputs.ages)},
        lambda key, name, label: sd_parameter(
            0.6 if key == recruits else 0.15, name, label, "n_sd_keys"
        ),
    )
    n_years, n_ages = population.log_n.shape
    later = np.arange(1, n_years)
    if settings.recruitment == RANDOM_WALK:
        expected = [value_of(population.log_n[:-1, 0])]
    else:
        expected = _from_spawners(variables, settings, inputs, population)
    pools = [value_of(population.log_n[1:, 0]), *(pool.times(-1) for pool in expected)]
    year, age = (grid.ravel() for grid in np.mgrid[1:n_years, 1:n_ages])
    survival = Term(
        np.zeros(len(year)), survival_errors(inputs, population, year, age), log_sd[age]
    )
    return [
        ProcessPart(
            Process.RECRUITMENT, Term(np.zeros(len(later)), pools, log_sd[0]), later, 0 * later
        ),
        ProcessPart(Process.SURVIVAL, survival, year, age),
    ]


def _from_spawners(
    variables: Variables, settings: SamSettings, inputs: Inputs, population: Population
) -> list[Pool]:
    """The first year's SSB stands in for those before it."""
    biology = inputs.biology
    year = np.maximum(np.arange(1, len(inputs.years)) - inputs.ages[0], 0)
    weights = (biology.stock_weights * biology.maturity)[year]
    if not (weights > 0).any(axis=1).all():
        raise InputError(
            f"{settings.recruitment} recruitment needs spawning biomass in every year. "
            "Give Maturity and the stock weights."
        )
    ssb = population.alive(
        year, weights, biology.f_before_spawning[year], biology.m_before_spawning[year]
    )
    start = np.exp(np.array(variables.random_start)[population.log_n[0]])
    typical = math.log(float(np.mean(weights @ start)))

    def add(name: str, label: str, value: float) -> int:
        advice = "The data do not show this curve: let recruitment be a random walk."
        return variables.add_parameter(
            Parameter(name, label, value, value - 10, value + 10, advice=advice)
        )

    a = add("recruitment_a", "Recruits per tonne of SSB, at most", math.log(2 * start[0]) - typical)
    b = add("recruitment_b", "Density dependence (per tonne)", -typical)
    limit = _RICKER_LIMIT if settings.recruitment == RICKER else 1.0

    def with_one_more(cells: np.ndarray, value: float) -> np.ndarray:
        return np.pad(
            np.broadcast_to(cells, weights.shape), ((0, 0), (0, 1)), constant_values=value
        )

    crowding = Pool(
        [
            Piece(
                with_one_more(np.asarray(one.variable), ABSENT),
                one.curve,
                with_one_more(np.asarray(one.constant), 0),
            )
            for one in [*ssb.pieces, Piece(b)]
        ],
        with_one_more(np.asarray(ssb.offset) - math.log(limit), 0),
    )
    return [value_of(a), ssb, crowding.times(-limit)]


def fishing(
    variables: Variables, settings: SamSettings, inputs: Inputs, population: Population
) -> list[ProcessPart]:
    """Each state's step is normal given those of the states before it, so it is one row."""
    keys = np.array(settings.f_keys)
    ages = [settings.f_keys.index(key) for key in sorted(set(settings.f_keys) - {-1})]
    sd_keys = np.where(
        keys < 0, -1, np.array(settings.f_sd_keys)[[settings.f_keys.index(k) for k in keys]]
    )
    (by_age,) = add_keyed(
        variables,
        {("sd_f", "F SD"): (sd_keys, inputs.ages)},
        lambda _, name, label: sd_parameter(0.25, name, label, "f_sd_keys"),
    )
    log_sd, states, rho = by_age[ages].tolist(), population.log_f[:, ages], ABSENT
    equal = settings.f_correlation == EQUAL
    if settings.f_correlation != INDEPENDENT and len(ages) > 1:
        # Many states cannot all be strongly opposed to each other.
        low = math.atanh(-0.999 / (len(ages) - 1)) if equal else -_LARGEST_ATANH
        advice = 'Choose another "F correlation", or let more ages share F.'
        rho = variables.add_parameter(
            Parameter(
                "rho_f", "F correlation", 0.5, low, _LARGEST_ATANH, Scale.ATANH, advice=advice
            )
        )
    year = np.arange(1, len(inputs.years))

    def steps(chosen: list[int], scale: float = 1.0, coefficient: int = ABSENT) -> Pool:
        """The sum of these states' steps."""
        pieces = [
            Piece(column[:, None], constant=sign)
            for state in chosen
            for column, sign in ((states[1:, state], 1.0), (states[:-1, state], -1.0))
        ]
        return Pool(pieces, 0.0, scale, coefficient)

    parts = []
    for state, own_sd in enumerate(log_sd):
        pools = [steps([state])]
        if rho != ABSENT and state > 0:
            earlier = list(range(state)) if equal else [state - 1]
            lean, own_sd = _given_earlier(variables, rho, len(earlier), own_sd)
            for other_sd in sorted({log_sd[other] for other in earlier}):
                slope = variables.add_derived(
                    lambda c, own, other: c * cmath.exp(own - other), lean, log_sd[state], other_sd
                )
                pools.append(steps([one for one in earlier if log_sd[one] == other_sd], -1, slope))
        age: Ints = np.full(len(year), ages[state])
        parts.append(
            ProcessPart(Process.FISHING, Term(np.zeros(len(year)), pools, own_sd), year, age)
        )
    return parts


def _given_earlier(variables: Variables, rho: int, count: int, log_sd: int) -> tuple[int, int]:
    """The slope on each of `count` standardised, equally correlated steps, and the log SD left."""
    lean = variables.add_derived(lambda r: cmath.tanh(r) / (1 + (count - 1) * cmath.tanh(r)), rho)
    left = variables.add_derived(
        lambda s, r, c: s + 0.5 * cmath.log(1 - count * cmath.tanh(r) * c), log_sd, rho, lean
    )
    return lean, left
