"""The closed loop for a stock that is fished by length. Its TAC and its catch are landings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.basics.monitor import Monitor
from halibut_engine.management.mse.closed_loop import errors, futures, procedures
from halibut_engine.management.mse.closed_loop.errors import Streams
from halibut_engine.management.mse.closed_loop.loop import RECORDED, Projected
from halibut_engine.management.mse.closed_loop.managers import Fished, manager_for
from halibut_engine.management.mse.closed_loop.procedures import Observed
from halibut_engine.management.mse.setup.conditions import CONSTANT_F
from halibut_engine.management.mse.setup.operating_model import OperatingModel
from halibut_engine.management.mse.setup.procedure_settings import IndexProcedure, Procedure
from halibut_engine.management.mse.setup.settings import MseSettings
from halibut_engine.management.mse.setup.sized_stock import Retention, SizedStock, Start
from halibut_engine.numerics.random_streams import BLOCK, blocks_for, normals
from halibut_engine.population.recruitment import Recruitment, Shape


class _Future:
    """Factors, whose last axis is the iteration."""

    def __init__(self, model: OperatingModel, start: Start, settings: MseSettings) -> None:
        base, dynamics, self._settings = model.conditioning, model.dynamics, settings
        state, n_years, chosen = base.state, len(dynamics.m), model.recruits
        self.which = start.of_iterations(settings.iterations)
        self.curve = _curve(model, start, self.which)

        def recruits(draw: Streams) -> Any:
            drawn = np.roll(
                draw("recruits", n_years), 1, axis=0
            )  # they are drawn for their parents
            return errors.recruit_errors(drawn, chosen, state.process, draw)

        self.recruits = np.exp(chosen.sd * self._drawn(recruits))
        self.recruits *= dynamics.recruitment_factor[:, None]
        self.catch = dynamics.catch_factor[:, None] * np.ones(settings.iterations)
        if len(own := self._drawn(lambda draw: futures.catch_errors(model, draw, settings))):
            self.catch *= own
        self.indices = self._indices(model)
        self.numbers = np.ones(settings.iterations)
        if settings.uncertainty and len(start.numbers) == 1:
            sd = np.nan_to_num(state.history["biomass_se_log"].iloc[-1], posinf=0.0)
            self.numbers = np.exp(
                sd * self._drawn(lambda one: normals(one.seed, one.block, "size"))
            )

    def _drawn(self, draw: Callable[[Streams], Any]) -> Floats:
        settings = self._settings
        parts = [
            draw(Streams(settings.seed, one, settings.noise))
            for one in blocks_for(settings.iterations)
        ]
        return np.concatenate(parts, axis=-1)[..., : settings.iterations].astype(float)

    def _indices(self, model: OperatingModel) -> Floats:
        """(surveys, years, iterations): q with its errors."""
        settings, state, dynamics = self._settings, model.conditioning.state, model.dynamics
        n_years, noisier = len(dynamics.m), settings.effects[model.name].index_sd_factor
        indices = model.conditioning.indices
        # The first index of biomass meets the errors of HAL's survey.
        first = next((one.name for one in indices if one.by_weight), None)

        def errors_of(draw: Streams) -> Floats:
            factors = np.empty((len(indices), n_years, BLOCK))
            for at, index in enumerate(indices):
                sd = state.sd_index[index.survey.sd[0]] * (1.0 if noisier is None else noisier)
                drawn = draw("index" if index.name == first else f"index {index.name}", n_years)
                factors[at] = errors.with_mean_one(drawn, sd * draw.noise)
                factors[at] *= state.q[index.survey.q[0]]
                converted = settings.surveys[index.name].biomass_conversion or 1.0
                factors[at, dynamics.simulate_from :] *= converted
            walks = futures.drifts(model, draw, settings)
            return factors * walks if len(walks) else factors

        return (
            self._drawn(errors_of) * (dynamics.index_factor.T * dynamics.index_scale).T[..., None]
        )


def _curve(model: OperatingModel, start: Start, which: Ints) -> Recruitment:
    """That of each iteration's draw from the posterior."""
    curve = model.recruits.curve
    if not model.recruits.is_assessed or len(start.numbers) == 1:
        return curve
    if curve.shape is Shape.BEVERTON_HOLT:
        curve = replace(curve, bend=curve.bend * start.unfished_ssb[which] / start.unfished_ssb[0])
    return replace(curve, most=curve.most * start.recruits[which] / start.recruits[0])


