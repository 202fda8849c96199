"""A graph and the distances between its places, as kernels read them."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.topology import UNREACHABLE, Graph
from qiskit_nnc.solvers.compiling.jit import kernel


class GraphArrays(NamedTuple):
    """A graph as adjacency arrays. Each coupler is two *arcs*, one in each direction.

    Attributes:
        first: the arcs that leave place p are ``first[p]:first[p + 1]``.
        neighbours: for each arc, the place that it leads to.
        couplers: for each arc, its row in ``Graph.couplers``.
        distances: for each two places, the number of couplers on a shortest path between them, or ``UNREACHABLE``.
    """

    first: Ints
    neighbours: Ints
    couplers: Ints
    distances: NDArray[np.int16]


_CACHE: WeakKeyDictionary[Graph, GraphArrays] = WeakKeyDictionary()


def arrays_of(graph: Graph) -> GraphArrays:
    """Return the arrays of a graph. They are built once and shared, so they must not be changed."""
    if graph not in _CACHE:
        arcs = graph.arcs
        distances = path_lengths(arcs.first, arcs.neighbours, np.ones_like(arcs.couplers))
        _CACHE[graph] = GraphArrays(arcs.first, arcs.neighbours, arcs.couplers, distances)
    return _CACHE[graph]


def distances_of(graph: Graph) -> NDArray[np.int16]:
    """Return for each two places the number of couplers on a shortest path between them, or ``UNREACHABLE``."""
    return arrays_of(graph).distances


def path_lengths(first: Ints, neighbours: Ints, arc_lengths: Ints, spare_columns: int = 0) -> NDArray[np.int16]:
    """Return the length of a shortest path between each two places, or ``UNREACHABLE``.

    The matrix has 16 bits from the start, so that it stays small for a large device.

    Args:
        first, neighbours: as in ``GraphArrays``.
        spare_columns: how many more columns the matrix gets, filled with ``UNREACHABLE``, for the caller's own use.
    """
    num_places = len(first) - 1
    lengths = np.full((num_places, num_places + spare_columns), UNREACHABLE, dtype=np.int16)
    queue = np.empty(1 << num_places.bit_length(), dtype=np.int32)
    is_queued = np.zeros(num_places, dtype=np.int32)
    _fill_path_lengths(first, neighbours, arc_lengths, lengths, queue, is_queued)
    return lengths


@kernel
def _fill_path_lengths(
    first: Ints, neighbours: Ints, arc_lengths: Ints, lengths: NDArray[np.int16], queue: Ints, is_queued: Ints
) -> None:
    """Run Bellman-Ford with a queue from each place. With equal lengths, that is a breadth-first search.

    The queue is a ring buffer whose size is a power of two. It cannot overflow, since no place is in it twice.
    """
    ring_mask = len(queue) - 1
    for source in range(len(lengths)):
        length_to = lengths[source]
        length_to[source] = 0
        queue[0] = source
        num_pushed = 1
        num_popped = 0

        while num_popped < num_pushed:
            place = queue[num_popped & ring_mask]
            num_popped += 1
            is_queued[place] = False
            for arc in range(first[place], first[place + 1]):
                neighbour = neighbours[arc]
                length = length_to[place] + arc_lengths[arc]
                if length < length_to[neighbour]:
                    length_to[neighbour] = length
                    if not is_queued[neighbour]:
                        is_queued[neighbour] = True
                        queue[num_pushed & ring_mask] = neighbour
                        num_pushed += 1
