"""The states of the search, and the moves that change one.

A state holds what some Pauli strings have become under the moves so far, each in a *slot*. The first word of slots has
the coming turns. The next words have the rows of a *reference* frame, and the last two parts the X and Z of each wire,
from which any other string can be made. Signs are left to ``realising``.

A *move* C(P, Q) on a coupler is a CZ between one-qubit Cliffords. It multiplies a string by Q on the second place if it
anticommutes with P on the first, and by P on the first if it anticommutes with Q on the second.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.children import COST, COUNT, NODES, PARENT, Children, add_child, enter, keep_best
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, lowest_bit, popcount
from qiskit_nnc.solvers.frames.costs import NO_PLACE, Region, cost_of, letter_at

FIRST_REFERENCE = 64
UNIT = 1 << 30
"""The potential that is worth one move. Potentials are integers, so that equal states have equal ones."""

# Columns of States.facts: the potential, the turns to do by their age, the slot being gathered, and the depth.
POTENTIAL, PENDING, TARGET, DEPTH = range(4)
# The first entry of a move is its first place, or else one of these. The others are then as ``search`` logs them.
WAIT, TURNED = -1, -2

_MIXER = 0x2545F4914F6CDD1D


class States(NamedTuple):
    """A state is a row in each array.

    Attributes:
        planes, flat_planes: see ``letter_at``; and the same memory with one axis for each state.
        keys, costs: of each slot but those of the wires. An empty slot has the key 0.
        clocks: for each place, 4 times the depth there, plus the letter that its last gate had along Z.
        spent: the price of the moves so far.
    """

    planes: Words
    flat_planes: Words
    keys: Words
    costs: NDArray[np.int16]
    clocks: Ints
    facts: Words
    spent: Floats


class Scales(NamedTuple):
    """What states are judged by. The *potential* is the sum over the slots of weight times ``of_cost[cost]``.

    Attributes:
        anchors: for each slot, the place where it must end, or ``NO_PLACE``.
        deepening, pulse: the price of making the circuit deeper, and of a one-qubit gate.
        changes: scratch for ``survey``.
    """

    weights: Words
    anchors: Words
    of_cost: Words
    deepening: float
    pulse: float
    changes: Words


@hot
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def load(region: Region, scales: Scales, states: States, row: int, slot: int, pauli: Words) -> None:
    """Put what a string of the start has become into a slot."""
    planes, word, bit, key = states.planes[row], slot >> 6, slot & 63, 0
    first = planes.shape[1] - len(pauli)
    for place in range(len(region.keys)):
        is_occupied = 0
        for plane in range(2 * place, 2 * place + 2):
            odd = 0
            for index in range(len(pauli)):
                odd ^= planes[plane, first + index] & pauli[index]
            odd = popcount(odd) & 1
            planes[plane, word], is_occupied = planes[plane, word] & ~(1 << bit) | odd << bit, is_occupied | odd
        key += region.keys[place] * is_occupied
    states.keys[row, slot] = key
    states.costs[row, slot] = cost_of(region, planes, slot, key, int64(NO_PLACE), scales.anchors[slot], False)


@helper
def empty(states: States, row: int, slot: int, place: int) -> None:
    """Take out a string that is on one place."""
    for plane in range(2 * place, 2 * place + 2):
        states.planes[row, plane, slot >> 6] &= ~(1 << (slot & 63))
    states.keys[row, slot] = states.costs[row, slot] = 0


@helper
def weigh(scales: Scales, states: States, row: int) -> None:
    total, costs = 0, states.costs[row]
    for slot in range(len(costs)):
        total += scales.weights[slot] * scales.of_cost[np.uint16(costs[slot])]
    states.facts[row, POTENTIAL] = total


@hot
def survey(region: Region, scales: Scales, states: States, row: int, a: int, b: int) -> int:
    """Find what every move on a coupler does to the potential, and return the number of strings there.

    By a string's letters on the two places, ``changes[0]`` sums what toggling the first place would add, and
    ``changes[1]`` the second.
    """
    planes, keys, costs, changes, count = states.planes[row], states.keys[row], states.costs[row], scales.changes, 0
    for letters in range(16):
        changes[0, letters] = changes[1, letters] = 0
    key_a, key_b = region.keys[a], region.keys[b]
    for word in range((len(keys) + 63) >> 6):
        xa, za, xb, zb = planes[2 * a, word], planes[2 * a + 1, word], planes[2 * b, word], planes[2 * b + 1, word]
        left = xa | za | xb | zb
        count += popcount(left)
        while left:
            bit, left = lowest_bit(left), left & (left - 1)
            slot = np.uint32(64 * word + bit)
            on_a, on_b = (xa >> bit & 1) | (za >> bit & 1) << 1, (xb >> bit & 1) | (zb >> bit & 1) << 1
            key, anchor, weight = keys[slot], scales.anchors[slot], scales.weights[slot]
            pair = np.uint32(4 * on_a + on_b)
            now = scales.of_cost[np.uint16(costs[slot])]
            if len(region.table):  # most of the time goes here, so it has no branch, and prices both toggles
                home = (anchor >= 0) << (anchor & 63)
                for side in range(2):
                    toggled = key ^ (key_b if side else key_a)
                    cost = region.table[np.uint32(toggled | home)] + (home & ~toggled != 0)
                    changes[side, pair] += weight * (scales.of_cost[np.uint32(cost)] - now)
                continue
            for side in range(2):
                place, own, other = (b, on_b, on_a) if side else (a, on_a, on_b)
                if other:
                    toggled = key - region.keys[place] if own else key + region.keys[place]
                    cost = cost_of(region, planes, int64(slot), toggled, place, anchor, False)
                    changes[side, pair] += weight * (scales.of_cost[np.uint32(cost)] - now)
    return count


@hot
def offer_move(
    region: Region,
    scales: Scales,
    states: States,
    children: Children,
    row: int,
    move: tuple[int, int, int, int],
    bonus: int,
) -> None:
    """Add the child for a move (first place, arc, 4 P + Q, target) on the coupler last surveyed."""
    a, b, p, q, changes = move[0], region.neighbours[move[1]], move[2] >> 2, move[2] & 3, scales.changes
    potential = states.facts[row, POTENTIAL] + bonus
    for letter in range(1, 4):
        if letter != p:
            potential += changes[1, 4 * letter] + changes[1, 4 * letter + q]
        if letter != q:
            potential += changes[0, letter] + changes[0, 4 * p + letter]
    one, other = states.clocks[row, a], states.clocks[row, b]
    spent = states.spent[row] + region.prices[move[1]] + scales.pulse * ((one & 3 != p) + (other & 3 != q))
    spent += scales.deepening * (max(one, other) >> 2 == states.facts[row, DEPTH])
    if spent + potential / UNIT < children.threshold[0]:
        add_child(children, row, move, (potential + move[3]) * _MIXER, spent, 0.0, potential / UNIT)


@hot
def offer_wait(states: States, children: Children, row: int, target: int, bonus: int) -> None:
    """Add the child that makes no move."""
    potential, spent = states.facts[row, POTENTIAL] + bonus, states.spent[row]
    if spent + potential / UNIT < children.threshold[0]:
        move = (int64(WAIT), int64(0), int64(0), target)
        add_child(children, row, move, (potential + target) * _MIXER, spent, 0.0, potential / UNIT)


@hot
def _make_move(region: Region, scales: Scales, states: States, row: int, a: int, b: int, p: int, q: int) -> None:
    planes, keys, costs, clocks = states.planes[row], states.keys[row], states.costs[row], states.clocks[row]
    px, pz, qx, qz = -(p & 1), -(p >> 1), -(q & 1), -(q >> 1)
    for word in range(planes.shape[1]):
        xa, za, xb, zb = planes[2 * a, word], planes[2 * a + 1, word], planes[2 * b, word], planes[2 * b + 1, word]
        from_a, from_b = (xa & pz) ^ (za & px), (xb & qz) ^ (zb & qx)
        planes[2 * a, word], planes[2 * a + 1, word] = xa ^ (from_b & px), za ^ (from_b & pz)
        planes[2 * b, word], planes[2 * b + 1, word] = xb ^ (from_a & qx), zb ^ (from_a & qz)
        for place, before in ((a, xa | za), (b, xb | zb)):
            left = before ^ (planes[2 * place, word] | planes[2 * place + 1, word]) if 64 * word < len(keys) else 0
            while left:
                bit, left = lowest_bit(left), left & (left - 1)
                slot = 64 * word + bit
                keys[slot] += -region.keys[place] if before >> bit & 1 else region.keys[place]
                cost = cost_of(region, planes, slot, keys[slot], int64(NO_PLACE), scales.anchors[slot], False)
                states.facts[row, POTENTIAL] += scales.weights[slot] * (
                    scales.of_cost[cost] - scales.of_cost[costs[slot]]
                )
                costs[slot] = cost
    depth = (max(clocks[a], clocks[b]) >> 2) + 1
    clocks[a], clocks[b], states.facts[row, DEPTH] = 4 * depth + p, 4 * depth + q, max(depth, states.facts[row, DEPTH])


@helper
def adopt_best(region: Region, scales: Scales, states: States, children: Children, first: int) -> int:
    """Make the best children the states from row ``first`` on, and return the row after the last."""
    keep_best(children)
    for child in range(children.counts[COUNT]):
        move, row = children.moves[child], first + child
        parent = int64(move[PARENT])
        _copy(states.flat_planes[parent], states.flat_planes[row])
        _copy(states.keys[parent], states.keys[row])
        _copy(states.costs[parent], states.costs[row])
        _copy(states.clocks[parent], states.clocks[row])
        _copy(states.facts[parent], states.facts[row])
        states.spent[row], states.facts[row, TARGET] = children.values[child, COST], move[3]
        children.node_of[row] = children.node_of[parent]
        if move[0] != WAIT:
            a, b, letters = int64(move[0]), int64(region.neighbours[move[1]]), int64(move[2])
            enter(children, row, (a, b, letters, int64(0)))
            _make_move(region, scales, states, row, a, b, letters >> 2, letters & 3)
    return first + children.counts[COUNT]


@helper
def has_room(children: Children, width: int) -> bool:
    return children.counts[NODES] + 2 * width < len(children.history)


@helper
def lone_place(states: States, row: int, slot: int) -> int:
    place = 0
    while not letter_at(states.planes[row], place, slot):
        place += 1
    return place
