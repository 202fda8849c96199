"""Every engine against the oracle. Each solution has also passed the package's own check."""

import time

import numpy as np
import pytest
from hypothesis import assume, given, settings

from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.solvers.driver import solve_problem, start_clock
from qiskit_nnc.solvers.line.bounds.counting import counting_bound
from qiskit_nnc.solvers.line.bounds.cuts import dense_subsets, window_cuts
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.ilp.engine import ask, instance_of
from qiskit_nnc.solvers.line.ilp.sweeps import Shape, sweep
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.line.sat import ascend
from qiskit_nnc.solvers.line.search.race import race
from qiskit_nnc.solvers.line.search.run import search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.routings.reversal import reversed_routing
from qiskit_nnc.solvers.running.clock import SECOND, Clock, Meter
from tests.oracle import problems


def solved(problem, gate_order, **options):
    objective = "two_qubit_gates" if problem.aim.is_priced else "swaps"
    options = Options(gate_order=gate_order, objective=objective, **options)
    return solve_problem(problem, options, start_clock(options, time.monotonic()), ties=True)


def incumbent_of(problem):
    return Incumbent(problem, in_listing_order(problem))


@pytest.fixture(scope="module")
def worker():
    with Worker() as worker:
        yield worker


@settings(max_examples=400)
@given(problems())
def test_search_kernel_finds_the_optimum_in_both_directions(case):
    problem, _, best = case
    outcome = search(problem, 200, Meter(SECOND))
    assert outcome.lower_bound + problem.aim.floor == best == checked_cost(problem, outcome.routing, best)
    if problem.ends.are_reversible:
        backward = problem.reversed()
        routing = reversed_routing(search(backward, 200, Meter(SECOND)).routing, backward.num_gates)
        assert checked_cost(problem, routing, best) == best


@settings(max_examples=300)
@given(problems(most_qubits=6))
def test_auto_proves_the_optimum(case):
    problem, gate_order, best = case
    solution = solved(problem, gate_order)
    assert (solution.cost, solution.lower_bound, solution.optimal) == (best, best, True)


@settings(max_examples=80)
@given(problems())
def test_heuristic_brackets_the_optimum(case):
    problem, gate_order, best = case
    solution = solved(problem, gate_order, engine="heuristic", time_limit=0.1)
    assert solution.lower_bound <= best <= solution.cost


@settings(max_examples=30)
@given(problems(most_qubits=4, most_gates=7))
def test_ilp_engine_proves_the_optimum(case):
    problem, gate_order, best = case
    solution = solved(problem, gate_order, engine="ilp", time_limit=None)
    assert (solution.cost, solution.optimal, solution.engine) == (best, True, "ilp")


@settings(max_examples=120)
@given(case=problems(most_gates=6))
def test_strong_model_alone_finds_the_optimum(worker, case):
    problem, _, best = case
    instance, incumbent = instance_of(problem, Options()), incumbent_of(problem)
    subsets = [tuple(range(problem.num_qubits)), *dense_subsets(problem, 20)]
    instance.cuts.extend(window_cuts(problem, instance.slots, subsets, Meter(SECOND)))
    ask(incumbent, worker, instance, Clock(None))
    assert incumbent.cost == incumbent.lower_bound == best - problem.aim.floor


@settings(max_examples=25)
@given(case=problems(gate_orders=["fixed"], weighted=[False], most_qubits=4, most_gates=6))
def test_paper_model_alone_finds_the_optimum(worker, case):
    problem, _, best = case
    incumbent = incumbent_of(problem)
    ask(incumbent, worker, instance_of(problem, Options(formulation="paper", gate_order="fixed")), Clock(None))
    assert incumbent.cost == incumbent.lower_bound == best


@settings(max_examples=250)
@given(problems(most_gates=14, gate_orders=["fixed", "dag"]) | problems(gate_orders=["commute"]))
def test_bounds_never_pass_the_optimum_and_guide_the_search_to_it(case):
    problem, _, best = case
    incumbent, clock = incumbent_of(problem), Clock(None)
    incumbent.require_swaps(counting_bound(problem))
    guides = raise_by_pieces(incumbent, clock, SECOND, longest=5)
    assert incumbent.lower_bound + problem.aim.floor <= best
    race(incumbent, clock, 1 << 24, guides=guides)
    assert incumbent.cost == incumbent.lower_bound == best - problem.aim.floor


@settings(max_examples=100)
@given(problems(most_qubits=6))
def test_windows_keep_a_routing_valid(case):
    problem, _, best = case
    incumbent = incumbent_of(problem)
    before = incumbent.cost

    def by_search(window, _present, cost, meter):
        return search(window, cost, meter).routing

    incumbent.offer(sweep(problem, incumbent.routing, Shape(4, 6), by_search, np.random.default_rng(0), Meter(SECOND)))
    cost = checked_cost(problem, incumbent.routing, best)
    assert cost - problem.aim.floor == Incumbent(problem, incumbent.routing).cost <= before


@settings(max_examples=100)
@given(problems(weighted=[False], most_gates=7))
def test_sat_finds_the_optimum(case):
    problem, _, best = case
    assume(problem.ends.end is None)
    bound, routing = ascend(problem, 0, 30, Meter(100 * SECOND))
    assert bound == best == checked_cost(problem, routing, best)
