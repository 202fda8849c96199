"""The beam that takes a SWAP at a time. Layer k holds the best states that have made k SWAPs.

A child makes one SWAP that shortens a ready gate or joins a finished one, and then runs every gate
that it can. A price on late SWAPs moves all of a wide circuit forward together, which keeps it shallow.

States of a layer differ in their finished gates, so their estimates do not compare. Each is scored
by what its own SWAPs took off the estimate, summed along its way.
"""

from typing import NamedTuple

import numpy as np

from qiskit_nnc.model.aims import SWAP_PRICE
from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.beams.children import (
    COST,
    COUNT,
    ESTIMATE,
    NODES,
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
    STALL,
    SWAPS,
    Circuit,
    Metric,
    States,
    adopt,
    apply_gate,
    apply_swap,
    is_released,
    joinable_gate,
    swap_cost,
)
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# Columns of a move: the two places, and how many ready gates the SWAP makes adjacent. Swaps.listed has one more.
_ONE, _OTHER, _UNLOCKED, _URGENCY = range(4)
_LEAST_PATIENCE = 4
_STATE_WORK, _RANK_WORK, _SWAP_WORK = 190, 24, 65


class Swaps(NamedTuple):
    """The settings of this beam, and its scratch space.

    Attributes:
        reward: taken off the score for each gate that a SWAP makes adjacent.
        join_below: a SWAP that joins a gate is tried if it costs less than this, even if it shortens none.
        pace: the share of the newest SWAP in a state's average time.
        urgency: for each gate, a time taken off the SWAPs for it, as the chain of gates after it is long.
        listed: the SWAPs to try: two places, the gates unlocked, and the most urgency.
        index_at: for each arc of the graph, its row in ``listed``, if that row agrees.
    """

    reward: float
    join_below: float
    pace: float
    urgency: Ints
    listed: Ints
    index_at: Ints


@helper
def _run_adjacent(circuit: Circuit, metric: Metric, states: States, row: int, log: Ints) -> None:
    """Run every gate in the window that can run, as the window refills. Its order lets one pass do that."""
    window, counts, heads, place_of = states.window[row], states.counts[row], states.heads[row], states.place_of[row]
    kept = rank = 0
    while rank < counts[LENGTH] or (kept < len(window) and counts[CURSOR] < len(circuit.sequence)):
        if rank < counts[LENGTH]:
            gate = np.uint32(window[rank])
            rank += 1
        else:
            gate = np.uint32(circuit.sequence[counts[CURSOR]])
            counts[CURSOR] += 1
        a, b = circuit.pairs[gate, 0], circuit.pairs[gate, 1]
        is_due = (heads[a] >= circuit.opens[gate, 0]) & (heads[b] >= circuit.opens[gate, 1])
        if (
            is_due & (metric.distances[place_of[a], place_of[b]] == 1)
            and not (circuit.sequential and kept)
            and is_released(circuit, heads, int64(gate))
        ):
            apply_gate(circuit, states, row, int64(gate), log)
            price = swap_cost(metric, int64(place_of[a]), int64(place_of[b]))
            states.values[row, COST] += (price - 1) * circuit.durations[gate] / SWAP_PRICE
        else:
            window[kept] = gate
            kept += 1
    counts[LENGTH] = kept


@helper
def _list_swap(metric: Metric, swaps: Swaps, count: int, one: int, other: int, unlocks: bool, urgency: int) -> int:
    one, other = min(one, other), max(one, other)
    arc = metric.first[one]
    while metric.neighbours[arc] != other:
        arc += 1
    index, listed = swaps.index_at[arc], swaps.listed
    if index >= count or listed[index, _ONE] != one or listed[index, _OTHER] != other:
        index = swaps.index_at[arc] = count
        listed[index, _ONE], listed[index, _OTHER], listed[index, _UNLOCKED], listed[index, _URGENCY] = one, other, 0, 0
        count += 1
    listed[index, _UNLOCKED] += unlocks
    listed[index, _URGENCY] = max(listed[index, _URGENCY], urgency)
    return count


@hot
def _list_swaps(
    circuit: Circuit, metric: Metric, look: Lookahead, swaps: Swaps, states: States, row: int, num_ready: int
) -> int:
    """List the SWAPs to try. A state that has long run no gate may only shorten its nearest, so each one ends."""
    qubit_at, place_of, last, count = states.qubit_at[row], states.place_of[row], states.last[row], int64(0)
    is_stalled = states.counts[row, STALL] > _LEAST_PATIENCE + min(num_ready, len(last))
    nearest, least = 0, 1 << 30
    for gate in look.ready[:num_ready]:
        distance = metric.distances[place_of[circuit.pairs[gate, 0]], place_of[circuit.pairs[gate, 1]]]
        if distance < least:
            nearest, least = gate, distance
    for index in range(num_ready + 1):  # the last turn is for the nearest gate, if no other SWAP is listed
        is_last = index == num_ready
        gate = nearest if is_last else look.ready[index]
        for side in range(0 if (count if is_last else is_stalled) else 2):
            qubit, goal = circuit.pairs[gate, side], place_of[circuit.pairs[gate, 1 - side]]
            here = int64(place_of[qubit])
            for arc in range(metric.first[here], metric.first[here + 1]):
                there = metric.neighbours[arc]
                if metric.distances[goal, there] < metric.distances[goal, here]:
                    passed = qubit_at[there]
                    undoes = passed < len(last) and last[qubit] == last[passed] < -1
                    if is_last or not undoes:
                        count = _list_swap(
                            metric,
                            swaps,
                            count,
                            here,
                            int64(there),
                            metric.distances[goal, there] == 1,
                            int64(swaps.urgency[gate]),
                        )
    for qubit in range(0 if is_stalled else len(last)):
        gate = last[qubit]
        if (
            gate >= 0
            and circuit.pairs[gate, 0] == qubit
            and last[circuit.pairs[gate, 1]] == gate
            and circuit.join_costs[gate] < swaps.join_below
        ):
            count = _list_swap(
                metric,
                swaps,
                count,
                int64(place_of[qubit]),
                int64(place_of[circuit.pairs[gate, 1]]),
                False,
                int64(swaps.urgency[gate]),
            )
    return count


