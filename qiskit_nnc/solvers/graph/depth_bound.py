"""A lower bound on the two-qubit depth, which holds on any topology."""

import numpy as np

from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.dependencies.wires import GROUP_START, wires_of


def depth_bound(problem: Problem) -> int:
    """The depth with every qubit beside every other, and each gate as cheap as a joined SWAP can make it.

    On one qubit, the gates of a group take turns, and they all end before any of the next group
    begins. Fences order gates but take no part in depth, so they take none here.
    """
    alone, joined = problem.aim.alone, problem.aim.joined
    wires, n = wires_of(problem), problem.num_qubits
    groups = wires.slots[wires.gate_slots[:, 2:], GROUP_START].tolist()
    group_on, opened, load, closed = [-1] * n, [0] * n, [0] * n, [0] * n
    for pair, own, length in zip(problem.gates.tolist(), groups, (alone + np.minimum(joined, 0)).tolist(), strict=True):
        for qubit, group in zip(pair, own, strict=True):
            if group != group_on[qubit]:
                group_on[qubit], opened[qubit], load[qubit] = group, closed[qubit], 0
        end = max(opened[pair[0]], opened[pair[1]]) + length
        for qubit in pair:
            load[qubit] += length
            closed[qubit] = max(closed[qubit], end, opened[qubit] + load[qubit])
    return max(closed, default=0)
