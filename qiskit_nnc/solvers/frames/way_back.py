"""The beam that ends a search: it turns the last frame into a permutation, with one-qubit Cliffords.

It takes a *root* place that does not cut the region. It gathers one row of some wire there, and then a second with
moves that leave the first alone. No other row is on the root then, so it is dropped. A row is gathered from its
farthest place inward, and all states take each place at the same step.
"""

import numpy as np

from qiskit_nnc.model.arrays import Words
from qiskit_nnc.solvers.beams.children import WIDTH, Children, begin_layer
from qiskit_nnc.solvers.compiling.jit import helper, int64, scalar_kernel
from qiskit_nnc.solvers.frames.costs import HEAVY, NO_PLACE, WEIGHT_BITS, Region, cost_of, letter_at
from qiskit_nnc.solvers.frames.search import (
    Schedule,
    begin_with_loads,
    charge,
    copying_work,
    is_past_ceiling,
    surveying_work,
)
from qiskit_nnc.solvers.frames.states import (
    FIRST_REFERENCE,
    POTENTIAL,
    TARGET,
    UNIT,
    Scales,
    States,
    adopt_best,
    empty,
    has_room,
    offer_move,
    offer_wait,
    survey,
    weigh,
)
from qiskit_nnc.solvers.running.clock import SPENT

# Rows of the array ``tree``, by place: its parent in a spanning tree and the children that it has left, or -1 once
# it is dropped; the places by their distance from the root; and each place's position among those.
PARENTS, CHILDREN, _ORDER, _RANK = range(4)
TREE_ROWS = 4
_UNREACHED = 1 << 30
_MOVE_WORK, _TARGET_WORK, _ASKING_WORK = 30, 60, 10  # to price a move; a wire as a target; and to ask a state
_WORK_PER_CUBE = 300  # of one state's whole way, by the places


@helper
def _second_of(slot: int) -> int:
    """Another row of the same wire. Once the first is gathered, the other two differ only on the root."""
    return slot + 1 if (slot - FIRST_REFERENCE) % 3 < 2 else slot - 2


@helper
def _to_root(region: Region, states: States, row: int, slot: int, root: int, size: int, move: tuple[int, ...]) -> int:
    """About the moves that gather a row on the root after a move (a, b, P, Q). ``size`` places are left."""
    planes, key, toggled, (a, b, p, q) = states.planes[row], states.keys[row, slot], int64(NO_PLACE), move
    on_a, on_b = (letter_at(planes, a, slot), letter_at(planes, b, slot)) if p else (0, 0)
    if on_a not in (0, p) and on_b in (0, q):
        toggled, key = b, key - region.keys[b] if on_b else key + region.keys[b]
    elif on_b not in (0, q) and on_a in (0, p):
        toggled, key = a, key - region.keys[a] if on_a else key + region.keys[a]
    if not len(region.table) and size > 2 * HEAVY and key & WEIGHT_BITS > HEAVY:
        return 2 * size - (key & WEIGHT_BITS)
    return cost_of(region, planes, slot, key, toggled, root, True)


@helper
def _left(region: Region, states: States, row: int, slot: int, root: int, size: int, move: tuple[int, ...]) -> int:
    """The same for both rows of a target, as a potential."""
    first = _to_root(region, states, row, slot, root, size, move)
    return UNIT * (first + _to_root(region, states, row, _second_of(slot), root, size, move))


@helper
def _may_end_on(scales: Scales, states: States, row: int, slot: int, root: int) -> bool:
    return states.keys[row, slot] != 0 and scales.anchors[slot] in (NO_PLACE, root)


@helper
def _next_root(region: Region, scales: Scales, states: States, row: int, tree: Words, size: int) -> int:
    """The leaf of the spanning tree on which a state can gather a wire soonest."""
    best, least, zero = 0, 1 << 62, int64(0)
    for root in range(len(region.keys)):
        for slot in range(FIRST_REFERENCE, states.keys.shape[1] if tree[CHILDREN, root] == 0 else 0):
            if _may_end_on(scales, states, row, slot, root):
                left = _left(region, states, row, slot, root, size, (zero, zero, zero, zero))
                best, least = (root, left) if left < least else (best, least)
    return best


@helper
def _list_from(region: Region, tree: Words, root: int) -> None:
    for place in range(len(region.keys)):
        tree[_RANK, place] = _UNREACHED
    tree[_ORDER, 0], tree[_RANK, root], head, count = root, 0, 0, 1
    while head < count:
        for place in region.neighbours[region.first[tree[_ORDER, head]] : region.first[tree[_ORDER, head] + 1]]:
            if tree[_RANK, place] == _UNREACHED and tree[CHILDREN, place] >= 0:
                tree[_ORDER, count], tree[_RANK, place], count = place, count, count + 1
        head += 1


