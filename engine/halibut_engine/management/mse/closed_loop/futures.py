"""The random part of a simulation. Every operating model and procedure meets the same draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.uncertainty import Block, Covariance, Draws
from halibut_engine.management.mse.closed_loop import errors
from halibut_engine.management.mse.closed_loop.errors import Streams
from halibut_engine.management.mse.closed_loop.loop import Future, Normals
from halibut_engine.management.mse.setup.conditioning import DRAWN, Conditioning
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.numerics.random_streams import BLOCK, generator, normals, spread_over


@dataclass(frozen=True)
class Deviates:
    streams: Streams
    process: Normals
    observation: Normals
    conversion: Normals  # (surveys, ages, block)
    selectivity_year: Floats  # from 0 to 1
    biology_year: Floats


def draw(block: int, n_years: int, n_ages: int, settings: MseSettings) -> Deviates:
    streams = Streams(settings.seed, block, settings.noise)

    def by_survey(what: str, *shape: int) -> Normals:
        drawn = [streams(f"{what} {name}", *shape) for name in settings.surveys]
        return np.array(drawn, dtype=np.float32).reshape(len(drawn), *shape, BLOCK)

    def years(what: str) -> Floats:
        return generator(settings.seed, block, what).random((n_years, BLOCK))

    return Deviates(
        streams,
        streams("process", n_years, n_ages),
        by_survey("index", n_years, n_ages),
        by_survey("conversion", n_ages),
        years("selectivity"),
        years("biology"),
    )


def _parameters(base: Conditioning, draws: Deviates, is_uncertain: bool) -> dict[Block, Floats]:
    """Each block of DRAWN, as (its size, iterations). Those of one value are factors."""
    state, known, streams = base.state, base.state.uncertainty, draws.streams
    best = dict.fromkeys(DRAWN, np.ones(1)) | {
        Block.N: state.numbers[-1],
        Block.Q: state.q,
        Block.SD_INDEX: state.sd_index,
    }
    drawn = {key: np.repeat(one.clip(1e-300)[:, None], BLOCK, axis=1) for key, one in best.items()}
    if not is_uncertain:  # the paper's one draw of error stands in
        sd = np.r_[state.process_sd[1], state.process_sd[1:]]
        drawn[Block.N] *= np.exp(sd[:, None] * draws.process[0])
    elif isinstance(known, Draws):
        rows = known.of(Block.N)
        iterations = streams.block * BLOCK + np.arange(BLOCK)
        drawn[Block.N] = np.ascontiguousarray(rows[spread_over(len(rows), iterations)].T)
    else:
        assert isinstance(known, Covariance) and base.root is not None
        keys = [key for key in DRAWN if key in known.sizes]
        logs = base.root @ normals(streams.seed, streams.block, "parameters", len(base.root))
        ends = np.cumsum([known.sizes[key] for key in keys[:-1]], dtype=int)
        for key, part in zip(keys, np.split(logs, ends), strict=True):
            drawn[key] *= np.exp(part)
    return drawn


def of_fit(draws: Deviates, base: Conditioning, settings: MseSettings) -> Future:
    """What the operating models on one fit share. `of_model` completes it."""
    state, streams, n_recent = base.state, draws.streams, len(base.recent.selectivity)
    drawn = _parameters(base, draws, settings.uncertainty)
    q = np.empty((2, len(base.indices), len(state.ages), BLOCK))
    sd_index, observation = np.empty(q.shape[1:]), draws.observation
    for at, index in enumerate(base.indices):
        own = settings.surveys[index.name]
        change = (own.biomass_conversion or 1.0) / np.reshape(own.conversion or 1.0, (-1, 1))
        q[0, at] = drawn[Block.Q][index.survey.q] * index.counts[:, None]
        q[1, at] = (
            q[0, at]
            * change
            * np.exp(np.reshape(own.conversion_sd or 0.0, (-1, 1)) * draws.conversion[at])
        )
        sd_index[at] = drawn[Block.SD_INDEX][index.survey.sd]
    if any(one.survey.heavy_tails or one.survey.correlation is not None for one in base.indices):
        observation = np.array(
            [
                errors.survey_errors(own, index.survey, index.name, streams)
                for index, own in zip(base.indices, observation, strict=True)
            ]
        )

    def years(shares: Floats) -> Ints:
        rows = (n_recent * shares).astype(np.int64)
        if not settings.noise:
            rows[:] = n_recent + 1  # the average
        rows[0] = n_recent  # the fit's own last year
        return rows

    return Future(
        numbers=drawn[Block.N],
        recruits=drawn[Block.RECRUITS][0],
        sd_recruitment=drawn[Block.SD_RECRUITMENT][0],
        sd_process=state.process_sd[:, None] * drawn[Block.SD_PROCESS],
        q=q,
        sd_index=sd_index,
        process=errors.survival_errors(draws.process, state.process, state.process_sd, streams),
        observation=observation,
        selectivity_year=years(draws.selectivity_year),
        biology_year=years(draws.biology_year),
        recruit_error=np.empty((0, BLOCK), np.float32),
        catch_error=np.empty((0, BLOCK)),
        drift=_area_shares(base, streams, observation.shape),
    )


def _area_shares(base: Conditioning, streams: Streams, shape: tuple[int, ...]) -> Normals:
    """Of the fish, those in each survey's area."""
    field, signs = base.state.area_shares, [one.survey.area for one in base.indices]
    if field is None or not any(signs):
        return np.empty((0, 0, 0, BLOCK), np.float32)
    logits = field.sd * errors.field_errors(streams("areas", *shape[1:3]), field)
    shares = [expit(sign * logits) if sign else np.ones(shape[1:]) for sign in signs]
    return np.array(shares, np.float32)


