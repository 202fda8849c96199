"""The *region*: the part of a device that a circuit is routed on. It is one or more lines, or the whole device.

A *place* is a qubit of the device, and each qubit of the circuit is named by the place on which it arrives. An *order*
lists the qubits on some of the region's places, in the sequence of ``places``.

Both kinds of region have the same members. ``narrowed`` and ``projected`` serve the routing of control flow, where each
body is routed on only a part of the region.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import rustworkx as rx

from qiskit_nnc.model.topology import LINE, Graph, Topology

Pairs: TypeAlias = Collection[tuple[int, ...]]
"""The pairs of qubits that must be able to become adjacent."""


def qubits_in(pairs: Pairs) -> set[int]:
    return {qubit for pair in pairs for qubit in pair}


@dataclass(frozen=True)
class Lines:
    """One line of the device, or several that are not joined, and the circuit's qubits that go on each.

    Attributes:
        lines: the places along each line.
        qubits_on: the qubits for each line, as many as it has places.
    """

    lines: list[list[int]]
    qubits_on: list[list[int]]

    @property
    def places(self) -> list[int]:
        """The places of all the lines, end to end."""
        return [place for line in self.lines for place in line]

    @property
    def qubits(self) -> list[int]:
        """The qubits of all the lines, line by line."""
        return [qubit for qubits in self.qubits_on for qubit in qubits]

    @cached_property
    def line_of(self) -> dict[int, int]:
        """For each qubit, the index of its line."""
        return {qubit: index for index, qubits in enumerate(self.qubits_on) for qubit in qubits}

    def topology_on(self, _places: Sequence[int]) -> Topology:
        """The topology of some consecutive places, which is always a line.

        Unjoined lines are solved as one, and ``routing/stretches`` then drops the SWAPs between them.
        """
        return LINE

    def narrowed(self, order: Sequence[int], _place_of: Mapping[int, int], pairs: Pairs) -> list[int]:
        """The part of an order on which some gates can be routed: from the first of their qubits to the last."""
        in_gates = qubits_in(pairs)
        positions = [position for position, qubit in enumerate(order) if qubit in in_gates]
        if not positions:
            return []
        return list(order[positions[0] : positions[-1] + 1])

    def projected(self, order: Sequence[int], qubits: Collection[int]) -> list[int] | None:
        """Cut an order of all qubits down to one for the part that holds only ``qubits``, each on its own line."""
        kept = [qubit for qubit in order if qubit in qubits]
        return sorted(kept, key=lambda qubit: self.line_of[qubit])


@dataclass(frozen=True)
class WholeDevice:
    """Every place of the device, with a qubit on each. A qubit with no gate stands for an empty place.

    Attributes:
        graph: the couplers that routing may use.
        lines: always ``None``, so that a caller can ask either kind of region for its lines.
    """

    graph: Graph
    lines: None = None
    _subgraph_on: dict[tuple[int, ...], Graph] = field(default_factory=dict)

    @property
    def places(self) -> list[int]:
        return list(range(self.graph.num_places))

    @property
    def qubits(self) -> list[int]:
        return self.places

    def topology_on(self, places: Sequence[int]) -> Graph:
        """The graph on some of the places, in which ``places[i]`` is place i. If they are all, they must be in order.

        Each such graph is kept, so that what is worked out from it is worked out once.
        """
        if len(places) == self.graph.num_places:
            return self.graph
        key = tuple(places)
        if key not in self._subgraph_on:
            self._subgraph_on[key] = self.graph.within(places)
        return self._subgraph_on[key]

    def narrowed(self, order: Sequence[int], place_of: Mapping[int, int], pairs: Pairs) -> list[int]:
        """The part of an order on which some gates can be routed: the qubits on one shortest path for each gate."""
        network = self.topology_on([place_of[qubit] for qubit in order]).network
        position_of = {qubit: position for position, qubit in enumerate(order)}

        kept_positions: set[int] = set()
        for first, second in pairs:
            source = position_of[first]
            target = position_of[second]
            kept_positions.update(rx.dijkstra_shortest_paths(network, source, target)[target])
        return [order[position] for position in sorted(kept_positions)]

    def projected(self, order: Sequence[int], qubits: Collection[int]) -> list[int] | None:
        """The order itself if ``qubits`` are all of it, or else ``None``, as it says nothing of a part of a graph."""
        return list(order) if len(qubits) == len(order) else None


Region: TypeAlias = Lines | WholeDevice
