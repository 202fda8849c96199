"""Odd-cycle cuts, as for the maximum cut problem.

Take a node for each fact "this qubit is left of that one, at this event", and an edge wherever two
facts are equal unless a count of crossings is above 0. An edge is *odd* if it equates one with the
negation of the other. With all its counts at 0, a cycle that has an odd number of odd edges would
make a fact its own negation. So those counts sum to at least 1.
"""

import random
from collections import Counter
from collections.abc import Hashable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

Arcs: TypeAlias = list[list[tuple[int, float, int]]]
"""For each node, its neighbours, each with the weight and the count of the edge."""

_AS_GOOD_AS_ZERO = 0.01  # a node this near to one with no violated cycle has none worth a search
_MOST_WEIGHT = 0.97
_PER_EDGE = 2e-4  # among equally violated cycles, prefer short ones


class Edge(NamedTuple):
    """``crossings`` is the number of the count that can break the equality."""

    one: Hashable
    other: Hashable
    odd: bool
    crossings: int


class OddCycles:
    """Shortest paths in the double cover, where nodes 2v and 2v + 1 are a fact and its negation."""

    def __init__(self, edges: Sequence[Edge]) -> None:
        number: dict[Hashable, int] = {}
        self._edges = [
            (2 * number.setdefault(one, len(number)), 2 * number.setdefault(other, len(number)) + odd, count)
            for one, other, odd, count in edges
        ]
        self._num_nodes = 2 * len(number)
        # A cycle through a node with only two edges is found from the ends of that chain too.
        degrees = Counter(node & ~1 for edge in self._edges for node in edge[:2])
        self._sources = [node for node, degree in degrees.items() if degree > 2]
        self._rng = random.Random(0)

    def violated(self, values: Sequence[float]) -> list[tuple[int, ...]]:
        """Odd cycles, as the numbers of their counts, whose ``values`` sum to less than 1."""
        arcs = self._arcs(values)
        # Each source leaves the graph after its search, so the later ones are quicker and find other cycles.
        unreached = [_MOST_WEIGHT] * self._num_nodes  # 0 for a node that has left, which no path then enters
        found = set()
        self._rng.shuffle(self._sources)
        for source in self._sources:
            if not unreached[source]:
                continue
            distance, done = unreached.copy(), [source]
            if cycle := _lightest(arcs, source, distance):
                found.add(cycle)
            else:
                done += [node for node, length in enumerate(distance) if 0 < length < _AS_GOOD_AS_ZERO]
            for node in done:
                unreached[node] = unreached[node ^ 1] = 0
        return sorted(found)

    def _arcs(self, values: Sequence[float]) -> Arcs:
        arcs: Arcs = [[] for _ in range(self._num_nodes)]
        for a, b, count in self._edges:
            if (weight := max(0.0, values[count]) + _PER_EDGE) < _MOST_WEIGHT:
                for one, other in ((a, b), (b, a), (a ^ 1, b ^ 1), (b ^ 1, a ^ 1)):
                    arcs[one].append((other, weight, count))
        return arcs


def _lightest(arcs: Arcs, source: int, distance: list[float]) -> tuple[int, ...]:
    """Dijkstra's algorithm, until some fact is reached both plain and negated."""
    distance[source], came_by = 0.0, {}
    heap, best, meeting = [(0.0, source)], _MOST_WEIGHT, None
    while heap:
        reached, node = heappop(heap)
        if 2 * reached >= best:
            break
        if reached > distance[node]:
            continue
        for other, weight, count in arcs[node]:
            if (further := reached + weight) < distance[other]:
                distance[other], came_by[other] = further, (node, count)
                heappush(heap, (further, other))
                if further + distance[other ^ 1] < best:
                    best, meeting = further + distance[other ^ 1], other
    cycle: set[int] = set()
    for node in () if meeting is None else (meeting, meeting ^ 1):
        while node != source:
            node, count = came_by[node]
            cycle ^= {count}
    return tuple(sorted(cycle))
