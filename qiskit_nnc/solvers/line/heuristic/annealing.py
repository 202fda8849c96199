"""Simulated annealing over lists of SWAPs, for gates that may run in any order.

A *walk* is an initial order and a list of SWAPs. It routes the gates if the qubits of each are adjacent at some time.
The annealer also passes through walks that do not. A gate's *miss* is the fewest qubits that ever stand between its
two. Take the walk from ``ABCD`` with the one SWAP that gives ``BACD``. Gates AB, BC and AC have no miss, and gate AD
has a miss of 1.

A *detour* mends a miss: one qubit goes to the other, and comes back. That takes two SWAPs for each qubit between them.
So the annealer keeps the walk with the least ``SWAPs + 2 * misses``, and the detours are added at the end.

This file prepares the arrays and adds the detours. The annealing itself is in ``annealing_kernel``.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import exchange
from qiskit_nnc.solvers.line.heuristic.annealing_kernel import (
    BEST_ROW,
    LINK_GATE,
    LINK_PARTNER,
    NUM_LINK_COLUMNS,
    NUM_WALK_ROWS,
    Annealer,
    Indices,
    run_annealer,
)
from qiskit_nnc.solvers.running.clock import Meter

# The work that is charged for a trial, which is about the time in nanoseconds.
_TRIAL_WORK = 60
_TRIAL_WORK_PER_GATE = 2
_TRIAL_WORK_PER_LINK = 3  # This is for each SWAP, and again for each link of the qubit that has the most.

_SPARE_SWAPS = 16  # A walk may grow to twice its first length, and by so many SWAPs more.
_NUM_SEEDS = 2**62


class Walk(NamedTuple):
    """An initial order and the SWAPs that follow it.

    Attributes:
        order: the qubit at each position at the start.
        lefts: for each SWAP in turn, the left one of its two positions.
    """

    order: Ints
    lefts: Ints


def anneal(problem: Problem, walk: Walk, num_trials: int, rng: np.random.Generator, meter: Meter) -> Walk:
    """Return a walk in which the qubits of every gate are adjacent at some time.

    If the given walk is such a one, the result is no longer. Dependencies between the gates are ignored. The initial
    order changes only if the problem leaves it free. The annealing stops early if the meter runs out.
    """
    num_swaps = len(walk.lefts)
    annealer = Annealer(
        gates=problem.gates.astype(np.uint32),
        links=_links(problem),
        orders=np.array([walk.order] * NUM_WALK_ROWS, dtype=np.uint32),
        lefts=np.zeros((NUM_WALK_ROWS, 2 * num_swaps + _SPARE_SWAPS), dtype=np.uint32),
        qubit_at=np.empty(problem.num_qubits, dtype=np.uint32),
        position_of=np.empty(problem.num_qubits, dtype=np.int32),
        least_distances=np.zeros(problem.num_gates + 1, dtype=np.int32),
        has_free_start=problem.ends.start is None,
        work_per_trial=work_per_trial(problem, num_swaps),
        meter=meter.cells,
    )
    annealer.lefts[:, :num_swaps] = walk.lefts

    seed = int(rng.integers(_NUM_SEEDS))
    best_length = run_annealer(annealer, num_swaps, num_trials, seed)
    best_walk = Walk(ints(annealer.orders[BEST_ROW]), ints(annealer.lefts[BEST_ROW, :best_length]))
    return _with_detours(problem, best_walk)


def work_per_trial(problem: Problem, num_swaps: int) -> int:
    """Return about what it costs to try one change to a walk of so many SWAPs."""
    work_per_swap = _TRIAL_WORK_PER_LINK * (1 + most_gates_on_a_qubit(problem))
    return _TRIAL_WORK + _TRIAL_WORK_PER_GATE * problem.num_gates + work_per_swap * num_swaps


def most_gates_on_a_qubit(problem: Problem) -> int:
    """Return the number of gates on the busiest qubit of a problem that has gates."""
    return int(np.bincount(problem.gates.ravel()).max())


def _links(problem: Problem) -> Indices:
    """Return each qubit's gates and its partners in them, as ``Annealer.links`` describes."""
    links = np.zeros((problem.num_qubits, most_gates_on_a_qubit(problem), NUM_LINK_COLUMNS), dtype=np.uint32)
    links[:, :, LINK_GATE] = problem.num_gates

    num_links_of = [0] * problem.num_qubits
    for gate, pair in enumerate(problem.gates.tolist()):
        for qubit, partner in (pair, pair[::-1]):
            link = num_links_of[qubit]
            links[qubit, link, LINK_GATE] = gate
            links[qubit, link, LINK_PARTNER] = partner
            num_links_of[qubit] += 1
    return links


def _with_detours(problem: Problem, walk: Walk) -> Walk:
    """Mend each gate's miss by a detour, at the first time when its qubits are nearest to each other."""
    # These have a row for each time, and a column for each gate.
    gate_positions = _positions_over_time(walk)[:, problem.gates]
    left_positions = np.minimum(gate_positions[..., 0], gate_positions[..., 1])
    right_positions = np.maximum(gate_positions[..., 0], gate_positions[..., 1])
    nearest_time_of = (right_positions - left_positions).argmin(axis=0).tolist()

    # The latest detours go in first, so that the times of the others stay right.
    lefts = walk.lefts.tolist()
    gates_by_time = sorted(range(problem.num_gates), key=nearest_time_of.__getitem__)
    for gate in reversed(gates_by_time):
        time = nearest_time_of[gate]
        way_there = list(range(left_positions[time, gate], right_positions[time, gate] - 1))
        lefts[time:time] = way_there + way_there[::-1]
    return Walk(walk.order, ints(lefts))


def _positions_over_time(walk: Walk) -> Ints:
    """Return an array whose row t has the position of each qubit after t SWAPs of a walk."""
    qubit_at = walk.order.tolist()
    position_of = inverse(walk.order).tolist()
    history = [position_of.copy()]
    for left in walk.lefts.tolist():
        exchange(qubit_at, position_of, qubit_at[left], qubit_at[left + 1])
        history.append(position_of.copy())
    return ints(history)
