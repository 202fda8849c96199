"""The search's table of frontiers.

A *frontier* is a set of gates that have run. Many states share one, so each frontier gets a number when it is first
met, and what follows from it is worked out once. That includes its *links*: one for each gate that is ready, which
leads to the *child* frontier in which that gate has run too.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.dependencies.wires import WINDOW, Wires, empty_frontier, finish, list_ready, wires_of
from qiskit_nnc.solvers.line.search.orders import INT_BYTES, WORD_BYTES
from qiskit_nnc.solvers.line.search.status import FULL

HASH_MULTIPLIER = 0x2545F4914F6CDD1D
"""A large odd number, which spreads the bits of a key."""
_HASH_SHIFT = 29  # It brings the well-mixed high bits of a product down.

END_OF_LIST = -1
"""Ends a linked list of frontiers or of states, and stands for an empty one."""

# The columns of ``Frontiers.facts``. These are fixed when the frontier is added.
UNPLACED_QUBITS = 0  # With a free start, the set of the qubits that have had no gate yet.
RETIRED_QUBITS = 1  # With a free end, the set of the other qubits that have no gate left.
COST_TO_GO = 2  # A lower bound on the cost of the gates that are left.
_HIGHEST_RANK_RUN = 3
LOWEST_RANK_LEFT = 4
LINK_START = 5  # The frontier's range of rows in ``links``.
LINK_END = 6
_HASH = 7
# These change as the search goes on.
BLOCK_START = 8  # The range of rows that its settled states have in the ``StateIndex``.
BLOCK_SIZE = 9
WAITING_STATES = 10  # The head of the list of its states that wait to be expanded at this level.
DEFERRED_STATES = 11  # The head of the list of those that will be expanded again at the next level.
LAST_VISIT = 12  # The number of the last shortlist whose making came by this frontier; see ``dominators``.
_NEXT_IN_BUCKET = 13
_NUM_FACTS = 14

# The columns of ``Frontiers.links``.
LINK_GATE = 0
LINK_CHILD = 1
_LINK_COLUMNS = 2
NOT_FOLLOWED = -1
"""The child of a link that has not been followed yet."""

# The entries of ``Frontiers.sizes``.
NUM_FRONTIERS = 0
_NUM_LINKS = 1
_NUM_BUCKETS = 2
_NUM_SIZES = 3

NO_RANK = -1
"""The highest rank that has run, in the empty frontier."""

_LEAST_CAPACITY = 4  # The table has room for this many frontiers, however little memory it is given.
_QUBITS_PER_READY_GATE = 3  # In DAG order, there is about one ready gate for this many qubits.


class Ranking(NamedTuple):
    """Ranks of the gates, which measure how far a frontier has come, and lower bounds on the cost from there.

    Attributes:
        rank: a number for each gate that never falls along a dependency.
        to_go: ``to_go[r]`` is a lower bound on the cost of the gates of rank r and above. Its last entry is for a rank
            above every gate's.
    """

    rank: Ints
    to_go: Ints

    @classmethod
    def without_bounds(cls, rank: Ints) -> "Ranking":
        """These ranks, with all bounds zero."""
        rank_above_all = int(rank.max(initial=0)) + 1
        return cls(rank, np.zeros(rank_above_all + 1, dtype=np.int32))


class Frontiers(NamedTuple):
    """The frontiers that the search has met, with a hash table over them.

    Attributes:
        rows: each frontier, in the form that ``dependencies/wires`` defines. A frontier that is to be looked up is
            written into the first unused row.
        facts: a row for each frontier; see the columns above.
        links: a row for each ready gate of each frontier.
        buckets: the first frontier of each bucket of the hash table.
        sizes: how much of these arrays is in use.
        ready: scratch space for the ready gates of one frontier.
        free_start: whether the initial order is the search's to choose.
        free_end: whether any final order will do.
    """

    rows: Ints
    facts: Words
    links: Ints
    buckets: Ints
    sizes: Words
    ready: Ints
    ranking: Ranking
    free_start: bool
    free_end: bool


def allocate_frontiers(problem: Problem, ranking: Ranking, memory: int) -> Frontiers:
    """A table of about ``memory`` bytes, with the empty frontier written and ready for ``find_or_add``.

    Its pages are touched only as it fills.
    """
    first_row = empty_frontier(wires_of(problem))
    links_each = _expected_links(problem)
    int32s_each = len(first_row) + _LINK_COLUMNS * links_each + 1  # The last one is its bucket.
    bytes_each = int32s_each * INT_BYTES + _NUM_FACTS * WORD_BYTES
    capacity = max(_LEAST_CAPACITY, memory // bytes_each)
    most_ready = problem.num_qubits * WINDOW

    rows = np.empty((capacity, len(first_row)), dtype=np.int32)
    rows[0] = first_row
    return Frontiers(
        rows=rows,
        facts=np.empty((capacity, _NUM_FACTS), dtype=np.int64),
        links=np.empty((capacity * links_each + most_ready, _LINK_COLUMNS), dtype=np.int32),
        buckets=np.empty(capacity, dtype=np.int32),
        sizes=np.zeros(_NUM_SIZES, dtype=np.int64),
        ready=np.empty(most_ready, dtype=np.int32),
        ranking=ranking,
        free_start=problem.ends.start is None,
        free_end=problem.ends.end is None,
    )


def _expected_links(problem: Problem) -> int:
    """About how many gates are ready in a frontier."""
    if problem.sequential:
        return 1
    if problem.groups is not None:
        return problem.num_qubits
    return problem.num_qubits // _QUBITS_PER_READY_GATE + 1


@helper
def follow_link(wires: Wires, frontiers: Frontiers, frontier: int, link: int) -> int:
    """The child to which one of a frontier's links leads, or ``FULL``. The child is added if it is new."""
    links = frontiers.links
    if links[link, LINK_CHILD] == NOT_FOLLOWED:
        rows = frontiers.rows
        gate = links[link, LINK_GATE]
        new = frontiers.sizes[NUM_FRONTIERS]
        for column in range(rows.shape[1]):
            rows[new, column] = rows[frontier, column]
        finish(wires, rows[new], gate)
        highest_rank = max(frontiers.facts[frontier, _HIGHEST_RANK_RUN], frontiers.ranking.rank[gate])
        links[link, LINK_CHILD] = find_or_add(wires, frontiers, highest_rank)
    return int64(links[link, LINK_CHILD])


