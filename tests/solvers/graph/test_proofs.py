"""The search, SAT and the bounds on graphs, against a brute force."""

import random
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import rustworkx as rx
from hypothesis import given, settings

from benchmarks.instances import random_pairs
from qiskit_nnc.model.aims import Aim
from qiskit_nnc.model.arrays import ANY, ints, inverse
from qiskit_nnc.model.check import checked_cost
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.driver import routing_from_swaps
from qiskit_nnc.solvers.graph.arrays import distances_of
from qiskit_nnc.solvers.graph.bounds.counting import counting_bound
from qiskit_nnc.solvers.graph.bounds.pieces import raise_by_pieces
from qiskit_nnc.solvers.graph.sat import prove_with_sat
from qiskit_nnc.solvers.graph.search import solver
from qiskit_nnc.solvers.graph.search.instance import bystanders
from qiskit_nnc.solvers.graph.search.race import Resources, race
from qiskit_nnc.solvers.graph.search.run import Ground
from qiskit_nnc.solvers.graph.search.torus import torus_containing
from qiskit_nnc.solvers.graph.search.warmup import SEARCH_KERNELS
from qiskit_nnc.solvers.plans.graph_proofs import bound_by_counting, probe, prove
from qiskit_nnc.solvers.routings.incumbent import Incumbent
from qiskit_nnc.solvers.running.clock import MILLISECOND, SECOND, Clock
from tests.graph_oracle import graph_problems, random_case
from tests.oracle import priced

MEMORY = 1 << 26


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    SEARCH_KERNELS.load()


def ground_of(problem):
    return Ground.symmetric(problem.topology, problem.num_qubits)


def assert_proved(incumbent, optimum):
    problem = incumbent.problem
    assert checked_cost(problem, incumbent.routing, problem.aim.floor) == problem.aim.floor + optimum
    assert incumbent.lower_bound == optimum


@settings(max_examples=150)
@given(graph_problems())
def test_the_search_finds_the_optimum_and_no_bound_is_above_it(case):
    problem, routing, optimum = case
    for cores in (1, 2):
        incumbent = Incumbent(problem, routing)
        # Otherwise circuits this small would never have their frontiers solved.
        with patch.object(solver, "_VISITS_PER_FIRST_ARC", 1):
            race(incumbent, ground_of(problem), Clock(None), Resources(MEMORY, SECOND, cores=cores))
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
    assert (
        incumbent.lower_bound
        <= optimum
        <= checked_cost(problem, incumbent.routing, problem.aim.floor) - problem.aim.floor
    )
    if not problem.aim.is_priced and not len(bystanders(problem)):
        assert_proved(incumbent, optimum)


