import itertools
import logging
import random
import re
import time
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from benchmarks.instances import paper_rows, qft_pairs, random_pairs
from qiskit_nnc import solve

TRIANGLE = qft_pairs(3)


@pytest.mark.parametrize("engine", ["auto", "search", "ilp", "heuristic"])
@pytest.mark.parametrize("initial_order", [None, [4, 0, 3, 1, 5, 2]])
def test_orders_show_every_gate_adjacent_and_every_swap(engine, initial_order):
    gates = [*random_pairs(5, 7, 1), (2, 3), (3, 2)]
    solution = solve(6, gates, engine=engine, initial_order=initial_order, time_limit=2)
    assert sorted(solution.gate_sequence) == list(range(len(gates)))
    for gate, order in zip(solution.gate_sequence, solution.orders, strict=True):
        assert abs(order.index(gates[gate][0]) - order.index(gates[gate][1])) == 1
    orders = [initial_order or solution.orders[0], *solution.orders]
    crossings = sum(
        later.index(a) > later.index(b)
        for earlier, later in itertools.pairwise(orders)
        for a, b in itertools.combinations(earlier, 2)
    )
    assert solution.swaps == crossings
    with pytest.raises(FrozenInstanceError):
        solution.swaps = 0


@pytest.mark.parametrize("num_qubits", [0, 1, 4])
@pytest.mark.parametrize("engine", ["auto", "ilp"])
def test_no_gates(num_qubits, engine):
    solution = solve(num_qubits, [], engine=engine)
    assert (solution.swaps, solution.optimal, solution.orders) == (0, True, ())


def test_numpy_input_and_any_seed():
    assert solve(np.int64(3), np.array(TRIANGLE), seed=-(2**80), engine="ilp").swaps == 1


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((3, [(0, 3)]), {}, "gate 0 is (0, 3): 3 is not a qubit from 0 to 2"),
        ((3, [(0, 1), (-1, 0)]), {}, "gate 1 is (-1, 0)"),
        ((3, [(1, 1)]), {}, "repeats qubit 1"),
        ((3, [(0, 1.0)]), {}, "1.0 is not a qubit"),
        ((3, [(0, 1, 2)]), {}, "(0, 1, 2), which is not a pair"),
        ((3, None), {}, "gates=None"),
        ((-2, []), {}, "num_qubits=-2"),
        ((10**9, []), {}, "1000000000 qubits is past the limit of 10000"),
        ((3, itertools.repeat((0, 1))), {}, "past the limit of 2000000"),
        ((3, TRIANGLE), {"initial_order": [0, 1, 1]}, "initial_order=[0, 1, 1]"),
        ((3, TRIANGLE), {"bases": ["ZZ"]}, "1 entries for 3 gates"),
        ((3, TRIANGLE), {"bases": ["ZZ", "ZQ", "ZZ"]}, "bases[1] is 'ZQ'"),
        ((3, TRIANGLE), {"line": [0, 1, 2]}, "no device"),
    ],
)
def test_bad_input_is_named(arguments, keywords, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        solve(*arguments, **keywords)


def test_only_stated_bases_commute():
    gates = [(0, 1), (1, 2), (0, 2)] * 3
    assert solve(3, gates, gate_order="commute").swaps == solve(3, gates).swaps == 4
    assert solve(3, gates, gate_order="commute", bases=["ZZ"] * 9).swaps == 1


def test_commuting_gates_never_need_more_than_the_swap_network():
    gates = qft_pairs(70)
    assert solve(70, gates, gate_order="commute", bases=["ZZ"] * len(gates), time_limit=3).swaps <= len(gates)


def test_components_are_solved_apart():
    gates = [(a + 4 * copy, b + 4 * copy) for a, b in qft_pairs(4) for copy in range(30)]
    for gate_order in ("fixed", "dag"):
        solution = solve(125, gates, gate_order=gate_order, time_limit=None)
        assert (solution.swaps, solution.optimal) == (90, True)


def test_a_wide_circuit_with_few_swaps_is_proved():
    rng, gates = random.Random(1), []
    order, swap_at = rng.sample(range(24), 24), set(rng.sample(range(120), 6))
    for index in range(120):
        if index in swap_at:
            p = rng.randrange(23)
            order[p : p + 2] = order[p + 1], order[p]
        p = rng.randrange(23)
        gates.append(order[p : p + 2])
    solution = solve(24, gates, time_limit=60)
    assert (solution.swaps, solution.optimal) == (3, True)


def test_the_memory_limit_stops_the_search_with_a_true_bound():
    solution = solve(11, qft_pairs(11), engine="search", memory_limit=64, time_limit=None)
    assert solution.stopped == "memory_limit"
    assert 0 < solution.lower_bound < 48 <= solution.swaps


def test_a_run_that_is_not_cut_short_is_reproducible():
    first, second = (solve(12, random_pairs(12, 25, 0), engine="heuristic", seed=7, time_limit=None) for _ in range(2))
    assert first.stopped == "out_of_reach"
    assert (first, first.orders) == (second, second.orders)


@pytest.mark.parametrize("engine", ["auto", "ilp", "search", "heuristic"])
def test_the_time_limit_holds_and_nothing_is_printed(engine, capfd):
    started = time.monotonic()
    solution = solve(16, random_pairs(16, 80, 0), engine=engine, time_limit=0.5)
    assert time.monotonic() - started < 3
    assert not solution.optimal
    assert capfd.readouterr() == ("", "")


def test_progress_closes_in_on_the_result(caplog):
    history = []
    with caplog.at_level(logging.INFO, "qiskit_nnc"):
        solution = solve(9, random_pairs(9, 30, 0), progress=history.append, time_limit=None)
    assert (history[-1].incumbent, history[-1].lower_bound) == (solution.swaps, solution.swaps)
    for earlier, later in itertools.pairwise(history):
        assert earlier.incumbent >= later.incumbent >= later.lower_bound >= earlier.lower_bound
    assert len(caplog.records) == len(history) > 1


@pytest.mark.usefixtures("data")
def test_the_papers_table():
    for row in paper_rows():
        assert len(row["pairs"]) == int(row["gates"])
        for gate_order in ("fixed", "dag") if row["qubits"] < 9 else ("fixed",):
            solution = solve(row["qubits"], row["pairs"], gate_order=gate_order, time_limit=None)
            assert solution.lower_bound == solution.swaps == int(row[f"{gate_order}_order_swaps"]), row["name"]
