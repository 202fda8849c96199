"""Odd-cycle cuts, which are found by shortest paths as they are for the maximum cut problem.

Take a graph with a vertex for each fact "this qubit is left of that one, at this event". An edge says that two facts
are equal unless a certain count of crossings is above 0. An *odd* edge says that one is the negation of the other. If
all the counts on a cycle were 0, and it had an odd number of odd edges, it would make a fact its own negation. So in
every routing, the counts on such a cycle add up to at least 1.

Here, counts 0, 1 and 2 say that a = b, b = c and c = not a. Count 3 says a = b once more.

>>> edges = [Edge("a", "b", False, 0), Edge("b", "c", False, 1), Edge("c", "a", True, 2), Edge("a", "b", False, 3)]
>>> OddCycles(edges).violated([0.2, 0.2, 0.3, 0.9])
[(0, 1, 2)]

The search runs on the graph's double cover, which has two *nodes* for each fact: one for the fact and one for its
negation. An even edge joins like nodes, and an odd edge joins unlike ones. An odd cycle is then a path from a node to
its negation. With the values of the counts as lengths, its cut is violated if the path is shorter than 1.
"""

import random
from collections import Counter
from collections.abc import Hashable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

Cycle: TypeAlias = tuple[int, ...]
"""The numbers of the counts on an odd cycle, in ascending order."""

_Arcs: TypeAlias = list[list[tuple[int, float, int]]]
"""For each node, its arcs as (neighbour, length, count). They are plain tuples, which the inner loop unpacks faster."""

# Fact number f has the nodes 2f and 2f + 1, so ``node ^ _NEGATION`` is the negation of a node.
_NEGATION = 1

# Only cycles shorter than this are sought. Longer ones are violated by too little.
_LONGEST_CYCLE = 0.97
# This is added to the length of each edge, so that among equally violated cycles those with few edges win.
_LENGTH_PER_EDGE = 2e-4
# A node that is nearer than this to one with no violated cycle has none that is worth a search.
_NEGLIGIBLE_DISTANCE = 0.01
# A node is taken out of the graph by starting it at this distance, which no path can improve on.
_REMOVED = 0.0


class Edge(NamedTuple):
    """Two facts that are equal, or opposite if ``is_odd``, unless the count with this number is above 0."""

    one_fact: Hashable
    other_fact: Hashable
    is_odd: bool
    count_number: int


class _Link(NamedTuple):
    """An edge in the double cover. It joins these two nodes, and also their two negations."""

    one_node: int
    other_node: int
    count_number: int


class OddCycles:
    """Finds odd cycles of one graph whose cuts a solution violates. It finds many of them, but not all."""

    def __init__(self, edges: Sequence[Edge]) -> None:
        node_of_fact: dict[Hashable, int] = {}
        degree_of: Counter[int] = Counter()
        self._links: list[_Link] = []
        for edge in edges:
            one_node = node_of_fact.setdefault(edge.one_fact, 2 * len(node_of_fact))
            other_node = node_of_fact.setdefault(edge.other_fact, 2 * len(node_of_fact))
            degree_of[one_node] += 1
            degree_of[other_node] += 1
            if edge.is_odd:
                other_node ^= _NEGATION
            self._links.append(_Link(one_node, other_node, edge.count_number))

        self._num_nodes = 2 * len(node_of_fact)
        # A fact with only two edges lies on a chain, and a cycle through it is found from the ends of that chain too.
        self._sources = [node for node, degree in degree_of.items() if degree > 2]
        self._rng = random.Random(0)

    def violated(self, values: Sequence[float]) -> list[Cycle]:
        """Odd cycles whose counts add up to less than 1, in a solution in which the counts have these values."""
        arcs = self._arcs(values)
        initial_distance = [_LONGEST_CYCLE] * self._num_nodes
        cycles = set()

        self._rng.shuffle(self._sources)
        for source in self._sources:
            if initial_distance[source] == _REMOVED:
                continue
            distance = initial_distance.copy()
            cycle = _shortest_odd_cycle(arcs, source, distance)

            # Each source leaves the graph after its search, so the later searches are quicker and find other cycles.
            finished_nodes = [source]
            if cycle:
                cycles.add(cycle)
            else:
                finished_nodes += [node for node, length in enumerate(distance) if 0 < length < _NEGLIGIBLE_DISTANCE]
            for node in finished_nodes:
                initial_distance[node] = _REMOVED
                initial_distance[node ^ _NEGATION] = _REMOVED
        return sorted(cycles)

    def _arcs(self, values: Sequence[float]) -> _Arcs:
        """The double cover with these values as lengths, without the edges that are too long for a violated cycle."""
        arcs: _Arcs = [[] for _ in range(self._num_nodes)]
        for one_node, other_node, count in self._links:
            length = max(0.0, values[count]) + _LENGTH_PER_EDGE
            if length < _LONGEST_CYCLE:
                arcs[one_node].append((other_node, length, count))
                arcs[other_node].append((one_node, length, count))
                arcs[one_node ^ _NEGATION].append((other_node ^ _NEGATION, length, count))
                arcs[other_node ^ _NEGATION].append((one_node ^ _NEGATION, length, count))
        return arcs


def _shortest_odd_cycle(arcs: _Arcs, source: int, distance: list[float]) -> Cycle:
    """The shortest violated odd cycle that ``source`` is on or leads to, or an empty tuple if there is none.

    This is Dijkstra's algorithm, and it lowers ``distance`` in place. A path to a node and a path to its negation make
    an odd cycle together, so the search need only go half as far as the shortest cycle that it knows.
    """
    distance[source] = 0.0
    heap = [(0.0, source)]
    reached_by: dict[int, tuple[int, int]] = {}  # For each node, its parent and the count of the arc from there.
    shortest_length = _LONGEST_CYCLE
    meeting_node = None

    while heap:
        node_distance, node = heappop(heap)
        if 2 * node_distance >= shortest_length:
            break
        if node_distance > distance[node]:
            continue
        for neighbour, length, count in arcs[node]:
            new_distance = node_distance + length
            if new_distance < distance[neighbour]:
                distance[neighbour] = new_distance
                reached_by[neighbour] = (node, count)
                heappush(heap, (new_distance, neighbour))

                cycle_length = new_distance + distance[neighbour ^ _NEGATION]
                if cycle_length < shortest_length:
                    shortest_length = cycle_length
                    meeting_node = neighbour

    if meeting_node is None:
        return ()
    return _cycle_through(meeting_node, source, reached_by)


def _cycle_through(meeting_node: int, source: int, reached_by: dict[int, tuple[int, int]]) -> Cycle:
    """Join the paths from the source to a node and to its negation. A count that comes up twice drops out."""
    counts: set[int] = set()
    for node in (meeting_node, meeting_node ^ _NEGATION):
        while node != source:
            parent, count = reached_by[node]
            counts ^= {count}
            node = parent
    return tuple(sorted(counts))
