"""The search's table of states.

A *state* is an order together with a frontier. The first rows of the table hold the *settled* states, whose least cost
is known and whose orders are canonical. The rows after them hold the *pending* states: the results of moves that have
just been made, of which only the order, the frontier and the move are written. ``admission`` settles or drops those.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper
from qiskit_nnc.solvers.line.search.frontiers import END_OF_LIST, HASH_MULTIPLIER
from qiskit_nnc.solvers.line.search.orders import INT_BYTES, UNPLACED, WORD_BYTES, Order, distance, num_words

# The columns of ``States.facts``.
COST = 0
FRONTIER = 1
PARENT = 2  # The state whose move led here, or ``NO_STATE``.
MOVE_GATE = 3  # The gate that the move ran.
MOVE_SPLIT = 4  # The move's split, as an index into ``Splits.masks``.
MOVE_BITS = 5  # The rest of the move; see below.
FORCED_GATE = 6  # The only gate that need be tried next, or ``ANY_GATE``.
NEXT_TO_EXPAND = 7  # The next state in its frontier's list of waiting or of deferred states.
_NEXT_IN_BUCKET = 8
_NUM_FACTS = 9

NO_STATE = -1
ANY_GATE = -1

# The fields of ``MOVE_BITS``, which are packed because memory limits the search.
MIRRORED_BIT = 0b01  # The order was mirrored after the move, to make it canonical.
JOINED_SWAP_BIT = 0b10  # The gate's two qubits swap straight after the gate.
POSITION_B_SHIFT = 2  # Where the gate's second qubit stands in the parent's order.
POSITION_A_SHIFT = 8  # Where its first qubit stands.
POSITION_MASK = 0b111111

# The entries of ``States.sizes``.
NUM_SETTLED = 0
NUM_ROWS = 1  # The settled and the pending states together.
_NUM_BUCKETS = 2
_NUM_SIZES = 3

# These bring the well-mixed high bits of a product down: between two words of a key, and at its end.
_HASH_SHIFT = 31
_FINAL_HASH_SHIFT = 30


class States(NamedTuple):
    """The settled and the pending states, with a hash table over the settled ones.

    Attributes:
        orders: each state's order.
        inversions: the inversions of each settled state's order.
        facts: a row for each state; see the columns above.
        buckets: the first state of each bucket of the hash table.
        sizes: how much of these arrays is in use.
    """

    orders: Order
    inversions: Words
    facts: Ints
    buckets: Ints
    sizes: Words


def bytes_per_state(num_qubits: int) -> int:
    """The memory that one state takes in this table."""
    order_bytes = num_qubits
    inversion_bytes = num_words(num_qubits) * WORD_BYTES
    fact_and_bucket_bytes = (_NUM_FACTS + 1) * INT_BYTES
    return order_bytes + inversion_bytes + fact_and_bucket_bytes


def allocate_states(problem: Problem, capacity: int) -> States:
    """A table in which the initial state is pending. Its pages are touched only as it fills."""
    states = States(
        orders=np.empty((capacity, problem.num_qubits), dtype=np.uint8),
        inversions=np.empty((capacity, num_words(problem.num_qubits)), dtype=np.int64),
        facts=np.empty((capacity, _NUM_FACTS), dtype=np.int32),
        buckets=np.empty(capacity, dtype=np.int32),
        sizes=np.zeros(_NUM_SIZES, dtype=np.int64),
    )
    states.orders[0] = UNPLACED if problem.ends.start is None else problem.ends.start
    states.facts[0] = 0  # Its frontier is the empty one, number 0, and its move is blank.
    states.facts[0, PARENT] = NO_STATE
    states.sizes[NUM_ROWS] = 1
    return states


@helper
def settle_if_new(states: States) -> bool:
    """Settle the state in the row after the settled ones, unless it is known. Returns whether it was new.

    Its frontier and its inversions must have been written.
    """
    facts = states.facts
    sizes = states.sizes
    new = sizes[NUM_SETTLED]
    if new >= sizes[_NUM_BUCKETS] and 2 * sizes[_NUM_BUCKETS] <= len(states.buckets):
        _double_buckets(states)

    bucket = _bucket_of(states, new)
    frontier = facts[new, FRONTIER]
    known = states.buckets[bucket]
    while known != END_OF_LIST:
        if facts[known, FRONTIER] == frontier and distance(states.inversions[known], states.inversions[new]) == 0:
            return False
        known = facts[known, _NEXT_IN_BUCKET]

    facts[new, _NEXT_IN_BUCKET] = states.buckets[bucket]
    states.buckets[bucket] = new
    sizes[NUM_SETTLED] = new + 1
    return True


@helper
def _bucket_of(states: States, state: int) -> int:
    """Hash a state's frontier and inversions."""
    code = states.facts[state, FRONTIER] * HASH_MULTIPLIER
    for word in range(states.inversions.shape[1]):
        code = (code ^ (code >> _HASH_SHIFT) ^ states.inversions[state, word]) * HASH_MULTIPLIER
    return (code >> _FINAL_HASH_SHIFT) & (states.sizes[_NUM_BUCKETS] - 1)


@helper
def _double_buckets(states: States) -> None:
    """Double the number of buckets in use, and sort the settled states into them again."""
    num_buckets = max(2, 2 * states.sizes[_NUM_BUCKETS])
    states.sizes[_NUM_BUCKETS] = num_buckets
    for bucket in range(num_buckets):
        states.buckets[bucket] = END_OF_LIST
    for state in range(states.sizes[NUM_SETTLED]):
        bucket = _bucket_of(states, state)
        states.facts[state, _NEXT_IN_BUCKET] = states.buckets[bucket]
        states.buckets[bucket] = state
