"""A graph as kernels read it."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.topology import UNREACHABLE, Graph
from qiskit_nnc.solvers.compiling.jit import kernel


class GraphArrays(NamedTuple):
    """The fields of ``Arcs``, and the couplers on a shortest path between each two places, or ``UNREACHABLE``."""

    first: Ints
    neighbours: Ints
    couplers: Ints
    distances: NDArray[np.int16]


_CACHE: WeakKeyDictionary[Graph, GraphArrays] = WeakKeyDictionary()


def arrays_of(graph: Graph) -> GraphArrays:
    """The arrays for a graph, built once."""
    if graph not in _CACHE:
        first, neighbours, couplers = graph.arcs
        _CACHE[graph] = GraphArrays(
            first, neighbours, couplers, path_lengths(first, neighbours, np.ones_like(couplers))
        )
    return _CACHE[graph]


def distances_of(graph: Graph) -> NDArray[np.int16]:
    return arrays_of(graph).distances


def path_lengths(first: Ints, neighbours: Ints, arc_lengths: Ints, spare_columns: int = 0) -> NDArray[np.int16]:
    """The shortest paths between all places. In 16 bits from the start, a large device's matrix stays small."""
    size = len(first) - 1
    lengths = np.full((size, size + spare_columns), UNREACHABLE, dtype=np.int16)
    queue, is_queued = np.empty(1 << size.bit_length(), dtype=np.int32), np.zeros(size, dtype=np.int32)
    _relax(first, neighbours, arc_lengths, lengths, queue, is_queued)
    return lengths


@kernel
def _relax(
    first: Ints, neighbours: Ints, arc_lengths: Ints, lengths: NDArray[np.int16], queue: Ints, is_queued: Ints
) -> None:
    """Bellman-Ford with a queue, from each place. With equal lengths that is a breadth-first search."""
    mask = len(queue) - 1
    for source in range(len(lengths)):
        row, head, tail = lengths[source], 0, 1
        row[source], queue[0] = 0, source
        while head < tail:
            here = queue[head & mask]
            head, is_queued[here] = head + 1, 0
            for arc in range(first[here], first[here + 1]):
                there, length = neighbours[arc], row[here] + arc_lengths[arc]
                if length < row[there]:
                    row[there] = length
                    if not is_queued[there]:
                        queue[tail & mask], is_queued[there] = there, 1
                        tail += 1
