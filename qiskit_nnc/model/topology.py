"""The device as the solvers see it: its places, and the couplers between them. It is a line, or any graph."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import rustworkx as rx
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.arrays import Floats, Ints, Words

UNREACHABLE = 2**14
"""The distance between places that no path joins. It is above any true distance, and fits 16 bits."""

# The first axis of both tables in ``Rates``.
LOSS = 0
DURATION = 1

# The first kinds of two-qubit gate in ``Rates.on_couplers``. A device may have more.
TYPICAL = 0  # the mean of what the circuit will run
TRANSLATED = 1  # the gate that SWAPs are translated to

# The first kind of local operation in ``Rates.on_places``. A device may have more.
READOUT = 0  # the mean of the circuit's measurements

# The axis along which both tables in ``Rates`` list their couplers or places.
_SITE_AXIS = 2

# The last axis of ``Rates.on_couplers``: the end of the coupler that has the gate's first qubit.
FROM_LOWER_PLACE = 0
FROM_HIGHER_PLACE = 1

# A pair of places has a 64-bit key, with the lower place in the upper half.
_PLACE_BITS = 32
_PLACE_MASK = 2**_PLACE_BITS - 1
_ABOVE_ALL_KEYS = 2**62


class Rates(NamedTuple):
    """The error and the duration of each kind of operation, on each part of a device.

    Errors are given as *losses*, -log(1 - error), because those add up. ``Workload`` says which kinds a circuit runs.

    Attributes:
        on_couplers: for two-qubit gates. It is indexed by ``LOSS`` or ``DURATION``, the kind of gate, the coupler, and
            ``FROM_LOWER_PLACE`` or ``FROM_HIGHER_PLACE``.
        on_places: for local operations. It is indexed by ``LOSS`` or ``DURATION``, the kind, and the place.
    """

    on_couplers: Floats
    on_places: Floats


class Arcs(NamedTuple):
    """A graph's adjacency lists as flat arrays, for kernels. Each coupler is two *arcs*, one in each direction.

    Attributes:
        first: the arcs that leave place p are those from ``first[p]`` up to ``first[p + 1]``, exclusive.
        neighbours: for each arc, the place that it leads to.
        couplers: for each arc, its row in ``Graph.couplers``.
    """

    first: Ints
    neighbours: Ints
    couplers: Ints


@dataclass(frozen=True)
class Line:
    """A line of as many places as the problem has qubits, each coupled to the next. A longer one would save nothing."""

    def coupled(self, place_a: int, place_b: int) -> bool:
        return abs(place_a - place_b) == 1


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected coupling graph, which need not be connected.

    A problem on a graph has one qubit for each place. A qubit with no gate stands for an empty place, so a SWAP with
    an empty place is a SWAP like any other.

    >>> graph = Graph.of(4, [(2, 1), (0, 2)])
    >>> graph.couplers.tolist(), graph.islands
    ([[0, 2], [1, 2]], [[0, 1, 2], [3]])

    Attributes:
        num_places: the number of places, which are numbered from 0.
        couplers: one row (lower place, higher place) for each coupler, sorted.
        rates: the device's errors and durations, if it gives any.
    """

    num_places: int
    couplers: Ints
    rates: Rates | None = None

    @classmethod
    def of(cls, num_places: int, edges: Iterable[Sequence[int]] | np.ndarray) -> "Graph":
        """Return the graph of some edges, which may come in any order and direction, and more than once."""
        pairs = edges if isinstance(edges, np.ndarray) else list(edges)
        keys = np.unique(_keys_of(pairs))
        lower_places = keys >> _PLACE_BITS
        higher_places = keys & _PLACE_MASK
        return cls(num_places, np.column_stack((lower_places, higher_places)).astype(np.int32))

    @classmethod
    def path(cls, num_places: int) -> "Graph":
        """Return a line as a graph, for the engines that take any graph."""
        return cls.of(num_places, ((place, place + 1) for place in range(num_places - 1)))

    def coupled(self, place_a: int, place_b: int) -> bool:
        return place_b in self.neighbours[place_a]

    def rows_of(self, pairs: ArrayLike) -> NDArray[np.intp]:
        """Return for each pair of places, in either order, its row in ``couplers``, or -1 if it is no coupler."""
        coupler_keys = np.append(_keys_of(self.couplers), _ABOVE_ALL_KEYS)  # so that each search ends on an entry
        wanted_keys = _keys_of(pairs)
        rows = coupler_keys.searchsorted(wanted_keys)
        return np.where(coupler_keys[rows] == wanted_keys, rows, -1)

    @cached_property
    def arcs(self) -> Arcs:
        """The adjacency lists for kernels. Each place's neighbours are in ascending order."""
        # Entries 2c and 2c + 1 of these two arrays are the arcs of coupler c.
        sources = self.couplers.ravel()
        targets = self.couplers[:, ::-1].ravel()
        by_source = np.lexsort((targets, sources))
        first = sources[by_source].searchsorted(np.arange(self.num_places + 1))
        return Arcs(
            first=first.astype(np.int32),
            neighbours=targets[by_source],
            couplers=(by_source // 2).astype(np.int32),
        )

    @cached_property
    def neighbours(self) -> list[dict[int, int]]:
        """For each place, a map from its neighbours, in ascending order, to the rows of the couplers to them."""
        neighbours: list[dict[int, int]] = [{} for _ in range(self.num_places)]
        for coupler, (lower, higher) in enumerate(self.couplers.tolist()):
            neighbours[lower][higher] = coupler
            neighbours[higher][lower] = coupler
        return neighbours

    @cached_property
    def coupler_losses(self) -> Floats | None:
        """The loss of a typical gate on each coupler, or ``None`` if the device has no errors at all."""
        if self.rates is None:
            return None
        if not self.rates.on_couplers[LOSS].any() and not self.rates.on_places[LOSS].any():
            return None
        return self.rates.on_couplers[LOSS, TYPICAL, :, FROM_LOWER_PLACE]

    @cached_property
    def losses_from(self) -> list[dict[int, float]]:
        """For each place, a map from its neighbours to the losses of the couplers to them."""
        loss_of = [0.0] * len(self.couplers)
        if self.coupler_losses is not None:
            loss_of = self.coupler_losses.tolist()
        return [
            {neighbour: loss_of[coupler] for neighbour, coupler in coupler_to.items()} for coupler_to in self.neighbours
        ]

    @cached_property
    def readout_at(self) -> list[float]:
        """The loss of a measurement on each place."""
        if self.rates is None:
            return [0.0] * self.num_places
        return self.rates.on_places[LOSS, READOUT].tolist()

    def within(self, places: Sequence[int]) -> "Graph":
        """Return the subgraph on some of the places, in which ``places[i]`` becomes place i."""
        new_number_of = np.full(self.num_places, -1, dtype=np.int32)
        new_number_of[list(places)] = np.arange(len(places))
        renumbered = new_number_of[self.couplers]

        couplers = np.sort(renumbered)
        lower_places, higher_places = couplers.T
        kept_rows = np.flatnonzero(lower_places >= 0)
        kept_rows = kept_rows[np.lexsort((higher_places[kept_rows], lower_places[kept_rows]))]
        if self.rates is None:
            return Graph(len(places), couplers[kept_rows])

        # Where the lower place has become the higher one, the rates of the two directions trade places.
        were_lower, were_higher = renumbered[kept_rows].T
        is_flipped = were_lower > were_higher
        on_couplers = self.rates.on_couplers.take(kept_rows, axis=_SITE_AXIS)
        on_couplers[:, :, is_flipped] = on_couplers[:, :, is_flipped, ::-1]
        on_places = self.rates.on_places.take(list(places), axis=_SITE_AXIS)
        return Graph(len(places), couplers[kept_rows], Rates(on_couplers, on_places))

    def with_couplers(self, is_kept: NDArray[np.bool_]) -> "Graph":
        """Return the graph with all its places, and with only the couplers for which ``is_kept`` is true."""
        if self.rates is None:
            return Graph(self.num_places, self.couplers[is_kept])
        on_couplers = self.rates.on_couplers.compress(is_kept, axis=_SITE_AXIS)
        return Graph(self.num_places, self.couplers[is_kept], Rates(on_couplers, self.rates.on_places))

    @cached_property
    def network(self) -> rx.PyGraph:
        """The graph for rustworkx's algorithms. Node p is place p."""
        network: rx.PyGraph = rx.PyGraph()
        network.add_nodes_from(range(self.num_places))
        network.add_edges_from_no_data([(lower, higher) for lower, higher in self.couplers.tolist()])
        return network

    @cached_property
    def islands(self) -> list[list[int]]:
        """The connected components, each as a sorted list of places, with the largest first."""
        islands = [sorted(places) for places in rx.connected_components(self.network)]
        return sorted(islands, key=lambda places: (-len(places), places))

    @cached_property
    def island_of(self) -> Ints:
        """For each place, the index in ``islands`` of the island that it is on."""
        island_of = np.empty(self.num_places, dtype=np.int32)
        for island, places in enumerate(self.islands):
            island_of[places] = island
        return island_of

    def line_in(self, places: Collection[int]) -> list[int] | None:
        """Return the places of an island from its lower end to the other, or ``None`` if the island is not a line."""
        ends = [place for place in places if len(self.neighbours[place]) < 2]
        has_branch = any(len(self.neighbours[place]) > 2 for place in places)
        if has_branch or not ends:
            return None

        line = [min(ends)]
        while len(line) < len(places):
            just_visited = line[-2:]
            line.append(next(place for place in self.neighbours[line[-1]] if place not in just_visited))
        return line

    @cached_property
    def line(self) -> list[int] | None:
        """All places from one end to the other, or ``None`` if the graph is not a line."""
        is_tree = len(self.couplers) == self.num_places - 1 and len(self.islands) == 1
        return self.line_in(self.islands[0]) if is_tree else None


def _keys_of(pairs: ArrayLike) -> Words:
    """Return a number for each unordered pair of places. The numbers sort as the rows of ``Graph.couplers`` do."""
    places_a, places_b = np.asarray(pairs, dtype=np.int64).reshape(-1, 2).T
    return (np.minimum(places_a, places_b) << _PLACE_BITS) | np.maximum(places_a, places_b)


Topology: TypeAlias = Line | Graph

LINE = Line()
