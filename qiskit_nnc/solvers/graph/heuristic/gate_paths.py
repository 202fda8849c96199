"""The paths and meeting points that the gate beam tries for one gate, and the children that they give.

``gate_moves`` explains the words: mover, partner, jump, meeting, flip, ways and turns.

Two places can have very many shortest paths between them, so only a few are tried. Each is found greedily: the mover
walks up to its partner, and at each place takes the way that adds least to the score, among those that no earlier path
took if there are any.

The children of a path are scored without making a state of each. The SWAPs are tried on the parent's own order, and the
estimate and the hash are updated after each one. The walk leaves the two qubits on the last coupler of the path. From
there, two exchanges lead to each earlier meeting, and in the end the partner goes back to where it was::

    M x y P   the parent
    x y M P   after the walk: meeting 2
    x M P y   meeting 1
    M P x y   meeting 0
    M x y P   the parent again
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.children import COST, TIME, add_child
from qiskit_nnc.solvers.compiling.jit import hot, int64
from qiskit_nnc.solvers.graph.heuristic.gate_moves import FLIP_BIT, MEETING_SHIFT, MOST_TURNS, SIDE_SHIFT
from qiskit_nnc.solvers.graph.heuristic.lookahead import code_change, estimate_change
from qiskit_nnc.solvers.graph.heuristic.states import NO_STEP, arc_between, exchange_places, joinable_gate
from qiskit_nnc.solvers.graph.heuristic.tables import Tables

# The rows of ``GateBeam.leg_costs`` and ``GateBeam.leg_times``.
_MOVER = 0
_PARTNER = 1

_CURRENT_STAMP = -1
"""The entry of ``GateBeam.stamps`` that counts the calls of ``try_paths``."""

_MOST_PATHS = 4
"""The most paths that are tried for one approach."""

_USED_ARC_PENALTY = 1e6
"""This is added to the score of a way that an earlier path took. It outweighs all else."""

# The work of trying a path.
_WORK_PER_COUPLER = 110
_WORK_PER_FLIP = 55


class GateBeam(NamedTuple):
    """The settings of the gate beam, and its scratch space.

    Attributes:
        num_choices: how many of the nearest ready gates a state tries.
        may_jump: whether qubits that have had no gate may jump.
        flip_below: a flip is tried if joining its gate costs less than this.
        flip_penalty: what is added to the estimate after a flip, since that SWAP could also be made later.
        pace: the share of the newest gate's end in a state's ``TIME``, which is a moving average.
        movers: the movers and jumps to try for one gate; see ``gate_beam``.
        path: the places of the path at hand, from the mover's to its partner's.
        leg_costs: for the mover and its partner, and for each coupler of that path, what it costs to get there.
        leg_times: likewise, the time at which the qubit is there.
        stamps: for each arc of the graph, the number of the last call of ``try_paths`` in which a path took it. One
            more entry has the number of the current call.
    """

    num_choices: int
    may_jump: bool
    flip_below: float
    flip_penalty: float
    pace: float
    movers: Ints
    path: Ints
    leg_costs: Floats
    leg_times: Floats
    stamps: Words


class Approach(NamedTuple):
    """The parts of a move that are chosen before its path.

    Attributes:
        row: the parent state, in whose order the jump has been made.
        gate: the gate to run.
        mover_side: the side of the gate that has the mover.
        jump: the place to which the mover has jumped, or ``NO_JUMP``.
        estimate: the parent's estimate after the jump.
        code: the parent's hash after the jump.
    """

    row: int
    gate: int
    mover_side: int
    jump: int
    estimate: float
    code: int


class _Walk(NamedTuple):
    """A path along which the mover has walked up to its partner.

    Attributes:
        length: its number of couplers.
        turns: the number by which a move names it.
        estimate_growth: what the mover's SWAPs have added to the estimate.
        code_growth: what they have added to the hash.
        may_have_others: whether another walk may find a new path. That is so if this one forked, and took a new arc.
    """

    length: int
    turns: int
    estimate_growth: float
    code_growth: int
    may_have_others: bool


@hot
def try_paths(tables: Tables, beam: GateBeam, approach: Approach) -> int:
    """Add the children for a few paths of a gate, and return the work. The parent is left as it was."""
    beam.stamps[_CURRENT_STAMP] += 1
    work = 0
    for _ in range(_MOST_PATHS):
        walk = _walk_mover(tables, beam, approach)
        _price_legs(tables, beam, approach, walk.length)
        work += _try_meetings(tables, beam, approach, walk)
        if not walk.may_have_others:
            break
    return work


@hot
def _walk_mover(tables: Tables, beam: GateBeam, approach: Approach) -> _Walk:
    """Choose a path, write it into ``beam.path``, and take the mover along it until it is next to its partner."""
    metric = tables.metric
    lookahead = tables.lookahead
    qubit_at = tables.states.qubit_at[approach.row]
    place_of = tables.states.place_of[approach.row]
    stamp = beam.stamps[_CURRENT_STAMP]

    place = int64(place_of[tables.circuit.qubits[approach.gate, approach.mover_side]])
    goal = int64(place_of[tables.circuit.qubits[approach.gate, 1 - approach.mover_side]])
    length = int64(metric.distances[place, goal])
    beam.path[0] = place
    beam.path[length] = goal

    turns = 0
    radix = 1  # the product of the numbers of ways so far
    estimate_growth = 0.0
    code_growth = 0
    has_new_arc = False
    for step in range(1, length):
        # Choose the best way from this place.
        num_ways = 0
        best_way = 0
        best_arc = 0
        best_growth = 0.0
        best_score = np.inf
        for arc in range(metric.first[place], metric.first[place + 1]):
            neighbour = int64(metric.neighbours[arc])
            if metric.distances[goal, neighbour] == length - step and radix * (num_ways + 1) <= MOST_TURNS:
                growth = estimate_change(metric, lookahead, qubit_at, place_of, place, neighbour)
                penalty = _USED_ARC_PENALTY if beam.stamps[arc] == stamp else 0.0
                score = growth + metric.swap_costs[arc] + penalty
                if score < best_score:
                    best_way = num_ways
                    best_arc = arc
                    best_growth = growth
                    best_score = score
                num_ways += 1

        # Note it.
        turns += radix * best_way
        radix *= num_ways
        if beam.stamps[best_arc] != stamp:
            has_new_arc = True
        beam.stamps[best_arc] = stamp

        # Take it.
        next_place = int64(metric.neighbours[best_arc])
        estimate_growth += best_growth
        code_growth += code_change(metric, lookahead, qubit_at, place, next_place)
        exchange_places(qubit_at, place_of, place, next_place)
        beam.path[step] = next_place
        place = next_place

    has_forked = radix > 1
    return _Walk(length, turns, estimate_growth, code_growth, has_forked and has_new_arc)


@hot
def _price_legs(tables: Tables, beam: GateBeam, approach: Approach, length: int) -> None:
    """Fill ``beam.leg_costs`` and ``beam.leg_times``, just after a walk.

    A *leg* is the SWAPs that take one of the two qubits from its end of the path to a meeting.
    """
    circuit = tables.circuit
    metric = tables.metric
    path = beam.path
    qubit_at = tables.states.qubit_at[approach.row]
    busy_until = tables.states.busy_until[approach.row]
    last_steps = tables.states.last_steps[approach.row]

    for traveller in (_MOVER, _PARTNER):
        if traveller == _MOVER:
            side = approach.mover_side
            index = 0
            direction = 1
        else:
            side = 1 - approach.mover_side
            index = length
            direction = -1

        # Only a leg's first SWAP can join a gate. The walk has pushed the other qubit of that SWAP one place back.
        joined_gate = int64(NO_STEP)
        if length > 1:
            first_passed = int64(qubit_at[path[index + direction - 1]])
            joined_gate = joinable_gate(last_steps, int64(circuit.qubits[approach.gate, side]), first_passed)

        cost = 0.0
        time = int64(busy_until[path[index]])
        for num_swaps in range(length):
            meeting = min(index, index + direction)  # the coupler that lies just ahead
            beam.leg_costs[traveller, meeting] = cost
            beam.leg_times[traveller, meeting] = time
            if num_swaps == length - 1:
                break

            swap_cost = metric.swap_costs[arc_between(metric, int64(path[index]), int64(path[index + direction]))]
            duration = SWAP_PRICE
            if num_swaps == 0 and joined_gate >= 0:
                swap_cost *= circuit.join_costs[joined_gate]
                duration = circuit.join_durations[joined_gate]
            index += direction
            cost += swap_cost
            time = max(time, busy_until[path[index]]) + duration


@hot
def _try_meetings(tables: Tables, beam: GateBeam, approach: Approach, walk: _Walk) -> int:
    """Add the children for each meeting on the path of a walk, undo the walk, and return the work of the path."""
    circuit = tables.circuit
    metric = tables.metric
    lookahead = tables.lookahead
    children = tables.children
    path = beam.path
    row = approach.row
    gate = approach.gate
    qubit_at = tables.states.qubit_at[row]
    place_of = tables.states.place_of[row]
    parent_cost = tables.states.values[row, COST]
    parent_time = tables.states.values[row, TIME]

    num_variants = 2 if circuit.join_costs[gate] < beam.flip_below else 1  # without a flip, and perhaps with one
    estimate_growth = walk.estimate_growth
    code_growth = walk.code_growth
    work = _WORK_PER_COUPLER * walk.length
    for meeting in range(walk.length - 1, -1, -1):
        mover_place = int64(path[meeting])
        partner_place = int64(path[meeting + 1])
        swap_cost = metric.swap_costs[arc_between(metric, mover_place, partner_place)]

        # Every routing has the gate itself, so it costs only what its coupler is worse than a typical one.
        cost = parent_cost + beam.leg_costs[_MOVER, meeting] + beam.leg_costs[_PARTNER, meeting]
        cost += (swap_cost - 1) * circuit.durations[gate] / SWAP_PRICE
        end_time = max(beam.leg_times[_MOVER, meeting], beam.leg_times[_PARTNER, meeting]) + circuit.durations[gate]
        estimate = approach.estimate + estimate_growth
        code = approach.code + code_growth + circuit.keys[gate]
        details = (meeting << MEETING_SHIFT) | (approach.mover_side << SIDE_SHIFT)

        for variant in range(num_variants):
            if variant > 0:
                details |= FLIP_BIT
                cost += swap_cost * circuit.join_costs[gate]
                end_time += circuit.join_durations[gate]
                flip_growth = estimate_change(metric, lookahead, qubit_at, place_of, mover_place, partner_place)
                estimate += flip_growth + beam.flip_penalty
                code += code_change(metric, lookahead, qubit_at, mover_place, partner_place)
                work += _WORK_PER_FLIP
            time = parent_time + beam.pace * (end_time - parent_time)
            if cost + children.time_weight * time + estimate < children.threshold[0]:
                add_child(children, row, (gate, approach.jump, walk.turns, details), code, cost, time, estimate)

        if meeting > 0:
            for coupler in range(meeting - 1, meeting + 1):  # the mover steps back, and its partner follows
                one_place = int64(path[coupler])
                other_place = int64(path[coupler + 1])
                estimate_growth += estimate_change(metric, lookahead, qubit_at, place_of, one_place, other_place)
                code_growth += code_change(metric, lookahead, qubit_at, one_place, other_place)
                exchange_places(qubit_at, place_of, one_place, other_place)

    for coupler in range(1, walk.length):  # the partner goes back to the end of the path
        exchange_places(qubit_at, place_of, int64(path[coupler]), int64(path[coupler + 1]))
    return work
