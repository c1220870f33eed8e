"""From a tape to the graph that the kernels walk: pruned, with its sums joined, and with the
sparse slopes of its nodes laid out."""

from typing import NamedTuple

import numpy as np
from numba import njit

from halibut_engine.basics.arrays import Ints
from halibut_engine.numerics.graph.tape import Indices, Operation, Tape
from halibut_engine.numerics.linking import kernel_using

_kernel = kernel_using(reorders=False)
_LEAF, _SUM, _NORMAL = int(Operation.LEAF), int(Operation.SUM), int(Operation.NORMAL)
_PRODUCT = int(Operation.PRODUCT)


class Sparsity(NamedTuple):
    """Node v has a slope in each of `variable[slots[v] : slots[v + 1]]`, which are in order."""

    slots: Indices
    random_end: Indices  # of each node's slots in random effects, which come first
    variable: Indices
    # The chain rule, step by step: slope[target] += the edge's partial derivative x slope[source].
    source: Indices
    target: Indices
    edge: Indices


class Graph(NamedTuple):
    """Its first nodes are the leaves: random effects, free parameters, and then all the rest."""

    tape: Tape
    sparsity: Sparsity
    outputs: Ints


def lay_out(
    tape: Tape, leaves: Ints, n_random: int, n_variables: int, outputs: Ints, with_slopes: bool
) -> Graph:
    """`leaves` are the tape's, in the order wanted. The outputs get slopes if `with_slopes`."""
    *fields, outputs = _simplified(tape, leaves, np.ascontiguousarray(outputs))
    tape, sloped = Tape(*fields), outputs if with_slopes else outputs[:0]
    return Graph(tape, Sparsity(*_sparsity(tape, n_random, n_variables, sloped)), outputs)


@_kernel
def _simplified(tape: Tape, leaves: Ints, outputs: Ints) -> tuple[np.ndarray, ...]:
    operation, constant, edges, child, weight = tape
    n = len(operation)
    # A node is `whole` if it is needed as such. A sum `dissolves` into the sums that use it.
    whole, dissolves, uses = np.zeros(n, np.bool_), np.zeros(n, np.bool_), np.zeros(n, np.int64)
    for v in outputs:
        whole[v] = True
    for v in range(n - 1, -1, -1):
        if not whole[v] and uses[v] == 0:
            continue
        if operation[v] == _SUM:
            dissolves[v] = edges[v + 1] - edges[v] <= 1 or (uses[v] == 1 and not whole[v])
        for e in range(edges[v], edges[v + 1]):
            if operation[v] != _SUM:
                whole[child[e]] = True
            elif weight[e] != 0.0:
                uses[child[e]] += uses[v] + whole[v] if dissolves[v] else 1

    new_operation, new_constant = np.zeros(n, np.uint8), np.zeros(n)
    new_edges, new_child = np.zeros(n + 1, np.uint32), np.empty(len(child), np.uint32)
    new_weight, place = np.empty(len(child)), np.empty(n, np.int64)
    for at in range(len(leaves)):
        place[leaves[at]] = at
    waiting, factors = np.empty(len(child) + 1, np.int64), np.empty(len(child) + 1)
    count, end = len(leaves), 0
    for v in range(n):
        if operation[v] == _LEAF or not (whole[v] or (uses[v] > 0 and not dissolves[v])):
            continue
        start, offset, depth = end, 0.0, 1
        waiting[0], factors[0] = v, 1.0
        while depth:
            depth -= 1
            node, factor = waiting[depth], factors[depth]
            if node != v and not (dissolves[node] and operation[v] == _SUM):
                new_child[end], new_weight[end] = place[node], factor
                end += 1
                continue
            offset += factor * constant[node]
            for e in range(np.int64(edges[node + 1]) - 1, np.int64(edges[node]) - 1, -1):
                if weight[e] != 0.0:
                    waiting[depth], factors[depth] = child[e], factor * weight[e]
                    depth += 1
        if operation[v] == _SUM and end == start + 1 and new_weight[start] == 1 and offset == 0:
            place[v], end = new_child[start], start
            continue
        new_operation[count], new_constant[count], new_edges[count + 1] = operation[v], offset, end
        place[v] = count
        count += 1
    placed = np.empty(len(outputs), np.int64)
    for at in range(len(outputs)):
        placed[at] = place[outputs[at]]
    return (
        new_operation[:count].copy(),
        new_constant[:count].copy(),
        new_edges[: count + 1].copy(),
        new_child[:end].copy(),
        new_weight[:end].copy(),
        placed,
    )


