"""Split a problem into parts that share no qubit, and join the parts' routings into one.

With a free start, each connected component of the interaction graph can have a stretch of the line to itself. So the
components are routed apart, which is far easier than routing them together, and are then laid side by side.

Fences and a fixed gate order can still tie the gates of one part to those of another. The parts' steps must then be
interleaved, and that fails if they have chosen gate sequences that wait for each other.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.interactions import components
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.model.routing import GATE_INDEX, ONE_QUBIT, SWAP, Routing, rows
from qiskit_nnc.solvers.dependencies.wires import QUBIT_OF_SIDE, SLOT_OF_SIDE, WAIT_END, WAIT_START, wires_of

_NO_PART = -1  # The part of a qubit that has no gate.
_SIDES = (0, 1)  # The two qubits of a gate.


@dataclass(frozen=True, eq=False)
class Part:
    """A problem made of some gates and qubits of a larger one, the *whole*.

    Attributes:
        problem: the smaller problem, with its own numbering.
        gates: for each of its gates, that gate's index in the whole.
        qubits: for each of its qubits, that qubit's number in the whole.
    """

    problem: Problem
    gates: np.ndarray
    qubits: np.ndarray

    @classmethod
    def of(cls, whole: Problem, gates: np.ndarray, qubits: np.ndarray) -> "Part":
        """The part with these gates and qubits, both ascending.

        It takes over the ends of the whole as they are. So if those are pinned, it must keep every qubit.
        """
        if len(gates) == whole.num_gates and len(qubits) == whole.num_qubits:
            return cls(whole, gates, qubits)
        problem = replace(whole.select(gates, qubits), ends=whole.ends)
        return cls(problem, gates, qubits)


def split(problem: Problem) -> list[Part]:
    """A part for each component that has a gate, or the whole as one part if the start is pinned.

    The parts' optima add up to a lower bound, which is the optimum if their routings can be joined.
    """
    if problem.ends.start is not None:
        return [Part(problem, np.arange(problem.num_gates), np.arange(problem.num_qubits))]

    qubits_by_part = components(problem)
    part_of_qubit = _part_of_each_qubit(problem.num_qubits, qubits_by_part)
    part_of_gate = part_of_qubit[problem.gates[:, ONE_QUBIT]]
    gates_by_part = _indices_by_part(part_of_gate, len(qubits_by_part))
    return [Part.of(problem, gates, qubits) for gates, qubits in zip(gates_by_part, qubits_by_part, strict=True)]


def project(routing: Routing, merged: Part, parts: Sequence[Part]) -> list[Routing]:
    """Take from a routing of a whole problem the routing of each part that it contains.

    Args:
        merged: what is left of the whole problem once repeated gates are merged.
        parts: the parts of ``merged.problem``.
    """
    routing = routing.project(merged.gates, merged.qubits)
    if len(parts) == 1:
        return [routing.project(parts[0].gates, parts[0].qubits)]

    # The steps are first dealt out by one of their qubits, so that no part has to go through them all. A SWAP between
    # two parts is dropped when its part is projected.
    part_of_qubit = _part_of_each_qubit(len(merged.qubits), [part.qubits for part in parts])
    part_of_step = part_of_qubit[routing.steps[:, ONE_QUBIT]]
    steps_by_part = _indices_by_part(part_of_step, len(parts))
    return [
        Routing(routing.initial_order, routing.steps[steps]).project(part.gates, part.qubits)
        for part, steps in zip(parts, steps_by_part, strict=True)
    ]


def _part_of_each_qubit(num_qubits: int, qubits_by_part: Sequence[np.ndarray]) -> Ints:
    """For each qubit the index of its part, or ``_NO_PART``."""
    part_of_qubit = np.full(num_qubits, _NO_PART, dtype=np.int32)
    for part, qubits in enumerate(qubits_by_part):
        part_of_qubit[qubits] = part
    return part_of_qubit


def _indices_by_part(part_of: Ints, num_parts: int) -> list[np.ndarray]:
    """For each part, the ascending indices at which ``part_of`` names it."""
    sorted_indices = part_of.argsort(kind="stable")
    boundaries = part_of[sorted_indices].searchsorted(np.arange(num_parts + 1))
    return [sorted_indices[start:end] for start, end in pairwise(boundaries)]


def join(problem: Problem, parts: Sequence[Part], routings: Sequence[Routing]) -> Routing | None:
    """Lay the routings of a problem's parts side by side, with the qubits that are in no part at the right end.

    Returns ``None`` if fences make the parts' gate sequences clash.
    """
    if parts[0].problem is problem:
        return routings[0]

    embedded = [routing.embed(part.gates, part.qubits) for part, routing in zip(parts, routings, strict=True)]
    busy_qubits = np.concatenate([routing.initial_order for routing in embedded])
    idle_qubits = np.setdiff1d(np.arange(problem.num_qubits), busy_qubits)
    initial_order = ints(np.append(busy_qubits, idle_qubits))

    parts_are_tied = len(parts) > 1 and (bool(problem.fences) or problem.sequential)
    if not parts_are_tied:
        return Routing(initial_order, np.concatenate([routing.steps for routing in embedded]))

    steps = _interleave(problem, embedded)
    if steps is None:
        return None
    return Routing(initial_order, steps)


def _interleave(problem: Problem, routings: Sequence[Routing]) -> Ints | None:
    """Merge the steps of the parts so that no gate runs too early, or return ``None`` if that cannot be done.

    The parts take turns, and each goes on until its next gate has to wait for another part.
    """
    ties = _Ties(problem)
    queues = [deque(rows(routing.steps)) for routing in routings]
    steps: list[tuple[int, int, int]] = []
    while queues:
        num_steps_before = len(steps)
        for queue in queues:
            while queue:
                gate = queue[0][GATE_INDEX]
                if gate != SWAP:
                    if ties.must_wait(gate):
                        break
                    ties.note_run(gate)
                steps.append(queue.popleft())

        queues = [queue for queue in queues if queue]
        if queues and len(steps) == num_steps_before:
            return None
    return ints(steps)


class _Ties:
    """Follows which gates have run, to tell whether a fence or a fixed gate order still holds a gate back.

    The dependencies along each qubit are not checked, since the routing of the qubit's part keeps them. Gates are
    tracked by their slots, as ``dependencies/wires`` defines them. The arrays are copied into lists, which Python reads
    faster.
    """

    def __init__(self, problem: Problem) -> None:
        wires = wires_of(problem)
        self._is_sequential = problem.sequential
        self._slots = wires.slots.tolist()
        self._waits = wires.waits.tolist()
        self._gate_slots = wires.gate_slots.tolist()
        self._end_slot = wires.start[1:].tolist()

        self._num_run = 0
        self._slot_has_run = [False] * len(self._slots)
        self._first_slot_left = wires.start[:-1].tolist()

    def must_wait(self, gate: int) -> bool:
        """Whether a gate that is next in its own part must still wait for other gates."""
        if self._is_sequential:
            return gate != self._num_run

        for side in _SIDES:
            slot = self._slots[self._gate_slots[gate][SLOT_OF_SIDE + side]]
            for awaited_qubit, awaited_slot in self._waits[slot[WAIT_START] : slot[WAIT_END]]:
                if self._first_slot_left[awaited_qubit] < awaited_slot:
                    return True
        return False

    def note_run(self, gate: int) -> None:
        """Note that a gate has run."""
        self._num_run += 1
        gate_slots = self._gate_slots[gate]
        for side in _SIDES:
            self._slot_has_run[gate_slots[SLOT_OF_SIDE + side]] = True
            qubit = gate_slots[QUBIT_OF_SIDE + side]
            slot = self._first_slot_left[qubit]
            while slot < self._end_slot[qubit] and self._slot_has_run[slot]:
                slot += 1
            self._first_slot_left[qubit] = slot
