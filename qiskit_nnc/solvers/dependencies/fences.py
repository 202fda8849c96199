"""Work out which gates must wait for which because of fences. ``wires`` defines the slots that are used here.

A *fence* is an operation such as a barrier. All that is listed before it on any of its *wires*, which are its qubits
and classical bits, must run before all that is listed after it on any of them.

A *wait* is a pair (qubit, slot), and is over once all of that qubit's slots before that one are finished. A fence gives
one wait for each of its qubits that has had a gate. It also passes on the waits of earlier fences on its wires, if no
gate has come in between. The waits are attached to the first group behind the fence, on each of its qubits. Later gates
need none, because they wait for that group.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, ints
from qiskit_nnc.model.problem import Fence, Problem


class FenceWaits(NamedTuple):
    """All the waits of a problem.

    Attributes:
        waits: a row (qubit, slot) for each wait.
        ranges: for each slot, the first row of its waits, and the row after its last. Slots can share a range.
    """

    waits: Ints
    ranges: Ints


@dataclass(eq=False, slots=True)
class _Condition:
    """The waits of one fence. All of its wires share this object, so that a wide barrier is stored only once.

    Attributes:
        awaited_slot_on: the slot of each qubit's wait.
        row_range: where they stand in ``FenceWaits.waits``, once some gate has needed them.
    """

    awaited_slot_on: dict[int, int]
    row_range: tuple[int, int] | None = None


def fence_waits(problem: Problem, first_slots: list[int], group_starts: list[int]) -> FenceWaits:
    """Return the waits of a problem, given the first slot of each qubit, and that of each slot's group."""
    waits: list[tuple[int, int]] = []
    ranges = np.zeros((len(group_starts), 2), dtype=np.int32)
    next_slots = list(first_slots)
    pending_on: dict[int, _Condition] = {}  # for the wires that have had a fence since their last gate

    fences = iter(problem.fences)
    fence = next(fences, None)
    for gate, pair in enumerate(problem.gates.tolist()):
        while fence is not None and fence.next_gate <= gate:
            _pass_fence(fence, pending_on, first_slots, next_slots)
            fence = next(fences, None)

        for qubit in pair:
            slot = next_slots[qubit]
            next_slots[qubit] += 1
            condition = pending_on.pop(qubit, None)
            if condition is not None:
                if condition.row_range is None:
                    condition.row_range = (len(waits), len(waits) + len(condition.awaited_slot_on))
                    waits += condition.awaited_slot_on.items()
                ranges[slot] = condition.row_range
            elif group_starts[slot] < slot:  # any gate of a group can run first, so each has the group's waits
                ranges[slot] = ranges[slot - 1]

    return FenceWaits(ints(waits).reshape(-1, 2), ranges)


def _pass_fence(fence: Fence, pending_on: dict[int, _Condition], first_slots: list[int], next_slots: list[int]) -> None:
    """Replace what is pending on each wire of a fence by all that the fence waits for."""
    awaited_slot_on: dict[int, int] = {}
    earlier_conditions = dict.fromkeys(pending_on[wire] for wire in fence.wires if wire in pending_on)
    for earlier in earlier_conditions:
        for qubit, slot in earlier.awaited_slot_on.items():
            if slot > awaited_slot_on.get(qubit, 0):
                awaited_slot_on[qubit] = slot

    num_qubits = len(first_slots)
    for wire in fence.wires:
        # The wires from ``num_qubits`` up are classical bits, which have no slots.
        if wire < num_qubits and next_slots[wire] > first_slots[wire]:
            awaited_slot_on[wire] = next_slots[wire]

    if awaited_slot_on:
        pending_on.update(dict.fromkeys(fence.wires, _Condition(awaited_slot_on)))
