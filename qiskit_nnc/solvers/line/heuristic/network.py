"""The textbook SWAP network, as an incumbent for dense layers of commuting gates."""

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.dependencies.layers import gates_by_layer, num_layers

_MOST_STEPS = 500_000
_LEAST_DENSITY = 1 / 4  # of all pairs; with fewer, most of the network's SWAPs serve no gate


def swap_network(problem: Problem) -> Routing | None:
    """Odd-even transposition brings every pair together once in n rounds; each layer of gates gets one."""
    n = problem.num_qubits
    if problem.groups is None or problem.ends.end is not None:
        return None
    if len(distinct_pairs(problem)) < _LEAST_DENSITY * n * (n - 1) / 2:
        return None
    if num_layers(problem) * n * n > 2 * _MOST_STEPS:
        return None
    start = ints(range(n)) if problem.ends.start is None else problem.ends.start
    qubit_at = start.tolist()
    steps: list[tuple[int, int, int]] = []
    for waiting in gates_by_layer(problem):
        parity = 0
        while waiting:
            for left in range(parity, n - 1, 2):
                a, b = qubit_at[left : left + 2]
                steps += [(a, b, gate) for gate in waiting.pop(frozenset((a, b)), ())]
                if waiting:
                    steps.append((a, b, SWAP))
                    qubit_at[left : left + 2] = b, a
            parity = 1 - parity
    return Routing(start, ints(steps))
