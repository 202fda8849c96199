"""Where qubits can stand, and which places are coupled: a line, or any graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

UNREACHABLE = 2**14
"""The distance between places that no path joins. It is above any true distance, and fits 16 bits."""


@dataclass(frozen=True)
class Line:
    """As many places as the problem has qubits, each coupled to the next. A longer line would save nothing."""

    def coupled(self, one: int, other: int) -> bool:
        return abs(one - other) == 1


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected coupling graph, which need not be connected.

    A problem on a graph has one qubit for each place. A qubit with no gate stands for an empty
    place, so a SWAP with an empty place is a SWAP like any other.

    Attributes:
        couplers: one row (lower place, higher place) for each coupler, sorted.
        coupler_losses: for each coupler, -log(1 - error) of one two-qubit gate, if errors are known.
        readout_losses: the same for a measurement on each place.
    """

    num_places: int
    couplers: NDArray[np.int32]
    coupler_losses: NDArray[np.float64] | None = None
    readout_losses: NDArray[np.float64] | None = None

    @classmethod
    def of(cls, num_places: int, edges: Iterable[Sequence[int]]) -> "Graph":
        """The graph of edges in any order and direction."""
        couplers = sorted({(min(edge), max(edge)) for edge in edges})
        return cls(num_places, np.array(couplers, dtype=np.int32).reshape(-1, 2))

    @classmethod
    def path(cls, num_places: int) -> "Graph":
        """A line, for engines that take any graph."""
        return cls.of(num_places, ((place, place + 1) for place in range(num_places - 1)))

    def coupled(self, one: int, other: int) -> bool:
        return other in self.neighbours[one]

    @cached_property
    def neighbours(self) -> list[dict[int, int]]:
        """For each place, its neighbours in ascending order, each with the index of the coupler to it."""
        neighbours: list[dict[int, int]] = [{} for _ in range(self.num_places)]
        for index, (one, other) in enumerate(self.couplers.tolist()):
            neighbours[one][other] = neighbours[other][one] = index
        return neighbours

    @cached_property
    def losses_from(self) -> list[dict[int, float]]:
        """For each place, its neighbours, each with the loss of the coupler to it."""
        losses = [0.0] * len(self.couplers) if self.coupler_losses is None else self.coupler_losses.tolist()
        return [{other: losses[index] for other, index in own.items()} for own in self.neighbours]

    @cached_property
    def readout_at(self) -> list[float]:
        return [0.0] * self.num_places if self.readout_losses is None else self.readout_losses.tolist()

    def within(self, places: Sequence[int]) -> "Graph":
        """The graph on some of the places, in which ``places[i]`` becomes place i."""
        index_of = np.full(self.num_places, -1, dtype=np.int32)
        index_of[list(places)] = np.arange(len(places))
        couplers = np.sort(index_of[self.couplers])
        kept = np.flatnonzero(couplers[:, 0] >= 0)
        kept = kept[np.lexsort(couplers[kept].T[::-1])]
        coupler_losses = None if self.coupler_losses is None else self.coupler_losses[kept]
        readout_losses = None if self.readout_losses is None else self.readout_losses[list(places)]
        return Graph(len(places), couplers[kept], coupler_losses, readout_losses)

    @cached_property
    def network(self) -> rx.PyGraph:
        """The graph for rustworkx's algorithms. Node p is place p."""
        network: rx.PyGraph = rx.PyGraph()
        network.add_nodes_from(range(self.num_places))
        network.add_edges_from_no_data([(one, other) for one, other in self.couplers.tolist()])
        return network

    @cached_property
    def islands(self) -> list[list[int]]:
        """The connected sets of places, largest first."""
        return sorted(map(sorted, rx.connected_components(self.network)), key=lambda places: (-len(places), places))

    @cached_property
    def island_of(self) -> NDArray[np.int32]:
        """For each place, its index in ``islands``."""
        island_of = np.empty(self.num_places, dtype=np.int32)
        for index, places in enumerate(self.islands):
            island_of[places] = index
        return island_of

    @cached_property
    def distances(self) -> NDArray[np.int16]:
        """The couplers on a shortest path between each two places, or ``UNREACHABLE``.

        Solvers take ``arrays_of(graph).distances`` instead, which needs compiling but a fifth of the memory.
        """
        # One thread: Rust's thread pool hangs in a process that was forked after using it.
        matrix = rx.graph_distance_matrix(self.network, parallel_threshold=2**31, null_value=UNREACHABLE)
        return matrix.astype(np.int16)


Topology: TypeAlias = Line | Graph

LINE = Line()
