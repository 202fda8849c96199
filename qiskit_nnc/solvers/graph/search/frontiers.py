"""The frontiers that a search has met, each with its ready gates and a bound on its cost to go."""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words, ints
from qiskit_nnc.model.problem import Problem
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, popcount
from qiskit_nnc.solvers.dependencies.wires import (
    GATE,
    GROUP_START,
    WINDOW,
    Wires,
    empty_frontier,
    finish,
    is_finished,
    list_ready,
    wires_of,
)

SCATTER = 0x2545F4914F6CDD1D
FULL = -2
"""Returned in place of a number when a table has no room left."""

# Columns of Frontiers.facts.
BOUND, DISCOUNT, BUSY, FIRST_LINK, END_LINK, SAME_BUCKET, SETTLED, VISITS, MEMO, MEMO_SIZE, MEMO_COUNT = range(11)
# Columns of Frontiers.links.
READY_GATE, ONE, OTHER, CHILD, ALONE = range(5)
# Entries of Frontiers.counts.
NUM_FRONTIERS, NUM_LINKS = range(2)


class Frontiers(NamedTuple):
    """Attributes:

    rows: the frontiers, as ``wires`` defines them.
    facts: BOUND is a lower bound on the cost to go from any placement, and SETTLED says that some
        placement meets it. Less its DISCOUNT, it also holds for every earlier frontier. BUSY is
        the bit set of the qubits with gates left. The rest locate links and states.
    links: a ready gate, its qubits, the frontier after it or -1, and whether it is the only gate
        that can run next on either qubit.
    from_gate: for each gate, a lower bound on the cost from the moment when it runs.
    group_end: for each slot, the end of its group.
    """

    rows: Ints
    facts: Words
    links: Ints
    buckets: Ints
    counts: Words
    ready: Ints
    from_gate: Ints
    group_end: Ints


