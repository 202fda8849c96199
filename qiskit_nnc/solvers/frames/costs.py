"""The *cost* of a Pauli string: the moves that gather it on one place.

With its support S in a least connected set T of places, that is (|T| - 1) + |T - S|. A small region has a table of this
for every support. On a larger one it is the sum of 2d - 1 over a minimum spanning tree of S, kept in a hash table.
Either way, some move lowers it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, popcount
from qiskit_nnc.solvers.graph.arrays import distances_of

MOST_TABLED = 18
NO_PLACE = -1
HEAVY = 20
"""Without a table, a string on more places than this is too slow to price, unless it is the one being gathered."""
WEIGHT_BITS = 0xFFF

_MEMO_SIZE = 1 << 17


class Region(NamedTuple):
    """A connected graph, as the search reads it.

    Attributes:
        first, neighbours: see ``Arcs``.
        prices: for each arc, what a move there costs. 1 on a typical coupler.
        keys: a support's key is the sum of these. With a table it is the support's bits, and else it ends in its size.
        memo: rows of a key and its cost.
        scratch: two rows, as long as there are places, and then a count of the work on spanning trees.
    """

    first: Ints
    neighbours: Ints
    prices: Floats
    distances: NDArray[np.int16]
    keys: Words
    table: NDArray[np.uint8]
    memo: Words
    scratch: Words

    def for_a_thread(self) -> "Region":
        """A copy with its own memory to write to."""
        return self._replace(
            memo=np.zeros((0 if len(self.table) else _MEMO_SIZE, 2), np.int64), scratch=self.scratch.copy()
        )


def region_of(graph: Graph, prices: Floats) -> Region:
    """``prices`` has one for each coupler."""
    n, (first, neighbours, couplers) = graph.num_places, graph.arcs
    table = np.empty(1 << n if n <= MOST_TABLED else 0, dtype=np.uint8)
    if len(table):
        keys, adjacent = 1 << np.arange(n), np.zeros(n, dtype=np.int64)
        np.bitwise_or.at(adjacent, graph.couplers.ravel(), 1 << graph.couplers[:, ::-1].ravel())
        _fill_table(adjacent, table)
    else:
        keys = np.random.default_rng(0).integers(-(2**63), 2**63, n) & ~WEIGHT_BITS | 1
    scratch = np.zeros((3, n + 1), dtype=np.int64)
    return Region(
        first, neighbours, prices[couplers], distances_of(graph), keys, table, np.zeros((0, 2), np.int64), scratch
    )


@kernel
def _fill_table(adjacent: Words, table: NDArray[np.uint8]) -> None:
    """First the size of each connected set, then the least over the supersets of each set, and from that its cost."""
    for support in range(len(table)):
        table[support] = 255 if support & (support - 1) else popcount(support)
    for support in range(1, len(table)):
        for place in range(len(adjacent) if table[support] < 255 else 0):
            if adjacent[place] & support and not support >> place & 1:
                table[support | 1 << place] = table[support] + 1
    for place in range(len(adjacent)):
        for block in range(0, len(table), 2 << place):
            for support in range(block, block + (1 << place)):
                table[support] = min(table[support], table[support + (1 << place)])
    for support in range(len(table)):
        table[support] = 2 * table[support] - 1 - popcount(support) if support else 0


@hot
def letter_at(planes: Words, place: int, slot: int) -> int:
    """0 for I, 1 for X, 2 for Z and 3 for Y. ``planes`` has a row of X bits and a row of Z bits for each place."""
    word, bit = slot >> 6, slot & 63
    return (planes[2 * place, word] >> bit & 1) | (planes[2 * place + 1, word] >> bit & 1) << 1


@helper
def _spanning_cost(region: Region, planes: Words, slot: int, toggled: int, anchor: int) -> int:
    places, nearest, count, total = region.scratch[0], region.scratch[1], 0, 0
    for place in range(len(region.keys)):
        if (letter_at(planes, place, slot) != 0) != (place == toggled) or place == anchor:
            places[count], nearest[count] = place, 1 << 20
            count += 1
    region.scratch[2, 0] += len(region.keys) + count * count
    while count > 1:  # Prim's algorithm; the place that joined last stands at the end
        count -= 1
        distances, best = region.distances[places[count]], 0
        for index in range(count):
            nearest[index] = min(nearest[index], distances[places[index]])
            best = index if nearest[index] < nearest[best] else best
        total += 2 * nearest[best] - 1
        places[best], places[count - 1], nearest[best] = places[count - 1], places[best], nearest[count - 1]
    return total


@hot
def cost_of(region: Region, planes: Words, slot: int, key: int, toggled: int, anchor: int, is_exact: bool) -> int:
    """That of a slot's string with one place ``toggled``, for which ``key`` stands, if it must end on ``anchor``."""
    extra = 0
    if anchor != NO_PLACE and (letter_at(planes, anchor, slot) != 0) == (anchor == toggled):
        key, extra = key + region.keys[anchor], 1
    if len(region.table):
        return int64(region.table[key]) + extra
    if key & WEIGHT_BITS > HEAVY and not is_exact:
        return 2 * len(region.keys)
    row = key >> 20 & (_MEMO_SIZE - 1)
    if region.memo[row, 0] != key:
        region.memo[row, 0], region.memo[row, 1] = key, _spanning_cost(region, planes, slot, toggled, anchor)
    return region.memo[row, 1] + extra
