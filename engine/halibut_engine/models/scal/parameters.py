"""The model's parameters as one vector, all on the log scale, with their priors."""

import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.models.scal import dynamics
from halibut_engine.models.scal.inputs import CatchAtLength
from halibut_engine.models.scal.settings import ScalSettings, gear_prefix
from halibut_engine.numerics.parameters import Parameter
from halibut_engine.settings.kinds import Guess

RATE = "harvest_rate:"  # begins the names of the search's own variables; see `search`
_LIMBS = {
    "l50": "L50",
    "width": "L50 to L95",
    "dome_l95": "descending L95",
    "dome_width": "descending L95 to L50",
}


@dataclass(frozen=True)
class Layout:
    """Each array of indices points into the vector. Its last element is NaN, for what is absent."""

    parameters: list[Parameter]
    prior_centre: Floats
    prior_sd: Floats  # infinite for none
    recruitment: int
    m: Ints  # (sexes,)
    f_init: Ints
    limbs: Ints  # (gears, 4)
    domed: Flags
    log_q: Ints  # absent where q has its closed form
    initial: Ints
    recruits: Ints
    rates: Ints  # (years,); absent where nothing is landed

    @property
    def free(self) -> Ints:
        return np.flatnonzero([not one.fixed for one in self.parameters])

    @property
    def start(self) -> Floats:
        return np.array([*(one.start for one in self.parameters), np.nan])


def lay_out(inputs: CatchAtLength, settings: ScalSettings) -> Layout:
    parameters: list[Parameter] = []
    prior_sd: list[float] = []

    def add(
        name: str,
        label: str,
        log_value: float,
        estimated: bool,
        sd: float | None = None,
        advice: str = "",
    ) -> int:
        advice = advice or f"Fix it, or give it a prior ({name})."
        parameters.append(
            Parameter(
                name,
                label,
                log_value,
                log_value - 9,
                log_value + 9,
                fixed=not estimated,
                advice=advice,
            )
        )
        prior_sd.append(sd or math.inf)
        return len(parameters) - 1

    def guessed(name: str, label: str, guess: Guess | None, otherwise: float = 1.0) -> int:
        return (
            -1
            if guess is None
            else add(name, label, math.log(guess.value or otherwise), guess.estimated, guess.sd)
        )

    def deviations(name: str, label: str, places: range, given: tuple[float, ...] | None) -> Ints:
        """A fixed deviation keeps its prior's cost, so that the objective stays comparable."""
        values = np.broadcast_to(given or 0.0, len(places))
        advice = "Lower the recruitment SD."
        return np.array(
            [
                add(
                    f"{name}:{at}",
                    label.format(at),
                    value,
                    not given,
                    settings.sd_recruitment,
                    advice,
                )
                for at, value in zip(places, values.tolist(), strict=True)
            ]
        )

    recruitment = guessed(
        "recruitment",
        "Median recruitment (thousands)",
        settings.recruitment,
        _sustaining_recruits(inputs, settings),
    )
    m = [guessed("m", "M (per year)", settings.m)]
    if settings.sexes == 2:
        m.append(
            guessed("m_male", "M of males (per year)", settings.m_male) if settings.m_male else m[0]
        )
    f_init = [
        guessed(gear_prefix(name) + "f_init", f"F of {name} before {inputs.years[0]}", gear.f_init)
        for name, gear in settings.fleets.items()
    ]
    limbs = np.array(
        [
            [
                guessed(gear_prefix(name) + key, f"{name}, {label} (cm)", getattr(gear, key))
                for key, label in _LIMBS.items()
            ]
            for name, gear in inputs.gears.items()
        ]
    )
    qs = {table.name: inputs.gears[table.name].q for table in inputs.surveys}
    log_q = [
        -1 if q.estimated and not q.sd else guessed(gear_prefix(name) + "q", f"q of {name}", q)
        for name, q in qs.items()
    ]
    initial = deviations(
        "initial",
        f"Age {{}} in {inputs.years[0]}, over its steady state",
        range(1, settings.last_age + 1),
        settings.initial_deviations,
    )
    recruits = deviations(
        "recruits", "Recruits in {}, over the median", inputs.years[1:], settings.recruit_deviations
    )
    searching = inputs.fishery.solver != dynamics.GIVEN and not all(one.fixed for one in parameters)
    rates = [
        add(
            f"{RATE}{year}",
            f"Harvest rate in {year}",
            math.log(0.2),
            True,
            advice="Check the landings, and the selectivity of the fleets.",
        )
        if searching and landed
        else -1
        for year, landed in zip(inputs.years, inputs.fishery.landings.sum(axis=1), strict=True)
    ]
    prior_centre = np.array([one.start for one in parameters])
    prior_centre[np.r_[initial, recruits]] = 0.0
    return Layout(
        parameters,
        prior_centre,
        np.array(prior_sd),
        recruitment,
        np.array(m),
        np.array(f_init),
        limbs,
        limbs[:, 2] >= 0,
        np.array(log_q, dtype=np.int64),
        initial,
        recruits,
        np.array(rates),
    )


def _sustaining_recruits(inputs: CatchAtLength, settings: ScalSettings) -> float:
    """Thousands of recruits that would yield the mean landings if F were equal to M."""
    m = settings.m.value or 0.2
    f = m * (
        inputs.life.length >= np.mean([gear.l50.value or 0 for gear in settings.fleets.values()])
    )
    numbers = np.exp(f + m - np.cumsum(f + m, axis=1)) / settings.sexes
    per_recruit = max((numbers * f * inputs.life.weight).sum(), 1e-3 * inputs.life.weight.min())
    return float(max(inputs.fishery.landings.sum(axis=1).mean(), 1e-6) / per_recruit / 1000)
