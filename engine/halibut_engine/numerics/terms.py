"""The one form in which every likelihood term is written.

A term is a batch of rows. Each row is a normal density of a residual, or the probability that the
error lies below that residual when the row is censored:

    residual = offset + sum of pools, each times a coefficient
    pool     = log of the sum of exp(cell)      the fish of one or several ages
    cell     = offset + sum of pieces           log numbers, survival, the share caught
    piece    = a known curve of one variable

`term_kernels` differentiates this form three times, so a new term needs no derivatives of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from halibut_engine.arrays import Flags, Floats, Ints

ABSENT = -1  # in place of a variable's index: the piece, coefficient or effect is not there


class Curve(IntEnum):
    """A function of a variable x and a constant k."""

    LINEAR = 0  # k x
    EXPONENTIAL = 1  # k exp(x)
    SHARE_CAUGHT = 2  # log(F / Z (1 - exp(-Z))), with F = exp(x) and Z = F + k
    LOG_SHARE = 3  # log(1 / (1 + exp(-k x)))


@dataclass(frozen=True)
class Piece:
    """Arrays broadcast to (rows, cells)."""

    variable: ArrayLike
    curve: Curve = Curve.LINEAR
    constant: ArrayLike = 1.0


@dataclass(frozen=True)
class Pool:
    """A cell whose `offset`, (rows, cells), is minus infinity is not in the pool."""

    pieces: Sequence[Piece]
    offset: ArrayLike = 0.0
    scale: ArrayLike = 1.0
    coefficient: ArrayLike = ABSENT  # a parameter that multiplies the pool

    def times(self, scale: ArrayLike) -> "Pool":
        return replace(self, scale=np.multiply(self.scale, scale))

    def only(self, rows: Flags) -> "Pool":
        """The pool in these rows, and nothing in the others."""
        return replace(self, offset=np.where(rows[:, None], self.offset, -np.inf))


def value_of(variable: ArrayLike, scale: ArrayLike = 1.0, coefficient: ArrayLike = ABSENT) -> Pool:
    """The pool that is just one variable in each row, or nothing where that is ABSENT."""
    column = np.reshape(variable, (-1, 1))
    return Pool([Piece(column)], np.where(column == ABSENT, -np.inf, 0.0), scale, coefficient)


@dataclass(frozen=True)
class Term:
    """A row's log SD is the parameter `log_sd` plus the random effect `sd_effect`."""

    offset: Floats  # (rows,)
    pools: Sequence[Pool]
    log_sd: ArrayLike
    sd_effect: ArrayLike = ABSENT
    censored: ArrayLike = False


class Tape(NamedTuple):
    """All terms, flattened for the kernels. `a_bs[i] : a_bs[i + 1]` are the bs of a number i."""

    row_offset: Floats
    row_log_sd: Ints
    row_sd_effect: Ints
    row_censored: Flags
    row_pools: NDArray[np.uint32]
    pool_scale: Floats
    pool_coefficient: Ints
    pool_cells: NDArray[np.uint32]
    pool_pieces: NDArray[np.uint32]
    cell_offset: Floats
    cell_pieces: NDArray[np.uint32]
    piece_cell: NDArray[np.uint32]
    piece_variable: NDArray[np.uint32]
    piece_curve: NDArray[np.uint32]  # pieces that are alike share one evaluation of their curve
    curve_variable: NDArray[np.uint32]
    curve_kind: Ints
    curve_constant: Floats


_KEY_STEP = 1 << 12  # more than the pools in any row, and the cells in any pool


def flatten(terms: Sequence[Term]) -> Tape:
    rows: list[list[NDArray[Any]]] = []
    pools: list[list[NDArray[Any]]] = []
    cells: list[list[NDArray[Any]]] = []
    pieces: list[list[NDArray[Any]]] = []
    n_rows = 0
    for term in terms:
        row = n_rows + np.arange(len(term.offset))
        n_rows += len(row)
        rows.append(_pick(row >= 0, row, term.offset, term.log_sd, term.sd_effect, term.censored))
        for number, pool in enumerate(term.pools):
            pool_key = row * _KEY_STEP + number
            shapes = [np.shape(piece.variable) for piece in pool.pieces]
            shape = np.broadcast_shapes((len(row), 1), np.shape(pool.offset), *shapes)
            cell_key = pool_key[:, None] * _KEY_STEP + np.arange(shape[1])
            present = np.broadcast_to(pool.offset, shape) != -np.inf
            pools.append(_pick(present.any(axis=1), pool_key, pool.scale, pool.coefficient))
            cells.append(_pick(present, cell_key, pool.offset))
            for piece in pool.pieces:
                used = present & (np.asarray(piece.variable) != ABSENT)
                pieces.append(_pick(used, cell_key, piece.variable, piece.curve, piece.constant))
    row, row_offset, log_sd, sd_effect, censored = _in_key_order(rows)
    pool_key, scale, coefficient = _in_key_order(pools)
    cell_key, cell_offset = _in_key_order(cells)
    piece_key, variable, kind, constant = _in_key_order(pieces)
    curve_key = variable * len(Curve) + kind + 1j * constant
    _, example, piece_curve = np.unique(curve_key, return_index=True, return_inverse=True)
    return Tape(
        row_offset=row_offset.astype(np.float64),
        row_log_sd=log_sd.astype(np.int64),
        row_sd_effect=sd_effect.astype(np.int64),
        row_censored=censored.astype(np.bool_),
        row_pools=_starts(row, pool_key // _KEY_STEP),
        pool_scale=scale.astype(np.float64),
        pool_coefficient=coefficient.astype(np.int64),
        pool_cells=_starts(pool_key, cell_key // _KEY_STEP),
        pool_pieces=_starts(pool_key, piece_key // _KEY_STEP),
        cell_offset=cell_offset.astype(np.float64),
        cell_pieces=_starts(cell_key, piece_key),
        piece_cell=np.searchsorted(cell_key, piece_key).astype(np.uint32),
        piece_variable=variable.astype(np.uint32),
        piece_curve=piece_curve.astype(np.uint32),
        curve_variable=variable[example].astype(np.uint32),
        curve_kind=kind[example].astype(np.int64),
        curve_constant=constant[example].astype(np.float64),
    )


def first_neighbours(tape: Tape, n_random: int) -> Ints:
    """For each random effect, the lowest-numbered one with which it shares a row."""
    rows = np.arange(len(tape.row_offset))
    row = np.concatenate([np.repeat(rows, np.diff(tape.pool_pieces[tape.row_pools])), rows])
    variable = np.concatenate([tape.piece_variable.astype(np.int64), tape.row_sd_effect])
    random = (variable != ABSENT) & (variable < n_random)
    row, variable = row[random], variable[random]
    lowest = np.full(len(rows), n_random)
    np.minimum.at(lowest, row, variable)
    first = np.arange(n_random)
    np.minimum.at(first, variable, lowest[row])
    return first


def _pick(chosen: Flags, *fields: ArrayLike) -> list[NDArray[Any]]:
    return [np.broadcast_to(field, chosen.shape)[chosen] for field in fields]


def _in_key_order(batches: list[list[NDArray[Any]]]) -> list[NDArray[Any]]:
    fields = [np.concatenate(field) for field in zip(*batches, strict=True)]
    order = np.argsort(fields[0], kind="stable")
    return [field[order] for field in fields]


def _starts(parents: Ints, parent_of_child: Ints) -> NDArray[np.uint32]:
    starts = np.searchsorted(parent_of_child, parents)
    return np.append(starts, len(parent_of_child)).astype(np.uint32)