def on(graph, pairs, **fields):
    """An incumbent that starts with qubit q on the q-th place nearest to the middle of the largest island."""
    middle = graph.islands[0][len(graph.islands[0]) // 2]
    order = inverse(distances_of(graph)[middle].argsort(kind="stable"))
    problem = Problem(graph.num_places, ints(pairs).reshape(-1, 2), topology=graph, **fields)
    return Incumbent(problem, routing_from_swaps(problem, order if problem.ends.start is None else problem.ends.start))


def grid(rows, columns):
    return Graph.of(rows * columns, rx.generators.grid_graph(rows, columns).edge_list())


def heavy_hex(rows, columns):
    """A honeycomb with one more place on each coupler."""
    honeycomb = rx.generators.hexagonal_lattice_graph(rows, columns)
    edges = enumerate(honeycomb.edge_list(), len(honeycomb))
    return Graph.of(len(honeycomb) + honeycomb.num_edges(), [(end, middle) for middle, ends in edges for end in ends])


def damaged(graph, rng, share):
    label = rng.sample(range(graph.num_places), graph.num_places)
    return Graph.of(graph.num_places, [(label[p], label[q]) for p, q in graph.couplers if rng.random() > share])


@pytest.mark.parametrize("lattice", [heavy_hex(4, 4), grid(7, 9)], ids=["heavy-hex", "square"])
def test_a_damaged_lattice_lies_on_a_torus_whose_symmetries_keep_its_couplers(lattice):
    graph = damaged(lattice, random.Random(0), 0.1)
    board, place_of = torus_containing(graph)
    assert len(set(place_of.tolist())) == graph.num_places
    assert (board.distances[tuple(place_of[graph.couplers].T)] == 1).all()
    assert len(np.unique(board.images, axis=0)) > graph.num_places
    assert (np.sort(board.images) == np.arange(len(board.distances))).all()
    assert (board.distances[board.images[:, board.arcs[:, 0]], board.images[:, board.arcs[:, 1]]] == 1).all()


def test_a_graph_with_a_triangle_lies_on_no_torus():
    assert torus_containing(Graph.of(30, [*grid(5, 6).couplers.tolist(), (0, 7)][1:])) is None


@pytest.mark.parametrize("seed", range(30))
def test_the_torus_changes_no_optimum(seed):
    rng = random.Random(seed)
    graph = damaged(rng.choice([heavy_hex(1, 2), grid(4, 4)]), rng, 0.05)
    ends, gate_order = rng.choice(["free", "pinned", "both", "homes"]), rng.choice(["fixed", "dag", "commute"])
    problem, routing, _ = random_case(rng, graph, 4, 9, "free", rng.random() < 0.5, gate_order)
    stay = np.where(np.isin(np.arange(graph.num_places), problem.gates), np.arange(graph.num_places), ANY)
    start = routing.initial_order
    pins = {
        "pinned": {"ends": Ends(start)},
        "both": {"ends": Ends(start, ints(stay[start]))},
        "homes": {"ends": Ends(homes=ints(stay))},
    }
    problem = replace(problem, **pins.get(ends, {}))
    plain, on_torus = (Incumbent(problem, routing_from_swaps(problem, start)) for _ in range(2))
    race(plain, Ground.plain(graph), Clock(None), Resources(MEMORY, 5 * SECOND, cores=1))
    ground = replace(Ground.plain(graph), torus=torus_containing(graph))
    race(on_torus, ground, Clock(None), Resources(MEMORY, 5 * SECOND))
    assert_proved(on_torus, plain.cost)


def test_a_routing_that_only_the_torus_allows_is_not_taken():
    """A square needs no SWAP on a square lattice, but this graph has no cycle."""
    comb = Graph.of(36, [(p, q) for p, q in grid(6, 6).couplers.tolist() if q == p + 6 or p // 6 == 2])
    incumbent = on(comb, [(0, 1), (1, 2), (2, 3), (3, 0)])
    ground = replace(Ground.plain(comb), torus=torus_containing(grid(6, 6)))
    race(incumbent, ground, Clock(None), Resources(MEMORY, SECOND))
    assert_proved(incumbent, 1)


def test_a_small_circuit_on_a_large_device_is_proved_by_the_probe():
    incumbent = on(damaged(heavy_hex(4, 5), random.Random(1), 0.04), random_pairs(5, 40, 0))
    probe(incumbent, Clock(None), MEMORY, 10 * MILLISECOND)
    assert_proved(incumbent, 14)


def test_bystanders_come_back_on_a_device_too_large_to_track_them_all():
    graph, order = grid(9, 9), ints(range(81))
    incumbent = on(graph, [(0, 3), (0, 20)], ends=Ends(order, order))
    prove(incumbent, Clock(None), MEMORY, SECOND)
    assert incumbent.proved
    assert checked_cost(incumbent.problem, incumbent.routing, 0) == 6


@pytest.mark.parametrize(
    ("graph", "pairs", "fields", "swaps"),
    [
        (heavy_hex(1, 2), [(0, 1), (1, 2), (0, 2)], {}, 1),
        (grid(5, 5), [(0, q) for q in range(1, 12)], {}, 3),
        (Graph.path(4), [(0, 1), (0, 2), (0, 3)] * 4, {}, 5),
        (grid(4, 4), [(0, 15)], {"ends": Ends(ints(range(16)))}, 5),
        (grid(2, 2), [], {"ends": Ends(ints(range(4)), ints([1, 3, 0, 2]))}, 3),
    ],
    ids=["odd cycle", "star", "returning partners", "distance", "cycle of places"],
)
def test_counting_bounds(graph, pairs, fields, swaps):
    incumbent = on(graph, pairs, **fields)
    bound_by_counting(incumbent)
    assert incumbent.lower_bound == swaps


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("sequential", [False, True])
def test_pieces_come_near_the_optimum_of_a_long_circuit(weighted, sequential):
    aim = priced(random.Random(0).choices([1, 1, 2, 0, -1], k=600)) if weighted else Aim.of_cx_gates(600)
    graph, pairs = heavy_hex(1, 2), random_pairs(5, 600, 0)
    exact, bounded = (on(graph, pairs, aim=aim, sequential=sequential) for _ in range(2))
    race(exact, ground_of(exact.problem), Clock(None), Resources(MEMORY, 5 * SECOND, cores=1))
    raise_by_pieces(bounded, ground_of(exact.problem).board, Clock(None), MEMORY, 100 * MILLISECOND)
    assert exact.proved
    assert 0.6 * exact.cost < bounded.lower_bound <= exact.cost


def test_a_hopeless_proof_leaves_most_of_its_work_and_a_bound():
    incumbent, clock = on(heavy_hex(3, 3), random_pairs(20, 400, 0)), Clock(600)
    probe(incumbent, clock, MEMORY, 50 * MILLISECOND)
    assert clock.left == clock.work
    prove(incumbent, clock, MEMORY, SECOND // 2)
    assert 50 < incumbent.lower_bound < incumbent.cost
    assert clock.work - clock.left < SECOND // 4


def test_the_search_stops_at_the_memory_limit_with_a_true_bound():
    starved, exact = (on(grid(2, 4), random_pairs(8, 30, 0)) for _ in range(2))
    race(starved, ground_of(starved.problem), Clock(None), Resources(1 << 16, SECOND))
    race(exact, ground_of(exact.problem), Clock(None), Resources(MEMORY, SECOND))
    assert starved.obstacle == "memory_limit"
    assert exact.proved
    assert 0 < starved.lower_bound < exact.cost
