"""The beam that takes a gate at a time. Layer k holds the best states that have finished k gates.

A child picks one of the nearest ready gates and a shortest path between its qubits, which meet on
one of the path's couplers and may then swap. A qubit that has had no gate yet may first take the
place of another such qubit, or an empty one, for free: that only changes the initial order.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Floats, Ints, Words
from qiskit_nnc.solvers.beams.children import (
    COST,
    COUNT,
    TIME,
    WIDTH,
    Children,
    add_child,
    begin_layer,
    keep_best,
    trace,
)
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, scalar_kernel, shared_load
from qiskit_nnc.solvers.graph.heuristic.lookahead import Lookahead, change, estimate_of, list_partners, rehash, survey
from qiskit_nnc.solvers.graph.heuristic.states import (
    CURSOR,
    LENGTH,
    RELABEL,
    Circuit,
    Metric,
    States,
    adopt,
    apply_gate,
    apply_swap,
    exchange,
    joinable_gate,
    record,
    swap_cost,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# Columns of a move: the gate; the place that its mover jumps to, or -1; the turns of the path, as a
# number with a digit for each fork; and 4 * the mover's steps + 2 * the mover's side + 1 if they then swap.
_GATE, _JUMP, _TURNS, _MEETING = range(4)
# Rows of Paths.legs: for each meeting point, the cost and time of getting there, for the mover and its partner.
_MOVER_COST, _MOVER_TIME, _PARTNER_COST, _PARTNER_TIME = range(4)
_MOST_TURNS = 2**31 - 1
MOST_JUMPS = 4
_TRODDEN_PENALTY = 1e6
_STATE_WORK, _RANK_WORK, _TERM_WORK, _STEP_WORK = 190, 13, 4, 110


class Paths(NamedTuple):
    """The settings of this beam, and its scratch space.

    Attributes:
        num_choices: how many of the nearest ready gates a state tries.
        num_paths: the most paths tried for each.
        lazy: whether qubits that have had no gate may jump.
        flip_below: a SWAP straight after a gate is tried if it costs less than this.
        flip_penalty: added to the score of such a SWAP, since it could also be made later.
        pace: the share of the newest gate in a state's average time.
        places: the path at hand; the end of the array holds the jumps to try.
        trodden: for each arc of the graph, the last attempt whose paths used it; then the attempts so far.
    """

    num_choices: int
    num_paths: int
    lazy: bool
    flip_below: float
    flip_penalty: float
    pace: float
    places: Ints
    legs: Floats
    trodden: Words


@hot
def _nearest_first(
    circuit: Circuit, metric: Metric, look: Lookahead, states: States, row: int, num_ready: int, wanted: int
) -> int:
    """Put the gates to try at the front of ``look.ready``, and count them.

    An adjacent gate is the only choice; of several that commute, the one that can start first.
    """
    ready, place_of, busy = look.ready, states.place_of[row], states.busy[row]
    for rank in range(min(num_ready, wanted)):
        best, least, earliest = rank, 1 << 30, 0
        for index in range(rank, num_ready):
            one, other = place_of[circuit.pairs[ready[index], 0]], place_of[circuit.pairs[ready[index], 1]]
            distance, start = metric.distances[one, other], max(busy[one], busy[other])
            if distance < least or (distance == 1 and start < earliest and look.reach < 0):
                best, least, earliest = index, distance, start
        gate = ready[best]
        for index in range(best, rank, -1):
            ready[index] = ready[index - 1]
        ready[rank] = gate
        if least == 1:
            return 1
    return min(num_ready, wanted)


@hot
def _walk_mover(
    metric: Metric, look: Lookahead, paths: Paths, qubit_at: Ints, place_of: Ints, start: int, goal: int
) -> tuple[int, float, int, bool, bool]:
    """Move a qubit up to its partner, by the best steps among those least tried, and note the path.

    Returns the turns, the change in the estimate and in the hash, and whether the path forked and was new.
    """
    here, turns, radix, growth, code = start, 0, 1, 0.0, 0
    forked, is_new, attempt, length = False, False, paths.trodden[-1], metric.distances[start, goal]
    paths.places[0], paths.places[length] = start, goal
    for step in range(1, length):
        num_ways, best_way, best_arc, best_growth, least = 0, 0, 0, 0.0, np.inf
        for arc in range(metric.first[here], metric.first[here + 1]):
            there = int64(metric.neighbours[arc])
            if metric.distances[goal, there] == length - step and radix * (num_ways + 1) <= _MOST_TURNS:
                own = change(metric, look, qubit_at, place_of, here, there)
                score = own + metric.swap_costs[arc] + (_TRODDEN_PENALTY if paths.trodden[arc] == attempt else 0.0)
                if score < least:
                    best_way, best_arc, best_growth, least = num_ways, arc, own, score
                num_ways += 1
        forked, is_new = forked or num_ways > 1, is_new or paths.trodden[best_arc] != attempt
        turns, radix, growth = turns + radix * best_way, radix * num_ways, growth + best_growth
        paths.trodden[best_arc], there = attempt, int64(metric.neighbours[best_arc])
        code += rehash(metric, look, qubit_at, here, there)
        exchange(qubit_at, place_of, here, there)
        here = there
        paths.places[step] = here
    return turns, growth, code, forked, is_new


@hot
def _price_legs(
    circuit: Circuit, metric: Metric, paths: Paths, states: States, row: int, length: int, joins: tuple[int, int]
) -> None:
    """Fill ``paths.legs``. ``joins`` has the gate that each end's first SWAP would join."""
    places, busy = paths.places, states.busy[row]
    for end in range(2):
        at, direction = (0, 1) if end == 0 else (length, -1)
        cost, time = 0.0, int64(busy[places[at]])
        for step in range(length):
            paths.legs[2 * end, at - end], paths.legs[2 * end + 1, at - end] = cost, time
            if step < length - 1:
                gate = joins[end] if step == 0 else -1
                price = swap_cost(metric, int64(places[at]), int64(places[at + direction]))
                at += direction
                cost += price * circuit.join_costs[gate] if gate >= 0 else price
                time = max(time, busy[places[at]]) + (circuit.join_durations[gate] if gate >= 0 else SWAP_PRICE)


