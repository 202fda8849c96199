"""Circuits as arrays of a few exact gates, which is what rewriting reads and writes.

A circuit is an integer array with one row for each gate. The gates are the *primitives*: a few Clifford gates, and a
rotation about Z. Angles are not in the array. A rotation refers to one by its number, so it may as well be a symbol.

The rows that spell one of the user's operations are an *item*, and so is each single row that rewriting has made. An
item is rewritten whole or not at all. If operation 7 is an RZZ on places 2 and 3, by angle number 0, its item is::

    OP    A  B  ONE  OTHER  PRICE  ITEM
    CX    2  3    2      3      2     7
    TURN  3  1    2      3      0     7
    CX    2  3    2      3      0     7
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, ints

# An angle counts as a multiple of π/4 if the sine of four times it is below this.
_T_ROUNDING = 1e-9

# The primitives, which are the values of column OP.
H = 0
S = 1  # raised to the power in column B
SX = 2
TURN = 3  # RZ by angle number |B| - 1, with the sign of B
CZ = 4
CX = 5  # with its control in column A
SWAP = 6

FIRST_COUPLING = CZ
"""The primitives from this one on act on two places."""

# The letters of a Pauli string. Bit 0 says whether a letter has an X in it, and bit 1 whether it has a Z. So the
# product of two letters is their exclusive or, up to a phase.
IDENTITY = 0
X = 1
Z = 2
Y = 3
NUM_LETTERS = 4

# The columns of a row.
OP = 0  # the primitive
A = 1  # its first place
B = 2  # its second place or, if it acts on one, its argument
ONE = 3  # the first place of its item
OTHER = 4  # the second place of its item, which is the first again for an item on one place
PRICE = 5  # in the first row of an item, the two-qubit gates that the item costs on the device; 0 in its other rows
ITEM = 6  # the number of the user's operation, or one of the negative values below
NUM_COLUMNS = 7

NUM_GATE_COLUMNS = 3
"""The columns ``OP``, ``A`` and ``B`` alone say what a circuit does. An array of only those is called ``gates``."""

NEW = -1
"""In column ``ITEM``, a row that rewriting has made."""

# In column ``ITEM``, rows that rewriting has made, and that together are one of the device's own gates. The first has
# its price, and ``ONE`` and ``OTHER`` are the gate's places in order.
NEW_RZZ = -2  # a CX, some rotations on its target, and the CX again
NEW_ISWAP = -3  # a CZ or CX and then a SWAP
NEW_ECR = -4  # a CX and the one-qubit gates that make an ECR of it


def new_rows(gates: NDArray[np.integer] | list[tuple[int, int, int]]) -> Ints:
    """Make whole rows of gates that have only the columns ``OP``, ``A`` and ``B``. Each is an item of its own.

    >>> new_rows([(CX, 0, 1), (TURN, 1, 1)]).tolist()
    [[5, 0, 1, 0, 1, 1, -1], [3, 1, 1, 1, 1, 0, -1]]
    """
    gates = ints(gates).reshape(-1, NUM_GATE_COLUMNS)
    is_coupling = gates[:, OP] >= FIRST_COUPLING

    rows = np.empty((len(gates), NUM_COLUMNS), dtype=np.int32)
    rows[:, :NUM_GATE_COLUMNS] = gates
    rows[:, ONE] = gates[:, A]
    rows[:, OTHER] = np.where(is_coupling, gates[:, B], gates[:, A])
    rows[:, PRICE] = np.where(is_coupling, 1, 0)
    rows[:, ITEM] = NEW
    return rows


def relabelled(rows: Ints, name_of: Ints) -> Ints:
    """Return a copy of the rows in which place p is called ``name_of[p]``."""
    is_coupling = rows[:, OP] >= FIRST_COUPLING
    result = rows.copy()
    result[:, [A, ONE, OTHER]] = name_of[rows[:, [A, ONE, OTHER]]]
    result[is_coupling, B] = name_of[rows[is_coupling, B]]
    return result


def price_of(rows: Ints) -> int:
    """Return the number of two-qubit gates that the rows cost on the device."""
    return int(rows[:, PRICE].sum())


def is_t_angle(angles: float | Floats) -> NDArray[np.bool_]:
    """Tell of an angle, or of each of some, whether it is a multiple of π/4, as that of a T gate is."""
    return np.abs(np.sin(4 * angles)) < _T_ROUNDING


def angle_numbers(rows: Ints) -> Ints:
    """Return the number of each rotation's angle, in the order of the rotations."""
    return np.abs(rows[rows[:, OP] == TURN, B]) - 1


@dataclass(frozen=True, eq=False)
class Rewritten:
    """A circuit that equals an original one, up to a global phase, once the places at its two ends are renamed.

    Attributes:
        rows: the new circuit.
        start_of: what starts on place p in the original starts on ``start_of[p]`` here.
        end_of: what ends on place p in the original ends on ``end_of[p]`` here.
        has_network: whether it was built from a parity network, which may be deeper than the limit on depth. See
            ``solvers/plans/networks``.
    """

    rows: Ints
    start_of: Ints
    end_of: Ints
    has_network: bool = False
