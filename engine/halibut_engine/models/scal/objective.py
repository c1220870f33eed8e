"""The objective G (eq. 9) and its exact gradient."""

import math
from dataclasses import dataclass

import numpy as np

from halibut_engine.basics.arrays import Floats
from halibut_engine.models.scal import dynamics, observations
from halibut_engine.models.scal.inputs import CatchAtLength
from halibut_engine.models.scal.observations import Misfit
from halibut_engine.models.scal.parameters import Layout
from halibut_engine.models.scal.selectivity import selectivity


@dataclass(frozen=True)
class Evaluation:
    x: Floats
    value: float
    parts: Floats  # indices, length series, priors, and the penalty on untaken landings
    state: dynamics.Trajectory
    m: Floats
    selectivity: Floats
    limb_slopes: Floats
    log_q: Floats
    indices: Misfit
    per_fish: Floats
    lengths: Misfit
    totals: Floats


class Objective:
    """It keeps no working, so any number of threads may share it."""

    def __init__(self, inputs: CatchAtLength, layout: Layout) -> None:
        self.inputs, self.layout, self.free = inputs, layout, layout.free
        self._start, self._n_ages = layout.start, len(layout.initial)
        self.prior_centre, self.precision = layout.prior_centre, layout.prior_sd**-2.0
        self.weights = np.r_[inputs.indices.weight, inputs.lengths.weight]
        self.freedom = np.r_[(~np.isnan(inputs.indices.log_index)).sum(axis=1) - 1, inputs.freedom]
        self._per_sex = math.log(1000 / inputs.fishery.n_sexes)
        self._recruits = np.r_[layout.recruitment, layout.recruits]
        self._moving_limbs = np.isin(layout.limbs, self.free).any()
        self._fixed_selectivity = selectivity(
            self._start[layout.limbs], layout.domed, inputs.life.length
        )

    def whole(self, theta: Floats) -> Floats:
        x = self._start.copy()
        x[self.free] = theta
        return x

    def evaluate(self, x: Floats) -> Evaluation:
        inputs, layout = self.inputs, self.layout
        selected, slopes = self._fixed_selectivity
        if self._moving_limbs:
            selected, slopes = selectivity(x[layout.limbs], layout.domed, inputs.life.length)
        m, log_recruits = np.exp(x[layout.m]).repeat(self._n_ages), x[self._recruits]
        log_recruits[0] = 0.0
        log_recruits += x[layout.recruitment] + self._per_sex
        state = dynamics.project(
            inputs.fishery,
            log_recruits,
            x[layout.initial],
            m,
            np.exp(x[layout.f_init]),
            selected,
            x[layout.rates],
        )
        log_q = x[layout.log_q]
        indices, per_fish = observations.fit_indices(
            inputs.indices, state.numbers, state.z, selected, log_q
        )
        lengths, totals = observations.fit_lengths(inputs.lengths, state.numbers, selected)
        away = x[:-1] - self.prior_centre
        variances = np.concatenate([indices.squares, lengths.squares]) / self.freedom
        parts = np.append(
            self.weights * np.log(variances + 1e-300),
            (0.5 * self.precision @ away**2, state.penalty),
        )
        value = float(parts.sum())
        return Evaluation(
            x,
            value if math.isfinite(value) else math.inf,
            parts,
            state,
            m,
            selected,
            slopes,
            log_q,
            indices,
            per_fish,
            lengths,
            totals,
        )

    def gradient(self, at: Evaluation, d_excess: Floats) -> Floats:
        """In the free parameters. `d_excess` is that of any term added in the landings' excess."""
        inputs, layout, x, numbers = self.inputs, self.layout, at.x, at.state.numbers
        d_numbers, d_z = np.zeros((2, *numbers.shape))
        d_selectivity, f_init = np.zeros(at.selectivity.shape), np.exp(x[layout.f_init])
        observations.fit_lengths_back(
            inputs.lengths, at.lengths, at.totals, numbers, at.selectivity, d_numbers, d_selectivity
        )
        d_log_q = observations.fit_indices_back(
            inputs.indices,
            at.indices,
            at.per_fish,
            numbers,
            at.selectivity,
            d_numbers,
            d_z,
            d_selectivity,
        )
        d_recruits, d_initial, d_m, d_f_init, d_rates = dynamics.project_back(
            inputs.fishery,
            at.state,
            at.m,
            f_init,
            at.selectivity,
            x[layout.rates],
            d_numbers,
            d_z,
            d_excess,
            d_selectivity,
        )
        gradient = np.zeros(len(x))
        gradient[self._recruits] = d_recruits
        gradient[layout.recruitment] = d_recruits.sum()
        gradient[layout.initial], gradient[layout.rates] = d_initial, d_rates
        gradient[layout.f_init], gradient[layout.log_q] = d_f_init * f_init, d_log_q
        np.add.at(gradient, layout.m, (d_m * at.m).reshape(len(layout.m), -1).sum(axis=1))
        if self._moving_limbs:
            gradient[layout.limbs] = np.einsum(
                "gc,gcl->gl", d_selectivity * at.selectivity, at.limb_slopes
            )
        gradient[:-1] += self.precision * (x[:-1] - self.prior_centre)
        return gradient[self.free]

    def residuals(self, at: Evaluation, scaled_as: Evaluation) -> Floats:
        """Of the data, scaled so that half their sum of squares has G's slope at `scaled_as`."""
        n_surveys, n_years = self.inputs.indices.log_index.shape
        squares = np.concatenate([scaled_as.indices.squares, scaled_as.lengths.squares])
        scales, lengths = np.sqrt(2 * self.weights / squares), self.inputs.lengths
        by_entry = scales[n_surveys + lengths.series].repeat(np.diff(lengths.start))
        return np.concatenate(
            [
                at.indices.residual * scales[:n_surveys].repeat(n_years),
                at.lengths.residual * by_entry,
            ]
        )
