"""The ways to make two qubits adjacent.

Each of the k qubits between them goes to the left or to the right of the pair, and the order is
otherwise kept; any other SWAP can wait. A *split* is the bit set of those that go right. It costs k
SWAPs, and one *extra* for each qubit going right that starts left of one going left.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, popcount
from qiskit_nnc.solvers.line.search.orders import Order

_MOST_SPLITS = 1 << 21


class Splits(NamedTuple):
    """``ranges[k, extra]`` is the run of ``masks`` with that cost, once listed. ``masks[0]`` is the fill."""

    masks: Words
    ranges: Ints
    stack: Words


def allocate_splits(n: int) -> Splits:
    masks = np.empty(min(2**n, _MOST_SPLITS) + 2, dtype=np.int64)
    masks[0] = 1
    return Splits(masks, np.zeros((n, n * n // 4 + 1, 2), dtype=np.int32), np.empty((n + 2, 4), dtype=np.int64))


@helper
def list_splits(splits: Splits, between: int, extra: int) -> bool:
    """Fill ``ranges[between, extra]``; false if there is no room."""
    masks, stack = splits.masks, splits.stack
    first = masks[0]
    stack[0, 0] = stack[0, 1] = stack[0, 2] = stack[0, 3] = 0
    size = 1
    while size:
        size -= 1
        placed, mask, rights, used = stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3]
        rest = between - placed
        more_rights = max(0, (rest - rights) >> 1)
        if used > extra or used + (rights + more_rights) * (rest - more_rights) < extra:
            continue
        if rest == 0:
            if masks[0] == len(masks):
                return False
            masks[masks[0]] = mask
            masks[0] += 1
            continue
        for right in range(2):
            stack[size, 0] = placed + 1
            stack[size, 1] = mask | right << placed
            stack[size, 2] = rights + right
            stack[size, 3] = used + (1 - right) * rights
            size += 1
    splits.ranges[between, extra, 0], splits.ranges[between, extra, 1] = first, masks[0]
    return True


@helper
def apply_split(source: Order, left: int, right: int, mask: int, first: int, second: int, order: Order) -> None:
    """Write ``source`` with the qubits at ``left`` and ``right`` brought together, as ``first`` and ``second``."""
    for position in range(len(source)):
        order[position] = source[position]
    low, high = left, right + 1 - popcount(mask)
    order[np.uint64(high - 2)], order[np.uint64(high - 1)] = first, second
    for position in range(left + 1, right):
        goes_right = mask & 1
        mask >>= 1
        order[np.uint64(low + ((high - low) & -goes_right))] = source[np.uint64(position)]
        high += goes_right
        low += 1 - goes_right


def swaps_of(left: int, right: int, mask: int) -> tuple[list[int], int]:
    """The SWAPs of a split, each by its left position, and where the pair's left qubit ends."""
    swaps: list[int] = []
    meet = left
    for position in range(left + 1, right):
        if not mask >> (position - left - 1) & 1:
            swaps += range(position - 1, meet - 1, -1)
            meet += 1
    swaps += range(right - 1, meet, -1)
    return swaps, meet
