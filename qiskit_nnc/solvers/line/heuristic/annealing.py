"""Simulated annealing over SWAP sequences, for gates that may run in any order.

A *walk* is an initial order and a list of SWAPs, each named by its left position. A gate's *miss* is
the fewest qubits that ever stand between its two. The annealer minimises

    SWAPs + _MISS_WEIGHT * (sum of misses)

by inserting, deleting, shifting and moving single SWAPs. A detour there and back mends a miss for two
SWAPs, so the walk that is kept is the one with the least SWAPs + 2 * (sum of misses).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, Words, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import exchange
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT, Meter

Indices = NDArray[np.uint32]
"""Unsigned, which spares the kernel a test for negative indices at every access."""

_MISS_WEIGHT = 1.6
_TRIAL_WORK, _GATE_WORK, _LINK_WORK = 60, 2, 3
_HOT, _COLD = 0.65, 0.35
_TURN_EVERY = 128
# A random number below 64 picks the first kind of change whose entry is above it; the rest pass two SWAPs.
_INSERT, _DELETE, _SHIFT, _REPLACE, _PASS_ONE = 22, 32, 42, 46, 59
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's linear congruential generator


class Walk(NamedTuple):
    order: Ints
    lefts: Ints


class _Arrays(NamedTuple):
    """Attributes:

    links: for each qubit, rows (gate, partner), padded with a gate that does not count.
    orders, lefts: rows 0 and 1 are the present walk and the trial, in turn; row 2 is the best.
    """

    gates: Indices
    links: Indices
    orders: Indices
    lefts: Indices
    qubit_at: Indices
    position_of: Ints
    distances: Ints
    meter: Words


def work_per_step(problem: Problem, swaps: int) -> int:
    """About what one trial costs, on a walk of that many SWAPs."""
    return _TRIAL_WORK + _GATE_WORK * problem.num_gates + _LINK_WORK * swaps * (1 + _degree(problem))


def anneal(problem: Problem, walk: Walk, steps: int, rng: np.random.Generator, meter: Meter) -> Walk:
    """A walk in which every gate is adjacent at some time, and that is no longer than ``walk`` if that is one."""
    n, length = problem.num_qubits, len(walk.lefts)
    arrays = _Arrays(
        gates=problem.gates.astype(np.uint32),
        links=_links(problem),
        orders=np.array([walk.order] * 3, dtype=np.uint32),
        lefts=np.zeros((3, 2 * length + 16), dtype=np.uint32),
        qubit_at=np.empty(n, dtype=np.uint32),
        position_of=np.empty(n, dtype=np.int32),
        distances=np.zeros(problem.num_gates + 1, dtype=np.int32),
        meter=meter.cells,
    )
    arrays.lefts[:, :length] = walk.lefts
    free, seed, work = problem.ends.start is None, int(rng.integers(2**62)), work_per_step(problem, length)
    length = _anneal(arrays, length, steps, free, seed, work)
    return _with_detours(problem, Walk(ints(arrays.orders[2]), ints(arrays.lefts[2, :length])))


def _degree(problem: Problem) -> int:
    return int(np.bincount(problem.gates.ravel()).max())


def _links(problem: Problem) -> Indices:
    links = np.full((problem.num_qubits, _degree(problem), 2), (problem.num_gates, 0), dtype=np.uint32)
    filled = [0] * problem.num_qubits
    for gate, pair in enumerate(problem.gates.tolist()):
        for qubit, partner in (pair, pair[::-1]):
            links[qubit, filled[qubit]] = gate, partner
            filled[qubit] += 1
    return links


@helper
def _misses(arrays: _Arrays, row: int, length: int) -> int:
    """The sum of misses. Leaves the walk's final order in ``qubit_at``."""
    qubit_at, position_of, distances, links = arrays.qubit_at, arrays.position_of, arrays.distances, arrays.links
    for position in range(len(qubit_at)):
        qubit_at[position] = arrays.orders[row, position]
        position_of[qubit_at[position]] = position
    for gate in range(len(arrays.gates)):
        distances[gate] = abs(position_of[arrays.gates[gate, 0]] - position_of[arrays.gates[gate, 1]])
    for index in range(length):
        left = arrays.lefts[row, index]
        right = np.uint32(left + 1)
        a, b = qubit_at[left], qubit_at[right]
        qubit_at[left], qubit_at[right], position_of[a], position_of[b] = b, a, right, left
        for link in range(links.shape[1]):
            gate, partner = links[a, link, 0], links[a, link, 1]
            distances[gate] = min(distances[gate], abs(int64(right) - position_of[partner]))
            gate, partner = links[b, link, 0], links[b, link, 1]
            distances[gate] = min(distances[gate], abs(int64(left) - position_of[partner]))
    total = 0
    for gate in range(len(arrays.gates)):
        total += distances[gate] - 1
    return total


