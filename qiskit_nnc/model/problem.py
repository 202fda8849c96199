"""The routing problem: gates on pairs of qubits, and what must run before what."""

from bisect import bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.topology import LINE, Topology
from qiskit_nnc.model.workload import Workload

Ints: TypeAlias = NDArray[np.int32]

ANY = -1
"""In a final order, an empty place. Among homes, no home."""

SWAP_PRICE = 3
"""Two-qubit gates in a SWAP that joins no other gate."""


def ints(values: ArrayLike) -> Ints:
    """A fresh contiguous array of the one integer type that the compiled kernels take."""
    return np.array(values, dtype=np.int32, order="C")


def inverse(permutation: ArrayLike) -> Ints:
    """Turn ``qubit_at`` into ``position_of``, or back."""
    return ints(np.argsort(permutation))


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
        initial_order: the qubit at each place at the start, if pinned.
        final_order: the same at the end. Needs ``initial_order``. On a graph, ``ANY`` leaves a place
            to any qubit that is not listed; those have no gates.
        homes: qubit q must end on the place where qubit ``homes[q]`` starts, or anywhere if that is
            ``ANY``, which only a qubit with no gates can have. For a free start; a pinned one has ``final_order``.
        joined_prices: what a SWAP adds when it directly follows each gate on the same pair, from
            ``-SWAP_PRICE`` to ``SWAP_PRICE``. ``None``: the objective is the number of SWAPs.
        base_cost: the cost of the gates themselves.
        gate_prices: each gate's share of ``base_cost``, which is also its two-qubit depth. ``None``: 1 each.
        minimises_depth: the cost is the two-qubit depth at these prices, and gates only break ties.
        readouts: how often each qubit is measured, if the topology knows its errors.
        workload: all that the device will run, where errors or time count.
        balanced: the best routing is one with few gates and errors together, and not simply the
            cheapest. Bounds are for the cost all the same.
        most_depth, most_duration: in a balanced problem, what a routing should stay within; see ``Figures``.
        likely_join_price: without ``joined_prices``, what such a SWAP is taken to add when routings are ranked.
    """

    num_qubits: int
    gates: Ints
    groups: Ints | None = None
    fences: tuple[Fence, ...] = ()
    sequential: bool = False
    initial_order: Ints | None = None
    final_order: Ints | None = None
    joined_prices: Ints | None = None
    base_cost: int = 0
    gate_prices: Ints | None = None
    minimises_depth: bool = False
    homes: Ints | None = None
    topology: Topology = LINE
    readouts: NDArray[np.float64] | None = None
    balanced: bool = False
    most_depth: int | None = None
    most_duration: float | None = None
    workload: Workload | None = None
    likely_join_price: int = 1

    @property
    def num_gates(self) -> int:
        return len(self.gates)

    @property
    def weighted(self) -> bool:
        """Whether SWAPs have prices, as they do for two-qubit gates and for depth."""
        return self.joined_prices is not None

    @property
    def needs_graph_engines(self) -> bool:
        """Whether it asks for something that the line's own engines do not heed."""
        return self.minimises_depth or self.balanced or self.homes is not None

    @property
    def floor(self) -> int:
        """The cost if every gate were adjacent and took the cheaper of a joined SWAP and none."""
        if self.minimises_depth:
            return 0
        if self.joined_prices is None:
            return self.base_cost
        return self.base_cost + int(np.minimum(self.joined_prices, 0).sum())

    @property
    def reversible(self) -> bool:
        """Whether ``reversed`` is defined: both ends are free, or both pinned."""
        if self.final_order is None:
            return self.initial_order is None and self.homes is None
        return ANY not in self.final_order

    def reversed(self) -> "Problem":
        """The same problem with time running backward."""
        return replace(
            self,
            gates=ints(self.gates[::-1]),
            groups=None if self.groups is None else self.groups[::-1],
            fences=tuple(Fence(self.num_gates - at, wires) for at, wires in reversed(self.fences)),
            workload=None,
            initial_order=self.final_order,
            final_order=self.initial_order,
            joined_prices=None if self.joined_prices is None else ints(self.joined_prices[::-1]),
            gate_prices=None if self.gate_prices is None else ints(self.gate_prices[::-1]),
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
            joined_prices=None if self.joined_prices is None else self.joined_prices[gates],
            gate_prices=None if self.gate_prices is None else self.gate_prices[gates],
            minimises_depth=self.minimises_depth,
            topology=self.topology,
            readouts=None if self.readouts is None else self.readouts[kept],
            balanced=self.balanced,
            most_depth=self.most_depth,
            likely_join_price=self.likely_join_price,
        )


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
