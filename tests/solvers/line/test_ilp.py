import contextlib
import math
import sys
import threading
import time
from dataclasses import replace

import psutil
import pytest

from benchmarks.instances import qft_pairs, random_pairs
from qiskit_nnc import solve
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.ilp.cbc import new_model
from qiskit_nnc.solvers.line.ilp.engine import close_by_branching, instance_of, raise_by_relaxation
from qiskit_nnc.solvers.line.ilp.paper import PaperModel
from qiskit_nnc.solvers.line.ilp.strong.cycles import Edge, OddCycles
from qiskit_nnc.solvers.line.ilp.windows import solve_windows_with_cbc
from qiskit_nnc.solvers.line.ilp.worker import Worker
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.plans import line_search
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import Clock

HARD = {"engine": "ilp", "formulation": "paper", "gate_order": "fixed"}


def cbc_workers():
    found = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            found += [child] * ("ilp.serve" in " ".join(child.cmdline()))
    return found


@pytest.mark.parametrize(("n", "m"), [(3, 3), (5, 10), (7, 4)])
def test_the_published_model_has_the_published_size(n, m):
    model = new_model()
    PaperModel(model, instance_of(Problem(n, ints(random_pairs(n, m, 0)), sequential=True), Options()))
    assert model.num_cols == n * n * m - (n * n - n) // 2
    assert model.num_rows == 2 * (n * n - n) * m - n * n + n + 2 * m
    assert model.num_int == m * (n * n - n) // 2


@pytest.mark.parametrize("formulation", ["strong", "paper"])
def test_cbc_gives_the_proof_and_leaves_no_process(formulation, monkeypatch):
    monkeypatch.setenv("SOLVER_NAME", "GUROBI")
    before = cbc_workers()
    solution = solve(4, qft_pairs(4), engine="ilp", formulation=formulation, gate_order="fixed", time_limit=None)
    assert (solution.swaps, solution.proof) == (3, "cbc")
    assert cbc_workers() == before


def test_only_odd_cycles_with_too_few_crossings_are_cut():
    ring = [Edge("a", "b", False, 0), Edge("b", "c", False, 1), Edge("c", "a", True, 2)]
    cycles = OddCycles([*ring, Edge("a", "b", False, 3)])
    assert cycles.violated([0.2, 0.2, 0.3, 0.9]) == [(0, 1, 2)]
    assert cycles.violated([0.3, 0.4, 0.3, 0.3]) == []
    assert cycles.violated([0, 1, 0, 0]) == []


@pytest.mark.parametrize(("gates", "best"), [(qft_pairs(7), 16), (random_pairs(6, 40, 0), 27)])
def test_odd_cycles_alone_close_the_root(gates, best):
    problem = Problem(1 + max(map(max, gates)), ints(gates), sequential=True)
    instance = replace(instance_of(problem, Options()), root_only=True)
    with Worker() as worker:
        assert list(worker.solve(instance, lambda: math.inf))[-1].lower_bound == best


def test_auto_takes_cbcs_proof_on_a_wide_shallow_circuit_and_does_without_it(monkeypatch):
    gates = random_pairs(14, 21, 2)
    monkeypatch.setattr(line_search, "race", lambda *_, **__: None)
    solution = solve(14, gates, gate_order="fixed", time_limit=None)
    assert (solution.swaps, solution.engine, solution.proof) == (13, "ilp", "cbc")
    monkeypatch.undo()
    monkeypatch.setattr(sys, "executable", "/missing/python")
    problem = Problem(14, ints(gates), sequential=True)
    incumbent = Incumbent(problem, in_listing_order(problem))
    raise_by_relaxation(incumbent, Clock(None), Options(), Worker())
    assert (incumbent.lower_bound, incumbent.obstacle) == (0, None)


def test_auto_branches_only_after_cbcs_own_bound():
    problem = Problem(5, ints(qft_pairs(5)), sequential=True)
    incumbent, clock = Incumbent(problem, in_listing_order(problem)), Clock(None)
    first = incumbent.cost
    with Worker() as worker:
        close_by_branching(incumbent, clock, Options(), worker)
        assert (incumbent.cost, incumbent.lower_bound) == (first, 0)
        raise_by_relaxation(incumbent, clock, Options(), worker)
        assert incumbent.cost == first > 6
        close_by_branching(incumbent, clock, Options(), worker)
    assert (incumbent.cost, incumbent.lower_bound, incumbent.proof) == (6, 6, "cbc")


def test_auto_does_not_branch_on_a_wide_gap():
    problem = Problem(5, ints(random_pairs(5, 60, 0)), sequential=True)
    incumbent = Incumbent(problem, in_listing_order(problem))
    incumbent.raise_bound(1, "cbc")
    first = incumbent.cost
    with Worker() as worker:
        close_by_branching(incumbent, Clock(60), Options(), worker)
    assert (incumbent.cost, incumbent.lower_bound) == (first, 1)


def test_cbc_is_skipped_when_counting_is_enough():
    solution = solve(17, [(0, other) for other in range(1, 17)], engine="ilp")
    assert (solution.swaps, solution.proof) == (14, "bound")


@pytest.mark.parametrize("time_limit", [0.3, 0.5, 1])
def test_a_time_out_gives_a_true_bound(time_limit):
    solution = solve(8, qft_pairs(8), **HARD, time_limit=time_limit)
    assert solution.lower_bound < 23 <= solution.swaps
    assert solution.stopped == "time_limit"


@pytest.mark.parametrize("gate_order", ["fixed", "dag"])
def test_windows_improve_a_poor_routing(gate_order):
    problem = Problem(8, ints(random_pairs(8, 16, 0)), sequential=gate_order == "fixed")
    incumbent = Incumbent(problem, in_listing_order(problem))
    before = incumbent.cost
    with Worker() as worker:
        solve_windows_with_cbc(incumbent, Clock(6), Options(), worker)
    assert checked_cost(problem, incumbent.routing, 0) < before
    assert incumbent.lower_bound == 0


def test_a_killed_worker_leaves_the_incumbent_and_a_warning():
    before = cbc_workers()

    def kill():
        while not (workers := [worker for worker in cbc_workers() if worker not in before]):
            time.sleep(0.05)
        time.sleep(1)
        workers[0].kill()

    threading.Thread(target=kill, daemon=True).start()
    with pytest.warns(RuntimeWarning, match="CBC worker failed"):
        solution = solve(8, qft_pairs(8), **HARD, time_limit=60)
    assert (solution.stopped, solution.optimal) == ("solver_failure", False)


def test_no_interpreter_for_the_worker_is_named(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/missing/python")
    with pytest.raises(RuntimeError, match=r"CBC could not be loaded.*missing/python"):
        solve(4, qft_pairs(4), engine="ilp")
