"""The compiled search: Dijkstra's algorithm over (order, frontier), one cost level at a time.

    cost(order', frontier + gate) = min cost(order, frontier) + SWAPs of a split that joins the gate

A state stays open over several levels and yields, at each, only the successors of exactly that
cost. A successor is dropped if its cost and bound reach the cutoff, or if a settled state that has
finished at least the same gates can swap into its order for no more.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.dependencies.wires import Wires
from qiskit_nnc.solvers.line.search.expansion import FINAL, FINISHED, STOPPED, Scratch, Step, expand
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
    follow,
    intern,
)
from qiskit_nnc.solvers.line.search.orders import Order, distance, signature, write_canonical, write_inversions
from qiskit_nnc.solvers.line.search.rivals import Rivals, add_rival
from qiskit_nnc.solvers.line.search.splits import Splits
from qiskit_nnc.solvers.line.search.states import (
    COST,
    FORCED,
    FRONTIER,
    MOVE,
    NEXT_OPEN,
    NUM_ROWS,
    NUM_STATES,
    PARENT,
    SPLIT,
    VIA_GATE,
    States,
    settle,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# Entries of Run.values: the results, how far the present level has come, and the limits.
CUTOFF, BOUND, GOAL, LEVELS_DONE = range(4)
_NUM_QUEUED, _NUM_TAKEN, _NUM_ACTIVE, _LEAST_TO_GO, _LEVEL_WORK = range(4, 9)
STOP_AT, HORIZON, PAUSE_AT, PAUSE_LEVEL = range(9, 13)
PAUSED = 2
"""Unlike after ``STOPPED`` or ``FULL``, the kernel can be called again."""

# The work charged for each step, which is about its time in nanoseconds.
_LINK_WORK, _NEW_LINK_WORK, _NEW_LINK_WORK_PER_QUBIT = 30, 200, 15
_ADMIT_WORK, _ADMIT_WORK_PER_QUBIT = 100, 10


class Run(NamedTuple):
    """Attributes:

    values: only routings below CUTOFF are sought. The search stops when the meter passes STOP_AT,
        or when the levels left, at the work of this one each, would pass HORIZON. It pauses soon after
        the meter passes PAUSE_AT, or when PAUSE_LEVEL levels are done.
    reach: for each level, the highest rank below which some state has finished every gate.
    queue: the frontiers with states to expand at this level.
    active: the frontiers with open states.
    """

    values: Words
    reach: Ints
    final_order: Order
    queue: Ints
    active: Ints


def allocate_run(cutoff: int, final_order: Ints | None, num_frontiers: int) -> Run:
    values = np.zeros(PAUSE_LEVEL + 1, dtype=np.int64)
    values[CUTOFF], values[_LEAST_TO_GO], values[GOAL] = cutoff, cutoff, -1
    return Run(
        values=values,
        reach=np.zeros(cutoff + 1, dtype=np.int32),
        final_order=np.array([] if final_order is None else final_order, dtype=np.uint8),
        queue=np.empty(num_frontiers, dtype=np.int32),
        active=np.empty(num_frontiers, dtype=np.int32),
    )


@helper
def _enqueue(queue: Ints, values: Words, frontier: int) -> None:
    queue[values[_NUM_QUEUED] % len(queue)] = frontier
    values[_NUM_QUEUED] += 1


@hot
def _run_adjacent_gates(
    wires: Wires, table: Frontiers, order: Order, position_of: Words, frontier: int
) -> tuple[int, int]:
    """The frontier after the gates that an order lets run, or ``FULL``; and a gate that must run next, or -1."""
    for position in range(len(order)):
        position_of[order[position]] = position
    fresh, link = table.facts[frontier, FRESH], table.facts[frontier, LINK_START]
    # With priced SWAPs an adjacent gate leaves a choice: whether a SWAP joins it. If gates also
    # commute, it may even pay to wait.
    while link < table.facts[frontier, LINK_END] and not (wires.weighted and wires.commuting):
        gate = int64(table.links[link, 0])
        a, b = wires.gate_slots[gate, 0], wires.gate_slots[gate, 1]
        if (fresh >> a | fresh >> b) & 1 or abs(position_of[a] - position_of[b]) != 1:
            link += 1
        elif wires.weighted:
            return frontier, gate
        else:
            frontier = follow(wires, table, frontier, link)
            if frontier == FULL:
                break
            link = table.facts[frontier, LINK_START]
    return frontier, -1


@hot
def _admit(
    wires: Wires, table: Frontiers, states: States, rivals: Rivals, scratch: Scratch, run: Run, row: int, level: int
) -> bool:
    """Settle the pending state in ``row`` if it is new, and open it or take it as a goal; false if there is no room."""
    new, facts = states.sizes[NUM_STATES], states.facts
    order, inversions = states.orders[new], states.inversions[new]
    for position in range(len(order)):
        order[position] = states.orders[row, position]
    frontier, forced = _run_adjacent_gates(wires, table, order, scratch.by_qubit, int64(facts[row, FRONTIER]))
    if frontier == FULL:
        return False
    own = table.facts[frontier]
    mirrored = write_canonical(order, own[SPENT_QUBITS], table.free_end)
    write_inversions(order, own[FRESH], own[SPENT_QUBITS], np.bool_(False), scratch.by_qubit, inversions)
    facts[new, COST], facts[new, FRONTIER], facts[new, FORCED] = level, frontier, forced
    facts[new, PARENT], facts[new, VIA_GATE] = facts[row, PARENT], facts[row, VIA_GATE]
    facts[new, SPLIT], facts[new, MOVE] = facts[row, SPLIT], facts[row, MOVE] | mirrored
    if not settle(states):
        return True
    run.reach[level] = max(run.reach[level], own[LOW_RANK])
    if own[LINK_START] == own[LINK_END]:
        cost = level if table.free_end else level + rivals.rows.unit * distance(inversions, scratch.words[FINAL])
        if cost < run.values[CUTOFF]:
            run.values[CUTOFF], run.values[GOAL] = cost, new
    else:
        if own[NEW_STATE] < 0:
            _enqueue(run.queue, run.values, frontier)
        facts[new, NEXT_OPEN], own[NEW_STATE] = own[NEW_STATE], new
    return bool(add_rival(rivals.rows, own, new, level, signature(inversions)))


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


@helper
def _start_next_level(frontiers: Words, active: Ints, queue: Ints, values: Words) -> None:
    """Raise the bound, and queue the states that stayed open."""
    values[LEVELS_DONE] += 1
    values[BOUND] = max(values[BOUND], min(values[CUTOFF], values[LEVELS_DONE] + values[_LEAST_TO_GO]))
    values[_NUM_QUEUED] = values[_NUM_TAKEN] = 0
    for index in range(values[_NUM_ACTIVE]):
        frontier = int64(active[index])
        frontiers[frontier, NEW_STATE], frontiers[frontier, OPEN_STATE] = frontiers[frontier, OPEN_STATE], -1
        _enqueue(queue, values, frontier)
    values[_NUM_ACTIVE], values[_LEAST_TO_GO] = 0, values[CUTOFF]


@hot
def _step(wires: Wires, table: Frontiers, run: Run, link: int, level: int, stop_at: int) -> Step:
    gate, child = int64(table.links[link, 0]), int64(table.links[link, 1])
    a, b, price = int64(wires.gate_slots[gate, 0]), int64(wires.gate_slots[gate, 1]), int64(wires.prices[gate])
    to_final = 0 if table.free_end or wires.weighted else run.values[CUTOFF] - level
    return Step(gate, a, b, child, level, wires.weighted, price, to_final, stop_at)


@hot
def _expand_frontier(
    wires: Wires,
    table: Frontiers,
    states: States,
    rivals: Rivals,
    splits: Splits,
    scratch: Scratch,
    run: Run,
    meter: Words,
    stop_at: int,
) -> int:
    """Expand the next frontier of the queue through each of its ready gates."""
    values, level = run.values, run.values[LEVELS_DONE]
    frontier = int64(run.queue[values[_NUM_TAKEN] % len(run.queue)])
    values[_NUM_TAKEN] += 1
    size, to_go = _take_batch(table.facts, states.facts, scratch.batch, frontier), values[CUTOFF]
    new_link_work = _NEW_LINK_WORK + _NEW_LINK_WORK_PER_QUBIT * states.orders.shape[1]
    for link in range(table.facts[frontier, LINK_START], table.facts[frontier, LINK_END]):
        meter[SPENT] += _LINK_WORK if table.links[link, 1] >= 0 else new_link_work
        child = follow(wires, table, frontier, link)
        if child == FULL:
            return FULL
        if level + table.facts[child, TO_GO] < values[CUTOFF]:
            to_go = min(to_go, table.facts[child, TO_GO])
            step = _step(wires, table, run, link, level, stop_at)
            status = expand(table, states, rivals, splits, scratch, meter, step, size)
            if status != FINISHED:
                return int(status)
    was_active = table.facts[frontier, OPEN_STATE] >= 0
    if _keep_open(table.facts, states.facts, scratch.batch, frontier, size):
        values[_LEAST_TO_GO] = min(values[_LEAST_TO_GO], to_go)
        if not was_active:
            run.active[values[_NUM_ACTIVE]] = frontier
            values[_NUM_ACTIVE] += 1
    return FINISHED


@kernel
def run_search(
    wires: Wires,
    table: Frontiers,
    states: States,
    rivals: Rivals,
    splits: Splits,
    scratch: Scratch,
    run: Run,
    meter: Words,
) -> int:
    """Search from the frontier in ``table.rows[0]`` and the order that is pending in ``states``, or resume."""
    values, sizes, zero = run.values, states.sizes, int64(0)
    if not table.free_end:
        write_inversions(run.final_order, zero, zero, np.bool_(False), scratch.by_qubit, scratch.words[FINAL])
    if sizes[NUM_STATES] == 0 and intern(wires, table, zero - 1) == FULL:
        return FULL
    level_started = meter[SPENT] - values[_LEVEL_WORK]
    while True:
        level = values[LEVELS_DONE]
        for row in range(sizes[NUM_STATES], sizes[NUM_ROWS]):
            meter[SPENT] += _ADMIT_WORK + _ADMIT_WORK_PER_QUBIT * states.orders.shape[1]
            if not _admit(wires, table, states, rivals, scratch, run, row, level):
                return FULL
        sizes[NUM_ROWS] = sizes[NUM_STATES]
        if level >= values[CUTOFF] or values[_NUM_QUEUED] == 0:
            values[BOUND] = values[CUTOFF]
            return FINISHED
        stop_at = min(values[STOP_AT], level_started + values[HORIZON] // (values[CUTOFF] - level))
        if values[_NUM_TAKEN] == values[_NUM_QUEUED]:
            _start_next_level(table.facts, run.active, run.queue, values)
            level_started = meter[SPENT]
        elif meter[SPENT] > min(stop_at, shared_load(meter, LIMIT)):
            return STOPPED
        elif meter[SPENT] > values[PAUSE_AT] or level >= values[PAUSE_LEVEL]:
            values[_LEVEL_WORK] = meter[SPENT] - level_started
            return PAUSED
        else:
            status = _expand_frontier(wires, table, states, rivals, splits, scratch, run, meter, stop_at)
            if status != FINISHED:
                return int(status)
