"""The routing problem: gates on pairs of qubits, and what must run before what."""

from bisect import bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.aims import Aim
from qiskit_nnc.model.arrays import Floats, Ints, ints
from qiskit_nnc.model.ends import FREE, Ends
from qiskit_nnc.model.topology import LINE, Graph, Topology
from qiskit_nnc.model.workload import Workload

_NO_AIM_GIVEN = Aim.of_cx_gates(0)
"""Stands for the default aim, which can be made only once the number of gates is known."""

_BACKWARD = slice(None, None, -1)


class Fence(NamedTuple):
    """An operation that needs no adjacency but keeps gates in order, such as a barrier.

    All that is listed before it on any of its wires must run before all that is listed after it on any of them.

    Attributes:
        next_gate: the index of the first gate that is listed after it.
        wires: its qubits and classical bits. The classical ones are numbered from the problem's ``num_qubits`` up.
    """

    next_gate: int
    wires: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """A circuit to route, cut down to what matters for routing, with the device and the objective.

    This is a triangle of gates, to be routed on a line of three places with the fewest SWAPs:

    >>> problem = Problem(3, ints([(0, 1), (1, 2), (0, 2)]))
    >>> problem.num_gates, problem.topology, problem.aim.objective
    (3, Line(), 'swaps')

    By default, gates that share a qubit must run as they are listed, and all others may change places. ``groups``
    allows more than that, and ``fences`` and ``sequential`` allow less. The listing order itself is always allowed.

    Attributes:
        num_qubits: the number of qubits, which is also the number of places.
        gates: one row of two qubits for each gate. A gate is known by the index of its row.
        groups: a label for each entry of ``gates``. Gates that follow each other on a qubit under one label form a
            *group*: they commute there, and may change places. No group spans a fence. With ``None``, nothing commutes.
        fences: the fences, in listing order.
        sequential: whether all gates must run exactly as listed.
        ends: where the qubits must start and end.
        aim: what to minimise. By default it is the number of SWAPs, with each gate taken for a CX.
        topology: which places are coupled.
        readouts: how often each qubit is measured, if the topology knows its errors.
        workload: all that the device will run, if errors or time count.
    """

    num_qubits: int
    gates: Ints
    groups: Ints | None = None
    fences: tuple[Fence, ...] = ()
    sequential: bool = False
    ends: Ends = FREE
    aim: Aim = _NO_AIM_GIVEN
    topology: Topology = LINE
    readouts: Floats | None = None
    workload: Workload | None = None

    def __post_init__(self) -> None:
        if self.aim is _NO_AIM_GIVEN:
            object.__setattr__(self, "aim", Aim.of_cx_gates(self.num_gates))

    @property
    def num_gates(self) -> int:
        return len(self.gates)

    def reversed(self) -> "Problem":
        """Return the problem with time running backward, and with no workload.

        Its ends are right only if this problem's ends ``are_reversible``.
        """
        fences = tuple(Fence(self.num_gates - fence.next_gate, fence.wires) for fence in reversed(self.fences))
        return replace(
            self,
            gates=ints(self.gates[_BACKWARD]),
            groups=None if self.groups is None else self.groups[_BACKWARD],
            fences=fences,
            ends=self.ends.reversed(),
            aim=self.aim.select(_BACKWARD),
            workload=None,
        )

    def relaxed(self) -> "Problem":
        """Return the problem of the fewest SWAPs for these gates on this topology, with both ends free."""
        return Problem(self.num_qubits, self.gates, self.groups, self.fences, self.sequential, topology=self.topology)

    def select(self, gates: NDArray[np.integer], qubits: ArrayLike | None = None) -> "Problem":
        """Return the sub-problem of some of the gates, with both ends free and no workload.

        A dependency that held only through a dropped gate is lost.

        Args:
            gates: the indices of the gates to keep, in ascending order.
            qubits: the qubits to keep, of which ``qubits[i]`` becomes qubit i. By default they are those that the
                gates use. On a graph there must be one for each place.

        >>> Problem(4, ints([(0, 1), (1, 3), (3, 2)])).select(ints([1, 2])).gates.tolist()
        [[0, 2], [2, 1]]
        """
        pairs = self.gates[gates]
        kept_qubits = np.unique(pairs) if qubits is None else np.asarray(qubits)
        num_kept = len(kept_qubits)

        # A dropped qubit gets a number past the kept ones. So in a fence it lives on as a classical wire.
        new_number_of = np.arange(num_kept, num_kept + self.num_qubits, dtype=np.int32)
        new_number_of[kept_qubits] = np.arange(num_kept)

        return Problem(
            num_qubits=num_kept,
            gates=new_number_of[pairs],
            groups=None if self.groups is None else self.groups[gates],
            fences=self._fences_between(gates, new_number_of, num_kept),
            sequential=self.sequential,
            aim=self.aim.select(gates),
            topology=self.topology,
            readouts=None if self.readouts is None else self.readouts[kept_qubits],
        )

    def _fences_between(self, gates: NDArray[np.integer], new_number_of: Ints, num_kept: int) -> tuple[Fence, ...]:
        """Return the fences between the first and the last of some gates, numbered as in their sub-problem."""
        if not self.fences or not len(gates):
            return ()
        first = bisect_right(self.fences, gates[0], key=attrgetter("next_gate"))
        end = bisect_right(self.fences, gates[-1], key=attrgetter("next_gate"))

        new_numbers = new_number_of.tolist()
        fences = []
        for fence in self.fences[first:end]:
            next_gate = int(gates.searchsorted(fence.next_gate))
            wires = tuple(new_numbers[wire] if wire < self.num_qubits else wire + num_kept for wire in fence.wires)
            fences.append(Fence(next_gate, wires))
        return tuple(fences)