@hot
def _try_paths(
    circuit: Circuit,
    metric: Metric,
    look: Lookahead,
    paths: Paths,
    states: States,
    children: Children,
    row: int,
    gate: int,
    side: int,
    jump: int,
    estimate: float,
    code: int,
) -> int:
    """Add a child for each path and meeting point of a gate. Leaves the state as it was; returns the work."""
    qubit_at, place_of, last, places = states.qubit_at[row], states.place_of[row], states.last[row], paths.places
    mover, partner = int64(circuit.pairs[gate, side]), int64(circuit.pairs[gate, 1 - side])
    start, goal = int64(place_of[mover]), int64(place_of[partner])
    length, work = int64(metric.distances[start, goal]), 0
    paths.trodden[-1] += 1
    for _ in range(paths.num_paths):
        turns, growth, shift, forked, is_new = _walk_mover(metric, look, paths, qubit_at, place_of, start, goal)
        work += _STEP_WORK * length
        joins = (int64(-1), int64(-1))
        if length > 1:  # the mover has pushed each qubit on the path one place back
            joins = (
                int64(joinable_gate(last, mover, int64(qubit_at[start]))),
                int64(joinable_gate(last, partner, int64(qubit_at[places[length - 2]]))),
            )
        _price_legs(circuit, metric, paths, states, row, length, joins)
        for meeting in range(length - 1, -1, -1):
            one, other = int64(places[meeting]), int64(places[meeting + 1])
            price = swap_cost(metric, one, other)
            cost = states.values[row, COST] + paths.legs[_MOVER_COST, meeting] + paths.legs[_PARTNER_COST, meeting]
            cost += (price - 1) * circuit.durations[gate] / SWAP_PRICE
            end = max(paths.legs[_MOVER_TIME, meeting], paths.legs[_PARTNER_TIME, meeting]) + circuit.durations[gate]
            own, own_code = estimate + growth, code + shift + circuit.keys[gate]
            for flip in range(2 if circuit.join_costs[gate] < paths.flip_below else 1):
                if flip:
                    cost, end = cost + price * circuit.join_costs[gate], end + circuit.join_durations[gate]
                    own += change(metric, look, qubit_at, place_of, one, other) + paths.flip_penalty
                    own_code += rehash(metric, look, qubit_at, one, other)
                    work += _STEP_WORK // 2
                time = states.values[row, TIME] + paths.pace * (end - states.values[row, TIME])
                if cost + children.time_weight * time + own < children.threshold[0]:
                    add_child(
                        children, row, (gate, jump, turns, 4 * meeting + 2 * side + flip), own_code, cost, time, own
                    )
            for back in range(2 if meeting else 0):  # the mover steps back, and its partner follows
                one, other = int64(places[meeting + back - 1]), int64(places[meeting + back])
                growth += change(metric, look, qubit_at, place_of, one, other)
                shift += rehash(metric, look, qubit_at, one, other)
                exchange(qubit_at, place_of, one, other)
        for step in range(1, length):
            exchange(qubit_at, place_of, int64(places[step]), int64(places[step + 1]))
        if not (forked and is_new):
            break
    return work


