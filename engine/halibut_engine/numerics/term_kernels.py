"""The joint negative log-likelihood of a `Tape`, and its first three derivatives.

A row costs loss(z), plus its log SD unless it is censored, where z = residual / SD. `evaluate`
leaves its working in a `Sheet`; the other kernels read it.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.arrays import Floats, Ints
from halibut_engine.numerics.terms import ABSENT, Curve, Tape

_kernel = njit(cache=True, nogil=True, error_model="numpy")
_inline = njit(inline="always", error_model="numpy")

_HALF_LOG_2PI = 0.5 * math.log(2.0 * math.pi)
_LINEAR, _EXPONENTIAL, _LOG_SHARE = int(Curve.LINEAR), int(Curve.EXPONENTIAL), int(Curve.LOG_SHARE)


class Sheet(NamedTuple):
    curve: Floats  # (curves, 4): value and three derivatives
    cell_share: Floats  # of its pool's sum
    pool_value: Floats
    pool_weight: Floats  # scale times coefficient
    piece_slope: Floats  # of the pool, in the piece's variable
    row_z: Floats
    row_inverse_sd: Floats
    row_loss: Floats  # (rows, 4): the row's nll, and three derivatives of its loss in z


def blank_sheet(tape: Tape) -> Sheet:
    pools, rows = len(tape.pool_scale), len(tape.row_offset)
    return Sheet(
        np.zeros((len(tape.curve_kind), 4)),
        np.ones(len(tape.cell_offset)),
        np.zeros(pools),
        np.zeros(pools),
        np.zeros(len(tape.piece_cell)),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros((rows, 4)),
    )


@_kernel
def censored_loss(z: float) -> tuple[float, float, float, float]:
    """-log Phi(z) and three derivatives, finite however far z lies in the tail."""
    if z > -8.0:
        probability = 0.5 * math.erfc(-z / math.sqrt(2.0))
        loss = -math.log(probability)
        hazard = math.exp(-0.5 * z * z - _HALF_LOG_2PI) / probability
        excess = hazard + z
    else:
        excess = 0.0  # Laplace's continued fraction for the Mills ratio
        for depth in range(24, 0, -1):
            excess = depth / (excess - z)
        hazard = excess - z
        loss = 0.5 * z * z + _HALF_LOG_2PI + math.log(hazard)
    second = hazard * excess
    return loss, -hazard, second, hazard - second * (excess + hazard)


@_kernel
def _share_caught(log_f: float, natural_mortality: float) -> tuple[float, float, float, float]:
    """Baranov's log(F / Z (1 - exp(-Z))) and three derivatives in log F."""
    f = math.exp(log_f)
    z = f + natural_mortality
    if z < 0.01:  # the closed forms cancel here
        value = -z / 2 + z * z / 24 - z**4 / 2880
        first, second, third = -0.5 + z / 12 - z**3 / 720, 1 / 12 - z * z / 240, -z / 120
    else:
        dying = -math.expm1(-z)
        odds = (1.0 - dying) / dying
        value = math.log(dying / z)
        first = odds - 1.0 / z
        second = 1.0 / (z * z) - odds * (1.0 + odds)
        third = odds * (1.0 + odds) * (1.0 + 2.0 * odds) - 2.0 / (z * z * z)
    first, second, third = first * f, second * f * f, third * f * f * f
    return log_f + value, 1.0 + first, first + second, first + 3.0 * second + third


@_kernel
def _evaluate_pools(tape: Tape, sheet: Sheet, x: Floats) -> None:
    curve, share = sheet.curve, sheet.cell_share
    for i in range(len(tape.curve_kind)):
        value, constant = x[tape.curve_variable[i]], tape.curve_constant[i]
        if tape.curve_kind[i] == _LINEAR:
            curve[i, 0], curve[i, 1] = constant * value, constant
        elif tape.curve_kind[i] == _EXPONENTIAL:
            curve[i, 0] = curve[i, 1] = curve[i, 2] = curve[i, 3] = constant * math.exp(value)
        elif tape.curve_kind[i] == _LOG_SHARE:
            logit = constant * value
            rest = 1.0 / (1.0 + math.exp(logit))
            curve[i, 0] = min(logit, 0.0) - math.log1p(math.exp(-abs(logit)))
            curve[i, 1] = constant * rest
            curve[i, 2] = -constant * constant * rest * (1.0 - rest)
            curve[i, 3] = constant * curve[i, 2] * (2.0 * rest - 1.0)
        else:
            curve[i, 0], curve[i, 1], curve[i, 2], curve[i, 3] = _share_caught(value, constant)
    for cell in range(len(share)):
        total = tape.cell_offset[cell]
        for piece in range(tape.cell_pieces[cell], tape.cell_pieces[cell + 1]):
            total += curve[tape.piece_curve[piece], 0]
        share[cell] = total
    for pool in range(len(tape.pool_scale)):
        start, end = tape.pool_cells[pool], tape.pool_cells[pool + 1]
        largest = share[start]
        if end - start == 1:
            sheet.pool_value[pool], share[start] = largest, 1.0
        else:
            for cell in range(start, end):
                largest = max(largest, share[cell])
            total = 0.0
            for cell in range(start, end):
                share[cell] = math.exp(share[cell] - largest)
                total += share[cell]
            for cell in range(start, end):
                share[cell] /= total
            sheet.pool_value[pool] = largest + math.log(total)
        coefficient = tape.pool_coefficient[pool]
        multiplier = 1.0 if coefficient == ABSENT else x[coefficient]
        sheet.pool_weight[pool] = tape.pool_scale[pool] * multiplier
    for piece in range(len(tape.piece_cell)):
        sheet.piece_slope[piece] = share[tape.piece_cell[piece]] * curve[tape.piece_curve[piece], 1]


