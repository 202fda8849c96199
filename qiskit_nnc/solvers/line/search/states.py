"""The search's table of states, and the dominance test between them.

A state is an order and a frontier. Qubits that have had no gate yet are interchangeable, and so are
those with no gate left, so an order shows them only as ``UNPLACED`` and ``RETIRED``. Of an order and
its mirror image, the smaller is stored.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.problem import Ints
from qiskit_nnc.solvers.line.search.frontiers import (
    FIRST_STATE,
    FRESH,
    FULL,
    LAST_STATE,
    LINK_END,
    LINK_START,
    MIX,
    VISIT,
    Frontiers,
    Words,
)
from qiskit_nnc.solvers.shared.jit import helper, popcount

Order = NDArray[np.uint8]

MAX_WIDTH = 62
UNPLACED, RETIRED = 62, 63
MAX_RIVALS = 2048
_MAX_RIVAL_FRONTIERS = 96

# Columns of States.facts. MOVE packs the positions of the gate's two qubits in the parent's order,
# whether they swap after the gate, and whether the result was mirrored.
COST, FRONTIER, PARENT, VIA_GATE, MOVE, SPLIT, FORCED, NEXT_SETTLED, NEXT_OPEN, NEXT_IN_BUCKET = range(10)
NUM_STATES, NUM_BUCKETS, NUM_VISITS = range(3)


class States(NamedTuple):
    """Attributes:

    inversions: for each state one bit for each pair of qubits, so that the number of SWAPs
        between two orders is the number of bits in which they differ.
    rivals: rows (SWAPs to spare, inversions) of the states that candidates are tested against.
    """

    orders: Order
    inversions: Words
    facts: Ints
    buckets: Ints
    sizes: Words
    rivals: Words
    cursors: Ints


def num_words(n: int) -> int:
    """The 64-bit words in an inversion vector."""
    return n * (n - 1) // 128 + 1


def allocate_states(n: int, memory: int) -> States:
    """An empty table of at most ``memory`` bytes. Pages are touched only as it fills."""
    capacity = min(max(4, memory // (n + 8 * num_words(n) + 4 * 10 + 4)), 2**31 - 1)
    return States(
        orders=np.empty((capacity, n), dtype=np.uint8),
        inversions=np.empty((capacity, num_words(n)), dtype=np.int64),
        facts=np.empty((capacity, 10), dtype=np.int32),
        buckets=np.empty(capacity, dtype=np.int32),
        sizes=np.zeros(3, dtype=np.int64),
        rivals=np.empty((MAX_RIVALS, 1 + num_words(n)), dtype=np.int64),
        cursors=np.empty(_MAX_RIVAL_FRONTIERS, dtype=np.int32),
    )


@helper
def write_inversions(order: Order, fresh: int, spent: int, backward: bool, words: Words) -> None:
    """The inversion vector of an order or its mirror image, numbering anonymous qubits upward."""
    n = len(order)
    for word in range(len(words)):
        words[word] = 0
    seen = 0
    retired = spent
    for position in range(n):
        symbol = order[n - 1 - position if backward else position]
        bit = 1 << symbol
        if symbol == UNPLACED:
            bit = fresh & -fresh
            fresh ^= bit
        elif symbol == RETIRED or retired & bit:
            bit = spent & -spent
            spent ^= bit
        qubit = popcount(bit - 1)
        offset = qubit * (qubit - 1) >> 1
        row = seen & (bit - 1)
        words[offset >> 6] |= row << (offset & 63)
        if (offset & 63) + qubit > 64:
            words[(offset >> 6) + 1] |= row >> (64 - (offset & 63))
        seen |= bit


@helper
def distance(first: Words, second: Words) -> int:
    total = 0
    for word in range(len(first)):
        total += popcount(first[word] ^ second[word])
    return total


@helper
def gather_rivals(
    states: States, table: Frontiers, frontier: int, level: int, unit: int, most: int, ahead: bool
) -> int:
    """List the cheapest states at a frontier and, if ``ahead``, at those that contain it."""
    cursors, visit = states.cursors, states.sizes[NUM_VISITS]
    states.sizes[NUM_VISITS] += 1
    cursors[0] = frontier
    found, index = 1, 0
    while ahead and index < found:
        for link in range(table.facts[cursors[index], LINK_START], table.facts[cursors[index], LINK_END]):
            child = table.links[link, 1]
            if (
                child >= 0
                and found < min(len(cursors), most)
                and table.facts[child, VISIT] != visit
                and table.facts[child, FRESH] == table.facts[frontier, FRESH]
            ):
                table.facts[child, VISIT] = visit
                cursors[found] = child
                found += 1
        index += 1
    for index in range(found):
        cursors[index] = table.facts[cursors[index], FIRST_STATE]
    count, cost = 0, -1
    while cost <= level and count < most:
        next_cost = level + 1
        for index in range(found):
            state = cursors[index]
            while state >= 0 and states.facts[state, COST] <= cost and count < most:
                states.rivals[count, 0] = (level - cost) // unit
                for word in range(states.inversions.shape[1]):
                    states.rivals[count, 1 + word] = states.inversions[state, word]
                count += 1
                state = states.facts[state, NEXT_SETTLED]
            cursors[index] = state
            if state >= 0:
                next_cost = min(next_cost, states.facts[state, COST])
        cost = next_cost
    return count


@helper
def find_dominator(rivals: Words, count: int, forward: Words, backward: Words) -> int:
    """The index of a rival that can reach the order, or its mirror image, with the SWAPs it has spare.

    Returns ``count`` if there is none. A rival that succeeds moves halfway to the front.
    """
    index = 0
    if len(forward) == 1:
        one, other = forward[0], backward[0]
        while index < count:
            word = rivals[index, 1]
            if min(popcount(word ^ one), popcount(word ^ other)) <= rivals[index, 0]:
                break
            index += 1
    else:
        while index < count:
            one = other = 0
            for column in range(len(forward)):
                one += popcount(rivals[index, 1 + column] ^ forward[column])
                other += popcount(rivals[index, 1 + column] ^ backward[column])
            if min(one, other) <= rivals[index, 0]:
                break
            index += 1
    if index < count:
        for column in range(rivals.shape[1]):
            rivals[index, column], rivals[index >> 1, column] = (
                rivals[index >> 1, column],
                rivals[index, column],
            )
    return index


@helper
def _bucket(states: States, state: int) -> int:
    code = states.facts[state, FRONTIER] * MIX
    for word in range(states.inversions.shape[1]):
        code = (code ^ (code >> 31) ^ states.inversions[state, word]) * MIX
    return (code >> 30) & (states.sizes[NUM_BUCKETS] - 1)


@helper
def settle(states: States, table: Frontiers) -> int:
    """Keep the state in the first unused row and return its number, or -1 if it is known."""
    new, facts = states.sizes[NUM_STATES], states.facts
    if new + 2 > len(facts):
        return FULL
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
            return -1
        known = facts[known, NEXT_IN_BUCKET]
    facts[new, NEXT_IN_BUCKET] = states.buckets[bucket]
    states.buckets[bucket] = new
    facts[new, NEXT_SETTLED] = -1
    if table.facts[frontier, FIRST_STATE] < 0:
        table.facts[frontier, FIRST_STATE] = new
    else:
        facts[table.facts[frontier, LAST_STATE], NEXT_SETTLED] = new
    table.facts[frontier, LAST_STATE] = new
    states.sizes[NUM_STATES] = new + 1
    return new
