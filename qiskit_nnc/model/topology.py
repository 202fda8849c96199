"""Where qubits can stand, and which places are coupled: a line, or any graph."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import rustworkx as rx
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.arrays import Floats, Words

UNREACHABLE = 2**14
"""The distance between places that no path joins. It is above any true distance, and fits 16 bits."""


LOSS, DURATION = range(2)
# The first kinds of gate: the mean of what the circuit will run, and the gate that SWAPs are translated to.
TYPICAL, TRANSLATED = range(2)
READOUT = 0
"""The first kind of local operation: the mean of the circuit's measurements."""


class Rates(NamedTuple):
    """What each kind of operation loses, as -log(1 - error), and how long it takes. See ``Workload``.

    Attributes:
        on_couplers: indexed by ``LOSS`` or ``DURATION``, kind of gate, coupler, and 1 if it runs from the higher place.
        on_places: indexed by ``LOSS`` or ``DURATION``, kind of local operation, and place.
    """

    on_couplers: Floats
    on_places: Floats


class Arcs(NamedTuple):
    """A graph as kernels read it. Each coupler is two *arcs*. Those that leave place p are ``first[p]:first[p + 1]``.

    Attributes:
        neighbours, couplers: for each arc, where it leads and its row in ``Graph.couplers``.
    """

    first: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    couplers: NDArray[np.int32]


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
        rates: if the device gives errors or durations.
    """

    num_places: int
    couplers: NDArray[np.int32]
    rates: Rates | None = None

    @classmethod
    def of(cls, num_places: int, edges: Iterable[Sequence[int]] | np.ndarray) -> "Graph":
        """The graph of edges in any order and direction."""
        keys = np.unique(_keys(edges if isinstance(edges, np.ndarray) else list(edges)))
        return cls(num_places, np.column_stack((keys >> 32, keys & 0xFFFFFFFF)).astype(np.int32))

    @classmethod
    def path(cls, num_places: int) -> "Graph":
        """A line, for engines that take any graph."""
        return cls.of(num_places, ((place, place + 1) for place in range(num_places - 1)))

    def coupled(self, one: int, other: int) -> bool:
        return other in self.neighbours[one]

    def rows_of(self, pairs: ArrayLike) -> NDArray[np.intp]:
        """For each pair of places, in either order, its row in ``couplers``; -1 if they are not coupled."""
        keys, wanted = np.append(_keys(self.couplers), 2**62), _keys(pairs)
        rows = keys.searchsorted(wanted)
        return np.where(keys[rows] == wanted, rows, -1)

    @cached_property
    def arcs(self) -> Arcs:
        sources, targets = self.couplers.ravel(), self.couplers[:, ::-1].ravel()
        order = np.lexsort((targets, sources))
        first = sources[order].searchsorted(np.arange(self.num_places + 1))
        return Arcs(first.astype(np.int32), targets[order], (order // 2).astype(np.int32))

    @cached_property
    def coupler_losses(self) -> Floats | None:
        """Those of a typical gate; ``None`` if the device has no errors at all."""
        if self.rates is None or not any(table[LOSS].any() for table in self.rates):
            return None
        return self.rates.on_couplers[LOSS, TYPICAL, :, 0]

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
        return [0.0] * self.num_places if self.rates is None else self.rates.on_places[LOSS, READOUT].tolist()

    def within(self, places: Sequence[int]) -> "Graph":
        """The graph on some of the places, in which ``places[i]`` becomes place i."""
        index_of = np.full(self.num_places, -1, dtype=np.int32)
        index_of[list(places)] = np.arange(len(places))
        renamed = index_of[self.couplers]
        couplers = np.sort(renamed)
        kept = np.flatnonzero(couplers[:, 0] >= 0)
        kept = kept[np.lexsort(couplers[kept].T[::-1])]
        if self.rates is None:
            return Graph(len(places), couplers[kept])
        on_couplers, is_turned = self.rates.on_couplers.take(kept, axis=2), renamed[kept, 0] > renamed[kept, 1]
        on_couplers[:, :, is_turned] = on_couplers[:, :, is_turned, ::-1]
        return Graph(len(places), couplers[kept], Rates(on_couplers, self.rates.on_places.take(list(places), axis=2)))

    def with_couplers(self, is_kept: NDArray[np.bool_]) -> "Graph":
        """The graph with only some of its couplers."""
        rates = self.rates and self.rates._replace(on_couplers=self.rates.on_couplers.compress(is_kept, axis=2))
        return Graph(self.num_places, self.couplers[is_kept], rates)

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

    def line_in(self, places: Collection[int]) -> list[int] | None:
        """The places of a connected set in order, if the set is a line."""
        ends = sorted(place for place in places if len(self.neighbours[place]) < 2)
        if not ends or any(len(self.neighbours[place]) > 2 for place in places):
            return None
        line = ends[:1]
        while len(line) < len(places):
            line.append(next(place for place in self.neighbours[line[-1]] if place not in line[-2:]))
        return line

    @cached_property
    def line(self) -> list[int] | None:
        """All places in order, if the graph is a line."""
        is_tree = len(self.couplers) == self.num_places - 1 and len(self.islands) == 1
        return self.line_in(self.islands[0]) if is_tree else None


def _keys(pairs: ArrayLike) -> Words:
    """A number for each unordered pair, ascending as the pairs are."""
    one, other = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
    return np.minimum(one, other) << 32 | np.maximum(one, other)


Topology: TypeAlias = Line | Graph

LINE = Line()
