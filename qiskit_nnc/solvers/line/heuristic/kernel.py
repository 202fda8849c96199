"""The main loop of the compiled beam search. Layer k holds the best states that have run k gates::

    layer k + 1 = the ``width`` children of layer k that have the least scores

Each state of a layer lists its moves (``moves``), has them estimated (``lookahead``) and scored (``scoring``), and
offers them as children (``children``). Only the children that are left at the end are written out (``states``).
"""

import numpy as np

from qiskit_nnc.model.arrays import Ints
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, kernel, shared_load
from qiskit_nnc.solvers.dependencies.wires import Wires
from qiskit_nnc.solvers.line.heuristic.children import (
    COST,
    HASH,
    MOVE_DETAIL,
    MOVE_GATE,
    NO_CHILD,
    NUM_ORIGIN_COLUMNS,
    NUM_VALUES,
    PARENT,
    SCORE,
    TIE_BREAK,
    find_bucket,
    keep_best,
    rebuild_buckets,
)
from qiskit_nnc.solvers.line.heuristic.lookahead import LANE_GATE, LEFT, MEETING_POINT, SWAPS_AFTER, estimate
from qiskit_nnc.solvers.line.heuristic.moves import choose_gates, list_moves
from qiskit_nnc.solvers.line.heuristic.scoring import score_moves_of_gate
from qiskit_nnc.solvers.line.heuristic.states import copy_with_gate_finished, move_qubits
from qiskit_nnc.solvers.line.heuristic.tables import NUM_HALVES, Beam, Breadth
from qiskit_nnc.solvers.line.replay import WALK_SHIFT
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# The work that is charged, which is about the time in nanoseconds.
_STATE_WORK = 40  # For each state that is expanded.
_MOVE_WORK = 14  # For each move that is scored.
_OFFER_WORK = 45  # For each move that is offered as a child.
_KEPT_WORK = 60  # For each child that becomes a state.
_ENTRIES_PER_WORK = 4  # So many entries of a state are copied, or buckets cleared, for one unit.


@kernel
def run_beam(wires: Wires, beam: Beam, num_starts: int) -> int:
    """Search from the states of layer 0 until all gates have run, and return the number of states in the last layer.

    Once the meter runs out the beam narrows to one state, so a routing always comes back.
    """
    breadth = beam.full_breadth
    num_states = num_starts
    for layer in range(len(wires.gate_slots)):
        if beam.meter[SPENT] > shared_load(beam.meter, LIMIT):
            breadth = beam.least_breadth

        num_states = _collect_best_children(wires, beam, breadth, layer % NUM_HALVES, num_states)
        _write_next_layer(wires, beam, layer, num_states)

        work_per_state = _KEPT_WORK + beam.states.shape[2] // _ENTRIES_PER_WORK
        beam.meter[SPENT] += num_states * work_per_state + breadth.num_buckets // _ENTRIES_PER_WORK
    return num_states


@helper
def _collect_best_children(wires: Wires, beam: Beam, breadth: Breadth, half: int, num_states: int) -> int:
    """Put the best children of a layer's states at the front of ``beam.children``, and return their number.

    Whenever the children fill their room, the worse ones are dropped. Later moves must then beat the worst that stayed.
    """
    children = beam.children
    num_children = int64(0)
    score_to_beat = np.inf
    rebuild_buckets(children, breadth.num_buckets, num_children)

    for parent in range(num_states):
        num_moves = _score_moves_of_state(wires, beam, half, parent, breadth.num_choices)
        for lane in range(num_moves):
            if beam.lane_values[lane, SCORE] >= score_to_beat:
                continue
            beam.meter[SPENT] += _OFFER_WORK
            num_children = _offer_child(beam, parent, lane, num_children, breadth.num_buckets)
            if num_children == breadth.most_children:
                score_to_beat = keep_best(children, num_children, breadth.width)
                num_children = breadth.width
                rebuild_buckets(children, breadth.num_buckets, num_children)

    if num_children > breadth.width:
        keep_best(children, num_children, breadth.width)
    return min(num_children, breadth.width)


@helper
def _score_moves_of_state(wires: Wires, beam: Beam, half: int, parent: int, most_choices: int) -> int:
    """Give each move of a state a lane, with its values and its hash, and return the number of moves."""
    state = beam.states[half, parent]
    num_choices = int64(choose_gates(wires, beam, state, most_choices))
    num_moves = int64(list_moves(wires, beam, state, num_choices))

    upcoming = state[beam.offsets.upcoming :]
    position_of = state[beam.offsets.position_of : beam.offsets.busy_until]
    lookahead_work = estimate(beam.lookahead, wires.gate_slots, upcoming, position_of, num_moves)

    num_scored = int64(0)
    while num_scored < num_moves:
        num_scored = score_moves_of_gate(wires, beam, half, parent, num_scored)

    beam.meter[SPENT] += lookahead_work + _STATE_WORK + _MOVE_WORK * num_moves
    return num_moves


@hot
def _offer_child(beam: Beam, parent: int, lane: int, num_children: int, num_buckets: int) -> int:
    """Make a child of the move in a lane, and return the new number of children.

    If a child with the same hash is there already, only the one with less cost and tie-break is kept.
    """
    children = beam.children
    bucket = find_bucket(children, num_buckets, beam.lane_hashes[lane])
    child = int64(children.buckets[bucket])
    if child == NO_CHILD:
        child = num_children
        children.buckets[bucket] = child
        num_children += 1
    else:
        known_total = children.values[child, COST] + children.values[child, TIE_BREAK]
        offered_total = beam.lane_values[lane, COST] + beam.lane_values[lane, TIE_BREAK]
        if known_total <= offered_total:
            return num_children

    lanes = beam.lookahead.lanes
    left_walk = int64(lanes[MEETING_POINT, lane] - lanes[LEFT, lane])
    children.facts[child, PARENT] = parent
    children.facts[child, MOVE_GATE] = int64(lanes[LANE_GATE, lane])
    children.facts[child, MOVE_DETAIL] = (left_walk << WALK_SHIFT) + int64(lanes[SWAPS_AFTER, lane])
    children.facts[child, HASH] = beam.lane_hashes[lane]
    for column in range(NUM_VALUES):
        children.values[child, column] = beam.lane_values[lane, column]
    return num_children


@hot
def _write_next_layer(wires: Wires, beam: Beam, layer: int, num_states: int) -> None:
    """Turn the first children of a layer into the states of the next one, and note where each came from."""
    facts = beam.children.facts
    half = layer % NUM_HALVES
    next_half = 1 - half
    for child in range(num_states):
        parent_state = beam.states[half, facts[child, PARENT]]
        state = beam.states[next_half, child]
        gate = facts[child, MOVE_GATE]
        copy_with_gate_finished(wires, beam.offsets, beam.sequence, parent_state, state, gate)
        move_qubits(wires, beam.offsets, state, gate, facts[child, MOVE_DETAIL])

        beam.hashes[next_half, child] = facts[child, HASH]
        for column in range(NUM_VALUES):
            beam.values[next_half, child, column] = beam.children.values[child, column]
        for column in range(NUM_ORIGIN_COLUMNS):
            beam.history[layer, child, column] = facts[child, column]


@kernel
def trace_beam(history: Ints, last_state: int, gates: Ints, details: Ints) -> int:
    """Write down the moves that lead to a state of the last layer, and return the index of their start."""
    state = last_state
    for layer in range(len(history) - 1, -1, -1):
        gates[layer] = history[layer, state, MOVE_GATE]
        details[layer] = history[layer, state, MOVE_DETAIL]
        state = history[layer, state, PARENT]
    return state
