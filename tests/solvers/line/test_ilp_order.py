"""The parts of the strong model that hold however the gates interleave: counts, their cuts, and the order tree."""

import math
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings

from benchmarks.instances import qft_pairs
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import ancestors
from qiskit_nnc.solvers.line.bounds.cuts import dense_subsets, window_cuts
from qiskit_nnc.solvers.line.ilp import cbc
from qiskit_nnc.solvers.line.ilp.engine import instance_of, routing_of
from qiskit_nnc.solvers.line.ilp.instance import Cut
from qiskit_nnc.solvers.line.ilp.strong.dependencies import Dependencies
from qiskit_nnc.solvers.line.ilp.strong.order_tree import OrderTree
from qiskit_nnc.solvers.line.ilp.strong.root import Root
from qiskit_nnc.solvers.line.ilp.strong.timelines import START, Timeline
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.running.clock import SECOND, Meter
from tests.oracle import optimum, problems

UNORDERED = ["dag", "commute"]


@pytest.fixture(scope="module")
def worker():
    with Worker() as worker:
        yield worker


def with_cuts(problem, **request):
    as_listed = [(gate, gate) for gate in range(problem.num_gates)]
    subsets = [tuple(range(problem.num_qubits)), *dense_subsets(problem, 20)]
    cuts = window_cuts(problem, as_listed, subsets, Meter(SECOND))
    return replace(instance_of(problem, Options(seed=0)), cuts=cuts, **request)


def solved_root(instance):
    root = Root(cbc.new_model(), instance)
    list(root.bounds(instance, math.inf))
    return root


def test_two_ways_through_a_timeline_see_the_same_crossings():
    diamond = Dependencies.of(4, [(0, 1), (0, 2), (1, 3), (2, 3)])
    timeline = Timeline(0b1111, diamond, 10)
    assert timeline.legs == {10: (START, 0), 11: (0, 1), 12: (0, 2), 13: (2, 3), 14: (1, 3), 15: (3, 4)}
    assert timeline.detours == [{12: 1, 13: 1, 11: -1, 14: -1}]
    assert (timeline.opening(0b0110), timeline.closing(0b0110)) == (0, 3)
    assert list(diamond.with_precedence(2, 1).last_of(0b0111)) == [1]


@settings(max_examples=150)
@given(problems(most_gates=12, gate_orders=["fixed", "dag"]) | problems(gate_orders=["commute"]))
def test_the_root_never_passes_the_optimum(case):
    problem, _, best = case
    assert solved_root(with_cuts(problem)).bound <= best - problem.aim.floor


@settings(max_examples=30)
@given(problems(gate_orders=UNORDERED, weighted=[False], most_gates=10))
def test_a_cut_for_the_whole_circuit_is_neither_too_strong_nor_too_weak(case):
    problem = case[0].relaxed()
    before = [[gate for gate in range(problem.num_gates) if own >> gate & 1] for own in ancestors(problem)]
    best = optimum(problem.num_qubits, problem.gates.tolist(), before)
    whole = Cut(tuple(range(problem.num_qubits)), 0, problem.num_gates - 1, best)
    assert solved_root(replace(instance_of(problem, Options()), cuts=[whole])).bound == best


@settings(max_examples=100)
@given(problems(gate_orders=UNORDERED, most_gates=10))
def test_the_order_tree_never_rules_out_the_optimum(case):
    problem, _, best = case
    tree = OrderTree(solved_root(with_cuts(problem)).counts, best - problem.aim.floor + 1, math.inf)
    sequence = next(tree.sequences())
    assert sorted(sequence) == list(range(problem.num_gates))
    for first, second in combinations(sequence, 2):
        assert not ancestors(problem)[first] >> second & 1


@settings(max_examples=60)
@given(case=problems(UNORDERED, weighted=[False], most_gates=7) | problems(UNORDERED, most_qubits=4, most_gates=6))
def test_branching_from_a_cutoff_finds_and_proves_the_optimum(worker, case):
    problem, _, best = case
    answers = list(worker.solve(with_cuts(problem, cutoff=best - problem.aim.floor + 2), lambda: math.inf))
    routings = filter(None, (routing_of(problem, answer) for answer in answers))
    costs = [checked_cost(problem, routing, best) for routing in routings]
    assert min(costs) == best == problem.aim.floor + answers[-1].lower_bound
    assert max(answer.lower_bound for answer in answers) == answers[-1].lower_bound


def test_the_order_tree_closes_a_gap_that_the_root_leaves():
    root = solved_root(with_cuts(Problem(6, ints(qft_pairs(6)))))
    rows, tree = root.counts.model.num_rows, OrderTree(root.counts, 11, math.inf)
    assert root.bound < 11
    assert (list(tree.sequences()), tree.exhausted) == ([], True)
    assert root.counts.model.num_rows == rows


def test_the_order_tree_proves_nothing_after_its_deadline():
    tree = OrderTree(solved_root(with_cuts(Problem(5, ints(qft_pairs(5))))).counts, 6, -math.inf)
    assert (list(tree.sequences()), tree.exhausted) == ([], False)


def test_the_worker_keeps_the_root_for_branching_on_the_same_problem_only(worker):
    def bounds(num_qubits, **request):
        instance = replace(with_cuts(Problem(num_qubits, ints(qft_pairs(num_qubits)))), **request)
        return [answer.lower_bound for answer in worker.solve(instance, lambda: math.inf)]

    assert bounds(5, root_only=True)[0] == 0
    assert bounds(5, cutoff=6) == [6]
    assert bounds(5, root_only=True)[0] == 0
    assert bounds(4, root_only=True)[0] == 0
