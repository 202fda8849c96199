"""Orders as the search holds them, and the number of SWAPs between two.

Qubits that have had no gate yet are interchangeable, and so are those with no gate left, so an order
shows them only as ``UNPLACED`` and ``RETIRED``. An order's *inversions* are one bit for each pair of
qubits, which says who stands left. The SWAPs between two orders are the bits in which they differ.
"""

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, popcount

Order = NDArray[np.uint8]

MAX_WIDTH = 62
UNPLACED, RETIRED = 62, 63


def num_words(n: int) -> int:
    """The 64-bit words that hold an order's inversions."""
    return n * (n - 1) // 128 + 1


@helper
def write_inversions(order: Order, fresh: int, spent: int, backward: bool, rows: Words, words: Words) -> None:
    """The inversions of an order or its mirror image, numbering anonymous qubits upward. ``rows`` is scratch."""
    n, retired, anonymous = len(order), spent | 1 << RETIRED, fresh | spent
    seen = 0
    for position in range(n):
        qubit = int64(order[np.uint64(n - 1 - position if backward else position)])
        if anonymous:  # without branches, which the processor could not predict
            next_fresh = fresh & -fresh & -int64(qubit == UNPLACED)
            next_spent = spent & -spent & -(retired >> qubit & 1)
            fresh, spent = fresh ^ next_fresh, spent ^ next_spent
            qubit = popcount((next_fresh | next_spent) - 1) if next_fresh | next_spent else qubit
        rows[np.uint64(qubit)] = seen & ((1 << qubit) - 1)
        seen |= 1 << qubit
    word = filled = index = 0
    for qubit in range(1, n):
        word |= rows[qubit] << filled
        filled += qubit
        if filled >= 64:
            words[index] = word
            index, filled = index + 1, filled - 64
            word = rows[qubit] >> (qubit - filled)
    words[index] = word


@helper
def distance(first: Words, second: Words) -> int:
    total = popcount(first[0] ^ second[0])
    for word in range(1, len(first)):
        total += popcount(first[word] ^ second[word])
    return int64(total)


@helper
def signature(inversions: Words) -> int:
    """The words folded into one. Two signatures differ in no more bits than their inversions do."""
    folded = inversions[0]
    for word in range(1, len(inversions)):
        folded ^= inversions[word]
    return int64(folded)


@helper
def write_canonical(order: Order, spent: int, may_mirror: bool) -> bool:
    """Retire the spent qubits, and keep the lesser of the order and its mirror image; true for the image."""
    n = len(order)
    for position in range(n):
        if spent >> order[position] & 1:
            order[position] = RETIRED
    position = 0
    while 2 * position < n and order[position] == order[n - 1 - position]:
        position += 1
    mirrored = may_mirror and order[position] > order[n - 1 - position]
    while mirrored and 2 * position < n:
        order[position], order[n - 1 - position] = order[n - 1 - position], order[position]
        position += 1
    return mirrored


@helper
def positions_of(order: Order, a: int, b: int) -> tuple[int, int, int]:
    """As bit sets: where each of two qubits stands, and the holes where no qubit is placed yet."""
    places_a = places_b = holes = 0
    for position in range(len(order)):
        places_a |= (order[position] == a) << position
        places_b |= (order[position] == b) << position
        holes |= (order[position] == UNPLACED) << position
    return places_a, places_b, holes
