"""The textbook SWAP network, as an incumbent for dense layers of commuting gates."""

from collections import defaultdict

from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.solvers.shared.interactions import distinct_pairs
from qiskit_nnc.solvers.shared.wires import depths

_MOST_STEPS = 500_000


def swap_network(problem: Problem) -> Routing | None:
    """Odd-even transposition brings every pair together once in n rounds; each layer of gates gets one."""
    n = problem.num_qubits
    if problem.groups is None or problem.final_order is not None or 8 * len(distinct_pairs(problem)) < n * (n - 1):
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
