"""The beam that takes a SWAP at a time. Layer k holds the best states that have made k SWAPs.

A move is one SWAP, which brings the qubits of a ready gate closer or joins a finished gate. If it *unlocks* a ready
gate, which means that it makes its qubits adjacent, every gate that can run then does. A price on SWAPs that end late
moves all of a wide circuit forward together, which keeps it shallow. The package's docstring has an example.

A state's *window* lists its first unfinished gates, and only those can run or count toward its estimate. A SWAP *joins*
a gate if that was the last step of both its qubits, and can then cost less than a SWAP by itself.

The states of a layer have finished different gates, so the estimates of their windows do not compare. Only a start
gets such an estimate. From there on, a state's ``ESTIMATE`` is its parent's, plus what its SWAP changed in the estimate
of the parent's window, less a reward for the gates that it unlocked. So it measures the progress along the whole way.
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
    add_child,
    begin_layer,
    keep_best,
    trace,
)
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, scalar_kernel, shared_load, uint32
from qiskit_nnc.solvers.graph.heuristic.circuit import is_past_fences
from qiskit_nnc.solvers.graph.heuristic.lookahead import (
    code_change,
    estimate_change,
    estimate_of,
    list_partners,
    survey,
)
from qiskit_nnc.solvers.graph.heuristic.states import (
    FARTHER_THAN_ANY,
    NEXT_IN_SEQUENCE,
    NO_STEP,
    NUM_SWAPS,
    SWAPS_SINCE_GATE,
    WINDOW_LENGTH,
    Metric,
    apply_gate,
    apply_swap,
    arc_between,
    joinable_gate,
)
from qiskit_nnc.solvers.graph.heuristic.tables import Tables, begin_state, first_row_of
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

# The columns of ``SwapBeam.candidates``. The first three are also those of a move, whose fourth is unused.
_LOWER_PLACE = 0
_HIGHER_PLACE = 1
_NUM_UNLOCKED = 2  # the number of ready gates that the SWAP unlocks
_URGENCY = 3  # the highest urgency of the gates for which it is tried
NUM_CANDIDATE_COLUMNS = 4

_LEAST_PATIENCE = 4
"""A state has *stalled* once its SWAPs since the last gate outnumber its patience.