@_kernel
def evaluate(tape: Tape, sheet: Sheet, x: Floats, gradient: Floats) -> float:
    """Return the joint nll at x, and write its gradient."""
    _evaluate_pools(tape, sheet, x)
    gradient.fill(0.0)
    nll = 0.0
    last_log_sd, inverse_sd = 0.0, 1.0
    for row in range(len(tape.row_offset)):
        residual = tape.row_offset[row]
        for pool in range(tape.row_pools[row], tape.row_pools[row + 1]):
            residual += sheet.pool_weight[pool] * sheet.pool_value[pool]
        effect = tape.row_sd_effect[row]
        log_sd = x[tape.row_log_sd[row]] + (0.0 if effect == ABSENT else x[effect])
        if log_sd != last_log_sd:
            last_log_sd, inverse_sd = log_sd, math.exp(-log_sd)
        z = residual * inverse_sd
        if tape.row_censored[row]:
            loss, first, second, third = censored_loss(z)
            by_log_sd = -first * z
        else:
            loss, first, second, third = 0.5 * z * z + log_sd + _HALF_LOG_2PI, z, 1.0, 0.0
            by_log_sd = 1.0 - z * z
        nll += loss
        sheet.row_z[row], sheet.row_inverse_sd[row] = z, inverse_sd
        sheet.row_loss[row, 0], sheet.row_loss[row, 1] = loss, first
        sheet.row_loss[row, 2], sheet.row_loss[row, 3] = second, third

        gradient[tape.row_log_sd[row]] += by_log_sd
        if effect != ABSENT:
            gradient[effect] += by_log_sd
        by_residual = first * inverse_sd
        for pool in range(tape.row_pools[row], tape.row_pools[row + 1]):
            by_pool = by_residual * sheet.pool_weight[pool]
            for piece in range(tape.pool_pieces[pool], tape.pool_pieces[pool + 1]):
                gradient[tape.piece_variable[piece]] += by_pool * sheet.piece_slope[piece]
            if tape.pool_coefficient[pool] != ABSENT:
                gradient[tape.pool_coefficient[pool]] += (
                    by_residual * tape.pool_scale[pool] * sheet.pool_value[pool]
                )
    return nll


@_inline
def _place(origin: Ints, i: int, j: int) -> np.uint64:
    return np.uint64(origin[np.uint64(max(i, j))] + min(i, j))


@_inline
def _add_pair(matrix: Floats, origin: Ints, i: int, j: int, value: float) -> None:
    """Add to entries (i, j) and (j, i), which are one entry when a variable occurs twice."""
    matrix[_place(origin, i, j)] += 2.0 * value if i == j else value


@_kernel
def _longest_row(tape: Tape) -> int:
    longest = 0
    for row in range(len(tape.row_offset)):
        start, end = tape.row_pools[row], tape.row_pools[row + 1]
        pieces = np.int64(tape.pool_pieces[end] - tape.pool_pieces[start])
        cells = np.int64(tape.pool_cells[end] - tape.pool_cells[start])
        longest = max(longest, int(pieces + cells))
    return longest