@helper
def _mutate(old: Indices, new: Indices, length: int, n: int, word: int) -> int:
    """Write a neighbour of ``old`` into ``new``, chosen by the bits of ``word``, and return its length."""
    kind, fraction, left = word >> 57 & 63, word >> 37 & 0xFFFFF, (word >> 17 & 0xFFFFF) * (n - 1) >> 20
    source = target = fraction * length >> 20  # the SWAP that goes, and the one before which a SWAP comes
    if length == 0 or (kind < _INSERT and length < len(new)):
        source, target = -1, fraction * (length + 1) >> 20
    elif kind < _DELETE:
        target = -1
    elif kind < _SHIFT:
        left = min(n - 2, max(0, int64(old[source]) + (kind & 1) * 2 - 1))
    elif kind < _REPLACE:
        target = (word >> 5 & 0xFFF) * (length + 1) >> 12
    else:  # later, past one or two SWAPs that it does not commute with
        left, target, to_pass = int64(old[source]), source + 1, 1 + (kind >= _PASS_ONE)
        while target < length and to_pass:
            to_pass -= abs(int64(old[target]) - left) <= 1
            target += 1
    count = 0
    for index in range(length + 1):
        if index == target:
            new[count] = left
            count += 1
        if index != source and index < length:
            new[count] = old[index]
            count += 1
    return count


@hot
def _turn_round(arrays: _Arrays, row: int, length: int) -> None:
    """Write the walk of one row, backward from its final order, into the other."""
    _misses(arrays, row, length)
    for position in range(len(arrays.qubit_at)):
        arrays.orders[0, position] = arrays.orders[1, position] = arrays.qubit_at[position]
    for index in range(length):
        arrays.lefts[1 - row, index] = arrays.lefts[row, length - 1 - index]


@hot
def _keep_as_best(arrays: _Arrays, row: int, length: int) -> None:
    for position in range(len(arrays.qubit_at)):
        arrays.orders[2, position] = arrays.orders[row, position]
    for index in range(length):
        arrays.lefts[2, index] = arrays.lefts[row, index]


@kernel
def _anneal(arrays: _Arrays, length: int, steps: int, free: bool, seed: int, work: int) -> int:
    """Cool linearly over ``steps`` trials, and return the length of the best walk.

    A change renames the qubits of everything after it, so with a free start the walk is turned
    round now and then, to let its beginning change as easily as its end.
    """
    n, lefts, now = len(arrays.qubit_at), arrays.lefts, int64(0)
    misses = _misses(arrays, now, length)
    least, best_length = length + 2 * misses, length
    for step in range(steps):
        if step % _TURN_EVERY == 0:
            arrays.meter[SPENT] += work * _TURN_EVERY
            if arrays.meter[SPENT] > shared_load(arrays.meter, LIMIT):
                break
            if free:
                _turn_round(arrays, now, length)
                now = 1 - now
        seed = seed * _MULTIPLIER + _INCREMENT
        trial_length = _mutate(lefts[now], lefts[1 - now], length, n, seed)
        trial_misses = _misses(arrays, 1 - now, trial_length)
        rise = trial_length - length + _MISS_WEIGHT * (trial_misses - misses)
        seed = seed * _MULTIPLIER + _INCREMENT
        if rise <= 0 or (seed >> 40 & 0xFFFFFF) < 0xFFFFFF * math.exp(-rise / (_HOT + (_COLD - _HOT) * step / steps)):
            now, length, misses = 1 - now, trial_length, trial_misses
            if length + 2 * misses < least:
                least, best_length = length + 2 * misses, length
                _keep_as_best(arrays, now, length)
    return best_length


def _with_detours(problem: Problem, walk: Walk) -> Walk:
    """Mend each miss where the gate's qubits are nearest."""
    qubit_at, position_of = walk.order.tolist(), inverse(walk.order).tolist()
    history = [position_of[:]]
    for left in walk.lefts.tolist():
        exchange(qubit_at, position_of, *qubit_at[left : left + 2])
        history.append(position_of[:])
    ends = np.sort(ints(history)[:, problem.gates])
    nearest = (ends[..., 1] - ends[..., 0]).argmin(axis=0).tolist()
    lefts = walk.lefts.tolist()
    for time, gate in sorted(zip(nearest, range(problem.num_gates), strict=True), reverse=True):
        there = list(range(ends[time, gate, 0], ends[time, gate, 1] - 1))
        lefts[time:time] = there + there[::-1]
    return Walk(walk.order, ints(lefts))
