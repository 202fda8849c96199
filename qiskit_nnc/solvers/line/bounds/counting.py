"""Bounds from counting which qubits must become neighbours. They take no search, and hold in every gate order.

Two qubits are *partners* if they share a gate, so they must be adjacent at some time. A SWAP of b and c in the order
a b c d gives a c b d. Each of the four qubits gets at most one new neighbour, only the two pairs (a, c) and (b, d)
become adjacent, and no two qubits come closer by more than one position.
"""

import math

import numpy as np

from qiskit_nnc.model.arrays import Ints, inverse
from qiskit_nnc.model.interactions import distinct_pairs
from qiskit_nnc.model.problem import Problem

_NEIGHBOURS_ON_A_LINE = 2
_NEW_PAIRS_PER_SWAP = 2


def counting_bound(problem: Problem) -> int:
    """A number of SWAPs that every routing needs.

    A qubit with five partners starts beside two of them at best, and needs a SWAP for each of the others:

    >>> counting_bound(Problem(6, np.array([(0, 1), (0, 2), (0, 3), (0, 4), (0, 5)])))
    3
    """
    pairs = distinct_pairs(problem)
    if not len(pairs):
        return 0
    if problem.ends.start is None:
        return _bound_from_any_start(pairs)
    return _bound_from_start(pairs, problem.ends.start)


def _bound_from_any_start(pairs: np.ndarray) -> int:
    """The bound for these pairs of partners, when the start may make as many of them adjacent as a line can."""
    num_partners = np.bincount(pairs.ravel())
    swaps_for_busiest_qubit = int(num_partners.max()) - _NEIGHBOURS_ON_A_LINE

    most_adjacent_at_start = int(np.count_nonzero(num_partners)) - 1
    swaps_for_all_pairs = math.ceil((len(pairs) - most_adjacent_at_start) / _NEW_PAIRS_PER_SWAP)
    return max(0, swaps_for_busiest_qubit, swaps_for_all_pairs)


def _bound_from_start(pairs: np.ndarray, initial_order: Ints) -> int:
    """The bound for these pairs of partners, from a pinned start."""
    first_positions, second_positions = inverse(initial_order)[pairs].T
    qubits_between = np.abs(first_positions - second_positions) - 1
    swaps_for_farthest_pair = int(qubits_between.max())

    pairs_apart = pairs[qubits_between > 0]
    swaps_for_busiest_qubit = int(np.bincount(pairs_apart.ravel()).max(initial=0))
    swaps_for_all_pairs = math.ceil(len(pairs_apart) / _NEW_PAIRS_PER_SWAP)
    return max(swaps_for_farthest_pair, swaps_for_busiest_qubit, swaps_for_all_pairs)
