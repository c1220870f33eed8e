"""The random part of a simulation. Every operating model and procedure meets the same draws."""

from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.errors import InputError
from halibut_engine.management.mse.closed_loop.loop import Future, Normals
from halibut_engine.management.mse.setup.conditioning import Conditioning
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.numerics.random_streams import BLOCK, generator, normals


@dataclass(frozen=True)
class Draws:
    block: int
    process: Normals
    observation: Normals
    conversion: Normals  # (surveys, ages, block)
    selectivity_year: Ints
    biology_year: Ints


def draw(block: int, base: Conditioning, settings: MseSettings) -> Draws:
    n_years, n_ages = settings.last_year - base.years[-1] + 1, len(base.ages)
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
    return Draws(
        block,
        errors("process", n_years, n_ages),
        observation,
        conversion,
        years("selectivity"),
        years("biology"),
    )


def covariance_root(base: Conditioning) -> Floats:
    covariance = base.fit.covariance
    if covariance is None or not np.isfinite(covariance).all():
        raise InputError(
            "The assessment has no standard errors, so its uncertainty cannot be drawn from."
        )
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(values.clip(0)) @ vectors.T  # symmetric, so that like fits draw alike


def future(draws: Draws, base: Conditioning, settings: MseSettings, root: Floats | None) -> Future:
    """`root` is that of the fit's covariance, if parameters are to be drawn."""
    n_ages, logs = len(base.ages), base.estimates[:, None]
    if root is not None:
        logs = logs + root @ normals(settings.seed, draws.block, "parameters", len(logs))
    estimates = np.broadcast_to(np.exp(logs), (len(logs), BLOCK))
    recruits, sd_recruitment, sd_process = estimates[n_ages : n_ages + 3].copy()
    # The fit's own uncertainty replaces the paper's one draw of process error.
    numbers = estimates[:n_ages] * (np.exp(sd_process * draws.process[0]) if root is None else 1.0)
    q = np.empty((2, len(base.indices), n_ages, BLOCK))
    sd_index = np.empty(q.shape[1:])
    for at, index in enumerate(base.indices):
        own = settings.surveys[index.name]
        change = (own.biomass_conversion or 1.0) / np.reshape(own.conversion or 1.0, (-1, 1))
        q[0, at] = estimates[index.log_q] * index.counts[:, None]
        q[1, at] = (
            q[0, at]
            * change
            * np.exp(np.reshape(own.conversion_sd or 0.0, (-1, 1)) * draws.conversion[at])
        )
        sd_index[at] = estimates[index.log_sd]
    return Future(
        numbers,
        recruits,
        sd_recruitment,
        sd_process,
        q,
        sd_index,
        draws.process,
        draws.observation,
        draws.selectivity_year,
        draws.biology_year,
    )
