"""The children of one layer of the beam. Duplicates are merged, and only the best are kept.

A child is stored as its parent and a move. Its state is written out only if it makes it into the next layer. Two
children count as the same state if they have the same hash, which covers the order and the gates that have run.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.selection import kth_least
from qiskit_nnc.solvers.compiling.jit import helper

# The columns of ``Children.facts``. Those before the hash say where the child comes from.
PARENT = 0  # The index of its parent in the layer.
MOVE_GATE = 1
MOVE_DETAIL = 2  # See ``states``.
HASH = 3
NUM_ORIGIN_COLUMNS = 3
_NUM_FACTS = 4

# The columns of ``Children.values``, and of the like arrays for states and moves. All are in SWAPs.
SCORE = 0  # The sum of the next two and of the lookahead's estimate. Less is better.
COST = 1  # The cost of all moves so far.
TIE_BREAK = 2  # Their penalties for depth, less their bonuses for SWAPs that join a gate.
NUM_VALUES = 3

NO_CHILD = -1
FEWEST_BUCKETS = 16
_BUCKET_SHIFT = 24  # The bits of a hash from here up choose its bucket.


class Children(NamedTuple):
    """The children that have been collected for the next layer. The caller keeps count of them.

    Attributes:
        facts: a row of integers for each child, with the columns above.
        values: a row of floats for each child, with the columns above.
        buckets: a hash table with linear probing, which holds indices of children or ``NO_CHILD``. Only its first
            ``num_buckets`` entries are used, which is a power of two.
        scratch_scores: room for a copy of the scores.
    """

    facts: Words
    values: Floats
    buckets: Ints
    scratch_scores: Floats


def allocate_children(capacity: int) -> Children:
    """Return room for so many children. The hash table will be at most half full."""
    num_buckets = max(FEWEST_BUCKETS, 2 << capacity.bit_length())
    return Children(
        facts=np.empty((capacity, _NUM_FACTS), dtype=np.int64),
        values=np.empty((capacity, NUM_VALUES)),
        buckets=np.empty(num_buckets, dtype=np.int32),
        scratch_scores=np.empty(capacity),
    )


@helper
def find_bucket(children: Children, num_buckets: int, state_hash: int) -> int:
    """Return the bucket of the child with this hash, or else the empty bucket where it belongs."""
    mask = num_buckets - 1
    bucket = (state_hash >> _BUCKET_SHIFT) & mask

    # Unlike !=, the test with > tells the compiler that the child is not a negative index.
    while children.buckets[bucket] > NO_CHILD and children.facts[children.buckets[bucket], HASH] != state_hash:
        bucket = (bucket + 1) & mask
    return bucket


@helper
def rebuild_buckets(children: Children, num_buckets: int, num_children: int) -> None:
    """Make the hash table hold the first ``num_children`` children, and no others."""
    for bucket in range(num_buckets):
        children.buckets[bucket] = NO_CHILD
    for child in range(num_children):
        bucket = find_bucket(children, num_buckets, children.facts[child, HASH])
        children.buckets[bucket] = child


@helper
def keep_best(children: Children, num_children: int, width: int) -> float:
    """Move the ``width`` children with the least scores to the front, and return the highest of their scores.

    They keep their sequence, and in a tie the earlier ones are kept. The hash table is left stale.
    """
    values = children.values
    for child in range(num_children):
        children.scratch_scores[child] = values[child, SCORE]
    worst_score = kth_least(children.scratch_scores, num_children, width - 1)

    room_for_ties = width
    for child in range(num_children):
        if values[child, SCORE] < worst_score:
            room_for_ties -= 1

    num_kept = 0
    for child in range(num_children):
        if values[child, SCORE] == worst_score and room_for_ties > 0:
            room_for_ties -= 1
        elif values[child, SCORE] >= worst_score:
            continue
        for column in range(_NUM_FACTS):
            children.facts[num_kept, column] = children.facts[child, column]
        for column in range(NUM_VALUES):
            values[num_kept, column] = values[child, column]
        num_kept += 1
    return worst_score
