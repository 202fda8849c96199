"""The textbook SWAP network, which is a good first routing for dense layers of commuting gates.

It is odd-even transposition: swap the pairs that begin at even positions, then those at odd ones, and so on. On n
qubits, every two are such a pair once within n rounds::

    ABCD  ->  BADC  ->  BDAC  ->  DBCA
    AB CD      AD       BD AC      BC
"""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.dependencies.layers import gates_by_layer, num_layers

_MOST_SWAPS = 500_000
"""No network is built that could have more SWAPs than about this."""

_LEAST_DENSITY = 1 / 4
"""This share of all pairs of qubits must have a gate. With fewer, most of the network's SWAPs serve none."""


def swap_network(problem: Problem) -> Routing | None:
    """Return the routing that runs one network for each layer of gates, or ``None`` if that does not suit the problem.

    Each network stops as soon as its layer's last gate has run.
    """
    if not _suits_network(problem):
        return None

    initial_order = problem.ends.start
    if initial_order is None:
        initial_order = ints(range(problem.num_qubits))

    qubit_at = initial_order.tolist()
    steps = []
    for gates_on_pair in gates_by_layer(problem):
        steps += _route_layer(qubit_at, gates_on_pair)
    return Routing(initial_order, ints(steps))


def _suits_network(problem: Problem) -> bool:
    """Tell whether a problem has commuting gates and no pinned final order, and is dense but not too large."""
    if problem.groups is None or problem.ends.end is not None:
        return False
    num_qubits = problem.num_qubits
    num_pairs = num_qubits * (num_qubits - 1) / 2
    if len(distinct_pairs(problem)) < _LEAST_DENSITY * num_pairs:
        return False
    swaps_per_network = num_qubits * num_qubits / 2
    return num_layers(problem) * swaps_per_network <= _MOST_SWAPS


def _route_layer(qubit_at: list[int], waiting_on_pair: dict[frozenset[int], list[int]]) -> list[tuple[int, int, int]]:
    """Return the steps of one layer, as rows of ``Routing.steps``. This updates the order, and empties the map."""
    steps = []
    parity = 0
    while waiting_on_pair:
        for left in range(parity, len(qubit_at) - 1, 2):
            qubit_a = qubit_at[left]
            qubit_b = qubit_at[left + 1]
            for gate in waiting_on_pair.pop(frozenset((qubit_a, qubit_b)), ()):
                steps.append((qubit_a, qubit_b, gate))
            if waiting_on_pair:
                steps.append((qubit_a, qubit_b, SWAP))
                qubit_at[left] = qubit_b
                qubit_at[left + 1] = qubit_a
        parity = 1 - parity
    return steps
