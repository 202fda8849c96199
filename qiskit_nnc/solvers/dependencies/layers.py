"""Circuits that repeat one layer of commuting gates, as QAOA and Trotter steps do.

SWAPs that bring every pair of the layer together do so backward too. So the layer is routed alone,
and the layers follow that routing back and forth.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from qiskit_nnc.model.aims import Balance
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.interactions import pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.routings.reversal import reversed_routing

_MOST_PAIRS = 20_000
_LEAST_FILL = 3 / 4  # of the gates that there would be if every layer had every pair


def repeated_layer(problem: Problem) -> Problem | None:
    """The problem of every pair once, in any order; ``None`` unless most layers have most pairs."""
    ends, balance = problem.ends, problem.aim.balance or Balance()
    if problem.groups is None or ends.end is not None:
        return None
    if ends.homes is not None and (ends.homes != np.arange(problem.num_qubits)).any():
        return None
    gates, repeats = np.sort(np.unique(pair_keys(problem), return_index=True)[1]), num_layers(problem)
    if problem.num_gates < _LEAST_FILL * repeats * len(gates) or len(gates) > _MOST_PAIRS:
        return None
    layer = problem.select(gates, range(problem.num_qubits))
    return replace(
        layer,
        groups=np.zeros_like(layer.gates),
        fences=(),
        ends=Ends(ends.start),
        aim=layer.aim.with_limits(most_depth=balance.most_depth / repeats, most_duration=math.inf),
        readouts=None if problem.readouts is None else problem.readouts / repeats,
    )


def num_layers(problem: Problem) -> int:
    return int(depths(problem)[0].max()) + 1


def gates_by_layer(problem: Problem) -> list[dict[frozenset[int], list[int]]]:
    """For each layer, the gates on each of its pairs."""
    layers: list[dict[frozenset[int], list[int]]] = [defaultdict(list) for _ in range(num_layers(problem))]
    for gate, (pair, layer) in enumerate(zip(problem.gates.tolist(), depths(problem)[0].tolist(), strict=True)):
        layers[layer][frozenset(pair)].append(gate)
    return layers


def back_and_forth(problem: Problem, forward: Routing) -> Routing:
    """Run each layer of the problem along a routing of ``repeated_layer``, or along its reverse."""
    backward = reversed_routing(forward, len(forward.gate_sequence))
    steps: list[tuple[int, int, int]] = []
    for index, gates_on in enumerate(gates_by_layer(problem)):
        for a, b, step in rows((backward if index % 2 else forward).steps):
            steps += [(a, b, gate) for gate in ([SWAP] if step == SWAP else gates_on.get(frozenset((a, b)), ()))]
    return Routing(forward.initial_order, ints(steps))
