"""The compiled beam search. Layer k holds the best states that have finished k gates.

A state's children each run one of its nearest ready gates, at one of the points where the two
qubits can meet. They are ranked by cost so far + tie-breaks + the estimate of ``lookahead``.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.selection import kth_least
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.dependencies.wires import Wires, finish, is_finished, list_ready
from qiskit_nnc.solvers.line.heuristic.lookahead import (
    ESTIMATE,
    FLIP,
    GATE,
    LEFT,
    MEET,
    RIGHT,
    Lookahead,
    Singles,
    estimate,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# A state is a frontier, then four blocks of n integers: the order, its inverse, the time at which
# each qubit is next free, and the qubit that it last shared a gate with (-1 after a SWAP). Then come
# a cursor into Beam.sequence and the unfinished gates before the cursor, padded with -1.
ORDER, POSITION, BUSY, JOINED, CURSOR = range(2, 7)
# Columns of Beam.values, Beam.child_values and Beam.lane_values.
SCORE, COST, TIES = range(3)
# Columns of Beam.children.
PARENT, VIA_GATE, MOVE, CODE = range(4)
# Entries of Beam.tuning.
JOIN_BONUS, DEPTH_WEIGHT, NUM_CHOICES = range(3)

SMALLEST_TABLE = 16
_JITTER = 1e-9  # times some bits of the code, so that equal scores are ranked at random
# The work charged for each state expanded, lane scored, child looked up and child kept.
_STATE_WORK, _LANE_WORK, _CHILD_WORK, _KEPT_WORK = 40, 14, 45, 60


class Beam(NamedTuple):
    """Attributes:

    states, values, codes: two layers each, used in turn. A code is a hash that is linear in positions.
    history: for each layer and state, its parent, its gate and its move, as ``replay`` takes it.
    lane_codes, lane_values: those of the children that one state could have, one to a lane.
    sequence: the order in which gates are expected to run.
    keys: a random word for each qubit, then for each gate.
    arrivals: for each meeting point, when the right qubit gets there and the time it adds on the way.
    """

    states: Ints
    values: Floats
    codes: Words
    history: Ints
    children: Words
    child_values: Floats
    lane_codes: Words
    lane_values: Floats
    table: Ints
    scores: Floats
    sequence: Ints
    keys: Words
    tuning: Floats
    ready: Ints
    arrivals: Words
    meter: Words


@helper
def _keep_best(children: Words, values: Floats, scores: Floats, count: int, width: int) -> float:
    """Move the ``width`` best children to the front, and return the worst one's score."""
    for index in range(count):
        scores[index] = values[index, SCORE]
    worst = kth_least(scores, count, width - 1)
    ties = width
    for index in range(count):
        ties -= values[index, SCORE] < worst
    kept = 0
    for index in range(count):
        tied = values[index, SCORE] == worst
        if values[index, SCORE] < worst or (tied and ties > 0):
            ties -= tied
            for column in range(4):
                children[kept, column] = children[index, column]
            for column in range(3):
                values[kept, column] = values[index, column]
            kept += 1
    return worst


@helper
def _find(table: Ints, size: int, children: Words, code: int) -> int:
    bucket = (code >> 24) & (size - 1)
    while table[bucket] >= 0 and children[table[bucket], CODE] != code:
        bucket = (bucket + 1) & (size - 1)
    return bucket


@hot
def _nearest_first(wires: Wires, beam: Beam, state: Ints, n: int) -> int:
    """Put the gates to try at the front of ``beam.ready``. An adjacent gate is the only choice."""
    ready, at = beam.ready, POSITION * n + 1
    num_ready = list_ready(wires, state, ready)
    beam.meter[SPENT] += (3 + 5 * wires.commuting) * n + 10 * num_ready
    num_choices = min(num_ready, int(beam.tuning[NUM_CHOICES]))
    for rank in range(num_choices):
        best, least = rank, 1 << 62
        for index in range(rank, num_ready):
            gate = ready[index]
            gap = abs(state[at + wires.gate_slots[gate, 0]] - state[at + wires.gate_slots[gate, 1]])
            if (gap << 32) + gate < least:
                best, least = index, (gap << 32) + gate
        ready[rank], ready[best] = ready[best], ready[rank]
        if least >> 32 == 1:
            return 1
    return num_choices


