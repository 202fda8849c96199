"""Token swapping: few SWAPs that take each qubit to its goal.

rustworkx does this well, but its time grows with the size of the graph for every SWAP, and nothing can interrupt it.
On a thousand shuffled qubits it takes many seconds. Large cases therefore get one pass of the same method, that of
Miltzow et al. (ESA 2016), in a form whose time grows only with the SWAPs.
"""

import rustworkx as rx

from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.graph.arrays import distances_of

# rustworkx takes the best of so many random trials.
_TRIALS = 4
# The largest case that rustworkx gets, as the distance to cover times the places. It takes about 0.2 s for this.
_LARGEST_FOR_RUSTWORKX = 250_000
# rustworkx would use its thread pool, which hangs after a fork, for a graph with this many places.
_NEVER_IN_PARALLEL = 2**31


def token_swaps(graph: Graph, goal_from: list[int], seed: int) -> list[tuple[int, int]]:
    """Return pairs of places to swap in turn, so that the qubit on place p ends on ``goal_from[p]``.

    A qubit whose goal is ``ANY`` may end anywhere. Every other goal must be on the qubit's own island.
    """
    distances = distances_of(graph)
    swaps: list[tuple[int, int]] = []
    for island in graph.islands:
        goals = {place: goal_from[place] for place in island if goal_from[place] != ANY}
        total_distance = sum(int(distances[place, goal]) for place, goal in goals.items())
        if total_distance * len(island) > _LARGEST_FOR_RUSTWORKX:
            swaps += _in_one_pass(graph, island, list(goal_from))
        elif total_distance > 0:
            swaps += _by_rustworkx(graph, island, goals, seed)
    return swaps


def _by_rustworkx(graph: Graph, island: list[int], goals: dict[int, int], seed: int) -> list[tuple[int, int]]:
    """Return rustworkx's SWAPs for one island, where ``goals`` maps the place of each qubit that has a goal to it."""
    node_of = {place: node for node, place in enumerate(island)}
    goal_of_node = {node_of[place]: node_of[goal] for place, goal in goals.items()}
    network = graph.network.subgraph(island)
    node_swaps = rx.graph_token_swapper(network, goal_of_node, _TRIALS, seed, parallel_threshold=_NEVER_IN_PARALLEL)
    return [(island[first], island[second]) for first, second in node_swaps]


def _in_one_pass(graph: Graph, island: list[int], goal_from: list[int]) -> list[tuple[int, int]]:
    """Return SWAPs for one island. ``goal_from`` is changed in place, to follow them.

    The method follows a *chain* of places, in which the qubit on each wants to step onto the next. Where the chain
    runs into itself, turning that cycle brings every qubit on it a step nearer. Where it runs into a qubit that is
    content, because it is on its goal or has none, that one is pushed aside, and will come back later if it must.
    """
    distances = distances_of(graph)
    swaps: list[tuple[int, int]] = []
    places_to_check = list(island)
    chain: dict[int, None] = {}  # a stack with a quick test of membership

    def is_content(place: int) -> bool:
        return goal_from[place] in (ANY, place)

    def swap(first: int, second: int) -> None:
        goal_from[first], goal_from[second] = goal_from[second], goal_from[first]
        swaps.append((first, second))
        places_to_check.extend((first, second))

    def turn_cycle(cycle_start: int) -> None:
        """Take the places from ``cycle_start`` on off the chain, and move each one's qubit to the next."""
        later, _ = chain.popitem()
        while later != cycle_start:
            earlier, _ = chain.popitem()
            swap(earlier, later)
            later = earlier

    while chain or places_to_check:
        tip = next(reversed(chain)) if chain else places_to_check.pop()
        if is_content(tip):
            continue
        chain[tip] = None

        # Of the steps toward the goal, the best closes a cycle, and the worst disturbs a qubit that is content.
        distance_to_goal = distances[goal_from[tip]]
        nearer = [place for place in graph.neighbours[tip] if distance_to_goal[place] < distance_to_goal[tip]]
        next_place = min(nearer, key=lambda place: (place not in chain, is_content(place)))

        if next_place in chain:
            turn_cycle(next_place)
        elif is_content(next_place):
            del chain[tip]
            swap(tip, next_place)
        else:
            chain[next_place] = None
    return swaps
