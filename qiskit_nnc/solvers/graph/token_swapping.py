"""Token swapping: few SWAPs that take each qubit to its goal.

rustworkx does this well, but its time grows with the size of the graph for every SWAP, and nothing can interrupt it.
On a thousand shuffled qubits it takes many seconds. Large cases therefore get one pass of the same method, that of
Miltzow et al. (ESA 2016), in a form whose time grows only with the SWAPs.
"""

import rustworkx as rx

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of

_TRIALS = 4
_LARGEST_FOR_RUSTWORKX = 250_000  # the distance to cover times the places; it takes about 0.2 s for this


def token_swaps(graph: Graph, goal_from: list[int], seed: int) -> list[tuple[int, int]]:
    """Pairs of places to swap in turn, so that what is on place p ends on ``goal_from[p]``, unless that is ``ANY``."""
    distances = distances_of(graph)
    swaps: list[tuple[int, int]] = []
    for island in graph.islands:
        moves = {place: goal_from[place] for place in island if goal_from[place] != ANY}
        total_distance = sum(int(distances[place, goal]) for place, goal in moves.items())
        if total_distance * len(island) > _LARGEST_FOR_RUSTWORKX:
            swaps += _in_one_pass(graph, island, list(goal_from))
        elif total_distance:
            swaps += _by_rustworkx(graph, island, moves, seed)
    return swaps


def _by_rustworkx(graph: Graph, island: list[int], moves: dict[int, int], seed: int) -> list[tuple[int, int]]:
    index_of = {place: index for index, place in enumerate(island)}
    mapping = {index_of[place]: index_of[goal] for place, goal in moves.items()}
    found = rx.graph_token_swapper(graph.network.subgraph(island), mapping, _TRIALS, seed, parallel_threshold=2**31)
    return [(island[one], island[other]) for one, other in found]


def _in_one_pass(graph: Graph, island: list[int], goal_from: list[int]) -> list[tuple[int, int]]:
    """Follow a *trail* of places, in which the qubit on each wants to step onto the next.

    Where the trail runs into itself, turning that cycle brings every qubit on it a step nearer. Where it runs into a
    qubit that wants nothing, that one is pushed aside, and will come back later. ``goal_from`` follows the SWAPs.
    """
    distances = distances_of(graph)
    swaps: list[tuple[int, int]] = []
    unsettled = list(island)
    trail: dict[int, None] = {}

    def is_settled(place: int) -> bool:
        return goal_from[place] in (ANY, place)

    def swap(one: int, other: int) -> None:
        goal_from[one], goal_from[other] = goal_from[other], goal_from[one]
        swaps.append((one, other))
        unsettled.extend((one, other))

    while trail or unsettled:
        here = next(reversed(trail)) if trail else unsettled.pop()
        if is_settled(here):
            continue
        trail[here] = None
        distance_to = distances[goal_from[here]]
        nearer = [place for place in graph.neighbours[here] if distance_to[place] < distance_to[here]]
        there = min(nearer, key=lambda place: (place not in trail, is_settled(place)))
        if there in trail:
            later = trail.popitem()[0]
            while later != there:
                earlier = trail.popitem()[0]
                swap(earlier, later)
                later = earlier
        elif is_settled(there):
            swap(trail.popitem()[0], there)
        else:
            trail[there] = None
    return swaps