The patience is this number, plus the number of its ready gates or that of the qubits with gates, whichever is less.
"""

# The work of expanding a state: a fixed part, a part for each gate of its window and for each candidate, and one unit
# for every ``_PLACES_PER_WORK`` places of the graph.
_STATE_WORK = 190
_WORK_PER_WINDOW_GATE = 24
_WORK_PER_CANDIDATE = 65
_PLACES_PER_WORK = 4


class SwapBeam(NamedTuple):
    """The settings of this beam, and its scratch space.

    Attributes:
        reward: what is taken off the score for each gate that a SWAP unlocks.
        join_below: a SWAP that joins a gate for less than this is tried even if no ready gate needs it.
        pace: the share of the newest SWAP's end in a state's ``TIME``, which is a moving average.
        urgency: for each gate, the time that the chain of gates after it is expected to take. The SWAPs for it count
            as ending that much earlier, which favours the gates on the critical path.
        candidates: the SWAPs to try on the state that is being expanded, with the columns above.
        candidate_of: for each arc from a lower to a higher place, its row in ``candidates``. It is never cleared, so
            an entry counts only if that row is in use and has the arc's places.
    """

    reward: float
    join_below: float
    pace: float
    urgency: Ints
    candidates: Ints
    candidate_of: Ints


class _Swap(NamedTuple):
    """A SWAP of two coupled places, the gate for which it is tried, and 1 if it unlocks that gate, or else 0."""

    one_place: int
    other_place: int
    gate: int
    num_unlocked: int


@scalar_kernel
def run_swap_beam(tables: Tables, beam: SwapBeam, meter: Words, no_log: Ints) -> tuple[int, int]:
    """Search until a layer has a finished state, and return the range of that layer's rows.

    The rows of layer 0 must hold a copy of the starts. Past the meter's limit, or with the history nearly full, the
    beam narrows to one state. If the meter is stopped, or the history is full, the range is empty.
    """
    states = tables.states
    children = tables.children

    layer = int64(0)
    first_row = first_row_of(tables, layer)
    end_row = first_row + tables.num_starts
    for row in range(first_row, end_row):
        _run_adjacent_gates(tables, row, no_log)

    while True:
        for row in range(first_row, end_row):
            if states.counts[row, WINDOW_LENGTH] == 0:
                return first_row, end_row

        room = len(children.history) - children.counts[NODES]
        if shared_load(meter, LIMIT) < 0 or room == 0:
            return 0, 0
        is_history_nearly_full = room * tables.full_width < len(children.history) or room < tables.full_width
        if meter[SPENT] > shared_load(meter, LIMIT) or is_history_nearly_full:
            children.counts[WIDTH] = 1

        begin_layer(children)
        work = 0
        for row in range(first_row, end_row):
            work += _expand(tables, beam, row)
        meter[SPENT] += work
        keep_best(children)

        layer += 1
        first_row = first_row_of(tables, layer)
        end_row = first_row + children.counts[COUNT]
        for child in range(children.counts[COUNT]):
            begin_state(states, children, child, first_row + child)
            _make_move(tables, first_row + child, children.moves[child], no_log)


@scalar_kernel
def retrace_swaps(tables: Tables, node: int, nodes: Ints, log: Ints) -> int:
    """Log the steps that lead to a node of the history, by making them on the row of their start. Return that row.

    ``nodes`` is scratch space, as long as the history.
    """
    history = tables.children.history
    ancestry = trace(history, node, nodes)
    _run_adjacent_gates(tables, ancestry.start, log)
    for index in range(ancestry.num_nodes - 1, -1, -1):
        _make_move(tables, ancestry.start, history[nodes[index]], log)
    return ancestry.start


# This is not ``hot``: forced into the main loop, it makes the search several percent slower.
@helper
def _expand(tables: Tables, beam: SwapBeam, row: int) -> int:
    """Add the children of a state, and return the work that this took."""
    circuit = tables.circuit
    metric = tables.metric
    lookahead = tables.lookahead
    states = tables.states
    children = tables.children
    qubit_at = states.qubit_at[row]
    place_of = states.place_of[row]
    busy_until = states.busy_until[row]

    surveyed = survey(circuit, metric, lookahead, states, row)
    parent_estimate = states.values[row, ESTIMATE]
    if states.counts[row, NUM_SWAPS] == 0:
        parent_estimate = estimate_of(metric, lookahead, place_of, surveyed.num_terms)
    list_partners(lookahead, surveyed.num_terms)

    num_candidates = _list_candidates(tables, beam, row, surveyed.num_ready)
    for index in range(num_candidates):
        lower = int64(beam.candidates[index, _LOWER_PLACE])
        higher = int64(beam.candidates[index, _HIGHER_PLACE])
        num_unlocked = int64(beam.candidates[index, _NUM_UNLOCKED])

        swap_cost = np.float64(metric.swap_costs[arc_between(metric, lower, higher)])
        duration = SWAP_PRICE
        joined_gate = joinable_gate(states.last_steps[row], int64(qubit_at[lower]), int64(qubit_at[higher]))
        if joined_gate >= 0:
            swap_cost *= circuit.join_costs[joined_gate]
            duration = circuit.join_durations[joined_gate]
        cost = states.values[row, COST] + swap_cost

        end_time = max(busy_until[lower], busy_until[higher]) + duration - beam.candidates[index, _URGENCY]
        time = states.values[row, TIME] + beam.pace * (end_time - states.values[row, TIME])

        estimate = parent_estimate + estimate_change(metric, lookahead, qubit_at, place_of, lower, higher)
        estimate -= beam.reward * num_unlocked

        if cost + children.time_weight * time + estimate < children.threshold[0]:
            code = surveyed.code + code_change(metric, lookahead, qubit_at, lower, higher)
            add_child(children, row, (lower, higher, num_unlocked, int64(0)), code, cost, time, estimate)

    window_work = _WORK_PER_WINDOW_GATE * states.counts[row, WINDOW_LENGTH]
    return _STATE_WORK + window_work + _WORK_PER_CANDIDATE * num_candidates + len(qubit_at) // _PLACES_PER_WORK


@hot
def _list_candidates(tables: Tables, beam: SwapBeam, row: int, num_ready: int) -> int:
    """Write the SWAPs to try on a state into ``beam.candidates``, and return their number.

    A state that has stalled may only bring the qubits of its nearest gate closer. So it soon runs a gate again, and
    every search ends.
    """
    circuit = tables.circuit
    ready = tables.lookahead.ready
    place_of = tables.states.place_of[row]
    last_steps = tables.states.last_steps[row]
    num_active = len(last_steps)
    has_stalled = tables.states.counts[row, SWAPS_SINCE_GATE] > _LEAST_PATIENCE + min(num_ready, num_active)

    num_candidates = int64(0)
    if not has_stalled:
        for index in range(num_ready):
            gate = int64(ready[index])
            num_candidates = _list_approaches(tables, beam, row, gate, num_candidates, may_undo=np.bool_(False))

    # The nearest gate gets its SWAPs whatever they undo, if there would be none otherwise.
    if num_candidates == 0:
        nearest_gate = int64(0)
        least_distance = FARTHER_THAN_ANY
        for index in range(num_ready):
            gate = int64(ready[index])
            distance = tables.metric.distances[place_of[circuit.qubits[gate, 0]], place_of[circuit.qubits[gate, 1]]]
            if distance < least_distance:
                nearest_gate = gate
                least_distance = distance
        num_candidates = _list_approaches(tables, beam, row, nearest_gate, num_candidates, may_undo=np.bool_(True))

    if has_stalled:
        return num_candidates

    # A cheap SWAP may join each gate that is the last step of both its qubits. It is listed from the gate's side 0.
    for qubit in range(num_active):
        gate = int64(last_steps[qubit])
        if gate < 0 or circuit.qubits[gate, 0] != qubit:
            continue
        partner = circuit.qubits[gate, 1]
        if last_steps[partner] == gate and circuit.join_costs[gate] < beam.join_below:
            swap = _Swap(int64(place_of[qubit]), int64(place_of[partner]), gate, int64(0))
            num_candidates = _list_swap(tables.metric, beam, swap, num_candidates)
    return num_candidates


@hot
def _list_approaches(tables: Tables, beam: SwapBeam, row: int, gate: int, num_candidates: int, may_undo: bool) -> int:
    """List the SWAPs that take one qubit of a gate closer to the other, and return the new number of candidates.

    A SWAP that would undo the last step of both its qubits is listed only if ``may_undo``.
    """
    metric = tables.metric
    place_of = tables.states.place_of[row]
    last_steps = tables.states.last_steps[row]
    for side in range(2):
        qubit = tables.circuit.qubits[gate, side]
        place = int64(place_of[qubit])
        goal = place_of[tables.circuit.qubits[gate, 1 - side]]
        for arc in range(metric.first[place], metric.first[place + 1]):
            neighbour = metric.neighbours[arc]
            if metric.distances[goal, neighbour] >= metric.distances[goal, place]:
                continue

            displaced = tables.states.qubit_at[row, neighbour]
            shares_last_step = displaced < len(last_steps) and last_steps[qubit] == last_steps[displaced]
            undoes_swap = shares_last_step and last_steps[qubit] < NO_STEP  # a SWAP leaves a mark below ``NO_STEP``
            if may_undo or not undoes_swap:
                num_unlocked = 1 if metric.distances[goal, neighbour] == 1 else 0
                swap = _Swap(place, int64(neighbour), gate, num_unlocked)
                num_candidates = _list_swap(metric, beam, swap, num_candidates)
    return num_candidates


@helper
def _list_swap(metric: Metric, beam: SwapBeam, swap: _Swap, num_candidates: int) -> int:
    """Add a SWAP to the candidates, or merge it with the one on its coupler. Return the new number of candidates."""
    candidates = beam.candidates
    lower = min(swap.one_place, swap.other_place)
    higher = max(swap.one_place, swap.other_place)
    arc = arc_between(metric, lower, higher)

    index = beam.candidate_of[arc]
    if (
        index >= num_candidates
        or candidates[index, _LOWER_PLACE] != lower
        or candidates[index, _HIGHER_PLACE] != higher
    ):
        index = num_candidates
        num_candidates += 1
        beam.candidate_of[arc] = index
        candidates[index, _LOWER_PLACE] = lower
        candidates[index, _HIGHER_PLACE] = higher
        candidates[index, _NUM_UNLOCKED] = 0
        candidates[index, _URGENCY] = 0

    candidates[index, _NUM_UNLOCKED] += swap.num_unlocked
    candidates[index, _URGENCY] = max(candidates[index, _URGENCY], beam.urgency[swap.gate])
    return num_candidates


@helper
def _make_move(tables: Tables, row: int, move: Ints, log: Ints) -> None:
    """Make a move's SWAP on a state, and run the gates that it unlocks, with all that can follow them."""
    apply_swap(tables.circuit, tables.states, row, int64(move[_LOWER_PLACE]), int64(move[_HIGHER_PLACE]), log)
    if move[_NUM_UNLOCKED]:
        _run_adjacent_gates(tables, row, log)


