"""How N and F change from year to year in SAM. Equations are numbered as in the manual."""

import math

import numpy as np

from halibut_engine.basics.arrays import Floats, Numeric
from halibut_engine.basics.errors import InputError
from halibut_engine.models.common.blocks import Process
from halibut_engine.models.state_space.likelihood import FISHING, RECRUITMENT, SURVIVAL
from halibut_engine.models.state_space.sam import settings as options
from halibut_engine.models.state_space.sam.inputs import Fleet, SamInputs
from halibut_engine.models.state_space.sam.parameters import Parameters, Row, around, sd_parameter
from halibut_engine.models.state_space.sam.settings import SamSettings
from halibut_engine.models.state_space.settings import AR1, EQUAL, INDEPENDENT
from halibut_engine.models.state_space.states import States
from halibut_engine.numerics.densities.correlated import Correlation, equally_correlated
from halibut_engine.numerics.densities.normal import Normal
from halibut_engine.numerics.parameters import Parameter, Scale
from halibut_engine.population.recruitment import beverton_holt, ricker

_LARGEST_ATANH = 4.0
_NO_CURVE = "The data do not show this curve: let recruitment be a random walk."


def numbers(
    parameters: Parameters,
    settings: SamSettings,
    inputs: SamInputs,
    states: States,
    start_n: Floats,
) -> list[Process]:
    keys = np.array(settings.n_sd_keys)
    log_sd = parameters.keyed(
        "logSdLogN",
        [Row("sd_n", "Process SD", keys, inputs.ages)],
        lambda key, name, label: sd_parameter(
            0.6 if key == keys[0] else 0.15, name, label, "n_sd_keys"
        ),
    ).at(keys)
    variance = np.exp(2 * log_sd)
    log_recruits, log_older = states.log_n[1:, 0], states.log_n[1:, 1:]
    expected = _expected_recruits(parameters, settings, inputs, states, start_n)
    expected += options.SHIFTS[settings.recruitment_centre] * variance[0]
    recruitment = Normal(log_recruits, expected, log_sd[0])  # eq. 11
    expected = states.log_survivors + options.SHIFTS[settings.survival_centre] * variance[1:]
    survival = Normal(log_older, expected, log_sd[1:])  # eq. 2
    years, ages = inputs.years[1:], inputs.ages
    heavy = np.broadcast_to(settings.n_heavy_tails or 0.0, len(ages))
    return [
        Process(RECRUITMENT, recruitment, years, log_recruits, ages[:1], False, heavy[0]),
        Process(SURVIVAL, survival, years, log_older, ages[1:], inputs.plus, heavy[1:]),
    ]


def _expected_recruits(
    parameters: Parameters,
    settings: SamSettings,
    inputs: SamInputs,
    states: States,
    start_n: Floats,
) -> Numeric:
    """Their logs, from the second year. The first year's SSB stands in for those before it."""
    if settings.recruitment == options.RANDOM_WALK:
        return states.log_n[:-1, 0]
    if settings.recruitment == options.CONSTANT:
        years = np.array(inputs.years[1:])
        level = np.searchsorted(sorted(set(settings.recruitment_breaks or ())), years)

        def median(key: int, *_: str) -> Parameter:
            since = years[level == key][0]
            label = f"Median recruitment from {since} (thousands)"
            return around(
                f"recruitment:{since}", label, start_n[0], 10, "Join it to another level."
            )

        return parameters.keyed("rec_pars", [Row("", "", level, None)], median).at(level)

    born = np.maximum(np.arange(1, len(inputs.years)) - inputs.ages[0], 0)
    weights = (inputs.biology.stock_weights * inputs.biology.maturity)[born]
    if not (weights > 0).any(axis=1).all():
        raise InputError(
            f"{settings.recruitment} recruitment needs spawning biomass in every year. "
            "Give Maturity and the stock weights."
        )
    ssb, typical = states.ssb[born], math.log(float(np.mean(weights @ np.exp(start_n))))

    def add(name: str, label: str, start: float) -> Numeric:
        return parameters.add("rec_pars", around(name, label, start, 10, _NO_CURVE))

    if settings.recruitment == options.HOCKEY_STICK:
        log_plateau = add(
            "recruitment_plateau", "Median recruitment above the break (thousands)", start_n[0]
        )
        log_break = add("recruitment_break", "SSB at the break (t)", typical)
        return log_plateau + np.minimum(np.log(ssb) - log_break, 0)
    a = add(
        "recruitment_a", "Recruits per tonne of SSB, at most", math.log(2) + start_n[0] - typical
    )
    b = add("recruitment_b", "Density dependence (per tonne)", -typical)
    curve = ricker if settings.recruitment == options.RICKER else beverton_holt
    return np.log(curve(ssb, np.exp(a), np.exp(b)))


def fishing(
    parameters: Parameters, settings: SamSettings, inputs: SamInputs, states: States
) -> list[Process]:
    """Eq. 10: each fleet's states take a random walk, whose steps may be correlated."""
    rows = [_sd_keys(fleet, inputs) for fleet in inputs.fleets]
    sds = parameters.keyed(
        "logSdLogFsta", rows, lambda _, name, label: sd_parameter(0.25, name, label, "f_sd_keys")
    )
    found = []
    for fleet, own, row in zip(inputs.fleets, states.fleets, rows, strict=True):
        keys = fleet.settings.f_keys
        ages = [keys.index(key) for key in sorted(set(keys) - {-1})]
        steps, log_sd = own.log_f[1:, ages] - own.log_f[:-1, ages], sds.at(row.keys[ages])
        correlation = _correlation(parameters, fleet, len(ages))
        density = correlation.normal(steps, log_sd) if correlation else Normal(steps, 0, log_sd)
        found.append(
            Process(FISHING, density, inputs.years[1:], heavy_tails=settings.f_heavy_tails or 0.0)
        )
    return found


def _named(fleet: Fleet, name: str, label: str) -> tuple[str, str]:
    own = fleet.table.name
    return (f"{name}:{own}", f"{label} of {own}") if own else (name, label)


def _sd_keys(fleet: Fleet, inputs: SamInputs) -> Row:
    """A state takes the SD key of the youngest age that uses it."""
    own = fleet.settings
    youngest = [own.f_keys.index(key) for key in own.f_keys]
    keys = np.where(fleet.fished, np.array(own.f_sd_keys)[youngest], -1)
    return Row(*_named(fleet, "sd_f", "F SD"), keys, inputs.ages)


def _correlation(parameters: Parameters, fleet: Fleet, size: int) -> Correlation | None:
    kind = fleet.settings.f_correlation
    if kind == INDEPENDENT or size == 1:
        return None
    if kind == options.PARALLEL:
        return equally_correlated(0.99, size)
    # Many states cannot all be strongly opposed to each other.
    low = math.atanh(-0.999 / (size - 1)) if kind == EQUAL else -_LARGEST_ATANH
    advice = 'Choose another "F correlation", or let more ages share F.'
    names = _named(fleet, "rho_f", "F correlation")
    link = Parameter(*names, 0.5, low, _LARGEST_ATANH, Scale.ATANH, advice=advice)
    rho = np.tanh(parameters.add("itrans_rho", link))
    return Correlation(rho * np.ones(size - 1)) if kind == AR1 else equally_correlated(rho, size)
