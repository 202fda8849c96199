"""How a state of the beam is stored, and how a move changes it.

A state is one row of integers. It begins with a frontier, the set of gates that have run, so the functions of
``dependencies/wires`` can take the row as it is. ``Offsets`` says what follows.

A move runs one gate. It is stored as the gate and a *detail*, in the form that ``line/replay`` takes: the lowest bit,
``JOINED_SWAP``, says whether the gate's qubits swap straight after it, and the others say how many positions its left
qubit walks to the right. The right qubit walks the rest of the way. A SWAP that directly follows a gate on the same two
qubits is said to *join* it, as synthesis will merge the two.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import hot
from qiskit_nnc.solvers.dependencies.wires import (
    NO_GATE,
    QUBIT_OF_SIDE,
    SLOT_OF_SIDE,
    Wires,
    empty_frontier,
    finish,
    is_finished,
)
from qiskit_nnc.solvers.line.replay import JOINED_SWAP, WALK_SHIFT

GATE_DURATION = 1
"""Time is counted in two-qubit gates. A SWAP takes ``SWAP_PRICE`` of them."""

_JOINED_SWAP_DURATION = 1  # A SWAP takes only this long if it merges with the gate before it.
_NO_PARTNER = -1


class Offsets(NamedTuple):
    """Where each part of a state begins in its row. For example, qubit q is at ``state[offsets.position_of + q]``.

    Attributes:
        qubit_at: the qubit at each position.
        position_of: the position of each qubit.
        busy_until: for each qubit, the time at which its last gate or SWAP ends.
        last_partner: for each qubit, the other qubit of its last operation if that was a gate, else ``_NO_PARTNER``.
        cursor: one index into the sequence in which the gates are expected to run.
        upcoming: the gates before the cursor that have not run, which are those that the lookahead sees. They fill the
            rest of the row, and are padded with ``NO_GATE`` when the sequence runs out.
    """

    qubit_at: int
    position_of: int
    busy_until: int
    last_partner: int
    cursor: int
    upcoming: int


def offsets_for(num_qubits: int) -> Offsets:
    """Return the offsets in a state of so many qubits."""
    frontier_size = 2 * num_qubits + 1
    return Offsets(
        qubit_at=frontier_size,
        position_of=frontier_size + num_qubits,
        busy_until=frontier_size + 2 * num_qubits,
        last_partner=frontier_size + 3 * num_qubits,
        cursor=frontier_size + 4 * num_qubits,
        upcoming=frontier_size + 4 * num_qubits + 1,
    )


def initial_states(wires: Wires, offsets: Offsets, orders: Ints, upcoming: Ints) -> Ints:
    """Return for each row of ``orders`` a state in which no gate has run. ``upcoming`` is the head of the sequence."""
    states = np.empty((len(orders), offsets.upcoming + len(upcoming)), dtype=np.int32)
    states[:, : offsets.qubit_at] = empty_frontier(wires)
    states[:, offsets.qubit_at : offsets.position_of] = orders
    states[:, offsets.position_of : offsets.busy_until] = orders.argsort(axis=1)
    states[:, offsets.busy_until : offsets.last_partner] = 0
    states[:, offsets.last_partner : offsets.cursor] = _NO_PARTNER
    states[:, offsets.cursor] = len(upcoming)
    states[:, offsets.upcoming :] = upcoming
    return states


@hot
def would_join(offsets: Offsets, state: Ints, qubit_a: int, qubit_b: int) -> bool:
    """Tell whether a SWAP of two qubits would merge with a gate, because that gate was the last operation on both."""
    return state[offsets.last_partner + qubit_a] == qubit_b and state[offsets.last_partner + qubit_b] == qubit_a


@hot
def copy_with_gate_finished(
    wires: Wires, offsets: Offsets, sequence: Ints, parent: Ints, state: Ints, gate: int
) -> None:
    """Make ``state`` a copy of ``parent`` in which one more gate has run. ``move_qubits`` must then be called on it."""
    for column in range(offsets.upcoming):
        state[column] = parent[column]
    finish(wires, state, gate)

    # Copy the upcoming gates. If the gate is among them, the next one overwrites it.
    end = offsets.upcoming
    for column in range(offsets.upcoming, len(state)):
        state[end] = parent[column]
        if parent[column] != gate:
            end += 1
    if end == len(state):
        return

    # The last entry is now free, and goes to the next gate of the sequence that has not run.
    num_qubits = len(wires.start) - 1
    state[end] = NO_GATE
    while state[end] == NO_GATE and state[offsets.cursor] < len(sequence):
        next_gate = sequence[state[offsets.cursor]]
        state[offsets.cursor] += 1
        qubit = wires.gate_slots[next_gate, QUBIT_OF_SIDE]
        slot = wires.gate_slots[next_gate, SLOT_OF_SIDE]
        if not is_finished(state, num_qubits, qubit, slot):
            state[end] = next_gate


@hot
def move_qubits(wires: Wires, offsets: Offsets, state: Ints, gate: int, detail: int) -> None:
    """Play a move's SWAPs and its gate on a state's order, times and partners, in place."""
    position_a = state[offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE]]
    position_b = state[offsets.position_of + wires.gate_slots[gate, QUBIT_OF_SIDE + 1]]
    left = min(position_a, position_b)
    right = max(position_a, position_b)
    left_walk = detail >> WALK_SHIFT

    # Each step acts on a position and the one after it. First the left qubit walks, and then the right one. The last
    # step is the gate.
    num_steps = right - left
    for step in range(num_steps):
        is_gate = step == num_steps - 1
        if step < left_walk:
            position = left + step
        else:
            right_qubit_position = right - (step - left_walk)
            position = right_qubit_position - 1
        qubit_a = state[offsets.qubit_at + position]
        qubit_b = state[offsets.qubit_at + position + 1]

        if is_gate:
            duration = GATE_DURATION
        elif would_join(offsets, state, qubit_a, qubit_b):
            duration = _JOINED_SWAP_DURATION
        else:
            duration = SWAP_PRICE
        end_time = max(state[offsets.busy_until + qubit_a], state[offsets.busy_until + qubit_b]) + duration
        state[offsets.busy_until + qubit_a] = end_time
        state[offsets.busy_until + qubit_b] = end_time

        if is_gate and not detail & JOINED_SWAP:
            state[offsets.last_partner + qubit_a] = qubit_b
            state[offsets.last_partner + qubit_b] = qubit_a
        else:  # The two qubits swap.
            state[offsets.last_partner + qubit_a] = _NO_PARTNER
            state[offsets.last_partner + qubit_b] = _NO_PARTNER
            state[offsets.qubit_at + position] = qubit_b
            state[offsets.qubit_at + position + 1] = qubit_a
            state[offsets.position_of + qubit_a] = position + 1
            state[offsets.position_of + qubit_b] = position
