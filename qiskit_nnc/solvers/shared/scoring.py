"""Score a routing, and reverse it. Steps name qubits, so neither needs the topology."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.problem import SWAP_PRICE, Ints, Problem, ints, inverse
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.shared.jit import kernel
from qiskit_nnc.solvers.shared.wires import wires_of


class Score(NamedTuple):
    """Routings compare by cost, then by SWAPs, then by two-qubit gates plus depth after synthesis.

    ``cost`` is counted from ``Problem.floor``, as every cost and bound inside the engines is.
    """

    cost: int
    swaps: int
    tie_break: int


@kernel
def _measure(steps: Ints, prices: Ints, position_of: Ints, last_on: Ints, busy: Ints) -> tuple[int, ...]:
    swaps = joined = price = depth = 0
    for index in range(len(steps)):
        a, b, gate = steps[index, 0], steps[index, 1], steps[index, 2]
        duration = 1
        if gate == SWAP:
            swaps += 1
            position_of[a], position_of[b] = position_of[b], position_of[a]
            if last_on[a] == last_on[b] and last_on[a] != SWAP:
                joined += 1
                price += prices[last_on[a]]
            else:
                duration = SWAP_PRICE
        last_on[a] = last_on[b] = gate
        busy[a] = busy[b] = max(busy[a], busy[b]) + duration
        depth = max(depth, busy[a])
    return swaps, joined, price, depth


def assess(problem: Problem, routing: Routing) -> tuple[Score, Ints]:
    """A routing's score and its final order."""
    position_of = inverse(routing.initial_order)
    last_on, busy = np.full_like(position_of, SWAP), np.zeros_like(position_of)
    swaps, joined, price, depth = _measure(routing.steps, wires_of(problem).prices, position_of, last_on, busy)
    lone = SWAP_PRICE * (swaps - joined)
    cost = lone + price + problem.base_cost - problem.floor if problem.weighted else swaps
    return Score(cost, swaps, lone + joined + depth), inverse(position_of)


def reverse(problem: Problem, routing: Routing) -> Routing:
    """The routing of ``problem.reversed()`` that undoes this one, with joined SWAPs still joined."""
    steps = ints(routing.steps[::-1])
    is_gate = steps[:, 2] != SWAP
    steps[is_gate, 2] = problem.num_gates - 1 - steps[is_gate, 2]
    if problem.weighted:
        pairs = np.sort(steps[:, :2])
        joined = np.flatnonzero(~is_gate[:-1] & is_gate[1:] & (pairs[:-1] == pairs[1:]).all(axis=1))
        steps[joined], steps[joined + 1] = steps[joined + 1], steps[joined]
    return Routing(assess(problem, routing)[1], steps)


def prices_of(problem: Problem) -> tuple[Ints, Ints]:
    """The two-qubit gates in each gate, and in a SWAP straight after it."""
    alone = np.ones(problem.num_gates, dtype=np.int32) if problem.gate_prices is None else ints(problem.gate_prices)
    joined = problem.joined_prices
    return alone, np.full_like(alone, problem.likely_join_price) if joined is None else ints(joined)


def depth_of(problem: Problem, routing: Routing) -> int:
    """The two-qubit depth after synthesis."""
    last_on = np.full(problem.num_qubits, SWAP, dtype=np.int32)
    busy = np.zeros_like(last_on)
    _schedule(routing.steps, *prices_of(problem), last_on, busy)
    return int(busy.max(initial=0))


@kernel
def _schedule(steps: Ints, alone: Ints, joined: Ints, last_on: Ints, busy: Ints) -> None:
    for index in range(len(steps)):
        a, b, gate = steps[index, 0], steps[index, 1], steps[index, 2]
        is_joined = last_on[a] == last_on[b] and last_on[a] != SWAP
        duration = alone[gate] if gate != SWAP else joined[last_on[a]] if is_joined else SWAP_PRICE
        last_on[a] = last_on[b] = gate
        busy[a] = busy[b] = max(busy[a], busy[b]) + duration
