"""The compiled search: Dijkstra's algorithm over (order, frontier), one cost level at a time.

    cost(order', frontier + gate) = min cost(order, frontier) + SWAPs of a split that joins the gate

A state stays open over several levels and yields, at each, only the successors of exactly that
cost. A successor is dropped if its cost and bound reach the cutoff, or if a settled state that has
finished at least the same gates can swap into its order for no more.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.problem import SWAP_PRICE, Ints
from qiskit_nnc.solvers.line.search.frontiers import (
    FRESH,
    FULL,
    LINK_END,
    LINK_START,
    LOW_RANK,
    NEW_STATE,
    OPEN_STATE,
    SPENT_QUBITS,
    TO_GO,
    Frontiers,
    Words,
    follow,
    intern,
)
from qiskit_nnc.solvers.line.search.splits import Splits, list_splits
from qiskit_nnc.solvers.line.search.states import (
    COST,
    FORCED,
    FRONTIER,
    MAX_RIVALS,
    MOVE,
    NEXT_OPEN,
    NUM_STATES,
    PARENT,
    RETIRED,
    SPLIT,
    UNPLACED,
    VIA_GATE,
    Order,
    States,
    distance,
    find_dominator,
    gather_rivals,
    settle,
    write_inversions,
)
from qiskit_nnc.solvers.shared.clock import LIMIT, SPENT
from qiskit_nnc.solvers.shared.jit import helper, inlined, int64, kernel, popcount, shared_load
from qiskit_nnc.solvers.shared.wires import Wires

# Entries of Run.values.
CUTOFF, BOUND, GOAL, LEVELS_DONE, NUM_QUEUED, STOP_AT, HORIZON = range(7)
# What the kernel returns, besides FULL.
FINISHED, STOPPED = 0, 1
# Rows of Run.words.
_FORWARD, _BACKWARD, _FINAL = range(3)

_RIVALS_PER_STATE = 16  # gathering rivals pays only if the batch has enough states to test against them
# The work charged for each step, which is about its time in nanoseconds.
_LINK_WORK, _NEW_LINK_WORK, _NEW_LINK_WORK_PER_QUBIT = 30, 200, 15
_STATE_WORK, _STATE_WORK_PER_QUBIT = 20, 2
_MEETING_WORK, _SPLIT_WORK, _ORDER_WORK_PER_QUBIT = 6, 2, 7
_GATHER_WORK, _RIVAL_WORK = 100, 8
_ADMIT_WORK, _ADMIT_WORK_PER_QUBIT = 80, 8


class Run(NamedTuple):
    """Attributes:

    values: only routings below CUTOFF are sought. The search stops when the meter passes STOP_AT,
        or when the levels left, at the work of this one each, would pass HORIZON.
    reach: for each level, the highest rank below which some state has finished every gate.
    order: the initial order at the start, then scratch.
    queue: the frontiers with states to expand at this level.
    active: the frontiers with open states.
    batch: rows (state, whether it stays open) of the frontier being expanded.
    """

    values: Words
    meter: Words
    reach: Ints
    order: Order
    final_order: Order
    position_of: Ints
    words: Words
    queue: Ints
    active: Ints
    batch: Ints


@helper
def _enqueue(queue: Ints, values: Words, frontier: int) -> None:
    queue[values[NUM_QUEUED] % len(queue)] = frontier
    values[NUM_QUEUED] += 1


@helper
def _write_canonical(order: Order, spent: int, may_mirror: bool, stored: Order) -> bool:
    """Retire the spent qubits, and store the lesser of the order and its mirror image; true for the image."""
    n = len(order)
    for position in range(n):
        if spent >> order[position] & 1:
            order[position] = RETIRED
    position = 0
    while 2 * position < n and order[position] == order[n - 1 - position]:
        position += 1
    mirrored = may_mirror and order[position] > order[n - 1 - position]
    for position in range(n):
        stored[position] = order[n - 1 - position if mirrored else position]
    return mirrored


@helper
def _admit(wires: Wires, table: Frontiers, states: States, run: Run, frontier: int, level: int) -> int:
    """Make ``run.order`` a state: run the gates that are free to run, and store it if it is new."""
    order, n, new = run.order, len(run.order), states.sizes[NUM_STATES]
    for position in range(n):
        run.position_of[order[position]] = position
    fresh, forced = table.facts[frontier, FRESH], -1
    link = table.facts[frontier, LINK_START]
    # With priced SWAPs an adjacent gate leaves a choice: whether a SWAP joins it. If gates also
    # commute, it may even pay to wait.
    while link < table.facts[frontier, LINK_END] and forced < 0 and not (wires.weighted and wires.commuting):
        gate = table.links[link, 0]
        a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
        if (fresh >> a | fresh >> b) & 1 or abs(run.position_of[a] - run.position_of[b]) != 1:
            link += 1
        elif wires.weighted:
            forced = gate
        else:
            frontier = follow(wires, table, frontier, link)
            if frontier == FULL:
                return FULL
            link = table.facts[frontier, LINK_START]
    spent = table.facts[frontier, SPENT_QUBITS]
    mirrored = _write_canonical(order, spent, table.free_end, states.orders[new])
    write_inversions(states.orders[new], fresh, spent, np.bool_(False), states.inversions[new])
    states.facts[new, COST] = level
    states.facts[new, FRONTIER] = frontier
    states.facts[new, FORCED] = forced
    states.facts[new, MOVE] |= mirrored
    state = settle(states, table)
    if state < 0:
        return state
    run.reach[level] = max(run.reach[level], table.facts[frontier, LOW_RANK])
    if table.facts[frontier, LINK_START] == table.facts[frontier, LINK_END]:
        if not table.free_end:
            level += (SWAP_PRICE if wires.weighted else 1) * distance(states.inversions[new], run.words[_FINAL])
        if level < run.values[CUTOFF]:
            run.values[CUTOFF], run.values[GOAL] = level, state
        return state
    if table.facts[frontier, NEW_STATE] < 0:
        _enqueue(run.queue, run.values, frontier)
    states.facts[state, NEXT_OPEN] = table.facts[frontier, NEW_STATE]
    table.facts[frontier, NEW_STATE] = state
    return state


@helper
def _apply(source: Order, left: int, right: int, mask: int, first: int, second: int, order: Order) -> None:
    for position in range(len(source)):
        order[position] = source[position]
    low, high = left, right + 1 - popcount(mask)
    order[high - 2], order[high - 1] = first, second
    for position in range(left + 1, right):
        goes_right = mask >> (position - left - 1) & 1
        order[high if goes_right else low] = source[position]
        high += goes_right
        low += 1 - goes_right


@helper
def _positions_of(order: Order, a: int, b: int) -> tuple[int, int, int]:
    """As bit sets: where each of two qubits stands, and the holes where no qubit is placed yet."""
    places_a = places_b = holes = 0
    for position in range(len(order)):
        places_a |= (order[position] == a) << position
        places_b |= (order[position] == b) << position
        holes |= (order[position] == UNPLACED) << position
    return places_a, places_b, holes


@helper
def _nearest_on_each_side(holes: int, position: int) -> int:
    above = holes >> position << position
    below = holes ^ above
    while below & (below - 1):
        below &= below - 1
    return below | (above & -above)


@inlined
def _is_worth_admitting(
    states: States, run: Run, fresh: int, spent: int, free_end: bool, bounded: bool, num_rivals: int, level: int
) -> bool:
    """Whether no rival dominates ``run.order`` and, if ``bounded``, the final order is within the cutoff."""
    words = run.words
    write_inversions(run.order, fresh, spent, np.bool_(False), words[_FORWARD])
    write_inversions(run.order, fresh, spent, free_end, words[_BACKWARD])
    run.meter[SPENT] += _ORDER_WORK_PER_QUBIT * len(run.order)
    if bounded and level + distance(words[_FORWARD], words[_FINAL]) >= run.values[CUTOFF]:
        return False
    tried = find_dominator(states.rivals, num_rivals, words[_FORWARD], words[_BACKWARD])
    run.meter[SPENT] += tried * words.shape[1]
    return tried >= num_rivals


@inlined
def _expand(
    wires: Wires,
    table: Frontiers,
    states: States,
    splits: Splits,
    run: Run,
    size: int,
    gate: int,
    child: int,
    level: int,
) -> int:
    """Admit the batch's successors through one gate that cost exactly ``level``."""
    n, free_end, bounded = len(run.order), table.free_end, not (table.free_end or wires.weighted)
    unit = SWAP_PRICE if wires.weighted else 1
    a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
    fresh, spent = table.facts[child, FRESH], table.facts[child, SPENT_QUBITS]
    num_rivals = -1
    for index in range(size):
        state = run.batch[index, 0]
        if states.facts[state, FORCED] >= 0 and states.facts[state, FORCED] != gate:
            continue
        if run.meter[SPENT] > min(run.values[STOP_AT], shared_load(run.meter, LIMIT)):
            return STOPPED
        run.meter[SPENT] += _STATE_WORK + _STATE_WORK_PER_QUBIT * n
        source = states.orders[state]
        places_a, places_b, holes = _positions_of(source, a, b)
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
                left, right = min(at_a, at_b), max(at_a, at_b)
                between = right - left - 1
                # Two unplaced qubits never cross: exchanging their names would save the SWAP.
                inner_holes = holes >> (left + 1) & ((1 << between) - 1)
                go_right = inner_holes if (new_a if at_a < at_b else new_b) else 0
                go_left = inner_holes if (new_b if at_a < at_b else new_a) else 0
                run.meter[SPENT] += _MEETING_WORK
                for flip in range(2 if wires.weighted else 1):
                    price = max(0, wires.prices[gate] * (2 * flip - 1))
                    spare = level - states.facts[state, COST] - price - unit * between
                    if spare < unit * (between * between >> 2):
                        run.batch[index, 1] = 1
                    extra = spare // SWAP_PRICE if wires.weighted else spare
                    if spare < 0 or extra * unit != spare or extra > between * between >> 2:
                        continue
                    if splits.ranges[between, extra, 1] == 0 and not list_splits(splits, between, extra):
                        return FULL
                    if num_rivals < 0:
                        most = min(MAX_RIVALS, _RIVALS_PER_STATE * (1 + size))
                        num_rivals = gather_rivals(states, table, child, level, unit, most, not wires.weighted)
                        run.meter[SPENT] += _GATHER_WORK + _RIVAL_WORK * num_rivals
                        diameter = n * (n - 1) // (4 if table.free_end and fresh | spent == 0 else 2)
                        if num_rivals and states.rivals[0, 0] >= diameter:
                            return FINISHED
                    first, second = (a, b) if (at_a < at_b) != (flip == 1) else (b, a)
                    for split in range(splits.ranges[between, extra, 0], splits.ranges[between, extra, 1]):
                        mask = splits.masks[split]
                        run.meter[SPENT] += _SPLIT_WORK
                        if mask & go_left or ~mask & go_right:
                            continue
                        _apply(source, left, right, mask, first, second, run.order)
                        if not _is_worth_admitting(states, run, fresh, spent, free_end, bounded, num_rivals, level):
                            continue
                        new = states.sizes[NUM_STATES]
                        states.facts[new, PARENT] = state
                        states.facts[new, VIA_GATE] = gate
                        states.facts[new, SPLIT] = split
                        states.facts[new, MOVE] = at_a << 8 | at_b << 2 | flip << 1
                        run.meter[SPENT] += _ADMIT_WORK + _ADMIT_WORK_PER_QUBIT * n
                        if _admit(wires, table, states, run, child, level) == FULL:
                            return FULL
                        if level >= run.values[CUTOFF]:
                            return FINISHED
    return FINISHED


