"""The objective G (eq. 9) and its exact gradient."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from halibut_engine.basics.arrays import Flags, Floats, Ints
from halibut_engine.models.scal.dynamics import Fishery, Trajectory, project, project_back
from halibut_engine.models.scal.inputs import CatchAtLength
from halibut_engine.models.scal.observations import (
    Indices,
    Lengths,
    Misfit,
    fit_indices,
    fit_indices_back,
    fit_lengths,
    fit_lengths_back,
)
from halibut_engine.models.scal.parameters import Layout
from halibut_engine.models.scal.selectivity import selectivity
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using(project, fit_indices, selectivity)


class Problem(NamedTuple):
    """All that G depends on but the parameters. The indices into those are `Layout`'s."""

    fishery: Fishery
    indices: Indices
    lengths: Lengths
    weights: Floats  # of the indices and then the length series
    freedom: Floats
    prior_centre: Floats
    precision: Floats
    free: Ints
    recruits: Ints  # the median's first
    initial: Ints
    m: Ints  # (cells,)
    f_init: Ints
    log_q: Ints
    rates: Ints
    limbs: Ints  # flat; empty if they are all fixed, at `selectivity`
    domed: Flags
    length: Floats
    selectivity: Floats


class Evaluation(NamedTuple):
    x: Floats
    value: float
    parts: Floats  # indices, length series, priors, and the penalty on untaken landings
    state: Trajectory
    m: Floats
    selectivity: Floats
    limb_slopes: Floats
    log_q: Floats
    indices: Misfit
    per_fish: Floats
    lengths: Misfit
    totals: Floats

    @property
    def residuals(self) -> Floats:
        return np.concatenate([self.indices.residual, self.lengths.residual])


@_kernel
def _taken(x: Floats, places: Ints) -> Floats:
    values = np.empty(len(places))
    for i in range(len(places)):
        values[i] = x[places[i]]
    return values


@_kernel
def _natural(x: Floats, places: Ints) -> Floats:
    values = _taken(x, places)
    for i in range(len(values)):
        values[i] = math.exp(values[i])
    return values


@_kernel
def _add(total: Floats, places: Ints, values: Floats) -> None:
    for i in range(len(places)):
        total[places[i]] += values[i]


@_kernel
def evaluate(problem: Problem, x: Floats) -> Evaluation:
    selected, slopes = problem.selectivity, np.empty((0, 0, 4))
    if len(problem.limbs):
        limbs = _taken(x, problem.limbs).reshape((len(problem.domed), 4))
        selected, slopes = selectivity(limbs, problem.domed, problem.length)
    m, log_recruits = _natural(x, problem.m), _taken(x, problem.recruits)
    log_recruits[0] += math.log(1000 / problem.fishery.n_sexes)
    for year in range(1, len(log_recruits)):
        log_recruits[year] += log_recruits[0]
    initial, f_init = _taken(x, problem.initial), _natural(x, problem.f_init)
    rates, log_q = _taken(x, problem.rates), _taken(x, problem.log_q)
    state = project(problem.fishery, log_recruits, initial, m, f_init, selected, rates)
    indices, per_fish = fit_indices(problem.indices, state.numbers, state.z, selected, log_q)
    lengths, totals = fit_lengths(problem.lengths, state.numbers, selected)

    parts, priors, value = np.empty(len(problem.weights) + 2), 0.0, 0.0
    for i in range(len(problem.weights)):
        squares = indices.squares[i] if i < len(log_q) else lengths.squares[i - len(log_q)]
        parts[i] = problem.weights[i] * math.log(squares / problem.freedom[i] + 1e-300)
        value += parts[i]
    for i in range(len(problem.precision)):
        priors += 0.5 * problem.precision[i] * (x[i] - problem.prior_centre[i]) ** 2
    parts[-2], parts[-1] = priors, state.penalty
    value += priors + state.penalty
    value = value if math.isfinite(value) else math.inf
    return Evaluation(
        x, value, parts, state, m, selected, slopes, log_q, indices, per_fish, lengths, totals
    )


