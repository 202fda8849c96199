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
    def distances(self) -> NDArray[np.int16]:
        """The couplers on a shortest path between each two places, or ``UNREACHABLE``."""
        # One thread: Rust's thread pool hangs in a process that was forked after using it.
        matrix = rx.graph_distance_matrix(self.network, parallel_threshold=2**31, null_value=UNREACHABLE)
        return matrix.astype(np.int16)


Topology: TypeAlias = Line | Graph

LINE = Line()
