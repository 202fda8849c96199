"""The frontiers that a search has met, each with its ready gates and a bound on its cost to go.

A *frontier* is a set of gates that have run, written as the row of integers that ``dependencies.wires`` defines. Many
states share a frontier, so each frontier is stored once, under a number. A *link* stands for one of its ready gates,
and leads to the frontier after that gate. Links are followed lazily, so only the frontiers in use are ever built.
As in ``wires``, a *slot* is one gate on one qubit, and a *group* is a run of a qubit's slots whose gates commute.

A frontier's bound holds wherever the qubits stand. It comes from the optima of smaller circuits, since leaving out
gates that come first never raises the optimum from a free start. Priced SWAPs make one exception. A gate that was left
out may commute with one that stays. It could then have run later, and have been joined by a SWAP that is needed there.
So the most that its joined SWAP could save is taken off the bound. That is the *discount*.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, popcount
from qiskit_nnc.solvers.dependencies.wires import (
    GATE,
    GROUP_START,
    QUBIT_OF_SIDE,
    WINDOW,
    Wires,
    finish,
    is_finished,
    list_ready,
)
from qiskit_nnc.solvers.graph.search.records import Records, record_dtype

NO_FRONTIER = -1
"""Stands for a frontier that has not been built, or for which there is no room."""
NO_LINK = -1

NUM_FINISHED = -1
"""The column of a frontier's row that counts its finished gates. It is the last."""

# The entries of ``Frontiers.counts``.
NUM_FRONTIERS = 0
NUM_LINKS = 1

HASH_MULTIPLIER = 0x2545F4914F6CDD1D
"""An odd number. Multiplying by it mixes all the bits of a word into the upper half."""
HALF_WORD = 32

# The memory that a frontier takes: for each qubit in its row, for each of its links, and for all the rest.
_BYTES_PER_QUBIT = 8
_BYTES_PER_LINK = 20
_BYTES_PER_FRONTIER = 96
# The table holds at least so many frontiers, however little memory it is given.
_LEAST_CAPACITY = 4
# Where no gates commute, room is made for one ready gate for so many qubits.
_QUBITS_PER_READY_GATE = 3
# How many frontiers are expected for each slot of the circuit. This sets the number of hash buckets.
_FRONTIERS_PER_SLOT = 32
_FRONTIERS_PER_COMMUTING_SLOT = 2048


class Facts:
    """The record of what is known of one frontier.

    Attributes:
        lower_bound: on the cost to go, wherever the qubits stand.
        discount: what must be taken off ``lower_bound`` for it to hold at every earlier frontier too.
        busy_qubits: the bit set of the qubits that have gates left.
        first_link, end_link: the frontier's links are ``first_link:end_link``.
        next_in_bucket: the next frontier with the same hash, or ``NO_FRONTIER``.
        is_settled: whether some state is known to meet ``lower_bound``, which therefore cannot be raised.
        visits: how often the search has begun to try the moves of a state with this frontier.
        memo_start, memo_size, memo_count: where the hash table of its states begins in the memo, the number of its
            cells, and how many of them are in use.
    """

    lower_bound: int
    discount: int
    busy_qubits: int
    first_link: int
    end_link: int
    next_in_bucket: int
    is_settled: bool
    visits: int
    memo_start: int
    memo_size: int
    memo_count: int


class Link:
    """The record of one gate that is ready at one frontier.

    Attributes:
        next_frontier: the frontier after the gate, or ``NO_FRONTIER`` until the link is first followed.
        is_alone: whether no other gate can come before this one on either of its qubits.
    """

    gate: int
    first_qubit: int
    second_qubit: int
    next_frontier: int
    is_alone: bool


_FACTS = record_dtype(Facts)
_LINK = record_dtype(Link, np.int32)