@hot
def _materialise(wires: Wires, sequence: Ints, parent: Ints, state: Ints, gate: int, move: int, n: int) -> None:
    cursor = kept = CURSOR * n + 1
    for column in range(cursor + 1):
        state[column] = parent[column]
    finish(wires, state, gate)
    for column in range(cursor + 1, len(state)):
        state[kept + 1] = parent[column]
        kept += parent[column] != gate
    if kept + 1 < len(state):
        state[kept + 1] = -1
        while state[kept + 1] < 0 and state[cursor] < len(sequence):
            coming = sequence[state[cursor]]
            state[cursor] += 1
            if not is_finished(state, n, wires.gate_slots[coming, 0], wires.gate_slots[coming, 2]):
                state[kept + 1] = coming
    order, at, busy, joined = ORDER * n + 1, POSITION * n + 1, BUSY * n + 1, JOINED * n + 1
    one, other = state[at + wires.gate_slots[gate, 0]], state[at + wires.gate_slots[gate, 1]]
    left, right = min(one, other), max(one, other)
    meet = left + (move >> 1)
    for step in range(right - left):
        position = left + step if left + step < meet else right - 1 - (left + step - meet)
        a, b = state[order + position], state[order + position + 1]
        is_gate = step == right - left - 1
        duration = 1 if is_gate or (state[joined + a] == b and state[joined + b] == a) else SWAP_PRICE
        state[busy + a] = state[busy + b] = max(state[busy + a], state[busy + b]) + duration
        state[joined + a], state[joined + b] = b, a
        if not is_gate or move & 1:
            state[joined + a] = state[joined + b] = -1
            state[order + position], state[order + position + 1] = b, a
            state[at + a], state[at + b] = position + 1, position


@hot
def _fill_lanes(wires: Wires, beam: Beam, look: Lookahead, state: Ints, n: int) -> int:
    at, lane = POSITION * n + 1, 0
    for choice in range(_nearest_first(wires, beam, state, n)):
        gate = beam.ready[choice]
        one, other = state[at + wires.gate_slots[gate, 0]], state[at + wires.gate_slots[gate, 1]]
        left, right = min(one, other), max(one, other)
        for move in range(0, 2 * (right - left), 1 if wires.weighted else 2):
            look.lanes[GATE, lane], look.lanes[LEFT, lane], look.lanes[RIGHT, lane] = gate, left, right
            look.lanes[MEET, lane], look.lanes[FLIP, lane] = left + (move >> 1), move & 1
            lane += 1
    return lane


@helper
def _index_children(table: Ints, size: int, children: Words, count: int) -> None:
    """Make the hash table hold the first ``count`` children and no others."""
    for bucket in range(size):
        table[bucket] = -1
    for child in range(count):
        table[_find(table, size, children, children[child, CODE])] = child


@helper
def _walk_right_qubit(arrivals: Words, keys: Words, state: Ints, first: int, between: int, busy: int) -> int:
    """Fill ``arrivals`` for the qubit after the ``between`` that start at ``state[first]``.

    Returns what its walk past them all adds to the code.
    """
    qubit = state[first + between]
    change = -between * keys[qubit]
    arrivals[between, 0], arrivals[between, 1] = state[busy + qubit], 0
    for step in range(between - 1, -1, -1):
        passed = state[first + step]
        change += keys[passed]
        arrivals[step, 0] = max(arrivals[step + 1, 0], state[busy + passed]) + SWAP_PRICE
        arrivals[step, 1] = arrivals[step + 1, 1] + arrivals[step, 0] - state[busy + passed]
    return change


@hot
def _score_lanes(
    beam: Beam, lanes: Singles, lane: int, state: Ints, now: int, index: int, gate_price: int, stride: int
) -> int:
    """Give codes and values to one gate's lanes, which start at ``lane``, and return the lane after them.

    The left qubit walks right one meeting point at a time, so each code and delay follows from the last.
    """
    arrivals, keys, n = beam.arrivals, beam.keys, len(beam.arrivals)
    order, busy, joined = ORDER * n + 1, BUSY * n + 1, JOINED * n + 1
    gate, left, right = int64(lanes[GATE, lane]), int64(lanes[LEFT, lane]), int64(lanes[RIGHT, lane])
    a, b, between = state[order + left], state[order + right], right - left - 1
    code = beam.codes[now, index] + keys[n + gate]
    code += _walk_right_qubit(arrivals, keys, state, order + left + 1, between, busy)
    next_a, next_b = state[order + left + 1], state[order + right - 1]
    joins_a = state[joined + a] == next_a and state[joined + next_a] == a
    joins_b = state[joined + b] == next_b and state[joined + next_b] == b
    arrival, added = int64(state[busy + a]), -int64(state[busy + a] + state[busy + b])
    for move in range(0, 2 * between + 2, stride):
        step, flip = move >> 1, move & 1
        if step and not flip:
            passed = state[order + left + step]
            code += keys[a] + keys[b] - 2 * keys[passed]
            arrival = max(arrival, state[busy + passed]) + SWAP_PRICE
            added += arrival - state[busy + passed]
        cost = beam.values[now, index, COST] + between + max(0, gate_price * (2 * flip - 1)) / SWAP_PRICE
        delay = added + arrivals[step, 1] + 2 * max(arrival, arrivals[step, 0]) + 2
        joins = (joins_a and step > 0) + (joins_b and step < between) - flip
        ties = beam.values[now, index, TIES] + beam.tuning[DEPTH_WEIGHT] * delay
        ties -= beam.tuning[JOIN_BONUS] * joins
        own_code = code + flip * (keys[a] - keys[b])
        beam.lane_codes[lane] = own_code
        beam.lane_values[lane, SCORE] = cost + ties + lanes[ESTIMATE, lane] + (own_code & 0xFFFF) * _JITTER
        beam.lane_values[lane, COST], beam.lane_values[lane, TIES] = cost, ties
        lane += 1
    return lane