@helper
def _take_batch(frontiers: Words, states: Ints, batch: Ints, frontier: int) -> int:
    """Move a frontier's states that wait to be expanded into ``batch``, and count them."""
    size, state = 0, frontiers[frontier, NEW_STATE]
    frontiers[frontier, NEW_STATE] = -1
    while state >= 0:
        batch[size, 0], batch[size, 1] = state, 0
        size += 1
        state = states[state, NEXT_OPEN]
    return size


@helper
def _keep_open(frontiers: Words, states: Ints, batch: Ints, frontier: int, size: int) -> bool:
    """Keep the batch's states that have dearer successors for the next level; false if there are none."""
    kept = False
    for index in range(size):
        if batch[index, 1]:
            states[batch[index, 0], NEXT_OPEN] = frontiers[frontier, OPEN_STATE]
            frontiers[frontier, OPEN_STATE] = batch[index, 0]
            kept = True
    return kept


@kernel
def run_search(wires: Wires, table: Frontiers, states: States, splits: Splits, run: Run) -> int:
    """Search from the frontier in ``table.rows[0]`` and the order in ``run.order``."""
    zero = level = int64(0)
    if not table.free_end:
        write_inversions(run.final_order, zero, zero, np.bool_(False), run.words[_FINAL])
    states.facts[0, PARENT] = -1
    states.facts[0, MOVE] = 0
    root = intern(wires, table, zero - 1)
    if root == FULL or _admit(wires, table, states, run, root, level) == FULL:
        return FULL
    taken, stop_at = 0, run.values[STOP_AT]
    new_link_work = _NEW_LINK_WORK + _NEW_LINK_WORK_PER_QUBIT * len(run.order)
    while level < run.values[CUTOFF] and taken < run.values[NUM_QUEUED]:
        num_active, least_to_go = 0, run.values[CUTOFF]
        run.values[STOP_AT] = min(stop_at, run.meter[SPENT] + run.values[HORIZON] // (run.values[CUTOFF] - level))
        while taken < run.values[NUM_QUEUED] and level < run.values[CUTOFF]:
            frontier = int64(run.queue[taken % len(run.queue)])
            taken += 1
            size = _take_batch(table.facts, states.facts, run.batch, frontier)
            to_go = run.values[CUTOFF]
            for link in range(table.facts[frontier, LINK_START], table.facts[frontier, LINK_END]):
                run.meter[SPENT] += _LINK_WORK if table.links[link, 1] >= 0 else new_link_work
                child = follow(wires, table, frontier, link)
                if child == FULL:
                    return FULL
                if level + table.facts[child, TO_GO] < run.values[CUTOFF]:
                    to_go = min(to_go, table.facts[child, TO_GO])
                    gate = int64(table.links[link, 0])
                    status = _expand(wires, table, states, splits, run, size, gate, child, level)
                    if status != FINISHED:
                        return status
            was_active = table.facts[frontier, OPEN_STATE] >= 0
            if _keep_open(table.facts, states.facts, run.batch, frontier, size):
                least_to_go = min(least_to_go, to_go)
                if not was_active:
                    run.active[num_active] = frontier
                    num_active += 1
        if level >= run.values[CUTOFF]:
            break
        level += 1
        run.values[LEVELS_DONE] = level
        run.values[BOUND] = max(run.values[BOUND], min(run.values[CUTOFF], level + least_to_go))
        for index in range(num_active):
            frontier = int64(run.active[index])
            table.facts[frontier, NEW_STATE] = table.facts[frontier, OPEN_STATE]
            table.facts[frontier, OPEN_STATE] = -1
            _enqueue(run.queue, run.values, frontier)
    run.values[BOUND] = run.values[CUTOFF]
    return FINISHED
