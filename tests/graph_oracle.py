"""A slow, plain optimum on any graph to test the engines against, and random problems to test them on."""

import heapq
from dataclasses import replace
from itertools import combinations, pairwise, permutations

import numpy as np
import rustworkx as rx
from hypothesis import strategies as st

from qiskit_nnc.model.arrays import ANY, ints, inverse
from qiskit_nnc.model.ends import Ends
from qiskit_nnc.model.problem import ProblemBuilder
from qiskit_nnc.model.routing import SWAP, Routing
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of
from tests.oracle import prerequisites, priced


def optimum(problem, before):
    """The cost from ``Problem.floor``, by Dijkstra over single SWAPs and single gates from every start."""
    gates, couplers = problem.gates.tolist(), problem.topology.couplers.tolist()
    prices = problem.aim.joined.tolist() if problem.aim.is_priced else None
    needs = [sum(1 << earlier for earlier in own) for own in before]
    heap = [(0, start, 0, end) for start, end in sorted(_ends(problem))]
    seen = set()
    while True:
        cost, order, done, end = heapq.heappop(heap)
        if (order, done, end) in seen:
            continue
        seen.add((order, done, end))
        if done == 2 ** len(gates) - 1 and all(order[place] == qubit for place, qubit in end):
            return cost
        ready = [gate for gate in range(len(gates)) if not done >> gate & 1 and needs[gate] & ~done == 0]
        for p, q in couplers:
            swapped = (*order[:p], order[q], *order[p + 1 : q], order[p], *order[q + 1 :])
            heapq.heappush(heap, (cost + (1 if prices is None else 3), swapped, done, end))
            for gate in ready:
                if order[p] in gates[gate] and order[q] in gates[gate]:
                    price = 0 if prices is None else prices[gate]
                    heapq.heappush(heap, (cost + max(0, -price), order, done | 1 << gate, end))
                    if prices is not None:
                        heapq.heappush(heap, (cost + max(0, price), swapped, done | 1 << gate, end))


def _ends(problem):
    """Each start, with the pairs (place, qubit) that must hold at the end. Qubits that nothing names are -1."""
    final = [] if problem.ends.end is None else problem.ends.end.tolist()
    homes = [] if problem.ends.homes is None else problem.ends.homes.tolist()
    pinned = tuple((place, qubit) for place, qubit in enumerate(final) if qubit != ANY)
    homed = [(home, qubit) for qubit, home in enumerate(homes) if home != ANY]
    named = sorted({*problem.gates.ravel().tolist(), *final, *(qubit for pair in homed for qubit in pair)} - {ANY})
    if problem.ends.start is None:
        placements = permutations(range(problem.num_qubits), len(named))
    else:
        placements = [inverse(problem.ends.start)[named].tolist()]
    for places in placements:
        qubit_at = dict(zip(places, named, strict=True))
        order = tuple(qubit_at.get(place, -1) for place in range(problem.num_qubits))
        yield order, pinned + tuple((order.index(home), qubit) for home, qubit in homed)


def routing_from_swaps(problem, order):
    """From an order, each gate's first qubit walks to its second. Then a spanning tree is sorted leaf by leaf."""
    graph, qubit_at, steps = problem.topology, list(order), []

    def walk(network, source, target, stop_short):
        path = list(rx.dijkstra_shortest_paths(network, source, target)[target]) if source != target else [source]
        for here, there in pairwise(path[: len(path) - stop_short]):
            steps.append((qubit_at[here], qubit_at[there], SWAP))
            qubit_at[here], qubit_at[there] = qubit_at[there], qubit_at[here]

    for gate, (a, b) in enumerate(problem.gates.tolist()):
        walk(graph.network, qubit_at.index(a), qubit_at.index(b), 1)
        steps.append((a, b, gate))
    wanted = {} if problem.ends.end is None else dict(enumerate(problem.ends.end.tolist()))
    if problem.ends.homes is not None:
        wanted = {
            list(order).index(home): qubit for qubit, home in enumerate(problem.ends.homes.tolist()) if home != ANY
        }
    tree = rx.minimum_spanning_tree(graph.network)
    while set(wanted.values()) - {ANY} and tree.num_edges():
        leaf = next(place for place in tree.node_indices() if tree.degree(place) == 1)
        near = sorted(rx.node_connected_component(tree, leaf), key=lambda place: distances_of(graph)[leaf, place])
        spare = (place for place in near if qubit_at[place] not in wanted.values())
        walk(tree, next(spare) if wanted.get(leaf, ANY) == ANY else qubit_at.index(wanted[leaf]), leaf, 0)
        tree.remove_node(leaf)
    return Routing(ints(order), ints(steps).reshape(-1, 3))


