"""Packing, on random routings, against the one check."""

import random

import pytest

from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.problem import Fence, Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.packing import packed, packed_both_ways
from qiskit_nnc.solvers.graph.replay import replay_swaps
from qiskit_nnc.solvers.routings.scoring import figures_of

NUM_QUBITS = 8
NUM_CLBITS = 2
NUM_GATES = 40


def random_problem(rng, fence_chance):
    """Gates between near qubits of a line, of which most commute with the one before them."""
    label_of = [0] * NUM_QUBITS
    gates = []
    groups = []
    fences = []
    for gate in range(NUM_GATES):
        if rng.random() < fence_chance:
            wires = rng.sample(range(NUM_QUBITS + NUM_CLBITS), rng.randint(2, NUM_QUBITS))
            fences.append(Fence(gate, tuple(wires)))
            label_of = [label + (qubit in wires) for qubit, label in enumerate(label_of)]
        first = rng.randrange(NUM_QUBITS - 2)
        pair = rng.sample([first, first + rng.choice([1, 1, 1, 2])], 2)
        for qubit in pair:
            label_of[qubit] += rng.random() < 0.2
        gates.append(pair)
        groups.append([label_of[qubit] for qubit in pair])
    return Problem(NUM_QUBITS, ints(gates), ints(groups), tuple(fences), topology=Graph.path(NUM_QUBITS))


@pytest.mark.parametrize("pack", [packed, packed_both_ways])
@pytest.mark.parametrize("fence_chance", [0, 0.15])
def test_a_packed_routing_is_allowed_and_has_no_more_gates(pack, fence_chance):
    rng = random.Random(0)
    for _ in range(200):
        problem = random_problem(rng, fence_chance)
        routing = replay_swaps(problem, range(NUM_QUBITS), [])
        result = pack(problem, routing)
        assert checked_cost(problem, result, lower_bound=0) == routing.swaps
        assert figures_of(problem, result).gates <= figures_of(problem, routing).gates


def test_packing_never_adds_depth_and_mostly_saves_some():
    rng = random.Random(1)
    savings = []
    for _ in range(100):
        problem = random_problem(rng, fence_chance=0)
        routing = replay_swaps(problem, range(NUM_QUBITS), [])
        savings.append(figures_of(problem, routing).depth - figures_of(problem, packed(problem, routing)).depth)
    assert min(savings) >= 0
    assert sum(saving > 0 for saving in savings) > len(savings) / 2
