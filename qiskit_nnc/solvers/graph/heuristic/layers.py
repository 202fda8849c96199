"""Circuits that repeat one layer of commuting gates, as QAOA does.

SWAPs that bring every pair of the layer together do so backward too. So the layer is routed alone,
and the layers follow that routing back and forth.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from qiskit_nnc.model.problem import Problem, ints
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.solvers.shared.interactions import pair_keys
from qiskit_nnc.solvers.shared.reversal import reversed_routing
from qiskit_nnc.solvers.shared.wires import depths

_MOST_PAIRS = 20_000


def repeated_layer(problem: Problem) -> Problem | None:
    """The problem of every pair once, in any order; ``None`` unless most layers have most pairs."""
    if problem.groups is None or problem.final_order is not None:
        return None
    if problem.homes is not None and (problem.homes != np.arange(problem.num_qubits)).any():
        return None
    gates, repeats = np.sort(np.unique(pair_keys(problem), return_index=True)[1]), num_layers(problem)
    if 4 * problem.num_gates < 3 * repeats * len(gates) or len(gates) > _MOST_PAIRS:
        return None
    layer = problem.select(gates, range(problem.num_qubits))
    return replace(
        layer,
        groups=np.zeros_like(layer.gates),
        fences=(),
        initial_order=problem.initial_order,
        most_depth=None if problem.most_depth is None else problem.most_depth // repeats,
        readouts=None if problem.readouts is None else problem.readouts / repeats,
    )


def num_layers(problem: Problem) -> int:
    return int(depths(problem)[0].max()) + 1


def back_and_forth(problem: Problem, forward: Routing) -> Routing:
    """Run each layer of the problem along a routing of ``repeated_layer``, or along its reverse."""
    layers: list[dict[frozenset[int], list[int]]] = [defaultdict(list) for _ in range(num_layers(problem))]
    for gate, (pair, layer) in enumerate(zip(problem.gates.tolist(), depths(problem)[0].tolist(), strict=True)):
        layers[layer][frozenset(pair)].append(gate)
    backward = reversed_routing(forward, len(forward.gate_sequence))
    steps: list[tuple[int, int, int]] = []
    for index, gates_on in enumerate(layers):
        for a, b, step in rows((backward if index % 2 else forward).steps):
            steps += [(a, b, gate) for gate in ([SWAP] if step == SWAP else gates_on.get(frozenset((a, b)), ()))]
    return Routing(forward.initial_order, ints(steps))
