"""A device as a weighted graph: the qubits and couplers that work, and what using each costs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import rustworkx as rx
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most

_BAD = 10.0


@dataclass(frozen=True)
class Device:
    """Attributes:

    couplers: for each qubit its working neighbours, with -log(1 - error) of the best gate to each.
    readout: -log(1 - error) of measuring each qubit; infinite for a dead qubit.
    dead_couplers: those left out. Providers mark what is dead with an error of 1.
    """

    couplers: list[dict[int, float]]
    readout: list[float]
    dead_couplers: Sequence[tuple[int, int]] = ()

    @property
    def num_qubits(self) -> int:
        return len(self.couplers)

    @property
    def has_errors(self) -> bool:
        return any(self.readout) or any(any(others.values()) for others in self.couplers)

    def without(self, qubits: Iterable[int]) -> "Device":
        """The device with some qubits taken to be dead."""
        gone = set(qubits)
        couplers = [
            {b: loss for b, loss in others.items() if a not in gone and b not in gone}
            for a, others in enumerate(self.couplers)
        ]
        return Device(couplers, [math.inf if qubit in gone else loss for qubit, loss in enumerate(self.readout)])

    def revived(self) -> "Device":
        """The device with its dead parts taken to be merely bad, for a user who has named them."""
        couplers = [dict(others) for others in self.couplers]
        for a, b in self.dead_couplers:
            couplers[a][b] = couplers[b][a] = _BAD
        return Device(couplers, [min(loss, _BAD) for loss in self.readout])

    def resized(self, num_qubits: int) -> "Device":
        """The device cut down, or padded with dead qubits, to the width of a DAG."""
        inside = self.without(range(num_qubits, self.num_qubits))
        padding = range(self.num_qubits, num_qubits)
        return Device(
            inside.couplers[:num_qubits] + [{} for _ in padding],
            inside.readout[:num_qubits] + [math.inf for _ in padding],
            [pair for pair in self.dead_couplers if max(pair) < num_qubits],
        )

    def components(self) -> list[set[int]]:
        """The connected sets of qubits, largest first."""
        graph: rx.PyGraph = rx.PyGraph()
        graph.add_nodes_from(range(self.num_qubits))
        graph.add_edges_from_no_data([(a, b) for a, others in enumerate(self.couplers) for b in others if a < b])
        return sorted(rx.connected_components(graph), key=lambda qubits: (-len(qubits), min(qubits)))


def _loss(error: float | None) -> float:
    if error is None or math.isnan(error) or error <= 0:
        return 0.0
    return math.inf if error >= 1 else -math.log1p(-error)


def read_device(device: CouplingMap | Target, least_width: int) -> Device:
    """The undirected graph of a device. One of no stated size has ``least_width`` qubits."""
    coupling_map = device.build_coupling_map() if isinstance(device, Target) else device
    if coupling_map is None:
        size = device.num_qubits or least_width
        return Device([{b: 0.0 for b in range(size) if b != a} for a in range(size)], [0.0] * size)
    size = max(coupling_map.size(), device.num_qubits or 0) if isinstance(device, Target) else coupling_map.size()
    require_at_most(size, MAX_QUBITS, "device qubits")
    losses: dict[tuple[int, ...], float] = {}
    readout = [0.0] * size
    if isinstance(device, Target):
        for name in device.operation_names:
            for qubits, properties in device[name].items():
                loss = _loss(getattr(properties, "error", None))
                if qubits is not None and len(qubits) == 2:
                    pair = tuple(sorted(qubits))
                    losses[pair] = min(loss, losses.get(pair, math.inf))
                elif qubits is not None and len(qubits) == 1 and (name == "measure" or loss == math.inf):
                    readout[qubits[0]] = max(loss, readout[qubits[0]])
    couplers: list[dict[int, float]] = [{} for _ in range(size)]
    dead = []
    for a, b in sorted({(min(edge), max(edge)) for edge in coupling_map.get_edges() if edge[0] != edge[1]}):
        loss = losses.get((a, b), 0.0)
        if loss + readout[a] + readout[b] < math.inf:
            couplers[a][b] = couplers[b][a] = loss
        else:
            dead.append((a, b))
    return Device(couplers, readout, dead)
