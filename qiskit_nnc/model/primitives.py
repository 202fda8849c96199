"""Circuits as rows of a few exact gates, which is what rewriting reads and writes.

A row is one *primitive*. Rows come in *items*: the primitives of one of the user's operations, or one new primitive.
An item is rewritten whole or not at all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Ints, ints

H, S, SX, TURN, CZ, CX, SWAP = range(7)
"""``S`` is raised to the power in column ``B``. ``TURN`` is RZ by angle number |B| - 1, with the sign of ``B``."""

FIRST_COUPLING = CZ
"""The primitives from this one on act on two places."""

X, Z, Y = 1, 2, 3
"""The *letters* of a Pauli string, with 0 for the identity. A product is their exclusive or."""

# The columns: the gate, its place, and its second place or argument. Then the item's two places, which are equal for
# one qubit; its two-qubit gates, in its first row only; and the number of the user's operation, or NEW.
OP, A, B, ONE, OTHER, PRICE, ITEM = range(7)
NUM_COLUMNS = 7
NEW = -1


def new_rows(gates: NDArray[np.integer] | list[tuple[int, int, int]]) -> Ints:
    """Rows for (gate, place, second place or argument), each an item of its own."""
    op, a, b = ints(gates).reshape(-1, 3).T
    return ints(np.column_stack((op, a, b, a, np.where(op >= CZ, b, a), op >= CZ, np.full_like(a, NEW))))


def relabelled(rows: Ints, name_of: Ints) -> Ints:
    """The rows with place p called ``name_of[p]``."""
    result, couples = rows.copy(), rows[:, OP] >= CZ
    result[:, [A, ONE, OTHER]] = name_of[rows[:, [A, ONE, OTHER]]]
    result[couples, B] = name_of[rows[couples, B]]
    return result


def price_of(rows: Ints) -> int:
    return int(rows[:, PRICE].sum())


@dataclass(frozen=True, eq=False)
class Rewritten:
    """A circuit that equals another, up to a global phase, once the places at its two ends are renamed.

    What starts on place p in the other starts on ``start_of[p]`` here, and what ends on p there ends on ``end_of[p]``.
    One that ``has_network`` may be deeper than the limit; see ``plans/networks``.
    """

    rows: Ints
    start_of: Ints
    end_of: Ints
    has_network: bool = False
