"""The children of one layer of a beam: duplicates merge, and the best few stay."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.selection import kth_least
from qiskit_nnc.solvers.compiling.jit import helper

MOVE_SIZE = 4
PARENT = MOVE_SIZE
"""The column after a move. For a child it holds the row of a state, and in the history a node."""

# Columns of Children.values: the cost so far, a moving average of the times at which steps ended, and the
# estimate with which the child was chosen. A state's values are the first three.
COST, TIME, ESTIMATE, _MERIT, _SCORE = range(5)
# Entries of Children.counts.
COUNT, WIDTH, NODES, _MASK = range(4)
_JITTER = 1e-9


class Children(NamedTuple):
    """Attributes:

    values: a child's merit is its cost and its time together; its score adds the estimate.
    threshold: one number, the score from which a child cannot stay.
    history: the move and the parent node of each state so far. Start i is node -1 - i.
    node_of: the node of each state's row.
    time_weight: the SWAPs that one more layer of two-qubit gates is worth.
    """

    moves: Ints
    codes: Words
    values: Floats
    scores: Floats
    table: Ints
    counts: Words
    threshold: Floats
    history: Ints
    node_of: Ints
    time_weight: float


def allocate_children(width: int, num_rows: int, num_nodes: int, time_weight: float) -> Children:
    room = 2 * width + 2
    return Children(
        moves=np.empty((room, MOVE_SIZE + 1), dtype=np.int32),
        codes=np.empty(room, dtype=np.int64),
        values=np.empty((room, _SCORE + 1)),
        scores=np.empty(room),
        table=np.empty(8 * room, dtype=np.int32),
        counts=np.array([0, width, 0, 0], dtype=np.int64),
        threshold=np.empty(1),
        history=np.empty((num_nodes, MOVE_SIZE + 1), dtype=np.int32),
        node_of=-1 - np.arange(num_rows, dtype=np.int32),
        time_weight=float(time_weight),
    )


@helper
def _bucket_of(children: Children, code: int) -> int:
    bucket = (code >> 24) & children.counts[_MASK]
    while children.table[bucket] >= 0 and children.codes[children.table[bucket]] != code:
        bucket = (bucket + 1) & children.counts[_MASK]
    return bucket


@helper
def begin_layer(children: Children) -> None:
    size = 16
    while size < 4 * children.counts[WIDTH] + 4:
        size *= 2
    children.counts[COUNT], children.counts[_MASK], children.threshold[0] = 0, size - 1, np.inf
    for bucket in range(size):
        children.table[bucket] = -1


@helper
def keep_best(children: Children) -> None:
    """Drop all but the best children that the width allows."""
    count, width, values = children.counts[COUNT], children.counts[WIDTH], children.values
    if count <= width:
        return
    for child in range(count):
        children.scores[child] = values[child, _SCORE]
    worst, ties = kth_least(children.scores, count, width - 1), width
    for child in range(count):
        ties -= values[child, _SCORE] < worst
    begin_layer(children)
    kept = 0
    for child in range(count):
        if values[child, _SCORE] < worst or (values[child, _SCORE] == worst and ties > 0):
            ties -= values[child, _SCORE] == worst
            for column in range(MOVE_SIZE + 1):
                children.moves[kept, column] = children.moves[child, column]
            for column in range(_SCORE + 1):
                values[kept, column] = values[child, column]
            children.codes[kept] = children.codes[child]
            children.table[_bucket_of(children, children.codes[kept])] = kept
            kept += 1
    children.counts[COUNT], children.threshold[0] = kept, worst


@helper
def add_child(
    children: Children, parent: int, move: tuple[int, ...], code: int, cost: float, time: float, estimate: float
) -> None:
    """Keep a child unless a twin has more merit. Callers first compare its score with the threshold."""
    merit, bucket = cost + children.time_weight * time, _bucket_of(children, code)
    child = children.table[bucket]
    if child < 0:
        child = children.table[bucket] = children.counts[COUNT]
        children.counts[COUNT] += 1
    elif children.values[child, _MERIT] <= merit:
        return
    for column in range(MOVE_SIZE):
        children.moves[child, column] = move[column]
    children.moves[child, PARENT], children.codes[child] = parent, code
    children.values[child, COST], children.values[child, TIME], children.values[child, _MERIT] = cost, time, merit
    children.values[child, ESTIMATE] = estimate
    children.values[child, _SCORE] = merit + estimate + (code >> 40 & 0xFFFF) * _JITTER
    if children.counts[COUNT] == 2 * children.counts[WIDTH] + 2:
        keep_best(children)


@helper
def enter(children: Children, row: int, move: tuple[int, ...]) -> None:
    """Add a move to the history of the state in a row."""
    node = children.counts[NODES]
    for column in range(MOVE_SIZE):
        children.history[node, column] = move[column]
    children.history[node, PARENT], children.node_of[row] = children.node_of[row], node
    children.counts[NODES] += 1


@helper
def trace(history: Ints, node: int, nodes: Ints) -> tuple[int, int]:
    """Write the nodes from this one back to a start. Returns their number, and the start."""
    count = 0
    while node >= 0:
        nodes[count] = node
        count, node = count + 1, history[node, PARENT]
    return count, -1 - node
