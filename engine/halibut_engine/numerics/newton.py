"""Newton's search for the mode of the random effects, and the marginal nll and gradient there.

One call does it all, because a thread that returns to Python must wait for the others' lock.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats, Ints
from halibut_engine.numerics import banded
from halibut_engine.numerics.graph import kernels
from halibut_engine.numerics.graph.layout import Sparsity
from halibut_engine.numerics.graph.tape import Tape
from halibut_engine.numerics.linking import kernel_using

AT_MODE = 1e-15  # squared distance from the mode, in standard deviations
_NEAR_MODE = 1e-7  # closer than this, rounding hides any fall in the nll
_LOG_2PI = math.log(2 * math.pi)
_kernel = kernel_using(banded.solve, kernels.evaluate)


class Anchors(NamedTuple):
    """Normal priors on some of the random effects."""

    places: Ints
    centres: Floats
    precisions: Floats


class Joint(NamedTuple):
    """The nll of the data and the random effects, with room for its working."""

    tape: Tape
    sparsity: Sparsity
    work: kernels.Workspace
    output: int
    envelope: banded.Envelope
    origin: Ints  # of the rows of `hessian`: the envelope's, and then the parameters'
    hessian: Floats
    anchors: Anchors


@_kernel
def _dot(a: Floats, b: Floats) -> float:
    """Over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_kernel
def _move(x: Floats, start: Floats, length: float, step: Floats) -> None:
    """Against the step, and over its length."""
    for i in range(len(step)):
        x[i] = start[i] - length * step[i]


@_kernel
def _nll(joint: Joint, x: Floats) -> float:
    nll = kernels.evaluate(joint.tape, joint.work, x, joint.output)
    places, centres, precisions = joint.anchors
    for at in range(len(places)):
        gap = x[places[at]] - centres[at]
        nll += 0.5 * precisions[at] * gap * gap
        joint.work.adjoint[places[at]] += precisions[at] * gap
    return nll if math.isfinite(nll) else math.inf


@_kernel
def _factorise(joint: Joint, exact: bool, factor: Floats) -> float:
    """Half the log determinant, or NaN. The Gauss-Newton matrix gets a ridge if it needs one."""
    origin, hessian, (places, _, precisions) = joint.origin, joint.hessian, joint.anchors
    ends = joint.sparsity.slots[1:]
    kernels.hessian(joint.tape, joint.sparsity, joint.work, exact, origin, ends, hessian)
    for at in range(len(places)):
        hessian[origin[places[at]] + places[at]] += precisions[at]
    for ridge in (1e-9, 1e-6, 1e-3, 0.0):
        half_log_determinant = banded.factorise(joint.envelope, hessian, factor)
        if exact or not math.isnan(half_log_determinant):
            break
        for i in range(len(joint.envelope.first)):
            hessian[origin[i] + i] += ridge * (1 + hessian[origin[i] + i])
    return half_log_determinant


@njit(inline="always")
def _step(joint: Joint, factor: Floats) -> tuple[Floats, float]:
    """Newton's, from the last evaluation, and its squared length in standard deviations."""
    step = banded.solve(joint.envelope, factor, joint.work.adjoint[: len(joint.envelope.first)])
    return step, _dot(step, joint.work.adjoint)


@njit(inline="always")
def _predict(
    joint: Joint, x: Floats, known: tuple[Floats, Floats, Floats], tolerance: float
) -> float:
    """Move the random effects along the tangent from a known mode, where that helps."""
    known_x, factor, cross = known
    n, largest = cross.shape[1], 0.0
    pull = np.zeros(n)
    for at in range(len(cross)):
        change = x[n + at] - known_x[n + at]
        largest = max(largest, abs(change))
        for i in range(n if change else 0):
            pull[i] += change * cross[at, i]
    shift = banded.solve(joint.envelope, factor, pull)
    unmoved = math.inf if largest < (0.01 if tolerance <= AT_MODE else 0.1) else _nll(joint, x)
    _move(x, x, 1.0, shift)
    nll = _nll(joint, x)
    if not nll < unmoved:
        _move(x, known_x, 0.0, np.zeros(n))
        return _nll(joint, x)
    # So near, the known factor still serves, and a step with it costs a fraction of a new one.
    before = 10.0 if tolerance > AT_MODE else math.inf
    for _ in range(5 if tolerance > AT_MODE else int(largest < 0.01)):
        step, distance = _step(joint, factor)
        if distance < tolerance / 2 or not distance < before / 10:
            break
        _move(x, x, 1.0, step)
        nll, before = _nll(joint, x), distance
    return nll