class Frontiers(NamedTuple):
    """A hash table of frontiers, which numbers them as they are met.

    Attributes:
        rows: for each frontier its row. The first unused row is where a frontier is written to be looked up.
        facts: for each frontier its ``Facts``.
        links: the ``Link`` records of all frontiers.
        buckets: for each hash, one more than the latest frontier that has it. So a table of zeros is empty.
        counts: how many frontiers and links there are so far.
        ready: scratch space for a list of ready gates.
        cost_from: for each gate, a lower bound on the cost from the moment when it runs.
        group_end: for each slot, the end of its group of commuting gates.
    """

    rows: Ints
    facts: Records
    links: Records
    buckets: Ints
    counts: Words
    ready: Ints
    cost_from: Ints
    group_end: Ints


def allocate_frontiers(wires: Wires, memory: int) -> Frontiers:
    """Make an empty table of about ``memory`` bytes. Its pages are touched only as it fills."""
    num_qubits = len(wires.start) - 1
    links_each = _expected_ready_gates(wires, num_qubits)
    bytes_each = _BYTES_PER_FRONTIER + _BYTES_PER_QUBIT * num_qubits + _BYTES_PER_LINK * links_each
    capacity = max(_LEAST_CAPACITY, memory // bytes_each)

    frontiers_per_slot = _FRONTIERS_PER_COMMUTING_SLOT if wires.commuting else _FRONTIERS_PER_SLOT
    num_expected = min(capacity, (len(wires.slots) + 1) * frontiers_per_slot)
    num_buckets = 1 << (num_expected.bit_length() - 1)

    most_ready = num_qubits * WINDOW
    group_start = wires.slots[:, GROUP_START]
    return Frontiers(
        rows=np.empty((capacity, 2 * num_qubits + 1), dtype=np.int32),
        facts=np.empty(capacity, dtype=_FACTS),
        links=np.empty(capacity * links_each + most_ready, dtype=_LINK),
        buckets=np.zeros(num_buckets, dtype=np.int32),
        counts=np.zeros(2, dtype=np.int64),
        ready=np.empty(most_ready + 1, dtype=np.int32),
        cost_from=np.zeros(len(wires.gate_slots), dtype=np.int32),
        group_end=ints(group_start.searchsorted(group_start, side="right")),
    )


def _expected_ready_gates(wires: Wires, num_qubits: int) -> int:
    if wires.sequential:
        return 1
    if wires.commuting:
        return num_qubits
    return num_qubits // _QUBITS_PER_READY_GATE + 1


def forget_states(frontiers: Frontiers) -> None:
    """Drop all that depends on the graph. The bounds stay, since they hold on any subgraph too."""
    facts = frontiers.facts[: frontiers.counts[NUM_FRONTIERS]]
    for field in ("is_settled", "visits", "memo_start", "memo_size", "memo_count"):
        facts[field] = 0


@helper
def stage(frontiers: Frontiers, row: Ints) -> int:
    """Copy a frontier into the first unused row, where ``find_or_add`` looks for it, and return that row's number."""
    staged = frontiers.counts[NUM_FRONTIERS]
    for column in range(len(row)):
        frontiers.rows[staged, column] = row[column]
    return staged


@helper
def find_or_add(wires: Wires, frontiers: Frontiers) -> int:
    """Return the number of the frontier in the first unused row, or ``NO_FRONTIER`` if it is new and does not fit."""
    row = frontiers.rows[frontiers.counts[NUM_FRONTIERS]]
    mixed = 0
    for column in range(len(row)):
        mixed = (mixed ^ (mixed >> HALF_WORD) ^ row[column]) * HASH_MULTIPLIER
    bucket = (mixed >> HALF_WORD) & (len(frontiers.buckets) - 1)

    candidate = frontiers.buckets[bucket] - 1
    while candidate != NO_FRONTIER:
        differences = 0
        for column in range(len(row)):
            differences |= frontiers.rows[candidate, column] ^ row[column]
        if differences == 0:
            return candidate
        candidate = frontiers.facts[candidate].next_in_bucket

    return _add(wires, frontiers, bucket)


@hot
def _add(wires: Wires, frontiers: Frontiers, bucket: int) -> int:
    """Keep the frontier in the first unused row, and return its number, or ``NO_FRONTIER`` if there is no room."""
    new = frontiers.counts[NUM_FRONTIERS]
    row = frontiers.rows[new]
    first_link = frontiers.counts[NUM_LINKS]
    end_link = first_link + list_ready(wires, row, frontiers.ready)
    # One row must stay unused, for the next look-up.
    if new + 1 >= len(frontiers.rows) or end_link > len(frontiers.links):
        return NO_FRONTIER

    facts = frontiers.facts[new]
    facts.first_link = first_link
    facts.end_link = end_link
    facts.next_in_bucket = frontiers.buckets[bucket] - 1
    facts.is_settled = False
    facts.visits = 0
    facts.memo_start = 0
    facts.memo_size = 0
    facts.memo_count = 0
    _fill_links(wires, frontiers, row, facts)
    _survey_qubits(wires, frontiers, row, facts)

    frontiers.buckets[bucket] = new + 1
    frontiers.counts[NUM_FRONTIERS] = new + 1
    frontiers.counts[NUM_LINKS] = end_link
    return new


@hot
def _fill_links(wires: Wires, frontiers: Frontiers, row: Ints, facts: Facts) -> None:
    """Give a new frontier a link for each gate in ``frontiers.ready``, and its first lower bound.

    Every ready gate has yet to run, so the cost from any of them is a bound.
    """
    num_qubits = len(wires.start) - 1
    facts.lower_bound = 0
    for index in range(facts.end_link - facts.first_link):
        gate = frontiers.ready[index]
        link = frontiers.links[facts.first_link + index]
        link.gate = gate
        link.first_qubit = wires.gate_slots[gate, QUBIT_OF_SIDE]
        link.second_qubit = wires.gate_slots[gate, QUBIT_OF_SIDE + 1]
        link.next_frontier = NO_FRONTIER

        link.is_alone = True
        for qubit in (link.first_qubit, link.second_qubit):
            next_slot = row[qubit]
            finished_early = popcount(row[num_qubits + qubit])
            left_in_group = frontiers.group_end[next_slot] - next_slot - finished_early
            if left_in_group > 1:
                link.is_alone = False

        facts.lower_bound = max(facts.lower_bound, frontiers.cost_from[gate])


@hot
def _survey_qubits(wires: Wires, frontiers: Frontiers, row: Ints, facts: Facts) -> None:
    """Work out a new frontier's busy qubits and its discount.

    The gates that count for the discount are the finished ones in a group that is not finished.
    """
    num_qubits = len(wires.start) - 1
    facts.busy_qubits = 0
    facts.discount = 0
    for qubit in range(num_qubits):
        next_slot = row[qubit]
        if next_slot == wires.start[qubit + 1]:
            continue
        facts.busy_qubits |= 1 << qubit
        if wires.is_priced:
            for slot in range(wires.slots[next_slot, GROUP_START], frontiers.group_end[next_slot]):
                if is_finished(row, num_qubits, qubit, int64(slot)):
                    facts.discount += _saving_by_joining(wires, wires.slots[slot, GATE])


@helper
def _saving_by_joining(wires: Wires, gate: int) -> int:
    """Return how much less a priced SWAP costs when it joins a gate than by itself."""
    return SWAP_PRICE - max(0, wires.prices[gate])


@hot
def build_next_frontier(wires: Wires, frontiers: Frontiers, frontier: int, link: Link) -> bool:
    """Fill in where a link of ``frontier`` leads, when it is first followed. Return whether there was room.

    The bound of the frontier that is reached holds before the gate too, less the gate's discount if it commutes.
    """
    staged = stage(frontiers, frontiers.rows[frontier])
    finish(wires, frontiers.rows[staged], link.gate)
    next_frontier = find_or_add(wires, frontiers)
    if next_frontier == NO_FRONTIER:
        return False
    link.next_frontier = next_frontier

    inherited = frontiers.facts[next_frontier].lower_bound
    if wires.is_priced and not link.is_alone:
        inherited -= _saving_by_joining(wires, link.gate)
    facts = frontiers.facts[frontier]
    facts.lower_bound = max(facts.lower_bound, inherited)
    return True
