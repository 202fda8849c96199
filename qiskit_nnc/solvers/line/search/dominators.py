"""The dominance test: whether a settled state makes a candidate needless.

A *candidate* is the order that a move gives, at some frontier and cost. A settled state *dominates* it if that state
has run at least the same gates, and can swap into the candidate's order, or with a free end into its mirror image, for
no more than the candidate costs. Whatever the candidate could go on to do, that state can then do as cheaply.

Many candidates in a row reach the same frontier. So the states that have run enough gates are listed once for all of
them, in a *shortlist*, and each candidate is tested against that. The shortlist need not be complete: a dominator that
is missed costs time, but never the optimum.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.line.search.frontiers import (
    BLOCK_SIZE,
    BLOCK_START,
    LAST_VISIT,
    LINK_CHILD,
    LINK_END,
    LINK_START,
    UNPLACED_QUBITS,
    Frontiers,
)
from qiskit_nnc.solvers.line.search.orders import NOT_MIRRORED, distance, signature_of
from qiskit_nnc.solvers.line.search.state_index import ROWS_PER_WORK, StateIndex, next_near
from qiskit_nnc.solvers.line.search.states import NO_STATE
from qiskit_nnc.solvers.running.clock import SPENT

MOST_SHORTLISTED_FRONTIERS = 1024
_INFINITE_COST = 2**31 - 1

# The work that is charged, which is about the time in nanoseconds.
_SHORTLIST_WORK = 50  # For each shortlist.
_VISIT_WORK = 20  # For each frontier that is visited to make it.
_BLOCK_WORK = 8  # For each block that is scanned in vain, besides its rows.
_DISTANCE_WORK = 20  # For each state whose inversions are compared.

# The columns of ``Shortlist.blocks``.
_START = 0
_END = 1
_BLOCK_COLUMNS = 2

# The entries of ``Shortlist.counts``.
_NUM_BLOCKS = 0
_NUM_SHORTLISTS = 1  # How many have been made. Each marks the frontiers that it visits with its number, from 1 up.
_NUM_COUNTS = 2


class Shortlist(NamedTuple):
    """The settled states that may dominate the candidates at one frontier.

    Attributes:
        settled: the index of all settled states.
        blocks: the ranges of the index's rows that are on the shortlist.
        queue: scratch space for the frontiers that are to be visited.
        counts: see the entries above.
        swap_cost: what one SWAP adds to a cost.
    """

    settled: StateIndex
    blocks: Words
    queue: Words
    counts: Words
    swap_cost: int


def allocate_shortlist(index: StateIndex, swap_cost: int) -> Shortlist:
    """An empty shortlist of the states in an index."""
    return Shortlist(
        settled=index,
        blocks=np.empty((MOST_SHORTLISTED_FRONTIERS, _BLOCK_COLUMNS), dtype=np.int64),
        queue=np.empty(MOST_SHORTLISTED_FRONTIERS, dtype=np.int64),
        counts=np.zeros(_NUM_COUNTS, dtype=np.int64),
        swap_cost=swap_cost,
    )


@helper
def fill_shortlist(
    shortlist: Shortlist, frontiers: Frontiers, frontier: int, most_frontiers: int, most_states: int, meter: Words
) -> int:
    """Make the shortlist for the candidates at a frontier, and return the least cost on it.

    It takes the states at that frontier, and then those at frontiers with more gates, by a breadth-first search along
    the links that have been followed. A frontier that has placed more qubits is left out, because its states have lost
    a choice that the candidates still have. ``most_frontiers`` is at most ``MOST_SHORTLISTED_FRONTIERS``.
    """
    facts = frontiers.facts
    queue = shortlist.queue
    unplaced = facts[frontier, UNPLACED_QUBITS]
    visit = shortlist.counts[_NUM_SHORTLISTS] + 1
    shortlist.counts[_NUM_SHORTLISTS] = visit

    queue[0] = frontier
    num_queued = 1
    num_visited = 0
    num_blocks = 0
    room = most_states
    least_cost = _INFINITE_COST
    while num_visited < num_queued and room > 0:
        visited = queue[num_visited]
        num_visited += 1

        start = facts[visited, BLOCK_START]
        size = min(room, facts[visited, BLOCK_SIZE])
        if size:
            shortlist.blocks[num_blocks, _START] = start
            shortlist.blocks[num_blocks, _END] = start + size
            num_blocks += 1
            room -= size
            least_cost = min(least_cost, int64(shortlist.settled.costs[start]))

        for link in range(facts[visited, LINK_START], facts[visited, LINK_END]):
            child = frontiers.links[link, LINK_CHILD]
            is_followed = child >= 0
            if not is_followed or num_queued >= most_frontiers:
                continue
            if facts[child, LAST_VISIT] != visit and facts[child, UNPLACED_QUBITS] == unplaced:
                facts[child, LAST_VISIT] = visit
                queue[num_queued] = child
                num_queued += 1

    shortlist.counts[_NUM_BLOCKS] = num_blocks
    meter[SPENT] += _SHORTLIST_WORK + _VISIT_WORK * num_visited
    return least_cost


class Dominator(NamedTuple):
    """The answer of ``find_dominator``.

    Attributes:
        state: a state that dominates the candidate, or ``NO_STATE``.
        is_mirrored: whether that state is nearer to the candidate's mirror image than to the candidate.
    """

    state: int
    is_mirrored: bool


@helper
def find_dominator(
    shortlist: Shortlist, state_inversions: Words, inversions: Words, mirror_inversions: Words, cost: int, meter: Words
) -> Dominator:
    """Find the first state on the shortlist that dominates a candidate.

    Args:
        state_inversions: ``States.inversions``.
        inversions: those of the candidate.
        mirror_inversions: those of its mirror image, or the same again where that does not count.
        cost: the candidate's cost.
    """
    index = shortlist.settled
    swap_cost = shortlist.swap_cost
    signature = signature_of(inversions)
    mirror_signature = signature_of(mirror_inversions)

    for block in range(shortlist.counts[_NUM_BLOCKS]):
        start = shortlist.blocks[block, _START]
        end = shortlist.blocks[block, _END]
        row = start
        while True:
            row = next_near(index.signatures, index.costs, row, end, signature, mirror_signature, swap_cost, cost)
            if row >= end:
                break
            state = int64(index.states[row])
            swaps = distance(state_inversions[state], inversions)
            swaps_to_mirror = distance(state_inversions[state], mirror_inversions)
            meter[SPENT] += _DISTANCE_WORK
            if index.costs[row] + swap_cost * min(swaps, swaps_to_mirror) <= cost:
                meter[SPENT] += (row - start) // ROWS_PER_WORK
                return Dominator(state, swaps_to_mirror < swaps)
            row += 1
        meter[SPENT] += _BLOCK_WORK + (end - start) // ROWS_PER_WORK
    return Dominator(int64(NO_STATE), NOT_MIRRORED)
