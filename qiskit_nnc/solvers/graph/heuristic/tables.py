"""All the arrays of one pass of a beam on a graph, and the rows of states that each layer takes.

Only two layers exist at a time: the one that is being expanded, and the one that is made from its children. With s
initial orders and a width of w, the rows of ``States`` are used so::

    0 to s          the starts, which never change during the search; the best routing is retraced from one of them
    s to s + w      layers 1, 3, 5 and so on
    from s + w on   layers 2, 4, 6 and so on

The gate beam's layer 0 is the starts themselves. The SWAP beam runs gates in its layer 0, so that is a copy of the
starts, in the rows of the even layers.
"""

from typing import NamedTuple

from qiskit_nnc.solvers.beams.children import PARENT, Children, enter
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.graph.heuristic.circuit import Circuit
from qiskit_nnc.solvers.graph.heuristic.lookahead import Lookahead
from qiskit_nnc.solvers.graph.heuristic.states import NUM_STATE_VALUES, Metric, States, copy_state


class Tables(NamedTuple):
    """What both beams work on.

    Attributes:
        circuit: the gates.
        metric: the graph.
        lookahead: the weights of the estimate, and its terms for the state that is being expanded.
        states: the starts and two layers.
        children: the candidates for the next layer, and the history of the moves that were kept.
        num_starts: the number of initial orders.
        full_width: the width with which the pass begins, and for which the rows are laid out.
    """

    circuit: Circuit
    metric: Metric
    lookahead: Lookahead
    states: States
    children: Children
    num_starts: int
    full_width: int


def num_state_rows(num_starts: int, width: int) -> int:
    """Return the number of rows that a pass needs."""
    return num_starts + width + max(width, num_starts)


@helper
def first_row_of(tables: Tables, layer: int) -> int:
    """Return the first row of a layer."""
    if layer % 2 == 1:
        return tables.num_starts
    return tables.num_starts + tables.full_width


@helper
def begin_state(states: States, children: Children, child: int, row: int) -> None:
    """Begin to make a state of a child: copy its parent to a row, and enter its move in the history.

    The row gets the child's values at once. The caller then makes the move on it.
    """
    move = children.moves[child]
    parent = int64(move[PARENT])
    copy_state(states, parent, row)
    for column in range(NUM_STATE_VALUES):
        states.values[row, column] = children.values[child, column]

    children.node_of[row] = children.node_of[parent]
    enter(children, row, (move[0], move[1], move[2], move[3]))  # ``enter`` takes the move as a tuple
