"""The dominance test: whether a state that is settled already makes a candidate order needless.

A *rival* of a candidate is a state that has finished at least the same gates. It *dominates* the
candidate if it can swap into that order, or its mirror image, for no more than the candidate costs.
Nearly all candidates are dominated, and mostly by the same few rivals, so those are tried first:
each frontier has a short list of its *champions*.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.compiling.jit import helper, int64, popcount
from qiskit_nnc.solvers.compiling.lanes import LANES, near_lanes
from qiskit_nnc.solvers.line.search.frontiers import FIRST_RIVAL, FRESH, LINK_END, LINK_START, NUM_RIVALS, VISIT
from qiskit_nnc.solvers.line.search.orders import distance, num_words, signature
from qiskit_nnc.solvers.running.clock import SPENT

_ROWS_PER_STATE = 3  # about what runs that move as they double leave behind
RIVAL_BYTES_PER_STATE = _ROWS_PER_STATE * (8 + 4 + 4)
_MOST_FRONTIERS = 1024
_MOST_CHAMPIONS, _MOST_CHAMPION_LISTS = 1024, 2048
_NO_COST = 2**31 - 1
# The work charged for each step, which is about its time in nanoseconds.
_LISTING_WORK, _FRONTIER_WORK, _RUN_WORK, _CHAMPION_WORK, _ROWS_PER_WORK = 50, 20, 8, 20, 4

# Columns of Rivals.listed. Its first row holds the number of runs in END, and of listings so far in FIRST.
_FIRST, _END, _QUEUED = range(3)
# Columns of _Champions.lists.
_OWNER, _LENGTH = range(2)


class Rows(NamedTuple):
    """A row for each settled state. Those of one frontier form a run, cheapest first.

    ``states[0]`` is the number of rows taken, and ``unit`` the cost of a SWAP.
    """

    signatures: Words
    costs: Ints
    states: Ints
    unit: int


class _Champions(NamedTuple):
    """Lists of ``capacity`` rows each, which frontiers take from each other. A row is mirrored if it won so."""

    signatures: Words
    costs: Ints
    inversions: Words
    lists: Ints
    capacity: int
    unit: int


class Rivals(NamedTuple):
    """``listed`` has the runs of ``rows`` that are rivals at the frontier which candidates now reach."""

    rows: Rows
    champions: _Champions
    listed: Words


def allocate_rivals(n: int, num_states: int, champion_memory: int, unit: int) -> Rivals:
    """An empty table. Pages are touched only as it fills."""
    size = _ROWS_PER_STATE * num_states + 2 * LANES
    rows = Rows(np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int32), np.empty(size, dtype=np.int32), unit)
    rows.states[0] = 1
    capacity = min(_MOST_CHAMPIONS, max(LANES, 2**n))
    affordable = max(1, champion_memory // (capacity * (8 + 4 + 8 * num_words(n))))
    num_lists = 1 << min(affordable, _MOST_CHAMPION_LISTS, 2**n).bit_length() - 1
    size = num_lists * capacity + LANES
    champions = _Champions(
        signatures=np.empty(size, dtype=np.int64),
        costs=np.empty(size, dtype=np.int32),
        inversions=np.empty((size, num_words(n)), dtype=np.int64),
        lists=np.zeros((num_lists, 2), dtype=np.int32),
        capacity=capacity,
        unit=unit,
    )
    return Rivals(rows, champions, np.zeros((_MOST_FRONTIERS + 1, 3), dtype=np.int64))


@helper
def add_rival(rows: Rows, frontier_facts: Words, state: int, cost: int, state_signature: int) -> bool:
    """Append a settled state to its frontier's run, which moves when it doubles; false if there is no room."""
    first, count = frontier_facts[FIRST_RIVAL], frontier_facts[NUM_RIVALS]
    if count & (count - 1) == 0:
        moved = int64(rows.states[0])
        if moved + 2 * count + 1 + LANES > len(rows.costs):
            return False
        rows.states[0] += 2 * count + (count == 0)
        source, target = np.uint64(first), np.uint64(moved)
        while source < np.uint64(first + count):
            rows.signatures[target], rows.costs[target] = rows.signatures[source], rows.costs[source]
            rows.states[target] = rows.states[source]
            source, target = source + np.uint64(1), target + np.uint64(1)
        first = frontier_facts[FIRST_RIVAL] = moved
    rows.signatures[first + count], rows.costs[first + count], rows.states[first + count] = state_signature, cost, state
    frontier_facts[NUM_RIVALS] = count + 1
    return True