def random_graph(rng, size):
    """A path, ring, star, tree, ladder or graph of any density; some with islands and uncoupled places."""
    shape = rng.choice(["path", "ring", "star", "tree", "tree", "ladder", "sparse", "dense", "islands"])
    if shape == "path":
        return Graph.path(size)
    tree = [(rng.randrange(place), place) for place in range(1, size)]
    edges = {
        "ring": [(place, (place + 1) % size) for place in range(size)],
        "star": [(0, place) for place in range(1, size)],
        "tree": tree,
        "ladder": [(p, q) for p, q in combinations(range(size), 2) if q == p + 2 or (q == p + 1 and p % 2 == 0)],
        "sparse": [*tree, rng.sample(range(size), 2)],
        "dense": tree + [pair for pair in combinations(range(size), 2) if rng.random() < 0.3],
        "islands": tree[:1] + rng.sample(tree[1:], size - 3),
    }[shape]
    label = rng.sample(range(size), size)
    return Graph.of(size, [(label[p], label[q]) for p, q in edges])


def random_case(rng, graph, most_qubits, most_gates, ends, weighted, gate_order):
    """A problem that can be routed, a routing of it, and each gate's prerequisites."""
    size = graph.num_places
    order = rng.sample(range(size), size)
    used = rng.sample(range(size), min(size, rng.choice([most_qubits, most_qubits, most_qubits - 1])))
    island_of = {order[place]: island for island in graph.islands for place in island}
    pairs = [(a, b) for a, b in permutations(used, 2) if island_of[a] is island_of[b]]
    if rng.random() < 0.15:  # separate components
        pairs = [(a, b) for a, b in pairs if used.index(a) % 2 == used.index(b) % 2]
    builder, operations = ProblemBuilder(size), []
    for _ in range(rng.randint(most_gates // 3, most_gates) if pairs else 0):
        if rng.random() < 0.15:
            qubits, classical = rng.sample(range(size), rng.randint(1, 3)), rng.sample("ab", rng.randint(0, 1))
            builder.add_fence(qubits, classical)
            operations.append((qubits + classical, "----", False))
        pair, bases = rng.choice(pairs), rng.choice(["ZZ", "ZZ", "ZX", "Z-", "--"])
        builder.add_gate(*pair, [None if basis == "-" else basis for basis in bases])
        operations.append((list(pair), bases, True))
    problem = replace(builder.build(gate_order), topology=graph)
    if weighted:
        choices = rng.choice([[1], [1, 2, 3], [1, 1, 0, 3, -1, -3, 2]])
        problem = replace(problem, aim=priced([rng.choice(choices) for _ in problem.gates]))
    problem = _with_ends(rng, problem, order, ends)
    return problem, routing_from_swaps(problem, order), prerequisites(operations, gate_order)


def _with_ends(rng, problem, order, ends):
    """Ends that the start ``order`` can meet: each qubit stays on its island."""
    if ends in ("pinned", "both"):
        problem = replace(problem, ends=Ends(ints(order)))
    if ends in ("free", "pinned"):
        return problem
    final = np.array(order)
    if rng.random() < 0.5:
        for island in problem.topology.islands:
            final[island] = final[rng.sample(island, len(island))]
    kept = rng.choice([0, 0.5, 1])
    named = np.array([qubit in problem.gates or rng.random() < kept for qubit in final])
    if ends == "both":
        return replace(problem, ends=Ends(ints(order), ints(np.where(named, final, ANY))))
    return replace(problem, ends=Ends(homes=ints(np.where(named, order, ANY))[inverse(final)]))


@st.composite
def graph_problems(draw, ends=("free", "free", "pinned", "both", "homes"), weighted=(False, True), most_places=6):
    """A problem on a small graph, a plain routing of it, and its optimum."""
    rng = draw(st.randoms(use_true_random=True))
    kind = rng.choice(ends)
    size = rng.randint(4, most_places - (kind == "homes"))
    graph, gate_order = random_graph(rng, size), rng.choice(["fixed", "dag", "commute"])
    most_qubits, most_gates = (4, 6) if kind == "homes" else (5, 10)
    problem, routing, before = random_case(rng, graph, most_qubits, most_gates, kind, rng.choice(weighted), gate_order)
    return problem, routing, optimum(problem, before)