@hot
def _expand(
    circuit: Circuit, metric: Metric, look: Lookahead, swaps: Swaps, states: States, children: Children, row: int
) -> int:
    """Add the children of a state, and return the work."""
    qubit_at, place_of, busy, length = (
        states.qubit_at[row],
        states.place_of[row],
        states.busy[row],
        states.counts[row, LENGTH],
    )
    num_terms, num_ready, code = survey(circuit, metric, look, states, row)
    estimate = states.values[row, ESTIMATE]
    if states.counts[row, SWAPS] == 0:
        estimate = estimate_of(metric, look, place_of, num_terms)
    list_partners(look, num_terms)
    count = _list_swaps(circuit, metric, look, swaps, states, row, num_ready)
    for index in range(count):
        one, other, unlocked = (
            int64(swaps.listed[index, _ONE]),
            int64(swaps.listed[index, _OTHER]),
            int64(swaps.listed[index, _UNLOCKED]),
        )
        gate = joinable_gate(states.last[row], int64(qubit_at[one]), int64(qubit_at[other]))
        cost = states.values[row, COST] + swap_cost(metric, one, other) * (circuit.join_costs[gate] if gate >= 0 else 1)
        end = max(busy[one], busy[other]) + (circuit.join_durations[gate] if gate >= 0 else SWAP_PRICE)
        time = states.values[row, TIME] + swaps.pace * (end - swaps.listed[index, _URGENCY] - states.values[row, TIME])
        own = estimate + change(metric, look, qubit_at, place_of, one, other) - swaps.reward * unlocked
        if cost + children.time_weight * time + own < children.threshold[0]:
            own_code = code + rehash(metric, look, qubit_at, one, other)
            add_child(children, row, (one, other, unlocked, int64(0)), own_code, cost, time, own)
    return _STATE_WORK + _RANK_WORK * length + _SWAP_WORK * count + len(qubit_at) // 4


@helper
def _advance(circuit: Circuit, metric: Metric, states: States, row: int, move: Ints, log: Ints) -> None:
    apply_swap(circuit, states, row, int64(move[_ONE]), int64(move[_OTHER]), log)
    if move[_UNLOCKED]:
        _run_adjacent(circuit, metric, states, row, log)


@scalar_kernel
def run_swap_beam(
    circuit: Circuit,
    metric: Metric,
    look: Lookahead,
    swaps: Swaps,
    states: States,
    children: Children,
    num_starts: int,
    meter: Words,
    no_log: Ints,
) -> tuple[int, int]:
    """Search from the first rows of ``states``. Returns the range of rows of the first layer with a finished state.

    Past the meter's limit, or with the history nearly full, the beam narrows to one state. If it is
    stopped, or the history is full, the range is empty.
    """
    stride, layer = children.counts[WIDTH], 0
    first, end = num_starts + stride, 2 * num_starts + stride  # the starts stay as they are, for retracing
    for row in range(num_starts):
        _run_adjacent(circuit, metric, states, first + row, no_log)
    while True:
        for row in range(first, end):
            if states.counts[row, LENGTH] == 0:
                return first, end
        room = len(children.history) - children.counts[NODES]
        if shared_load(meter, LIMIT) < 0 or room == 0:
            return 0, 0
        if meter[SPENT] > shared_load(meter, LIMIT) or room * stride < len(children.history) or room < stride:
            children.counts[WIDTH] = 1
        begin_layer(children)
        work = 0
        for row in range(first, end):
            work += _expand(circuit, metric, look, swaps, states, children, row)
        meter[SPENT] += work
        keep_best(children)
        first, layer = num_starts + stride * (layer & 1), layer + 1
        end = first + children.counts[COUNT]
        for row in range(first, end):
            adopt(children, states, row - first, row)
            _advance(circuit, metric, states, row, children.moves[row - first], no_log)


@scalar_kernel
def retrace_swaps(
    circuit: Circuit, metric: Metric, swaps: Swaps, states: States, history: Ints, node: int, nodes: Ints, log: Ints
) -> int:
    """Log the steps that lead to a node, by making them on the row of their start. Returns that row."""
    count, row = trace(history, node, nodes)
    _run_adjacent(circuit, metric, states, row, log)
    for index in range(count - 1, -1, -1):
        _advance(circuit, metric, states, row, history[nodes[index]], log)
    return row
