"""HAL's stock: taken from a catch-at-length fit, and projected under one strategy."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Flags, Floats
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.hal.settings import POSTERIOR, HalSettings
from halibut_engine.management.mse.closed_loop.loop import QUANTITIES
from halibut_engine.management.rules.interim_rule import interim_rule
from halibut_engine.models.scal import dynamics
from halibut_engine.models.scal.equilibrium import Steady, steady
from halibut_engine.models.scal.inputs import killed_share
from halibut_engine.models.scal.life_history import LifeHistory, life_history, size_limits
from halibut_engine.models.scal.objective import Objective
from halibut_engine.models.scal.selectivity import selectivity
from halibut_engine.models.scal.settings import ScalSettings
from halibut_engine.result import Result


@dataclass(frozen=True)
class Strategy:
    name: str
    tac: float | None  # or else the interim rule, with
    f: float
    size_limit: float
    release_over: float | None


@dataclass(frozen=True)
class Start:
    """The fit's last year. The first axis is the best fit, then any posterior draws."""

    scal: ScalSettings
    life: LifeHistory
    numbers: Floats  # (starts, cells)
    recruits: Floats  # (starts,), of both sexes
    m: Floats  # (starts, cells)
    selectivity: Floats  # (starts, gears, cells)
    landings: Floats  # (fleets,)
    size_limit: float

    def retention(
        self, settings: HalSettings, size_limit: float, release_over: float | None = None
    ) -> tuple[Floats, Floats]:
        """The share of the fish caught that is kept; and, by fleet, that dies."""
        legal = self.life.share_over(size_limit, settings.retention).ravel()
        released = (
            0.0
            if release_over is None
            else self.life.share_over(max(release_over, size_limit), settings.retention).ravel()
        )
        return legal - released, killed_share(legal, self.scal) - released

    def steady(self, settings: HalSettings, steepness: float, at: int = 0) -> Steady:
        retained, killed = self.retention(settings, self.size_limit)
        fleets = self.selectivity[at, : len(self.landings)]
        f = np.array(settings.shares) / (
            fleets @ (self.numbers[at] * self.life.weight.ravel() * retained)
        )
        legal = self.life.share_from(self.size_limit).ravel()
        return steady(
            self.life,
            self.m[at],
            fleets,
            retained,
            killed,
            f,
            legal,
            float(self.recruits[at]),
            steepness,
        )


def starting_point(
    objective: Objective, scal: ScalSettings, fit: Result, settings: HalSettings
) -> Start:
    layout, life = objective.layout, life_history(scal, settings.last_age)
    names = [layout.parameters[index].name for index in objective.free]
    thetas = (
        fit.tables["parameters"]
        .set_index("parameter")
        .loc[names, "link_estimate"]
        .to_numpy(float)[None]
    )
    if settings.start == POSTERIOR:
        if "posterior" not in fit.tables:
            raise InputError(
                "The assessment's chains have not converged, so there is no posterior to "
                "start from."
            )
        thetas = np.vstack([thetas, np.log(fit.tables["draws"][names].to_numpy())])
    xs = np.array([objective.whole(theta) for theta in thetas])
    numbers = np.array([objective.evaluate(x).state.numbers[-1] for x in xs]).reshape(
        len(xs), scal.sexes, -1
    )
    m = np.exp(xs[:, layout.m]).repeat(settings.last_age, axis=1)
    return Start(
        scal,
        life,
        np.pad(numbers, ((0, 0), (0, 0), (0, settings.last_age - scal.last_age))).reshape(
            len(xs), -1
        ),
        1000 * np.exp(xs[:, layout.recruitment]),
        m if settings.m is None else np.full(m.shape, settings.m),
        np.array([selectivity(x[layout.limbs], layout.domed, life.length)[0] for x in xs]),
        objective.inputs.fishery.landings[-1],
        float(size_limits(scal, objective.inputs.years)[-1]),
    )


@dataclass(frozen=True)
class Futures:
    """What every strategy meets alike."""

    which: np.ndarray  # (iterations,): each one's start
    unfished_ssb: Floats
    recruit_error: Floats  # (years, iterations), as factors
    index_error: Floats
    q: float
    observed: Floats  # the rule's latest indices, to the fit's last year


def project(
    start: Start,
    futures: Futures,
    strategy: Strategy,
    steepness: float,
    settings: HalSettings,
    monitor: Monitor,
) -> tuple[dict[str, Floats], Floats, Flags]:
    """Quantities, the simulated index, and where the TAC was not taken: (years, iterations)."""
    life, which, n_fleets = start.life, futures.which, len(start.landings)
    numbers, m, weight = start.numbers[which], start.m[which], life.weight.ravel()
    fleets = np.ascontiguousarray(start.selectivity[which, :n_fleets])
    gears = [*start.scal.fleets, *start.scal.surveys]
    seen = (
        weight
        * start.selectivity[which, gears.index(settings.survey) if settings.survey in gears else 0]
    )
    shares = np.array(settings.shares) / sum(settings.shares)
    later = start.retention(settings, strategy.size_limit, strategy.release_over)
    legal, mature = (
        weight * life.share_from(start.size_limit).ravel(),
        weight * life.maturity.ravel(),
    )
    indices = [np.full(len(which), value) for value in futures.observed]
    tac, rows, simulated = np.full(len(which), start.landings.sum()), [], []
    for year, (recruit_error, index_error) in enumerate(
        zip(futures.recruit_error, futures.index_error, strict=True)
    ):
        monitor.check()
        if strategy.tac is None and year > 1:
            tac = interim_rule(
                np.array(indices[-settings.average_years :]),
                futures.q,
                strategy.f,
                tac,
                settings.most_change,
            ).tac
        elif year:
            tac = np.full(len(which), settings.first_tac if strategy.tac is None else strategy.tac)
        simulated.append(futures.q * np.einsum("ic,ic->i", numbers, seen) * index_error)
        indices += simulated[-1:] if year else []
        retained, killed = later if year else start.retention(settings, start.size_limit)
        wanted = np.outer(tac, shares) if year else np.tile(start.landings, (len(which), 1))
        survivors, f, caught = dynamics.take_landings(
            numbers, weight, fleets, retained, killed, m, wanted
        )
        ssb, recruits = numbers @ mature, numbers[:, :: settings.last_age].sum(axis=1) / 1000
        rows.append((numbers @ weight, numbers @ legal, ssb, recruits, f.sum(axis=1), caught, tac))

        survivors = survivors.reshape(len(which), *life.length.shape)
        aged = np.roll(survivors, 1, axis=2)
        aged[..., -1] += survivors[..., -1]
        share = (
            1.0
            if steepness == 1
            else 4
            * steepness
            * ssb
            / (futures.unfished_ssb * (1 - steepness) + ssb * (5 * steepness - 1))
        )
        aged[..., 0] = (start.recruits[which] * share * recruit_error / len(life.length))[:, None]
        numbers = aged.reshape(len(which), -1)
    series = dict(zip(QUANTITIES, np.array(rows).swapaxes(0, 1), strict=True))
    return series, np.array(simulated), series["catch"] < series["tac"] * (1 - 1e-8)
