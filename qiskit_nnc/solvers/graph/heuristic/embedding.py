"""Find a pattern of coupled qubits in a graph, with the least loss: subgraph monomorphism by backtracking.

rustworkx and Qiskit have such searches, but neither can be stopped from outside or charged to a meter.
"""

import heapq
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words, ints
from qiskit_nnc.model.islands import connected_sets
from qiskit_nnc.model.routing import exchange
from qiskit_nnc.model.topology import LOSS, TYPICAL, Graph
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel, shared_load
from qiskit_nnc.solvers.graph.arrays import arrays_of
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT, Meter

_STEP_WORK, _SETUP_WORK, _SETUP_WORK_PER_PAIR = 14, 200_000, 8000
_FIRST_STEPS_PER_NODE = 8  # for each place of the first node; each new attempt gets four times the last
_LEAST_GAIN = 1e-9


class Pattern(NamedTuple):
    """Pairs of qubits that must be coupled, with the gates on each, and each qubit's local operations by kind."""

    pairs: np.ndarray
    loads: np.ndarray | None = None
    local_loads: np.ndarray | None = None


class _Nodes(NamedTuple):
    """The pattern's qubits in the order in which they are placed.

    Attributes:
        first, earlier, loads: each node's range of links, and each link's earlier node and gates.
        to_go: the least loss of the nodes from this one on.
    """

    degrees: Ints
    first: Ints
    earlier: Ints
    loads: Floats
    local_loads: Floats
    to_go: Floats


class _Host(NamedTuple):
    """The graph, with ``roots`` and each place's neighbours in the order in which they are tried."""

    first: Ints
    neighbours: Ints
    losses: Floats
    local_losses: Floats
    roots: Ints


@helper
def _loss_at(nodes: _Nodes, host: _Host, place_of: Ints, node_at: Ints, node: int, place: int) -> float:
    """The loss of a node and its links on a free place; infinite if it does not fit there."""
    loss, num_linked, num_free = 0.0, 0, 0
    for kind in range(nodes.local_loads.shape[1]):
        loss += nodes.local_loads[node, kind] * host.local_losses[place, kind]
    for arc in range(host.first[place], host.first[place + 1]):
        other = node_at[host.neighbours[arc]]
        num_free += other < 0
        for link in range(nodes.first[node], nodes.first[node + 1] if other >= 0 else 0):
            if nodes.earlier[link] == other:
                loss, num_linked = loss + nodes.loads[link] * host.losses[arc], num_linked + 1
    fits = num_linked == nodes.first[node + 1] - nodes.first[node] and num_linked + num_free >= nodes.degrees[node]
    return loss if fits else np.inf


@scalar_kernel
def _backtrack(
    nodes: _Nodes, host: _Host, steps_per_root: int, scratch: Ints, losses: Floats, best: Ints, meter: Words
) -> bool:
    """Keep in ``best`` the places with the least loss below ``losses[-1]``. Returns whether every way was tried."""
    place_of, tried, node_at = scratch[0], scratch[1], scratch[2]
    node, steps, is_complete = int64(0), 0, True
    tried[0] = 0
    while node >= 0:
        is_root = nodes.first[node] == nodes.first[node + 1]
        beside = 0 if is_root else place_of[nodes.earlier[nodes.first[node]]]
        num_options = len(host.roots) if is_root else host.first[beside + 1] - host.first[beside]
        if node == 0:
            meter[SPENT] += _STEP_WORK * steps
            steps = 0
            if meter[SPENT] > shared_load(meter, LIMIT):
                return False
        if tried[node] == num_options or steps > steps_per_root or shared_load(meter, LIMIT) < 0:
            is_complete = is_complete and tried[node] == num_options
            node -= 1
            if node >= 0:
                node_at[place_of[node]] = -1
            continue
        place = int64(host.roots[tried[node]] if is_root else host.neighbours[host.first[beside] + tried[node]])
        tried[node], steps = tried[node] + 1, steps + 1
        loss = losses[node] + _loss_at(nodes, host, place_of, node_at, node, place) if node_at[place] < 0 else np.inf
        if loss + nodes.to_go[node + 1] >= losses[-1] - _LEAST_GAIN:
            continue
        place_of[node] = place
        if node + 1 < len(best):
            node_at[place], losses[node + 1], tried[node + 1] = node, loss, 0
            node += 1
        else:
            losses[-1] = loss
            for index in range(len(best)):
                best[index] = place_of[index]
            if loss <= nodes.to_go[0] + _LEAST_GAIN:
                return True
    return is_complete


