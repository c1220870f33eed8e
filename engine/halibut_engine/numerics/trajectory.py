"""One draw of the No-U-Turn sampler, compiled once for every model.

It follows Hoffman and Gelman (2014), with the multinomial choice of Betancourt (2017). Where the
density stiffens, a step is split, as in the WALNUTS of Bou-Rabee et al. (2025).

Numba cannot cache a kernel that is given a function. So this one returns whenever it needs a
gradient, and each model has a small kernel of its own, which never takes Python's lock:

    value = 0.0
    while wants_gradient(walk, value):
        value = potential(walk.wanted, data, walk.slope)
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Floats

_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
_DEEPEST = 9
_ROUGH = 3.0  # one step's error in the energy, above which it is split
_MOST_HALVINGS = 4  # a step that is still rough has diverged
CHANCES = 2**_DEEPEST + 2 * _DEEPEST  # the uniform numbers that a draw may need

# The points: the draw so far, the tree's growing end and its other, the point in motion, the end of
# a step that is being checked, and the choice from the new half of the tree. Python's own
# integers would each compile `_copy` anew.
HERE, _END, _OTHER_END, _MOVING, _REACHED, _CHOSEN = np.arange(6)
POSITION, MOMENTUM, GRADIENT, ENERGY = range(4)  # the last holds the potential, then the whole
_FIRST, _LAST, _SUM = range(3)
_PROGRESS = np.dtype(
    [
        ("step", float),  # negative when going back in time; zero only evaluates HERE
        ("part", float),  # of the step, in the present try
        ("energy", float),  # at the start
        ("log_weight", float),  # of the tree
        ("new_log_weight", float),  # of its new half
        ("accepted", float),  # summed over the steps
        ("fewest_steps", np.int64),  # a shorter span may turn back
        ("steps", np.int64),
        ("gradients", np.int64),
        ("divergent", np.int64),
        ("chances_used", np.int64),
        ("depth", np.int64),
        ("leaves", np.int64),  # of the new half
        ("level", np.int64),  # the last of the spans
        ("halvings", np.int64),
        ("halvings_back", np.int64),  # of a try at the way back; -1 on the way out
        ("parts_left", np.int64),
    ]
)


class Walk(NamedTuple):
    """Points are whitened: the model's position is centre + root @ position."""

    centre: Floats
    root: Floats  # lower triangular
    wanted: Floats  # the model's position, at which it is to fill in `slope`
    slope: Floats
    points: Floats
    spans: Floats  # the momenta of the tree, and of the subtrees that are not yet joined to it
    chances: Floats
    progress: Any  # one record, which is cleared before each draw


def new_walk(centre: Floats, root: Floats) -> Walk:
    n = len(centre)
    return Walk(
        np.array(centre, float),
        np.array(root, float, order="C"),
        np.zeros(n),
        np.zeros(n),
        np.zeros((_CHOSEN + 1, ENERGY + 1, max(n, 2))),
        np.zeros((_DEEPEST + 2, _SUM + 1, n)),
        np.zeros(CHANCES),
        np.zeros(1, _PROGRESS),
    )


@_kernel
def _copy(points: Floats, source: int, target: int) -> None:
    for row in range(ENERGY + 1):
        for i in range(points.shape[2]):
            points[target, row, i] = points[source, row, i]


@_kernel
def _drift(walk: Walk, part: float) -> None:
    """The leapfrog, as far as the next gradient."""
    point, root, n = walk.points[_MOVING], walk.root, len(walk.centre)
    for i in range(n):
        point[MOMENTUM, i] -= 0.5 * part * point[GRADIENT, i]
        point[POSITION, i] += part * point[MOMENTUM, i]
    for p in range(0, n, 4):
        q, r, s = min(p + 1, n - 1), min(p + 2, n - 1), min(p + 3, n - 1)
        a, b, c, d = walk.centre[p], walk.centre[q], walk.centre[r], walk.centre[s]
        for i in range(s + 1):
            a += root[p, i] * point[POSITION, i]
            b += root[q, i] * point[POSITION, i]
            c += root[r, i] * point[POSITION, i]
            d += root[s, i] * point[POSITION, i]
        walk.wanted[p], walk.wanted[q], walk.wanted[r], walk.wanted[s] = a, b, c, d


@_kernel
def _kick(walk: Walk, part: float, potential: float) -> None:
    """The rest of the leapfrog."""
    point, root, slope, n = walk.points[_MOVING], walk.root, walk.slope, len(walk.centre)
    for i in range(n):
        point[GRADIENT, i] = 0.0
    for p in range(0, n, 4):
        q, r, s = min(p + 1, n - 1), min(p + 2, n - 1), min(p + 3, n - 1)
        a, b, c, d = slope[p], slope[q] * (q > p), slope[r] * (r > q), slope[s] * (s > r)
        for i in range(s + 1):
            point[GRADIENT, i] += a * root[p, i] + b * root[q, i] + c * root[r, i] + d * root[s, i]
    squares = 0.0
    for i in range(n):
        point[MOMENTUM, i] -= 0.5 * part * point[GRADIENT, i]
        squares += point[MOMENTUM, i] ** 2
    point[ENERGY, 0], point[ENERGY, 1] = potential, potential + 0.5 * squares


