"""The beam that does the turns. Layer k holds the best states that have done k of them.

A state picks one of its cheapest ready turns, and then takes only moves that lower that one's cost. States compete
with those that have as much of a cost left, by their price so far plus their potential.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.children import WIDTH, Children, begin_layer, enter
from qiskit_nnc.solvers.compiling.jit import helper, int64, lowest_bit, scalar_kernel, shared_load
from qiskit_nnc.solvers.frames.costs import NO_PLACE, Region, cost_of, letter_at
from qiskit_nnc.solvers.frames.form import REACH
from qiskit_nnc.solvers.frames.states import (
    PENDING,
    POTENTIAL,
    TARGET,
    TURNED,
    UNIT,
    Scales,
    States,
    adopt_best,
    empty,
    has_room,
    load,
    lone_place,
    offer_move,
    offer_wait,
    survey,
    weigh,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

SLOT, STRING, ANCHOR = range(3)
_MOST_COUPLERS = 5  # that a state tries
_GRACE, _PRICE_SLACK = 0.3, 1.4  # a share of the turns; and the most that pulses, depth and errors add to a move
_STATE_WORK, _STRING_WORK, _COUPLER_WORK = 150, 6, 100


class Schedule(NamedTuple):
    """Attributes:

    loads, first_load: rows of a slot, a row of ``strings`` and an anchor; and those that each layer begins with.
    blockers: see ``Form``.
    ahead: how many turns past the k-th are held in layer k.
    by_age: the weight of the turn so many before the last one held.
    choices: how many ready turns a state tries.
    margin: a choice is dropped if its cost puts it this far behind the best.
    ceiling: see ``Task``.
    picks: scratch, with the cost and slot of each choice of each state.
    """

    strings: Words
    loads: Ints
    first_load: Ints
    blockers: Words
    ahead: int
    by_age: Words
    choices: int
    margin: float
    ceiling: float
    picks: Words


@helper
def copying_work(region: Region, states: States) -> int:
    return _STATE_WORK + (states.flat_planes.shape[1] + states.keys.shape[1]) // 4


@helper
def surveying_work(num_strings: int) -> int:
    return _COUPLER_WORK + _STRING_WORK * num_strings


@helper
def charge(region: Region, meter: Words, work: int) -> bool:
    """Returns whether to go on. Past the meter's limit the caller narrows the beam; only a stop ends it."""
    meter[SPENT] += work + region.scratch[2, 0]
    region.scratch[2, 0] = 0
    return shared_load(meter, LIMIT) >= 0


@helper
def is_past_ceiling(plan: Schedule, states: States, row: int, share: float) -> bool:
    return states.spent[row] > _PRICE_SLACK * share * plan.ceiling


@helper
def begin_with_loads(region: Region, scales: Scales, plan: Schedule, states: States, rows: range, layer: int) -> int:
    for index in range(plan.first_load[layer], plan.first_load[layer + 1]):
        slot = int64(plan.loads[index, SLOT])
        scales.anchors[slot] = plan.loads[index, ANCHOR]
        for row in rows:
            load(region, scales, states, row, slot, plan.strings[plan.loads[index, STRING]])
    for row in rows:
        weigh(scales, states, row)
    num_loads = plan.first_load[layer + 1] - plan.first_load[layer]
    return len(rows) * (num_loads * len(region.keys) * (2 + plan.strings.shape[1]) + states.keys.shape[1])


@helper
def _pick(region: Region, plan: Schedule, states: States, row: int, newest: int, picks: Words) -> None:
    """List the cheapest ready turns, the oldest first among equals. One that is about to leave is the only choice."""
    pending = left = states.facts[row, PENDING]
    for choice in range(plan.choices):
        picks[choice, 0] = -1
    if pending >> (REACH - 1):
        left = 1 << (REACH - 1)
    while left:
        age, left = lowest_bit(left), left & (left - 1)
        if not pending >> age & plan.blockers[newest - age]:
            slot, at = (newest - age) & 63, plan.choices
            cost = states.costs[row, slot]
            while at and (picks[at - 1, 0] < 0 or picks[at - 1, 0] >= cost):
                at -= 1
                if at + 1 < plan.choices:
                    picks[at + 1, 0], picks[at + 1, 1] = picks[at, 0], picks[at, 1]
            if at < plan.choices:
                picks[at, 0], picks[at, 1] = cost, slot
    for choice in range(plan.choices):
        if choice and picks[0, 0] == 0:
            picks[choice, 0] = -1
        elif picks[choice, 0] >= 0:
            slot, none = picks[choice, 1], int64(NO_PLACE)
            picks[choice, 0] = cost_of(region, states.planes[row], slot, states.keys[row, slot], none, none, True)


