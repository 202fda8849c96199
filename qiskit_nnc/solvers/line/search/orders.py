"""Orders as the search holds them, and the number of SWAPs between two.

An order has one byte for each position, which names the qubit there. Two kinds of qubit are *anonymous*, so that orders
which differ only in them are the same order:

- With a free start, a qubit that has had no gate yet could have started anywhere. It shows as ``UNPLACED``.
- With a free end, it no longer matters which is which among the qubits with no gate left. They show as ``RETIRED``.

An order's *inversions* are one bit for each pair of qubits, which says who stands left. A SWAP flips exactly one of
these bits, so the fewest SWAPs between two orders is the number of bits in which they differ.

Sets of qubits and sets of positions are bit sets in one 64-bit word. Here and in the other kernels of the search, an
index is cast to ``np.uint64`` where it pays to spare Numba its test for a negative index.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, lowest_bit, popcount

Order = NDArray[np.uint8]

WORD_BITS = 64
WORD_BYTES = 8  # Of an entry of a ``Words`` array.
INT_BYTES = 4  # Of an entry of an ``Ints`` array.

MAX_WIDTH = 62
"""The most qubits that the search takes. The two bits of a word that are left over stand for the anonymous qubits."""
UNPLACED = 62
RETIRED = 63

NOT_MIRRORED: Any = np.bool_(False)
"""For a literal ``False``, Numba would compile ``write_inversions`` a second time."""


def num_words(num_qubits: int) -> int:
    """How many 64-bit words hold an order's inversions."""
    num_pairs = num_qubits * (num_qubits - 1) // 2
    return num_pairs // WORD_BITS + 1


@helper
def write_inversions(
    order: Order, unplaced: int, retired: int, mirrored: bool, lower_on_left: Words, inversions: Words
) -> None:
    """Write the inversions of an order, or of its mirror image.

    For qubits ``low < high``, bit ``high * (high - 1) / 2 + low`` is set if ``low`` stands left of ``high``.

    Args:
        unplaced: the set of the unplaced qubits. They are dealt to the ``UNPLACED`` positions in ascending order from
            the left, so that two of them never count as crossing.
        retired: the set of the retired qubits, which are dealt in the same way. The order may still show some of them
            by name.
        lower_on_left: scratch space, with an entry for each qubit.
    """
    num_qubits = len(order)
    has_anonymous = (unplaced | retired) != 0
    retired_entries = retired | 1 << RETIRED

    on_left = 0
    for position in range(num_qubits):
        source = num_qubits - 1 - position if mirrored else position
        qubit = int64(order[np.uint64(source)])
        if has_anonymous:
            # The processor could not predict branches here. So each mask is all ones if the entry is of its kind, and
            # else zero, and ``x & -x`` is the lowest qubit of a set.
            unplaced_mask = -int64(qubit == UNPLACED)
            retired_mask = -(retired_entries >> qubit & 1)
            dealt_unplaced = unplaced & -unplaced & unplaced_mask
            dealt_retired = retired & -retired & retired_mask
            unplaced ^= dealt_unplaced
            retired ^= dealt_retired
            dealt = dealt_unplaced | dealt_retired
            qubit = lowest_bit(dealt) if dealt else qubit
        lower_on_left[np.uint64(qubit)] = on_left & ((1 << qubit) - 1)
        on_left |= 1 << qubit

    # Qubit q has q lower qubits, and so q bits. These are packed end to end, and may run over into the next word.
    word = 0
    word_index = 0
    bits_used = 0
    for qubit in range(1, num_qubits):
        word |= lower_on_left[qubit] << bits_used
        bits_used += qubit
        if bits_used >= WORD_BITS:
            inversions[word_index] = word
            word_index += 1
            bits_used -= WORD_BITS
            word = lower_on_left[qubit] >> (qubit - bits_used)
    inversions[word_index] = word


@helper
def distance(first: Words, second: Words) -> int:
    """The fewest SWAPs between the two orders that have these inversions."""
    total = popcount(first[0] ^ second[0])
    for word in range(1, len(first)):
        total += popcount(first[word] ^ second[word])
    return int64(total)


@helper
def signature_of(inversions: Words) -> int:
    """Fold the words of an order's inversions into one, its *signature*.

    Two signatures differ in no more bits than their inversions do, so they give a quick lower bound on a distance. On
    up to 11 qubits there is only one word, and that bound is exact.
    """
    signature = inversions[0]
    for word in range(1, len(inversions)):
        signature ^= inversions[word]
    return int64(signature)


@helper
def make_canonical(order: Order, retired: int, may_mirror: bool) -> bool:
    """Bring an order, in place, into the one form in which it is stored. Returns whether it was mirrored.

    The qubits in the set ``retired`` lose their names. Then the order is mirrored, if that is allowed and makes it
    lexicographically smaller.
    """
    for position in range(len(order)):
        if retired >> order[position] & 1:
            order[position] = RETIRED

    left = 0
    right = len(order) - 1
    while left < right and order[left] == order[right]:
        left += 1
        right -= 1
    if not may_mirror or order[left] <= order[right]:
        return False

    while left < right:
        order[left], order[right] = order[right], order[left]
        left += 1
        right -= 1
    return True


class Positions(NamedTuple):
    """Where the qubits of a gate stand in an order, as sets of positions.

    Attributes:
        of_a: the one position of the gate's first qubit, or the empty set if that is unplaced.
        of_b: the same for its second qubit.
        unplaced: all positions that hold an unplaced qubit.
    """

    of_a: int
    of_b: int
    unplaced: int


@helper
def find_positions(order: Order, qubit_a: int, qubit_b: int) -> Positions:
    """Find two qubits and the unplaced ones, in one pass over an order."""
    of_a = 0
    of_b = 0
    unplaced = 0
    for position in range(len(order)):
        qubit = order[position]
        bit = 1 << position
        of_a |= bit if qubit == qubit_a else 0
        of_b |= bit if qubit == qubit_b else 0
        unplaced |= bit if qubit == UNPLACED else 0
    return Positions(of_a, of_b, unplaced)