def embed(
    graph: Graph, pattern: Pattern, work: float, rng: np.random.Generator, meter: Meter, below: float = np.inf
) -> dict[int, int] | None:
    """A place for each qubit of the pattern, with a loss ``below`` that given; ``None`` if ``work`` finds none."""
    arrays, found = arrays_of(graph), None
    degrees, host_degrees = np.sort(np.bincount(pattern.pairs.ravel()))[::-1], np.sort(np.diff(arrays.first))[::-1]
    degrees = degrees[degrees > 0]
    if len(degrees) > graph.num_places or (degrees > host_degrees[: len(degrees)]).any():
        return None
    stop_at, steps_per_root = meter.spent + work, _FIRST_STEPS_PER_NODE * len(degrees)
    while meter.spent < stop_at and meter.left > 0:
        meter.charge(_SETUP_WORK + _SETUP_WORK_PER_PAIR * len(pattern.pairs))
        host = _host_of(graph, pattern.loads is not None, rng)
        qubits, nodes = _nodes_of(pattern, host, rng)
        scratch, best = np.full((3, graph.num_places + 1), -1, dtype=np.int32), np.full(len(qubits), -1, dtype=np.int32)
        losses = np.append(np.zeros(len(qubits)), below)
        affordable = max(1, int(stop_at - meter.spent) // (_STEP_WORK * graph.num_places))
        is_done = _backtrack(nodes, host, min(steps_per_root, affordable), scratch, losses, best, meter.cells)
        if best[0] >= 0:
            found, below = dict(zip(qubits, best.tolist(), strict=True)), losses[-1]
        if is_done:
            break
        steps_per_root *= 4 if steps_per_root * 64 < affordable else 1
    return found


def _host_of(graph: Graph, with_losses: bool, rng: np.random.Generator) -> _Host:
    """Good places come first, and then those with few neighbours, which are the hardest to use later."""
    first, neighbours, couplers, _ = arrays_of(graph)
    losses, local_losses, degrees = np.zeros(len(couplers)), np.zeros((graph.num_places, 0)), np.diff(first)
    if with_losses and graph.rates is not None:
        losses, local_losses = graph.rates.on_couplers[LOSS, TYPICAL, couplers, 0], graph.rates.on_places[LOSS].T.copy()
    sources = np.repeat(np.arange(graph.num_places), degrees)
    arcs = np.lexsort((degrees[neighbours] + 2 * rng.random(len(neighbours)), losses, sources))
    roots = np.lexsort(
        (rng.random(graph.num_places), np.bincount(sources, losses, graph.num_places) / (degrees + 1e-9))
    )
    return _Host(first, neighbours[arcs], losses[arcs], local_losses, ints(roots[degrees[roots] > 0]))


def _nodes_of(pattern: Pattern, host: _Host, rng: np.random.Generator) -> tuple[list[int], _Nodes]:
    links: dict[int, dict[int, float]] = {}
    loads = np.zeros(len(pattern.pairs)) if pattern.loads is None else pattern.loads
    for (a, b), load in zip(pattern.pairs.tolist(), loads.tolist(), strict=True):
        links.setdefault(a, {})[b] = links.setdefault(b, {})[a] = load
    node_of = _placing_order(links, rng)
    earlier = [
        [(node_of[o], load) for o, load in links[qubit].items() if node_of[o] < node] for qubit, node in node_of.items()
    ]
    qubits = list(node_of)
    local_loads = (
        np.zeros((len(qubits), 0)) if pattern.local_loads is None else pattern.local_loads[qubits].astype(float)
    )
    least = np.array([sum(load for _, load in own) for own in earlier]) * host.losses.min()
    least += local_loads @ host.local_losses.min(axis=0)[: local_loads.shape[1]]
    return qubits, _Nodes(
        degrees=ints([len(links[qubit]) for qubit in qubits]),
        first=ints(np.cumsum([0, *map(len, earlier)])),
        earlier=ints([node for own in earlier for node, _ in own]),
        loads=np.array([load for own in earlier for _, load in own], dtype=float),
        local_loads=np.ascontiguousarray(local_loads),
        to_go=np.append(least[::-1].cumsum()[::-1], 0.0),
    )


def _placing_order(links: dict[int, dict[int, float]], rng: np.random.Generator) -> dict[int, int]:
    """Next is always a qubit with the most placed partners, so that a wrong choice shows early. Leaves wait."""
    sets = connected_sets([(a, b) for a in links for b in links[a]])
    noise = dict(zip(links, rng.random(len(links)).tolist(), strict=True))
    node_of: dict[int, int] = {}
    for qubits in sets:
        root = max(qubits, key=lambda qubit: len(links[qubit]) + 1.5 * noise[qubit])
        num_placed, heap = dict.fromkeys(qubits, 0), [(0, False, 0.0, root)]
        while heap:
            qubit = heapq.heappop(heap)[-1]
            if qubit not in node_of:
                node_of[qubit] = len(node_of)
                for other in links[qubit]:
                    num_placed[other] += 1
                    urgency = len(node_of) / 4 - len(links[other]) - noise[other]
                    heapq.heappush(heap, (-num_placed[other], len(links[other]) == 1, urgency, other))
    return node_of


def order_with(place_of: dict[int, int], like: Ints) -> Ints:
    """The order ``like``, with some qubits moved to given places and those in their way moved to where they were."""
    qubit_at, present = like.tolist(), np.argsort(like).tolist()
    for qubit, place in place_of.items():
        exchange(qubit_at, present, qubit, qubit_at[place])
    return ints(qubit_at)
