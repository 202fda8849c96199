"""The search's table of frontiers: each set of finished gates gets a number and is analysed once."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64
from qiskit_nnc.solvers.dependencies.wires import WINDOW, Wires, finish, list_ready

MIX = 0x2545F4914F6CDD1D
FULL = -2
"""Returned in place of a number when a table has no room left."""

# Columns of Frontiers.facts.
HASH, FRESH, SPENT_QUBITS, TO_GO, TOP_RANK, LOW_RANK, LINK_START, LINK_END = range(8)
FIRST_RIVAL, NUM_RIVALS, OPEN_STATE, NEW_STATE, VISIT, NEXT_IN_BUCKET = range(8, 14)
_NUM_FACTS = 14
# Entries of Frontiers.sizes.
NUM_FRONTIERS, NUM_LINKS, NUM_BUCKETS = range(3)


class Frontiers(NamedTuple):
    """Attributes:

    rows: the frontiers, as ``wires`` defines them.
    facts: for each, bit sets of the qubits with no place yet and with no gate left; a lower bound
        on the cost to go; the highest rank finished and the lowest rank left; its links; its states.
    links: rows (ready gate, the frontier after it or -1).
    rank: a number for each gate that never falls along a dependency.
    to_go: ``to_go[r]`` is a lower bound on the cost of the gates of rank r and above.
    """

    rows: Ints
    facts: Words
    links: Ints
    buckets: Ints
    sizes: Words
    ready: Ints
    rank: Ints
    to_go: Ints
    free_start: bool
    free_end: bool


def allocate_frontiers(
    n: int, links_each: int, memory: int, rank: Ints, to_go: Ints, free_start: bool, free_end: bool
) -> Frontiers:
    """An empty table of at most ``memory`` bytes. Pages are touched only as it fills."""
    capacity = max(4, memory // (4 * (2 * n + 1) + 8 * _NUM_FACTS + 8 * links_each + 4))
    return Frontiers(
        rows=np.empty((capacity, 2 * n + 1), dtype=np.int32),
        facts=np.empty((capacity, _NUM_FACTS), dtype=np.int64),
        links=np.empty((capacity * links_each + n * WINDOW, 2), dtype=np.int32),
        buckets=np.empty(capacity, dtype=np.int32),
        sizes=np.zeros(3, dtype=np.int64),
        ready=np.empty(n * WINDOW, dtype=np.int32),
        rank=rank,
        to_go=to_go,
        free_start=free_start,
        free_end=free_end,
    )


@helper
def _rehash(table: Frontiers) -> None:
    size = table.sizes[NUM_BUCKETS] = max(2, 2 * table.sizes[NUM_BUCKETS])
    for bucket in range(size):
        table.buckets[bucket] = -1
    for index in range(table.sizes[NUM_FRONTIERS]):
        bucket = table.facts[index, HASH] & (size - 1)
        table.facts[index, NEXT_IN_BUCKET] = table.buckets[bucket]
        table.buckets[bucket] = index


@helper
def intern(wires: Wires, table: Frontiers, top_rank: int) -> int:
    """The number of the frontier that has been written into the first unused row."""
    n = len(wires.start) - 1
    new, rows, facts = table.sizes[NUM_FRONTIERS], table.rows, table.facts
    if new >= table.sizes[NUM_BUCKETS] and 2 * table.sizes[NUM_BUCKETS] <= len(table.buckets):
        _rehash(table)
    code = 0
    for column in range(2 * n):
        code = (code + rows[new, column]) * MIX
        code ^= code >> 29
    bucket = code & (table.sizes[NUM_BUCKETS] - 1)
    known = table.buckets[bucket]
    while known >= 0:
        column = 0
        while column < 2 * n and rows[known, column] == rows[new, column]:
            column += 1
        if column == 2 * n:
            return int64(known)
        known = facts[known, NEXT_IN_BUCKET]
    num_ready = list_ready(wires, rows[new], table.ready)
    first_link = table.sizes[NUM_LINKS]
    if new + 2 > len(rows) or first_link + num_ready > len(table.links):
        return FULL
    low_rank = len(table.to_go) - 1
    for index in range(num_ready):
        table.links[first_link + index, 0] = table.ready[index]
        table.links[first_link + index, 1] = -1
        low_rank = min(low_rank, table.rank[table.ready[index]])
    fresh = spent = 0
    for qubit in range(n):
        if table.free_start and rows[new, qubit] == wires.start[qubit] and rows[new, n + qubit] == 0:
            fresh |= 1 << qubit
        elif table.free_end and rows[new, qubit] == wires.start[qubit + 1]:
            spent |= 1 << qubit
    facts[new, HASH] = code
    facts[new, FRESH] = fresh
    facts[new, SPENT_QUBITS] = spent
    facts[new, TO_GO] = table.to_go[top_rank + 1]
    facts[new, TOP_RANK] = top_rank
    facts[new, LOW_RANK] = low_rank
    facts[new, LINK_START] = first_link
    facts[new, LINK_END] = table.sizes[NUM_LINKS] = first_link + num_ready
    facts[new, FIRST_RIVAL] = facts[new, NUM_RIVALS] = 0
    facts[new, OPEN_STATE] = facts[new, NEW_STATE] = facts[new, VISIT] = -1
    facts[new, NEXT_IN_BUCKET] = table.buckets[bucket]
    table.buckets[bucket] = new
    table.sizes[NUM_FRONTIERS] = new + 1
    return new


@helper
def follow(wires: Wires, table: Frontiers, frontier: int, link: int) -> int:
    """The frontier after one of ``frontier``'s ready gates."""
    if table.links[link, 1] == -1:
        new, gate = table.sizes[NUM_FRONTIERS], table.links[link, 0]
        for column in range(table.rows.shape[1]):
            table.rows[new, column] = table.rows[frontier, column]
        finish(wires, table.rows[new], gate)
        table.links[link, 1] = intern(wires, table, max(table.facts[frontier, TOP_RANK], table.rank[gate]))
    return int64(table.links[link, 1])
