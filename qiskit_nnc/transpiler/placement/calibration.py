"""What a ``Target`` or a coupling map says of its qubits and couplers, as arrays."""

import marshal
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qiskit.circuit import Gate, Operation
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.model.arrays import Floats
from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.topology import Graph
from qiskit_nnc.transpiler.process.reuse import Memo, digest

DEAD = 10.0
"""The loss of a dead part, where one has to be used. Providers mark what is dead with an error of 1."""

_BYTES_PER_PAIR, _BYTES_PER_COUPLER = 16, 2000
_PLAIN_FORMAT = 2  # of marshal; later ones depend on which objects are shared
_MOST_ALIKE = 200  # places kept of a device that couples them all, beside those that the circuit is on


@dataclass(frozen=True)
class Calibration:
    """The tables have two first rows, the loss and the seconds, with NaN where an operation is not listed.

    Attributes:
        graph: every coupler.
        absent: the places that are no qubit, or have no operation.
        operations: those of a ``Target`` that act on one or two qubits, by name.
        on_places, on_couplers: a table for each of them. A coupler's second column runs from its higher place.
        dt: the seconds in a sample.
        key: equal only for equal calibrations.
    """

    graph: Graph
    absent: frozenset[int] = frozenset()
    operations: dict[str, Operation] = field(default_factory=dict)
    on_places: dict[str, Floats] = field(default_factory=dict)
    on_couplers: dict[str, Floats] = field(default_factory=dict)
    dt: float | None = None
    key: bytes | None = None

    @property
    def one_qubit_gates(self) -> list[str]:
        return [name for name in self.on_places if isinstance(self.operations[name], Gate)]


def size_of(device: CouplingMap | Target, least_width: int) -> int:
    """One more than the highest qubit. A ``Target`` of no stated size has ``least_width``."""
    if isinstance(device, Target):
        size = device.num_qubits or least_width
    else:
        size = max(device.graph.node_indices(), default=-1) + 1
    require_at_most(size, MAX_QUBITS, "device qubits")
    return size


_READ: Memo[Calibration] = Memo()


def read_calibration(device: CouplingMap | Target, size: int, in_use: Collection[int]) -> Calibration:
    """The device, cut down or padded to ``size`` places. It is read again only if something in it has changed."""
    coupling_map = device.build_coupling_map() if isinstance(device, Target) else device
    key = digest(_contents(device, coupling_map), size, sorted(in_use) if size > _MOST_ALIKE else None)
    if (calibration := _READ.get(key)) is None:
        calibration = replace(_read(device, coupling_map, size, in_use), key=key)
        _READ.keep(key, calibration, bytes_of(calibration.graph))
    return calibration


def bytes_of(graph: Graph) -> int:
    """About what a graph takes with all that is worked out from it, such as its distances."""
    return _BYTES_PER_PAIR * graph.num_places**2 + _BYTES_PER_COUPLER * len(graph.couplers)


def _contents(device: CouplingMap | Target, coupling_map: CouplingMap | None) -> bytes:
    """Nothing tells when a ``Target`` changes, not even one of its methods, so all its numbers are looked at."""
    found: list[object] = []
    if coupling_map is not None:  # a Target without a basis has couplers that none of its operations lists
        found += [list(coupling_map.graph.node_indices()), list(coupling_map.graph.edge_list())]
    if isinstance(device, Target):
        found += [device.num_qubits, device.dt and float(device.dt)]
        for name in sorted(device.operation_names):
            rates = [own and (own.error, own.duration) for own in device[name].values()]
            found += [name, repr(device.operation_from_name(name)), list(device[name]), rates]
    return marshal.dumps(found, _PLAIN_FORMAT)


def _read(
    device: CouplingMap | Target, coupling_map: CouplingMap | None, size: int, in_use: Collection[int]
) -> Calibration:
    """Where all of very many places are coupled, most couplers can gain nothing, and listing them would take seconds.
    So only those among the places ``in_use`` and some others are kept.
    """
    if coupling_map is None:
        return _with_tables(device, _complete_graph(size, np.arange(size), in_use))
    present = np.array(coupling_map.graph.node_indices(), dtype=np.int32)
    edges = np.array(coupling_map.graph.edge_list(), dtype=np.int32).reshape(-1, 2)
    present, edges = present[present < size], edges[(edges.max(axis=1) < size) & (edges[:, 0] != edges[:, 1])]
    graph = Graph.of(size, edges)
    if 2 * len(graph.couplers) == len(present) * (len(present) - 1):
        graph = _complete_graph(size, present, in_use)
    if isinstance(device, Target):
        return _with_tables(device, graph)
    return Calibration(graph, frozenset(range(size)).difference(present.tolist()))


def _complete_graph(size: int, present: np.ndarray, in_use: Collection[int]) -> Graph:
    kept = np.union1d(present[:_MOST_ALIKE], np.intersect1d(present, list(in_use))).astype(np.int32)
    return Graph(size, kept[np.column_stack(np.triu_indices(len(kept), 1))])


def _with_tables(target: Target, graph: Graph) -> Calibration:
    operations, on_places, on_couplers = {}, {}, {}
    for name in sorted(target.operation_names):
        operation = target.operation_from_name(name)
        if isinstance(operation, type) or operation.num_qubits not in (1, 2):
            continue
        operations[name] = operation
        listed = {qubits: _rates_of(properties) for qubits, properties in target[name].items()}
        everywhere = listed.pop(None, (math.nan, math.nan))
        qubits = np.array(list(listed), dtype=np.int32).reshape(-1, operation.num_qubits)
        rates = np.array(list(listed.values())).reshape(-1, 2)
        table: np.ndarray
        if operation.num_qubits == 1:
            table = on_places[name] = np.full((graph.num_places, 2), everywhere).T
            inside = qubits[:, 0] < graph.num_places
            table[:, qubits[inside, 0]] = rates[inside].T
        else:
            table = on_couplers[name] = np.full((len(graph.couplers), 2, 2), everywhere).transpose(2, 0, 1)
            rows, ways = graph.rows_of(qubits), (qubits[:, 0] > qubits[:, 1]).astype(int)
            table[:, rows[rows >= 0], ways[rows >= 0]] = rates[rows >= 0].T
    is_listed = [~np.isnan(table[0]) for name, table in on_places.items() if name != "delay"]
    absent = set(np.flatnonzero(~np.any(is_listed, axis=0)).tolist() if is_listed else ())
    absent.update(range(target.num_qubits or graph.num_places, graph.num_places))
    return Calibration(graph, frozenset(absent), operations, on_places, on_couplers, target.dt)


def _rates_of(properties: Any) -> tuple[float, float]:
    if properties is None:
        return 0.0, 0.0
    error, seconds = properties.error or 0.0, properties.duration or 0.0
    loss = DEAD if error >= 1 else min(-math.log1p(-error), math.nextafter(DEAD, 0)) if error > 0 else 0.0
    return loss, seconds if seconds > 0 else 0.0