@_kernel
def _with_room(array: Indices, size: int) -> Indices:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, np.uint32)
    for at in range(len(array)):
        larger[at] = array[at]
    return larger


@njit(inline="always")
def _arguments_end(tape: Tape, v: int) -> int:
    """The children after these are read, but not differentiated."""
    if tape.operation[v] <= _SUM:
        return int(tape.edges[v + 1]) + 0
    return int(tape.edges[v]) + (2 if _PRODUCT <= tape.operation[v] <= _NORMAL else 1)


@_kernel
def _sparsity(tape: Tape, n_random: int, n_variables: int, sloped: Ints) -> tuple[Indices, ...]:
    n, child = len(tape.operation), tape.child
    wanted = np.zeros(n, np.bool_)
    for v in sloped:
        wanted[v] = True
    for v in range(n - 1, -1, -1):
        if wanted[v] or tape.operation[v] > _SUM:
            for e in range(tape.edges[v], _arguments_end(tape, v)):
                wanted[child[e]] = True

    slots, random_end = np.zeros(n + 1, np.uint32), np.zeros(n, np.uint32)
    variable, source = np.empty(4 * n, np.uint32), np.empty(4 * n, np.uint32)
    target, edge = np.empty(4 * n, np.uint32), np.empty(4 * n, np.uint32)
    slot_of, end, moves = np.full(n_variables, -1), 0, 0
    for v in range(n):
        start = end
        if v < n_variables:
            variable[end] = v
            end += 1
        elif wanted[v]:
            arguments, most = range(tape.edges[v], _arguments_end(tape, v)), 0
            for e in arguments:
                most += int(slots[child[e] + 1]) - int(slots[child[e]])
            variable, source = _with_room(variable, end + most), _with_room(source, moves + most)
            target, edge = _with_room(target, moves + most), _with_room(edge, moves + most)
            for e in arguments:
                for s in range(slots[child[e]], slots[child[e] + 1]):
                    i, at = variable[s], end
                    if slot_of[i] < start:
                        while at > start and variable[at - 1] > i:  # an insertion sort
                            variable[at] = variable[at - 1]
                            at -= 1
                        variable[at], slot_of[i] = i, start
                        end += 1
            for at in range(start, end):
                slot_of[variable[at]] = at
            for e in arguments:
                for s in range(slots[child[e]], slots[child[e] + 1]):
                    source[moves], target[moves], edge[moves] = s, slot_of[variable[s]], e
                    moves += 1
        slots[v + 1], random_end[v] = end, start
        while random_end[v] < end and variable[random_end[v]] < n_random:
            random_end[v] += 1
    return slots, random_end, variable[:end], source[:moves], target[:moves], edge[:moves]


@_kernel
def first_neighbours(tape: Tape, sparsity: Sparsity, n_random: int) -> Ints:
    """For each random effect, the lowest-numbered one with which it has a second derivative."""
    first = np.arange(n_random)
    for v in range(len(tape.operation)):
        if tape.operation[v] <= _SUM:
            continue
        lowest = n_random
        for _ in range(2):  # once to find the lowest, and once to tell the others
            for e in range(tape.edges[v], _arguments_end(tape, v)):
                for s in range(sparsity.slots[tape.child[e]], sparsity.random_end[tape.child[e]]):
                    i = int(sparsity.variable[s]) + 0
                    lowest = min(lowest, i)
                    first[i] = min(first[i], lowest)
    return first