@helper
def _run_adjacent_gates(tables: Tables, row: int, log: Ints) -> None:
    """Run every gate in the window that needs no SWAP, close up the others, and fill the window from the sequence.

    A gate that enters the window may run at once too. One pass is enough, since each gate comes after those that it
    depends on.
    """
    circuit = tables.circuit
    metric = tables.metric
    states = tables.states
    window = states.window[row]
    counts = states.counts[row]
    heads = states.heads[row]
    place_of = states.place_of[row]

    num_read = 0
    num_kept = 0
    while True:
        if num_read < counts[WINDOW_LENGTH]:
            gate = uint32(window[num_read])
            num_read += 1
        elif num_kept < len(window) and counts[NEXT_IN_SEQUENCE] < len(circuit.sequence):
            gate = uint32(circuit.sequence[counts[NEXT_IN_SEQUENCE]])
            counts[NEXT_IN_SEQUENCE] += 1
        else:
            break

        # The first tests are combined with ``&``, which spares the processor branches that it cannot predict.
        qubit_a = circuit.qubits[gate, 0]
        qubit_b = circuit.qubits[gate, 1]
        is_due = (heads[qubit_a] >= circuit.group_starts[gate, 0]) & (heads[qubit_b] >= circuit.group_starts[gate, 1])
        is_adjacent = metric.distances[place_of[qubit_a], place_of[qubit_b]] == 1
        if (
            is_due & is_adjacent
            and (num_kept == 0 or not circuit.sequential)
            and is_past_fences(circuit, heads, int64(gate))
        ):
            apply_gate(circuit, states, row, int64(gate), log)

            # Every routing has this gate, so it costs only what its coupler is worse than a typical one.
            swap_cost = metric.swap_costs[arc_between(metric, int64(place_of[qubit_a]), int64(place_of[qubit_b]))]
            states.values[row, COST] += (swap_cost - 1) * circuit.durations[gate] / SWAP_PRICE
        else:
            window[num_kept] = gate
            num_kept += 1
    counts[WINDOW_LENGTH] = num_kept
