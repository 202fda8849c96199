"""Collect the children of one layer of a beam search, merge duplicates, and keep the best.

For each layer, a search does this:

1. It calls ``begin_layer``.
2. It calls ``add_child`` for each move from each state, if the child's score is below ``threshold``.
3. It calls ``keep_best``. The first ``counts[COUNT]`` children are then the best ones.
4. It makes a state of each, gives that the ``node_of`` its parent, and records the move with ``enter``.

At the end, ``trace`` follows the record back from the best state.

The states belong to the search, and are known here only by their *row*. A *move* is ``MOVE_SIZE`` integers that mean
something only to the search. A *code* is a 64-bit hash of a state, and children with one code count as duplicates.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.selection import kth_least
from qiskit_nnc.solvers.compiling.jit import helper

MOVE_SIZE = 4

PARENT = MOVE_SIZE
"""The column after a move. In ``Children.moves`` it has the row of a state, and in ``Children.history`` a node."""

# The columns of ``Children.values``. Less is better in each. A search may keep the first three for its states.
COST = 0  # the cost so far
TIME = 1  # a moving average of the times at which steps ended
ESTIMATE = 2  # the estimate of the cost still to come
_TIMED_COST = 3  # the cost plus the weighted time, by which duplicates are compared
_SCORE = 4  # that plus the estimate, by which the best children are chosen
_NUM_VALUES = 5

# The entries of ``Children.counts``.
COUNT = 0  # the number of children
WIDTH = 1  # how many of them stay; between layers, a search may set it to anything up to the allocated width
NODES = 2  # the number of nodes in the history
_BUCKET_MASK = 3  # the number of buckets in use, a power of two, less one
_NUM_COUNTS = 4

_EMPTY = -1
"""A bucket with no child."""

_FEWEST_BUCKETS = 16

_BUCKET_SHIFT = 24
"""A child's first bucket is chosen by the bits of its code from this one up."""

# Ties between scores are broken by adding a tiny multiple of 16 high bits of the code.
_JITTER = 1e-9
_JITTER_SHIFT = 40
_JITTER_MASK = 0xFFFF


class Children(NamedTuple):
    """The children of the current layer, and the history of all layers so far.

    There is room for ``2 * width + 2`` children. Whenever it is full, the best ``width`` are selected and the rest are
    dropped. So selection takes constant time for each child, on average.

    Attributes:
        moves: for each child, the move that makes it, and its ``PARENT``.
        codes: the code of each child.
        values: for each child, the columns above.
        scratch_scores: room for a copy of the scores, which selection reorders.
        buckets: a hash table of the children by their codes, with linear probing. It is at most half full.
        counts: the entries above.
        threshold: a single number. A child whose score is not below it is no better than ``width`` others.
        history: a tree with a *node* for each move that was entered, which has the move and its ``PARENT``. The roots
            are the starting states, which have no entry: that in row i is node ``-1 - i``.
        node_of: for each row of the states, the node of its last move.
        time_weight: the number of SWAPs that one more layer of two-qubit gates is worth.
    """

    moves: Ints
    codes: Words
    values: Floats
    scratch_scores: Floats
    buckets: Ints
    counts: Words
    threshold: Floats
    history: Ints
    node_of: Ints
    time_weight: float


class Ancestry(NamedTuple):
    """What ``trace`` finds: the number of moves that led to a state, and the row of the state that they began from."""

    num_nodes: int
    start: int


def allocate_children(width: int, num_rows: int, num_nodes: int, time_weight: float) -> Children:
    """Return the arrays for a search with ``num_rows`` rows of states, and with room for ``num_nodes`` moves in all."""
    capacity = 2 * width + 2
    most_buckets = 8 * capacity  # ample for twice the capacity, rounded up to a power of two
    counts = np.zeros(_NUM_COUNTS, dtype=np.int64)
    counts[WIDTH] = width
    return Children(
        moves=np.empty((capacity, MOVE_SIZE + 1), dtype=np.int32),
        codes=np.empty(capacity, dtype=np.int64),
        values=np.empty((capacity, _NUM_VALUES)),
        scratch_scores=np.empty(capacity),
        buckets=np.empty(most_buckets, dtype=np.int32),
        counts=counts,
        threshold=np.empty(1),
        history=np.empty((num_nodes, MOVE_SIZE + 1), dtype=np.int32),
        node_of=-1 - np.arange(num_rows, dtype=np.int32),
        time_weight=float(time_weight),
    )


