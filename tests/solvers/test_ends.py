"""``solve`` on a coupling map, with empty places, named ends and depth, against plain searches."""

from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.transpiler import CouplingMap

from qiskit_nnc import solve
from tests.graph_oracle import random_graph

TEE = [(0, 1), (1, 2), (1, 3)]
TRIANGLE = [(0, 1), (1, 2), (0, 2)]


def swapped(order, p, q):
    order = list(order)
    order[p], order[q] = order[q], order[p]
    return tuple(order)


def fewest_swaps(edges, gates, start, is_goal):
    """Breadth first from one start, for gates in fixed order."""
    coupled, layer, seen = {frozenset(edge) for edge in edges}, {(start, 0)}, set()
    for swaps in range(100):
        following = set()
        for order, done in layer:
            while done < len(gates) and frozenset(map(order.index, gates[done])) in coupled:
                done += 1
            if done == len(gates) and is_goal(order):
                return swaps
            if (order, done) not in seen:
                seen.add((order, done))
                following |= {(swapped(order, *edge), done) for edge in edges}
        layer = following
    return 100


@settings(max_examples=80)
@given(st.randoms(use_true_random=True))
def test_ends_are_part_of_what_is_proved(rng):
    size = rng.randint(4, 5)
    graph, n = random_graph(rng, size), rng.randint(3, 4)
    edges = graph.couplers.tolist() if len(graph.islands) == 1 else list(pairwise(range(size)))
    gates = [tuple(rng.sample(range(n), 2)) for _ in range(rng.randint(0, 5))]
    orders = sorted(set(permutations([*range(n), *[-1] * (size - n)])))
    start, end = (rng.choice(orders) if rng.random() < 0.4 else None for _ in range(2))
    restores = end is None and rng.random() < 0.7
    solution = solve(
        n, gates, coupling_map=edges, initial_order=start, final_order=end, restore_layout=restores, gate_order="fixed"
    )
    least = min(
        fewest_swaps(edges, gates, first, lambda order, goal=first if restores else end: goal in (None, order))
        for first in ([start] if start else orders)
    )
    assert (solution.swaps, solution.optimal) == (least, True)
    assert start in (None, solution.initial_order)
    assert (solution.initial_order if restores else end) in (None, solution.final_order)
    for order, (a, b) in zip(solution.orders, gates, strict=True):
        assert sorted((order.index(a), order.index(b))) in map(sorted, edges)


@pytest.mark.parametrize("engine", ["auto", "search", "ilp"])
@pytest.mark.parametrize("start", [None, [0, 1, 2]])
def test_a_triangle_on_a_line_needs_two_swaps_to_come_home(engine, start):
    solution = solve(3, TRIANGLE, restore_layout=True, initial_order=start, engine=engine)
    assert (solution.swaps, solution.optimal, solution.final_order) == (2, True, solution.initial_order)


def least_depth(edges, gates, size):
    """Every start and every way to make up to two SWAPs, for CX gates in fixed order."""

    def search(order, done, busy, last, swaps_left):
        if done == len(gates):
            return max(busy)
        best = 99
        for p, q in edges:
            a, b = order[p], order[q]
            steps = [(order, done + 1, 1, done, swaps_left)] * ({a, b} == set(gates[done]))
            price = 1 if last[a] == last[b] >= 0 else 3
            steps += [(swapped(order, p, q), done, price, -1, swaps_left - 1)] * (swaps_left > 0)
            for new_order, new_done, length, step, left in steps:
                end = max(busy[a], busy[b]) + length
                new_busy, new_last = (
                    [value if q in (a, b) else old for q, old in enumerate(row)]
                    for row, value in ((busy, end), (last, step))
                )
                best = min(best, search(new_order, new_done, new_busy, new_last, left))
        return best

    return min(search(order, 0, [0] * size, [-1] * size, 2) for order in permutations(range(size)))


@settings(max_examples=12)
@given(st.randoms(use_true_random=True))
def test_the_bound_on_depth_is_never_above_a_routing(rng):
    edges = rng.choice([TEE, [(0, 1), (1, 2), (2, 3)], [(0, 1), (1, 2), (2, 3), (3, 0)]])
    gates = [tuple(rng.sample(range(4), 2)) for _ in range(5)]
    solution = solve(4, gates, coupling_map=edges, objective="depth", gate_order="fixed", time_limit=0.3)
    assert solution.lower_bound <= min(solution.cost, least_depth(edges, gates, 4))


def test_commuting_gates_run_side_by_side_for_depth():
    chain = list(pairwise(range(6)))
    assert solve(6, chain, objective="depth").cost == 5
    solution = solve(6, chain, objective="depth", gate_order="commute", bases=["ZZ"] * 5)
    assert (solution.cost, solution.swaps, solution.optimal) == (2, 0, True)


def test_empty_places_are_used_and_shown():
    solution = solve(2, [(0, 1)], coupling_map=[*TEE, (3, 4)], initial_order=[0, -1, -1, -1, 1])
    assert (solution.swaps, solution.optimal, solution.topology) == (2, True, "device")
    assert sorted(solution.orders[0]) == [-1, -1, -1, 0, 1]


def test_a_coupling_map_of_qiskit_and_separate_islands():
    assert solve(3, TRIANGLE, coupling_map=CouplingMap.from_ring(3)).swaps == 0
    gates = TRIANGLE + [(a + 3, b + 3) for a, b in TRIANGLE]
    solution = solve(6, gates, coupling_map=[(0, 1), (1, 2), (3, 4), (4, 5), (3, 5)])
    assert (solution.swaps, solution.optimal) == (1, True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"coupling_map": [(0, 1)]}, "more than the 2 places"),
        ({"coupling_map": [(0, 0), (1, 2)]}, r"\(0, 0\), which is not a pair of two different places"),
        ({"coupling_map": "grid"}, "not a sequence of pairs"),
        ({"coupling_map": [(0, 10**8)]}, "places is past the limit"),
        ({"coupling_map": [(0, 1), (2, 3)]}, "sets of 3 qubits.*parts have 2, 2"),
        ({"coupling_map": [(0, 1), (1, 2), (3, 4)], "initial_order": [0, 1, -1, 2, -1]}, "no couplers connect"),
        ({"coupling_map": TEE, "initial_order": [0, 1, 2]}, "-1 for each of the 1 empty places"),
        ({"coupling_map": TEE, "engine": "ilp"}, "the ILP routes on a line only"),
        ({"objective": "depth", "engine": "ilp"}, "no model of objective='depth'"),
        ({"initial_order": [0, 1, 2], "final_order": [1, 0, 2], "restore_layout": True}, "contradicts"),
        ({"restore_layout": "yes"}, "not True or False"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(3, TRIANGLE, **keywords)
