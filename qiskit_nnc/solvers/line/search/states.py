"""The search's table of states. A state is an order, the lesser of it and its mirror image, and a frontier."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper
from qiskit_nnc.solvers.line.search.frontiers import MIX
from qiskit_nnc.solvers.line.search.orders import Order, distance, num_words

# Columns of States.facts. MOVE packs the positions of the gate's two qubits in the parent's order,
# whether they swap after the gate, and whether the result was mirrored.
COST, FRONTIER, PARENT, VIA_GATE, MOVE, SPLIT, FORCED, NEXT_OPEN, NEXT_IN_BUCKET = range(9)
_NUM_FACTS = 9
# Entries of States.sizes. The rows from NUM_STATES up to NUM_ROWS are pending.
NUM_STATES, NUM_ROWS, NUM_BUCKETS = range(3)


class States(NamedTuple):
    """A row of ``orders``, ``inversions`` and ``facts`` for each state, and a hash table over them."""

    orders: Order
    inversions: Words
    facts: Ints
    buckets: Ints
    sizes: Words


def bytes_per_state(n: int) -> int:
    return n + 8 * num_words(n) + 4 * _NUM_FACTS + 4


def allocate_states(start: ArrayLike, n: int, capacity: int) -> States:
    """A table with the order ``start`` pending at frontier 0. Pages are touched only as it fills."""
    states = States(
        orders=np.empty((capacity, n), dtype=np.uint8),
        inversions=np.empty((capacity, num_words(n)), dtype=np.int64),
        facts=np.empty((capacity, _NUM_FACTS), dtype=np.int32),
        buckets=np.empty(capacity, dtype=np.int32),
        sizes=np.array([0, 1, 0], dtype=np.int64),
    )
    states.orders[0], states.facts[0] = start, 0
    states.facts[0, PARENT] = -1
    return states


@helper
def _bucket(states: States, state: int) -> int:
    code = states.facts[state, FRONTIER] * MIX
    for word in range(states.inversions.shape[1]):
        code = (code ^ (code >> 31) ^ states.inversions[state, word]) * MIX
    return (code >> 30) & (states.sizes[NUM_BUCKETS] - 1)


@helper
def settle(states: States) -> bool:
    """Keep the state in the row after the settled ones; false if it is known."""
    new, facts = states.sizes[NUM_STATES], states.facts
    if new >= states.sizes[NUM_BUCKETS] and 2 * states.sizes[NUM_BUCKETS] <= len(states.buckets):
        states.sizes[NUM_BUCKETS] = max(2, 2 * states.sizes[NUM_BUCKETS])
        for bucket in range(states.sizes[NUM_BUCKETS]):
            states.buckets[bucket] = -1
        for state in range(new):
            bucket = _bucket(states, state)
            facts[state, NEXT_IN_BUCKET] = states.buckets[bucket]
            states.buckets[bucket] = state
    bucket, frontier = _bucket(states, new), facts[new, FRONTIER]
    known = states.buckets[bucket]
    while known >= 0:
        if facts[known, FRONTIER] == frontier and not distance(states.inversions[known], states.inversions[new]):
            return False
        known = facts[known, NEXT_IN_BUCKET]
    facts[new, NEXT_IN_BUCKET] = states.buckets[bucket]
    states.buckets[bucket] = new
    states.sizes[NUM_STATES] = new + 1
    return True
