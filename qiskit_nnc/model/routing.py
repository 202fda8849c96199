"""A routing: an initial order, then gates and SWAPs in the order in which they run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qiskit_nnc.model.arrays import Ints, ints, inverse
from qiskit_nnc.model.problem import Problem

# The columns of ``Routing.steps``.
ONE_QUBIT = 0
OTHER_QUBIT = 1
GATE_INDEX = 2
BOTH_QUBITS = slice(ONE_QUBIT, OTHER_QUBIT + 1)
STEP_SIZE = 3

SWAP = -1
"""The gate index of a step that is a SWAP."""


@dataclass(frozen=True, eq=False)
class Routing:
    """``steps`` has a row (qubit, qubit, gate index or ``SWAP``) for each operation.

    Steps name qubits rather than places, so dropping qubits from a routing, or putting two
    routings side by side, leaves the steps valid.
    """

    initial_order: Ints
    steps: Ints

    @property
    def swaps(self) -> int:
        return int(np.count_nonzero(self.steps[:, 2] == SWAP))

    @property
    def gate_sequence(self) -> Ints:
        return self.steps[self.steps[:, 2] != SWAP, 2]

    def walk(self) -> Iterator[tuple[int, list[int]]]:
        """Yield each gate with the order in which it runs. The list is reused: copy it to keep it."""
        qubit_at = self.initial_order.tolist()
        position_of = inverse(self.initial_order).tolist()
        for a, b, gate in rows(self.steps):
            if gate == SWAP:
                exchange(qubit_at, position_of, a, b)
            else:
                yield gate, qubit_at

    def final_order(self) -> list[int]:
        qubit_at, position_of = self.initial_order.tolist(), inverse(self.initial_order).tolist()
        for a, b, _ in rows(self.steps[self.steps[:, 2] == SWAP]):
            exchange(qubit_at, position_of, a, b)
        return qubit_at

    def swap_positions(self) -> Ints:
        """For each SWAP, the left one of its two positions."""
        position_of, lefts = inverse(self.initial_order).tolist(), []
        for a, b, _ in rows(self.steps[self.steps[:, 2] == SWAP]):
            position_of[a], position_of[b] = position_of[b], position_of[a]
            lefts.append(min(position_of[a], position_of[b]))
        return ints(lefts)

    def project(self, gates: NDArray[np.integer], qubits: ArrayLike) -> "Routing":
        """The routing of ``problem.select(gates, qubits)`` that this one contains."""
        kept = np.asarray(qubits)
        qubit_label = np.full(len(self.initial_order), -1, dtype=np.int32)
        qubit_label[kept] = np.arange(len(kept))
        dropped = SWAP - 1
        gate_label = np.full(int(self.steps[:, 2].max(initial=0)) + 2, dropped, dtype=np.int32)
        gate_label[gates] = np.arange(len(gates))
        gate_label[SWAP] = SWAP
        steps = np.column_stack((qubit_label[self.steps[:, :2]], gate_label[self.steps[:, 2]]))
        order = qubit_label[self.initial_order]
        inside = (steps[:, 0] >= 0) & (steps[:, 1] >= 0) & (steps[:, 2] != dropped)
        return Routing(order[order >= 0], ints(steps[inside]))

    def embed(self, gates: NDArray[np.integer], qubits: ArrayLike) -> "Routing":
        """Undo the renumbering of ``problem.select(gates, qubits)``."""
        kept = ints(qubits)
        steps = np.column_stack((kept[self.steps[:, :2]], np.append(gates, SWAP)[self.steps[:, 2]]))
        return Routing(kept[self.initial_order], ints(steps))

    @classmethod
    def in_place(cls, problem: Problem) -> "Routing":
        """The gates as listed, with qubit q on place q and no SWAP."""
        return cls(
            ints(range(problem.num_qubits)), ints(np.column_stack((problem.gates, np.arange(problem.num_gates))))
        )

    @classmethod
    def from_orders(cls, problem: Problem, gate_sequence: Sequence[int], orders: Sequence[Sequence[int]]) -> "Routing":
        """Run each gate in its order, with the fewest SWAPs between. An extra order is the final one."""
        start = orders[0] if problem.ends.start is None else problem.ends.start.tolist()
        qubit_at = list(start)
        steps: list[tuple[int, int, int]] = []
        for index, order in enumerate(orders):
            last = steps[-1][:2] if steps else None
            steps += [(a, b, SWAP) for a, b in swaps_between(qubit_at, order, first=last)]
            qubit_at = list(order)
            if index < len(gate_sequence):
                a, b = problem.gates[gate_sequence[index]].tolist()
                steps.append((a, b, gate_sequence[index]))
        return cls(ints(start), ints(steps).reshape(-1, 3))


def rows(steps: Ints) -> Iterator[tuple[int, int, int]]:
    """The steps as Python integers, converted a slice at a time to keep memory flat."""
    for start in range(0, len(steps), 1 << 16):
        yield from zip(*steps[start : start + (1 << 16)].T.tolist(), strict=True)


def exchange(qubit_at: list[int], position_of: list[int], a: int, b: int) -> None:
    """Swap qubits ``a`` and ``b`` in an order and its inverse."""
    position_of[a], position_of[b] = position_of[b], position_of[a]
    qubit_at[position_of[a]], qubit_at[position_of[b]] = a, b


def swaps_between(
    start: Sequence[int], end: Sequence[int], first: tuple[int, int] | None = None
) -> list[tuple[int, int]]:
    """The fewest adjacent SWAPs from one order to another, as pairs of qubits in parallel layers.

    If the adjacent pair ``first`` has to cross, it crosses before all others.

    >>> swaps_between([0, 1, 2, 3], [1, 3, 0, 2])
    [(0, 1), (2, 3), (0, 3)]
    """
    qubit_at = list(start)
    goal_of = {qubit: position for position, qubit in enumerate(end)}
    swaps = []
    candidates = list(range(len(qubit_at) - 1))
    if first is not None:
        candidates.insert(0, min(map(qubit_at.index, first)))
    while candidates:
        moved: set[int] = set()
        for left in candidates:
            a, b = qubit_at[left : left + 2]
            if goal_of[a] > goal_of[b] and left not in moved and left + 1 not in moved:
                qubit_at[left : left + 2] = b, a
                moved.update((left, left + 1))
                swaps.append((a, b))
        candidates = sorted({left for p in moved for left in (p - 1, p) if 0 <= left < len(qubit_at) - 1})
    return swaps