@_kernel
def gradient(problem: Problem, at: Evaluation, d_excess: Floats) -> Floats:
    """In the free parameters. `d_excess` is that of any term added in the landings' excess."""
    x, numbers, selected = at.x, at.state.numbers, at.selectivity
    d_numbers, d_z = np.zeros(numbers.shape), np.zeros(numbers.shape)
    d_selected, f_init = np.zeros(selected.shape), _natural(x, problem.f_init)
    fit_lengths_back(
        problem.lengths, at.lengths, at.totals, numbers, selected, d_numbers, d_selected
    )
    d_log_q = fit_indices_back(
        problem.indices, at.indices, at.per_fish, numbers, selected, d_numbers, d_z, d_selected
    )
    d_recruits, d_initial, d_m, d_f_init, d_rates = project_back(
        problem.fishery,
        at.state,
        at.m,
        f_init,
        selected,
        _taken(x, problem.rates),
        d_numbers,
        d_z,
        d_excess,
        d_selected,
    )
    slope = np.zeros(len(x))
    for year in range(1, len(d_recruits)):
        d_recruits[0] += d_recruits[year]
    _add(slope, problem.recruits, d_recruits)
    _add(slope, problem.initial, d_initial)
    _add(slope, problem.rates, d_rates)
    _add(slope, problem.log_q, d_log_q)
    for fleet in range(len(f_init)):
        slope[problem.f_init[fleet]] += d_f_init[fleet] * f_init[fleet]
    for cell in range(len(d_m)):
        slope[problem.m[cell]] += d_m[cell] * at.m[cell]
    for i in range(len(problem.limbs)):
        gear, total = i // 4, 0.0
        for cell in range(len(d_m)):
            total += (
                d_selected[gear, cell] * selected[gear, cell] * at.limb_slopes[gear, cell, i % 4]
            )
        slope[problem.limbs[i]] += total
    for i in range(len(problem.precision)):
        slope[i] += problem.precision[i] * (x[i] - problem.prior_centre[i])
    return _taken(slope, problem.free)


class Objective:
    """It keeps no working, so any number of threads may share it."""

    def __init__(self, inputs: CatchAtLength, layout: Layout) -> None:
        self.inputs, self.layout, self.free = inputs, layout, layout.free
        self._start = layout.start
        self.prior_centre, self.precision = layout.prior_centre, layout.prior_sd**-2.0
        self.weights = np.r_[inputs.indices.weight, inputs.lengths.weight]
        self.freedom = np.r_[(~np.isnan(inputs.indices.log_index)).sum(axis=1) - 1, inputs.freedom]
        places: tuple[ArrayLike, ...] = (
            self.free,
            np.r_[layout.recruitment, layout.recruits],
            layout.initial,
            layout.m.repeat(len(layout.initial)),
            layout.f_init,
            layout.log_q,
            layout.rates,
            layout.limbs.ravel() if np.isin(layout.limbs, self.free).any() else [],
        )
        free, recruits, initial, m, f_init, log_q, rates, limbs = (
            np.array(one, np.int64) for one in places
        )
        self.problem = Problem(
            inputs.fishery,
            inputs.indices,
            inputs.lengths,
            self.weights,
            self.freedom,
            self.prior_centre,
            self.precision,
            free,
            recruits,
            initial,
            m,
            f_init,
            log_q,
            rates,
            limbs,
            layout.domed,
            inputs.life.length,
            selectivity(self._start[layout.limbs], layout.domed, inputs.life.length)[0],
        )

    def whole(self, theta: Floats) -> Floats:
        x = self._start.copy()
        x[self.free] = theta
        return x

    def evaluate(self, x: Floats) -> Evaluation:
        return evaluate(self.problem, x)

    def gradient(self, at: Evaluation, d_excess: Floats) -> Floats:
        return gradient(self.problem, at, d_excess)

    def scales(self, at: Evaluation) -> Floats:
        """Of the residuals, so that half their sum of squares has G's slope here."""
        n_surveys, n_years = self.inputs.indices.log_index.shape
        squares = np.concatenate([at.indices.squares, at.lengths.squares])
        scales, lengths = np.sqrt(2 * self.weights / squares), self.inputs.lengths
        by_entry = scales[n_surveys + lengths.series].repeat(np.diff(lengths.start))
        return np.concatenate([scales[:n_surveys].repeat(n_years), by_entry])
