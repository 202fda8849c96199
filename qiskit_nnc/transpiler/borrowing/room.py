"""Find the part of the device on which a circuit and its spare qubits can be routed together."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.options import Options
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.solvers.interface import Clock, best_path, distances_of
from qiskit_nnc.transpiler.placement.calibration import read_calibration, size_of
from qiskit_nnc.transpiler.placement.device import Device
from qiskit_nnc.transpiler.settings.presets import DEFAULT_LEVEL

MOST_SPARES = 128
"""No circuit borrows more qubits than this."""

# The circuit is taken to have these operations, for telling which parts of the device work. See ``UseCounts``.
_ASSUMED_USES = Counter({("cx", 2, False): 1, ("u", 1, False): 1, ("measure", 1, True): 1})


class Room(NamedTuple):
    """Connected places that work, and that the user allows.

    Attributes:
        places: their numbers on the device.
        graph: their couplers, on the indices of ``places``. It is ``None`` if every pair is coupled.
        pinned: if the layout is pinned, the index in ``places`` of each of the circuit's own qubits.
    """

    places: Sequence[int]
    graph: Graph | None
    pinned: Sequence[int] | None = None


class PlaceLimits(NamedTuple):
    """What a call says about where the circuit may be.

    Attributes:
        device: the device. A ``Target`` may couple every pair.
        options: this package's options, of which ``qubits`` and ``line`` count.
        routes_on_a_line: whether the router keeps to one path of the device.
    """

    device: Target | CouplingMap
    options: Options
    routes_on_a_line: bool

    @property
    def is_limited(self) -> bool:
        """Whether the router may use only a part of the device."""
        return self.routes_on_a_line or self.options.qubits is not None


def room_for(width: int, pinned_places: Sequence[int] | None, limits: PlaceLimits, clock: Clock) -> Room | None:
    """The room for a circuit of so many qubits, or ``None`` if it leaves nothing to borrow."""
    size = size_of(limits.device, width)
    if size <= width:
        return None
    calibration = read_calibration(limits.device, size, in_use=pinned_places or range(width))
    device = Device.of(calibration, _ASSUMED_USES, DEFAULT_LEVEL)
    allowed = limits.options.line or limits.options.qubits or range(size)
    unusable = device.dead_qubits | device.absent

    is_uncoupled = isinstance(limits.device, Target) and limits.device.build_coupling_map() is None
    if is_uncoupled:
        places = [place for place in allowed if place < size and place not in unusable]
        graph = None
        if pinned_places is None:  # qubit i stays on place i, so the places must follow each other from 0
            places = [place for index, place in enumerate(sorted(places)) if place == index]
    else:
        graph = _allowed_graph(device.graph, allowed, limits.options)
        places = _connected_places(graph, width, pinned_places, limits, clock)

    if len(places) <= width or not set(places).issuperset(pinned_places or ()):
        return None
    index_of = {place: index for index, place in enumerate(places)}
    pinned = None if pinned_places is None else [index_of[place] for place in pinned_places]
    if graph is None:
        return Room(places, None, pinned)
    if limits.routes_on_a_line and pinned is None:
        return Room(places, Graph.path(len(places)))
    return Room(places, Graph(len(places), graph.within(places).couplers), pinned)


def _allowed_graph(working: Graph, allowed: Sequence[int], options: Options) -> Graph:
    """The working couplers among the allowed places. Of a named line, only those along it count."""
    is_kept = np.logical_and(*np.isin(working.couplers.T, list(allowed)))
    if options.line is not None:
        pairs = [pair for pair in pairwise(options.line) if max(pair) < working.num_places]
        is_kept &= np.isin(np.arange(len(working.couplers)), working.rows_of(pairs))
    return working.with_couplers(is_kept)


def _connected_places(
    graph: Graph, width: int, pinned_places: Sequence[int] | None, limits: PlaceLimits, clock: Clock
) -> list[int]:
    """The places that can reach the circuit, or a path of them if the router keeps to one."""
    if pinned_places is None:
        if limits.routes_on_a_line:
            return best_path(graph, min(2 * width, width + MOST_SPARES), gates_each=1, deadline=clock.deadline)
        return graph.islands[0]

    if max(pinned_places) >= graph.num_places:
        return []
    island = graph.islands[graph.island_of[pinned_places[0]]]
    if limits.routes_on_a_line and graph.line_in(island) is None:
        return []  # no path may pass through both the pinned places and the spares
    return island


def pinned_with_spares(room: Room, pairs: Ints, num_qubits: int) -> list[int]:
    """For a pinned circuit with spares as its last qubits, the place of each qubit on the device.

    Each spare in turn takes the free place that is nearest to the qubits with which it shares gates.
    """
    assert room.pinned is not None
    index_of_qubit = list(room.pinned)
    free = np.setdiff1d(np.arange(len(room.places)), index_of_qubit).tolist()
    if room.graph is None:
        return [room.places[index] for index in index_of_qubit + free][:num_qubits]

    distances = distances_of(room.graph)
    for spare in range(len(index_of_qubit), num_qubits):
        partners = pairs[(pairs == spare).any(axis=1)].ravel()
        placed_partners = [index_of_qubit[qubit] for qubit in partners[partners < spare].tolist()]
        gates_from = np.bincount(placed_partners or index_of_qubit, minlength=len(room.places))
        nearest = int(np.argmin(distances[free] @ gates_from))
        index_of_qubit.append(free.pop(nearest))
    return [room.places[index] for index in index_of_qubit]
