"""Routings that must end in a given order: at ``homes`` from a free start, or at a pinned ``final_order``."""

from dataclasses import replace
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.instances import qft_pairs, random_pairs
from qiskit_nnc.model.arrays import ints, inverse
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import ancestors
from qiskit_nnc.solvers.line.ilp.engine import ask, instance_of
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.plans.line_ilp import close_with_homes
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock
from tests.oracle import optimum, problems

PAPER = Options(formulation="paper", gate_order="fixed")


@pytest.fixture(scope="module")
def worker():
    with Worker() as worker:
        yield worker


def pinned(problem, start):
    return replace(problem, ends=Ends(ints(start), inverse(problem.ends.homes)[list(start)]))


def pinned_optimum(problem):
    before = [[gate for gate in range(problem.num_gates) if own >> gate & 1] for own in ancestors(problem)]
    prices = problem.aim.joined.tolist() if problem.aim.is_priced else None
    ends = problem.ends.start.tolist(), problem.ends.end.tolist()
    return optimum(problem.num_qubits, problem.gates.tolist(), before, *ends, prices) - problem.aim.floor


def optimum_with_homes(problem):
    starts = [start for start in permutations(range(problem.num_qubits)) if start <= start[::-1]]
    return min(pinned_optimum(pinned(problem, start)) for start in starts)


def incumbent_with_homes(problem):
    return Incumbent(problem, in_listing_order(pinned(problem, range(problem.num_qubits))))


@st.composite
def with_homes(draw, **kinds):
    problem, rng = draw(problems(**kinds))[0], draw(st.randoms(use_true_random=True))
    qubits = range(problem.num_qubits)
    homes = qubits if rng.random() < 0.5 else rng.sample(qubits, len(qubits))
    return replace(problem, ends=Ends(homes=ints(homes)))


def assert_proves(incumbent, best):
    problem = incumbent.problem
    assert (
        checked_cost(problem, incumbent.routing, problem.aim.floor) - problem.aim.floor == incumbent.lower_bound == best
    )


@settings(max_examples=60)
@given(problem=with_homes(most_qubits=4, most_gates=6))
def test_the_strong_model_alone_finds_the_best_way_home(worker, problem):
    incumbent = incumbent_with_homes(problem)
    ask(incumbent, worker, instance_of(problem, Options()), Clock(None))
    assert_proves(incumbent, optimum_with_homes(problem))


@settings(max_examples=12)
@given(problem=with_homes(gate_orders=["fixed"], weighted=[False], most_qubits=4, most_gates=5))
def test_the_published_model_finds_the_best_way_home(worker, problem):
    incumbent = incumbent_with_homes(problem)
    ask(incumbent, worker, instance_of(problem, PAPER), Clock(None))
    assert_proves(incumbent, optimum_with_homes(problem))


@settings(max_examples=40)
@given(problem=with_homes(most_gates=5))
def test_the_strong_model_reaches_a_pinned_final_order(worker, problem):
    problem = pinned(problem, problem.ends.homes[::-1])
    incumbent = Incumbent(problem, in_listing_order(problem))
    ask(incumbent, worker, instance_of(problem, Options()), Clock(None))
    assert_proves(incumbent, pinned_optimum(problem))


@settings(max_examples=12)
@given(with_homes(most_qubits=4, most_gates=7))
def test_the_plan_proves_the_best_way_home(problem):
    incumbent = incumbent_with_homes(problem)
    close_with_homes(incumbent, Options(engine="ilp"), Clock(None))
    assert_proves(incumbent, optimum_with_homes(problem))


@pytest.mark.parametrize("options", [Options(engine="ilp"), PAPER])
def test_qubits_without_gates_stay_out_of_the_model(options):
    homes = [*range(197), 198, 199, 197]
    problem = Problem(200, ints([(3, 90), (90, 150), (3, 150)]), sequential=True, ends=Ends(homes=ints(homes)))
    incumbent = incumbent_with_homes(problem)
    close_with_homes(incumbent, options, Clock(None))
    assert_proves(incumbent, 2 + 2)


@pytest.mark.parametrize("gates", [[], [(0, 1)], qft_pairs(3)])
@pytest.mark.parametrize("homes", [(0, 1, 2, 3, 4), (4, 1, 3, 2, 0)])
def test_qubits_without_gates_go_home_too(gates, homes):
    problem = Problem(5, ints(gates).reshape(-1, 2), ends=Ends(homes=ints(homes)))
    incumbent = incumbent_with_homes(problem)
    close_with_homes(incumbent, Options(engine="ilp"), Clock(None))
    assert_proves(incumbent, optimum_with_homes(problem))


def test_a_problem_too_large_for_the_model_keeps_its_homes_and_gets_a_bound():
    problem = Problem(16, ints(random_pairs(16, 120, 0)), ends=Ends(homes=ints(range(16))))
    incumbent = incumbent_with_homes(problem)
    first = incumbent.cost
    close_with_homes(incumbent, Options(engine="ilp"), Clock(1))
    assert 0 < incumbent.lower_bound < checked_cost(problem, incumbent.routing, 0) <= first
