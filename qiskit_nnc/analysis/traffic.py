"""What a routing does on a device: where its qubits start and end, and what each coupler carries."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.backends import target_of
from qiskit_nnc.analysis.counting import operations
from qiskit_nnc.model.arrays import ANY
from qiskit_nnc.model.limits import require_at_most
from qiskit_nnc.model.options import is_integer
from qiskit_nnc.model.routing import SWAP, exchange, rows
from qiskit_nnc.model.solution import Solution, routing_of
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.transpiler.placement.calibration import read_calibration, size_of
from qiskit_nnc.transpiler.placement.device import Device

MOST_PLACES = 2000

Pair = tuple[int, int]


@dataclass(frozen=True)
class Traffic:
    """Pairs have the lower place first.

    Attributes:
        starts, ends: the qubit at each place that holds one.
        gates: the two-qubit gates on each coupler, other than SWAPs.
        hidden_swaps: SWAPs that were inserted, but that translation has since turned into gates.
    """

    num_places: int
    starts: dict[int, int]
    ends: dict[int, int]
    gates: Counter[Pair]
    swaps: Counter[Pair]
    hidden_swaps: int = 0

    @property
    def couplers(self) -> list[Pair]:
        return sorted({*self.gates, *self.swaps})

    @property
    def places(self) -> list[int]:
        return sorted({*self.starts, *self.ends, *(place for pair in self.couplers for place in pair)})


def placed_steps(solution: Solution) -> Iterator[tuple[Pair, bool]]:
    """The places of each step, and whether it is a SWAP."""
    routing = routing_of(solution)
    qubit_at, place_of = routing.initial_order.tolist(), np.argsort(routing.initial_order).tolist()
    for a, b, gate in rows(routing.steps):
        yield (min(place_of[a], place_of[b]), max(place_of[a], place_of[b])), gate == SWAP
        if gate == SWAP:
            exchange(qubit_at, place_of, a, b)


def traffic_of(routed: Solution | QuantumCircuit) -> Traffic:
    if isinstance(routed, Solution):
        orders = routed.initial_order, routed.final_order
        starts, ends = ({place: qubit for place, qubit in enumerate(order) if qubit != ANY} for order in orders)
        return Traffic(len(routed.initial_order), starts, ends, *_counted(placed_steps(routed)))
    if not isinstance(routed, QuantumCircuit) or routed.layout is None:
        raise ValueError("plot_device needs a Solution, or a routed circuit with its layout, as transpile returns it")
    layouts = routed.layout.initial_index_layout(filter_ancillas=True), routed.layout.final_index_layout()
    starts, ends = ({place: qubit for qubit, place in enumerate(layout)} for layout in layouts)
    gates, swaps = _counted(((min(on), max(on)), name == "swap") for name, on in operations(routed) if len(on) == 2)
    inserted = (routed.metadata or {}).get("nnc", {}).get("swaps", 0)
    return Traffic(routed.num_qubits, starts, ends, gates, swaps, max(0, inserted - swaps.total()))


def _counted(steps: Iterable[tuple[Pair, bool]]) -> tuple[Counter[Pair], Counter[Pair]]:
    gates: Counter[Pair] = Counter()
    swaps: Counter[Pair] = Counter()
    for pair, is_swap in steps:
        (swaps if is_swap else gates)[pair] += 1
    return gates, swaps


def graph_under(traffic: Traffic, device: Any) -> tuple[Graph, list[Pair]]:
    """The device's graph, checked against the routing, and its dead couplers. No device means the couplers in use."""
    require_at_most(traffic.num_places, MOST_PLACES, "places in one picture")
    if device is None:
        return Graph.of(traffic.num_places, traffic.couplers), []
    if isinstance(device, BackendV2 | Target):
        device = target_of(device)
    elif not isinstance(device, CouplingMap):
        device = _coupling_map_of(device)
    size = size_of(device, traffic.num_places)
    require_at_most(size, MOST_PLACES, "places in one picture")
    if (highest := max(traffic.places, default=-1)) >= size:
        raise ValueError(f"the routing uses place {highest}, but this device has only {size} places")
    read = Device.of(read_calibration(device, size, traffic.places), Counter(), level=0)
    if missing := [pair for pair in traffic.couplers if not read.whole.coupled(*pair)]:
        raise ValueError(f"the routing has a gate on {missing[0]}, which this device does not couple")
    return read.whole, [(one, other) for one, other in read.whole.couplers[read.is_dead].tolist()]


def _coupling_map_of(device: Any) -> CouplingMap:
    edges = [tuple(e) if isinstance(e, Iterable) else () for e in device] if isinstance(device, Iterable) else [()]
    if not all(len(edge) == 2 and all(is_integer(place) and place >= 0 for place in edge) for edge in edges):
        raise TypeError(f"device={device!r} is not a backend, a Target, a CouplingMap or a list of edges")
    require_at_most(max(map(max, edges), default=0) + 1, MOST_PLACES, "places in one picture")
    return CouplingMap(edges)
