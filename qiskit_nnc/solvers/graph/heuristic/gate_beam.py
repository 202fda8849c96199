"""The beam that takes a gate at a time. Layer k holds the best states that have finished k gates.

A move picks one of the nearest ready gates, and a shortest path between its qubits. They meet on one of the path's
couplers, where the gate runs. The package's docstring has an example.

This file has the main loop, and chooses which gates are tried, which qubit is the mover, and where it may jump.
``gate_moves`` explains those words, and ``gate_paths`` chooses the rest of each move and scores it.
"""

from qiskit_nnc.model.arrays import Ints, Words
from qiskit_nnc.solvers.beams.children import COUNT, WIDTH, begin_layer, keep_best, trace
from qiskit_nnc.solvers.compiling.jit import helper, hot, int64, scalar_kernel, shared_load
from qiskit_nnc.solvers.graph.heuristic.circuit import Circuit
from qiskit_nnc.solvers.graph.heuristic.gate_moves import NO_JUMP, make_move
from qiskit_nnc.solvers.graph.heuristic.gate_paths import Approach, GateBeam, try_paths
from qiskit_nnc.solvers.graph.heuristic.lookahead import (
    code_change,
    estimate_change,
    estimate_of,
    list_partners,
    survey,
)
from qiskit_nnc.solvers.graph.heuristic.states import FARTHER_THAN_ANY, WINDOW_LENGTH, exchange_places
from qiskit_nnc.solvers.graph.heuristic.tables import Tables, begin_state, first_row_of
from qiskit_nnc.solvers.running.clock import LIMIT, SPENT

_MOST_JUMPS = 4
"""The most jumps that are tried for each qubit of a gate."""

# The columns of ``GateBeam.movers``.
_SIDE = 0  # the side of the gate that has the mover
_JUMP = 1  # the place to which it jumps, or ``NO_JUMP``

MOVERS_SHAPE = (1 + 2 * _MOST_JUMPS, 2)
"""``GateBeam.movers`` has one row without a jump, and room for the jumps of both qubits."""

# The work of expanding a state, without that of its paths.
_STATE_WORK = 190
_WORK_PER_WINDOW_GATE = 13
_WORK_PER_TERM = 4
_PLACES_PER_WORK = 2


@scalar_kernel
def run_gate_beam(tables: Tables, beam: GateBeam, meter: Words, no_log: Ints) -> tuple[int, int]:
    """Search from the starts until all gates have run, and return the range of the last layer's rows.

    Past the meter's limit, the beam narrows to one state. If the meter is stopped, the range is empty.
    """
    children = tables.children
    first_row = int64(0)
    end_row = tables.num_starts
    for layer in range(len(tables.circuit.qubits)):
        if meter[SPENT] > shared_load(meter, LIMIT):
            if shared_load(meter, LIMIT) < 0:
                return 0, 0
            children.counts[WIDTH] = 1

        begin_layer(children)
        work = 0
        for row in range(first_row, end_row):
            work += _expand(tables, beam, row)
        meter[SPENT] += work
        keep_best(children)

        first_row = first_row_of(tables, layer + 1)
        end_row = first_row + children.counts[COUNT]
        for child in range(children.counts[COUNT]):
            begin_state(tables.states, children, child, first_row + child)
            make_move(tables, beam.path, first_row + child, children.moves[child], no_log)
    return first_row, end_row


@scalar_kernel
def retrace_gates(tables: Tables, path: Ints, node: int, nodes: Ints, log: Ints) -> int:
    """Log the steps that lead to a node of the history, by making them on the row of their start. Return that row.

    ``path`` and ``nodes`` are scratch space, with an entry for each place and for each node.
    """
    history = tables.children.history
    ancestry = trace(history, node, nodes)
    for index in range(ancestry.num_nodes - 1, -1, -1):
        make_move(tables, path, ancestry.start, history[nodes[index]], log)
    return ancestry.start