@_kernel
def _join(spans: Floats, far: int) -> bool:
    """Join a span to the one before it, and say whether they turn back.

    That is tested over the whole, and over each half with the other's nearest point.
    """
    near = far - 1
    a = b = c = d = e = f = 0.0
    for i in range(spans.shape[2]):
        whole = spans[near, _SUM, i] + spans[far, _SUM, i]
        early = spans[near, _SUM, i] + spans[far, _FIRST, i]
        late = spans[near, _LAST, i] + spans[far, _SUM, i]
        a, b = a + spans[near, _FIRST, i] * whole, b + spans[far, _LAST, i] * whole
        c, d = c + spans[near, _FIRST, i] * early, d + spans[far, _FIRST, i] * early
        e, f = e + spans[near, _LAST, i] * late, f + spans[far, _LAST, i] * late
        spans[near, _LAST, i], spans[near, _SUM, i] = spans[far, _LAST, i], whole
    return min(a, b, c, d, e, f) <= 0


@_kernel
def _begin_span(spans: Floats, level: int, points: Floats) -> None:
    for row in range(_SUM + 1):
        for i in range(spans.shape[2]):
            spans[level, row, i] = points[_END, MOMENTUM, i]


@_kernel
def _chance(at: Any, chances: Floats) -> float:
    at.chances_used += 1
    return float(chances[at.chances_used - 1])


@_kernel
def _add_leaf(at: Any, points: Floats, spans: Floats, chances: Floats) -> bool:
    """Add the point reached to the tree, and say whether the tree grows on."""
    _copy(points, _REACHED, _END)
    error = points[_END, ENERGY, 1] - at.energy
    if at.halvings == 0:  # so that tuning makes split steps rare
        at.accepted += math.exp(-max(error, 0.0))
    at.new_log_weight = np.logaddexp(at.new_log_weight, -error) if at.leaves else -error
    if _chance(at, chances) < math.exp(-error - at.new_log_weight):
        _copy(points, _END, _CHOSEN)
    at.leaves, at.level = at.leaves + 1, at.level + 1
    _begin_span(spans, at.level, points)
    size = 2
    while at.leaves % size == 0:
        if _join(spans, at.level) and size >= at.fewest_steps:
            return False
        at.level, size = at.level - 1, 2 * size
    if at.leaves < 1 << at.depth:
        return True
    if _chance(at, chances) < math.exp(at.new_log_weight - at.log_weight):
        _copy(points, _CHOSEN, HERE)
    turned = _join(spans, at.level) and 2 * at.leaves >= at.fewest_steps
    at.log_weight = np.logaddexp(at.log_weight, at.new_log_weight)
    at.depth, at.leaves, at.level = at.depth + 1, 0, 0
    return not turned and at.depth < _DEEPEST


@_kernel
def _next_step(at: Any, points: Floats, spans: Floats, chances: Floats) -> None:
    """Each new half of the tree grows from either end."""
    if at.leaves == 0 and _chance(at, chances) < 0.5:
        for source, target in ((_END, _MOVING), (_OTHER_END, _END), (_MOVING, _OTHER_END)):
            _copy(points, source, target)
        for i in range(spans.shape[2]):
            spans[0, _FIRST, i], spans[0, _LAST, i] = spans[0, _LAST, i], spans[0, _FIRST, i]
        at.step = -at.step
    at.steps, at.halvings, at.halvings_back = at.steps + 1, 0, -1


@_kernel
def wants_gradient(walk: Walk, potential: float) -> bool:
    """Go on from minus the log density at `wanted`. False means that HERE is the next draw."""
    at, points, spans, chances = walk.progress[0], walk.points, walk.spans, walk.chances
    if at.gradients == 0:
        at.energy = points[HERE, ENERGY, 0]
        for i in range(len(walk.centre)):
            at.energy += 0.5 * points[HERE, MOMENTUM, i] ** 2
        points[HERE, ENERGY, 1] = at.energy
        for end in (_END, _OTHER_END):
            _copy(points, HERE, end)
        _begin_span(spans, at.level, points)
        _next_step(at, points, spans, chances)
    else:
        _kick(walk, at.part, potential)
        if at.step == 0:
            _copy(points, _MOVING, HERE)
            return False
        at.parts_left = at.parts_left - 1 if math.isfinite(points[_MOVING, ENERGY, 1]) else 0
        if at.parts_left == 0:
            outward = at.halvings_back < 0
            before = points[_END if outward else _REACHED, ENERGY, 1]
            smooth = abs(points[_MOVING, ENERGY, 1] - before) < _ROUGH
            if outward and not smooth:
                at.halvings += 1
                if at.halvings > _MOST_HALVINGS:
                    at.divergent = 1
                    return False
            elif smooth and not outward:
                return False  # the way back would take fewer parts, so the step is not reversible
            else:
                if outward:
                    _copy(points, _MOVING, _REACHED)
                at.halvings_back += 1
                if at.halvings_back == at.halvings:
                    if not _add_leaf(at, points, spans, chances):
                        return False
                    _next_step(at, points, spans, chances)
    if at.parts_left == 0:
        outward = at.halvings_back < 0
        _copy(points, _END if outward else _REACHED, _MOVING)
        at.parts_left = 1 << (at.halvings if outward else at.halvings_back)
        at.part = (at.step if outward else -at.step) / at.parts_left
    _drift(walk, at.part)
    at.gradients += 1
    return True