@helper
def find_or_add(wires: Wires, frontiers: Frontiers, highest_rank: int) -> int:
    """The number of the frontier that has been written into the first unused row, or ``FULL``.

    ``highest_rank`` is the highest rank among the gates that have run in it.
    """
    rows = frontiers.rows
    facts = frontiers.facts
    sizes = frontiers.sizes
    new = sizes[NUM_FRONTIERS]
    if new >= sizes[_NUM_BUCKETS] and 2 * sizes[_NUM_BUCKETS] <= len(frontiers.buckets):
        _double_buckets(frontiers)

    # The last column, the number of gates that have run, follows from the others.
    key_length = rows.shape[1] - 1
    code = 0
    for column in range(key_length):
        code = (code + rows[new, column]) * HASH_MULTIPLIER
        code ^= code >> _HASH_SHIFT
    bucket = code & (sizes[_NUM_BUCKETS] - 1)

    known = frontiers.buckets[bucket]
    while known != END_OF_LIST:
        column = 0
        while column < key_length and rows[known, column] == rows[new, column]:
            column += 1
        if column == key_length:
            return int64(known)
        known = facts[known, _NEXT_IN_BUCKET]

    # One row must stay unused, for the next frontier to be looked up.
    if new + 1 >= len(rows) or not _add_links(wires, frontiers, new):
        return FULL
    _write_facts(wires, frontiers, new, highest_rank)
    facts[new, _HASH] = code
    facts[new, _NEXT_IN_BUCKET] = frontiers.buckets[bucket]
    frontiers.buckets[bucket] = new
    sizes[NUM_FRONTIERS] = new + 1
    return new


@helper
def _double_buckets(frontiers: Frontiers) -> None:
    """Double the number of buckets in use, and sort the frontiers into them again."""
    num_buckets = max(2, 2 * frontiers.sizes[_NUM_BUCKETS])
    frontiers.sizes[_NUM_BUCKETS] = num_buckets
    for bucket in range(num_buckets):
        frontiers.buckets[bucket] = END_OF_LIST
    for frontier in range(frontiers.sizes[NUM_FRONTIERS]):
        bucket = frontiers.facts[frontier, _HASH] & (num_buckets - 1)
        frontiers.facts[frontier, _NEXT_IN_BUCKET] = frontiers.buckets[bucket]
        frontiers.buckets[bucket] = frontier


@helper
def _add_links(wires: Wires, frontiers: Frontiers, new: int) -> bool:
    """Give a new frontier a link for each ready gate, and note their lowest rank. False if there is no room."""
    num_ready = list_ready(wires, frontiers.rows[new], frontiers.ready)
    link_start = frontiers.sizes[_NUM_LINKS]
    link_end = link_start + num_ready
    if link_end > len(frontiers.links):
        return False

    # Ranks never fall along a dependency, so the lowest rank that is left belongs to a ready gate.
    lowest_rank = len(frontiers.ranking.to_go) - 1
    for link in range(link_start, link_end):
        gate = frontiers.ready[link - link_start]
        frontiers.links[link, LINK_GATE] = gate
        frontiers.links[link, LINK_CHILD] = NOT_FOLLOWED
        lowest_rank = min(lowest_rank, frontiers.ranking.rank[gate])

    frontiers.facts[new, LOWEST_RANK_LEFT] = lowest_rank
    frontiers.facts[new, LINK_START] = link_start
    frontiers.facts[new, LINK_END] = link_end
    frontiers.sizes[_NUM_LINKS] = link_end
    return True


@helper
def _write_facts(wires: Wires, frontiers: Frontiers, new: int, highest_rank: int) -> None:
    """Work out a new frontier's anonymous qubits and its cost to go, and note that it has no states yet."""
    num_qubits = len(wires.start) - 1
    unplaced = 0
    retired = 0
    for qubit in range(num_qubits):
        # A qubit's gates fill a range of slots. Gates that commute can run ahead of the first slot that is left.
        first_slot_left = frontiers.rows[new, qubit]
        slots_run_ahead = frontiers.rows[new, num_qubits + qubit]
        if frontiers.free_start and first_slot_left == wires.start[qubit] and slots_run_ahead == 0:
            unplaced |= 1 << qubit
        elif frontiers.free_end and first_slot_left == wires.start[qubit + 1]:
            retired |= 1 << qubit

    facts = frontiers.facts[new]
    facts[UNPLACED_QUBITS] = unplaced
    facts[RETIRED_QUBITS] = retired
    facts[_HIGHEST_RANK_RUN] = highest_rank
    facts[COST_TO_GO] = frontiers.ranking.to_go[highest_rank + 1]  # No gate of a higher rank has run.
    facts[BLOCK_START] = 0
    facts[BLOCK_SIZE] = 0
    facts[WAITING_STATES] = END_OF_LIST
    facts[DEFERRED_STATES] = END_OF_LIST
    facts[LAST_VISIT] = 0
