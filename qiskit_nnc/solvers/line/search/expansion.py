"""The successors of a batch of states, through one gate and at one cost, that no rival dominates.

They are left *pending*: in the rows of ``States`` after the settled ones, with the order as the move gave it.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, popcount, shared_load
from qiskit_nnc.solvers.line.search.frontiers import FRESH, FULL, SPENT_QUBITS, Frontiers
from qiskit_nnc.solvers.line.search.orders import RETIRED, Order, distance, num_words, positions_of, write_inversions
from qiskit_nnc.solvers.line.search.rivals import Rivals, add_champion, find_champion, find_dominator, list_rivals
from qiskit_nnc.solvers.line.search.splits import Splits, apply_split, list_splits
from qiskit_nnc.solvers.line.search.states import (
    COST,
    FORCED,
    FRONTIER,
    MOVE,
    NUM_ROWS,
    PARENT,
    SPLIT,
    VIA_GATE,
    States,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# What a search or an expansion returns, besides FULL.
FINISHED, STOPPED = 0, 1
# Rows of Scratch.words.
_FORWARD, _BACKWARD, FINAL = range(3)

_MEETINGS_PER_QUBIT = 4  # at most: a start for one qubit, a side for the other, and a SWAP that joins or not
# Listing far frontiers pays only if the batch has enough states to test against their rivals.
_FRONTIERS_PER_STATE, _RIVALS_PER_STATE, _MOST_RIVALS = 16, 1024, 1 << 16
# The work charged for each step, which is about its time in nanoseconds.
_STATE_WORK, _STATE_WORK_PER_QUBIT = 14, 1
_MEETING_WORK, _SPLIT_WORK, _ORDER_WORK_PER_QUBIT = 6, 2, 3


class Scratch(NamedTuple):
    """Attributes:

    batch: rows (state, whether it stays open) of the frontier being expanded.
    meetings: rows (at_a, at_b, flip, extra) of the state being expanded; see ``_Meeting``.
    words: the inversions of a candidate, of its mirror image, and of the final order if that is pinned.
    by_qubit: a number for each qubit, for any step to use.
    """

    batch: Ints
    meetings: Ints
    words: Words
    by_qubit: Words


def allocate_scratch(n: int, num_states: int) -> Scratch:
    return Scratch(
        batch=np.empty((num_states, 2), dtype=np.int32),
        meetings=np.empty((_MEETINGS_PER_QUBIT * n, 4), dtype=np.int32),
        words=np.empty((3, num_words(n)), dtype=np.int64),
        by_qubit=np.empty(RETIRED + 1, dtype=np.int64),
    )


class Step(NamedTuple):
    """Running ``gate``, on qubits ``a`` and ``b``, to reach the frontier ``child`` at the cost ``level``.

    Attributes:
        price: of a SWAP that joins the gate, if ``weighted``.
        to_final: with a pinned final order, the SWAPs to it from which a successor is too dear; else 0.
        stop_at: the reading of the meter at which to stop.
    """

    gate: int
    a: int
    b: int
    child: int
    level: int
    weighted: bool
    price: int
    to_final: int
    stop_at: int


class _Meeting(NamedTuple):
    """One way for a state to take a step.

    Attributes:
        holes: the bit set of its positions with no qubit placed yet.
        at_a, at_b: where the gate's qubits start.
        flip: 1 if a SWAP joins the gate.
        extra: as ``splits`` defines it.
    """

    state: int
    holes: int
    at_a: int
    at_b: int
    flip: int
    extra: int


@helper
def _nearest_on_each_side(holes: int, position: int) -> int:
    above = holes >> position << position
    below = holes ^ above
    while below & (below - 1):
        below &= below - 1
    return below | (above & -above)


@helper
def _list_meetings(order: Order, cost: int, step: Step, meetings: Ints, meter: Words) -> tuple[int, int, bool]:
    """Write the ways in which a state takes the step at exactly its level.

    Returns their number, the state's holes, and whether it has dearer ways too.
    """
    unit, count, stays_open = SWAP_PRICE if step.weighted else 1, 0, False
    places_a, places_b, holes = positions_of(order, step.a, step.b)
    new_a, new_b = places_a == 0, places_b == 0
    places_a = holes if new_a else places_a
    while places_a:
        at_a = popcount((places_a & -places_a) - 1)
        places_a &= places_a - 1
        choices = holes & ~(1 << at_a) if new_b else places_b
        if new_a and new_b:
            choices = _nearest_on_each_side(choices, at_a)
        while choices:
            at_b = popcount((choices & -choices) - 1)
            choices &= choices - 1
            between = abs(at_a - at_b) - 1
            most_extra = between * between >> 2
            meter[SPENT] += _MEETING_WORK
            for flip in range(1 + step.weighted):
                spare = step.level - cost - max(0, step.price * (2 * flip - 1)) - unit * between
                stays_open |= spare < unit * most_extra
                extra = spare // SWAP_PRICE if step.weighted else spare
                if 0 <= extra <= most_extra and extra * unit == spare:
                    meetings[count, 0], meetings[count, 1], meetings[count, 2], meetings[count, 3] = (
                        at_a,
                        at_b,
                        flip,
                        extra,
                    )
                    count += 1
    return count, holes, stays_open


@hot
def _is_dominated(
    table: Frontiers, states: States, rivals: Rivals, scratch: Scratch, meter: Words, step: Step, order: Order
) -> bool:
    """Whether an order is too far from the final one, or a rival dominates it. That rival becomes a champion."""
    forward, backward, rows = scratch.words[_FORWARD], scratch.words[_BACKWARD], scratch.by_qubit
    fresh, spent = table.facts[step.child, FRESH], table.facts[step.child, SPENT_QUBITS]
    write_inversions(order, fresh, spent, np.bool_(False), rows, forward)
    meter[SPENT] += _ORDER_WORK_PER_QUBIT * len(order)
    if 0 < step.to_final <= distance(forward, scratch.words[FINAL]) or find_champion(
        rivals.champions, step.child, forward, step.level, meter
    ):
        return True
    write_inversions(order, fresh, spent, table.free_end, rows, backward)
    rival, mirrored = find_dominator(
        rivals.rows, rivals.listed, states.inversions, forward, backward, step.level, meter
    )
    if rival >= 0:
        spent = table.facts[states.facts[rival, FRONTIER], SPENT_QUBITS]
        write_inversions(states.orders[rival], fresh, spent, mirrored, rows, backward)
        add_champion(rivals.champions, step.child, backward, states.facts[rival, COST])
    meter[SPENT] += 2 * _ORDER_WORK_PER_QUBIT * len(order)
    return bool(rival >= 0)


@hot
def _try_splits(
    table: Frontiers,
    states: States,
    rivals: Rivals,
    splits: Splits,
    scratch: Scratch,
    meter: Words,
    step: Step,
    meeting: _Meeting,
) -> int:
    """Add the orders that a meeting's splits give to the pending states, unless they are dominated."""
    left, right = min(meeting.at_a, meeting.at_b), max(meeting.at_a, meeting.at_b)
    between = right - left - 1
    if splits.ranges[between, meeting.extra, 1] == 0 and not list_splits(splits, between, meeting.extra):
        return FULL
    # Two unplaced qubits never cross: exchanging their names would save the SWAP.
    inner_holes = meeting.holes >> (left + 1) & ((1 << between) - 1)
    go_right, go_left = inner_holes * (meeting.holes >> left & 1), inner_holes * (meeting.holes >> right & 1)
    first, second = (step.a, step.b) if (left == meeting.at_a) != (meeting.flip == 1) else (step.b, step.a)
    for split in range(splits.ranges[between, meeting.extra, 0], splits.ranges[between, meeting.extra, 1]):
        mask, new, facts = splits.masks[split], states.sizes[NUM_ROWS], states.facts
        meter[SPENT] += _SPLIT_WORK
        if meter[SPENT] > step.stop_at or meter[SPENT] > shared_load(meter, LIMIT):
            return STOPPED
        if mask & go_left or ~mask & go_right:
            continue
        apply_split(states.orders[meeting.state], left, right, mask, first, second, states.orders[new])
        if not _is_dominated(table, states, rivals, scratch, meter, step, states.orders[new]):
            if new + 2 > len(facts):
                return FULL
            facts[new, FRONTIER], facts[new, PARENT], facts[new, VIA_GATE] = step.child, meeting.state, step.gate
            facts[new, SPLIT], facts[new, MOVE] = split, meeting.at_a << 8 | meeting.at_b << 2 | meeting.flip << 1
            states.sizes[NUM_ROWS] = new + 1
    return FINISHED


