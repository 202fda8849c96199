"""The search on orders of several words, with its tables nearly full, in laps, and where its two directions meet."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.instances import qft_pairs, random_pairs
from qiskit_nnc.model.arrays import ints
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.line.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.line.replay import in_listing_order
from qiskit_nnc.solvers.line.search.junction import best_junction, can_meet
from qiskit_nnc.solvers.line.search.orders import RETIRED, UNPLACED
from qiskit_nnc.solvers.line.search.race import race
from qiskit_nnc.solvers.line.search.run import Search, search
from qiskit_nnc.solvers.line.search.states import COST, FRONTIER, NUM_SETTLED
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, UNLIMITED, Clock, Meter
from tests.oracle import problems


@settings(max_examples=120)
@given(problems(), st.integers(12, 40), st.randoms(use_true_random=True))
def test_idle_qubits_beside_a_pinned_problem_change_nothing(case, width, rng):
    problem, _, best = case
    if problem.ends.start is None:
        return
    n, names = problem.num_qubits, ints(rng.sample(range(width), width))
    wires = [*names[:n].tolist(), width, width + 1]

    def widened(order):
        return None if order is None else ints([*names[order], *names[n:]])

    wide = replace(
        problem,
        num_qubits=width,
        gates=names[problem.gates],
        fences=tuple(fence._replace(wires=tuple(wires[wire] for wire in fence.wires)) for fence in problem.fences),
        ends=Ends(widened(problem.ends.start), widened(problem.ends.end)),
    )
    outcome = search(wide, 200, Meter(SECOND))
    assert outcome.lower_bound + wide.aim.floor == best == checked_cost(wide, outcome.routing, best)


@pytest.mark.parametrize("memory", [1 << 10, 1 << 15, 1 << 18, 1 << 20, 1 << 22])
def test_a_full_table_stops_the_search_with_a_true_bound(memory):
    outcome = search(Problem(8, ints(qft_pairs(8))), 100, Meter(SECOND), memory=memory)
    assert outcome.finished != outcome.out_of_memory
    assert outcome.lower_bound == 23 if outcome.finished else outcome.lower_bound <= 23


def test_dominance_keeps_the_work_small():
    meter = Meter(400 * MILLISECOND)
    outcome = search(Problem(9, ints(random_pairs(9, 100, 0))), 200, meter, memory=1 << 27)
    assert (outcome.finished, outcome.lower_bound) == (True, 108)


def test_the_work_does_not_depend_on_what_memory_held_before(monkeypatch):
    problem = Problem(7, ints(random_pairs(7, 40, 0)))

    def work_on_memory_filled_with(value):
        monkeypatch.setattr(np, "empty", lambda shape, dtype: np.full(shape, value, dtype))
        meter = Meter(SECOND)
        assert search(problem, 200, meter).finished
        return meter.spent

    assert work_on_memory_filled_with(0) == work_on_memory_filled_with(100)


def junction_after(problem, cutoff, levels):
    searches = [Search(own, cutoff, SECOND, 1 << 24) for own in (problem, problem.reversed())]
    for own, level in zip(searches, levels, strict=True):
        own.advance(Meter(SECOND), SECOND, UNLIMITED, pause_level=level)
    return best_junction(*searches, cutoff, Meter(SECOND)) if all(own.is_paused for own in searches) else None


@settings(max_examples=80)
@given(problems(gate_orders=["fixed", "dag"], weighted=[False], most_gates=22))
def test_no_junction_passes_the_optimum(case):
    problem, _, best = case
    for levels in product(range(best + 1), repeat=2) if can_meet(problem) else ():
        junction = junction_after(problem, best + 3, levels)
        assert junction.lower_bound <= best
        assert junction.routing is None or checked_cost(problem, junction.routing, best) == best


@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_two_halves_give_the_optimum_and_its_routing(seed, sequential):
    problem = Problem(7, ints(random_pairs(7, 80, seed)), sequential=sequential)
    best = search(problem, 200, Meter(SECOND)).lower_bound
    half = best // 2
    assert junction_after(problem, 200, (half, best - half)) == (best - 1, None, False)
    junction = junction_after(problem, 200, (half + 1, best - half + 1))
    assert junction.lower_bound == best == checked_cost(problem, junction.routing, best)


def test_two_halves_meet_on_orders_of_two_words():
    chain = [(qubit, qubit + 1) for qubit in range(12)]
    gates = [pair for first in (10, 2, 7, 0, 9, 4) for pair in [*chain, (first, first + 2)]]
    problem = Problem(13, ints(gates + chain), sequential=True)
    best = search(problem, 200, Meter(SECOND)).routing.swaps
    junction = junction_after(problem, 200, (best // 2 + 1, best - best // 2 + 1))
    assert junction.lower_bound == best == checked_cost(problem, junction.routing, best)


@settings(max_examples=150)
@given(problems(most_gates=14, gate_orders=["fixed", "dag"]) | problems(gate_orders=["commute"]))
def test_a_race_in_short_laps_proves_the_optimum(case):
    problem, _, best = case
    incumbent, clock = Incumbent(problem, in_listing_order(problem)), Clock(None)
    guides = raise_by_pieces(incumbent, clock, SECOND, longest=5)
    race(incumbent, clock, 1 << 24, guides=guides, first_lap=1)
    assert incumbent.lower_bound + problem.aim.floor == best == checked_cost(problem, incumbent.routing, best)


def settled_states(problem):
    """Each state that a whole search settles, as its order in letters, its cost, and the number of gates run."""
    finished = Search(problem, 200, SECOND, 1 << 24)
    finished.advance(Meter(SECOND), SECOND, UNLIMITED)
    states = finished.tables.states
    letter_of = dict(enumerate("ABCD")) | {UNPLACED: "?", RETIRED: "."}
    described = set()
    for state in range(states.sizes[NUM_SETTLED]):
        order = "".join(letter_of[qubit] for qubit in states.orders[state])
        gates_run = finished.tables.frontiers.rows[states.facts[state, FRONTIER], -1]
        described.add((order, states.facts[state, COST], gates_run))
    return described


def test_the_example_in_the_packages_docstring():
    gates = [["ABCD".index(letter) for letter in gate] for gate in ("AB", "BC", "CD", "AD", "AB", "BC", "AD")]
    problem = Problem(4, ints(gates), sequential=True)

    forward = settled_states(problem)
    cheap_orders = {order for order, cost, _ in forward if cost <= 1}
    assert cheap_orders == {"????", "AB??", "BA??", "?AB?", "ABC?", "CBA?", "ABCD"}
    assert {("ABCD", 0, 3), ("ADBC", 2, 4), ("BCAD", 2, 4), ("BADC", 2, 5), ("....", 3, 7)} <= forward
    assert {order for order, _, _ in forward}.isdisjoint({"CADB", "BDAC"})

    assert ("CBAD", 0, 4) in settled_states(problem.reversed())
    assert junction_after(problem, 200, (2, 2)).lower_bound == 3
