"""The random part of a simulation. Every operating model and procedure meets the same draws."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.basics.uncertainty import Covariance
from halibut_engine.management.mse.closed_loop.loop import Future, Normals
from halibut_engine.management.mse.setup.conditioning import DRAWN, Conditioning
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.numerics.random_streams import BLOCK, generator, normals


@dataclass(frozen=True)
class Deviates:
    block: int
    process: Normals
    observation: Normals
    conversion: Normals  # (surveys, ages, block)
    selectivity_year: Ints
    biology_year: Ints


def draw(block: int, base: Conditioning, settings: MseSettings) -> Deviates:
    n_years, n_ages = settings.last_year - base.state.years[-1] + 1, len(base.state.ages)
    n_recent, seed = len(base.recent.selectivity), settings.seed

    def errors(what: str, *shape: int) -> Normals:
        return (
            normals(seed, block, what, *shape)
            if settings.noise
            else np.zeros((*shape, BLOCK), np.float32)
        )

    def by_survey(what: str, *shape: int) -> Normals:
        drawn = [errors(f"{what} {index.name}", *shape) for index in base.indices]
        return np.array(drawn, dtype=np.float32).reshape(len(drawn), *shape, BLOCK)

    def years(what: str) -> Ints:
        drawn = (n_recent * generator(seed, block, what).random((n_years, BLOCK))).astype(np.int64)
        if not settings.noise:
            drawn[:] = n_recent + 1  # the average
        drawn[0] = n_recent  # the fit's own last year
        return drawn

    observation, conversion = by_survey("index", n_years, n_ages), by_survey("conversion", n_ages)
    return Deviates(
        block,
        errors("process", n_years, n_ages),
        observation,
        conversion,
        years("selectivity"),
        years("biology"),
    )


def covariance_root(base: Conditioning) -> Floats:
    known = base.state.uncertainty
    if not isinstance(known, Covariance) or (root := known.root(*DRAWN)) is None:
        raise InputError(
            "The assessment has no standard errors, so its uncertainty cannot be drawn from."
        )
    return root


def future(
    draws: Deviates, base: Conditioning, settings: MseSettings, root: Floats | None
) -> Future:
    """`root` is that of the fit's covariance, if parameters are to be drawn."""
    n_ages, parts = len(base.state.ages), base.estimates
    logs = np.log(np.concatenate(parts).clip(1e-300))[:, None]
    if root is not None:
        logs = logs + root @ normals(settings.seed, draws.block, "parameters", len(logs))
    drawn = np.broadcast_to(np.exp(logs), (len(logs), BLOCK))
    numbers, (recruits,), (sd_recruitment,), (sd_process,), qs, sds = np.split(
        drawn, np.cumsum([len(part) for part in parts[:-1]])
    )
    if root is None:  # or else the fit's own uncertainty replaces the paper's one draw of error
        numbers = numbers * np.exp(sd_process * draws.process[0])
    q = np.empty((2, len(base.indices), n_ages, BLOCK))
    sd_index = np.empty(q.shape[1:])
    for at, index in enumerate(base.indices):
        own = settings.surveys[index.name]
        change = (own.biomass_conversion or 1.0) / np.reshape(own.conversion or 1.0, (-1, 1))
        q[0, at] = qs[index.survey.q] * index.counts[:, None]
        q[1, at] = (
            q[0, at]
            * change
            * np.exp(np.reshape(own.conversion_sd or 0.0, (-1, 1)) * draws.conversion[at])
        )
        sd_index[at] = sds[index.survey.sd]
    return Future(  # a view would keep every parameter in memory
        numbers.copy(),
        recruits.copy(),
        sd_recruitment.copy(),
        sd_process.copy(),
        q,
        sd_index,
        draws.process,
        draws.observation,
        draws.selectivity_year,
        draws.biology_year,
    )
