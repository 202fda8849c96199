"""The *log* of a search: the moves and rotations that lead to a state, in order, with one row for each.

A move has two places and a letter for each; see ``moves``. A rotation has the place on which its string was gathered,
the string's letter there, and its number among the merged rotations. Two flags may be added to the first letter of a
move, for gates that only some devices have.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.beams.children import MOVE_SIZE, Children, trace
from qiskit_nnc.solvers.compiling.jit import int64, kernel
from qiskit_nnc.solvers.frames.costs import NO_PLACE

# The columns of a log, which are the fields of LogEntry.
PLACE = 0
LETTER = 1
SECOND_PLACE = 2
ARGUMENT = 3

EXCHANGING = 4
"""The flag of a move that also exchanges its two places."""

PAIRED = 8
"""The flag of a row that is no move: its two letters are the string of the next rotation, which runs on both places."""

LETTER_MASK = 3
"""Takes the flags off a letter."""


class LogEntry(NamedTuple):
    """One row of a log.

    Attributes:
        place, letter: the first place of a move and its letter, or those of a rotation.
        second_place: the second place of a move, or ``NO_PLACE`` for a rotation.
        argument: the letter on the second place of a move, or the number of a rotation.
    """

    place: int
    letter: int
    second_place: int
    argument: int


def log_of(children: Children, state: int) -> Ints:
    """Read the log of a state from the history of the beam."""
    nodes = np.empty(len(children.history), dtype=np.int32)
    num_nodes = _list_ancestors(children.history, int(children.node_of[state]), nodes)
    oldest_first = nodes[:num_nodes][::-1]
    return children.history[oldest_first, :MOVE_SIZE]


def num_moves(log: Ints) -> int:
    """Count the moves in a log. Each becomes at least one two-qubit gate, as does each paired rotation."""
    return int(np.count_nonzero(log[:, SECOND_PLACE] != NO_PLACE))


@kernel
def _list_ancestors(history: Ints, node: int, nodes: Ints) -> int:
    """Write the nodes from this one back to the start into ``nodes``, and return their number."""
    num_nodes, _ = trace(history, int64(node), nodes)
    return num_nodes
