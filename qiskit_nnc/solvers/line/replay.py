"""Turn moves on positions into a ``Routing``."""

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.limits import MAX_SWAPS, require_at_most
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, swaps_between
from qiskit_nnc.solvers.compiling.jit import helper, int64, kernel
from qiskit_nnc.solvers.dependencies.wires import (
    WINDOW,
    Wires,
    empty_frontier,
    finish,
    is_finished,
    list_ready,
    wires_of,
)


@helper
def _record(steps: Ints, count: int, a: int, b: int, gate: int) -> int:
    if count < len(steps):
        steps[count, 0], steps[count, 1], steps[count, 2] = a, b, gate
    return count + 1


@helper
def _swap(qubit_at: Ints, position_of: Ints, left: int, steps: Ints, count: int) -> int:
    a, b = qubit_at[left], qubit_at[left + 1]
    qubit_at[left], qubit_at[left + 1] = b, a
    position_of[a], position_of[b] = left + 1, left
    return _record(steps, count, a, b, SWAP)


@kernel
def _replay(
    wires: Wires,
    moves: Ints,
    eager: bool,
    frontier: Ints,
    qubit_at: Ints,
    position_of: Ints,
    ready: Ints,
    steps: Ints,
) -> int:
    """Apply the moves, and return the number of steps even if ``steps`` is too short for them."""
    n = len(qubit_at)
    count = num_ready = int64(0)
    stale = True
    for move in range(len(moves) + 1):
        while eager:
            if stale:
                num_ready = list_ready(wires, frontier, ready)
            stale = False
            for index in range(num_ready):
                gate = ready[index]
                a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
                if abs(position_of[a] - position_of[b]) == 1:
                    finish(wires, frontier, gate)
                    count = _record(steps, count, a, b, gate)
                    stale = True
            if not stale:
                break
        if move == len(moves) or (eager and num_ready == 0) or count > MAX_SWAPS + len(wires.gate_slots):
            break
        gate, amount = moves[move, 0], moves[move, 1]
        if gate == SWAP:
            count = _swap(qubit_at, position_of, amount, steps, count)
        elif not is_finished(frontier, n, wires.gate_slots[gate, 0], wires.gate_slots[gate, 2]):
            a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
            left, right = min(position_of[a], position_of[b]), max(position_of[a], position_of[b])
            meet = left + (amount >> 1)
            for position in range(left, meet):
                count = _swap(qubit_at, position_of, position, steps, count)
            for position in range(right - 1, meet, -1):
                count = _swap(qubit_at, position_of, position, steps, count)
            finish(wires, frontier, gate)
            count = _record(steps, count, a, b, gate)
            if amount & 1:
                count = _swap(qubit_at, position_of, meet, steps, count)
            stale = True
    return count


def replay(problem: Problem, initial_order: ArrayLike, moves: ArrayLike, *, eager: bool) -> Routing:
    """Follow moves from an order; then run any gates left, and restore a pinned final order.

    A move is ``(SWAP, p)`` to swap positions p and p + 1, or ``(gate, 2 * j + flip)`` to run a ready
    gate: its left qubit goes j positions to the right, the other comes to meet it, and they swap
    afterwards if ``flip``. With ``eager``, every gate runs as soon as it is ready and adjacent.
    """
    wires = wires_of(problem)
    rest = np.zeros((problem.num_gates, 2), dtype=np.int32)
    rest[:, 0] = np.arange(problem.num_gates)
    every_move = np.concatenate((ints(moves).reshape(-1, 2), rest))
    ready = np.empty(problem.num_qubits * WINDOW + 1, dtype=np.int32)
    count = 2 * len(every_move)
    while True:
        steps, qubit_at = np.empty((count, 3), dtype=np.int32), ints(initial_order)
        frontier = empty_frontier(wires)
        count = _replay(wires, every_move, eager, frontier, qubit_at, inverse(qubit_at), ready, steps)
        require_at_most(count - problem.num_gates, MAX_SWAPS, "or more SWAPs")
        if count <= len(steps):
            break
    steps = steps[:count]
    if problem.ends.end is not None:
        restore = [(a, b, SWAP) for a, b in swaps_between(qubit_at.tolist(), problem.ends.end.tolist())]
        steps = np.concatenate((steps, ints(restore).reshape(-1, 3)))
    return Routing(ints(initial_order), steps)


def replay_swaps(problem: Problem, initial_order: ArrayLike, lefts: ArrayLike) -> Routing:
    """Swap at these left positions in turn, and run every gate as early as it can run."""
    lefts = ints(lefts)
    return replay(problem, initial_order, np.column_stack((np.full_like(lefts, SWAP), lefts)), eager=True)


def in_listing_order(problem: Problem, order: Ints | None = None) -> Routing:
    """The plainest routing: for each gate in turn, its right qubit walks to its left one."""
    if problem.ends.start is not None:
        order = problem.ends.start
    return replay(problem, range(problem.num_qubits) if order is None else order, [], eager=False)
