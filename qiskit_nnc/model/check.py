"""The one check that every routing passes before it is used. It shares no code with the engines."""

from collections import defaultdict

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import ANY, Ints, inverse
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, rows


class InvalidRoutingError(RuntimeError):
    """An engine returned something wrong. This is a fault in qiskit-nnc, never in the input."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"qiskit-nnc made an invalid routing: {fault}. Please report this with the input.")


def checked_cost(problem: Problem, routing: Routing, lower_bound: int) -> int:
    """Recount the cost of a routing, and raise unless it is valid and ``lower_bound`` is not above it."""
    _check_gates(problem, routing)
    _check_dependencies(problem, routing)
    cost = _walk(problem, routing)
    check_bound(cost, lower_bound)
    return cost


def check_bound(cost: int, lower_bound: int) -> None:
    if lower_bound > cost:
        raise InvalidRoutingError(f"the lower bound {lower_bound} is above the cost {cost}")


def _check_gates(problem: Problem, routing: Routing) -> None:
    if sorted(routing.initial_order.tolist()) != list(range(problem.num_qubits)):
        raise InvalidRoutingError("the initial order is no permutation")
    if problem.ends.start is not None and not np.array_equal(problem.ends.start, routing.initial_order):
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
    """Follow the steps over the topology, and return the cost."""
    place_of, coupled = inverse(routing.initial_order).tolist(), problem.topology.coupled
    prices = problem.aim.joined.tolist()
    last_on = [SWAP] * problem.num_qubits
    swap_prices = []
    for a, b, gate in rows(routing.steps):
        if not coupled(place_of[a], place_of[b]):
            raise InvalidRoutingError(f"qubits {a} and {b} are not adjacent")
        if gate == SWAP:
            place_of[a], place_of[b] = place_of[b], place_of[a]
            swap_prices.append(prices[last_on[a]] if last_on[a] == last_on[b] != SWAP else SWAP_PRICE)
        last_on[a] = last_on[b] = gate
    _check_end(problem, inverse(routing.initial_order), np.array(place_of, dtype=np.int32))
    counters = {
        "swaps": lambda: len(swap_prices),
        "two_qubit_gates": lambda: int(problem.aim.alone.sum()) + sum(swap_prices),
        "depth": lambda: _depth(problem, routing, swap_prices),
    }
    return counters[problem.aim.objective]()


def _check_end(problem: Problem, start_of: Ints, end_of: Ints) -> None:
    if problem.ends.end is not None:
        places = np.flatnonzero(problem.ends.end != ANY)
        if not np.array_equal(end_of[problem.ends.end[places]], places):
            raise InvalidRoutingError("the final order is not restored")
    if problem.ends.homes is not None:
        qubits = np.flatnonzero(problem.ends.homes != ANY)
        if not np.array_equal(end_of[qubits], start_of[problem.ends.homes[qubits]]):
            raise InvalidRoutingError("a qubit does not end at its home")


def _depth(problem: Problem, routing: Routing, swap_prices: list[int]) -> int:
    """The longest chain of steps along the qubits, each step as long as its price."""
    gate_prices = problem.aim.alone.tolist()
    busy, next_swap = [0] * problem.num_qubits, iter(swap_prices)
    for a, b, gate in rows(routing.steps):
        busy[a] = busy[b] = max(busy[a], busy[b]) + (next(next_swap) if gate == SWAP else gate_prices[gate])
    return max(busy, default=0)
