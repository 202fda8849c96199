"""Find places for some qubits so that given pairs of them are on couplers, with the least loss.

This is subgraph monomorphism, by backtracking. rustworkx and Qiskit have such searches, but neither can be stopped from
outside or charged to a meter.

The time that backtracking takes depends greatly on the order in which it tries things. So it is restarted with new
random orders, and with a growing limit on its steps. This module chooses those orders; ``backtracking`` has the kernel.
"""

import heapq
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.routing import exchange
from qiskit_nnc.model.topology import DURATION, FROM_LOWER_PLACE, LOSS, TYPICAL, Graph
from qiskit_nnc.solvers.graph.arrays import arrays_of
from qiskit_nnc.solvers.graph.heuristic.backtracking import STEP_WORK, Host, Nodes, backtrack, has_embedding, new_search
from qiskit_nnc.solvers.running.clock import Meter

# The work of preparing one restart.
_SETUP_WORK = 200_000
_SETUP_WORK_PER_PAIR = 8000

_FIRST_STEPS_PER_QUBIT = 8
"""At first, each place of the first qubit is given up after this many steps for each qubit of the pattern."""

_STEP_GROWTH = 4
"""Each restart gets this many times the steps of the one before, for as long as they may grow."""

_GROWTH_HEADROOM = 64
"""They may grow while the work would pay for more than this many times as many. Later restarts only vary the orders."""

# Choices go by a number of neighbours or partners, to which a random number up to this size is added.
_NEIGHBOUR_NOISE = 2
_ROOT_NOISE = 1.5

_PLACINGS_PER_PARTNER = 4
"""In the placing order, having waited while so many other qubits were placed counts like one more partner."""

_TINY_DEGREE = 1e-9
"""This is added to a number of neighbours before dividing by it, since a place may have none."""

_Loads = dict[int, dict[int, float]]
"""For each qubit of a pattern, and each of its partners, the number of gates between the two."""


class Pattern(NamedTuple):
    """What is to be embedded. With no loads, all embeddings are equally good.

    Attributes:
        pairs: a row for each two qubits that must be coupled. No pair is listed twice.
        loads: for each pair, the number of gates on it.
        local_loads: for each qubit and each kind of local operation, the amount that it runs. It needs ``loads``.
        time_price: the loss that is added for each unit of time that a gate takes.
    """

    pairs: np.ndarray
    loads: np.ndarray | None = None
    local_loads: np.ndarray | None = None
    time_price: float = 0.0


