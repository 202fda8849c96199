"""A lower bound on the two-qubit depth, which holds on any topology."""

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, SLOT_OF_SIDE, wires_of

_NO_GROUP = -1


def depth_bound(problem: Problem) -> int:
    """Return a depth that no routing is below.

    Every qubit is taken to be beside every other, and each gate to be as short as a joined SWAP can make it. On one
    qubit, the gates of a commuting group take turns, and they all end before any of the next group begins. So a group
    lasts at least as long as its gates together, and a gate cannot begin before its groups on both qubits have.

    Fences order gates but take no part in depth, so they take none here.
    """
    wires = wires_of(problem)
    groups_of_gate = wires.slots[wires.gate_slots[:, SLOT_OF_SIDE:], GROUP_START].tolist()
    lengths = (problem.aim.alone + np.minimum(problem.aim.joined, 0)).tolist()

    # For each qubit: its current group, the earliest that this can begin and end, and the length of its gates so far.
    group_on = [_NO_GROUP] * problem.num_qubits
    group_begins = [0] * problem.num_qubits
    group_ends = [0] * problem.num_qubits
    group_length = [0] * problem.num_qubits

    for qubits, groups, length in zip(problem.gates.tolist(), groups_of_gate, lengths, strict=True):
        for qubit, group in zip(qubits, groups, strict=True):
            if group != group_on[qubit]:
                group_on[qubit] = group
                group_begins[qubit] = group_ends[qubit]
                group_length[qubit] = 0

        first, second = qubits
        gate_ends = max(group_begins[first], group_begins[second]) + length
        for qubit in qubits:
            group_length[qubit] += length
            group_ends[qubit] = max(group_ends[qubit], gate_ends, group_begins[qubit] + group_length[qubit])
    return max(group_ends, default=0)