@hot
def _add_child(beam: Beam, lanes: Singles, lane: int, parent: int, count: int, table_size: int) -> int:
    """Make a lane a child, unless a child with its code is as good. Returns the number of children."""
    children, values, offered = beam.children, beam.child_values, beam.lane_values
    bucket = _find(beam.table, table_size, children, beam.lane_codes[lane])
    child = int64(beam.table[bucket])
    if child < 0:
        child = beam.table[bucket] = count
        count += 1
    elif values[child, COST] + values[child, TIES] <= offered[lane, COST] + offered[lane, TIES]:
        return count
    children[child, PARENT], children[child, VIA_GATE] = parent, int64(lanes[GATE, lane])
    children[child, MOVE] = int64(2 * (lanes[MEET, lane] - lanes[LEFT, lane]) + lanes[FLIP, lane])
    children[child, CODE] = beam.lane_codes[lane]
    for column in range(3):
        values[child, column] = offered[lane, column]
    return count


@hot
def _record(beam: Beam, layer: int, index: int) -> None:
    """Give a state of the next layer its child's code and values, and note where it came from."""
    beam.codes[1 - (layer & 1), index] = beam.children[index, CODE]
    for column in range(3):
        beam.values[1 - (layer & 1), index, column] = beam.child_values[index, column]
        beam.history[layer, index, column] = beam.children[index, column]


@kernel
def run_beam(wires: Wires, beam: Beam, look: Lookahead, num_starts: int) -> int:
    """Search from the states of layer 0 and return the size of the last layer.

    Once the meter runs out the beam narrows to one state, so a routing always comes back.
    """
    n, width, size = len(wires.start) - 1, beam.history.shape[1], num_starts
    at, children, table_size = POSITION * n + 1, beam.children, len(beam.table)
    for layer in range(len(wires.gate_slots)):
        now = layer & 1
        if beam.meter[SPENT] > shared_load(beam.meter, LIMIT):
            width, table_size, beam.tuning[NUM_CHOICES] = 1, SMALLEST_TABLE, 1
        count, threshold = int64(0), np.inf
        _index_children(beam.table, table_size, children, count)
        for index in range(size):
            state = beam.states[now, index]
            num_lanes = int64(_fill_lanes(wires, beam, look, state, n))
            work = estimate(look, wires.gate_slots, state[CURSOR * n + 2 :], state[at : at + n], num_lanes)
            beam.meter[SPENT] += work + _STATE_WORK + _LANE_WORK * num_lanes
            lane = int64(0)
            while lane < num_lanes:
                price = wires.prices[int64(look.lanes[GATE, lane])]
                lane = _score_lanes(beam, look.lanes, lane, state, now, index, price, 2 - wires.weighted)
            for lane in range(num_lanes):
                if beam.lane_values[lane, SCORE] < threshold:
                    beam.meter[SPENT] += _CHILD_WORK
                    count = _add_child(beam, look.lanes, lane, index, count, table_size)
                    if count == 2 * width + 2:
                        threshold, count = _keep_best(children, beam.child_values, beam.scores, count, width), width
                        _index_children(beam.table, table_size, children, count)
        if count > width:
            _keep_best(children, beam.child_values, beam.scores, count, width)
        size = min(count, width)
        beam.meter[SPENT] += size * (_KEPT_WORK + beam.states.shape[2] // 4) + table_size // 4
        for index in range(size):
            parent, state = beam.states[now, children[index, PARENT]], beam.states[1 - now, index]
            _materialise(wires, beam.sequence, parent, state, children[index, VIA_GATE], children[index, MOVE], n)
            _record(beam, layer, index)
    return size


@kernel
def trace_beam(history: Ints, index: int, moves: Ints) -> int:
    """Write the moves that lead to a state of the last layer, and return the start that they leave from."""
    for layer in range(len(history) - 1, -1, -1):
        moves[layer, 0], moves[layer, 1] = history[layer, index, VIA_GATE], history[layer, index, MOVE]
        index = history[layer, index, PARENT]
    return index