@hot
def _expand(tables: Tables, beam: GateBeam, row: int) -> int:
    """Add the children of a state, and return the work that this took."""
    circuit = tables.circuit
    metric = tables.metric
    lookahead = tables.lookahead
    qubit_at = tables.states.qubit_at[row]
    place_of = tables.states.place_of[row]

    surveyed = survey(circuit, metric, lookahead, tables.states, row)
    parent_estimate = estimate_of(metric, lookahead, place_of, surveyed.num_terms)
    window_work = _WORK_PER_WINDOW_GATE * tables.states.counts[row, WINDOW_LENGTH]
    work = _STATE_WORK + window_work + len(qubit_at) // _PLACES_PER_WORK

    are_partners_listed = False
    for choice in range(_choose_gates(tables, row, surveyed.num_ready, beam.num_choices)):
        gate = int64(lookahead.ready[choice])

        # Only SWAPs and jumps need the lists of partners, so an adjacent gate with no flip does without them.
        is_apart = metric.distances[place_of[circuit.qubits[gate, 0]], place_of[circuit.qubits[gate, 1]]] > 1
        if not are_partners_listed and (is_apart or circuit.join_costs[gate] < beam.flip_below):
            list_partners(lookahead, surveyed.num_terms)
            work += _WORK_PER_TERM * surveyed.num_terms
            are_partners_listed = True

        for index in range(_list_movers(tables, beam, row, gate)):
            mover_side = int64(beam.movers[index, _SIDE])
            jump = int64(beam.movers[index, _JUMP])
            origin = int64(place_of[circuit.qubits[gate, mover_side]])

            # The jump is made on the parent's own order, and undone afterwards.
            estimate = parent_estimate
            code = surveyed.code
            if jump != NO_JUMP:
                estimate += estimate_change(metric, lookahead, qubit_at, place_of, origin, jump)
                code += code_change(metric, lookahead, qubit_at, origin, jump)
                exchange_places(qubit_at, place_of, origin, jump)
            work += try_paths(tables, beam, Approach(row, gate, mover_side, jump, estimate, code))
            if jump != NO_JUMP:
                exchange_places(qubit_at, place_of, origin, jump)
    return work


@hot
def _choose_gates(tables: Tables, row: int, num_ready: int, most_choices: int) -> int:
    """Move the ready gates with the nearest qubits to the front of ``lookahead.ready``, and return how many to try.

    Ties keep the order of the window. If a gate's qubits are adjacent, it is the only choice. Of several such gates
    that is the first, or with a negative ``reach`` the one that can start earliest.
    """
    ready = tables.lookahead.ready
    place_of = tables.states.place_of[row]
    busy_until = tables.states.busy_until[row]

    num_choices = min(num_ready, most_choices)
    for choice in range(num_choices):
        best_index = choice
        best_distance = FARTHER_THAN_ANY
        best_start_time = 0
        for index in range(choice, num_ready):
            place_a = place_of[tables.circuit.qubits[ready[index], 0]]
            place_b = place_of[tables.circuit.qubits[ready[index], 1]]
            distance = tables.metric.distances[place_a, place_b]
            start_time = max(busy_until[place_a], busy_until[place_b])
            wins_by_time = distance == 1 and start_time < best_start_time and tables.lookahead.reach < 0
            if distance < best_distance or wins_by_time:
                best_index = index
                best_distance = distance
                best_start_time = start_time

        best_gate = ready[best_index]
        for index in range(best_index, choice, -1):
            ready[index] = ready[index - 1]
        ready[choice] = best_gate
        if best_distance == 1:
            return 1
    return num_choices


@hot
def _list_movers(tables: Tables, beam: GateBeam, row: int, gate: int) -> int:
    """Write the movers to try for a gate into ``beam.movers``, each with its jump, and return their number.

    The first has no jump. After it, each unused qubit of the gate may jump to the places nearest its partner that have
    an unused qubit, if those are nearer than its own.
    """
    circuit = tables.circuit
    distances = tables.metric.distances
    qubit_at = tables.states.qubit_at[row]
    place_of = tables.states.place_of[row]
    heads = tables.states.heads[row]

    # Which paths are found depends on the end from which they are walked, so the states of a layer take turns.
    beam.movers[0, _SIDE] = row % 2
    beam.movers[0, _JUMP] = NO_JUMP
    num_movers = 1
    if not beam.may_jump:
        return num_movers

    for side in range(2):
        mover = int64(circuit.qubits[gate, side])
        goal = place_of[circuit.qubits[gate, 1 - side]]
        best_distance = distances[goal, place_of[mover]] - 1
        if best_distance == 0 or not _is_unused(circuit, heads, mover):
            continue

        first_jump = num_movers
        for place in range(len(qubit_at)):
            distance = distances[goal, place]
            if 0 < distance <= best_distance and _is_unused(circuit, heads, int64(qubit_at[place])):
                if distance < best_distance:  # this beats all of the mover's jumps so far
                    best_distance = distance
                    num_movers = first_jump
                if num_movers < first_jump + _MOST_JUMPS:
                    beam.movers[num_movers, _SIDE] = side
                    beam.movers[num_movers, _JUMP] = place
                    num_movers += 1
    return num_movers


@helper
def _is_unused(circuit: Circuit, heads: Ints, qubit: int) -> bool:
    """Tell whether a qubit has had no gate so far, or stands for an empty place."""
    return qubit >= len(heads) or heads[qubit] == circuit.first_slots[qubit]
