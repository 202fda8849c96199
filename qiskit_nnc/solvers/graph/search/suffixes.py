"""The *suffix* of a gate is the circuit of that gate and all that depend on it.

Its optimum from a free start is the cost from that gate. The search needs no separate circuit for a suffix. It starts
at the frontier in which every other gate is finished, so all suffixes share one table of frontiers and one memo.
"""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import kernel
from qiskit_nnc.solvers.dependencies.wires import (
    GATE,
    GROUP_START,
    QUBIT_OF_SIDE,
    SLOT_OF_SIDE,
    WINDOW,
    Wires,
    empty_frontier,
    finish,
    list_ready,
)

_NO_GATE = -1


def suffix_frontiers(wires: Wires) -> Ints:
    """Return for each gate the row of the frontier at which only its suffix is left."""
    num_qubits = len(wires.start) - 1
    rows = np.tile(empty_frontier(wires), (len(wires.gate_slots), 1))
    ready = np.empty(num_qubits * WINDOW + 1, dtype=np.int32)
    _fill_suffix_frontiers(wires, rows, ready)
    return rows


@kernel
def _fill_suffix_frontiers(wires: Wires, rows: Ints, ready: Ints) -> None:
    """Turn each gate's row from the empty frontier into that of its suffix.

    A gate's suffix lies within that of any gate that it depends on. So its row starts as a copy of that gate's, and
    few gates are left to finish.
    """
    for gate in range(len(rows)):
        row = rows[gate]

        # Find the latest gate that this one directly depends on.
        parent = gate - 1 if wires.sequential else _NO_GATE
        for side in range(2):
            qubit = wires.gate_slots[gate, QUBIT_OF_SIDE + side]
            slot = wires.gate_slots[gate, SLOT_OF_SIDE + side]
            slot_before_group = wires.slots[slot, GROUP_START] - 1
            if slot_before_group >= wires.start[qubit]:
                parent = max(parent, wires.slots[slot_before_group, GATE])
        if parent != _NO_GATE:
            for column in range(len(row)):
                row[column] = rows[parent, column]

        # Finish all that need not wait for this gate.
        has_advanced = True
        while has_advanced:
            has_advanced = False
            for index in range(list_ready(wires, row, ready)):
                if ready[index] != gate:
                    finish(wires, row, ready[index])
                    has_advanced = True