def of_model(
    shared: Future,
    streams: Streams,
    recruits: Normals,
    model: OperatingModel,
    settings: MseSettings,
) -> Future:
    """`recruits` are the (years, block) draws behind their errors."""
    own, state, chosen = settings.effects[model.name], model.conditioning.state, model.recruits
    ones, has_own_sd = np.ones(BLOCK), chosen.is_assessed and own.recruitment_sd is None
    future = shared._replace(
        recruits=chosen.curve.most * (shared.recruits if chosen.is_assessed else ones),
        sd_recruitment=chosen.sd * (shared.sd_recruitment if has_own_sd else ones),
        recruit_error=errors.recruit_errors(recruits, chosen, state.process, streams),
        catch_error=catch_errors(model, streams, settings),
    )
    if own.process_sd is not None:
        future = future._replace(sd_process=np.full(shared.sd_process.shape, float(own.process_sd)))
    if own.index_sd_factor is not None:
        future = future._replace(sd_index=own.index_sd_factor * shared.sd_index)
    if len(walks := drifts(model, streams, settings)):
        shares = shared.drift if len(shared.drift) else np.ones_like(shared.observation)
        future = future._replace(drift=shares * walks[:, :, None])
    return future


def catch_errors(model: OperatingModel, streams: Streams, settings: MseSettings) -> Floats:
    """(years, block): the catch over the TAC. It has no years if there is no such error."""
    sd = settings.effects[model.name].implementation_sd
    if not (sd and streams.noise):
        return np.empty((0, BLOCK))
    factors = errors.with_mean_one(streams("implementation", len(model.dynamics.m)), sd)
    factors[: len(settings.known_catches)] = 1.0
    return factors


def drifts(model: OperatingModel, streams: Streams, settings: MseSettings) -> Normals:
    """(surveys, years, block): factors on q. It has no surveys if none takes a random walk."""
    sd, n_years = settings.effects[model.name].q_drift_sd or 0.0, len(model.dynamics.m)
    walks = [
        errors.walk(streams(f"drift {name}", n_years), sd, moves)
        for name, moves in zip(settings.surveys, model.drifting, strict=True)
        if sd
    ]
    return np.array(walks, np.float32).reshape(-1, n_years, BLOCK)


def first(future: Future, iterations: int) -> Future:
    return Future._make(np.ascontiguousarray(part[..., :iterations]) for part in future)
