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
"""The gate index of a step that is a SWAP. As an index into an array it finds the last entry, which some code uses."""

_DROPPED = -2
"""The new number of a qubit or a gate that a sub-problem lacks."""

_ROWS_PER_BATCH = 2**16
"""How many steps ``rows`` turns into Python integers at a time."""


@dataclass(frozen=True, eq=False)
class Routing:
    """An answer to a ``Problem``: where the qubits start, and the gates and SWAPs that then run.

    This routes the gates (0, 1), (1, 2) and (0, 2) on a line. After the first two, a SWAP puts qubit 2 beside qubit 0:

    >>> routing = Routing(ints([0, 1, 2]), ints([(0, 1, 0), (1, 2, 1), (1, 2, SWAP), (0, 2, 2)]))
    >>> routing.swaps, routing.gate_sequence.tolist(), routing.final_order()
    (1, [0, 1, 2], [0, 2, 1])

    Steps name qubits rather than places. So they stay valid on a line when qubits are dropped from a routing, or when
    two routings are put side by side.

    Attributes:
        initial_order: the qubit at each place at the start.
        steps: a row for each operation, with its two qubits, and then the index of its gate or ``SWAP``.
    """

    initial_order: Ints
    steps: Ints

    @property
    def swaps(self) -> int:
        """The number of SWAPs."""
        return int(np.count_nonzero(self.steps[:, GATE_INDEX] == SWAP))

    @property
    def gate_sequence(self) -> Ints:
        """The indices of the gates, in the order in which they run."""
        gate_indices = self.steps[:, GATE_INDEX]
        return gate_indices[gate_indices != SWAP]

    def _swap_steps(self) -> Ints:
        return self.steps[self.steps[:, GATE_INDEX] == SWAP]

    def walk(self) -> Iterator[tuple[int, list[int]]]:
        """Yield each gate with the qubit at each place when it runs. The list is reused, so copy it to keep it."""
        qubit_at = self.initial_order.tolist()
        place_of = inverse(self.initial_order).tolist()
        for qubit_a, qubit_b, gate in rows(self.steps):
            if gate == SWAP:
                exchange(qubit_at, place_of, qubit_a, qubit_b)
            else:
                yield gate, qubit_at

    def final_order(self) -> list[int]:
        """Return the qubit at each place after the last step."""
        qubit_at = self.initial_order.tolist()
        place_of = inverse(self.initial_order).tolist()
        for qubit_a, qubit_b, _ in rows(self._swap_steps()):
            exchange(qubit_at, place_of, qubit_a, qubit_b)
        return qubit_at

    def swap_positions(self) -> Ints:
        """Return for each SWAP of a routing on a line the left one of its two positions."""
        position_of = inverse(self.initial_order).tolist()
        left_positions = []
        for qubit_a, qubit_b, _ in rows(self._swap_steps()):
            position_of[qubit_a], position_of[qubit_b] = position_of[qubit_b], position_of[qubit_a]
            left_positions.append(min(position_of[qubit_a], position_of[qubit_b]))
        return ints(left_positions)

    def project(self, gates: NDArray[np.integer], qubits: ArrayLike) -> "Routing":
        """Return the routing of ``problem.select(gates, qubits)`` that this one contains.

        It has the steps of those gates, and the SWAPs between two of those qubits.
        """
        kept_qubits = np.asarray(qubits)
        new_qubit_of = np.full(len(self.initial_order), _DROPPED, dtype=np.int32)
        new_qubit_of[kept_qubits] = np.arange(len(kept_qubits))

        num_gates = int(self.steps[:, GATE_INDEX].max(initial=0)) + 1
        new_gate_of = np.full(num_gates + 1, _DROPPED, dtype=np.int32)
        new_gate_of[gates] = np.arange(len(gates))
        new_gate_of[SWAP] = SWAP

        order = new_qubit_of[self.initial_order]
        steps = np.column_stack((new_qubit_of[self.steps[:, BOTH_QUBITS]], new_gate_of[self.steps[:, GATE_INDEX]]))
        has_kept_qubits = (steps[:, ONE_QUBIT] != _DROPPED) & (steps[:, OTHER_QUBIT] != _DROPPED)
        is_kept = has_kept_qubits & (steps[:, GATE_INDEX] != _DROPPED)
        return Routing(order[order != _DROPPED], ints(steps[is_kept]))

    def embed(self, gates: NDArray[np.integer], qubits: ArrayLike) -> "Routing":
        """Return this routing of ``problem.select(gates, qubits)`` with qubits and gates numbered as in ``problem``."""
        old_qubit_of = ints(qubits)
        old_gate_of = np.append(gates, SWAP)
        steps = np.column_stack((old_qubit_of[self.steps[:, BOTH_QUBITS]], old_gate_of[self.steps[:, GATE_INDEX]]))
        return Routing(old_qubit_of[self.initial_order], ints(steps))

    @classmethod
    def in_place(cls, problem: Problem) -> "Routing":
        """Return the gates as listed, with qubit q on place q and no SWAP. Whether they can run so is not checked."""
        steps = np.column_stack((problem.gates, np.arange(problem.num_gates)))
        return cls(ints(range(problem.num_qubits)), ints(steps))

    @classmethod
    def from_orders(cls, problem: Problem, gate_sequence: Sequence[int], orders: Sequence[Sequence[int]]) -> "Routing":
        """Return the routing on a line that goes through some orders, with the fewest SWAPs between them.

        Gate ``gate_sequence[k]`` runs in ``orders[k]``. If there is one order more, it is the final one.
        """
        start = orders[0] if problem.ends.start is None else problem.ends.start.tolist()
        steps: list[tuple[int, int, int]] = []
        previous_order = start
        previous_pair = None
        for index, order in enumerate(orders):
            # A SWAP on the pair of the previous gate goes first, so that it joins that gate.
            for qubit_a, qubit_b in swaps_between(previous_order, order, first=previous_pair):
                steps.append((qubit_a, qubit_b, SWAP))
            previous_order = order

            if index < len(gate_sequence):
                gate = gate_sequence[index]
                qubit_a, qubit_b = problem.gates[gate].tolist()
                steps.append((qubit_a, qubit_b, gate))
                previous_pair = (qubit_a, qubit_b)
        return cls(ints(start), ints(steps).reshape(-1, STEP_SIZE))