@helper
def _bucket_of(children: Children, code: int) -> int:
    """Return the bucket of the child with this code, or the empty bucket where such a child belongs."""
    bucket = (code >> _BUCKET_SHIFT) & children.counts[_BUCKET_MASK]
    while children.buckets[bucket] != _EMPTY and children.codes[children.buckets[bucket]] != code:
        bucket = (bucket + 1) & children.counts[_BUCKET_MASK]
    return bucket


@helper
def begin_layer(children: Children) -> None:
    """Forget all children. Only as many buckets are cleared, and then used, as the current width needs."""
    capacity = 2 * children.counts[WIDTH] + 2
    num_buckets = _FEWEST_BUCKETS
    while num_buckets < 2 * capacity:
        num_buckets *= 2

    children.counts[COUNT] = 0
    children.counts[_BUCKET_MASK] = num_buckets - 1
    children.threshold[0] = np.inf
    for bucket in range(num_buckets):
        children.buckets[bucket] = _EMPTY


@helper
def keep_best(children: Children) -> None:
    """Keep as many of the best children as the width allows, in their order, and lower the threshold to the worst."""
    count = children.counts[COUNT]
    width = children.counts[WIDTH]
    if count <= width:
        return

    # Find the worst score that stays, and how many children with just that score there is room for.
    values = children.values
    for child in range(count):
        children.scratch_scores[child] = values[child, _SCORE]
    worst_score = kth_least(children.scratch_scores, count, width - 1)
    room_for_ties = width
    for child in range(count):
        if values[child, _SCORE] < worst_score:
            room_for_ties -= 1

    # Move the children that stay to the front, and hash them anew.
    begin_layer(children)
    num_kept = 0
    for child in range(count):
        score = values[child, _SCORE]
        if score < worst_score or (score == worst_score and room_for_ties > 0):
            if score == worst_score:
                room_for_ties -= 1
            for column in range(MOVE_SIZE + 1):
                children.moves[num_kept, column] = children.moves[child, column]
            for column in range(_NUM_VALUES):
                values[num_kept, column] = values[child, column]
            children.codes[num_kept] = children.codes[child]
            children.buckets[_bucket_of(children, children.codes[num_kept])] = num_kept
            num_kept += 1
    children.counts[COUNT] = num_kept
    children.threshold[0] = worst_score


@helper
def add_child(
    children: Children, parent: int, move: tuple[int, ...], code: int, cost: float, time: float, estimate: float
) -> None:
    """Add the child that a move makes from the state in row ``parent``.

    Of two duplicates, the one with less cost and weighted time stays, or the earlier if they tie. Callers first compare
    the child's score with the threshold, which spares them most of these calls.
    """
    timed_cost = cost + children.time_weight * time
    bucket = _bucket_of(children, code)
    child = children.buckets[bucket]
    if child == _EMPTY:
        child = children.counts[COUNT]
        children.buckets[bucket] = child
        children.counts[COUNT] += 1
    elif children.values[child, _TIMED_COST] <= timed_cost:
        return

    for column in range(MOVE_SIZE):
        children.moves[child, column] = move[column]
    children.moves[child, PARENT] = parent
    children.codes[child] = code

    jitter = ((code >> _JITTER_SHIFT) & _JITTER_MASK) * _JITTER
    children.values[child, COST] = cost
    children.values[child, TIME] = time
    children.values[child, ESTIMATE] = estimate
    children.values[child, _TIMED_COST] = timed_cost
    children.values[child, _SCORE] = timed_cost + estimate + jitter

    capacity = 2 * children.counts[WIDTH] + 2
    if children.counts[COUNT] == capacity:
        keep_best(children)


@helper
def enter(children: Children, row: int, move: tuple[int, ...]) -> None:
    """Append a move to the history of the state in a row. The caller must see to it that the history has room."""
    node = children.counts[NODES]
    children.counts[NODES] += 1
    for column in range(MOVE_SIZE):
        children.history[node, column] = move[column]
    children.history[node, PARENT] = children.node_of[row]
    children.node_of[row] = node


@helper
def trace(history: Ints, node: int, nodes: Ints) -> Ancestry:
    """Write a node and its ancestors into ``nodes``, so that the last move comes first."""
    num_nodes = 0
    while node >= 0:
        nodes[num_nodes] = node
        num_nodes += 1
        node = history[node, PARENT]
    return Ancestry(num_nodes, -1 - node)
