"""Read the device that a routing is drawn on, in whichever form it is given, and check that the routing fits it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.analysis.drawing.traffic import Coupler, Traffic
from qiskit_nnc.analysis.methods import target_of
from qiskit_nnc.model.limits import require_at_most
from qiskit_nnc.model.options import is_integer
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.transpiler.placement.calibration import read_calibration, size_of
from qiskit_nnc.transpiler.placement.device import Device

# A larger device is refused. Laying out an irregular graph takes time that grows with the cube of its size.
_MOST_PLACES = 2000


class DeviceGraph(NamedTuple):
    """A device as it is drawn: the graph of all its couplers, and those among them that it reports as dead."""

    graph: Graph
    dead_couplers: list[Coupler]


def device_graph_under(traffic: Traffic, device: Any) -> DeviceGraph:
    """Return the graph of a backend, ``Target``, ``CouplingMap`` or list of edges. ``None`` means the couplers in use.

    Raises:
        TypeError: the device is none of those.
        ValueError: it is too large to draw, or lacks a place or a coupler that the routing uses.
    """
    _require_drawable(traffic.num_places)
    if device is None:
        return DeviceGraph(Graph.of(traffic.num_places, traffic.couplers), dead_couplers=[])

    description = _as_target_or_coupling_map(device)
    num_places = size_of(description, traffic.num_places)
    _require_drawable(num_places)
    highest_place = max(traffic.places, default=-1)
    if highest_place >= num_places:
        raise ValueError(f"the routing uses place {highest_place}, but this device has only {num_places} places")

    # The router's own reading of the device is used, so that the picture marks the couplers that it takes for dead.
    calibration = read_calibration(description, num_places, traffic.places)
    routers_device = Device.of(calibration, Counter(), level=0)
    graph = routers_device.whole
    for coupler in traffic.couplers:
        if not graph.coupled(*coupler):
            raise ValueError(f"the routing has a gate on {coupler}, which this device does not couple")

    dead_couplers = [(lower, higher) for lower, higher in graph.couplers[routers_device.is_dead].tolist()]
    return DeviceGraph(graph, dead_couplers)


def _require_drawable(num_places: int) -> None:
    require_at_most(num_places, _MOST_PLACES, "places in one picture")


def _as_target_or_coupling_map(device: Any) -> Target | CouplingMap:
    if isinstance(device, BackendV2 | Target):
        return target_of(device)
    if isinstance(device, CouplingMap):
        return device

    edges = _edges_in(device)
    if edges is None:
        raise TypeError(f"device={device!r} is not a backend, a Target, a CouplingMap or a list of edges")
    highest_place = max(map(max, edges), default=0)
    _require_drawable(highest_place + 1)  # A CouplingMap would make a node for every number up to it.
    return CouplingMap(edges)


def _edges_in(device: Any) -> list[tuple[int, ...]] | None:
    """Return the edges of a collection of pairs of whole numbers from 0 up, or ``None`` for anything else."""
    if not isinstance(device, Iterable):
        return None
    edges: list[tuple[int, ...]] = []
    for item in device:
        if not isinstance(item, Iterable):
            return None
        edge = tuple(item)
        if len(edge) != 2 or not all(is_integer(place) and place >= 0 for place in edge):
            return None
        edges.append(edge)
    return edges