@njit(inline="always")
def _descend(
    joint: Joint, x: Floats, nll: float, factor: Floats, step: Floats, distance: float, near: float
) -> float:
    """Move x downhill, and return the nll there, or infinity if it cannot move.

    A step is followed by corrections with the same factor, until they are within `near`. They
    are cheap, and they bring it back into the curved valley that a very small SD makes.
    """
    start, longest = x[: len(step)].copy(), 1e-300
    for one in step:
        longest = max(longest, abs(one))
    length = min(1.0, 5.0 / longest)
    for _ in range(30):
        _move(x, start, length, step)
        trial, remaining = _nll(joint, x), distance
        for _ in range(4):
            if trial == math.inf:
                break
            correction, left = _step(joint, factor)
            if length < 1:  # correct across the step only: along it, a full step was too long
                along = _dot(step, joint.work.adjoint) / distance
                _move(correction, correction, along, step)
                left -= along * along * distance
            if left < near or (trial < nll and left > remaining / 10):
                break
            before = x[: len(step)].copy()
            _move(x, x, 1.0, correction)
            corrected = _nll(joint, x)
            if corrected > trial + _NEAR_MODE:
                _move(x, before, 0.0, step)
                trial = _nll(joint, x)
                break
            trial, remaining = corrected, left
        if trial < nll or (distance < _NEAR_MODE and trial < math.inf):
            return trial
        length *= 0.4
    return math.inf


@njit(inline="always")
def _at_mode(joint: Joint, found: tuple[Floats, Floats, Floats, Floats], step: Floats) -> float:
    """Write what is `found`. Returns what the step that is left would do to the determinant."""
    (factor, cross, inverse, gradient), envelope, n = found, joint.envelope, len(step)
    for at in range(len(cross)):
        row = joint.hessian[joint.origin[n + at] :]
        for i in range(n):
            cross[at, i] = row[i]
    if not len(gradient):
        return 0.0
    banded.invert(envelope, factor, inverse)
    kernels.determinant_gradient(
        joint.tape, joint.sparsity, joint.work, envelope.origin, inverse, step[:0]
    )
    direct = joint.work.by_value[: n + len(cross)].copy()
    change = -_dot(step, direct)
    for i in range(n + len(cross)):
        direct[i] += joint.work.adjoint[i]
    # The mode moves with the parameters, and the determinant with the mode.
    pull = banded.solve(envelope, factor, direct[:n])
    for at in range(len(cross)):
        gradient[at] = direct[n + at] - _dot(pull, cross[at])
    return change


@_kernel
def search(
    joint: Joint,
    x: Floats,
    known: tuple[Floats, Floats, Floats],
    found: tuple[Floats, Floats, Floats, Floats],
    previous: float,
    tolerance: float,
    most_steps: int,
) -> tuple[float, float]:
    """Move x to the mode. Returns the marginal nll, and the distance that is left.

    The nll is infinite if the search fails, and NaN if it needs more steps; it then goes on with
    that distance as `previous`. `known` are the x, factor and cross derivatives of a nearby mode,
    if that x has any length. `found` are written: the factor, the cross derivatives, the inverse
    and the gradient.
    """
    factor = found[0]
    nll = _predict(joint, x, known, tolerance) if len(known[0]) else _nll(joint, x)
    near = tolerance * (0.01 if tolerance <= AT_MODE else 0.5)
    for _ in range(most_steps):
        if nll == math.inf:
            return nll, previous
        half_log_determinant = _factorise(joint, np.bool_(True), factor)
        exact = not math.isnan(half_log_determinant)
        if not exact and math.isnan(_factorise(joint, exact, factor)):
            return math.inf, previous
        step, distance = _step(joint, factor)
        if exact and (distance < tolerance or previous / 4 < distance < _NEAR_MODE):
            nll += half_log_determinant - 0.5 * len(step) * _LOG_2PI
            change = _at_mode(joint, found, step)
            if tolerance > AT_MODE:
                nll += change - distance / 2
                _move(x, x, 1.0, step)
            return nll, distance
        previous = distance
        nll = _descend(joint, x, nll, factor, step, distance, near)
    return math.nan, previous


@_kernel
def whitened_cross(joint: Joint) -> Floats:
    """Of the Gauss-Newton matrix, which it writes: (random effects, parameters)."""
    n, factor = len(joint.envelope.first), np.empty(joint.envelope.size)
    _factorise(joint, np.bool_(False), factor)
    rows = joint.origin[n:]
    columns = np.empty((n, len(rows)))
    for i in range(n):
        for at in range(len(rows)):
            columns[i, at] = joint.hessian[np.uint64(rows[at] + i)]
    banded.whiten(joint.envelope, factor, columns)
    return columns
