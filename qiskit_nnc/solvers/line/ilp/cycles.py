"""Odd-cycle cuts, as for the maximum cut problem.

Take a node for each y variable, and an edge wherever two are equal unless some k is 1. An edge is
*odd* if it equates one with the negation of the other. With all its k at 0, a cycle that has an odd
number of odd edges would make a variable its own negation. So those k sum to at least 1.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

_MOST_WEIGHT = 0.97
_PER_EDGE = 2e-4  # among equally violated cycles, prefer short ones


class Edge(NamedTuple):
    """``crossings`` are the indices of its k variables."""

    one: Hashable
    other: Hashable
    odd: bool
    crossings: Sequence[int]


class OddCycles:
    """Shortest paths in the double cover, where nodes 2v and 2v + 1 are a variable and its negation."""

    def __init__(self, edges: Sequence[Edge]) -> None:
        self._crossings = [edge.crossings for edge in edges]
        number: dict[Hashable, int] = {}
        self._arcs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for index, (one, other, odd, _) in enumerate(edges):
            a, b = (2 * number.setdefault(node, len(number)) for node in (one, other))
            for side in (0, 1):
                self._arcs[a + side].append((b + (side ^ odd), index))
                self._arcs[b + (side ^ odd)].append((a + side, index))
        # A cycle through a node with only two edges is found from the ends of that chain too.
        self._sources = [node for node, arcs in sorted(self._arcs.items()) if node % 2 == 0 and len(arcs) > 2]

    def violated(self, values: Sequence[float]) -> list[tuple[int, ...]]:
        """Odd cycles, as indices of k variables, whose ``values`` sum to less than 1."""
        weights = [max(0.0, sum(values[index] for index in own)) + _PER_EDGE for own in self._crossings]
        found = (self._lightest(source, weights) for source in self._sources)
        return sorted({cycle for cycle in found if cycle})

    def _lightest(self, source: int, weights: list[float]) -> tuple[int, ...]:
        """Dijkstra's algorithm, until some variable is reached both plain and negated."""
        distance, came_by = {source: 0.0}, {}
        heap, best, meeting = [(0.0, source)], _MOST_WEIGHT, None
        while heap:
            reached, node = heappop(heap)
            if 2 * reached >= best:
                break
            if reached > distance[node]:
                continue
            for other, edge in self._arcs[node]:
                if (further := reached + weights[edge]) < distance.get(other, best):
                    distance[other], came_by[other] = further, (node, edge)
                    heappush(heap, (further, other))
                    if (whole := further + distance.get(other ^ 1, best)) < best:
                        best, meeting = whole, other
        cycle: set[int] = set()
        for node in () if meeting is None else (meeting, meeting ^ 1):
            while node != source:
                node, edge = came_by[node]
                cycle ^= {edge}
        return tuple(sorted({index for edge in cycle for index in self._crossings[edge]}))
