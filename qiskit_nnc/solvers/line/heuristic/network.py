"""The textbook SWAP network, as an incumbent for dense layers of commuting gates."""

from collections import defaultdict

from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.shared.interactions import distinct_pairs
from qiskit_nnc.solvers.shared.wires import depths

_MOST_STEPS = 500_000
_LEAST_DENSITY = 1 / 4  # of all pairs; with fewer, most of the network's SWAPs serve no gate


def swap_network(problem: Problem) -> Routing | None:
    """Odd-even transposition brings every pair together once in n rounds; each layer of gates gets one."""
    n = problem.num_qubits
    if problem.groups is None or problem.final_order is not None:
        return None
    if len(distinct_pairs(problem)) < _LEAST_DENSITY * n * (n - 1) / 2:
        return None
    layer_of = depths(problem)[0]
    if (int(layer_of.max()) + 1) * n * n > 2 * _MOST_STEPS:
        return None
    layers: list[dict[frozenset[int], list[int]]] = [defaultdict(list) for _ in range(layer_of.max() + 1)]
    for gate, (pair, layer) in enumerate(zip(problem.gates.tolist(), layer_of.tolist(), strict=True)):
        layers[layer][frozenset(pair)].append(gate)
    start = ints(range(n)) if problem.initial_order is None else problem.initial_order
    qubit_at = start.tolist()
    steps: list[tuple[int, int, int]] = []
    for waiting in layers:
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