@helper
def _is_unused(circuit: Circuit, heads: Ints, qubit: int) -> bool:
    return qubit >= len(heads) or heads[qubit] == circuit.start[qubit]


@hot
def _list_jumps(circuit: Circuit, metric: Metric, states: States, row: int, gate: int, jumps: Ints) -> int:
    """Write (side, place) for the unused places nearest each qubit of a gate that its unused partner could take."""
    qubit_at, place_of, heads, count = states.qubit_at[row], states.place_of[row], states.heads[row], 0
    for side in range(2):
        mover, goal = int64(circuit.pairs[gate, side]), place_of[circuit.pairs[gate, 1 - side]]
        nearest, before = metric.distances[goal, place_of[mover]] - 1, count
        for place in range(len(qubit_at) if nearest and _is_unused(circuit, heads, mover) else 0):
            distance = metric.distances[goal, place]
            if 0 < distance <= nearest and _is_unused(circuit, heads, int64(qubit_at[place])):
                nearest, count = distance, before if distance < nearest else count
                if count < before + MOST_JUMPS:
                    jumps[2 * count], jumps[2 * count + 1] = side, place
                    count += 1
    return count


@hot
def _expand(
    circuit: Circuit, metric: Metric, look: Lookahead, paths: Paths, states: States, children: Children, row: int
) -> int:
    """Add the children of a state, and return the work."""
    qubit_at, place_of, jumps = states.qubit_at[row], states.place_of[row], paths.places[-4 * MOST_JUMPS :]
    num_terms, num_ready, code = survey(circuit, metric, look, states, row)
    estimate = estimate_of(metric, look, place_of, num_terms)
    work, is_listed = _STATE_WORK + _RANK_WORK * states.counts[row, LENGTH] + len(qubit_at) // 2, False
    for choice in range(_nearest_first(circuit, metric, look, states, row, num_ready, paths.num_choices)):
        gate = int64(look.ready[choice])
        is_apart = metric.distances[place_of[circuit.pairs[gate, 0]], place_of[circuit.pairs[gate, 1]]] > 1
        if not is_listed and (is_apart or circuit.join_costs[gate] < paths.flip_below):
            list_partners(look, num_terms)
            work, is_listed = work + _TERM_WORK * num_terms, True
        for index in range(-1, _list_jumps(circuit, metric, states, row, gate, jumps) if paths.lazy else 0):
            side, jump = (int64(jumps[2 * index]), int64(jumps[2 * index + 1])) if index >= 0 else (row & 1, int64(-1))
            origin, own, own_code = int64(place_of[circuit.pairs[gate, side]]), estimate, code
            if jump >= 0:
                own += change(metric, look, qubit_at, place_of, origin, jump)
                own_code += rehash(metric, look, qubit_at, origin, jump)
                exchange(qubit_at, place_of, origin, jump)
            work += _try_paths(circuit, metric, look, paths, states, children, row, gate, side, jump, own, own_code)
            if jump >= 0:
                exchange(qubit_at, place_of, origin, jump)
    return work


