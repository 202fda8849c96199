"""Bounds from counting alone, which hold in every gate order."""

import numpy as np

from qiskit_nnc.model.arrays import inverse
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem


def counting_bound(problem: Problem) -> int:
    """SWAPs that any routing needs.

    A SWAP gives a qubit at most one new neighbour, and makes at most two new pairs adjacent. It
    also shortens the distance between two qubits by at most one.
    """
    pairs = distinct_pairs(problem)
    if not len(pairs):
        return 0
    if problem.ends.start is None:
        partners = np.bincount(pairs.ravel())
        return max(0, int(partners.max()) - 2, (len(pairs) - int(np.count_nonzero(partners)) + 2) // 2)
    positions = inverse(problem.ends.start)[pairs]
    gaps = np.abs(positions[:, 0] - positions[:, 1]) - 1
    apart = pairs[gaps > 0]
    return max(int(gaps.max()), int(np.bincount(apart.ravel()).max(initial=0)), (len(apart) + 1) // 2)