@helper
def list_rivals(
    listed: Words, costs: Ints, facts: Words, links: Ints, frontier: int, most_frontiers: int, most: int, meter: Words
) -> int:
    """List up to ``most`` rivals: at a frontier, then at the nearest that contain it. Returns their least cost."""
    visit = listed[0, _FIRST] = listed[0, _FIRST] + 1
    listed[0, _QUEUED] = frontier
    found, index, num_runs, cheapest = 1, 0, 0, _NO_COST
    while index < found and most > 0:
        own = facts[listed[index, _QUEUED]]
        first, count = own[FIRST_RIVAL], min(most, own[NUM_RIVALS])
        if count:
            num_runs += 1
            listed[num_runs, _FIRST], listed[num_runs, _END] = first, first + count
            most -= count
            cheapest = min(cheapest, int64(costs[first]))
        for link in range(own[LINK_START], own[LINK_END]):
            child = links[link, 1]
            has_room = found < min(_MOST_FRONTIERS, most_frontiers)
            if has_room and child >= 0 and facts[child, VISIT] != visit and facts[child, FRESH] == own[FRESH]:
                facts[child, VISIT] = visit
                listed[found, _QUEUED] = child
                found += 1
        index += 1
    listed[0, _END] = num_runs
    meter[SPENT] += _LISTING_WORK + _FRONTIER_WORK * index
    return cheapest


@helper
def next_near(signatures: Words, costs: Ints, row: int, end: int, one: int, other: int, unit: int, level: int) -> int:
    """The first row from ``row`` whose signature lets it dominate; ``end`` or more if there is none."""
    while row < end:
        lanes = near_lanes(signatures, costs, row, one, other, unit, level)
        if lanes:
            return int64(row + popcount((lanes & -lanes) - 1))
        row += LANES
    return row


@helper
def find_dominator(
    rows: Rows, listed: Words, inversions: Words, forward: Words, backward: Words, level: int, meter: Words
) -> tuple[int, bool]:
    """A listed state that dominates an order, or -1; and whether it is the mirror image that it reaches."""
    one, other = signature(forward), signature(backward)
    for run in range(1, listed[0, _END] + 1):
        first, end = listed[run, _FIRST], listed[run, _END]
        row = first - 1
        while True:
            row = next_near(rows.signatures, rows.costs, row + 1, end, one, other, rows.unit, level)
            if row >= end:
                break
            state = int64(rows.states[row])
            straight, mirrored = distance(inversions[state], forward), distance(inversions[state], backward)
            meter[SPENT] += _CHAMPION_WORK
            if rows.costs[row] + rows.unit * min(straight, mirrored) <= level:
                meter[SPENT] += (row - first) // _ROWS_PER_WORK
                return state, mirrored < straight
        meter[SPENT] += _RUN_WORK + (end - first) // _ROWS_PER_WORK
    return int64(-1), False


@helper
def find_champion(champions: _Champions, frontier: int, forward: Words, level: int, meter: Words) -> bool:
    """Whether one of a frontier's champions dominates an order. The winner moves halfway to the front."""
    signatures, costs, inversions = champions.signatures, champions.costs, champions.inversions
    lists, capacity, unit = champions.lists, champions.capacity, champions.unit
    own, one = frontier & (len(lists) - 1), signature(forward)
    first = own * capacity
    row, end = first - 1, first + lists[own, _LENGTH] * (lists[own, _OWNER] == frontier)
    while True:
        row = next_near(signatures, costs, row + 1, end, one, one, unit, level)
        meter[SPENT] += _CHAMPION_WORK
        if row >= end or len(forward) == 1 or costs[row] + unit * distance(inversions[row], forward) <= level:
            break
    meter[SPENT] += (row - first) // _ROWS_PER_WORK
    if first + LANES <= row < end:
        here, ahead = np.uint64(row), np.uint64((first + row) >> 1)
        signatures[here], signatures[ahead] = signatures[ahead], signatures[here]
        costs[here], costs[ahead] = costs[ahead], costs[here]
        for word in range(len(forward) if len(forward) > 1 else 0):  # a lone word is its own signature
            inversions[here, word], inversions[ahead, word] = inversions[ahead, word], inversions[here, word]
    return bool(row < end)


@helper
def add_champion(champions: _Champions, frontier: int, inversions: Words, cost: int) -> None:
    """Append a champion to a frontier's list. A full list loses its last quarter."""
    own = frontier & (len(champions.lists) - 1)
    count = champions.lists[own, _LENGTH] * (champions.lists[own, _OWNER] == frontier)
    if count == champions.capacity:
        count -= count >> 2
    champions.lists[own, _OWNER], champions.lists[own, _LENGTH] = frontier, count + 1
    row = own * champions.capacity + count
    champions.signatures[row], champions.costs[row] = signature(inversions), cost
    for word in range(len(inversions)):
        champions.inversions[row, word] = inversions[word]
