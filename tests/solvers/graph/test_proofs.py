"""The search, SAT and the bounds on graphs, against a brute force."""

import pytest
from hypothesis import given, settings

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.solvers.graph.bounds.counting import counting_bound
from qiskit_nnc.solvers.graph.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.graph.sat import prove_with_sat
from qiskit_nnc.solvers.graph.search.instance import bystanders
from qiskit_nnc.solvers.graph.search.race import race
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.plans.graph_proofs import prove
from qiskit_nnc.solvers.shared.clock import SECOND, Clock
from qiskit_nnc.solvers.shared.incumbent import Incumbent
from tests.graph_oracle import graph_problems

MEMORY = 1 << 26


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    SEARCH_KERNELS.load()


def ground_of(problem):
    return Ground.symmetric(problem.topology, problem.num_qubits)


def assert_proved(incumbent, optimum):
    problem = incumbent.problem
    assert checked_cost(problem, incumbent.routing, problem.floor) == problem.floor + optimum
    assert incumbent.lower_bound == optimum


@settings(max_examples=150)
@given(graph_problems())
def test_the_search_finds_the_optimum_and_no_bound_is_above_it(case):
    problem, routing, optimum = case
    for both_cores in (False, True):
        incumbent = Incumbent(problem, routing)
        race(incumbent, ground_of(problem), Clock(None), MEMORY, SECOND, both_cores)
        assert_proved(incumbent, optimum)
    incumbent = Incumbent(problem, routing)
    incumbent.require_swaps(counting_bound(problem, problem.num_gates))
    raise_by_pieces(incumbent, ground_of(problem).board, Clock(None), MEMORY, SECOND)
    assert incumbent.lower_bound <= optimum
    prove(incumbent, Clock(None), MEMORY, SECOND)
    assert_proved(incumbent, optimum)


@settings(max_examples=60)
@given(graph_problems())
def test_sat_finds_the_fewest_swaps(case):
    problem, routing, optimum = case
    incumbent = Incumbent(problem, routing)
    prove_with_sat(incumbent, ground_of(problem), Clock(None), 10 * SECOND)
    assert incumbent.lower_bound <= optimum <= checked_cost(problem, incumbent.routing, problem.floor) - problem.floor
    if not problem.weighted and not len(bystanders(problem)):
        assert_proved(incumbent, optimum)