@_kernel
def hessian(tape: Tape, sheet: Sheet, exact: bool, origin: Ints, matrix: Floats) -> None:
    """Write the Hessian in all variables; `origin` places its rows as in `banded`.

    If not `exact`, write the Gauss-Newton matrix, which is never indefinite. Its log SD columns
    are scaled by the root of 2, which makes it the average information of mixed models.
    """
    matrix.fill(0.0)
    variables = np.empty(_longest_row(tape), np.int64)
    slopes = np.empty(len(variables))
    for row in range(len(tape.row_offset)):
        z, inverse_sd = sheet.row_z[row], sheet.row_inverse_sd[row]
        first, second = sheet.row_loss[row, 1], sheet.row_loss[row, 2]
        # Subscripts r and s are derivatives in the residual and in the log SD.
        d_r, d_rr = first * inverse_sd, second * inverse_sd * inverse_sd
        if exact:
            d_rs, d_ss = -inverse_sd * (second * z + first), z * (second * z + first)
        else:
            d_rs, d_ss = -inverse_sd * second * z * math.sqrt(2.0), 2.0 * second * z * z

        count = 0
        for pool in range(tape.row_pools[row], tape.row_pools[row + 1]):
            start, end = tape.pool_pieces[pool], tape.pool_pieces[pool + 1]
            weight, coefficient = sheet.pool_weight[pool], tape.pool_coefficient[pool]
            for piece in range(start, end):
                variables[count] = tape.piece_variable[piece]
                slopes[count] = weight * sheet.piece_slope[piece]
                count += 1
            if coefficient != ABSENT:
                variables[count] = coefficient
                slopes[count] = tape.pool_scale[pool] * sheet.pool_value[pool]
                count += 1
            if not exact:
                continue
            several = tape.pool_cells[pool + 1] - tape.pool_cells[pool] > 1
            for piece in range(start, end):
                i, cell = np.int64(tape.piece_variable[piece]), tape.piece_cell[piece]
                slope, curve = sheet.piece_slope[piece], tape.piece_curve[piece]
                own = sheet.cell_share[cell] * sheet.curve[curve, 2]
                if several:
                    own += slope * (sheet.curve[curve, 1] - slope)
                    for other in range(start, piece):
                        bend = -sheet.piece_slope[other]
                        if tape.piece_cell[other] == cell:
                            bend += sheet.curve[tape.piece_curve[other], 1]
                        j = np.int64(tape.piece_variable[other])
                        _add_pair(matrix, origin, i, j, d_r * weight * slope * bend)
                matrix[_place(origin, i, i)] += d_r * weight * own
                if coefficient != ABSENT:
                    _add_pair(matrix, origin, i, coefficient, d_r * tape.pool_scale[pool] * slope)

        log_sd, effect = tape.row_log_sd[row], tape.row_sd_effect[row]
        for a in range(np.uint64(count)):
            i, scaled = variables[a], d_rr * slopes[a]
            matrix[_place(origin, i, i)] += scaled * slopes[a]
            for b in range(a):
                _add_pair(matrix, origin, i, variables[b], scaled * slopes[b])
            _add_pair(matrix, origin, i, log_sd, d_rs * slopes[a])
            if effect != ABSENT:
                _add_pair(matrix, origin, i, effect, d_rs * slopes[a])
        matrix[_place(origin, log_sd, log_sd)] += d_ss
        if effect != ABSENT:
            matrix[_place(origin, effect, effect)] += d_ss
            _add_pair(matrix, origin, effect, log_sd, d_ss)


