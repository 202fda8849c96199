"""Annealing, and circuits that repeat a commuting layer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.instances import cubic_graph
from qiskit_nnc import solve
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem, ProblemBuilder
from qiskit_nnc.solvers.dependencies.layers import num_layers, repeated_layer
from qiskit_nnc.solvers.line.heuristic.annealing import Walk, anneal
from qiskit_nnc.solvers.line.heuristic.layers import anneal_layers
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import SECOND, Clock, Meter
from tests.oracle import problems


def layers(num_qubits, pairs, repeats, barriers=False):
    builder = ProblemBuilder(num_qubits)
    for _ in range(repeats):
        for pair in pairs:
            builder.add_gate(*pair, "ZZ")
        for qubit in range(num_qubits):
            builder.add_single(qubit, "X")
        if barriers:
            builder.add_fence(range(num_qubits))
    return builder.build("commute")


def annealed(problem):
    incumbent = Incumbent(problem, in_listing_order(problem))
    anneal_layers(incumbent, Clock(None), SECOND, 0)
    return checked_cost(problem, incumbent.routing, 0)


@settings(max_examples=60)
@given(problems(), st.sampled_from([0, 50, 2000]))
def test_a_walk_brings_every_pair_together_however_short_the_annealing(case, steps):
    problem = case[0]
    assume(problem.num_gates)
    start = ints(range(problem.num_qubits)) if problem.ends.start is None else problem.ends.start
    walk = anneal(problem, Walk(start, ints([])), steps, np.random.default_rng(0), Meter(SECOND))
    assert problem.ends.start is None or walk.order.tolist() == start.tolist()
    order = walk.order.tolist()
    met = {frozenset(order[p : p + 2]) for p in range(len(order) - 1)}
    for left in walk.lefts.tolist():
        order[left : left + 2] = order[left + 1], order[left]
        met |= {frozenset(order[p : p + 2]) for p in range(len(order) - 1)}
    assert met >= set(map(frozenset, problem.gates.tolist()))


@pytest.mark.parametrize("pin", [None, range(6)])
@pytest.mark.parametrize("seed", range(3))
def test_one_small_layer_gets_its_optimum(seed, pin):
    pairs = cubic_graph(6, seed)
    best = solve(6, pairs, gate_order="commute", bases=["ZZ"] * 9, initial_order=pin, time_limit=None)
    assert best.optimal
    assert annealed(replace(layers(6, pairs, 1), ends=Ends(pin and ints(pin)))) == best.swaps


@pytest.mark.parametrize("barriers", [False, True])
def test_repeats_cost_no_more_than_the_layer_each(barriers):
    pairs = cubic_graph(10, 0)
    assert annealed(layers(10, pairs, 5, barriers)) <= 5 * annealed(layers(10, pairs, 1))


def test_only_repeated_layers_are_annealed():
    problem = layers(8, cubic_graph(8, 0), 3)
    layer, repeats = repeated_layer(problem), num_layers(problem)
    assert (layer.num_gates, repeats) == (12, 3)
    assert repeated_layer(Problem(8, ints(cubic_graph(8, 0)))) is None
    chain = ints([(qubit, qubit + 1) for qubit in range(7)])
    assert repeated_layer(Problem(8, chain, groups=ints(np.arange(14).reshape(7, 2)))) is None
