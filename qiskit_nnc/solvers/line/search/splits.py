"""The ways to make two qubits adjacent.

Each of the k qubits between them goes to the left or to the right of the pair, and the order is otherwise kept; any
other SWAP can wait. A *split* is the bit set of those that go right, where bit 0 is the leftmost of the k.

A split costs k SWAPs, since each of the k crosses one qubit of the pair. It costs one *extra* SWAP for each qubit going
right that starts left of one going left, which makes at most k² / 4. For example, to join A and D in ``ABCD``, the
split 0b01 sends B right and C left. It gives ``CADB``, for two SWAPs and one extra.

The search asks for the splits of one k and one number of extra SWAPs at a time. There are 2^k splits in all, so each
such list is made only when it is first needed.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, popcount
from qiskit_nnc.solvers.line.search.orders import Order

_MOST_SPLITS = 1 << 21  # The table holds about this many at most, which is 16 MiB.

# The last axis of ``Splits.ranges``.
RANGE_START = 0
RANGE_END = 1
_RANGE_SIZE = 2
NOT_LISTED = 0
"""The end of a range whose splits have not been listed yet."""

# The first entry of ``Splits.masks`` is no split, but the index of the first free entry.
_NEXT_FREE = 0

# The columns of ``Splits.stack``. A row is a partial split, in which the leftmost qubits have been given their sides.
_NUM_DECIDED = 0
_MASK = 1
_NUM_GOING_RIGHT = 2
_EXTRA_SO_FAR = 3
_STACK_COLUMNS = 4


class Splits(NamedTuple):
    """The splits that have been listed so far.

    Attributes:
        masks: the splits, one list after another.
        ranges: ``ranges[k, extra]`` is the range of ``masks`` that holds the splits of k qubits with so many extra
            SWAPs.
        stack: scratch space for ``list_splits``.
    """

    masks: Words
    ranges: Ints
    stack: Words


def allocate_splits(num_qubits: int) -> Splits:
    """A table in which no splits are listed yet."""
    masks = np.empty(min(2**num_qubits, _MOST_SPLITS) + 2, dtype=np.int64)
    masks[_NEXT_FREE] = _NEXT_FREE + 1
    most_extra = num_qubits * num_qubits // 4
    return Splits(
        masks=masks,
        ranges=np.zeros((num_qubits, most_extra + 1, _RANGE_SIZE), dtype=np.int32),
        stack=np.empty((num_qubits + 2, _STACK_COLUMNS), dtype=np.int64),
    )


@helper
def list_splits(splits: Splits, num_between: int, extra: int) -> bool:
    """List the splits of ``num_between`` qubits that have exactly ``extra`` extra SWAPs. False if there is no room.

    This is a depth-first search that gives the qubits their sides from left to right.
    """
    masks = splits.masks
    stack = splits.stack
    range_start = masks[_NEXT_FREE]

    for column in range(_STACK_COLUMNS):
        stack[0, column] = 0
    depth = 1
    while depth:
        depth -= 1
        num_decided = stack[depth, _NUM_DECIDED]
        mask = stack[depth, _MASK]
        num_going_right = stack[depth, _NUM_GOING_RIGHT]
        extra_so_far = stack[depth, _EXTRA_SO_FAR]

        # The undecided qubits add the most extra SWAPs if the first of them go right and the rest go left, in such
        # numbers that the two sets which cross are as equal as they can be.
        num_undecided = num_between - num_decided
        more_going_right = max(0, (num_undecided - num_going_right) >> 1)
        most_to_come = (num_going_right + more_going_right) * (num_undecided - more_going_right)
        if extra_so_far > extra or extra_so_far + most_to_come < extra:
            continue

        if num_undecided == 0:
            next_free = masks[_NEXT_FREE]
            if next_free == len(masks):
                return False
            masks[next_free] = mask
            masks[_NEXT_FREE] = next_free + 1
            continue

        # The next qubit goes left, across all that go right. This reuses the row, in which the rest stays true.
        stack[depth, _NUM_DECIDED] = num_decided + 1
        stack[depth, _EXTRA_SO_FAR] = extra_so_far + num_going_right
        depth += 1

        # Or it goes right.
        stack[depth, _NUM_DECIDED] = num_decided + 1
        stack[depth, _MASK] = mask | 1 << num_decided
        stack[depth, _NUM_GOING_RIGHT] = num_going_right + 1
        stack[depth, _EXTRA_SO_FAR] = extra_so_far
        depth += 1

    splits.ranges[num_between, extra, RANGE_START] = range_start
    splits.ranges[num_between, extra, RANGE_END] = masks[_NEXT_FREE]
    return True


@helper
def apply_split(
    source: Order, left: int, right: int, mask: int, left_qubit: int, right_qubit: int, result: Order
) -> None:
    """Write into ``result`` the order in which a split has brought the positions ``left`` and ``right`` together.

    The pair is written as ``left_qubit`` and ``right_qubit``. So the caller can name a qubit that was unplaced, or
    have the two change places.
    """
    for position in range(len(source)):
        result[position] = source[position]

    # Where the next qubit that goes left is written, and where the next that goes right.
    next_on_left = left
    next_on_right = right + 1 - popcount(mask)
    result[np.uint64(next_on_right - 2)] = left_qubit
    result[np.uint64(next_on_right - 1)] = right_qubit

    for position in range(left + 1, right):
        # The processor could not predict a branch on this bit, so it selects by arithmetic.
        right_bit = mask & 1
        mask >>= 1
        target = next_on_left + ((next_on_right - next_on_left) & -right_bit)
        result[np.uint64(target)] = source[np.uint64(position)]
        next_on_right += right_bit
        next_on_left += 1 - right_bit


class SplitSwaps(NamedTuple):
    """The SWAPs that carry out a split.

    Attributes:
        lefts: for each SWAP in turn, the left one of its two positions.
        pair_position: where the left qubit of the pair ends.
    """

    lefts: list[int]
    pair_position: int


def swaps_of_split(left: int, right: int, mask: int) -> SplitSwaps:
    """Spell out the SWAPs by which a split brings the positions ``left`` and ``right`` together.

    >>> swaps_of_split(0, 3, 0b01)  # ABCD, ACBD, CABD, CADB
    SplitSwaps(lefts=[1, 0, 2], pair_position=1)
    """
    lefts: list[int] = []
    pair_position = left
    for bit, position in enumerate(range(left + 1, right)):
        goes_right = mask >> bit & 1
        if not goes_right:
            # This qubit walks left until it has passed the pair's left qubit.
            lefts += range(position - 1, pair_position - 1, -1)
            pair_position += 1

    # The pair's right qubit walks left, past all that go right.
    lefts += range(right - 1, pair_position, -1)
    return SplitSwaps(lefts, pair_position)