@helper
def _follow_turns(metric: Metric, start: int, goal: int, turns: int, places: Ints) -> int:
    """Write the path that ``_walk_mover`` took, and return its length."""
    length, radix = int64(metric.distances[start, goal]), 1
    places[0], places[length] = start, goal
    for step in range(1, length):
        arcs, num_ways = range(metric.first[places[step - 1]], metric.first[places[step - 1] + 1]), 0
        for arc in arcs:
            num_ways += (
                metric.distances[goal, metric.neighbours[arc]] == length - step
                and radix * (num_ways + 1) <= _MOST_TURNS
            )
        way, turns, radix = turns % num_ways, turns // num_ways, radix * num_ways
        for arc in arcs:
            if metric.distances[goal, metric.neighbours[arc]] == length - step:
                if way == 0:
                    places[step] = metric.neighbours[arc]
                way -= 1
    return length


@helper
def _advance(circuit: Circuit, metric: Metric, places: Ints, states: States, row: int, move: Ints, log: Ints) -> None:
    """Make a move."""
    gate, meeting, side, place_of = (
        int64(move[_GATE]),
        move[_MEETING] >> 2,
        move[_MEETING] >> 1 & 1,
        states.place_of[row],
    )
    mover, partner = circuit.pairs[gate, side], circuit.pairs[gate, 1 - side]
    if move[_JUMP] >= 0:
        record(log, int64(place_of[mover]), int64(move[_JUMP]), int64(RELABEL))
        exchange(states.qubit_at[row], place_of, int64(place_of[mover]), int64(move[_JUMP]))
    length = _follow_turns(metric, int64(place_of[mover]), int64(place_of[partner]), int64(move[_TURNS]), places)
    for step in range(length):
        at = step if step < meeting else length - 1 - (step - meeting)
        if step == length - 1:
            apply_gate(circuit, states, row, gate, log)
        if step < length - 1 or move[_MEETING] & 1:
            apply_swap(circuit, states, row, int64(places[at]), int64(places[at + 1]), log)
    window, counts, rank = states.window[row], states.counts[row], 0
    while window[rank] != gate:
        rank += 1
    for later in range(rank + 1, counts[LENGTH]):
        window[np.uint32(later - 1)] = window[np.uint32(later)]
    if counts[CURSOR] < len(circuit.sequence):
        window[counts[LENGTH] - 1] = circuit.sequence[counts[CURSOR]]
        counts[CURSOR] += 1
    else:
        counts[LENGTH] -= 1


@scalar_kernel
def run_gate_beam(
    circuit: Circuit,
    metric: Metric,
    look: Lookahead,
    paths: Paths,
    states: States,
    children: Children,
    num_starts: int,
    meter: Words,
    no_log: Ints,
) -> tuple[int, int]:
    """Search from the first rows of ``states``. Returns the range of rows of the last layer.

    Past the meter's limit the beam narrows to one state. If it is stopped, the range is empty.
    """
    first, end, stride = int64(0), num_starts, children.counts[WIDTH]
    for layer in range(len(circuit.pairs)):
        if meter[SPENT] > shared_load(meter, LIMIT):
            if shared_load(meter, LIMIT) < 0:
                return 0, 0
            children.counts[WIDTH] = 1
        begin_layer(children)
        work = 0
        for row in range(first, end):
            work += _expand(circuit, metric, look, paths, states, children, row)
        meter[SPENT] += work
        keep_best(children)
        first = num_starts + stride * (layer & 1)
        end = first + children.counts[COUNT]
        for row in range(first, end):
            adopt(children, states, row - first, row)
            _advance(circuit, metric, paths.places, states, row, children.moves[row - first], no_log)
    return first, end


@scalar_kernel
def retrace_gates(
    circuit: Circuit, metric: Metric, paths: Paths, states: States, history: Ints, node: int, nodes: Ints, log: Ints
) -> int:
    """Log the steps that lead to a node, by making them on the row of their start. Returns that row."""
    count, row = trace(history, node, nodes)
    for index in range(count - 1, -1, -1):
        _advance(circuit, metric, paths.places, states, row, history[nodes[index]], log)
    return row
