"""The part of a device that a circuit is routed on: one or more lines, or a graph."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import rustworkx as rx

from qiskit_nnc.model.topology import LINE, Graph, Topology

Pairs = Collection[tuple[int, ...]]


@dataclass(frozen=True)
class Lines:
    """One line, or several that are not joined, and the circuit's qubits that go on each.

    A qubit is named by the *place*, or device qubit, on which it arrives.
    """

    lines: list[list[int]]
    qubits_on: list[list[int]]

    @property
    def places(self) -> list[int]:
        return [place for line in self.lines for place in line]

    @property
    def qubits(self) -> list[int]:
        return [qubit for own in self.qubits_on for qubit in own]

    @cached_property
    def line_of(self) -> dict[int, int]:
        return {qubit: index for index, own in enumerate(self.qubits_on) for qubit in own}

    def topology_on(self, _places: Sequence[int]) -> Topology:
        """Unjoined lines are solved as one; see ``stretches``."""
        return LINE

    def narrowed(self, order: Sequence[int], _place_of: Mapping[int, int], pairs: Pairs) -> list[int]:
        """The part of an order on which some gates can be routed."""
        active = {qubit for pair in pairs for qubit in pair}
        span = [position for position, qubit in enumerate(order) if qubit in active]
        return list(order[span[0] : span[-1] + 1]) if span else []

    def projected(self, order: Sequence[int], qubits: Collection[int]) -> list[int] | None:
        """An order of all qubits, for the part that holds only some of them, if that means anything."""
        return sorted((qubit for qubit in order if qubit in qubits), key=self.line_of.__getitem__)


@dataclass(frozen=True)
class WholeDevice:
    """Every place of the device, with a qubit on each. The methods are those of ``Lines``."""

    graph: Graph
    lines: None = None
    _parts: dict[tuple[int, ...], Graph] = field(default_factory=dict)

    @property
    def places(self) -> list[int]:
        return list(range(self.graph.num_places))

    @property
    def qubits(self) -> list[int]:
        return self.places

    def topology_on(self, places: Sequence[int]) -> Graph:
        if len(places) == self.graph.num_places:
            return self.graph
        if tuple(places) not in self._parts:
            self._parts[tuple(places)] = self.graph.within(places)
        return self._parts[tuple(places)]

    def narrowed(self, order: Sequence[int], place_of: Mapping[int, int], pairs: Pairs) -> list[int]:
        """The qubits on a shortest path for each gate."""
        network = self.topology_on([place_of[qubit] for qubit in order]).network
        index_of = {qubit: index for index, qubit in enumerate(order)}
        kept: set[int] = set()
        for a, b in pairs:
            kept.update(rx.dijkstra_shortest_paths(network, index_of[a], index_of[b])[index_of[b]])
        return [order[index] for index in sorted(kept)]

    def projected(self, order: Sequence[int], qubits: Collection[int]) -> list[int] | None:
        return list(order) if len(qubits) == len(order) else None


Region = Lines | WholeDevice
