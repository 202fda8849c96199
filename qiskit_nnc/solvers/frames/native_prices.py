"""Price a new circuit in the device's own gates, some of which do the work of several primitives.

With iSWAP, a CZ or CX and a SWAP on the same places are one gate, and a CZ or CX alone is two. With RZZ, a rotation
between two equal CX gates is one gate in all. The rows of such a gate become one item; see ``model/primitives``.
"""

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.model.primitives import (
    CX,
    FIRST_COUPLING,
    ITEM,
    NEW_ISWAP,
    NEW_RZZ,
    ONE,
    OP,
    OTHER,
    PRICE,
    SWAP,
    TURN,
    A,
    B,
)
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.costs import Region

_ISWAPS_PER_CZ = 2


def set_native_prices(rows: Ints, region: Region) -> None:
    """Set the prices and the items of rows that are all new, in place, for the gates that a region has.

    Only rows that directly follow each other are joined, which is how the search and the networks write them. A SWAP
    must stand beside the gate that it belongs to.
    """
    if region.exchanges:
        _join_iswaps(rows)
    if region.has_rzz:
        _join_zz_rotations(rows)


@scalar_kernel
def _join_iswaps(rows: Ints) -> None:
    index = int64(0)
    while index < len(rows):
        if rows[index, OP] < FIRST_COUPLING:
            index += 1
        elif _begins_iswap(rows, index):
            if rows[index, OP] == SWAP:
                _put_swap_last(rows, index)
            _make_item(rows, index, index + 2, int64(NEW_ISWAP))
            index += 2
        else:
            rows[index, PRICE] = _ISWAPS_PER_CZ
            index += 1


@helper
def _begins_iswap(rows: Ints, index: int) -> bool:
    """Tell whether a two-qubit row and the next are a SWAP and another gate on the same two places, in either order."""
    if index + 1 == len(rows):
        return False
    first = rows[index]
    second = rows[index + 1]
    has_one_swap = (first[OP] == SWAP) != (second[OP] == SWAP)
    has_same_lower_place = min(first[ONE], first[OTHER]) == min(second[ONE], second[OTHER])
    has_same_higher_place = max(first[ONE], first[OTHER]) == max(second[ONE], second[OTHER])
    return has_one_swap and has_same_lower_place and has_same_higher_place


@helper
def _put_swap_last(rows: Ints, index: int) -> None:
    """Move a SWAP behind the gate that follows it, which then acts the other way round."""
    gate = rows[index + 1]
    rows[index, OP] = gate[OP]
    rows[index, A] = gate[B]
    rows[index, B] = gate[A]
    gate[OP] = SWAP


@scalar_kernel
def _join_zz_rotations(rows: Ints) -> None:
    for first in range(len(rows)):
        if rows[first, OP] != CX or rows[first, ITEM] == NEW_RZZ:
            continue
        control = rows[first, A]
        target = rows[first, B]
        last = first + 1
        while last < len(rows) and rows[last, OP] == TURN and rows[last, A] == target:
            last += 1

        has_rotation = first + 1 < last < len(rows)
        if has_rotation and rows[last, OP] == CX and rows[last, A] == control and rows[last, B] == target:
            _make_item(rows, first, last + 1, int64(NEW_RZZ))


@helper
def _make_item(rows: Ints, first: int, end: int, item: int) -> None:
    """Make one gate of the rows from ``first`` up to, but without, ``end``. It is on the places of the first."""
    for index in range(first, end):
        rows[index, ONE] = rows[first, A]
        rows[index, OTHER] = rows[first, B]
        rows[index, PRICE] = 0
        rows[index, ITEM] = item
    rows[first, PRICE] = 1