@hot
def _list_rivals(table: Frontiers, rivals: Rivals, meter: Words, step: Step, size: int, n: int) -> bool:
    """List the rivals for a batch of ``size`` states; false if one is so cheap that it dominates every order."""
    # With priced SWAPs a finished gate is a lost chance to join one, so more gates are not always better.
    most_frontiers = 1 if step.weighted else _FRONTIERS_PER_STATE * (1 + size)
    most = min(_MOST_RIVALS, _RIVALS_PER_STATE * (1 + size))
    cheapest = list_rivals(
        rivals.listed, rivals.rows.costs, table.facts, table.links, step.child, most_frontiers, most, meter
    )
    all_named = table.facts[step.child, FRESH] | table.facts[step.child, SPENT_QUBITS] == 0
    diameter = n * (n - 1) // (4 if table.free_end and all_named else 2)
    return bool(step.level - cheapest < rivals.rows.unit * diameter)


@hot
def expand(
    table: Frontiers,
    states: States,
    rivals: Rivals,
    splits: Splits,
    scratch: Scratch,
    meter: Words,
    step: Step,
    size: int,
) -> int:
    """Take a step from each of the ``size`` states of the batch."""
    n, listed, meetings = states.orders.shape[1], False, scratch.meetings
    for index in range(size):
        state = int64(scratch.batch[index, 0])
        if states.facts[state, FORCED] >= 0 and states.facts[state, FORCED] != step.gate:
            continue
        meter[SPENT] += _STATE_WORK + _STATE_WORK_PER_QUBIT * n
        count, holes, stays_open = _list_meetings(
            states.orders[state], states.facts[state, COST], step, meetings, meter
        )
        scratch.batch[index, 1] |= stays_open
        if count and not listed and not _list_rivals(table, rivals, meter, step, size, n):
            break
        listed |= count > 0
        for row in range(count):
            meeting = _Meeting(state, holes, meetings[row, 0], meetings[row, 1], meetings[row, 2], meetings[row, 3])
            status = _try_splits(table, states, rivals, splits, scratch, meter, step, meeting)
            if status != FINISHED:
                return int(status)
    return FINISHED