@_kernel
def determinant_gradient(
    tape: Tape, sheet: Sheet, origin: Ints, covariance: Floats, gradient: Floats
) -> None:
    """Write the gradient, in all variables, of half the log determinant of the inner Hessian.

    That is the gradient of trace(covariance x Hessian) / 2 with `covariance`, the inverse of that
    Hessian, held fixed. Each row's trace is formed, and then differentiated in reverse.
    """
    n_random = len(origin)
    gradient.fill(0.0)
    longest = _longest_row(tape)
    # For each piece of a row: its weight, and its covariance with the row's residual, with its
    # own pool and cell, with itself and with the SD effect.
    weights, with_residual = np.empty(longest), np.empty(longest)
    with_pool, with_cell = np.empty(longest), np.empty(longest)
    with_self, with_effect = np.empty(longest), np.empty(longest)
    by_share, traces = np.empty(longest), np.empty(longest)
    curve, slopes, share = sheet.curve, sheet.piece_slope, sheet.cell_share
    for row in range(len(tape.row_offset)):
        pools = range(tape.row_pools[row], tape.row_pools[row + 1])
        base, effect = tape.pool_pieces[tape.row_pools[row]], tape.row_sd_effect[row]
        for pool in pools:
            start = tape.pool_pieces[pool]
            for piece in range(start, tape.pool_pieces[pool + 1]):
                a, i = piece - base, np.int64(tape.piece_variable[piece])
                weights[a] = sheet.pool_weight[pool]
                with_residual[a] = with_pool[a] = with_cell[a] = with_self[a] = with_effect[a] = 0.0
                if i >= n_random:
                    continue
                steepness = curve[tape.piece_curve[piece], 1]
                with_self[a] = covariance[_place(origin, i, i)]
                with_residual[a] = with_self[a] * weights[a] * slopes[piece]
                with_pool[a] = with_self[a] * slopes[piece]
                with_cell[a] = with_self[a] * steepness
                if effect != ABSENT:
                    with_effect[a] = covariance[_place(origin, i, effect)]
                for other in range(base, piece):
                    b, j = other - base, np.int64(tape.piece_variable[other])
                    if j >= n_random:
                        continue
                    entry = covariance[_place(origin, i, j)]
                    with_residual[a] += entry * weights[b] * slopes[other]
                    with_residual[b] += entry * weights[a] * slopes[piece]
                    if other >= start:
                        with_pool[a] += entry * slopes[other]
                        with_pool[b] += entry * slopes[piece]
                        if tape.piece_cell[other] == tape.piece_cell[piece]:
                            with_cell[a] += entry * curve[tape.piece_curve[other], 1]
                            with_cell[b] += entry * steepness

        var_rr = var_rs = bend = 0.0
        var_ss = 0.0 if effect == ABSENT else covariance[_place(origin, effect, effect)]
        for pool in pools:
            trace = 0.0
            for piece in range(tape.pool_pieces[pool], tape.pool_pieces[pool + 1]):
                a = piece - base
                var_rr += weights[a] * slopes[piece] * with_residual[a]
                var_rs += weights[a] * slopes[piece] * with_effect[a]
                trace += slopes[piece] * (with_cell[a] - with_pool[a])
                trace += (
                    share[tape.piece_cell[piece]] * curve[tape.piece_curve[piece], 2] * with_self[a]
                )
            traces[pool - tape.row_pools[row]] = trace
            bend += sheet.pool_weight[pool] * trace

        z, w = sheet.row_z[row], sheet.row_inverse_sd[row]
        first, second, third = (
            sheet.row_loss[row, 1],
            sheet.row_loss[row, 2],
            sheet.row_loss[row, 3],
        )
        d_r, d_rr, d_rs = first * w, second * w * w, -w * (second * z + first)
        d_rrr, d_rrs = third * w * w * w, -w * w * (third * z + 2.0 * second)
        cubic = third * z * z + 3.0 * second * z + first
        d_rss, d_sss = w * cubic, -z * cubic
        by_residual = 0.5 * (d_rrr * var_rr + 2.0 * d_rrs * var_rs + d_rss * var_ss + d_rr * bend)
        by_log_sd = 0.5 * (d_rrs * var_rr + 2.0 * d_rss * var_rs + d_sss * var_ss + d_rs * bend)
        gradient[tape.row_log_sd[row]] += by_log_sd
        if effect != ABSENT:
            gradient[effect] += by_log_sd

        for pool in pools:
            weight, first_cell = sheet.pool_weight[pool], tape.pool_cells[pool]
            by_trace = 0.5 * d_r * weight
            by_weight = by_residual * sheet.pool_value[pool]
            by_weight += 0.5 * d_r * traces[pool - tape.row_pools[row]]
            mean_by_share = 0.0
            for cell in range(first_cell, tape.pool_cells[pool + 1]):
                total = 0.0
                for piece in range(tape.cell_pieces[cell], tape.cell_pieces[cell + 1]):
                    a, c = piece - base, tape.piece_curve[piece]
                    by_row_slope = d_rr * with_residual[a] + d_rs * with_effect[a]
                    by_weight += by_row_slope * slopes[piece]
                    by_slope = weight * by_row_slope - 2.0 * by_trace * with_pool[a]
                    total += (by_slope + by_trace * with_cell[a]) * curve[c, 1]
                    total += by_trace * with_self[a] * curve[c, 2]
                    gradient[tape.piece_variable[piece]] += share[cell] * (
                        (by_slope + 2.0 * by_trace * with_cell[a]) * curve[c, 2]
                        + by_trace * with_self[a] * curve[c, 3]
                    )
                by_share[cell - first_cell] = total
                mean_by_share += share[cell] * total
            for piece in range(tape.pool_pieces[pool], tape.pool_pieces[pool + 1]):
                by_cell = by_share[tape.piece_cell[piece] - first_cell] - mean_by_share
                gradient[tape.piece_variable[piece]] += slopes[piece] * (
                    by_cell + by_residual * weight
                )
            if tape.pool_coefficient[pool] != ABSENT:
                gradient[tape.pool_coefficient[pool]] += tape.pool_scale[pool] * by_weight
