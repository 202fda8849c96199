"""A device as a weighted graph: the qubits and couplers that work, and what using each costs."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from qiskit.transpiler import CouplingMap, Target

from qiskit_nnc.model.limits import MAX_QUBITS, require_at_most
from qiskit_nnc.model.topology import Graph

DEAD = 10.0
"""The loss of a dead part, where one has to be used. Providers mark what is dead with an error of 1."""

_PULSES = ("sx", "u", "r", "rx", "x")  # the first of these that a qubit has stands for its one-qubit gates
_NEEDED_NOWHERE = ("delay", "id", "reset", "barrier")


@dataclass(frozen=True)
class Device:
    """A *loss* is -log(1 - error).

    Attributes:
        couplers: the loss of each coupled pair, lower place first: that of its best two-qubit gate
            and of a one-qubit gate on each side.
        readout: the loss of measuring each qubit.
        dead_qubits: those with an error of 1, or without an operation that the others have.
        absent: those with no operation at all, which nothing can use.
        revived: the dead couplers that routing may use all the same.
    """

    couplers: dict[tuple[int, int], float]
    readout: list[float]
    dead_qubits: frozenset[int] = frozenset()
    absent: frozenset[int] = frozenset()
    revived: frozenset[tuple[int, int]] = frozenset()

    @property
    def num_qubits(self) -> int:
        return len(self.readout)

    @cached_property
    def has_errors(self) -> bool:
        return any(self.readout) or any(self.couplers.values())

    def is_dead(self, pair: tuple[int, int]) -> bool:
        return self.couplers[pair] >= DEAD or not self.dead_qubits.isdisjoint(pair)

    @cached_property
    def graph(self) -> Graph:
        """The couplers that routing may use."""
        usable = [pair for pair in sorted(self.couplers) if pair in self.revived or not self.is_dead(pair)]
        graph = Graph.of(self.num_qubits, usable)
        if not self.has_errors and not self.revived:
            return graph
        losses = [DEAD if self.is_dead(pair) else self.couplers[pair] for pair in usable]
        return replace(graph, coupler_losses=np.array(losses), readout_losses=np.array(self.readout))

    def with_revived(self, pairs: Iterable[tuple[int, int]]) -> "Device":
        return replace(self, revived=self.revived.union(pair for pair in pairs if self.is_dead(pair)))

    def fully_revived(self) -> "Device":
        """The device with its dead parts taken to be merely bad."""
        return self.with_revived(self.couplers)

    def without(self, qubits: Collection[int]) -> "Device":
        """The device with some qubits taken away."""
        gone = self.absent.union(qubits)
        return replace(self, couplers={p: loss for p, loss in self.couplers.items() if gone.isdisjoint(p)}, absent=gone)

    def resized(self, num_qubits: int) -> "Device":
        """The device cut down, or padded with absent qubits, to the width of a DAG."""
        if num_qubits == self.num_qubits:
            return self
        device = self.without(range(min(num_qubits, self.num_qubits), max(num_qubits, self.num_qubits)))
        return replace(device, readout=(self.readout + [0.0] * num_qubits)[:num_qubits])


def _loss(properties: object) -> float:
    error = getattr(properties, "error", None)
    if error is None or math.isnan(error) or error <= 0:
        return 0.0
    return DEAD if error >= 1 else min(-math.log1p(-error), math.nextafter(DEAD, 0))


def read_device(device: CouplingMap | Target, least_width: int) -> Device:
    """The undirected graph of a device. One of no stated size has ``least_width`` qubits."""
    coupling_map = device.build_coupling_map() if isinstance(device, Target) else device
    if coupling_map is None:
        size = device.num_qubits or least_width
        return Device({(a, b): 0.0 for b in range(size) for a in range(b)}, [0.0] * size)
    size = max(coupling_map.size(), device.num_qubits or 0) if isinstance(device, Target) else coupling_map.size()
    require_at_most(size, MAX_QUBITS, "device qubits")
    pairs = {(min(edge), max(edge)) for edge in coupling_map.get_edges() if edge[0] != edge[1]}
    return (
        _read_target(device, size, pairs)
        if isinstance(device, Target)
        else Device(dict.fromkeys(pairs, 0.0), [0.0] * size)
    )


def _read_target(target: Target, size: int, pairs: Collection[tuple[int, int]]) -> Device:
    best_on: dict[tuple[int, ...], float] = {}
    losses_of: dict[str, dict[int, float]] = {}  # of each one-qubit operation that is listed qubit by qubit
    has_global = False
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            if qubits is None:
                has_global = has_global or getattr(target.operation_from_name(name), "num_qubits", 0) == 1
            elif len(qubits) == 2:
                pair = tuple(sorted(qubits))
                best_on[pair] = min(_loss(properties), best_on.get(pair, DEAD))
            elif len(qubits) == 1:
                losses_of.setdefault(name, {})[qubits[0]] = _loss(properties)
    listed = {qubit for losses in losses_of.values() for qubit in losses}
    absent = set() if has_global or not listed else set(range(size)) - listed
    dead = {qubit for losses in losses_of.values() for qubit, loss in losses.items() if loss == DEAD}
    for name, losses in losses_of.items():
        if name not in _NEEDED_NOWHERE and 2 * len(losses) > len(listed):
            dead |= listed.difference(losses)
    pulse = [next((losses_of[n][q] for n in _PULSES if q in losses_of.get(n, ())), 0.0) for q in range(size)]
    couplers = {(a, b): best_on.get((a, b), 0.0) + pulse[a] + pulse[b] for a, b in pairs}
    readout = [losses_of.get("measure", {}).get(qubit, 0.0) for qubit in range(size)]
    return Device(couplers, readout, frozenset(dead)).without(absent)