def _per_unit_f(stock: SizedStock, f: Floats, retention: Retention) -> tuple[Floats, Floats]:
    """Z, and the tonnes in each cell that an F of one would kill at that Z."""
    z = np.einsum("if,ifc,fc->ic", f, stock.fleets, retention.killed) + stock.m
    return z, stock.numbers * stock.weight * -np.expm1(-z) / z


def project(
    rule: Procedure,
    model: OperatingModel,
    observed: Observed,
    settings: MseSettings,
    monitor: Monitor,
) -> Projected:
    start, dynamics, count = model.sized, model.dynamics, settings.iterations
    assert start is not None
    (years, known), future = procedures.projected(model, settings), _Future(model, start, settings)
    stock, n_ages = SizedStock(start, future.which, settings.most_f), start.life.length.shape[1]
    stock.numbers = stock.numbers * future.numbers[:, None]
    usual_m, usual_fleets = stock.m, stock.fleets
    is_plus = np.arange(len(stock.weight)) % n_ages == n_ages - 1
    seen = [
        start.gears[index.name][future.which] * (stock.weight if index.by_weight else 1000.0)
        for index in model.conditioning.indices
    ]
    manager, fixed_f = None, 0.0
    if isinstance(rule, IndexProcedure) and rule.rule == CONSTANT_F:
        fixed_f = model.multiples[model.proxy] if rule.f is None else rule.f
    else:
        manager = manager_for(rule, model, observed, settings)
    out, short = np.empty((len(years), len(RECORDED), count)), np.empty((len(years), count), bool)
    indices, tac = np.empty(future.indices.shape), np.full(count, float(known[0]))
    at_first, later = start.retention(), start.retention(rule.size_limit, rule.release_over)
    first_shares = start.sizes.landings if start.sizes.landings.any() else start.shares

    for year in range(len(years)):
        monitor.check()
        if year:
            stock.age(future.curve.at(stock.ssb) * future.recruits[year])
        stock.numbers = stock.numbers * dynamics.numbers_factor[year]
        stock.m = usual_m if np.isnan(dynamics.m[year]) else np.full_like(usual_m, dynamics.m[year])
        stock.fleets = usual_fleets if dynamics.plus_fished[year] else usual_fleets * ~is_plus
        retention = later if year else at_first
        retention = retention._replace(kept=retention.kept * (1 - dynamics.discarded[year]))
        shares = start.shares if year else first_shares / first_shares.sum()
        if manager is None and year >= len(known):
            f = np.tile(fixed_f * start.f_shares(), (count, 1))
            landable = _per_unit_f(stock, f, retention)[1] * retention.kept
            wanted = f * np.einsum("ifc,ic->if", stock.fleets, landable)
            tac = wanted.sum(axis=1)
        else:
            tac = np.full(count, float(known[year])) if year < len(known) else tac
            wanted = np.outer(tac, shares)
        wanted *= future.catch[year][:, None]
        totals = stock.fish(wanted, retention)
        landed, (z, tonnes) = totals[-1], _per_unit_f(stock, stock.f, retention)
        of_plus = np.einsum("if,ifc->ic", stock.f, stock.fleets[:, :, is_plus]) * tonnes[:, is_plus]
        out[year] = (
            *totals,
            tac,
            stock.numbers.sum(axis=1),
            stock.numbers @ (stock.weight * is_plus) / totals[0],
            of_plus @ retention.kept[is_plus] / landed.clip(1e-300),
            landed,
            (np.einsum("ic,ic->i", tonnes, z - stock.m) - landed).clip(0),
        )
        short[year] = landed < wanted.sum(axis=1) * (1 - 1e-8)
        for at, timing in enumerate(dynamics.timing):
            fish = np.einsum("ic,ic->i", stock.numbers * np.exp(-timing * z), seen[at])
            indices[at, year] = future.indices[at, year] * fish
        if manager:
            tac = manager.next_tac(Fished(tac, landed, indices[:, year], stock.numbers.T))
    return Projected(out, indices, short)