def graph_of(problem: Problem) -> Graph:
    """Return the topology of a problem that is known to be on a graph."""
    assert isinstance(problem.topology, Graph)
    return problem.topology


class ProblemBuilder:
    """Makes a ``Problem`` from a circuit's operations in listing order, and works out its groups and fences.

    An operation's *basis* on a qubit is "X", "Y" or "Z" if it commutes with that Pauli there, and ``None`` otherwise.
    Operations that follow each other on a qubit in one basis share a group. Here two CX gates share their control,
    so they have the same label on it:

    >>> builder = ProblemBuilder(3)
    >>> builder.add_gate(0, 1, "ZX")
    >>> builder.add_gate(0, 2, "ZX")
    >>> builder.add_gate(1, 0, "ZX")
    >>> builder.build("commute").groups.tolist()
    [[1, 1], [1, 1], [2, 2]]
    """

    def __init__(self, num_qubits: int) -> None:
        self._num_qubits = num_qubits
        self._gates: list[tuple[int, int]] = []
        self._groups: list[tuple[int, int]] = []
        self._fences: list[Fence] = []
        self._number_of_classical: dict[Hashable, int] = {}

        # The label and the basis of each qubit's current group.
        self._group_on = [0] * num_qubits
        self._basis_on: list[str | None] = [None] * num_qubits

    def add_single(self, qubit: int, basis: str | None) -> int:
        """Add a one-qubit operation, and return the label of its group."""
        if basis is None or basis != self._basis_on[qubit]:
            self._group_on[qubit] += 1
            self._basis_on[qubit] = basis
        return self._group_on[qubit]

    def add_gate(self, qubit_a: int, qubit_b: int, bases: Sequence[str | None] = (None, None)) -> None:
        """Add a gate whose qubits must be adjacent, with its basis on each of them."""
        group_a = self.add_single(qubit_a, bases[0])
        group_b = self.add_single(qubit_b, bases[1])
        self._gates.append((qubit_a, qubit_b))
        self._groups.append((group_a, group_b))

    def add_fence(self, qubits: Sequence[int], classical: Sequence[Hashable] = ()) -> None:
        """Add an operation that nothing on its wires can pass. Any hashable value can name a classical wire."""
        for qubit in qubits:
            self.add_single(qubit, None)

        wires = list(qubits)
        for name in classical:
            number = self._number_of_classical.setdefault(name, len(self._number_of_classical))
            wires.append(self._num_qubits + number)

        # On one wire it only ends a group, and before the first gate it orders nothing.
        if len(wires) > 1 and self._gates:
            self._fences.append(Fence(len(self._gates), tuple(wires)))

    def build(self, gate_order: str) -> Problem:
        """Return the problem for a value of the option ``gate_order``, with the default ends, aim and topology."""
        gates = ints(self._gates).reshape(-1, 2)
        if gate_order == "fixed":
            return Problem(self._num_qubits, gates, sequential=True)

        groups = self._groups_if_any_commute(gates) if gate_order == "commute" else None
        fences = tuple(fence for fence in self._fences if fence.next_gate < len(gates))
        return Problem(self._num_qubits, gates, groups, fences)

    def _groups_if_any_commute(self, gates: Ints) -> Ints | None:
        """Return the labels of the groups, or ``None`` if no group has more than one gate."""
        groups = ints(self._groups).reshape(-1, 2)
        group_keys = groups.astype(np.int64) * self._num_qubits + gates  # labels repeat from qubit to qubit
        if len(np.unique(group_keys)) == gates.size:
            return None
        return groups
