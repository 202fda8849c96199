"""Route circuits that repeat one layer of commuting gates, as QAOA and Trotter steps do.

SWAPs that bring every pair of the layer together do so backward too. So the layer is routed once, alone, and the
circuit's layers follow that routing forward and backward in turn. A gate's *layer* is the length of the longest chain
of gates before it.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from qiskit_nnc.model.aims import Aim
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.interactions import pair_keys
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import SWAP, Routing, rows
from qiskit_nnc.solvers.dependencies.wires import depths
from qiskit_nnc.solvers.routings.reversal import reversed_routing

_MOST_PAIRS = 20_000
"""A layer with more pairs than this is not routed alone."""

_LEAST_FILL = 3 / 4
"""A circuit counts as layered if it has this share of the gates that it would have with every pair in every layer."""


def repeated_layer(problem: Problem) -> Problem | None:
    """Return the problem of running each of the circuit's pairs once, in any order.

    The result is ``None`` unless most layers have most pairs, and the problem's ends allow going back and forth.
    """
    if problem.groups is None or not _allows_back_and_forth(problem.ends):
        return None

    _, first_gate_of_pair = np.unique(pair_keys(problem), return_index=True)
    num_pairs = len(first_gate_of_pair)
    repeats = num_layers(problem)
    if problem.num_gates < _LEAST_FILL * repeats * num_pairs or num_pairs > _MOST_PAIRS:
        return None

    layer = problem.select(np.sort(first_gate_of_pair), range(problem.num_qubits))
    return replace(
        layer,
        groups=np.zeros_like(layer.gates),
        fences=(),
        ends=Ends(problem.ends.start),
        aim=_with_limits_of_one_layer(layer.aim, repeats),
        readouts=None if problem.readouts is None else problem.readouts / repeats,
    )


def _allows_back_and_forth(ends: Ends) -> bool:
    """Tell whether the end is free, or asks only that each qubit comes back to a start that is free."""
    if ends.homes is not None:
        return np.array_equal(ends.homes, np.arange(len(ends.homes)))
    return ends.end is None


def _with_limits_of_one_layer(aim: Aim, repeats: int) -> Aim:
    """Give a layer its share of the limit on depth. It has no workload, so its duration cannot be compared."""
    if aim.balance is None:
        return aim
    return aim.with_limits(most_depth=aim.balance.most_depth / repeats, most_duration=math.inf)


def num_layers(problem: Problem) -> int:
    """Return the number of layers of a problem that has gates."""
    return int(depths(problem).values.max()) + 1


def gates_by_layer(problem: Problem) -> list[dict[frozenset[int], list[int]]]:
    """Return for each layer a map from each of its pairs of qubits to its gates on that pair."""
    layer_of = depths(problem).values.tolist()
    layers: list[dict[frozenset[int], list[int]]] = [defaultdict(list) for _ in range(num_layers(problem))]
    for gate, pair in enumerate(problem.gates.tolist()):
        layers[layer_of[gate]][frozenset(pair)].append(gate)
    return layers


def back_and_forth(problem: Problem, forward: Routing) -> Routing:
    """Route the even layers of a problem along a routing of its ``repeated_layer``, and the odd ones along the reverse.

    Each layer makes all the SWAPs. Where the routing runs the gate of some pair, the layer runs its gates on that pair.
    """
    backward = reversed_routing(forward, len(forward.gate_sequence))
    steps: list[tuple[int, int, int]] = []
    for layer, gates_on in enumerate(gates_by_layer(problem)):
        pattern = forward if layer % 2 == 0 else backward
        for qubit_a, qubit_b, pattern_gate in rows(pattern.steps):
            if pattern_gate == SWAP:
                steps.append((qubit_a, qubit_b, SWAP))
                continue
            for gate in gates_on.get(frozenset((qubit_a, qubit_b)), ()):
                steps.append((qubit_a, qubit_b, gate))
    return Routing(forward.initial_order, ints(steps))
