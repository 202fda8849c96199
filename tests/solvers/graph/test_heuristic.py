"""The plans for a graph, with the heuristic alone and as a whole, against a brute force and the one check."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import rustworkx as rx
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.transpiler import CouplingMap

from benchmarks.instances import cubic_graph, random_pairs
from qiskit_nnc import solve
from qiskit_nnc.model.aims import Balance, FewestGates, LeastDepth
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.solution import routing_of
from qiskit_nnc.model.topology import LOSS, Graph, Rates
from qiskit_nnc.solvers.driver import solve_problem
from qiskit_nnc.solvers.graph.compact import Compact
from qiskit_nnc.solvers.graph.heuristic.beam import Instance, beam_pass
from qiskit_nnc.solvers.graph.heuristic.embedding import Pattern, embed
from qiskit_nnc.solvers.graph.heuristic.metric import metric_of, with_exponent
from qiskit_nnc.solvers.graph.heuristic.strategies import Sequences, strategies_for
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.routings.scoring import figures_of
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, UNLIMITED, Clock, Meter
from tests.graph_oracle import graph_problems, random_case, random_graph

HEAVY_HEX = list(CouplingMap.from_heavy_hex(5).get_edges())
GRID = list(CouplingMap.from_grid(5, 5).get_edges())
ENDS = ["free", "free", "pinned", "both", "homes"]


def solved(problem, work, **options):
    """With no deadline that a busy machine could miss."""
    clock = Clock(3600)
    clock.limit_work(work)
    return solve_problem(problem, Options(time_limit=3600, **options), clock)


def with_errors(rng, graph):
    losses = [rng.choice([0.003, 0.004, 0.01, 0.2]) for _ in graph.couplers]
    readouts = [rng.choice([0.01, 0.02, 0.3]) for _ in range(graph.num_places)]
    on_couplers, on_places = np.ones((2, 1, len(losses), 2)), np.zeros((2, 1, graph.num_places))
    on_couplers[LOSS], on_places[LOSS] = np.array(losses)[:, None], readouts
    return replace(graph, rates=Rates(on_couplers, on_places))


@st.composite
def larger_cases(draw):
    """Too large for the brute force: fences, groups, prices, ends and errors at random, and a plain routing."""
    rng = draw(st.randoms(use_true_random=True))
    graph, gate_order = random_graph(rng, rng.randint(6, 16)), rng.choice(["fixed", "dag", "commute", "commute"])
    graph = with_errors(rng, graph) if rng.random() < 0.5 else graph
    problem, routing, _ = random_case(
        rng, graph, rng.randint(4, 12), 60, rng.choice(ENDS), rng.random() < 0.5, gate_order
    )
    aim = problem.aim
    if aim.is_priced:
        aim = rng.choice([FewestGates, FewestGates, LeastDepth])(np.full_like(aim.alone, 3), aim.joined)
    if aim.is_additive and rng.random() < 0.5:
        aim = replace(aim, balance=Balance(most_depth=60))
    return replace(problem, readouts=np.ones(graph.num_places), aim=aim), routing


@settings(max_examples=120)
@given(graph_problems())
def test_auto_proves_the_optimum(case):
    problem, _, optimum = case
    solution = solved(problem, SECOND)
    assert (solution.cost, solution.optimal) == (problem.aim.floor + optimum, True)


@settings(max_examples=60)
@given(graph_problems(ends=("free", "pinned"), weighted=(False,)))
def test_the_heuristic_comes_within_a_swap_of_the_optimum(case):
    problem, _, optimum = case
    solution = solved(problem, 10 * MILLISECOND, engine="heuristic")
    assert solution.lower_bound <= optimum <= solution.cost <= optimum + 1


@settings(max_examples=80)
@given(larger_cases())
def test_every_strategy_of_beam_gives_a_valid_routing_that_can_be_turned_round(case):
    whole, plain = case
    if not whole.num_gates:
        return
    compact = Compact(whole)
    problem, n, start, rng = compact.problem, compact.num_active, compact.shrink(plain), np.random.default_rng(0)
    sequences, metric = Sequences(problem, n), metric_of(problem, figures_of(problem, start))
    for _, tuning, name in strategies_for(problem, n, sequences, 1.0):
        instance = Instance(problem, n, with_exponent(metric, tuning.exponent))
        outcome = beam_pass(
            instance, [start.initial_order], sequences(name), 3, tuning, rng, Meter(UNLIMITED), start.swaps
        )
        checked_cost(whole, compact.expand(outcome.routing), -UNLIMITED)
        if problem.ends.are_reversible:
            turned = reversed_routing(outcome.routing, problem.num_gates)
            assert figures_of(problem.reversed(), turned).gates <= figures_of(problem, outcome.routing).gates
            checked_cost(problem.reversed(), turned, -UNLIMITED)


@settings(max_examples=60)
@given(larger_cases())
def test_a_whole_plan_reports_what_the_check_counts(case):
    problem, _ = case
    solution = solved(problem, 25 * MILLISECOND)
    assert solution.cost == checked_cost(problem, routing_of(solution), solution.lower_bound)


@settings(max_examples=100)
@given(st.randoms(use_true_random=True))
def test_an_embedding_has_the_least_loss_there_is(rng):
    host, pattern = with_errors(rng, random_graph(rng, 6)), random_graph(rng, 4).couplers
    loads, readouts = np.array([rng.randint(1, 9) for _ in pattern]), np.array([rng.randint(0, 1) for _ in range(4)])
    qubits = np.unique(pattern).tolist()

    def loss(place_of):
        gates = (
            n * host.losses_from[place_of[a]].get(place_of[b], np.inf) for (a, b), n in zip(pattern, loads, strict=True)
        )
        return sum(gates) + sum(readouts[qubit] * host.readout_at[place_of[qubit]] for qubit in qubits)

    least = min(loss(dict(zip(qubits, places, strict=True))) for places in permutations(range(6), len(qubits)))
    found = embed(host, Pattern(pattern, loads, readouts[:, None]), np.random.default_rng(0), Meter(SECOND))
    assert (np.inf if found is None else loss(found)) == pytest.approx(least)


@pytest.mark.parametrize("edges", [HEAVY_HEX, GRID])
def test_a_shuffled_circuit_that_fits_needs_no_swap(edges):
    rng, size = random.Random(0), max(map(max, edges)) + 1
    name = rng.sample(range(size), size)
    solution = solve(size, [(name[a], name[b]) for a, b in rng.choices(edges, k=2 * size)], coupling_map=edges)
    assert (solution.swaps, solution.optimal) == (0, True)


def test_repeated_commuting_layers_cost_far_less_than_in_wire_order():
    gates, graph = ints(cubic_graph(16, 0) * 3), Graph.of(57, HEAVY_HEX)
    in_wire_order = Problem(57, gates, topology=graph)
    layered = replace(in_wire_order, groups=ints(np.arange(len(gates)).repeat(2).reshape(-1, 2) // 24))
    swaps = [solved(problem, 150 * MILLISECOND, engine="heuristic").swaps for problem in (layered, in_wire_order)]
    assert swaps[0] < 0.85 * swaps[1]


def test_a_seed_fixes_the_routing():
    problem = Problem(25, ints(random_pairs(14, 80, 0)), topology=Graph.of(25, GRID))
    first, again, other = (solved(problem, 40 * MILLISECOND, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.orders == again.orders != other.orders


def test_distances_agree_with_rustworkx():
    graph = Graph.of(57, HEAVY_HEX)
    assert np.array_equal(
        metric_of(Problem(57, ints([(0, 1)]), topology=graph), None).gaps, rx.distance_matrix(graph.network)
    )
