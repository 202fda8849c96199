"""The check that every routing passes before it is used.

It shares no code with the engines, so that a fault in them cannot hide itself. That is why dependencies and costs are
worked out here for a second time, in plain Python.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import ANY, Ints, ints, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import BOTH_QUBITS, GATE_INDEX, SWAP, Routing, rows

_BEFORE_ALL_GATES = -1
"""A time before that of the first gate, which runs at time 0."""


class InvalidRoutingError(RuntimeError):
    """An engine returned something wrong. This is a fault in qiskit-nnc, never in the input."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"qiskit-nnc made an invalid routing: {fault}. Please report this with the input.")


class _Replay(NamedTuple):
    """What a routing's steps come to.

    Attributes:
        end_of: for each qubit, the place on which it ends.
        swap_prices: for each SWAP in turn, the two-qubit gates that it adds.
    """

    end_of: Ints
    swap_prices: list[int]


def checked_cost(problem: Problem, routing: Routing, lower_bound: int) -> int:
    """Verify a routing, and return its cost. The cost and the bound are those that users see, with the aim's floor.

    Raises:
        InvalidRoutingError: if the routing does not solve the problem, or costs less than ``lower_bound``.
    """
    _check_start(problem, routing.initial_order)
    _check_gates(problem, routing)
    if problem.sequential:
        _check_listing_order(problem, routing)
    else:
        _check_dependencies(problem, routing)

    replay = _replay_on_topology(problem, routing)
    _check_end(problem.ends, inverse(routing.initial_order), replay.end_of)

    cost = _cost(problem, routing, replay.swap_prices)
    check_bound(cost, lower_bound)
    return cost


def check_bound(cost: int, lower_bound: int) -> None:
    """Raise ``InvalidRoutingError`` if a routing of this cost shows the lower bound to be false."""
    if lower_bound > cost:
        raise InvalidRoutingError(f"the lower bound {lower_bound} is above the cost {cost}")


def _check_start(problem: Problem, initial_order: Ints) -> None:
    if sorted(initial_order.tolist()) != list(range(problem.num_qubits)):
        raise InvalidRoutingError("the initial order is no permutation")
    if problem.ends.start is not None and not np.array_equal(problem.ends.start, initial_order):
        raise InvalidRoutingError("the pinned initial order was changed")


def _check_gates(problem: Problem, routing: Routing) -> None:
    """Verify that each gate runs once, on its own two qubits."""
    gate_steps = routing.steps[routing.steps[:, GATE_INDEX] != SWAP]
    gates = gate_steps[:, GATE_INDEX]
    if not np.array_equal(np.sort(gates), np.arange(problem.num_gates)):
        raise InvalidRoutingError("a gate is missing or repeated")
    if not np.array_equal(np.sort(gate_steps[:, BOTH_QUBITS]), np.sort(problem.gates[gates])):
        raise InvalidRoutingError("a gate acts on the wrong qubits")


def _check_listing_order(problem: Problem, routing: Routing) -> None:
    if not np.array_equal(routing.gate_sequence, np.arange(problem.num_gates)):
        raise InvalidRoutingError("the gates do not run as listed")


def _check_dependencies(problem: Problem, routing: Routing) -> None:
    """Verify that each gate runs after all that is listed before its group, on each of its qubits.

    The gates are visited as listed. A gate's *time* is its index in the routing's gate sequence.
    """
    time_of = inverse(routing.gate_sequence).tolist()
    groups = None if problem.groups is None else problem.groups.tolist()
    fences_before = defaultdict(list)
    for fence in problem.fences:
        fences_before[fence.next_gate].append(fence.wires)

    # For each wire, the latest time of all that is listed on it so far, or that a fence has made it wait for.
    latest_on: dict[int, int] = defaultdict(lambda: _BEFORE_ALL_GATES)
    # For each qubit, its current group, and what ``latest_on`` was when that group began.
    group_on: list[int | None] = [None] * problem.num_qubits
    latest_before_group = [_BEFORE_ALL_GATES] * problem.num_qubits

    for gate, pair in enumerate(problem.gates.tolist()):
        for wires in fences_before.get(gate, ()):
            fence_time = max(latest_on[wire] for wire in wires)
            for wire in wires:
                latest_on[wire] = fence_time
                if wire < problem.num_qubits:
                    group_on[wire] = None

        time = time_of[gate]
        for side, qubit in enumerate(pair):
            group = gate if groups is None else groups[gate][side]
            if group != group_on[qubit]:
                group_on[qubit] = group
                latest_before_group[qubit] = latest_on[qubit]
            if time < latest_before_group[qubit]:
                raise InvalidRoutingError(f"gate {gate} runs before a gate that it depends on")
            latest_on[qubit] = max(latest_on[qubit], time)


def _replay_on_topology(problem: Problem, routing: Routing) -> _Replay:
    """Move the qubits as the steps say, and verify that each step acts on coupled places."""
    coupled = problem.topology.coupled
    join_prices = problem.aim.joined.tolist()
    place_of = inverse(routing.initial_order).tolist()
    last_step_on = [SWAP] * problem.num_qubits  # a gate, or SWAP if there is no gate to join
    swap_prices = []

    for qubit_a, qubit_b, gate in rows(routing.steps):
        if not coupled(place_of[qubit_a], place_of[qubit_b]):
            raise InvalidRoutingError(f"qubits {qubit_a} and {qubit_b} are not adjacent")
        if gate == SWAP:
            place_of[qubit_a], place_of[qubit_b] = place_of[qubit_b], place_of[qubit_a]
            previous = last_step_on[qubit_a]
            if previous != SWAP and previous == last_step_on[qubit_b]:
                swap_prices.append(join_prices[previous])
            else:
                swap_prices.append(SWAP_PRICE)
        last_step_on[qubit_a] = gate
        last_step_on[qubit_b] = gate

    return _Replay(ints(place_of), swap_prices)


def _check_end(ends: Ends, start_of: Ints, end_of: Ints) -> None:
    """Verify that the qubits end where they must. The two arrays give each qubit's first and last place."""
    if ends.end is not None:
        places = np.flatnonzero(ends.end != ANY)
        if not np.array_equal(end_of[ends.end[places]], places):
            raise InvalidRoutingError("the final order is not restored")
    if ends.homes is not None:
        qubits = np.flatnonzero(ends.homes != ANY)
        if not np.array_equal(end_of[qubits], start_of[ends.homes[qubits]]):
            raise InvalidRoutingError("a qubit does not end at its home")


def _cost(problem: Problem, routing: Routing, swap_prices: list[int]) -> int:
    """Count the objective. Each subclass of ``Aim`` has a case here."""
    objective = problem.aim.objective
    if objective == "swaps":
        return len(swap_prices)
    if objective == "two_qubit_gates":
        return int(problem.aim.alone.sum()) + sum(swap_prices)
    assert objective == "depth"
    return _depth(problem, routing, swap_prices)


def _depth(problem: Problem, routing: Routing, swap_prices: list[int]) -> int:
    """Return the length of the longest chain of steps along the qubits, in which each step is as long as its price."""
    gate_prices = problem.aim.alone.tolist()
    remaining_swap_prices = iter(swap_prices)
    depth_of = [0] * problem.num_qubits
    for qubit_a, qubit_b, gate in rows(routing.steps):
        price = next(remaining_swap_prices) if gate == SWAP else gate_prices[gate]
        depth = max(depth_of[qubit_a], depth_of[qubit_b]) + price
        depth_of[qubit_a] = depth
        depth_of[qubit_b] = depth
    return max(depth_of, default=0)
