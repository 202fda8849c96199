"""The bounds from separators and from subsets: never above the optimum, and as strong as their arguments."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.instances import cubic_graph, qft_pairs, random_pairs
from qiskit_nnc import solve
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.separators import raise_by_separators, separator_bound
from qiskit_nnc.solvers.line.bounds.subsets import SubsetBound
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock, Meter
from tests.oracle import problems


def incumbent_of(problem):
    return Incumbent(problem, in_listing_order(problem))


def by_subsets(problem, work=SECOND):
    incumbent = incumbent_of(problem)
    SubsetBound(incumbent, 1 << 26).run(Clock(None), work)
    return incumbent.lower_bound


def swaps_for_visitors(edges):
    """Try every way to make each qubit stay left of a position, visit it, or stay right of it."""
    _, ends = np.unique(np.ravel(edges), return_inverse=True)
    n = ends.max() + 1
    sides = np.array(list(product((-1, 0, 1), repeat=n)), dtype=np.int8)
    sides = sides[(sides[:, ends[::2]] * sides[:, ends[1::2]] >= 0).all(axis=1)]
    left, visitors, right = ((sides == side).sum(axis=1) for side in (-1, 0, 1))
    swaps = [0]
    for position in range(n):
        fewest = visitors[(left <= position) & (right <= n - 1 - position)].min()
        swaps.append(max(0, fewest - 1 - swaps[-1]))
    return sum(swaps)


@settings(max_examples=100)
@given(problems(most_qubits=6, most_gates=11), st.sampled_from([0, MILLISECOND // 20, MILLISECOND, SECOND]))
def test_no_bound_passes_the_optimum_whatever_its_work(case, work):
    problem, _, best = case
    incumbent = incumbent_of(problem)
    raise_by_separators(incumbent, Clock(None), work)
    assert max(incumbent.lower_bound, by_subsets(problem, work)) + problem.aim.floor <= best


@settings(max_examples=120)
@given(st.randoms(use_true_random=True))
def test_separators_are_the_smallest_there_are(rng):
    pairs = list(combinations(range(rng.randint(3, 9)), 2))
    edges = rng.sample(pairs, rng.randint(1, len(pairs)))
    assert separator_bound(Problem(9, ints(edges)), Meter(SECOND)) == swaps_for_visitors(edges)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(7, 8), st.integers(15, 60), st.booleans())
def test_overlapping_subsets_stay_below_the_search(seed, n, num_gates, sequential):
    problem = Problem(n, ints(random_pairs(n, num_gates, seed)), sequential=sequential)
    assert 0 < by_subsets(problem) <= search(problem, 200, Meter(SECOND), trace=False).lower_bound


def test_leaving_out_each_qubit_in_turn_can_reach_the_optimum():
    # Eight of the nine qubits need 23 SWAPs, and a pair is in seven of the nine subsets: 9 * 23 / 7 > 29.
    assert by_subsets(Problem(9, ints(qft_pairs(9)))) == 30


def test_a_layer_of_commuting_gates_gets_a_bound_from_its_graph():
    edges = cubic_graph(30, 0)
    assert separator_bound(Problem(30, ints(edges)), Meter(SECOND)) == 41
    solution = solve(30, edges, bases=["ZZ"] * len(edges), gate_order="commute", engine="heuristic", time_limit=1)
    assert 30 <= solution.lower_bound <= solution.swaps


@pytest.mark.parametrize("n", [60, 200])
def test_bounds_keep_to_their_work_on_large_problems(n):
    problem = Problem(n, ints(random_pairs(n, 5000, 0)))
    incumbent, clock = incumbent_of(problem), Clock(None)
    raise_by_separators(incumbent, clock, 20 * MILLISECOND)
    SubsetBound(incumbent, 1 << 26).run(clock, 20 * MILLISECOND)
    assert incumbent.lower_bound > 0
    assert clock.work - clock.left < 50 * MILLISECOND