@helper
def _expand(region: Region, scales: Scales, states: States, children: Children, row: int) -> int:
    """Add the moves that lower the cost of a state's target, and return the work."""
    planes, slot, none, work, tried = states.planes[row], states.facts[row, TARGET], int64(NO_PLACE), 0, 0
    key = states.keys[row, slot]
    now = cost_of(region, planes, slot, key, none, none, True)
    if now == 0:
        offer_wait(states, children, row, slot, int64(0))
    for step in range(len(region.keys) if now else 0):
        a = step if row & 1 else len(region.keys) - 1 - step
        on_a = letter_at(planes, a, slot)
        for arc in range(region.first[a], region.first[a + 1] if on_a and tried < _MOST_COUPLERS else 0):
            b = int64(region.neighbours[arc])
            on_b = letter_at(planes, b, slot)
            if (
                cost_of(region, planes, slot, key - region.keys[b] if on_b else key + region.keys[b], b, none, True)
                < now
            ):
                work, tried = work + surveying_work(survey(region, scales, states, row, a, b)), tried + 1
                for letters in range(5, 16):
                    if letters >> 2 != on_a and letters & 3 and on_b in (0, letters & 3):
                        offer_move(region, scales, states, children, row, (a, int64(arc), letters, slot), int64(0))
    return work + len(region.keys)


@scalar_kernel
def run_turns(
    region: Region,
    scales: Scales,
    plan: Schedule,
    states: States,
    children: Children,
    budget: int,
    meter: Words,
    totals: Floats,
) -> tuple[int, int]:
    """Search from row 0, as widely as ``budget`` allows. Returns the last layer's rows, or none if it was stopped.

    The rows are in three parts: the states that began the layer, those of the last step, and those of the next.
    """
    stride, num_turns = len(states.spent) // 3, len(plan.blockers)
    first, end, begun, widths = int64(0), int64(1), meter[SPENT], 0
    for layer in range(num_turns):
        newest, spent = layer + plan.ahead, meter[SPENT] - begun
        width = (
            max(1, min(stride, (budget - spent) * widths // (spent * (num_turns - layer))))
            if layer > 3
            else min(stride, 8)
        )
        children.counts[WIDTH] = width = width if has_room(children, 64 * width * len(region.keys)) else 1
        for age in range(REACH):
            scales.weights[(newest - age) & 63] = plan.by_age[age]
        work, best, highest = begin_with_loads(region, scales, plan, states, range(first, end), layer), np.inf, 0
        for row in range(first, end):
            _pick(region, plan, states, row, newest, plan.picks[row - first])
            totals[row - first] = states.spent[row] + states.facts[row, POTENTIAL] / UNIT
            best = min(best, totals[row - first] + plan.picks[row - first, 0, 0])
        for row in range(first, end):
            for pick in plan.picks[row - first]:
                pick[0] = -1 if totals[row - first] + pick[0] > best + plan.margin else pick[0]
                highest = max(highest, pick[0])
        low = high = (first + stride) % (3 * stride)
        for cost in range(highest, -1, -1):
            begin_layer(children)
            for row in range(low, high):
                work += _expand(region, scales, states, children, row)
            for row in range(first, end):
                for pick in plan.picks[row - first]:
                    if pick[0] == cost:
                        offer_wait(states, children, row, pick[1], int64(0))
            if not has_room(children, width):
                return 0, 0
            low = 3 * stride - first - low
            high = adopt_best(region, scales, states, children, low)
            work += (high - low + 1) * copying_work(region, states)
        first, end, widths = low, high, widths + width
        for row in range(first, end):
            slot = states.facts[row, TARGET]
            place, age = lone_place(states, row, slot), (newest - slot) & 63
            letter = letter_at(states.planes[row], place, slot)
            enter(children, row, (int64(TURNED), place, letter, newest - age))
            states.spent[row] += scales.pulse * (states.clocks[row, place] & 3 != letter)
            states.clocks[row, place] = states.clocks[row, place] & ~3 | letter
            states.facts[row, PENDING] = (states.facts[row, PENDING] ^ 1 << age) << 1 | (newest + 1 < num_turns)
            empty(states, row, slot, place)
        is_hopeless = is_past_ceiling(plan, states, first, min(1.0, _GRACE + layer / num_turns))
        if not charge(region, meter, work + 3 * plan.ahead * (end - first)) or is_hopeless:
            return 0, 0
    return first, end