def embed(
    graph: Graph,
    pattern: Pattern,
    rng: np.random.Generator,
    meter: Meter,
    *,
    loss_to_beat: float = np.inf,
) -> dict[int, int] | None:
    """Return a place for each qubit in the pattern's pairs, or ``None`` if no embedding below a loss is found.

    The result has the least loss there is, unless the meter runs out first. Here qubit 5 must be beside
    two others, so on a line of three places it gets the middle one:

    >>> pattern = Pattern(np.array([(5, 6), (5, 7)]))
    >>> embed(Graph.path(3), pattern, np.random.default_rng(0), Meter(10**6))[5]
    1
    """
    degrees = _degrees_of(pattern)
    if not _has_room_for(graph, degrees):
        return None

    most_steps = _FIRST_STEPS_PER_QUBIT * len(degrees)
    best_place_of = None
    while meter.left > 0:
        meter.charge(_SETUP_WORK + _SETUP_WORK_PER_PAIR * len(pattern.pairs))
        host = _host_of(graph, pattern, rng)
        loads = _loads_of(pattern)
        qubits = _placing_order(loads, rng)
        nodes = _nodes_of(qubits, loads, pattern.local_loads, host)

        # The work must last for every place of the first qubit.
        affordable_steps = max(1, meter.left // (STEP_WORK * graph.num_places))
        search = new_search(len(qubits), graph.num_places, loss_to_beat)
        is_final = backtrack(nodes, host, search, min(most_steps, affordable_steps), meter.cells)

        if has_embedding(search):
            best_place_of = dict(zip(qubits, search.best_place_of.tolist(), strict=True))
            loss_to_beat = search.best_loss[0]
        if is_final:
            break
        if most_steps * _GROWTH_HEADROOM < affordable_steps:
            most_steps *= _STEP_GROWTH
    return best_place_of


def order_with(place_of: dict[int, int], like: Ints) -> Ints:
    """Return the order ``like`` with some qubits moved to given places. Those in their way go to where they were.

    >>> order_with({3: 0}, like=ints([0, 1, 2, 3])).tolist()
    [3, 1, 2, 0]
    """
    qubit_at = like.tolist()
    present_place_of = inverse(like).tolist()
    for qubit, place in place_of.items():
        exchange(qubit_at, present_place_of, qubit, qubit_at[place])
    return ints(qubit_at)


def _degrees_of(pattern: Pattern) -> np.ndarray:
    """Return the number of partners of each qubit that has any, from the most to the fewest."""
    degrees = np.bincount(pattern.pairs.ravel())
    return np.sort(degrees[degrees > 0])[::-1]


def _has_room_for(graph: Graph, degrees: np.ndarray) -> bool:
    """Tell whether each qubit could have a place of its own with enough neighbours, as every embedding needs."""
    if len(degrees) > graph.num_places:
        return False
    place_degrees = np.sort(np.diff(arrays_of(graph).first))[::-1]
    return bool((degrees <= place_degrees[: len(degrees)]).all())


def gate_losses(graph: Graph, pattern: Pattern) -> np.ndarray:
    """Return for each coupler of a graph with rates what one of the pattern's gates is taken to lose there."""
    assert graph.rates is not None
    rates = graph.rates.on_couplers[:, TYPICAL, :, FROM_LOWER_PLACE]
    return rates[LOSS] + pattern.time_price * rates[DURATION]


def _host_of(graph: Graph, pattern: Pattern, rng: np.random.Generator) -> Host:
    """Lay out the graph for the kernel, with its places in the order in which they are tried.

    Those with the least loss come first. Among equal neighbours, those tend to come first that have few neighbours
    themselves, since they are the hardest to use later.
    """
    arrays = arrays_of(graph)
    arc_losses = np.zeros(len(arrays.couplers))
    local_losses = np.zeros((graph.num_places, 0))
    if pattern.loads is not None and graph.rates is not None:
        arc_losses = gate_losses(graph, pattern)[arrays.couplers]
        local_losses = graph.rates.on_places[LOSS].T.copy()

    # ``lexsort`` sorts by its last key first, so the arcs of each place stay together.
    degrees = np.diff(arrays.first)
    sources = np.repeat(np.arange(graph.num_places), degrees)
    noisy_degrees = degrees[arrays.neighbours] + _NEIGHBOUR_NOISE * rng.random(len(arrays.neighbours))
    arcs = np.lexsort((noisy_degrees, arc_losses, sources))

    mean_losses = np.bincount(sources, arc_losses, graph.num_places) / (degrees + _TINY_DEGREE)
    places = np.lexsort((rng.random(graph.num_places), mean_losses))
    return Host(
        first_arc=arrays.first,
        neighbours=arrays.neighbours[arcs],
        losses=arc_losses[arcs],
        local_losses=local_losses,
        root_places=ints(places[degrees[places] > 0]),
    )


def _loads_of(pattern: Pattern) -> _Loads:
    pair_loads = np.zeros(len(pattern.pairs)) if pattern.loads is None else pattern.loads
    loads: _Loads = {}
    for (qubit_a, qubit_b), load in zip(pattern.pairs.tolist(), pair_loads.tolist(), strict=True):
        loads.setdefault(qubit_a, {})[qubit_b] = load
        loads.setdefault(qubit_b, {})[qubit_a] = load
    return loads


def _placing_order(loads: _Loads, rng: np.random.Generator) -> list[int]:
    """Return the pattern's qubits in the order in which they are placed, with the largest connected part first.

    A part begins with a qubit that has many partners. Next is always a qubit with the most placed partners, so that a
    wrong choice shows early. Among those, *leaves*, which have only one partner, come last. The others go by how many
    partners they have and how long they have waited.
    """
    pairs = [(qubit, partner) for qubit in loads for partner in loads[qubit]]
    noise_of = dict(zip(loads, rng.random(len(loads)).tolist(), strict=True))

    order: list[int] = []
    placed: set[int] = set()
    num_placed_partners = dict.fromkeys(loads, 0)
    for part in connected_sets(pairs):
        root = max(part, key=lambda qubit: len(loads[qubit]) + _ROOT_NOISE * noise_of[qubit])

        # An entry is three sort keys and then the qubit. A qubit is pushed again whenever a partner of it is placed.
        heap = [(0, False, 0.0, root)]
        while heap:
            qubit = heapq.heappop(heap)[-1]
            if qubit in placed:
                continue
            placed.add(qubit)
            order.append(qubit)

            for partner in loads[qubit]:
                num_placed_partners[partner] += 1
                degree = len(loads[partner])
                is_leaf = degree == 1
                delay = len(order) / _PLACINGS_PER_PARTNER - degree - noise_of[partner]
                heapq.heappush(heap, (-num_placed_partners[partner], is_leaf, delay, partner))
    return order


def _nodes_of(qubits: list[int], loads: _Loads, local_loads: np.ndarray | None, host: Host) -> Nodes:
    """Lay out the pattern for the kernel. Node n is ``qubits[n]``."""
    node_of = {qubit: node for node, qubit in enumerate(qubits)}
    first_link = [0]
    linked_nodes = []
    link_loads = []
    total_loads = []  # of each node's links
    for node, qubit in enumerate(qubits):
        for partner, load in loads[qubit].items():
            if node_of[partner] < node:
                linked_nodes.append(node_of[partner])
                link_loads.append(load)
        total_loads.append(sum(link_loads[first_link[node] :]))
        first_link.append(len(linked_nodes))

    node_local_loads = np.zeros((len(qubits), 0))
    if local_loads is not None:
        node_local_loads = local_loads[qubits].astype(float)

    # No node can do better than to have the best coupler for each link, and the best place for each local operation.
    num_kinds = node_local_loads.shape[1]
    least_losses = np.array(total_loads) * host.losses.min()
    least_losses += node_local_loads @ host.local_losses.min(axis=0)[:num_kinds]
    least_loss_from = least_losses[::-1].cumsum()[::-1]

    return Nodes(
        degrees=ints([len(loads[qubit]) for qubit in qubits]),
        first_link=ints(first_link),
        linked_nodes=ints(linked_nodes),
        loads=np.array(link_loads, dtype=float),
        local_loads=np.ascontiguousarray(node_local_loads),
        least_loss_from=np.append(least_loss_from, 0.0),
    )
