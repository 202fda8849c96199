"""The routing problem: gates on pairs of qubits, and what must run before what."""

from bisect import bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.aims import Aim
from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.ends import FREE, Ends
from qiskit_nnc.model.topology import LINE, Graph, Topology
from qiskit_nnc.model.workload import Workload

_BY_DEFAULT = Aim.of_cx_gates(0)


class Fence(NamedTuple):
    """An operation that needs no adjacency but orders gates, such as a barrier.

    It stands just before gate number ``at``. Wires from ``num_qubits`` up are classical.
    """

    at: int
    wires: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """What to route. The listing order of ``gates`` is always an allowed gate sequence.

    Attributes:
        gates: one row of two qubits for each gate.
        groups: a label for each entry of ``gates``. Gates that follow each other on a qubit under
            one label may change places there. No group spans a fence. ``None``: nothing commutes.
        fences: sorted by ``at``.
        sequential: the gates must run as listed.
        aim: by default the fewest SWAPs, with each gate a CX.
        readouts: how often each qubit is measured, if the topology knows its errors.
        workload: all that the device will run, where errors or time count.
    """

    num_qubits: int
    gates: Ints
    groups: Ints | None = None
    fences: tuple[Fence, ...] = ()
    sequential: bool = False
    ends: Ends = FREE
    aim: Aim = _BY_DEFAULT
    topology: Topology = LINE
    readouts: Floats | None = None
    workload: Workload | None = None

    def __post_init__(self) -> None:
        if self.aim is _BY_DEFAULT:
            object.__setattr__(self, "aim", Aim.of_cx_gates(self.num_gates))

    @property
    def num_gates(self) -> int:
        return len(self.gates)

    def reversed(self) -> "Problem":
        """The same problem with time running backward. Its ends are right only if they ``are_reversible``."""
        return replace(
            self,
            gates=ints(self.gates[::-1]),
            groups=None if self.groups is None else self.groups[::-1],
            fences=tuple(Fence(self.num_gates - at, wires) for at, wires in reversed(self.fences)),
            ends=self.ends.reversed(),
            aim=self.aim.select(slice(None, None, -1)),
            workload=None,
        )

    def relaxed(self) -> "Problem":
        """The problem of the fewest SWAPs for these gates, with both ends free."""
        return Problem(self.num_qubits, self.gates, self.groups, self.fences, self.sequential, topology=self.topology)

    def select(self, gates: NDArray[np.integer], qubits: ArrayLike | None = None) -> "Problem":
        """The sub-problem of some gates, given by ascending index, with both ends free.

        Qubit ``qubits[i]`` becomes qubit ``i``; by default they are the qubits that the gates use.
        On a graph they must be one for each place. An ordering that held only through a dropped
        gate is lost.
        """
        pairs = self.gates[gates]
        kept = np.unique(pairs) if qubits is None else np.asarray(qubits)
        label = np.arange(len(kept), len(kept) + self.num_qubits, dtype=np.int32)
        label[kept] = np.arange(len(kept))
        fences: tuple[Fence, ...] = ()
        if self.fences and len(gates):
            first, last = (bisect_right(self.fences, gates[end], key=lambda f: f.at) for end in (0, -1))
            label_of = label.tolist()
            fences = tuple(
                Fence(
                    int(gates.searchsorted(at)),
                    tuple(label_of[wire] if wire < self.num_qubits else wire + len(kept) for wire in wires),
                )
                for at, wires in self.fences[first:last]
            )
        return Problem(
            num_qubits=len(kept),
            gates=label[pairs],
            groups=None if self.groups is None else self.groups[gates],
            fences=fences,
            sequential=self.sequential,
            aim=self.aim.select(gates),
            topology=self.topology,
            readouts=None if self.readouts is None else self.readouts[kept],
        )


def graph_of(problem: Problem) -> Graph:
    """The topology of a problem that is on a graph."""
    assert isinstance(problem.topology, Graph)
    return problem.topology


class ProblemBuilder:
    """Collects operations in listing order and works out their groups and fences.

    A *basis* is "X", "Y" or "Z" if the operation commutes with that Pauli on the qubit, and
    ``None`` otherwise. Neighbours on a qubit with one basis share a group.
    """

    def __init__(self, num_qubits: int) -> None:
        self._num_qubits = num_qubits
        self._gates: list[tuple[int, int]] = []
        self._groups: list[tuple[int, int]] = []
        self._fences: list[Fence] = []
        self._basis: list[str | None] = [None] * num_qubits
        self._group = [0] * num_qubits
        self._classical: dict[Hashable, int] = {}

    def add_single(self, qubit: int, basis: str | None) -> int:
        """Add a one-qubit operation and return its group."""
        if basis is None or basis != self._basis[qubit]:
            self._group[qubit] += 1
            self._basis[qubit] = basis
        return self._group[qubit]

    def add_gate(self, a: int, b: int, bases: Sequence[str | None] = (None, None)) -> None:
        """Add a gate whose qubits must be adjacent."""
        self._gates.append((a, b))
        self._groups.append((self.add_single(a, bases[0]), self.add_single(b, bases[1])))

    def add_fence(self, qubits: Sequence[int], classical: Sequence[Hashable] = ()) -> None:
        """Add an operation that nothing on its wires can pass."""
        for qubit in qubits:
            self.add_single(qubit, None)
        labels = [self._classical.setdefault(wire, len(self._classical)) for wire in classical]
        wires = (*qubits, *(self._num_qubits + label for label in labels))
        if len(wires) > 1 and self._gates:
            self._fences.append(Fence(len(self._gates), wires))

    def build(self, gate_order: str) -> Problem:
        """The problem, with both ends free and SWAPs as the objective."""
        gates = ints(self._gates).reshape(-1, 2)
        if gate_order == "fixed":
            return Problem(self._num_qubits, gates, sequential=True)
        groups = None
        if gate_order == "commute":
            groups = ints(self._groups).reshape(-1, 2)
            if len(np.unique(groups.astype(np.int64) * self._num_qubits + gates)) == gates.size:
                groups = None
        fences = tuple(fence for fence in self._fences if fence.at < len(gates))
        return Problem(self._num_qubits, gates, groups, fences)
