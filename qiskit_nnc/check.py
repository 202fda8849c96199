"""The one check that every routing passes before it is used. It shares no code with the engines."""

from collections import defaultdict

import numpy as np

from qiskit_nnc.problem import SWAP_PRICE, Problem, inverse
from qiskit_nnc.routing import SWAP, Routing, rows


class InvalidRoutingError(RuntimeError):
    """An engine returned something wrong. This is a fault in qiskit-nnc, never in the input."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"qiskit-nnc made an invalid routing: {fault}. Please report this with the input.")


def checked_cost(problem: Problem, routing: Routing, lower_bound: int) -> int:
    """Recount the cost of a routing, and raise unless it is valid and ``lower_bound`` is not above it."""
    _check_gates(problem, routing)
    _check_dependencies(problem, routing)
    cost = problem.base_cost + _walk(problem, routing)
    check_bound(cost, lower_bound)
    return cost


def check_bound(cost: int, lower_bound: int) -> None:
    if lower_bound > cost:
        raise InvalidRoutingError(f"the lower bound {lower_bound} is above the cost {cost}")


def _check_gates(problem: Problem, routing: Routing) -> None:
    if sorted(routing.initial_order.tolist()) != list(range(problem.num_qubits)):
        raise InvalidRoutingError("the initial order is no permutation")
    if problem.initial_order is not None and not np.array_equal(problem.initial_order, routing.initial_order):
        raise InvalidRoutingError("the pinned initial order was changed")
    run = routing.steps[routing.steps[:, 2] != SWAP]
    if not np.array_equal(np.sort(run[:, 2]), np.arange(problem.num_gates)):
        raise InvalidRoutingError("a gate is missing or repeated")
    if not np.array_equal(np.sort(run[:, :2]), np.sort(problem.gates[run[:, 2]])):
        raise InvalidRoutingError("a gate acts on the wrong qubits")


def _check_dependencies(problem: Problem, routing: Routing) -> None:
    time_of = inverse(routing.gate_sequence).tolist()
    if problem.sequential:
        if time_of != list(range(problem.num_gates)):
            raise InvalidRoutingError("the gates do not run as listed")
        return
    fences_at = defaultdict(list)
    for at, wires in problem.fences:
        fences_at[at].append(wires)
    groups = None if problem.groups is None else problem.groups.tolist()
    latest: dict[int, int] = defaultdict(lambda: -1)  # over everything listed so far on the wire
    earliest = [-1] * problem.num_qubits  # over everything before the wire's current group
    group_on: list[int | None] = [None] * problem.num_qubits
    for gate, pair in enumerate(problem.gates.tolist()):
        for wires in fences_at.get(gate, ()):
            latest.update(dict.fromkeys(wires, max(latest[wire] for wire in wires)))
            for wire in wires:
                if wire < problem.num_qubits:
                    group_on[wire] = None
        for side, qubit in enumerate(pair):
            group = gate if groups is None else groups[gate][side]
            if group != group_on[qubit]:
                group_on[qubit], earliest[qubit] = group, latest[qubit]
            if time_of[gate] < earliest[qubit]:
                raise InvalidRoutingError(f"gate {gate} runs before a gate that it depends on")
            latest[qubit] = max(latest[qubit], time_of[gate])


def _walk(problem: Problem, routing: Routing) -> int:
    position_of = inverse(routing.initial_order).tolist()
    prices = None if problem.joined_prices is None else problem.joined_prices.tolist()
    last_on = [SWAP] * problem.num_qubits
    cost = 0
    for a, b, gate in rows(routing.steps):
        if abs(position_of[a] - position_of[b]) != 1:
            raise InvalidRoutingError(f"qubits {a} and {b} are not adjacent")
        if gate == SWAP:
            position_of[a], position_of[b] = position_of[b], position_of[a]
            if prices is None:
                cost += 1
            else:
                cost += prices[last_on[a]] if last_on[a] == last_on[b] != SWAP else SWAP_PRICE
        last_on[a] = last_on[b] = gate
    if problem.final_order is not None and position_of != inverse(problem.final_order).tolist():
        raise InvalidRoutingError("the final order is not restored")
    return cost