def allocate_frontiers(wires: Wires, memory: int) -> Frontiers:
    """An empty table of about ``memory`` bytes. Pages are touched only as it fills."""
    n = len(wires.start) - 1
    links_each = 1 if wires.sequential else n if wires.commuting else n // 3 + 1
    capacity = max(4, memory // (8 * n + 96 + 20 * links_each))
    group_start = wires.slots[:, GROUP_START]
    likely = (len(group_start) + 1) * (2048 if wires.commuting else 32)
    return Frontiers(
        rows=np.empty((capacity, 2 * n + 1), dtype=np.int32),
        facts=np.empty((capacity, MEMO_COUNT + 1), dtype=np.int64),
        links=np.empty((capacity * links_each + n * WINDOW, ALONE + 1), dtype=np.int32),
        buckets=np.zeros(1 << min(capacity, likely).bit_length() - 1, dtype=np.int32),
        counts=np.zeros(2, dtype=np.int64),
        ready=np.empty(n * WINDOW + 1, dtype=np.int32),
        from_gate=np.zeros(len(wires.gate_slots), dtype=np.int32),
        group_end=ints(group_start.searchsorted(group_start, side="right")),
    )


def forget_states(table: Frontiers) -> None:
    """Keep only the bounds, which also hold on any subgraph of the graph that they were found on."""
    table.facts[: table.counts[NUM_FRONTIERS], SETTLED:] = 0


def cuts_before_gates(problem: Problem) -> Ints:
    """For each gate, the frontier at which only it and the gates that depend on it are left."""
    wires = wires_of(problem)
    cuts = np.tile(empty_frontier(wires), (problem.num_gates, 1))
    _fill_cuts(wires, cuts, np.empty(problem.num_qubits * WINDOW + 1, dtype=np.int32))
    return cuts


@kernel
def _fill_cuts(wires: Wires, cuts: Ints, ready: Ints) -> None:
    """Start from the cut before a gate that must come earlier, and finish all that need not wait."""
    for gate in range(len(cuts)):
        earlier = gate - 1 if wires.sequential else -1
        for side in range(2):
            slot = wires.slots[wires.gate_slots[gate, 2 + side], GROUP_START] - 1
            if slot >= wires.start[wires.gate_slots[gate, side]]:
                earlier = max(earlier, wires.slots[slot, GATE])
        if earlier >= 0:
            for column in range(cuts.shape[1]):
                cuts[gate, column] = cuts[earlier, column]
        num_ready = 2
        while num_ready > 1:
            num_ready = list_ready(wires, cuts[gate], ready)
            for index in range(num_ready):
                if ready[index] != gate:
                    finish(wires, cuts[gate], ready[index])
                    num_ready = 2


@helper
def intern(wires: Wires, table: Frontiers) -> int:
    """The number of the frontier that has been written into the first unused row."""
    new, rows, width = table.counts[NUM_FRONTIERS], table.rows, table.rows.shape[1]
    bucket = 0
    for column in range(width):
        bucket = (bucket ^ bucket >> 32 ^ rows[new, column]) * SCATTER
    bucket = bucket >> 32 & len(table.buckets) - 1
    known = table.buckets[bucket] - 1
    while known >= 0:
        differences = 0
        for column in range(width):
            differences |= rows[known, column] ^ rows[new, column]
        if not differences:
            return known
        known = table.facts[known, SAME_BUCKET]
    num_ready = list_ready(wires, rows[new], table.ready)
    if new + 2 > len(rows) or table.counts[NUM_LINKS] + num_ready > len(table.links):
        return FULL
    for column in range(table.facts.shape[1]):
        table.facts[new, column] = 0
    table.facts[new, SAME_BUCKET] = table.buckets[bucket] - 1
    table.buckets[bucket] = table.counts[NUM_FRONTIERS] = new + 1
    _add_links(wires, table, new, num_ready)
    _survey_qubits(wires, table, new)
    return new


@hot
def _add_links(wires: Wires, table: Frontiers, new: int, num_ready: int) -> None:
    n, first = len(wires.start) - 1, table.counts[NUM_LINKS]
    table.facts[new, FIRST_LINK] = first
    table.facts[new, END_LINK] = table.counts[NUM_LINKS] = first + num_ready
    for link in range(first, first + num_ready):
        gate, rivals = table.ready[link - first], -2
        for side in range(2):
            qubit = table.links[link, ONE + side] = wires.gate_slots[gate, side]
            head = table.rows[new, qubit]
            rivals += table.group_end[head] - head - popcount(table.rows[new, n + qubit])
        table.links[link, READY_GATE], table.links[link, CHILD], table.links[link, ALONE] = gate, -1, rivals == 0
        table.facts[new, BOUND] = max(table.facts[new, BOUND], table.from_gate[gate])


@hot
def _survey_qubits(wires: Wires, table: Frontiers, new: int) -> None:
    """A finished gate in an unfinished group could have run later, and then have made one SWAP cheaper."""
    n = len(wires.start) - 1
    for qubit in range(n):
        head = table.rows[new, qubit]
        if head < wires.start[qubit + 1]:
            table.facts[new, BUSY] |= 1 << qubit
            for slot in range(wires.slots[head, GROUP_START], table.group_end[head]):
                if wires.weighted and is_finished(table.rows[new], n, qubit, slot):
                    table.facts[new, DISCOUNT] += SWAP_PRICE - max(0, wires.prices[wires.slots[slot, GATE]])


@hot
def add_child(wires: Wires, table: Frontiers, frontier: int, link: int) -> bool:
    """Find the frontier after a ready gate, when its link is first followed. False if there is no room."""
    new = table.counts[NUM_FRONTIERS]
    for column in range(table.rows.shape[1]):
        table.rows[new, column] = table.rows[frontier, column]
    finish(wires, table.rows[new], table.links[link, READY_GATE])
    child = int64(intern(wires, table))
    if child != FULL:
        table.links[link, CHILD] = child
        discount = 0
        if wires.weighted and not table.links[link, ALONE]:
            discount = SWAP_PRICE - max(0, wires.prices[table.links[link, READY_GATE]])
        table.facts[frontier, BOUND] = max(table.facts[frontier, BOUND], table.facts[child, BOUND] - discount)
    return child != FULL
