"""The search's stack: one frame for each state on the way from the root.

A *state* is a frontier and a row. The row has each qubit's place; where qubits must end on given
places, it then has each qubit's *target*. Either can be ``NOWHERE``.
"""

from typing import NamedTuple

from qiskit_nnc.model.arrays import Ints, Words

# Columns of Stack.frames. The first five are written by the frame below.
FRONTIER, CAP, PRICE, DEEPENS, TRACED, BUDGET, LOWER, BEST = range(8)
FORCED, ONLY, SOURCE, ARC, END_ARC, CENTRE, RADIUS = range(8, 15)


class Stack(NamedTuple):
    """Attributes:

    frames: a frame asks whether its cost to go is at most BUDGET, after a move that cost PRICE.
        The budget is CAP, or rises from the bound LOWER up to CAP if the frame DEEPENS. BEST is
        the least cost, or bound on it, of the moves tried. A TRACED frame is not answered from
        memory, so that the stack ends up holding a whole routing. See ``moves`` for the rest.
    rows, keys: for each frame its row, and the row's key in the memo.
    sequence: the gates in the order in which they ran.
    stop_at: the reading of the meter at which to stop, in an array of one.
    key_columns, key_bits: how much of a row goes into its key, which leaves out targets that
        every state has, and the bits for each entry.
    patience: how often a frontier is visited before its own cost to go is worked out.
    unit, cheapest: the price of a SWAP by itself, and the least that a joined one can add.
    """

    frames: Words
    rows: Ints
    keys: Words
    sequence: Ints
    meter: Words
    stop_at: Words
    key_columns: int
    key_bits: int
    patience: int
    unit: int
    cheapest: int