def rows(steps: Ints) -> Iterator[tuple[int, int, int]]:
    """Yield each step as three Python integers. They are converted in batches, to keep the use of memory flat."""
    for start in range(0, len(steps), _ROWS_PER_BATCH):
        batch = steps[start : start + _ROWS_PER_BATCH]
        yield from zip(*batch.T.tolist(), strict=True)


def exchange(qubit_at: list[int], place_of: list[int], qubit_a: int, qubit_b: int) -> None:
    """Swap two qubits, in place, both in an order and in its inverse."""
    place_of[qubit_a], place_of[qubit_b] = place_of[qubit_b], place_of[qubit_a]
    qubit_at[place_of[qubit_a]] = qubit_a
    qubit_at[place_of[qubit_b]] = qubit_b


def swaps_between(
    start: Sequence[int], end: Sequence[int], first: tuple[int, int] | None = None
) -> list[tuple[int, int]]:
    """Return the fewest SWAPs that turn one order on a line into another, as pairs of qubits.

    This is a bubble sort in layers of SWAPs that can run side by side. Each SWAP undoes one inversion, and none can
    undo more. If ``first`` is a pair of adjacent qubits that has to cross, it crosses before all others.

    >>> swaps_between([0, 1, 2, 3], [1, 3, 0, 2])
    [(0, 1), (2, 3), (0, 3)]
    """
    qubit_at = list(start)
    goal_of = {qubit: position for position, qubit in enumerate(end)}
    num_couplers = len(qubit_at) - 1

    # A coupler is known by its left position.
    candidates = list(range(num_couplers))
    if first is not None:
        candidates.insert(0, min(map(qubit_at.index, first)))

    swaps = []
    while candidates:
        busy_positions: set[int] = set()
        for left in candidates:
            right = left + 1
            is_inverted = goal_of[qubit_at[left]] > goal_of[qubit_at[right]]
            if is_inverted and left not in busy_positions and right not in busy_positions:
                swaps.append((qubit_at[left], qubit_at[right]))
                qubit_at[left], qubit_at[right] = qubit_at[right], qubit_at[left]
                busy_positions.update((left, right))

        # Only a coupler that touches a position of this layer can be inverted now.
        touching = busy_positions | {position - 1 for position in busy_positions}
        candidates = sorted(left for left in touching if 0 <= left < num_couplers)
    return swaps