@helper
def _expand(
    region: Region, scales: Scales, states: States, children: Children, row: int, tree: Words, step: tuple[int, ...]
) -> int:
    """Add the moves that fill a nearer neighbour of a place, if it has none in the row; or those that then clear it.

    With no ``children`` to add to, returns whether there are any. Else it returns the work.
    """
    (size, phase, place, fills, is_asking), planes, target = step, states.planes[row], states.facts[row, TARGET]
    slot, root, work, zero = _second_of(target) if phase else target, tree[_ORDER, 0], 0, int64(0)
    letter, arcs, is_alone = letter_at(planes, place, slot), range(region.first[place], region.first[place + 1]), True
    for arc in arcs:
        other = int64(region.neighbours[arc])
        is_alone = is_alone and not (tree[_RANK, other] < tree[_RANK, place] and letter_at(planes, other, slot))
    acts = letter != 0 and is_alone == bool(fills)
    if is_asking:
        return int64(acts)
    if not acts:
        offer_wait(
            states, children, row, target, _left(region, states, row, target, root, size, (zero, zero, zero, zero))
        )
    for arc in arcs if acts else range(region.first[0], region.first[0]):
        other = int64(region.neighbours[arc])
        on_other = letter_at(planes, other, slot)
        if tree[_RANK, other] < tree[_RANK, place] and (fills or on_other):
            work += surveying_work(survey(region, scales, states, row, place, other))
            only = letter_at(planes, root, target) if phase and other == root else 0
            for letters in range(5, 16):
                p, q = letters >> 2, letters & 3
                if q and (p != letter if fills else p == letter and q != on_other) and only in (0, q):
                    left = _left(region, states, row, target, root, size, (place, other, p, q))
                    offer_move(region, scales, states, children, row, (place, int64(arc), letters, target), left)
                    work += _MOVE_WORK
    return work


@scalar_kernel
def run_way_back(
    region: Region,
    scales: Scales,
    plan: Schedule,
    states: States,
    children: Children,
    rows: tuple[int, int],
    tree: Words,
    budget: int,
    meter: Words,
) -> int:
    """Go on from some rows, as widely as ``budget`` allows. Returns the row of the best end, or -1 if stopped."""
    (first, end), stride, zero, begun, widths = rows, len(states.spent) // 3, int64(0), meter[SPENT], 0
    work = begin_with_loads(region, scales, plan, states, range(first, end), len(plan.blockers))
    for size in range(len(region.keys), 0, -1):
        best, spent = first, meter[SPENT] - begun
        for row in range(first, end):
            weigh(scales, states, row)
            if (
                states.spent[row] - states.spent[best]
                < (states.facts[best, POTENTIAL] - states.facts[row, POTENTIAL]) / UNIT
            ):
                best = row
        if size == 1:
            return best
        width = (budget - spent) * widths // (spent * size**2 // 2) if spent else budget // (_WORK_PER_CUBE * size**3)
        width = max(1, min(stride, width)) if has_room(children, 4 * size * stride) else 1
        children.counts[WIDTH], widths = width, widths + width * size
        root = _next_root(region, scales, states, best, tree, size)
        _list_from(region, tree, root)
        begin_layer(children)
        for row in range(first, end):
            for slot in range(FIRST_REFERENCE, states.keys.shape[1]):
                if _may_end_on(scales, states, row, slot, root):
                    left = _left(region, states, row, slot, root, size, (zero, zero, zero, zero))
                    offer_wait(states, children, row, slot, left)
        work += _TARGET_WORK * size * (end - first)
        for step in range(-1, 4 * (size - 1)):
            if step >= 0:
                phase, place = step // (2 * (size - 1)), tree[_ORDER, size - 1 - step // 2 % (size - 1)]
                acting = 0
                for row in range(first, end):
                    acting += _expand(
                        region, scales, states, children, row, tree, (size, phase, place, ~step & 1, zero + 1)
                    )
                work += _ASKING_WORK * (end - first)
                if not acting:
                    continue
                begin_layer(children)
                for row in range(first, end):
                    work += _expand(region, scales, states, children, row, tree, (size, phase, place, ~step & 1, zero))
            if not has_room(children, width):
                return -1
            first = (first + stride) % (3 * stride)
            end = adopt_best(region, scales, states, children, first)
            work += (end - first + 1) * copying_work(region, states)
        for row in range(first, end):
            wire = (states.facts[row, TARGET] - FIRST_REFERENCE) // 3
            for slot in range(FIRST_REFERENCE + 3 * wire, FIRST_REFERENCE + 3 * wire + 3):
                empty(states, row, slot, root)
        tree[CHILDREN, root] = -1
        tree[CHILDREN, tree[PARENTS, root]] -= tree[PARENTS, root] != root
        if not charge(region, meter, work) or is_past_ceiling(plan, states, first, 1.0):
            return -1
        work = 0
    return -1


def spanning_tree(region: Region, centre: int) -> Words:
    """The array ``tree`` for the shortest paths to a place, which is dropped last."""
    n = len(region.keys)
    tree, sources = np.zeros((TREE_ROWS, n), dtype=np.int64), np.repeat(np.arange(n), np.diff(region.first))
    is_inward = region.distances[centre, region.neighbours] < region.distances[centre, sources]
    tree[PARENTS, centre], tree[PARENTS, sources[is_inward]] = centre, region.neighbours[is_inward]
    tree[CHILDREN] = np.bincount(tree[PARENTS], minlength=n)
    return tree
