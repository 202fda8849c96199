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
    for position in range(n):
        if spent >> order[position] & 1:
            order[position] = RETIRED
    position = 0
    while 2 * position < n and order[position] == order[n - 1 - position]:
        position += 1
    mirrored = table.free_end and order[position] > order[n - 1 - position]
    for position in range(n):
        states.orders[new, position] = order[n - 1 - position if mirrored else position]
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
        run.queue[run.values[NUM_QUEUED] % len(run.queue)] = frontier
        run.values[NUM_QUEUED] += 1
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
    n, words = len(run.order), run.words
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
        run.meter[SPENT] += 20 + 2 * n
        source = states.orders[state]
        places_a = places_b = holes = 0
        for position in range(n):
            places_a |= (source[position] == a) << position
            places_b |= (source[position] == b) << position
            holes |= (source[position] == UNPLACED) << position
        new_a, new_b = places_a == 0, places_b == 0
        places_a = holes if new_a else places_a
        while places_a:
            at_a = popcount((places_a & -places_a) - 1)
            places_a &= places_a - 1
            choices = holes & ~(1 << at_a) if new_b else places_b
            if new_a and new_b:  # the nearest hole on each side
                above = choices >> at_a << at_a
                below = choices ^ above
                while below & (below - 1):
                    below &= below - 1
                choices = below | (above & -above)
            while choices:
                at_b = popcount((choices & -choices) - 1)
                choices &= choices - 1
                left, right = min(at_a, at_b), max(at_a, at_b)
                between = right - left - 1
                # Two unplaced qubits never cross: exchanging their names would save the SWAP.
                inner_holes = holes >> (left + 1) & ((1 << between) - 1)
                go_right = inner_holes if (new_a if at_a < at_b else new_b) else 0
                go_left = inner_holes if (new_b if at_a < at_b else new_a) else 0
                run.meter[SPENT] += 6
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
                        most = min(MAX_RIVALS, 16 + 16 * size)
                        num_rivals = gather_rivals(states, table, child, level, unit, most, not wires.weighted)
                        run.meter[SPENT] += 100 + 8 * num_rivals
                        diameter = n * (n - 1) // (4 if table.free_end and fresh | spent == 0 else 2)
                        if num_rivals and states.rivals[0, 0] >= diameter:
                            return FINISHED
                    first, second = (a, b) if (at_a < at_b) != (flip == 1) else (b, a)
                    for split in range(splits.ranges[between, extra, 0], splits.ranges[between, extra, 1]):
                        mask = splits.masks[split]
                        run.meter[SPENT] += 2
                        if mask & go_left or ~mask & go_right:
                            continue
                        _apply(source, left, right, mask, first, second, run.order)
                        write_inversions(run.order, fresh, spent, np.bool_(False), words[_FORWARD])
                        write_inversions(run.order, fresh, spent, table.free_end, words[_BACKWARD])
                        run.meter[SPENT] += 7 * n
                        if not (table.free_end or wires.weighted) and (
                            level + distance(words[_FORWARD], words[_FINAL]) >= run.values[CUTOFF]
                        ):
                            continue
                        tried = find_dominator(states.rivals, num_rivals, words[_FORWARD], words[_BACKWARD])
                        run.meter[SPENT] += tried * words.shape[1]
                        if tried < num_rivals:
                            continue
                        new = states.sizes[NUM_STATES]
                        states.facts[new, PARENT] = state
                        states.facts[new, VIA_GATE] = gate
                        states.facts[new, SPLIT] = split
                        states.facts[new, MOVE] = at_a << 8 | at_b << 2 | flip << 1
                        run.meter[SPENT] += 80 + 8 * n
                        if _admit(wires, table, states, run, child, level) == FULL:
                            return FULL
                        if level >= run.values[CUTOFF]:
                            return FINISHED
    return FINISHED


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
    while level < run.values[CUTOFF] and taken < run.values[NUM_QUEUED]:
        num_active, least_to_go = 0, run.values[CUTOFF]
        run.values[STOP_AT] = min(stop_at, run.meter[SPENT] + run.values[HORIZON] // (run.values[CUTOFF] - level))
        while taken < run.values[NUM_QUEUED] and level < run.values[CUTOFF]:
            frontier = int64(run.queue[taken % len(run.queue)])
            taken += 1
            size, state = zero, table.facts[frontier, NEW_STATE]
            table.facts[frontier, NEW_STATE] = -1
            while state >= 0:
                run.batch[size, 0], run.batch[size, 1] = state, 0
                size += 1
                state = states.facts[state, NEXT_OPEN]
            to_go = run.values[CUTOFF]
            for link in range(table.facts[frontier, LINK_START], table.facts[frontier, LINK_END]):
                run.meter[SPENT] += 30 if table.links[link, 1] >= 0 else 200 + 15 * len(run.order)
                child = follow(wires, table, frontier, link)
                if child == FULL:
                    return FULL
                if level + table.facts[child, TO_GO] < run.values[CUTOFF]:
                    to_go = min(to_go, table.facts[child, TO_GO])
                    gate = int64(table.links[link, 0])
                    status = _expand(wires, table, states, splits, run, size, gate, child, level)
                    if status != FINISHED:
                        return status
            for index in range(size):
                if run.batch[index, 1]:
                    if table.facts[frontier, OPEN_STATE] < 0:
                        run.active[num_active] = frontier
                        num_active += 1
                    states.facts[run.batch[index, 0], NEXT_OPEN] = table.facts[frontier, OPEN_STATE]
                    table.facts[frontier, OPEN_STATE] = run.batch[index, 0]
                    least_to_go = min(least_to_go, to_go)
        if level >= run.values[CUTOFF]:
            break
        level += 1
        run.values[LEVELS_DONE] = level
        run.values[BOUND] = max(run.values[BOUND], min(run.values[CUTOFF], level + least_to_go))
        for index in range(num_active):
            frontier = int64(run.active[index])
            table.facts[frontier, NEW_STATE] = table.facts[frontier, OPEN_STATE]
            table.facts[frontier, OPEN_STATE] = -1
            run.queue[run.values[NUM_QUEUED] % len(run.queue)] = frontier
            run.values[NUM_QUEUED] += 1
    run.values[BOUND] = run.values[CUTOFF]
    return FINISHED
